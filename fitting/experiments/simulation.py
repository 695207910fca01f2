"""Simulated threshold experiments, after Brusola et al. (2015), and section 2.5 of 2020."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import special

from ...colorimetry.formulas import FormulaSetting, as_formula
from ...core.errors import InputError
from ...core.schema import DIFFERENCE
from ...core.settings import Option, Seed, from_keywords, keywords_from
from ...core.types import Floats
from ..ellipsoids.geometry import STEP_TO_LAB
from ..ellipsoids.settings import LINK, Rate
from ..inference.psychometric import LINKS, LOGISTIC, LinkName
from .design import Largest, Layout

# Steps 3 and 4 of the 2020 paper: a pair is seen to differ where so many of so many looks say so.
_MAJORITY, _LOOKS = 50, 100


TrueFormula = Annotated[
    FormulaSetting, Option("The formula that is taken for the true ΔE.", "FORMULA")
]
Answers = Annotated[int, Field(ge=1, le=10_000), Option("Answers to each strip.")]
PrintingNoise = Annotated[
    float,
    Field(ge=0, le=10),
    Option("The sd of the printing error on each coordinate, in CIELAB units.", "SD"),
]


class _Truth(Layout):
    formula: TrueFormula = as_formula("cie94")
    alpha: Annotated[
        float, Field(gt=0, le=1000), Option("The slope of a logistic or probit curve.", "SLOPE")
    ] = 2.0
    seed: Seed = 0

    def differences(self, steps: Floats) -> Floats:
        centre = np.tile(self.centre, (steps.size // 3, 1))
        de = self.formula(centre, centre + steps.reshape(-1, 3)[:, STEP_TO_LAB])
        if not np.isfinite(de).all():
            raise InputError(f"The formula '{self.formula.name}' has no value at this centre.")
        return de.reshape(steps.shape[:-1])


class StripSimulation(_Truth):
    answers: Answers = 100
    noise: PrintingNoise = 0.0

    # A majority says 'different' where p exceeds a Beta(50, 51) variable. That is where ΔE exceeds
    # 1 + logit(Beta)/α, so this is the distribution of the simulated observer's threshold.

    @property
    def threshold(self) -> float:
        """The formula's ΔE at which a pair is seen to differ half of the time: 0.99 for α = 2."""
        median = special.betaincinv(_MAJORITY, _LOOKS - _MAJORITY + 1, 0.5)
        return float(1 + special.logit(median) / self.alpha)

    @property
    def threshold_sd(self) -> float:
        """The true S: the sd of that threshold, as a share of it."""
        variance = special.polygamma(1, [_MAJORITY, _LOOKS - _MAJORITY + 1]).sum()
        return float(np.sqrt(variance) / self.alpha / self.threshold)


class PassFailSimulation(_Truth):
    pairs: Annotated[int, Field(ge=1, le=1000), Option("Pairs in each direction.")] = 10
    largest: Largest = 3.0
    trials: Annotated[int, Field(ge=1, le=10**9), Option("Trials of each pair.")] = 100
    link: Annotated[LinkName, LINK] = "gaussian"
    false_alarm: Annotated[
        Rate, Option("The share of answers 'different' to no difference.", "RATE")
    ] = 0.0
    lapse: Annotated[Rate, Option("The share of answers 'same' to a large difference.", "RATE")] = (
        0.0
    )
    expected: Annotated[
        bool, Option("Give the rounded means, as the paper does, in place of binomial counts.")
    ] = False


@keywords_from(StripSimulation, positional=["centre"])
def simulate_strips(*, options: Mapping[str, Any] | None = None, **given: Any) -> pd.DataFrame:
    """Simulate the answers to strips.

    Each answer is the first pair that at least 50 of 100 looks find different, where a look does
    so with p = 1/(1 + exp(α(1 − ΔE))). Where no pair is seen to differ, none is named.

    Parameters
    ----------
    **given
    options : mapping, optional
        Any of the keywords above, by name. Those given beside it win.

    Returns
    -------
    DataFrame
        Wide strips; or with ``noise``, long ones with the differences as they would be measured.

    References
    ----------
    F. Brusola et al., Opt. Express 28, 21336 (2020), sections 2.5 and 2.6.

    Examples
    --------
    >>> simulate_strips("grey", answers=20).filter(regex="^r").sum(axis=1).unique().tolist()
    [20]
    """
    simulation = from_keywords(StripSimulation, given, options)
    return strips_from(simulation, np.random.default_rng(simulation.seed))


def strips_from(simulation: StripSimulation, rng: np.random.Generator) -> pd.DataFrame:
    steps = simulation.steps + rng.normal(0, simulation.noise, simulation.steps.shape)
    p = LOGISTIC.probability(simulation.differences(steps), simulation.alpha)  # Steps 1 and 2
    seen = rng.binomial(_LOOKS, p, (simulation.answers, *p.shape)) >= _MAJORITY  # Steps 3 and 4
    first_seen = seen & (seen.cumsum(axis=2) == 1)
    counts = first_seen.sum(axis=0)  # Step 5
    if simulation.noise:
        return _recorded(simulation.long(steps, counts), "strips-long", simulation)
    return _recorded(simulation.wide(counts), "strips-wide", simulation)


@keywords_from(PassFailSimulation, positional=["centre"])
def simulate_pass_fail(*, options: Mapping[str, Any] | None = None, **given: Any) -> pd.DataFrame:
    """Simulate pass/fail counts at equal steps along each direction.

    Parameters
    ----------
    **given
    options : mapping, optional
        Any of the keywords above, by name. Those given beside it win.

    Returns
    -------
    DataFrame
        A row for each pair, with ``da``, ``db``, ``dL``, ``different`` and ``trials``.

    References
    ----------
    F. Brusola et al., Opt. Express 23, 15290 (2015), section 2.

    Examples
    --------
    >>> counts = simulate_pass_fail("grey", pairs=3, expected=True)
    >>> counts["different"][:3].tolist()
    [50, 94, 100]
    """
    simulation = from_keywords(PassFailSimulation, given, options)
    sizes = np.arange(1, simulation.pairs + 1) * simulation.largest / simulation.pairs
    steps = (simulation.directions[:, None] * sizes[:, None]).reshape(-1, 3).round(4) + 0.0
    p = LINKS[simulation.link].probability(
        simulation.differences(steps), simulation.alpha, simulation.false_alarm, simulation.lapse
    )
    table = pd.DataFrame(steps, columns=list(DIFFERENCE))
    if simulation.expected:
        table["different"] = np.round(simulation.trials * p).astype(np.int64)
    else:
        table["different"] = np.random.default_rng(simulation.seed).binomial(simulation.trials, p)
    table["trials"] = simulation.trials
    return _recorded(simulation.labelled(table), "pass-fail", simulation)


def _recorded(table: pd.DataFrame, kind: str, simulation: _Truth) -> pd.DataFrame:
    table.attrs = {"kind": kind, "provenance": {"simulated": simulation.model_dump(mode="json")}}
    return table
