"""The check of a file against its own derived columns."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...colorimetry.conversions import lab_to_xyz, xyz_to_lab
from ...colorimetry.formulas import as_formula
from ...colorimetry.geometry import chroma, hue
from ...colorimetry.whites import parse_white
from ...core.naming import option
from ...core.schema import (
    CENTRE_LAB,
    CENTRE_XYY,
    DIFFERENCE,
    ORIGIN,
    PAIRS,
    SAMPLE_ROWS,
    given_differences,
    names_a_difference,
)
from ...core.statistics import last_digits, robust_sd
from ...core.types import Floats, Integers
from ...core.wording import listed, plural, sentence_list
from ..errors import CERTAIN, Evidence
from ..models.record import LAB, LCH, MOST_DECIMALS, SPACES, XYY, XYZ, Record, decimals_of
from ..models.retyping import digit_changes, retypings
from ..results.corrections import Proposal
from .base import Check, Context, Outcome, Stage, findings

# --- Columns that a file has worked out from its own colours, recognised by their values.
# A column that agrees in no row can be known only by its header.

_FORMULAS = (
    "cie76",
    "ciede2000",
    "ciede2000:kL=2",
    "cie94",
    "cie94:kL=2",
    "cmc",
    "cmc:l=2",
    "din99",
)
_ONE_WAY = ("cie94", "cmc")
_WHITES = tuple(
    f"{name}/{angle}" for name in ("D65", "D50", "C", "A", "F2", "F11") for angle in (10, 2)
)
_FEWEST_ROWS, _ROWS_TRIED, _MOST_COLUMNS = 5, 200, 60
_ROUGHLY, _MOST_AGREE = 0.3, 0.6
_TELLING = 0.2
"""Rounding must be below this share of a column's spread, or any column would seem to agree."""
_OTHER_CONSTANTS = 3e-4
"""A relative allowance for whites and constants that were given to fewer digits."""
_BEYOND_ROUNDING = 2.2
"""In tolerances. Digits that were cut off, not rounded, can reach 2."""
_SOME_AGREE, _FEWEST_COINCIDENCES = 0.1, 8
_OF_SPECTRA = 0.02
"""In CIELAB units: what rounded spectra, and another program's weights, do to a colour."""

_FAMILIES = {
    "CIE76": "(?:19)?76|ab(?:76)?",
    "CIE94": "(?:19)?94",
    "CIEDE2000": "(?:20)?00|2k",
    "CMC": "cmc",
    "DIN99": "(?:din)?99",
}
_IDLE_WORDS = (
    "cie(?:lab)?|lab|star|total|meas(?:ured)?|calc(?:ulated)?|computed|instrument(?:al)?|file|given"
    "|reported"
)
_PARAMETERS = r"(?:k?[lch]|\d)*(?:d(?:65|50)\d*(?:deg)?)?"


def promised_by(header: str, ignoring: str = "") -> tuple[str, ...]:
    """How the titles start that a header stands for. One with other words, such as 'dE target' or
    'dE CAM16', promises nothing.
    """
    name = re.sub(r"[δ∆]|delta", "d", unicodedata.normalize("NFKC", header).lower())
    name = re.sub(f"{_IDLE_WORDS}|{ignoring}", "", re.sub(r"[\W_]", "", name))
    if step := re.fullmatch("d([lab])", name):
        return (f"d{step[1].replace('l', 'L')}*",)
    for family, spelling in _FAMILIES.items():
        is_bare = names_a_difference(header) and re.fullmatch(f"(?:{spelling}){_PARAMETERS}", name)
        if is_bare or re.fullmatch(f"(?:de)+(?:{spelling}){_PARAMETERS}", name):
            return (family,)
    return tuple(_FAMILIES) if re.fullmatch(r"de(?:d(?:65|50)\d*)?", name) else ()


@dataclass(frozen=True)
class Quantity:
    title: str
    function: Callable[[Floats], Floats]
    """Of both samples, shape (2, n, 3): in XYZ if ``of_xyz``, and otherwise in CIELAB."""
    of_xyz: bool = False
    is_angle: bool = False

    def is_among(self, families: Iterable[str]) -> bool:
        return self.title.removeprefix("the size of ").startswith(tuple(families))


def _difference(name: str, reverse: bool, lab: Floats) -> Floats:
    return as_formula(name)(lab[1], lab[0]) if reverse else as_formula(name)(lab[0], lab[1])


def _hue_difference(lab: Floats) -> Floats:
    """ΔH*ab = 2·√(C1·C2)·sin(Δh/2), as in CIE 15."""
    turn = (hue(lab[1]) - hue(lab[0]) + 180) % 360 - 180
    return np.asarray(2 * np.sqrt(chroma(lab[0]) * chroma(lab[1])) * np.sin(np.radians(turn) / 2))


def _step(axis: int, lab: Floats) -> Floats:
    return np.asarray(lab[1, :, axis] - lab[0, :, axis])


def _then(
    outer: Callable[[Floats], Floats], inner: Callable[[Floats], Floats], values: Floats
) -> Floats:
    return outer(inner(values))


def _of_side(side: int, function: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    return lambda samples: function(samples[side])


def _value(axis: int, factor: float, values: Floats) -> Floats:
    return np.asarray(factor * values[:, axis])


def _chromaticity(axis: int, xyz: Floats) -> Floats:
    return np.asarray(xyz[:, axis] / np.maximum(xyz.sum(axis=1), 1e-12))


def _quantities(space: int) -> Iterator[Quantity]:
    for name in _FORMULAS:
        title = as_formula(name).title
        yield Quantity(title, partial(_difference, name, False))
        if name.startswith(_ONE_WAY):
            yield Quantity(
                f"{title} with sample 2 as the standard", partial(_difference, name, True)
            )
    steps: dict[str, Callable[[Floats], Floats]] = {
        **{f"d{name}*": partial(_step, axis) for axis, name in enumerate("Lab")},
        "dC*": lambda lab: chroma(lab[1]) - chroma(lab[0]),
        "dH*": _hue_difference,
    }
    for title, step in steps.items():
        yield Quantity(title, step)
        yield Quantity(f"{title} from sample 2 to 1", partial(_then, np.negative, step))
        yield Quantity(f"the size of {title}", partial(_then, np.abs, step))
    for side in (0, 1):
        whose = f"of sample {side + 1}"
        if space != LCH:
            yield Quantity(f"C* {whose}", _of_side(side, chroma))
            yield Quantity(f"the hue angle {whose}", _of_side(side, hue), is_angle=True)
        for axis in range(3):
            if space != LAB:
                yield Quantity(f"{'Lab'[axis]}* {whose}", _of_side(side, partial(_value, axis, 1)))
            for factor in (1, 0.01) if space != XYZ else ():
                yield Quantity(
                    f"{'XYZ'[axis]} {whose}", _of_side(side, partial(_value, axis, factor)), True
                )
        for axis in (0, 1) if space != XYY else ():
            yield Quantity(
                f"{'xy'[axis]} {whose}", _of_side(side, partial(_chromaticity, axis)), True
            )


@dataclass(frozen=True)
class Derived:
    """One column of the file, over the rows of one source that have it."""

    record: Record
    column: str
    rows: Integers
    given: Floats
    """For every row of the table."""
    quantity: Quantity
    white: str | None
    """The white that it was made with, where that is not the table's."""
    rounding: float
    rounding_of_colours: Floats
    """Shape (2, 3), or with a last axis for the rows in question."""

    def recomputed(self, rows: Integers, values: Floats) -> Floats:
        """From these rows' typed values, shape (2, n, 3), which may have been changed."""
        typed = self.record.typed
        lab, white = np.stack([typed.to_lab(rows, side) for side in values]), typed.white[rows]
        is_tristimulus = typed.space[self.rows[0]] in (XYZ, XYY)
        other = white
        if self.white:
            other = np.array(parse_white(self.white)) * (
                white[:, 1:2] / 100 if is_tristimulus else 1
            )
        if self.quantity.of_xyz:
            return self.quantity.function(lab_to_xyz(lab, white if is_tristimulus else other))
        if is_tristimulus and self.white:
            lab = xyz_to_lab(lab_to_xyz(lab, white), other)
        return self.quantity.function(lab)

    def gap(self, rows: Integers, values: Floats) -> Floats:
        gap = self.given[rows] - self.recomputed(rows, values)
        return np.abs((gap + 180) % 360 - 180 if self.quantity.is_angle else gap)

    def tolerance(self, rows: Integers, values: Floats) -> Floats:
        """The most that rounding can do: the column's own, and that of all six colour values."""
        own = replace(self, given=np.zeros(len(self.given)))
        own.given[rows] = self.recomputed(rows, values)
        total = self.rounding + _OTHER_CONSTANTS * np.abs(self.given[rows])
        for side, axis in np.ndindex(2, 3):
            nudged = values.copy()
            nudged[side, :, axis] += self.rounding_of_colours[side, axis]
            total = total + own.gap(rows, nudged)
        return np.asarray(total)

    @cached_property
    def differing(self) -> Integers:
        """The rows that no rounding explains."""
        values = self.record.typed.values
        rows, gap = self.rows, self.gap(self.rows, values[:, self.rows])
        rows, gap = rows[~(gap <= self.rounding)], gap[~(gap <= self.rounding)]
        if not len(rows):
            return rows
        # Significant figures, or a mix of sources, give some cells fewer decimals than the rest.
        colours = np.minimum(_half_its_last_digit(values[:, rows]), 0.05).transpose(0, 2, 1)
        if _has_nominal_standards(self.record):
            colours[0] = 0
        coarse = replace(
            self,
            rounding=0.0,
            rounding_of_colours=np.maximum(colours, self.rounding_of_colours[..., None]),
        )
        limit = np.maximum(
            _BEYOND_ROUNDING * self.tolerance(rows, values[:, rows]),
            coarse.tolerance(rows, values[:, rows]) + _half_its_last_digit(self.given[rows]),
        )
        return rows[~(gap <= limit)]

    @property
    def title(self) -> str:
        return self.quantity.title + (f" under the white {self.white}" if self.white else "")


def _half_a_digit(values: Floats) -> float:
    return 0.5 * 10.0 ** -decimals_of(values)


def _half_its_last_digit(values: Floats) -> Floats:
    """0 for a value that was not rounded."""
    units = last_digits(values)
    return np.where(np.isfinite(values) & (units > 2 * 10.0**-MOST_DECIMALS), 0.5 * units, 0.0)


def _half_a_step(values: Floats) -> float:
    """Some columns go in steps of 0.5, 0.25 or 0.05."""
    half = _half_a_digit(values)
    steps = [k for k in (5, 25) if half < 0.5 and not (np.round(values / half / 2) % k).any()]
    return half * max(steps, default=1)


def _numbers(column: "pd.Series[Any]") -> Floats | None:
    """A column may be text for the sake of a few cells, or of its decimal commas."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(np.float64, na_value=np.nan)

    def parsed(cells: "pd.Series[Any]") -> Floats:
        texts = cells.astype("str").str.replace(",", ".").str.replace("\N{MINUS SIGN}", "-")
        return pd.to_numeric(texts, errors="coerce").to_numpy(np.float64, na_value=np.nan)

    first = parsed(column.dropna().head(_ROWS_TRIED))
    return parsed(column) if 2 * np.isfinite(first).sum() > len(first) else None


def derived_columns(record: Record) -> list[Derived]:
    """Each source file is judged apart, since it has columns and a precision of its own."""
    table, typed = record.data.table, record.typed
    ours = {*PAIRS.columns, *ORIGIN, *SAMPLE_ROWS, "different", "trials"}
    if {"t50", "centre_L", "centre_x"} & set(table):  # These are the steps from a centre.
        ours |= {*DIFFERENCE, *CENTRE_LAB, *CENTRE_XYY}
    numbers = {
        name: values
        for name in sorted(table, key=lambda name: not promised_by(str(name)))
        if isinstance(name, str) and name not in ours
        if (values := _numbers(table[name])) is not None
    }
    if not numbers:
        return []
    files = pd.factorize(table.reindex(columns=[ORIGIN[0]])[ORIGIN[0]], sort=True)[0]
    derived: list[Derived] = []
    for rows in (record.in_value_order(files == file) for file in np.unique(files)[:_MOST_COLUMNS]):
        spaces = np.unique(typed.space[rows])
        # Rows whose CIELAB no longer follows from their other columns are what is sought.
        space = int(spaces[0])
        own = {f"{letter}{side}" for letter in SPACES[space] for side in (1, 2)}
        source = record if len(spaces) == 1 else record.as_cielab()
        names = [name for name in numbers if name not in own][:_MOST_COLUMNS]
        derived += _recognise(source, rows, space, {name: numbers[name] for name in names})
    return derived


def _has_nominal_standards(record: Record) -> bool:
    """A lab's standard of 22.1 is 22.10, as precise as its lots."""
    return "different" in record.data.table


def _rounding_of_colours(record: Record, rows: Integers) -> Floats:
    values = record.typed.values
    rounding = np.array(
        [[_half_a_digit(values[side, rows, k]) for k in range(3)] for side in (0, 1)]
    )
    if _has_nominal_standards(record):
        rounding[0] = rounding.min(axis=0)
    # Whole numbers beside a sample with decimals are a nominal standard, and are exact.
    return np.where(rounding == 0.5, rounding[::-1], rounding)


def _recognise(
    record: Record, rows: Integers, space: int, columns: dict[str, Floats]
) -> Iterator[Derived]:
    if not columns:
        return
    values, rounding = record.typed.values, _rounding_of_colours(record, rows)
    if space == LAB and not record.data.colours_were_typed:
        rounding = np.maximum(rounding, _OF_SPECTRA)
    blank = np.zeros(len(record))
    guesses = [
        Derived(record, "", rows, blank, each, None, 0.0, rounding) for each in _quantities(space)
    ]
    tried, recomputed = rows[:0], np.empty(0)
    for name, given in columns.items():
        own_rows = rows[np.isfinite(given[rows])]
        if len(own_rows) < _FEWEST_ROWS:
            continue
        if not np.array_equal(tried, some := own_rows[:: len(own_rows) // _ROWS_TRIED + 1]):
            tried = some
            recomputed = np.array([each.recomputed(tried, values[:, tried]) for each in guesses])
        half = _half_a_step(given[own_rows])
        candidates = [
            replace(each, column=name, rows=own_rows, given=given, rounding=half)
            for each in guesses
        ]
        gaps = np.abs(np.nan_to_num(recomputed, nan=np.inf) - given[tried])
        if found := _identify(candidates, gaps, tried, space in (XYZ, XYY)):
            yield found


def _identify(
    candidates: list[Derived], gaps: Floats, rows: Integers, is_tristimulus: bool
) -> Derived | None:
    """What most rows agree with; or else a ΔE that some agree with; or else what is promised."""
    column, promised = candidates[0].given[rows], promised_by(candidates[0].column)
    spread = max(
        robust_sd(column - np.median(column)), float(np.ptp(np.quantile(column, [0.1, 0.9]))) / 3
    )
    usual, least = np.quantile(gaps, [0.5, _SOME_AGREE], axis=1, method="higher")
    size = max(spread, np.median(np.abs(column)))
    near = [candidates[k] for k in np.argsort(usual)[:4] if usual[k] < _ROUGHLY * size]
    best = _best(near, rows, spread)
    if best is None or best[0] < 0.9:
        by_white = [
            replace(each, white=white)
            for each in near
            if each.quantity.of_xyz != is_tristimulus
            for white in _WHITES
        ]
        other = _best(by_white, rows, spread)
        # Whites are so alike that one of the twelve may gain a few rows by chance.
        best = other if other and (best is None or 1 - other[0] < (1 - best[0]) / 2) else best
    if best and (not promised or best[1].quantity.is_among(promised)):
        return best[1]

    if promised:
        sampled = [replace(k, rows=rows) for k in candidates if k.quantity.is_among(promised)]
        fitting = [
            each
            for each in sampled
            if 2 * len(each.differing) <= len(rows) or _some_rows_agree(each, rows, spread)
        ]
        nearest = min(sampled, key=_misfit_of_shape)
        if fitting:
            nearest = min(fitting, key=lambda each: (len(each.differing), _misfit_of_shape(each)))
        if best and len(nearest.differing) > len(replace(best[1], rows=rows).differing):
            return best[1]
        return replace(nearest, rows=candidates[0].rows)
    of_de = [k for k in np.argsort(least) if candidates[k].quantity.is_among(_FAMILIES)][:2]
    close = (candidates[k] for k in of_de if least[k] < _TELLING * spread / 4)
    return next((each for each in close if _some_rows_agree(each, rows, spread)), None)


def _misfit_of_shape(each: Derived) -> float:
    """The median gap once a common factor is allowed for."""
    given = each.given[each.rows]
    ours = np.nan_to_num(each.recomputed(each.rows, each.record.typed.values[:, each.rows]))
    factor = np.median(np.abs(given)) / max(float(np.median(np.abs(ours))), 1e-12)
    return float(np.median(np.abs(given - factor * ours)))


def _some_rows_agree(each: Derived, rows: Integers, spread: float) -> bool:
    """A column that is merely near ours has more rows just outside the tolerance than within."""
    values = each.record.typed.values[:, rows]
    gap, tolerance = each.gap(rows, values), each.tolerance(rows, values)
    within = gap <= tolerance
    return bool(
        len(np.unique(each.given[rows[within]])) >= _FEWEST_COINCIDENCES
        and within.sum()
        >= max(_SOME_AGREE * len(rows), 2 * (gap[~within] <= 5 * tolerance[~within]).sum())
        and np.median(tolerance) < _TELLING * spread
    )


def _best(candidates: list[Derived], rows: Integers, spread: float) -> tuple[float, Derived] | None:
    """The candidate that most rows agree with, and their share, if that is enough."""
    if not candidates:
        return None
    values = candidates[0].record.typed.values[:, rows]
    gaps = [each.gap(rows, values) for each in candidates]
    nearest = np.argsort(
        [np.median(np.nan_to_num(gap, nan=np.inf)) for gap in gaps], kind="stable"
    )[:3]
    scored = []
    for k in nearest.tolist():
        tolerance = candidates[k].tolerance(rows, values)
        share = float(np.mean(gaps[k] <= tolerance))
        if share >= _MOST_AGREE and np.median(tolerance) < _TELLING * spread:
            scored.append((share, candidates[k]))
    return max(scored, key=lambda each: each[0], default=None)


# --- The one cell that would make a row agree with all of its own derived columns.

_FIRST_STEPS = np.outer([-1, 1], np.geomspace(1e-4, 2, 60)).ravel()
"""Shares of a value's own size, or of 100."""
_REFINEMENTS, _FINER = 4, np.linspace(-1, 1, 15)
_ANY_VALUE = 1e-4
"""The weight of a value that no typing slip leads to."""
_WITHIN = 1.2
"""In tolerances: the new value is itself rounded."""
_SHARED = 6.0
"""The log odds that a sample which several rows give is right."""


class Reconciling(NamedTuple):
    side: int
    axis: int
    value: float
    is_typing_error: bool
    log_weight: float
    gain: float
    """The log likelihood ratio from dv, of the pair with this value."""


def _misfit(columns: list[Derived], row: int, tolerances: list[float], values: Floats) -> Floats:
    """The worst column's gap, in tolerances, for each of the variants in ``values``."""
    rows = np.full(values.shape[1], row)
    gaps = [each.gap(rows, values) / limit for each, limit in zip(columns, tolerances, strict=True)]
    return np.asarray(np.nan_to_num(np.max(gaps, axis=0), nan=np.inf))


def _variants(typed: Floats, cells: Floats, new: Floats) -> Floats:
    """The row's six values, once for each change of one cell, numbered 0 to 5."""
    values = np.tile(typed.ravel(), (len(new), 1))
    values[np.arange(len(new)), cells.astype(np.int64)] = new
    return values.reshape(-1, 2, 3).transpose(1, 0, 2)


def _solved(columns: list[Derived], row: int, tolerances: list[float], typed: Floats) -> Floats:
    """For each cell, the value that fits best: on a coarse grid, and then on finer ones."""
    cells = np.arange(6)
    steps = np.outer(
        np.where(np.abs(typed.ravel()) < 1, 1, np.maximum(np.abs(typed.ravel()), 100)), _FIRST_STEPS
    )
    grid, width = typed.reshape(6, 1) + steps, None
    for _ in range(_REFINEMENTS + 1):
        variants = _variants(typed, np.repeat(cells, grid.shape[1]), grid.ravel())
        best = grid[
            cells, _misfit(columns, row, tolerances, variants).reshape(6, -1).argmin(axis=1)
        ]
        width = 0.2 * np.abs(best - typed.ravel()) if width is None else width / 6
        grid = best[:, None] + width[:, None] * _FINER
    return np.asarray(best)


def reconcile(columns: list[Derived], row: int) -> list[Reconciling]:
    """Every change of one colour value that would do, the likeliest first."""
    record = columns[0].record
    typed, rows = record.typed.values[:, row], np.array([row])
    tolerances = [float(each.tolerance(rows, typed[:, None])[0]) for each in columns]
    decimals = np.minimum(
        np.round(-np.log10(2 * columns[0].rounding_of_colours)), MOST_DECIMALS
    ).ravel()
    tried = []
    for cell, value in enumerate(typed.ravel().tolist()):
        typing_errors = [*retypings(value), *digit_changes(value, int(decimals[cell]))]
        tried += [(cell, each.value, each.weight) for each in typing_errors]
    solved = _solved(columns, row, tolerances, typed)
    tried += [(cell, round(solved[cell], int(decimals[cell])), _ANY_VALUE) for cell in range(6)]
    cells, new, weights = np.array(tried).T
    variants = _variants(typed, cells, new)
    misfit = _misfit(columns, row, tolerances, variants)
    fitting = np.flatnonzero(misfit <= _WITHIN)
    if not len(fitting):
        return []

    rows = np.full(len(fitting), row)
    lab = np.stack([record.typed.to_lab(rows, side[fitting]) for side in variants])
    gain = record.gain_from_colours(rows, lab)
    sides, axes = np.divmod(cells[fitting].astype(np.int64), 3)
    # A sample that other rows repeat is seldom the wrong one, and a mend that gives one is telling.
    log_shared = np.where(record.sample_at(lab[sides, np.arange(len(sides))]) >= 0, _SHARED, 0.0)
    log_shared -= np.where(record.uses[sides, row] > 1, _SHARED, 0.0)
    log_weight = np.log(weights[fitting]) + gain + log_shared - 2 * misfit[fitting] ** 2
    log_weight -= record.crowding[sides, row]  # ΔE alone cannot tell which sample is wrong.
    ways = [
        Reconciling(
            int(sides[k]),
            int(axes[k]),
            float(new[place]),
            bool(weights[place] > _ANY_VALUE),
            float(log_weight[k]),
            float(gain[k]),
        )
        for k, place in enumerate(fitting)
    ]
    return sorted(ways, key=lambda way: -way.log_weight)


# --- A file that disagrees with itself: its own ΔE, ΔL*, C*, h, XYZ or CIELAB against its colours.

_MOST_RECONCILED = 100
_FEW_ROWS, _FEW_OF_ALL = 3, 0.05
"""More rows than both of these have a common cause, and head the result."""
_MOST_TRACED = 0.2
"""A column that differs in a larger share of its rows is no evidence against any one pair."""
_NEARLY_ALL = 0.9
_GROSSLY = 0.25
"""Where many rows differ, a smaller share of the value may come from a variant of the formula."""
_SPOILS_THE_PAIR = -2.0
_CLEAR_LEAD = 1.0


def _unexplained(each: Derived) -> Integers:
    """A code is reported as such, and a corrected row's derived columns follow its old value."""
    record = each.record
    return np.sort(each.differing[~(record.coded | record.data.corrected)[each.differing]])


def _is_reliable(each: Derived) -> bool:
    return len(_unexplained(each)) <= max(1, _MOST_TRACED * len(each.rows))


def _many_differ(each: Derived) -> bool:
    few = min(max(_FEW_ROWS, _FEW_OF_ALL * len(each.rows)), _MOST_RECONCILED)
    return len(_unexplained(each)) > few or not _is_reliable(each)


def _traceable(each: Derived) -> Integers:
    """The differing rows that stand so far out that one of their cells must be wrong."""
    values, rows = each.record.typed.values, each.differing
    if not len(rows):
        return rows
    # A column of another instrument's values is near ours without being exact.
    others = np.setdiff1d(each.rows, _unexplained(each))
    usual = 2 * np.quantile(np.nan_to_num(each.gap(others, values[:, others])), 0.8)
    gap = each.gap(rows, values[:, rows])
    least = np.full(len(rows), _BEYOND_ROUNDING * usual)
    if _many_differ(each):
        scale = np.median(np.abs(each.given[each.rows] - np.median(each.given[each.rows])))
        least = np.maximum(least, _GROSSLY * np.minimum(np.abs(each.given[rows]), 4 * scale))
    return rows[~(gap <= least) | each.record.data.corrected[rows]]


def _as_read(each: Derived) -> Derived:
    """A column that needs another white than XYZ were read under disagrees with our CIELAB."""
    is_tristimulus = each.record.typed.space[each.rows[0]] in (XYZ, XYY)
    return replace(each, white=None) if each.white and is_tristimulus else each


def _described(context: Context, each: Derived) -> pd.DataFrame:
    count, promised = len(each.differing), promised_by(each.column)
    message, severity = f"The column '{each.column}' is {each.title}.", "note"
    if _many_differ(each):
        message = f"The column '{each.column}' was compared with {each.title}."
        severity = "warning"
    verb = "differs" if count == 1 else "differ"
    rows = f"{count:,} of {plural(len(each.rows), 'row')} {verb}" if count else "no row differs"
    message += f" Beyond rounding, {rows}."
    if promised and not each.quantity.is_among(promised):
        severity = "warning"
        message += f" Its header suggests {' or '.join(promised)}."
    if _as_read(each) is not each:
        severity = "warning"
        message += f" The colours were read under another white: try {option('white', each.white)}."
    return findings(context.data, "derived_column", severity, [message], value=count)


def _notice(context: Context, derived: list[Derived]) -> list[str]:
    """One notice, since a misreading spoils several columns at once."""
    sentences, rows, whites = [], [], []
    for each in derived:
        promised, ours = promised_by(each.column), _as_read(each)
        if _many_differ(ours):
            own = _unexplained(ours)
            gap = np.nanmedian(ours.gap(own, ours.record.typed.values[:, own]))
            sentences.append(
                f"'{each.column}' differs from {ours.title} in {len(own):,} of "
                f"{plural(len(each.rows), 'row')}, typically by {gap:.2g}"
            )
            rows.append(own)
            whites += [each.white] if ours is not each else []
        elif promised and not each.quantity.is_among(promised):
            sentences.append(f"'{each.column}' holds {each.title}, not what its header says")
    if not sentences:
        return []
    notice = f"The file's own columns disagree with its colours as read: {listed(sentences, 4)}."
    if rows:
        first = context.data.describe(np.unique(np.concatenate(rows))[:3])
        notice += f" See {sentence_list(first)}."
    if whites:
        return [f"{notice} They fit another white: try {option('white', whites[0])}."]
    return [
        f"{notice} Check that the colours were read from the right columns "
        f"({option('columns')}) and under the right white ({option('white')}), and that no rows "
        "were shifted or edited. If the file used another formula or other parameters, the "
        "results are not affected."
    ]


def _is_own_typing_error(each: Derived, row: int) -> bool:
    """Whether a slip in typing the derived value would give it."""
    rows, values = np.array([row]), each.record.typed.values[:, [row]]
    given, decimals = float(each.given[row]), decimals_of(each.given[each.rows])
    meant = np.array(
        [mistake.value for mistake in (*retypings(given), *digit_changes(given, decimals))]
    )
    return bool(
        (np.abs(meant - each.recomputed(rows, values)) <= each.tolerance(rows, values)).any()
    )


def _blames_the_column(
    context: Context, row: int, off: list[Derived], agreeing: int, ways: list[Reconciling]
) -> bool:
    """The pair itself is then right, and is kept."""
    if context.gross.errors[row]:
        return False
    if context.data.corrected[row]:  # Its derived columns still follow the old value.
        return True
    if not ways:
        return len(off) == 1 and agreeing > 0
    if max(way.gain for way in ways) < _SPOILS_THE_PAIR:
        return True
    return len(off) == 1 and not ways[0].is_typing_error and _is_own_typing_error(off[0], row)


class _Contradiction(NamedTuple):
    is_of_the_pair: bool
    """Otherwise it is the derived column that is wrong."""
    message: str
    proposals: list[Proposal]


def _explain(
    context: Context, row: int, columns: list[Derived], off: list[Derived]
) -> _Contradiction:
    record, rows, data = columns[0].record, np.array([row]), context.data
    values = record.typed.values[:, rows]
    right = [
        round(float(each.recomputed(rows, values)[0]), decimals_of(each.given[each.rows]))
        for each in off
    ]
    clauses = [
        f"{data.place(row, each.column).in_words} is {each.given[row]:g} where its colours give "
        f"{value:g}"
        for each, value in zip(off, right, strict=True)
    ]
    message = f"The row contradicts itself: {sentence_list(clauses[:3])}. "
    ways, proposals = reconcile(columns, row), []
    if _blames_the_column(context, row, off, len(columns) - len(off), ways):
        message += "The colours agree with ΔV, so it is probably that column which is wrong."
        for each, value in zip(off, right, strict=True):
            evidence = f"It is {each.quantity.title}, recomputed from the row's colours."
            proposals.append(Proposal(row, each.column, each.given[row], value, evidence))
        return _Contradiction(False, message, proposals)
    if not ways:
        return _Contradiction(True, f"{message}Check its colours against the source.", [])
    best = ways[0]
    rivals = [way for way in ways if way.log_weight > best.log_weight - _CLEAR_LEAD]
    cells = list(dict.fromkeys(record.typed.column(row, way.side, way.axis) for way in rivals))
    old = float(values[best.side, 0, best.axis])
    message += f"Most likely {data.change_in_words(row, cells[0], old, best.value)}."
    if len(cells) > 1:
        message += f" A change in {' or '.join(cells[1:])} would do as well."
    if len(cells) == 1 or best.is_typing_error:
        evidence = f"The row then agrees with its own {sentence_list([k.column for k in off])}."
        proposals.append(Proposal(row, cells[0], old, best.value, evidence))
    return _Contradiction(True, message, proposals)


def _contradictions(context: Context) -> tuple[Outcome, dict[int, _Contradiction]]:
    """Where too many rows differ to trace each, the column is suspected, and not the pairs."""
    record = context.record
    derived = derived_columns(record)
    reliable = [each for each in derived if _is_reliable(each)]
    found: dict[int, _Contradiction] = {}
    # A column that differs in nearly every row says nothing of any one.
    for each in (k for k in derived if len(k.differing) <= _NEARLY_ALL * len(k.rows)):
        untraced = (
            f"The row contradicts itself: '{each.column}' differs from {each.title}. The column "
            "is not exact enough in other rows to show the cause."
        )
        for row in _unexplained(each).tolist():
            found.setdefault(row, _Contradiction(False, untraced, []))
    off: dict[int, list[Derived]] = {}
    for each in reliable:
        rows = _traceable(each)
        for row in rows[~record.coded[rows]].tolist():
            off.setdefault(row, []).append(each)
    for row in off if len(off) <= _MOST_RECONCILED else ():
        columns = [each for each in reliable if row in each.rows]
        found[row] = _explain(context, row, columns, off[row])
    described = [_described(context, each) for each in derived]
    unchecked = [
        f"The column '{name}' was not checked: its values follow none of the formulas tried."
        for name in given_differences(context.data.table)
        if name not in {each.column for each in derived} and len(record) >= _FEWEST_ROWS
    ]
    described.append(findings(context.data, "unchecked_column", "note", unchecked))
    return Outcome(described, notices=_notice(context, derived)), dict(sorted(found.items()))


def weigh_arithmetic(context: Context) -> Evidence:
    log_ratio = np.full(len(context.data), -CERTAIN)
    for row, each in context.once(_contradictions)[1].items():
        log_ratio[row] = CERTAIN if each.is_of_the_pair else -CERTAIN
    return Evidence(log_ratio)


def check_arithmetic(context: Context) -> Outcome:
    outcome, found = context.once(_contradictions)
    severities = ["error" if each.is_of_the_pair else "warning" for each in found.values()]
    messages = [each.message for each in found.values()]
    outcome.findings.append(
        findings(context.data, "disagrees_with_itself", severities, messages, rows=list(found))
    )
    outcome.proposals.extend(change for each in found.values() for change in each.proposals)
    return outcome


ARITHMETIC = Check(
    "A row that disagrees with its own ΔE, dL, C*, h, XYZ or CIELAB.",
    check_arithmetic,
    Stage.RECORDS,
    ("pairs", "decisions"),
    weigh_arithmetic,
)
