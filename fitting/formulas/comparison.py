"""Which formula is best on a table, and whether its lead is significant."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import pandas as pd

from ...audit import Settings
from ...audit.settings import resolve
from ...core.errors import InputError
from ...core.parallel import no_progress
from ...core.settings import (
    from_keywords,
    keywords_from,
)
from ...core.tables import records, stamped
from ...core.types import Floats, Integers, Mask, Progress
from .by_group import compared_by_group
from .by_stress import rank_by_stress
from .candidates import Candidates, Chosen, choose, computed
from .decisions import NO_DEPENDENCE, Decisions
from .evidence import KINDS, Evidence, gather
from .indices import COLUMNS as RESIDUAL_COLUMNS
from .objective import curve_fit
from .overlap import Contents
from .ranking import Score, Scores, first_leads, mean_score, pairwise_tests, ties_of
from .results import Comparison, DecisionEntry, LogLossRanking
from .settings import CompareSettings

# --- Formulas ranked by how well they predict pass/fail decisions that were held out.

_FOLDS = 10


def rank_by_log_loss(
    evidence: Evidence, candidates: Candidates, settings: CompareSettings
) -> Comparison:
    given = Decisions.of(evidence.table, evidence.kept)
    decisions = given.weighted(evidence.scaled_weights).require_both()
    folds = evidence.folds(_FOLDS)
    predicted = {
        name: _held_out(de, decisions, folds) for name, de in candidates.differences.items()
    }
    candidates = candidates.only(
        sorted(predicted, key=lambda k: decisions.losses(predicted[k]).sum())
    )
    names = candidates.names
    p = np.array([predicted[name] for name in names])

    has_intervals = settings.bootstrap > 0
    score = mean_score(decisions.losses(p), decisions.trials)
    scores = Scores.of(evidence, score, has_intervals=has_intervals)
    tests = pairwise_tests(names, scores, None)
    ranking = pd.DataFrame({"rank": np.arange(len(names)) + 1, "name": names})
    ranking["title"] = candidates.titles
    ranking = ranking.join(_rates(decisions, p))
    ranking["log_loss_low"], ranking["log_loss_high"] = scores.interval
    ranking["share_best"] = scores.share_best(settings.bootstrap, settings.seed)
    ranking["limit"] = [decisions.curve(de).mode[0] for de in candidates.differences.values()]
    ranking = ranking.join(candidates.marks)

    def score_of(rows: Mask) -> Score:
        """By a curve of the group's own, since a condition moves the limit."""
        own = decisions.weighted(rows).require_both()
        p = np.array([_held_out(de, own, folds) for de in candidates.differences.values()])
        return mean_score(own.losses(p), own.trials)

    by_group = compared_by_group(
        evidence,
        names,
        "log_loss",
        score_of,
        lambda rows, _: curve_fit(candidates.differences[names[0]], decisions.weighted(rows)),
        has_intervals=has_intervals,
    )
    notices = evidence.notices(_effect_of_errors(evidence, candidates, folds), evidence.kept)
    leads = first_leads(tests)
    follows = bool(scores.values[0] < decisions.baseline_log_loss)
    warnings = candidates.warnings + evidence.warnings
    if has_intervals:
        warnings += evidence.resampling_warnings(scores.jackknife)
    summary: LogLossRanking = {
        **evidence.described("compare", candidates.formulas.values(), scores.over),
        "criterion": "log_loss",
        "dv_is_difference": follows,
        "ties": ties_of(names[0], tests),
        "ties_on_these_colours": ties_of(names[0], tests, "these_colours"),
        "these_colours_over": scores.these_colours_over,
        "weights": evidence.weights.name,
        "groups": by_group.entries,
        "contrasts": by_group.contrasts,
        "trials": int(given.trials[evidence.counted].sum()),
        "rejected": int(given.rejected[evidence.counted].sum()),
        "folds": int(folds.max()),
        "baseline_log_loss": decisions.baseline_log_loss,
        "formulas": [
            cast(DecisionEntry, row | {"lead": leads.get(row["name"])}) for row in records(ranking)
        ],
        "settings": evidence.recorded(settings.model_dump(mode="json") | {"formulas": names}),
        "notices": notices if follows else [NO_DEPENDENCE, *notices],
        "warnings": warnings + by_group.warnings,
    }
    differences = evidence.table[["pair_id", "different", "trials"]].assign(
        **candidates.differences
    )
    return Comparison(
        formulas=ranking,
        metrics=_metrics(evidence, names, decisions, p),
        leads=tests.assign(data="raw"),
        residuals=pd.DataFrame(columns=RESIDUAL_COLUMNS),
        differences=stamped(differences, "differences", summary),
        summary=summary,
        groups=by_group.table,
    )


def _held_out(de: Floats, decisions: Decisions, folds: Integers) -> Floats:
    """Each pair's probability of rejection, by the curve fitted to the other folds."""
    p = np.full(len(de), 0.5)
    for fold in np.unique(folds[decisions.trials > 0]):
        is_tested = folds == fold
        if (others := decisions.weighted(np.where(is_tested, 0.0, 1.0))).trials.any():
            p[is_tested] = others.curve(de).curve.probability(de[is_tested])
    return p


def _effect_of_errors(evidence: Evidence, candidates: Candidates, folds: Integers) -> str:
    screening = evidence.screening
    if screening is None or screening.other_rows is None:
        return ""
    decisions = Decisions.of(evidence.table, screening.other_rows)
    decisions = decisions.weighted(evidence.scaled_weights)
    p = np.array([_held_out(de, decisions, folds) for de in candidates.differences.values()])
    losses = _rates(decisions, p)["log_loss"].to_numpy()
    leader = int(losses.argmin())
    rows = "On all pairs" if screening.errors_dropped else "Without errors"
    verb = "would still be the best" if leader == 0 else "would be the best"
    return f"{rows}, {candidates.titles[leader]} {verb}, at a log loss of {losses[leader]:.3f}."


def _rates(decisions: Decisions, p: Floats) -> pd.DataFrame:
    """A row for each formula. All are shares of all the decisions."""
    totals = {
        "log_loss": decisions.losses(p),
        "wrong_decisions": decisions.wrong(p),
        "false_accepts": decisions.false_accepts(p),
        "false_rejects": decisions.false_rejects(p),
    }
    trials = decisions.trials.sum() or np.nan
    return pd.DataFrame({name: each.sum(axis=1) / trials for name, each in totals.items()})


def _metrics(evidence: Evidence, names: list[str], decisions: Decisions, p: Floats) -> pd.DataFrame:
    groups = [("all", "all", np.arange(len(evidence)))]
    groups += [("subset", name, rows) for name, rows in evidence.subsets.items()]
    tables = []
    for by, group, rows in groups:
        place = {"formula": names, "data": "raw", "by": by, "group": group, "pairs": len(rows)}
        own = Decisions(decisions.rejected[rows], decisions.accepted[rows])
        tables.append(pd.DataFrame(place).join(_rates(own, p[:, rows])))
    return pd.concat(tables, ignore_index=True)


# --- Which formula is best on a table, and whether its lead is real.


@keywords_from(CompareSettings, positional=["formulas"])
def compare(
    table: pd.DataFrame,
    *,
    settings: Settings | Mapping[str, Any] | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    **given: Any,
) -> Comparison:
    """Rank colour-difference formulas, and test them on these colours and in general.

    Pairs, tolerances, ellipses and ready-made differences are ranked by STRESS. Pass/fail
    decisions are ranked by log loss on held-out centres. A formula is a name, the file of a tuned
    formula, or a function. Figures are given with and without any errors. The tests come from a
    jackknife over colour centres and observers.

    Parameters
    ----------
    table : DataFrame
        Of one of those kinds, as ``load`` gives it.
    **given
    settings : Settings or dict, optional
        Those of the audit that finds the errors. Its ``scale`` and ``viewing`` hold for every
        formula.
    jobs : int, optional
        Cores to use. By default all.
    progress : callable, optional
        Called with a stage's name, the units done and their total.

    Returns
    -------
    Comparison

    References
    ----------
    P. A. García, R. Huertas, M. Melgosa and G. Cui, J. Opt. Soc. Am. A 24, 1823-1829 (2007).

    Examples
    --------
    >>> from chromaudit.loaders import load
    >>> compare(load("leeds"), ["cie76", "ciede2000"])
    <Comparison of 2 formulas: ciede2000 is the best, with STRESS 19.25>
    """
    if isinstance(table, str | list | tuple | Mapping):
        raise InputError(
            "compare takes one table, as load gives it. Give several sources, or 'published', to "
            "compare_datasets."
        )
    own = from_keywords(CompareSettings, given)
    evidence = gather(table, KINDS, own, resolve(settings), jobs=jobs, progress=progress)
    contents = Contents.of(evidence)
    return ranked(evidence, contents, choose(own, [evidence.kind], [contents]), own, progress)


def ranked(
    evidence: Evidence,
    contents: Contents,
    chosen: Chosen,
    settings: CompareSettings,
    progress: Progress | None = None,
    *,
    in_full: bool = True,
) -> Comparison:
    """``in_full`` adds the parts of the data, and each formula's best kL and power."""
    evidence, candidates = computed(evidence, contents, chosen, progress or no_progress)
    if evidence.kind == "decisions":
        return rank_by_log_loss(evidence, candidates, settings)
    return rank_by_stress(evidence, candidates, settings, in_full=in_full)
