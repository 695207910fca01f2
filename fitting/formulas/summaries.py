"""The keys of the summaries of ``compare`` and ``tune``. docs/formulas.md describes them."""

from typing import Any, Literal, NotRequired, TypeAlias, TypedDict

from ...colorimetry.scales import SharedScale
from ...core.summaries import Summary
from ..cleaning import CleaningSummary

Part: TypeAlias = Literal["raw", "cleaned"]


class Judged(Summary):
    """What both commands record of their table."""

    table_kind: str
    pairs: int
    measurements: int
    """The rows less their copies; or the ellipses."""
    centres: int
    dv_is_difference: bool
    cleaning: CleaningSummary | None
    scales: list[SharedScale]
    references: list[str]
    """The sources of the formulas."""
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
    lead: Lead | None


class FormulaEntry(Agreement):
    rank: int
    name: str
    title: str
    cleaned: Agreement | None
    size_error: NotRequired[float | None]
    shape_error: NotRequired[float | None]
    angle_error: NotRequired[float | None]


class FTest(TypedDict):
    critical: float | None
    names: list[str]
    ratios: list[list[float | None]]


class StressRanking(Judged):
    criterion: Literal["stress"]
    settings: dict[str, Any]
    ranked_on: Part
    ties: list[str] | None
    """Those that cannot be told from the first. None where there is no verdict."""
    best_without_power: str | None
    """Given where every dv is the same, and a power has put another formula first."""
    weights: str | None
    formulas: list[FormulaEntry]
    f_test: dict[Part, FTest]


class DecisionEntry(TypedDict):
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


class LogLossRanking(Judged):
    criterion: Literal["log_loss"]
    settings: dict[str, Any]
    ties: list[str] | None
    trials: int
    rejected: int
    folds: int
    baseline_log_loss: float
    """Of the share rejected alone, with no formula."""
    formulas: list[DecisionEntry]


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


class TuningSummary(Judged):
    criterion: Literal["stress", "log_loss"]
    settings: dict[str, Any]
    formula: str
    title: str
    start_title: str
    recommended: str | None
    """The tuned formula's name where it predicts held-out centres better, else the start's.
    None where nothing could be held out, or dv is no difference."""
    parameters: dict[str, ParameterEntry]
    stress: FittedScores | None
    log_loss: FittedScores | None
    limit: BeforeAndAfter | None
    cross_validation: HeldOut | None
