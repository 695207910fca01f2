"""Parts from which to simulate an experiment: its pairs, its observers and its row order."""

import itertools
from collections.abc import Callable

import numpy as np
import pandas as pd

from chromaudit.colorimetry import colour_difference

COLOURS = ["L1", "a1", "b1", "L2", "a2", "b2"]
CIE_CENTRES = np.array([[62, 0, 0], [44, 37, 23], [87, -7, 47], [56, -32, 0], [36, 5, -31]], float)
AXES = np.eye(3)
CUBE = np.array([step for step in itertools.product((-1, 0, 1), repeat=3) if any(step)], float)
CUBE /= np.linalg.norm(CUBE, axis=1, keepdims=True)
GRADES = np.arange(1, 5.25, 0.5)
GREY_SCALE = np.array([13.6, 9.6, 6.8, 4.8, 3.4, 2.5, 1.7, 0.8, 0])
"""The differences of ISO 105-A02 at those grades."""


def from_lch(lightness, chroma, hue) -> np.ndarray:
    angle = np.radians(hue)
    values = np.broadcast_arrays(lightness, chroma * np.cos(angle), chroma * np.sin(angle))
    return np.stack(values, axis=-1).astype(float)


def surface_colours(rng, count: int) -> np.ndarray:
    lightness = rng.uniform(25, 85, count)
    chroma = np.sqrt(rng.uniform(size=count)) * (52 - 0.9 * np.abs(lightness - 55))
    return from_lch(lightness, chroma, rng.uniform(0, 360, count))


def in_a_plane(count: int) -> np.ndarray:
    """Directions evenly round the a*b* plane."""
    return from_lch(0, 1, np.arange(count) * 360 / count)


def at_random(rng, count: int) -> np.ndarray:
    directions = rng.normal(size=(count, 3))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def own_axes(centre: np.ndarray) -> np.ndarray:
    """The directions of lightness, chroma and hue at a centre."""
    hue = np.degrees(np.arctan2(centre[2], centre[1]))
    return np.array([AXES[0], from_lch(0, 1, hue), from_lch(0, 1, hue + 90)])


def pairs_of(first, second, **labels) -> pd.DataFrame:
    colours = np.hstack(np.broadcast_arrays(np.atleast_2d(first), np.atleast_2d(second)))
    return pd.DataFrame(colours, columns=COLOURS).assign(**labels)


def stars(rng, centres, directions, sizes, error: float = 0.0) -> pd.DataFrame:
    """One centre after another, one direction after another, in growing steps from a standard.

    ``directions`` may be a function of the centre. ``error`` is the sd of making each sample.
    """
    parts = []
    for centre in centres:
        own = directions(centre) if callable(directions) else directions
        steps = (own[:, None] * np.asarray(sizes, float)[:, None]).reshape(-1, 3)
        standard = centre + rng.normal(0, 2 * error, 3)
        parts.append(pairs_of(standard, standard + steps + rng.normal(0, error, steps.shape)))
    return pd.concat(parts, ignore_index=True)


def clouds(rng, centres, count: int, smallest: float, largest: float) -> pd.DataFrame:
    """At each centre, samples in any direction from its standard, as dyeing gives them."""
    parts = []
    for centre in centres:
        standard = centre + rng.normal(0, 0.5, 3)
        steps = at_random(rng, count) * rng.uniform(smallest, largest, (count, 1))
        parts.append(pairs_of(standard, standard + steps))
    return pd.concat(parts, ignore_index=True)


def all_pairings(samples: np.ndarray) -> pd.DataFrame:
    one, other = np.triu_indices(len(samples), 1)
    return pairs_of(samples[one], samples[other])


def samples_of(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return table[COLOURS[:3]].to_numpy(), table[COLOURS[3:]].to_numpy()


def seen(table: pd.DataFrame, formula: str = "ciede2000", power: float = 1.0) -> np.ndarray:
    """The true visual difference, for observers who follow another formula or a power of it."""
    return colour_difference(*samples_of(table), formula) ** power


def seen_with_axes(table: pd.DataFrame, weights) -> np.ndarray:
    """For observers with their own weights on L*, a* and b*, such as a colour-deficient one."""
    first, second = samples_of(table)
    return np.linalg.norm((second - first) * weights, axis=1)


def by_standard(rng, table: pd.DataFrame, sd: float) -> np.ndarray:
    """A factor for each standard, as where each centre has its own material or session."""
    codes = table.groupby(COLOURS[:3], sort=False).ngroup().to_numpy()
    return rng.lognormal(0, sd, codes.max() + 1)[codes]


def panel_mean(rng, truth, relative: float = 0.12, added: float = 0.0, tails=None) -> np.ndarray:
    noise = rng.normal(size=len(truth)) if tails is None else rng.standard_t(tails, len(truth))
    return np.maximum(truth * np.exp(relative * noise) + rng.normal(0, added, len(truth)), 0)


def graded(rng, truth, observers: int, sd: float = 0.45) -> np.ndarray:
    """Each observer's half-step grades on the grey scale, as differences: (pairs, observers)."""
    exact = np.interp(truth, GREY_SCALE[::-1], GRADES[::-1])[:, None]
    given = exact + rng.normal(0, 0.25, observers) + rng.normal(0, sd, (len(truth), observers))
    return np.interp(np.clip(np.round(2 * given) / 2, 1, 5), GRADES, GREY_SCALE)


def recorded(table: pd.DataFrame, dv, decimals: int = 2) -> pd.DataFrame:
    """The table as it is typed."""
    table = table.round(dict.fromkeys(COLOURS, 2)).reset_index(drop=True)
    return table.assign(dv=np.round(np.asarray(dv), decimals))


def _by(key: Callable[[pd.DataFrame], object]) -> Callable:
    return lambda table, rng: table.iloc[np.argsort(np.asarray(key(table)), kind="stable")]


def _step(table: pd.DataFrame) -> np.ndarray:
    first, second = samples_of(table)
    return second - first


ORDERS: dict[str, Callable] = {
    "as designed": lambda table, rng: table,
    "at random": lambda table, rng: table.iloc[rng.permutation(len(table))],
    "by dv": _by(lambda table: table["dv"]),
    "by dv, falling": _by(lambda table: -table["dv"]),
    "by dE": _by(seen),
    "by dv over dE": _by(lambda table: table["dv"] / (seen(table) + 1e-9)),
    "by L*": _by(lambda table: table["L2"]),
    "by hue": _by(lambda table: np.arctan2(table["b2"], table["a2"])),
    "by main axis": _by(lambda table: np.abs(_step(table)).argmax(axis=1)),
    "by id as text": _by(lambda table: np.arange(1, len(table) + 1).astype(str)),
}
"""How people keep and sort spreadsheets."""
