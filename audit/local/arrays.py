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
    # Each exponent is one product of matrices, by |x − y|² = x·x + y·y − 2·x·y. From a near origin
    # that loses no digits.
    origin = first[:, -1:, :GROUP]
    x, y = first[..., :GROUP] - origin, (second[..., :GROUP] - origin).transpose(0, 2, 1)
    is_same_group = first[:, :, None, GROUP] == second[:, None, :, GROUP]
    ours = np.ones((*x.shape[:2], GROUP + 2))
    theirs = np.ones((len(y), GROUP + 2, y.shape[2]))
    theirs[:, :GROUP] = y

    def term(variance: float, *fading: float) -> Floats:
        rates = np.repeat(fading, [SIZE, AXIS - SIZE, GROUP - AXIS])
        ours[..., :GROUP], ours[..., -2] = 2 * rates * x, np.log(variance) - (x * x) @ rates
        theirs[:, -1] = -rates @ (y * y)
        exponent = ours @ theirs
        return np.asarray(np.exp(exponent, out=exponent))

    total = term(*terms[1])
    for each in terms[2:]:
        total += term(*each)
    if not is_same_group.all():
        total *= is_same_group
    total += term(*terms[0])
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
