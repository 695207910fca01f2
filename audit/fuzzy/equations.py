"""Equations 1 to 13 of Morillas et al., J. Opt. Soc. Am. A 33, 2289 (2016).

Equations 1 to 10 work on arrays, for ``arrays``, and on plain numbers in the loops of ``kernels``.
A pair is a tuple: its samples A and B in CIELAB, its scaled visual difference V, and its ΔE.

With a symmetric formula, no result depends on the order of the rows or of a pair's samples. STRESS
fits its own F on whichever rows it describes; MSE keeps the audit's.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...core.types import Floats

Value: TypeAlias = Any
"""A number, or an array of them."""
Pair: TypeAlias = tuple[Value, ...]
A, B, V, DE = 0, 3, 6, 7
"""Where each part of a pair begins."""

AlphaGamma: TypeAlias = tuple[float, float]

SAME_SUM = 1e-9
"""Sums of distances this close are equal but for rounding, as for collinear pairs."""
SAME_RESIDUAL = 1e-12
"""A pair this close to its neighbours' mean has C = 1, where Eq. 11 would give 0/0."""


class Step1Rules(NamedTuple):
    distance: AlphaGamma
    """α1 and γ1."""
    very_small: AlphaGamma
    """α2 and γ2."""
    not_small: AlphaGamma
    """α3 and γ3."""
    threshold: float


class Step2Rules(NamedTuple):
    distance: AlphaGamma
    """α4 and γ4."""
    similar_dv: AlphaGamma
    """α5 and γ5."""
    neighbour_similarity: float


# ``kernels`` compiles these three as they are for plain numbers, which NumPy's own would slow.


def larger(a: Value, b: Value) -> Value:
    return np.maximum(a, b)


def smaller(a: Value, b: Value) -> Value:
    return np.minimum(a, b)


def where(condition: Value, a: Value, b: Value) -> Value:
    return np.where(condition, a, b)


def _distance(i: Pair, sample_of_i: int, j: Pair, sample_of_j: int) -> Value:
    dL = i[sample_of_i] - j[sample_of_j]
    da = i[sample_of_i + 1] - j[sample_of_j + 1]
    db = i[sample_of_i + 2] - j[sample_of_j + 2]
    return np.sqrt(dL * dL + da * da + db * db)


def sample_distances(i: Pair, j: Pair) -> tuple[Value, Value]:
    """ΔM1 and ΔM2 (Eq. 1): the samples are matched for the smaller sum of distances.

    On a tie the paper takes the order of the table. We take the smaller maximum, so that the order
    does not matter. ``&`` and ``|`` in place of branches let the compiler vectorise the loops.
    """
    aa, bb = _distance(i, A, j, A), _distance(i, B, j, B)
    ab, ba = _distance(i, A, j, B), _distance(i, B, j, A)
    excess = (aa + bb) - (ab + ba)
    tied = abs(excess) <= SAME_SUM
    straight = (tied & (larger(aa, bb) <= larger(ab, ba))) | (excess < -SAME_SUM)
    return where(straight, aa, ab), where(straight, bb, ba)


def _s_curve(t: Value) -> Value:
    t = smaller(larger(t, 0.0), 1.0)
    return where(t <= 0.5, 2 * t * t, 1 - 2 * (1 - t) * (1 - t))


def membership(x: Value, alpha_gamma: AlphaGamma) -> Value:
    """μ(x, α, γ) (Eq. 3), the S-curve from 0 at α to 1 at γ.

    As printed, Eq. 3 is neither continuous nor monotonic. This is the standard S-curve.
    """
    alpha, gamma = alpha_gamma
    return _s_curve((x - alpha) / (gamma - alpha))


def _not_large(x: Value, alpha_gamma: AlphaGamma) -> Value:
    """1 − μ(x, α, γ), by the curve's symmetry. The division then leaves the loop over couples."""
    alpha, gamma = alpha_gamma
    return _s_curve((gamma - x) * (1 / (gamma - alpha)))


def neighbourhoods(i: Pair, j: Pair, rules: Step1Rules) -> tuple[Value, Value]:
    """How far two pairs are alike in colour and in ΔE (rule 1.1), or in colour and V (rule 1.2)."""
    m1, m2 = sample_distances(i, j)
    near = (1 - membership(m1, rules.distance)) * (1 - membership(m2, rules.distance))  # Eq. 2
    de_very_small = 1 - membership(abs(i[DE] - j[DE]), rules.very_small)  # Eq. 4
    v_very_small = 1 - membership(abs(i[V] - j[V]), rules.very_small)
    return near * de_very_small, near * v_very_small


def inconsistencies(
    i: Pair, j: Pair, alike: tuple[Value, Value], rules: Step1Rules
) -> tuple[Value, Value]:
    """I (Eq. 6) and I* (Eq. 7) of two pairs, given their ``neighbourhoods``."""
    v_not_small = membership(abs(i[V] - j[V]), rules.not_small)  # Eq. 5
    de_not_small = membership(abs(i[DE] - j[DE]), rules.not_small)
    return alike[0] * v_not_small, alike[1] * de_not_small


def residual(i: Pair) -> Value:
    """D = |V − ΔE|."""
    return abs(i[V] - i[DE])


def similarity(i: Pair, j: Pair, rules: Step2Rules) -> Value:
    """S (Eq. 10)."""
    m1, m2 = sample_distances(i, j)
    near = _not_large(m1, rules.distance) * _not_large(m2, rules.distance)  # Eq. 8
    return near * _not_large(abs(i[V] - j[V]), rules.similar_dv)  # Eq. 9


IN_LOOPS = (
    *(_distance, sample_distances, _s_curve, membership, _not_large),
    *(neighbourhoods, inconsistencies, residual, similarity),
)
"""Those that ``kernels`` compiles."""


def fuzzy_moments(
    sum_s: Floats, sum_s_delta: Floats, sum_s_delta2: Floats
) -> tuple[Floats, Floats]:
    """The neighbours' mean D less Di (Eq. 12), and the variance of their D (Eq. 13).

    The sums run over j ≠ i, with δ = Dj − Di. Measuring from Di keeps the terms small.
    """
    mean_delta = sum_s_delta / sum_s
    return mean_delta, np.maximum(sum_s_delta2 / sum_s - mean_delta**2, 0)


def consistency(mean_delta: Floats, variance: Floats) -> Floats:
    """C = σ / (σ + |Di − mean D|) (Eq. 11)."""
    sigma, departure = np.sqrt(variance), np.abs(mean_delta)
    degree = sigma / np.maximum(sigma + departure, SAME_RESIDUAL)
    return np.where(departure <= SAME_RESIDUAL, 1.0, degree)
