"""The posterior of the rejection curve, where batches may have been judged more than once."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from ...colorimetry.grouping import number_rows
from ...core.schema import LAB_1, LAB_2, floats
from ...core.types import Floats, Integers
from ..rejection import Counts, Curves, fit_curve
from .screening import dependence_of, require_dependence
from .settings import ThresholdSettings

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


# --- The sampled curve, with repeated decisions on a batch weighted for what they add.

_SAME_BATCH_DECIMALS = 6


@dataclass(frozen=True)
class Posterior:
    curves: Curves
    fitted: list[str]
    """The parameters that were not fixed."""
    divergent_share: float
    counts: Counts
    weights: Floats
    """Of each row's counts."""
    correlation: float
    dependence_p_value: float


def posterior_of(
    pairs: pd.DataFrame, counts: Counts, formula_title: str, settings: ThresholdSettings
) -> Posterior:
    batches = number_rows(floats(pairs, LAB_1 + LAB_2), _SAME_BATCH_DECIMALS)
    p = fit_curve(counts, settings).curve.probability(counts.de)
    correlation = correlation_within_batches(counts, batches, p)
    weights = repeat_weights(counts, batches, correlation)
    dependence = dependence_of(counts.weighted(weights))  # Repeats can fake a dependence.
    require_dependence(dependence, formula_title)

    fit = fit_curve(counts.weighted(weights), settings)
    curves, divergent_share = fit.sample(settings.draws, settings.seed)
    return Posterior(
        curves=curves,
        fitted=fit.model.priors.free,
        divergent_share=divergent_share,
        counts=counts,
        weights=weights,
        correlation=correlation,
        dependence_p_value=dependence.p_value,
    )
