"""STRESS as a least-squares problem in a formula's parameters."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from ...colorimetry.conditions import Conditions
from ...colorimetry.formula import Formula
from ...core.errors import InputError
from ...core.types import Floats, Integers

_FLAT = 1e-5


@dataclass(frozen=True)
class Objective:
    formula: Formula
    free: tuple[str, ...]
    first: Floats
    second: Floats
    conditions: Conditions
    dv: Floats
    weights: Floats
    groups: Integers
    """Each group has a scale factor of its own."""

    def weighted(self, factors: Floats) -> "Objective":
        """The same problem with its weights multiplied, less the pairs that then have none."""
        weights = self.weights * factors
        rows = np.flatnonzero(weights)
        arrays = {name: getattr(self, name)[rows] for name in ("first", "second", "dv", "groups")}
        return replace(self, conditions=self.conditions.take(rows), weights=weights[rows], **arrays)

    @property
    def start(self) -> Floats:
        return np.array([self.formula.values[name] for name in self.free])

    @property
    def bounds(self) -> Floats:
        return np.array([self.formula.parameters[name][1:] for name in self.free]).T

    def formula_at(self, values: Floats) -> Formula:
        return self.formula.with_values(dict(zip(self.free, values.tolist(), strict=True)))

    def differences(self, values: Floats) -> Floats:
        formula = self.formula_at(values)
        de = formula(self.first, self.second, self.conditions)
        if not np.isfinite(de).all():
            raise InputError(
                f"The formula '{formula.name}' has no value for some pairs. Narrow the bounds of "
                "its parameters, or tune fewer."
            )
        return de

    def factors(self, de: Floats, groups: int = 0) -> Floats:
        """What takes each group's ΔE to dv. A group with no pairs here gets the overall factor."""
        ev, ee = (np.bincount(self.groups, self.weights * de * k, groups) for k in (self.dv, de))
        overall = np.full(len(ee), ev.sum() / ee.sum() if ee.any() else 0.0)
        return np.asarray(np.divide(ev, ee, out=overall, where=ee > 0))

    def residuals(self, values: Floats) -> Floats:
        """Their length is STRESS / 100."""
        de = self.differences(values)
        size = max(float(self.weights @ self.dv**2), 1e-300)
        errors = de * self.factors(de)[self.groups] - self.dv
        return np.asarray(np.sqrt(self.weights / size) * errors)

    def solve(self, start: Floats) -> Floats:
        if not len(self.dv):
            return np.full(len(start), np.nan)
        found = least_squares(
            self.residuals, start, bounds=self.bounds, x_scale="jac", ftol=1e-11, gtol=1e-11
        )
        return np.asarray(found.x)

    def require_identified(self, values: Floats) -> None:
        low, high = self.bounds
        slopes = []
        for axis, step in enumerate(
            np.diag(1e-4 * np.maximum(np.abs(values), 1e-2 * (high - low)))
        ):
            up, down = np.minimum(values + step, high), np.maximum(values - step, low)
            change = self.residuals(up) - self.residuals(down)
            slopes.append(change * step[axis] / (up - down)[axis] / 1e-4)
        strengths, mixes = np.linalg.eigh(np.array(slopes) @ np.array(slopes).T)
        if strengths[0] < _FLAT**2:
            names = [name for name, k in zip(self.free, mixes[:, 0], strict=True) if abs(k) > 0.1]
            raise InputError(
                f"These data cannot fix {' and '.join(names)}: STRESS stays the same when "
                f"{'they change together' if len(names) > 1 else 'it changes'}. STRESS ignores a "
                "common factor, and needs pairs that differ in several directions and sizes. "
                "Leave one out of --parameters."
            )
