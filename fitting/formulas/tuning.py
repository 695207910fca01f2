"""Fitting a formula's parameters, with intervals and cross-validation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from ...audit import Settings
from ...audit.results.verdicts import ruled
from ...audit.settings import resolve
from ...core.errors import InputError
from ...core.naming import option
from ...core.parallel import run_many
from ...core.settings import from_keywords, keywords_from
from ...core.tables import number, records, stamped
from ...core.types import Floats, Integers, Mask, Progress
from ...core.wording import plural, sentence_list
from .. import cleaning
from ._old import Resampling
from .decisions import NO_DEPENDENCE, Decisions
from .evidence import TUNABLE_KINDS, Evidence, gather
from .objective import ROUGH, LogLossObjective, Objective, StressObjective
from .results import BeforeAndAfter, FittedScores, HeldOut, ParameterEntry, Tuning, TuningSummary
from .settings import TuneSettings

# --- What tuning gains on colour centres that it has not seen.

_GAIN_DRAWS = 2000
"""These cost no fitting, so there can be enough to steady the interval's ends."""


@dataclass(frozen=True)
class CrossValidation:
    pairs: pd.DataFrame
    """Each pair's fold, and what the formula predicted of it before and after tuning."""
    folds: pd.DataFrame
    summary: HeldOut | None


def cross_validate(
    evidence: Evidence,
    objective: Objective,
    settings: TuneSettings,
    jobs: int | None,
    progress: Progress | None,
) -> CrossValidation:
    """Errors are left out of every fold. Steps 1 and 2, if asked for, see a training fold alone."""
    folds = evidence.folds(settings.folds, settings.seed)
    numbers = list(range(1, folds.max() + 1))
    tested = _without_errors(evidence).astype(np.float64)
    work = partial(_train, evidence, objective)
    runs = run_many(work, [folds != k for k in numbers], "Cross-validation", jobs, progress)

    predicted, rows = np.full((2, len(evidence)), np.nan), []
    for fold, (values, everywhere, trained_on) in zip(numbers, runs, strict=True):
        is_tested = folds == fold
        predicted[:, is_tested] = everywhere[:, is_tested]
        counts = np.where(is_tested, tested, 0.0)
        scores = objective.scores(everywhere, counts, evidence.centres)
        rows.append([fold, trained_on, int(counts.sum()), *scores.values, *values])
    names = [f"{objective.criterion}_start", f"{objective.criterion}_tuned"]
    table = pd.DataFrame(rows, columns=["fold", "trained_on", "tested_on", *names, *objective.free])
    pairs = pd.DataFrame(
        {"fold": folds, "held_out_start": predicted[0], "held_out_tuned": predicted[1]}
    )
    if not numbers:
        return CrossValidation(pairs, table, None)

    scores = objective.scores(predicted, tested, evidence.centres, _GAIN_DRAWS, settings.seed)
    low, high = scores.difference_interval(0)[:, 1]
    summary: HeldOut = {
        "folds": len(numbers),
        "start": number(scores.values[0]),
        "tuned": number(scores.values[1]),
        "gain": number(scores.values[0] - scores.values[1]),
        "gain_low": number(low),
        "gain_high": number(high),
    }
    if isinstance(objective, LogLossObjective):
        decisions = objective.decisions.weighted(tested)
        wrong = decisions.wrong(predicted).sum(axis=1) / decisions.trials.sum()
        summary["wrong_decisions"] = before_and_after(wrong)
    return CrossValidation(pairs, table, summary)


def before_and_after(values: Floats) -> BeforeAndAfter:
    return {"start": number(values[0]), "tuned": number(values[1])}


def _is_filtered(evidence: Evidence) -> bool:
    return evidence.cleaning is not None and evidence.settings.policy != "calibrated"


def _without_errors(evidence: Evidence) -> Mask:
    """The pairs that a prediction is judged on. No formula has a say in which they are."""
    screening = evidence.screening
    if screening is None or not _is_filtered(evidence):
        return evidence.kept
    return np.asarray(~screening.errors & ~ruled(evidence.table, "drop"))


def _train(evidence: Evidence, objective: Objective, rows: Mask) -> tuple[Floats, Floats, int]:
    """Give the fitted values, every pair's prediction before and after, and the pairs used."""
    used = rows & evidence.kept
    if _is_filtered(evidence):
        used[rows] = cleaning.screen(evidence.table[rows], evidence.settings, jobs=1).kept
    counts = used.astype(np.float64)
    if not objective.sizes(counts).any():
        raise InputError(
            f"A training fold has no pairs left. Use more {option('folds')}, or other weights."
        )
    values = objective.converged(objective.solve(counts, objective.start))
    # The scale is the training fold's too, or the folds' predictions could not be pooled.
    predicted = [objective.predict(each, counts) for each in (objective.start, values)]
    return values, np.array(predicted), int(used.sum())


# --- Fitting a formula's parameters, with intervals and cross-validation.


_REPLICATES_OF_A_RUN = 25
_NO_CHANGE = 0.01
_AT_A_BOUND = 1e-4
"""As a share of the parameter's range."""


@keywords_from(TuneSettings, positional=["formula", "parameters"])
def tune(
    table: pd.DataFrame,
    *,
    settings: Settings | Mapping[str, Any] | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    **given: Any,
) -> Tuning:
    """Fit a formula's parameters, and judge the gain on colour centres that were held out.

    Pairs, tolerances and ellipses are fitted by STRESS, and pass/fail decisions by log loss.
    Copies of one measurement count once.

    Parameters
    ----------
    table : DataFrame
        Of one of those kinds, as ``load`` gives it.
    **given
    settings : Settings or dict, optional
        Those of the audit that finds the errors. Its ``scale`` and ``viewing`` hold for the fit.
    jobs : int, optional
        Cores to use. By default all.
    progress : callable, optional
        Called with a stage's name, the units done and their total.

    Returns
    -------
    Tuning

    References
    ----------
    P. A. García, R. Huertas, M. Melgosa and G. Cui, J. Opt. Soc. Am. A 24, 1823-1829 (2007).

    Examples
    --------
    >>> from chromaudit.loaders import load
    >>> result = tune(load("leeds"), "cie76", ["kL"], bootstrap=0)
    >>> result.parameters["estimate"].round(1).item()
    0.7
    """
    own = from_keywords(TuneSettings, given)
    evidence = gather(
        table,
        TUNABLE_KINDS,
        resolve(settings),
        clean=own.clean,
        consistency=False,
        jobs=jobs,
        progress=progress,
    )
    # A user's function may read colour-science's settings, which another thread would be changing.
    has_plugin = own.formula.is_plugin or evidence.settings.formula.is_plugin
    return _tune(evidence, own, 1 if has_plugin else jobs, progress)


def _tune(
    evidence: Evidence, settings: TuneSettings, jobs: int | None, progress: Progress | None
) -> Tuning:
    objective, counts = _objective(evidence, settings), evidence.kept.astype(np.float64)
    if np.count_nonzero(counts * objective.weights) <= len(objective.free):
        raise InputError("There are no more pairs than parameters to fit. Give more pairs.")
    left_out: list[str] = []
    if settings.parameters is None:
        objective, left_out = _without_idle_parameters(objective)
    objective.require_identified(counts)
    best = objective.converged(objective.solve(counts, objective.start))
    tuned = objective.formula_at(best)
    parameters, draws = _intervals(evidence, objective, best, settings, jobs, progress)
    validation = cross_validate(evidence, objective, settings, jobs, progress)

    summary: TuningSummary = {
        **evidence.described("tune", [tuned]),
        "criterion": objective.criterion,
        "formula": tuned.name,
        "title": tuned.title,
        "start_title": objective.formula.title,
        "recommended": None,
        "parameters": {row.pop("name"): cast(ParameterEntry, row) for row in records(parameters)},
        "stress": None,
        "log_loss": None,
        "limit": None,
        "cross_validation": validation.summary,
        "settings": evidence.recorded(
            settings.model_dump(mode="json") | {"parameters": list(objective.free)}
        ),
        "notices": evidence.notices(_effect_of_errors(evidence, objective, best), evidence.kept),
        "warnings": left_out
        + evidence.warnings
        + evidence.centre_warnings
        + _cautions(objective, parameters, draws),
    }
    scores = _fitted_scores(evidence, objective, best)
    if isinstance(objective, LogLossObjective):
        summary["log_loss"] = scores
        curves = np.array([objective.curve(each, counts).mode for each in (objective.start, best)])
        summary["limit"] = before_and_after(curves[:, 0])
        if validation.summary and not _beats(validation.summary, objective.decisions):
            summary["dv_is_difference"] = False
            summary["notices"].insert(0, NO_DEPENDENCE)
    else:
        summary["stress"] = scores
    if validation.summary and summary["dv_is_difference"]:
        has_gained = (validation.summary["gain"] or 0) > 0
        summary["recommended"] = tuned.name if has_gained else objective.formula.name

    observed = ["different", "trials"] if evidence.kind == "decisions" else ["dv"]
    pairs = evidence.table[["pair_id", *observed]].assign(
        kept=evidence.kept,
        de_start=objective.differences(objective.start),
        de_tuned=objective.differences(best),
    )
    return Tuning(
        formula=tuned,
        parameters=parameters,
        folds=validation.folds,
        draws=stamped(draws, "draws", summary),
        pairs=stamped(pairs.reset_index(drop=True).join(validation.pairs), "tuned-pairs", summary),
        summary=summary,
    )


def _objective(evidence: Evidence, settings: TuneSettings) -> Objective:
    formula = settings.formula
    de = evidence.differences(formula)
    names = settings.parameters or formula.tuned or tuple(formula.own) or ("power",)
    free = tuple(dict.fromkeys(map(formula.parameter_named, names)))
    difference = formula.on_pairs(*evidence.samples, evidence.conditions(formula))
    weights = evidence.once
    if settings.weights is not None and settings.weights != "none":
        weights = weights * cleaning.column_weights(evidence.table, settings.weights)
    if evidence.kind == "decisions":
        one_group, decisions = np.zeros(len(evidence), np.int64), Decisions.of(evidence.table)
        return LogLossObjective(formula, free, difference, weights, one_group, decisions)

    if "power" in free and evidence.dv_is_constant:
        raise InputError(
            "Every dv is the same, so STRESS falls to 0 with the power, whatever the formula. "
            f"Leave power out of {option('parameters')}."
        )
    dv = evidence.dv
    if evidence.scale_groups.any():
        dv = evidence.scaled_dv(de, evidence.kept)
    return StressObjective(formula, free, difference, weights, evidence.scale_groups, dv)


def _without_idle_parameters(objective: Objective) -> tuple[Objective, list[str]]:
    """Drop the default parameters that no pair depends on, such as kL for plane ellipses."""
    slopes = np.abs(objective.slopes(objective.differences, objective.start)).max(axis=1)
    idle = [objective.free[k] for k in np.flatnonzero(slopes < 1e-9 * slopes.max())]
    if not idle:
        return objective, []
    free = tuple(name for name in objective.free if name not in idle)
    warning = f"No pair depends on {sentence_list(idle)}, so only {sentence_list(free)} is fitted."
    return replace(objective, free=free), [warning]


def _intervals(
    evidence: Evidence,
    objective: Objective,
    best: Floats,
    settings: TuneSettings,
    jobs: int | None,
    progress: Progress | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the table of parameters, and the bootstrap's draws."""
    counts = evidence.kept.astype(np.float64)
    sizes = np.bincount(evidence.centres, objective.sizes(counts)).astype(np.float64)
    resampling = Resampling.of(sizes, settings.bootstrap, settings.seed)
    replicates = np.vstack([resampling.bootstrap, resampling.jackknife])
    runs = np.split(replicates, range(_REPLICATES_OF_A_RUN, len(replicates), _REPLICATES_OF_A_RUN))
    refit = partial(_refitted, objective, counts, evidence.centres, best)
    refits = np.vstack(run_many(refit, runs, "Bootstrap", jobs, progress))
    draws, left_out = np.split(refits, [len(resampling.bootstrap)])

    # A factor errs by ratios, so its interval is symmetric in the logarithm.
    is_positive = objective.bounds[0] > 0

    def logarithm(values: Floats) -> Floats:
        return np.log(values, out=values.copy(), where=is_positive)

    ends = resampling.interval(logarithm(best), logarithm(draws), logarithm(left_out))
    ends = np.clip(ends, *logarithm(objective.bounds))
    low, high = np.exp(ends, out=ends, where=is_positive)
    table = pd.DataFrame({"name": objective.free, "start": objective.start, "estimate": best})
    drawn = pd.DataFrame(draws, columns=list(objective.free))
    return table.assign(sd=drawn.std().to_numpy(), low=low, high=high), drawn


def _refitted(
    objective: Objective, counts: Floats, centres: Integers, start: Floats, replicates: Floats
) -> Floats:
    fits = [objective.solve(counts * each[centres], start, ROUGH) for each in replicates]
    return np.reshape(fits, (len(replicates), len(start)))


def _fitted_scores(evidence: Evidence, objective: Objective, best: Floats) -> FittedScores:
    def scored(counts: Floats) -> Floats:
        predicted = np.array([objective.predict(each, counts) for each in (objective.start, best)])
        return objective.scores(predicted, counts, evidence.centres).values

    # "raw" counts every copy, as audit and compare do.
    raw, fitted = scored(1 / evidence.once), scored(evidence.kept.astype(np.float64))
    return {"raw": before_and_after(raw), "fitted": before_and_after(fitted)}


def _beats(held_out: HeldOut, decisions: Decisions) -> bool:
    losses = [each for each in (held_out["start"], held_out["tuned"]) if each is not None]
    return any(loss < decisions.baseline_log_loss for loss in losses)


def _effect_of_errors(evidence: Evidence, objective: Objective, best: Floats) -> str:
    screening = evidence.screening
    if screening is None or screening.other_rows is None:
        return ""
    other = objective.solve(screening.other_rows.astype(np.float64), objective.start)
    rows = "On all pairs" if screening.errors_dropped else "Without errors"
    if np.isnan(other).any():
        return f"{rows}, the fit does not converge."
    if np.allclose(other, best, rtol=_NO_CHANGE):
        return f"{rows}, the parameters would be the same to within {_NO_CHANGE:.0%}."
    changes = [
        f"{name} would be {value:.3f} in place of {estimate:.3f}"
        for name, value, estimate in zip(objective.free, other, best, strict=True)
    ]
    return f"{rows}, {sentence_list(changes)}."


def _cautions(objective: Objective, parameters: pd.DataFrame, draws: pd.DataFrame) -> list[str]:
    cautions = []
    for row, bounds in zip(parameters.to_dict("records"), objective.bounds.T, strict=True):
        margin = _AT_A_BOUND * np.ptp(bounds)
        if np.abs(bounds - row["estimate"]).min() < margin:
            cautions.append(
                f"{row['name']} stopped at {row['estimate']:.4g}, the end of its range, so its "
                "interval means little."
            )
        elif np.abs(bounds - [row["low"], row["high"]]).min() < margin:
            cautions.append(
                f"{row['name']} is not bounded by these data: its interval reaches the end of its "
                "range."
            )
    if failed := int(draws.isna().any(axis=1).sum()):
        cautions.append(f"The intervals pass over {plural(failed, 'draw')} that did not converge.")
    return cautions
