"""A dv column, or one sample's columns, shifted against the rest over a run of rows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.schema import floats
from ...core.wording import plural
from ..kinds import OF_RECORD
from ..records.meaning import rank_correlation
from ..records.record import Record
from ..records.runs import (
    SHIFTS,
    Run,
    Undoing,
    convincing_runs,
    evidence_needed,
    shifted,
    strongest_apart,
)
from ..results.corrections import Proposal
from .base import Check, Context, Outcome, Stage
from .findings import warn_of_run

_FEWEST_PAIRS = 12
_DV_IS_LIKELIER = 2.0
"""Under one standard, a shifted sample looks like a dv shifted the other way."""


class _Slide(NamedTuple):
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


def _slides(context: Context) -> Iterator[_Slide]:
    record, known = context.record, context.known
    needed = evidence_needed(len(record) * len(SHIFTS))
    for shift in SHIFTS:
        for change in _of_dv(context, shift):
            for run in convincing_runs(record, change, record.rows, known, needed):
                yield _Slide(None, shift, run._replace(evidence=run.evidence + _DV_IS_LIKELIER))
        # Without a dv, only the column of decisions can show a shift.
        for side in (0, 1) if record.data.kind != "decisions" else ():
            change = _of_sample(record, side, shift)
            for run in convincing_runs(record, change, record.rows, known, needed + 1):
                yield _Slide(side, shift, run)


def _proposals(record: Record, slide: _Slide, evidence: str) -> Iterator[Proposal]:
    """For the rows whose own value is still in the run. That of the last is lost."""
    dv, run = record.data.dv, slide.run
    for row in run.rows.tolist():
        if not run.start <= (source := row + slide.shift) < run.stop:
            continue
        if slide.side is None:
            yield Proposal(row, "dv", dv[row], dv[source], evidence)
        else:
            values = record.typed.values[slide.side, source]
            yield from record.proposals(row, slide.side, values, evidence)


def run(context: Context) -> Outcome:
    record, outcome = context.record, Outcome()
    if len(record) < _FEWEST_PAIRS:
        return outcome
    candidates = list(_slides(context))
    for k in strongest_apart([slide.run for slide in candidates], context.in_runs):
        slide = candidates[k]
        if slide.side is None:
            is_dv = record.data.kind != "decisions"
            kind, what = "slid_dv", "the dv column" if is_dv else "the column of decisions"
        else:
            kind, what = "slid_sample", f"the columns of sample {slide.side + 1}"
        way, back = ("down", "above") if slide.shift > 0 else ("up", "below")
        distance = plural(abs(slide.shift), "row")
        cause = f"{what} may be shifted {way} by {distance}"
        grounds = f"The values fit the pairs {distance} {back} them far better than their own."
        proposals = _proposals(record, slide, f"In these rows, {cause}.")
        warn_of_run(context, outcome, kind, slide.run, cause, grounds, proposals, slide.shift)
    return outcome


CHECK = Check(
    "A dv column, or one sample's columns, shifted over a run of rows.",
    run,
    Stage.RUNS,
    kinds=OF_RECORD,
)
