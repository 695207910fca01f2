"""The rejection curve, which ``threshold``, ``compare`` and ``tune`` all fit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ..colorimetry.grouping import first_rows, number_rows
from ..core.types import Floats, Integers, Mask
from .inference.model import Laplace, Model
from .inference.priors import FITTED_RATE, Fixed, LogNormal, Normal, Prior, Priors
from .inference.psychometric import LINKS, Link, binomial_log_likelihood
from .resampling import LEVEL, newton_step, newton_terms

# --- Decisions as counts at each ΔE.


@dataclass(frozen=True)
class Counts:
    """Each array has an entry for each row. Weighted counts need not be whole."""

    de: Floats
    rejected: Floats
    trials: Floats

    @property
    def accepted(self) -> Floats:
        return self.trials - self.rejected

    def take(self, rows: Mask | Integers) -> "Counts":
        return Counts(self.de[rows], self.rejected[rows], self.trials[rows])

    def weighted(self, weights: Floats) -> "Counts":
        return Counts(self.de, self.rejected * weights, self.trials * weights)

    def pooled(self, codes: Integers) -> "Counts":
        """Add up the rows that share each of the codes 0, 1, 2..., at their mean ΔE."""
        trials = np.bincount(codes, self.trials)
        de = np.bincount(codes, self.trials * self.de) / trials
        return Counts(de, np.bincount(codes, self.rejected).astype(float), trials.astype(float))

    def by_de(self) -> "Counts":
        """One row for each distinct ΔE, in rising order."""
        levels, codes = np.unique(self.de, return_inverse=True)
        pooled = self.pooled(codes)
        return Counts(levels, pooled.rejected, pooled.trials)


# --- The probability of rejection against ΔE, and the ΔE at which it reaches a level.
#
#     P(reject) = false alarm + (1 − false alarm − lapse)·ψ(ΔE / midpoint)
#
# ψ is one of the curves of Brusola et al. (2015) in ``inference.psychometric``, with ψ(1) = ½.

PARAMETERS = ("midpoint", "alpha", "false_alarm", "lapse")

# A limit is sought between 0 and so many midpoints. The halvings leave 1e-13 of a midpoint.
FARTHEST, _HALVINGS = 1e4, 56
# The band of the curve rests on so many draws at so many ΔE, with straight lines between them.
_BAND_DRAWS, _BAND_POINTS, _KNOTS = 1000, 500, 50


@dataclass(frozen=True, eq=False)
class Curves:
    """One curve for each row of ``values``, whose columns are ``PARAMETERS``."""

    link: Link
    values: Floats

    @cached_property
    def median(self) -> "Curves":
        """The one curve that has each parameter's median. It gives every estimate."""
        return Curves(self.link, np.median(self.values, axis=0, keepdims=True))

    def parameter(self, name: str) -> Floats:
        return self.values[:, PARAMETERS.index(name)]

    def probabilities(self, de: Floats) -> Floats:
        """Of shape (curves, n), for n values of ΔE."""
        midpoint, alpha, false_alarm, lapse = self.values.T[:, :, None]
        return self.link.probability(de / midpoint, alpha, false_alarm, lapse)

    def probability(self, de: Floats) -> Floats:
        """The estimate of P(reject) at each ΔE."""
        return np.asarray(self.median.probabilities(de)[0])

    def band(self, de: Floats) -> tuple[Floats, Floats]:
        """The 95% interval of P(reject) at each ΔE."""
        points = np.unique(de)
        if len(points) > _BAND_POINTS:
            # Evenly along the curve's rise and through the data: the band is smooth between them.
            places = np.linspace(0, len(points) - 1, _KNOTS).astype(int)
            p = self.probability(points)
            rises = np.searchsorted(p, np.linspace(p[0], p[-1], _KNOTS)[:-1])
            points = points[np.union1d(places, rises)]
        fewer = Curves(self.link, self.values[:: max(len(self.values) // _BAND_DRAWS, 1)])
        low, high = central_interval(fewer.probabilities(points))
        return np.interp(de, points, low), np.interp(de, points, high)

    def limits(self, level: float) -> Floats:
        """The ΔE at which each curve reaches ``level``.

        It is 0 for a curve that starts above the level, and infinite for one that stays below.
        Bisection serves any link, so that a new one needs no inverse.
        """
        midpoint, *shape = self.values.T
        below, above = np.zeros(len(midpoint)), np.full(len(midpoint), FARTHEST)
        for _ in range(_HALVINGS):
            middle = (below + above) / 2
            is_reached = self.link.probability(middle, *shape) >= level
            below, above = np.where(is_reached, below, middle), np.where(is_reached, middle, above)
        return np.asarray(midpoint * np.where(above == FARTHEST, np.inf, below))

    def limit(self, level: float) -> tuple[float, float, float]:
        """The estimate of the ΔE at ``level``, and its 95% interval."""
        low, high = central_interval(self.limits(level))
        return float(self.median.limits(level)[0]), float(low), float(high)

    def slopes(self) -> Floats:
        """The rise in P(reject) for each unit of ΔE, at each curve's midpoint."""
        midpoint, alpha, false_alarm, lapse = self.values.T
        by_de = self.link.curve(np.ones(len(midpoint)), alpha).by_de
        return np.asarray((1 - false_alarm - lapse) * by_de / midpoint)


def central_interval(draws: Floats) -> Floats:
    """The 95% interval along the first axis. Its ends are draws, so infinite ones do no harm."""
    tail = (1 - LEVEL) / 2
    return np.asarray(np.quantile(draws, [tail, 1 - tail], axis=0, method="nearest"))


# --- The posterior of the curve: binomial counts, weak priors, and the sampler that ``fit`` uses.

SLOPE_PRIOR = LogNormal(4.0, 1.5)
"""It keeps α finite where the decisions separate perfectly. Its central 95% runs from 0.2 to 76,
about the range that Brusola et al. (2015) allow."""
LAPSE_RATE = 0.005
"""Where a curve must not bend towards single decisions, this share is taken to be lapses, either
way. It holds the loss of one mistyped batch to 5.3, about ten ordinary ones'."""
MIDPOINT_LOG_SD = 1.5
"""About the median ΔE: the midpoint is within a factor of 19 of it, in any formula's units."""
GROUP_PRIOR = Normal(0.0, 1.0)
"""For the logarithm of a group's midpoint over the common one: within a factor of 7."""

_STARTING_RATE = 0.02
# Beyond so many rows, those whose ΔE agree to 1% are added up. That blurs the curve by 0.3%.
_MOST_ROWS, _LOG_DE_DECIMALS = 2000, 2
_SMALLEST_DE, _SMALLEST_VARIANCE, _DIFFERENCE_STEP = 1e-9, 1e-12, 1e-5


class Shape(Protocol):
    """The settings of a curve. A rate is a number, or 'fit'."""

    @property
    def link(self) -> str: ...

    @property
    def false_alarm(self) -> float | str: ...

    @property
    def lapse(self) -> float | str: ...


@dataclass(frozen=True)
class Fit:
    """A model at its posterior mode. Any groups' log factors follow ``PARAMETERS``."""

    link: Link
    model: Model
    approximation: Laplace

    @property
    def mode(self) -> Floats:
        return self.model.priors.values(self.approximation.mode)

    @property
    def curve(self) -> Curves:
        return Curves(self.link, self.mode[None, : len(PARAMETERS)])

    @property
    def log_posterior(self) -> float:
        return self.model.log_posterior(self.approximation.mode)[0]

    def log_posterior_at(self, u: Floats, counts: Counts) -> tuple[float, Floats, Floats]:
        """Of the same model with other ΔE: the value, and its gradients in u and in each ΔE."""
        likelihood = _Likelihood(self.link, counts, np.zeros((len(counts.de), 0)))
        total, by_parameters, by_de = likelihood.with_slopes(self.model.priors.values(u))
        log_prior, by_u = self.model.priors.log_density(u, by_parameters)
        return total + log_prior, by_u, by_de

    def newton_terms(self, counts: Counts, de_slopes: Floats | None = None) -> Iterator[Floats]:
        """For a jackknife, by Fisher scoring. The fit must have no groups.

        ``de_slopes`` has ∂ΔE/∂θ in a row for each further parameter θ that was fitted with it.
        """

        def probability(u: Floats, de: Floats = counts.de) -> Floats:
            return Curves(self.link, self.model.priors.values(u)[None]).probability(de)

        u, h = self.approximation.mode, _DIFFERENCE_STEP
        changes = [probability(u + step) - probability(u - step) for step in h * np.eye(len(u))]
        for step in h * de_slopes if de_slopes is not None else ():
            changes.append(probability(u, counts.de + step) - probability(u, counts.de - step))
        p, n = probability(u), counts.trials
        residuals = counts.rejected / np.where(n > 0, n, 1) - p
        weights = n / np.maximum(p * (1 - p), _SMALLEST_VARIANCE)
        return newton_terms(np.array(changes) / (2 * h), residuals, weights)

    def newton_step(self, sums: Floats) -> Floats:
        """From those terms' sums: log midpoint, log α, any fitted rates, and the change in each θ.

        They are the model's free parameters in its own unconstrained form, and then the θ.
        """
        u, h = self.approximation.mode, _DIFFERENCE_STEP

        def gradient(at: Floats) -> Floats:
            return self.model.priors.log_density(at, np.zeros(len(PARAMETERS)))[1]

        curvature = [gradient(u - step) - gradient(u + step) for step in h * np.eye(len(u))]
        further = (0, math.isqrt(sums.shape[-1]) - len(u))
        step = newton_step(
            sums, np.pad(gradient(u), further), np.pad(np.array(curvature) / (2 * h), further)
        )
        return np.pad(u, further) + step

    def approximate_draws(self, draws: int, seed: int) -> Floats:
        """Every parameter, drawn from the normal approximation at the mode."""
        z = np.random.default_rng(seed).normal(size=(draws, len(self.approximation.mode)))
        return self.model.priors.values_of_draws(self.approximation.positions(z))


def fit_curve(
    counts: Counts,
    settings: Shape,
    members: Floats | None = None,
    midpoint_log_sd: float = MIDPOINT_LOG_SD,
    power: float = 1.0,
) -> Fit:
    """Find the mode. ``members`` has a column of 0 and 1 for each group with its own midpoint."""
    link = LINKS[settings.link].skewed(power)
    if members is None:
        members = np.zeros((len(counts.de), 0))
    typical_de = float(np.median(counts.de[counts.de > 0])) if counts.de.any() else 1.0
    groups = [f"group {number}" for number in range(members.shape[1])]
    priors: dict[str, Prior] = {
        "midpoint": LogNormal(typical_de, midpoint_log_sd),
        "alpha": SLOPE_PRIOR if link.has_slope else Fixed(1.0),
        "false_alarm": _rate_prior(settings.false_alarm),
        "lapse": _rate_prior(settings.lapse),
        **dict.fromkeys(groups, GROUP_PRIOR),
    }
    start = {
        "midpoint": _de_that_rejects_as_many(counts) or typical_de,
        "alpha": SLOPE_PRIOR.typical,
        "false_alarm": _STARTING_RATE,
        "lapse": _STARTING_RATE,
        **dict.fromkeys(groups, 0.0),
    }
    model = Model(Priors(priors), _Likelihood(link, *_fewer_rows(counts, members)))
    return Fit(link, model, model.laplace([start]))


@dataclass(frozen=True)
class _Likelihood:
    """Eq. (11) of Brusola et al. (2015), with each ΔE in units of its row's midpoint."""

    link: Link
    counts: Counts
    members: Floats

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        return self.with_slopes(parameters)[:2]

    def with_slopes(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        """The last is the gradient in each ΔE, where there are no groups."""
        midpoint, alpha, false_alarm, lapse = parameters[: len(PARAMETERS)]
        relative_de = self.counts.de / midpoint
        if self.members.size:
            relative_de *= np.exp(-self.members @ parameters[len(PARAMETERS) :])
        total, by_relative_de, by_shape = binomial_log_likelihood(
            *self.link.curve(relative_de, alpha),
            false_alarm,
            lapse,
            self.counts.rejected,
            self.counts.trials,
        )
        by_log_midpoint = -by_relative_de * relative_de
        by_midpoint = [by_log_midpoint.sum() / midpoint]
        by_parameters = np.concatenate([by_midpoint, by_shape, by_log_midpoint @ self.members])
        return total, by_parameters, by_relative_de / midpoint


def _rate_prior(rate: float | str) -> Prior:
    return FITTED_RATE if isinstance(rate, str) else Fixed(rate)


def _de_that_rejects_as_many(counts: Counts) -> float:
    """A start for the midpoint that rests on ranks, so that no wild ΔE can move it."""
    levels = counts.by_de()
    place = np.searchsorted(np.cumsum(levels.trials), levels.accepted.sum())
    return float(levels.de[min(place, len(levels.de) - 1)])


def _fewer_rows(counts: Counts, members: Floats) -> tuple[Counts, Floats]:
    if len(counts.de) <= _MOST_ROWS:
        return counts, members
    keys = np.column_stack([np.log(np.maximum(counts.de, _SMALLEST_DE)), members])
    codes = number_rows(keys, _LOG_DE_DECIMALS)
    return counts.pooled(codes), members[first_rows(codes)]
