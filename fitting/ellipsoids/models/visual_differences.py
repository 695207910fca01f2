"""Visual differences and tolerances: the grey-scale model that Brusola et al. (2015) outline.

    ΔV ~ Normal(ΔE^p, sd), with sd² = σ²·(1 − f + f·m²)/w

The exponent p and the variance are ours. w is the row's weight, and m its ΔE^p over the root mean
square dv. So f = 0 is an error of one size, and f = 1 one in proportion to the difference. m comes
from a first fit by least squares and then stays fixed, so that a wrong shape of the errors cannot
bias the ellipsoid.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ....core.jit import compiled
from ....core.types import Floats
from ..observations import Group
from .least_squares_2020 import least_squares

# Where dv has a smaller coefficient of variation, the two kinds of error cannot be told apart.
_LEAST_VARIATION = 0.1
# As a share of the mean square dv. It keeps the posterior of data without noise proper.
_LEAST_VARIANCE = 1e-10
_PROPORTIONAL_SHARES = np.array([0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 0.99])


@dataclass(frozen=True)
class VisualDifferences:
    group: Group
    squared_sizes: Floats
    """m² of each row."""
    least_variance: float
    pivot: float
    """The dv that the ΔE given to this likelihood equals, whatever p: dv = pivot·(ΔE/pivot)^p."""

    @classmethod
    def of(cls, group: Group, pivot: float) -> "VisualDifferences":
        sizes = least_squares(group).expected / group.usual_de
        return cls(group, sizes**2, _LEAST_VARIANCE * group.usual_de**2, pivot)

    @property
    def steps(self) -> Floats:
        return self.group.steps

    def log_likelihood(self, de: Floats, others: Floats) -> tuple[float, Floats, Floats]:
        dv, weights = self.group.observed, self.group.n
        return normal_log_likelihood(
            de, others, dv, weights, self.squared_sizes, self.least_variance, self.pivot
        )


def dv_varies(group: Group) -> bool:
    return bool(group.observed.std() > _LEAST_VARIATION * group.observed.mean())


def with_noise_weights(group: Group) -> Group:
    """The same rows, each weighted by its precision at the f that fits the residuals best."""
    if not dv_varies(group):
        return group
    expected = least_squares(group).expected
    shares = _PROPORTIONAL_SHARES[:, None]
    precisions = group.n / (1 - shares + shares * (expected / group.usual_de) ** 2)
    mean_squares = np.mean(precisions * (group.observed - expected) ** 2, axis=1)
    profile = np.log(precisions).mean(axis=1) - np.log(mean_squares + 1e-300)
    return replace(group, n=precisions[profile.argmax()])


@compiled()
def normal_log_likelihood(
    de: Floats,
    others: Floats,
    dv: Floats,
    weights: Floats,
    squared_sizes: Floats,
    least_variance: float,
    pivot: float,
) -> tuple[float, Floats, Floats]:
    sigma, proportional, exponent = others
    total, by_de, by_others = 0.0, np.zeros(len(de)), np.zeros(3)
    for i in range(len(de)):
        shape = 1 - proportional + proportional * squared_sizes[i]
        log_de = math.log(de[i] / pivot) if de[i] > 0 else -math.inf
        expected = pivot * math.exp(exponent * log_de) if de[i] > 0 else 0.0
        variance, error = sigma * sigma * shape + least_variance, dv[i] - expected
        squared_score = weights[i] * error * error / variance
        total -= (squared_score + math.log(variance)) / 2
        if de[i] > 0:
            by_log_expected = weights[i] * error / variance * expected
            by_de[i] = by_log_expected * exponent / de[i]
            by_others[2] += by_log_expected * log_de
        by_variance = (squared_score - 1) / (2 * variance)
        by_others[0] += by_variance * 2 * sigma * shape
        by_others[1] += by_variance * sigma * sigma * (squared_sizes[i] - 1)
    return total, by_de, by_others
