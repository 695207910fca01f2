"""The check of a file against its own derived columns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...colorimetry.conversions import lab_to_xyz, xyz_to_lab
from ...colorimetry.formulas import as_formula
from ...colorimetry.geometry import chroma, hue
from ...colorimetry.whites import parse_white
from ...core.naming import option
from ...core.schema import DIFFERENCE, ORIGIN, PAIRS, SAMPLE_ROWS
from ...core.statistics import robust_sd
from ...core.types import Floats, Integers
from ...core.wording import plural, sentence_list
from ..errors import CERTAIN, Evidence
from ..models.record import LAB, LCH, MOST_DECIMALS, SPACES, XYY, XYZ, Record, decimals_of
from ..models.retyping import digit_changes, retypings
from ..results.corrections import Proposal
from .base import Check, Context, Outcome, Stage, findings

# --- Columns that a file has worked out from its own colours, recognised by their values alone.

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


@dataclass(frozen=True)
class Quantity:
    title: str
    function: Callable[[Floats], Floats]
    """Of both samples, shape (2, n, 3): in XYZ if ``of_xyz``, and otherwise in CIELAB."""
    of_xyz: bool = False
    is_angle: bool = False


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


def _half_a_digit(values: Floats) -> float:
    return 0.5 * 10.0 ** -decimals_of(values)


def derived_columns(record: Record) -> list[Derived]:
    """Each source file is judged apart, since it has columns and a precision of its own."""
    table, typed = record.data.table, record.typed
    ours = {*PAIRS.columns, *ORIGIN, *SAMPLE_ROWS, "different", "trials"}
    if "t50" in table:  # A tolerance's direction is no difference.
        ours |= set(DIFFERENCE)
    names = [
        str(name)
        for name in table
        if isinstance(name, str) and name not in ours and table[name].dtype.kind in "iuf"
    ]
    if not names:
        return []
    files = pd.factorize(table.reindex(columns=[ORIGIN[0]])[ORIGIN[0]], sort=True)[0]
    derived: list[Derived] = []
    for rows in (record.in_value_order(files == file) for file in np.unique(files)[:_MOST_COLUMNS]):
        spaces = np.unique(typed.space[rows])
        # Rows whose CIELAB no longer follows from their other columns are what is sought.
        space = int(spaces[0])
        own = {f"{letter}{side}" for letter in SPACES[space] for side in (1, 2)}
        source = record if len(spaces) == 1 else record.as_cielab()
        derived += _recognise(
            source, rows, space, [k for k in names if k not in own][:_MOST_COLUMNS]
        )
    return derived


def _recognise(record: Record, rows: Integers, space: int, names: list[str]) -> Iterator[Derived]:
    if not names:
        return
    values = record.typed.values
    rounding = np.array(
        [[_half_a_digit(values[side, rows, k]) for k in range(3)] for side in (0, 1)]
    )
    tried = rows[:: len(rows) // _ROWS_TRIED + 1]
    blank = np.zeros(len(record))
    guesses = [
        Derived(record, "", rows, blank, each, None, 0.0, rounding) for each in _quantities(space)
    ]
    recomputed = np.array([guess.recomputed(tried, values[:, tried]) for guess in guesses])
    for name in names:
        given = record.data.table[name].to_numpy(np.float64, na_value=np.nan)
        has = np.isfinite(given[tried])
        if has.sum() < _FEWEST_ROWS:
            continue
        some, column = tried[has], given[tried[has]]
        spread = max(
            robust_sd(column - np.median(column)),
            float(np.ptp(np.quantile(column, [0.1, 0.9]))) / 3,
        )
        gaps = np.median(np.abs(np.nan_to_num(recomputed[:, has], nan=np.inf) - column), axis=1)
        near = [
            k
            for k in np.argsort(gaps)[:4]
            if gaps[k] < _ROUGHLY * max(spread, np.median(np.abs(column)))
        ]
        own_rows = rows[np.isfinite(given[rows])]
        candidates = [
            replace(
                guesses[k],
                column=name,
                rows=own_rows,
                given=given,
                rounding=_half_a_digit(given[own_rows]),
            )
            for k in near
        ]
        best = _best(candidates, some, spread)
        if best is None or best[0] < 0.9:
            is_tristimulus = space in (XYZ, XYY)
            by_white = [
                replace(each, white=white)
                for each in candidates
                if each.quantity.of_xyz != is_tristimulus
                for white in _WHITES
            ]
            other = _best(by_white, some, spread)
            best = other if other and (best is None or other[0] > best[0]) else best
        if best:
            yield best[1]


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

_BEYOND_ROUNDING = 2.2
"""In tolerances. Digits that were cut off, not rounded, can reach 2."""
_MOST_RECONCILED = 100
_FEW_ROWS, _FEW_OF_ALL, _GROSSLY = 3, 0.05, 0.25
"""Where more rows than this differ a little, the column was made by a variant of the formula."""
_SPOILS_THE_PAIR = -2.0
_CLEAR_LEAD = 1.0


def _differing(each: Derived) -> Integers:
    values = each.record.typed.values
    gap = each.gap(each.rows, values[:, each.rows])
    # A column of targets, or of another instrument's values, is near ours without being exact.
    usual = max(each.rounding, 2 * float(np.quantile(np.nan_to_num(gap), 0.8)))
    beyond = ~(gap <= _BEYOND_ROUNDING * usual)
    rows, gap = each.rows[beyond], gap[beyond]
    if len(rows):
        beyond = ~(gap <= _BEYOND_ROUNDING * each.tolerance(rows, values[:, rows]))
        rows, gap = rows[beyond], gap[beyond]
    if len(rows) > max(_FEW_ROWS, _FEW_OF_ALL * len(each.rows)):
        scale = np.median(np.abs(each.given[each.rows] - np.median(each.given[each.rows])))
        rows = rows[~(gap <= _GROSSLY * np.minimum(np.abs(each.given[rows]), 4 * scale))]
    return rows


def _recognised(context: Context, derived: list[Derived], differing: list[Integers]) -> Outcome:
    outcome = Outcome()
    for each, rows in zip(derived, differing, strict=True):
        made = each.quantity.title + (f" under the white {each.white}" if each.white else "")
        agreement = f"{plural(len(rows), 'row')} differ" if len(rows) else "no row differs"
        message = f"The column '{each.column}' is {made}. Beyond rounding, {agreement}."
        severity = "note"
        if each.white and each.record.typed.space[each.rows[0]] in (XYZ, XYY):
            severity = "warning"
            message += (
                f" The colours were read under another white: try {option('white', each.white)}."
            )
        outcome.findings.append(
            findings(context.data, "derived_column", severity, [message], value=len(rows))
        )
    return outcome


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
    message = f"The row disagrees with itself: {sentence_list(clauses[:3])}. "
    ways, proposals = reconcile(columns, row), []
    if _blames_the_column(context, row, off, len(columns) - len(off), ways):
        message += "The colours agree with dv, so it is probably that column which is wrong."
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
    differing = [_differing(each) for each in derived]
    off: dict[int, list[Derived]] = {}
    for each, rows in zip(derived, differing, strict=True):
        for row in rows[~record.coded[rows]].tolist():
            off.setdefault(row, []).append(each)
    untraced = "The row disagrees with its own derived columns, as many others do."
    found = dict.fromkeys(sorted(off), _Contradiction(False, untraced, []))
    for row in found if len(off) <= _MOST_RECONCILED else ():
        columns = [each for each in derived if row in each.rows]
        found[row] = _explain(context, row, columns, off[row])
    return _recognised(context, derived, differing), found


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
    "A row that disagrees with its own dE, dL, C*, h, XYZ or CIELAB.",
    check_arithmetic,
    Stage.RECORDS,
    ("pairs", "decisions"),
    weigh_arithmetic,
)
