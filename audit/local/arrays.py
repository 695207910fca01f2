"""The Gaussian process's predictions in NumPy, for tables of the usual size.

``kernels`` has the same as compiled loops, for large ones.
"""

import numpy as np
from numpy.typing import NDArray

from ...core.types import Floats, Integers
from .covariance import AXIS, GROUP, SIZE

_PAIRS_AT_ONCE = 16
"""Their matrices then stay within the processor's cache."""


def _covariances(first: Floats, second: Floats, terms: Floats) -> Floats:
    """Between each of ``first`` and each of ``second``, which are stacks of points."""
    total = np.zeros((len(first), first.shape[1], second.shape[1]))
    # From a near origin, the expanded square |x − y|² = x·x + y·y − 2·x·y loses no digits.
    origin = first[:, -1:, :GROUP]
    ours, theirs = first[..., :GROUP] - origin, second[..., :GROUP] - origin
    for number, (variance, *rates) in enumerate(terms):
        scales = np.sqrt(np.repeat(rates, [SIZE, AXIS - SIZE, GROUP - AXIS]))
        x, y = ours * scales, theirs * scales
        term = 2 * x @ y.transpose(0, 2, 1)
        term += np.log(variance) - (x * x).sum(axis=2)[:, :, None]
        term -= (y * y).sum(axis=2)[:, None]
        np.exp(term, out=term)
        if number:
            term *= first[:, :, None, GROUP] == second[:, None, :, GROUP]
        total += term
    return total


def likeness(pairs: Integers, candidates: Integers, points: Floats, terms: Floats) -> Floats:
    """The covariance of each pair with each of its candidates."""
    return _covariances(points[pairs, None], points[candidates], terms)[:, 0]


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
    k·K⁻¹·r and the prior variance less k·K⁻¹·k.
    """
    diagonal = np.arange(neighbours.shape[1])
    for start in range(0, len(pairs), _PAIRS_AT_ONCE):
        some = pairs[start : start + _PAIRS_AT_ONCE]
        near = neighbours[some]
        local = points[np.column_stack([near, some])]
        joint = _covariances(local, local, terms)
        joint[:, diagonal, diagonal] += noise[near]
        with_pair = joint[:, :-1, -1]
        weights = np.linalg.solve(joint[:, :-1, :-1], with_pair[..., None])[..., 0]
        mean[some] = (weights * residual[near]).sum(axis=1)
        variance[some] = np.maximum(terms[:, 0].sum() - (weights * with_pair).sum(axis=1), 0)
