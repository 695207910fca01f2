"""How biased and how precise the strip method is: simulate and fit, many times over."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Annotated, Any, Literal, TypeAlias, TypedDict, TypeVar, cast

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from ...colorimetry.conditions import Viewing
from ...colorimetry.formula import Formula
from ...colorimetry.formulas import FormulaLike, FormulaSetting
from ...colorimetry.whites import D65
from ...core.errors import InputError
from ...core.parallel import run_many
from ...core.plotting import Plottable, as_html
from ...core.settings import Frozen, Seed, split_commas, validated
from ...core.tables import records, stamped
from ...core.types import Json, Progress, Summary
from ...core.version import stamp
from ...core.wording import plural
from ..ellipsoids import settings as fitting
from ..ellipsoids.centre import Centre, ellipsoid_of
from ..ellipsoids.ellipsoid import derive
from ..ellipsoids.estimation import estimate
from ..ellipsoids.geometry import about, local_ellipsoid
from ..ellipsoids.groups import group_of, require_identified
from ..ellipsoids.pooling import with_own_priors
from .simulation import StripSimulation, strips_from, with_formula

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


class StudySettings(Frozen):
    centres: _Several[fitting.Centre] = tuple(fitting.CENTRES.values())
    noise: _Several[Annotated[float, Field(ge=0, le=10)]] = (0, 0.1, 0.2, 0.3)
    pairs: _Several[Annotated[int, Field(ge=2, le=100)]] = (10,)
    largest: _Several[Annotated[float, Field(gt=0, le=100)]] = (4.0,)
    alpha: _Several[Annotated[float, Field(ge=0.1, le=1000)]] = (2.0,)
    methods: _Several[Literal["t50", "bayes"]] = ("t50", "bayes")
    prior: _Several[fitting.PriorSetting] = ("weak",)
    strip_model: fitting.StripModel | None = None
    repeats: Annotated[int, Field(ge=2, le=100_000)] = 30
    draws: Annotated[int, Field(ge=100, le=100_000)] = 250
    answers: Annotated[int, Field(ge=1, le=10_000)] = 100
    plane: bool = False
    projection: bool = True
    formula: FormulaSetting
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


def study(
    *,
    centres: str | Sequence[str | Sequence[float]] | None = None,
    noise: str | float | Sequence[float] = (0, 0.1, 0.2, 0.3),
    pairs: str | int | Sequence[int] = 10,
    largest: str | float | Sequence[float] = 4.0,
    alpha: str | float | Sequence[float] = 2.0,
    methods: str | Sequence[str] = ("t50", "bayes"),
    prior: str | Sequence[str] = "weak",
    strip_model: str | None = None,
    repeats: int = 30,
    draws: int = 250,
    answers: int = 100,
    plane: bool = False,
    projection: bool = True,
    formula: FormulaLike = "cie94",
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Study:
    """Simulate strip experiments many times and fit each, to find the bias and the precision.

    Each of the first seven parameters takes one value, several, or text with commas, and every
    combination is tried. The truth is the simulated observer's own 50% ellipsoid, which for
    α = 2 is the formula's ΔE = 0.99.

    Parameters
    ----------
    centres : optional
        Names of CIE centres, or L*, a*, b*. By default the five CIE centres.
    noise : default (0, 0.1, 0.2, 0.3)
        The sd of the printing error on each coordinate, in CIELAB units.
    pairs : default 10
        On each strip.
    largest : default 4
        ΔE*ab of the last pair.
    alpha : default 2
        The slope of a single look's curve, as in `simulate_strips`.
    methods : default ('t50', 'bayes')
        How each experiment is fitted.
    prior : default 'weak'
        For 'bayes': 'weak', 'papers' or a formula, as in `fit`.
    strip_model : {'density', 'sequential'}, optional
        By default as in `fit`: the sequential model where there is printing noise.
    repeats : int, default 30
        Experiments for each case.
    draws : int, default 250
        Posterior draws in each of four chains.
    answers : int, default 100
        To each strip.
    plane : bool, default False
        The 8 directions in the a*b* plane, in place of all 26.
    projection : bool, default True
        For T50, project each measured pair on its strip's direction.
    formula : str or Formula, default 'cie94'
        What is taken for the true ΔE.
    seed : int, default 0
    options : mapping, optional
        Any of these arguments, by name. They replace the keywords.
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
    cases = {"centres": centres, "noise": noise, "pairs": pairs, "largest": largest, "alpha": alpha}
    fits = {"methods": methods, "prior": prior, "strip_model": strip_model, "draws": draws}
    given: dict[str, Any] = {**cases, **fits, "repeats": repeats, "answers": answers}
    given |= {"plane": plane, "projection": projection, "formula": formula, "seed": seed}
    given |= options or {}
    return _study(validated(StudySettings, with_formula(given)), jobs, progress)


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
        warnings.append(f"{planned - fitted} of {planned} experiments could not fix an ellipsoid.")
    if "bayes" not in settings.methods and (settings.prior != ("weak",) or settings.strip_model):
        warnings.append("A prior and a strip model have no effect without the method bayes.")
    summary: StudySummary = {
        **stamp(),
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
