"""The intervals of matches, and the thresholds that follow from them."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import special

from ..colorimetry.conversions import xyy_to_xyz, xyz_to_lab
from ..core.schema import LAB_1, LAB_2, WHITE, floats
from ..core.types import Floats
from .distribution import Distribution, Method, Quantity

# --- The table of every quantity's moments and intervals, by all three methods.

_SUFFIXES: dict[Method, str] = {"1": "method1", "2": "method2", "linear": "linear"}


def long_table(keys: pd.DataFrame, columns: dict[str, Floats]) -> pd.DataFrame:
    """One row for each cell of the arrays, whose first axis runs over the rows of ``keys``."""
    shape = np.broadcast_shapes(*(each.shape for each in columns.values()))
    rows = keys.take(np.repeat(np.arange(len(keys)), np.prod(shape[1:]))).reset_index(drop=True)
    flat = {name: np.broadcast_to(each, shape).ravel() for name, each in columns.items()}
    return rows.join(pd.DataFrame(flat))


def interval_table(
    keys: pd.DataFrame, quantities: dict[str, Quantity], alpha: Floats, method: Method
) -> pd.DataFrame:
    """A row for each match, quantity and alpha. ``low`` and ``high`` are those of ``method``."""

    @cache
    def interval_of(u: Distribution, how: Method) -> tuple[Floats, Floats]:
        return u.interval(alpha, how)

    def columns_of(quantity: Quantity) -> dict[str, Floats]:
        limits = {}
        for how, suffix in _SUFFIXES.items():
            ends = [quantity.at(u) for u in interval_of(quantity.u, how)]
            limits[f"low_{suffix}"], limits[f"high_{suffix}"] = np.sort(ends, axis=0)
        return {
            **quantity.moments._asdict(),
            "low": limits[f"low_{_SUFFIXES[method]}"],
            "high": limits[f"high_{_SUFFIXES[method]}"],
            **limits,
            "nominal": quantity.nominal,
            "sd_linear": quantity.conventional_sd,
        }

    parts = [columns_of(quantity) for quantity in quantities.values()]
    stacked = {name: np.stack([part[name] for part in parts], axis=1) for name in parts[0]}
    numbers = np.arange(len(quantities), dtype=float)[:, None]
    table = long_table(keys, {"quantity": numbers, "alpha": alpha, **stacked})
    names = pd.array(list(quantities), dtype="str").take(table["quantity"].to_numpy(np.int64))
    return table.assign(quantity=names)


# --- Distances from a match to the ends of its interval (Carreño, Equations 14 to 20 and 25).

Q_ALPHAS = np.array([0.05, 0.32])


def chromatic_distances(
    quantities: dict[str, Quantity], alpha: Floats, method: Method
) -> dict[str, Floats]:
    """ds₊ and ds₋ in x, y (Equations 14 and 15), and in x, y, Y (Equations 17 and 18).

    Plus is the end with the greater y, or on a level line the greater x. With the method 'linear'
    they are the conventional distances of Equations 16 and 19.
    """
    dx, dy, dY = (np.array(_steps(quantities[name], alpha, method)) for name in ("x", "y", "Y"))
    x_slope, y_slope = quantities["x"].slope, quantities["y"].slope
    plus_is_towards_90 = np.where(y_slope == 0, x_slope, y_slope) >= 0
    lengths = {"": np.sqrt(dx**2 + dy**2), "_xyY": np.sqrt(dx**2 + dy**2 + dY**2)}
    distances = {}
    for suffix, (towards_0, towards_90) in lengths.items():
        distances[f"plus{suffix}"] = np.where(plus_is_towards_90, towards_90, towards_0)
        distances[f"minus{suffix}"] = np.where(plus_is_towards_90, towards_0, towards_90)
    return distances


def q_ratios(quantities: dict[str, Quantity], method: Method) -> dict[str, Floats]:
    """Equation 20: Q± = ds±(α = 0.05) / ds±(α = 0.32)."""
    distances = chromatic_distances(quantities, Q_ALPHAS, method)
    return {f"q_{side}": _ratio(ds[:, 0], ds[:, 1]) for side, ds in distances.items()}


def cone_thresholds(cone: Quantity, alpha: Floats, method: Method) -> tuple[Floats, Floats]:
    """Equation 25: the increment ΔH₊ = H_U − ⟨H⟩ and the decrement ΔH₋ = ⟨H⟩ − H_L."""
    towards_0, towards_90 = _steps(cone, alpha, method)
    increment = np.where(cone.slope > 0, towards_90, towards_0)
    decrement = -np.where(cone.slope > 0, towards_0, towards_90)
    return increment, decrement + 0.0  # Adding 0.0 turns -0.0 into 0.0.


def threshold_table(
    keys: pd.DataFrame, quantities: dict[str, Quantity], alpha: Floats, method: Method
) -> pd.DataFrame:
    """A row for each match and alpha."""
    distances = chromatic_distances(quantities, alpha, method)
    columns = {"alpha": alpha} | {f"ds_{side}": ds for side, ds in distances.items()}
    columns["ds_ratio"] = _ratio(columns["ds_plus"], columns["ds_minus"])
    for name in ("L", "M", "S"):
        mean = quantities[name].mean
        increment, decrement = cone_thresholds(quantities[name], alpha, method)
        columns |= {
            name: mean,
            f"{name}_increment": increment,
            f"{name}_decrement": decrement,
            f"{name}_ratio": _ratio(increment, decrement),
            f"{name}_increment_contrast": _ratio(increment, mean),
            f"{name}_decrement_contrast": _ratio(decrement, mean) + 0.0,
        }
    return long_table(keys, columns)


def _steps(quantity: Quantity, alpha: Floats, method: Method) -> tuple[Floats, Floats]:
    """From the mean to the interval's end nearer 0°, and to the one nearer 90°."""
    low, high = quantity.u.interval(alpha, method)
    # The conventional interval lies about the value at θ₀.
    middle = quantity.nominal if method == "linear" else quantity.mean
    return quantity.at(low) - middle, quantity.at(high) - middle


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom == 0, np.nan, bottom)


# --- One-sigma thresholds as tables that the rest of the package reads.

ONE_SIGMA = np.array([2 * special.ndtr(-1)])


def sigma_steps(quantities: dict[str, Quantity]) -> Floats:
    """Half of the central 68.27% interval, in x, y and Y, towards 90°."""
    steps = []
    for name in ("x", "y", "Y"):
        low, high = quantities[name].u.interval(ONE_SIGMA, "2")
        steps.append(quantities[name].slope * (high - low) / 2)
    return np.hstack(steps)


def pairs_table(
    matches: pd.DataFrame, steps: Floats, white: Floats, lightness: float
) -> pd.DataFrame:
    """A pair one sigma apart about each match, with dv = 1.

    Matches are lights, and have no white of their own. This one gives their median ``lightness``.
    """
    mean = floats(matches, ("x_mean", "y_mean", "Y_mean"))
    usual = np.median(mean[:, 2]) if len(mean) else 1
    scale = np.array([1, 1, 100 * ((lightness + 16) / 116) ** 3 / usual])
    table = pd.DataFrame({"pair_id": matches["match"].to_numpy()})
    table[[*LAB_1, *LAB_2]] = np.hstack(
        [xyz_to_lab(xyy_to_xyz((mean + side * steps) * scale), white) for side in (-0.5, 0.5)]
    )
    table = table.assign(dv=1.0, **dict(zip(WHITE, white, strict=True)))
    carried = matches.columns.intersection(["subset", "filter_0", "filter_90", "suspect"])
    return table.join(matches[carried].reset_index(drop=True))


def tolerance_table(matches: pd.DataFrame, steps: Floats, white: Floats) -> pd.DataFrame:
    """The chromatic steps of the matches that name a centre, for ``fit``."""
    named = matches.reindex(columns=["centre", "centre_x", "centre_y"])
    table = pd.DataFrame(
        {
            "centre": named["centre"].astype("str"),
            "da": steps[:, 0],
            "db": steps[:, 1],
            "dL": 0.0,
            "centre_x": named["centre_x"].fillna(matches["x_mean"]),
            "centre_y": named["centre_y"].fillna(matches["y_mean"]),
            "centre_Y": matches["Y_mean"],
            "coordinates": "xyy",
            "form": "2d",
            **dict(zip(WHITE, white, strict=True)),
            "match": matches["match"],
        }
    )
    return table[table["centre"].notna()].reset_index(drop=True)
