"""The regression model of a correct record: how dv goes with ΔE in each experiment.

An experiment is one subset under one white, and one observer where rows are single judgements.
Within each, log(dv + c) is linear in log(ΔE + c) and in the step's shares of lightness and chroma.
The fit is Tukey's bisquare, and every coefficient has a prior, so it holds with a handful of pairs.
The prediction widens for a direction that few steps take, and for unusual sizes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...colorimetry.geometry import step_shares
from ...colorimetry.grouping import group_rows
from ...colorimetry.scales import FEWEST_FOR_A_SCALE
from ...core.schema import WHITE, floats
from ...core.statistics import (
    BISQUARE,
    bisquare_weights,
    robust_regression,
    robust_sd,
    student_log_density,
)
from ...core.types import Floats, Integers, Mask
from ..dataset import Dataset

# --- The experiments in a table, each with a scale and a noise of its own.

SMALLEST_EXPERIMENT = 10
MOST_EXPERIMENTS = 40
"""Beyond so many, subsets are labels of batches. Each experiment adds parameters to learn."""
_OFFSETS = (0.02, 0.05, 0.12, 0.3, 0.7, 1.5)
"""Shares of the median ΔE, from purely proportional noise to nearly additive noise."""
_ONE_JUDGEMENT = 0.3
"""The relative sd of one judgement, where none is stated: that of a STRESS of 30."""
_PAIRS_IN_A_BAND, _MOST_BANDS = 50, 6


def _number_series(data: Dataset) -> Integers:
    """Number the series of judgements by name: each subset, white and observer makes one."""
    labels = data.table.reindex(columns=["observer", *WHITE]).reset_index(drop=True)
    labels["subset"] = np.argsort(np.argsort(list(data.subsets)))[data.subset_codes]
    labels["observer"] = labels["observer"].astype("str")
    return np.asarray(labels.groupby(["subset", "observer", *WHITE], dropna=False).ngroup())


def number_experiments(data: Dataset) -> Integers:
    """Number the series that have a noise of their own. Small ones are pooled as number 0."""
    codes = _number_series(data)
    counts = np.bincount(codes)
    rank = np.argsort(np.argsort(-counts, kind="stable"))
    own = (counts >= SMALLEST_EXPERIMENT) & (rank < MOST_EXPERIMENTS)
    return np.asarray(np.unique(np.where(own[codes], codes, -1), return_inverse=True)[1])


def median_scales(data: Dataset, de: Floats, usable: Mask) -> Floats:
    """For each row, the factor that takes the dv of its series to the scale of ΔE.

    It is the median ratio, which unlike F a few errors cannot move.
    """
    both = usable & (de > 0) & (data.dv > 0)
    ratios = pd.Series(np.where(both, de / np.where(both, data.dv, 1), np.nan))
    scales = np.full(len(de), ratios.median() if both.any() else 1.0)
    for codes in (data.subset_codes, _number_series(data)):
        own = ratios.groupby(codes)
        has_own = own.transform("count") >= FEWEST_FOR_A_SCALE
        scales = np.where(has_own, own.transform("median"), scales)
    return scales


def likeliest_offset(de: Floats, v: Floats) -> float:
    """The c of log(V + c) and log(ΔE + c) under which the data are likeliest.

    It is large where noise is additive, and small where it is proportional. Where dv can be 0, it
    is at least half of the smallest step above 0.
    """
    offsets = (np.median(de[de > 0]) if de.any() else 1.0) * np.array(_OFFSETS)
    if (v == 0).mean() > 0.01 and v.any():
        offsets = np.maximum(offsets, min(v[v > 0].min() / 2, offsets[-1]))
    count = min(max(len(de) // _PAIRS_IN_A_BAND, 1), _MOST_BANDS)
    bands = np.array_split(np.argsort(de, kind="stable"), count)

    def log_likelihood(offset: float) -> float:
        """Under Student's t with 4 degrees of freedom, fitted to each band of ΔE."""
        total = -np.log(v + offset).sum()
        for band in bands:
            ratio = np.log((v[band] + offset) / (de[band] + offset))
            ratio -= np.median(ratio)
            spread = max(1.3 * np.median(np.abs(ratio)), 1e-3)
            total -= (2.5 * np.log1p((ratio / spread) ** 2 / 4) + np.log(spread)).sum()
        return float(total)

    return float(max(offsets, key=log_likelihood))


def stated_sd(data: Dataset) -> Floats:
    """The standard error of each dv, from dv_sd and the number of judgements, or zeros."""
    stated = data.table.reindex(columns=["dv_sd", "dv_count"])
    sd, count = floats(stated, "dv_sd"), np.fmax(floats(stated, "dv_count"), 1)
    if np.isnan(sd).all():
        return _ONE_JUDGEMENT * data.dv / np.sqrt(count) if np.ptp(count) else np.zeros(len(data))
    relative = np.nanmedian(sd) / max(np.median(data.dv), data.dv.max() / 100)
    return np.asarray(np.where(np.isnan(sd), relative * data.dv, sd) / np.sqrt(count))


# --- How dv goes with ΔE in each experiment: a robust regression, which errors cannot move.
#
# With x = log(ΔE + c) and y = log(s·dv + c), a correct pair has
#
#     y = x + β0 + β1·(x − x̄) + β2·(share of the step in lightness) + β3·(share in chroma) + noise.
#
# Every coefficient has a prior, so the model holds for a table of any size. ΔE is CIEDE2000
# whatever the audit's formula, so that what counts as an error does not depend on that choice.

REAL_EFFECT_SD = np.array([0.4, 0.3, 0.6, 0.6])
"""How far β0 to β3 differ between materials and observers. A kL of 2 makes β2 about -0.6."""
LOG_DENSITY_OF_ANY_VALUE = -np.log(np.log(500.0))
"""Of x or y, where a wrong value may lie anywhere in a range of 500 to 1."""

# The priors follow the published sets in COM and MacAdam (1974), where the noise of y runs from
# 0.15 to 0.3.
_USUAL_NOISE, _USUAL_SIZE_SPREAD, _PRIOR_PAIRS = 0.25, 0.5, 3
_TAILS_ABOVE, _TAILS_BELOW = 24.0, 12.0
"""Student's degrees of freedom. An observer may miss a difference, but seldom sees it manyfold."""
_UNUSUAL, _UNUSUAL_SD = 0.005, 0.4
"""However small the noise, this share of pairs may have a real effect of their own, of this sd."""
_LEAST_NOISE, _LEAST_SIZE_SPREAD = 0.1, 0.15
_OFFSET_RANGE = (0.15, 0.7)
"""Shares of the median ΔE. Below the first, errors of measurement rule ΔE."""
_OF_A_STEP = 0.4
"""The least noise on a coarse scale: a little over the 0.29 steps of rounding."""
_MOST_STATED = 0.4
_LEAST_EXPONENT = 0.6
"""Beyond the usual sizes dv must go on rising, even where it is constant within them."""
_SD_ABOVE, _SD_BELOW = 0.12, 0.6
"""Added for each unit of x beyond the usual sizes. Even identical samples may look different."""
_NEARLY_A_MATCH = 1.2
"""So far below the usual x, at about a fifth of the usual ΔE, gloss or metamerism may rule dv."""
_ODD_SIZES = 0.004
"""The share of correct pairs, such as anchors and catch trials, that may be of any size."""
_ROUNDS, _MOST_FITTED = 8, 3_000
_NORMAL_80_PERCENT, _NORMAL_85_PERCENT = 0.8416, 1.4395
"""The 80% point of the normal distribution, and the 85% point of its size."""


class Expectation(NamedTuple):
    size: Floats
    """x."""
    mean: Floats
    """Of y."""
    sd: Floats


@dataclass(frozen=True)
class Regression:
    """The first three have an entry for each row; the rest, for each experiment."""

    experiment: Integers
    scale: Floats
    stated_sd: Floats
    """The standard error of scaled dv, as far as the table says it is worse than most."""
    offset: Floats
    coefficients: Floats
    covariance: Floats
    """Of the coefficients."""
    noise: Floats
    degrees_of_freedom: Floats
    usual_size: Floats
    spread_below: Floats
    spread_above: Floats

    def log_dv(self, rows: Integers, dv: Floats) -> Floats:
        """y."""
        return np.asarray(np.log(self.scale[rows] * dv + self.offset[self.experiment[rows]]))

    def dv_at(self, rows: Integers, log_dv: Floats) -> Floats:
        scaled = np.exp(log_dv) - self.offset[self.experiment[rows]]
        return np.asarray(np.maximum(scaled, 0) / self.scale[rows])

    def expect(self, rows: Integers, first: Floats, second: Floats, de: Floats) -> Expectation:
        """What y would be in these rows, if they had these colours."""
        own = self.experiment[rows]
        size, coefficients = np.log(de + self.offset[own]), self.coefficients[own]
        beyond = self.beyond_usual_sizes(rows, size)
        terms = terms_of(size - self.usual_size[own] - beyond, first, second)
        mean = size + (terms * coefficients).sum(axis=1)
        mean += beyond * np.maximum(coefficients[:, 1], _LEAST_EXPONENT - 1)
        # Against the larger of the two, so that a mistyped dv does not widen its own interval.
        stated = np.minimum(self.stated_sd[rows] / np.exp(np.maximum(mean, size)), _MOST_STATED)
        variance = self.noise[own] ** 2 + stated**2
        variance += (beyond * np.where(beyond > 0, _SD_ABOVE, _SD_BELOW)) ** 2
        variance += (np.einsum("ni,nij->nj", terms, self.covariance[own]) * terms).sum(axis=1)
        return Expectation(size, mean, np.sqrt(variance))

    def beyond_usual_sizes(self, rows: Integers, size: Floats) -> Floats:
        """How far x lies above the range in which the line holds, or if negative, below it."""
        own = self.experiment[rows]
        departure = size - self.usual_size[own]
        lowest = -np.minimum(2 * self.spread_below[own], _NEARLY_A_MATCH)
        return np.asarray(departure - np.clip(departure, lowest, 2 * self.spread_above[own]))

    def log_density(self, rows: Integers, residual: Floats, sd: Floats) -> Floats:
        """Of a correct pair's residual."""
        own = self.degrees_of_freedom[self.experiment[rows]]
        tails = np.minimum(own, np.where(residual > 0, _TAILS_ABOVE, _TAILS_BELOW))
        usual = student_log_density(residual, sd, tails)
        unusual = (
            np.log(_UNUSUAL / (_UNUSUAL_SD * np.sqrt(2 * np.pi)))
            - (residual / _UNUSUAL_SD) ** 2 / 2
        )
        return np.asarray(np.logaddexp(usual, unusual))

    def log_density_alone(self, rows: Integers, log_dv: Floats) -> Floats:
        """Of y, where the colours are not known."""
        own = self.experiment[rows]
        level, exponent = self.coefficients[own, 0], 1 + self.coefficients[own, 1]
        departure = log_dv - self.usual_size[own] - level
        sd = np.hypot(exponent * self._spread(rows, departure), self.noise[own])
        return self.log_density(rows, departure, sd)

    def size_score(self, rows: Integers, size: Floats) -> Floats:
        """How many sd x lies above that of the experiment's other pairs."""
        departure = size - self.usual_size[self.experiment[rows]]
        return departure / self._spread(rows, departure)

    def log_size_density(self, rows: Integers, size: Floats) -> Floats:
        """Of x. Its two halves differ, for sizes thin out slowly towards zero."""
        own = self.experiment[rows]
        spread = (self.spread_below[own] + self.spread_above[own]) / 2
        tails = np.minimum(self.degrees_of_freedom[own], _TAILS_BELOW)
        usual = student_log_density(spread * self.size_score(rows, size), spread, tails)
        return np.asarray(np.logaddexp(usual, np.log(_ODD_SIZES) + LOG_DENSITY_OF_ANY_VALUE))

    def _spread(self, rows: Integers, departure: Floats) -> Floats:
        own = self.experiment[rows]
        return np.where(departure > 0, self.spread_above[own], self.spread_below[own])


def terms_of(size: Floats, first: Floats, second: Floats) -> Floats:
    """What β0 to β3 multiply. ``size`` is x − x̄."""
    return np.column_stack([np.ones(len(size)), size, step_shares(first, second)[:, :2] - 1 / 3])


def fit_regression(
    lab: Floats,
    de: Floats,
    dv: Floats,
    scale: Floats,
    experiment: Integers,
    usable: Integers,
    stated_sd: Floats,
) -> Regression:
    """Fit to the ``usable`` rows, which come in an order that does not depend on the file's."""
    fitted = []
    for rows in group_rows(experiment):
        good = usable[np.isin(usable, rows)]
        good = good[:: len(good) // _MOST_FITTED + 1] if len(good) else rows
        fitted.append(_fit_one(lab[0, good], lab[1, good], de[good], scale[good] * dv[good]))
    relative = stated_sd / np.maximum(dv, np.median(dv) / 10 + 1e-300)
    beyond_most = scale * dv * np.sqrt(np.maximum(relative**2 - np.median(relative) ** 2, 0))
    return Regression(
        experiment, scale, beyond_most, *(np.array(values) for values in zip(*fitted, strict=True))
    )


def _shrunk(seen: float, count: float, usual: float, least: float) -> float:
    """A spread, drawn towards the usual one where few pairs show it."""
    variance = (count * seen**2 + _PRIOR_PAIRS * usual**2) / (count + _PRIOR_PAIRS)
    return max(float(np.sqrt(variance)), least)


def _fit_one(
    first: Floats, second: Floats, de: Floats, v: Floats
) -> tuple[float, Floats, Floats, float, float, float, float, float]:
    """Tukey's bisquare regression, started from the median ratio. Gives the fields in order."""
    median = float(np.median(de[de > 0])) if de.any() else 1.0
    offset = float(np.clip(likeliest_offset(de, v), *np.multiply(_OFFSET_RANGE, median)))
    size, count = np.log(de + offset), len(de)
    ratio = np.log(v + offset) - size
    residual = ratio - np.median(ratio)
    # On a coarse scale most residuals can be equal, though the next step of the scale is as likely.
    values, repeats = np.unique(v, return_counts=True)
    steps, least = np.diff(values[repeats > 1]), _LEAST_NOISE
    if len(steps) > 1 and len(values) < count / 3:
        least = max(least, _OF_A_STEP * float(steps.min()) / (median + offset))
    noise = _shrunk(robust_sd(residual), count - 1, _USUAL_NOISE, least)

    ordinary: Mask = np.abs(residual) <= BISQUARE * noise
    low, usual_size, high = np.quantile(size[ordinary], [0.2, 0.5, 0.8])
    below, above = (
        _shrunk(half / _NORMAL_80_PERCENT, count - 1, _USUAL_SIZE_SPREAD, _LEAST_SIZE_SPREAD)
        for half in (usual_size - low, high - usual_size)
    )
    # A mistyped coordinate gives a huge ΔE, which would tilt the line towards itself.
    leverage = 2.5 / np.maximum((size - usual_size) / above, 2.5)
    terms = terms_of(size - usual_size, first, second)
    prior = np.diag(np.r_[0.1, REAL_EFFECT_SD[1:] ** -2.0])
    left = max(count - 1 - min(count / 5, len(REAL_EFFECT_SD) - 1), 0)

    def noise_of(residual: Floats) -> float:
        """By a high quantile, for the tails matter, and the middle may be flat or peaked."""
        sizes = np.abs(residual)
        inliers = sizes[sizes <= 3.5 * max(robust_sd(residual), least)]
        seen = np.quantile(inliers, 0.85) / _NORMAL_85_PERCENT * np.sqrt(count / max(left, 1))
        return _shrunk(seen, left, _USUAL_NOISE, least)

    fit = robust_regression(
        terms,
        ratio,
        prior,
        start=(residual, noise),
        sd_of=noise_of,
        weight_of=bisquare_weights,
        row_weights=leverage**2,
        rounds=_ROUNDS,
    )
    line = fit.coefficients, fit.covariance, noise_of(fit.residual), left + _PRIOR_PAIRS
    return offset, *line, usual_size, below, above
