"""An estimate with its draws, by each of the three methods."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...core.naming import option
from ...core.types import Floats
from ...core.wording import plural
from ..inference.model import maximise
from ..inference.psychometric import LINKS
from ..inference.sampling import Chains
from .ellipsoid import exponents_of
from .geometry import COEFFICIENTS, in_units_of, lengths
from .models.basis import basis_of, from_log_factors, log_factors
from .models.least_squares_2020 import least_squares
from .models.posterior import (
    EllipsoidModel,
    count_likelihood,
    link_for,
    strip_model_for,
    values_table,
)
from .models.priors import InformedPrior
from .models.strips_t50_2020 import at_threshold, t50_table
from .observations import Group
from .settings import FitSettings
from .widening import for_weights

# --- A check of the papers' model of strips, against the sequential one.
#
# The papers' model takes a density at one point for the chance of a whole step. Where the curve is
# steeper than the steps, it misses sound counts, and its ellipsoid can be off by more than its
# posterior's width. That is no fault of the records, and the intervals should allow for it.

# With as many parameters in both, a gap of this much in log-likelihood is odds of 20 to 1.
_CLEARLY_WORSE = 3.0


@dataclass(frozen=True)
class SequentialFit:
    g: Floats
    """Of the links that suit the counts, by the one that differs most from the papers' model."""
    probabilities: Floats
    """By whichever model and link suit the counts best."""


def sequential_fit(group: Group, g: Floats, by_density: Floats) -> SequentialFit | None:
    """The sequential model's mode, unless it is clearly worse than the density's ``g`` and shares.

    Where every answer falls on two pairs, the counts cannot choose between models that differ.
    """
    coefficients, probabilities = [g], [by_density]
    for link in (link for link in LINKS.values() if link.has_slope):
        settings = FitSettings(link=link.name, strip_model="sequential")
        model = EllipsoidModel.of(group, settings)
        values = model.priors.values(model.laplace().mode)
        likelihood = count_likelihood(group, link, settings)
        coefficients.append(model.coefficients(values))
        probabilities.append(likelihood.probabilities(model.de(values), values[6:]))
    heights = likelihood.unit_log_likelihoods(np.array(probabilities)).sum(axis=1)
    plausible = np.array(coefficients[1:])[heights[1:] > heights.max() - _CLEARLY_WORSE]
    if not len(plausible):
        return None
    gaps = np.linalg.norm(log_factors(plausible, basis_of(g, group), group.form), axis=1)
    return SequentialFit(plausible[gaps.argmax()], probabilities[heights.argmax()])


def widened_by_gap(
    group: Group, g: Floats, draws: Floats, other_g: Floats, rng: np.random.Generator
) -> Floats:
    """Add to the draws a normal error whose sd is the gap between the two models' ellipsoids."""
    basis = basis_of(g, group)
    errors = np.outer(rng.normal(size=len(draws)), log_factors(other_g, basis, group.form))
    return from_log_factors(log_factors(draws, basis, group.form) + errors, basis, group.form)


# --- An estimate with its draws, by each of the three methods.

_UNFINISHED = (
    "The search for the best fit stopped before it converged, so the estimate is rough. Use "
    "{remedy}, or a simpler form."
)
# A percentile interval does not move for fewer failures than this share of its draws.
_MOST_FAILED_DRAWS = 0.01


@dataclass(frozen=True)
class Estimate:
    group: Group
    """What was fitted. For T50, the strips have become tolerances."""
    values: pd.DataFrame
    """As in an ``Ellipsoid``."""
    model: EllipsoidModel | None = None
    """Least squares has none."""
    others: Floats | None = None
    """The estimate of the model's parameters beside the ellipsoid, the fixed ones included."""
    chains: Chains | None = None
    warnings: list[str] = field(default_factory=list)
    sequential: SequentialFit | None = None
    """For strips in the papers' model, the sequential model's fit unless that is clearly worse."""

    @property
    def g(self) -> Floats:
        return np.asarray(self.values[list(COEFFICIENTS)].to_numpy()[0])

    @property
    def exponent(self) -> float:
        return float(exponents_of(self.values)[0])

    def probabilities(self, settings: FitSettings) -> Floats:
        """For counts, each one's expected share."""
        link = link_for(self.group, settings)
        assert link is not None
        assert self.others is not None
        likelihood = count_likelihood(self.group, link, settings)
        return likelihood.probabilities(lengths(self.g, likelihood.steps), self.others)


def estimate(
    group: Group, settings: FitSettings, prior: InformedPrior | None, rng: np.random.Generator
) -> Estimate:
    if settings.method == "bayes":
        fitted = _posterior(EllipsoidModel.of(group, settings, prior), settings.draws, rng)
    elif settings.method == "mle" and group.has_counts:
        fitted = _maximum_likelihood(EllipsoidModel.of(group, settings), settings, rng)
    else:
        return _least_squares(_as_tolerances(group, settings), settings.bootstrap, rng)
    if strip_model_for(group, settings) == "density":
        return _checked_by_sequential_model(fitted, settings, rng)
    return fitted


def widens_for_model_error(settings: FitSettings) -> bool:
    """Whoever asks for the papers' model by name, or by its options, gets its own intervals."""
    return settings.strip_model is None and settings.prior != "papers" and settings.midpoint


def _checked_by_sequential_model(
    fitted: Estimate, settings: FitSettings, rng: np.random.Generator
) -> Estimate:
    group, values = fitted.group, fitted.values.copy()
    sequential = sequential_fit(group, fitted.g, fitted.probabilities(settings))
    if sequential is not None and widens_for_model_error(settings) and len(values) > 1:
        draws = values[list(COEFFICIENTS)].to_numpy()[1:]
        values.loc[1:, list(COEFFICIENTS)] = widened_by_gap(
            group, fitted.g, draws, sequential.g, rng
        )
    return replace(fitted, values=values, sequential=sequential)


def _least_squares(group: Group, bootstrap: int, rng: np.random.Generator) -> Estimate:
    fitted = least_squares(group, bootstrap, rng)
    values = values_table(group, fitted.coefficients, fitted.exponents)
    return Estimate(group, values, warnings=_unless_converged(fitted.converged))


Refit: TypeAlias = Callable[[Group], pd.DataFrame]


def refitter(whole: Group, settings: FitSettings, prior: InformedPrior | None) -> Refit:
    """What gives the estimate alone, as one row of ``values``, for the ``whole`` or most of it.

    That is the posterior's mode, or least squares where that is the method.
    """
    if settings.method == "t50" or (settings.method == "mle" and not whole.has_counts):

        def by_least_squares(group: Group) -> pd.DataFrame:
            fitted = least_squares(_as_tolerances(group, settings))
            return values_table(group, fitted.coefficients, fitted.exponents)

        return by_least_squares

    of_whole = EllipsoidModel.of(whole, settings, prior)
    start = of_whole.laplace()

    def at_mode(group: Group) -> pd.DataFrame:
        model = EllipsoidModel.of(group, settings, prior)
        is_alike = model.priors.free == of_whole.priors.free
        peak = maximise(model.posterior.log_posterior, start) if is_alike else None
        mode = peak.position if peak and peak.converged else model.laplace().mode
        values = model.priors.values(mode)[None]
        return values_table(group, model.coefficients(values), model.exponents(values))

    return at_mode


def quick_estimate(group: Group, settings: FitSettings, prior: InformedPrior | None) -> Floats:
    """g1..g6 without draws."""
    return np.asarray(refitter(group, settings, prior)(group)[list(COEFFICIENTS)].to_numpy()[0])


def _as_tolerances(group: Group, settings: FitSettings) -> Group:
    if group.kind != "strips":
        return group
    return at_threshold(group, t50_table(group, settings.projection))


def _unless_converged(converged: bool) -> list[str]:
    return [] if converged else [_UNFINISHED.format(remedy=option("method", "bayes"))]


def _posterior(model: EllipsoidModel, draws: int, rng: np.random.Generator) -> Estimate:
    """The ellipsoid is the mean of G, which a few nearly open draws cannot pull far, as they do
    the mean of an axis. The other parameters are medians, so that S and α describe one curve.

    The mean is taken at the usual dv. Far from there, the exponent would skew the draws of G.
    """
    chains = model.sample(draws, seed=int(rng.integers(2**32)))
    parameters = model.priors.values_of_draws(chains.draws)
    medians = np.median(parameters, axis=0)
    values = model.table(np.vstack([medians, parameters]))
    usual = model.group.usual_de
    at_usual = in_units_of(usual, model.coefficients(parameters), model.exponents(parameters))
    mean = in_units_of(1 / usual, at_usual.mean(axis=0), model.exponents(medians))
    values.loc[0, list(COEFFICIENTS)] = mean
    return Estimate(model.group, for_weights(model.group, values), model, medians[6:], chains)


def _maximum_likelihood(
    model: EllipsoidModel, settings: FitSettings, rng: np.random.Generator
) -> Estimate:
    """The parameters that fit best, then those for answers drawn afresh from that fit."""
    assert model.link is not None
    start = model.laplace()
    peaks = [maximise(model.posterior.log_likelihood_at, start)]
    best = model.priors.values(peaks[0].position)
    likelihood = count_likelihood(model.group, model.link, settings)
    probabilities = likelihood.probabilities(model.de(best), best[6:])
    for _ in range(settings.bootstrap):
        counts = likelihood.simulate(probabilities, rng).astype(np.float64)
        peaks.append(
            maximise(model.with_counts(counts, settings).posterior.log_likelihood_at, start)
        )

    warnings = _unless_converged(peaks[0].converged)
    failed = sum(not peak.converged for peak in peaks[1:])
    if failed > _MOST_FAILED_DRAWS * settings.bootstrap:
        warnings.append(
            f"The search did not converge for {plural(failed, 'bootstrap draw')}, so the "
            f"intervals are rough. Use {option('method', 'bayes')}."
        )
    parameters = model.priors.values_of_draws(np.array([peak.position for peak in peaks]))
    return Estimate(model.group, model.table(parameters), model, best[6:], warnings=warnings)
