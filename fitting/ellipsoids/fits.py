"""Fitting every centre of a table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
import pandas as pd

from ...audit import Settings
from ...audit.settings import resolve
from ...core.errors import InputError
from ...core.jit import compile_notice
from ...core.naming import option
from ...core.parallel import no_progress, run_many
from ...core.plotting import Plottable, as_html
from ...core.settings import from_keywords, keywords_from, over_options
from ...core.tables import provenance_of, records, stamped, with_earlier, without_attrs
from ...core.types import Json, Progress
from ...core.version import summary_stamp
from ...core.wording import did_you_mean, listed, plural
from ...loaders.sources import checked
from .. import cleaning
from ..conditions import Groups
from ..resampling import FEWEST_UNITS
from ..weights import weights_of
from .between_groups import BetweenGroups
from .centre import Centre, CentreFit, fit_centre
from .contrasts import comparisons_of, exponent_warnings
from .ellipsoid import Ellipsoid
from .estimation import quick_estimate, widens_for_model_error
from .groups import (
    POSITION,
    WEIGHT,
    WITH_DV,
    can_be_audited,
    scales_warning,
    screened_centres,
    split,
)
from .panel import Panel
from .planning import assumed_conditions, ignored_options, plan_of, repeated_centres, require_suited
from .pooling import pooled, with_own_priors
from .sections import ellipses_table
from .settings import FitSettings
from .storage import draws_table, published_ellipsoids
from .summary import Contrast, FitSummary, Pool, Skipped

# --- What a fit says about its table as a whole: warnings, and notes on what was done.


def table_warnings(
    centres: list[Centre], skipped: list[Skipped], repeats: Mapping[str, str]
) -> list[str]:
    warnings = [
        f"The centre '{name}' repeats '{first}' row for row. Both are fitted; count them once."
        for name, first in repeats.items()
    ]
    # Where every pair was an error, the notice of errors has said so.
    names = [f"{e['group']} ({plural(e['rows'], 'pair')})" for e in skipped if e["rows"]]
    if names:
        warnings.append(
            f"No ellipsoid is fitted at {listed(names)}: too few directions or answers."
        )
    if copies := sum(each.group.copies for each in centres):
        measurements = sum(len(each.group.observed) for each in centres)
        warnings.append(
            f"The {copies + measurements:,} rows hold {plural(measurements, 'measurement')}: "
            "the rest are exact, reversed or mirrored copies. Each counts once."
        )
    return warnings + _observer_warnings(centres)


def _observer_warnings(centres: list[Centre]) -> list[str]:
    each_alone = f"{option('by_observer', True)} gives a fit for each."
    warnings = []
    if counts := sorted({each.observers or 0 for each in centres if each.panel}):
        number = f"{counts[0]}" if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
        warnings.append(
            f"The judgements of {number} observers are pooled, and the intervals are widened by "
            f"the spread between them. {each_alone}"
        )
    if names := [each.group.name for each in centres if each.has_too_few_observers]:
        where = f" at {listed(names)}" if len(names) < len(centres) else ""
        warnings.append(
            f"Two observers are pooled{where}. They are too few to show how observers vary, so "
            f"there are no intervals. {each_alone}"
        )
    enough = [each for each in centres if (each.observers or 0) >= FEWEST_UNITS]
    if names := [each.group.name for each in enough if not each.panel]:
        warnings.append(
            f"Observers are pooled at {listed(names)}, where the fit needs every one of them. So "
            "the intervals there leave out the spread between observers."
        )
    return warnings


def _generalises_over(fits: list[CentreFit]) -> list[str]:
    lists = [over for each in fits if (over := each.summary["generalises_over"])]
    return min(lists, key=len, default=[])


def centre_warnings(fits: list[CentreFit]) -> list[str]:
    """Each warning once, after the centres that it is about."""
    places: dict[str, list[str]] = {}
    for each in fits:
        for text in each.summary["warnings"]:
            places.setdefault(text, []).append(each.summary["group"])
    if len(fits) == 1:
        return list(places)
    return [f"{listed(names)}: {text}" for text, names in places.items()]


def model_notes(fits: list[CentreFit], settings: FitSettings) -> list[str]:
    gaps = {f.summary["group"]: f.sequential_size - 1 for f in fits if f.sequential_size}
    if not gaps:
        return []
    name = max(gaps, key=lambda each: abs(gaps[each]))
    where = f" at {name}, where they differ most" if len(fits) > 1 else ""
    way = "larger" if gaps[name] > 0 else "smaller"
    intervals = "allow for" if widens_for_model_error(settings) else "leave out"
    return [
        "The papers' model of strips was fitted. The sequential one suits the counts as well or "
        f"better, with a K that is {abs(gaps[name]):.1%} {way}"
        f"{where}. The intervals {intervals} that gap; {option('strip_model', 'sequential')} gives "
        "the other fit."
    ]


# --- Fitting every centre of a table.

# Starting worker processes takes about as long as fitting this many centres.
_WORTH_PROCESSES = 24


@dataclass(frozen=True, eq=False, repr=False)
class Fits(Plottable):
    """The ellipsoids of a table's centres. docs/statistics.md describes the parameters.

    Attributes
    ----------
    ellipsoids : dict of str to Ellipsoid
        By the name of the centre.
    parameters : DataFrame
        A row for each centre and quantity, with its estimate and 95% interval.
    draws : DataFrame
        Every posterior or bootstrap draw.
    observations : DataFrame
        Each row that was fitted, beside what the fit expects of it.
    tolerances : DataFrame or None
        For strips, each one's T50 with its limits.
    contrasts : DataFrame
        Ratios of size and elongation, and differences of tilt, against other ellipsoids. With
        ``by``, the ratios between the groups come first.
    summary : dict
        All of the results that suit JSON, with the warnings and the settings.
    counterparts : dict of str to dict of str to Ellipsoid
        For each formula and earlier fit that was compared with, its ellipsoid at each centre.

    Examples
    --------
    >>> from chromaudit.fitting import fit, simulate_strips
    >>> fit(simulate_strips("green"), "t50", bootstrap=0)
    <Fits: 1 centre, t50>
    """

    ellipsoids: dict[str, Ellipsoid]
    parameters: pd.DataFrame
    draws: pd.DataFrame
    observations: pd.DataFrame
    tolerances: pd.DataFrame | None
    contrasts: pd.DataFrame
    summary: FitSummary
    counterparts: dict[str, dict[str, Ellipsoid]] = field(default_factory=dict)

    @cached_property
    def ellipses(self) -> pd.DataFrame:
        """Each centre's ellipse at constant lightness: A, B, A/B and θ, with 95% intervals."""
        return ellipses_table(self.ellipsoids.values())

    def __repr__(self) -> str:
        return f"<Fits: {plural(len(self.ellipsoids), 'centre')}, {self.summary['method']}>"

    def _repr_html_(self) -> str:
        shown = self.parameters[["group", "parameter", "estimate", "sd", "low", "high"]]
        warnings = [*self.summary.get("notices", []), *self.summary["warnings"]]
        return as_html(repr(self).strip("<>"), shown, warnings, self.main_chart_svg())


Earlier = Fits | Ellipsoid | Mapping[str, Ellipsoid]


@keywords_from(FitSettings, positional=["method"])
def fit(
    table: pd.DataFrame,
    *,
    against: Earlier | pd.DataFrame | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    **given: Any,
) -> Fits:
    """Fit the 50% discrimination ellipsoid at each colour centre of a table.

    The centres of an earlier fit, as ``prior`` or ``against``, are matched by name or by place.

    Parameters
    ----------
    table : DataFrame
        Pass/fail counts or decisions, strips, tolerances, or pairs with a dv. Copies of a
        measurement count once.
    **given
    against : Fits, Ellipsoid, mapping or DataFrame, optional
        Compare with an earlier fit, or a table of published ellipses.
    settings : Settings or mapping, optional
        Those of the audit that finds errors in pairs, and the viewing conditions.
    options : mapping, optional
        Any of the keywords above, by name. Those given beside it win.
    jobs : int, optional
        Cores to use; by default all. The results do not depend on it.
    progress : callable, optional
        Called with a stage's name, the units done and their total.

    Returns
    -------
    Fits

    References
    ----------
    F. Brusola et al., Opt. Express 23, 15290 (2015); 28, 21336 (2020); and 29, 26553 (2021).

    Examples
    --------
    >>> from chromaudit.fitting import fit, simulate_pass_fail
    >>> red = fit(simulate_pass_fail("red", expected=True), draws=300).ellipsoids["red"]
    >>> red.parameters["estimate"][["a", "b", "c", "theta"]].round().tolist()
    [3.0, 2.0, 1.0, 32.0]
    """
    given = over_options(given if against is None else given | {"against": against}, options)
    cited = {name: _citations(given.get(name)) for name in ("against", "prior")}
    compared_with, earlier_prior = _by_name(given.pop("against", None)), None
    if isinstance(given.get("prior"), Fits | Ellipsoid | Mapping | pd.DataFrame):
        earlier_prior, given["prior"] = _by_name(given["prior"]), "earlier"
    fit_settings = from_keywords(FitSettings, given)
    fits = _fit(
        table, fit_settings, resolve(settings), earlier_prior, compared_with, jobs, progress
    )
    fits.summary["earlier_references"] = cited
    return fits


def _citations(earlier: object) -> list[str]:
    """Of a table of published ellipses, as it was loaded."""
    attrs = earlier.attrs if isinstance(earlier, pd.DataFrame) else {}
    inputs = with_earlier(attrs.get("provenance", {}).get("inputs", []))
    return list(dict.fromkeys(each["citation"] for each in inputs if each.get("citation")))


def _by_name(earlier: Any) -> Mapping[str, Ellipsoid] | None:
    if isinstance(earlier, Fits):
        return earlier.ellipsoids
    if isinstance(earlier, Ellipsoid):
        return {earlier.group: earlier}
    if isinstance(earlier, pd.DataFrame):
        return published_ellipsoids(earlier)
    if earlier is None:
        return None
    if isinstance(earlier, Mapping) and all(isinstance(e, Ellipsoid) for e in earlier.values()):
        return earlier
    raise InputError(
        "An earlier fit is a result of fit() or of load_ellipsoids(), one Ellipsoid, or a table of "
        f"ellipses, not this {type(earlier).__name__}."
    )


def _fit(
    table: pd.DataFrame,
    settings: FitSettings,
    auditing: Settings,
    earlier_prior: Mapping[str, Ellipsoid] | None,
    compared_with: Mapping[str, Ellipsoid] | None,
    jobs: int | None,
    progress: Progress | None,
) -> Fits:
    rows, kind = checked(table)
    require_suited(kind.name, settings)
    viewing, warnings = auditing.viewing, ignored_options(rows, kind.name, settings)
    recorded_settings, cleaned = settings.model_dump(mode="json"), None
    provenance = provenance_of(rows, kind, table)
    choice = settings.weights if kind.name in WITH_DV else "none"
    weights = weights_of(rows, choice, provenance, refuse_gaps=True)
    warnings += weights.notes
    groups = Groups.of(rows, settings.by, settings.reference, provenance) if settings.by else None
    fitted = rows
    if groups:
        rows, fitted = groups.as_subsets(rows), groups.with_one_panel(rows)
    panel = Panel.of(rows, weights.values, groups)
    if groups and not settings.by_observer:
        warnings += groups.panel_warnings(panel.observers, groups.sources_of(rows), paired=False)
    numbered = without_attrs(fitted).assign(
        **{POSITION: np.arange(len(rows)), WEIGHT: weights.values}
    )
    if can_be_audited(rows, kind.name):
        screening = cleaning.screen(
            rows, auditing, clean=settings.clean, jobs=jobs, progress=progress
        )
        by_centre, notices = screened_centres(numbered, screening, kind.name, settings)
        # Where the groups are the only subsets, their scales are what is compared.
        if not groups or rows["subset"].nunique() > len(groups.names):
            warnings += scales_warning(screening)
        warnings += screening.warnings
        dv_is_difference = screening.dv_is_difference
        if cleaned := screening.summary:
            recorded_settings["audit"] = screening.settings.model_dump(mode="json")
    else:
        by_centre, notices = split(numbered, kind.name), []
        dv_is_difference = True

    plan = plan_of(by_centre, panel, groups, kind.name, settings, viewing)
    if not groups:
        _require_reference(settings.reference, plan.centres)
    repeats = repeated_centres(plan.centres)
    warnings += table_warnings(plan.centres, plan.skipped, repeats)
    centres, unmatched = with_own_priors(plan.centres, settings, earlier_prior, viewing)

    with compile_notice(progress or no_progress):  # Once here, and not in each worker.
        quick_estimate(centres[0].group, settings, None)
    if len(centres) < _WORTH_PROCESSES or settings.method == "t50":
        jobs = 1
    pools: list[Pool] = []
    if settings.pool is not None:
        centres, pools = pooled(centres, settings.pool, settings, viewing, repeats, jobs, progress)
    work = partial(fit_centre, settings)
    fits = run_many(work, centres, "Fitting centres", jobs, progress, "processes")

    ellipsoids = {each.ellipsoid.group: each.ellipsoid for each in fits}
    ratios: list[Json] = []
    if groups:
        by_name = dict(zip(ellipsoids, fits, strict=True))
        between = BetweenGroups(groups, centres, by_name, plan.rows, panel, kind.name, settings)
        ratios, unshared = between.contrasts()
        warnings += unshared
    comparisons = comparisons_of(ellipsoids, compared_with, settings, viewing, ratios)
    warnings += exponent_warnings(ellipsoids, compared_with or earlier_prior)
    for each in fits:
        each.summary["repeats"] = repeats.get(each.summary["group"])
    summary: FitSummary = {
        **summary_stamp(),
        "kind": "fit",
        "table": kind.name,
        "rows": len(rows),
        "method": settings.method,
        "fits": [each.summary for each in fits],
        "skipped": plan.skipped,
        "contrasts": cast(list[Contrast], records(comparisons.table)),
        "pooling": pools,
        "generalises_over": _generalises_over(fits),
        "weights": weights.name,
        "cleaning": cleaned,
        "settings": recorded_settings,
        "assumed": plan.assumed + assumed_conditions(rows, kind.name, settings, viewing),
        **provenance,
        "dv_is_difference": dv_is_difference,
        "notices": notices,
        "notes": model_notes(fits, settings),
        "model_error_in_intervals": widens_for_model_error(settings)
        and any(each.sequential_size for each in fits),
        "formula_references": [work for f in settings.formulas_used for work in f.references],
        "earlier_references": {},
        "warnings": warnings + unmatched + centre_warnings(fits) + comparisons.warnings,
    }
    parameters = {k: v.parameters.reset_index(names="parameter") for k, v in ellipsoids.items()}
    observations = {each.ellipsoid.group: each.observations for each in fits}
    strips = {f.ellipsoid.group: f.tolerances for f in fits if f.tolerances is not None}
    origin = {"inputs": summary["inputs"], "settings": recorded_settings}
    return Fits(
        ellipsoids=ellipsoids,
        parameters=_stacked(parameters),
        draws=draws_table(ellipsoids.values(), origin),
        observations=stamped(_stacked(observations), "observations", summary),
        tolerances=_stacked(strips) if strips else None,
        contrasts=comparisons.table,
        summary=summary,
        counterparts=comparisons.counterparts,
    )


def _require_reference(reference: str | None, centres: list[Centre]) -> None:
    names = [each.group.name for each in centres]
    if reference is not None and reference not in names:
        raise InputError(
            f"There is no centre '{reference}'.{did_you_mean(reference, names)} "
            f"Choose {option('reference')} from: {listed(names, 20)}."
        )


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One table, with each part's name in a first column ``group``."""
    return pd.concat(tables, names=["group", None]).reset_index(level=0).reset_index(drop=True)
