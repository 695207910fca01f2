"""The keys of a fit's summary. docs/ellipsoids.md describes them."""

from typing import NotRequired, TypedDict

from ...core.types import Json, Provenance, Summary
from ..cleaning import CleaningSummary
from .geometry import Form, Space
from .settings import Method, StripModel


class Statistics(TypedDict):
    estimate: float | None
    mean: float | None
    sd: float | None
    mcse: float | None
    median: float | None
    low: float | None
    high: float | None
    rhat: float | None
    ess: float | None
    bounded: bool | None
    """False where the data set no upper bound, so that ``high`` is null."""


class GoodnessOfFit(TypedDict):
    degrees_of_freedom: int
    chi_squared: float | None
    p_value: float | None
    dispersion: float | None
    stress: float | None
    rms_residual: float | None


class LinkScore(TypedDict):
    link: str
    elpd: float
    difference: float
    difference_se: float
    unreliable: int


class Converted(TypedDict):
    coordinates: Space
    centre: list[float]
    white: list[float]
    parameters: dict[str, Statistics]


class CentreSummary(TypedDict):
    group: str
    place: str
    """The centre's name without its subset and observer."""
    subset: str | None
    observer: str | None
    form: Form
    coordinates: Space
    centre: list[float] | None
    observations: int
    copies: int
    observers: int | None
    repeats: str | None
    link: str | None
    strip_model: StripModel | None
    prior: str | None
    exponent_fitted: bool
    """Whether p of dv = ΔE^p was estimated. Unless held at 1, it is among the ``parameters``."""
    goodness_of_fit: GoodnessOfFit
    overdispersed: bool
    parameters: dict[str, Statistics]
    warnings: list[str]
    divergences: NotRequired[int]
    limits: NotRequired[dict[str, dict[str, float | None]]]
    links: NotRequired[list[LinkScore]]
    converted: NotRequired[Converted]


class Skipped(TypedDict):
    group: str
    rows: int
    reason: str


class Contrast(TypedDict):
    group: str
    against: str
    quantity: str
    estimate: float | None
    low: float | None
    high: float | None
    probability: float | None


class Pool(TypedDict):
    """What partial pooling found about one subset's centres."""

    subset: str | None
    formula: str
    centres: int
    size_ratio: float
    size_spread: float
    shape_spread: float


class FitSummary(Summary, Provenance):
    table: str
    rows: int
    method: Method
    fits: list[CentreSummary]
    skipped: list[Skipped]
    contrasts: list[Contrast]
    pooling: list[Pool]
    cleaning: CleaningSummary | None
    dv_is_difference: bool
    """False where the audit finds that dv does not rise with the difference."""
    notes: list[str]
    model_error_in_intervals: bool
    formula_references: list[str]
    settings: Json
