"""The decisions that a curve is fitted to: how much each counts, and what they are a sample of."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...colorimetry.grouping import centre_codes, number_rows
from ...core.schema import LAB_1, LAB_2, floats
from ...core.types import Floats, Integers, Mask
from ..observers import Observers
from ..rejection import Counts
from ..resampling import Jackknife, scope
from ..weights import effective_weights

_SAME_BATCH_DECIMALS = 6


@dataclass(frozen=True)
class Decisions:
    """Each array has an entry for each row."""

    pairs: pd.DataFrame
    counts: Counts
    """As they were recorded."""
    weights: Floats
    """The user's. Only their ratios matter."""
    repeats: Floats
    """What each decision adds, given the others on its batch."""
    batches: Integers
    products: Integers
    """Where the table names none, the standards' colour centres stand for them."""

    @classmethod
    def of(cls, pairs: pd.DataFrame, counts: Counts, weights: Floats) -> "Decisions":
        batches = number_rows(floats(pairs, LAB_1 + LAB_2), _SAME_BATCH_DECIMALS)
        products = pd.factorize(pairs.reindex(columns=["product"])["product"], sort=True)[0]
        if (unnamed := products < 0).any():
            products[unnamed] = products.max() + 1 + centre_codes(pairs[unnamed])
        return cls(pairs, counts, weights, np.ones(len(pairs)), batches, products.astype(np.int64))

    def take(self, rows: Mask | Integers) -> "Decisions":
        return Decisions(
            self.pairs.iloc[rows],
            self.counts.take(rows),
            self.weights[rows],
            self.repeats[rows],
            self.batches[rows],
            self.products[rows],
        )

    def over(self, factors: Floats) -> "Decisions":
        """With each ΔE divided by a factor, which takes that factor out of its row's midpoint."""
        return replace(self, counts=replace(self.counts, de=self.counts.de / factors))

    @property
    def weighted(self) -> Counts:
        """By the user's weights alone, for the shares that describe the table."""
        return self.counts.weighted(effective_weights(self.weights, self.counts.trials))

    def evidence(self, parts: Integers | None = None) -> Counts:
        """As many independent decisions as these are worth, in each of any ``parts`` by itself."""
        independent = self.counts.weighted(self.repeats)
        return independent.weighted(effective_weights(self.weights, independent.trials, parts))

    def jackknife(self, groups: Integers | None = None, *, products: bool = True) -> Jackknife:
        kind = "products" if "product" in self.pairs else "centres"
        colours = (kind, self.products) if products else None
        sizes = self.evidence(groups).trials
        return Jackknife.of(sizes, Observers.of(self.pairs), colours, groups)


def scope_of(over: list[str]) -> str:
    """Complete 'The interval holds for ...'."""
    return scope(over, ("centres" if "centres" in over else "products", "observers"))
