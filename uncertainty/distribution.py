"""The distribution of a colour match, from that of the prism's angle (Carreño, Eqs. 1 to 13)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ..core.schema import FILTER_0, FILTER_90, floats
from ..core.types import Floats

# --- The prism's angle θ, which is normal (Carreño, Equation 5) and cut off at 0° and 90°.

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)
_FURTHEST_Z = 9.5
"""Less than 1e-16 of the fourth moment lies beyond."""


@dataclass(frozen=True, eq=False)
class Angle:
    """θ = θ₀ + z·σ, in radians. Every array has a row for each match.

    The methods work in z, which keeps its digits however small σ is.
    """

    theta_0: Floats
    sigma: Floats

    def theta(self, z: Floats | float) -> Floats:
        return self.theta_0 + z * self.sigma

    def z(self, theta: Floats | float) -> Floats:
        return (theta - self.theta_0) / np.where(self.sigma > 0, self.sigma, 1.0)

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        """z at 0° and at 90°."""
        return self.z(0.0), self.z(np.pi / 2)

    @cached_property
    def mass(self) -> Floats:
        """The share of the normal distribution between the limits: 1/g_N of Equations 7 and 9."""
        low, high = self.limits
        return np.asarray((special.erf(high / np.sqrt(2)) - special.erf(low / np.sqrt(2))) / 2)

    def density(self, z: Floats) -> Floats:
        """Equation 5, for z, normalised between the limits."""
        return np.asarray(np.exp(-(z**2) / 2) / (np.sqrt(2 * np.pi) * self.mass))

    def share_below(self, z: Floats) -> Floats:
        return np.asarray((special.ndtr(z) - special.ndtr(self.limits[0])) / self.mass)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        """z, or NaN where there is none. Both tails are given, so a far one keeps its digits."""
        low, high = self.limits
        from_below = special.ndtri(special.ndtr(low) + below * self.mass)
        from_above = -special.ndtri(special.ndtr(-high) + above * self.mass)
        z = np.clip(np.where(below < above, from_below, from_above), low, high)
        return np.where(np.minimum(below, above) > 0, z, np.nan)

    def quadrature(self) -> tuple[Floats, Floats]:
        """Gauss-Legendre nodes in z, and weights that hold the density and add up to 1."""
        low, high = np.clip(self.limits, -_FURTHEST_Z, _FURTHEST_Z)
        z = (high + low) / 2 + (high - low) / 2 * _NODES
        weights = _WEIGHTS * np.exp(-(z**2) / 2)
        return z, weights / weights.sum(axis=1, keepdims=True)


# --- The colour that two filters give at each angle (Carreño, Equations 1 to 4, 6, 22 and 23).
#
# Each of x, y, X, Y, Z, L, M and S is a ratio q = A(θ)/B(θ) of two mixtures by Equation 1. B is
# X + Y + Z for x and y (Equations 2 and 6), and 1 for the rest. Subtracting the value at θ₀ gives
#
#     q(θ) − q(θ₀) = (A₉₀·B₀ − A₀·B₉₀) · u,    u = (sin²θ − sin²θ₀) / (B(θ)·B(θ₀)).
#
# So every quantity is a multiple of one of two variables u, and both rise with θ. Working in u
# avoids the cancellation that a tiny σ would cause, and does the work twice in place of eight
# times.


def mix(at_0: Floats, at_90: Floats, theta: Floats) -> Floats:
    """Equation 1: X = X₉₀·sin²θ + X₀·cos²θ."""
    return np.asarray(at_0 * np.cos(theta) ** 2 + at_90 * np.sin(theta) ** 2)


@dataclass(frozen=True, eq=False)
class Mixture:
    """u as a function of z = (θ − θ₀)/σ. Every array has a row for each match."""

    angle: Angle
    B_0: Floats
    B_90: Floats

    def B(self, z: Floats | float) -> Floats:
        return mix(self.B_0, self.B_90, self.angle.theta(z))

    def u(self, z: Floats) -> Floats:
        turn = z * self.angle.sigma
        rise = np.sin(turn) * np.sin(2 * self.angle.theta_0 + turn)  # sin²θ − sin²θ₀
        return np.asarray(rise / (self.B(z) * self.B(0)))

    def du_dz(self, z: Floats | float) -> Floats:
        """σ·sin 2θ / B². At z = 0 this gives the conventional sd of Equations 3 and 4."""
        return np.asarray(self.angle.sigma * np.sin(2 * self.angle.theta(z)) / self.B(z) ** 2)

    def z(self, u: Floats) -> Floats:
        """The inverse of ``u``, or NaN where no angle gives it. With B = 1 it is Equation 22."""
        B, theta_0 = self.B(0), self.angle.theta_0
        with np.errstate(invalid="ignore", divide="ignore"):
            rise = u * B**2 / (1 - u * B * (self.B_90 - self.B_0))
            sine = np.sqrt(np.sin(theta_0) ** 2 + rise)
            cosine = np.sqrt(np.cos(theta_0) ** 2 - rise)
        return self.angle.z(np.arctan2(sine, cosine))

    def nominal(self, A_0: Floats, A_90: Floats) -> Floats:
        """q(θ₀), by Equation 6."""
        return mix(A_0, A_90, self.angle.theta_0) / self.B(0)

    def slope(self, A_0: Floats, A_90: Floats) -> Floats:
        """dq/du. It is exactly 0 for a quantity that is constant but for rounding."""
        slope = A_90 * self.B_0 - A_0 * self.B_90
        return np.where(np.abs(slope) > 1e-14 * np.abs(A_90 * self.B_0), slope, 0.0)


# --- Densities, moments and intervals of a match (Carreño, Equations 7 to 13 and 24).
#
# They are worked out for the variable u of ``mixture``, of which each quantity is a multiple.

Method: TypeAlias = Literal["1", "2", "linear"]
QUANTITIES = ("x", "y", "X", "Y", "Z", "L", "M", "S")


class Moments(NamedTuple):
    mean: Floats
    sd: Floats
    skewness: Floats
    kurtosis: Floats


@dataclass(frozen=True, eq=False)
class Distribution:
    """The distribution of u. Every array has a row for each match."""

    mixture: Mixture

    def density(self, u: Floats) -> Floats:
        """Equations 7, 8 and 24: the angle's density times the Jacobian.

        It is infinite at 0° and 90°, where u stands still, and NaN beyond them.
        """
        z = self.mixture.z(u)
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.mixture.angle.density(z) / self.mixture.du_dz(z)

    @cached_property
    def moments(self) -> Moments:
        """Equations 10 and 11, integrated over the angle, where the density is smooth."""
        z, weights = self.mixture.angle.quadrature()

        def average(values: Floats) -> Floats:
            return np.asarray(np.einsum("ij,ij->i", weights, values)[:, None])

        u = self.mixture.u(z)
        mean = average(u)
        sd = np.sqrt(average((u - mean) ** 2))
        score = (u - mean) / np.where(sd > 0, sd, np.nan)
        squared = score * score
        return Moments(mean, sd, average(squared * score), average(squared * squared))

    def interval(self, alpha: Floats, method: Method) -> tuple[Floats, Floats]:
        """u at both ends, with a column for each alpha. NaN where method 1 has no solution."""
        if method == "linear":
            half = -special.ndtri(alpha / 2) * self.mixture.du_dz(0)  # Equations 3 and 4
            return -half, half
        if method == "2":
            return self._between_tails(alpha / 2, alpha / 2)  # Equations 12 and 13
        # Method 1 (the end of section 3.1) holds (1 − α)/2 on each side of the mean.
        angle = self.mixture.angle
        below_mean = angle.share_below(self.mixture.z(self.moments.mean))
        excess = np.where(angle.sigma > 0, below_mean - 0.5, 0)
        return self._between_tails(alpha / 2 + excess, alpha / 2 - excess)

    def _between_tails(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """As u rises with the angle, its quantiles are the angle's, mapped."""
        angle = self.mixture.angle
        low = self.mixture.u(angle.quantile(lower, 1 - lower))
        high = self.mixture.u(angle.quantile(1 - upper, upper))
        solved = ~np.isnan(low + high)
        return np.where(solved, low, np.nan), np.where(solved, high, np.nan)


@dataclass(frozen=True, eq=False)
class Quantity:
    """One of x, y, X, Y, Z, L, M and S: q = nominal + slope·u."""

    u: Distribution
    nominal: Floats
    slope: Floats

    @property
    def mean(self) -> Floats:
        return self.nominal + self.slope * self.u.moments.mean

    @property
    def moments(self) -> Moments:
        """A constant has no skewness or kurtosis."""
        _, sd, skewness, kurtosis = self.u.moments
        sign = np.where(self.slope == 0, np.nan, np.sign(self.slope))
        return Moments(self.mean, np.abs(self.slope) * sd, sign * skewness, np.abs(sign) * kurtosis)

    @property
    def conventional_sd(self) -> Floats:
        """Equations 3 and 4: σ·|dq/dθ| at θ₀."""
        return np.asarray(np.abs(self.slope) * self.u.mixture.du_dz(0))

    def at(self, u: Floats) -> Floats:
        return np.where(self.slope == 0, self.nominal, self.nominal + self.slope * u)

    def density(self, values: Floats) -> Floats:
        """0 outside the filters' range, and NaN for a constant."""
        is_constant = (self.slope == 0) | (self.u.mixture.angle.sigma == 0)
        slope = np.where(is_constant, np.nan, self.slope)
        density = self.u.density((values - self.nominal) / slope)
        return np.asarray(np.where(np.isnan(density), 0, density) / np.abs(slope))


def quantities_of(matches: pd.DataFrame, cones: ArrayLike) -> dict[str, Quantity]:
    """Give each of ``QUANTITIES`` for a table of matches. ``cones`` takes XYZ to LMS."""
    XYZ_0, XYZ_90 = floats(matches, FILTER_0), floats(matches, FILTER_90)
    theta_0, sigma = np.radians(floats(matches, ("theta", "theta_sd"))).T[:, :, None]
    angle, ones = Angle(theta_0, sigma), np.ones_like(theta_0)
    chromaticity = Distribution(
        Mixture(angle, XYZ_0.sum(axis=1, keepdims=True), XYZ_90.sum(axis=1, keepdims=True))
    )
    tristimulus = Distribution(Mixture(angle, ones, ones))

    numerators = np.vstack([np.eye(3)[:2], np.eye(3), np.reshape(cones, (3, 3))])
    quantities = {}
    for name, row in zip(QUANTITIES, numerators, strict=True):
        u = chromaticity if name in ("x", "y") else tristimulus
        A_0, A_90 = XYZ_0 @ row[:, None], XYZ_90 @ row[:, None]  # Equation 23
        quantities[name] = Quantity(u, u.mixture.nominal(A_0, A_90), u.mixture.slope(A_0, A_90))
    return quantities
