"""The posterior of the rejection curve, allowing for what the decisions have in common."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from ...core.schema import LARGEST_VALUE
from ...core.types import Floats, Integers
from ..inference.sampling import sample
from ..rejection import Counts, Curves, Fit, fit_curve
from ..resampling import Jackknife, Spread
from ..weights import effective_weights
from .decisions import Decisions
from .screening import dependence_of, require_dependence
from .settings import ThresholdSettings
from .skew import common_curve

# --- How much a second decision on one batch adds to the first.
#
# No formula is exact, so a batch may look worse than its ΔE to everyone who judges it. Its n
# decisions then have a correlation c, and their count has the variance n·p·q·(1 + (n − 1)c).
# Weighting them by 1/(1 + (n − 1)c) keeps the intervals honest.

_SIGNIFICANCE = 0.05
"""Independent decisions keep their full weight, unless they scatter this unusually."""
_FITTED_PARAMETERS = 2


def correlation_within_batches(counts: Counts, batches: Integers, p: Floats) -> float:
    """Estimate c by moments. ``batches`` numbers each row's batch, and ``p`` is its P(reject)."""
    pooled = counts.pooled(batches)
    n, batch_count = pooled.trials, len(pooled.trials)
    p = np.bincount(batches, counts.trials * p) / n
    variance, couples = p * (1 - p), n * (n - 1)
    if batch_count <= _FITTED_PARAMETERS or not couples @ variance**2 > 0:
        return 0.0
    # Taking off (1 − 2p)·residual fixes each single decision's square at p·q, which removes noise.
    # The sum has the mean Σ n·p·q + c·Σ n(n − 1)·p·q, less what the fitted curve absorbs.
    residuals, kept_share = pooled.rejected - n * p, 1 - _FITTED_PARAMETERS / batch_count
    scatter = (residuals**2 - (1 - 2 * p) * residuals)[n > 1].sum() / kept_share
    binomial_scatter = (n * variance)[n > 1].sum()
    # Where c = 0, their ratio is about χ² over these degrees of freedom, which match its variance.
    degrees_of_freedom = kept_share * binomial_scatter**2 / (couples @ variance**2)
    chi_squared = degrees_of_freedom * scatter / binomial_scatter
    if stats.chi2.sf(chi_squared, degrees_of_freedom) >= _SIGNIFICANCE:
        return 0.0
    return float(np.clip((scatter - binomial_scatter) / (couples @ variance), 0, 1))


def repeat_weights(counts: Counts, batches: Integers, correlation: float) -> Floats:
    decisions_on_batch = np.bincount(batches, counts.trials)[batches]
    return np.asarray(1 / (1 + (decisions_on_batch - 1) * correlation))


# --- The sampled curve, widened for other products and observers.
#
# The likelihood takes every product and observer to have one curve. Where they differ, another
# sample of them would give another curve, and the jackknife shows by how much.


@dataclass(frozen=True)
class Posterior:
    curves: Curves
    """Widened. Every interval comes from these."""
    sampled: Curves
    """As the sampler drew them. Each parameter has the same median in both."""
    fit: Fit
    divergent_share: float
    decisions: Decisions
    """With the weights of their repeats."""
    correlation: float
    dependence_p_value: float
    generalises_over: list[str]
    too_few: list[str]
    """Such as '2 observers'."""


def posterior_of(
    decisions: Decisions,
    formula_title: str,
    settings: ThresholdSettings,
    power: float | None = None,
) -> Posterior:
    """``power`` fixes the curve's skew, which is otherwise found from the decisions."""
    counts, batches = decisions.counts, np.unique(decisions.batches, return_inverse=True)[1]
    p = fit_curve(counts, settings).curve.probability(counts.de)
    correlation = correlation_within_batches(counts, batches, p)
    # A decision of little weight is hardly a repeat.
    in_batch = counts.weighted(effective_weights(decisions.weights, counts.trials, batches))
    decisions = replace(decisions, repeats=repeat_weights(in_batch, batches, correlation))
    evidence = decisions.evidence()
    dependence = dependence_of(evidence)  # Repeats can fake a dependence.
    require_dependence(dependence, formula_title)

    if power is None:
        fit = common_curve(evidence, decisions, settings)
    else:
        fit = fit_curve(evidence, settings, power=power)
    jackknife = decisions.jackknife()
    chains = sample(fit.model.log_posterior, fit.approximation, settings.draws, settings.seed)
    spread = spread_of(fit, evidence, jackknife)
    wider = widened(chains.draws, spread, np.random.default_rng([settings.seed, 1]))
    return Posterior(
        curves=curves_of(fit, wider),
        sampled=curves_of(fit, chains.draws),
        fit=fit,
        divergent_share=float(chains.diverging.mean()),
        decisions=decisions,
        correlation=correlation,
        dependence_p_value=dependence.p_value,
        generalises_over=[] if spread.covariance() is None else jackknife.over,
        too_few=_too_few(jackknife),
    )


def _too_few(jackknife: Jackknife) -> list[str]:
    """One unit is no sample, and is not named."""
    shortages = zip(jackknife.too_few, jackknife.shortages(), strict=True)
    return [shortage for kind, shortage in shortages if jackknife.units[kind].fewest > 1]


def spread_of(fit: Fit, evidence: Counts, jackknife: Jackknife) -> Spread:
    """Of the curve's parameters, in the unconstrained form in which they are sampled."""
    terms = list(fit.newton_terms(evidence))
    return jackknife.spread(lambda _: terms, fit.newton_step)


def widened(draws: Floats, spread: Spread, rng: np.random.Generator) -> Floats:
    """About the same medians, so that the added noise moves no estimate."""
    wider = spread.widened(draws, rng)
    return np.asarray(wider + (np.median(draws, axis=0) - np.median(wider, axis=0)))


def curves_of(fit: Fit, unconstrained: Floats) -> Curves:
    bound = np.log(LARGEST_VALUE) - 1  # threshold.json holds no larger number.
    return Curves(fit.link, fit.model.priors.values_of_draws(unconstrained.clip(-bound, bound)))
