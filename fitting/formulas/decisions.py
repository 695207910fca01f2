"""How well a formula's rejection curve predicts pass/fail decisions: the log loss."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.schema import floats
from ...core.types import Floats, Mask
from ..rejection import LAPSE_RATE, Counts, Fit, fit_curve


class _Shape(NamedTuple):
    """With lapses, so that no single row can choose the formula."""

    link: str = "logistic"
    false_alarm: float = LAPSE_RATE
    lapse: float = LAPSE_RATE


_ANY_MIDPOINT = 1e3
"""The sd of its logarithm: no prior on the limit may favour one formula."""


@dataclass(frozen=True)
class Decisions:
    """The counts for each pair. Weights multiply both."""

    rejected: Floats
    accepted: Floats

    @classmethod
    def of(cls, table: pd.DataFrame, rows: Mask | bool = True) -> "Decisions":
        """The pairs outside ``rows`` get no trials."""
        rejected, trials = (np.where(rows, floats(table, k), 0.0) for k in ("different", "trials"))
        return cls(rejected, trials - rejected).require_both()

    def require_both(self) -> "Decisions":
        if not (self.rejected.any() and self.accepted.any()):
            decision = "rejected" if self.rejected.any() else "accepted"
            raise InputError(
                f"Every lot was {decision}, so nothing tells one formula from another. Add "
                "lots on the other side of the limit."
            )
        return self

    @property
    def trials(self) -> Floats:
        return self.rejected + self.accepted

    def weighted(self, weights: Floats | Mask) -> "Decisions":
        return Decisions(self.rejected * weights, self.accepted * weights)

    def at(self, de: Floats) -> Counts:
        return Counts(de, self.rejected, self.trials)

    def curve(self, de: Floats) -> Fit:
        counts = self.at(de).take(self.trials > 0)
        return fit_curve(counts, _Shape(), midpoint_log_sd=_ANY_MIDPOINT)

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


NO_DEPENDENCE = (
    "The decisions do not follow ΔE: on held-out lots, no formula here predicts them better "
    "than the share rejected does alone. Check that pass and fail are not exchanged, and that "
    "each decision is beside its own lot."
)
