"""Where each formula errs: ΔV/ΔE in bands of lightness, chroma, hue and magnitude."""

import numpy as np
import pandas as pd

from ...audit.dataset import Dataset
from ...colorimetry.geometry import chroma, hue

_BANDS, _FEWEST_IN_A_BAND, _LEAST_CHROMA_FOR_HUE = 12, 15, 5


def residual_bands(scored: dict[str, Dataset]) -> pd.DataFrame:
    """The quartiles of scaled ΔV over ΔE, in bands that hold about as many pairs each."""
    data = next(iter(scored.values()))
    middle = (data.first + data.second) / 2
    places = {
        "lightness": middle[:, 0],
        "chroma": chroma(middle),
        "hue": np.where(chroma(middle) >= _LEAST_CHROMA_FOR_HUE, hue(middle), np.nan),
        "magnitude": np.linalg.norm(data.second - data.first, axis=1),
    }
    ratios = np.array(
        [each.dv_scaled / np.where(each.de > 0, each.de, 1) for each in scored.values()]
    )
    usable = np.all([each.de > 0 for each in scored.values()], axis=0)
    rows = []
    for against, place in places.items():
        order = np.flatnonzero(usable & ~np.isnan(place))
        order = order[np.argsort(place[order], kind="stable")]
        bands = min(max(len(order) // _FEWEST_IN_A_BAND, 1), _BANDS)
        for band in np.array_split(order, bands) if len(order) else ():
            quartiles = np.quantile(ratios[:, band], [0.25, 0.5, 0.75], axis=1).T
            at = np.median(place[band])
            rows += [
                (k, against, at, len(band), *q) for k, q in zip(scored, quartiles, strict=True)
            ]
    return pd.DataFrame(rows, columns=["formula", "against", "at", "pairs", "q1", "median", "q3"])
