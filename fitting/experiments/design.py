"""The layout of a strip experiment, and the sheets to print for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from ...colorimetry.conversions import xyz_to_lab
from ...colorimetry.display import hex_codes, to_srgb
from ...colorimetry.library import colour_science
from ...colorimetry.whites import D65
from ...core.errors import InputError
from ...core.plotting import Plottable, as_html
from ...core.schema import CENTRE_LAB, DIFFERENCE
from ...core.settings import Frozen, Option, from_keywords, keywords_from
from ...core.types import Floats, Integers, Json, Summary
from ...core.version import summary_stamp
from ...core.wording import listed, plural
from ..ellipsoids.geometry import STEP_TO_LAB, cube_directions
from ..ellipsoids.settings import CENTRES, Centre

# --- The steps of a strip experiment, which designs, simulations and studies share.


Plane = Annotated[
    bool,
    Option(
        "Use the 8 directions in the a*b* plane, in place of all 26.", label="Chromatic plane only"
    ),
]
Pairs = Annotated[
    int, Field(ge=2, le=100), Option("Pairs on each strip. The first has no difference.")
]
Largest = Annotated[
    float, Field(gt=0, le=100), Option("ΔE*ab of the last pair.", "DE", label="Largest step")
]


class Layout(Frozen):
    centre: Annotated[
        Centre,
        Option(
            "L*,a*,b* under D65, or a CIE centre: red, yellow, green, blue or grey.",
            "L,A,B",
            default="red",
            suggestions=tuple(CENTRES),
        ),
    ] = CENTRES["red"]
    plane: Plane = False
    pairs: Pairs = 10
    largest: Largest = 4.0

    @property
    def directions(self) -> Floats:
        directions = cube_directions()
        return directions[directions[:, 2] == 0] if self.plane else directions

    @property
    def steps(self) -> Floats:
        """By strip, then pair."""
        return self.directions[:, None] * np.linspace(0, self.largest, self.pairs)[:, None] + 0.0

    @property
    def name(self) -> str:
        named = (name for name, lab in CENTRES.items() if lab == self.centre)
        return next(named, "L{:g} a{:g} b{:g}".format(*self.centre))

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """Add what ``fit`` needs to know beside the answers."""
        table = table.assign(centre=self.name, **dict(zip(CENTRE_LAB, self.centre, strict=True)))
        return table.assign(form="2d") if self.plane else table

    def wide(self, counts: Floats) -> pd.DataFrame:
        table = pd.DataFrame(self.steps[:, -1].round(4), columns=list(DIFFERENCE))
        table.insert(0, "strip", np.arange(len(table)) + 1)
        return self.labelled(table.assign(**{f"r{k}": each for k, each in enumerate(counts.T, 1)}))

    def long(self, steps: Floats, counts: Floats) -> pd.DataFrame:
        strip, pair = np.indices(counts.shape).reshape(2, -1) + 1
        table = pd.DataFrame({"strip": strip, "pair": pair})
        table[list(DIFFERENCE)] = steps.reshape(-1, 3).round(4) + 0.0
        return self.labelled(table.assign(count=counts.ravel()))


# --- Strips to print for a centre, and the sheets on which their answers are entered.

_NEIGHBOURS = np.array(list(product((-1, 0, 1), repeat=3)))
# In steps of the strip. One 8-bit level is up to 0.7 CIELAB units, and the default step 0.44.
_LEAST_ADVANCE, _FARTHEST_MISS = 0.25, 1.5


class DesignSettings(Layout):
    separation: Annotated[
        Literal["none", "line", "gap"],
        Option(
            "Between a pair's patches: nothing, a 0.5 mm black line, or a 3 mm white gap.",
            words={"none": "None", "line": "A black line", "gap": "A white gap"},
        ),
    ] = "none"
    patch: Annotated[
        float,
        Field(ge=4, le=200),
        Option("The side of a patch, in millimetres.", "MM", label="Patch size"),
    ] = 8.0


class DesignSummary(Summary):
    centre: str
    strips: int
    out_of_gamut: int
    steps_lost: int
    settings: Json


@dataclass(frozen=True, eq=False, repr=False)
class Design(Plottable):
    """The result of `design`.

    Attributes
    ----------
    targets : DataFrame
        A row for each pair's varying patch. Its other patch is the centre, as is pair 1.
    answers : DataFrame
        A blank table of wide strips.
    measured : DataFrame
        A blank table of long strips, whose differences are to be replaced by measured ones.
    summary : dict
        The settings, and warnings of patches that sRGB cannot show.

    Examples
    --------
    >>> design("blue").targets.shape[0]
    260
    """

    targets: pd.DataFrame
    answers: pd.DataFrame
    measured: pd.DataFrame
    summary: DesignSummary

    def __repr__(self) -> str:
        return f"<Design: {len(self.answers)} strips at {self.summary['centre']}>"

    def _repr_html_(self) -> str:
        headline, warnings = repr(self).strip("<>"), self.summary["warnings"]
        return as_html(headline, self.targets, warnings, self.main_chart_svg())


@keywords_from(DesignSettings, positional=["centre"])
def design(*, options: Mapping[str, Any] | None = None, **given: Any) -> Design:
    """Lay out strips to print, with their target values and blank answer sheets.

    Parameters
    ----------
    **given
    options : mapping, optional
        Any of the keywords above, by name. Those given beside it win.

    Returns
    -------
    Design

    References
    ----------
    F. Brusola et al., Opt. Express 28, 21336 (2020), section 2.1.

    Examples
    --------
    >>> design("grey", plane=True)
    <Design: 8 strips at grey>
    """
    settings = from_keywords(DesignSettings, given, options)
    if not 0 <= settings.centre[0] <= 100:
        raise InputError("The centre's L* must lie between 0 and 100. Give it as L*,a*,b*.")
    blank = np.full(settings.steps.shape[:2], np.nan)
    measured = settings.long(settings.steps, blank)
    targets = _targets(settings, measured)
    summary: DesignSummary = {
        **summary_stamp(),
        "kind": "design",
        "centre": settings.name,
        "strips": len(blank),
        "out_of_gamut": int(targets["out_of_gamut"].sum()),
        "steps_lost": int(targets["step_lost"].sum()),
        "settings": settings.model_dump(mode="json"),
        "inputs": [],
        "assumed": [],
        "notices": [],
        "warnings": _warnings(targets),
    }
    return Design(targets, settings.wide(blank), measured, summary)


def _targets(settings: DesignSettings, measured: pd.DataFrame) -> pd.DataFrame:
    lab = settings.centre + settings.steps.reshape(-1, 3)[:, STEP_TO_LAB]
    levels, outside = to_srgb(lab, np.array(D65))
    for strip in np.arange(len(lab)).reshape(-1, settings.pairs):
        levels[strip] = _kept_apart(levels[strip], lab[strip])
    targets = measured[["strip", "pair"]].assign(**dict(zip("Lab", lab.T.round(4), strict=True)))
    targets = targets.join(measured[list(DIFFERENCE)])
    targets = targets.assign(hex=hex_codes(levels), out_of_gamut=outside)
    targets["step_lost"] = (targets["hex"] == targets["hex"].shift()) & (targets["pair"] > 1)
    return targets


def _kept_apart(levels: Integers, lab: Floats) -> Integers:
    """Round a strip to 8 bits so that it keeps its steps, where that can be done.

    A patch that would get no further than the one before takes the neighbouring colour that does,
    and is nearest to its target, unless that is too far from it.
    """
    levels, step = levels.copy(), lab[1] - lab[0]
    for pair in range(1, len(levels)):
        before = _lab_of(levels[pair - 1])
        if (_lab_of(levels[pair]) - before) @ step > 0:
            continue
        candidates = np.clip(levels[pair] + _NEIGHBOURS, 0, 255)
        colours = _lab_of(candidates)
        onward = (colours - before) @ step > _LEAST_ADVANCE * step @ step
        misses = np.where(onward, np.linalg.norm(colours - lab[pair], axis=1), np.inf)
        if misses.min() <= _FARTHEST_MISS * np.linalg.norm(step):
            levels[pair] = candidates[misses.argmin()]
    return levels


def _lab_of(levels: Integers) -> Floats:
    with colour_science() as colour:
        return xyz_to_lab(100 * colour.sRGB_to_XYZ(levels / 255), np.array(D65))


def _warnings(targets: pd.DataFrame) -> list[str]:
    warnings = []
    for column, fault in (
        ("out_of_gamut", "out of the sRGB gamut, and clipped on the sheet"),
        ("step_lost", "the same as the pair before once rounded to 8 bits"),
    ):
        if len(rows := targets[targets[column]]):
            strips = rows["strip"].astype("str").unique().tolist()
            warnings.append(
                f"{plural(len(rows), 'pair')} on strips {listed(strips, len(strips))}: {fault}. "
                "Choose another centre or step, or print from the targets with a profile."
            )
    return warnings
