"""Informative priors: the user's own, and partial pooling of the centres."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
from scipy import special

from ...colorimetry.conditions import Viewing
from ...colorimetry.formula import Formula
from ...core.errors import InputError
from ...core.naming import option
from ...core.parallel import run_many
from ...core.types import Floats, Progress
from ...core.wording import listed
from .centre import Centre
from .contrasts import earlier_at, formula_ellipsoid
from .ellipsoid import Ellipsoid
from .estimation import estimate, quick_estimate
from .geometry import COEFFICIENTS, FREE, Form, lengths
from .models.basis import DIAGONAL, basis_of, log_factors
from .models.priors import DEFAULT_SPREAD, InformedPrior, spread_covariance
from .settings import FitSettings, all_coefficients
from .summary import Pool

# --- The user's own prior at each centre: from coefficients, a formula or an earlier fit.

# Fewer draws than this cannot give a covariance of six numbers.
_FEWEST_DRAWS = 50


def with_own_priors(
    centres: list[Centre],
    settings: FitSettings,
    earlier: Mapping[str, Ellipsoid] | None,
    viewing: Viewing,
) -> tuple[list[Centre], list[str]]:
    """The centres with their priors, and a warning of any that the earlier fit has not."""
    if settings.method != "bayes" or settings.prior in ("weak", "papers"):
        return centres, []
    centres = [replace(each, prior=_prior(each, settings, earlier, viewing)) for each in centres]
    unmatched = [each.group.name for each in centres if each.prior is None]
    if not unmatched:
        return centres, []
    return centres, [
        f"The earlier fit has no centre named {listed(unmatched)}, nor one at that place, so the "
        "prior there is the weak one."
    ]


def _prior(
    centre: Centre, settings: FitSettings, earlier: Mapping[str, Ellipsoid] | None, viewing: Viewing
) -> InformedPrior | None:
    group, stated = centre.group, settings.prior
    spread = settings.prior_spread or DEFAULT_SPREAD
    place = (group.name, group.centre, group.space, centre.white)
    if isinstance(stated, Formula):
        g = formula_ellipsoid(stated, *place, viewing).g
        return InformedPrior.about(f"{stated.name} with a spread of {spread:g}", g, spread, group)
    if isinstance(stated, tuple):
        if len(stated) == len(FREE["2d"]) and group.form != "2d":
            raise InputError(
                f"Three coefficients are the prior of an ellipse. Give {option('prior')} g1 to g4 "
                f"or g1 to g6, or use {option('form', '2d')}."
            )
        source = f"the given coefficients with a spread of {spread:g}"
        return InformedPrior.about(source, all_coefficients(stated), spread, group)

    if not earlier:
        raise InputError(f"Give {option('prior')} the earlier fit itself, not the word 'earlier'.")
    before = earlier_at(earlier, *place)
    if before is None:
        return None
    before = before.converted(group.space)
    if before.form != group.form and before.form in ("2d", "1d"):
        raise InputError(
            f"The earlier fit of '{before.group}' has too few axes to be the prior of "
            f"'{group.name}'. Fit both in one {option('form')}."
        )
    source = f"the earlier fit of {before.group}"
    # Draws of a simpler form say nothing of how far its zeros may be from the truth.
    lacks_coefficients = len(FREE[before.form]) < len(FREE[group.form])
    if len(before.draws) < _FEWEST_DRAWS:
        return InformedPrior.about(f"{source} with a spread of {spread:g}", before.g, spread, group)
    if settings.prior_spread or lacks_coefficients:
        source += f" with a further spread of {spread:g}"
    else:
        spread = 0.0
    return InformedPrior.of_draws(source, before.g, before.coefficients[1:], spread, group)


# --- Partial pooling: centres with few data borrow from a formula, and from the other centres.
#
# Each centre's ``log_factors`` u, in the basis of the formula's ellipsoid there, are taken to be
#
#     u ~ Normal(μ, τ_size²·ssᵀ + τ_shape²·D)
#
# where s is a change of size, and D spreads the radius alike in every direction. μ, a common size
# and lightness weight, and the two spreads τ are unknown, and belong to one subset.
#
# This is one step of expectation propagation. Each centre is first sampled under a broad prior, and
# what its data add to that is taken for normal. μ is then integrated exactly, and τ on a grid. The
# prior of each centre is what all the *other* centres predict for it, so its data are used once.

# Of the first pass: twice the spread that the best formulas leave in published data.
_BROAD_SPREAD = 0.5
_FIRST_PASS_DRAWS = 500
# Normal priors of the common log size, about a rough estimate, and of the log lightness weight.
_SIZE_SD, _LIGHTNESS_SD = 1.0, 0.35
# Each τ has a half-normal prior of this scale, on this grid.
_SPREAD_SCALE = 0.3
_SPREADS = np.geomspace(0.02, 1, 14)


@dataclass(frozen=True)
class _Evidence:
    """A centre's likelihood as exp(−uᵀ·precision·u/2 + shift·u)."""

    precision: Floats
    shift: Floats


def pooled(
    centres: list[Centre],
    formula: Formula,
    settings: FitSettings,
    viewing: Viewing,
    repeats: Mapping[str, str],
    jobs: int | None,
    progress: Progress | None,
) -> tuple[list[Centre], list[Pool]]:
    """Give each centre its prior. One that ``repeats`` another adds no evidence."""
    form = centres[0].group.form
    if any(each.group.form != form for each in centres):
        raise InputError(f"Centres can be pooled only in one {option('form')}. Choose one.")
    first_pass = partial(_evidence, settings.model_copy(update={"draws": _FIRST_PASS_DRAWS}))
    with_priors, pools = {}, []
    for subset in dict.fromkeys(each.subset for each in centres):
        members = [each for each in centres if each.subset == subset]
        bases, scale = _formula_bases(members, formula, settings, viewing)
        broad = spread_covariance(form, _BROAD_SPREAD)
        independent = [
            replace(each, prior=InformedPrior("", bases[name], np.zeros(len(broad)), broad))
            for each in members
            if repeats.get(name := each.group.name) not in bases
        ]
        evidence = run_many(first_pass, independent, "Pooling", jobs, progress, "processes")
        names = [each.group.name for each in independent]
        hierarchy = _Hierarchy(form, evidence)
        for each in members:
            name = each.group.name
            own = names.index(name if name in names else repeats[name])
            mean, covariance = hierarchy.prediction(without=own)
            prior = InformedPrior(f"pooled about {formula.name}", bases[name], mean, covariance)
            with_priors[name] = replace(each, prior=prior)

        log_factor, size_spread, shape_spread = hierarchy.estimates()
        pool: Pool = {
            "subset": subset,
            "formula": formula.name,
            "centres": len(names),
            "size_ratio": float(np.exp(-log_factor) / scale),
            "size_spread": size_spread,
            "shape_spread": shape_spread,
        }
        pools.append(pool)
    return [with_priors[each.group.name] for each in centres], pools


def _formula_bases(
    centres: list[Centre], formula: Formula, settings: FitSettings, viewing: Viewing
) -> tuple[dict[str, Floats], float]:
    """The formula's ellipsoid at each centre, roughly on the subset's own scale, and that scale."""
    bases, scales = {}, []
    for each in centres:
        group = each.group
        g = formula_ellipsoid(formula, group.name, group.centre, group.space, each.white, viewing).g
        bases[group.name] = basis_of(g, group)
        own = quick_estimate(group, settings, None)
        scales.append(lengths(own, group.steps).sum() / lengths(g, group.steps).sum())
    scale = float(np.median(scales))
    return {name: scale * basis for name, basis in bases.items()}, scale


def _evidence(settings: FitSettings, centre: Centre) -> _Evidence:
    assert centre.prior is not None
    group, prior = centre.group, centre.prior
    values = estimate(group, settings, prior, centre.generator(settings.seed)).values
    numbers = log_factors(values[list(COEFFICIENTS)].to_numpy()[1:], prior.basis, group.form)
    prior_precision = np.linalg.inv(prior.covariance)
    gained, directions = np.linalg.eigh(
        np.linalg.inv(np.atleast_2d(np.cov(numbers.T))) - prior_precision
    )
    # Where the data say nothing, Monte Carlo error can make the gain negative.
    precision = directions * np.maximum(gained, 0) @ directions.T
    return _Evidence(precision, (precision + prior_precision) @ numbers.mean(axis=0))


class _Hierarchy:
    """The model of one subset. Its arrays run over the grid of τ, and then over the centres."""

    def __init__(self, form: Form, evidence: list[_Evidence]) -> None:
        free = np.array(FREE[form])
        self._size = size = np.where(free < DIAGONAL, 1.0, 0.0)
        lightness = np.where(free == 2, 1.0, 0.0)
        # μ = loadings·z, where z is a unit normal.
        self._loadings = np.column_stack([_SIZE_SD * size, _LIGHTNESS_SD * lightness])
        self._spreads = np.array(list(product(_SPREADS, repeat=2)))
        self._covariances = np.array(
            [
                of_size**2 * np.outer(size, size) + spread_covariance(form, of_shape)
                for of_size, of_shape in self._spreads
            ]
        )
        # The grid is even in log τ, so each point stands for a width in proportion to τ.
        half_normal = -((self._spreads / _SPREAD_SCALE) ** 2) / 2
        self._log_prior = (half_normal + np.log(self._spreads)).sum(axis=1)

        # With u integrated out, each centre's likelihood is again normal, in z.
        precisions = np.array([each.precision for each in evidence])
        shifts = np.array([each.shift for each in evidence])[:, :, None]
        covariances = self._covariances[:, None]
        damping = np.linalg.inv(np.eye(len(free)) + precisions @ covariances)
        self._precisions = self._loadings.T @ damping @ precisions @ self._loadings
        self._shifts = (self._loadings.T @ damping @ shifts)[..., 0]
        exponents = (shifts.swapaxes(1, 2) @ covariances @ damping @ shifts)[..., 0, 0]
        self._log_constants = (np.linalg.slogdet(damping)[1] + exponents) / 2

    def _posterior(self, without: int | None) -> tuple[Floats, Floats, Floats]:
        """The probability of each point of the grid, and there the mean and covariance of μ."""
        used = np.arange(self._shifts.shape[1]) != without
        covariance = np.linalg.inv(np.eye(2) + self._precisions[:, used].sum(axis=1))
        shift = self._shifts[:, used].sum(axis=1)
        mean = np.einsum("gij,gj->gi", covariance, shift)
        log_evidence = self._log_constants[:, used].sum(axis=1)
        log_evidence += (np.linalg.slogdet(covariance)[1] + (mean * shift).sum(axis=1)) / 2
        loadings = self._loadings
        probabilities = special.softmax(self._log_prior + log_evidence)
        return probabilities, mean @ loadings.T, loadings @ covariance @ loadings.T

    def prediction(self, without: int) -> tuple[Floats, Floats]:
        """The mean and covariance of one centre's u, given the others."""
        probabilities, means, covariances = self._posterior(without)
        mean = probabilities @ means
        between = np.einsum("gi,gj->gij", means - mean, means - mean)
        return mean, np.tensordot(probabilities, self._covariances + covariances + between, 1)

    def estimates(self) -> tuple[float, float, float]:
        """The posterior means of the common log factor, of τ_size and of τ_shape."""
        probabilities, means, _ = self._posterior(None)
        size_spread, shape_spread = probabilities @ self._spreads
        log_factor = probabilities @ means @ self._size / self._size.sum()
        return float(log_factor), float(size_spread), float(shape_spread)
