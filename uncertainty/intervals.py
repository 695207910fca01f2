"""The tables of intervals, and of the thresholds that follow from them."""

from functools import cache

import numpy as np
import pandas as pd

from ..core.types import Floats
from .distribution import METHODS, Offset, Quantity

_Q_ALPHAS = np.array([0.05, 0.32])


def _long(keys: pd.DataFrame, columns: dict[str, Floats]) -> pd.DataFrame:
    """One row for each cell of the arrays, whose first axis runs over the matches."""
    shape = np.broadcast_shapes(*(each.shape for each in columns.values()))
    rows = keys.take(np.repeat(np.arange(len(keys)), np.prod(shape[1:]))).reset_index(drop=True)
    flat = {name: np.broadcast_to(each, shape).ravel() for name, each in columns.items()}
    return rows.join(pd.DataFrame(flat))


def interval_table(
    keys: pd.DataFrame, found: dict[str, Quantity], alpha: Floats, method: str
) -> pd.DataFrame:
    @cache
    def ends(offset: Offset, how: str) -> tuple[Floats, Floats]:
        return offset.interval(alpha, how)

    def described(each: Quantity) -> dict[str, Floats]:
        limits = {}
        for how in METHODS:
            one, other = map(each.values, ends(each.offset, how))
            suffix = how if how == "linear" else f"method{how}"
            limits[f"low_{suffix}"], limits[f"high_{suffix}"] = np.sort([one, other], axis=0)
            if how == method:
                chosen = {"low": limits[f"low_{suffix}"], "high": limits[f"high_{suffix}"]}
        linear = {"nominal": each.nominal, "sd_linear": np.abs(each.slope) * each.offset.rate(0)}
        return each.moments | chosen | limits | linear

    parts = [described(each) for each in found.values()]
    numbers = np.arange(len(found), dtype=float)[:, None]
    stacked = {name: np.stack([part[name] for part in parts], axis=1) for name in parts[0]}
    table = _long(keys, {"quantity": numbers, "alpha": alpha, **stacked})
    names = pd.array(list(found), dtype="str").take(table["quantity"].to_numpy(np.int64))
    return table.assign(quantity=names)


def _steps(each: Quantity, alpha: Floats, method: str) -> tuple[Floats, Floats]:
    """From the mean to the interval's end nearer 0°, and to the one nearer 90°."""
    low, high = each.offset.interval(alpha, method)
    # The conventional interval lies about the value at θ₀.
    middle = each.nominal if method == "linear" else each.mean
    return each.values(low) - middle, each.values(high) - middle


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom == 0, np.nan, bottom)


def _distances(found: dict[str, Quantity], alpha: Floats, method: str) -> dict[str, Floats]:
    """Plus is the end with the greater y, or on a level line the greater x."""
    steps = np.array([_steps(found[name], alpha, method) for name in "xyY"])
    rising = np.where(found["y"].slope == 0, found["x"].slope, found["y"].slope) >= 0
    distances = {}
    for suffix, axes in (("", 2), ("_xyY", 3)):
        back, forth = np.linalg.norm(steps[:axes], axis=0)
        distances[f"plus{suffix}"] = np.where(rising, forth, back)
        distances[f"minus{suffix}"] = np.where(rising, back, forth)
    return distances


def threshold_table(
    keys: pd.DataFrame, found: dict[str, Quantity], alpha: Floats, method: str
) -> pd.DataFrame:
    columns = {"alpha": alpha} | {f"ds_{k}": v for k, v in _distances(found, alpha, method).items()}
    columns["ds_ratio"] = _ratio(columns["ds_plus"], columns["ds_minus"])
    for name in "LMS":
        each = found[name]
        back, forth = _steps(each, alpha, method)
        up, down = np.where(each.slope > 0, forth, back), -np.where(each.slope > 0, back, forth)
        columns |= {
            name: each.mean,
            f"{name}_increment": up,
            f"{name}_decrement": down + 0.0,
            f"{name}_ratio": _ratio(up, down),
            f"{name}_increment_contrast": _ratio(up, each.mean),
            f"{name}_decrement_contrast": _ratio(down, each.mean) + 0.0,
        }
    return _long(keys, columns)


def q_ratios(found: dict[str, Quantity], method: str) -> dict[str, Floats]:
    distances = _distances(found, _Q_ALPHAS, method)
    return {f"q_{name}": _ratio(each[:, 0], each[:, 1]) for name, each in distances.items()}
