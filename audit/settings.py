"""The settings of an audit. The defaults are those of Morillas et al. (2016)."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    field_validator,
)

from ..colorimetry.formulas import FORMULAS
from ..core.documents import explain, read_settings_file
from ..core.errors import InputError
from ..core.schema import LARGEST_VALUE

_Amount = Annotated[float, Field(strict=True, ge=0, le=LARGEST_VALUE, allow_inf_nan=False)]
_Degree = Annotated[float, Field(strict=True, ge=0, le=1, allow_inf_nan=False)]
_Count = Annotated[int, Field(strict=True, ge=1, le=2**62)]


class Ramp(NamedTuple):
    """A membership that rises from 0 at ``alpha`` to 1 at ``gamma``."""

    alpha: _Amount
    gamma: _Amount


def _rising(ramp: Ramp) -> Ramp:
    if ramp.gamma - ramp.alpha < 1e-9:
        raise ValueError("alpha must be less than gamma in [alpha, gamma]")
    return ramp


_Ramp = Annotated[Ramp, AfterValidator(_rising), PlainSerializer(list)]


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Step1Settings(_Frozen):
    distance: _Ramp = Ramp(1.0, 5.0)
    very_small: _Ramp = Ramp(0.2, 1.0)
    not_small: _Ramp = Ramp(1.0, 2.0)
    threshold: _Degree = 0.5
    max_couples: _Count = 1_000_000


class Step2Settings(_Frozen):
    distance: _Ramp = Ramp(1.0, 10.0)
    similar_dv: _Ramp = Ramp(0.5, 2.0)
    min_weight: _Amount = 6.0
    min_neighbours: _Count = 3
    neighbour_similarity: _Degree = 0.35
    threshold: _Degree = 0.25


class Settings(_Frozen):
    """Every setting of an audit, validated when it is made. See docs/settings.md.

    >>> Settings(formula="cie94", step2={"threshold": 0.4}).step2.threshold
    0.4
    """

    formula: str = "ciede2000"
    scale: Literal["global", "per-subset", "none"] = "global"
    checks: tuple[str, ...] = ("fuzzy",)
    step1: Step1Settings = Step1Settings()
    step2: Step2Settings = Step2Settings()

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(f"These settings cannot be used:\n{explain(error)}") from None

    @field_validator("formula")
    @classmethod
    def _known_formula(cls, name: str) -> str:
        FORMULAS.get(name.lower())
        return name.lower()

    @field_validator("checks", mode="before")
    @classmethod
    def _split_checks(cls, names: object) -> object:
        if isinstance(names, str):
            return [name.strip() for name in names.split(",") if name.strip()]
        return names

    @field_validator("checks")
    @classmethod
    def _known_checks(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        from .checks import CHECKS  # The checks read these settings, so they import this module.

        if not names:
            raise ValueError(f"name at least one of {', '.join(CHECKS.names)}")
        for name in names:
            CHECKS.get(name)
        return tuple(name for name in CHECKS.names if name in names)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> "Settings":
        """Read a TOML, YAML or JSON file. Settings that it leaves out keep their defaults."""
        values = read_settings_file(Path(path))
        try:
            return cls(**values)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def resolve(settings: Settings | Mapping[str, Any] | None, **overrides: Any) -> Settings:
    """Lay the overrides that are not None over the settings."""
    if not isinstance(settings, Settings | Mapping | None):
        raise InputError(
            "settings must be a Settings object or a dict. Read a file with Settings.from_file()."
        )
    given = {name: value for name, value in overrides.items() if value is not None}
    return Settings(**{**dict(settings or {}), **given})
