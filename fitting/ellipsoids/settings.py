"""The settings of a fit, and the options that other analyses share with it."""

from typing import Annotated, Literal, TypeAlias

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
)

from ...colorimetry.formula import Formula
from ...colorimetry.formulas import FormulaSetting, formula_list, formula_setting
from ...core.errors import InputError
from ...core.settings import (
    Frozen,
    Option,
    Seed,
    as_share,
    split_commas,
)
from ...core.types import Floats
from ..cleaning import Clean
from ..conditions import By
from ..inference.psychometric import LinkName
from ..weights import WeightsSetting
from .geometry import FREE, Form, Space, matrix_of

Method: TypeAlias = Literal["bayes", "mle", "t50"]
StripModel: TypeAlias = Literal["density", "sequential"]

CENTRES = {
    "red": (44.0, 37.0, 23.0),
    "yellow": (87.0, -7.0, 47.0),
    "green": (56.0, -32.0, 0.0),
    "blue": (36.0, 5.0, -31.0),
    "grey": (62.0, 0.0, 0.0),
}
"""The five CIE colour centres, as L*, a* and b*."""


def named_centre(name: str) -> tuple[float, float, float] | None:
    return CENTRES.get(name.strip().lower().replace("gray", "grey"))


def _centre(value: object) -> object:
    if not isinstance(value, str):
        return value
    if not named_centre(value) and value.count(",") != 2:
        raise ValueError(f"give three numbers with commas, or one of {', '.join(CENTRES)}")
    return named_centre(value) or split_commas(value)


_Coordinate = Annotated[float, Field(ge=-1000, le=1000)]
Centre = Annotated[tuple[_Coordinate, _Coordinate, _Coordinate], BeforeValidator(_centre)]
Rate = Annotated[float, Field(ge=0, lt=0.5), BeforeValidator(as_share)]

NAMED_PRIORS = ("weak", "papers", "earlier")
"""'earlier' stands for ellipsoids that come beside the settings."""
PriorChoice: TypeAlias = str | tuple[float, ...] | Formula


def _prior(value: object, info: ValidationInfo) -> PriorChoice:
    """One of the names, a formula, or coefficients."""
    if isinstance(value, Formula) or (isinstance(value, str) and value in NAMED_PRIORS):
        return value
    try:
        numbers = np.array(split_commas(value), dtype=np.float64)
    except (TypeError, ValueError):
        try:
            return formula_setting(value, info)
        except InputError as error:
            raise ValueError(f"give weak, papers, coefficients or a formula. {error}") from None
    if numbers.shape not in ((3,), (4,), (6,)):
        raise ValueError("give g1 to g6, or g1 to g4, or an ellipse's g1, g2 and g4")
    size = 2 if len(numbers) == 3 else 3
    matrix = matrix_of(all_coefficients(tuple(numbers)))[:size, :size]
    if not np.isfinite(numbers).all() or np.linalg.eigvalsh(matrix)[0] <= 0:
        raise ValueError("these coefficients are those of no ellipsoid; their order is a, b, L")
    return tuple(numbers.tolist())


def all_coefficients(numbers: tuple[float, ...]) -> Floats:
    """g1..g6, from those that one of the forms has."""
    g = np.zeros(6)
    g[next(free for free in FREE.values() if len(free) == len(numbers))] = numbers
    return g


PriorSetting = Annotated[
    PriorChoice,
    PlainValidator(_prior),
    PlainSerializer(lambda prior: prior.name if isinstance(prior, Formula) else prior),
    WithJsonSchema({"type": "string", "examples": ["weak", "papers", "ciede2000", "0.2,0.3,1,0"]}),
]


_RateOrFit: TypeAlias = Rate | Literal["fit"]
FalseAlarm = Annotated[
    _RateOrFit,
    Option(
        "The share of perfect matches that are rejected, or fit to estimate it.",
        "RATE|fit",
        label="False-alarm rate",
    ),
]
Lapse = Annotated[
    _RateOrFit,
    Option(
        "The share of gross mismatches that are accepted, or fit to estimate it.",
        "RATE|fit",
        label="Lapse rate",
    ),
]
StepsCentre = Annotated[
    Centre | None,
    Option(
        "Where the steps lie, if the table does not say: L*,a*,b* (in xyY, x,y,Y), or a CIE "
        "centre such as red.",
        "L,A,B",
        suggestions=tuple(CENTRES),
    ),
]
Draws = Annotated[int, Field(ge=100, le=100_000), Option("Posterior draws in each of four chains.")]
Projection = Annotated[
    bool, Option("Project each measured pair on its strip's direction, for T50.")
]
StripModelSetting = Annotated[
    StripModel | None,
    Option(
        "The likelihood of strips. By default the papers' density for even steps, and "
        "sequential for measured ones."
    ),
]
LEAST_EXPONENT, GREATEST_EXPONENT = 0.1, 3.0
Exponent = Annotated[
    Annotated[float, Field(ge=LEAST_EXPONENT, le=GREATEST_EXPONENT)] | Literal["fit"],
    Option(
        "For pairs, p in ΔV = ΔE^p, or fit to estimate it at each centre. With 1, ΔV is "
        "proportional to distance.",
        "P|fit",
    ),
]
LINK = Option("The shape of the psychometric curve.", label="Psychometric curve")


class FitSettings(Frozen):
    method: Annotated[
        Method,
        Option(
            "How to estimate. For tolerances and pairs, mle and t50 are both least squares.",
            words={"bayes": "Bayesian", "mle": "Maximum likelihood (mle)", "t50": "T50"},
        ),
    ] = "bayes"
    link: Annotated[
        LinkName | None,
        Option(
            "The psychometric curve. By default gaussian for counts, and logistic for strips.",
            label=LINK.label,
        ),
    ] = None
    form: Annotated[
        Form | None,
        Option(
            "Six coefficients (3d), g5 = g6 = 0 (four), an ellipse (2d) or one direction (1d). "
            "By default 3d, or 1d for counts along one direction.",
            words={"3d": "Ellipsoid (3d)", "four": "Four coefficients", "2d": "Ellipse (2d)"},
        ),
    ] = None
    coordinates: Annotated[
        Space | None,
        Option(
            "What the steps are in, or for two colours what to fit in. By default the table's, "
            "or CIELAB.",
            words={"lab": "CIELAB", "xyy": "xyY"},
        ),
    ] = None
    centre: StepsCentre = None
    exponent: Exponent = "fit"
    false_alarm: FalseAlarm = 0.0
    lapse: Lapse = 0.0
    midpoint: Annotated[
        bool,
        Option(
            "Replace each pair of a strip by its mean with the one before, in the density model.",
            label="Midpoint correction",
        ),
    ] = True
    projection: Projection = True
    strip_model: StripModelSetting = None
    prior: Annotated[
        PriorSetting,
        Option(
            "weak or papers; a formula, for its ellipsoid at each centre; g1 to g6, g1 to g4, "
            "or an ellipse's g1,g2,g4. Or an earlier fit: the command takes its folder, and "
            "Python its ellipsoids.",
            "PRIOR",
            accepts="str, Formula, sequence of floats, Ellipsoid, Fits or mapping",
            panel="Priors",
        ),
    ] = "weak"
    prior_spread: Annotated[
        Annotated[float, Field(ge=0.001, le=3)] | None,
        Option(
            "The sd of the log radius about a prior of your own. By default 0.25, and for an "
            "earlier fit nothing beyond its own uncertainty.",
            "SD",
            panel="Priors",
        ),
    ] = None
    pool: Annotated[
        FormulaSetting | None,
        Option(
            "Pool the centres partly, about this formula's ellipsoids.", "FORMULA", panel="Priors"
        ),
    ] = None
    by_observer: Annotated[
        bool, Option("Fit each observer apart. Otherwise their spread widens the intervals.")
    ] = False
    weights: WeightsSetting = None
    draws: Draws = 1000
    bootstrap: Annotated[
        int, Field(ge=0, le=100_000), Option("Bootstrap draws for the intervals of mle and t50.")
    ] = 500
    seed: Seed = 0
    clean: Clean = True
    compare_links: Annotated[
        bool,
        Option(
            "Rank the psychometric curves by leave-one-out prediction.",
            label="Compare the curves",
            panel="Comparing",
        ),
    ] = False
    formulas: Annotated[
        tuple[FormulaSetting, ...],
        BeforeValidator(formula_list),
        Option(
            "Compare each centre with the ellipsoids of these formulas, as cie94,ciede2000.",
            panel="Comparing",
            metavar="FORMULAS",
        ),
    ] = ()
    by: By = None
    reference: Annotated[
        str | None,
        Option(
            "Compare every other centre with this one. Where a column's groups are compared, the "
            "reference group: by default the table's first.",
            "NAME",
            panel="Comparing",
        ),
    ] = None
    convert: Annotated[
        bool,
        Option("Also give CIELAB ellipsoids in xyY, or the reverse.", label="Convert coordinates"),
    ] = False

    @property
    def formulas_used(self) -> list[Formula]:
        named = (*self.formulas, self.prior, self.pool)
        return [each for each in named if isinstance(each, Formula)]
