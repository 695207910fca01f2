"""The distribution of any quantity of XYZ = XYZ₉₀·sin²θ + XYZ₀·cos²θ, for a truncated normal θ.

With t = sin²θ every quantity is q = A(t)/B(t), where A and B are linear: B is X + Y + Z for x and
y, and 1 for the rest. Then q − q(θ₀) = slope·u, with slope = A₉₀·B₀ − A₀·B₉₀ and
u = (t − t₀)/(B(t)·B(t₀)). As u rises with θ, quantiles map, and all is worked out once for each B.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..core.types import Floats

METHODS = ("1", "2", "linear")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)
_REACH = 9.5  # In sds. Less than 1e-16 of the fourth moment lies beyond.
_RIGHT_ANGLE = np.pi / 2


@dataclass(frozen=True, eq=False)
class Offset:
    """The distribution of u. Every array has a row for each match and one column; angles are in
    radians.
    """

    theta: Floats
    sd: Floats
    b_0: Floats
    b_90: Floats

    def b(self, theta: Floats) -> Floats:
        return np.asarray(self.b_0 * np.cos(theta) ** 2 + self.b_90 * np.sin(theta) ** 2)

    def at(self, z: Floats) -> Floats:
        """u at θ₀ + z·σ. The product of sines is t − t₀ without cancellation."""
        turn = z * self.sd
        rise = np.sin(turn) * np.sin(2 * self.theta + turn)
        return np.asarray(rise / (self.b(self.theta + turn) * self.b(self.theta)))

    def rate(self, z: Floats | float) -> Floats:
        """du/dz."""
        theta = self.theta + z * self.sd
        return np.asarray(self.sd * np.sin(2 * theta) / self.b(theta) ** 2)

    def z_of(self, u: Floats) -> Floats:
        """The inverse of ``at``, or NaN where no angle gives u."""
        b = self.b(self.theta)
        with np.errstate(invalid="ignore", divide="ignore"):
            rise = u * b**2 / (1 - u * b * (self.b_90 - self.b_0))
            sine = np.sqrt(np.sin(self.theta) ** 2 + rise)
            cosine = np.sqrt(np.cos(self.theta) ** 2 - rise)
        return np.asarray((np.arctan2(sine, cosine) - self.theta) / self._unit)

    @cached_property
    def _unit(self) -> Floats:
        return np.where(self.sd > 0, self.sd, 1.0)

    @cached_property
    def _limits(self) -> tuple[Floats, Floats]:
        return -self.theta / self._unit, (_RIGHT_ANGLE - self.theta) / self._unit

    @cached_property
    def mass(self) -> Floats:
        """The share of the normal distribution that lies between 0° and 90°."""
        low, high = self._limits
        return np.asarray((special.erf(high / np.sqrt(2)) - special.erf(low / np.sqrt(2))) / 2)

    def quantile(self, below: Floats | float, above: Floats | float) -> Floats:
        """z, from both its tails' shares, so that a far tail keeps its digits."""
        low, high = self._limits
        up = special.ndtri(special.ndtr(low) + below * self.mass)
        down = -special.ndtri(special.ndtr(-high) + above * self.mass)
        z = np.clip(np.where(below < above, up, down), low, high)
        return np.where(np.minimum(below, above) > 0, z, np.nan)

    def density(self, z: Floats) -> Floats:
        """Of u, at z. It is infinite at 0° and 90°, where u stands still."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.exp(-(z**2) / 2) / (np.sqrt(2 * np.pi) * self.mass * self.rate(z)))

    @cached_property
    def moments(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The mean, sd, skewness and kurtosis, by Gauss-Legendre quadrature in θ."""
        low, high = np.clip(self._limits, -_REACH, _REACH)
        z = (high + low) / 2 + (high - low) / 2 * _NODES
        weights = _WEIGHTS * np.exp(-(z**2) / 2)
        weights /= weights.sum(axis=1, keepdims=True)

        def average(values: Floats) -> Floats:
            return np.einsum("ij,ij->i", weights, values)[:, None]  # type: ignore[no-any-return]

        u = self.at(z)
        mean = average(u)
        sd = np.sqrt(average((u - mean) ** 2))
        score = (u - mean) / np.where(sd > 0, sd, np.nan)
        squares = score * score
        return mean, sd, average(squares * score), average(squares * squares)

    def interval(self, alpha: Floats, method: str) -> tuple[Floats, Floats]:
        """u at both ends, with a column for each alpha. NaN where method 1 has no solution."""
        if method == "linear":
            half = -special.ndtri(alpha / 2) * self.rate(0)
            return -half, half
        shift: Floats | float = 0.0
        if method == "1":
            below = special.ndtr(self.z_of(self.moments[0])) - special.ndtr(self._limits[0])
            shift = np.where(self.sd > 0, below / self.mass - 0.5, 0)
        low = self.at(self.quantile(alpha / 2 + shift, 1 - alpha / 2 - shift))
        high = self.at(self.quantile(1 - alpha / 2 + shift, alpha / 2 - shift))
        solved = ~np.isnan(low + high)
        return np.where(solved, low, np.nan), np.where(solved, high, np.nan)


@dataclass(frozen=True, eq=False)
class Quantity:
    offset: Offset
    nominal: Floats
    """The value at θ₀."""
    slope: Floats

    @property
    def mean(self) -> Floats:
        return self.nominal + self.slope * self.offset.moments[0]

    @property
    def moments(self) -> dict[str, Floats]:
        """A constant has no skewness or kurtosis."""
        _, sd, skewness, kurtosis = self.offset.moments
        sign = np.where(self.slope == 0, np.nan, np.sign(self.slope))
        return {
            "mean": self.mean,
            "sd": np.abs(self.slope) * sd,
            "skewness": sign * skewness,
            "kurtosis": np.abs(sign) * kurtosis,
        }

    def values(self, u: Floats) -> Floats:
        return np.where(self.slope == 0, self.nominal, self.nominal + self.slope * u)

    def density(self, values: Floats) -> Floats:
        """0 outside the filters' range, and NaN for a constant."""
        slope = np.where((self.slope == 0) | (self.offset.sd == 0), np.nan, self.slope)
        z = self.offset.z_of((values - self.nominal) / slope)
        return np.asarray(np.where(np.isnan(z), 0, self.offset.density(z)) / np.abs(slope))


def quantities(
    first: Floats, second: Floats, theta: Floats, sd: Floats, cones: Floats
) -> dict[str, Quantity]:
    """x, y, X, Y, Z, L, M and S, from the XYZ at 0° and at 90° and the angle in degrees."""
    theta, sd = np.radians(theta)[:, None], np.radians(sd)[:, None]
    chromatic = Offset(theta, sd, first.sum(axis=1)[:, None], second.sum(axis=1)[:, None])
    linear = Offset(theta, sd, np.ones_like(theta), np.ones_like(theta))
    found = {}
    for name, row in zip("xyXYZLMS", [*np.eye(3)[:2], *np.eye(3), *cones], strict=True):
        offset = chromatic if name in "xy" else linear
        a_0, a_90 = first @ row[:, None], second @ row[:, None]
        nominal = (a_0 * np.cos(theta) ** 2 + a_90 * np.sin(theta) ** 2) / offset.b(theta)
        slope = a_90 * offset.b_0 - a_0 * offset.b_90
        rounding = 1e-14 * np.abs(a_90 * offset.b_0)
        found[name] = Quantity(offset, nominal, np.where(np.abs(slope) > rounding, slope, 0.0))
    return found
