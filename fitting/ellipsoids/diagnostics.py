"""Checks of a fit: goodness of fit, warnings, and the choice of psychometric curve."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from ...colorimetry.metrics import stress
from ...core.naming import option
from ...core.types import Floats, Mask
from ...core.wording import listed, plural, sentence_list
from ..inference.priors import Beta, Chi, Fixed, LogNormal, Normal
from ..inference.psychometric import LINKS
from ..inference.sampling import MOST_DIVERGENT_SHARE, Chains, leave_one_out
from .ellipsoid import Ellipsoid
from .estimation import Estimate
from .geometry import FREE, axis_scales, in_units_of, lengths, principal_axes, transformed
from .models.basis import FACTOR_NAMES, log_factors
from .models.least_squares_2020 import least_squares, standardised_errors
from .models.posterior import EllipsoidModel, count_likelihood
from .models.priors import InformedPrior
from .models.visual_differences import with_noise_weights
from .observations import Group
from .settings import FitSettings
from .summary import GoodnessOfFit, LinkScore

# --- How well a fit explains its observations, as a whole and row by row.

FROM_THE_PRIOR = "the prior shapes the result"
"""The words by which a methods section knows that warning."""
# The chance that any row of a correct centre is called unexplained.
_FALSE_CALLS = 0.05
# Counts are called overdispersed where χ² has less than this chance, and exceeds its degrees of
# freedom by so much that the intervals would be 14% too narrow.
_DISPERSION_LEVEL, _MOST_DISPERSION = 0.01, 1.3
# A count is in Pearson's χ² where its variance is at least this. Smaller ones are far from normal.
_LEAST_VARIANCE = {"strips": 1.0, "pass-fail": 0.5}
# Single trials are put into this many classes of ΔE, as in the Hosmer-Lemeshow test.
_CLASSES = 10
_FEWEST_DEGREES_OF_FREEDOM = 3


@dataclass(frozen=True)
class Goodness:
    overall: GoodnessOfFit
    expected: Floats
    """Each row's count or dv, by the fit."""
    p_values: Floats
    """Each row's two-sided tail."""

    @property
    def unexplained(self) -> Mask:
        return np.asarray(self.p_values * len(self.p_values) < _FALSE_CALLS)

    @property
    def overdispersed(self) -> bool:
        p_value, dispersion = self.overall["p_value"], self.overall["dispersion"]
        if p_value is None or dispersion is None:
            return False
        return p_value < _DISPERSION_LEVEL and dispersion > _MOST_DISPERSION


def goodness_of(estimate: Estimate, settings: FitSettings) -> Goodness:
    group, model = estimate.group, estimate.model
    if model is None or model.link is None:
        return _of_visual_differences(group, lengths(estimate.g, group.steps) ** estimate.exponent)
    return _of_counts(group, estimate.probabilities(settings), len(model.priors.free))


def goodness_of_records(estimate: Estimate, goodness: Goodness) -> Goodness:
    """What the records are judged by: the sequential model, where it fits the strips better."""
    if estimate.sequential is None:
        return goodness
    group = estimate.group
    return _of_counts(group, estimate.sequential.probabilities, len(FREE[group.form]) + 1)


def _of_counts(group: Group, shares: Floats, fitted: int) -> Goodness:
    counts, expected = group.observed, group.n * shares
    at_most = stats.binom.cdf(counts, group.n, shares)
    at_least = stats.binom.sf(counts - 1, group.n, shares)
    p_values = np.minimum(2 * np.minimum(at_most, at_least), 1)

    if group.kind == "strips":
        variance, fitted = expected, fitted + len(group.units)
    else:
        variance = expected * (1 - shares)
    used = (variance >= _LEAST_VARIANCE[group.kind]) & (group.n > 1)
    residuals, variances = (counts - expected)[used], variance[used]
    degrees_of_freedom = int(used.sum()) - fitted
    if degrees_of_freedom <= 0 and group.kind == "pass-fail":
        classes = np.array_split(np.argsort(shares, kind="stable"), _CLASSES)
        classes = [rows for rows in classes if variance[rows].sum() >= _LEAST_VARIANCE[group.kind]]
        residuals = np.array([(counts - expected)[rows].sum() for rows in classes])
        variances = np.array([variance[rows].sum() for rows in classes])
        degrees_of_freedom = len(classes) - 2

    overall = _nothing_tested(max(degrees_of_freedom, 0))
    if degrees_of_freedom > 0:
        chi_squared = float((residuals**2 / variances).sum())
        overall["chi_squared"], overall["dispersion"] = (
            chi_squared,
            chi_squared / degrees_of_freedom,
        )
        overall["p_value"] = float(stats.chi2.sf(chi_squared, degrees_of_freedom))
    return Goodness(overall, expected, p_values)


def _of_visual_differences(group: Group, expected: Floats) -> Goodness:
    degrees_of_freedom = max(len(group.observed) - group.unknowns, 0)
    overall = _nothing_tested(degrees_of_freedom)
    if degrees_of_freedom > 0:
        overall["stress"] = stress(expected, group.observed, group.n)
        overall["rms_residual"] = float(
            np.sqrt(group.n @ (group.observed - expected) ** 2 / degrees_of_freedom)
        )
    return Goodness(overall, expected, _studentised_tails(group, degrees_of_freedom))


def _studentised_tails(group: Group, degrees_of_freedom: int) -> Floats:
    """Each row's residual of least squares, against the scatter of the other rows."""
    if degrees_of_freedom < _FEWEST_DEGREES_OF_FREEDOM:
        return np.ones(len(group.observed))
    weighted = with_noise_weights(group)
    errors = standardised_errors(weighted, least_squares(weighted))
    usual = np.mean(errors**2)
    if usual < 1e-12 * group.usual_de**2:
        return np.ones(len(errors))
    of_others = np.maximum(degrees_of_freedom * usual - errors**2, 1e-9 * usual) / (
        degrees_of_freedom - 1
    )
    return np.asarray(2 * stats.t.sf(np.abs(errors) / np.sqrt(of_others), degrees_of_freedom - 1))


def _nothing_tested(degrees_of_freedom: int) -> GoodnessOfFit:
    return {
        "degrees_of_freedom": degrees_of_freedom,
        "chi_squared": None,
        "p_value": None,
        "dispersion": None,
        "stress": None,
        "rms_residual": None,
    }


# --- Warnings, in plain words, about a fit that should not be taken at its word.

# The limits that Vehtari et al. (2021) recommend.
WORST_RHAT, LEAST_ESS = 1.01, 400
# A posterior that is cut off at its peak has its mean 1.3 sd from the bound. At 2.2 sd, about 3% of
# a normal one is cut off.
_NEAR_BOUND = 2.2
# Data that leave more than this share of a prior's sd have supplied less than 85% of the precision.
_MOST_OF_PRIOR = 0.4
_FAR_IN_PRIOR = 3
# Under a flat prior: an axis whose interval then spans a factor of more than three.
_LOOSEST_LOG_SD = 0.3
# In units of the usual step.
_OPEN_AXIS = 20
# The curve then rises from 5% to 95% within 6% of the threshold, between any two real steps.
_SEPARATED_SLOPE = 100
# Lightness steps of less than this share of the chromatic ones add little to ΔE.
_NEGLIGIBLE_LIGHTNESS = 0.2
# Strict, for a normal approximation understates the spread of small centres.
_CONFLICT_LEVEL, _CONFLICT_DRAWS = 0.001, 500


def convergence_warnings(parameters: pd.DataFrame, chains: Chains) -> list[str]:
    rhat, ess = parameters["rhat"].max(), parameters["ess"].min()
    causes = []
    if rhat > WORST_RHAT:
        causes.append(f"R-hat is {rhat:.3f}")
    if ess < LEAST_ESS:
        causes.append(f"there are only {ess:.0f} effective draws")
    if chains.diverging.mean() > MOST_DIVERGENT_SHARE:
        causes.append(f"{plural(int(chains.diverging.sum()), 'draw')} diverged")
    if not causes:
        return []
    return [
        f"The chains have not converged well: {', and '.join(causes)}. Before you quote the "
        f"intervals, raise {option('draws')}, fit fewer coefficients, or add data."
    ]


def prior_warnings(model: EllipsoidModel, chains: Chains, informed: bool) -> list[str]:
    """An ``informed`` prior is meant to shape the ellipsoid, so that is not remarked on."""
    priors = model.priors
    values = dict(zip(priors.names, priors.values_of_draws(chains.draws).T, strict=True))
    pressed, vague = [], []
    for name, u in zip(priors.free, chains.draws.T, strict=True):
        prior = priors.priors[name]
        if name in ("sigma", "proportional", "exponent") or (informed and name in FACTOR_NAMES):
            continue
        if isinstance(prior, Beta):
            # A rate of zero is no surprise.
            ends = [prior.high] if name in ("false_alarm", "lapse") else [prior.low, prior.high]
            draws = values[name]
            if any(abs(draws.mean() - end) < _NEAR_BOUND * draws.std() for end in ends):
                pressed.append(name)
        elif not isinstance(prior, Fixed) and _leans_on(prior, u.mean(), u.std()):
            vague.append("the ellipsoid" if name in FACTOR_NAMES else "the slope")

    warnings = []
    if pressed:
        warnings.append(
            f"The posterior reaches the prior's bound for {', '.join(pressed)}, so the bound "
            f"and not the data sets the result. Use {option('prior', 'weak')}, or check any "
            "fitted rate."
        )
    if vague:
        warnings.append(
            f"The data hardly determine {' or '.join(dict.fromkeys(vague))}, so {FROM_THE_PRIOR}. "
            "Add pairs near the threshold, in more directions."
        )
    return warnings


def _leans_on(prior: Normal | LogNormal | Chi, mean: float, sd: float) -> bool:
    if isinstance(prior, Chi):
        return sd > _LOOSEST_LOG_SD
    if isinstance(prior, Normal):
        mode, below, above = prior.mean, prior.sd, prior.sd
    else:
        mode, below, above = np.log(prior.typical), prior.log_sd_below or prior.log_sd, prior.log_sd
    within = -_FAR_IN_PRIOR * below < mean - mode < _FAR_IN_PRIOR * above
    return sd > _MOST_OF_PRIOR * below or not within


def conflict_warnings(
    group: Group, settings: FitSettings, prior: InformedPrior, rng: np.random.Generator
) -> list[str]:
    """Compare the user's prior with what the data say without it."""
    alone = EllipsoidModel.of(group, settings)
    approximation = alone.laplace()
    u = approximation.positions(rng.normal(size=(_CONFLICT_DRAWS, len(approximation.mode))))
    g = alone.coefficients(alone.priors.values_of_draws(u))
    numbers = log_factors(g, prior.basis, group.form)
    gap = numbers.mean(axis=0) - prior.mean
    distance = gap @ np.linalg.solve(np.cov(numbers.T) + prior.covariance, gap)
    if stats.chi2.sf(distance, len(gap)) >= _CONFLICT_LEVEL:
        return []
    return [
        f"The data conflict with the prior, {prior.source}, so the result is a compromise that "
        f"suits neither. Check that both are on one scale, or widen {option('prior_spread')}."
    ]


def fit_warnings(group: Group, goodness: Goodness) -> list[str]:
    warnings = []
    if goodness.overdispersed and (dispersion := goodness.overall["dispersion"]):
        warnings.append(
            f"The counts are overdispersed: they vary {dispersion:.1f} times as much as the model "
            f"allows, so the intervals may be {np.sqrt(dispersion):.1f} times too narrow. "
            f"Observers may differ, the samples may be off target, or another {option('link')} "
            "may fit."
        )
    worst_first = np.argsort(goodness.p_values)[: int(goodness.unexplained.sum())]
    if labels := [group.labels[row] for row in worst_first]:
        named = listed([f"({label})" if "," in label else label for label in labels])
        warnings.append(f"The fit cannot explain {named}. Check the records.")
    return warnings


def shape_warnings(group: Group, ellipsoid: Ellipsoid) -> list[str]:
    warnings = []
    unbounded = ellipsoid.intervals.index[np.isinf(ellipsoid.intervals["high"])].tolist()
    if _is_open(group, ellipsoid):
        warnings.append(
            "The ellipsoid is open: its major axis reaches far beyond every step that was judged, "
            "so its length and the size K mean nothing. Add steps along it, or try "
            f"{option('form', 'four')}."
        )
    elif unbounded:
        warnings.append(
            f"The data set no upper bound on {sentence_list(unbounded)}. Add steps along the major "
            "axis."
        )

    vectors, coefficients = len(group.observed), group.unknowns
    if not group.has_counts and vectors - coefficients < _FEWEST_DEGREES_OF_FREEDOM:
        has_intervals = vectors > coefficients or ellipsoid.method == "bayes"
        warnings.append(
            f"{vectors} vectors are few for {coefficients} coefficients, so the "
            f"intervals {'are very wide' if has_intervals else 'cannot be given'}."
        )
    slope = ellipsoid.values.iloc[0].get("alpha", 0)
    if ellipsoid.method == "mle" and slope > _SEPARATED_SLOPE:
        warnings.append(
            "The answers are separated perfectly, so the likelihood has no peak and the intervals "
            f"are too narrow. Use {option('method', 'bayes')}, or add pairs near the threshold."
        )
    if group.form == "2d" and group.space == "lab":
        lightness = np.sqrt(np.mean(group.steps[:, 2] ** 2))
        if lightness > _NEGLIGIBLE_LIGHTNESS * axis_scales(group.steps)[:2].max():
            warnings.append("The steps differ in lightness too, which an ellipse ignores.")
    return warnings


def _is_open(group: Group, ellipsoid: Ellipsoid) -> bool:
    if group.form == "1d":
        return False
    at_usual = in_units_of(group.usual_de, ellipsoid.g, ellipsoid.exponent)
    in_usual_steps = transformed(at_usual, np.diag(axis_scales(group.steps)))
    major = principal_axes(in_usual_steps, 2 if group.form == "2d" else 3)[0][0]
    return bool(major > _OPEN_AXIS)


# --- Which psychometric curve predicts best, leaving out one pair, or one strip, at a time.

# Pareto smoothing needs about this many draws to judge a tail shape of 0.7.
_DRAWS = 2000


def compare_links(
    group: Group, settings: FitSettings, prior: InformedPrior | None, rng: np.random.Generator
) -> list[LinkScore]:
    """The best link comes first."""
    densities, unreliable = {}, {}
    for name, link in LINKS.items():
        if group.kind == "strips" and link.log_density is None:
            continue
        model = EllipsoidModel.of(group, settings.model_copy(update={"link": name}), prior)
        u = model.sample(settings.draws, seed=int(rng.integers(2**32))).draws
        likelihood = count_likelihood(group, link, settings)
        probabilities = [
            likelihood.probabilities(model.de(values), values[6:])
            for values in model.priors.values_of_draws(u[:: math.ceil(len(u) / _DRAWS)])
        ]
        log_likelihoods = likelihood.unit_log_likelihoods(np.array(probabilities))
        densities[name], unreliable[name] = leave_one_out(log_likelihoods)

    ranked = sorted(densities, key=lambda name: -densities[name].sum())
    scores: list[LinkScore] = []
    for name in ranked:
        gaps = densities[name] - densities[ranked[0]]
        scores.append(
            {
                "link": name,
                "elpd": float(densities[name].sum()),
                "difference": float(gaps.sum()),
                "difference_se": float(np.sqrt(len(gaps)) * gaps.std()),
                "unreliable": unreliable[name],
            }
        )
    return scores
