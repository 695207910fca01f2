"""Mistyped judgements, and observers' columns that are shifted, reversed or copied."""

from collections.abc import Iterator

import numpy as np

from ...core.robust import student_two_sided_p
from ...core.schema import BY_OBSERVER
from ...core.types import Floats, Mask
from ..errors import CERTAIN, Evidence
from ..records.codes import spells_a_code
from ..records.faulty_columns import Fault, faulty_columns
from ..records.panel import Panel, PanelModel, fit_panel, row_means
from ..records.regression import LOG_DENSITY_OF_ANY_VALUE
from ..records.retyping import CAUSES, retypings_of_dv
from ..results.corrections import Proposal
from .base import Check, Context, Outcome, Stage
from .findings import findings, findings_of_rows

_MOST_COLUMNS = 200
"""Every column is set against every other. More are a crowd, each with few pairs."""
_FLAGS_BY_CHANCE = 0.1
"""A judgement is flagged where this share of correct panels would hold one as far out."""
_MOST_NAMED = 200


def _model(context: Context) -> PanelModel | None:
    if (panel := context.panel) is None or not context.dv_is_usable:
        return None
    row = int(panel.rows[:, 0].max())
    return fit_panel(panel, context.data.place(row, "dv", panel.judgement(0)).grades)


def weigh(context: Context) -> Evidence | None:
    """A mistyped judgement makes its pair an error only if it has put the pair's dv far out."""
    panel, model = context.panel, context.once(_model)
    if panel is None or model is None:
        return None
    cells = np.isfinite(model.residual)
    log_density = model.log_density(model.residual[cells], model.sd[cells])
    ratios = np.exp(np.minimum(LOG_DENSITY_OF_ANY_VALUE - log_density, CERTAIN))
    rows, count = panel.rows[cells], len(context.data)
    mean = np.bincount(rows, ratios, count) / np.maximum(np.bincount(rows, minlength=count), 1)
    excused = context.is_predicted | context.peers.excuse
    return Evidence(np.log(np.maximum(mean, np.exp(-CERTAIN))), excused)


def _report_cell(
    context: Context, panel: Panel, model: PanelModel, cell: tuple[int, int], outcome: Outcome
) -> None:
    data, row, given = context.data, int(panel.rows[cell]), float(panel.dv[cell])
    judgement = panel.judgement(cell[1])
    place = data.place(row, "dv", judgement)
    usual = place.as_written(float(model.usual[cell[0]]))
    message = (
        f"The judgement of {panel.name(cell[1])} is {place.as_written(given):.4g}, where the other "
        f"observers give about {usual:.3g}. "
    )
    meant = [] if spells_a_code(np.array(given)) else retypings_of_dv(given, place.grades)
    residuals = model.transform(np.array([each.value for each in meant])) - model.mean[cell]
    if len(meant) and np.abs(residuals).min() < 2.5 * model.sd[cell]:
        log_weights = np.log([each.weight for each in meant])
        best = meant[int((model.log_density(residuals, model.sd[cell]) + log_weights).argmax())]
        change = data.change_in_words(row, "dv", given, best.value, judgement)
        message += f"If it was mistyped, most likely {change}: {CAUSES[best.cause]}."
        evidence = f"The other observers give about {usual:.3g}. It is {CAUSES[best.cause]}."
        outcome.proposals.append(Proposal(row, "dv", given, best.value, evidence, judgement))
    else:
        message += f"Check {place.in_words} against the source."
        evidence = f"The other observers give about {usual:.3g}. Accept this to leave the cell out."
        outcome.proposals.append(Proposal(row, "dv", given, "", evidence, judgement))
    is_error = context.decision.errors[row]
    severity = "error" if is_error else "warning"
    outcome.findings.append(
        findings(data, "outlying_judgement", severity, [message], rows=row, value=given)
    )
    if not is_error and context.decision.log_odds[row] > -np.log(context.settings.fdr):
        outcome.notices.append(
            f"{message} It is still part of {data.describe(np.array([row]))[0]}."
        )


def _report_cells(context: Context, panel: Panel, faulty: Mask, outcome: Outcome) -> None:
    if (model := context.once(_model)) is None:
        return
    z = np.nan_to_num(np.abs(model.residual / model.sd))
    chance = student_two_sided_p(z, model.degrees_of_freedom) * np.isfinite(model.residual).sum()
    flagged = (chance < _FLAGS_BY_CHANCE) & ~faulty
    for row in context.decision.errors_of("judgements").tolist():
        flagged.flat[np.where(panel.rows == row, z, -1).argmax()] = True
    cells = np.argwhere(flagged)[np.argsort(-z[flagged], kind="stable")]
    for number, (pair, column) in enumerate(cells.tolist()):
        if number < _MOST_NAMED or context.decision.errors[panel.rows[pair, column]]:
            _report_cell(context, panel, model, (pair, column), outcome)


def _proposals(panel: Panel, fault: Fault, evidence: str) -> Iterator[Proposal]:
    """Put each judgement back, or where it is lost, leave the cell out."""
    meant = np.full(len(fault.pairs), np.nan) if fault.meant is None else fault.meant
    for pair, new in zip(fault.pairs.tolist(), meant.tolist(), strict=True):
        row, old = int(panel.rows[pair, fault.column]), float(panel.dv[pair, fault.column])
        judgement = panel.judgement(fault.column)
        yield Proposal(row, "dv", old, "" if np.isnan(new) else new, evidence, judgement)


def _means_without(context: Context, panel: Panel, faulty: Mask) -> Floats:
    """Each observer's sessions are averaged first, as on reading."""
    good = np.where(faulty, np.nan, panel.dv)
    by_observer = [
        row_means(good[:, panel.columns_of(name)]) for name in dict.fromkeys(panel.observers)
    ]
    means, dv = row_means(np.column_stack(by_observer)), context.data.dv.copy()
    changed = faulty.any(axis=1) & np.isfinite(means)
    dv[panel.rows.max(axis=1)[changed]] = means[changed]
    return dv


def run(context: Context) -> Outcome:
    data, panel, outcome = context.data, context.panel, Outcome()
    if panel is None or not context.dv_is_usable:
        return outcome
    is_averaged = BY_OBSERVER in data.table and data.table[BY_OBSERVER].notna().any()
    faulty = np.zeros(panel.dv.shape, dtype=bool)
    is_a_panel = 1 < panel.dv.shape[1] <= _MOST_COLUMNS
    for fault in faulty_columns(panel, context.record) if is_a_panel else ():
        rows = np.sort(panel.rows[fault.pairs, fault.column])
        faulty[fault.pairs, fault.column] = True
        message = f"The column of {panel.name(fault.column)} {fault.what}"
        message += f", in {data.describe_run(rows)}." if fault.kind == "slid_observer" else "."
        outcome.notices.append(
            f"{message} Those judgements are still used. An audit's corrections.csv proposes the "
            "changes."
        )
        named = np.array([-1]) if is_averaged else rows
        outcome.findings.append(findings_of_rows(data, fault.kind, "warning", message, named))
        outcome.proposals.extend(_proposals(panel, fault, message))
    if is_averaged and faulty.any():
        outcome.columns["dv_without_faulty_judgements"] = _means_without(context, panel, faulty)
    _report_cells(context, panel, faulty, outcome)
    return outcome


CHECK = Check(
    "A mistyped judgement, and an observer's column that is shifted, reversed or a copy.",
    run,
    Stage.RUNS,
    weigh=weigh,
)
