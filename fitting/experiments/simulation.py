"""Simulated threshold experiments, after Brusola et al. (2015), and section 2.5 of 2020."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import special

from ...colorimetry.formulas import FormulaLike, FormulaSetting, as_formula, get_formula
from ...core.errors import InputError
from ...core.schema import DIFFERENCE
from ...core.settings import Seed, validated
from ...core.types import Floats
from ..ellipsoids.geometry import STEP_TO_LAB
from ..ellipsoids.settings import Rate
from ..inference.psychometric import LINKS, LOGISTIC, LinkName
from .design import Layout

# Steps 3 and 4 of the 2020 paper: a pair is seen to differ where so many of so many looks say so.
_MAJORITY, _LOOKS = 50, 100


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
    pairs: Annotated[int, Field(ge=1, le=1000)] = 10
    largest: Annotated[float, Field(gt=0, le=100)] = 3.0
    trials: Annotated[int, Field(ge=1, le=10**9)] = 100
    link: LinkName = "gaussian"
    false_alarm: Rate = 0.0
    lapse: Rate = 0.0
    expected: bool = False


def with_formula(given: dict[str, Any]) -> dict[str, Any]:
    """Read the formula, which may be the path of a tuned one."""
    return given | {"formula": get_formula(given["formula"] or "cie94")}


def simulate_strips(
    centre: str | Sequence[float] = "red",
    *,
    plane: bool = False,
    pairs: int = 10,
    largest: float = 4.0,
    answers: int = 100,
    noise: float = 0.0,
    alpha: float = 2.0,
    formula: FormulaLike = "cie94",
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Simulate the answers to strips.

    Each answer is the first pair that at least 50 of 100 looks find different, where a look does
    so with p = 1/(1 + exp(α(1 − ΔE))). Where no pair is seen to differ, none is named.

    Parameters
    ----------
    centre : str or sequence of 3 floats, default 'red'
        L*, a*, b*, or a CIE centre: red, yellow, green, blue or grey.
    plane : bool, default False
        The 8 directions in the a*b* plane, in place of all 26.
    pairs : int, default 10
        On each strip. The first has no difference.
    largest : float, default 4
        ΔE*ab of the last pair.
    answers : int, default 100
        To each strip.
    noise : float, default 0
        The sd of the printing error on each coordinate, in CIELAB units.
    alpha : float, default 2
        The slope α of a single look's curve.
    formula : str or Formula, default 'cie94'
        What is taken for the true ΔE.
    seed : int, default 0
    options : mapping, optional
        Any of these arguments, by name. They replace the keywords.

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
    layout = {"centre": centre, "plane": plane, "pairs": pairs, "largest": largest}
    observer = {"answers": answers, "noise": noise, "alpha": alpha, "formula": formula}
    given = {**layout, **observer, "seed": seed, **(options or {})}
    simulation = validated(StripSimulation, with_formula(given))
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


def simulate_pass_fail(
    centre: str | Sequence[float] = "red",
    *,
    plane: bool = False,
    pairs: int = 10,
    largest: float = 3.0,
    trials: int = 100,
    link: str = "gaussian",
    alpha: float = 2.0,
    false_alarm: float = 0.0,
    lapse: float = 0.0,
    expected: bool = False,
    formula: FormulaLike = "cie94",
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Simulate pass/fail counts at equal steps along each direction.

    Parameters
    ----------
    centre : str or sequence of 3 floats, default 'red'
        L*, a*, b*, or a CIE centre: red, yellow, green, blue or grey.
    plane : bool, default False
        The 8 directions in the a*b* plane, in place of all 26.
    pairs : int, default 10
        In each direction.
    largest : float, default 3
        ΔE*ab of the last pair.
    trials : int, default 100
        Of each pair.
    link : {'gaussian', 'logistic', 'probit'}, default 'gaussian'
        The psychometric curve.
    alpha : float, default 2
        The slope α of a logistic or probit curve.
    false_alarm, lapse : float, default 0
        The shares of answers 'different' to no difference, and 'same' to a large one.
    expected : bool, default False
        Give the rounded means, as the paper does, in place of binomial counts.
    formula : str or Formula, default 'cie94'
        What is taken for the true ΔE.
    seed : int, default 0
    options : mapping, optional
        Any of these arguments, by name. They replace the keywords.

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
    layout = {"centre": centre, "plane": plane, "pairs": pairs, "largest": largest}
    curve = {"link": link, "alpha": alpha, "false_alarm": false_alarm, "lapse": lapse}
    given = {**layout, **curve, "trials": trials, "expected": expected, "formula": formula}
    given = {**given, "seed": seed, **(options or {})}
    return _pass_fail_from(validated(PassFailSimulation, with_formula(given)))


def _pass_fail_from(simulation: PassFailSimulation) -> pd.DataFrame:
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
