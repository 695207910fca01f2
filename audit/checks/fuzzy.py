"""Steps 1 and 2 of Morillas et al. (2016), as a check."""

from functools import partial

import numpy as np
import pandas as pd

from ...colorimetry.grouping import group_rows
from ...colorimetry.metrics import scale_factor
from ...core.types import Integers
from ...core.wording import listed, plural
from ..dataset import Dataset
from ..fuzzy import kernels
from ..fuzzy.couples import couples_table
from ..fuzzy.reasons import step1_reasons, step2_reasons
from ..fuzzy.steps import LEVELS, Step1, Step2, run_steps
from ..fuzzy.tallies import tally
from ..kinds import WITH_DV
from .base import Check, Context, Outcome
from .findings import findings

STATUSES = ("consistent", "unscored", "low_consistency", "contradicted")
_A_FEW, _FEWEST_PAIRS = 5, 10
_SETS_F = 1.2
"""A factor on F. In the published sets, no five pairs move it by more than 1.07."""


def run(context: Context) -> Outcome:
    data, settings = context.data, context.settings
    step1, step2 = run_steps(data, settings.step1, settings.step2, context.runner)
    low = step2.consistency < settings.step2.threshold
    status = np.select([step1.removed, low, np.isnan(step2.consistency)], [3, 2, 1], 0)

    removed_rows, low_rows = np.flatnonzero(step1.removed), np.flatnonzero(low)
    contradicted = findings(
        data,
        "contradicted",
        "warning",
        step1_reasons(data, step1, removed_rows),
        rows=removed_rows,
        related=step1.opponent[removed_rows],
        value=step1.counts[kernels.LOST, removed_rows],
    )
    low_consistency = findings(
        data,
        "low_consistency",
        "warning",
        step2_reasons(data, step2, low_rows, settings.step2.threshold),
        rows=low_rows,
        related=step2.opponent[low_rows],
        value=step2.consistency[low_rows],
    )
    warnings = _warnings(data, step1, step2, settings.step1.max_couples)
    if settings.scale != "none":
        numbers = data.scale_numbers[data.subset_codes]
        for rows in group_rows(numbers) if numbers.any() else [np.arange(len(data))]:
            name = "F" if len(rows) == len(data) else f"the F of '{data.subset_names(rows[:1])[0]}'"
            warnings += _set_by_a_few(data, rows[data.trusted[rows]], name)
    return Outcome(
        findings=[contradicted, low_consistency],
        columns={
            "neighbours_1_1": step1.counts[kernels.NEIGHBOURS_1],
            "neighbours_1_2": step1.counts[kernels.NEIGHBOURS_2],
            "removed_step1": step1.removed,
            "neighbour_weight": step2.weight,
            "consistency": step2.consistency,
            "status": pd.array(STATUSES, dtype="str").take(status),
        },
        figures=partial(tally, data, step1, step2, low),
        totals={
            "step1": {
                "couples_listed": len(step1.couples),
                "couples_above": {
                    "threshold": LEVELS.tolist(),
                    "rule_1_1": step1.above_levels[0].tolist(),
                    "rule_1_2": step1.above_levels[1].tolist(),
                },
            }
        },
        couples=couples_table(data, step1.couples, step1.details, settings.step1.threshold),
        warnings=warnings,
    )


def _set_by_a_few(data: Dataset, rows: Integers, name: str) -> list[str]:
    """F is a ratio of sums of products, so one wild pair can set it."""
    de, dv = data.de[rows], data.dv[rows]
    squares, products = de * de, de * dv
    if len(rows) < _FEWEST_PAIRS or not products.any():
        return []
    influence = np.abs(squares / squares.sum() - products / products.sum())
    count = min(max(_A_FEW, len(rows) // 100), len(rows) // 5)
    few = np.argpartition(-influence, count)[:count]
    few = np.sort(few[influence[few] >= influence.max() / 20])
    rest = products.sum() - products[few].sum()
    change = (squares.sum() - squares[few].sum()) / squares.sum() * products.sum()
    if rest <= 0 or 1 / _SETS_F < change / rest < _SETS_F:
        return []
    without = scale_factor(np.delete(de, few), np.delete(dv, few))
    return [
        f"A few pairs set {name}: it is {scale_factor(de, dv):.3g} with them and {without:.3g} "
        f"without. They are {listed(data.describe(rows[few]), _A_FEW)}. Check them, for a wrong F "
        "makes Step 1 drop sound pairs."
    ]


def _warnings(data: Dataset, step1: Step1, step2: Step2, max_couples: int) -> list[str]:
    warnings = []
    couples = int(step1.counts[kernels.LISTABLE].sum())
    if len(step1.couples) < couples:
        warnings.append(
            f"The couples table lists {len(step1.couples):,} of {couples:,} inconsistent couples, "
            "the strongest of each removed pair, because step1.max_couples is "
            f"{max_couples:,}. Verdicts and counts use all of them."
        )
    unscored = int((np.isnan(step2.consistency) & ~step1.removed & data.trusted).sum())
    if 2 * unscored > len(data):
        warnings.append(
            f"Step 2 could not score {unscored:,} of {plural(len(data), 'pair')}, for "
            "want of similar pairs. They are kept, which is no evidence that they are sound."
        )
    return warnings


CHECK = Check(
    "Contradictory couples, and each pair's consistency with similar pairs.", run, kinds=WITH_DV
)
