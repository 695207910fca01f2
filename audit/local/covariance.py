"""The Gaussian process of the local check: its inputs, its mean and its covariance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.spatial import cKDTree

from ...colorimetry.geometry import chroma, in_sample_order, step_axes, step_shares
from ...colorimetry.grouping import first_rows, number_pairs, number_rows
from ...core.statistics import robust_regression, robust_sd, student_weights
from ...core.types import Floats, Integers
from ..models.record import Record
from ..models.regression import likeliest_offset, stated_sd

# --- The distinct pairs of a dataset, as the numbers that the model works on.


@dataclass(frozen=True)
class Features:
    """One entry for each distinct pair, in an order that does not depend on the table's.

    A row that repeats another's colours and dv is the same judgement, and must not vouch for it.
    """

    of_row: Integers
    """The entry of each row of the table."""
    row: Integers
    """A row of the table for each entry."""
    first: Floats
    second: Floats
    group: Integers
    """The experiment, which has a noise of its own."""
    scale: Floats
    """Takes the pair's dv to the scale of ΔE."""
    offset: float
    """Added to dv and ΔE under every logarithm, so that zero has one."""
    usual_log_de: float
    log_de: Floats
    log_dv: Floats
    stated_variance: Floats
    """Of ``log_dv``, from dv_sd; zero where the table has none."""
    centre: Floats

    def __len__(self) -> int:
        return len(self.group)

    @property
    def size(self) -> Floats:
        return self.log_de - self.usual_log_de

    @cached_property
    def axis(self) -> Floats:
        return step_axes(self.first, self.second)


SIZE, AXIS, GROUP = 3, 4, 10
"""Where they start in a row of ``points_of``, after the centre."""


def points_of(features: Features) -> Floats:
    return np.column_stack([features.centre, features.size, features.axis, features.group])


def distinct_pairs(record: Record) -> Features:
    data, stated = record.data, stated_sd(record.data)
    first, second = in_sample_order(data.first, data.second)
    keys = np.column_stack([first, second, data.dv])
    order = np.lexsort((stated, record.scale, record.experiment, *keys.T[::-1]))
    same = np.column_stack(
        [number_pairs(first, second), np.unique(data.dv, return_inverse=True)[1]]
    )
    in_order = pd.factorize(number_rows(same)[order])[0]
    of_row = np.empty(len(data), dtype=np.int64)
    of_row[order] = in_order

    rows = order[first_rows(in_order)]
    first, second, de, dv = first[rows], second[rows], record.de[rows], data.dv[rows]
    scale = record.scale[rows]
    offset = likeliest_offset(de, scale * dv)
    return Features(
        of_row=of_row,
        row=rows,
        first=first,
        second=second,
        group=np.unique(record.experiment[rows], return_inverse=True)[1],
        scale=scale,
        offset=offset,
        usual_log_de=float(np.log(np.median(de) + offset)),
        log_de=np.log(de + offset),
        log_dv=np.log(scale * dv + offset),
        # Against the larger of the two, so that a mistyped dv does not widen its own interval.
        stated_variance=(scale * stated[rows] / (np.maximum(scale * dv, de) + offset)) ** 2,
        centre=record.centres[rows],
    )


# --- What holds across a dataset: how dv/ΔE goes with size, direction, chroma and lightness.

_ROUNDS = 6
ROWS_PER_TERM = 25
_PRIOR_PAIRS = 10
"""Each coefficient and level is drawn towards 0 as if by so many pairs."""


def _terms(features: Features) -> Floats:
    middle = (features.first + features.second) / 2
    shares = step_shares(features.first, features.second)
    strength, lightness = np.log1p(chroma(middle) / 20)[:, None], (middle[:, :1] - 55) / 25
    lightness = np.clip(lightness, -3, 3)
    basic = [np.ones(len(features)), features.size, shares[:, :2]]
    return np.column_stack([*basic, shares * strength, shares * lightness, shares * lightness**2])


@dataclass(frozen=True)
class Trend:
    coefficients: Floats
    levels: Floats
    """Each group's own."""
    spread: float

    def at(self, features: Features) -> Floats:
        """The expected log dv."""
        shared = _terms(features)[:, : len(self.coefficients)] @ self.coefficients
        return np.asarray(features.log_de + shared + self.levels[features.group])


def fit_trend(features: Features, trust: Floats) -> Trend:
    """Ridge regression, with the weights of Student's t on 4 degrees of freedom."""
    # With few terms for many rows, no pair has a noticeable say in its own prediction.
    terms = _terms(features)[:, : max(2, len(features) // ROWS_PER_TERM)]
    target = features.log_dv - features.log_de

    def sd_of(residual: Floats) -> float:
        return max(robust_sd(residual), 1e-3)

    fit = robust_regression(
        terms,
        target,
        _PRIOR_PAIRS * np.eye(terms.shape[1]),
        start=(target, sd_of(target)),
        sd_of=sd_of,
        weight_of=student_weights,
        row_weights=trust,
        rounds=_ROUNDS,
        groups=features.group,
        prior_rows=_PRIOR_PAIRS,
    )
    return Trend(fit.coefficients, fit.levels, fit.sd)


# --- How alike two pairs' residuals are, and how noisy each is, learnt by marginal likelihood.

BLOCK, MOST_BLOCKS = 64, 60
_ITERATIONS = 25
_PRIOR_SD, _GROUP_SD = 2.0, 1.0  # Of the parameters' logarithms: weak, and a factor of e.

# A row for each term: its variance, then how fast it fades with the squared distances of centres,
# sizes and axes. The first term is shared by all groups; the others hold within one.
_START_TERMS = np.log([[0.1, 0.002, 0.15, 0.8], [0.3, 0.001, 0.15, 0.8], [0.4, 0.02, 0.8, 0.8]])
_START_NOISE = np.log([0.2, 0.05, 0.5])
_LEAST_NOISE = 1e-4


@dataclass(frozen=True)
class Covariance:
    logs: Floats
    """The terms, the three parts of the noise, then each group's factors on the first two."""

    @property
    def terms(self) -> Floats:
        return np.exp(self.logs[: _START_TERMS.size]).reshape(_START_TERMS.shape)

    def noise_parts(self, size: Floats, stated: Floats, group: Integers) -> Floats:
        """Noise in proportion to dv, noise that weighs more as ΔE shrinks, and that of dv_sd."""
        steady, small, given, *_ = rest = np.exp(self.logs[_START_TERMS.size :])
        own = rest[3:].reshape(2, -1)[:, group]
        return np.stack([steady * own[0], small * own[1] * np.exp(-2 * size), given * stated])

    def noise(self, features: Features) -> Floats:
        parts = self.noise_parts(features.size, features.stated_variance, features.group)
        return np.asarray(parts.sum(axis=0) + _LEAST_NOISE)


def starting_covariance(features: Features, spread: float) -> Covariance:
    terms, noise = _START_TERMS.copy(), _START_NOISE.copy()
    terms[:, 0] += 2 * np.log(spread)
    noise[:2] += 2 * np.log(spread)
    return Covariance(np.r_[terms.ravel(), noise, np.zeros(2 * (features.group.max() + 1))])


class Learner:
    """Fits on a bounded number of blocks of neighbouring pairs, so its cost does not grow."""

    def __init__(self, features: Features, prior: Covariance) -> None:
        order = cKDTree(features.centre).indices
        width = min(BLOCK, len(order))
        count = min(-(-len(order) // width), MOST_BLOCKS)
        starts = np.linspace(0, len(order) - width, count).astype(np.int64)
        self._rows = rows = order[starts[:, None] + np.arange(width)]
        parts = (features.centre[rows], features.size[rows][..., None], features.axis[rows])
        self._distances = np.stack(
            [((part[:, :, None] - part[:, None]) ** 2).sum(axis=-1).ravel() for part in parts]
        )
        group = features.group[rows]
        self._same = (group[:, :, None] == group[:, None]).ravel()
        self._noise_inputs = (features.size[rows], features.stated_variance[rows], group)
        self._prior = prior.logs
        self._prior_sd = np.full(len(prior.logs), _GROUP_SD)
        self._prior_sd[: _START_TERMS.size + 3] = _PRIOR_SD

    def fit(self, start: Covariance, residual: Floats, extra_noise: Floats) -> Covariance:
        optimum = minimize(
            self.cost,
            start.logs,
            args=(residual[self._rows], extra_noise[self._rows]),
            jac=True,
            method="L-BFGS-B",
            bounds=np.column_stack([self._prior - 9, self._prior + 6]),
            options={"maxiter": _ITERATIONS, "ftol": 1e-4},
        )
        # The search is cut short on purpose, and any point on its way is usable if it is finite.
        return Covariance(optimum.x) if np.isfinite(optimum.fun) else start

    def cost(self, logs: Floats, residual: Floats, extra_noise: Floats) -> tuple[float, Floats]:
        """The negative log posterior, and its gradient."""
        covariance = Covariance(logs)
        terms, diagonal = covariance.terms, np.arange(residual.shape[1])
        pieces = terms[:, :1] * np.exp(-terms[:, 1:] @ self._distances)
        pieces[1:] *= self._same
        noise = covariance.noise_parts(*self._noise_inputs)
        matrix = pieces.sum(axis=0).reshape(len(residual), len(diagonal), -1)
        matrix[:, diagonal, diagonal] += noise.sum(axis=0) + extra_noise + _LEAST_NOISE

        inverse = np.linalg.inv(matrix)
        solved = np.einsum("bij,bj->bi", inverse, residual)
        pivots = np.linalg.cholesky(matrix)[:, diagonal, diagonal]
        # The cost's derivative by each entry of the matrix K is (K⁻¹ − K⁻¹·r·rᵀ·K⁻¹)/2.
        slope = (inverse - solved[:, :, None] * solved[:, None]) / 2
        pieces *= slope.ravel()
        noise *= slope[:, diagonal, diagonal]
        group, groups = self._noise_inputs[2].ravel(), (len(logs) - terms.size - 3) // 2
        gradient = np.r_[
            np.column_stack(
                [pieces.sum(axis=1), -terms[:, 1:] * (pieces @ self._distances.T)]
            ).ravel(),
            noise.sum(axis=(1, 2)),
            np.bincount(group, noise[0].ravel(), groups),
            np.bincount(group, noise[1].ravel(), groups),
        ]
        departure = (logs - self._prior) / self._prior_sd
        value = (solved * residual).sum() / 2 + np.log(pivots).sum() + departure @ departure / 2
        return float(value), gradient + departure / self._prior_sd
