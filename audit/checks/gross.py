"""Missing-value codes, and pairs whose dv and colours cannot both be right."""

import numpy as np

from ...core.types import Integers
from ...core.wording import listed
from ..errors import Evidence
from ..kinds import KINDS
from ..records.moves import y_corrected_alone
from ..records.record import Record
from ..records.retyping import CAUSES
from .base import Check, Context, Outcome, Stage
from .findings import findings

_WORTH_A_NOTICE = 4.0
"""A factor on dv, beyond any misfit of a formula in the published sets."""


def weigh(context: Context) -> Evidence:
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
        f"Its dv is {record.data.dv[row]:.3g} and its {difference}, for which the other pairs give "
        f"a dv near {record.expected_dv[row]:.3g}."
    )


def _cause(context: Context, row: int) -> str:
    data, slip = context.data, context.slips.own.get(row)
    if context.in_runs[row]:
        return "It lies among the rows that a warning names, which is the likely cause."
    if slip and slip.cause:
        return f"Most likely {data.change_in_words(row, *slip[:3])}: {CAUSES[slip.cause]}."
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
        f"The dv of {listed(record.data.describe(rows), 3)} is far from what the rest of the table "
        "gives. Other pairs depart in the same way, so this may be a real effect, and they are "
        "kept. If they are on another scale, make them a subset; otherwise check them."
    ]


def run(context: Context) -> Outcome:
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
    possible = [f"{_disagreement(record, row)} It may be wrong, and is kept." for row in flagged]
    expected = record.expected_dv
    return Outcome(
        [
            findings(data, kinds, "error", messages, rows=errors, value=expected[errors]),
            findings(data, "suspect", "note", possible, rows=flagged, value=expected[flagged]),
        ],
        notices=_notice_of_many(context, flagged) if data.kind == "pairs" else [],
    )


CHECK = Check(
    "Missing-value codes and gross typing errors, in a table of any size.",
    run,
    Stage.RECORDS,
    KINDS,
    weigh,
)
