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
from ...core.errors import ChromauditError, InputError
from ...core.naming import option
from ...core.parallel import run_many
from ...core.settings import from_keywords, keywords_from
from ...core.tables import number, records, stamped
from ...core.types import Floats, Mask, Progress
from ...core.wording import sentence_list
from .. import cleaning
from .by_group import tuned_by_group
from .decisions import NO_DEPENDENCE, Decisions
from .evidence import TUNABLE_KINDS, Evidence, gather
from .objective import ROUGH, LogLossObjective, Objective, StressObjective
from .overlap import Contents
from .ranking import Scores
from .results import BeforeAndAfter, FittedScores, HeldOut, ParameterEntry, Tuning, TuningSummary
from .settings import TuneSettings

# --- What tuning gains on colour centres that it has not seen.

_MOST_FOLDS, _MOST_FILTERED_FOLDS = 50, 5
"""By default each centre is a fold, up to so many. A filtered fold needs an audit of its own."""


@dataclass(frozen=True)
class CrossValidation:
    pairs: pd.DataFrame
    """Each pair's fold, and what the formula predicted of it before and after tuning."""
    folds: pd.DataFrame
    summary: HeldOut | None


def cross_validate(
    evidence: Evidence,
    objective: Objective,
    best: Floats,
    settings: TuneSettings,
    jobs: int | None,
    progress: Progress | None,
) -> CrossValidation:
    """Errors are left out of every fold. Steps 1 and 2, if asked for, see a training fold alone."""
    most = _MOST_FILTERED_FOLDS if _is_filtered(evidence) else _MOST_FOLDS
    folds = evidence.folds(settings.folds or most)
    numbers = list(range(1, folds.max() + 1))
    tested = _without_errors(evidence).astype(np.float64)
    work = partial(_train, evidence, objective, best)
    runs = run_many(work, [folds != k for k in numbers], "Cross-validation", jobs, progress)

    predicted, rows = np.full((2, len(evidence)), np.nan), []
    for fold, (values, everywhere, trained_on) in zip(numbers, runs, strict=True):
        is_tested = folds == fold
        predicted[:, is_tested] = everywhere[:, is_tested]
        counts = np.where(is_tested, tested, 0.0)
        own = objective.score(everywhere, counts).summed.values(len(counts))
        rows.append([fold, trained_on, int(counts.sum()), *own, *values])
    names = [f"{objective.criterion}_start", f"{objective.criterion}_tuned"]
    table = pd.DataFrame(rows, columns=["fold", "trained_on", "tested_on", *names, *objective.free])
    pairs = pd.DataFrame(
        {"fold": folds, "held_out_start": predicted[0], "held_out_tuned": predicted[1]}
    )
    if not numbers:
        return CrossValidation(pairs, table, None)

    scores = Scores.of(evidence, objective.score(predicted, tested))
    low, high = scores.difference_intervals(0)[0][:, 1]
    summary: HeldOut = {
        "folds": len(numbers),
        "start": number(scores.values[0]),
        "tuned": number(scores.values[1]),
        "gain": number(scores.values[0] - scores.values[1]),
        "gain_low": number(low),
        "gain_high": number(high),
    }
    if isinstance(objective, LogLossObjective):
        decisions = objective.decisions.weighted(tested * objective.weights)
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


def _train(
    evidence: Evidence, objective: Objective, start: Floats, rows: Mask
) -> tuple[Floats, Floats, int]:
    """Give the fitted values, every pair's prediction before and after, and the pairs used."""
    used = rows & evidence.kept
    if _is_filtered(evidence):
        used[rows] = cleaning.screen(evidence.table[rows], evidence.settings, jobs=1).kept
    counts = used.astype(np.float64)
    if not objective.sizes(counts).any():
        raise InputError(
            f"A training fold has no pairs left. Use more {option('folds')}, or other weights."
        )
    values = objective.converged(objective.solve(counts, start))
    # The scale is the training fold's too, or the folds' predictions could not be pooled.
    predicted = [objective.predict(each, counts) for each in (objective.start, values)]
    return values, np.array(predicted), int(used.sum())


# --- Fitting a formula's parameters, with intervals and cross-validation.


_NO_CHANGE, _NOTICEABLE_CHANGE = 0.01, 0.03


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
    Copies of one measurement count once. Intervals come from a jackknife over colour centres and
    observers. With ``by``, each group is fitted too, and the summary has their ``contrasts``.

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
    evidence = gather(table, TUNABLE_KINDS, own, resolve(settings), jobs=jobs, progress=progress)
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
    tuned = Contents.of(evidence).marking(objective.formula_at(best))
    jackknife, has_intervals = evidence.jackknife(objective.sizes(counts)), settings.bootstrap > 0
    used = jackknife.or_none() if has_intervals else replace(jackknife, units={})
    spread = used.spread(*objective.linearised(best, counts))
    parameters = objective.table_of(best, spread)
    drawn = objective.about(best, spread).draws(settings.bootstrap, settings.seed)
    draws = pd.DataFrame(objective.untransformed(drawn), columns=list(objective.free))
    validation = cross_validate(evidence, objective, best, settings, jobs, progress)
    by_group = tuned_by_group(evidence, objective, best, has_intervals=has_intervals)

    summary: TuningSummary = {
        **evidence.described("tune", [tuned], jackknife.or_none().over),
        "weights": evidence.weights.name,
        "groups": by_group.entries,
        "contrasts": by_group.contrasts,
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
        + evidence.resampling_warnings(jackknife)
        + objective.cautions(parameters)
        + (_unfixed(parameters) if used.over else [])
        + _effect_of_a_power(evidence, objective, best)
        + by_group.warnings,
    }
    scores = _fitted_scores(evidence, objective, best)
    if isinstance(objective, LogLossObjective):
        summary["log_loss"] = scores
        curves = np.array([objective.curve(each, counts).mode for each in (objective.start, best)])
        summary["limit"] = before_and_after(curves[:, 0])
        if validation.summary and not _beats(
            validation.summary, objective.decisions.weighted(counts * objective.weights)
        ):
            summary["dv_is_difference"] = False
            summary["notices"].insert(0, NO_DEPENDENCE)
    else:
        summary["stress"] = scores
    if validation.summary and summary["dv_is_difference"]:
        has_gained = (validation.summary["gain_low"] or 0) > 0
        summary["recommended"] = tuned.name if has_gained else objective.formula.name

    observed = ["different", "trials"] if evidence.kind == "decisions" else ["dv"]
    pairs = evidence.table[["pair_id", *observed]].assign(
        kept=evidence.kept,
        de_start=objective.differences(objective.start),
        de_tuned=objective.differences(best),
        **({} if evidence.kind == "decisions" else evidence.scale_column),
    )
    return Tuning(
        formula=tuned,
        parameters=parameters,
        folds=validation.folds,
        draws=stamped(draws, "draws", summary),
        pairs=stamped(pairs.reset_index(drop=True).join(validation.pairs), "tuned-pairs", summary),
        summary=summary,
        groups=by_group.table,
    )


def _objective(evidence: Evidence, settings: TuneSettings) -> Objective:
    formula = settings.formula
    de = evidence.differences(formula)
    names = settings.parameters or formula.tuned or tuple(formula.own) or ("power",)
    free = tuple(dict.fromkeys(map(formula.parameter_named, names)))
    difference = formula.on_pairs(*evidence.samples, evidence.conditions(formula))
    weights = evidence.once * evidence.scaled_weights
    if evidence.kind == "decisions":
        one_group, decisions = np.zeros(len(evidence), np.int64), Decisions.of(evidence.table)
        return LogLossObjective(formula, free, difference, weights, one_group, decisions)

    if "power" in free and evidence.dv_is_constant:
        raise InputError(
            "Every ΔV is the same, so STRESS falls to 0 with the power, whatever the formula. "
            f"Leave power out of {option('parameters')}."
        )
    dv = evidence.dv
    if evidence.scale_groups.any():
        dv = evidence.scaled_dv(de, evidence.kept * evidence.weights.values)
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


def _fitted_scores(evidence: Evidence, objective: Objective, best: Floats) -> FittedScores:
    def scored(counts: Floats) -> Floats:
        predicted = np.array([objective.predict(each, counts) for each in (objective.start, best)])
        return objective.score(predicted, counts).summed.values(len(counts))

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


def _unfixed(parameters: pd.DataFrame) -> list[str]:
    if not parameters["low"].hasnans:
        return []
    return [
        "There are no intervals, because the fit depends on a single colour centre or observer: "
        f"without it, the others cannot determine {sentence_list(parameters['name'].tolist())}. "
        f"Fit fewer with {option('parameters')}."
    ]


def _effect_of_a_power(evidence: Evidence, objective: Objective, best: Floats) -> list[str]:
    """Where ΔV is not proportional to ΔE, the other parameters bend to make up for it."""
    if evidence.kind == "decisions" or evidence.dv_is_constant or "power" in objective.free:
        return []
    freer = replace(objective, free=(*objective.free, "power"))
    counts = evidence.kept.astype(np.float64)
    try:
        other = freer.converged(freer.solve(counts, np.append(best, freer.start[-1]), ROUGH))
    except ChromauditError:
        return []
    moved = np.flatnonzero(~np.isclose(other[:-1], best, rtol=_NOTICEABLE_CHANGE))
    if not len(moved):
        return []
    jackknife = evidence.jackknife(freer.sizes(counts)).at_these_colours(evidence.pairs)
    power = freer.table_of(other, jackknife.spread(*freer.linearised(other, counts))).iloc[-1]
    if not (power["high"] < power["start"] or power["low"] > power["start"]):
        return []
    changes = [f"{objective.free[k]} would be {other[k]:.3f}" for k in moved]
    return [
        f"The visual differences are not proportional to ΔE: its best power is {other[-1]:.2f}. "
        f"With that, {sentence_list(changes)}. To fit it, give "
        f"{option('parameters', ','.join(freer.free))}."
    ]
