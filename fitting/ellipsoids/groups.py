"""A table as groups of observations that can each fix an ellipsoid."""

from collections.abc import Collection
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from ...audit.dataset import KINDS, as_audited
from ...colorimetry.conversions import lab_to_xyy
from ...colorimetry.grouping import colour_centres, first_rows, number_measurements, number_rows
from ...colorimetry.scales import factors_in_words
from ...colorimetry.whites import whites_of
from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import CENTRE_LAB, CENTRE_XYY, DIFFERENCE, LAB_1, LAB_2, floats
from ...core.types import Floats, Integers, Mask
from ...core.wording import listed, plural
from ..cleaning import Screening
from .exponent import with_exponent
from .geometry import FREE, LAB_TO_STEP, Form, Space, axis_scales, lengths, quadratic_terms
from .models.least_squares_2020 import least_squares
from .observations import Group, row_labels, strips_group
from .settings import FitSettings, named_centre

# --- Refusing a design that cannot fix the model, and saying what would.

# Shares of the largest singular value. Below the first, a combination of coefficients is fixed 500
# times worse than the best one. Below the second, steps differ only as much as rounding makes them.
_LEAST_STRENGTH = 2e-3
_LEAST_EXTENT = 0.03


def _directions(group: Group) -> Floats:
    # Printing noise scatters one strip's pairs, but they are still one direction.
    return np.array([group.steps[unit].sum(axis=0) for unit in group.units]).reshape(-1, 3)


def _rank(steps: Floats) -> int:
    extents = np.linalg.svd(steps, compute_uv=False)
    return int((extents > _LEAST_EXTENT * extents.max(initial=0)).sum())


def along_one_direction(group: Group) -> bool:
    directions = _directions(group)
    if len(directions) and group.space == "xyy":
        directions = directions / axis_scales(directions)
    return len(directions) > 0 and _rank(directions) == 1


def _fixes(steps: Floats, form: Form) -> bool:
    if not len(steps):
        return False
    scaled = steps / axis_scales(steps)
    if form == "2d":
        scaled[:, 2] = 0
    sizes = np.linalg.norm(scaled, axis=1)
    terms = quadratic_terms(scaled[sizes > 0] / sizes[sizes > 0, None])[:, FREE[form]]
    strengths = np.linalg.svd(terms, compute_uv=False)
    return len(strengths) == len(FREE[form]) and strengths[-1] > _LEAST_STRENGTH * strengths[0]


def require_identified(group: Group) -> None:
    if group.form == "1d":
        if not along_one_direction(group):
            raise InputError(
                f"The steps do not lie along one direction. Leave out {option('form', '1d')}."
            )
    elif not _fixes(_directions(group), group.form):
        raise InputError(_too_few_directions(_directions(group), group.form))

    observed = group.observed
    if group.kind == "pass-fail" and (not observed.any() or (observed == group.n).all()):
        answer, remedy = ("different", "smaller") if observed.any() else ("the same", "larger")
        raise InputError(
            f"All answers are alike, '{answer}', so no threshold lies among the pairs. Add "
            f"{remedy} differences, until each direction has both answers."
        )
    if group.kind == "strips":
        for ends, which, remedy in (
            (group.starts[:-1], "first", "finer"),
            (group.starts[1:] - 1, "last", "longer"),
        ):
            if observed[ends].sum() == observed.sum():
                raise InputError(
                    f"All answers are alike: they name the {which} pair, so no threshold lies on "
                    f"the strips. Print {remedy} strips."
                )
    if not observed.any():
        raise InputError("Every dv is zero. Add larger differences.")


def _too_few_directions(steps: Floats, form: Form) -> str:
    needed = len(FREE[form])
    if len(steps) < needed:
        cause = f"It has only {plural(len(steps), 'step')}"
    else:
        shapes = {0: "all zero", 1: "collinear", 2: "coplanar" if form != "2d" else "too alike"}
        shape = shapes.get(_rank(steps / axis_scales(steps)), "too few or too alike")
        cause = f"The directions are {shape}"
    simpler: list[Form] = [other for other in FREE if other != "1d" and _fixes(steps, other)]
    if len(steps) and _rank(steps) == 1:
        simpler.append("1d")
    offer = f", or fit fewer coefficients with {option('form', simpler[0])}" if simpler else ""
    return (
        f"{cause}, which cannot determine {needed} coefficients. Add directions along each axis "
        f"and between each two, as 'chromaudit design' does{offer}."
    )


# --- A table of any kind, as the observations at each of its centres.

ONLY_GROUP = "all"
POSITION, WEIGHT = "position in the table", "weight in the fit"
"""Columns that a fit adds to its table."""
OF_TWO_COLOURS = ("pairs", "decisions")
"""The kinds of table whose rows give both colours, and so show where they lie."""

WITH_DV = ("pairs", "tolerances")
"""The kinds that are not counts. A tolerance has a dv of 1."""

# In CIELAB units. Standards at one centre lie within a few units of one another.
_FAR_FROM_CENTRE = 15
_MOST_NAMED = 5

Choice = TypeVar("Choice", bound=str)


def split(table: pd.DataFrame, kind: str) -> dict[str, pd.DataFrame]:
    """The rows of each centre. Subsets are kept apart, for each has a scale of its own."""
    names = colour_centres(table) if kind in OF_TWO_COLOURS else _centre_names(table)
    if "subset" in table and table["subset"].nunique(dropna=False) > 1:
        subsets = table["subset"].astype("str").fillna("(no subset)")
        names = subsets if (names == ONLY_GROUP).all() else subsets + ": " + names
    return {str(name): rows for name, rows in table.groupby(names.to_numpy(), sort=False)}


def _centre_names(table: pd.DataFrame) -> "pd.Series[str]":
    """By the column ``centre``; without one, by the centres' coordinates where they are several."""
    names = table.reindex(columns=["centre"])["centre"].astype("str")
    if names.notna().any():
        return names.fillna("(no centre)")
    for columns in (CENTRE_LAB, CENTRE_XYY[:2]):
        places = _numbers(table, columns)
        if np.isfinite(places).all() and _are_several_centres(places):
            letters = [name.removeprefix("centre_") for name in columns]
            labels = [" ".join(map("{}{:g}".format, letters, place)) for place in places]
            return pd.Series(labels, index=table.index, dtype="str")
    return names.fillna(ONLY_GROUP)


def _are_several_centres(places: Floats) -> bool:
    """One row that lies elsewhere is more likely a misprint, and so is not a centre."""
    sizes = np.bincount(number_rows(places, decimals=6))
    return bool((sizes >= len(FREE["2d"])).sum() > 1)


def group_of(
    name: str, table: pd.DataFrame, kind: str, settings: FitSettings
) -> tuple[Group, list[str]]:
    """The observations in one centre's rows, and any assumptions about where it lies."""
    assumed: list[str] = []
    if kind in OF_TWO_COLOURS:
        group = _of_two_colours(name, table, kind, settings.coordinates or "lab")
    else:
        stated = _stated(table, "coordinates", _SPACES)
        if stated and settings.coordinates not in (None, stated):
            raise InputError(
                f"The table's steps are in {stated}. Leave out {option('coordinates')}; "
                f"{option('convert', True)} gives both."
            )
        if kind == "pass-fail":
            group = _pass_fail(name, table, floats(table, DIFFERENCE))
        elif kind == "tolerances":
            group = _tolerances(name, table)
        else:
            group = strips_group(name, table)
        group = replace(group, space=settings.coordinates or stated or "lab")
        group, assumed = _placed(group, table, settings)

    form = settings.form or _stated(table, "form", FREE)
    if form is None and group.has_counts and along_one_direction(group):
        form = "1d"
    return replace(group, form=form or "3d"), assumed


def identified(
    name: str, rows: pd.DataFrame, kind: str, settings: FitSettings
) -> tuple[Group, list[str]]:
    """As ``group_of``, for rows that can fix the model. Others are refused."""
    if rows.empty:
        raise InputError("None of its rows is left.")
    group, assumed = group_of(name, rows, kind, settings)
    require_identified(group)
    return group, assumed


_SPACES: tuple[Space, ...] = ("lab", "xyy")


def _stated(table: pd.DataFrame, column: str, allowed: Collection[Choice]) -> Choice | None:
    """A setting that the table makes itself, as answer sheets do."""
    values = set(table[column].astype("str").str.lower()) if column in table else set()
    return next((choice for choice in allowed if values == {choice}), None)


def _numbers(table: pd.DataFrame, columns: tuple[str, ...]) -> Floats:
    """These columns, with NaN for any that is absent and any cell that holds no number."""
    numeric = table.reindex(columns=list(columns)).apply(pd.to_numeric, errors="coerce")
    return floats(numeric, columns)


def _pass_fail(name: str, table: pd.DataFrame, steps: Floats) -> Group:
    """Rows with the same step are one pair, so single trials become counts."""
    rows = pd.DataFrame(steps, columns=list(DIFFERENCE)).assign(
        different=floats(table, "different"),
        trials=floats(table, "trials"),
        label=row_labels(table),
    )
    pairs = rows.groupby(list(DIFFERENCE), as_index=False).agg(
        different=("different", "sum"), trials=("trials", "sum"), label=("label", "first")
    )
    warnings = []
    if unseen := int((pairs["trials"] == 0).sum()):
        warnings.append(f"{plural(unseen, 'pair')} with no trials had no part in the fit.")
    pairs = pairs[pairs["trials"] > 0]
    counts, trials = floats(pairs, "different"), floats(pairs, "trials")
    labels = pairs["label"].tolist()
    group = Group.of_rows(name, "pass-fail", floats(pairs, DIFFERENCE), counts, trials, labels)
    return replace(group, warnings=tuple(warnings))


def _tolerances(name: str, table: pd.DataFrame) -> Group:
    steps, labels = floats(table, DIFFERENCE), row_labels(table)
    if "t50" in table:
        sizes = np.linalg.norm(steps, axis=1, keepdims=True)
        steps = steps / np.where(sizes > 0, sizes, 1) * floats(table, "t50")[:, None]
    if (zero := ~steps.any(axis=1)).any():
        raise InputError(f"{labels[zero.argmax()]}: the tolerance is zero. Correct or remove it.")
    ones = np.ones(len(steps))
    group = Group.of_rows(name, "tolerances", steps, ones, _weights(table), labels)
    return _counted_once(group, _number_tolerances(steps, table), table)


def _number_tolerances(steps: Floats, table: pd.DataFrame) -> Integers:
    """Give one number to an observer's tolerances that are the same or mirror images."""
    scaled = steps / axis_scales(steps)
    largest = np.abs(scaled).round(9).argmax(axis=1)
    pointing_forward = scaled * np.sign(scaled[np.arange(len(steps)), largest])[:, None]
    judges = [pd.factorize(table[name])[0] for name in ("observer", "session") if name in table]
    codes = number_rows(np.column_stack([pointing_forward, *judges]), decimals=9)
    return np.asarray(pd.factorize(codes)[0], dtype=np.int64)


def _of_two_colours(name: str, table: pd.DataFrame, kind: str, space: Space) -> Group:
    first, second = floats(table, LAB_1), floats(table, LAB_2)
    if space == "xyy":
        whites = whites_of(table)[0]
        whites = 100 * whites / whites[:, 1:2]
        first, second = lab_to_xyy(first, whites), lab_to_xyy(second, whites)
        steps = second - first
    else:
        steps = (second - first)[:, LAB_TO_STEP]
    if kind == "pairs":
        labels = [f"pair {each}" for each in table["pair_id"]]
        group = Group.of_rows(name, "pairs", steps, floats(table, "dv"), _weights(table), labels)
        group = _counted_once(group, number_measurements(table), table)
    else:
        group = _pass_fail(name, table, steps)
    return replace(group, space=space, centre=np.median((first + second) / 2, axis=0))


def _counted_once(group: Group, measurements: Integers, table: pd.DataFrame) -> Group:
    """Keep one row of each measurement that has any weight, with its copies' mean weight."""
    weights = np.bincount(measurements, group.n) / np.bincount(measurements)
    rows, weights = first_rows(measurements)[weights > 0], weights[weights > 0]
    if len(weights):
        weights = weights / weights.mean()
    labels = [group.labels[row] for row in rows]
    steps, observed = group.steps[rows], group.observed[rows]
    once = Group.of_rows(group.name, group.kind, steps, observed, weights, labels)
    judges = table.reindex(columns=["observer"])["observer"].astype("str").fillna("").iloc[rows]
    copies = len(measurements) - len(np.unique(measurements))
    return replace(once, copies=copies, judges=tuple(judges))


def _weights(table: pd.DataFrame) -> Floats:
    return floats(table, WEIGHT) if WEIGHT in table else np.ones(len(table))


def _placed(group: Group, table: pd.DataFrame, settings: FitSettings) -> tuple[Group, list[str]]:
    """Find where the group's centre lies. Give any assumption that this took."""
    if settings.centre:
        return replace(group, centre=np.array(settings.centre)), []
    places = _numbers(table, CENTRE_LAB if group.space == "lab" else CENTRE_XYY)
    if np.isfinite(places).any(axis=0).all():
        centre = np.nanmedian(places, axis=0)
        far = np.flatnonzero(np.linalg.norm(places - centre, axis=1) > _FAR_FROM_CENTRE)
        warnings = [
            f"{row_labels(table)[row].capitalize()} puts the centre at {places[row].tolist()}, far "
            "from the other rows. It is probably a misprint; the median is used."
            for row in far[:_MOST_NAMED]
        ]
        return replace(group, centre=centre, warnings=(*group.warnings, *warnings)), []
    if group.space == "lab" and (lab := named_centre(group.name)):
        assumed = (
            f"'{group.name}' is taken for the CIE centre at L*, a*, b* = {lab}. "
            f"See {option('centre')}."
        )
        return replace(group, centre=np.array(lab)), [assumed]
    return group, []


# --- Rows before they are fitted: without their errors, and what difference that makes.

# A smaller change of a radius is lost in the two or three digits that a paper prints.
_NO_CHANGE = 0.01


def can_be_audited(table: pd.DataFrame, kind: str) -> bool:
    """Steps can be only where the table gives the colour that they start from."""
    if kind not in KINDS:
        return False
    try:
        as_audited(table)
    except InputError:
        return False
    return True


def scales_warning(screening: Screening) -> list[str]:
    summary = screening.audit.summary
    if len(summary["scales"]) < 2:
        return []
    return [
        f"The visual differences are on {len(summary['scales']):,} scales. With "
        f"{summary['formula_title']}, F is {factors_in_words(summary['scales'])}. Each ellipsoid "
        "is in the units of its own subset's ΔV, so compare their sizes only if the subsets were "
        "judged on one scale."
    ]


def screened_centres(
    table: pd.DataFrame, screening: Screening, kind: str, settings: FitSettings
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The rows to fit at each centre, and the notices that must head the result.

    Centres are found among all the pairs, so that their names do not depend on the cleaning.
    """
    if kind == "pairs" and "pair_id" not in table:
        table = table.assign(pair_id=table[POSITION] + 1)
    centres = split(table, kind)
    kept = {name: _selected(rows, screening.kept) for name, rows in centres.items()}
    if screening.other_rows is None or kind not in WITH_DV:
        return kept, screening.notices("")

    changes = {}
    for name, rows in centres.items():
        other = _selected(rows, screening.other_rows)
        if len(other) != len(kept[name]):
            changes[name] = _change_of_radius(name, kind, kept[name], other, settings)
    return kept, screening.notices(_in_words(changes, screening.errors_dropped, len(centres)))


def _selected(rows: pd.DataFrame, mask: Mask) -> pd.DataFrame:
    return rows[mask[rows[POSITION].to_numpy()]]


def _fitted(
    name: str, kind: str, rows: pd.DataFrame, settings: FitSettings
) -> tuple[Group, Floats] | None:
    try:
        group = with_exponent(identified(name, rows, kind, settings)[0], settings)
    except InputError:
        return None
    return group, least_squares(group).g


def _change_of_radius(
    name: str, kind: str, used: pd.DataFrame, other: pd.DataFrame, settings: FitSettings
) -> float:
    """The most that the ellipsoid moves along any step, as a share, by least squares.

    It is infinite where only one of the two selections can be fitted.
    """
    as_used, otherwise = _fitted(name, kind, used, settings), _fitted(name, kind, other, settings)
    if as_used is None or otherwise is None:
        return 0.0 if as_used is otherwise else np.inf
    steps = as_used[0].steps
    de, other_de = lengths(as_used[1], steps), lengths(otherwise[1], steps)
    return float(np.abs(de[other_de > 0] / other_de[other_de > 0] - 1).max(initial=0))


def _in_words(changes: dict[str, float], errors_dropped: bool, centres: int) -> str:
    which = "with them" if errors_dropped else "without them"
    changed = sorted((n for n in changes if changes[n] >= _NO_CHANGE), key=lambda n: -changes[n])
    if not changed:
        return f"The fit is the same {which}, to within {_NO_CHANGE:.0%}."
    where = f" at {listed(changed, 3)}" if centres > 1 else ""
    largest = changes[changed[0]]
    extent = f"by up to {largest:.0%}" if largest < 10 else "entirely"
    return f"{which.capitalize()}, the ellipsoid's radius{where} would change {extent}."
