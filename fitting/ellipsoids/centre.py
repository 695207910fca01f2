"""Fitting one centre, with an interval that allows for its observers."""

import zlib
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...core.schema import DIFFERENCE
from ...core.tables import records
from ...core.types import Floats
from ..resampling import FEWEST_UNITS, Units
from . import diagnostics
from .diagnostics import Goodness, compare_links, goodness_of, goodness_of_records
from .ellipsoid import Ellipsoid, derive
from .estimation import Estimate, estimate, refitter
from .geometry import lengths
from .models.least_squares_2020 import least_squares
from .models.posterior import link_for, strip_model_for
from .models.priors import InformedPrior
from .models.strips_t50_2020 import at_threshold, t50_table
from .observations import Group
from .settings import FitSettings
from .summary import CentreSummary
from .widening import across_observers


@dataclass(frozen=True)
class Centre:
    """All that the fit of one centre needs. It may be sent to another process."""

    group: Group
    white: Floats
    place: str = ""
    """The centre's name without its subset and observer."""
    subset: str | None = None
    observer: str | None = None
    prior: InformedPrior | None = None
    observers: int | None = None
    jackknife: list[Group] = field(default_factory=list)
    """The observations without each observer in turn, where those can all be fitted."""
    panel: Units | None = None
    """Those observers."""
    by_group: str | None = None
    """Its group, where a column's groups are compared."""

    @property
    def has_too_few_observers(self) -> bool:
        """One observer is no sample, and the fit is theirs. Two say nothing of how people vary."""
        return 1 < (self.observers or 0) < FEWEST_UNITS

    def generator(self, seed: int) -> np.random.Generator:
        """By name, so that a centre's draws depend on neither the other centres nor their order."""
        return np.random.default_rng([seed, zlib.crc32(self.group.name.encode(errors="replace"))])


@dataclass(frozen=True)
class CentreFit:
    ellipsoid: Ellipsoid
    observations: pd.DataFrame
    tolerances: pd.DataFrame | None
    summary: CentreSummary
    sequential_size: float | None
    """For strips in the papers' model: K by the sequential one, over this fit's."""
    own_values: pd.DataFrame
    """The ellipsoid's ``values`` before the spread of observers was added."""


def ellipsoid_of(centre: Centre, fitted: Estimate, settings: FitSettings) -> Ellipsoid:
    group, link = centre.group, link_for(centre.group, settings)
    rates = {"false_alarm": settings.false_alarm, "lapse": settings.lapse}
    return Ellipsoid(
        group=group.name,
        method=settings.method,
        form=group.form,
        coordinates=group.space,
        centre=group.centre,
        white=centre.white,
        values=fitted.values,
        link=link.name if link else None,
        fixed_rates={name: rate for name, rate in rates.items() if isinstance(rate, float)},
    )


def fit_centre(settings: FitSettings, centre: Centre) -> CentreFit:
    group, rng = centre.group, centre.generator(settings.seed)
    fitted = estimate(group, settings, centre.prior, rng)
    ellipsoid = ellipsoid_of(centre, fitted, settings)

    goodness = goodness_of(fitted, settings)
    of_records = goodness_of_records(fitted, goodness)
    warnings = [*group.warnings, *fitted.warnings]
    warnings += diagnostics.shape_warnings(fitted.group, ellipsoid)
    warnings += diagnostics.fit_warnings(fitted.group, of_records)
    if fitted.model is not None and fitted.chains is not None:
        informed = centre.prior is not None
        warnings += diagnostics.convergence_warnings(ellipsoid.parameters, fitted.chains)
        warnings += diagnostics.prior_warnings(fitted.model, fitted.chains, informed)
    if centre.prior is not None and settings.pool is None:
        warnings += diagnostics.conflict_warnings(group, settings, centre.prior, rng)
    own_values = fitted.values[:1] if centre.has_too_few_observers else fitted.values
    values, over = own_values, ["pairs"] if len(own_values) > 2 else []
    if centre.panel is not None and over:
        left_out = pd.concat(map(refitter(group, settings, centre.prior), centre.jackknife))
        values = across_observers(group, values, centre.panel, left_out, rng)
        over.append("observers")
    if values is not fitted.values:
        ellipsoid = replace(ellipsoid, values=values)

    summary: CentreSummary = {
        "group": group.name,
        "place": centre.place,
        "subset": centre.subset,
        "observer": centre.observer,
        "by_group": centre.by_group,
        "form": group.form,
        "coordinates": group.space,
        "centre": None if group.centre is None else group.centre.tolist(),
        "observations": len(fitted.group.observed),
        "copies": group.copies,
        "observers": centre.observers,
        "generalises_over": over,
        "repeats": None,
        "link": ellipsoid.link,
        "strip_model": strip_model_for(group, settings),
        "prior": _prior_in_words(centre, settings),
        "exponent_fitted": group.exponent is None,
        "goodness_of_fit": goodness.overall,
        "overdispersed": of_records.overdispersed,
        "parameters": ellipsoid.described(),
        "warnings": warnings,
    }
    tolerances = t50_table(group, settings.projection) if group.kind == "strips" else None
    if fitted.chains is not None:
        summary["divergences"] = int(fitted.chains.diverging.sum())
    if settings.method == "t50" and tolerances is not None:
        summary["limits"] = {end: _limit(group, tolerances, end) for end in ("lower", "upper")}
    if settings.compare_links:
        summary["links"] = compare_links(group, settings, centre.prior, rng)
    if settings.convert:
        other = ellipsoid.converted("xyy" if group.space == "lab" else "lab")
        summary["converted"] = {
            "coordinates": other.coordinates,
            "centre": other.require_centre().tolist(),
            "white": other.white.tolist(),
            "parameters": other.described(),
        }
    observations = _observations(fitted, replace(goodness, p_values=of_records.p_values))
    sequential_size = None
    if fitted.sequential is not None:
        sizes = derive(np.array([fitted.g, fitted.sequential.g]), group.form, None)["K"]
        sequential_size = sizes[1] / sizes[0]
    return CentreFit(ellipsoid, observations, tolerances, summary, sequential_size, own_values)


def _prior_in_words(centre: Centre, settings: FitSettings) -> str | None:
    if settings.method != "bayes":
        return None
    if centre.prior is not None:
        return centre.prior.source
    return "papers" if settings.prior == "papers" else "weak"


def _limit(group: Group, tolerances: pd.DataFrame, column: str) -> dict[str, float | None]:
    g = least_squares(at_threshold(group, tolerances, column)).g
    quantities = derive(g[None], group.form, None, group.space)
    return records(quantities.drop(columns="tilt", errors="ignore"))[0]


def _observations(fitted: Estimate, goodness: Goodness) -> pd.DataFrame:
    group = fitted.group
    return pd.DataFrame(
        {
            "label": group.labels,
            "unit": np.repeat(np.arange(len(group.units)), np.diff(group.starts)),
            **dict(zip(DIFFERENCE, group.steps.T, strict=True)),
            "observed": group.observed,
            "n": group.n,
            "expected": goodness.expected,
            "de": lengths(fitted.g, group.steps),
            "p_value": goodness.p_values,
            "unexplained": goodness.unexplained,
        }
    )
