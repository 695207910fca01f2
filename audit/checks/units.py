"""A block of rows whose dv is a power of ten away from the rest of its experiment.

A smaller factor could be a real effect, and is left to the ``scale`` check.
"""

import numpy as np

from ..records.runs import Run, Undoing, convincing_runs, evidence_needed, strongest_apart
from ..results.corrections import Proposal
from .base import Check, Context, Outcome, Stage
from .findings import warn_of_run

_FACTORS = (10, 100, 1000, 0.1, 0.01, 0.001)
_NEAR_THE_FACTOR = 1.6


def run(context: Context) -> Outcome:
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
        cause = "dv may be in other units"
        grounds = f"It is about {factor:g} times that of similar pairs in other rows."
        proposals = (Proposal(row, "dv", dv[row], dv[row] / factor, grounds) for row in block.rows)
        warn_of_run(context, outcome, "other_scale", block, cause, grounds, proposals, factor)
    return outcome


CHECK = Check("A block of rows whose dv is in other units.", run, Stage.RUNS)
