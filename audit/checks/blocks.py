"""The checks for one mistake in a block of rows: in its colours, its columns or its unit."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ...core.types import Floats, Integers
from ..dataset import OF_RECORD
from ..models.record import LAB, SAME_DIGITS, SPACES, Record
from ..models.runs import (
    FEWEST_ROWS,
    Run,
    Undoing,
    convincing_runs,
    evidence_needed,
    strongest_apart,
)
from ..models.transforms import RADIUS, SPAN, Places, Transform, changes_of_white, transforms_in
from ..results.corrections import Proposal
from .base import Check, Context, Outcome, Stage, warn_of_run

# --- A block of rows in which both samples have columns swapped, a sign lost, or another white.
#
# Such a block keeps its ΔE, and looks like new colour centres. What gives it away is that undoing
# the move makes the table simpler: the block's samples become those of other rows, and the parts of
# a centre at its two ends rejoin the rest. Parting a sample or a centre counts against it. The
# rival explanation is a design whose centres mirror one another, as round a hue circle.

_MEASURED_MATCH, _NOMINAL_MATCH = 14.0, 3.0
"""Log likelihood ratios, where a moved sample equals another in every digit."""
_SAME_BUT_ROUNDING, _LEAST_MOVE = 0.03, 1.0
"""In CIELAB. A sample that moves less is as good as left alone."""
_UNDERSIZED = 0.7
"""Of the usual place. A full-sized one is a centre of the design, even if it mirrors another."""
_MOST_ROWS, _MOST_ENDS = 20_000, 40


class _Groups(NamedTuple):
    """Rows that belong together, because they hold one sample or lie at one place."""

    rows: Integers
    codes: Integers
    """The group of each of those rows. The other fields have an entry for each group."""
    transformed: Integers
    """The other group on which the move would lay it, or -1."""
    gain: Floats
    """The log likelihood ratio for joining it to that one; negative for a fragment left alone."""
    cost: Floats
    """That against moving some of its rows, and not the rest."""

    def evidence(self, start: int, stop: int) -> float:
        count = len(self.transformed)
        inside = np.bincount(self.codes, (self.rows >= start) & (self.rows < stop), count)
        whole = inside == np.bincount(self.codes, minlength=count)
        # A group gains nothing from an image that moves along with it.
        joins = whole & (self.transformed >= 0) & (inside[self.transformed] == 0)
        # Groups that mirror others though no block explains it show that this is the design.
        mirrors = (self.transformed >= 0) & ~joins & ~joins[self.transformed]
        by_design = mirrors.sum() > max(joins.sum(), 2)
        gained = self.gain[joins].sum() * (not by_design) + self.gain[whole].clip(max=0).sum()
        return float(gained - self.cost[(inside > 0) & ~whole].sum())

    def ends(self) -> tuple[Integers, Integers]:
        """Where the groups that would gain begin, and where they stop."""
        rows = pd.Series(self.rows).groupby(self.codes)
        return rows.min().to_numpy()[self.gain > 0], rows.max().to_numpy()[self.gain > 0] + 1


def _samples(record: Record, lab: Floats, is_exact: bool) -> _Groups:
    moved = lab.reshape(-1, 3)[record.firsts]
    transforms = np.linalg.norm(moved - record.colours, axis=1) > _LEAST_MOVE
    transformed = record.sample_at(moved, SAME_DIGITS if is_exact else _SAME_BUT_ROUNDING)
    transformed = np.where(transforms & record.is_measured, transformed, -1)
    cost = transforms * np.where(record.is_measured, _MEASURED_MATCH, _NOMINAL_MATCH)
    gain = np.where(transformed >= 0, _MEASURED_MATCH, 0.0)
    return _Groups(np.tile(record.rows, 2), record.samples.ravel(), transformed, gain, cost)


def _places(places: Places, lab: Floats, is_exact: bool) -> _Groups:
    record, sizes, own = places.record, places.sizes, places.of_row
    lands = places.place_at(record.rows, lab)
    cost = _NOMINAL_MATCH * (np.bincount(own, lands == own) == 0)
    transformed, gain = np.full(len(sizes), -1), np.zeros(len(sizes))
    usual = pd.Series(sizes[own]).groupby(record.experiment).transform("median").to_numpy()
    is_small = np.bincount(own, sizes[own] <= _UNDERSIZED * usual) > 0
    gain[
        is_small & (cost > 0) & is_exact
    ] = -_NOMINAL_MATCH  # Unless it lands: the move leaves it alone.
    is_shared = record.uses > 1
    regains = (is_shared & (record.sample_at(lab) >= 0) & (lab != record.lab).any(axis=2)).any(0)
    stays, padded = np.mean(np.diff(own) == 0), np.r_[own, -1]
    for place in np.unique(own[(lands >= 0) & (lands != own) & is_exact]).tolist():
        rows = places.rows[place]
        targets, votes = np.unique(lands[rows], return_counts=True)
        target = int(targets[votes.argmax()])
        if target in (-1, place) or 2 * votes.max() <= len(rows):
            continue
        transformed[place] = target
        others = sizes[own[record.experiment == record.experiment[rows[0]]]]
        above, below = padded[[rows[0] - 1, rows[-1] + 1]] == target
        if is_small[place] or (above and below):
            # The chances of landing on a place, of being so small, and of standing beside it.
            gain[place] = -np.log(min((1 / others).sum() * (RADIUS / SPAN) ** 2, 1))
            gain[place] -= np.log(np.mean(others <= len(rows)))
            gain[place] += (int(above) + below) * np.log(
                max(stays * len(others) / sizes[target], 1)
            )
            gain[place] += _NOMINAL_MATCH * regains[rows].any()
    return _Groups(record.rows, own, transformed, gain, cost)


def _blocks(places: Places, transform: Transform) -> Iterator[Run]:
    record, typed = places.record, places.record.typed
    rows, lab = np.flatnonzero((typed.space == transform.space) & ~record.coded), record.lab.copy()
    for side in (0, 1):
        lab[side, rows] = np.nan_to_num(
            typed.to_lab(rows, transform.undo(typed.values[side, rows]))
        )
    groups = _samples(record, lab, transform.is_exact), _places(places, lab, transform.is_exact)
    needed = evidence_needed(2 * len(record)) + 2 * (not transform.is_exact)
    if sum(each.gain.clip(min=0).sum() for each in groups) <= needed:
        return
    starts, stops = (
        np.unique(np.concatenate(each)) for each in zip(*(k.ends() for k in groups), strict=True)
    )
    # dv tells which of two mirror images is the wrong one. A centre's pairs are not independent.
    of_dv = np.r_[0, np.cumsum(np.clip(0.3 * record.gain_from_colours(record.rows, lab), -1, 1))]
    for start in starts[:: len(starts) // _MOST_ENDS + 1].tolist():
        # Of a larger block, it is the rest that moved.
        later = stops[(stops >= start + FEWEST_ROWS) & (stops <= start + len(record) // 2)]
        for stop in later[:: len(later) // _MOST_ENDS + 1].tolist():
            if (evidence := sum(each.evidence(start, stop) for each in groups)) > needed:
                shorter = -np.log(stop - start) / 2
                yield Run(start, stop, evidence - needed + of_dv[stop] - of_dv[start] + shorter)


def check_blocks(context: Context) -> Outcome:
    record, outcome = context.record, Outcome()
    if not FEWEST_ROWS < len(record) <= _MOST_ROWS:
        return outcome
    spaces = np.unique(record.typed.space).tolist()
    # A change of scale shows in ΔE, and needs no such search.
    transforms = [
        transform
        for space in spaces
        for transform in transforms_in(space)
        if transform.kind != "other_scale"
    ]
    transforms += changes_of_white() if LAB in spaces else ()
    for transform in transforms:
        blocks = list(_blocks(context.places, transform))
        if not blocks:
            continue
        # Any other block is the mirror image of the best: where a centre is cut in two, either
        # part may be the one that moved.
        best = max(blocks, key=lambda block: block.evidence)
        if strongest_apart([best], context.in_runs):
            proposals = (
                proposal
                for row in best.rows.tolist()
                for side, values in enumerate(transform.undo(record.typed.values[:, row]))
                for proposal in record.proposals(
                    row, side, values, f"In these rows, {transform.mistake}."
                )
            )
            cause = f"{transform.mistake} in both samples"
            grounds = "With that corrected, they lie at the colour centres of other rows."
            warn_of_run(context, outcome, transform.kind, best, cause, grounds, proposals)
    return outcome


BLOCKS = Check(
    "A block with columns swapped, a sign lost or another white in both samples.",
    check_blocks,
    Stage.RUNS,
    kinds=OF_RECORD,
)


# --- A block of rows whose ΔV and ΔE disagree, because of one mistake in their columns.

_DV = 6
"""A row is seven cells: the three values of each sample, then dv."""
_ODD_SD, _AROUND_ODD_ROWS = 2.5, 30
"""Changes are tried only about clusters of odd rows, which keeps large tables quick."""


class _Rewrite(NamedTuple):
    kind: str
    cause: str
    undo: Callable[[Floats], Floats]


def _moved(transform: Transform, sides: tuple[int, ...], cells: Floats) -> Floats:
    cells = cells.copy()
    for side in sides:
        cells[:, 3 * side : 3 * side + 3] = transform.undo(cells[:, 3 * side : 3 * side + 3])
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
    for transform in transforms_in(space):
        for sides, whose in (((1,), "sample 2"), ((0,), "sample 1"), ((0, 1), "both samples")):
            if len(sides) == 1 or not transform.keeps_lightness:  # Else dE hardly changes.
                yield _Rewrite(
                    transform.kind,
                    f"{transform.mistake} in {whose}",
                    partial(_moved, transform, sides),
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


def _rewritten_blocks(context: Context, rows: Integers) -> Iterator[tuple[Run, _Rewrite]]:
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


def check_columns(context: Context) -> Outcome:
    record, outcome = context.record, Outcome()
    candidates = [each for rows in _stretches(record) for each in _rewritten_blocks(context, rows)]
    for k in strongest_apart([block for block, _ in candidates], context.in_runs):
        block, rewrite = candidates[k]
        old, names = _cells(record, block.rows), _names(record.typed.space[block.start])
        new, evidence = rewrite.undo(old), f"In these rows, {rewrite.cause}."
        proposals = (
            Proposal(block.start + line, names[cell], old[line, cell], new[line, cell], evidence)
            for line, cell in np.argwhere(new != old).tolist()
        )
        grounds = "The colours disagree with ΔV, and agree once that is corrected."
        warn_of_run(context, outcome, rewrite.kind, block, rewrite.cause, grounds, proposals)
    return outcome


COLUMNS = Check(
    "A block in which one sample's columns are swapped or mistyped.",
    check_columns,
    Stage.RUNS,
    kinds=OF_RECORD,
)


# --- A block of rows whose ΔV is a power of ten away from the rest of its experiment.
#
# A smaller factor could be a real effect, and is left to the ``scale`` check.

_FACTORS = (10, 100, 1000, 0.1, 0.01, 0.001)
_NEAR_THE_FACTOR = 1.6


def check_units(context: Context) -> Outcome:
    record, dv, outcome = context.record, context.data.dv, Outcome()
    if not context.dv_is_usable:
        return outcome
    needed = evidence_needed(len(record) * len(_FACTORS))
    candidates: list[tuple[Run, float]] = []
    for factor in _FACTORS:
        undone = record.regression.log_dv(record.rows, dv / factor) - record.expected.mean
        # Where the step itself is overlong, it is a colour that is wrong.
        undone[record.size_score > 3] = np.nan
        change = Undoing(record.residual, undone, record.expected.sd, may_be_real=False)
        for block in convincing_runs(record, change, record.rows, context.known, needed):
            seen = np.median(dv[block.rows]) / max(np.median(record.expected_dv[block.rows]), 1e-9)
            if 1 / _NEAR_THE_FACTOR < seen / factor < _NEAR_THE_FACTOR:
                candidates.append((block, factor))

    for k in strongest_apart([block for block, _ in candidates], context.in_runs):
        block, factor = candidates[k]
        cause = "ΔV may be in other units"
        grounds = f"It is about {factor:g} times that of similar pairs in other rows."
        proposals = (Proposal(row, "dv", dv[row], dv[row] / factor, grounds) for row in block.rows)
        warn_of_run(context, outcome, "other_scale", block, cause, grounds, proposals, factor)
    return outcome


UNITS = Check("A block of rows whose ΔV is in other units.", check_units, Stage.RUNS)
