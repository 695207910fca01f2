"""An audit from end to end: find the errors, scale dv without them, then judge the rest."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from ..colorimetry.as_pairs import POINTS
from ..colorimetry.scales import scales_warning
from ..core.errors import InputError, PluginError
from ..core.naming import option
from ..core.parallel import Runner, no_progress, workers
from ..core.schema import DECISIONS, PAIRS, table_digest
from ..core.settings import keywords_from
from ..core.tables import provenance_of, with_columns
from ..core.types import Experiment, Mask, Progress
from ..core.wording import listed, plural
from .checks import CHECKS
from .checks.base import Context, Outcome, Stage, findings
from .checks.fuzzy import couples_table
from .dataset import Dataset, as_audited, prepare, rescaled, scale_numbers
from .errors import SHARES, Decision, decide
from .results.corrections import corrections_table
from .results.publishing import to_publish
from .results.result import AuditResult, summarise
from .results.verdicts import DOUBTS, PASSED, VERDICTS, Verdicts, judge, ruled, settled
from .settings import Settings, resolve, with_default_policy

_MOST_SCREENED_UNASKED = 20_000
"""The published method alone still warns of gross errors, where looking costs under a second."""


@keywords_from(Settings, positional=["checks"], show_defaults=False)
def audit(
    table: pd.DataFrame,
    *,
    settings: Settings | Mapping[str, Any] | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    **given: Any,
) -> AuditResult:
    """Find the errors and the inconsistent pairs in a table, and give it cleaned.

    Errors are found first, and have no say in F. Steps 1 and 2 of Morillas et al. then judge the
    rest.

    Parameters
    ----------
    table : pandas.DataFrame
        A row for each pair, with CIELAB in ``L1 a1 b1 L2 a2 b2`` and the visual difference in
        ``dv``, as ``chromaudit.loaders.load`` gives it. Or a table of tolerances, ellipses or
        pass/fail decisions. It is not changed.
    **given
    settings : Settings or dict, optional
        Any other settings. The keywords win over them.
    jobs : int, optional
        Threads to use, by default one for each core. The results do not depend on it.
    progress : callable, optional
        Called with a stage's name, the units done and their total.

    Returns
    -------
    AuditResult
        Every pair with its verdict, the findings, the proposed corrections and the cleaned table.

    References
    ----------
    Morillas, Gómez-Robledo, Huertas and Melgosa, J. Opt. Soc. Am. A 33, 2289 (2016).

    Examples
    --------
    >>> from chromaudit.audit import simulate_pairs
    >>> pairs = simulate_pairs(25)
    >>> pairs.loc[7, "dv"] = 999
    >>> audit(pairs).pairs.query("doubt == 'error'").index.tolist()
    [7]
    """
    settings = resolve(settings, **given)
    audited = as_audited(table)
    asked_scale = settings.scale
    settings, stages, warnings = _plan(settings, audited.kind)
    runner = Runner(workers(jobs), progress or no_progress)
    context = Context(prepare(audited.pairs, settings, audited.kind), settings, runner, stages)
    outcomes = _run_checks(context, settings, stages, warnings)
    data = context.data

    all_findings = _gather_findings(data, outcomes)
    errors = context.decision.errors & ~ruled(data.table, "keep")
    checkable = _checkable(context, outcomes)
    verdicts = judge(data.table, all_findings, errors, checkable, settings.policy)
    warnings += _errors_kept(context, errors, verdicts, "gross" in outcomes)
    warnings += _scales_warning(data, settings)

    in_listed_order = {name: outcomes[name] for name in CHECKS.names if name in outcomes}
    added = _added_columns(data, in_listed_order, verdicts, context.decision)
    own_rows, kind = data.table, PAIRS
    if audited.kind == "decisions":
        own_rows, kind = own_rows.drop(columns="dv"), DECISIONS
        del added["dv_scaled"]
    pairs, renamed = with_columns(own_rows, added)
    is_correct = ~errors & ~ruled(own_rows, "drop")
    published, common_scale, on_publishing = to_publish(
        own_rows, data, settings, asked_scale, is_correct
    )
    cleaned = published[~verdicts.dropped]
    without_errors = published[is_correct] if set(outcomes) & set(SHARES) else None

    provenance = provenance_of(own_rows, kind, table)
    if not audited.is_as_typed:
        provenance["changed_since_loading"] = None
    if audited.kind in ("tolerances", "ellipses"):  # Their pairs are no measurements.
        given_as = {"table": audited.kind, "rows": len(table), "de_ab_quartiles": None}
        provenance["experiment"] = cast(Experiment, provenance["experiment"] | given_as)
    summary = summarise(provenance, data, settings, in_listed_order, verdicts, all_findings)
    summary["common_scale"] = common_scale
    summary["warnings"][:0] = warnings + renamed + on_publishing
    of_reading = [text for record in summary["inputs"] for text in record.get("notices", [])]
    summary["notices"][:0] = [*of_reading, *(misfit.message for misfit in context.misfits)]
    summary["assumed"] = audited.assumed + summary["assumed"]

    couples = outcomes.get("fuzzy", Outcome()).couples
    if couples is None:
        couples = couples_table(data, np.empty((0, 2), np.int64), np.empty((0, 4)), 0)
    origin = {"inputs": summary["inputs"], "audit": summary["settings"]}
    for frame in (pairs, cleaned, without_errors):
        if frame is not None:
            digest = summary["table_sha256"] if frame is pairs else table_digest(frame, kind)
            frame.attrs = {"kind": kind.name, "provenance": origin | {"table_sha256": digest}}
    couples.attrs = {"kind": "couples", "provenance": origin}
    all_findings.attrs = {"kind": "findings", "provenance": origin}
    result = AuditResult(
        pairs, couples, all_findings, cleaned, summary, without_errors=without_errors
    )
    if not audited.is_as_typed:
        return result
    is_settled = settled(table)
    proposals = [k for each in outcomes.values() for k in each.proposals if not is_settled[k.row]]
    corrections = corrections_table(table, proposals, all_findings, errors & ~is_settled)
    return replace(result, corrections=corrections)


def cleaning_checks(policy: str) -> tuple[str, ...]:
    """The built-in checks that decide what a policy keeps, and those that warn of runs."""
    of_errors = tuple(name for name in CHECKS.built_in if CHECKS.get(name).stage < Stage.SCALED)
    return {"fuzzy": ("fuzzy",), "calibrated": of_errors, "both": ("fuzzy", *of_errors)}[policy]


def _plan(settings: Settings, kind: str) -> tuple[Settings, dict[str, Stage], list[str]]:
    """Settle the policy and the scale. Give the checks in their running order, and any warnings."""
    only_if_named = {name for name in CHECKS.built_in if not CHECKS.get(name).by_default}
    wanted = set(settings.checks or set(CHECKS.names) - only_if_named)
    if settings.stability:
        wanted.add("stability")
    stages, warnings = {}, []
    for name in (name for name in CHECKS.names if name in wanted):
        try:
            if kind in CHECKS.get(name).kinds:
                stages[name] = CHECKS.get(name).stage
        except PluginError as error:
            warnings.append(f"{error} The audit went on without it.")

    if kind == "decisions":
        if "policy" in settings.model_fields_set and settings.policy == "fuzzy":
            raise InputError(
                "Steps 1 and 2 need visual differences, and decisions have none. Leave out "
                f"{option('policy')}."
            )
        settings = resolve(settings, policy="calibrated")
    has_steps, seeks_errors = "fuzzy" in stages, any(k < Stage.SCALED for k in stages.values())
    settings = with_default_policy(settings, "both" if has_steps and seeks_errors else "fuzzy")
    if settings.policy == "fuzzy" and "scale" not in settings.model_fields_set:
        settings = resolve(settings, scale="global")  # As in the paper.
    for missing, is_needed in (
        ("fuzzy", settings.policy == "both" and not has_steps),
        ("local", settings.policy != "fuzzy" and not seeks_errors),
    ):
        if is_needed:
            raise InputError(
                f"The policy '{settings.policy}' needs the {missing} check. "
                f"Add it to {option('checks')}."
            )
    if settings.policy == "fuzzy" and not has_steps:
        warning = "Nothing is removed, because the fuzzy check did not run."
        if seeks_errors:
            warning += f" To remove the errors, use {option('policy', 'calibrated')}."
        warnings.append(warning)
    return settings, dict(sorted(stages.items(), key=lambda item: item[1])), warnings


def _run_checks(
    context: Context, settings: Settings, stages: Mapping[str, Stage], warnings: list[str]
) -> dict[str, Outcome]:
    outcomes: dict[str, Outcome] = {}

    def run(name: str) -> None:
        try:
            outcomes[name] = CHECKS.get(name).run(context)
        except PluginError as error:
            if settings.checks is not None or name in CHECKS.built_in:
                raise
            warnings.append(f"{error} The audit went on without it.")

    data = context.data
    weighers = {name: CHECKS.get(name).weigh for name in stages if name in SHARES}
    evidence = {name: weigh(context) for name, weigh in weighers.items() if weigh}
    given = {name: each for name, each in evidence.items() if each is not None}
    context.decision = decide(given, len(data), settings.fdr)
    if data.kind == "ellipses":
        context.decision = context.decision.for_whole_records(POINTS)
    for name in (name for name, stage in stages.items() if stage < Stage.SCALED):
        run(name)

    left_out = ruled(data.table, "drop")
    if settings.policy != "fuzzy":
        for rows in (context.decision.errors, *(each.set_aside for each in outcomes.values())):
            left_out = left_out | (rows & ~ruled(data.table, "keep"))
    trusted = ~left_out | left_out.all()
    if len(data.subsets) > 1 or not trusted.all():
        context.data = rescaled(
            data, settings.scale, scale_numbers(data, settings.scale, trusted), trusted
        )
    for name in (name for name, stage in stages.items() if stage == Stage.SCALED):
        run(name)
    return outcomes


def _scales_warning(data: Dataset, settings: Settings) -> list[str]:
    """State the factors that "auto" gives, or would give."""
    if len(data.subsets) == 1 or data.kind == "decisions" or settings.scale == "per-subset":
        return []
    if settings.scale != "auto":
        if len(data) > _MOST_SCREENED_UNASKED:
            return []
        data = rescaled(data, "auto", scale_numbers(data, "auto", data.trusted), data.trusted)
    return scales_warning(data.shared_scales, settings.formula.title, settings.scale)


def _checkable(context: Context, outcomes: Mapping[str, Outcome]) -> Mask:
    """The rows in which an error would have shown. No other is called sound."""
    for outcome in outcomes.values():
        if "checkable" in outcome.columns:
            return np.asarray(outcome.columns["checkable"])
    if "local" in outcomes and (model := context.prediction):
        return model.checkable
    return np.zeros(len(context.data), dtype=bool)


def _gather_findings(data: Dataset, outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    parts = [(name, part) for name, each in outcomes.items() for part in each.findings if len(part)]
    gathered = pd.concat(
        [
            part.assign(check=pd.Series(name, index=part.index, dtype="str"))
            for name, part in parts or [("", findings(data, [], [], []))]
        ],
        ignore_index=True,
    )
    return gathered[["check", *gathered.columns.drop("check")]]


def _errors_kept(context: Context, errors: Mask, verdicts: Verdicts, screened: bool) -> list[str]:
    data = context.data
    if not screened and len(data) <= _MOST_SCREENED_UNASKED:
        errors = errors | (context.gross.errors & ~ruled(data.table, "keep"))
    rows = np.flatnonzero(errors & ~verdicts.dropped)
    if not len(rows):
        return []
    return [
        f"The cleaned data still hold {plural(len(rows), 'likely error')}: "
        f"{listed(data.describe(rows), 5)}. Errors distort F and STRESS. Leave "
        f"{option('policy')} and {option('checks')} at their defaults to remove them first."
    ]


def _added_columns(
    data: Dataset, outcomes: Mapping[str, Outcome], verdicts: Verdicts, decision: Decision
) -> dict[str, Any]:
    added: dict[str, Any] = {"de": data.de, "dv_scaled": data.dv_scaled}
    for outcome in outcomes.values():
        added |= outcome.columns
    if set(outcomes) & set(SHARES):
        added["suspicion"] = decision.log_odds / np.log(10)
        added |= {"q_value": decision.q_value, "flagged": decision.errors}
    doubt = np.where(verdicts.doubt == PASSED, -1, verdicts.doubt)
    return added | {
        "verdict": pd.array(VERDICTS, dtype="str").take(verdicts.verdict),
        "doubt": pd.array(DOUBTS, dtype="str").take(doubt, allow_fill=True),
        "kept": ~verdicts.dropped,
        "reason": pd.Series(verdicts.reasons, dtype="str").reindex(range(len(data))).array,
    }
