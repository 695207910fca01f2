"""Steps 1 and 2 over a whole table, with their results in the order of its rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.parallel import COUPLES_AHEAD, LEAVES_PER_BLOCK, Runner
from ...core.types import Floats, Integers, Mask
from ..dataset import Dataset
from . import arrays, equations
from .index import (
    COUNT_ROWS,
    LISTABLE,
    LOST,
    MARGIN,
    SUMS,
    PairIndex,
    build_index,
)
from .parameters import Ramp, Step1Settings, Step2Settings

LEVELS = np.arange(21) / 20
"""The thresholds along the axis of the paper's Figure 3."""
_CANCELS = 0.02  # Above this consistency, the difference of moments errs by under 1e-13.
_PARTS_OF_A_BLOCK = 100_000  # Bounds the memory that one block of Step 2 gives back.


@dataclass(frozen=True)
class Step1:
    counts: Integers
    """For each pair, the rows that ``index`` names: RULE_1, NEIGHBOURS_1, LOST and so on."""
    opponent: Integers
    """The row that each removed pair contradicts most clearly, else -1."""
    above_levels: Integers
    """For each rule, the couples above each of LEVELS."""
    couples: Integers
    """The listed couples: the removed row, then its partner."""
    details: Floats
    """M1, M2, I and I* of each listed couple."""

    @property
    def removed(self) -> Mask:
        return np.asarray(self.counts[LOST] > 0)


@dataclass(frozen=True)
class Step2:
    weight: Floats
    """ΣS, the fuzzy number of neighbours."""
    consistency: Floats
    neighbour_residual: Floats
    opponent: Integers
    """For a pair below the threshold, the neighbour that weighs most against it, else -1."""


def run_steps(
    data: Dataset, step1: Step1Settings, step2: Step2Settings, runner: Runner
) -> tuple[Step1, Step2]:
    """Judge the trusted pairs. The others take no part, and are neither removed nor scored."""
    runner = runner.for_rows(len(data))
    runner.progress("Indexing pairs", 0, 0)
    rows = np.flatnonzero(data.trusted)
    some = slice(None) if len(rows) == len(data) else rows
    labels = data.table[[name for name in ("pair_id", "subset") if name in data.table]]
    index = build_index(
        data.first[some],
        data.second[some],
        data.dv_scaled[some],
        data.de[some],
        labels.iloc[some],
        runner.jobs,
    ).within_table(rows, len(data))
    couples = index.couples_within(step2.distance.gamma)
    runner.progress(COUPLES_AHEAD, 0, couples)
    first_step = _step1(index, data.subset_codes, step1, runner)
    return first_step, _step2(index, first_step.removed, couples, step2, runner)


def _engine(runner: Runner) -> Any:
    if not runner.is_compiled:
        return arrays
    from . import kernels

    return kernels


def _plain(ramp: Ramp) -> equations.AlphaGamma:
    return float(ramp.alpha), float(ramp.gamma)


def _step1(index: PairIndex, subsets: Integers, settings: Step1Settings, runner: Runner) -> Step1:
    size, engine = len(index.rows), _engine(runner)
    rules = equations.Step1Rules(
        _plain(settings.distance),
        _plain(settings.very_small),
        _plain(settings.not_small),
        float(settings.threshold),
    )
    tree, points, active = index.tree, index.points, np.ones(size, dtype=bool)
    subset_of_point = subsets[index.rows]
    counts = np.zeros((COUNT_ROWS, size), dtype=np.int64)
    opponent = np.full(size, -1, dtype=np.int64)

    def judge(leaves: Integers) -> Integers:
        above: Integers = engine.judge_couples(
            leaves, tree, points, active, subset_of_point, rules, LEVELS, counts, opponent
        )
        return above

    above = runner.over(index.leaves, "Step 1: judging couples", judge)

    listed = _share_out(counts[LISTABLE], settings.max_couples)
    offsets = np.concatenate([[0], np.cumsum(listed)])
    partners, details = np.empty(offsets[-1], dtype=np.int64), np.empty((offsets[-1], 4))

    def list_couples(leaves: Integers) -> None:
        engine.list_couples(leaves, tree, points, active, rules, offsets, partners, details)

    if listed.any():
        runner.over(index.leaves_with(listed > 0), "Step 1: listing couples", list_couples)
    couples = np.column_stack([np.repeat(index.rows, listed), index.rows[partners]])
    order = np.lexsort(couples.T[::-1])
    return Step1(
        counts=index.by_row(counts, absent=0),
        opponent=index.by_row(index.rows_of(opponent), absent=-1),
        above_levels=np.sum(above, axis=0),
        couples=couples[order],
        details=details[order],
    )


def _share_out(wanted: Integers, limit: int) -> Integers:
    """Cut every pair's list to one common length, as long as the limit allows but at least 1."""
    if wanted.sum() <= limit:
        return wanted
    fits, too_long = 1, int(wanted.max())
    while too_long - fits > 1:
        middle = (fits + too_long) // 2
        if np.minimum(wanted, middle).sum() <= limit:
            fits = middle
        else:
            too_long = middle
    return np.minimum(wanted, fits)


def _step2(
    index: PairIndex, removed: Mask, couples: int, settings: Step2Settings, runner: Runner
) -> Step2:
    """``couples`` is an estimate, which bounds the memory and changes no result."""
    size, engine = len(index.rows), _engine(runner)
    rules = equations.Step2Rules(
        _plain(settings.distance), _plain(settings.similar_dv), float(settings.neighbour_similarity)
    )
    tree, points, active = index.tree, index.points, ~removed[index.rows]

    def sum_similarities(leaves: Integers) -> Any:
        return engine.sum_similarities(leaves, tree, points, active, rules)

    sums = np.zeros((size, SUMS))
    block = int(np.clip(_PARTS_OF_A_BLOCK * size // (couples + 1), 1, LEAVES_PER_BLOCK))
    stage = "Step 2: scoring pairs"
    for owners, parts in runner.streamed(index.leaves, stage, sum_similarities, block=block):
        engine.add_parts(owners, parts, sums)

    sum_s, sum_s_delta, sum_s_delta2, strong = sums.T
    scored = (sum_s > settings.min_weight) | (strong >= settings.min_neighbours)
    mean_delta, variance = equations.fuzzy_moments(
        np.where(scored, sum_s, np.nan), sum_s_delta, sum_s_delta2
    )
    closer_below = max(settings.threshold * MARGIN, _CANCELS)
    wanted = equations.consistency(mean_delta, variance) < closer_below
    opponent = np.full(size, -1, dtype=np.int64)

    def exact_variances(leaves: Integers) -> None:
        engine.exact_variances(
            leaves, tree, points, active, rules, wanted, mean_delta, variance, opponent
        )

    if wanted.any():
        runner.over(index.leaves_with(wanted), "Step 2: finding reasons", exact_variances)
    residual = np.abs(points[equations.V] - points[equations.DE])
    return Step2(
        weight=index.by_row(np.where(active, sum_s, np.nan), absent=np.nan),
        consistency=index.by_row(equations.consistency(mean_delta, variance), absent=np.nan),
        neighbour_residual=index.by_row(residual + mean_delta, absent=np.nan),
        opponent=index.by_row(index.rows_of(opponent), absent=-1),
    )
