"""The settings of an audit."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ValidationError, field_validator

from ..colorimetry.formulas import get_formula
from ..core.documents import read_settings_file
from ..core.errors import InputError
from ..core.naming import speaking_to
from ..core.settings import (
    Option,
    flag_names,
    split_commas,
    unusable,
)
from .checks import CHECKS
from .parameters import Parameters

Policy = Annotated[
    Literal["fuzzy", "calibrated", "both"],
    Option(
        "What cleaning drops: what the published method drops (fuzzy), errors alone "
        "(calibrated), or errors and then inconsistent pairs (both). An audit takes both by"
        " default. Other analyses take calibrated, because the rest would bias them.",
        label="Cleaning policy",
        default="",
        words={
            "fuzzy": "fuzzy: drop inconsistent pairs",
            "calibrated": "calibrated: drop errors",
            "both": "both: errors, then inconsistent pairs",
        },
        panel="Cleaning",
    ),
]


class Settings(Parameters):
    """Every setting of an audit, validated when it is made.

    Parameters
    ----------
    formula, scale, checks, policy, fdr, stability : optional
        As in ``audit``. Left unset, ``policy`` is "fuzzy" where ``checks`` leaves out either
        the search for errors or Steps 1 and 2.
    title, citation, licence : str, optional
        What the data package says of the dataset.
    viewing : dict, optional
        ``adapting_luminance`` in cd/m², ``background_Y`` and ``surround``, in place of the data's.
    step1, step2, sweep : dict, optional
        The constants of Steps 1 and 2, and of those reruns. The manual's reference lists them.

    References
    ----------
    Morillas, Gómez-Robledo, Huertas and Melgosa, J. Opt. Soc. Am. A 33, 2289 (2016).

    Examples
    --------
    >>> Settings(formula="cie94", step2={"threshold": 0.4}).step2.threshold
    0.4
    """

    checks: Annotated[
        tuple[str, ...] | None,
        BeforeValidator(split_commas),
        Option(
            "The checks to run, as fuzzy,local. By default all but stability. The check fuzzy "
            "alone is the published method."
        ),
    ] = None
    policy: Policy = "both"
    stability: Annotated[
        bool, Option("Also rerun Steps 1 and 2 with other formulas and nearby parameters.")
    ] = False
    title: Annotated[
        str | None, Option("Of the dataset, for its README.", "TEXT", panel="Publishing")
    ] = None
    citation: Annotated[
        str | None,
        Option("The work to cite for the data in your files.", "TEXT", panel="Publishing"),
    ] = None
    licence: Annotated[
        str | None,
        Option("Of the dataset, such as CC-BY-4.0.", "TEXT", panel="Publishing", alias="license"),
    ] = None

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise unusable(error, flag_names(type(self))) from None

    @field_validator("checks")
    @classmethod
    def _known_checks(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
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
            with speaking_to("python"):  # The file's keys are the arguments, and no flags.
                return cls(**values)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def resolve(settings: Settings | Mapping[str, Any] | None, **overrides: Any) -> Settings:
    """Lay the overrides that are not None over the settings. What neither sets stays unset."""
    if not isinstance(settings, Settings | Mapping | None):
        raise InputError(
            "settings must be a Settings object or a dict. Read a file with Settings.from_file()."
        )
    values = dict(settings or {})
    if isinstance(settings, Settings):
        values = {name: values[name] for name in settings.model_fields_set}
    given = {name: value for name, value in overrides.items() if value is not None}
    if "formula" in given:
        given["formula"] = get_formula(given["formula"])
    if "viewing" in given:
        given["viewing"] = dict(values.get("viewing", {})) | dict(given["viewing"])
    return Settings(**values | given)


def with_default_policy(settings: Settings, policy: Policy) -> Settings:
    """Use this policy, unless the user has chosen one."""
    return settings if "policy" in settings.model_fields_set else resolve(settings, policy=policy)
