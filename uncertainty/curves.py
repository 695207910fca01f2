"""The numbers behind the charts of a mismatch analysis."""

import numpy as np
import pandas as pd

from ..colorimetry.conversions import xyz_to_xy
from ..colorimetry.library import colour_science
from ..colorimetry.whites import OBSERVERS
from ..core.schema import FILTER_0, FILTER_90, floats
from ..core.types import Floats, Json
from .cone_models import CONE_MODELS
from .distribution import quantities_of
from .result import Mismatch

_SCORES = np.linspace(-4, 4, 33)


def locus() -> Floats:
    with colour_science() as colour:
        return xyz_to_xy(colour.MSDS_CMFS[OBSERVERS["2"]][np.r_[400:701:2, 400]])


def filter_lines(matches: pd.DataFrame) -> pd.DataFrame:
    rows = matches.drop_duplicates(["filter_0", "filter_90"])
    ends = np.hstack([xyz_to_xy(floats(rows, side)) for side in (FILTER_0, FILTER_90)])
    lines = pd.DataFrame(ends, columns=["x", "y", "x2", "y2"])
    return lines.assign(
        filters=(rows["filter_0"] + "/" + rows["filter_90"]).to_numpy(),
        group=rows["filter_group"].to_numpy(),
    )


def standard_densities(result: Mismatch, matches: pd.DataFrame) -> list[Json]:
    """Densities at 33 points from −4 to 4 sds, for x and for X; the rest mirror one of those."""
    quantities = quantities_of(matches, result.summary["settings"]["cones"])
    shapes = {}
    for name in "xX":
        u = quantities[name].u
        mean, sd = u.moments.mean, u.moments.sd
        heights = np.where(sd > 0, sd, np.nan) * u.density(mean + sd * _SCORES)
        shapes[name] = np.nan_to_num(heights, posinf=0).round(4).tolist()
    # The sd has the sign of the slope, which mirrors the curve where a quantity falls with θ.
    scales = {
        name: np.hstack([each.mean, each.slope * each.u.moments.sd]).tolist()
        for name, each in quantities.items()
    }
    return [
        {"match": match, "xy": shapes["x"][k], "rest": shapes["X"][k]}
        | {"scales": {name: [float(f"{v:.7g}") for v in scales[name][k]] for name in scales}}
        for k, match in enumerate(matches["match"].tolist())
    ]


def regression_lines(result: Mismatch, rows: pd.DataFrame, cone: str) -> pd.DataFrame:
    """Each group's law of increments over the range of its ``rows``, in the charts' terms."""
    s0 = result.summary["settings"]["s0"] / result.summary["troland_scale"]
    lines = [pd.DataFrame(columns=["x", "y", "filter_group"])]
    laws = result.laws[(result.laws["cone"] == cone) & (result.laws["side"] == "increment")]
    keys = ["subset", "alpha", "filter_group"]
    for _, part in rows.merge(laws[keys].drop_duplicates()).groupby(keys):
        own = laws.merge(part[keys][:1])
        shown = regression_points(result, part, cone)["x"]
        if shown.empty:
            continue
        if cone == "S":
            x = np.geomspace(shown.min(), shown.max(), 40)
            at = pd.DataFrame({"L": 0.0, "M": 0.0, "S": x / result.summary["troland_scale"]})
        else:
            x = np.unique([shown.min(), np.clip(0, shown.min(), shown.max()), shown.max()])
            at = pd.DataFrame({"L": (2 + x) / 3, "M": (1 - x) / 3, "S": 0.0})
        at[f"{cone}_increment"] = CONE_MODELS[cone].predict(at, s0, floats(own, "estimate"))
        lines.append(
            regression_points(result, at, cone).assign(filter_group=part["filter_group"].iloc[0])
        )
    return pd.concat(lines)


def regression_points(result: Mismatch, rows: pd.DataFrame, cone: str) -> pd.DataFrame:
    """ΔS against S in trolands, where both are positive; or ΔL against L − 2M, over L + M."""
    if cone == "S":
        scale = result.summary["troland_scale"]
        points = rows.assign(x=scale * rows["S"], y=scale * rows["S_increment"])
        return points[(points["x"] > 0) & (points["y"] > 0)]
    total = (rows["L"] + rows["M"]).where(lambda each: each > 0)
    points = rows.assign(x=(rows["L"] - 2 * rows["M"]) / total, y=rows["L_increment"] / total)
    return points.dropna(subset=["x", "y"])
