"""The ellipsoid that minimises Z = Σ w·(ΔV − ΔE)²: Eq. (6) of Brusola et al. (2020), with weights.

ΔV is 1 for a tolerance, and a pair's dv. The bootstrap is ours.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import leastsq

from ....core.types import Floats
from ..geometry import COLUMNS, FREE, ROWS, factor_of, from_factor, lengths, quadratic_terms
from ..observations import Group
from .basis import SPHERE, data_basis

# MINPACK's statuses for too many evaluations, and for input that it cannot use.
_NOT_CONVERGED = (0, 5)
# Towards an open ellipsoid the search is slow, and MINPACK's own limit of 700 stops it early.
_MOST_EVALUATIONS = 5000
# A resampled ΔV is at least this share of the fitted one, for it cannot be negative.
_LEAST_SHARE = 0.05
# A row whose leverage leaves less than this fixes its own fit, and says nothing of the errors.
_LEAST_LEFT = 0.02


@dataclass(frozen=True)
class LeastSquares:
    g: Floats
    draws: Floats
    converged: bool
    """Whether the search for ``g`` did."""


def least_squares(
    group: Group, draws: int = 0, rng: np.random.Generator | None = None
) -> LeastSquares:
    """Fit, and with ``rng`` fit again to so many ``draws`` of a wild bootstrap.

    Each residual is corrected for its leverage, and each draw is scaled as Student's t would be,
    for a centre often has hardly more vectors than coefficients.
    """
    free, basis = FREE[group.form], data_basis(group)
    steps, root_weights = group.steps @ basis, np.sqrt(group.n)
    placing = np.eye(6)[free]

    def de_of(d: Floats) -> Floats:
        return np.asarray(np.linalg.norm(steps @ factor_of(d @ placing), axis=1))

    def residuals(d: Floats, dv: Floats) -> Floats:
        return np.asarray(root_weights * (de_of(d) - dv))

    def jacobian(d: Floats, dv: Floats) -> Floats:
        along = steps @ factor_of(d @ placing)
        de = np.maximum(np.linalg.norm(along, axis=1), 1e-300)
        by_entry = (steps[:, ROWS] * along[:, COLUMNS])[:, free]
        return np.asarray(by_entry * (root_weights / de)[:, None])

    def solve(dv: Floats, start: Floats) -> tuple[Floats, bool]:
        # SciPy also inverts the curvature, which overflows where the ellipsoid is open.
        with np.errstate(all="ignore"):
            d, *_, status = leastsq(
                residuals, start, (dv,), jacobian, full_output=True, maxfev=_MOST_EVALUATIONS
            )
        return d, status not in _NOT_CONVERGED

    def coefficients(d: Floats) -> Floats:
        return from_factor(basis @ factor_of(d @ placing))

    best, converged = solve(group.observed, SPHERE[free])
    g, fitted, degrees_of_freedom = coefficients(best), de_of(best), len(steps) - len(free)
    resampled = []
    if rng is not None and degrees_of_freedom > 0:
        errors = standardised_errors(group, g) / root_weights
        for _ in range(draws):
            noise = (
                errors
                * rng.normal(size=len(steps))
                * np.sqrt(degrees_of_freedom / rng.chisquare(degrees_of_freedom))
            )
            # A search that is cut short is on its way to an open ellipsoid, and counts as one.
            resampled.append(solve(np.maximum(fitted + noise, _LEAST_SHARE * fitted), best)[0])
    return LeastSquares(g, coefficients(np.reshape(resampled, (-1, len(free)))), converged)


def standardised_errors(group: Group, g: Floats) -> Floats:
    """Weighted residuals, enlarged by as much as the fit drew itself towards each."""
    de, free = lengths(g, group.steps), FREE[group.form]
    errors = np.sqrt(group.n) * (group.observed - de)
    terms = quadratic_terms(group.steps @ data_basis(group))[:, free]
    design = terms * (np.sqrt(group.n) / np.where(de > 0, de, np.inf))[:, None]
    left = 1 - (np.linalg.qr(design)[0] ** 2).sum(axis=1)
    usual = np.sqrt(errors @ errors / max(len(de) - len(free), 1))
    return np.where(left > _LEAST_LEFT, errors / np.sqrt(np.maximum(left, _LEAST_LEFT)), usual)
