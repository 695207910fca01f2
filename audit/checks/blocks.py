"""A block of rows in which both samples have columns swapped, a sign lost, or another white.

Such a block keeps its ΔE, and looks like new colour centres. What gives it away is that undoing the
move makes the table simpler: the block's samples become those of other rows, and the parts of a
centre at its two ends rejoin the rest. Parting a sample or a centre counts against it. The rival
explanation is a design whose centres mirror one another, as round a hue circle.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.types import Floats, Integers
from ..kinds import OF_RECORD
from ..records.moves import Move, changes_of_white, moves_in
from ..records.places import RADIUS, SPAN, Places
from ..records.record import SAME_DIGITS, Record
from ..records.runs import FEWEST_ROWS, Run, evidence_needed, strongest_apart
from ..records.typed import LAB
from .base import Check, Context, Outcome, Stage
from .findings import warn_of_run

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
    image: Integers
    """The other group on which the move would lay it, or -1."""
    gain: Floats
    """The log likelihood ratio for joining it to that one; negative for a fragment left alone."""
    cost: Floats
    """That against moving some of its rows, and not the rest."""

    def evidence(self, start: int, stop: int) -> float:
        count = len(self.image)
        inside = np.bincount(self.codes, (self.rows >= start) & (self.rows < stop), count)
        whole = inside == np.bincount(self.codes, minlength=count)
        # A group gains nothing from an image that moves along with it.
        joins = whole & (self.image >= 0) & (inside[self.image] == 0)
        # Groups that mirror others though no block explains it show that this is the design.
        mirrors = (self.image >= 0) & ~joins & ~joins[self.image]
        by_design = mirrors.sum() > max(joins.sum(), 2)
        gained = self.gain[joins].sum() * (not by_design) + self.gain[whole].clip(max=0).sum()
        return float(gained - self.cost[(inside > 0) & ~whole].sum())

    def ends(self) -> tuple[Integers, Integers]:
        """Where the groups that would gain begin, and where they stop."""
        rows = pd.Series(self.rows).groupby(self.codes)
        return rows.min().to_numpy()[self.gain > 0], rows.max().to_numpy()[self.gain > 0] + 1


def _samples(record: Record, lab: Floats, is_exact: bool) -> _Groups:
    moved = lab.reshape(-1, 3)[record.firsts]
    moves = np.linalg.norm(moved - record.colours, axis=1) > _LEAST_MOVE
    image = record.sample_at(moved, SAME_DIGITS if is_exact else _SAME_BUT_ROUNDING)
    image = np.where(moves & record.is_measured, image, -1)
    cost = moves * np.where(record.is_measured, _MEASURED_MATCH, _NOMINAL_MATCH)
    gain = np.where(image >= 0, _MEASURED_MATCH, 0.0)
    return _Groups(np.tile(record.rows, 2), record.samples.ravel(), image, gain, cost)


def _places(places: Places, lab: Floats, is_exact: bool) -> _Groups:
    record, sizes, own = places.record, places.sizes, places.of_row
    lands = places.place_at(record.rows, lab)
    cost = _NOMINAL_MATCH * (np.bincount(own, lands == own) == 0)
    image, gain = np.full(len(sizes), -1), np.zeros(len(sizes))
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
        homes, votes = np.unique(lands[rows], return_counts=True)
        home = int(homes[votes.argmax()])
        if home in (-1, place) or 2 * votes.max() <= len(rows):
            continue
        image[place] = home
        others = sizes[own[record.experiment == record.experiment[rows[0]]]]
        above, below = padded[[rows[0] - 1, rows[-1] + 1]] == home
        if is_small[place] or (above and below):
            # The chances of landing on a place, of being so small, and of standing beside it.
            gain[place] = -np.log(min((1 / others).sum() * (RADIUS / SPAN) ** 2, 1))
            gain[place] -= np.log(np.mean(others <= len(rows)))
            gain[place] += (int(above) + below) * np.log(max(stays * len(others) / sizes[home], 1))
            gain[place] += _NOMINAL_MATCH * regains[rows].any()
    return _Groups(record.rows, own, image, gain, cost)


def _blocks(places: Places, move: Move) -> Iterator[Run]:
    record, typed = places.record, places.record.typed
    rows, lab = np.flatnonzero((typed.space == move.space) & ~record.coded), record.lab.copy()
    for side in (0, 1):
        lab[side, rows] = np.nan_to_num(typed.to_lab(rows, move.undo(typed.values[side, rows])))
    groups = _samples(record, lab, move.is_exact), _places(places, lab, move.is_exact)
    needed = evidence_needed(2 * len(record)) + 2 * (not move.is_exact)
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


def run(context: Context) -> Outcome:
    record, outcome = context.record, Outcome()
    if not FEWEST_ROWS < len(record) <= _MOST_ROWS:
        return outcome
    spaces = np.unique(record.typed.space).tolist()
    # A change of scale shows in ΔE, and needs no such search.
    moves = [move for space in spaces for move in moves_in(space) if move.kind != "other_scale"]
    moves += changes_of_white() if LAB in spaces else ()
    for move in moves:
        blocks = list(_blocks(context.places, move))
        if not blocks:
            continue
        # Any other block is the mirror image of the best: where a centre is cut in two, either
        # part may be the one that moved.
        best = max(blocks, key=lambda block: block.evidence)
        if strongest_apart([best], context.in_runs):
            proposals = (
                proposal
                for row in best.rows.tolist()
                for side, values in enumerate(move.undo(record.typed.values[:, row]))
                for proposal in record.proposals(
                    row, side, values, f"In these rows, {move.mistake}."
                )
            )
            cause = f"{move.mistake} in both samples"
            grounds = "Once that is corrected, they rejoin the colour centres of other rows."
            warn_of_run(context, outcome, move.kind, best, cause, grounds, proposals)
    return outcome


CHECK = Check(
    "A block with columns swapped, a sign lost or another white in both samples.",
    run,
    Stage.RUNS,
    kinds=OF_RECORD,
)
