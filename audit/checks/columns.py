"""A block of rows whose dv and ΔE disagree, because of one mistake in their columns."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...core.types import Floats, Integers
from ..kinds import OF_RECORD
from ..records.moves import Move, moves_in
from ..records.record import Record
from ..records.runs import (
    FEWEST_ROWS,
    Run,
    Undoing,
    convincing_runs,
    evidence_needed,
    strongest_apart,
)
from ..records.typed import SPACES
from ..results.corrections import Proposal
from .base import Check, Context, Outcome, Stage
from .findings import warn_of_run

_DV = 6
"""A row is seven cells: the three values of each sample, then dv."""
_ODD_SD, _AROUND_ODD_ROWS = 2.5, 30
"""Changes are tried only about clusters of odd rows, which keeps large tables quick."""


class _Rewrite(NamedTuple):
    kind: str
    cause: str
    undo: Callable[[Floats], Floats]


def _moved(move: Move, sides: tuple[int, ...], cells: Floats) -> Floats:
    cells = cells.copy()
    for side in sides:
        cells[:, 3 * side : 3 * side + 3] = move.undo(cells[:, 3 * side : 3 * side + 3])
    return cells


def _exchanged(one: int, other: int, cells: Floats) -> Floats:
    cells = cells.copy()
    cells[:, [one, other]] = cells[:, [other, one]]
    return cells


def _scaled(cell: int, factor: float, cells: Floats) -> Floats:
    cells = cells.copy()
    cells[:, cell] *= factor
    return cells


def _names(space: int) -> list[str]:
    return [f"{letter}{side}" for side in (1, 2) for letter in SPACES[space]] + ["dv"]


def _rewrites(space: int) -> Iterator[_Rewrite]:
    for move in moves_in(space):
        for sides, whose in (((1,), "sample 2"), ((0,), "sample 1"), ((0, 1), "both samples")):
            if len(sides) == 1 or not move.keeps_lightness:  # Else dE hardly changes.
                yield _Rewrite(
                    move.kind, f"{move.mistake} in {whose}", partial(_moved, move, sides)
                )
    names = _names(space)
    for one, other in combinations(range(len(names)), 2):
        if one // 3 != other // 3:
            cause = f"the columns {names[one]} and {names[other]} may be swapped"
            yield _Rewrite("exchanged_columns", cause, partial(_exchanged, one, other))
    for cell in range(_DV):
        for factor in (10, 100, 0.1, 0.01):
            cause = f"{names[cell]} may be {1 / factor:g} times the right value"
            yield _Rewrite("other_scale", cause, partial(_scaled, cell, factor))


def _cells(record: Record, rows: Integers) -> Floats:
    return np.column_stack([*record.typed.values[:, rows], record.data.dv[rows]])


def _stretches(record: Record) -> list[Integers]:
    odd = np.flatnonzero(
        (np.maximum(np.abs(record.z), record.size_score) > _ODD_SD) & ~record.coded
    )
    odd = odd[:-2][odd[2:] - odd[:-2] <= 3 * FEWEST_ROWS]
    near = np.unique(odd[:, None] + np.arange(-_AROUND_ODD_ROWS, _AROUND_ODD_ROWS + 1))
    near = near[(near >= 0) & (near < len(record))]
    return [near[record.typed.space[near] == k] for k in np.unique(record.typed.space[near])]


def _log_prior(record: Record, rows: Integers, lab: Floats) -> float:
    """Either sample could move to meet the other. It should not be a standard that moves, nor
    one that leaves the colours of other rows.
    """
    others = cKDTree(np.delete(record.lab, rows, axis=1).reshape(-1, 3))
    before, after = (
        others.query(np.nan_to_num(k))[0].clip(max=10) for k in (record.lab[:, rows], lab)
    )
    of_standards = np.log(record.uses[:, rows]) * (lab != record.lab[:, rows]).any(axis=2)
    return float(3 * (3 * np.log((before + 2) / (after + 2)) - of_standards).sum(axis=0).mean())


def _blocks(context: Context, rows: Integers) -> Iterator[tuple[Run, _Rewrite]]:
    record, known = context.record, context.known
    rewrites = list(_rewrites(record.typed.space[rows[0]]))
    needed = evidence_needed(len(record) * len(rewrites))
    for rewrite in rewrites:
        cells = rewrite.undo(_cells(record, rows))
        lab = np.stack([record.typed.to_lab(rows, cells[:, k : k + 3]) for k in (0, 3)])
        change = Undoing.of_colours(record, rows, lab, cells[:, _DV])
        for block in convincing_runs(record, change, rows, known, needed):
            own = rows[block.rows]
            evidence = block.evidence + _log_prior(record, own, lab[:, block.rows])
            yield Run(int(own[0]), int(own[-1]) + 1, evidence), rewrite


def run(context: Context) -> Outcome:
    record, outcome = context.record, Outcome()
    candidates = [each for rows in _stretches(record) for each in _blocks(context, rows)]
    for k in strongest_apart([block for block, _ in candidates], context.in_runs):
        block, rewrite = candidates[k]
        old, names = _cells(record, block.rows), _names(record.typed.space[block.start])
        new, evidence = rewrite.undo(old), f"In these rows, {rewrite.cause}."
        proposals = (
            Proposal(block.start + line, names[cell], old[line, cell], new[line, cell], evidence)
            for line, cell in np.argwhere(new != old).tolist()
        )
        grounds = "The colours disagree with dv, and agree once that is corrected."
        warn_of_run(context, outcome, rewrite.kind, block, rewrite.cause, grounds, proposals)
    return outcome


CHECK = Check(
    "A block in which one sample's columns are swapped or mistyped.",
    run,
    Stage.RUNS,
    kinds=OF_RECORD,
)
