"""What the summaries of ``threshold`` and ``judge`` hold."""

from typing import NotRequired, TypedDict

from ...core.tables import number
from ...core.types import Json, Provenance, Summary
from ..conditions import Contrast


class Estimate(TypedDict):
    estimate: float
    low: float
    high: float | None
    """None where the data set no bound."""


def estimate_of(estimate: float, low: float, high: float) -> Estimate:
    return {"estimate": float(estimate), "low": float(low), "high": number(high)}


class Share(TypedDict):
    """``count`` and ``of`` are plain tallies. Any weights are in the share and its interval."""

    count: int
    of: int
    share: float
    low: float
    high: float


class Agreement(TypedDict):
    wrong: Share
    false_accepts: Share
    """Of the batches that people rejected, those within the limit."""
    false_rejects: Share
    wrong_without_a_limit: float
    """Of always giving the commoner decision."""
    auc: float


class LevelRow(Estimate):
    level: float
    false_accept_rate: float
    false_reject_rate: float
    wrong_decisions: float
    extrapolated: bool


class GroupRow(TypedDict):
    by: str
    group: str
    decisions: int
    rejected: int
    estimate: float | None
    low: float | None
    high: float | None
    ratio: float
    p_value: float
    own_limit: bool


class ByGroup(TypedDict):
    """The fit to one group of ``by``. Its estimates are None where it holds no limit."""

    group: str
    decisions: int
    rejected: int
    threshold: Estimate | None
    slope: Estimate | None
    generalises_over: list[str]


class CurveDiagnostics(TypedDict):
    dependence_p_value: float
    gap: list[float] | None
    """Where the decisions separate perfectly: the largest ΔE accepted and the smallest rejected."""
    calibration_p_value: float | None
    correlation_within_batches: float
    curve_power: float
    """The curve is symmetric in ΔE to this power. It is 1 unless products or observers differ."""
    effective_decisions: float
    rhat: float
    ess: float
    divergent_share: float


class Diagnostics(CurveDiagnostics):
    unlikely_decisions: int
    untested_groups: int


class ThresholdSummary(Summary, Provenance):
    settings: Json
    table_kind: str
    formula: str
    formula_title: str
    references: list[str]
    pairs: int
    errors: int
    left_out: int
    decisions: int
    rejected: int
    level: float
    threshold: Estimate
    generalises_over: list[str]
    """Of 'products' or 'centres', and 'observers': those of which the intervals hold for others."""
    weights: str | None
    wrong_decisions: float
    false_accepts: float
    """As a share of all decisions, so that it and ``false_rejects`` add up to the wrong ones."""
    false_rejects: float
    agreement: Agreement
    slope: Estimate
    parameters: dict[str, Estimate]
    """Those that were fitted."""
    levels: list[LevelRow]
    groups: list[GroupRow]
    other_products: Estimate | None
    """Their limit, where some products need their own."""
    by_group: list[ByGroup]
    contrasts: list[Contrast]
    contrasts_generalise_over: list[str]
    diagnostics: Diagnostics


class JudgedBy(TypedDict):
    kind: str
    """'tolerance', which was agreed; 'threshold', which was fitted; or 'ellipsoids'."""
    title: str
    source: str | None
    level: float | None
    threshold: Estimate | None
    """None for a table of tolerances, and for ellipsoids, which have their limit at ΔE = 1."""
    own_limits: dict[str, Estimate]
    """By product, where those were used. ``threshold`` is then that of the other products."""
    generalises_over: NotRequired[list[str]]
    """Of a limit's interval."""


class JudgeSummary(Summary, Provenance):
    settings: Json
    judged_by: JudgedBy
    references: list[str]
    pairs: int
    passed: int
    failed: int
    """With those that could not be judged."""
    failed_share: float
    not_judged: int
    unread: int
    """Rows of the source that gave no lot. They are not among the ``pairs``."""
    borderline: int
    far: int
    directions: dict[str, int]
    """How many of the failed batches each direction puts out, the commonest first."""
