"""A dv copied down over a run of rows by mistake, as a spreadsheet's fill handle does."""

import numpy as np

from ...core.types import Integers, Mask
from ..records.real_effects import CLEARLY
from ..records.record import Record
from ..records.runs import FEWEST_ROWS, Run, evidence_needed
from .base import Check, Context, Outcome, Stage
from .findings import warn_of_run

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


def run(context: Context) -> Outcome:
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
                cause = "dv may have been filled down by mistake"
                grounds = (
                    f"It {how} the value above, {dv[start - 1]:g}, though the pairs differ. "
                    "Restore the values from the source."
                )
                warn_of_run(context, outcome, "filled_down", filled, cause, grounds, ())
    return outcome


CHECK = Check("A dv filled down over a run of rows.", run, Stage.RUNS)
