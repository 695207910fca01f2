"""Fitting one centre, with an interval that allows for its observers."""

import zlib
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import stats

from ...core.schema import BY_OBSERVER, DIFFERENCE
from ...core.statistics import jackknife_deviations
from ...core.tables import judgements_by_observer, records
from ...core.types import Floats
from ..resampling import LEVEL
from . import diagnostics
from .diagnostics import Goodness, compare_links, goodness_of, goodness_of_records
from .ellipsoid import Ellipsoid, derive
from .estimation import Estimate, estimate, quick_estimate
from .geometry import COEFFICIENTS, lengths
from .models.basis import basis_of, from_log_factors, log_factors
from .models.least_squares_2020 import least_squares
from .models.posterior import link_for, strip_model_for
from .models.priors import InformedPrior
from .models.strips_t50_2020 import at_threshold, t50_table
from .observations import Group
from .settings import FitSettings
from .summary import CentreSummary

# --- Tables that several observers judged: each one's rows, and an interval that allows for them.

_UNNAMED = "(unnamed)"
# A larger panel is left out in this many parts, which tell its spread as well.
_MOST_PARTS = 30
# The sd of the log radius between observers: one in three is then off by a factor of 1.5 or more.
_WIDEST_SPREAD = 0.4


def _mean_judgements(rows: pd.DataFrame) -> pd.DataFrame | None:
    """For pairs that were averaged on reading: each observer's mean dv, in a column of its own."""
    if BY_OBSERVER not in rows or rows[BY_OBSERVER].isna().any():
        return None
    judged = judgements_by_observer(rows).dropna()
    return judged.pivot_table("dv", "row", "observer", sort=False).reindex(range(len(rows)))


def _observer_of_each_row(rows: pd.DataFrame) -> "pd.Series[str] | None":
    if "observer" not in rows or rows["observer"].isna().all():
        return None
    return rows["observer"].astype("str").fillna(_UNNAMED)


def observers_of(rows: pd.DataFrame) -> list[str]:
    if (names := _observer_of_each_row(rows)) is not None:
        return sorted(set(names))
    means = _mean_judgements(rows)
    return [] if means is None else sorted(means.columns)


def rows_by_panels(rows: pd.DataFrame, panels: list[list[str]]) -> list[pd.DataFrame]:
    """For each panel, the table as it would be if only those observers had judged."""
    if (names := _observer_of_each_row(rows)) is not None:
        return [rows[names.isin(panel)] for panel in panels]
    means = _mean_judgements(rows)
    assert means is not None
    # Relative to the whole panel's mean, so that a correction of the pair's dv is kept.
    whole = means.mean(axis=1)
    correction = (rows["dv"].to_numpy() / whole).where(whole > 0, 1.0)
    tables = [rows.assign(dv=(means[p].mean(axis=1) * correction).to_numpy()) for p in panels]
    return [table[table["dv"].notna()] for table in tables]


def jackknife_panels(observers: list[str]) -> list[list[str]]:
    """The panel without each observer in turn."""
    parts = min(len(observers), _MOST_PARTS)
    return [[o for k, o in enumerate(observers) if k % parts != part] for part in range(parts)]


def _enlargement(panels: int, spread: float) -> float:
    """Student's t over the normal quantile, where the observers' log radii have this sd.

    For two observers t is 12.7, which allows for far wider spreads than people have. So fewer than
    four are enlarged beyond the t of four only as far as the widest plausible spread.
    """
    level = (1 + LEVEL) / 2
    student, of_four = stats.t.ppf(level, [panels - 1, 3]) / stats.norm.ppf(level)
    return float(min(student, max(of_four, _WIDEST_SPREAD / max(spread, 1e-9))))


def widened(
    group: Group, g: Floats, draws: Floats, jackknife: Floats, rng: np.random.Generator
) -> Floats:
    """Add to the draws whatever more spread the jackknife over observers shows.

    ``jackknife`` has g1..g6 of each panel. Its covariance is enlarged so that a normal interval
    is as wide as Student's, for a few observers say little about how others would judge.
    """
    basis, panels = basis_of(g, group), len(jackknife)
    numbers = log_factors(draws, basis, group.form)
    deviations = jackknife_deviations(log_factors(jackknife, basis, group.form))
    between = deviations.T @ deviations
    between *= _enlargement(panels, np.sqrt(panels * between[0, 0])) ** 2

    excess, directions = np.linalg.eigh(between - np.cov(numbers.T))
    root = directions * np.sqrt(np.maximum(excess, 0)) @ directions.T
    return from_log_factors(numbers + rng.normal(size=numbers.shape) @ root, basis, group.form)


# --- Fitting one centre, by whichever method, and checking the fit.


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
    if centre.jackknife and len(ellipsoid.draws) > 1:
        ellipsoid = _across_observers(ellipsoid, centre, settings, rng)

    summary: CentreSummary = {
        "group": group.name,
        "place": centre.place,
        "subset": centre.subset,
        "observer": centre.observer,
        "form": group.form,
        "coordinates": group.space,
        "centre": None if group.centre is None else group.centre.tolist(),
        "observations": len(fitted.group.observed),
        "copies": group.copies,
        "observers": centre.observers,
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
    return CentreFit(ellipsoid, observations, tolerances, summary, sequential_size)


def _across_observers(
    ellipsoid: Ellipsoid, centre: Centre, settings: FitSettings, rng: np.random.Generator
) -> Ellipsoid:
    jackknife = np.array([quick_estimate(g, settings, centre.prior) for g in centre.jackknife])
    draws = ellipsoid.coefficients[1:]
    values = ellipsoid.values.copy()
    values.loc[1:, list(COEFFICIENTS)] = widened(centre.group, ellipsoid.g, draws, jackknife, rng)
    return replace(ellipsoid, values=values)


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
