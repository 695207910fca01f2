"""Columns that a file has worked out from its own colours, recognised by their values alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ...colorimetry.conversions import lab_to_xyz, xyz_to_lab
from ...colorimetry.formulas import as_formula
from ...colorimetry.geometry import chroma, hue
from ...colorimetry.whites import parse_white
from ...core.robust import robust_sd
from ...core.schema import DIFFERENCE, ORIGIN, PAIRS, SAMPLE_ROWS
from ...core.types import Floats, Integers
from .record import Record
from .typed import LAB, LCH, SPACES, XYY, XYZ, decimals_of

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
