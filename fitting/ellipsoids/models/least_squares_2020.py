"""The ellipsoid that minimises Z = Σ w·(ΔV − ΔE)²: Eq. (6) of Brusola et al. (2020), with weights.

ΔV is 1 for a tolerance, and a pair's dv. The exponent, by which ΔE^p takes the place of ΔE, and
the bootstrap are ours.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import leastsq
from scipy.special import expit, logit, xlogy

from ....core.types import Floats
from ..geometry import (
    COLUMNS,
    FREE,
    ROWS,
    factor_of,
    from_factor,
    in_units_of,
    lengths,
    quadratic_terms,
)
from ..observations import Group
from ..settings import GREATEST_EXPONENT, LEAST_EXPONENT
from .basis import SPHERE, data_basis

# MINPACK's statuses for too many evaluations, and for input that it cannot use.
_NOT_CONVERGED = (0, 5)
# Towards an open ellipsoid the search is slow, and MINPACK's own limit of 700 stops it early.
_MOST_EVALUATIONS = 5000
# A resampled ΔV is at least this share of the fitted one, for it cannot be negative.
_LEAST_SHARE = 0.05
# A row whose leverage leaves less than this fixes its own fit, and says nothing of the errors.
_LEAST_LEFT = 0.02
_EXPONENT_SPAN = GREATEST_EXPONENT - LEAST_EXPONENT


@dataclass(frozen=True)
class LeastSquares:
    coefficients: Floats
    """g1..g6 of the estimate, and then of each draw."""
    exponents: Floats
    """Likewise."""
    expected: Floats
    """Each row's dv by the estimate."""
    converged: bool
    """Whether the search for the estimate did."""

    @property
    def g(self) -> Floats:
        return np.asarray(self.coefficients[0])


def least_squares(
    group: Group, draws: int = 0, rng: np.random.Generator | None = None
) -> LeastSquares:
    """Fit, and with ``rng`` fit again to so many ``draws`` of a wild bootstrap.

    Each residual is corrected for its leverage, and each draw is scaled as Student's t would be,
    for a centre often has hardly more vectors than coefficients.
    """
    if len(group.steps) < group.unknowns:  # Only a prior could then fix the exponent.
        group = replace(group, exponent=1.0)
    free, basis, usual = FREE[group.form], data_basis(group), group.usual_de
    # The search is for the ellipsoid of the usual dv, which hardly depends on the exponent. Its
    # unknowns are the free entries of W, and then the logit of any exponent between its bounds.
    steps, root_weights = group.steps @ basis / usual, np.sqrt(group.n)
    placing = np.eye(6)[free]

    def factor(x: Floats) -> Floats:
        return factor_of(x[..., : len(free)] @ placing)

    def exponent(x: Floats) -> float:
        return group.exponent or float(LEAST_EXPONENT + _EXPONENT_SPAN * expit(x[-1]))

    def dv_of(x: Floats) -> Floats:
        return np.asarray(usual * np.linalg.norm(steps @ factor(x), axis=1) ** exponent(x))

    def residuals(x: Floats, dv: Floats) -> Floats:
        return np.asarray(root_weights * (dv_of(x) - dv))

    def jacobian(x: Floats, dv: Floats) -> Floats:
        along, p = steps @ factor(x), exponent(x)
        de = np.maximum(np.linalg.norm(along, axis=1), 1e-100)
        weighted = root_weights * usual * de**p
        by_entry = (steps[:, ROWS] * along[:, COLUMNS])[:, free] * (p * weighted / de**2)[:, None]
        if group.exponent is not None:
            return np.asarray(by_entry)
        by_logit = (p - LEAST_EXPONENT) * (GREATEST_EXPONENT - p) / _EXPONENT_SPAN
        return np.column_stack([by_entry, weighted * np.log(de) * by_logit])

    def solve(dv: Floats, start: Floats) -> tuple[Floats, bool]:
        # SciPy also inverts the curvature, which overflows where the ellipsoid is open.
        with np.errstate(all="ignore"):
            x, *_, status = leastsq(
                residuals, start, (dv,), jacobian, full_output=True, maxfev=_MOST_EVALUATIONS
            )
        return x, status not in _NOT_CONVERGED

    def result(solutions: list[Floats]) -> LeastSquares:
        exponents = np.array([exponent(x) for x in solutions])
        at_usual = from_factor(basis / usual @ factor(np.array(solutions)))
        return LeastSquares(
            in_units_of(1 / usual, at_usual, exponents), exponents, fitted, converged
        )

    start = np.append(SPHERE[free], logit((1 - LEAST_EXPONENT) / _EXPONENT_SPAN))
    best, converged = solve(group.observed, start[: group.unknowns])
    fitted, degrees_of_freedom = dv_of(best), len(steps) - group.unknowns
    solutions = [best]
    if rng is not None and degrees_of_freedom > 0:
        errors = standardised_errors(group, result(solutions)) / root_weights
        for _ in range(draws):
            noise = (
                errors
                * rng.normal(size=len(steps))
                * np.sqrt(degrees_of_freedom / rng.chisquare(degrees_of_freedom))
            )
            # A search that is cut short is on its way to an open ellipsoid, and counts as one.
            solutions.append(solve(np.maximum(fitted + noise, _LEAST_SHARE * fitted), best)[0])
    return result(solutions)


def linearised(group: Group, fitted: LeastSquares) -> Floats:
    """How each weighted dv moves with each coefficient, in any units, and with any exponent."""
    de, expected = lengths(fitted.g, group.steps), fitted.expected
    terms = quadratic_terms(group.steps @ data_basis(group))[:, FREE[group.form]]
    design = terms * (expected / np.where(de > 0, de, np.inf) ** 2)[:, None]
    if group.exponent is None:
        design = np.column_stack([design, xlogy(expected, np.where(de > 0, de, 1))])
    return np.asarray(design * np.sqrt(group.n)[:, None])


def standardised_errors(group: Group, fitted: LeastSquares) -> Floats:
    """Weighted residuals, enlarged by as much as the fit drew itself towards each."""
    errors = np.sqrt(group.n) * (group.observed - fitted.expected)
    left = 1 - (np.linalg.qr(linearised(group, fitted))[0] ** 2).sum(axis=1)
    usual = np.sqrt(errors @ errors / max(len(errors) - group.unknowns, 1))
    return np.where(left > _LEAST_LEFT, errors / np.sqrt(np.maximum(left, _LEAST_LEFT)), usual)
