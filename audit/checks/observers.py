"""The checks of a panel: its single judgements, its columns, and its observers."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import xlogy

from ...colorimetry.metrics import scale_factor, stress
from ...colorimetry.panel_means import PanelMeans
from ...core.schema import BY_OBSERVER
from ...core.statistics import robust_sd, student_log_density, student_two_sided_p
from ...core.tables import number
from ...core.types import Floats, Integers, Mask
from ...core.wording import plural, sentence_list
from ..dataset import Dataset
from ..errors import CERTAIN, Evidence
from ..models.meaning import is_constant, rank_correlation
from ..models.panel import Panel, PanelModel, fit_panel, row_means
from ..models.record import Record, spells_a_code
from ..models.regression import LOG_DENSITY_OF_ANY_VALUE
from ..models.retyping import CAUSES, retypings_of_dv
from ..models.runs import (
    DEGREES_OF_FREEDOM,
    SHIFTS,
    Known,
    Undoing,
    convincing_runs,
    evidence_needed,
    shifted,
)
from ..results.corrections import Proposal
from ..results.figures import Observer, Observers
from .base import Check, Context, Outcome, Stage, findings, findings_of_rows

# --- Observers' columns that are shifted, are reversed, or are copies, judged against the panel.

_FEWEST_PAIRS, _FEWEST_OTHERS = 12, 3
_OFFSET, _LEAST_SD = 0.3, 0.05
"""The offset is a share of the median dv. One judgement is coarse, and is often 0."""
_OF_PLAIN_SD = 0.7
"""On a coarse scale the robust sd can vanish, so it is held above this share of the plain one."""
_NEARLY_ALL = 0.9
_COPIES_ARE_RARE = 3.0
"""Added to the log likelihood ratio that a copy needs."""
_CLEAR_CORRELATION, _SURE_CORRELATION = 3.5, 0.8
"""The first is in standard errors. The second is for tables so short that it would pass 1."""


class Fault(NamedTuple):
    kind: str
    column: int
    pairs: Integers
    what: str
    """Completes 'The column of observer A ...'."""
    meant: Floats | None = None
    """The judgements of those pairs, if the column still holds them. NaN for one that is lost."""


def faulty_columns(panel: Panel, record: Record) -> Iterator[Fault]:
    """ΔE stands in for the panel where that is small."""
    copies = list(_copies(panel))
    yield from copies
    count = panel.dv.shape[1]
    for column in sorted(set(range(count)) - {fault.column for fault in copies}):
        if count > _FEWEST_OTHERS:
            others = row_means(np.delete(panel.dv, column, axis=1))
        else:
            others = record.de[panel.rows[:, column]]
        pairs = np.flatnonzero(np.isfinite(panel.dv[:, column]) & np.isfinite(others))
        if len(pairs) < _FEWEST_PAIRS:
            continue
        own, others = panel.dv[pairs, column], others[pairs]
        if reversal := _reversal(own, others):
            yield Fault("reversed_observer", column, pairs, *reversal)
        elif found := _shift(record, panel.rows[pairs, column], own, others, count):
            rows, shift = found
            what = f"may be shifted {'down' if shift > 0 else 'up'} by {plural(abs(shift), 'row')}"
            yield Fault("slid_observer", column, pairs[rows], what, shifted(own[rows], shift))


def _copies(panel: Panel) -> Iterator[Fault]:
    """Two columns agree by chance about as often as any other two do."""
    dv, has = panel.dv, np.isfinite(panel.dv)
    shared = has.T.astype(np.int64) @ has
    equal = np.array([(dv == column[:, None]).sum(axis=0) for column in dv.T])
    ones, others = np.nonzero(np.triu(shared >= _FEWEST_PAIRS, 1))
    shares = equal[ones, others] / shared[ones, others]
    ordinary = shares[shares < _NEARLY_ALL]
    if len(shares) > 1 and len(ordinary) < len(shares) / 2:
        return  # Careful observers on a coarse scale may all agree.
    copied: set[int] = set()
    for k in np.flatnonzero(shares >= _NEARLY_ALL).tolist():
        one, other, share = int(ones[k]), int(others[k]), shares[k]
        counts = np.unique(dv[has[:, one], one], return_counts=True)[1]
        at_random = ((counts / counts.sum()) ** 2).sum()
        # Two who see the same pairs agree more than at random: about as its square root.
        chance = max(ordinary.max(initial=0), np.sqrt(at_random))
        if other in copied or share <= chance:
            continue
        matches, misses = equal[one, other], shared[one, other] - equal[one, other]
        evidence = xlogy(matches, share / chance) + xlogy(misses, (1 - share) / (1 - chance))
        if evidence > evidence_needed(len(shares)) + _COPIES_ARE_RARE:
            copied.add(other)
            what = f"is a copy of that of {panel.name(one)}, in {plural(matches, 'pair')}"
            yield Fault("copied_observer", other, np.flatnonzero(has[:, other]), what)


def _reversal(own: Floats, others: Floats) -> tuple[str, Floats | None] | None:
    clear = _CLEAR_CORRELATION / np.sqrt(len(own) - 1)
    as_given, upside_down = rank_correlation(own, others), rank_correlation(own[::-1], others)
    if upside_down > max(clear, abs(as_given), as_given + clear):
        return "fits the others only when read from the last row up", own[::-1]
    if as_given < -min(clear, _SURE_CORRELATION):
        return "falls where the others rise, as when a scale is used the wrong way round", None
    return None


def _noise(residuals: Floats) -> float:
    return max(robust_sd(residuals), _OF_PLAIN_SD * float(residuals.std()), _LEAST_SD)


def _shift(
    record: Record, rows: Integers, own: Floats, others: Floats, columns: int
) -> tuple[Integers, int] | None:
    """The positions of the likeliest run that is shifted, and its shift."""
    offset = _OFFSET * max(float(np.median(others)), 1e-9)
    own, others = np.log(own + offset), np.log(others + offset)
    expected = others + np.median(own - others)
    needed = evidence_needed(len(own) * len(SHIFTS) * columns)
    alone = student_log_density(own - own.mean(), max(own.std(), _LEAST_SD), DEGREES_OF_FREEDOM)
    runs = []
    for shift in SHIFTS:
        # Most of the column may be shifted, so its noise is taken where it is the less.
        sd = np.full(len(own), min(_noise(own - expected), _noise(np.roll(own, -shift) - expected)))
        change = Undoing(own - expected, shifted(own, shift) - expected, sd, 0, shift, alone)
        known = Known(*np.zeros((2, len(record)), dtype=bool))
        runs += [(run, shift) for run in convincing_runs(record, change, rows, known, needed)]
    if not runs:
        return None
    run, shift = max(runs, key=lambda each: each[0].evidence)
    return run.rows, shift


# --- Mistyped judgements, and observers' columns that are shifted, reversed or copied.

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


def weigh_judgements(context: Context) -> Evidence | None:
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
        evidence = (
            f"The other observers give about {usual:.3g}. The likely cause: {CAUSES[best.cause]}."
        )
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


def _few(judgements: int) -> int:
    """So many of one observer's judgements may be typing errors. More tell of the observer."""
    return max(1, round(judgements**0.5 / 4))


def _report_cells(context: Context, panel: Panel, faulty: Mask, outcome: Outcome) -> Mask:
    """Give the cells that were flagged."""
    if (model := context.once(_model)) is None:
        return np.zeros_like(faulty)
    z = np.nan_to_num(np.abs(model.residual / model.sd))
    chance = student_two_sided_p(z, model.degrees_of_freedom) * np.isfinite(model.residual).sum()
    flagged = (chance < _FLAGS_BY_CHANCE) & ~faulty
    for row in context.decision.errors_of("judgements").tolist():
        flagged.flat[np.where(panel.rows == row, z, -1).argmax()] = True
    cells = np.argwhere(flagged)[np.argsort(-z[flagged], kind="stable")]
    for rank, (pair, column) in enumerate(cells.tolist()):
        if rank < _MOST_NAMED or context.decision.errors[panel.rows[pair, column]]:
            _report_cell(context, panel, model, (pair, column), outcome)
    return np.asarray(flagged)


def _spoilt_means(data: Dataset, panel: Panel, flagged: Mask) -> Mask:
    """The rows whose dv is a mean over a mistyped judgement. The cell is wrong, not the pair."""
    spoilt = np.zeros(len(data), dtype=bool)
    for name in {panel.observers[column] for column in np.flatnonzero(flagged.any(axis=0))}:
        own = panel.columns_of(name)
        if flagged[:, own].sum() <= _few(np.isfinite(panel.dv[:, own]).sum()):
            spoilt[panel.rows[:, own][flagged[:, own]]] = True
    return spoilt & (np.bincount(panel.rows[panel.rows >= 0], minlength=len(data)) > 1)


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
    means = PanelMeans.of_columns(np.column_stack(by_observer), panel.subsets).means()
    dv = context.data.dv.copy()
    changed = faulty.any(axis=1) & np.isfinite(means)
    dv[panel.rows.max(axis=1)[changed]] = means[changed]
    return dv


def check_judgements(context: Context) -> Outcome:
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
    flagged = _report_cells(context, panel, faulty, outcome)
    return replace(outcome, set_aside=_spoilt_means(data, panel, flagged))


JUDGEMENTS = Check(
    "A mistyped judgement, and an observer's column that is shifted, reversed or a copy.",
    check_judgements,
    Stage.RUNS,
    weigh=weigh_judgements,
)


# --- How well observers agree with one another and with themselves, and who stands apart.
#
# As in Melgosa et al. (2011), inter-observer STRESS sets an observer's mean judgements against the
# panel's mean, and intra-observer STRESS sets each of their sessions against their own mean.

FEWEST_PAIRS, FEWEST_OTHERS = 5, 3
_FAR_SD, _FAR_FACTOR = 3.5, 1.5
"""Iglewicz and Hoaglin's limit for an outlier, and the least ratio of STRESS worth a finding."""


def _intra_stress(sessions: Floats) -> float | None:
    """STRESS fits a factor to each session, so a shift of scale between them does not count."""
    repeated = np.isfinite(sessions).sum(axis=1) > 1
    own_mean, values = row_means(sessions), []
    for session in sessions.T:
        if (both := repeated & np.isfinite(session)).sum() >= FEWEST_PAIRS:
            values.append(stress(session[both], own_mean[both]))
    return number(np.mean(values)) if values else None


def _by_observer(panel: Panel, left_out: Mask) -> dict[str, Observer]:
    columns = {name: panel.columns_of(name) for name in dict.fromkeys(panel.observers)}
    dv = np.where(left_out, np.nan, panel.dv)
    means = np.column_stack([row_means(dv[:, own]) for own in columns.values()])
    count, total = np.isfinite(means).sum(axis=1), np.nansum(means, axis=1)
    scales = np.zeros(means.shape)
    scales[~np.isnan(means)] = PanelMeans.of_columns(means, panel.subsets).scales_of_judgements
    all_scales = scales.sum(axis=1)
    figures: dict[str, Observer] = {}
    for (name, own), judged, scale in zip(columns.items(), means.T, scales.T, strict=True):
        shared = np.isfinite(judged) & (count > 1)
        figures[name] = {
            "judgements": int(np.isfinite(panel.dv[:, own]).sum()),
            "inter_stress": None,
            "against_others": None,
            "scale": None,
            "intra_stress": _intra_stress(dv[:, own]),
        }
        if shared.sum() >= FEWEST_PAIRS:
            mine, everyone = judged[shared], total[shared] / all_scales[shared]
            others = np.maximum(total[shared] - mine, 0) / (all_scales - scale)[shared]
            figures[name]["inter_stress"] = number(stress(mine, everyone))
            figures[name]["against_others"] = number(stress(mine, others))
            figures[name]["scale"] = number(scale_factor(mine, others))
    return figures


def _outlying(
    figures: dict[str, Observer], key: Literal["against_others", "intra_stress"]
) -> Iterator[str]:
    logs = {name: np.log(value) for name, each in figures.items() if (value := each[key])}
    for name in logs if len(logs) > FEWEST_OTHERS else ():
        others = np.array([value for other, value in logs.items() if other != name])
        usual = np.median(others)
        # A STRESS from few judgements is itself uncertain, however alike the others happen to be.
        spread = max(robust_sd(others - usual), figures[name]["judgements"] ** -0.5)
        if logs[name] - usual > max(_FAR_SD * spread, np.log(_FAR_FACTOR)):
            yield name


def _set_by_design(data: Dataset, panel: Panel) -> Mask:
    """The cells whose dv was given to the observers, who then chose the pair to match it."""
    judged = np.isfinite(panel.dv)
    repeated = panel.dv[judged.sum(axis=1) > 1]
    never_differs = len(repeated) and (np.nanmax(repeated, 1) == np.nanmin(repeated, 1)).all()
    if never_differs or is_constant(panel.dv[judged]):
        return judged
    subsets, by_design = data.subset_codes[panel.rows.max(axis=1)], np.zeros_like(judged)
    for subset in np.flatnonzero(np.bincount(subsets) >= _FEWEST_PAIRS):
        cells = judged & (subsets == subset)[:, None]
        by_design |= cells & is_constant(panel.dv[cells])
    return by_design


def _furthest(panel: Panel, left_out: Mask) -> Mask:
    """Each observer's few judgements that lie furthest from their pairs' medians."""
    dv = np.where(left_out, np.nan, panel.dv)
    usual = pd.DataFrame(dv).median(axis=1).to_numpy()
    furthest = np.zeros(dv.shape, dtype=bool)
    for name in dict.fromkeys(panel.observers):
        own = panel.columns_of(name)
        pairs, sessions = np.nonzero(np.isfinite(dv[:, own]))
        mine, theirs = dv[pairs, own[sessions]], usual[pairs]
        if len(np.unique(pairs)) > FEWEST_PAIRS and theirs.any():
            scale = np.median(mine[theirs > 0] / theirs[theirs > 0])
            worst = np.lexsort((mine, -np.abs(mine - scale * theirs)))[: _few(len(mine))]
            furthest[pairs[worst], own[sessions[worst]]] = True
    return furthest


class _Disagreement(NamedTuple):
    kind: str
    picked_by: Literal["against_others", "intra_stress"]
    quoted: Literal["inter_stress", "intra_stress"]
    what: str
    advice: str


_DISAGREEMENTS = (
    # An observer is picked out against the others alone, for they are part of the panel's mean.
    _Disagreement(
        "outlying_observer",
        "against_others",
        "inter_stress",
        "disagrees with the others",
        "Check their colour vision, their instructions, and that their answers are in order.",
    ),
    _Disagreement(
        "inconsistent_observer",
        "intra_stress",
        "intra_stress",
        "is inconsistent between sessions",
        "Check whether one of their sessions went wrong.",
    ),
)


def _outlier_findings(
    data: Dataset, panel: Panel, figures: dict[str, Observer], left_out: Mask
) -> Iterator[tuple[str | None, pd.DataFrame]]:
    """Each finding, with the observer if it is about them as a whole.

    STRESS is a sum of squares, so one typing error can make an observer stand apart.
    """
    picked = [
        (each, name) for each in _DISAGREEMENTS for name in _outlying(figures, each.picked_by)
    ]
    if not picked:
        return
    furthest = _furthest(panel, left_out)
    trimmed = _by_observer(panel, left_out | furthest)
    for each, name in picked:
        value, without = figures[name][each.quoted] or 0.0, trimmed[name][each.quoted]
        others = [k[each.quoted] for other, k in figures.items() if other != name]
        figure = (
            f"{each.quoted.removesuffix('_stress')}-observer STRESS is {value:.1f}, where the "
            f"others' median is {np.median([k for k in others if k]):.1f}"
        )
        own = panel.columns_of(name)
        rows = np.unique(panel.rows[:, own][furthest[:, own]])
        if without is None or not len(rows) or name in _outlying(trimmed, each.picked_by):
            message = f"Observer '{name}' {each.what}: their {figure}. {each.advice}"
            yield name, findings(data, each.kind, "warning", [message], value=value)
        else:
            message = (
                f"For observer '{name}', {figure}. It is {without:.1f} without their furthest "
                f"judgements, in {sentence_list(data.describe(rows))}. Check those for a typing "
                "error."
            )
            yield None, findings(data, "stress_from_few_judgements", "note", [message], value=value)


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None


def check_observers(context: Context) -> Outcome:
    data, panel = context.data, context.panel
    if panel is None:
        return Outcome()
    by_design = _set_by_design(data, panel)
    figures = _by_observer(panel, by_design)
    outliers = list(_outlier_findings(data, panel, figures, by_design))
    totals: Observers = {
        "inter_stress": _mean([each["inter_stress"] for each in figures.values()]),
        "intra_stress": _mean([each["intra_stress"] for each in figures.values()]),
        "each": figures,
        "outlying": list(dict.fromkeys(name for name, _ in outliers if name is not None)),
    }
    inter, intra = (
        "not known, because there are no repeats" if value is None else f"{value:.1f}"
        for value in (totals["inter_stress"], totals["intra_stress"])
    )
    message = f"Mean STRESS between observers is {inter}; within observers it is {intra}."
    if by_design.sum() == np.isfinite(panel.dv).sum():
        message = (
            "There is no STRESS between or within observers: they give each pair the same visual "
            "difference, as when it is constant by design."
        )
    elif by_design.any():
        message += " Subsets whose visual difference is constant are left out of both."
    agreement = findings(data, "observer_agreement", "note", [message])
    return Outcome([agreement, *(found for _, found in outliers)], totals={"observers": totals})


OBSERVERS = Check("Inter- and intra-observer STRESS, and outlying observers.", check_observers)
