"""The experiments in a table, each with a scale and a noise of its own."""

import numpy as np
import pandas as pd

from ...colorimetry.scales import FEWEST_FOR_A_SCALE
from ...core.schema import WHITE, floats
from ...core.types import Floats, Integers, Mask
from ..dataset import Dataset

SMALLEST_EXPERIMENT = 10
MOST_EXPERIMENTS = 40
"""Beyond so many, subsets are labels of batches. Each experiment adds parameters to learn."""
_OFFSETS = (0.02, 0.05, 0.12, 0.3, 0.7, 1.5)
"""Shares of the median ΔE, from purely proportional noise to nearly additive noise."""
_ONE_JUDGEMENT = 0.3
"""The relative sd of one judgement, where none is stated: that of a STRESS of 30."""
_PAIRS_IN_A_BAND, _MOST_BANDS = 50, 6


def _number_series(data: Dataset) -> Integers:
    """Number the series of judgements by name: each subset, white and observer makes one."""
    labels = data.table.reindex(columns=["observer", *WHITE]).reset_index(drop=True)
    labels["subset"] = np.argsort(np.argsort(list(data.subsets)))[data.subset_codes]
    labels["observer"] = labels["observer"].astype("str")
    return np.asarray(labels.groupby(["subset", "observer", *WHITE], dropna=False).ngroup())


def number_experiments(data: Dataset) -> Integers:
    """Number the series that have a noise of their own. Small ones are pooled as number 0."""
    codes = _number_series(data)
    counts = np.bincount(codes)
    rank = np.argsort(np.argsort(-counts, kind="stable"))
    own = (counts >= SMALLEST_EXPERIMENT) & (rank < MOST_EXPERIMENTS)
    return np.asarray(np.unique(np.where(own[codes], codes, -1), return_inverse=True)[1])


def median_scales(data: Dataset, de: Floats, usable: Mask) -> Floats:
    """For each row, the factor that takes the dv of its series to the scale of ΔE.

    It is the median ratio, which unlike F a few errors cannot move.
    """
    both = usable & (de > 0) & (data.dv > 0)
    ratios = pd.Series(np.where(both, de / np.where(both, data.dv, 1), np.nan))
    scales = np.full(len(de), ratios.median() if both.any() else 1.0)
    for codes in (data.subset_codes, _number_series(data)):
        own = ratios.groupby(codes)
        has_own = own.transform("count") >= FEWEST_FOR_A_SCALE
        scales = np.where(has_own, own.transform("median"), scales)
    return scales


def likeliest_offset(de: Floats, v: Floats) -> float:
    """The c of log(V + c) and log(ΔE + c) under which the data are likeliest.

    It is large where noise is additive, and small where it is proportional. Where dv can be 0, it
    is at least half of the smallest step above 0.
    """
    offsets = (np.median(de[de > 0]) if de.any() else 1.0) * np.array(_OFFSETS)
    if (v == 0).mean() > 0.01 and v.any():
        offsets = np.maximum(offsets, min(v[v > 0].min() / 2, offsets[-1]))
    count = min(max(len(de) // _PAIRS_IN_A_BAND, 1), _MOST_BANDS)
    bands = np.array_split(np.argsort(de, kind="stable"), count)

    def log_likelihood(offset: float) -> float:
        """Under Student's t with 4 degrees of freedom, fitted to each band of ΔE."""
        total = -np.log(v + offset).sum()
        for band in bands:
            ratio = np.log((v[band] + offset) / (de[band] + offset))
            ratio -= np.median(ratio)
            spread = max(1.3 * np.median(np.abs(ratio)), 1e-3)
            total -= (2.5 * np.log1p((ratio / spread) ** 2 / 4) + np.log(spread)).sum()
        return float(total)

    return float(max(offsets, key=log_likelihood))


def stated_sd(data: Dataset) -> Floats:
    """The standard error of each dv, from dv_sd and the number of judgements, or zeros."""
    stated = data.table.reindex(columns=["dv_sd", "dv_count"])
    sd, count = floats(stated, "dv_sd"), np.fmax(floats(stated, "dv_count"), 1)
    if np.isnan(sd).all():
        return _ONE_JUDGEMENT * data.dv / np.sqrt(count) if np.ptp(count) else np.zeros(len(data))
    relative = np.nanmedian(sd) / max(np.median(data.dv), data.dv.max() / 100)
    return np.asarray(np.where(np.isnan(sd), relative * data.dv, sd) / np.sqrt(count))
