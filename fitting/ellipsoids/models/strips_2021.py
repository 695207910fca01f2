"""The Bayesian models of strips: that of Brusola et al. (2021), and our sequential one."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ....core.jit import compiled
from ....core.types import Floats, Integers
from ...inference.psychometric import Link
from ..observations import Group

# --- What both likelihoods of strips share: a strip's counts are multinomial.
#
#     r ~ Multinomial(n, p), with p_k = pd_k / Σ pd       Eqs. (1) to (3) of Brusola et al. (2021)
#
# The two models differ only in pd, the weight of each pair.


@dataclass(frozen=True)
class Strips:
    group: Group
    link: Link

    def normalised(self, log_weights: Floats) -> Floats:
        """Eq. (3)."""
        return np.concatenate([special.softmax(log_weights[unit]) for unit in self.group.units])

    def unit_log_likelihoods(self, probabilities: Floats) -> Floats:
        """Eq. (2). ``probabilities`` may have a row for each draw."""
        counts, firsts = self.group.observed, self.group.starts[:-1]
        terms = counts * np.log(np.maximum(probabilities, 1e-300)) - special.gammaln(counts + 1)
        arrangements = special.gammaln(self.group.n[firsts] + 1)
        return np.asarray(arrangements + np.add.reduceat(terms, firsts, axis=-1))

    def simulate(self, probabilities: Floats, rng: np.random.Generator) -> Integers:
        group = self.group
        strips = [rng.multinomial(int(group.n[u.start]), probabilities[u]) for u in group.units]
        return np.concatenate(strips)


@compiled()
def multinomial_log_likelihood(
    log_weights: Floats, counts: Floats, starts: Integers
) -> tuple[float, Floats]:
    """The logarithm of Eq. (7), Σ r·log p, and its gradient in each log pd, which is r − n·p.

    Each strip's weights are taken relative to its largest, so that none of them underflows.
    """
    total, gradient = 0.0, np.empty(len(counts))
    for strip in range(len(starts) - 1):
        pairs = range(starts[strip], starts[strip + 1])
        largest, weight_sum, answers = -np.inf, 0.0, 0.0
        for k in pairs:
            largest = max(largest, log_weights[k])
        for k in pairs:
            gradient[k] = math.exp(log_weights[k] - largest)
            weight_sum += gradient[k]
            answers += counts[k]
            total += counts[k] * (log_weights[k] - largest)
        total -= answers * math.log(weight_sum)
        for k in pairs:
            gradient[k] = counts[k] - answers * gradient[k] / weight_sum
    return total, gradient


# --- The papers' Bayesian model of strips: Brusola et al. (2021).
#
#     pd_k = the density of the psychometric curve at ΔE_k        Eqs. (4) and (6), with β = α
#
# It is meant for strips with even steps. Where printing has disordered them, it finds too small an
# ellipsoid, which the sequential model does not.


@dataclass(frozen=True)
class DensityStrips(Strips):
    midpoint: bool = True

    @property
    def steps(self) -> Floats:
        """Eqs. (13) to (15): the threshold lies between the pair named and the one before it."""
        if self.midpoint:
            return (self.group.steps + self.group.previous_steps) / 2
        return self.group.steps

    def _log_density(self, x: Floats) -> tuple[Floats, Floats]:
        assert self.link.log_density is not None
        return self.link.log_density(x)

    def probabilities(self, de: Floats, others: Floats) -> Floats:
        alpha = others[0]
        return self.normalised(self._log_density(alpha * (de - 1))[0])

    def log_likelihood(self, de: Floats, others: Floats) -> tuple[float, Floats, Floats]:
        alpha, excess, group = others[0], de - 1, self.group
        log_pd, log_pd_by_x = self._log_density(alpha * excess)
        total, by_log_pd = multinomial_log_likelihood(log_pd, group.observed, group.starts)
        by_x = by_log_pd * log_pd_by_x
        return total, alpha * by_x, np.array([by_x.dot(excess), 0.0, 0.0])


# --- Our model of strips, in which the observer looks at each pair in turn.
#
#     pd_k = ψ(ΔE_k) · Π (1 − ψ(ΔE_j)) over j < k
#
# is the chance that pair k is the first to look different. Each pair has its own measured ΔE, so a
# misprinted one may stop the observer early without shrinking the ellipsoid. Tables do not record
# that no pair looked different, so the counts are taken as given that one did: pd is normalised.

_LEAST_PROBABILITY = 1e-300


@dataclass(frozen=True)
class SequentialStrips(Strips):
    @property
    def steps(self) -> Floats:
        return self.group.steps

    def probabilities(self, de: Floats, others: Floats) -> Floats:
        curve = self.link.curve(de, others[0])
        return self.normalised(_log_first_seen(curve.different, curve.same, self.group.starts))

    def log_likelihood(self, de: Floats, others: Floats) -> tuple[float, Floats, Floats]:
        curve, starts = self.link.curve(de, others[0]), self.group.starts
        log_pd = _log_first_seen(curve.different, curve.same, starts)
        total, by_log_pd = multinomial_log_likelihood(log_pd, self.group.observed, starts)
        by_psi = _gradient_in_psi(by_log_pd, curve.different, curve.same, starts)
        return total, by_psi * curve.by_de, np.array([by_psi.dot(curve.by_alpha), 0.0, 0.0])


@compiled()
def _log_first_seen(different: Floats, same: Floats, starts: Integers) -> Floats:
    log_pd = np.empty(len(different))
    for strip in range(len(starts) - 1):
        log_none_so_far = 0.0
        for k in range(starts[strip], starts[strip + 1]):
            log_pd[k] = log_none_so_far + math.log(max(different[k], _LEAST_PROBABILITY))
            log_none_so_far += math.log(max(same[k], _LEAST_PROBABILITY))
    return log_pd


@compiled()
def _gradient_in_psi(
    by_log_pd: Floats, different: Floats, same: Floats, starts: Integers
) -> Floats:
    """ψ_k is a factor of pd_k, and 1 − ψ_k one of every later pd."""
    gradient = np.empty(len(different))
    for strip in range(len(starts) - 1):
        by_later = 0.0
        for k in range(starts[strip + 1] - 1, starts[strip] - 1, -1):
            gradient[k] = by_log_pd[k] / max(different[k], _LEAST_PROBABILITY)
            gradient[k] -= by_later / max(same[k], _LEAST_PROBABILITY)
            by_later += by_log_pd[k]
    return gradient
