"""A KD-tree on the centres of pairs, with the pairs laid out in the order of its leaves.

It also lays out the counts and sums that are kept for each pair.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ...colorimetry.geometry import in_sample_order
from ...core.parallel import in_threads
from ...core.types import Floats, Integers, Mask

# Leaves hold half of this or more. Smaller ones cost more to gather around than they save.
LEAF_SIZE = 32
_SAMPLE = 1000  # Pairs enough to estimate the work within a few percent.

Value = TypeVar("Value", np.int64, np.float64)


# Rows of Step 1's counts. The three CROSS rows repeat the three before them for couples whose
# pairs lie in different subsets.
RULE_1, RULE_2, EITHER, CROSS_1, CROSS_2, CROSS_EITHER = 0, 1, 2, 3, 4, 5
NEIGHBOURS_1, NEIGHBOURS_2, LOST, LISTABLE, COUNT_ROWS = 6, 7, 8, 9, 10

# Step 2's sums over a pair's neighbours: of S, S·δ, S·δ² and the strong ones, with δ = Dj − Di.
WEIGHT, FIRST_MOMENT, SECOND_MOMENT, STRONG, SUMS = 0, 1, 2, 3, 4

MARGIN = 1 + 1e-6  # Covers rounding wherever pairs are ruled out unseen.


class Tree(NamedTuple):
    """A binary tree in an array: node k has children 2k+1 and 2k+2, and points start..stop."""

    start: Integers
    stop: Integers
    is_leaf: Mask
    low: Floats
    high: Floats


@dataclass(frozen=True)
class PairIndex:
    """``points[:, k]`` is the pair in row ``rows[k]`` of the table."""

    tree: Tree
    leaves: Integers
    points: Floats
    rows: Integers
    table_length: int

    def within_table(self, rows: Integers, length: int) -> "PairIndex":
        """The same index, where its pairs are these rows of a longer table."""
        return replace(self, rows=rows[self.rows], table_length=length)

    def by_row(self, values: NDArray[Value], absent: float) -> NDArray[Value]:
        """Put values, one for each point along the last axis, in the order of the table."""
        ordered = values.take(self._positions, axis=-1)
        if len(self.rows) < self.table_length:
            ordered[..., self._positions < 0] = absent
        return ordered

    @cached_property
    def _positions(self) -> Integers:
        positions = np.full(self.table_length, -1)
        positions[self.rows] = np.arange(len(self.rows))
        return positions

    def rows_of(self, positions: Integers) -> Integers:
        """Give the table's row for each position in the index, and keep -1 for 'none'."""
        return np.where(positions < 0, -1, self.rows[positions])

    def leaves_with(self, chosen: Mask) -> Integers:
        """The leaves that hold any of the chosen points."""
        return self.leaves[np.logical_or.reduceat(chosen, self.tree.start[self.leaves])]

    def couples_within(self, radius: float) -> int:
        """An estimate, from a sample of the pairs. It measures the work of a step."""
        size = len(self.rows)
        # In the leaves' order, an even sample would avoid near neighbours.
        picked = np.random.default_rng(0).choice(size, min(size, _SAMPLE), replace=False)
        sample = cKDTree((self.points[:3, picked] + self.points[3:6, picked]).T / 2)
        near = sample.count_neighbors(sample, radius) - sample.n
        return int(near / max(sample.n * (sample.n - 1), 1) * size * (size - 1) / 2)


def build_index(
    first: Floats, second: Floats, v: Floats, de: Floats, labels: pd.DataFrame, jobs: int
) -> PairIndex:
    """Index the pairs. The layout depends on their values alone, not on the order of the rows
    or of a pair's samples, and so neither does any result.

    ``labels`` orders the rows whose numbers are all equal.
    """
    points = np.vstack([*(samples.T for samples in in_sample_order(first, second)), v, de])
    centres = (points[:3] + points[3:6]) / 2
    rows = _order_by_content(points, labels)

    # The tree halves its rows at every level. The first cut gives two threads a half each.
    edges = [np.array([0, len(rows)])]
    while np.diff(edges[-1]).max() > LEAF_SIZE:
        edges.append(np.union1d(edges[-1], edges[-1][:-1] + np.diff(edges[-1]) // 2))
    widest = centres[np.ptp(centres, axis=1).argmax()]
    halves = np.split(rows[np.argpartition(widest[rows], len(rows) // 2)], [len(rows) // 2])

    def in_tree_order(some: Integers) -> Integers:
        return some[cKDTree(centres.take(some, axis=1).T, LEAF_SIZE, compact_nodes=False).indices]  # type: ignore[no-any-return]

    rows = np.concatenate(in_threads(in_tree_order, halves, jobs))
    tree = _tree(centres.take(rows, axis=1), edges)
    return PairIndex(tree, np.flatnonzero(tree.is_leaf), points.take(rows, axis=1), rows, len(rows))


def _tree(centres: Floats, edges: list[Integers]) -> Tree:
    """Each box is taken from its own points, so it holds however ties were cut."""

    def bounds(extreme: np.ufunc) -> Floats:
        levels = [extreme.reduceat(centres, edges[-1][:-1], axis=1).T]
        while len(levels[0]) > 1:
            levels.insert(0, extreme(levels[0][::2], levels[0][1::2]))
        return np.ascontiguousarray(np.vstack(levels))

    start = np.concatenate([level[:-1] for level in edges])
    stop = np.concatenate([level[1:] for level in edges])
    is_leaf = np.arange(len(start)) >= len(start) // 2
    return Tree(start, stop, is_leaf, bounds(np.minimum), bounds(np.maximum))


def _order_by_content(points: Floats, labels: pd.DataFrame) -> Integers:
    # Any fixed order will do, and sorting one hash is far quicker than sorting on eight keys.
    keys = pd.util.hash_pandas_object(pd.DataFrame(points.T, copy=False), index=False).to_numpy()
    order = np.argsort(keys)
    if (np.diff(keys[order]) == 0).any():
        tie_breaks = pd.util.hash_pandas_object(labels.astype(str), index=False).to_numpy()
        return np.lexsort((tie_breaks, keys))
    return order
