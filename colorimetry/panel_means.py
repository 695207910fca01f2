"""A panel's mean visual differences, where not every observer judged every pair.

Observer j gives pair i about sⱼ·ΔVᵢ, where sⱼ is their own scale. A plain mean would then be high
for the pairs that generous observers happened to see. So

    ΔVᵢ = Σⱼ yᵢⱼ / Σⱼ sⱼ,    sⱼ = (Σᵢ yᵢⱼ + k) / (Σᵢ ΔVᵢ + k),

with each sum over the judgements y that were made, and a mean s of 1. For a complete panel that is
the plain mean. This is a quasi-Poisson model, and k is its dispersion: a weak prior, under which
the scales have an sd of 1. Each subset has its own scales, and no formula is involved.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse, special

from ..core.types import Floats, Integers, Mask
from .grouping import first_rows, linked_groups, number_rows

_SIGNIFICANCE = 0.01
"""Scales that differ no more than by chance are taken to be equal."""
_GROSS = 3
"""A judgement over so many times its observer's 90th percentile has no say in their scale."""
_MOST_ROUNDS, _TOLERANCE = 50, 1e-8
_LEAST_DISPERSION = 1e-9
"""As a share of the mean judgement."""
_MOST_INVERTED = 500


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

    def information(self, scales: Floats, k: Floats) -> sparse.csr_array:
        """On the logarithms of the scales, in units of the dispersion."""
        expected = self.means(scales)[self.pairs] * scales[self.observers]
        totals = np.bincount(self.pairs, self.dv)[self.pairs]
        roots = np.divide(expected, np.sqrt(totals), out=np.zeros(len(totals)), where=totals > 0)
        shape = (self.pairs.max(initial=0) + 1, len(k))
        shared = sparse.csr_array((roots, (self.pairs, self.observers)), shape=shape)
        own = np.bincount(self.observers, expected, len(k)) + k * scales
        return sparse.csr_array(sparse.diags_array(own) - shared.T @ shared)

    def scales(self, k: Floats, start: Floats) -> Floats:
        """By Newton's method. An infinite k holds a scale at 1."""
        free = self.take(np.isfinite(k)[self.observers])
        count, k, scales = len(k), np.where(np.isfinite(k), k, 1.0), start
        groups, sums = free.linked(count), np.bincount(free.observers, free.dv, count)
        for _ in range(_MOST_ROUNDS):
            expected = scales * np.bincount(free.observers, free.means(scales)[free.pairs], count)
            gradient = sums - expected + k * (1 - scales)
            step = sparse.linalg.cg(free.information(scales, k), gradient, maxiter=10 * count)[0]
            new = scales * np.exp(step / max(np.abs(step).max(), 1))
            new /= (np.bincount(groups, new) / np.bincount(groups))[groups]
            change, scales = np.abs(new - scales).max(), new
            if change < _TOLERANCE:
                break
        return np.asarray(scales)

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
        k = _dispersions(shared, own)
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

    def scale_error(self) -> float:
        """The median standard error of the scales, as a share. NaN for a crowd."""
        is_free = np.isfinite(self._k)
        if not 0 < is_free.sum() <= _MOST_INVERTED:
            return np.nan
        shared = self._all.take(self._ordinary).shared()
        information = shared.information(self.scales, np.zeros(len(is_free)))[is_free][:, is_free]
        variances = np.diag(np.linalg.pinv(information.toarray(), 1e-9, hermitian=True))
        return float(np.sqrt(np.median(self._k[is_free] * np.maximum(variances, 0))))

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


def _dispersions(shared: _Judgements, subsets: Integers) -> Floats:
    """k for each observer, or infinity where an analysis of deviance finds their subset alike."""
    ones, count = np.ones(len(subsets)), subsets.max() + 1

    def by_subset(values: Floats) -> Floats:
        return np.asarray(np.bincount(subsets[shared.observers], values, count), np.float64)

    groups = subsets[first_rows(shared.linked(len(subsets)))]
    between = np.bincount(subsets, minlength=count) - np.bincount(groups, minlength=count)
    # Each pair's own mean takes up one of its judgements.
    informative = 1 - 1 / np.bincount(shared.pairs)[shared.pairs]
    within = by_subset(informative) - between
    least = np.full(len(subsets), _LEAST_DISPERSION * (shared.dv.mean() if shared.dv.any() else 1))
    equal, free = (by_subset(shared.deviances(s)) for s in (ones, shared.scales(least, ones)))
    with np.errstate(all="ignore"):
        dispersions = np.maximum(free / within, least[0])
        p_values = special.fdtrc(between, within, (equal - free) / between / dispersions)
    return np.asarray(
        np.where((p_values < _SIGNIFICANCE) & (within > 0.5), dispersions, np.inf)[subsets]
    )
