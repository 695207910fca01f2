"""The checks for a column that was shifted, or filled down, over a run of rows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.schema import ORIGIN, floats
from ...core.types import Integers, Mask
from ...core.wording import plural
from ..dataset import OF_RECORD
from ..models.meaning import rank_correlation
from ..models.record import Record
from ..models.runs import (
    CLEARLY,
    FEWEST_ROWS,
    SHIFTS,
    Run,
    Undoing,
    convincing_runs,
    evidence_needed,
    shifted,
    strongest_apart,
)
from ..results.corrections import Proposal
from .base import Check, Context, Outcome, Stage, warn_of_run

# --- A dv column, or one sample's columns, shifted against the rest over a run of rows.

_FEWEST_PAIRS, _REPEATED_BY_DESIGN = 12, 0.2
_MORE_FOR_DECISIONS = 2.0
"""Log odds. With only two values, a run often fits the next rows by chance."""
_DV_IS_LIKELIER = 2.0
"""Under one standard, a shifted sample looks like a dv shifted the other way."""


class _Shift(NamedTuple):
    side: int | None
    """The sample that was shifted, or None for dv."""
    shift: int
    """Each row's own value stands so many rows further down."""
    run: Run


def _of_dv(context: Context, shift: int) -> Iterator[Undoing]:
    """By each model of dv that there is. The local one is sharper, but a run can mislead it."""
    record, dv = context.record, context.data.dv
    if context.data.kind == "decisions":
        if model := context.rejection:
            share = np.divide(*floats(record.data.table, ("different", "trials")).clip([0, 1]).T)
            given = share - model.probability
            sd = np.full(len(dv), np.sqrt(np.mean(given**2)) + 1e-9)
            undone = shifted(share, shift) - model.probability
            yield Undoing(given, undone, sd, shift=shift, log_density_alone=0 * sd)
        return
    records = [record]
    if rank_correlation(record.de, np.roll(dv, -shift)) > rank_correlation(record.de, dv) + 0.1:
        # Most of the column is shifted, and has spoilt the regression.
        records.append(record.with_dv(np.roll(dv, -shift)))
    for each in records:
        regression, rows, (_, mean, sd) = each.regression, each.rows, each.expected
        given, undone = (regression.log_dv(rows, k) for k in (dv, shifted(dv, shift)))
        alone = regression.log_density_alone(rows, given)
        yield Undoing(given - mean, undone - mean, sd, 0, shift, alone)
        if each is record and (local := context.prediction):
            mean = regression.log_dv(rows, local.expected_dv)
            sharper = sd * min(np.quantile(np.abs(given - mean) / sd, 0.8) / 1.28, 1) + 1e-3
            change = Undoing(given - mean, undone - mean, sharper, 0, shift, alone)
            # Where the next row is a pair's most similar, the model has seen the shifted value.
            if change.gains.mean() < -1:
                yield change


def _of_sample(record: Record, side: int, shift: int) -> Undoing:
    lab = record.lab.copy()
    lab[side] = np.roll(lab[side], -shift, axis=0)
    change = Undoing.of_colours(record, record.rows, lab, record.data.dv)
    undone = change.undone + shifted(np.zeros(len(record)), shift)
    return replace(change, undone=undone, shift=shift)


def _shifts(context: Context) -> Iterator[_Shift]:
    record, known = context.record, context.known
    needed = evidence_needed(len(record) * len(SHIFTS))
    if record.data.kind == "decisions":
        needed += _MORE_FOR_DECISIONS
    for shift in SHIFTS:
        for change in _of_dv(context, shift):
            for run in convincing_runs(record, change, record.rows, known, needed):
                yield _Shift(
                    None,
                    shift,
                    run._replace(evidence=run.evidence + _DV_IS_LIKELIER),
                )
        # Without a dv, only the column of decisions can show a shift.
        for side in (0, 1) if record.data.kind != "decisions" else ():
            change = _of_sample(record, side, shift)
            for run in convincing_runs(record, change, record.rows, known, needed + 1):
                yield _Shift(side, shift, run)


def _proposals(record: Record, shift: _Shift, evidence: str) -> Iterator[Proposal]:
    """For the rows whose own value is still in the run. That of the last is lost."""
    dv, run = record.data.dv, shift.run
    for row in run.rows.tolist():
        if not run.start <= (source := row + shift.shift) < run.stop:
            continue
        if shift.side is None:
            yield Proposal(row, "dv", dv[row], dv[source], evidence)
        else:
            values = record.typed.values[shift.side, source]
            yield from record.proposals(row, shift.side, values, evidence)


def _is_of_a_panel(record: Record) -> bool:
    """Several decisions on one lot stand together. They agree, so a run fits by chance."""
    origins = record.data.table.filter(ORIGIN)
    shares_a_row = not origins.empty and origins.duplicated().any()
    repeats_the_lot = (np.diff(record.samples) == 0).all(axis=0)
    return bool(shares_a_row or repeats_the_lot.mean() > _REPEATED_BY_DESIGN)


def check_shifts(context: Context) -> Outcome:
    record, outcome = context.record, Outcome()
    if len(record) < _FEWEST_PAIRS:
        return outcome
    if context.data.kind == "decisions" and _is_of_a_panel(record):
        return outcome
    candidates = list(_shifts(context))
    for k in strongest_apart([shift.run for shift in candidates], context.in_runs):
        shift = candidates[k]
        if shift.side is None:
            is_dv = record.data.kind != "decisions"
            kind, what = "slid_dv", "the dv column" if is_dv else "the column of decisions"
        else:
            kind, what = "slid_sample", f"the columns of sample {shift.side + 1}"
        way, back = ("down", "above") if shift.shift > 0 else ("up", "below")
        distance = plural(abs(shift.shift), "row")
        cause = f"{what} may be shifted {way} by {distance}"
        grounds = f"The values fit the pairs {distance} {back} them far better than their own."
        proposals = _proposals(record, shift, f"In these rows, {cause}.")
        warn_of_run(context, outcome, kind, shift.run, cause, grounds, proposals, shift.shift)
    return outcome


SHIFTED_ROWS = Check(
    "A dv column, or one sample's columns, shifted over a run of rows.",
    check_shifts,
    Stage.RUNS,
    kinds=OF_RECORD,
)


# --- A dv copied down over a run of rows by mistake, as a spreadsheet's fill handle does.

_MOST_RUNS = 200
_RARER = 100
"""Neighbouring rows are often alike, and so repeat a coarse value more often than chance says."""


def _is_a_mistake(record: Record, rows: Integers, repeats: Mask, step: int) -> bool:
    dv, others = record.data.dv, record.experiment == record.experiment[rows[0]]
    others[rows[0] - 1 : rows[-1] + 1] = False
    if others.sum() < len(rows):
        return False
    # Sorted tables, coarse scales and designs with a few levels repeat values elsewhere too.
    by_habit = (repeats[others].sum() + 0.5) / others.sum()
    by_value = np.isin(dv[others], dv[rows]).mean()
    surprise = -len(rows) * np.log(min(max(by_habit, by_value), 1))
    rises = np.diff(dv[others])
    is_sorted = min((rises > 0).mean(), (rises < 0).mean()) < 0.1
    # Pairs that were chosen to look alike fit their one dv as well as any others fit theirs.
    misfit = np.sqrt(np.mean(record.z[rows] ** 2))
    is_real = is_sorted or (misfit < CLEARLY and len(rows) > 4 * FEWEST_ROWS)
    return bool(
        surprise > evidence_needed(_RARER * len(record)) and not is_real and (step or misfit > 1)
    )


def check_filled(context: Context) -> Outcome:
    record, dv, outcome = context.record, context.data.dv, Outcome()
    if not context.dv_is_usable:
        return outcome
    is_new_pair = np.r_[True, (np.diff(np.sort(record.samples, axis=0)) != 0).any(axis=0)]
    # The handle counts upwards by 1 when it is dragged with a key held.
    for step, how in ((0, "repeats"), (1, "counts up by 1 from")):
        repeats = np.r_[False, np.abs(np.diff(dv) - step) < 1e-9] & ~record.coded & is_new_pair
        edges = np.flatnonzero(np.diff(np.r_[False, repeats, False])).reshape(-1, 2)
        for start, stop in edges[np.diff(edges).ravel() >= FEWEST_ROWS][:_MOST_RUNS].tolist():
            filled = Run(start, stop, 0)
            if _is_a_mistake(record, filled.rows, repeats, step):
                context.in_runs[filled.rows] = True
                cause = "ΔV may have been filled down by mistake"
                grounds = (
                    f"It {how} the value above, {dv[start - 1]:g}, though the pairs differ. "
                    "Restore the values from the source."
                )
                warn_of_run(context, outcome, "filled_down", filled, cause, grounds, ())
    return outcome


FILLED = Check("A ΔV filled down over a run of rows.", check_filled, Stage.RUNS)
