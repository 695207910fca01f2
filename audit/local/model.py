"""Leave-one-out prediction of each pair from its neighbours, and the odds of a fault.

It predicts log(dv + c), where a small fitted offset c lets dv be 0. Exact copies of a row count
once, so that a repeated error cannot confirm itself.

A robust trend describes how dv goes with ΔE, direction, chroma and lightness. A Gaussian process
predicts the rest from the 64 most similar pairs, with the pair left out; an isolated pair falls
back on the trend, with a wide interval. The noise grows as ΔE shrinks, differs by subset and
region, and includes any dv_sd. All parameters are fitted by marginal likelihood.

The residuals are a mixture of correct pairs with Student's tails, wrong values of dv, and wrong
coordinates, which gives the likelihood ratio. Three passes each trust the outlying pairs less. The
first is by the trend alone, so that errors which lie together are not taken for a real effect.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree
from threadpoolctl import threadpool_limits

from ...core.parallel import Runner
from ...core.statistics import student_critical_value, student_density
from ...core.types import Floats, Integers, Mask
from . import arrays
from .covariance import (
    Covariance,
    Features,
    Learner,
    Trend,
    fit_trend,
    points_of,
    starting_covariance,
)

# --- Each pair's most similar pairs, from a KD-tree on centres.

CANDIDATES, NEIGHBOURS = 256, 64
"""A compromise: the work for each pair grows as the cube of its neighbours."""
PAIRS_PER_BLOCK = 64


@dataclass(frozen=True)
class Neighbours:
    similar: NDArray[np.int32]
    """For each pair, the others that say most about it, the most similar first."""
    closeness: NDArray[np.float32]
    """Their correlation with it."""

    def average(self, values: Floats, prior: float, prior_weight: float) -> Floats:
        """Average the similar pairs' values, drawn towards ``prior`` where they are few or far."""
        weight = np.full(len(values), float(prior_weight))
        total = prior * weight
        for others, closeness in zip(self.similar.T, self.closeness.T, strict=True):
            total += closeness * values[others]
            weight += closeness
        return np.asarray(total / weight)


def _engine(runner: Runner) -> Any:
    if not runner.is_compiled:
        return arrays
    from . import kernels

    return kernels


def find_neighbours(features: Features, terms: Floats, runner: Runner) -> Neighbours:
    """Of the pairs with the nearest centres, take those with the greatest covariance."""
    count, tree, points = len(features), cKDTree(features.centre), points_of(features)
    kept = min(NEIGHBOURS, count - 1)
    similar = np.empty((count, kept), np.int32)
    closeness = np.empty((count, kept), np.float32)

    def choose(pairs: Integers) -> None:
        candidates = tree.query(features.centre[pairs], min(CANDIDATES, count))[1]
        likeness = _engine(runner).likeness(pairs, candidates, points, terms)
        likeness[candidates == pairs[:, None]] = -1
        best = np.argsort(-likeness, axis=1, kind="stable")[:, :kept]
        similar[pairs] = np.take_along_axis(candidates, best, axis=1)
        closeness[pairs] = np.take_along_axis(likeness, best, axis=1) / terms[:, 0].sum()

    runner.over(tree.indices, "Local check: finding neighbours", choose, PAIRS_PER_BLOCK)
    return Neighbours(similar, closeness)


# --- The spread and tails of sound pairs' errors, fitted together with the shares of faulty pairs.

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


def fit_mixture(error: Floats, sd: Floats, faults: Floats, known_errors: Mask) -> Mixture:
    """Give the likeliest mixture, by expectation-maximisation for all of ``TAILS`` at once.

    Each share starts with one imagined pair, so none reaches 0.
    """
    # Gross errors lie beyond either kind of fault, and would be taken for heavy tails.
    rows = np.flatnonzero(~known_errors | known_errors.all())[:: -(-len(error) // MOST_ROWS)]
    error, sd, faults = error[rows], sd[rows], faults[:, rows]
    squares, tails = (error / sd) ** 2, np.array(TAILS)[:, None]
    width = np.full(tails.shape, 0.9)
    shares = np.tile(np.r_[1.0, np.full(len(faults), 0.01)], (len(tails), 1))
    for _ in range(_ROUNDS):
        correct = shares[:, :1] * student_density(error / sd / width, 1.0, tails) / (width * sd)
        total = np.maximum(correct + shares[:, 1:] @ faults, 1e-300)
        correct /= total
        counts = np.column_stack([correct.sum(axis=1), shares[:, 1:] * ((1 / total) @ faults.T)])
        shares = (counts + 1) / (len(error) + counts.shape[1])
        weights = correct * (tails + 1) / (tails + squares / width**2)
        variance = weights @ squares / (weights.sum(axis=1) + 1e-9)
        width = np.maximum(np.sqrt(variance), _LEAST_WIDTH)[:, None]
    log_prior = -((np.log(tails[:, 0] / _USUAL_TAILS) / _TAILS_SD) ** 2) / 2
    heights = np.log(total).sum(axis=1) + log_prior
    best = int(heights.argmax())
    return Mixture(TAILS[best], float(width[best, 0]), shares[best], float(heights[best]))


# --- The local model from end to end: predict, weigh the faults, trust the suspects less, repeat.

FEWEST_PAIRS = 30
"""With fewer, the tails of the noise cannot be told from errors."""
PASSES, _PASSES_THAT_LEARN = 3, 2
INTERVAL = 0.95
_LARGE_TABLE = 10_000
"""Beyond it, the passes that only weigh the pairs ask half as many neighbours, for speed."""
_MOST_ODDS = 1e3
"""A pair so suspect has no say in its neighbours' predictions."""
_LARGEST_SQUARE = 9
"""No pair counts as more than 3 sd towards the spread of its region."""
_PRIOR_NEIGHBOURS = 5
_LEAST_LEARNT = 0.5
_TREND_HOLDS_WITHIN, _PAIRS_FOR_A_TREND = 30.0, 8
"""The trend stands in for neighbours where so many pairs lie so near, in compressed CIELAB."""
_NEARLY_TWOFOLD = 1.7
"""A doubled dv is at least this far out in most draws of the noise, where it is checkable."""


@dataclass(frozen=True)
class Prediction:
    """One entry for each of ``features``."""

    features: Features
    neighbours: Neighbours
    null: Mixture
    trend: Trend
    mean: Floats
    """Of log dv, with the pair left out."""
    sd: Floats
    learnt: Floats
    """The share of the pair's prior variance that its neighbours remove."""
    odds: Floats

    @property
    def z(self) -> Floats:
        return (self.features.log_dv - self.mean) / self.sd

    @property
    def log_ratio(self) -> Floats:
        """For each row, the log likelihood ratio of a fault."""
        return np.asarray(np.log(self.odds / self.null.prior_odds))[self.features.of_row]

    def dv_at(self, z: Floats | float) -> Floats:
        """The dv that lies z sd from the prediction, in the user's units."""
        scaled = np.exp(self.mean + z * self.sd) - self.features.offset
        return np.asarray(np.maximum(scaled, 0) / self.features.scale)

    @cached_property
    def expected_dv(self) -> Floats:
        """For each row."""
        return self.dv_at(0)[self.features.of_row]

    @cached_property
    def stands_out(self) -> Mask:
        """For each row: likelier faulty than not, or outside the interval and nearly twofold."""
        given, expected = self.dv_at(self.z), self.dv_at(0)
        twofold = np.maximum(given, expected) > _NEARLY_TWOFOLD * np.minimum(given, expected)
        outside = np.abs(self.z) > self.null.critical_value(INTERVAL)
        return np.asarray((self.odds > 1) | (twofold & outside & self._sharp))[self.features.of_row]

    @cached_property
    def _sharp(self) -> Mask:
        return np.asarray(2 * self.dv_at(0) > self.dv_at(self.null.critical_value(INTERVAL)))

    @cached_property
    def checkable(self) -> Mask:
        """For each row: the prediction has grounds, and twice the expected dv would stand out."""
        grounded, centres = self.learnt > _LEAST_LEARNT, self.features.centre
        if not grounded.all():
            distance = cKDTree(centres).query(centres[~grounded], [_PAIRS_FOR_A_TREND + 1])[0]
            grounded[~grounded] = distance[:, 0] < _TREND_HOLDS_WITHIN
        return np.asarray(self._sharp & grounded)[self.features.of_row]


def predict(features: Features, known_errors: Mask, mistyped: Floats, runner: Runner) -> Prediction:
    """``known_errors`` are predicted like any other pair, but have no say.

    ``mistyped`` is each pair's density of log dv, supposing that one of its colours is wrong.
    """
    # The matrices are small: more threads would only slow them, and move their last bits.
    with threadpool_limits(1, "blas"):
        return _predict(features, known_errors, mistyped, runner.for_rows(len(features)))


def _predict(
    features: Features, known_errors: Mask, mistyped: Floats, runner: Runner
) -> Prediction:
    least_odds = np.where(known_errors, _MOST_ODDS, 0)
    trend = fit_trend(features, 1 / (1 + least_odds))
    covariance = starting_covariance(features, trend.spread)
    learner = Learner(features, covariance)
    neighbours = find_neighbours(features, covariance.terms, runner)

    def weigh(mean: Floats, sd: Floats) -> tuple[Floats, Mixture]:
        error = features.log_dv - mean
        faults = np.stack([wrong_dv(error, sd**2), mistyped])
        mixture = fit_mixture(error, sd, faults, known_errors)
        return mixture.odds(error, sd, faults), mixture

    # Judged first by the trend alone, errors that lie together cannot vouch for one another.
    sd = np.sqrt(covariance.terms[:, 0].sum() + covariance.noise(features))
    mean = trend.at(features)
    odds, null = weigh(mean, sd)
    for number in range(PASSES):
        stage = f"Local check: pass {number + 1} of {PASSES}"
        runner.progress(stage, 0, 0)
        odds = np.maximum(odds, least_odds)
        trust = 1 / (1 + odds)
        extra_noise = np.minimum(odds, _MOST_ODDS) * (sd**2 + (features.log_dv - mean) ** 2)
        trend = fit_trend(features, trust)
        residual = features.log_dv - trend.at(features)
        if number < _PASSES_THAT_LEARN:
            covariance = learner.fit(covariance, residual, extra_noise)
        similar = neighbours.similar
        if number < PASSES - 1 and len(features) > _LARGE_TABLE:
            similar = np.ascontiguousarray(similar[:, : NEIGHBOURS // 2])
        local, unknown = _leave_one_out(
            features, similar, covariance, extra_noise, residual, runner, stage
        )
        mean, variance = trend.at(features) + local, unknown + covariance.noise(features)
        squares = np.minimum((features.log_dv - mean) ** 2 / variance, _LARGEST_SQUARE)
        sd = np.sqrt(variance * _local_spread(neighbours, squares, trust))
        odds, null = weigh(mean, sd)
    learnt = 1 - unknown / covariance.terms[:, 0].sum()
    return Prediction(features, neighbours, null, trend, mean, sd, learnt, odds)


def _leave_one_out(
    features: Features,
    similar: NDArray[np.int32],
    covariance: Covariance,
    extra_noise: Floats,
    residual: Floats,
    runner: Runner,
    stage: str,
) -> tuple[Floats, Floats]:
    """The Gaussian process's mean and variance of each residual, given the pair's neighbours."""
    points, noise = points_of(features), covariance.noise(features) + extra_noise
    mean, variance = np.empty(len(features)), np.empty(len(features))

    def work(pairs: Integers) -> None:
        _engine(runner).predict(
            pairs, similar, points, covariance.terms, noise, residual, mean, variance
        )

    runner.over(np.arange(len(features)), stage, work, PAIRS_PER_BLOCK)
    return mean, variance


def _local_spread(neighbours: Neighbours, squares: Floats, trust: Floats) -> Floats:
    """Some regions were judged more closely than others. Give each one's variance, as a factor."""
    weighted = neighbours.average(trust * squares, 1, _PRIOR_NEIGHBOURS)
    return weighted / neighbours.average(trust, 1, _PRIOR_NEIGHBOURS)
