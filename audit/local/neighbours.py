"""Each pair's most similar pairs, from a KD-tree on centres."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ...core.runner import Runner
from ...core.types import Floats, Integers
from . import kernels
from .features import Features

CANDIDATES, NEIGHBOURS = 256, 64
"""A compromise: the work for each pair grows as the cube of its neighbours."""
PAIRS_PER_BLOCK = 256


@dataclass(frozen=True)
class Neighbours:
    similar: NDArray[np.int32]
    """For each pair, the others that say most about it, the most similar first."""
    closeness: NDArray[np.float32]
    """Their correlation with it."""

    def average(self, values: Floats, prior: float, prior_weight: float) -> Floats:
        """Average the similar pairs' values, drawn towards ``prior`` where they are few or far."""
        weight = np.full(len(values), float(prior_weight))
        total = prior * weight
        for others, closeness in zip(self.similar.T, self.closeness.T, strict=True):
            total += closeness * values[others]
            weight += closeness
        return np.asarray(total / weight)


def points_of(features: Features) -> Floats:
    return np.column_stack([features.centre, features.size, features.axis, features.group])


def find_neighbours(features: Features, terms: Floats, runner: Runner) -> Neighbours:
    """Of the pairs with the nearest centres, take those with the greatest covariance."""
    count, tree, points = len(features), cKDTree(features.centre), points_of(features)
    kept = min(NEIGHBOURS, count - 1)
    similar = np.empty((count, kept), np.int32)
    closeness = np.empty((count, kept), np.float32)

    def choose(pairs: Integers) -> None:
        candidates = tree.query(features.centre[pairs], min(CANDIDATES, count))[1]
        likeness = kernels.likeness(pairs, candidates, points, terms)
        likeness[candidates == pairs[:, None]] = -1
        best = np.argsort(-likeness, axis=1, kind="stable")[:, :kept]
        similar[pairs] = np.take_along_axis(candidates, best, axis=1)
        closeness[pairs] = np.take_along_axis(likeness, best, axis=1) / terms[:, 0].sum()

    runner.over(tree.indices, "Local check: finding neighbours", choose, PAIRS_PER_BLOCK)
    return Neighbours(similar, closeness)
