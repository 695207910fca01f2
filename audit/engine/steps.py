"""Steps 1 and 2 over a whole index, with their results in the order of the table."""

from dataclasses import dataclass

import numpy as np

from ...core.types import Floats, Integers, Mask
from ..settings import Ramp, Step1Settings, Step2Settings
from . import kernels
from .index import PairIndex
from .runner import Runner

LEVELS = np.arange(21) / 20


@dataclass(frozen=True)
class Step1:
    counts: Integers
    """For each pair, the rows that ``kernels`` names: RULE_1, NEIGHBOURS_1, LOST and so on."""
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
        return np.asarray(self.counts[kernels.LOST] > 0)


@dataclass(frozen=True)
class Step2:
    weight: Floats
    consistency: Floats
    neighbour_residual: Floats
    opponent: Integers
    """For a pair below the threshold, the neighbour that weighs most against it, else -1."""


def _plain(ramp: Ramp) -> tuple[float, float]:
    return float(ramp.alpha), float(ramp.gamma)


def run_step1(
    index: PairIndex, subsets: Integers, settings: Step1Settings, runner: Runner
) -> Step1:
    size = len(index.rows)
    rules = kernels.Step1Rules(
        _plain(settings.distance),
        _plain(settings.very_small),
        _plain(settings.not_small),
        float(settings.threshold),
    )
    data = (index.tree, index.points, np.ones(size, dtype=bool))
    counts = np.zeros((kernels.COUNT_ROWS, size), dtype=np.int64)
    opponent = np.full(size, -1, dtype=np.int64)
    above = runner.over(
        index.leaves,
        "Step 1: judging couples",
        kernels.judge_couples,
        *(*data, subsets[index.rows], rules, LEVELS, counts, opponent),
    )

    listed = _share_out(counts[kernels.LISTABLE], settings.max_couples)
    offsets = np.concatenate([[0], np.cumsum(listed)])
    partners, details = np.empty(offsets[-1], dtype=np.int64), np.empty((offsets[-1], 4))
    runner.over(
        index.leaves,
        "Step 1: listing couples",
        kernels.list_couples,
        *(*data, rules, offsets, partners, details),
    )
    couples = np.column_stack([np.repeat(index.rows, listed), index.rows[partners]])
    order = np.lexsort(couples.T[::-1])
    return Step1(
        counts=index.by_row(counts),
        opponent=index.by_row(index.rows_of(opponent)),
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


def run_step2(index: PairIndex, removed: Mask, settings: Step2Settings, runner: Runner) -> Step2:
    rules = kernels.Step2Rules(
        _plain(settings.distance),
        _plain(settings.similar_dv),
        float(settings.min_weight),
        settings.min_neighbours,
        float(settings.neighbour_similarity),
        float(settings.threshold),
    )
    scores = np.full((kernels.SCORE_ROWS, len(removed)), np.nan)
    opponent = np.full(len(removed), -1, dtype=np.int64)
    runner.over(
        index.leaves,
        "Step 2: scoring pairs",
        kernels.score_pairs,
        *(index.tree, index.points, ~removed[index.rows], rules, scores, opponent),
    )
    scores = index.by_row(scores)
    return Step2(
        weight=scores[kernels.WEIGHT],
        consistency=scores[kernels.CONSISTENCY],
        neighbour_residual=scores[kernels.NEIGHBOUR_D],
        opponent=index.by_row(index.rows_of(opponent)),
    )
