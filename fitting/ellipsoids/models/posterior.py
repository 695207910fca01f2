"""One centre's posterior: Eq. (17) of Brusola et al. (2015), and Eq. (12) of 2021.

P(d | data) ∝ P(data | ΔE(d), others) · Π P(d_j) · P(others)
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd

from ....core.types import Floats, Integers
from ...inference.model import Laplace, Model
from ...inference.priors import Priors
from ...inference.psychometric import GAUSSIAN, LINKS, LOGISTIC, Link
from ...inference.sampling import Chains, sample, sample_whitened
from .. import geometry
from ..geometry import COEFFICIENTS, COLUMNS, FREE, ROWS
from ..observations import Group, evenly_stepped
from ..settings import FitSettings, StripModel
from . import priors
from .basis import FACTOR_NAMES, SPHERE, data_basis
from .cholesky import colour_differences, parameter_gradient
from .fused import whitened_log_posterior
from .pass_fail_2015 import PassFail
from .priors import InformedPrior
from .strips_2021 import DensityStrips, SequentialStrips
from .visual_differences import VisualDifferences

# Searches for the mode start from a gentle curve, small rates and large errors, where the
# likelihood is smooth. σ is a share of the usual dv.
_START = {
    "alpha": 3.0,
    "false_alarm": 0.02,
    "lapse": 0.02,
    "sigma": 0.3,
    "proportional": 0.5,
    "exponent": 1.0,
}
_STARTING_SIZES = (1 / 3, 1, 3)


class Likelihood(Protocol):
    """``others`` are the parameters beside the ellipsoid: for counts, ``CURVE_PARAMETERS``."""

    @property
    def steps(self) -> Floats:
        """The steps whose ΔE the model takes."""

    def log_likelihood(self, de: Floats, others: Floats) -> tuple[float, Floats, Floats]:
        """Up to a constant, with its gradient in each ΔE and in the other parameters."""


class CountLikelihood(Likelihood, Protocol):
    def probabilities(self, de: Floats, others: Floats) -> Floats:
        """The expected share of each count."""

    def unit_log_likelihoods(self, probabilities: Floats) -> Floats:
        """The log probability of each pair's count, or of each strip's counts."""

    def simulate(self, probabilities: Floats, rng: np.random.Generator) -> Integers:
        """Counts drawn afresh."""


def link_for(group: Group, settings: FitSettings) -> Link | None:
    if not group.has_counts or settings.method == "t50":
        return None
    if settings.link:
        return LINKS[settings.link]
    return GAUSSIAN if group.kind == "pass-fail" else LOGISTIC


def strip_model_for(group: Group, settings: FitSettings) -> StripModel | None:
    """The papers' model for even steps, and for the options that are the papers' own."""
    if group.kind != "strips" or settings.method == "t50":
        return None
    if settings.strip_model:
        return settings.strip_model
    as_published = settings.prior == "papers" or not settings.midpoint
    return "density" if as_published or evenly_stepped(group) else "sequential"


def count_likelihood(group: Group, link: Link, settings: FitSettings) -> CountLikelihood:
    if group.kind == "pass-fail":
        return PassFail(group, link)
    if strip_model_for(group, settings) == "sequential":
        return SequentialStrips(group, link)
    return DensityStrips(group, link, settings.midpoint)


def values_table(group: Group, g: Floats, exponents: Floats) -> pd.DataFrame:
    """g1..g6 in columns, with the exponent unless that is held at 1."""
    table = pd.DataFrame(g, columns=list(COEFFICIENTS))
    return table if group.exponent == 1 else table.assign(exponent=exponents)


@dataclass(frozen=True)
class EllipsoidModel:
    """Its parameters are d1..d6 in ``basis``, and then those of the likelihood."""

    group: Group
    link: Link | None
    likelihood: Likelihood
    basis: Floats
    priors: Priors

    @classmethod
    def of(
        cls, group: Group, settings: FitSettings, informed: InformedPrior | None = None
    ) -> "EllipsoidModel":
        link = link_for(group, settings)
        papers = settings.prior == "papers" and settings.method == "bayes"
        likelihood: Likelihood
        if link is None:
            # A stated prior is about the ellipsoid of ΔV = 1. The weak one is about that of the
            # usual dv, so that the exponent and the shape do not depend on the units of dv.
            stated = papers or informed is not None
            likelihood = VisualDifferences.of(group, 1.0 if stated else group.usual_de)
            others = priors.dv_priors(group, informed is not None)
        else:
            likelihood = count_likelihood(group, link, settings)
            others = priors.curve_priors(link, settings, papers)

        if informed is None:
            basis, correlation = data_basis(group, likelihood.steps), None
            factor = priors.papers_priors(basis) if papers else priors.weak_priors(group)
        else:
            basis, correlation = informed.basis, informed.correlation
            factor = informed.marginals(group.form)
        every = Priors(priors.named_for_form(factor, group.form) | others, correlation)
        return cls(group, link, likelihood, basis, every)

    @cached_property
    def _steps_in_basis(self) -> Floats:
        return np.ascontiguousarray(self.likelihood.steps @ self.basis)

    @cached_property
    def posterior(self) -> Model:
        steps, of_de = self._steps_in_basis, self.likelihood.log_likelihood

        def log_likelihood(values: Floats) -> tuple[float, Floats]:
            de = colour_differences(values, steps)
            total, by_de, by_others = of_de(de, values[6:])
            return total, parameter_gradient(values, steps, de, by_de, by_others)

        return Model(self.priors, log_likelihood)

    def sample(self, draws: int, seed: int) -> Chains:
        approximation = self.laplace()
        if not isinstance(self.likelihood, VisualDifferences):
            return sample(self.posterior.log_posterior, approximation, draws, seed)
        steps = self._steps_in_basis
        whitened = whitened_log_posterior(approximation, self.priors, steps, self.likelihood)
        return sample_whitened(whitened, approximation, draws, seed)

    def with_counts(self, counts: Floats, settings: FitSettings) -> "EllipsoidModel":
        assert self.link is not None
        group = replace(self.group, observed=counts)
        return replace(self, group=group, likelihood=count_likelihood(group, self.link, settings))

    def de(self, values: Floats) -> Floats:
        """ΔE of the likelihood's steps, for one set of parameters."""
        return colour_differences(values, self._steps_in_basis)

    def coefficients(self, values: Floats) -> Floats:
        g = geometry.from_factor(self.basis @ geometry.factor_of(values[..., :6]))
        if not isinstance(self.likelihood, VisualDifferences):
            return g
        pivot = self.likelihood.pivot
        return geometry.in_units_of(1 / pivot, g / pivot**2, self.exponents(values))

    def exponents(self, values: Floats) -> Floats:
        if "exponent" not in self.priors.names:
            return np.ones(values.shape[:-1])
        return values[..., self.priors.names.index("exponent")]

    def table(self, values: Floats) -> pd.DataFrame:
        """g1..g6 and whatever else was fitted, for each row of parameters."""
        table = values_table(self.group, self.coefficients(values), self.exponents(values))
        every = dict(zip(self.priors.names, values.T, strict=True))
        if self.link is not None and self.link.unit_sd is not None:
            table["S"] = self.link.unit_sd / every["alpha"]
        others = [name for name in self.priors.free if name not in FACTOR_NAMES]
        return table.assign(**{name: every[name] for name in others})

    def laplace(self) -> Laplace:
        """The posterior's mode and shape.

        From a sphere, the search can end on a lesser peak where the ellipsoid is open. So it also
        starts from a rough fit, and the highest peak is taken.
        """
        others = _START | {"sigma": _START["sigma"] * self.group.usual_de}
        factors = [self._rough_factor(), *np.outer(_STARTING_SIZES, SPHERE)]
        return self.posterior.laplace(
            dict(zip(FACTOR_NAMES, d, strict=True)) | others for d in factors
        )

    def _rough_factor(self) -> Floats:
        """d1..d6 by linear least squares on each row's likely ΔE²."""
        group, free = self.group, FREE[self.group.form]
        if group.kind == "pass-fail":
            # A straight line near the Gaussian link: about 1 where half the answers differ.
            squares, weights = 0.2 + 2 * group.observed / group.n, group.n
        elif group.kind == "strips":
            squares, weights = np.ones(len(group.n)), group.observed
        else:
            assert isinstance(self.likelihood, VisualDifferences)
            pivot, exponent = self.likelihood.pivot, group.exponent or _START["exponent"]
            squares, weights = pivot**2 * (group.observed / pivot) ** (2 / exponent), group.n
        terms, g = geometry.quadratic_terms(self._steps_in_basis)[:, free], np.zeros(6)
        g[free] = np.linalg.lstsq(terms * np.sqrt(weights)[:, None], squares * np.sqrt(weights))[0]
        # That need not be an ellipsoid, so no axis may be over ten times the shortest.
        values, vectors = np.linalg.eigh(geometry.matrix_of(g))
        values = np.maximum(values, 0.01 * abs(values).max() + 1e-12)
        return np.asarray(np.linalg.cholesky(vectors * values @ vectors.T)[ROWS, COLUMNS])
