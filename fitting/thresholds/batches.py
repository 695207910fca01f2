"""Batches beside their standards: how they differ, and whether they are like those fitted."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ...colorimetry.as_pairs import as_decisions
from ...colorimetry.conditions import Conditions
from ...colorimetry.formula import Formula
from ...colorimetry.geometry import chroma, compressed
from ...colorimetry.grouping import CENTRE_RADIUS
from ...colorimetry.whites import whites_of
from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import (
    CENTRE_LAB,
    CENTRE_XYY,
    COLOUR_PAIRS,
    KINDS,
    LAB_1,
    LAB_2,
    ORIGIN,
    VIEWING,
    WHITE,
    Kind,
    floats,
)
from ...core.tables import name_pairs, provenance_of, with_columns, without_attrs
from ...core.types import Floats, Integers, Mask, Provenance
from ...core.wording import plural, sentence_list
from ...loaders import read
from .products import distinct, one_spelling, product_column
from .summaries import JudgedBy

# --- Batches beside their standards, from a table of two colours or of steps from a centre.

DECIDED_KINDS = ("decisions", "pass-fail")
"""The kinds of table that a limit is fitted to."""
UNDECIDED_KINDS = ("colour-pairs", "tolerances", "pass-fail")
"""Those that are judged. A table of bare steps has the layout of tolerances."""

_PRODUCTS_LISTED = 12
_ANY_CENTRE = (50.0, 0.0, 0.0)
"""Stands in for an unknown centre, where ΔE does not depend on it."""


@dataclass(frozen=True)
class Batches:
    kind: str
    source: pd.DataFrame
    """The checked table, with the user's own columns and index."""
    pairs: pd.DataFrame
    """The same rows numbered from 0, always with both colours and ``pair_id``."""
    is_placed: bool
    """False for steps from an unknown centre."""
    notes: list[str]
    provenance: Provenance
    product_column: str | None
    """The one from which ``product`` was taken."""

    @cached_property
    def standards(self) -> Floats:
        return floats(self.pairs, LAB_1)

    @cached_property
    def samples(self) -> Floats:
        return floats(self.pairs, LAB_2)

    @cached_property
    def products(self) -> "pd.Series[str]":
        """Empty where the table names none."""
        return self.pairs.reindex(columns=["product"])["product"].astype("str")

    def differences(self, formula: Formula, conditions: Conditions) -> Floats:
        """NaN where the formula is not defined, or nothing was measured."""
        if not self.is_placed and formula.family != "cie76":
            raise unknown_centre(formula.title)
        de = formula(self.standards, self.samples, conditions)
        # A spreadsheet's links to empty cells give zeros. No lot matches its standard so.
        return np.where((de == 0) & (self.standards[:, 0] == 0), np.nan, de)


def unknown_centre(needed_by: str) -> InputError:
    return InputError(
        f"The table gives steps from an unknown colour, and {needed_by} depends on that colour. "
        f"Give {option('centre')}, or add the columns {', '.join(CENTRE_LAB)}. If the rows name "
        f"their standards, give those with {option('samples')} or {option('samples_sheet')}."
    )


def batches_of(
    table: pd.DataFrame,
    kinds: Sequence[str],
    centre: Sequence[float] | None = None,
    known: Collection[str] | None = None,
) -> Batches:
    """``known`` are the products that have limits, where the batches are to be judged."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"Expected a pandas DataFrame, not {type(table).__name__}. "
            "Read a file with chromaudit.loaders.load() first."
        )
    source, kind, provenance = _checked(table, kinds)
    source = without_attrs(source)[[name for name in source if name in table or name not in ORIGIN]]

    pairs, is_placed = source.reset_index(drop=True), True
    notes: list[str] = []
    if LAB_1[0] not in kind.required:
        pairs, is_placed, notes = _steps_as_pairs(pairs, centre)
    elif centre is not None:
        raise InputError(f"The table gives its own standards. Leave out {option('centre')}.")
    if (named := product_column(pairs, known)) not in (None, "product"):
        products = {"product": one_spelling(pairs[named].astype("str")).array}
        (source, renamed), (pairs, _) = (with_columns(k, products) for k in (source, pairs))
        headers = [each["columns"].get(named, named) for each in provenance["inputs"]] or [named]
        notes += [f"The column '{headers[0]}' names the products.", *renamed]
    return Batches(kind.name, source, with_pair_ids(pairs), is_placed, notes, provenance, named)


def _checked(table: pd.DataFrame, kinds: Sequence[str]) -> tuple[pd.DataFrame, Kind, Provenance]:
    """A table of lots whose colours are still as they were loaded is not read again."""
    if table.attrs.get("kind") == COLOUR_PAIRS.name and COLOUR_PAIRS.name in kinds:
        loaded = table.attrs.get("provenance", {}).get("inputs", [])
        known = {name for record in loaded for name in (*record["columns"], *record["carried"])}
        is_plain = set(table) <= {*known, *LAB_1, *LAB_2, *ORIGIN} - {*WHITE, *VIEWING}
        with suppress(KeyError, TypeError, ValueError):
            provenance = provenance_of(table, COLOUR_PAIRS)
            if is_plain and provenance["changed_since_loading"] is False:
                return table, COLOUR_PAIRS, provenance
    source = read(table, kind=list(kinds)).table
    kind = KINDS.get(source.attrs["kind"])
    provenance = provenance_of(source, kind, table)
    if table.attrs.get("kind") != kind.name:
        provenance["changed_since_loading"] = None  # Its digest was of other columns.
    return source, kind, provenance


def name_some(pairs: pd.DataFrame, rows: Integers, most: int = 3) -> str:
    """The first few, and how many more there are."""
    more = [f"{len(rows) - most:,} more"] if len(rows) > most else []
    return sentence_list([*name_pairs(pairs, rows[:most]), *more])


def name_products(batches: Batches, rows: Mask) -> str:
    """Such as "the products 'Silver' (lot U102) and 'Gold' (3 lots)"."""
    places = pd.Series(np.flatnonzero(rows)).groupby(batches.products[rows].fillna("").to_numpy())
    names = []
    for product, own in islice(places, _PRODUCTS_LISTED):
        lots = plural(len(own), "lot")
        if len(own) == 1:
            lots = name_pairs(batches.pairs, own.to_numpy())[0].partition(" (")[0]
        names.append(f"'{product}' ({lots})" if product else f"one with no name ({lots})")
    if more := places.ngroups - len(names):
        names.append(f"{more:,} more")
    if batches.products[rows].isna().all():
        return names[0].replace("one", "a product", 1)
    return f"the product{'s' * (places.ngroups > 1)} {sentence_list(names)}"


def with_pair_ids(table: pd.DataFrame) -> pd.DataFrame:
    return table if "pair_id" in table else table.assign(pair_id=np.arange(1, len(table) + 1))


def _steps_as_pairs(
    steps: pd.DataFrame, centre: Sequence[float] | None
) -> tuple[pd.DataFrame, bool, list[str]]:
    has_centres = bool(steps.reindex(columns=[*CENTRE_LAB, *CENTRE_XYY]).notna().any(axis=None))
    if has_centres and centre is not None:
        raise InputError(f"The table gives its own centres. Leave out {option('centre')}.")
    is_placed = has_centres or centre is not None
    if not is_placed and "coordinates" in steps and steps["coordinates"].eq("xyy").any():
        raise unknown_centre("the size of a step in x, y and Y")
    placed = steps
    if not has_centres:
        placed = steps.assign(**dict(zip(CENTRE_LAB, centre or _ANY_CENTRE, strict=True)))
    pairs, notes = as_decisions(placed)
    return pairs, is_placed, notes


# --- The way in which a batch differs most from its standard, in a colourist's words.

WORDS = {
    "+dL": "lighter",
    "-dL": "darker",
    "+dC": "more saturated",
    "-dC": "less saturated",
    "+da": "redder",
    "-da": "greener",
    "+db": "yellower",
    "-db": "bluer",
    "+dY": "lighter",
    "-dY": "darker",
    "+dx": "higher in x",
    "-dx": "lower in x",
    "+dy": "higher in y",
    "-dy": "lower in y",
}
_NEUTRAL_CHROMA = 5.0
"""Below this C*ab, a step of one unit turns the hue by over 10°, so a* and b* say more."""
_SHRINKAGE = 0.01


def directions(
    formula: Formula, standards: Floats, samples: Floats, conditions: Conditions
) -> "pd.Series[str]":
    """Split each step into lightness, chroma and hue, and name the part that adds most to ΔE.

    A part's share is the fall in ΔE when that part alone shrinks a little, so it follows the
    formula's own weights. A step in hue is named by the way that it mostly moves in a* or b*.
    """
    is_neutral = chroma(standards) < _NEUTRAL_CHROMA
    angle = np.where(is_neutral, 0.0, np.arctan2(standards[:, 2], standards[:, 1]))
    cos, sin, steps = np.cos(angle), np.sin(angle), samples - standards
    dL, step_a, step_b = steps.T
    dC, dH = step_a * cos + step_b * sin, step_b * cos - step_a * sin
    parts = [(dL, 0, 0), (0, dC * cos, dC * sin), (0, -dH * sin, dH * cos)]
    shrunk = []
    for part in parts:
        nearer = np.array([samples[:, k] - _SHRINKAGE * part[k] for k in range(3)]).T
        shrunk.append(formula(standards, nearer, conditions))
    largest = np.argmin(shrunk, axis=0)

    da, db = (np.where(largest == 1, parts[1][k], parts[2][k]) for k in (1, 2))
    cases = [largest == 0, (largest == 1) & ~is_neutral, np.abs(da) >= np.abs(db)]
    names = np.select(cases, [0, 1, 2], 3)
    signed = np.select(cases, [dL, dC, da], db)
    words = [WORDS[sign + name] for name in ("dL", "dC", "da", "db") for sign in "+-"]
    codes = np.where(steps.any(axis=1), 2 * names + (signed < 0), -1)
    return pd.Series(pd.array(words, dtype="str").take(codes, allow_fill=True))


# --- Whether new batches are like those that a limit or an ellipsoid was fitted on.

FAR_FROM_AN_ELLIPSOID = CENTRE_RADIUS
"""In CIELAB with compressed chroma. An ellipsoid describes its own colour centre alone."""
FAR_FROM_A_LIMIT = 2 * CENTRE_RADIUS
"""A formula allows for colour, so its limit is trusted as far as the neighbouring centre."""

_SAME_WHITE = 0.1
"""In X and Z, with Y = 100. Tables of one white differ by less, and two observers' by more."""


def nearest(standards: Floats, known: Floats) -> tuple[Floats, Integers]:
    """The distance from each standard to the nearest known colour, and which that is."""
    few, places = distinct(standards)
    distances, which = cKDTree(compressed(known)).query(compressed(few))
    return np.asarray(distances)[places], np.asarray(which)[places]


def far_colours(pairs: pd.DataFrame, is_far: Mask, fitted: str) -> list[str]:
    if not is_far.any():
        return []
    return [
        f"In {plural(int(is_far.sum()), 'lot')} the standard is far from every colour that the "
        f"{fitted} was fitted on, so the {fitted} may not hold for "
        f"{name_some(pairs, np.flatnonzero(is_far))}."
    ]


def stated_whites(pairs: pd.DataFrame) -> Floats:
    """Of the rows that give one, with Y = 100."""
    whites, is_assumed = whites_of(pairs)
    return 100 * whites[~is_assumed] / whites[~is_assumed, 1:2]


def other_whites(pairs: pd.DataFrame, known: Floats, fitted: str) -> list[str]:
    """``known`` holds the whites of the fit, of shape (n, 3). It may be empty."""
    stated = stated_whites(pairs)
    if not (len(known) and len(stated)):
        return []
    gaps, _ = cKDTree(known).query(stated, p=np.inf)
    if not (count := int((gaps > _SAME_WHITE).sum())):
        return []
    theirs, ours = (
        "({:.2f}, {:.0f}, {:.2f})".format(*white) for white in (stated[gaps.argmax()], known[0])
    )
    return [
        f"The white is {theirs} in {plural(count, 'pair')}, but the {fitted} was fitted under "
        f"{ours}. Differences change with the light. Measure under the same one, or correct "
        f"{option('white')}."
    ]


# --- What a limit or an ellipsoid makes of new batches.


@dataclass(frozen=True)
class Verdicts:
    table: pd.DataFrame
    """A row for each batch, with at least de, p_fail, limit, decision, direction, borderline and
    far. A batch with no de or no limit could not be judged."""
    judged_by: JudgedBy
    warnings: list[str]
    notes: list[str]
    differences: Callable[[pd.DataFrame], Floats]
    """The de of other lots of these standards, given as rows of the pairs with this table's."""
    formula: Formula | None = None


def decided(de: Floats, limits: Floats) -> "pd.Series[str]":
    """A lot at its limit passes, whatever the last bits. One that cannot be judged fails."""
    return pd.Series(pd.array(["fail", "pass"], dtype="str").take((de <= limits * (1 + 1e-9)) * 1))
