"""Statistics that a few wild values cannot move."""

import numpy as np
from scipy import special

from .types import Floats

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


def student_density(deviation: Floats, width: Floats | float, degrees_of_freedom: float) -> Floats:
    return np.asarray(np.exp(student_log_density(deviation, width, degrees_of_freedom)))


def student_two_sided_p(t: Floats | float, degrees_of_freedom: float) -> Floats:
    return np.asarray(2 * special.stdtr(degrees_of_freedom, -np.abs(t)))


def student_critical_value(level: float, degrees_of_freedom: float) -> float:
    """The t within which, either way, lies this share of the distribution."""
    return float(special.stdtrit(degrees_of_freedom, (1 + level) / 2))


def benjamini_hochberg(p_values: Floats) -> Floats:
    """Each test's q: the least false-discovery rate at which it is rejected."""
    order = np.argsort(p_values, kind="stable")
    rates = p_values[order] * len(order) / np.arange(1, len(order) + 1)
    q_values = np.empty(len(order))
    q_values[order] = np.minimum.accumulate(rates[::-1])[::-1]
    return q_values
