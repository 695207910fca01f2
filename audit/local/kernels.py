"""``arrays`` as compiled loops, for large tables. Each writes to its own pairs' results alone."""

import numpy as np
from numpy.typing import NDArray

from ...core.jit import compiled, inlined
from ...core.types import Floats, Integers
from .covariance import AXIS, GROUP, SIZE


@inlined
def _covariance(points: Floats, i: int, j: int, terms: Floats) -> float:
    centres = axes = 0.0
    for k in range(SIZE):
        centres += (points[i, k] - points[j, k]) ** 2
    for k in range(AXIS, GROUP):
        axes += (points[i, k] - points[j, k]) ** 2
    sizes = (points[i, SIZE] - points[j, SIZE]) ** 2
    total = 0.0
    for t in range(len(terms) if points[i, GROUP] == points[j, GROUP] else 1):
        total += terms[t, 0] * np.exp(
            -terms[t, 1] * centres - terms[t, 2] * sizes - terms[t, 3] * axes
        )
    return total


@compiled()
def likeness(pairs: Integers, candidates: Integers, points: Floats, terms: Floats) -> Floats:
    """The covariance of each pair with each of its candidates."""
    found = np.empty(candidates.shape)
    for row, i in enumerate(pairs):
        for slot, j in enumerate(candidates[row]):
            found[row, slot] = _covariance(points, i, j, terms)
    return found


@compiled(reorder_sums=True)
def predict(
    pairs: Integers,
    neighbours: NDArray[np.int32],
    points: Floats,
    terms: Floats,
    noise: Floats,
    residual: Floats,
    mean: Floats,
    variance: Floats,
) -> None:
    """Fill the Gaussian process's mean and variance at each pair, given its neighbours alone.

    With K the neighbours' covariance, k theirs with the pair and r their residuals, these are
    k·K⁻¹·r and the prior variance less k·K⁻¹·k. The pair takes the last row of K's Cholesky factor,
    which gives both in one pass with no matrix to allocate.
    """
    count = neighbours.shape[1]
    lower, local = np.empty((count + 1, count + 1)), np.empty((count + 1, points.shape[1]))
    whitened = np.empty(count)
    prior = 0.0
    for term in range(len(terms)):
        prior += terms[term, 0]
    for i in pairs:
        for row in range(count + 1):
            member = neighbours[i, row] if row < count else i
            for k in range(points.shape[1]):
                local[row, k] = points[member, k]
            explained = expected = 0.0
            for column in range(row):
                value = _covariance(local, row, column, terms)
                for k in range(column):
                    value -= lower[row, k] * lower[column, k]
                value /= lower[column, column]
                lower[row, column] = value
                explained += value * value
                expected += value * whitened[column]
            if row < count:
                lower[row, row] = np.sqrt(prior + noise[member] - explained)
                whitened[row] = (residual[member] - expected) / lower[row, row]
            else:
                mean[i], variance[i] = expected, max(prior - explained, 0.0)
