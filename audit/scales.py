"""Which subsets have their dv on one scale, and so share the factor F.

Under "auto" a subset gets its own factor only where its scale clearly differs. Within one file,
the difference must also outlast the formula's own misfit: a subset of lightness steps, of large
steps or at one centre may lie apart for that reason, and a factor of its own would hide it.
"""

from typing import TypedDict

import numpy as np
import pandas as pd
from scipy import sparse

from ..colorimetry.geometry import step_shares
from ..colorimetry.grouping import centre_codes
from ..core.naming import option
from ..core.places import input_of
from ..core.robust import robust_sd
from ..core.schema import LAB_1, LAB_2, ORIGIN, floats
from ..core.types import Floats, Integers, Mask
from ..core.wording import listed

FEWEST_FOR_A_SCALE = 3
MOST_SUBSETS = 200
"""Scales are compared among so many of the largest subsets. The rest go with the largest."""

_CLEAR_FACTOR, _CLEAR_SD = 1.25, 2.5
_MISFIT_SD, _CENTRE_SD = np.array([0.3, 0.6, 0.6]), 0.15
"""Priors on the exponent, on the shares of lightness and chroma, and on a centre's own level."""
_LEAST_NOISE, _MOST_CENTRES = 0.1, 1_000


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
    rows, sizes = np.concatenate(units), np.array([len(own) for own in units])
    unit = np.repeat(np.arange(len(units)), sizes)
    ratio = np.log(floats(table, "dv")[rows] / de[rows])
    level = pd.Series(ratio).groupby(unit).median().to_numpy()
    noise = max(robust_sd(ratio - level[unit]), _LEAST_NOISE)
    gap = level[:, None] - level
    # A median is 1.25 times as uncertain as a mean.
    gap_sd = 1.25 * noise * np.sqrt(1 / sizes[:, None] + 1 / sizes)
    is_clear = np.abs(gap) > np.maximum(np.log(_CLEAR_FACTOR), _CLEAR_SD * gap_sd)

    files = table.reindex(columns=[ORIGIN[0]])[ORIGIN[0]].astype("str").fillna("")
    file = pd.factorize(np.array([files.iloc[own].min() for own in units], dtype=object))[0]
    in_one_file = file[:, None] == file
    if (is_clear & in_one_file).any():
        ratio = level[unit] + np.clip(ratio - level[unit], -3 * noise, 3 * noise)
        beyond_misfit = _beyond_misfit(table.iloc[rows], de[rows], ratio, unit, noise)
        is_clear &= ~in_one_file | (beyond_misfit * np.sign(gap) > _CLEAR_SD)
    return gap, is_clear


def _beyond_misfit(
    table: pd.DataFrame, de: Floats, ratio: Floats, unit: Integers, noise: float
) -> Floats:
    """The differences of level in standard errors, from a ridge regression with the misfit."""

    def indicators(codes: Integers) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))

    count = int(unit.max()) + 1
    terms, sds = [indicators(unit), np.log(de)[:, None]], [np.full(count, np.inf), _MISFIT_SD[:1]]
    if {*LAB_1, *LAB_2} <= set(table):
        terms.append(step_shares(floats(table, LAB_1), floats(table, LAB_2))[:, :2])
        sds.append(_MISFIT_SD[1:])
        if (centres := centre_codes(table)).max() < _MOST_CENTRES:
            terms.append(indicators(centres))
            sds.append(np.full(centres.max() + 1, _CENTRE_SD))
    design = sparse.hstack([sparse.csr_array(each) for each in terms]) / noise
    covariance = np.linalg.inv((design.T @ design).toarray() + np.diag(np.concatenate(sds) ** -2.0))
    level = (covariance @ (design.T @ (ratio / noise)))[:count]
    own = np.diag(covariance)[:count]
    variance = own[:, None] + own - 2 * covariance[:count, :count]
    return np.asarray((level[:, None] - level) / np.sqrt(np.maximum(variance, 1e-12)))


def shared_scales(names: list[str], numbers: Integers, factors: Floats) -> list[SharedScale]:
    """For a summary. Each argument has an entry for each subset."""
    scales: dict[int, SharedScale] = {}
    for name, number, factor in zip(names, numbers.tolist(), factors.tolist(), strict=True):
        scales.setdefault(number, {"subsets": [], "factor": factor})["subsets"].append(name)
    return list(scales.values())


def factors_in_words(scales: list[SharedScale]) -> str:
    """Give '1.06 for Leeds; 3.89 for MacAdam 1974'."""
    each = [f"{scale['factor']:.3g} for {listed(scale['subsets'], 4)}" for scale in scales]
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
