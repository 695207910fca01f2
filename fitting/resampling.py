"""The one resampling method: a delete-one jackknife over each kind of unit that was sampled.

Colours (centres, or products) and observers are crossed samples. Each unit is left out in turn, and

    V = V(colours) + V(observers)·(1 − r²),    r = min(1, W / V(observers)).

The noise of single judgements is in both jackknife variances (Cameron, Gelbach and Miller, 2011). W
is that part, from leaving out each observer at one colour alone. Where observers are alike, r is
near 1 and the noise counts once. Where they differ, nearly the whole sum is kept, because Student's
t is a little too narrow for the skewed way in which people differ.

An interval is ± t·√V, with Satterthwaite's (1946) degrees of freedom. Those of each term fall when
a few units hold most of the data (after Bell and McCaffrey, 2002). Nothing is drawn at random.
docs/validation.md gives the coverage.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import special

from ..core.types import Floats, Integers
from ..core.wording import plural, sentence_list
from .observers import Observers, Remaining

LEVEL = 0.95
FEWEST_UNITS = 3
"""Two units give one difference, which says nothing of its own spread."""
FEW_UNITS = 8
"""Below this, Student's t is a fifth or more above the normal's 1.96."""
_MOST_UNITS, _MOST_OBSERVERS = 2000, 40
"""More are left out in blocks, which bounds the work. At 40, t is only 2.02."""
_SINGULAR = 1e-10
_NOUNS = {"centres": "colour centre", "products": "product", "observers": "observer"}


def interval(draws: Floats) -> Floats:
    """The 95% percentile interval along the first axis, or NaN without draws."""
    if not len(draws):
        return np.full((2, *draws.shape[1:]), np.nan)
    tail = (1 - LEVEL) / 2
    # A column that is all NaN stays so, without NumPy's warning.
    undefined = np.isnan(draws).all(axis=0)
    ends = np.nanquantile(np.where(undefined, 0, draws), [tail, 1 - tail], axis=0)
    return np.where(undefined, np.nan, ends)


# --- The units that are left out.


@dataclass(frozen=True)
class Units:
    """Those of one kind, in the blocks that are left out. A block is usually one unit."""

    count: int
    fewest: int
    """In any one group."""
    blocks: Integers
    """The block of each unit, or -1 where it counts for nothing."""
    strata: Integers
    """Of each block. A block is compared with the others of its stratum."""
    degrees_of_freedom: Floats
    """Of each stratum."""

    @classmethod
    def of(
        cls, codes: Integers, sizes: Floats, groups: Integers, most: int = _MOST_UNITS
    ) -> "Units":
        """Each entry has a unit's code, how much it counts in the statistic, and a group.

        Units that lie in different groups are separate samples, and so separate strata. Those that
        two groups share are one sample, so what they do to both cancels in a contrast.
        """
        blocks, counts = np.full(codes.max(initial=-1) + 1, -1), sizes > 0
        if not counts.any():
            return cls(0, 0, blocks, np.zeros(0, np.int64), np.zeros(0))
        used, units = np.unique(codes[counts], return_inverse=True)
        unit_sizes, width = np.bincount(units, sizes[counts]), groups.max() + 1
        members, in_group = np.divmod(np.unique(units * width + groups[counts]), width)
        starts = np.searchsorted(members, np.arange(len(used) + 1))
        strata = _without_singles(in_group[starts[:-1]] * width + in_group[starts[1:] - 1])

        # Dealt out by size, so that the blocks are even, and the rows' order plays no part.
        order = np.lexsort((np.round(unit_sizes / unit_sizes.max(), 9), strata))
        allowed = np.clip(np.bincount(strata) * most // len(used), 2, len(used) + 2)
        turns = (np.argsort(order) - np.searchsorted(strata[order], strata)) % allowed[strata]
        _, firsts, own = np.unique(
            strata * len(used) + turns, return_index=True, return_inverse=True
        )
        blocks[used] = own

        sums, squares = (
            np.bincount(strata[firsts], np.bincount(own, unit_sizes) ** k) for k in (1, 2)
        )
        fewest = int(np.unique(in_group, return_counts=True)[1].min())
        return cls(len(used), fewest, blocks, strata[firsts], np.maximum(sums**2 / squares - 1, 1))

    def changes(self, sums: Floats) -> Floats:
        """In the total, where the rest of each block's stratum stands in for that block."""
        others = _sums_by(self.strata, sums.T)[self.strata] - sums
        return np.asarray(others / (np.bincount(self.strata)[self.strata, None] - 1) - sums)

    def term(self, left_out: Floats) -> "Term":
        """From the estimates without each block, in a row for each."""
        return Term(_deviations(left_out, self.strata), self.strata, self.degrees_of_freedom)


def _without_singles(strata: Integers) -> Integers:
    """A unit alone in its stratum shows no spread. Such units are put together."""
    _, strata, sizes = np.unique(strata, return_inverse=True, return_counts=True)
    is_single = sizes[strata] == 1
    joined = np.where(is_single, -1 if is_single.sum() > 1 else sizes.argmax(), strata)
    return np.asarray(np.unique(joined, return_inverse=True)[1], np.int64)


def _deviations(left_out: Floats, strata: Integers) -> Floats:
    """Their squares sum to (n − 1)/n·Σ(θᵢ − θ̄)² in each stratum (Efron and Tibshirani, 1993)."""
    counts = np.bincount(strata)[strata, None]
    means = _sums_by(strata, left_out.T)[strata] / counts
    return np.asarray((left_out - means) * np.sqrt((counts - 1) / counts))


def _sums_by(codes: Integers, terms: Iterable[Floats], count: int = 0) -> Floats:
    """A row for each code, and a column for each term."""
    return np.column_stack([np.bincount(codes, term, count) for term in terms]).astype(np.float64)


# --- The spread of some quantities, and their intervals.


@dataclass(frozen=True)
class Term:
    """What one kind of unit adds to the variance."""

    deviations: Floats
    """A row for each block, and a column for each quantity."""
    strata: Integers
    degrees_of_freedom: Floats
    counted: Floats | None = None
    """Deviations whose squares sum to W, the part that another term has."""
    of_observers: bool = False

    def variances(self) -> Floats:
        """A row for each stratum."""
        return _sums_by(self.strata, self.deviations.T**2)

    def added(self) -> Floats:
        """The deviations, scaled so that their squares sum to what this term adds."""
        if self.counted is None:
            return self.deviations
        own, counted = (self.deviations**2).sum(axis=0), (self.counted**2).sum(axis=0)
        r = np.divide(counted, own, out=np.ones(len(own)), where=own > counted)
        return np.asarray(self.deviations * np.sqrt(1 - r**2))


def _satterthwaite(total: Floats, terms: list[Term]) -> Floats:
    """The degrees of freedom of a variance that is made of these terms."""
    parts = [term.variances() ** 2 / term.degrees_of_freedom[:, None] for term in terms]
    uncertainty = np.vstack(parts).sum(axis=0)
    return np.asarray(total**2 / np.where(uncertainty > 0, uncertainty, np.inf))


def _positive_root(covariance: Floats) -> Floats:
    """The square root, with no variance in any direction where that would be negative."""
    variances, directions = np.linalg.eigh(covariance)
    return np.asarray(directions * np.sqrt(np.maximum(variances, 0)) @ directions.T)


@dataclass(frozen=True)
class Spread:
    """Estimates with their uncertainty. With no terms there is none, and every interval is NaN."""

    estimate: Floats
    terms: list[Term] = field(default_factory=list)

    def mapped(self, linear: Callable[[Floats], Floats]) -> "Spread":
        """Of a linear function of the quantities, such as differences. They are its last axis."""
        terms = [
            replace(
                term,
                deviations=linear(term.deviations),
                counted=None if term.counted is None else linear(term.counted),
            )
            for term in self.terms
        ]
        return Spread(linear(self.estimate), terms)

    def _deviations(self) -> Floats:
        return np.vstack([term.added() for term in self.terms])

    def errors(self) -> tuple[Floats, Floats]:
        """Each quantity's standard error, and its degrees of freedom."""
        if not self.terms:
            return np.full(len(self.estimate), np.nan), np.full(len(self.estimate), np.nan)
        total = (self._deviations() ** 2).sum(axis=0)
        # Each term is as uncertain as its whole variance, whatever W takes from it.
        effective = _satterthwaite(total, self.terms)
        alone = [_satterthwaite(term.variances().sum(axis=0), [term]) for term in self.terms]
        fewest = [term.degrees_of_freedom.min() for term in self.terms]
        least = np.maximum(alone, np.array(fewest)[:, None]).min(axis=0)
        return np.sqrt(total), np.maximum(effective, least)

    def interval(self) -> Floats:
        """The low ends, and then the high ends."""
        sd, degrees_of_freedom = self.errors()
        half = special.stdtrit(degrees_of_freedom, (1 + LEVEL) / 2) * sd
        return np.array([self.estimate - half, self.estimate + half])

    def covariance(self) -> Floats | None:
        """Enlarged so that a normal interval is Student's, for the first quantity that varies."""
        if not self.terms or not np.isfinite(deviations := self._deviations()).all():
            return None
        level, (sd, degrees_of_freedom) = (1 + LEVEL) / 2, self.errors()
        enlargement = special.stdtrit(degrees_of_freedom[np.argmax(sd > 0)], level) / special.ndtri(
            level
        )
        return np.asarray(deviations.T @ deviations * enlargement**2)

    def draws(self, count: int, seed: int) -> Floats:
        """A row for each draw from the normal distribution that has these intervals."""
        if (covariance := self.covariance()) is None:
            return np.empty((0, len(self.estimate)))
        normal = np.random.default_rng(seed).normal(size=(count, len(self.estimate)))
        return np.asarray(self.estimate + normal @ _positive_root(covariance))

    def widened(self, draws: Floats, rng: np.random.Generator) -> Floats:
        """Add to a model's own draws whatever more spread the jackknife shows."""
        if (covariance := self.covariance()) is None:
            return draws
        root = _positive_root(covariance - np.atleast_2d(np.cov(draws.T)))
        return np.asarray(draws + rng.normal(size=draws.shape) @ root)


# --- Leaving the units out.

Terms = Callable[[Floats], Iterable[Floats]]
"""From the factor by which each row's dv has changed, to some arrays with an entry for each row."""
Statistic = Callable[[Floats], Floats]
"""From the sums of those arrays, along the last axis, to the quantities along that axis."""


class Summed(NamedTuple):
    """Some quantities, as a function of sums over the rows."""

    terms: Terms
    statistic: Statistic

    def values(self, row_count: int) -> Floats:
        with np.errstate(all="ignore"):
            return self.statistic(np.array([each.sum() for each in self.terms(np.ones(row_count))]))


@dataclass(frozen=True)
class Jackknife:
    """What one table's intervals generalise over."""

    sizes: Floats
    """How much each row counts in the statistic. It may be 0."""
    observers: Observers
    units: dict[str, Units]
    """By kind: 'centres', 'products' or 'pairs', and 'observers'. Those that were sampled."""
    codes: Integers
    """Each row's centre, product or pair."""
    counts_noise_once: bool = True
    """If not, W is 0, and the two variances are simply added."""

    @classmethod
    def of(
        cls,
        sizes: Floats,
        observers: Observers,
        colours: tuple[str, Integers] | None = None,
        groups: Integers | None = None,
    ) -> "Jackknife":
        """Over observers, and over any ``colours``: 'centres' or 'products', with each row's code.

        ``groups`` numbers the two sides of a contrast. One observer alone is no sample: the
        result is then that observer's.
        """
        groups = np.zeros(len(sizes), np.int64) if groups is None else groups
        units = {colours[0]: Units.of(colours[1], sizes, groups)} if colours else {}
        rows = observers.rows
        shares = sizes[rows] / np.bincount(rows)[rows]
        panel = Units.of(observers.codes, shares, groups[rows], _MOST_OBSERVERS)
        if panel.count > 1:
            units["observers"] = panel
        return cls(sizes, observers, units, colours[1] if colours else 0 * groups)

    def at_these_colours(self, pairs: Integers) -> "Jackknife":
        """Over observers alone; or where too few are named, over ``pairs`` within each colour."""
        units = {name: self.units[name] for name in self.over if name == "observers"}
        sizes = np.where(self.observers.is_known, 0, self.sizes) if units else self.sizes
        if (own := Units.of(pairs, sizes, self.codes)).count >= FEWEST_UNITS:
            units["pairs"] = replace(own, fewest=own.count)
        return Jackknife(self.sizes, self.observers, units, pairs)

    @property
    def over(self) -> list[str]:
        """The kinds that have enough units. They are the ones that are left out."""
        return [name for name, units in self.units.items() if units.fewest >= FEWEST_UNITS]

    @property
    def too_few(self) -> list[str]:
        return [name for name in self.units if name not in self.over]

    def or_none(self) -> "Jackknife":
        """It gives no interval at all, unless every kind has enough units."""
        return replace(self, units={}) if self.too_few else self

    def panels(self) -> Iterator[Remaining]:
        """The table without each observer in turn."""
        if "observers" in self.over:
            units = self.units["observers"]
            for block in range(len(units.strata)):
                yield self.observers.without(units.blocks == block)

    def refitted(self, estimate: Floats, refit: Callable[[Remaining], Floats]) -> Spread:
        """Over observers alone, for an estimate that must be fitted again without each."""
        if not (left_out := [refit(panel) for panel in self.panels()]):
            return Spread(estimate)
        return Spread(estimate, [self.units["observers"].term(np.array(left_out))])

    def spread(self, terms: Terms, statistic: Statistic) -> Spread:
        """Of a function of sums over the rows, which need only be added up in other ways.

        A fit is such a function too, by one Newton step from its optimum (Pregibon, 1981).
        """
        kind = next((name for name in self.over if name != "observers"), None)
        # Block 0 holds the rows that are never left out.
        blocks = self.units[kind].blocks[self.codes] + 1 if kind else 0 * self.codes
        blocks = np.where(self.sizes > 0, blocks, 0)
        whole = _sums_by(blocks, terms(np.ones(len(blocks))))
        total = whole.sum(axis=0)
        panels, found = list(self.panels()), []

        def sums_of(panel: Remaining) -> Floats:
            return _sums_by(blocks, (panel.rows * term for term in terms(panel.factor)))

        with np.errstate(all="ignore"):
            if kind:
                units = self.units[kind]
                found.append(units.term(statistic(total + units.changes(whole[1:]))))
            if panels:
                left_out = np.array(
                    [[(k.rows * term).sum() for term in terms(k.factor)] for k in panels]
                )
                term = replace(self.units["observers"].term(statistic(left_out)), of_observers=True)
                if kind and kind != "pairs" and self.counts_noise_once:
                    colours, changes = self._at_one_colour(blocks, whole, sums_of, panels)
                    cells = _deviations(statistic(total + changes), colours)
                    term = replace(term, counted=cells)
                found.append(term)
            return Spread(statistic(total), found)

    def difference(self, one: Summed, other: Summed) -> Spread:
        """Of two groups' quantities. Each unit is left out of both at once, which pairs them."""
        count = sum(1 for _ in one.terms(np.ones(len(self.sizes))))
        return self.spread(
            lambda factor: chain(one.terms(factor), other.terms(factor)),
            lambda sums: one.statistic(sums[..., :count]) - other.statistic(sums[..., count:]),
        )

    def _at_one_colour(
        self,
        blocks: Integers,
        whole: Floats,
        sums_of: Callable[[Remaining], Floats],
        panels: list[Remaining],
    ) -> tuple[Integers, Floats]:
        """For each colour and each of its observers: the colour, and the change in the sums.

        The colour's other observers stand in for the one left out, so it counts as before. The rows
        keep their scale too, because an observer's own scale is no noise.
        """
        own = self.units["observers"].blocks[self.observers.codes]
        sizes, colours, changes = np.bincount(blocks, self.sizes), [], []
        for block, (rows, factor) in enumerate(panels):
            seen = np.bincount(self.observers.rows[own == block], minlength=len(rows)) > 0
            parts, kept = 2 * blocks + seen, self.sizes * rows
            levels = (np.bincount(parts, kept * factor) / np.bincount(parts, kept))[parts]
            sums = sums_of(Remaining(rows, factor / np.where(levels > 0, levels, 1)))
            left = np.bincount(blocks, kept)
            judged = np.intersect1d(blocks[seen], np.flatnonzero(left))
            colours.append(judged)
            changes.append(sums[judged] * (sizes / left)[judged, None] - whole[judged])
        return np.concatenate(colours), np.vstack(changes)

    def shortages(self) -> list[str]:
        """Name each kind that has too few units, such as '2 observers'."""
        return [plural(self.units[name].fewest, _NOUNS[name]) for name in self.too_few]

    def few(self) -> list[str]:
        """Give the warning, if any, that the units are few."""
        counts = {name: self.units[name].count for name in self.over if name in _NOUNS}
        few = [plural(counts[name], _NOUNS[name]) for name in counts if counts[name] < FEW_UNITS]
        if not few:
            return []
        return [f"There are only {sentence_list(few)} to resample, so the intervals are wide."]


def newton_terms(slopes: Floats, residuals: Floats, weights: Floats) -> Iterator[Floats]:
    """The terms of JᵀWr and JᵀWJ. ``slopes`` is Jᵀ, with a row for each parameter."""
    for slope in weights * slopes:
        yield slope * residuals
        yield from slope * slopes


def newton_step(
    sums: Floats, gradient: Floats | float = 0, curvature: Floats | float = 0
) -> Floats:
    """The change in the parameters, from the sums of those terms and any prior's derivatives."""
    count = math.isqrt(sums.shape[-1])
    rows = sums.reshape(*sums.shape[:-1], count, count + 1)
    score, information = rows[..., 0] + gradient, rows[..., 1:] + curvature
    # A parameter that only the rows left out could fix has no step, and so no interval.
    diagonal = np.sqrt(np.abs(np.diagonal(information, axis1=-2, axis2=-1)))
    units = np.where(diagonal > 0, diagonal, 1)
    scaled = np.nan_to_num(information / units[..., None] / units[..., None, :])
    is_fixed = np.linalg.eigvalsh(scaled)[..., :1] > _SINGULAR
    scaled = np.where(is_fixed[..., None], scaled, np.eye(count))
    step = np.linalg.solve(scaled, (score / units)[..., None])[..., 0] / units
    return np.where(is_fixed, step, np.nan)


def scope(over: list[str], sampled: Iterable[str] = ("centres", "observers")) -> str:
    """Complete 'The intervals hold for ...', given the kinds that they generalise over.

    >>> scope(["centres"])
    'other colour centres like these, and these observers only'
    """
    general = [f"{_NOUNS[name]}s" for name in sampled if name in over]
    fixed = [f"{_NOUNS[name]}s" for name in sampled if name not in over]
    parts = [f"other {sentence_list(general)} like these"] if general else []
    return ", and ".join(parts + ([f"these {sentence_list(fixed)} only"] if fixed else []))
