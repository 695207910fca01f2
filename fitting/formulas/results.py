"""The results of ``compare`` and ``tune``."""

from dataclasses import dataclass
from typing import Any, Literal, NotRequired, TypeAlias, TypedDict

import pandas as pd

from ...colorimetry.formula import Formula
from ...colorimetry.scales import SharedScale
from ...core.plotting import Plottable, as_html
from ...core.types import Experiment, Json, Summary
from ...core.wording import plural
from ..cleaning import CleaningSummary
from ..conditions import CONTRAST_COLUMNS, Contrast

# --- The keys of the summaries of ``compare`` and ``tune``.

Part: TypeAlias = Literal["raw", "cleaned"]


class Judged(Summary):
    """What both commands record of their table."""

    table_kind: str
    pairs: int
    measurements: int
    """The rows less their copies; or the ellipses."""
    centres: int
    observers: int
    """Those whom the table names. 0 where it gives means alone."""
    generalises_over: list[str]
    """What the intervals hold for: 'centres' and 'observers'. Empty where there are none."""
    by: str | None
    contrasts: list[Contrast]
    dv_is_difference: bool
    cleaning: CleaningSummary | None
    scales: list[SharedScale]
    references: list[str]
    """The sources of the formulas."""
    experiment: Experiment
    table_sha256: str
    changed_since_loading: bool | None


class Lead(TypedDict):
    """Against the first formula; the first's own is against the second."""

    against: str
    f_ratio: NotRequired[float | None]
    f_test: NotRequired[str | None]
    difference: float | None
    low: float | None
    high: float | None
    bootstrap: str | None
    """The verdict in general."""
    these_colours_low: float | None
    these_colours_high: float | None
    these_colours: str | None


class Indices(TypedDict):
    stress: float | None
    wstress: float | None
    mse: float | None
    pf3: float | None
    gamma: float | None
    vab: float | None
    cv: float | None
    r: float | None


class GroupIndices(Indices):
    pairs: int


class Agreement(Indices):
    """One formula on the raw or on the cleaned pairs."""

    stress_low: float | None
    stress_high: float | None
    wstress_low: float | None
    wstress_high: float | None
    share_best: float | None
    trimmed_stress: NotRequired[float | None]
    subsets: dict[str, GroupIndices]
    magnitudes: dict[str, GroupIndices]
    directions: dict[str, GroupIndices]
    lead: Lead | None


class Marks(TypedDict):
    """The reasons for which a formula's score is no fair test of it."""

    fitted_on: bool
    fitted_through: str | None
    """The data that it was fitted to, which are these or overlap them."""
    flattered: bool
    """Every ΔV is the same, and it has a power."""


class FormulaEntry(Agreement, Marks):
    rank: int
    name: str
    title: str
    cleaned: Agreement | None
    fitted_kL: float | None
    fitted_kL_stress: float | None
    fitted_power: float | None
    fitted_power_stress: float | None
    fitted_both_kL: float | None
    fitted_both_power: float | None
    fitted_both_stress: float | None
    size_error: NotRequired[float | None]
    shape_error: NotRequired[float | None]
    angle_error: NotRequired[float | None]


class FTest(TypedDict):
    critical: float | None
    names: list[str]
    ratios: list[list[float | None]]


class GroupRanking(TypedDict):
    group: str
    pairs: int
    best: str
    scores: dict[str, float | None]
    """By formula, the best first."""
    ties: list[str] | None
    ties_on_these_colours: list[str] | None


class Ranking(Judged):
    settings: dict[str, Any]
    weights: str | None
    ties: list[str] | None
    """Those down to the last that is not significantly worse than the first, in general. None where
    there is no verdict."""
    ties_on_these_colours: list[str] | None
    these_colours_over: list[str]
    """What that verdict generalises over: 'observers', or else 'pairs'."""
    groups: list[GroupRanking]


class StressRanking(Ranking):
    criterion: Literal["stress"]
    ranked_on: Part
    """Whether the ranking is of all the pairs, or of those that cleaning keeps."""
    ranked_by: Literal["stress", "wstress"]
    best_without_power: str | None
    """Given where every ΔV is the same, and a power has put another formula first."""
    formulas: list[FormulaEntry]
    f_test: dict[Part, FTest]


class DecisionEntry(Marks):
    rank: int
    name: str
    title: str
    log_loss: float
    log_loss_low: float | None
    log_loss_high: float | None
    share_best: float | None
    wrong_decisions: float
    false_accepts: float
    false_rejects: float
    limit: float
    lead: Lead | None


class LogLossRanking(Ranking):
    criterion: Literal["log_loss"]
    trials: int
    rejected: int
    folds: int
    baseline_log_loss: float
    """Of the share rejected alone, with no formula."""
    formulas: list[DecisionEntry]


class SourceEntry(TypedDict):
    name: str
    table_kind: str
    criterion: str
    pairs: int
    measurements: int
    centres: int
    observers: int
    generalises_over: list[str]
    weights: str | None
    table_sha256: str
    experiment: Experiment
    cleaning: CleaningSummary | None
    ranked_on: str
    files: list[list[str | None]]
    """Which of the summary's inputs are its own: each one's source and sheet."""
    overlaps: list[str]
    not_counted: str | None
    """Why it has no part in the overall verdict."""
    scores: list[Json]
    """Its rows of datasets.csv."""


class Standing(TypedDict):
    """One formula against the others, each on the sources that neither was fitted to."""

    name: str
    title: str
    is_own: bool
    """A user's function, or a tuned formula."""
    fitted_on: list[str] | None
    better_than: list[str]
    tied_with: list[str]
    worse_than: list[str]
    untested: list[str]


class DatasetsSummary(Summary):
    """Where the sources were also pooled, it has the keys of that ranking too."""

    criterion: Literal["stress", "log_loss"]
    settings: dict[str, Any]
    references: list[str]
    datasets: list[SourceEntry]
    overall: list[Standing]


OVERALL_COLUMNS = [
    *("formula", "against", "datasets", "difference", "low", "high"),
    *("verdict", "better_on", "worse_on"),
]


class ParameterEntry(TypedDict):
    start: float
    estimate: float
    sd: float | None
    low: float | None
    high: float | None


class BeforeAndAfter(TypedDict):
    start: float | None
    tuned: float | None


class HeldOut(BeforeAndAfter):
    folds: int
    gain: float | None
    gain_low: float | None
    gain_high: float | None
    wrong_decisions: NotRequired[BeforeAndAfter]


class FittedScores(TypedDict):
    raw: BeforeAndAfter
    fitted: BeforeAndAfter


class GroupTuning(TypedDict):
    group: str
    pairs: int
    formula: str
    scale: float
    """dv for each unit of that formula's ΔE; for decisions, 1 over the limit."""
    parameters: dict[str, ParameterEntry]
    score: BeforeAndAfter
    """On the pairs that were fitted."""


class TuningSummary(Judged):
    criterion: Literal["stress", "log_loss"]
    settings: dict[str, Any]
    weights: str | None
    groups: list[GroupTuning]
    formula: str
    title: str
    start_title: str
    recommended: str | None
    """The tuned formula's name where it predicts held-out centres significantly better, else the
    start's. None where nothing could be held out, or dv is no difference."""
    parameters: dict[str, ParameterEntry]
    stress: FittedScores | None
    log_loss: FittedScores | None
    limit: BeforeAndAfter | None
    cross_validation: HeldOut | None


# --- What ``compare`` and ``tune`` give back.

_NOTEBOOK_COLUMNS = [
    "name",
    "stress",
    "stress_low",
    "stress_high",
    "wstress",
    "cleaned_stress",
    "pf3",
    "r",
    "log_loss",
    "log_loss_low",
    "log_loss_high",
    "wrong_decisions",
    "limit",
]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Plottable):
    """What ``compare`` gives.

    Attributes
    ----------
    formulas : DataFrame
        A row for each formula, the best first. ``share_best`` is the share of draws that it wins.
        For ellipses, ``size_error`` and ``shape_error`` are exp(mean |log ratio|) − 1 in per cent,
        and ``angle_error`` is the mean absolute difference in degrees.
    metrics : DataFrame
        Every index, on raw and cleaned data: overall, and by subset, magnitude and direction.
    leads : DataFrame
        Each formula against each other, by the F-test, on these colours and in general.
    residuals : DataFrame
        ΔV/ΔE in bands of lightness, chroma, hue and magnitude. Empty for decisions.
    differences : DataFrame
        Each pair's ΔE under each formula.
    summary : dict
        What summary.json holds.
    ellipses : DataFrame or None
        For a table of ellipses, each one beside each formula's: size, shape and angle.
    groups : DataFrame or None
        With ``by``, the ranking in each group.
    contrasts : DataFrame
        With ``by``, each group's scale and score over the reference group's, by the best formula.

    Examples
    --------
    >>> from chromaudit.fitting import compare
    >>> from chromaudit.loaders import load
    >>> compare(load("leeds"), ["cie76", "cie94"]).formulas["name"].tolist()
    ['cie94', 'cie76']
    """

    formulas: pd.DataFrame
    metrics: pd.DataFrame
    leads: pd.DataFrame
    residuals: pd.DataFrame
    differences: pd.DataFrame
    summary: StressRanking | LogLossRanking
    ellipses: pd.DataFrame | None = None
    groups: pd.DataFrame | None = None

    @property
    def contrasts(self) -> pd.DataFrame:
        return pd.DataFrame(self.summary["contrasts"], columns=CONTRAST_COLUMNS)

    def __repr__(self) -> str:
        summary, best = self.summary, self.formulas.iloc[0]
        if not summary["dv_is_difference"]:
            outcome = "no best formula, because the data do not follow the differences"
        elif summary["criterion"] == "log_loss":
            outcome = f"{best['name']} is the best, with log loss {best['log_loss']:.3f}"
        else:
            index = summary["ranked_by"]
            column = f"cleaned_{index}" if summary["ranked_on"] == "cleaned" else index
            outcome = f"{best['name']} is the best, with {index.upper()} {best[column]:.2f}"
        return f"<Comparison of {plural(len(self.formulas), 'formula')}: {outcome}>"

    def _repr_html_(self) -> str:
        warnings = self.summary["notices"] + self.summary["warnings"]
        shown = self.formulas.filter(_NOTEBOOK_COLUMNS)
        return as_html(repr(self).strip("<>"), shown, warnings, self.main_chart_svg())


@dataclass(frozen=True, eq=False, repr=False)
class DatasetComparison(Plottable):
    """What ``compare_datasets`` gives.

    Attributes
    ----------
    datasets : DataFrame
        A row for each formula and source: its score, whether it was fitted to those data, and its
        test against the best there.
    overall : DataFrame
        Each formula against each other, on the sources that neither was fitted to.
    summary : dict
        What summary.json holds.
    pooled : Comparison or None
        The ranking on all the sources as one table, where that table was given.

    Examples
    --------
    >>> from chromaudit.fitting import compare_datasets
    >>> compare_datasets(["witt", "macadam1974"], ["cie76", "cie94"]).overall["datasets"][0]
    'witt, macadam1974'
    """

    datasets: pd.DataFrame
    overall: pd.DataFrame
    summary: DatasetsSummary
    pooled: Comparison | None = None

    def __repr__(self) -> str:
        formulas, sources = (len(self.summary[key]) for key in ("overall", "datasets"))
        return f"<Comparison of {plural(formulas, 'formula')} on {plural(sources, 'source')}>"

    def _repr_html_(self) -> str:
        warnings = self.summary["notices"] + self.summary["warnings"]
        shown = self.datasets.filter(regex="^(formula|dataset|stress.*|log_loss.*|fitted_on)$")
        return as_html(repr(self).strip("<>"), shown, warnings, self.main_chart_svg())


@dataclass(frozen=True, eq=False, repr=False)
class Tuning(Plottable):
    """What ``tune`` gives.

    Attributes
    ----------
    formula : Formula
        The tuned formula, which ``audit``, ``compare`` and ``colour_difference`` accept.
        ``summary["recommended"]`` says whether it predicts better than the one it started from.
    parameters : DataFrame
        Each parameter's start, estimate, sd and 95% interval.
    folds : DataFrame
        Each fold's parameters and held-out scores.
    draws : DataFrame
        Draws of the parameters, from the normal distribution that the jackknife gives.
    pairs : DataFrame
        Each pair's fold, its ΔE before and after, and what was predicted while it was held out.
    summary : dict
        What summary.json holds.
    groups : DataFrame or None
        With ``by``, each group's parameters.
    contrasts : DataFrame
        With ``by``, each group's scale and parameters over the reference group's.

    Examples
    --------
    >>> from chromaudit.fitting import tune
    >>> from chromaudit.loaders import load
    >>> tune(load("leeds"), "cmc", bootstrap=0).parameters["name"].tolist()
    ['l', 'c']
    """

    formula: Formula
    parameters: pd.DataFrame
    folds: pd.DataFrame
    draws: pd.DataFrame
    pairs: pd.DataFrame
    summary: TuningSummary
    groups: pd.DataFrame | None = None

    @property
    def contrasts(self) -> pd.DataFrame:
        return pd.DataFrame(self.summary["contrasts"], columns=CONTRAST_COLUMNS)

    def __repr__(self) -> str:
        summary = self.summary
        if not summary["dv_is_difference"]:
            return "<Tuning: no fit, because the data do not follow the differences>"
        if summary["recommended"] not in (None, summary["formula"]):
            return f"<Tuning: no significant gain, so keep {summary['start_title']}>"
        return f"<Tuning: {self.formula.title}>"

    def _repr_html_(self) -> str:
        warnings = self.summary["notices"] + self.summary["warnings"]
        return as_html(repr(self).strip("<>"), self.parameters, warnings, self.main_chart_svg())
