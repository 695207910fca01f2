"""The keys of a fit's summary."""

from typing import NotRequired, TypedDict

from ...core.types import Json, Provenance, Summary
from .. import conditions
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
    by_group: str | None
    """Its group, where a column's groups are compared."""
    form: Form
    coordinates: Space
    centre: list[float] | None
    observations: int
    copies: int
    observers: int | None
    generalises_over: list[str]
    """'pairs' and 'observers', or only the first; or nothing where there are no intervals."""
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


class Contrast(conditions.Contrast):
    """``against`` is the ``reference``, and ``estimate`` the ``ratio`` or a difference of tilts."""

    against: str
    quantity: str
    estimate: float | None
    probability: float | None
    by: str | None
    """The column whose groups these are. None where ``group`` is a centre."""
    centre: str | None
    """Between groups, None for the ratio over all shared centres."""
    observer: str | None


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
    generalises_over: list[str]
    """What the intervals do at every centre that has them."""
    weights: str | None
    cleaning: CleaningSummary | None
    dv_is_difference: bool
    """False where the audit finds that dv does not rise with the difference."""
    notes: list[str]
    model_error_in_intervals: bool
    formula_references: list[str]
    earlier_references: dict[str, list[str]]
    """The sources of any published ellipses that were given as ``against`` or ``prior``."""
    settings: Json
