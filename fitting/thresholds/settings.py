"""The settings of ``threshold`` and ``judge``."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from ...colorimetry.formulas import FormulaSetting
from ...core.settings import Frozen, Option, Seed, as_share
from ..cleaning import Clean
from ..conditions import By, ReferenceGroup
from ..ellipsoids.settings import LINK, Draws, FalseAlarm, Lapse, StepsCentre
from ..inference.psychometric import LinkName
from ..weights import WeightsSetting

Level = Annotated[float, Field(gt=0, lt=1), BeforeValidator(as_share)]


class ThresholdSettings(Frozen):
    formula: Annotated[
        FormulaSetting | None,
        Option("By default CIEDE2000, or CIELAB for steps whose centre is not known.", "FORMULA"),
    ] = None
    level: Annotated[
        Level,
        Option(
            "The probability of rejection at the limit, as 0.2 or 20%. Lower is stricter.",
            "SHARE",
            accepts="float or str",
        ),
    ] = 0.5
    link: Annotated[LinkName, LINK] = "logistic"
    false_alarm: FalseAlarm = 0.0
    lapse: Lapse = 0.0
    centre: StepsCentre = None
    draws: Draws = 1000
    seed: Seed = 0
    clean: Clean = True
    weights: WeightsSetting = None
    by: By = None
    reference: ReferenceGroup = None


class JudgeSettings(Frozen):
    level: Annotated[
        Level | None,
        Option(
            "Fail a batch above this probability of rejection. By default the limit's own.",
            "SHARE",
            accepts="float or str",
        ),
    ] = None
    own_limits: Annotated[
        bool,
        Option("Give each product that needs one its own limit, and the others one without it."),
    ] = False
    ellipsoid: Annotated[
        str | None,
        Option("Of several ellipsoids, the one to use. By default each standard's nearest."),
    ] = None
    centre: StepsCentre = None
