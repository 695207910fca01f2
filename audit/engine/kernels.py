"""The compiled loops of Steps 1 and 2 (Morillas et al. 2016, doi:10.1364/JOSAA.33.002289).

Each kernel takes some leaves of the KD-tree. For a leaf it copies the pairs within reach into
one small block, then runs every pair of the leaf against that block in a loop that the compiler
vectorises. A kernel writes only to its own pairs' results, so threads need no locks and every
sum has one fixed order.

Numba keys its cache on this file alone. Keep all that the kernels call or read in it, or a
stale compilation could outlive a change.
"""

from typing import NamedTuple

import numpy as np

from ...core.jit import compiled, inlined
from ...core.types import Floats, Integers, Mask

# Rows of a points array: two samples in CIELAB, then V and ΔE.
V, DE, POINT_ROWS = 6, 7, 8

# Rows of Step 1's counts. The three CROSS rows repeat the three before them for couples whose
# pairs lie in different subsets.
RULE_1, RULE_2, EITHER, CROSS_1, CROSS_2, CROSS_EITHER = 0, 1, 2, 3, 4, 5
NEIGHBOURS_1, NEIGHBOURS_2, LOST, LISTABLE, COUNT_ROWS = 6, 7, 8, 9, 10

# Rows of Step 2's scores.
WEIGHT, CONSISTENCY, NEIGHBOUR_D, SCORE_ROWS = 0, 1, 2, 3

SAME_SUM = 1e-9
SAME_RESIDUAL = 1e-12


class Tree(NamedTuple):
    """A binary tree in an array: node k has children 2k+1 and 2k+2, and points start..stop."""

    start: Integers
    stop: Integers
    is_leaf: Mask
    low: Floats
    high: Floats


class Step1Rules(NamedTuple):
    distance: tuple[float, float]
    very_small: tuple[float, float]
    not_small: tuple[float, float]
    threshold: float


class Step2Rules(NamedTuple):
    distance: tuple[float, float]
    similar_dv: tuple[float, float]
    min_weight: float
    min_neighbours: int
    neighbour_similarity: float
    threshold: float


@inlined
def _s_curve(t: float) -> float:
    t = min(max(t, 0.0), 1.0)
    return 2 * t * t if t <= 0.5 else 1 - 2 * (1 - t) * (1 - t)


@inlined
def membership(x: float, ramp: tuple[float, float]) -> float:
    return _s_curve((x - ramp[0]) / (ramp[1] - ramp[0]))


@inlined
def _fading(x: float, ramp: tuple[float, float]) -> float:
    """1 − membership, by the curve's symmetry. The division moves out of the hot loop."""
    return _s_curve((ramp[1] - x) * (1 / (ramp[1] - ramp[0])))


@inlined
def _point(points: Floats, i: int) -> tuple[float, ...]:
    return (
        points[0, i], points[1, i], points[2, i], points[3, i],
        points[4, i], points[5, i], points[V, i], points[DE, i],
    )  # fmt: skip


@inlined
def _length(x: float, y: float, z: float) -> float:
    return float(np.sqrt(x * x + y * y + z * z))


@inlined
def _distances(p: tuple[float, ...], q: tuple[float, ...]) -> tuple[float, float]:
    """M1 and M2: match the samples for the smaller sum, and on a tie for the smaller maximum."""
    aa = _length(p[0] - q[0], p[1] - q[1], p[2] - q[2])
    bb = _length(p[3] - q[3], p[4] - q[4], p[5] - q[5])
    ab = _length(p[0] - q[3], p[1] - q[4], p[2] - q[5])
    ba = _length(p[3] - q[0], p[4] - q[1], p[5] - q[2])
    gap = (aa + bb) - (ab + ba)
    tied = abs(gap) <= SAME_SUM
    straight = (tied & (max(aa, bb) <= max(ab, ba))) | ((not tied) & (gap < 0))
    return (aa if straight else ab), (bb if straight else ba)


@inlined
def _residual(point: tuple[float, ...]) -> float:
    return abs(point[V] - point[DE])


@inlined
def _degrees(
    p: tuple[float, ...], q: tuple[float, ...], rules: Step1Rules
) -> tuple[float, float, float, float]:
    """The neighbourhood of two pairs under rules 1.1 and 1.2, then their I and I*."""
    m1, m2 = _distances(p, q)
    near = (1 - membership(m1, rules.distance)) * (1 - membership(m2, rules.distance))
    gap_de, gap_v = abs(p[DE] - q[DE]), abs(p[V] - q[V])
    alike_de = near * (1 - membership(gap_de, rules.very_small))
    alike_v = near * (1 - membership(gap_v, rules.very_small))
    return (
        alike_de,
        alike_v,
        alike_de * membership(gap_v, rules.not_small),
        alike_v * membership(gap_de, rules.not_small),
    )


@compiled()
def _block_around(
    tree: Tree, points: Floats, active: Mask, leaf: int, radius: float
) -> tuple[Floats, Integers]:
    """Copy out the active pairs whose centres are within ``radius`` of a leaf's box.

    Two centres are at most (M1 + M2)/2 apart, so no pair with a membership above 0 is missed.
    """
    low = (tree.low[leaf, 0], tree.low[leaf, 1], tree.low[leaf, 2])
    high = (tree.high[leaf, 0], tree.high[leaf, 1], tree.high[leaf, 2])
    reach = (radius * (1 + 1e-6)) ** 2  # The margin covers rounding in the centres.

    nearby = np.empty(len(tree.start), np.int64)
    stack = np.zeros(128, np.int64)
    depth, found, capacity = 1, 0, 0
    while depth:
        depth -= 1
        node = stack[depth]
        squared = 0.0
        for k in range(3):
            gap = max(tree.low[node, k] - high[k], low[k] - tree.high[node, k], 0.0)
            squared += gap * gap
        if squared > reach:
            continue
        if tree.is_leaf[node]:
            nearby[found] = node
            found += 1
            capacity += tree.stop[node] - tree.start[node]
        else:
            stack[depth], stack[depth + 1] = 2 * node + 2, 2 * node + 1
            depth += 2

    members = np.empty(capacity, np.int64)
    size = 0
    for node in nearby[:found]:
        for j in range(np.uint64(tree.start[node]), np.uint64(tree.stop[node])):
            squared = 0.0
            for k in range(3):
                centre = (points[k, j] + points[k + 3, j]) / 2
                gap = max(centre - high[k], low[k] - centre, 0.0)
                squared += gap * gap
            members[size] = j
            size += (squared <= reach) & active[j]

    block = np.empty((POINT_ROWS, size))
    for row in range(POINT_ROWS):
        for j in range(size):
            block[row, j] = points[row, np.uint64(members[j])]
    return block, members[:size]


@compiled()
def _judge_block(
    p: tuple[float, ...], block: Floats, rules: Step1Rules, worst: Floats
) -> tuple[int, int]:
    """Fill ``worst`` with max(I, I*), and count the neighbours under each rule, ``p`` included."""
    neighbours_1 = neighbours_2 = 0
    for j in range(block.shape[1]):
        alike_de, alike_v, degree_1, degree_2 = _degrees(p, _point(block, j), rules)
        neighbours_1 += alike_de > 0
        neighbours_2 += alike_v > 0
        worst[j] = max(degree_1, degree_2)
    return neighbours_1, neighbours_2


@inlined
def _lists(p: tuple[float, ...], q: tuple[float, ...], i: int, j: int) -> bool:
    """A couple is listed under the pair that it removes; a tie, under the earlier of the two."""
    return _residual(p) > _residual(q) or (_residual(p) == _residual(q) and i < j)


@compiled()
def judge_couples(
    leaves: Integers,
    tree: Tree,
    points: Floats,
    active: Mask,
    subsets: Integers,
    rules: Step1Rules,
    levels: Floats,
    counts: Integers,
    opponent: Integers,
) -> Integers:
    """Step 1. Fill ``counts``, and ``opponent`` with the pair that each loses to most clearly.

    Return how many couples exceed each of the rising ``levels``, under each rule.
    """
    above = np.zeros((2, len(levels)), np.int64)
    for leaf in leaves:
        block, members = _block_around(tree, points, active, leaf, rules.distance[1])
        worst = np.empty(len(members))
        for i in range(tree.start[leaf], tree.stop[leaf]):
            p = _point(points, i)
            neighbours_1, neighbours_2 = _judge_block(p, block, rules, worst)
            counts[NEIGHBOURS_1, i], counts[NEIGHBOURS_2, i] = neighbours_1 - 1, neighbours_2 - 1
            clearest = 0.0
            for slot in range(len(members)):
                if worst[slot] == 0:
                    continue
                j, q = members[slot], _point(block, slot)
                degrees = _degrees(p, q, rules)[2:]
                if i < j:
                    for rule in range(2):
                        for level in range(len(levels)):
                            above[rule, level] += degrees[rule] > levels[level]
                if worst[slot] <= rules.threshold:
                    continue
                broken = (degrees[0] > rules.threshold, degrees[1] > rules.threshold, True)
                for rule in range(3):
                    counts[RULE_1 + rule, i] += broken[rule]
                    counts[CROSS_1 + rule, i] += broken[rule] and subsets[i] != subsets[j]
                counts[LISTABLE, i] += _lists(p, q, i, j)
                if _residual(p) >= _residual(q):
                    counts[LOST, i] += 1
                    if worst[slot] > clearest:
                        clearest, opponent[i] = worst[slot], j
    return above


@compiled()
def list_couples(
    leaves: Integers,
    tree: Tree,
    points: Floats,
    active: Mask,
    rules: Step1Rules,
    offsets: Integers,
    partners: Integers,
    details: Floats,
) -> None:
    """Write pair i's inconsistent couples, as M1, M2, I and I*, to offsets[i]..offsets[i+1].

    Where they do not all fit, write the most inconsistent.
    """
    for leaf in leaves:
        if offsets[tree.start[leaf]] == offsets[tree.stop[leaf]]:
            continue
        block, members = _block_around(tree, points, active, leaf, rules.distance[1])
        worst = np.empty(len(members))
        for i in range(tree.start[leaf], tree.stop[leaf]):
            room = offsets[i + 1] - offsets[i]
            if room == 0:
                continue
            p = _point(points, i)
            _judge_block(p, block, rules, worst)
            best = np.zeros(room)
            weakest = 0
            for slot in range(len(members)):
                if worst[slot] <= max(rules.threshold, best[weakest]):
                    continue
                q = _point(block, slot)
                if not _lists(p, q, i, members[slot]):
                    continue
                row = offsets[i] + weakest
                m1, m2 = _distances(p, q)
                partners[row] = members[slot]
                details[row, 0], details[row, 1] = min(m1, m2), max(m1, m2)
                details[row, 2], details[row, 3] = _degrees(p, q, rules)[2:]
                best[weakest] = worst[slot]
                if weakest + 1 < room and best[weakest + 1] == 0:
                    weakest += 1
                else:
                    for place in range(room):
                        if best[place] < best[weakest]:
                            weakest = place


@compiled()
def _similarities(p: tuple[float, ...], block: Floats, rules: Step2Rules, out: Floats) -> None:
    for j in range(block.shape[1]):
        q = _point(block, j)
        m1, m2 = _distances(p, q)
        near = _fading(m1, rules.distance) * _fading(m2, rules.distance)
        out[j] = near * _fading(abs(p[V] - q[V]), rules.similar_dv)


@compiled(reorder_sums=True)
def _weighted_sums(weights: Floats, values: Floats, strong: float) -> tuple[float, float, int]:
    weight, moment, count = 0.0, 0.0, 0
    for j in range(len(weights)):
        weight += weights[j]
        moment += weights[j] * values[j]
        count += weights[j] > strong
    return weight, moment, count


@compiled(reorder_sums=True)
def _squares_about(weights: Floats, values: Floats, mean: float) -> float:
    squares = 0.0
    for j in range(len(weights)):
        deviation = values[j] - mean
        squares += weights[j] * deviation * deviation
    return squares


@compiled()
def score_pairs(
    leaves: Integers,
    tree: Tree,
    points: Floats,
    active: Mask,
    rules: Step2Rules,
    scores: Floats,
    opponent: Integers,
) -> None:
    """Step 2. Fill ``scores``, and below the threshold ``opponent`` with the neighbour that
    pulls the mean furthest from the pair's own residual.
    """
    for leaf in leaves:
        block, members = _block_around(tree, points, active, leaf, rules.distance[1])
        similarity, residuals = np.empty(len(members)), np.empty(len(members))
        for slot in range(len(members)):
            residuals[slot] = _residual(_point(block, slot))
        own_slot = 0
        for i in range(tree.start[leaf], tree.stop[leaf]):
            if not active[i]:
                continue
            while members[own_slot] != i:
                own_slot += 1
            p = _point(points, i)
            _similarities(p, block, rules, similarity)
            similarity[own_slot] = 0.0
            weight, moment, strong = _weighted_sums(
                similarity, residuals, rules.neighbour_similarity
            )
            scores[WEIGHT, i] = weight
            if weight <= rules.min_weight and strong < rules.min_neighbours:
                continue
            # Two passes: the mean of squares less the squared mean would cancel.
            mean = moment / weight
            sigma = np.sqrt(_squares_about(similarity, residuals, mean) / weight)
            offset = mean - _residual(p)
            consistency = 1.0 if abs(offset) <= SAME_RESIDUAL else sigma / (sigma + abs(offset))
            scores[CONSISTENCY, i], scores[NEIGHBOUR_D, i] = consistency, mean
            if consistency < rules.threshold:
                strongest = -np.inf
                for slot in range(len(members)):
                    pull = similarity[slot] * (residuals[slot] - _residual(p)) * offset
                    if similarity[slot] > 0 and pull > strongest:
                        strongest, opponent[i] = pull, members[slot]
