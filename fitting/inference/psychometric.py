"""The psychometric curves, and the binomial likelihood of counts under them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import special

from ...core.jit import compiled
from ...core.types import Floats

# --- The psychometric curves ψ(ΔE): how often a pair is seen to differ. Each has ψ(1) = ½.
#
# The likelihoods, the plots and the simulators all take their curves from ``LINKS``, so a new link
# needs only a function and an entry there. Equation numbers are those of Brusola et al.,
# Opt. Express 23, 15290 (2015), unless another paper is named.

Slope: TypeAlias = float | Floats
"""α: one value, or an array that broadcasts against ΔE."""

_LN2 = np.log(2)
_SMALLEST_DE = 1e-100


class Curve(NamedTuple):
    """A curve's values at some ΔE."""

    different: Floats
    """ψ."""
    same: Floats
    """1 − ψ, worked out apart so that it keeps its digits far above the threshold."""
    by_de: Floats
    """∂ψ/∂ΔE."""
    by_alpha: Floats
    """∂ψ/∂α."""


@dataclass(frozen=True)
class Link:
    name: str
    curve: Callable[[Floats, Slope], Curve]
    """Of ΔE and α."""
    unit_sd: float | None = None
    """The curve's standard deviation S where α = 1, or None if it has no slope to fit."""
    log_density: Callable[[Floats], tuple[Floats, Floats]] | None = None
    """The logarithm of dψ/dx, up to a constant, and its derivative, at x = α(ΔE − 1).
    Only a link that has this can be used for strips."""
    power: float = 1.0
    """λ, where the curve is that of its name in ΔE^λ."""

    @property
    def has_slope(self) -> bool:
        return self.unit_sd is not None

    def probability(
        self, de: Floats, alpha: Slope, false_alarm: Slope = 0.0, lapse: Slope = 0.0
    ) -> Floats:
        """The share of answers 'different', which rises from ``false_alarm`` to 1 − ``lapse``."""
        return false_alarm + (1 - false_alarm - lapse) * self.curve(de, alpha).different

    def skewed(self, power: float) -> "Link":
        """With ΔE − 1 replaced by (ΔE^λ − 1)/λ, which keeps the midpoint and the slope there."""
        if power == 1:
            return self
        return Link(self.name, partial(_box_cox, self.curve, power), self.unit_sd, power=power)


def _box_cox(
    curve: Callable[[Floats, Slope], Curve], power: float, de: Floats, alpha: Slope
) -> Curve:
    de = np.maximum(de, _SMALLEST_DE)
    raised = de**power
    different, same, by_de, by_alpha = curve(1 + (raised - 1) / power, alpha)
    return Curve(different, same, by_de * raised / de, by_alpha)


def _gaussian(de: Floats, alpha: Slope) -> Curve:
    """Eq. (6) with σ² = 1/ln 2: ψ = 1 − 2^(−ΔE²)."""
    exponent = -_LN2 * de * de
    same = np.exp(exponent)
    return Curve(-np.expm1(exponent), same, 2 * _LN2 * de * same, np.zeros(de.shape))


def _logistic(de: Floats, alpha: Slope) -> Curve:
    """Eq. (5), in the form of Eq. (7) of the 2020 paper with β = α: ψ = 1/(1 + exp(α(1 − ΔE)))."""
    excess = de - 1
    x = alpha * excess
    different, same = special.expit(x), special.expit(-x)
    density = different * same
    return Curve(different, same, alpha * density, excess * density)


def _logistic_log_density(x: Floats) -> tuple[Floats, Floats]:
    """Eq. (6) of the 2021 paper: the density is exp(−x)/(1 + exp(−x))², and is even in x."""
    distance = np.abs(x)
    return -distance - 2 * np.log1p(np.exp(-distance)), np.tanh(-0.5 * x)


def _probit(de: Floats, alpha: Slope) -> Curve:
    """Eq. (7): ψ = Φ(α(ΔE − 1))."""
    excess = de - 1
    x = alpha * excess
    density = np.exp(-0.5 * x * x) / np.sqrt(2 * np.pi)
    return Curve(special.ndtr(x), special.ndtr(-x), alpha * density, excess * density)


def _normal_log_density(x: Floats) -> tuple[Floats, Floats]:
    return -0.5 * x * x, -x


GAUSSIAN = Link("gaussian", _gaussian)
LOGISTIC = Link("logistic", _logistic, np.pi / np.sqrt(3), _logistic_log_density)
PROBIT = Link("probit", _probit, 1.0, _normal_log_density)
LINKS = {link.name: link for link in (GAUSSIAN, LOGISTIC, PROBIT)}

# Settings are checked against the names above, which a type checker cannot follow.
if TYPE_CHECKING:
    LinkName: TypeAlias = str
else:
    LinkName = Literal[tuple(LINKS)]


# --- The likelihood of counts of answers 'different': Eqs. (9) and (11) of Brusola et al. (2015).
#
# r ~ Binomial(n, p), with p = false alarm + (1 − false alarm − lapse)·ψ.

_LEAST_PROBABILITY = 1e-300


@compiled()
def binomial_log_likelihood(
    different: Floats,
    same: Floats,
    by_de: Floats,
    by_alpha: Floats,
    false_alarm: float,
    lapse: float,
    counts: Floats,
    trials: Floats,
) -> tuple[float, Floats, Floats]:
    """Give Σ r·log p + (n − r)·log(1 − p), its gradient in each ΔE, and that in α, the false-alarm
    rate and the lapse rate. The first four arguments are a ``psychometric.Curve``.

    A sampler calls this some 30,000 times, so the sums share one compiled loop.
    """
    span = 1 - false_alarm - lapse
    total, de_gradient, curve_gradient = 0.0, np.empty(len(counts)), np.zeros(3)
    for i in range(len(counts)):
        p = max(false_alarm + span * different[i], _LEAST_PROBABILITY)
        q = max(lapse + span * same[i], _LEAST_PROBABILITY)
        r, rest = counts[i], trials[i] - counts[i]
        if r > 0:
            total += r * math.log(p)
        if rest > 0:
            total += rest * math.log(q)
        by_p = r / p - rest / q
        de_gradient[i] = by_p * span * by_de[i]
        curve_gradient[0] += by_p * span * by_alpha[i]
        curve_gradient[1] += by_p * same[i]
        curve_gradient[2] -= by_p * different[i]
    return total, de_gradient, curve_gradient
