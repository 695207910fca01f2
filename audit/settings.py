"""The settings of an audit. The defaults are those of Morillas et al. (2016)."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    ValidationError,
    field_validator,
)

from ..colorimetry.conditions import Viewing
from ..colorimetry.formulas import FormulaSetting, as_formula, get_formula
from ..core.documents import read_settings_file
from ..core.errors import InputError
from ..core.schema import LARGEST_VALUE
from ..core.settings import Frozen, split_commas, unusable

Policy = Literal["fuzzy", "calibrated", "both"]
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


class Step1Settings(Frozen):
    distance: _Ramp = Ramp(1.0, 5.0)
    very_small: _Ramp = Ramp(0.2, 1.0)
    not_small: _Ramp = Ramp(1.0, 2.0)
    threshold: _Degree = 0.5
    max_couples: _Count = 1_000_000


class Step2Settings(Frozen):
    distance: _Ramp = Ramp(1.0, 10.0)
    similar_dv: _Ramp = Ramp(0.5, 2.0)
    min_weight: _Amount = 6.0
    min_neighbours: _Count = 3
    neighbour_similarity: _Degree = 0.35
    threshold: _Degree = 0.25


class SweepSettings(Frozen):
    """The reruns of the stability check."""

    formulas: tuple[FormulaSetting, ...] = tuple(map(as_formula, ("cie94", "cmc", "din99")))
    change: Annotated[float, Field(gt=0, lt=1)] = 0.2


class Settings(Frozen):
    """Every setting of an audit, validated when it is made. See docs/settings.md.

    >>> Settings(formula="cie94", step2={"threshold": 0.4}).step2.threshold
    0.4
    """

    formula: FormulaSetting = as_formula("ciede2000")
    viewing: Viewing = Viewing()
    scale: Literal["global", "per-subset", "none"] = "global"
    checks: Annotated[tuple[str, ...] | None, BeforeValidator(split_commas)] = None
    """None runs every check but stability."""
    policy: Policy = "fuzzy"
    fdr: Annotated[float, Field(gt=0, lt=1)] = 0.05
    stability: bool = False
    step1: Step1Settings = Step1Settings()
    step2: Step2Settings = Step2Settings()
    sweep: SweepSettings = SweepSettings()

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise unusable(error) from None

    @field_validator("checks")
    @classmethod
    def _known_checks(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        from .checks import CHECKS  # The checks read these settings, so they import this module.

        if names is None:
            return None
        if not names:
            raise ValueError(f"name at least one of {', '.join(CHECKS.names)}")
        for name in names:
            CHECKS.get(name)
        return tuple(name for name in CHECKS.names if name in names)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> "Settings":
        """Read TOML, YAML, JSON or an audit's summary.json. The rest keep their defaults."""
        values = read_settings_file(Path(path))
        if "format_version" in values:  # An earlier run's summary.json.
            values = values.get("settings", values)
        try:
            if "formula" in values:
                values["formula"] = get_formula(values["formula"], Path(path).parent)
            return cls(**values)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def resolve(settings: Settings | Mapping[str, Any] | None, **overrides: Any) -> Settings:
    """Lay the overrides that are not None over the settings."""
    if not isinstance(settings, Settings | Mapping | None):
        raise InputError(
            "settings must be a Settings object or a dict. Read a file with Settings.from_file()."
        )
    values = dict(settings or {})
    given = {name: value for name, value in overrides.items() if value is not None}
    if "formula" in given:
        given["formula"] = get_formula(given["formula"])
    if "viewing" in given:
        given["viewing"] = dict(values.get("viewing", {})) | dict(given["viewing"])
    return Settings(**values | given)
