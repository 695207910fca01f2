"""The settings of a fit. docs/ellipsoids.md describes each."""

from typing import Annotated, Literal, TypeAlias

from pydantic import BeforeValidator, Field

from ...colorimetry.formulas import FormulaSetting
from ...core.settings import Frozen, Seed, split_commas
from .geometry import Form, Space

Method: TypeAlias = Literal["bayes", "mle", "t50"]
Link: TypeAlias = Literal["gaussian", "logistic", "probit"]
LINKS: tuple[Link, ...] = ("gaussian", "logistic", "probit")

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
Rate = Annotated[float, Field(ge=0, lt=0.5)]


class FitSettings(Frozen):
    method: Method = "bayes"
    link: Link | None = None
    form: Form | None = None
    coordinates: Space | None = None
    centre: Centre | None = None
    false_alarm: Rate | Literal["fit"] = 0.0
    lapse: Rate | Literal["fit"] = 0.0
    midpoint: bool = True
    projection: bool = True
    prior: Literal["weak", "papers"] = "weak"
    draws: Annotated[int, Field(ge=100, le=100_000)] = 1000
    """For each chain."""
    bootstrap: Annotated[int, Field(ge=0, le=100_000)] = 500
    seed: Seed = 0
    clean: bool = True
    compare_links: bool = False
    formulas: Annotated[tuple[FormulaSetting, ...], BeforeValidator(split_commas)] = ()
    reference: str | None = None
    convert: bool = False
