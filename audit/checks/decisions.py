"""Pass/fail decisions that the other batches make very unlikely."""

import numpy as np
import pandas as pd

from ...colorimetry.grouping import centre_codes
from ...core.wording import plural
from ..errors import CERTAIN, Evidence
from ..models.rejection import FEWEST_ROWS
from .base import Check, Context, Outcome, Stage, findings

_UNLIKELY = 0.01
"""One decision can say little. Below this chance it is flagged, and kept."""
_LENIENT, _UNMISSABLE = 2.0, 4.0
"""Multiples of the limit: beyond the first a pass is lenient, and beyond the second it is wrong."""
_HABIT_COUNT = 3
"""A product with so many lenient passes has a looser limit, and they are no errors."""


def weigh_decisions(context: Context) -> Evidence | None:
    """Only a pass can be an error, for a batch may be rejected for a fault other than colour.

    A row counts as one decision, since its trials may be correlated. Dropping decisions that are
    merely unlikely would make the curve look steeper than it is.
    """
    if (model := context.rejection) is None:
        return None
    table = context.data.table
    passed = (model.rejected == 0) & (model.trials > 0)
    # Far from the limit the logit is taken to rise with ΔE itself, and not with its logarithm.
    log_ratio = np.log(0.5) + model.slope * (model.multiple_of_limit - 1)
    product = table.reindex(columns=["product"])["product"].astype("str").fillna("").to_numpy()
    lenient = pd.Series(passed & (model.multiple_of_limit > _LENIENT))
    is_habit = lenient.groupby([product, centre_codes(table)]).transform("sum") >= _HABIT_COUNT
    excused = is_habit.to_numpy() | (model.multiple_of_limit < _UNMISSABLE)
    return Evidence(np.where(passed, log_ratio, -CERTAIN), excused)


def check_decisions(context: Context) -> Outcome:
    data, model = context.data, context.rejection
    if model is None:
        message = (
            f"The decisions cannot be checked against one another: that needs {FEWEST_ROWS} rows, "
            "with both passes and fails."
        )
        return Outcome([findings(data, "too_few_pairs", "note", [message])], warnings=[message])
    probability, p_value = model.probability, model.p_value
    errors = context.decision.errors_of("decisions")
    unlikely = (p_value < _UNLIKELY) & ~context.decision.errors & ~context.in_runs
    rows = np.union1d(errors, np.flatnonzero(unlikely))
    messages = []
    for row in rows.tolist():
        rejected, trials = int(model.rejected[row]), int(model.trials[row])
        decision = f"rejected in {rejected:,} of {plural(trials, 'trial')}"
        if trials == 1:
            decision = "rejected" if rejected else "accepted"
        messages.append(
            f"It was {decision}, at a CIEDE2000 difference of {context.record.de[row]:.3g}, where "
            f"similar lots are rejected with a probability of {probability[row]:.3f}. Check the "
            "decision and the colours, and whether it was judged for a fault other than colour."
        )
    severities = np.where(np.isin(rows, errors), "error", "warning").tolist()
    return Outcome(
        [
            findings(
                data, "unlikely_decision", severities, messages, rows=rows, value=probability[rows]
            )
        ],
        columns={
            "p_fail": probability,
            # The other decision would have been flagged.
            "checkable": np.minimum(probability, 1 - probability) ** model.trials < _UNLIKELY,
        },
    )


DECISIONS = Check(
    "Decisions that similar lots make very unlikely.",
    check_decisions,
    Stage.RECORDS,
    ("decisions",),
    weigh_decisions,
)
