"""One wrong sample, which spoils every pair that it is in."""

import numpy as np

from ...core.wording import plural, show_lab
from ..errors import Evidence
from ..kinds import OF_RECORD
from ..records.retyping import CAUSES
from .base import Check, Context, Outcome, Stage
from .findings import findings


def weigh(context: Context) -> Evidence | None:
    """Similar pairs hold the same sample, so they cannot excuse it; a real effect is its rival."""
    if not context.dv_is_usable:
        return None
    return Evidence(context.slips.in_shared_samples, context.is_predicted)


def _message(context: Context, row: int) -> str:
    data, record, slip = context.data, context.record, context.slips.shared[row]
    holders = np.flatnonzero((record.samples == record.samples[slip.side, row]).any(axis=0))
    if slip.cause:
        cause = f"Most likely {data.change_in_words(row, *slip[:3])}: {CAUSES[slip.cause]}."
    else:
        cause = (
            f"They would fit if its {slip.column} were about {slip.new:.3g} in place of "
            f"{slip.old:.4g}. It may have been mistyped, mismeasured or mixed up with another."
        )
    return (
        f"The sample {show_lab(record.lab[slip.side, row])} stands in "
        f"{plural(len(holders), 'pair')}, which disagree with the other data. {cause}"
    )


def run(context: Context) -> Outcome:
    outcome, decision = Outcome(), context.decision
    flagged = decision.flagged_by("samples")
    for severity, rows in (
        ("error", decision.errors_of("samples")),
        ("warning", flagged[~context.in_runs[flagged]]),
    ):
        slips = [context.slips.shared[row] for row in rows.tolist()]
        # The pairs of one sample share one message, which names the cell of the first.
        samples = context.record.samples[[slip.side for slip in slips], rows].tolist()
        firsts = dict(zip(samples[::-1], rows[::-1].tolist(), strict=True))
        messages = {sample: _message(context, row) for sample, row in firsts.items()}
        outcome.findings.append(
            findings(
                context.data,
                "spoilt_sample",
                severity,
                [messages[sample] for sample in samples],
                rows=rows,
                value=[slip.side + 1 for slip in slips],
            )
        )
    return outcome


CHECK = Check(
    "One wrong sample that spoils every pair that it is in.", run, Stage.RECORDS, OF_RECORD, weigh
)
