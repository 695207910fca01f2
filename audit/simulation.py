"""Simulated pairs with a known truth, and faults to plant in any pairs table."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, NonNegativeInt

from ..colorimetry import colour_difference
from ..core.errors import InputError
from ..core.schema import LAB_1, LAB_2, PAIRS, floats, require_pairs
from ..core.settings import (
    Frozen,
    Option,
    exact_share,
    from_keywords,
    keywords_from,
)
from ..core.types import Floats
from ..core.wording import did_you_mean

FAULTS = ("dv", "coordinate", "decimal", "sign")
MOST_PAIRS = 20_000_000
PAIRS_PER_CENTRE = 50


def _shares(given: object) -> object:
    if not isinstance(given, str):
        return given
    items = [item.partition("=") for item in given.split(",") if item.strip()]
    if not all(equals for _, equals, _ in items):
        raise ValueError("give names with shares, such as dv=2%,coordinate=1%")
    return {name.strip(): float(exact_share(text)) for name, _, text in items}


class PairSimulation(Frozen):
    pairs: Annotated[
        int, Field(ge=1, le=MOST_PAIRS), Option("How many pairs. Their ΔE*ab runs from 0.3 to 5.")
    ] = 2000
    centres: Annotated[
        Annotated[int, Field(ge=0)] | None,
        Option(
            "How many standards they share, by default one for every 50 pairs. With 0 they "
            "are scattered."
        ),
    ] = None
    noise: Annotated[
        float, Field(ge=0, le=2), Option("The scale of the error in log dv.", "SD")
    ] = 0.15
    tails: Annotated[
        Annotated[float, Field(ge=2, allow_inf_nan=False)] | None,
        Option("Student's degrees of freedom for that error, which is otherwise normal.", "DF"),
    ] = None
    faults: Annotated[
        dict[str, float],
        BeforeValidator(_shares),
        Option(
            "The share of the rows that get each fault, as dv=2%,sign=1%. The faults are dv, "
            "coordinate, decimal and sign.",
            default="",
            metavar="LIST",
        ),
    ] = Field(default_factory=dict)
    seed: Annotated[
        NonNegativeInt | tuple[NonNegativeInt, ...], Option("The seed of the random numbers.", "N")
    ] = 0


@keywords_from(PairSimulation, positional=["pairs"])
def simulate_pairs(**given: Any) -> pd.DataFrame:
    """Simulate an experiment whose truth is known.

    The truth departs smoothly from CIEDE2000 with colour, size and direction.

    Parameters
    ----------
    **given

    Returns
    -------
    pandas.DataFrame
        A pairs table, with the truth in ``true_dv`` and any planted fault named in ``fault``.

    Examples
    --------
    >>> simulate_pairs(200, faults={"dv": 0.05})["fault"].count().item()
    10
    """
    settings = from_keywords(PairSimulation, given)
    pairs, noise, tails, seed = settings.pairs, settings.noise, settings.tails, settings.seed
    centres = max(pairs // PAIRS_PER_CENTRE, 1) if settings.centres is None else settings.centres
    if centres > pairs:
        raise InputError("Ask for no more centres than pairs.")
    rng = _generator(seed, 0)
    at = np.arange(pairs) % (centres or pairs)
    first = _colours(rng, centres or pairs)[at]
    axes = rng.normal(size=(pairs, 3))
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    second = (first + axes * rng.uniform(0.3, 5, (pairs, 1))).round(3)

    waves = np.sin(first @ rng.normal(0, 1 / 25, (3, 4)) + rng.uniform(0, 2 * np.pi, 4))
    departure = 0.12 * waves[:, 0] + 0.2 * (waves[:, 1:] * axes**2).sum(axis=1)
    truth = colour_difference(first, second) ** 0.9 * np.exp(departure)
    errors = rng.normal(size=pairs) if tails is None else rng.standard_t(tails, pairs)
    dv = truth * np.exp(np.clip(noise * errors, -10, 10))
    table = pd.DataFrame(np.column_stack([first, second, dv.round(3)]), columns=[*PAIRS.required])
    table.insert(0, "pair_id", np.arange(1, pairs + 1))
    table.insert(1, "subset", "simulated")
    if centres:
        table.insert(2, "centre", (at + 1).astype(str))
    return plant_faults(table.assign(true_dv=truth), settings.faults, seed=seed)


def _generator(seed: int | Sequence[int], stream: int) -> np.random.Generator:
    return np.random.default_rng([*seed, stream] if isinstance(seed, Sequence) else [seed, stream])


def _colours(rng: np.random.Generator, count: int) -> Floats:
    """Colours that a surface can have: less vivid towards black and white."""
    lightness, angle = rng.uniform(20, 85, count), rng.uniform(0, 2 * np.pi, count)
    chroma = np.sqrt(rng.uniform(size=count)) * (50 - 0.9 * np.abs(lightness - 55))
    return np.column_stack([lightness, chroma * np.cos(angle), chroma * np.sin(angle)]).round(3)


def plant_faults(
    table: pd.DataFrame, faults: Mapping[str, float], *, seed: int | Sequence[int] = 0
) -> pd.DataFrame:
    """Give a copy of a pairs table with faults in it, to see what an audit finds.

    Parameters
    ----------
    table : pandas.DataFrame
        A pairs table. It is not changed.
    faults : dict
        The share of the rows, from 0 to 1, to spoil in each way. "dv": multiplied or divided by 2
        to 4. "decimal": dv multiplied or divided by 10. "coordinate": one of the six moved by 3 to
        9 CIELAB units. "sign": lost or gained by the largest a* or b*.
    seed : int, default 0
        The seed of the random numbers.

    Returns
    -------
    pandas.DataFrame
        The copy, with each fault named in the column ``fault``.

    Examples
    --------
    >>> plant_faults(simulate_pairs(50), {"sign": 0.04})["fault"].dropna().tolist()
    ['sign', 'sign']
    """
    require_pairs(table)
    for name in set(faults) - set(FAULTS):
        raise InputError(
            f"There is no fault '{name}'.{did_you_mean(name, FAULTS)} "
            f"Choose from: {', '.join(FAULTS)}."
        )
    if not (all(share >= 0 for share in faults.values()) and sum(faults.values()) <= 1):
        raise InputError("The shares of faults must not be negative, or add up to more than 1.")
    rng = _generator(seed, 1)
    colours, dv = floats(table, LAB_1 + LAB_2).copy(), floats(table, "dv").copy()
    planted = np.full(len(table), None, dtype=object)
    free = rng.permutation(len(table))
    for name in FAULTS:
        rows, free = np.split(free, [round(faults.get(name, 0) * len(table))])
        planted[rows], count = name, len(rows)
        signs = rng.choice([-1.0, 1.0], count)
        if name == "coordinate":
            colours[rows, rng.integers(0, 6, count)] += signs * rng.uniform(3, 9, count).round(2)
        elif name == "sign":
            largest = np.abs(colours[rows] * [0, 1, 1, 0, 1, 1]).argmax(axis=1)
            colours[rows, largest] *= -1
        else:
            dv[rows] *= (rng.uniform(2, 4, count) if name == "dv" else 10.0) ** signs
    changed = dict(zip(LAB_1 + LAB_2, colours.T, strict=True))
    return table.assign(**changed, dv=dv, fault=pd.array(planted, dtype="str"))
