"""One centre's model: its data on a common scale, its priors, and its mode."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import minimize

from ...core.types import Floats, Integers
from . import kernels
from .geometry import COLUMNS, FREE, ROWS, from_factor, matrix_of, quadratic_terms
from .groups import Group
from .identification import axis_scales
from .kernels import BOUNDED, FIXED, PLAIN, POSITIVE
from .settings import LINKS, FitSettings, Link

NAMES = ("d1", "d2", "d3", "d4", "d5", "d6", "alpha", "false_alarm", "lapse")
_FAMILIES = {"pass-fail": kernels.BINOMIAL, "strips": kernels.MULTINOMIAL}
Density = Callable[[Floats], tuple[float, Floats]]


@dataclass(frozen=True)
class Model:
    family: int
    link: int
    rows: Floats
    starts: Integers
    priors: Floats
    units: Floats
    """What takes each parameter to the units of the data."""

    @property
    def free(self) -> Integers:
        return np.flatnonzero(self.priors[:, 0] != FIXED)

    def density(self, shift: Floats, stretch: Floats, prior_weight: float = 1.0) -> Density:
        priors = shift, np.ascontiguousarray(stretch), self.priors, prior_weight
        return partial(kernels.log_density, *priors, self.family, self.link, self.rows, self.starts)

    def parameters(self, u: Floats) -> Floats:
        return np.array([kernels.parameters(each, self.priors)[0] for each in np.atleast_2d(u)])

    def likelihood(self, v: Floats) -> tuple[Floats, Floats]:
        """Each unit's log-likelihood, and each row's expected value."""
        return kernels.likelihood(v, self.family, self.link, self.rows, self.starts)[:2]

    def with_answers(self, y: Integers) -> "Model":
        return replace(self, rows=np.column_stack([self.rows[:, :3], y, self.rows[:, 4]]))

    def described(self, v: Floats) -> tuple[Floats, dict[str, Floats]]:
        """The coefficients, and whatever else was fitted, in the units of the data."""
        values = v * self.units
        rest = {NAMES[j]: values[:, j] for j in self.free if j >= kernels.WIDTH}
        if self.family == kernels.NORMAL:
            rest = {"sigma": rest["alpha"]}
        elif "alpha" in rest:
            width = np.pi / np.sqrt(3) if self.link == kernels.LOGISTIC else 1
            rest = {"S": width / rest["alpha"], **rest}
        return from_factor(values[:, :6]), rest

    def climb(self, shift: Floats, stretch: Floats, prior_weight: float) -> tuple[Floats, float]:
        """The free numbers at the nearest peak, and its height."""
        density = self.density(shift, stretch, prior_weight)

        def cost(z: Floats) -> tuple[float, Floats]:
            value, gradient = density(z)
            return (-value, -gradient) if np.isfinite(value) else (1e300, np.zeros(len(z)))

        options = {"ftol": 1e-14, "gtol": 1e-6, "maxiter": 500}
        found = minimize(cost, np.zeros(len(shift)), jac=True, method="L-BFGS-B", options=options)
        return shift + stretch @ found.x, -float(found.fun)

    def laplace(self) -> tuple[Floats, Floats]:
        """The posterior's mode, and a matrix that stretches a unit normal to its shape there."""
        priors = self.priors[self.free]
        unit = np.eye(len(priors))
        # From a sphere, the climb can end on a lesser peak where the ellipsoid is open.
        starts = [self._rough_factor(), *np.outer([0.2, 0.6, 1.8], [1, 1, 1, 0, 0, 0])]
        peaks = [self.climb(self._start(d), unit / 10, 1.0) for d in starts]
        mode = max(peaks, key=lambda peak: peak[1])[0]
        density = self.density(mode, unit)
        curvature = np.array([density(-step)[1] - density(step)[1] for step in 1e-5 * unit]) / 2e-5
        values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
        return mode, vectors / np.sqrt(np.maximum(values, 0.2))

    def _rough_factor(self) -> Floats:
        """d1..d6 by linear least squares on each row's likely ΔE²."""
        free, y, n = self.free[self.free < kernels.WIDTH], self.rows[:, 3], self.rows[:, 4]
        squares, weights = {
            kernels.BINOMIAL: (0.2 + 2 * y / n, n),
            kernels.MULTINOMIAL: (np.ones(len(y)), y),
            kernels.NORMAL: (y**2, n),
        }[self.family]
        terms, g = quadratic_terms(self.rows[:, :3])[:, free], np.zeros(6)
        g[free] = np.linalg.lstsq(terms * np.sqrt(weights)[:, None], squares * np.sqrt(weights))[0]
        values, vectors = np.linalg.eigh(matrix_of(g))
        values = np.maximum(values, 0.01 * abs(values).max() + 1e-12)
        return np.asarray(np.linalg.cholesky(vectors * values @ vectors.T)[ROWS, COLUMNS])

    def _start(self, d: Floats) -> Floats:
        """The free numbers of this ellipsoid, with a gentle slope and small rates."""
        width = 0.3 if self.family == kernels.NORMAL else 3.0
        v = np.array([*d, width, 0.02, 0.02])[self.free]
        shape, low, high = self.priors[self.free, :3].T
        share = np.clip((v - low) / np.where(shape == BOUNDED, high - low, 1), 0.01, 0.99)
        choices = [np.log(np.maximum(v, 1e-9)), np.log(share / (1 - share))]
        return np.asarray(np.select([shape == POSITIVE, shape == BOUNDED], choices, v))


def link_for(group: Group, settings: FitSettings) -> Link | None:
    if group.kind not in _FAMILIES or settings.method == "t50":
        return None
    return settings.link or ("gaussian" if group.kind == "pass-fail" else "logistic")


def build_model(group: Group, settings: FitSettings) -> Model:
    family, link = _FAMILIES.get(group.kind, kernels.NORMAL), link_for(group, settings)
    steps = group.steps
    if family == kernels.MULTINOMIAL and settings.midpoint:
        steps = (steps + group.previous_steps) / 2
    scales = axis_scales(steps)
    size = float(np.sqrt(np.mean(group.y**2))) if family == kernels.NORMAL else 1.0
    units = np.r_[size / scales[ROWS], size, 1, 1]

    priors = np.zeros((kernels.PARAMETERS, 5))
    papers = settings.prior == "papers" and settings.method == "bayes"
    # Steps whose dv is known give the scale away. Of counts, it is known only that they span it.
    spread = 0.75 if family == kernels.NORMAL else 2.0
    for j in FREE[group.form]:
        if papers:
            priors[j] = BOUNDED, (0.01 if j < 3 else -2) / units[j], 2 / units[j], 1, 1
        else:
            # A wide lower side would favour open ellipsoids, whose axes swamp every mean.
            diagonal = POSITIVE, np.log(0.6), spread, 0.75
            priors[j, :4] = diagonal if j < 3 else (PLAIN, 0, 2 * spread, 2 * spread)
    if family == kernels.NORMAL:
        priors[kernels.WIDTH, :4] = POSITIVE, np.log(0.1), 1, 1
    elif link != "gaussian":
        priors[kernels.WIDTH] = (BOUNDED, 0.1, 50, 1, 1) if papers else (POSITIVE, 1.6, 1.5, 1.5, 0)
    for j, rate in ((kernels.FALSE_ALARM, settings.false_alarm), (kernels.LAPSE, settings.lapse)):
        priors[j] = (BOUNDED, 0, 0.5, 1, 4) if rate == "fit" else (FIXED, rate, 0, 0, 0)

    rows = np.ascontiguousarray(np.column_stack([steps / scales, group.y / size, group.n]))
    return Model(family, LINKS.index(link or "gaussian"), rows, group.starts, priors, units)
