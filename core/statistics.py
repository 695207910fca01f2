"""General statistics: Student's t, robust regression, the jackknife and false discoveries."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from .types import Floats, Integers

MAD_TO_SD = 1.4826
"""A normal distribution's standard deviation, over its median absolute deviation."""


def robust_sd(deviations: Floats) -> float:
    """The standard deviation of values about zero, from their median size."""
    return MAD_TO_SD * float(np.median(np.abs(deviations)))


def student_log_density(
    deviation: Floats, width: Floats | float, degrees_of_freedom: Floats | float
) -> Floats:
    """Of Student's t. scipy.stats has it too, but takes a second to import."""
    height = (
        -special.betaln(0.5, degrees_of_freedom / 2)
        - np.log(degrees_of_freedom) / 2
        - np.log(width)
    )
    return np.asarray(
        height
        - (degrees_of_freedom + 1) / 2 * np.log1p((deviation / width) ** 2 / degrees_of_freedom)
    )


def student_density(
    deviation: Floats, width: Floats | float, degrees_of_freedom: Floats | float
) -> Floats:
    return np.asarray(np.exp(student_log_density(deviation, width, degrees_of_freedom)))


def student_two_sided_p(t: Floats | float, degrees_of_freedom: float) -> Floats:
    return np.asarray(2 * special.stdtr(degrees_of_freedom, -np.abs(t)))


def student_critical_value(level: float, degrees_of_freedom: float) -> float:
    """The t within which, either way, lies this share of the distribution."""
    return float(special.stdtrit(degrees_of_freedom, (1 + level) / 2))


def jackknife_deviations(left_out: Floats) -> Floats:
    """Scale the estimates without each of n groups so that their squares sum to the variance.

    That is (n − 1)/n·Σ(θᵢ − θ̄)² (Efron and Tibshirani 1993, Eq. 11.5). The groups run along the
    first axis.
    """
    return np.asarray((left_out - left_out.mean(axis=0)) * np.sqrt(1 - 1 / len(left_out)))


BISQUARE = 4.685
"""Tukey's constant, in sd, for 95% efficiency."""


def bisquare_weights(z: Floats) -> Floats:
    return np.asarray(np.maximum(1 - (z / BISQUARE) ** 2, 0) ** 2)


def student_weights(z: Floats) -> Floats:
    """Of Student's t on 4 degrees of freedom. No value loses all of its weight."""
    return np.asarray(5 / (4 + z**2))


class RobustFit(NamedTuple):
    coefficients: Floats
    covariance: Floats
    levels: Floats
    """Of each group."""
    residual: Floats
    sd: float
    """By which the last round judged the residuals."""


def robust_regression(
    terms: Floats,
    target: Floats,
    prior_precision: Floats,
    *,
    start: tuple[Floats, float],
    sd_of: Callable[[Floats], float],
    weight_of: Callable[[Floats], Floats],
    row_weights: Floats,
    rounds: int,
    groups: Integers | None = None,
    prior_rows: float = 0.0,
) -> RobustFit:
    """An M-estimate under a normal prior, by iteratively reweighted least squares.

    ``start`` holds the first residuals and their sd. ``weight_of`` takes residuals in sd. Each of
    any ``groups`` gets a level of its own, drawn towards 0 as if by ``prior_rows`` rows.
    """
    (residual, sd), levels = start, np.zeros(0)
    for number in range(rounds):
        if number:
            sd = sd_of(residual)
        weights = row_weights * weight_of(residual / sd)
        weighted = terms.T * weights / sd**2
        covariance = np.asarray(np.linalg.inv(weighted @ terms + prior_precision), np.float64)
        coefficients = covariance @ (weighted @ target)
        residual = target - terms @ coefficients
        if groups is not None:
            sums = np.bincount(groups, weights * residual).astype(np.float64)
            levels = sums / (np.bincount(groups, weights) + prior_rows)
            residual = residual - levels[groups]
    return RobustFit(coefficients, covariance, levels, residual, sd)


def benjamini_hochberg(p_values: Floats) -> Floats:
    """Each test's q: the least false-discovery rate at which it is rejected."""
    order = np.argsort(p_values, kind="stable")
    rates = p_values[order] * len(order) / np.arange(1, len(order) + 1)
    q_values = np.empty(len(order))
    q_values[order] = np.minimum.accumulate(rates[::-1])[::-1]
    return q_values


def last_digits(values: Floats) -> Floats:
    """The unit of each value's last digit, or 1e-7 where it has more than six decimals."""
    unit = np.full(values.shape, 1e-7)
    for decimals in range(6, -1, -1):
        unit[~(np.abs(np.round(values, decimals) - values) > 1e-9)] = 10.0**-decimals
    return unit
