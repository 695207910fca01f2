"""A panel's mean visual differences, where not every observer judged every pair.

Observer j gives pair i about sⱼ·ΔVᵢ, where sⱼ is their own scale. A plain mean would then be high
for the pairs that generous observers happened to see. So

    ΔVᵢ = Σⱼ yᵢⱼ / Σⱼ sⱼ,    sⱼ = (Σᵢ yᵢⱼ + k) / (Σᵢ ΔVᵢ + k),

with each sum over the judgements y that were made, and a mean s of 1. For a complete panel that is
the plain mean. k draws a scale towards 1 as far as its few judgements leave it uncertain (empirical
Bayes, in a quasi-Poisson model). Each subset has its own scales, and no formula is involved.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from ..core.types import Floats, Integers, Mask
from .grouping import first_rows, linked_groups, number_rows

_SIGNIFICANCE = 0.01
"""Scales that differ no more than by chance are taken to be equal."""
_GROSS = 3
"""A judgement over so many times its observer's 90th percentile has no say in their scale."""
_MOST_ROUNDS, _TOLERANCE = 3000, 1e-8


@dataclass(frozen=True)
class _Judgements:
    """One entry for each pair and observer. An observer has a new number in each subset."""

    pairs: Integers
    observers: Integers
    dv: Floats

    def take(self, chosen: Mask) -> "_Judgements":
        return _Judgements(self.pairs[chosen], self.observers[chosen], self.dv[chosen])

    def shared(self) -> "_Judgements":
        """Those of pairs that several observers judged. Only they compare scales."""
        return self.take(np.bincount(self.pairs)[self.pairs] > 1)

    def means(self, scales: Floats, count: int = 0) -> Floats:
        sums = np.bincount(self.pairs, self.dv, count)
        totals = np.bincount(self.pairs, scales[self.observers], count)
        return np.asarray(sums / np.where(totals > 0, totals, np.nan))

    def linked(self, count: int) -> Integers:
        """Number the observers so that those joined by a chain of shared pairs share a number."""
        _, firsts, pairs = np.unique(self.pairs, return_index=True, return_inverse=True)
        return linked_groups(
            np.column_stack([self.observers, self.observers[firsts][pairs]]), count
        )

    def scales(self, k: Floats, start: Floats) -> Floats:
        """Apply the two equations in turn. An infinite k holds a scale at 1."""
        count, scales = len(k), start
        sums, groups = np.bincount(self.observers, self.dv, count), self.linked(count)
        is_free = np.isfinite(k) & (sums > 0)
        for _ in range(_MOST_ROUNDS):
            expected = np.bincount(self.observers, self.means(scales)[self.pairs], count)
            new = np.divide(sums + k, expected + k, out=np.ones(count), where=is_free)
            new /= (np.bincount(groups, new) / np.bincount(groups))[groups]
            if np.abs(new - scales).max() < _TOLERANCE:
                break
            scales = new
        return scales

    def deviances(self, scales: Floats) -> Floats:
        expected = self.means(scales)[self.pairs] * scales[self.observers]
        return np.asarray(2 * special.kl_div(self.dv, expected))


@dataclass(frozen=True)
class PanelMeans:
    """The mean dv of each pair, for the whole panel or for a part of it."""

    _all: _Judgements
    _ordinary: Mask
    _k: Floats
    _count: int
    scales: Floats
    """Of each observer in each subset."""
    unlinked_groups: int
    """The most groups of observers, in any one subset, that have no pair in common."""

    @classmethod
    def of(
        cls, pairs: Integers, observers: Integers, dv: Floats, subsets: Integers
    ) -> "PanelMeans":
        """Give one judgement for each pair and observer, and the subset of each pair."""
        numbers = number_rows(np.column_stack([subsets[pairs], observers]))
        judgements, own = _Judgements(pairs, numbers, dv), subsets[pairs[first_rows(numbers)]]
        ones, ordinary = np.ones(len(own)), np.ones(len(dv), dtype=bool)
        plain = cls(judgements, ordinary, np.inf * ones, len(subsets), ones, 1)
        lacks_some = np.bincount(pairs)[pairs] < np.bincount(own)[subsets[pairs]]
        if not lacks_some.any():
            return plain

        usual = pd.Series(dv).groupby(numbers).quantile(0.9, interpolation="lower").to_numpy()
        ordinary = (dv <= _GROSS * usual[numbers]) | (usual[numbers] == 0)
        ordinary &= np.isin(subsets[pairs], subsets[pairs[lacks_some]])
        shared = judgements.take(ordinary).shared()
        k = _shrinkage(shared, own)
        return replace(
            plain,
            _ordinary=ordinary,
            _k=k,
            scales=shared.scales(k, ones),
            unlinked_groups=int(np.bincount(own[first_rows(judgements.linked(len(own)))]).max()),
        )

    @classmethod
    def of_columns(cls, dv: Floats, subsets: Integers) -> "PanelMeans":
        """From a row for each pair and a column for each observer, with NaN for a blank."""
        pairs, observers = np.nonzero(~np.isnan(dv))
        return cls.of(pairs, observers, dv[pairs, observers], subsets)

    @property
    def is_rescaled(self) -> bool:
        return bool(np.isfinite(self._k).any())

    @property
    def scales_of_judgements(self) -> Floats:
        return self.scales[self._all.observers]

    def means(self, used: Mask | None = None) -> Floats:
        """From all the judgements or from those ``used``. NaN for a pair that has none."""
        if used is None:
            return self._all.means(self.scales, self._count)
        scales = self.scales
        if self.is_rescaled:
            scales = self._all.take(self._ordinary & used).shared().scales(self._k, scales)
        return self._all.take(used).means(scales, self._count)


def _shrinkage(shared: _Judgements, subsets: Integers) -> Floats:
    """k for each observer, from an analysis of deviance in their subset."""
    ones, count = np.ones(len(subsets)), subsets.max() + 1

    def by_subset(values: Floats) -> Floats:
        return np.asarray(np.bincount(subsets[shared.observers], values, count), np.float64)

    groups = subsets[first_rows(shared.linked(len(subsets)))]
    between = np.bincount(subsets, minlength=count) - np.bincount(groups, minlength=count)
    # Each pair's own mean takes up one of its judgements.
    informative = 1 - 1 / np.bincount(shared.pairs)[shared.pairs]
    within = by_subset(informative) - between
    equal, free = (by_subset(shared.deviances(s)) for s in (ones, shared.scales(0 * ones, ones)))
    with np.errstate(all="ignore"):
        f_ratio = ((equal - free) / between) / (np.maximum(free, 0) / within)
        differ = (special.fdtrc(between, within, f_ratio) < _SIGNIFICANCE) & (within > 0.5)
        k = by_subset(informative * shared.dv) / between / (f_ratio - 1)
    return np.asarray(np.where(differ & (equal > 1e-12), k, np.inf)[subsets])
