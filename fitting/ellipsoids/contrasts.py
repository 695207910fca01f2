"""Fitted ellipsoids against one another, against formulas and against earlier fits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...colorimetry.conditions import Conditions, Viewing
from ...colorimetry.conversions import xyy_to_xyz, xyz_to_lab
from ...colorimetry.formula import Formula
from ...colorimetry.formulas import FormulaLike, get_formula
from ...core.errors import InputError
from ...core.naming import option
from ...core.types import Floats, Json
from ...core.wording import listed
from ..resampling import interval
from .ellipsoid import Ellipsoid, ratio_interval, require_centre
from .geometry import COEFFICIENTS, Space, about, lengths, local_ellipsoid, matrix_of
from .settings import FitSettings

# --- The ellipsoids that belong beside a centre's: a formula's there, and an earlier fit's.

SAME_PLACE = 6.0
"""In ΔE*ab. Studies of one CIE centre print it up to about 5 units from its nominal colour."""


def in_lab(centre: Floats, space: Space, white: Floats) -> Floats:
    return centre if space == "lab" else xyz_to_lab(xyy_to_xyz(centre), white)


def formula_ellipsoid(
    formula: Formula,
    name: str,
    centre: Floats | None,
    space: Space,
    white: Floats,
    viewing: Viewing,
) -> Ellipsoid:
    """A formula's ellipsoid ΔE = 1 at the centre of this ``name``, in that centre's coordinates."""
    lab = in_lab(require_centre(name, centre), space, white)
    conditions = Conditions.uniform(1, (white[0], white[1], white[2]), viewing)
    values = pd.DataFrame([local_ellipsoid(formula, lab, conditions)], columns=list(COEFFICIENTS))
    return Ellipsoid(formula.name, "formula", "3d", "lab", lab, white, values).converted(space)


def earlier_at(
    earlier: Mapping[str, Ellipsoid], name: str, centre: Floats | None, space: Space, white: Floats
) -> Ellipsoid | None:
    """The only earlier ellipsoid; or else the one of this name; or else the one at this place."""
    if len(earlier) == 1:
        return next(iter(earlier.values()))
    if name in earlier or centre is None:
        return earlier.get(name)
    lab = in_lab(centre, space, white)
    distances = {
        key: float(np.linalg.norm(in_lab(each.centre, each.coordinates, each.white) - lab))
        for key, each in earlier.items()
        if each.centre is not None
    }
    near = [key for key in distances if distances[key] <= SAME_PLACE]
    return earlier[min(near, key=distances.__getitem__)] if near else None


def exponent_warnings(
    ellipsoids: Mapping[str, Ellipsoid], earlier: Mapping[str, Ellipsoid] | None
) -> list[str]:
    """The same pairs give another size with an exponent than without, which is no real change."""
    for name, each in ellipsoids.items() if earlier else ():
        other = earlier_at(earlier or {}, name, each.centre, each.coordinates, each.white)
        if other is None or other.link or other.method == "published":
            continue
        if each.exponent != 1 and other.exponent == 1:
            return [
                "The earlier fit has no exponent, and this one has. If it is of pairs whose ΔV "
                "varies, that alone changes the size. Fit those again, or give "
                f"{option('exponent', 1)} here."
            ]
    return []


# --- One ellipsoid against another, or against what a formula implies at its centre.

COLUMNS = ["group", "against", "quantity", "estimate", "low", "high", "probability"]
_SUMMARY_COLUMNS = [*COLUMNS, "reference", "parameter", "ratio", "by", "centre", "observer"]
_QUANTITIES = {"K": "size_ratio", "a/b": "elongation_ratio", "tilt": "tilt_difference"}
# These ellipsoids are taken as exact. A fit without draws is not: its uncertainty is not known.
_EXACT = ("formula", "published")
# The cosine of 6°.
_SAME_DIRECTION = 0.995


def contrast(one: Ellipsoid, other: Ellipsoid | FormulaLike, *, seed: int = 0) -> pd.DataFrame:
    """Compare two independent fits, or a fit with a formula's ellipsoid at its centre.

    Parameters
    ----------
    one : Ellipsoid
        The numerator of each ratio.
    other : Ellipsoid, str or Formula
        Another fit, or a formula such as ``"ciede2000"``.
    seed : int, default 0
        For pairing the two fits' draws at random.

    Returns
    -------
    DataFrame
        A row for each ``quantity``: ``size_ratio`` of K, ``elongation_ratio`` of a/b, and
        ``tilt_difference`` in degrees. Each has an ``estimate``, a 95% interval from ``low`` to
        ``high``, and the ``probability`` that ``one`` is the greater, which is the share of draws.

    Examples
    --------
    >>> from chromaudit.fitting import fit, simulate_pass_fail
    >>> red = fit(simulate_pass_fail("red", expected=True), "mle", bootstrap=0).ellipsoids["red"]
    >>> contrast(red, "cie94")["estimate"][:2].round(1).tolist()
    [1.0, 1.0]
    """
    if not isinstance(other, Ellipsoid):
        other = of_formula(one, other, Viewing())
    return pd.DataFrame(_contrast_rows(one, other, seed), columns=COLUMNS)


def _contrast_rows(one: Ellipsoid, other: Ellipsoid, seed: int) -> list[Json]:
    other = other.converted(one.coordinates)
    if one.form != "1d" and (other.form == "1d" or (one.form == "2d") != (other.form == "2d")):
        raise InputError(
            f"Of '{one.group}' and '{other.group}', only one is an ellipse or has one direction. "
            f"Fit both in one {option('form')}."
        )
    rng = np.random.default_rng(seed)
    counts = [len(each.draws) for each in (one, other) if each.method not in _EXACT]
    count = max(counts, default=0) if all(counts) else 0
    mine, theirs = _shuffled(one, count, rng), _shuffled(other, count, rng)
    names = one.group, other.group
    if one.form == "1d":
        return [ratio_row(*names, "K", _ratio_along(one, mine, other, theirs))]
    elongations = mine["a"] / mine["b"] * theirs["b"] / theirs["a"]
    tilts = _tilt_difference(mine, theirs)
    return [
        ratio_row(*names, "K", (mine["K"] / theirs["K"]).to_numpy()),
        ratio_row(*names, "a/b", elongations.to_numpy()),
        _row(*names, "tilt", tilts, 0.0),
    ]


def ratio_row(group: str, reference: str, parameter: str, values: Floats) -> Json:
    """A row of the contrasts, from a ratio's estimate and then its draws."""
    low, high = ratio_interval(values[0], values[1:])
    row = _row(group, reference, parameter, values, 1.0)
    return row | {"ratio": values[0], "low": low, "high": high}


def _row(group: str, reference: str, parameter: str, values: Floats, if_equal: float) -> Json:
    draws = values[1:][~np.isnan(values[1:])]
    low, high = interval(draws)
    return {
        "group": group,
        "against": reference,
        "quantity": _QUANTITIES.get(parameter, f"{parameter}_ratio"),
        "estimate": values[0],
        "low": low,
        "high": high,
        "probability": np.mean(draws > if_equal) if len(draws) else np.nan,
        "reference": reference,
        "parameter": parameter,
    }


def _shuffled(ellipsoid: Ellipsoid, count: int, rng: np.random.Generator) -> pd.DataFrame:
    """The estimate, then so many draws. Fits with one seed must not be paired draw by draw."""
    estimate = ellipsoid.quantities[:1]
    draws = ellipsoid.draws if len(ellipsoid.draws) else estimate
    order = np.resize(rng.permutation(len(draws)), count)
    return pd.concat([estimate, draws.take(order)], ignore_index=True)


def _tilt_difference(mine: pd.DataFrame, theirs: pd.DataFrame) -> Floats:
    # Without a hue there is no tilt; at one centre the two differences are the same.
    angle = "theta" if mine["tilt"].hasnans or theirs["tilt"].hasnans else "tilt"
    differences = (mine[angle] - theirs[angle]).to_numpy()
    return about(differences, float(about(differences[0], 0)))


def _ratio_along(
    one: Ellipsoid, mine: pd.DataFrame, other: Ellipsoid, theirs: pd.DataFrame
) -> Floats:
    """A threshold along one direction, over the other's radius in that direction."""
    direction = np.linalg.eigh(matrix_of(one.g))[1][:, -1]
    if other.form == "1d":
        if lengths(other.g, direction[None])[0] * theirs["a"][0] < _SAME_DIRECTION:
            raise InputError(f"'{one.group}' and '{other.group}' lie along different directions.")
        return (mine["a"] / theirs["a"]).to_numpy()
    g = theirs.reindex(columns=one.values.columns[:6], fill_value=0.0).to_numpy()
    return np.asarray(mine["a"].to_numpy() * lengths(g, direction[None])[:, 0])


def of_formula(beside: Ellipsoid, formula: FormulaLike, viewing: Viewing) -> Ellipsoid:
    """A formula's ellipsoid at a fit's centre. Beside an ellipse, it is its section."""
    implied = formula_ellipsoid(
        get_formula(formula), beside.group, beside.centre, beside.coordinates, beside.white, viewing
    )
    return replace(implied, form="2d") if beside.form == "2d" else implied


# --- Every contrast that a fit was asked for, and the ellipsoids that it was compared with.


@dataclass(frozen=True)
class Comparisons:
    table: pd.DataFrame
    counterparts: dict[str, dict[str, Ellipsoid]]
    warnings: list[str]


def comparisons_of(
    ellipsoids: dict[str, Ellipsoid],
    earlier: Mapping[str, Ellipsoid] | None,
    settings: FitSettings,
    viewing: Viewing,
    between_groups: list[Json],
) -> Comparisons:
    rows, unmatched = list(between_groups), []
    counterparts: dict[str, dict[str, Ellipsoid]] = {}
    for name, each in ellipsoids.items():
        for formula in settings.formulas:
            implied = of_formula(each, formula, viewing)
            counterparts.setdefault(formula.name, {})[name] = implied
            rows += _contrast_rows(each, implied, settings.seed)
        if settings.by is None and settings.reference is not None and settings.reference != name:
            rows += _contrast_rows(each, ellipsoids[settings.reference], settings.seed)
        if not earlier:
            continue
        other = earlier_at(earlier, name, each.centre, each.coordinates, each.white)
        if other is None:
            unmatched.append(name)
            continue
        source = "published" if other.method == "published" else "earlier"
        counterparts.setdefault(source, {})[name] = other.converted(each.coordinates)
        # Beside an ellipse, an ellipsoid is taken by its section at constant lightness.
        pair = [each, other]
        if {each.form, other.form} in ({"2d", "3d"}, {"2d", "four"}):
            pair = [replace(one, form="2d") for one in pair]
        named = dict.fromkeys(("against", "reference"), f"{source} {other.group}")
        rows += [row | named for row in _contrast_rows(pair[0], pair[1], settings.seed)]

    warnings = []
    if unmatched:
        warnings.append(
            f"There is nothing to compare {listed(unmatched)} with: the other ellipses have no "
            "centre of that name, nor one at that place."
        )
    return Comparisons(pd.DataFrame(rows, columns=_SUMMARY_COLUMNS), counterparts, warnings)
