"""The compiled log-densities of the ellipsoid models, with their gradients.

Numba keys its cache on this file alone, so all that they call stays in it.
"""

import math

import numpy as np

from ...core.jit import compiled, inlined
from ...core.types import Floats, Integers

# The parameters: d1..d6 of T, then these. WIDTH is α, or for NORMAL the error's sd.
WIDTH, FALSE_ALARM, LAPSE, PARAMETERS = 6, 7, 8, 9
BINOMIAL, MULTINOMIAL, NORMAL = 0, 1, 2
GAUSSIAN, LOGISTIC, PROBIT = 0, 1, 2

# A prior is a row: how a free number u gives its parameter, then four numbers.
FIXED = 0  # The parameter is the first number.
PLAIN = 1  # It is u, which is normal with this mode, and these sds above and below it.
POSITIVE = 2  # It is exp(u), with u as above.
BOUNDED = 3  # It lies between the first two numbers, as a beta distribution of the other two.

_LN2, _TINY, _LEAST_VARIANCE = math.log(2), 1e-300, 1e-10


@inlined
def _sigmoid(x: float) -> float:
    return 1 / (1 + math.exp(-max(x, -700.0)))


@inlined
def _curve(link: int, de: float, alpha: float) -> tuple[float, float, float, float]:
    """F and 1 − F, each without cancellation, then the slopes of F in ΔE and in α."""
    if link == GAUSSIAN:
        same = math.exp(-_LN2 * de * de)
        return -math.expm1(-_LN2 * de * de), same, 2 * _LN2 * de * same, 0.0
    x = alpha * (de - 1)
    if link == LOGISTIC:
        seen, same = _sigmoid(x), _sigmoid(-x)
        density = seen * same
    else:
        seen, same = math.erfc(-x / math.sqrt(2)) / 2, math.erfc(x / math.sqrt(2)) / 2
        density = math.exp(-x * x / 2) / math.sqrt(2 * math.pi)
    return seen, same, density * alpha, density * (de - 1)


@inlined
def _binomial(
    link: int, v: Floats, de: float, y: float, n: float, gradient: Floats
) -> tuple[float, float, float]:
    seen, same, by_de, by_alpha = _curve(link, de, v[WIDTH])
    span = 1 - v[FALSE_ALARM] - v[LAPSE]
    p, q = max(v[FALSE_ALARM] + span * seen, _TINY), max(v[LAPSE] + span * same, _TINY)
    pull = y / p - (n - y) / q
    gradient[WIDTH] += pull * span * by_alpha
    gradient[FALSE_ALARM] += pull * same
    gradient[LAPSE] -= pull * seen
    return y * math.log(p) + (n - y) * math.log(q), pull * span * by_de, p


@compiled()
def likelihood(
    v: Floats, family: int, link: int, rows: Floats, starts: Integers
) -> tuple[Floats, Floats, Floats]:
    """``rows`` hold a step, y and n. Give each unit's log-likelihood without its constant, each
    row's expected share or dv, and the gradient of the total.
    """
    count, alpha = len(rows), v[WIDTH]
    logs, expected, gradient = np.zeros(len(starts) - 1), np.empty(count), np.zeros(PARAMETERS)
    e, de, slope = np.empty((count, 3)), np.empty(count), np.empty(count)
    for i in range(count):
        e[i, 0] = v[0] * rows[i, 0] + v[3] * rows[i, 1] + v[4] * rows[i, 2]
        e[i, 1] = v[1] * rows[i, 1] + v[5] * rows[i, 2]
        e[i, 2] = v[2] * rows[i, 2]
        de[i] = math.sqrt(e[i, 0] ** 2 + e[i, 1] ** 2 + e[i, 2] ** 2)

    for unit in range(len(logs)):
        first, end = starts[unit], starts[unit + 1]
        y, n = rows[first, 3], rows[first, 4]
        if family == BINOMIAL:
            logs[unit], slope[first], expected[first] = _binomial(
                link, v, de[first], y, n, gradient
            )
        elif family == NORMAL:
            variance, error = alpha * alpha + _LEAST_VARIANCE, y - de[first]
            logs[unit] = -(n * error * error / variance + math.log(variance)) / 2
            slope[first], expected[first] = n * error / variance, de[first]
            gradient[WIDTH] += alpha * (n * error * error / variance - 1) / variance
        else:
            # Each pair's density, relative to the nearest to threshold so that none underflows.
            nearest, total = np.inf, 0.0
            for i in range(first, end):
                nearest = min(nearest, abs(alpha * (de[i] - 1)))
            for i in range(first, end):
                x = alpha * (de[i] - 1)
                if link == LOGISTIC:
                    tail = math.exp(-abs(x))
                    exponent, factor = nearest - abs(x), 1 / (1 + tail) ** 2
                    slope[i] = math.copysign((1 - tail) / (1 + tail), -x)
                else:
                    exponent, factor, slope[i] = (nearest * nearest - x * x) / 2, 1.0, -x
                expected[i] = math.exp(exponent) * factor
                total += expected[i]
                if rows[i, 3] > 0:
                    logs[unit] += rows[i, 3] * (exponent + math.log(factor))
            logs[unit] -= n * math.log(total)
            for i in range(first, end):
                expected[i] /= total
                pull = slope[i] * (rows[i, 3] - n * expected[i])
                gradient[WIDTH] += pull * (de[i] - 1)
                slope[i] = pull * alpha

    for i in range(count):
        if de[i] > 0:
            pull = slope[i] / de[i]
            for axis in range(3):
                gradient[axis] += pull * e[i, axis] * rows[i, axis]
            gradient[3] += pull * e[i, 0] * rows[i, 1]
            gradient[4] += pull * e[i, 0] * rows[i, 2]
            gradient[5] += pull * e[i, 1] * rows[i, 2]
    return logs, expected, gradient


@compiled()
def parameters(u: Floats, priors: Floats) -> tuple[Floats, Floats, float, Floats]:
    """The parameters that the free numbers give, their slopes, the log prior and its gradient."""
    v, slopes, gradient = np.empty(PARAMETERS), np.zeros(PARAMETERS), np.zeros(len(u))
    log_prior, k = 0.0, 0
    for j in range(PARAMETERS):
        shape, one, two = priors[j, 0], priors[j, 1], priors[j, 2]
        if shape == FIXED:
            v[j] = one
            continue
        if shape == BOUNDED:
            share, rest = _sigmoid(u[k]), _sigmoid(-u[k])
            v[j], slopes[j] = one + (two - one) * share, (two - one) * share * rest
            log_prior += priors[j, 3] * math.log(share) + priors[j, 4] * math.log(rest)
            gradient[k] = priors[j, 3] * rest - priors[j, 4] * share
        else:
            v[j] = math.exp(min(u[k], 100.0)) if shape == POSITIVE else u[k]
            slopes[j] = v[j] if shape == POSITIVE else 1.0
            sd = two if u[k] > one else priors[j, 3]
            log_prior -= ((u[k] - one) / sd) ** 2 / 2
            gradient[k] = (one - u[k]) / sd**2
        k += 1
    return v, slopes, log_prior, gradient


@compiled()
def log_density(
    shift: Floats,
    stretch: Floats,
    priors: Floats,
    prior_weight: float,
    family: int,
    link: int,
    rows: Floats,
    starts: Integers,
    z: Floats,
) -> tuple[float, Floats]:
    """The log posterior at u = shift + stretch·z, and its gradient in z."""
    u = shift.copy()
    for j in range(len(u)):
        for k in range(len(z)):
            u[j] += stretch[j, k] * z[k]
    v, slopes, log_prior, prior_gradient = parameters(u, priors)
    logs, _, by_parameter = likelihood(v, family, link, rows, starts)
    gradient, free = np.zeros(len(z)), 0
    for j in range(PARAMETERS):
        if priors[j, 0] != FIXED:
            by_u = by_parameter[j] * slopes[j] + prior_weight * prior_gradient[free]
            for k in range(len(z)):
                gradient[k] += by_u * stretch[free, k]
            free += 1
    return logs.sum() + prior_weight * log_prior, gradient
