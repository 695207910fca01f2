"""The skew of the rejection curve where products or observers have limits of their own.

Their limits differ by factors, so their common curve rises sooner, and levels off later, than each
one's own. A symmetric curve then puts the 50% limit too high, and the 10% limit far too low. With
the variance σ² of their log limits, and V of the whole curve in units of its midpoint, the curve is
symmetric in ΔE^λ (Box and Cox, 1964) where

    λ = (1 − σ²/V)²

That is the λ for which the third cumulant, 3σ⁴ + 6σ²(V − σ²) − 3(1 − λ)V², is 0. It takes
the limits to be log-normal. One very strict product skews the curve the other way, so the symmetric
curve stays wherever it fits the decisions better.
"""

from itertools import islice

import numpy as np
from scipy import stats

from ...core.types import Floats, Integers
from ..observers import Observers
from ..rejection import Counts, Fit, Shape, fit_curve
from ..resampling import FEWEST_UNITS
from .decisions import Decisions

_SIGNIFICANCE = 0.05
"""Units are taken to be alike, unless they scatter this unusually."""
_LEAST_POWER = 0.1
"""Near enough to the logarithm, and finite where ΔE is 0."""


def common_curve(evidence: Counts, decisions: Decisions, settings: Shape) -> Fit:
    """Fit one curve to the decisions' ``evidence``, with any skew that it needs."""
    symmetric = fit_curve(evidence, settings)
    if (power := power_of(symmetric, evidence, decisions)) == 1:
        return symmetric
    skewed = fit_curve(evidence, settings, power=power)
    return max(symmetric, skewed, key=lambda fit: fit.log_posterior)


def power_of(fit: Fit, evidence: Counts, decisions: Decisions) -> float:
    """Give λ, from the symmetric curve."""
    if fit.link.unit_sd is None:
        return 1.0
    scores, information = islice(fit.newton_terms(evidence), 2)
    observers, variance = Observers.of(decisions.pairs), 0.0
    for rows, codes in (
        (np.arange(len(scores)), decisions.products),
        (observers.rows, observers.codes),
    ):
        own, effects = _between(codes, scores[rows], information[rows])
        # Taken out, or an observer who judged one product alone would count its effect again.
        scores[rows] -= information[rows] * effects
        variance += own
    whole = (fit.link.unit_sd / fit.curve.parameter("alpha")[0]) ** 2
    return float(max(max(1 - variance / whole, 0) ** 2, _LEAST_POWER))


def _between(codes: Integers, scores: Floats, information: Floats) -> tuple[float, Floats]:
    """The variance of the units' log limits, and each row's unit's effect.

    By DerSimonian and Laird (1986), with each unit's limit from one Newton step.
    """
    weights, totals = np.bincount(codes, information), np.bincount(codes, scores)
    count = np.count_nonzero(weights)
    if count < FEWEST_UNITS:
        return 0.0, np.zeros(len(codes))
    totals -= weights * totals.sum() / weights.sum()
    q = (totals[weights > 0] ** 2 / weights[weights > 0]).sum()
    if stats.chi2.sf(q, count - 1) >= _SIGNIFICANCE:
        return 0.0, np.zeros(len(codes))
    variance = (q - (count - 1)) / (weights.sum() - weights @ weights / weights.sum())
    return float(variance), (totals / (weights + 1 / variance))[codes]
