"""A KD-tree on the centres of pairs, with the pairs laid out in the order of its leaves."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.neighbors import KDTree

from ...colorimetry.geometry import in_sample_order
from ...core.types import Floats, Integers
from .kernels import Tree

# Leaves hold one to two times this. Smaller ones cost more to gather around than they save.
LEAF_SIZE = 16

Values = TypeVar("Values", bound=NDArray[Any])


@dataclass(frozen=True)
class PairIndex:
    """``points[:, k]`` is the pair in row ``rows[k]`` of the table."""

    tree: Tree
    leaves: Integers
    points: Floats
    rows: Integers

    def by_row(self, values: Values) -> Values:
        """Put values, one for each point along the last axis, in the order of the table."""
        ordered: Values = np.empty_like(values)
        ordered[..., self.rows] = values
        return ordered

    def rows_of(self, positions: Integers) -> Integers:
        """Give the table's row for each position in the index, and keep -1 for 'none'."""
        return np.where(positions < 0, -1, self.rows[positions])


def build_index(
    first: Floats, second: Floats, v: Floats, de: Floats, labels: pd.DataFrame
) -> PairIndex:
    """Index the pairs. The layout depends on their values alone, not on the order of the rows
    or of a pair's samples, and so neither does any result.

    ``labels`` orders the rows whose numbers are all equal.
    """
    points = np.vstack([*(samples.T for samples in in_sample_order(first, second)), v, de])
    rows = _order_by_content(points, labels)

    centres = (first + second)[rows] / 2
    _, order, nodes, bounds = KDTree(centres, leaf_size=LEAF_SIZE).get_arrays()
    rows = rows[order]
    tree = Tree(
        start=nodes["idx_start"].astype(np.int64),
        stop=nodes["idx_end"].astype(np.int64),
        is_leaf=nodes["is_leaf"].astype(bool),
        low=np.array(bounds[0]),
        high=np.array(bounds[1]),
    )
    in_order = np.ascontiguousarray(points.take(rows, axis=1))
    return PairIndex(tree, np.flatnonzero(tree.is_leaf), in_order, rows)


def _order_by_content(points: Floats, labels: pd.DataFrame) -> Integers:
    # Any fixed order will do, and sorting one hash is far quicker than sorting on eight keys.
    keys = pd.util.hash_pandas_object(pd.DataFrame(points.T, copy=False), index=False).to_numpy()
    order = np.argsort(keys)
    if (np.diff(keys[order]) == 0).any():
        tie_breaks = pd.util.hash_pandas_object(labels.astype(str), index=False).to_numpy()
        return np.lexsort((tie_breaks, keys))
    return order
