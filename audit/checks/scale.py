"""A subset or a colour centre whose dv is on another scale than the data that it overlaps.

Pairs at one centre are not independent, so the unit is a cell: one subset's pairs at one centre.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ...colorimetry.grouping import colour_centres
from ...core.naming import option
from ...core.robust import robust_sd, student_critical_value, student_two_sided_p
from ...core.types import Floats, Integers, Mask
from ...core.wording import plural
from ..dataset import Dataset
from ..kinds import WITH_DV
from ..local.model import Prediction
from ..results.summary_types import ScaleFactor
from .base import Check, Context, Outcome
from .findings import findings

MOST_SUBSETS = 200
FEWEST_IN_A_CENTRE = 5
# A cell is set against so many others, within so many units, fading over this width.
_NEAREST, _REACH, _WIDTH = 12, 30.0, 10.0
# A smaller factor is not worth a finding, and cells never agree better than this sd.
_LEAST_FACTOR, _LEAST_SD = 1.1, 0.05
# With few cells, their scatter is taken to be about this, on the strength of so many cells.
_USUAL_SD, _USUAL_SD_CELLS = 0.15, 6


@dataclass(frozen=True)
class _Cells:
    table: pd.DataFrame
    """subset, centre, pairs and row, the first of them."""
    place: Floats
    level: Floats
    """The median log of scaled dv over the trend that all subsets share."""
    variance: Floats
    """Of the level, by sampling alone."""


def _cells(data: Dataset, model: Prediction) -> _Cells:
    features, rows = model.features, model.features.row
    applied = np.array(list(data.scales.values()))[data.subset_codes[rows]]
    level = features.log_dv - model.trend.at(features) + model.trend.levels[features.group]
    pairs = pd.DataFrame(features.centre).assign(
        subset=data.subset_codes[rows],
        centre=colour_centres(data.table).to_numpy()[rows],
        level=level + np.log(applied / features.scale),
        row=rows,
    )
    grouped = pairs.groupby(["subset", "centre"])
    table = grouped.agg(pairs=("row", "size"), row=("row", "min")).reset_index()
    variance = (1.25 * model.trend.spread) ** 2 / table["pairs"].to_numpy()
    middle = grouped[[0, 1, 2, "level"]].median().to_numpy()
    return _Cells(table, middle[:, :3], middle[:, 3], variance)


def _gaps(cells: _Cells, level: Floats, own: Integers, others: Integers) -> tuple[Floats, Floats]:
    """Each own cell's level less that of the others near it, and its sampling variance.

    NaN where none is within reach.
    """
    tree = cKDTree(cells.place[others])
    distance, near = tree.query(cells.place[own], _NEAREST, distance_upper_bound=_REACH)
    near = np.append(others, 0)[near]
    weights = (near != own[:, None]) / (cells.variance[near] + _USUAL_SD**2)
    weights = weights * np.exp(-((distance / _WIDTH) ** 2) / 2)
    total = weights.sum(axis=1, keepdims=True)
    weights = weights / np.where(total > 0, total, np.nan)
    gap = level[own] - (weights * level[near]).sum(axis=1)
    return gap, cells.variance[own] + (weights**2 * cells.variance[near]).sum(axis=1)


def _scatter(gap: Floats, variance: Floats) -> float:
    """The variance of gaps beyond sampling, robustly, and drawn towards the usual where few."""
    seen = robust_sd(gap - np.median(gap)) ** 2 - np.median(variance)
    weight = (len(gap) - 1) / (len(gap) - 1 + _USUAL_SD_CELLS)
    return float(weight * max(seen, _LEAST_SD**2) + (1 - weight) * _USUAL_SD**2)


def _figures(gap: float, sd: float, freedom: float) -> ScaleFactor:
    margin = sd * student_critical_value(0.95, freedom)
    factor, low, high = np.exp([gap, gap - margin, gap + margin]).tolist()
    return {
        "factor": factor,
        "low": low,
        "high": high,
        "p": float(student_two_sided_p(gap / sd, freedom)),
    }


def _subset_figures(cells: _Cells, level: Floats, inside: Mask) -> ScaleFactor | None:
    own, others = np.flatnonzero(inside), np.flatnonzero(~inside)
    if not len(own) or not len(others):
        return None
    gap, variance = _gaps(cells, level, own, others)
    overlap = ~np.isnan(gap)
    if cells.table["pairs"].to_numpy()[own[overlap]].sum() < FEWEST_IN_A_CENTRE:
        return None
    gap, variance = gap[overlap], variance[overlap]
    weights = 1 / (variance + _scatter(gap, variance))
    # Many own cells against a few others are no more evidence than those few.
    reached = ~np.isnan(_gaps(cells, level, others, own)[0])
    count = max(min(len(gap), int(reached.sum())), 1)
    sd = np.sqrt(len(gap) / count / weights.sum())
    figures = _figures(float(np.average(gap, weights=weights)), sd, count - 1 + _USUAL_SD_CELLS)
    return {**figures, "centres": len(gap)}


def _stands_out(figures: ScaleFactor, tests: int, rate: float) -> bool:
    return bool(
        figures["p"] * tests < rate and abs(np.log(figures["factor"])) > np.log(_LEAST_FACTOR)
    )


def _finding(
    data: Dataset, kind: str, what: str, figures: ScaleFactor, remedy: str, subset: str
) -> pd.DataFrame:
    factor, low, high = figures["factor"], figures["low"], figures["high"]
    message = (
        f"{what} has {factor:.2f} times the dv of the data that it overlaps "
        f"(95% interval {low:.2f} to {high:.2f}). {remedy}"
    )
    return findings(
        data, kind, "warning", [message], subset=subset, value=factor, low=low, high=high
    )


def run(context: Context) -> Outcome:
    data, model, rate = context.data, context.prediction, context.settings.fdr
    if model is None:
        return Outcome()
    cells, names = _cells(data, model), list(data.subsets)
    level, subset = cells.level.copy(), cells.table["subset"].to_numpy()
    sizes = [len(rows) for rows in data.subsets.values()]
    waiting = sorted(range(len(names)), key=lambda code: (-sizes[code], names[code]))[:MOST_SUBSETS]

    # The worst is put right before the rest are judged, or it would make its neighbours look off.
    warned, tests = [], len(waiting)
    factors: dict[str, ScaleFactor | None] = {}
    while True:
        now = {code: _subset_figures(cells, level, subset == code) for code in waiting}
        factors |= {names[code]: each for code, each in now.items()}
        off = {code: each for code, each in now.items() if each and _stands_out(each, tests, rate)}
        if not off:
            break
        worst = min(off, key=lambda code: sizes[code] / abs(np.log(off[code]["factor"])) ** 2)
        remedy = (
            "It probably used another anchor, scale or viewing condition. "
            f"{option('scale', 'per-subset')} gives every subset its own factor."
        )
        what = f"Subset '{names[worst]}'"
        warned.append(_finding(data, "subset_scale", what, off[worst], remedy, names[worst]))
        level[subset == worst] -= np.log(off[worst]["factor"])
        waiting.remove(worst)

    warned += _centre_findings(data, cells, level, rate)
    capped = f"Scales were compared for the {MOST_SUBSETS} largest of {len(names):,} subsets."
    return Outcome(
        warned,
        totals={"scale_check": {"subsets": {name: factors.get(name) for name in names}}},
        warnings=[capped] if len(names) > MOST_SUBSETS else [],
    )


def _centre_findings(
    data: Dataset, cells: _Cells, level: Floats, rate: float
) -> list[pd.DataFrame]:
    own = np.flatnonzero(cells.table["pairs"] >= FEWEST_IN_A_CENTRE)
    warned, others, names = [], np.arange(len(level)), list(data.subsets)
    tests = len(own)
    while len(own):
        gap, variance = _gaps(cells, level, own, others)
        overlap = ~np.isnan(gap)
        if not overlap.any():
            break
        sd = np.sqrt(variance + _scatter(gap[overlap], variance[overlap]))
        k = int(np.nanargmax(np.abs(gap) / sd))
        # A median absolute deviation is worth about 37% of as many values' standard deviation.
        figures = _figures(gap[k], sd[k], 0.37 * overlap.sum() + _USUAL_SD_CELLS)
        if not _stands_out(figures, tests, rate):
            break
        cell = cells.table.iloc[own[k]]
        name = names[cell["subset"]]
        what = (
            f"The colour centre {cell['centre']} of '{name}', with {plural(cell['pairs'], 'pair')},"
        )
        remedy = "It was probably judged in another session, or against another anchor."
        warned.append(_finding(data, "centre_scale", what, figures, remedy, name))
        own, others = np.delete(own, k), others[others != own[k]]
    return warned


CHECK = Check(
    "A subset or colour centre on another scale than the data that it overlaps.", run, kinds=WITH_DV
)
