"""What tuning minimises over a formula's parameters: STRESS, or the log loss of decisions.

Every method takes ``counts``: how often each pair is used, by a fold, a group or cleaning.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares, minimize

from ...colorimetry.formula import Formula
from ...core.errors import ChromauditError, InputError
from ...core.naming import option
from ...core.types import Floats, Integers
from ...core.wording import sentence_list
from ..inference.model import has_converged
from ..rejection import Fit
from ..resampling import Spread, Summed, newton_step, newton_terms
from .decisions import Decisions
from .ranking import Score, mean_score, stress_score

_RELATIVE_STEP = 1e-4
_FLAT = 1e-5
"""Where doubling the parameters in some proportion would change the shape of ΔE by less than this
share, only rounding tells them apart."""
_AT_A_BOUND = 1e-4
"""As a share of the parameter's range."""
_CURVE_BOUNDS = [(-20.0, 20.0), (-5.0, 8.0)]
"""On log limit and log α. They only keep the search within floating point."""
FINE, ROUGH = 1e-11, 1e-6
"""Tolerances on the score: for an estimate, and for one that needs only three digits."""


@dataclass(frozen=True)
class Objective(ABC):
    criterion: ClassVar[Literal["stress", "log_loss"]]
    formula: Formula
    free: tuple[str, ...]
    difference: Callable[[Mapping[str, float]], Floats]
    """Every pair's ΔE, for some values of the formula's parameters."""
    weights: Floats
    groups: Integers
    """Each group has a scale factor of its own."""

    @abstractmethod
    def solve(self, counts: Floats, start: Floats, tolerance: float = FINE) -> Floats:
        """The best parameters, or NaN where the search does not converge."""

    @abstractmethod
    def predict(self, values: Floats, counts: Floats) -> Floats:
        """What is predicted of every pair, with a scale or curve fitted to those counted."""

    @abstractmethod
    def score(self, predicted: Floats, counts: Floats) -> Score:
        """Of each row of ``predicted``."""

    @abstractmethod
    def linearised(self, values: Floats, counts: Floats) -> Summed:
        """For the jackknife, about the best values: log scale, and the ``transformed`` values."""

    @abstractmethod
    def sizes(self, counts: Floats) -> Floats:
        """How much each pair counts in the score."""

    @property
    def start(self) -> Floats:
        return np.array([self.formula.values[name] for name in self.free])

    @cached_property
    def bounds(self) -> Floats:
        parameters = [self.formula.parameters[name] for name in self.free]
        return np.array([[each.low for each in parameters], [each.high for each in parameters]])

    def transformed(self, values: Floats) -> Floats:
        """A factor errs by ratios, so its interval is symmetric in the logarithm."""
        return np.asarray(np.log(values, out=values.copy(), where=self.bounds[0] > 0))

    def untransformed(self, numbers: Floats) -> Floats:
        numbers = np.clip(numbers, *self.transformed(self.bounds))
        return np.asarray(np.exp(numbers, out=numbers, where=self.bounds[0] > 0))

    def transformed_slopes(self, values: Floats) -> Floats:
        """Of ΔE, with a row for each transformed parameter."""
        factors = np.where(self.bounds[0] > 0, values, 1)
        return np.asarray(self.slopes(self.differences, values) * factors[:, None])

    def table_of(self, best: Floats, spread: Spread) -> pd.DataFrame:
        """Each parameter with its sd and 95% interval. ``spread`` is that of ``linearised``."""
        own = self.about(best, spread)
        low, high = self.untransformed(own.interval())
        sd = own.errors()[0] * np.where(self.bounds[0] > 0, best, 1)
        columns = {"start": self.start, "estimate": best, "sd": sd, "low": low, "high": high}
        return pd.DataFrame({"name": self.free, **columns})

    def about(self, best: Floats, spread: Spread) -> Spread:
        """The spread of the transformed parameters alone."""
        return replace(spread.mapped(lambda each: each[..., 1:]), estimate=self.transformed(best))

    def cautions(self, parameters: pd.DataFrame) -> list[str]:
        cautions = []
        for row, bounds in zip(parameters.to_dict("records"), self.bounds.T, strict=True):
            margin = _AT_A_BOUND * np.ptp(bounds)
            if np.abs(bounds - row["estimate"]).min() < margin:
                cautions.append(
                    f"{row['name']} stopped at {row['estimate']:.4g}, the end of its range, so its "
                    "interval means little."
                )
            elif np.abs(bounds - [row["low"], row["high"]]).min() < margin:
                cautions.append(
                    f"{row['name']} is not bounded by these data: its interval reaches the end of "
                    "its range."
                )
        return cautions

    def formula_at(self, values: Floats) -> Formula:
        return self.formula.with_values(dict(zip(self.free, values.tolist(), strict=True)))

    def differences(self, values: Floats) -> Floats:
        de = self.difference(dict(zip(self.free, values.tolist(), strict=True)))
        if not np.isfinite(de).all():
            raise InputError(
                f"The formula '{self.formula_at(values).name}' has no value for some pairs. Narrow "
                "the bounds of its parameters, or tune fewer."
            )
        return de

    def converged(self, values: Floats) -> Floats:
        if np.isnan(values).any():
            raise ChromauditError(
                f"The search for the best {', '.join(self.free)} did not converge. Fit fewer with "
                f"{option('parameters')}, or start nearer, as in '{self.formula.family}:"
                f"{self.free[0]}=2'."
            )
        return values

    def slopes(self, function: Callable[[Floats], Floats], values: Floats) -> Floats:
        """Central differences, with a row for each parameter."""
        low, high = self.bounds
        slopes = []
        for axis, step in enumerate(np.diag(_RELATIVE_STEP * self._typical(values))):
            up, down = np.minimum(values + step, high), np.maximum(values - step, low)
            slopes.append((function(up) - function(down)) / (up - down)[axis])
        return np.array(slopes)

    def _typical(self, values: Floats) -> Floats:
        low, high = self.bounds
        return np.asarray(np.maximum(np.abs(values), 1e-2 * (high - low)))

    def require_identified(self, counts: Floats) -> None:
        """Both criteria ignore a common factor in ΔE, so the parameters must change more."""

        def shape(values: Floats) -> Floats:
            de = np.sqrt(counts * self.weights) * self.differences(values)
            lengths = np.sqrt(np.bincount(self.groups, de**2))
            return np.asarray(de / np.where(lengths > 0, lengths, 1)[self.groups])

        jacobian = self.slopes(shape, self.start) * self._typical(self.start)[:, None]
        eigenvalues, directions = np.linalg.eigh(jacobian @ jacobian.T)
        if eigenvalues[0] < _FLAT**2:
            names = [self.free[k] for k in np.flatnonzero(np.abs(directions[:, 0]) > 0.1)]
            change = "they change together" if len(names) > 1 else "it changes"
            raise InputError(
                f"These data cannot determine {sentence_list(names)}: the fit stays the same when "
                f"{change}. STRESS ignores a common factor, and the fit needs pairs that differ in "
                f"several directions and sizes. Leave one out of {option('parameters')}."
            )


@dataclass(frozen=True)
class StressObjective(Objective):
    """STRESS² is the residual sum of squares of ΔV on a multiple of ΔE, over Σw·ΔV²."""

    criterion = "stress"
    dv: Floats

    def sizes(self, counts: Floats) -> Floats:
        return np.asarray(counts * self.weights * self.dv**2)

    def predict(self, values: Floats, counts: Floats) -> Floats:
        """ΔV. A group with no pairs counted gets the overall factor."""
        de = self.differences(values)
        weighted = counts * self.weights * de
        ev, ee = (
            np.bincount(self.groups, weighted * self.dv),
            np.bincount(self.groups, weighted * de),
        )
        overall = np.full(len(ee), ev.sum() / ee.sum() if ee.any() else 0.0)
        return np.asarray(de * np.divide(ev, ee, out=overall, where=ee > 0)[self.groups])

    def solve(self, counts: Floats, start: Floats, tolerance: float = FINE) -> Floats:
        if not (total := self.sizes(counts).sum()) > 0:
            return np.full(len(start), np.nan)
        roots = np.sqrt(counts * self.weights / total)
        result = least_squares(
            lambda values: roots * (self.predict(values, counts) - self.dv),
            start,
            bounds=self.bounds,
            x_scale="jac",
            ftol=tolerance,
            gtol=FINE,
        )
        return np.asarray(result.x) if result.success else np.full(len(start), np.nan)

    def score(self, predicted: Floats, counts: Floats) -> Score:
        dv = np.broadcast_to(self.dv, predicted.shape)
        return stress_score(predicted, dv, counts * self.weights)

    def linearised(self, values: Floats, counts: Floats) -> Summed:
        weights, de = counts * self.weights, self.differences(values)
        slopes = self.transformed_slopes(values)
        if self.groups.any():
            # Each group's own factor takes up whatever part of a change is proportional to ΔE.
            def along(each: Floats) -> Floats:
                sums, squares = (np.bincount(self.groups, weights * de * k) for k in (each, de))
                return np.asarray((sums / np.where(squares > 0, squares, 1))[self.groups])

            slopes = along(self.dv) * np.array([each - along(each) * de for each in slopes])
            de = along(self.dv) * de
        return proportional_fit(de, self.dv, weights, slopes, self.transformed(values))


def proportional_fit(
    de: Floats, dv: Floats, weights: Floats, slopes: ArrayLike = (), values: ArrayLike = ()
) -> Summed:
    """The log of the scale in ΔV = scale·ΔE, and any parameters, on which ΔE has these slopes."""
    scale = (weights * de) @ dv / ((weights * de) @ de)
    by_parameters = scale * np.vstack([de, np.reshape(slopes, (-1, len(de)))])
    estimate = np.append(np.log(scale), values)

    def statistic(sums: Floats) -> Floats:
        # ΔV is linear in the scale, and in the scale times each change.
        step = newton_step(sums)
        growth = 1 + step[..., :1]
        return np.asarray(estimate + np.concatenate([np.log(growth), step[..., 1:] / growth], -1))

    return Summed(
        lambda factor: newton_terms(by_parameters, factor * dv - scale * de, weights), statistic
    )


@dataclass(frozen=True)
class LogLossObjective(Objective):
    """The parameters are fitted together with the limit and slope of the curve of rejection."""

    criterion = "log_loss"
    decisions: Decisions

    def sizes(self, counts: Floats) -> Floats:
        return np.asarray(counts * self.weights * self.decisions.trials)

    def curve(self, values: Floats, counts: Floats) -> Fit:
        return self.decisions.weighted(counts * self.weights).curve(self.differences(values))

    def predict(self, values: Floats, counts: Floats) -> Floats:
        """The probability of rejection."""
        return self.curve(values, counts).curve.probability(self.differences(values))

    def solve(self, counts: Floats, start: Floats, tolerance: float = FINE) -> Floats:
        decisions, fit = self.decisions.weighted(counts * self.weights), self.curve(start, counts)

        def loss(both: Floats) -> tuple[float, Floats]:
            u, values = both[:2], both[2:]
            total, by_u, by_de = fit.log_posterior_at(u, decisions.at(self.differences(values)))
            return -total, -np.concatenate([by_u, self.slopes(self.differences, values) @ by_de])

        result = minimize(
            loss,
            np.concatenate([fit.approximation.mode, start]),
            jac=True,
            method="L-BFGS-B",
            bounds=[*_CURVE_BOUNDS, *self.bounds.T],
            options={"ftol": tolerance / 100},  # It takes shorter steps than least squares does.
        )
        return np.asarray(result.x[2:]) if has_converged(result) else np.full(len(start), np.nan)

    def score(self, predicted: Floats, counts: Floats) -> Score:
        decisions = self.decisions.weighted(counts * self.weights)
        return mean_score(decisions.losses(predicted), decisions.trials)

    def linearised(self, values: Floats, counts: Floats) -> Summed:
        decisions = self.decisions.weighted(counts * self.weights)
        slopes, numbers = self.transformed_slopes(values), self.transformed(values)
        return curve_fit(self.differences(values), decisions, slopes, numbers)


def curve_fit(
    de: Floats, decisions: Decisions, slopes: Floats | None = None, values: ArrayLike = ()
) -> Summed:
    """The same for decisions, whose scale is 1 over the limit."""
    fit = decisions.curve(de)
    terms = list(fit.newton_terms(decisions.at(de), slopes))

    def statistic(sums: Floats) -> Floats:
        log_limit, _, changes = np.split(fit.newton_step(sums), [1, 2], axis=-1)
        return np.concatenate([-log_limit, changes + np.asarray(values)], axis=-1)

    return Summed(lambda _: terms, statistic)
