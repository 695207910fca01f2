"""The probability that a batch is rejected, as the other batches predict it.

logit P = β0 + β1·log(ΔE + c) + a term for each direction, and one for each colour centre and each
observer. Each row's prediction leaves that row out, by one Newton step from the fit to all.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ...colorimetry.geometry import step_shares
from ...colorimetry.grouping import centre_codes
from ...core.schema import floats
from ...core.types import Floats, Integers, Mask
from .record import Record

FEWEST_ROWS = 20
_OFFSET = 0.1
"""c, as a share of the median ΔE."""
_LEVEL_SD, _SLOPE_SD, _DIRECTION_SD, _GROUP_SD = 5.0, 5.0, 2.0, 1.0
"""Weak priors, in logits. They keep the fit finite where the decisions separate perfectly."""
_UNEXPLAINED_SD = 0.7
"""In logits: what no formula accounts for in a single batch."""
_LAPSES = 0.01
"""While fitting, so many decisions are taken to be at random, so that wrong ones have no say."""
_MOST_GROUPS, _ROUNDS = 100, 30
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)


@dataclass(frozen=True)
class Rejection:
    """Every array has an entry for each row."""

    rejected: Floats
    trials: Floats
    logit: Floats
    sd: Floats
    slope: float
    """β1."""

    def _at_nodes(self, rows: Integers) -> Floats:
        return np.asarray(special.expit(self.logit[rows, None] + self.sd[rows, None] * _NODES))

    @property
    def probability(self) -> Floats:
        return _average(self._at_nodes(np.arange(len(self.logit))))

    @property
    def p_value(self) -> Floats:
        """The chance of decisions as far from the prediction as these, on their side of it."""
        p = self._at_nodes(np.arange(len(self.logit)))
        rejected, trials = self.rejected[:, None], self.trials[:, None].astype(np.int64)
        at_most = _average(special.bdtr(rejected, trials, p))
        at_least = _average(special.bdtr(trials - rejected, trials, 1 - p))
        return np.minimum(at_most, at_least)

    @property
    def multiple_of_limit(self) -> Floats:
        """ΔE over the limit of like batches."""
        return np.asarray(np.exp(np.clip(self.logit / max(self.slope, 1), -10, 10)))


def _average(values: Floats) -> Floats:
    return np.asarray(values @ _WEIGHTS / _WEIGHTS.sum())


def _design(record: Record) -> tuple[Floats, Floats]:
    """The terms, and the sd of each one's prior."""
    data = record.data
    size = np.log(record.de + _OFFSET * np.median(record.de[record.de > 0]))
    terms = [
        np.ones(len(data)),
        size - np.median(size),
        step_shares(data.first, data.second) - 1 / 3,
    ]
    sds = [_LEVEL_SD, _SLOPE_SD, *[_DIRECTION_SD] * 3]
    observers = pd.factorize(data.table.reindex(columns=["observer"])["observer"], sort=True)[0]
    for codes in (centre_codes(data.table), observers):
        if 0 < codes.max() < _MOST_GROUPS:
            terms.append(codes[:, None] == np.arange(codes.max() + 1))
            sds += [_GROUP_SD] * int(codes.max() + 1)
    return np.column_stack(terms).astype(np.float64), np.array(sds)


def fit_rejection(record: Record, left_out: Mask) -> Rejection | None:
    """None where the rows are too few, or all the decisions agree."""
    rejected, trials = floats(record.data.table, ("different", "trials")).T
    if (~left_out).sum() < FEWEST_ROWS or not 0 < rejected[~left_out].sum() < trials[
        ~left_out
    ].sum():
        return None
    terms, sds = _design(record)
    prior, coefficients = np.diag(sds**-2), np.zeros(len(sds))
    for _ in range(_ROUNDS):  # Fisher scoring, with the share of each decision that is no lapse.
        p = special.expit(terms @ coefficients)
        meant_reject = rejected * p / (p + _LAPSES / 2)
        meant_accept = (trials - rejected) * (1 - p) / (1 - p + _LAPSES / 2)
        score = meant_reject * (1 - p) - meant_accept * p
        information = (meant_reject + meant_accept) * p * (1 - p)
        # Many trials of one batch share its unexplained part, and so say less than their number.
        influence = np.where(left_out, 0, 1 / (1 + information * _UNEXPLAINED_SD**2))
        covariance = np.linalg.inv((terms.T * influence * information) @ terms + prior)
        step = covariance @ (terms.T @ (influence * score) - prior @ coefficients)
        coefficients = coefficients + step / max(np.abs(step).max(), 1)
    variance = np.einsum("ij,jk,ik->i", terms, covariance, terms, optimize=True)
    variance = variance / np.maximum(1 - variance * influence * information, 0.05)
    logit = terms @ coefficients - variance * influence * score
    sd = np.sqrt(variance + _UNEXPLAINED_SD**2)
    return Rejection(rejected, trials, logit, sd, float(coefficients[1]))
