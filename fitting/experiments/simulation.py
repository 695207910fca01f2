"""Simulated threshold experiments, after Brusola et al. (2015 and 2020)."""

from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import special

from ...colorimetry.formulas import FormulaSetting, as_formula, get_formula
from ...core.errors import InputError
from ...core.schema import DIFFERENCE
from ...core.settings import Seed, validated
from ...core.types import Floats
from ..ellipsoids.geometry import STEP_TO_LAB
from ..ellipsoids.settings import Link, Rate
from .layout import Layout

_LOOKS = 100


class _Truth(Layout):
    formula: FormulaSetting = as_formula("cie94")
    alpha: Annotated[float, Field(gt=0, le=1000)] = 2.0
    seed: Seed = 0

    def differences(self, steps: Floats) -> Floats:
        centre = np.tile(self.centre, (steps.size // 3, 1))
        de = self.formula(centre, centre + steps.reshape(-1, 3)[:, STEP_TO_LAB])
        if not np.isfinite(de).all():
            raise InputError(f"The formula '{self.formula.name}' has no value at this centre.")
        return de.reshape(steps.shape[:-1])


class StripSimulation(_Truth):
    answers: Annotated[int, Field(ge=1, le=10_000)] = 100
    noise: Annotated[float, Field(ge=0, le=10)] = 0.0


class PassFailSimulation(_Truth):
    pairs: Annotated[int, Field(ge=1, le=1000)] = 10
    largest: Annotated[float, Field(gt=0, le=100)] = 3.0
    trials: Annotated[int, Field(ge=1, le=10**9)] = 100
    link: Link = "gaussian"
    false_alarm: Rate = 0.0
    lapse: Rate = 0.0
    expected: bool = False


def with_formula(options: dict[str, Any]) -> dict[str, Any]:
    return options | {"formula": get_formula(options.get("formula") or "cie94")}


def simulate_strips(centre: Any = "red", **options: Any) -> pd.DataFrame:
    """Each answer is the first pair that at least 50 of 100 looks find different, where a look does
    so with p = 1/(1 + exp(α(1 − ΔE))). With printing ``noise`` the table is long, and has the
    differences as they would be measured. The ``options`` are those of the command.

    >>> simulate_strips("grey", answers=20).filter(regex="^r").sum(axis=1).unique().tolist()
    [20]
    """
    chosen = validated(StripSimulation, with_formula(options) | {"centre": centre})
    return strips_from(chosen, np.random.default_rng(chosen.seed))


def strips_from(chosen: StripSimulation, rng: np.random.Generator) -> pd.DataFrame:
    steps = chosen.steps + rng.normal(0, chosen.noise, chosen.steps.shape)
    p = special.expit(chosen.alpha * (chosen.differences(steps) - 1))
    seen = rng.binomial(_LOOKS, p, (chosen.answers, *p.shape)) >= _LOOKS / 2
    # Where no pair is seen to differ, no pair is named.
    counts = (seen & (seen.cumsum(axis=2) == 1)).sum(axis=0)
    table = chosen.long(steps, counts) if chosen.noise else chosen.wide(counts)
    return _recorded(table, "strips-long" if chosen.noise else "strips-wide", chosen)


def simulate_pass_fail(centre: Any = "red", **options: Any) -> pd.DataFrame:
    """Binomial counts at equal steps along each direction, or with ``expected`` their rounded
    means. The ``options`` are those of the command.
    """
    chosen = validated(PassFailSimulation, with_formula(options) | {"centre": centre})
    sizes = np.arange(1, chosen.pairs + 1) * chosen.largest / chosen.pairs
    steps = (chosen.directions[:, None] * sizes[:, None]).reshape(-1, 3).round(4) + 0.0
    de = chosen.differences(steps)
    curves = {"logistic": special.expit, "probit": special.ndtr}
    seen = (
        curves[chosen.link](chosen.alpha * (de - 1)) if chosen.link in curves else 1 - 2 ** -(de**2)
    )
    p = chosen.false_alarm + (1 - chosen.false_alarm - chosen.lapse) * seen
    counts = np.random.default_rng(chosen.seed).binomial(chosen.trials, p)
    table = pd.DataFrame(steps, columns=list(DIFFERENCE))
    table["different"] = np.round(chosen.trials * p).astype(np.int64) if chosen.expected else counts
    return _recorded(chosen.labelled(table.assign(trials=chosen.trials)), "pass-fail", chosen)


def _recorded(table: pd.DataFrame, kind: str, chosen: _Truth) -> pd.DataFrame:
    table.attrs = {"kind": kind, "provenance": {"simulated": chosen.model_dump(mode="json")}}
    return table
