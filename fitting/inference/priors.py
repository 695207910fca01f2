"""Prior distributions, and the unconstrained numbers in which a model is optimised and sampled.

Each parameter that is not ``Fixed`` has one unconstrained number u: the parameter itself, its
logarithm, or the logit of its place between two bounds.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...core.jit import compiled, inlined
from ...core.types import Floats


@dataclass(frozen=True)
class Fixed:
    value: float


@dataclass(frozen=True)
class Normal:
    mean: float
    sd: float


@dataclass(frozen=True)
class LogNormal:
    """The logarithm is normal about that of ``typical``, and may have another sd below it."""

    typical: float
    log_sd: float
    log_sd_below: float | None = None


@dataclass(frozen=True)
class Chi:
    """``scale`` times the length of so many unit normals."""

    degrees_of_freedom: float
    scale: float


@dataclass(frozen=True)
class Beta:
    """Beta(a, b), stretched to lie between ``low`` and ``high``."""

    low: float
    high: float
    a: float
    b: float


@dataclass(frozen=True)
class Uniform(Beta):
    a: float = 1.0
    b: float = 1.0


Prior: TypeAlias = Fixed | Normal | LogNormal | Chi | Beta

FITTED_RATE = Beta(0, 0.5, 1, 4)
"""For a false-alarm or lapse rate: most likely small, and below ½ so that the curve rises."""

# Compiled code cannot take the objects above, so it gets each as a record with these fields.
_NORMAL, _LOG_NORMAL, _CHI, _BETA = 0, 1, 2, 3
_RECORD = np.dtype(
    [("kind", np.int64), ("position", np.int64)]
    + [
        (name, np.float64)
        for name in ("mode", "sd_above", "sd_below", "degrees_of_freedom", "scale")
    ]
    + [(name, np.float64) for name in ("low", "high", "a", "b")]
)
_LARGEST_LOG = 100.0
# A search starts at least this far inside a prior's bounds, as a share of their span.
_MARGIN = 0.01


class Priors:
    """The priors of a model's parameters, in the order in which its likelihood takes them.

    ``correlation`` is that of the unconstrained numbers of the first parameters that are not
    fixed, which must be ``Normal`` or ``LogNormal``. All others are independent.
    """

    def __init__(self, priors: Mapping[str, Prior], correlation: Floats | None = None) -> None:
        self.priors = dict(priors)
        self.names = list(priors)
        self.free = [name for name in priors if not isinstance(priors[name], Fixed)]
        self.fixed_values = np.array(
            [each.value if isinstance(each, Fixed) else np.nan for each in priors.values()]
        )
        self.records = np.zeros(len(self.free), _RECORD)
        for record, name in zip(self.records, self.free, strict=True):
            for field, value in _fields(priors[name]).items():
                record[field] = value
            record["position"] = self.names.index(name)
        self.precision = np.eye(len(self.free))
        if correlation is not None:
            self.precision[: len(correlation), : len(correlation)] = np.linalg.inv(correlation)

    def values(self, u: Floats) -> Floats:
        """Every parameter, the fixed ones included, at one point ``u``."""
        return parameter_values(u, self.records, self.fixed_values)

    def values_of_draws(self, u: Floats) -> Floats:
        """The same for each row of ``u``."""
        return _values_of_draws(np.ascontiguousarray(u), self.records, self.fixed_values)

    def unconstrained(self, values: Mapping[str, float]) -> Floats:
        """The point u of these parameters, moved inside any bounds."""
        return np.array([_unconstrained(self.priors[name], values[name]) for name in self.free])

    def log_density(
        self, u: Floats, likelihood_gradient: Floats, weight: float = 1.0
    ) -> tuple[float, Floats]:
        """Give ``weight`` times the log prior of u, and the gradient in u of that plus a
        log-likelihood whose gradient in the parameters is given.
        """
        return log_prior(u, self.records, self.precision, likelihood_gradient, weight)


def _fields(prior: Prior) -> dict[str, float]:
    match prior:
        case Normal(mean, sd):
            return {"kind": _NORMAL, "mode": mean, "sd_above": sd, "sd_below": sd}
        case LogNormal(typical, above, below):
            sds = {"sd_above": above, "sd_below": below or above}
            return {"kind": _LOG_NORMAL, "mode": math.log(typical), **sds}
        case Chi(degrees_of_freedom, scale):
            return {"kind": _CHI, "degrees_of_freedom": degrees_of_freedom, "scale": scale}
        case Beta(low, high, a, b):
            return {"kind": _BETA, "low": low, "high": high, "a": a, "b": b}
    raise TypeError(f"{prior} has no density.")


def _unconstrained(prior: Prior, value: float) -> float:
    if isinstance(prior, LogNormal | Chi):
        return math.log(max(value, 1e-9))
    if isinstance(prior, Beta):
        share = min(max((value - prior.low) / (prior.high - prior.low), _MARGIN), 1 - _MARGIN)
        return math.log(share / (1 - share))
    return value


@inlined
def _expit(x: float) -> float:
    return 1 / (1 + math.exp(-max(x, -700.0)))


@compiled()
def parameter_values(u: Floats, records: np.ndarray, fixed_values: Floats) -> Floats:
    values = fixed_values.copy()
    for k, prior in enumerate(records):
        if prior.kind == _NORMAL:
            values[prior.position] = u[k]
        elif prior.kind in (_LOG_NORMAL, _CHI):
            values[prior.position] = math.exp(min(u[k], _LARGEST_LOG))
        else:
            values[prior.position] = prior.low + (prior.high - prior.low) * _expit(u[k])
    return values


@compiled()
def _values_of_draws(u: Floats, records: np.ndarray, fixed_values: Floats) -> Floats:
    values = np.empty((len(u), len(fixed_values)))
    for draw in range(len(u)):
        for k, value in enumerate(parameter_values(u[draw], records, fixed_values)):
            values[draw, k] = value
    return values


@compiled()
def log_prior(
    u: Floats, records: np.ndarray, precision: Floats, likelihood_gradient: Floats, weight: float
) -> tuple[float, Floats]:
    sds, scores = np.ones(len(u)), np.zeros(len(u))
    for k, prior in enumerate(records):
        if prior.kind in (_NORMAL, _LOG_NORMAL):
            sds[k] = prior.sd_above if u[k] > prior.mode else prior.sd_below
            scores[k] = (u[k] - prior.mode) / sds[k]

    total, gradient = 0.0, np.empty(len(u))
    for k, prior in enumerate(records):
        if prior.kind == _BETA:
            # The Jacobian of the logit raises each exponent of the beta density by one.
            share, rest = _expit(u[k]), _expit(-u[k])
            total += prior.a * math.log(share) + prior.b * math.log(rest)
            prior_gradient = prior.a * rest - prior.b * share
            value_by_u = (prior.high - prior.low) * share * rest
        elif prior.kind == _CHI:
            value_by_u = math.exp(min(u[k], _LARGEST_LOG))
            square = (value_by_u / prior.scale) ** 2
            total += prior.degrees_of_freedom * u[k] - square / 2
            prior_gradient = prior.degrees_of_freedom - square
        else:
            weighted_score = 0.0
            for j in range(len(u)):
                weighted_score += precision[k, j] * scores[j]
            total -= scores[k] * weighted_score / 2
            prior_gradient = -weighted_score / sds[k]
            value_by_u = 1.0 if prior.kind == _NORMAL else math.exp(min(u[k], _LARGEST_LOG))
        gradient[k] = likelihood_gradient[prior.position] * value_by_u + weight * prior_gradient
    return weight * total, gradient
