"""The probability that a batch is rejected, as a logistic curve in ΔE, and its log loss.

The curve is that of ``inference.psychometric``, with ΔE in units of the 50% limit.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import OptimizeResult, minimize

from ...core.errors import ChromauditError, InputError
from ...core.schema import floats
from ...core.types import Floats, Mask
from ..inference.priors import LogNormal
from ..inference.psychometric import LOGISTIC

LAPSE_RATE = 0.005
"""The share of decisions taken to be slips, either way. It holds the loss of one mistyped batch to
5.3, about ten ordinary ones', so that no single row can choose the formula."""

SLOPE_PRIOR = LogNormal(4.0, 1.5)
"""It keeps α finite where the decisions separate perfectly. Its central 95% runs from 0.2 to 76,
about the range that Brusola et al. (2015) allow."""
_LOG_SLOPE_MEAN, _LOG_SLOPE_SD = np.log(SLOPE_PRIOR.typical), SLOPE_PRIOR.log_sd
CURVE_BOUNDS = [(-20.0, 20.0), (-5.0, 8.0)]
"""On log limit and log α. They only keep the search within floating point."""


@dataclass(frozen=True)
class Decisions:
    """The counts for each pair. Weights multiply both."""

    rejected: Floats
    accepted: Floats

    @classmethod
    def of(cls, table: pd.DataFrame, rows: Mask | bool = True) -> "Decisions":
        """The pairs outside ``rows`` get no trials."""
        rejected, trials = (np.where(rows, floats(table, k), 0.0) for k in ("different", "trials"))
        if not rejected.any() or (rejected == trials).all():
            decision = "rejected" if rejected.any() else "accepted"
            raise InputError(
                f"Every batch was {decision}, so nothing tells one formula from another. Add "
                "batches on the other side of the limit."
            )
        return cls(rejected, trials - rejected)

    @property
    def trials(self) -> Floats:
        return self.rejected + self.accepted

    def weighted(self, weights: Floats) -> "Decisions":
        return Decisions(self.rejected * weights, self.accepted * weights)

    def losses(self, p: Floats) -> Floats:
        """−Σ log P(decision) for each pair, where ``p`` is the probability of rejection."""
        return np.asarray(-self.rejected * np.log(p) - self.accepted * np.log1p(-p))

    def false_accepts(self, p: Floats) -> Floats:
        """The batches that people rejected, and that lie within the limit."""
        return np.where(p <= 0.5, self.rejected, 0.0)

    def false_rejects(self, p: Floats) -> Floats:
        return np.where(p > 0.5, self.accepted, 0.0)

    def wrong(self, p: Floats) -> Floats:
        return self.false_accepts(p) + self.false_rejects(p)

    @property
    def baseline_log_loss(self) -> float:
        """Of the share rejected alone, with no formula."""
        share = self.rejected.sum() / self.trials.sum()
        return float(self.losses(np.full(len(self.rejected), share)).sum() / self.trials.sum())


def rejection_probability(de: Floats, curve: Floats) -> Floats:
    """``curve`` holds log limit and log α."""
    limit, alpha = np.exp(curve)
    return LOGISTIC.probability(de / limit, alpha, LAPSE_RATE, LAPSE_RATE)


def penalised_loss(curve: Floats, de: Floats, decisions: Decisions) -> tuple[float, Floats, Floats]:
    """Give the total loss with the slope's prior, and its gradients in ``curve`` and in each ΔE."""
    limit, alpha = np.exp(curve)
    psi = LOGISTIC.curve(de / limit, alpha)
    span = 1 - 2 * LAPSE_RATE
    p = LAPSE_RATE + span * psi.different
    by_psi = span * (decisions.accepted / (1 - p) - decisions.rejected / p)
    by_de = by_psi * psi.by_de / limit
    slope_score = (curve[1] - _LOG_SLOPE_MEAN) / _LOG_SLOPE_SD
    by_curve = [-(by_de @ de), alpha * (by_psi @ psi.by_alpha) + slope_score / _LOG_SLOPE_SD]
    return float(decisions.losses(p).sum() + slope_score**2 / 2), np.array(by_curve), by_de


def fit_curve(de: Floats, decisions: Decisions) -> Floats:
    """Give log limit and log α, from a start at the ΔE that would reject as many as people did."""
    order = np.argsort(de, kind="stable")
    at = np.searchsorted(np.cumsum(decisions.trials[order]), decisions.accepted.sum())
    limit = max(de[order[min(at, len(de) - 1)]], 1e-3 * de.mean())
    result = minimize(
        lambda curve: penalised_loss(curve, de, decisions)[:2],
        [np.log(limit), _LOG_SLOPE_MEAN],
        jac=True,
        method="L-BFGS-B",
        bounds=CURVE_BOUNDS,
    )
    if not has_converged(result):
        raise ChromauditError(
            "The curve of rejection against dE could not be fitted. Check the table for colours "
            "that are out of all proportion."
        )
    return np.asarray(result.x)


def has_converged(result: OptimizeResult) -> bool:
    """L-BFGS-B also reports failure where rounding stops its line search at the very minimum."""
    return bool(result.success or np.abs(result.jac).max() < 1e-3 * np.sqrt(1 + abs(result.fun)))


NO_DEPENDENCE = (
    "The decisions do not follow dE: on held-out batches, no formula here predicts them better "
    "than the share rejected does alone. Check that pass and fail are not exchanged, and that "
    "each decision stands beside its own batch."
)
