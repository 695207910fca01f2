"""The figures in an audit's summary: their keys, and the agreement of some rows."""

from typing import Any, NotRequired, TypedDict

from ...colorimetry.metrics import mse, stress, trimmed_stress
from ...colorimetry.scales import SharedScale
from ...core.tables import number
from ...core.types import Experiment, Floats, Integers, Mask, Summary
from ..dataset import Dataset

# --- The keys of an audit's summary.


class Agreement(TypedDict):
    stress: float | None
    mse: float | None


class AfterDropping(Agreement):
    trimmed_stress: float | None
    """After removing as many of the largest residuals instead."""


class CoupleCounts(TypedDict):
    rule_1_1: int
    rule_1_2: int
    couples: int


class NoNeighbours(TypedDict):
    rule_1_1: int
    rule_1_2: int
    both: int


class CouplesAbove(TypedDict):
    threshold: list[float]
    rule_1_1: list[int]
    rule_1_2: list[int]


class Step1Figures(CoupleCounts, AfterDropping):
    within_subset: CoupleCounts
    cross_subset: CoupleCounts
    no_neighbours: NoNeighbours
    judged: int
    removed: int
    couples_listed: NotRequired[int]
    couples_above: NotRequired[CouplesAbove]


class Step2Figures(Agreement):
    scored: int
    unscored: int
    below_threshold: int
    wstress: float | None


class LocalFigures(AfterDropping):
    scored: int
    flagged: int
    prediction_stress: float | None
    """Of the predictions, each made with its pair left out."""
    distinct_pairs: NotRequired[int]
    tails: NotRequired[float]
    offset: NotRequired[float]
    median_sd: NotRequired[float]


class Tally(TypedDict):
    name: str
    pairs: int
    uncheckable: int


class Coverage(TypedDict):
    uncheckable: int
    regions: NotRequired[list[Tally]]
    magnitudes: NotRequired[list[Tally]]


class ScaleFactor(TypedDict):
    factor: float
    low: float
    high: float
    p: float
    centres: NotRequired[int]


class ScaleCheck(TypedDict):
    subsets: dict[str, ScaleFactor | None]


class Observer(TypedDict):
    judgements: int
    inter_stress: float | None
    against_others: float | None
    scale: float | None
    intra_stress: float | None


class Observers(TypedDict):
    inter_stress: float | None
    intra_stress: float | None
    each: dict[str, Observer]
    outlying: list[str]


class Stability(TypedDict):
    runs: dict[str, int]
    always: int
    mostly: int
    ever: int


class CheckFigures(TypedDict, total=False):
    """The sections that checks add. Keys marked NotRequired are for the whole table alone."""

    step1: Step1Figures
    step2: Step2Figures
    local: LocalFigures
    coverage: Coverage
    scale_check: ScaleCheck
    observers: Observers
    stability: Stability


class VerdictCounts(TypedDict):
    sound: int
    suspect: int
    uncheckable: int


class DoubtCounts(TypedDict):
    """Each pair is counted once, under the first of these that applies."""

    errors: int
    inconsistent: int
    suspect: int
    uncheckable: int
    sound: int


class Cleaned(AfterDropping):
    kept: int
    dropped: int
    dropped_share: float
    dropped_errors: int
    dropped_inconsistent: int
    dropped_by_ruling: int


class Figures(Agreement, CheckFigures):
    """Of the whole table, or of one subset."""

    pairs: int
    scale: float | None
    """The F that was applied. None where the subsets differ."""
    fitted_scale: float | None
    """The F that fits best."""
    wstress: float | None
    """By the column weight."""
    without_errors: Agreement
    verdicts: VerdictCounts
    """As ``doubts``, with the first three together as ``suspect``."""
    doubts: DoubtCounts
    cleaned: Cleaned


class FindingCount(TypedDict):
    check: str
    kind: str
    severity: str
    count: int


class AuditSummary(Summary, Figures):
    table_kind: str
    formula_title: str
    formula_references: list[str]
    subsets: dict[str, Figures]
    scales: list[SharedScale]
    common_scale: list[SharedScale]
    """The factors from dv to the column dv_common. Empty where there is no such column."""
    findings: list[FindingCount]
    settings: dict[str, Any]
    """As ``Settings`` takes them."""
    experiment: Experiment
    table_sha256: str
    changed_since_loading: bool | None


# --- How well some of the rows agree with the formula.


def stress_of(data: Dataset, rows: Integers, weights: Floats | None = None) -> float | None:
    if data.kind == "decisions":
        return None
    own_weights = None if weights is None else weights[rows]
    return number(stress(data.de[rows], data.dv_scaled[rows], own_weights))


def agreement(data: Dataset, rows: Integers) -> Agreement:
    """STRESS fits its own factor, by definition. MSE keeps the factor of the audit."""
    if data.kind == "decisions":
        return {"stress": None, "mse": None}
    return {
        "stress": stress_of(data, rows),
        "mse": number(mse(data.de[rows], data.dv_scaled[rows], scale=1)),
    }


def after_dropping(data: Dataset, rows: Integers, dropped: Mask) -> AfterDropping:
    """Agreement without the dropped rows, beside that of trimming as many largest residuals."""
    if data.kind == "decisions":
        return {"stress": None, "mse": None, "trimmed_stress": None}
    remaining = rows[~dropped[rows]]
    trimmed = trimmed_stress(data.de[rows], data.dv_scaled[rows], len(remaining))
    return {**agreement(data, remaining), "trimmed_stress": number(trimmed)}
