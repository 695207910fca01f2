"""Pass/fail counts: Brusola et al. (2015).

    r ~ Binomial(n, p)                                      Eq. (11)
    p = false alarm + (1 − false alarm − lapse)·ψ(ΔE)       Eq. (12), with any link and a lapse rate

The paper's Eq. (13) has σ = 1, so its g is ln 2 times that of the 50% ellipsoid fitted here.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ....core.types import Floats, Integers
from ...inference.psychometric import Link, binomial_log_likelihood
from ..observations import Group


@dataclass(frozen=True)
class PassFail:
    group: Group
    link: Link

    @property
    def steps(self) -> Floats:
        return self.group.steps

    def probabilities(self, de: Floats, others: Floats) -> Floats:
        alpha, false_alarm, lapse = others
        return self.link.probability(de, alpha, false_alarm, lapse)

    def log_likelihood(self, de: Floats, others: Floats) -> tuple[float, Floats, Floats]:
        alpha, false_alarm, lapse = others.tolist()
        curve, group = self.link.curve(de, alpha), self.group
        return binomial_log_likelihood(*curve, false_alarm, lapse, group.observed, group.n)

    def unit_log_likelihoods(self, probabilities: Floats) -> Floats:
        # Rounding can make an answer that was given look impossible.
        possible = np.clip(probabilities, 1e-300, 1 - 1e-16)
        return np.asarray(stats.binom.logpmf(self.group.observed, self.group.n, possible))

    def simulate(self, probabilities: Floats, rng: np.random.Generator) -> Integers:
        return rng.binomial(self.group.n.astype(np.int64), probabilities)
