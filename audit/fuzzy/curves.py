"""The numbers behind the plots of Morillas et al. (2016), Figures 2 to 5."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...colorimetry.metrics import from_sums, stress
from ...core.schema import floats
from . import equations

# The paper's bars are three neighbours wide; they widen where there would be too many.
NEIGHBOUR_BAR = 3
MOST_BARS = 60


def membership_curves(ramps: Mapping[str, equations.AlphaGamma]) -> pd.DataFrame:
    """μ of Eq. 3 for each named α and γ."""
    end = 1.1 * max(gamma for _, gamma in ramps.values())
    return pd.DataFrame(
        {"ramp": name, "x": x, "membership": float(equations.membership(x, ramp))}
        for name, ramp in ramps.items()
        for x in (0.0, *np.linspace(*ramp, 21).tolist(), end)
    )


def neighbour_histogram(pairs: pd.DataFrame) -> pd.DataFrame:
    """The pairs that Step 1 left, counted by the sum of their neighbours' similarities."""
    weights = pairs["neighbour_weight"].dropna().to_numpy()
    width = NEIGHBOUR_BAR * (int(weights.max(initial=0) / (NEIGHBOUR_BAR * MOST_BARS)) + 1)
    counts = np.bincount((weights // width).astype(np.int64))
    low = width * np.arange(len(counts))
    return pd.DataFrame({"low": low, "high": low + width, "pairs": counts})


def consistency_curve(pairs: pd.DataFrame) -> pd.DataFrame:
    """For each threshold: the scored pairs from it to the next, and the STRESS of all from it."""
    scored = pairs.loc[pairs["consistency"].notna(), ["consistency", "de", "dv_scaled"]]
    consistency, de, dv = floats(scored, ("consistency", "de", "dv_scaled")).T
    edges = np.arange(21) / 20
    kept = [consistency >= edge for edge in edges[:-1]]
    return pd.DataFrame(
        {
            "threshold": edges[:-1],
            "high": edges[1:],
            "pairs": np.histogram(consistency, edges)[0],
            "kept": [int(rows.sum()) for rows in kept],
            "stress": [stress(de[rows], dv[rows]) for rows in kept],
        }
    )


def kept_by_threshold(pairs: pd.DataFrame, used: float) -> pd.DataFrame:
    """What Steps 1 and 2 keep at each threshold, unscored pairs included, and its STRESS."""
    thresholds = np.unique([*np.arange(101) / 100, used])
    left = pairs.loc[pairs["neighbour_weight"].notna(), ["consistency", "de", "dv_scaled"]]
    consistency, de, dv = floats(left, ("consistency", "de", "dv_scaled")).T
    passed = np.searchsorted(thresholds, np.nan_to_num(consistency, nan=1), side="right") - 1
    kept, ee, ev, vv = (
        np.bincount(passed, each, len(thresholds))[::-1].cumsum()[::-1]
        for each in (None, de * de, de * dv, dv * dv)
    )
    return pd.DataFrame({"threshold": thresholds, "kept": kept, "stress": from_sums(ee, ev, vv)})
