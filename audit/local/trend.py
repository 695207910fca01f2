"""What holds across a dataset: how dv/ΔE goes with size, direction, chroma and lightness."""

from dataclasses import dataclass

import numpy as np

from ...colorimetry.geometry import chroma, hue
from ...core.types import Floats
from .features import Features

_ROUNDS = 6
ROWS_PER_TERM = 25


def _terms(features: Features) -> Floats:
    middle = (features.first + features.second) / 2
    angle, step = np.radians(hue(middle)), features.step
    outward = step[:, 1] * np.cos(angle) + step[:, 2] * np.sin(angle)
    total = np.maximum((step**2).sum(axis=1), 1e-300)
    light, vivid = step[:, 0] ** 2 / total, outward**2 / total
    shares = np.column_stack([light, vivid, 1 - light - vivid])
    strength, lightness = np.log1p(chroma(middle) / 20)[:, None], (middle[:, :1] - 55) / 25
    lightness = np.clip(lightness, -3, 3)
    return np.column_stack(
        [
            *(np.ones(len(features)), features.size, shares[:, :2]),
            *(shares * strength, shares * lightness, shares * lightness**2),
        ]
    )


@dataclass(frozen=True)
class Trend:
    coefficients: Floats
    levels: Floats
    """Each group's own."""
    spread: float

    def at(self, features: Features) -> Floats:
        """The expected log dv."""
        shared = _terms(features)[:, : len(self.coefficients)] @ self.coefficients
        return np.asarray(features.log_de + shared + self.levels[features.group])


def fit_trend(features: Features, trust: Floats) -> Trend:
    """Robust ridge regression."""
    # With few terms for many rows, no pair has a noticeable say in its own prediction.
    terms = _terms(features)[:, : max(2, len(features) // ROWS_PER_TERM)]
    residual = target = features.log_dv - features.log_de
    for _ in range(_ROUNDS):
        spread = max(1.4826 * float(np.median(np.abs(residual))), 1e-3)
        weights = trust * 5 / (4 + (residual / spread) ** 2)
        weighted, ridge = terms.T * weights, 10 * spread**2 * np.eye(terms.shape[1])
        coefficients = np.linalg.solve(weighted @ terms + ridge, weighted @ target)
        residual = target - terms @ coefficients
        sums = np.bincount(features.group, weights * residual).astype(np.float64)
        levels = sums / (np.bincount(features.group, weights) + 10)
        residual = residual - levels[features.group]
    return Trend(np.asarray(coefficients, np.float64), levels, spread)
