"""How biased and how precise the strip method is: simulate and fit, many times over."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Annotated, Any, Literal, TypeAlias, TypedDict, TypeVar, cast

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from ...colorimetry.conditions import Viewing
from ...colorimetry.formula import Formula
from ...colorimetry.formulas import as_formula
from ...colorimetry.whites import D65
from ...core.errors import InputError
from ...core.parallel import run_many
from ...core.plotting import Plottable, as_html
from ...core.settings import (
    Frozen,
    Option,
    Seed,
    from_keywords,
    keywords_from,
    split_commas,
)
from ...core.tables import records, stamped
from ...core.types import Json, Progress, Summary
from ...core.version import summary_stamp
from ...core.wording import plural
from ..ellipsoids import settings as fitting
from ..ellipsoids.centre import Centre, ellipsoid_of
from ..ellipsoids.ellipsoid import derive
from ..ellipsoids.estimation import estimate
from ..ellipsoids.geometry import about, local_ellipsoid
from ..ellipsoids.groups import group_of, require_identified
from ..ellipsoids.pooling import with_own_priors
from .design import Largest, Pairs, Plane
from .simulation import Answers, PrintingNoise, StripSimulation, TrueFormula, strips_from

CONDITIONS = ("centre", "noise", "pairs", "largest", "alpha")
"""What makes one simulated case."""
ANALYSIS = ("method", "prior")
"""What makes one way of fitting it."""

# Enough to outweigh the cost of sending a task to a worker.
_REPEATS_OF_A_TASK = 10

Item = TypeVar("Item")


def _as_list(value: object) -> object:
    return [value] if isinstance(value, int | float | Formula) else split_commas(value)


_Several: TypeAlias = Annotated[tuple[Item, ...], BeforeValidator(_as_list), Field(min_length=1)]


def _split_centres(value: object) -> object:
    """Commas part names, but belong to a centre that is given by its numbers."""
    is_numbered = isinstance(value, str) and any(mark.isdigit() or mark == ";" for mark in value)
    return str(value).split(";") if is_numbered else value


class StudySettings(Frozen):
    centres: Annotated[
        _Several[fitting.Centre],
        BeforeValidator(_split_centres),
        Option(
            "Names with commas, or L*,a*,b* with semicolons. By default the five CIE centres.",
            default="",
        ),
    ] = tuple(fitting.CENTRES.values())
    noise: Annotated[
        _Several[PrintingNoise], Option("The sds of the printing error, in CIELAB units.")
    ] = (0, 0.1, 0.2, 0.3)
    pairs: Annotated[_Several[Pairs], Option("Pairs on each strip.")] = (10,)
    largest: Annotated[_Several[Largest], Option("ΔE*ab of the last pair.")] = (4.0,)
    alpha: Annotated[
        _Several[Annotated[float, Field(ge=0.1, le=1000)]],
        Option("The slopes of a single look's curve."),
    ] = (2.0,)
    methods: Annotated[
        _Several[Literal["t50", "bayes"]], Option("How each experiment is fitted.")
    ] = ("t50", "bayes")
    prior: Annotated[
        _Several[fitting.PriorSetting], Option("For bayes: weak, papers or a formula.")
    ] = ("weak",)
    strip_model: fitting.StripModelSetting = None
    repeats: Annotated[int, Field(ge=2, le=100_000), Option("Experiments for each case.")] = 30
    draws: fitting.Draws = 250
    answers: Answers = 100
    plane: Plane = False
    projection: fitting.Projection = True
    formula: TrueFormula = as_formula("cie94")
    seed: Seed = 0

    @property
    def cases(self) -> list[StripSimulation]:
        conditions = product(self.centres, self.noise, self.pairs, self.largest, self.alpha)
        shared = {"answers": self.answers, "plane": self.plane, "formula": self.formula}
        return [
            StripSimulation.model_validate(dict(zip(CONDITIONS, values, strict=True)) | shared)
            for values in dict.fromkeys(conditions)
        ]

    @property
    def analyses(self) -> dict[tuple[str, str], fitting.FitSettings]:
        """By the names of the method and the prior."""
        analyses: dict[tuple[str, str], fitting.FitSettings] = {}
        for method in self.methods:
            if method == "t50":
                t50 = fitting.FitSettings(method="t50", projection=self.projection, bootstrap=0)
                analyses[method, "none"] = t50
                continue
            for prior in self.prior:
                name = prior.name if isinstance(prior, Formula) else str(prior)
                analyses[method, name] = fitting.FitSettings(
                    prior=prior, strip_model=self.strip_model, draws=self.draws
                )
        return analyses


class Precision(TypedDict):
    centre: str
    noise: float
    pairs: int
    largest: float
    alpha: float
    method: str
    prior: str
    parameter: str
    repeats: int
    truth: float
    mean: float | None
    bias: float | None
    sd: float | None
    rmse: float | None
    coverage: float | None


class StudySummary(Summary):
    experiments: int
    precision: list[Precision]
    settings: Json


@dataclass(frozen=True, eq=False, repr=False)
class Study(Plottable):
    """The result of `study`.

    Attributes
    ----------
    precision : DataFrame
        The bias, sd, rmse and coverage of each parameter, for each case and way of fitting.
    runs : DataFrame
        Every fit's estimate and interval, beside the truth.
    summary : dict
        ``precision`` as JSON, with the settings and any warnings.

    Examples
    --------
    >>> study(centres="red", noise=0, methods="t50", repeats=2, jobs=1)
    <Study: 2 simulated experiments>
    """

    precision: pd.DataFrame
    runs: pd.DataFrame
    summary: StudySummary

    def __repr__(self) -> str:
        return f"<Study: {plural(self.summary['experiments'], 'simulated experiment')}>"

    def _repr_html_(self) -> str:
        headline, warnings = repr(self).strip("<>"), self.summary["warnings"]
        return as_html(headline, self.precision, warnings, self.main_chart_svg())


@keywords_from(StudySettings)
def study(
    *,
    options: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    **given: Any,
) -> Study:
    """Simulate strip experiments many times and fit each, to find the bias and the precision.

    Each of the first seven parameters takes one value, several, or text with commas, and every
    combination is tried. The truth is the simulated observer's own 50% ellipsoid, which for
    α = 2 is the formula's ΔE = 0.99.

    Parameters
    ----------
    **given
    options : mapping, optional
        Any of the keywords above, by name. Those given beside it win.
    jobs : int, optional
        Cores to use; by default all. The results do not depend on it.
    progress : callable, optional
        Called with a stage's name, the units done and their total.

    Returns
    -------
    Study

    References
    ----------
    F. Brusola et al., Opt. Express 28, 21336 (2020), sections 2.5 to 2.7; and 29, 26553 (2021).

    Examples
    --------
    >>> result = study(centres="red", noise=0, methods="t50", repeats=5, jobs=1)
    >>> result.precision.set_index("parameter").loc["K", ["truth", "mean"]].round(1).tolist()
    [2.7, 2.7]
    """
    return _study(from_keywords(StudySettings, given, options), jobs, progress)


def _study(settings: StudySettings, jobs: int | None, progress: Progress | None) -> Study:
    repeats = range(settings.repeats)
    tasks = [
        (case, repeats[first : first + _REPEATS_OF_A_TASK])
        for case in settings.cases
        for first in repeats[::_REPEATS_OF_A_TASK]
    ]
    work = partial(_run, settings)
    done = run_many(work, tasks, "Simulating and fitting", jobs, progress, "processes")
    if not any(done):
        raise InputError("No simulated strips have a threshold on them. Choose another formula.")
    runs = pd.concat([table for tables in done for table in tables], ignore_index=True)
    precision = _precision(runs)

    planned = len(settings.cases) * settings.repeats
    fitted = len(runs[[*CONDITIONS, "repeat"]].drop_duplicates())
    warnings = []
    if fitted < planned:
        warnings.append(
            f"{planned - fitted} of {planned} experiments could not determine an ellipsoid."
        )
    if "bayes" not in settings.methods and (settings.prior != ("weak",) or settings.strip_model):
        warnings.append("A prior and a strip model have no effect without the method bayes.")
    summary: StudySummary = {
        **summary_stamp(),
        "kind": "study",
        "experiments": fitted,
        "precision": cast(list[Precision], records(precision)),
        "settings": settings.model_dump(mode="json"),
        "inputs": [],
        "assumed": [],
        "notices": [],
        "warnings": warnings,
    }
    return Study(precision, stamped(runs, "study-runs", summary), summary)


def _precision(runs: pd.DataFrame) -> pd.DataFrame:
    covered = (runs["low"] <= runs["truth"]) & (runs["truth"] <= runs["high"])
    scored = runs.assign(covered=covered.astype(float).where(runs["low"].notna()))
    by_case = scored.groupby([*CONDITIONS, *ANALYSIS, "parameter"], sort=False, as_index=False)
    return by_case.agg(
        repeats=("estimate", "count"),
        truth=("truth", "first"),
        mean=("estimate", "mean"),
        bias=("error", "mean"),
        sd=("estimate", "std"),
        rmse=("error", lambda errors: np.sqrt((errors**2).mean())),
        coverage=("covered", "mean"),
    )


def _truth(case: StripSimulation) -> "pd.Series[float]":
    g = local_ellipsoid(case.formula, np.array(case.centre), level=case.threshold)
    quantities = derive(g[None], "2d" if case.plane else "3d", None).assign(S=case.threshold_sd)
    return quantities.iloc[0].drop("phi", errors="ignore").dropna()


def _run(settings: StudySettings, task: tuple[StripSimulation, range]) -> list[pd.DataFrame]:
    """A table for each experiment and way of fitting it, with a row for each parameter."""
    case, repeats = task
    truth, tables = _truth(case), []
    conditions = {name: getattr(case, name) for name in CONDITIONS} | {"centre": case.name}
    for repeat in repeats:
        # From what the run is, so that neither the workers nor the other cases can change it.
        rng = np.random.default_rng(
            [settings.seed, zlib.crc32(f"{case.name} {case.noise}".encode()), repeat]
        )
        try:
            group = group_of(case.name, strips_from(case, rng), "strips", fitting.FitSettings())[0]
            require_identified(group)
        except InputError:
            continue
        fit_seed = int(rng.integers(2**32))
        for (method, prior), analysis in settings.analyses.items():
            (centre,), _ = with_own_priors(
                [Centre(group, np.array(D65))], analysis, None, Viewing()
            )
            fitted = estimate(group, analysis, centre.prior, np.random.default_rng(fit_seed))
            table = _beside_truth(ellipsoid_of(centre, fitted, analysis).intervals, truth)
            labels = conditions | {"repeat": repeat, "method": method, "prior": prior}
            tables.append(pd.DataFrame(labels, index=table.index).join(table))
    return tables


def _beside_truth(intervals: pd.DataFrame, truth: "pd.Series[float]") -> pd.DataFrame:
    table = truth.to_frame("truth").join(intervals[["low", "high", "estimate"]], how="inner")
    if "theta" in table.index:
        angles = table.loc[["theta"], "estimate"].to_numpy()
        half_turns = (about(angles, truth["theta"]) - angles)[0]
        table.loc[["theta"], ["low", "high", "estimate"]] += half_turns
    return table.assign(error=table["estimate"] - table["truth"]).reset_index(names="parameter")
