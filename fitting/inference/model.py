"""A Bayesian model, the mode of its posterior, and the Laplace approximation there."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from ...core.errors import ChromauditError
from ...core.types import Floats
from .priors import Priors

# --- The peak of a log density, and the normal distribution that fits it there.

LogDensity: TypeAlias = Callable[[Floats], tuple[float, Floats]]
"""Gives the logarithm of a density, up to a constant, and its gradient."""

_OPTIONS = {"ftol": 1e-14, "gtol": 1e-6, "maxiter": 1000}
# Before the curvature is known, one unit of the search is this much of an unconstrained number.
_FIRST_STEP = 0.1
# L-BFGS-B also reports failure where rounding stops its line search at the very peak. A gradient
# below this, which grows with the log density's own rounding error, shows that it is there.
_FLAT_GRADIENT = 1e-3
# No direction is taken to be wider than the widest priors, whose sd is about 2.
_LEAST_CURVATURE = 0.2
_DIFFERENCE_STEP = 1e-5


@dataclass(frozen=True)
class Peak:
    position: Floats
    height: float
    converged: bool


@dataclass(frozen=True)
class Laplace:
    """A normal approximation: u = mode + whitening·z, where z is a unit normal."""

    mode: Floats
    whitening: Floats

    def whitened(self, log_density: LogDensity) -> LogDensity:
        """The same density, as a function of z."""
        mode, whitening = self.mode, np.ascontiguousarray(self.whitening)

        def of_z(z: Floats) -> tuple[float, Floats]:
            value, gradient = log_density(mode + whitening.dot(z))
            return value, gradient.dot(whitening)

        return of_z

    def positions(self, z: Floats) -> Floats:
        return self.mode + z @ self.whitening.T


def has_converged(result: OptimizeResult) -> bool:
    flat = np.abs(result.jac).max() < _FLAT_GRADIENT * np.sqrt(1 + abs(result.fun))
    return bool(result.success or flat)


def maximise(log_density: LogDensity, start: Laplace) -> Peak:
    """Find the peak nearest to ``start.mode``, searching in its whitened coordinates."""
    whitened = start.whitened(log_density)

    def cost(z: Floats) -> tuple[float, Floats]:
        value, gradient = whitened(z)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return -value, -gradient
        return 1e300, np.zeros(len(z))

    with np.errstate(all="ignore"):
        origin = np.zeros(len(start.mode))
        result = minimize(cost, origin, jac=True, method="L-BFGS-B", options=_OPTIONS)
    converged = has_converged(result) and result.fun < 1e300
    return Peak(start.positions(result.x), -float(result.fun), bool(converged))


def laplace(log_density: LogDensity, starts: Iterable[Floats]) -> Laplace:
    """Approximate a density about the highest of the peaks that these starting points lead to."""
    peaks = [
        maximise(log_density, Laplace(start, _FIRST_STEP * np.eye(len(start)))) for start in starts
    ]
    if not any(peak.converged for peak in peaks):
        raise ChromauditError(
            "The search for the best fit did not converge. Check the table for values that are "
            "out of all proportion, or fit a simpler model."
        )
    mode = max(peaks, key=lambda peak: peak.height).position
    steps = _DIFFERENCE_STEP * np.eye(len(mode))
    differences = [log_density(mode - step)[1] - log_density(mode + step)[1] for step in steps]
    curvature = np.array(differences) / (2 * _DIFFERENCE_STEP)
    curvatures, directions = np.linalg.eigh((curvature + curvature.T) / 2)
    return Laplace(mode, directions / np.sqrt(np.maximum(curvatures, _LEAST_CURVATURE)))


# --- Bayes' rule, Eq. (10) of Brusola et al. (2015): posterior ∝ likelihood × prior.


@dataclass(frozen=True)
class Model:
    """Priors, and a log-likelihood that takes every parameter in their order.

    Examples
    --------
    A share, of which 30 in 100 were seen:

    >>> import numpy as np
    >>> from chromaudit.fitting.inference.priors import Uniform
    >>> from chromaudit.fitting.inference.sampling import sample
    >>> def log_likelihood(p):
    ...     return 30 * np.log(p[0]) + 70 * np.log(1 - p[0]), 30 / p - 70 / (1 - p)
    >>> model = Model(Priors({"p": Uniform(0, 1)}), log_likelihood)
    >>> chains = sample(model.log_posterior, model.laplace([{"p": 0.5}]), draws=500, seed=0)
    >>> float(model.priors.values_of_draws(chains.draws).mean().round(1))
    0.3
    """

    priors: Priors
    log_likelihood: LogDensity

    def log_posterior(self, u: Floats) -> tuple[float, Floats]:
        """At the unconstrained numbers ``u``, with its gradient in them."""
        log_likelihood, gradient = self.log_likelihood(self.priors.values(u))
        log_prior, gradient = self.priors.log_density(u, gradient)
        return log_likelihood + log_prior, gradient

    def log_likelihood_at(self, u: Floats) -> tuple[float, Floats]:
        """The same without the prior, for maximum likelihood."""
        log_likelihood, gradient = self.log_likelihood(self.priors.values(u))
        return log_likelihood, self.priors.log_density(u, gradient, weight=0.0)[1]

    def laplace(self, starts: Iterable[Mapping[str, float]]) -> Laplace:
        """The posterior's mode and shape. Each start gives a value for every free parameter."""
        return laplace(self.log_posterior, map(self.priors.unconstrained, starts))
