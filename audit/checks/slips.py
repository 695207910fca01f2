"""For an error or a flagged pair, the one typing error that would explain it."""

import numpy as np

from ..kinds import OF_RECORD
from ..records.retyping import CAUSES
from ..records.slips import MOST_ROWS, Slip
from ..results.corrections import Proposal
from .base import Check, Context, Outcome
from .findings import findings


def _explanations(context: Context) -> dict[int, Slip]:
    slips, decision = context.slips, context.decision
    # A flagged pair is offered a change only where a typing error is likelier than not.
    evidence = np.maximum(slips.in_own_cells, slips.in_shared_samples)
    wanted = context.gross.errors | decision.errors | (evidence > np.log(len(evidence)))
    for exact_check in ("arithmetic", "judgements", "strays"):
        wanted[decision.errors_of(exact_check)] = False
    best = {}
    for row in np.flatnonzero(wanted & ~context.in_runs).tolist():
        is_shared = slips.in_shared_samples[row] > min(slips.in_own_cells[row], np.log(len(wanted)))
        slip = slips.shared.get(row) if is_shared else slips.own.get(row)
        if slip and slip.cause:
            best[row] = slip
    return best


def run(context: Context) -> Outcome:
    if not context.dv_is_usable:
        return Outcome()
    slips, messages, proposals = _explanations(context), [], []
    for row, slip in slips.items():
        cause = CAUSES[slip.cause]
        if slip.share < 0.5:
            cause += ", though other typing errors would do nearly as well"
        change = context.data.change_in_words(row, *slip[:3])
        messages.append(
            f"One typing error would explain it: {change}. That is {cause}. Nothing was changed: "
            "check it against the source."
        )
        evidence = f"The pair then agrees with the others. It is {cause}."
        proposals.append(Proposal(row, slip.column, slip.old, slip.new, evidence))
    offers = findings(
        context.data,
        [slip.cause for slip in slips.values()],
        "note",
        messages,
        rows=list(slips),
        value=[slip.new for slip in slips.values()],
    )
    warnings = []
    if context.decision.errors.sum() > MOST_ROWS:
        warnings.append(f"Corrections were sought for the {MOST_ROWS:,} oddest pairs alone.")
    return Outcome([offers], proposals, warnings=warnings)


CHECK = Check("The one typing error that would explain a flagged pair.", run, kinds=OF_RECORD)
