"""The compiled loops that apply ``equations`` to every couple of near pairs in a large table.

They are dense because they meet up to 10⁹ couples. Each kernel takes some leaves of the KD-tree.
For a leaf it copies the pairs within reach into one small block, and runs the leaf's pairs against
that in loops that the compiler vectorises. Step 1 (Eqs. 1 to 7) first sifts the block on squared
distance and on V and ΔE. Step 2 (Eqs. 8 to 10, and the sums of Eqs. 12 and 13) meets each couple
once, for both its pairs. No two threads write to one place, so every sum has one fixed order.
"""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

from ...core.jit import INLINED, Function, compiled, helper, inlined
from ...core.types import Floats, Integers, Mask
from . import equations
from .equations import (
    DE,
    A,
    B,
    Pair,
    Step1Rules,
    Step2Rules,
    V,
    inconsistencies,
    neighbourhoods,
    residual,
    sample_distances,
    similarity,
)
from .index import (
    CROSS_1,
    FIRST_MOMENT,
    LISTABLE,
    LOST,
    MARGIN,
    NEIGHBOURS_1,
    NEIGHBOURS_2,
    RULE_1,
    SECOND_MOMENT,
    STRONG,
    SUMS,
    WEIGHT,
    Tree,
)

Positions: TypeAlias = NDArray[np.uint64]
"""Unsigned, so that indexing by them needs no test for a negative value."""

Integer: TypeAlias = int | np.int64
Corner: TypeAlias = tuple[float, float, float]
Room: TypeAlias = tuple[NDArray[np.uint8], Integers, Floats, Floats]

POINT_ROWS = 8
"""A points array has a column for each pair, laid out as ``equations.Pair``."""

FROM_THE_START = np.int64(0)  # A plain 0 would be a type of its own, and be compiled apart.
LANES = 8  # The doubles in the widest vector registers.
FAR_AWAY = 1e100  # The coordinates of padding, which is near to nothing.

overload(equations.larger, **INLINED)(lambda a, b: lambda a, b: max(a, b))
overload(equations.smaller, **INLINED)(lambda a, b: lambda a, b: min(a, b))
overload(equations.where, **INLINED)(lambda c, a, b: lambda c, a, b: a if c else b)
for _equation in equations.IN_LOOPS:
    inlined(_equation)


def _kernel(*, reorder_sums: bool = False) -> Callable[[Function], Function]:
    """Compile, with a cache that a change to ``equations`` renews.

    Numba watches a function's own file alone, but it names the cache after the function.
    """
    checksum = zlib.crc32(Path(equations.__file__).read_bytes())

    def decorate(function: Function) -> Function:
        function.__qualname__ += f"_{checksum:08x}"
        return compiled(reorder_sums=reorder_sums)(function)

    return decorate


@inlined
def _point(points: Floats, i: int) -> Pair:
    return (
        points[0, i], points[1, i], points[2, i], points[3, i],
        points[4, i], points[5, i], points[V, i], points[DE, i],
    )  # fmt: skip


@helper()
def _within(
    tree: Tree,
    points: Floats,
    active: Mask,
    low: Corner,
    high: Corner,
    radius: float,
    first: Integer,
) -> Positions:
    """The active pairs with centres within ``radius`` of a box, from the leaf of pair ``first`` on.

    Two centres are at most (M1 + M2)/2 apart, so no pair with a membership above 0 is missed.
    """
    reach = (radius * MARGIN) ** 2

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
        if squared > reach or tree.stop[node] <= first:
            continue
        if tree.is_leaf[node]:
            nearby[found] = node
            found += 1
            capacity += tree.stop[node] - tree.start[node]
        else:
            stack[depth], stack[depth + 1] = 2 * node + 2, 2 * node + 1
            depth += 2

    members, size = np.empty(capacity + 1, np.uint64), np.uint64(0)
    for node in nearby[:found]:
        for j in range(np.uint64(tree.start[node]), np.uint64(tree.stop[node])):
            squared = 0.0
            for k in range(3):
                centre = (points[k, j] + points[k + 3, j]) / 2
                gap = max(centre - high[k], low[k] - centre, 0.0)
                squared += gap * gap
            members[size] = j
            size += np.uint64((squared <= reach) & active[j])
    return members[:size]


@inlined
def _around(
    tree: Tree, points: Floats, active: Mask, leaf: int, radius: float, first: Integer
) -> Positions:
    low = (tree.low[leaf, 0], tree.low[leaf, 1], tree.low[leaf, 2])
    high = (tree.high[leaf, 0], tree.high[leaf, 1], tree.high[leaf, 2])
    return _within(tree, points, active, low, high, radius, first)


@helper()
def _gather(points: Floats, members: Positions) -> Floats:
    """Their points, padded to whole vectors with pairs too far away to count."""
    block = np.empty((POINT_ROWS, -(-len(members) // LANES) * LANES))
    for slot in range(len(members)):
        for row in range(POINT_ROWS):
            block[row, slot] = points[row, members[slot]]
    block[:, len(members) :] = FAR_AWAY
    return block


@inlined
def _further(p: Pair, q: Pair, first: int, second: int) -> float:
    """The larger squared distance, with q's samples taken from these rows."""
    one = (p[0] - q[first]) ** 2 + (p[1] - q[first + 1]) ** 2 + (p[2] - q[first + 2]) ** 2
    other = (p[3] - q[second]) ** 2 + (p[4] - q[second + 1]) ** 2 + (p[5] - q[second + 2]) ** 2
    return float(max(one, other))


@inlined
def _judge(p: Pair, block: Floats, rules: Step1Rules, room: Room) -> tuple[int, int, int]:
    """Sift the block for p's neighbours, p among them, and put their slots and max(I, I*) in the
    room. Give how many those are, and the neighbours by each rule.
    """
    passed, slots, near, worst = room
    reach, gap = (rules.distance[1] * MARGIN) ** 2, rules.very_small[1] * MARGIN
    for j in range(len(passed)):
        q = _point(block, j)
        close = min(_further(p, q, A, B), _further(p, q, B, A)) <= reach
        passed[j] = close & (min(abs(p[V] - q[V]), abs(p[DE] - q[DE])) <= gap)
    size = np.uint64(0)
    for j in range(len(passed)):
        slots[size] = j
        size += np.uint64(passed[j])
    found = int(np.int64(size))
    padded = -(-found // LANES) * LANES
    for j in range(padded):
        for row in range(POINT_ROWS):
            near[row, j] = block[row, np.uint64(slots[j])] if j < found else FAR_AWAY
    neighbours_1, neighbours_2 = 0, 0
    for j in range(padded):
        q = _point(near, j)
        alike = neighbourhoods(p, q, rules)
        degree_1, degree_2 = inconsistencies(p, q, alike, rules)
        neighbours_1 += 1 if alike[0] > 0 else 0
        neighbours_2 += 1 if alike[1] > 0 else 0
        worst[j] = max(degree_1, degree_2)
    return found, neighbours_1, neighbours_2


@inlined
def _room(block: Floats) -> Room:
    size = block.shape[1]
    return (
        np.empty(size, np.uint8),
        np.empty(size + 1, np.int64),
        np.empty_like(block),
        np.empty(size),
    )


@inlined
def _lists(p: Pair, q: Pair, i: int, j: int) -> bool:
    """A couple is listed under the pair that it removes; a tie, under the earlier of the two."""
    return residual(p) > residual(q) or (residual(p) == residual(q) and i < j)


@_kernel()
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
        members = _around(tree, points, active, leaf, rules.distance[1], FROM_THE_START)
        block, places = _gather(points, members), members.view(np.int64)
        _, slots, near, worst = room = _room(block)
        for i in range(tree.start[leaf], tree.stop[leaf]):
            p, clearest = _point(points, i), 0.0
            size, neighbours_1, neighbours_2 = _judge(p, block, rules, room)
            counts[NEIGHBOURS_1, i], counts[NEIGHBOURS_2, i] = neighbours_1 - 1, neighbours_2 - 1
            for slot in range(size):
                j = places[slots[slot]]
                if worst[slot] <= (0 if i < j else rules.threshold):
                    continue
                q = _point(near, slot)
                degrees = inconsistencies(p, q, neighbourhoods(p, q, rules), rules)
                if i < j:
                    for rule in range(2):
                        degree = degrees[rule]
                        for level in range(len(levels)):
                            if degree <= levels[level]:
                                break
                            above[rule, level] += 1
                if worst[slot] <= rules.threshold:
                    continue
                broken = (degrees[0] > rules.threshold, degrees[1] > rules.threshold, True)
                for rule in range(3):
                    if broken[rule]:
                        counts[RULE_1 + rule, i] += 1
                        if subsets[i] != subsets[j]:
                            counts[CROSS_1 + rule, i] += 1
                if _lists(p, q, i, j):
                    counts[LISTABLE, i] += 1
                if residual(p) >= residual(q):
                    counts[LOST, i] += 1
                    if worst[slot] > clearest:
                        clearest, opponent[i] = worst[slot], j
    return above


@_kernel()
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
        members = _around(tree, points, active, leaf, rules.distance[1], FROM_THE_START)
        block, places = _gather(points, members), members.view(np.int64)
        _, slots, near, worst = room = _room(block)
        for i in range(tree.start[leaf], tree.stop[leaf]):
            quota = offsets[i + 1] - offsets[i]
            if quota == 0:
                continue
            p = _point(points, i)
            best = np.zeros(quota)
            weakest = 0
            for slot in range(_judge(p, block, rules, room)[0]):
                if worst[slot] <= max(rules.threshold, best[weakest]):
                    continue
                j, q = places[slots[slot]], _point(near, slot)
                if not _lists(p, q, i, j):
                    continue
                row = offsets[i] + weakest
                m1, m2 = sample_distances(p, q)
                partners[row] = j
                details[row, 0], details[row, 1] = min(m1, m2), max(m1, m2)
                details[row, 2], details[row, 3] = inconsistencies(
                    p, q, neighbourhoods(p, q, rules), rules
                )
                best[weakest] = worst[slot]
                if weakest + 1 < quota and best[weakest + 1] == 0:
                    weakest += 1
                else:
                    for place in range(quota):
                        if best[place] < best[weakest]:
                            weakest = place


@helper()
def _similarities(p: Pair, block: Floats, rules: Step2Rules, out: Floats) -> None:
    for j in range(len(out)):
        out[j] = similarity(p, _point(block, j), rules)


@helper(reorder_sums=True)
def _add_to_sums(own: int, weights: Floats, residuals: Floats, least: float, sums: Floats) -> None:
    """Add one pair's couples to the sums of Eqs. 12 and 13, for both pairs of each."""
    own_residual = residuals[own]
    sum_s, sum_s_delta, sum_s_delta2, sum_strong = 0.0, 0.0, 0.0, 0.0
    for j in range(len(weights)):
        s, delta = weights[j], residuals[j] - own_residual
        strong = 1.0 if s > least else 0.0
        s_delta = s * delta
        sum_s += s
        sum_s_delta += s_delta
        sum_s_delta2 += s_delta * delta
        sum_strong += strong
        sums[WEIGHT, j] += s
        sums[FIRST_MOMENT, j] -= s_delta
        sums[SECOND_MOMENT, j] += s_delta * delta
        sums[STRONG, j] += strong
    for row, value in enumerate((sum_s, sum_s_delta, sum_s_delta2, sum_strong)):
        sums[row, own] += value


@_kernel()
def sum_similarities(
    leaves: Integers, tree: Tree, points: Floats, active: Mask, rules: Step2Rules
) -> tuple[Positions, Floats]:
    """Step 2. Give what each leaf's couples add to the sums of their pairs, and those pairs."""
    reached = [_around(tree, points, active, k, rules.distance[1], tree.start[k]) for k in leaves]
    total = 0
    for members in reached:
        total += len(members)
    owners, parts, at = np.empty(total, np.uint64), np.empty((total, SUMS)), 0
    for leaf, members in zip(leaves, reached):  # noqa: B905 (numba has no strict)
        block = _gather(points, members)
        sums, weights = np.zeros((SUMS, block.shape[1])), np.empty(block.shape[1])
        # Plain loops: each array expression would add a tenth of a second to the first run.
        residuals, of_the_leaf = np.empty(block.shape[1]), 0
        for slot in range(len(residuals)):
            residuals[slot] = residual(_point(block, slot))
        for i in range(tree.start[leaf], tree.stop[leaf]):
            of_the_leaf += 1 if active[i] else 0
        for own in range(of_the_leaf):
            _similarities(_point(block, own), block, rules, weights)
            weights[: own + 1] = 0  # Earlier pairs have met this one already.
            _add_to_sums(own, weights, residuals, rules.neighbour_similarity, sums)
        for slot in range(len(members)):
            owners[at] = members[slot]
            for row in range(SUMS):
                parts[at, row] = sums[row, slot]
            at += 1
    return owners, parts


@_kernel()
def add_parts(owners: Positions, parts: Floats, sums: Floats) -> None:
    for k in range(len(owners)):
        for column in range(SUMS):
            sums[owners[k], column] += parts[k, column]


@_kernel()
def exact_variances(
    leaves: Integers,
    tree: Tree,
    points: Floats,
    active: Mask,
    rules: Step2Rules,
    wanted: Mask,
    mean_delta: Floats,
    variance: Floats,
    opponent: Integers,
) -> None:
    """Eq. 13 term by term, for the ``wanted`` pairs: far from their neighbours' mean, a difference
    of moments cancels. Also fill ``opponent`` with the neighbour that moves the mean furthest.
    """
    for leaf in leaves:
        for i in range(tree.start[leaf], tree.stop[leaf]):
            if not wanted[i]:
                continue
            p = _point(points, i)
            centre = (p[0] + p[3]) / 2, (p[1] + p[4]) / 2, (p[2] + p[5]) / 2
            members = _within(
                tree, points, active, centre, centre, rules.distance[1], FROM_THE_START
            )
            block = _gather(points, members)
            weights = np.empty(block.shape[1])
            _similarities(p, block, rules, weights)
            weight, squares, strongest = 0.0, 0.0, -np.inf
            for slot in range(len(members)):
                s = 0.0 if members[slot] == i else weights[slot]
                delta = residual(_point(block, slot)) - residual(p)
                weight += s
                squares += s * (delta - mean_delta[i]) ** 2
                if s * delta * mean_delta[i] > strongest and s > 0:
                    strongest, opponent[i] = s * delta * mean_delta[i], members[slot]
            variance[i] = squares / weight
