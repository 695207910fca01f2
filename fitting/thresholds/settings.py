"""The settings of ``threshold`` and ``judge``."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ...colorimetry.formulas import FormulaSetting
from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import LARGEST_VALUE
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


def _agreed_limit(given: object) -> float | dict[str, float] | None:
    def above_zero(value: Any) -> float:
        with suppress(TypeError, ValueError):
            number = float(value.replace(",", ".") if isinstance(value, str) else value)
            if 0 < number < LARGEST_VALUE and not isinstance(value, bool):
                return number
        raise ValueError("give a ΔE above 0, such as 1.0")

    if isinstance(given, Mapping) and given:
        return {str(name): above_zero(value) for name, value in given.items()}
    return None if given is None else above_zero(given)


class JudgeSettings(Frozen):
    limit: Annotated[
        float | dict[str, float] | None,
        BeforeValidator(_agreed_limit),
        Option(
            "An agreed tolerance, which needs no fit: the largest ΔE that passes, or a table with "
            "the columns product and limit.",
            "DE|FILE",
            label="Tolerance",
            accepts="float, dict, DataFrame or path",
        ),
    ] = None
    formula: Annotated[
        FormulaSetting | None,
        Option("That of an agreed tolerance, such as CMC(2:1). By default CIEDE2000.", "FORMULA"),
    ] = None
    level: Annotated[
        Level | None,
        Option(
            "Fail a lot above this probability of rejection. By default the limit's own.",
            "SHARE",
            accepts="float or str",
        ),
    ] = None
    common_limit: Annotated[
        bool, Option("Hold all products to one fitted limit, even those that have their own.")
    ] = False
    own_limits: Annotated[
        bool | None, Option("Give each product that has one its own fitted limit, as by default.")
    ] = None
    ellipsoid: Annotated[
        str | None,
        Option("Of several ellipsoids, the one to use. By default each standard's nearest."),
    ] = None
    centre: StepsCentre = None

    @property
    def uses_own_limits(self) -> bool:
        if self.own_limits and self.common_limit:
            raise InputError(
                f"Give {option('own_limits', True)} or {option('common_limit', True)}, not both."
            )
        return not self.common_limit and self.own_limits is not False
