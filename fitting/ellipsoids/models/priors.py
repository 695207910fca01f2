"""The priors of an ellipsoid, and of the curve or the errors beside it."""

from dataclasses import dataclass

import numpy as np

from ....core.types import Floats
from ...inference.priors import FITTED_RATE, Chi, Fixed, LogNormal, Normal, Prior, Uniform
from ...inference.psychometric import Link
from ..geometry import FREE, ROWS, Form
from ..observations import Group
from ..settings import FitSettings
from .basis import DIAGONAL, FACTOR_NAMES, SPHERE, basis_of, log_factors
from .visual_differences import dv_varies

# Table 1 of Brusola et al. (2021), for T in the units of the data.
PAPERS_DIAGONAL = Uniform(0.01, 2)
PAPERS_OFF_DIAGONAL = Uniform(-2, 2)
PAPERS_SLOPE = Uniform(0.1, 50)

# Ours. The slope's 95% range, 0.3 to 95, holds that of the papers' prior and more.
WEAK_SLOPE = LogNormal(typical=np.exp(1.6), log_sd=1.5)
# Of counts it is known only that they span the threshold, which may be fifty times smaller than
# the usual step. A wide lower side would favour open ellipsoids.
_DIAGONAL_WITH_COUNTS = LogNormal(typical=SPHERE[0], log_sd=2.0, log_sd_below=0.75)
_OFF_DIAGONAL_WITH_COUNTS = Normal(0, 4.0)
# Steps whose dv is known give the scale away, so G can have a Wishart prior that is nearly flat
# there. The scale is over three times the usual d. A prior that is flat in log d instead favours
# long ellipsoids: with 12 pairs, its intervals of K held the truth only 70% of the time.
_WISHART_SCALE = 2.0
# As a share of the usual dv. Its 95% range, 0.014 to 0.7, holds the STRESS of published centres.
_USUAL_ERROR, _ERROR_LOG_SD = 0.1, 1.0
# Its 95% range, 0.37 to 1.75, holds the power corrections of formulas, and proportionality.
_USUAL_EXPONENT, _EXPONENT_LOG_SD = 0.8, 0.4

DEFAULT_SPREAD = 0.25
"""The log sd of a radius about a stated ellipsoid. The best formulas have a STRESS of 20 to 30."""


def weak_priors(group: Group) -> list[Prior]:
    """For d1..d6 in ``data_basis``."""
    if group.has_counts:
        return [*[_DIAGONAL_WITH_COUNTS] * 3, *[_OFF_DIAGONAL_WITH_COUNTS] * 3]
    # Bartlett's decomposition gives the Cholesky factor of a Wishart matrix. With one more degree
    # of freedom than G has rows, its density near zero is flat in g1..g6.
    degrees_of_freedom = sum(entry < DIAGONAL for entry in FREE[group.form]) + 1
    diagonal = [Chi(degrees_of_freedom - row, _WISHART_SCALE) for row in range(3)]
    return [*diagonal, *[Normal(0, _WISHART_SCALE)] * 3]


def papers_priors(basis: Floats) -> list[Prior]:
    """For d1..d6 in a basis that only scales the axes."""
    priors: list[Prior] = []
    for entry, scale in enumerate(np.linalg.norm(basis, axis=0)[ROWS]):
        bounds = PAPERS_DIAGONAL if entry < DIAGONAL else PAPERS_OFF_DIAGONAL
        priors.append(Uniform(bounds.low / scale, bounds.high / scale))
    return priors


def spread_covariance(form: Form, spread: float) -> Floats:
    """Of ``log_factors``, where the log radius has an sd of ``spread`` in every direction."""
    variances = np.array([1, 1, 1, 2, 2, 2]) * spread**2
    return np.diag(variances[FREE[form]])


@dataclass(frozen=True)
class InformedPrior:
    """A normal distribution of the ``log_factors`` in a basis."""

    source: str
    """Where it came from, in words."""
    basis: Floats
    mean: Floats
    covariance: Floats

    @classmethod
    def about(cls, source: str, g: Floats, spread: float, group: Group) -> "InformedPrior":
        mean = np.zeros(len(FREE[group.form]))
        return cls(source, basis_of(g, group), mean, spread_covariance(group.form, spread))

    @classmethod
    def of_draws(
        cls, source: str, g: Floats, draws: Floats, spread: float, group: Group
    ) -> "InformedPrior":
        """An earlier fit's uncertainty, widened by ``spread``."""
        basis = basis_of(g, group)
        numbers = log_factors(draws, basis, group.form)
        covariance = np.atleast_2d(np.cov(numbers.T)) + spread_covariance(group.form, spread)
        return cls(source, basis, numbers.mean(axis=0), covariance)

    def marginals(self, form: Form) -> list[Prior]:
        priors: list[Prior] = [Fixed(0)] * 6
        sds = np.sqrt(np.diag(self.covariance))
        for entry, mean, sd in zip(FREE[form], self.mean, sds, strict=True):
            priors[entry] = LogNormal(np.exp(mean), sd) if entry < DIAGONAL else Normal(mean, sd)
        return priors

    @property
    def correlation(self) -> Floats:
        sds = np.sqrt(np.diag(self.covariance))
        return np.asarray(self.covariance / np.outer(sds, sds))


def named_for_form(priors: list[Prior], form: Form) -> dict[str, Prior]:
    """Name the priors of d1..d6, and fix at zero those that the form has not."""
    return {
        name: priors[entry] if entry in FREE[form] else Fixed(0)
        for entry, name in enumerate(FACTOR_NAMES)
    }


def curve_priors(link: Link, settings: FitSettings, papers: bool) -> dict[str, Prior]:
    slope: Prior = PAPERS_SLOPE if papers else WEAK_SLOPE
    priors = {"alpha": slope if link.has_slope else Fixed(0)}
    for name, rate in (("false_alarm", settings.false_alarm), ("lapse", settings.lapse)):
        priors[name] = FITTED_RATE if rate == "fit" else Fixed(rate)
    return priors


def dv_priors(group: Group, informed: bool) -> dict[str, Prior]:
    """For the parameters of ``VisualDifferences``: σ, f and p."""
    # The smaller p is, the more ellipsoids fit alike: by 1/p for each coefficient. Under a flat
    # prior of G that would pull p down, so its own prior has the factor p for each, as Jeffreys's.
    tilt = 0 if informed else len(FREE[group.form])
    exponent = LogNormal(_USUAL_EXPONENT * np.exp(tilt * _EXPONENT_LOG_SD**2), _EXPONENT_LOG_SD)
    return {
        "sigma": LogNormal(_USUAL_ERROR * group.usual_de, _ERROR_LOG_SD),
        "proportional": Uniform(0, 1) if dv_varies(group) else Fixed(0),
        "exponent": exponent if group.exponent is None else Fixed(group.exponent),
    }
