"""Which subsets have their dv on one scale, and so share the factor F.

Under "auto" a subset gets its own factor only where its scale clearly differs. Within one file,
the difference must also outlast the formula's own misfit: a subset of lightness steps, of large
steps or at one centre may lie apart for that reason, and a factor of its own would hide it.
"""

from typing import TypedDict

import numpy as np
import pandas as pd
from scipy import sparse

from ..core.naming import option
from ..core.places import input_of
from ..core.schema import LAB_1, LAB_2, ORIGIN, floats
from ..core.statistics import robust_sd
from ..core.types import Floats, Integers, Mask
from ..core.wording import listed
from .geometry import step_shares
from .grouping import centre_codes, number_rows

FEWEST_FOR_A_SCALE = 3
MOST_SUBSETS = 200
"""Scales are compared among so many of the largest subsets. The rest go with the largest."""

_CLEAR_FACTOR, _CLEAR_SD = 1.25, 2.5
_EXPONENT_SD, _WEIGHT_SD, _CENTRE_SD, _CELL_SD = 0.3, 0.6, 0.12, 0.08
"""Priors on the formula's misfit, about as large as it is in COM."""
_LEAST_NOISE, _MOST_CELLS = 0.1, 1_000


class SharedScale(TypedDict):
    subsets: list[str]
    factor: float


def number_scales(
    table: pd.DataFrame, subsets: dict[str, Integers], mode: str, de: Floats, trusted: Mask
) -> Integers:
    """Give each subset a number, which those on one scale share. The largest has 0.

    ``table`` has the provenance that it was read with. ``de`` is by one formula for all analyses.
    """
    if mode == "per-subset":
        return np.arange(len(subsets))
    numbers = np.zeros(len(subsets), dtype=np.int64)
    if mode != "auto" or len(subsets) == 1:
        return numbers
    usable = trusted & (de > 0) & (floats(table, "dv") > 0)
    units = _units(table, subsets, usable)
    members = list(subsets.values())
    rows = [np.concatenate([members[k] for k in unit]) for unit in units]
    if len(units) > 1:
        gap, is_clear = _differences(table, de, [own[usable[own]] for own in rows])
        leaders: list[int] = []
        for k, unit in enumerate(units):
            alike = [leader for leader in leaders if not is_clear[k, leader]]
            if not alike:
                leaders.append(k)
            numbers[unit] = leaders.index(min(alike, key=lambda j: abs(gap[k, j]), default=k))
    return numbers


def _units(table: pd.DataFrame, subsets: dict[str, Integers], usable: Mask) -> list[list[int]]:
    """The subsets that can be compared, the largest first. The manifest may join some."""
    counts = [int(usable[rows].sum()) for rows in subsets.values()]
    names = list(subsets)
    units: dict[tuple[bool, str], list[int]] = {}
    for k in sorted(range(len(names)), key=lambda k: (-counts[k], names[k]))[:MOST_SUBSETS]:
        declared = (input_of(table, int(subsets[names[k]][0])) or {}).get("scale")
        units.setdefault((bool(declared), declared or names[k]), []).append(k)
    sizes = {key: sum(counts[k] for k in unit) for key, unit in units.items()}
    ranked = sorted(units, key=lambda key: -sizes[key])
    return [units[key] for key in ranked if sizes[key] >= FEWEST_FOR_A_SCALE]


def _differences(table: pd.DataFrame, de: Floats, units: list[Integers]) -> tuple[Floats, Mask]:
    """For each two units, the log ratio of their scales, and whether it is clear."""
    dv = floats(table, "dv")
    medians, noise = _medians([np.log(dv[rows] / de[rows]) for rows in units])
    gap, variances = medians[:, None] - medians, np.array([noise**2 / len(rows) for rows in units])
    # A median is 1.25 times as uncertain as a mean.
    gap_sd = 1.25 * np.sqrt(variances[:, None] + variances)
    is_clear = np.abs(gap) > np.maximum(np.log(_CLEAR_FACTOR), _CLEAR_SD * gap_sd)

    files = table.reindex(columns=[ORIGIN[0]])[ORIGIN[0]].astype("str").fillna("")
    file = pd.factorize(np.array([files.iloc[own].min() for own in units], dtype=object))[0]
    in_one_file = file[:, None] == file
    if (is_clear & in_one_file).any():
        levels, covariance = fit_levels(table, de, dv, units)
        variance = np.diag(covariance)[:, None] + np.diag(covariance) - 2 * covariance
        beyond_misfit = (levels[:, None] - levels) * np.sign(gap)
        is_clear &= ~in_one_file | (beyond_misfit > _CLEAR_SD * np.sqrt(np.abs(variance)))
    return gap, is_clear


def _medians(ratios: list[Floats]) -> tuple[Floats, float]:
    """Of each group, and the sd about them."""
    medians = np.array([np.median(own) for own in ratios])
    residuals = np.concatenate(ratios) - medians.repeat([len(own) for own in ratios])
    return medians, max(robust_sd(residuals), _LEAST_NOISE)


def fit_levels(
    table: pd.DataFrame, de: Floats, dv: Floats, groups: list[Integers]
) -> tuple[Floats, Floats]:
    """The level of log(dv/ΔE) in each group of rows, and the levels' covariance.

    It is a ridge regression that also has the formula's misfit: an exponent, weights for lightness
    and chroma, a level for each colour centre, and one for each group at that centre.
    """

    def indicators(codes: Integers) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))

    rows, count = np.concatenate(groups), len(groups)
    group = np.arange(count).repeat([len(own) for own in groups])
    medians, noise = _medians([np.log(dv[own] / de[own]) for own in groups])
    ratio = np.clip(
        np.log(dv[rows] / de[rows]), medians[group] - 3 * noise, medians[group] + 3 * noise
    )
    terms = [(indicators(group), np.inf), (np.log(de[rows, None]), _EXPONENT_SD)]
    if {*LAB_1, *LAB_2} <= set(table := table.iloc[rows]):
        terms.append((step_shares(floats(table, LAB_1), floats(table, LAB_2))[:, :2], _WEIGHT_SD))
        centres = centre_codes(table)
        cells = number_rows(np.column_stack([centres, group]).astype(float))
        if cells.max() < _MOST_CELLS:
            terms += [(indicators(centres), _CENTRE_SD), (indicators(cells), _CELL_SD)]
    design = sparse.hstack([sparse.csr_array(each) for each, _ in terms]) / noise
    prior = np.concatenate([np.full(each.shape[1], sd**-2.0) for each, sd in terms])
    covariance = np.linalg.inv((design.T @ design).toarray() + np.diag(prior))
    levels = covariance @ (design.T @ (ratio / noise))
    return levels[:count], np.asarray(covariance[:count, :count], np.float64)


def shared_scales(names: list[str], numbers: Integers, factors: Floats) -> list[SharedScale]:
    """For a summary. Each argument has an entry for each subset."""
    scales: dict[int, SharedScale] = {}
    for name, number, factor in zip(names, numbers.tolist(), factors.tolist(), strict=True):
        scales.setdefault(number, {"subsets": [], "factor": factor})["subsets"].append(name)
    return list(scales.values())


def factors_in_words(scales: list[SharedScale]) -> str:
    """Give '1.06 for Leeds; 3.89 for MacAdam 1974'."""
    names = [[f"'{k}'" if "," in k else k for k in scale["subsets"]] for scale in scales]
    each = [f"{k['factor']:.3g} for {listed(own, 4)}" for k, own in zip(scales, names, strict=True)]
    more = f"; and {len(each) - 12:,} more in the summary" if len(each) > 12 else ""
    return "; ".join(each[:12]) + more


def scales_warning(scales: list[SharedScale], title: str, mode: str) -> list[str]:
    """What to tell the user of the scales that "auto" finds, where ``mode`` is the one in force."""
    if len(scales) < 2 or mode == "per-subset":
        return []
    found = f"The visual differences are on {len(scales):,} scales"
    factors = f"With {title}, F is {factors_in_words(scales)}."
    if mode == "auto":
        return [
            f"{found}, and each has its own factor. {factors} Use {option('scale', 'global')} "
            "if they do share one scale."
        ]
    return [
        f"{found}, which are pooled here as one. {factors} Use {option('scale', 'auto')} to give "
        "each its own factor."
    ]
