"""The checks of single values: gross errors, typing errors, wrong samples and a dv that is none."""

import numpy as np

from ...core.types import Integers
from ...core.wording import listed, plural, show_lab
from ..dataset import KINDS, OF_RECORD
from ..errors import Evidence
from ..models.record import Record
from ..models.retyping import CAUSES
from ..models.transforms import y_corrected_alone
from ..models.typing_errors import MOST_ROWS, TypingError
from ..results.corrections import Proposal
from .base import Check, Context, Outcome, Stage, findings

# --- Missing-value codes, and pairs whose dv and colours cannot both be right.

_WORTH_A_NOTICE = 4.0
"""A factor on dv, beyond any misfit of a formula in the published sets."""


def weigh_gross(context: Context) -> Evidence:
    return context.evidence_of_own_cells(context.is_predicted)


def _code_message(record: Record, row: int) -> str:
    cells = [
        (record.typed.column(row, side, axis), record.typed.values[side, row, axis])
        for side, axis in np.argwhere(record.coded_colours[:, row]).tolist()
    ]
    if record.coded_dv[row]:
        cells.append(("dv", record.data.dv[row]))
    values = [f"{record.data.place(row, column).in_words} is {value:g}" for column, value in cells]
    return (
        f"The value of {', and '.join(values)}, which is a code for a missing value, not a "
        "measurement. Put in the real value, or remove the row."
    )


def _disagreement(record: Record, row: int) -> str:
    difference = f"CIEDE2000 difference is {record.de[row]:.3g}"
    if np.ptp(record.data.dv) == 0:
        return f"Its {difference}, where the others' median is {np.median(record.de):.2g}."
    return (
        f"Its ΔV is {record.data.dv[row]:.3g} and its {difference}, for which the other pairs give "
        f"a ΔV near {record.expected_dv[row]:.3g}."
    )


def _cause(context: Context, row: int) -> str:
    data, mistake = context.data, context.typing_errors.own.get(row)
    if context.in_runs[row]:
        return "It lies among the rows that a warning names, which is the likely cause."
    if mistake and mistake.cause:
        cause = f"Most likely {data.change_in_words(row, *mistake[:3])}: {CAUSES[mistake.cause]}."
        return cause + " Another typing error would also explain it." * mistake.has_rival
    if (side := y_corrected_alone(context.record, row)) is not None:
        return (
            f"The X and Z of sample {side + 1} seem to have been worked out from another Y, as "
            "when a misprinted Y is corrected alone."
        )
    if "sample_1" in data.table:
        return "Check that it names the right samples, and then its values."
    if data.kind != "pairs":
        return "Check its values against the source."
    return f"Check {data.place(row, 'dv').in_words}, and then the colours, against the source."


def _notice_of_many(context: Context, rows: Integers) -> list[str]:
    """Pairs that are kept because others agree with them may all share one mistake."""
    record = context.record
    dv, expected = record.data.dv[rows], record.expected_dv[rows]
    is_far = np.maximum(dv, expected) > _WORTH_A_NOTICE * np.minimum(dv, expected)
    rows = rows[is_far & (dv > 0) & context.peers.share_it[rows]]
    if not len(rows):
        return []
    return [
        f"The ΔV of {listed(record.data.describe(rows), 3)} is far from what the rest of the table "
        "gives. Other pairs depart in the same way, so this may be a real effect, and they are "
        "kept. If they are on another scale, make them a subset; otherwise check them."
    ]


def check_gross(context: Context) -> Outcome:
    data, record, decision = context.data, context.record, context.decision
    errors, flagged = decision.errors_of("gross"), decision.flagged_by("gross")
    flagged = flagged[~context.in_runs[flagged]]
    kinds, messages = [], []
    for row in errors.tolist():
        kinds.append("missing_value_code" if record.coded[row] else "gross_error")
        if record.coded[row]:
            messages.append(_code_message(record, row))
        else:
            messages.append(f"{_disagreement(record, row)} {_cause(context, row)}")
    possible = [f"{_disagreement(record, row)} It may be wrong." for row in flagged]
    expected = record.expected_dv
    return Outcome(
        [
            findings(data, kinds, "error", messages, rows=errors, value=expected[errors]),
            findings(data, "suspect", "note", possible, rows=flagged, value=expected[flagged]),
        ],
        notices=_notice_of_many(context, flagged) if data.kind == "pairs" else [],
    )


GROSS = Check(
    "Missing-value codes and gross typing errors, in a table of any size.",
    check_gross,
    Stage.RECORDS,
    KINDS,
    weigh_gross,
)


# --- For an error or a flagged pair, the one typing error that would explain it.


def _explanations(context: Context) -> dict[int, TypingError]:
    typing_errors, decision = context.typing_errors, context.decision
    # A flagged pair is offered a change only where a typing error is likelier than not.
    evidence = np.maximum(typing_errors.in_own_cells, typing_errors.in_shared_samples)
    wanted = context.gross.errors | decision.errors | (evidence > np.log(len(evidence)))
    for exact_check in ("arithmetic", "judgements", "strays"):
        wanted[decision.errors_of(exact_check)] = False
    best = {}
    for row in np.flatnonzero(wanted & ~context.in_runs).tolist():
        is_shared = typing_errors.in_shared_samples[row] > min(
            typing_errors.in_own_cells[row], np.log(len(wanted))
        )
        mistake = typing_errors.shared.get(row) if is_shared else typing_errors.own.get(row)
        if mistake and mistake.cause:
            best[row] = mistake
    return best


def check_typing_errors(context: Context) -> Outcome:
    if not context.dv_is_usable:
        return Outcome()
    typing_errors, messages, proposals = _explanations(context), [], []
    for row, mistake in typing_errors.items():
        cause = CAUSES[mistake.cause]
        if mistake.share < 0.5:
            cause += ", though other typing errors would do nearly as well"
        change = context.data.change_in_words(row, *mistake[:3])
        messages.append(
            f"One typing error would explain it: {change}. That is {cause}. Nothing was changed: "
            "check it against the source."
        )
        evidence = f"The pair then agrees with the others. The likely cause: {cause}."
        proposals.append(Proposal(row, mistake.column, mistake.old, mistake.new, evidence))
    offers = findings(
        context.data,
        [mistake.cause for mistake in typing_errors.values()],
        "note",
        messages,
        rows=list(typing_errors),
        value=[mistake.new for mistake in typing_errors.values()],
    )
    warnings = []
    if context.decision.errors.sum() > MOST_ROWS:
        warnings.append(f"Corrections were sought for the {MOST_ROWS:,} most unusual pairs only.")
    return Outcome([offers], proposals, warnings=warnings)


TYPING_ERRORS = Check(
    "The one typing error that would explain a flagged pair.", check_typing_errors, kinds=OF_RECORD
)


# --- One wrong sample, which spoils every pair that it is in.


def weigh_samples(context: Context) -> Evidence | None:
    """Similar pairs hold the same sample, so they cannot excuse it; a real effect is its rival."""
    if not context.dv_is_usable:
        return None
    return Evidence(context.typing_errors.in_shared_samples, context.is_predicted)


def _message(context: Context, row: int) -> str:
    data, record, mistake = context.data, context.record, context.typing_errors.shared[row]
    holders = np.flatnonzero((record.samples == record.samples[mistake.side, row]).any(axis=0))
    if mistake.cause:
        cause = f"Most likely {data.change_in_words(row, *mistake[:3])}: {CAUSES[mistake.cause]}."
    else:
        cause = (
            f"They would fit if its {mistake.column} were about {mistake.new:.3g} in place of "
            f"{mistake.old:.4g}. It may have been mistyped, mismeasured or mixed up with another."
        )
    return (
        f"The sample {show_lab(record.lab[mistake.side, row])} is in "
        f"{plural(len(holders), 'pair')}, which disagree with the other data. {cause}"
    )


def check_samples(context: Context) -> Outcome:
    outcome, decision = Outcome(), context.decision
    flagged = decision.flagged_by("samples")
    for severity, rows in (
        ("error", decision.errors_of("samples")),
        ("warning", flagged[~context.in_runs[flagged]]),
    ):
        typing_errors = [context.typing_errors.shared[row] for row in rows.tolist()]
        # The pairs of one sample share one message, which names the cell of the first.
        samples = context.record.samples[[mistake.side for mistake in typing_errors], rows].tolist()
        firsts = dict(zip(samples[::-1], rows[::-1].tolist(), strict=True))
        messages = {sample: _message(context, row) for sample, row in firsts.items()}
        outcome.findings.append(
            findings(
                context.data,
                "spoilt_sample",
                severity,
                [messages[sample] for sample in samples],
                rows=rows,
                value=[mistake.side + 1 for mistake in typing_errors],
            )
        )
    return outcome


SAMPLES = Check(
    "One wrong sample that affects every pair that it is in.",
    check_samples,
    Stage.RECORDS,
    OF_RECORD,
    weigh_samples,
)


# --- A dv that is no difference: one that falls with ΔE, is unrelated, binary, constant or offset.


def check_meaning(context: Context) -> Outcome:
    return Outcome(
        [
            findings(
                context.data,
                misfit.kind,
                "note" if misfit.kind == "dv_constant" else "warning",
                [misfit.message],
                subset=misfit.subset,
                value=misfit.value,
            )
            for misfit in context.misfits
        ]
    )


MEANING = Check("Whether the column dv holds visual differences.", check_meaning, Stage.RECORDS)
