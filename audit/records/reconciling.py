"""The one cell that would make a row agree with all of its own derived columns."""

from typing import NamedTuple

import numpy as np

from ...core.types import Floats
from .derived import Derived
from .retyping import digit_changes, retypings
from .typed import MOST_DECIMALS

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
    is_typing_slip: bool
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
        slips = [*retypings(value), *digit_changes(value, int(decimals[cell]))]
        tried += [(cell, each.value, each.weight) for each in slips]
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
    company = np.where(record.sample_at(lab[sides, np.arange(len(sides))]) >= 0, _SHARED, 0.0)
    company -= np.where(record.uses[sides, row] > 1, _SHARED, 0.0)
    log_weight = np.log(weights[fitting]) + gain + company - 2 * misfit[fitting] ** 2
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
