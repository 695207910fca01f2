"""How well a formula agrees with the visual differences, overall and in parts of the data.

PF/3 and its parts follow Guan and Luo, Color Res. Appl. 24, 331 (1999).
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...colorimetry.geometry import chroma, hue
from ...colorimetry.metrics import MAGNITUDES, magnitude_of, scale_factor
from ...core.types import Floats, Integers
from .evidence import Evidence

INDICES = ("stress", "wstress", "mse", "pf3", "gamma", "vab", "cv", "r")


def indices(de: Floats, dv: Floats, weights: Floats) -> dict[str, float]:
    """All but STRESS and WSTRESS, with every mean weighted.

    gamma and VAB divide by both differences, so they pass over pairs where one is zero.
    """
    de, dv, w = de[weights > 0], dv[weights > 0], weights[weights > 0]
    both = (de > 0) & (dv > 0)
    if not both.any():
        return dict.fromkeys(INDICES[2:], np.nan)
    w, w_both, ratio = w / w.sum(), w[both] / w[both].sum(), de[both] / dv[both]
    gamma = float(np.exp(np.sqrt(w_both @ (np.log(ratio) - w_both @ np.log(ratio)) ** 2)))
    balanced = ratio / np.sqrt((w_both @ ratio) / (w_both @ (1 / ratio)))
    vab = float(np.sqrt(w_both @ ((balanced - 1) ** 2 / balanced)))
    cv = float(100 * np.sqrt(w @ (de - dv * (w @ (de * dv)) / (w @ dv**2)) ** 2) / (w @ de))
    r = np.nan
    if np.ptp(de) > 1e-12 * de.max() and np.ptp(dv) > 1e-12 * dv.max():
        x, y = de - w @ de, dv - w @ dv
        r = float(w @ (x * y) / np.sqrt((w @ x**2) * (w @ y**2)))
    return {
        "mse": float(w @ (de - scale_factor(de, dv, w) * dv) ** 2),
        "pf3": 100 * (gamma - 1 + vab + cv / 100) / 3,
        "gamma": gamma,
        "vab": vab,
        "cv": cv,
        "r": r,
    }


# --- The parts of the data that papers tabulate.

DIRECTIONS = ("lightness", "chroma", "hue", "mixed")


def directions_of(first: Floats, second: Floats) -> Integers:
    """Which of ΔL*², ΔC*ab² and ΔH*ab² is over half of ΔE*ab², as a place in DIRECTIONS."""
    whole = ((second - first) ** 2).sum(axis=1)
    in_lightness = (second[:, 0] - first[:, 0]) ** 2
    in_chroma = (chroma(second) - chroma(first)) ** 2
    parts = np.array([in_lightness, in_chroma, whole - in_lightness - in_chroma])
    # The margin keeps a step at exactly 45° mixed, whatever the rounding.
    return np.where(parts.max(axis=0) > (0.5 + 1e-9) * whole, parts.argmax(axis=0), 3)


def parts_of(evidence: Evidence) -> Iterator[tuple[str, str, Integers]]:
    """How each part was chosen, its name and its rows."""
    yield "all", "all", np.arange(len(evidence))
    for name, rows in evidence.subsets.items():
        yield "subset", name, rows
    if evidence.kind == "differences":
        return
    # In CIELAB, so that every formula is judged on the same pairs, and no part is chosen by its dv.
    first, second = evidence.samples
    for by, names, codes in (
        ("magnitude", list(MAGNITUDES), magnitude_of(np.linalg.norm(second - first, axis=1))),
        ("direction", DIRECTIONS, directions_of(first, second)),
    ):
        for code in np.unique(codes):
            yield by, names[code], np.flatnonzero(codes == code)


# --- Where each formula errs: ΔV/ΔE in bands of lightness, chroma, hue and magnitude.

COLUMNS = ["formula", "against", "at", "pairs", "q1", "median", "q3"]
_MOST_BANDS = 12
_FEWEST_IN_A_BAND = 15
"""With fewer, a band's median wanders by more than the trends that it should show."""
_LEAST_CHROMA_FOR_HUE = 5


def residual_bands(
    evidence: Evidence, names: list[str], de: Floats, dv_scaled: Floats, weights: Floats
) -> pd.DataFrame:
    """The quartiles of scaled ΔV over ΔE, in bands that hold about as many pairs each."""
    if evidence.kind == "differences":
        return pd.DataFrame(columns=COLUMNS)
    first, second = evidence.samples
    middle = (first + second) / 2
    places = {
        "lightness": middle[:, 0],
        "chroma": chroma(middle),
        "hue": np.where(chroma(middle) >= _LEAST_CHROMA_FOR_HUE, hue(middle), np.nan),
        "magnitude": np.linalg.norm(second - first, axis=1),
    }
    ratios = dv_scaled / np.where(de > 0, de, 1)
    usable = (weights > 0) & (de > 0).all(axis=0)
    entries = []
    for against, place in places.items():
        order = np.flatnonzero(usable & ~np.isnan(place))
        if not len(order):
            continue
        order = order[np.argsort(place[order], kind="stable")]
        for band in np.array_split(order, np.clip(len(order) // _FEWEST_IN_A_BAND, 1, _MOST_BANDS)):
            quartiles = _quartiles(ratios[:, band], weights[band])
            at = np.median(place[band])
            for name, own in zip(names, quartiles, strict=True):
                entries.append((name, against, at, len(band), *own))
    return pd.DataFrame(entries, columns=COLUMNS)


def _quartiles(values: Floats, weights: Floats) -> Floats:
    """Of each row. With equal weights they are NumPy's."""
    order = np.argsort(values, axis=1)
    places = np.cumsum(weights[order], axis=1) - weights[order] / 2
    return np.array(
        [
            np.interp(at[0] + np.array([0.25, 0.5, 0.75]) * np.ptp(at), at, own)
            for at, own in zip(places, np.take_along_axis(values, order, axis=1), strict=True)
        ]
    )
