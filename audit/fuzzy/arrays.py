"""Steps 1 and 2 in NumPy, for tables of the usual size, which then wait for no compiler.

Each function does what the one of its name in ``kernels`` does, and is described there. For each
leaf of the KD-tree it applies ``equations`` to a matrix of couples: the leaf's pairs i in the rows,
and the pairs j within their reach in the columns.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.types import Floats, Integers, Mask
from .equations import (
    Pair,
    Step1Rules,
    Step2Rules,
    inconsistencies,
    neighbourhoods,
    residual,
    sample_distances,
    similarity,
)
from .index import (
    CROSS_1,
    LISTABLE,
    LOST,
    MARGIN,
    NEIGHBOURS_1,
    RULE_1,
    SUMS,
    Tree,
)


class _Couples(NamedTuple):
    i: Integers
    j: Integers
    pairs_i: Pair
    """Each of its values is a column."""
    pairs_j: Pair
    """Each of its values is a row."""

    @property
    def is_couple(self) -> Mask:
        """No pair is its own neighbour."""
        return np.asarray(self.i[:, None] != self.j)

    @property
    def delta(self) -> Floats:
        """δ = Dj − Di."""
        return np.asarray(residual(self.pairs_j) - residual(self.pairs_i))

    @property
    def is_listed_under_i(self) -> Mask:
        """A couple is listed under the pair that it removes; a tie, under the earlier one."""
        return np.asarray((self.delta < 0) | ((self.delta == 0) & (self.i[:, None] < self.j)))

    def similarities(self, rules: Step2Rules) -> Floats:
        return np.asarray(similarity(self.pairs_i, self.pairs_j, rules) * self.is_couple)


def _couples(
    leaves: Integers, tree: Tree, points: Floats, active: Mask, wanted: Mask, radius: float
) -> Iterator[_Couples]:
    """Two centres are at most (M1 + M2)/2 apart, so no pair with a membership above 0 is missed."""
    centres = (points[:3] + points[3:6]) / 2
    for leaf in leaves:
        own = np.arange(tree.start[leaf], tree.stop[leaf])
        if len(i := own[wanted[own]]):
            gaps = centres - np.clip(centres, tree.low[leaf, :, None], tree.high[leaf, :, None])
            j = np.flatnonzero(((gaps**2).sum(axis=0) <= (radius * MARGIN) ** 2) & active)
            yield _Couples(i, j, tuple(points[:, i, None]), tuple(points.take(j, axis=1)))


def judge_couples(
    leaves: Integers,
    tree: Tree,
    points: Floats,
    active: Mask,
    subsets: Integers,
    rules: Step1Rules,
    levels: Floats,
    counts: Integers,
    opponent: Integers,
) -> Integers:
    above = np.zeros((2, len(levels)), np.int64)
    for couples in _couples(leaves, tree, points, active, active, rules.distance[1]):
        i, j, pairs_i, pairs_j = couples
        alike = np.array(neighbourhoods(pairs_i, pairs_j, rules)) * couples.is_couple
        degrees = np.array(inconsistencies(pairs_i, pairs_j, (alike[0], alike[1]), rules))
        counts[NEIGHBOURS_1 : NEIGHBOURS_1 + 2, i] = (alike > 0).sum(axis=2)
        for rule, degree in enumerate(degrees):
            once = degree[(degree > 0) & (i[:, None] < j)]
            above[rule] += (once[:, None] > levels).sum(axis=0)

        worst = degrees.max(axis=0)
        broken = np.stack([*degrees, worst]) > rules.threshold
        is_across = subsets[i, None] != subsets[j]
        counts[RULE_1 : RULE_1 + 3, i] = broken.sum(axis=2)
        counts[CROSS_1 : CROSS_1 + 3, i] = (broken & is_across).sum(axis=2)

        lost = broken[2] & (couples.delta <= 0)
        counts[LISTABLE, i] = (broken[2] & couples.is_listed_under_i).sum(axis=1)
        counts[LOST, i] = lost.sum(axis=1)
        opponent[i] = np.where(lost.any(axis=1), j[(worst * lost).argmax(axis=1)], -1)
    return above


def list_couples(
    leaves: Integers,
    tree: Tree,
    points: Floats,
    active: Mask,
    rules: Step1Rules,
    offsets: Integers,
    partners: Integers,
    details: Floats,
) -> None:
    has_room = np.diff(offsets) > 0
    for couples in _couples(leaves, tree, points, active, has_room, rules.distance[1]):
        i, j, pairs_i, pairs_j = couples
        degrees = inconsistencies(pairs_i, pairs_j, neighbourhoods(pairs_i, pairs_j, rules), rules)
        figures = np.concatenate([np.sort(sample_distances(pairs_i, pairs_j), axis=0), degrees])
        worst = np.maximum(*degrees) * couples.is_listed_under_i
        for row, (start, stop) in enumerate(zip(offsets[i], offsets[i + 1], strict=True)):
            strongest = np.argsort(-worst[row], kind="stable")[: stop - start]
            partners[start:stop], details[start:stop] = j[strongest], figures[:, row, strongest].T


def sum_similarities(
    leaves: Integers, tree: Tree, points: Floats, active: Mask, rules: Step2Rules
) -> tuple[Integers, Floats]:
    owners, parts = [np.empty(0, np.int64)], [np.empty((0, SUMS))]
    for couples in _couples(leaves, tree, points, active, active, rules.distance[1]):
        s, delta = couples.similarities(rules), couples.delta
        terms = (s, s * delta, s * delta * delta, s > rules.neighbour_similarity)
        owners.append(couples.i)
        parts.append(np.column_stack([each.sum(axis=1) for each in terms]))
    return np.concatenate(owners), np.concatenate(parts)


def add_parts(owners: Integers, parts: Floats, sums: Floats) -> None:
    sums[owners] += parts


def exact_variances(
    leaves: Integers,
    tree: Tree,
    points: Floats,
    active: Mask,
    rules: Step2Rules,
    wanted: Mask,
    mean_delta: Floats,
    variance: Floats,
    opponent: Integers,
) -> None:
    for couples in _couples(leaves, tree, points, active, wanted, rules.distance[1]):
        s, delta, mean = couples.similarities(rules), couples.delta, mean_delta[couples.i, None]
        variance[couples.i] = (s * (delta - mean) ** 2).sum(axis=1) / s.sum(axis=1)
        opponent[couples.i] = couples.j[np.where(s > 0, s * delta * mean, -np.inf).argmax(axis=1)]
