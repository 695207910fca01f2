"""The settings that checks read. ``settings`` adds the choice of checks, and so imports them."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from ..colorimetry.conditions import Viewing
from ..colorimetry.formulas import FormulaSetting, as_formula
from ..core.settings import (
    Frozen,
    Option,
    as_share,
)
from .fuzzy.parameters import Step1Settings, Step2Settings


class SweepSettings(Frozen):
    """The reruns of the stability check."""

    formulas: tuple[FormulaSetting, ...] = tuple(map(as_formula, ("cie94", "cmc", "din99")))
    change: Annotated[float, Field(gt=0, lt=1)] = 0.2


Scale = Annotated[
    Literal["auto", "global", "per-subset", "none"],
    Option(
        "How ΔV is brought to the scale of ΔE: by a factor for each scale that clearly "
        "differs, by one for all, by one for each subset, or not at all. The policy fuzzy "
        "takes global.",
        words={
            "auto": "auto: own if it differs",
            "global": "global: one for all",
            "per-subset": "per-subset: one for each",
            "none": "none: already that of ΔE",
        },
        panel="Cleaning",
    ),
]


class Parameters(Frozen):
    formula: Annotated[FormulaSetting, Option("The formula of Steps 1 and 2.", "FORMULA")] = (
        as_formula("ciede2000")
    )
    viewing: Viewing = Viewing()
    scale: Scale = "auto"
    fdr: Annotated[
        float,
        Field(gt=0, lt=1),
        BeforeValidator(as_share),
        Option(
            "The false-discovery rate of the errors, over the whole table.",
            "RATE",
            label="False-discovery rate",
            panel="Cleaning",
        ),
    ] = 0.05
    step1: Step1Settings = Step1Settings()
    step2: Step2Settings = Step2Settings()
    sweep: SweepSettings = SweepSettings()
