"""A curve for each group of a column, such as gloss, and its ratios to the reference group's.

A ratio's interval is the wider of two. The jackknife leaves each product or observer out of both
groups at once, so what it does to both cancels. The two curves' own posteriors give the other,
which is all there is where the products and observers are too few to leave out.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import InputError
from ...core.naming import option
from ...core.types import Floats, Mask
from ..conditions import Contrast, Groups
from ..inference.psychometric import LINKS
from ..observers import Observers
from ..rejection import Curves, central_interval
from ..resampling import Jackknife, Spread
from .decisions import Decisions
from .limit import limit_at
from .posterior import Posterior, curves_of, posterior_of
from .screening import require_both_decisions
from .settings import ThresholdSettings
from .summaries import ByGroup
from .summarising import cautions, diagnostics_of, slope_of


@dataclass(frozen=True)
class Compared:
    fits: list[ByGroup]
    contrasts: list[Contrast]
    generalises_over: list[str]
    """What all the contrasts do."""
    warnings: list[str]


def compare_groups(
    decisions: Decisions,
    groups: Groups,
    formula_title: str,
    settings: ThresholdSettings,
    power: float,
) -> Compared:
    """All the curves have the skew ``power``, or a difference in skew would pass for an effect."""
    observers = Observers.of(decisions.pairs)
    fits, posteriors, warnings = [], [], groups.panel_warnings(observers)
    for name, rows in groups.items():
        row, posterior, messages = _fit(name, decisions.take(rows), formula_title, settings, power)
        fits.append(row)
        posteriors.append(posterior)
        warnings += [f"Group '{name}': {message}" for message in messages]
    if posteriors[0] is None:
        warnings.append(
            f"The reference group '{groups.names[0]}' has no limit, so there are no ratios. Name "
            f"another with {option('reference')}."
        )

    contrasts: list[Contrast] = []
    scopes = []

    def side(code: int, paired: Mask) -> Posterior | None:
        """Fitted again, if some of its observers did not judge the other group."""
        rows = groups.codes == code
        if paired[rows].all():
            return posteriors[code]
        name, own = groups.names[code], decisions.take(rows & paired)
        _, posterior, messages = _fit(name, own, formula_title, settings, power)
        if posterior is None:
            warnings.append(f"Group '{name}', by its shared observers: {messages[0]}")
        return posterior

    for code in range(1, len(posteriors)):
        logs, paired = np.full((3, 2), np.nan), groups.paired_rows(observers, code)
        if (posterior := side(code, paired)) and (reference := side(0, paired)):
            both = np.concatenate([np.flatnonzero(paired & (groups.codes == k)) for k in (code, 0)])
            logs, over = _log_ratios(posterior, reference, decisions.take(both), settings)
            scopes.append(over)
        contrasts += _rows(groups.names[code], groups.names[0], logs, settings)
    shared = [kind for kind in scopes[0] if all(kind in each for each in scopes)] if scopes else []
    return Compared(fits, contrasts, shared, warnings)


def _fit(
    name: str, decisions: Decisions, formula_title: str, settings: ThresholdSettings, power: float
) -> tuple[ByGroup, Posterior | None, list[str]]:
    """A group that holds no limit does not stop the others."""
    row: ByGroup = {
        "group": name,
        "decisions": round(decisions.counts.trials.sum()),
        "rejected": round(decisions.counts.rejected.sum()),
        "threshold": None,
        "slope": None,
        "generalises_over": [],
    }
    try:
        require_both_decisions(decisions.counts, formula_title)
        posterior = posterior_of(decisions, formula_title, settings, power)
        row["threshold"] = limit_at(posterior.curves, settings.level)
    except InputError as refusal:
        return row, None, [f"It has no limit and no ratios. {refusal}"]
    row["slope"], row["generalises_over"] = slope_of(posterior), posterior.generalises_over
    return row, posterior, cautions(posterior, diagnostics_of(posterior), settings.level)


def _rows(
    group: str, reference: str, logs: Floats, settings: ThresholdSettings
) -> Iterator[Contrast]:
    limit, alpha = logs.T
    parameters = {"limit": limit, "scale": -limit[[0, 2, 1]]}
    if LINKS[settings.link].has_slope:
        parameters["alpha"] = alpha
    for parameter, values in parameters.items():
        with np.errstate(over="ignore"):
            ratio, low, high = np.exp(values).tolist()
        is_bounded = low > 0 and high < np.inf
        yield {
            "group": group,
            "reference": reference,
            "parameter": parameter,
            "ratio": ratio if ratio > 0 else None,
            "low": low if is_bounded else None,
            "high": high if is_bounded else None,
        }


def _log_ratios(
    group: Posterior, reference: Posterior, both: Decisions, settings: ThresholdSettings
) -> tuple[Floats, list[str]]:
    """The estimates, low ends and high ends for the limit and α, and what they generalise over.

    ``both`` has the group's rows, and then the reference's.
    """

    def logs(curves: Curves) -> Floats:
        return np.log(np.column_stack([curves.limits(settings.level), curves.parameter("alpha")]))

    sides = (group, reference)
    codes = np.repeat([0, 1], [len(side.decisions.pairs) for side in sides])
    first, second = (np.array(list(s.fit.newton_terms(s.decisions.evidence()))) for s in sides)
    terms = np.block([[first, 0 * second], [0 * first, second]])

    def of_each(sums: Floats) -> Floats:
        halves = zip(sides, np.split(np.atleast_2d(sums), 2, axis=1), strict=True)
        found = [logs(curves_of(side.fit, side.fit.newton_step(half))) for side, half in halves]
        return np.hstack(found).reshape(*sums.shape[:-1], -1)

    jackknife = both.jackknife(codes)
    nobody = Observers.of(both.pairs[[]])
    by_batch = Jackknife.of(jackknife.sizes, nobody, ("pairs", both.batches), codes)
    with np.errstate(all="ignore"):  # A curve that never reaches the level has no limit.
        estimate = (logs(group.sampled.median) - logs(reference.sampled.median))[0]
        # Shuffled, because chains with one seed move together.
        shuffled = np.random.default_rng([settings.seed, 3]).permutation(logs(group.sampled))
        errors = shuffled - logs(reference.sampled) - estimate
        unbounded = np.resize([-np.inf, np.inf], len(errors))[:, None]
        errors = np.where(np.isnan(errors), unbounded, errors)
        unshared = 1 - _share_that_cancels(by_batch.spread(lambda _: terms, of_each))
        low, high = estimate + central_interval(errors) * np.sqrt(unshared)
        if jackknife.over:
            spread = jackknife.spread(lambda _: terms, of_each)
            spread = spread.mapped(lambda each: each[..., :2] - each[..., 2:])
            ends = replace(spread, estimate=estimate).interval()
            low, high = np.minimum(low, ends[0]), np.maximum(high, ends[1])
    return np.array([estimate, low, high]), jackknife.over


def _share_that_cancels(by_batch: Spread) -> Floats:
    """Of the two curves' variances: a batch that looks worse than its ΔE does so in both groups.

    Their covariance is taken less its standard error, so that a few batches cannot fake one.
    """
    if not by_batch.terms:
        return np.zeros(2)
    first, second = np.split(by_batch.terms[0].deviations, 2, axis=1)
    products = first * second
    covariance = products.sum(axis=0) - np.linalg.norm(products, axis=0)
    return np.asarray(np.fmax(2 * covariance / (first**2 + second**2).sum(axis=0), 0))
