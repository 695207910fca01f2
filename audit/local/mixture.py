"""The spread and tails of sound pairs' errors, fitted together with the shares of faulty pairs."""

from dataclasses import dataclass

import numpy as np

from ...core.robust import student_critical_value, student_density
from ...core.types import Floats, Mask

TAILS = (2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 9, 12, 16, 24)
MOST_ROWS = 20_000
_ROUNDS = 25
_LEAST_WIDTH = 0.3
# A small dataset says little about its tails. Published judgements have about these.
_USUAL_TAILS, _TAILS_SD = 7, 0.35
# A wrong dv is about threefold either way, with wide tails.
_WRONG_BY, _WRONG_BY_SD = 1.1, 0.4


@dataclass(frozen=True)
class Mixture:
    tails: float
    """Degrees of freedom of Student's distribution."""
    width: float
    shares: Floats
    """Of sound pairs, then of each kind of fault."""
    log_likelihood: float

    def odds(self, error: Floats, sd: Floats, faults: Floats) -> Floats:
        """That each pair is faulty."""
        correct = self.shares[0] * student_density(error, self.width * sd, self.tails)
        return np.asarray(
            np.clip(self.shares[1:] @ faults / np.maximum(correct, 1e-300), 1e-30, 1e30)
        )

    @property
    def prior_odds(self) -> float:
        return float(self.shares[1:].sum() / self.shares[0])

    def critical_value(self, level: float) -> float:
        """How many sd either way hold this share of the sound pairs."""
        return self.width * student_critical_value(level, self.tails)


def wrong_dv(error: Floats, variance: Floats) -> Floats:
    """The density of a pair's error in log dv, where its dv is wrong."""
    width = np.sqrt(variance + _WRONG_BY_SD**2)
    return np.asarray(sum(student_density(error - k * _WRONG_BY, width, 5) for k in (-1, 1)) / 2)


def _fit(error: Floats, sd: Floats, faults: Floats, tails: float) -> Mixture:
    """Expectation-maximisation. Each share starts with one imagined pair, so none reaches 0."""
    squares, width = (error / sd) ** 2, 0.9
    shares = np.r_[1.0, np.full(len(faults), 0.01)]
    for _ in range(_ROUNDS):
        parts = shares[:, None] * np.vstack([student_density(error, width * sd, tails), faults])
        total = np.maximum(parts.sum(axis=0), 1e-300)
        parts /= total
        shares = (parts.sum(axis=1) + 1) / (len(error) + len(shares))
        weights = parts[0] * (tails + 1) / (tails + squares / width**2)
        width = max(float(np.sqrt(weights @ squares / (weights.sum() + 1e-9))), _LEAST_WIDTH)
    prior = -((np.log(tails / _USUAL_TAILS) / _TAILS_SD) ** 2) / 2
    return Mixture(tails, width, shares, float(np.log(total).sum() + prior))


def fit_mixture(error: Floats, sd: Floats, faults: Floats, known_errors: Mask) -> Mixture:
    """Give the likeliest mixture."""
    # Gross errors lie beyond either kind of fault, and would be taken for heavy tails.
    rows = np.flatnonzero(~known_errors | known_errors.all())[:: -(-len(error) // MOST_ROWS)]
    fits = [_fit(error[rows], sd[rows], faults[:, rows], tails) for tails in TAILS]
    return max(fits, key=lambda fit: fit.log_likelihood)
