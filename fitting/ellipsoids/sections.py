"""Each ellipsoid's section at constant lightness, as papers on discrimination ellipses print it.

The ellipse is g1·Δa² + 2g4·ΔaΔb + g2·Δb² = 1, as in Luo and Rigg (1986): semi-major axis A,
semi-minor axis B, the angle θ of A from +a*, and the size √(πAB). In xyY it is that of x and y.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ...colorimetry.geometry import chroma, hue
from ...core.schema import CENTRE_LAB, CENTRE_XYY
from ...core.types import Json
from .ellipsoid import Ellipsoid, axes_differ, ratio_interval
from .geometry import principal_axes

_QUANTITIES = {"semi_major": "a", "semi_minor": "b", "theta": "theta", "size": "K"}


def section(ellipsoid: Ellipsoid) -> Ellipsoid:
    return replace(ellipsoid, form="2d")


def ellipses_table(ellipsoids: Iterable[Ellipsoid]) -> pd.DataFrame:
    """A row for each centre, but none for a threshold along one direction."""
    return pd.DataFrame([_row(section(each)) for each in ellipsoids if each.form != "1d"])


def _row(ellipse: Ellipsoid) -> Json:
    centre = np.full(3, np.nan) if ellipse.centre is None else ellipse.centre
    row: Json = {"centre": ellipse.group, "coordinates": ellipse.coordinates}
    if ellipse.coordinates == "lab":
        row |= dict(zip(CENTRE_LAB, centre.tolist(), strict=True))
        row |= {"centre_C": float(chroma(centre)), "centre_h": float(hue(centre))}
    else:
        row |= dict(zip(CENTRE_XYY, centre.tolist(), strict=True))
    figures = {name: list(ellipse.intervals.loc[key]) for name, key in _QUANTITIES.items()}
    for name, values in (figures | {"axis_ratio": _axis_ratio(ellipse)}).items():
        row |= dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))
    return row


def _axis_ratio(ellipse: Ellipsoid) -> list[float]:
    """A/B with its 95% interval."""
    ratios = (ellipse.quantities["a"] / ellipse.quantities["b"]).to_numpy()
    if np.isnan(upper_end_of_a := ellipse.intervals["high"]["a"]):
        return [ratios[0], np.nan, np.nan]
    low, high = ratio_interval(ratios[0], ratios[1:])
    # Each draw's axes are sorted, so even for a circle every drawn ratio would be above 1.
    if not axes_differ(ellipse.coefficients, principal_axes(ellipse.g, 2)[1]):
        low = 1.0
    return [ratios[0], max(low, 1.0), np.inf if np.isinf(upper_end_of_a) else high]
