"""Which centres a table has to fit, and whether the options suit it."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...colorimetry.conditions import Needs, Viewing, conditions_of
from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import WHITE
from ..conditions import Groups
from ..inference.psychometric import LINKS
from ..resampling import FEWEST_UNITS
from .centre import Centre
from .exponent import with_exponent
from .groups import OF_TWO_COLOURS, ONLY_GROUP, POSITION, WEIGHT, WITH_DV, identified
from .panel import Panel, judged_by
from .settings import FitSettings
from .summary import Skipped

# --- Which centres a table has to fit.


@dataclass(frozen=True)
class Plan:
    centres: list[Centre] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    rows: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Those of each centre, by its name."""


def plan_of(
    by_centre: dict[str, pd.DataFrame],
    panel: Panel,
    groups: Groups | None,
    kind: str,
    settings: FitSettings,
    viewing: Viewing,
) -> Plan:
    """Centres that the user laid out must all be fitted. Those that were found need not be."""
    plan = Plan()
    for name, rows in by_centre.items():
        subset = next(map(str, rows["subset"].dropna()), None) if "subset" in rows else None
        for observer, part in _parts(name, rows, panel, settings).items():
            label = name
            if observer is not None:
                label = observer if name == ONLY_GROUP else f"{name}, {observer}"
            try:
                group, assumed = identified(name, part, kind, settings)
            except InputError as error:
                if kind not in OF_TWO_COLOURS and observer is None:
                    where = "" if name == ONLY_GROUP else f"centre '{name}': "
                    raise InputError(f"{where}{error}") from None
                plan.skipped.append({"group": label, "rows": len(part), "reason": str(error)})
                continue
            white = np.median(conditions_of(part, viewing, {"white"})[0].white, axis=0)
            place = ONLY_GROUP if groups and name == subset else name.removeprefix(f"{subset}: ")
            centre = Centre(
                with_exponent(replace(group, name=label), settings), white, place, subset, observer
            )
            if groups:
                centre = replace(
                    centre, by_group=groups.names[groups.codes[part[POSITION].iloc[0]]]
                )
            if not settings.by_observer:
                centre = _with_observers(centre, rows, panel, kind, settings)
            plan.rows[label] = part
            plan.centres.append(centre)
            plan.assumed.extend(text for text in assumed if text not in plan.assumed)
    if not plan.centres:
        largest = max(plan.skipped, key=lambda each: each["rows"])
        hint = ""
        if kind == "decisions":
            hint = " For one limit across all standards, use 'chromaudit threshold'."
        raise InputError(
            f"No colour centre can be fitted. At {largest['group']}: {largest['reason']}{hint}"
        )
    return plan


def assumed_conditions(
    table: pd.DataFrame, kind: str, settings: FitSettings, viewing: Viewing
) -> list[str]:
    """A formula is taken at the centre, under the conditions given, and not row by row."""
    needs: set[Needs] = {each.needs for each in settings.formulas_used}
    if settings.convert or (settings.coordinates == "xyy" and (kind in OF_TWO_COLOURS or needs)):
        needs.add("white")
    return conditions_of(table[table.columns.intersection(list(WHITE))], viewing, needs)[1]


def _parts(
    name: str, rows: pd.DataFrame, panel: Panel, settings: FitSettings
) -> dict[str | None, pd.DataFrame]:
    """A centre's rows, or each observer's."""
    if not settings.by_observer or not rows[WEIGHT].any():
        return {None: rows}
    if not (parts := panel.each_alone(rows)):
        raise InputError(
            f"No observers are named at '{name}'. Give a column 'observer', or leave out "
            f"{option('by_observer', True)}."
        )
    return {f"observer {observer}": part for observer, part in parts.items()}


def _with_observers(
    centre: Centre, rows: pd.DataFrame, panel: Panel, kind: str, settings: FitSettings
) -> Centre:
    centre = replace(centre, observers=len(panel.at(rows)) or None)
    if (centre.observers or 0) < FEWEST_UNITS:
        return centre
    jackknife = panel.jackknife([rows])
    try:
        left = [judged_by(each, centre.group, rows, kind, settings) for each in jackknife.panels()]
    except InputError:
        return centre
    return replace(centre, jackknife=left, panel=jackknife.units["observers"])


def repeated_centres(centres: list[Centre]) -> dict[str, str]:
    """For each centre whose rows, and place, are those of an earlier one, that one's name."""
    first_with: dict[bytes, str] = {}
    repeats = {}
    for group in (each.group for each in centres):
        place = np.zeros(3) if group.centre is None else group.centre
        key = np.r_[group.steps.ravel(), group.observed, group.n, place].tobytes()
        if first_with.setdefault(key, group.name) != group.name:
            repeats[group.name] = first_with[key]
    return repeats


# --- Options that do not suit the table or the method. None is passed over in silence.

_COUNTS = ("pass-fail", "decisions")
_FITTED = (*_COUNTS, "strips-wide", "strips-long", "tolerances", "pairs")
_ELSEWHERE = {
    "matches": "This is a table of matches. 'chromaudit mismatch' fits its ellipses.",
    "ellipses": "This table holds ellipses already. 'chromaudit compare' scores formulas on them.",
}


def require_suited(kind: str, settings: FitSettings) -> None:
    if kind not in _FITTED:
        usual = f"A table of {kind} has no steps with judgements, so no ellipsoid can be fitted."
        raise InputError(_ELSEWHERE.get(kind, usual))
    counts, strips, bayes = kind in _COUNTS, kind.startswith("strips"), settings.method == "bayes"
    has_curve = (counts or strips) and settings.method != "t50"
    strip_links = [name for name, link in LINKS.items() if link.log_density]
    own_prior = settings.prior not in ("weak", "papers")
    faults = (
        (
            counts and settings.method == "t50",
            f"T50 needs strips or tolerances. Use {option('method', 'mle')}.",
        ),
        (
            settings.link and not has_curve,
            f"This fit has no psychometric curve. Leave out {option('link')}.",
        ),
        (
            strips and settings.link not in (None, *strip_links),
            f"For strips, {option('link')} is {' or '.join(strip_links)}.",
        ),
        (
            (settings.false_alarm or settings.lapse) and not counts,
            f"{option('false_alarm')} and {option('lapse')} belong to pass/fail counts. Leave "
            "them out.",
        ),
        (
            settings.strip_model and not (strips and has_curve),
            f"{option('strip_model')} belongs to strips fitted by bayes or mle. Leave it out.",
        ),
        (
            not settings.midpoint and not (strips and has_curve),
            f"{option('midpoint', False)} belongs to strips fitted by bayes or mle. Leave it out.",
        ),
        (
            not settings.midpoint and settings.strip_model == "sequential",
            f"The sequential model has no midpoints. Leave out {option('midpoint', False)}.",
        ),
        (
            not settings.projection and not strips,
            f"{option('projection', False)} belongs to strips. Leave it out.",
        ),
        (
            settings.compare_links and not (has_curve and bayes),
            f"{option('compare_links', True)} needs {option('method', 'bayes')}, and pass/fail "
            "counts or strips.",
        ),
        (
            kind in OF_TWO_COLOURS and settings.centre,
            f"Pairs show where they lie. Leave out {option('centre')}.",
        ),
        (
            (counts or strips) and settings.weights not in (None, "none"),
            f"Counts weigh by their trials. Leave out {option('weights')}.",
        ),
        (
            own_prior and not bayes,
            f"Only {option('method', 'bayes')} has a prior. Leave out {option('prior')}.",
        ),
        (
            settings.prior_spread and not own_prior,
            f"{option('prior_spread')} is the spread about a {option('prior')} of your own: "
            "coefficients, a formula or an earlier fit. Give one, or leave it out.",
        ),
        (
            settings.pool and not bayes,
            f"{option('pool')} needs {option('method', 'bayes')}.",
        ),
        (
            settings.pool and settings.prior != "weak",
            f"{option('pool')} finds each centre's prior itself. Leave out {option('prior')}.",
        ),
    )
    for is_fault, message in faults:
        if is_fault:
            raise InputError(message)


def ignored_options(table: pd.DataFrame, kind: str, settings: FitSettings) -> list[str]:
    """Those that programs may give for every method alike are warned of, and not refused."""
    defaults, method = FitSettings(), option("method", settings.method)
    ignored = []
    if settings.method == "bayes":
        if settings.bootstrap != defaults.bootstrap:
            ignored.append(f"{option('bootstrap')} has no effect with {method}.")
    else:
        if settings.prior != defaults.prior:
            ignored.append(f"{option('prior')} has no effect with {method}, which has no prior.")
        if settings.draws != defaults.draws:
            ignored.append(f"{option('draws')} has no effect with {method}.")
    if settings.method != "t50" and not settings.projection:
        ignored.append(f"{option('projection', False)} changes only the table of T50 values.")
    if settings.exponent != defaults.exponent and kind != "pairs":
        ignored.append(f"{option('exponent')} has no effect: only pairs with a dv have one.")
    if not settings.clean and kind != "pairs":
        ignored.append(f"{option('clean', False)} has no effect: only pairs with a dv are cleaned.")
    has_weights = settings.weights is None and "weight" in table and table["weight"].nunique() > 1
    if has_weights and kind not in WITH_DV:
        ignored.append("The column weight has no effect on counts, which weigh by their trials.")
    return ignored
