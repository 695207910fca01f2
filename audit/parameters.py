"""The settings that checks read. ``settings`` adds the choice of checks, and so imports them."""

from typing import Annotated, Literal

from pydantic import Field

from ..colorimetry.conditions import Viewing
from ..colorimetry.formulas import FormulaSetting, as_formula
from ..core.settings import Frozen
from .fuzzy.parameters import Step1Settings, Step2Settings


class SweepSettings(Frozen):
    """The reruns of the stability check."""

    formulas: tuple[FormulaSetting, ...] = tuple(map(as_formula, ("cie94", "cmc", "din99")))
    change: Annotated[float, Field(gt=0, lt=1)] = 0.2


class Parameters(Frozen):
    formula: FormulaSetting = as_formula("ciede2000")
    viewing: Viewing = Viewing()
    scale: Literal["auto", "global", "per-subset", "none"] = "auto"
    fdr: Annotated[float, Field(gt=0, lt=1)] = 0.05
    step1: Step1Settings = Step1Settings()
    step2: Step2Settings = Step2Settings()
    sweep: SweepSettings = SweepSettings()
