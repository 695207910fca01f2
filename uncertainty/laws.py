"""The threshold laws ΔS = C(S + k·S0) and ΔL = W(L + M) + a·|L − 2M|, by least squares."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from ..core.schema import floats
from ..core.types import Floats, Integers, Json
from .groups import GROUPS

COLUMNS = [
    *("subset", "filter_group", "alpha", "cone", "side", "parameter"),
    *("estimate", "sd", "low", "high", "matches", "filter_pairs"),
]
_PARAMETERS = {"S": ("C", "k"), "L": ("W", "a")}
_WORST_CONDITION = 1e10


def terms(rows: pd.DataFrame, cone: str, s0: float) -> Floats:
    """What a law's two coefficients multiply. ``s0`` is in the rows' units."""
    long, medium, short = floats(rows, ("L", "M", "S")).T
    if cone == "S":
        return np.column_stack([short, np.full(len(rows), s0)])
    return np.column_stack([long + medium, np.abs(long - 2 * medium)])


def predicted(rows: pd.DataFrame, cone: str, s0: float, estimates: Floats) -> Floats:
    first, second = estimates
    return terms(rows, cone, s0) @ [first, first * second if cone == "S" else second]  # type: ignore[no-any-return]


def law_table(thresholds: pd.DataFrame, s0: float) -> pd.DataFrame:
    found = []
    for (subset, alpha), part in thresholds.groupby(["subset", "alpha"], sort=False):
        for group in (*GROUPS, "all"):
            rows = part if group == "all" else part[part["filter_group"] == group]
            place = {"subset": subset, "filter_group": group, "alpha": alpha}
            found += [place | each for each in _laws(rows, s0)]
    return pd.DataFrame(found, columns=COLUMNS)


def _laws(every: pd.DataFrame, s0: float) -> Iterator[Json]:
    for cone, side in product(_PARAMETERS, ("increment", "decrement")):
        rows = every[every[f"{cone}_{side}"].notna()]
        if len(rows) < 3:
            continue
        pairs = rows.groupby(["filter_0", "filter_90"]).ngroup().to_numpy().astype(np.int64)
        fits = _leaving_out(terms(rows, cone, s0), floats(rows, f"{cone}_{side}"), pairs)
        if np.isnan(fits[0]).any():
            continue
        if cone == "S":
            fits[:, 1] /= np.where(fits[:, 0] == 0, np.nan, fits[:, 0])
        count = len(fits) - 1
        sds = np.sqrt(count - 1) * fits[1:].std(axis=0)
        reach = stats.t.ppf(0.975, count - 1)
        for name, estimate, sd in zip(_PARAMETERS[cone], fits[0], sds, strict=True):
            yield (
                {"cone": cone, "side": side, "parameter": name, "estimate": estimate, "sd": sd}
                | {"low": estimate - reach * sd, "high": estimate + reach * sd}
                | {"matches": len(rows), "filter_pairs": count}
            )


def _leaving_out(x: Floats, y: Floats, pairs: Integers) -> Floats:
    """The fit to all rows, then without each pair of filters: its matches share their errors."""
    scales = np.where(x.any(axis=0), np.abs(x).max(axis=0), 1)
    both = np.column_stack([x / scales, y])
    sums = np.zeros((pairs.max() + 2, 2, 3))
    np.add.at(sums, pairs + 1, both[:, :2, None] * both[:, None, :])
    sums = sums.sum(axis=0) - sums
    strengths = np.linalg.eigvalsh(sums[:, :, :2])
    fixed = strengths[:, 0] * _WORST_CONDITION > strengths[0, 1]
    fits = np.full((len(sums), 2), np.nan)
    fits[fixed] = np.linalg.solve(sums[fixed, :, :2], sums[fixed, :, 2:])[..., 0]
    return np.asarray(fits / scales)
