"""Steps 1 and 2 of Morillas et al. (2016) as a check, with its reasons, tallies and reruns."""

from functools import partial

import numpy as np
import pandas as pd

from ...colorimetry.grouping import group_rows
from ...colorimetry.metrics import scale_factor
from ...core.parallel import Runner, no_progress, run_many
from ...core.types import Floats, Integers, Mask
from ...core.wording import listed, plural
from ..dataset import WITH_DV, Dataset, prepare, rescaled
from ..fuzzy.index import (
    CROSS_1,
    CROSS_EITHER,
    EITHER,
    LISTABLE,
    LOST,
    NEIGHBOURS_1,
    NEIGHBOURS_2,
    RULE_1,
)
from ..fuzzy.steps import LEVELS, Step1, Step2, run_steps
from ..parameters import Parameters
from ..results.figures import (
    CheckFigures,
    CoupleCounts,
    Stability,
    after_dropping,
    agreement,
    stress_of,
)
from .base import Check, Context, Outcome, findings

# --- The table of inconsistent couples.


def couples_table(
    data: Dataset, couples: Integers, details: Floats, threshold: float
) -> pd.DataFrame:
    """One row for each couple. Its first pair is the one that the couple removes."""
    first, second = couples.T
    m1, m2, degree_1, degree_2 = details.T
    rules = pd.array(["1.1", "1.2", "both"], dtype="str")
    rule = np.select([degree_2 <= threshold, degree_1 <= threshold], [0, 1], 2)
    return pd.DataFrame(
        {
            "row_1": first,
            "row_2": second,
            "pair_id_1": data.ids(first),
            "pair_id_2": data.ids(second),
            "subset_1": data.subset_names(first),
            "subset_2": data.subset_names(second),
            "cross_subset": data.subset_codes[first] != data.subset_codes[second],
            "rule": rules.take(rule),
            "degree_1_1": degree_1,
            "degree_1_2": degree_2,
            "m1": m1,
            "m2": m2,
            "de_1": data.de[first],
            "de_2": data.de[second],
            "dv_scaled_1": data.dv_scaled[first],
            "dv_scaled_2": data.dv_scaled[second],
            "tie": np.equal(data.residual[first], data.residual[second]),
        }
    )


# --- Why Steps 1 and 2 drop a pair, in words.


def step1_reasons(data: Dataset, step1: Step1, rows: Integers) -> list[str]:
    reasons = []
    others = step1.opponent[rows]
    both = np.column_stack([rows, others])
    figures = (each[both].tolist() for each in (data.de, data.dv_scaled, data.residual))
    beyond = (step1.counts[EITHER, rows] - 1).tolist()
    for name, more, de, v, residual in zip(data.describe(others), beyond, *figures, strict=True):
        computed = f"computed differences (ΔE {de[0]:.2f} here, {de[1]:.2f} there)"
        visual = f"visual differences (scaled ΔV {v[0]:.2f} here, {v[1]:.2f} there)"
        by_rule_1 = abs(v[0] - v[1]) > abs(de[0] - de[1])
        alike, unlike = (computed, visual) if by_rule_1 else (visual, computed)
        verdict = (
            "Both are as far from the formula, so both are removed."
            if residual[0] == residual[1]
            else "This pair is the further from the formula."
        )
        also = f" It also contradicts {plural(more, 'other pair')}." if more else ""
        reasons.append(
            f"Contradicts {name}: the two have nearly the same colours and {alike}, "
            f"but different {unlike}. {verdict}{also}"
        )
    return reasons


def step2_reasons(data: Dataset, step2: Step2, rows: Integers, threshold: float) -> list[str]:
    others = step2.opponent[rows]
    shown = np.floor(1000 * step2.consistency) / 1000  # Rounding could reach the threshold.
    return [
        f"Contradicts similar pairs, above all {name}: its scaled ΔV is "
        f"{data.residual[row]:.2f} from the formula, where that pair's is "
        f"{data.residual[other]:.2f} and similar pairs average "
        f"{step2.neighbour_residual[row]:.2f}. Its consistency, {shown[row]:.3f}, "
        f"is below {threshold:g}."
        for row, other, name in zip(rows, others, data.describe(others), strict=True)
    ]


# --- The summary's counts and STRESS for Steps 1 and 2, over some of the rows.


def _by_rule(counts: Integers) -> CoupleCounts:
    rule_1, rule_2, either = counts.tolist()
    return {"rule_1_1": rule_1, "rule_1_2": rule_2, "couples": either}


def tally(data: Dataset, step1: Step1, step2: Step2, low: Mask, rows: Integers) -> CheckFigures:
    is_whole_table = len(rows) == len(data)
    # As in the paper, STRESS after Step 1 is that of the input less the pairs that it removes.
    after = after_dropping(data, rows, step1.removed)
    rows = rows[data.trusted[rows]]
    counts = step1.counts if len(rows) == len(data) else step1.counts.take(rows, axis=1)
    sums = counts.sum(axis=1)
    # Both pairs count their couple, so a couple is counted twice when both are among the rows.
    cross = sums[CROSS_1 : CROSS_EITHER + 1]
    within = (sums[RULE_1 : EITHER + 1] - cross) // 2
    if is_whole_table:
        cross = cross // 2
    alone_1, alone_2 = counts[NEIGHBOURS_1] == 0, counts[NEIGHBOURS_2] == 0

    removed = int(step1.removed[rows].sum())
    scored = rows[~np.isnan(step2.consistency[rows])]
    total = _by_rule(within + cross)
    return {
        "step1": {
            "rule_1_1": total["rule_1_1"],
            "rule_1_2": total["rule_1_2"],
            "couples": total["couples"],
            "within_subset": _by_rule(within),
            "cross_subset": _by_rule(cross),
            "no_neighbours": {
                "rule_1_1": int(alone_1.sum()),
                "rule_1_2": int(alone_2.sum()),
                "both": int((alone_1 & alone_2).sum()),
            },
            "judged": len(rows),
            "removed": removed,
            "stress": after["stress"],
            "mse": after["mse"],
            "trimmed_stress": after["trimmed_stress"],
        },
        "step2": {
            "scored": len(scored),
            "unscored": len(rows) - removed - len(scored),
            "below_threshold": int(low[rows].sum()),
            **agreement(data, scored),
            "wstress": stress_of(data, scored, step2.consistency),
        },
    }


# --- Steps 1 and 2 of Morillas et al. (2016), as a check.

STATUSES = ("consistent", "unscored", "low_consistency", "contradicted")
_A_FEW, _FEWEST_PAIRS = 5, 10
_SETS_F = 1.2
"""A factor on F. In the published sets, no five pairs move it by more than 1.07."""


def check_fuzzy(context: Context) -> Outcome:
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
        value=step1.counts[LOST, removed_rows],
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
            "neighbours_1_1": step1.counts[NEIGHBOURS_1],
            "neighbours_1_2": step1.counts[NEIGHBOURS_2],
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
        "makes Step 1 remove correct pairs."
    ]


def _warnings(data: Dataset, step1: Step1, step2: Step2, max_couples: int) -> list[str]:
    warnings = []
    couples = int(step1.counts[LISTABLE].sum())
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
            "want of similar pairs. They are kept, which is no evidence that they are correct."
        )
    return warnings


FUZZY = Check(
    "Contradictory couples, and each pair's consistency with similar pairs.",
    check_fuzzy,
    kinds=WITH_DV,
)


# --- Steps 1 and 2 again under other formulas and nearby parameters.

_VARIED = {
    "step1": ("distance", "very_small", "not_small", "threshold"),
    "step2": ("distance", "similar_dv", "min_weight", "threshold"),
}


def _variations(settings: Parameters) -> dict[str, Parameters]:
    runs = {"as given": settings}
    for formula in settings.sweep.formulas:
        if formula.name != settings.formula.name:
            runs[formula.name] = settings.model_copy(update={"formula": formula})
    for step, names in _VARIED.items():
        for name in names:
            for factor in (1 - settings.sweep.change, 1 + settings.sweep.change):
                values = getattr(settings, step).model_dump()
                changed = np.multiply(values[name], factor)
                values[name] = (changed.clip(max=1) if name == "threshold" else changed).tolist()
                varied = type(getattr(settings, step))(**values)
                runs[f"{step}.{name} × {factor:g}"] = settings.model_copy(update={step: varied})
    return runs


def _dropped(table: pd.DataFrame, trusted: Mask, scales: Integers, settings: Parameters) -> Mask:
    data = rescaled(prepare(table, settings), settings.scale, scales, trusted)
    step1, step2 = run_steps(data, settings.step1, settings.step2, Runner(1, no_progress))
    return np.asarray(step1.removed | (step2.consistency < settings.step2.threshold))


def check_stability(context: Context) -> Outcome:
    data, runner, runs = context.data, context.runner, _variations(context.settings)
    work = partial(_dropped, data.table, data.trusted, data.scale_numbers)
    dropped = np.array(run_many(work, [*runs.values()], "Stability", runner.jobs, runner.progress))
    share = dropped.mean(axis=0)
    rows = np.flatnonzero(dropped[0] & (share < 0.5))
    messages = [
        f"Steps 1 and 2 remove this pair in only {dropped[:, row].sum()} of {len(runs)} runs. "
        "Its removal probably says more about the formula or the settings than about the pair."
        for row in rows
    ]
    totals: Stability = {
        "runs": dict(zip(runs, dropped.sum(axis=1).tolist(), strict=True)),
        "always": int((share == 1).sum()),
        "mostly": int((share >= 0.5).sum()),
        "ever": int((share > 0).sum()),
    }
    return Outcome(
        [findings(data, "fragile_removal", "note", messages, rows=rows, value=share[rows])],
        columns={"removal_share": share},
        totals={"stability": totals},
    )


STABILITY = Check(
    "The share of reruns of Steps 1 and 2, under other settings, that drop a pair.",
    check_stability,
    kinds=WITH_DV,
    by_default=False,
)
