"""A file that disagrees with itself: its own ΔE, ΔL*, C*, h, XYZ or CIELAB against its colours."""

from typing import NamedTuple

import numpy as np

from ...core.naming import option
from ...core.types import Integers
from ...core.wording import plural, sentence_list
from ..errors import CERTAIN, Evidence
from ..records.derived import Derived, derived_columns
from ..records.reconciling import Reconciling, reconcile
from ..records.retyping import digit_changes, retypings
from ..records.typed import XYY, XYZ, decimals_of
from ..results.corrections import Proposal
from .base import Check, Context, Outcome, Stage
from .findings import findings

_BEYOND_ROUNDING = 2.2
"""In tolerances. Digits that were cut off, not rounded, can reach 2."""
_MOST_RECONCILED = 100
_FEW_ROWS, _FEW_OF_ALL, _GROSSLY = 3, 0.05, 0.25
"""Where more rows than this differ a little, the column was made by a variant of the formula."""
_SPOILS_THE_PAIR = -2.0
_CLEAR_LEAD = 1.0


def _differing(each: Derived) -> Integers:
    values = each.record.typed.values
    gap = each.gap(each.rows, values[:, each.rows])
    # A column of targets, or of another instrument's values, is near ours without being exact.
    usual = max(each.rounding, 2 * float(np.quantile(np.nan_to_num(gap), 0.8)))
    beyond = ~(gap <= _BEYOND_ROUNDING * usual)
    rows, gap = each.rows[beyond], gap[beyond]
    if len(rows):
        beyond = ~(gap <= _BEYOND_ROUNDING * each.tolerance(rows, values[:, rows]))
        rows, gap = rows[beyond], gap[beyond]
    if len(rows) > max(_FEW_ROWS, _FEW_OF_ALL * len(each.rows)):
        scale = np.median(np.abs(each.given[each.rows] - np.median(each.given[each.rows])))
        rows = rows[~(gap <= _GROSSLY * np.minimum(np.abs(each.given[rows]), 4 * scale))]
    return rows


def _recognised(context: Context, derived: list[Derived], differing: list[Integers]) -> Outcome:
    outcome = Outcome()
    for each, rows in zip(derived, differing, strict=True):
        made = each.quantity.title + (f" under the white {each.white}" if each.white else "")
        agreement = f"{plural(len(rows), 'row')} differ" if len(rows) else "no row differs"
        message = f"The column '{each.column}' is {made}. Beyond rounding, {agreement}."
        severity = "note"
        if each.white and each.record.typed.space[each.rows[0]] in (XYZ, XYY):
            severity = "warning"
            message += (
                f" The colours were read under another white: try {option('white', each.white)}."
            )
        outcome.findings.append(
            findings(context.data, "derived_column", severity, [message], value=len(rows))
        )
    return outcome


def _is_own_slip(each: Derived, row: int) -> bool:
    """Whether a slip in typing the derived value would give it."""
    rows, values = np.array([row]), each.record.typed.values[:, [row]]
    given, decimals = float(each.given[row]), decimals_of(each.given[each.rows])
    meant = np.array([slip.value for slip in (*retypings(given), *digit_changes(given, decimals))])
    return bool(
        (np.abs(meant - each.recomputed(rows, values)) <= each.tolerance(rows, values)).any()
    )


def _blames_the_column(
    context: Context, row: int, off: list[Derived], agreeing: int, ways: list[Reconciling]
) -> bool:
    """The pair itself is then right, and is kept."""
    if context.gross.errors[row]:
        return False
    if context.data.corrected[row]:  # Its derived columns still follow the old value.
        return True
    if not ways:
        return len(off) == 1 and agreeing > 0
    if max(way.gain for way in ways) < _SPOILS_THE_PAIR:
        return True
    return len(off) == 1 and not ways[0].is_typing_slip and _is_own_slip(off[0], row)


class _Contradiction(NamedTuple):
    is_of_the_pair: bool
    """Otherwise it is the derived column that is wrong."""
    message: str
    proposals: list[Proposal]


def _explain(
    context: Context, row: int, columns: list[Derived], off: list[Derived]
) -> _Contradiction:
    record, rows, data = columns[0].record, np.array([row]), context.data
    values = record.typed.values[:, rows]
    right = [
        round(float(each.recomputed(rows, values)[0]), decimals_of(each.given[each.rows]))
        for each in off
    ]
    clauses = [
        f"{data.place(row, each.column).in_words} is {each.given[row]:g} where its colours give "
        f"{value:g}"
        for each, value in zip(off, right, strict=True)
    ]
    message = f"The row disagrees with itself: {sentence_list(clauses[:3])}. "
    ways, proposals = reconcile(columns, row), []
    if _blames_the_column(context, row, off, len(columns) - len(off), ways):
        message += "The colours agree with dv, so it is probably that column which is wrong."
        for each, value in zip(off, right, strict=True):
            evidence = f"It is {each.quantity.title}, recomputed from the row's colours."
            proposals.append(Proposal(row, each.column, each.given[row], value, evidence))
        return _Contradiction(False, message, proposals)
    if not ways:
        return _Contradiction(True, f"{message}Check its colours against the source.", [])
    best = ways[0]
    rivals = [way for way in ways if way.log_weight > best.log_weight - _CLEAR_LEAD]
    cells = list(dict.fromkeys(record.typed.column(row, way.side, way.axis) for way in rivals))
    old = float(values[best.side, 0, best.axis])
    message += f"Most likely {data.change_in_words(row, cells[0], old, best.value)}."
    if len(cells) > 1:
        message += f" A change in {' or '.join(cells[1:])} would do as well."
    if len(cells) == 1 or best.is_typing_slip:
        evidence = f"The row then agrees with its own {sentence_list([k.column for k in off])}."
        proposals.append(Proposal(row, cells[0], old, best.value, evidence))
    return _Contradiction(True, message, proposals)


def _contradictions(context: Context) -> tuple[Outcome, dict[int, _Contradiction]]:
    """Where too many rows differ to trace each, the column is suspected, and not the pairs."""
    record = context.record
    derived = derived_columns(record)
    differing = [_differing(each) for each in derived]
    off: dict[int, list[Derived]] = {}
    for each, rows in zip(derived, differing, strict=True):
        for row in rows[~record.coded[rows]].tolist():
            off.setdefault(row, []).append(each)
    untraced = "The row disagrees with its own derived columns, as many others do."
    found = dict.fromkeys(sorted(off), _Contradiction(False, untraced, []))
    for row in found if len(off) <= _MOST_RECONCILED else ():
        columns = [each for each in derived if row in each.rows]
        found[row] = _explain(context, row, columns, off[row])
    return _recognised(context, derived, differing), found


def weigh(context: Context) -> Evidence:
    log_ratio = np.full(len(context.data), -CERTAIN)
    for row, each in context.once(_contradictions)[1].items():
        log_ratio[row] = CERTAIN if each.is_of_the_pair else -CERTAIN
    return Evidence(log_ratio)


def run(context: Context) -> Outcome:
    outcome, found = context.once(_contradictions)
    severities = ["error" if each.is_of_the_pair else "warning" for each in found.values()]
    messages = [each.message for each in found.values()]
    outcome.findings.append(
        findings(context.data, "disagrees_with_itself", severities, messages, rows=list(found))
    )
    outcome.proposals.extend(change for each in found.values() for change in each.proposals)
    return outcome


CHECK = Check(
    "A row that disagrees with its own dE, dL, C*, h, XYZ or CIELAB.",
    run,
    Stage.RECORDS,
    ("pairs", "decisions"),
    weigh,
)
