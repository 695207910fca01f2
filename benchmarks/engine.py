"""Steps 1 and 2 against cKDTree.query_pairs with vectorised NumPy, on simulated pairs.

Run: python benchmarks/engine.py [PAIRS]
"""

import sys

import numpy as np
import pandas as pd
from common import best_of, clustered_pairs, machine, target, uniform_pairs
from scipy.spatial import cKDTree

from chromaudit.audit import audit
from chromaudit.colorimetry import colour_difference


def mu(x: np.ndarray, alpha: float, gamma: float) -> np.ndarray:
    t = np.clip((x - alpha) / (gamma - alpha), 0, 1)
    return np.where(t <= 0.5, 2 * t**2, 1 - 2 * (1 - t) ** 2)


def near_couples(first: np.ndarray, second: np.ndarray, radius: float) -> tuple[np.ndarray, ...]:
    i, j = cKDTree((first + second) / 2).query_pairs(radius, output_type="ndarray").T
    a_i, b_i, a_j, b_j = first[i], second[i], first[j], second[j]
    aa, bb, ab, ba = (
        np.linalg.norm(p - q, axis=1) for p, q in ((a_i, a_j), (b_i, b_j), (a_i, b_j), (b_i, a_j))
    )
    gap = (aa + bb) - (ab + ba)
    straight = np.where(np.abs(gap) <= 1e-9, np.maximum(aa, bb) <= np.maximum(ab, ba), gap < 0)
    return i, j, np.where(straight, aa, ab), np.where(straight, bb, ba)


def baseline(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, int]:
    """Give Step 1's removals, Step 2's consistency, and the couples that Step 2 looked at."""
    first, second, dv = np.split(table.to_numpy().copy(), [3, 6], axis=1)
    first, second = np.ascontiguousarray(first), np.ascontiguousarray(second)
    de = colour_difference(first, second)
    v = dv[:, 0] * (de @ de) / (de @ dv[:, 0])
    d = np.abs(v - de)

    i, j, m1, m2 = near_couples(first, second, 5)
    near = (1 - mu(m1, 1, 5)) * (1 - mu(m2, 1, 5))
    gap_e, gap_v = np.abs(de[i] - de[j]), np.abs(v[i] - v[j])
    bad = near * (1 - mu(gap_e, 0.2, 1)) * mu(gap_v, 1, 2) > 0.5
    bad |= near * (1 - mu(gap_v, 0.2, 1)) * mu(gap_e, 1, 2) > 0.5
    i, j = i[bad], j[bad]
    removed = np.zeros(len(table), dtype=bool)
    removed[i[d[i] >= d[j]]] = removed[j[d[j] >= d[i]]] = True

    v, d = v[~removed], d[~removed]
    i, j, m1, m2 = near_couples(first[~removed], second[~removed], 10)
    s = (1 - mu(m1, 1, 10)) * (1 - mu(m2, 1, 10)) * (1 - mu(np.abs(v[i] - v[j]), 0.5, 2))

    def per_pair(for_i: np.ndarray, for_j: np.ndarray) -> np.ndarray:
        return np.bincount(i, for_i, len(d)) + np.bincount(j, for_j, len(d))

    weight, d_i, d_j = per_pair(s, s), d[i], d[j]
    with np.errstate(invalid="ignore"):
        mean = per_pair(s * d_j, s * d_i) / weight
        sigma = np.sqrt(per_pair(s * (d_j - mean[i]) ** 2, s * (d_i - mean[j]) ** 2) / weight)
        score = np.where(np.abs(d - mean) <= 1e-12, 1, sigma / (sigma + np.abs(d - mean)))
    consistency = np.full(len(table), np.nan)
    scored = (weight > 6) | (per_pair(s > 0.35, s > 0.35) >= 3)
    consistency[~removed] = np.where(scored, score, np.nan)
    return removed, consistency, len(i)


def measure(name: str, table: pd.DataFrame) -> tuple[float, bool]:
    """The two take turns, so that a busy spell of the machine slows both."""
    ours = theirs = np.inf
    for _ in range(3):
        seconds, result = best_of(3, lambda: audit(table, checks=["fuzzy"]))
        ours = min(ours, seconds)
        seconds, (removed, consistency, couples) = best_of(1, lambda: baseline(table))
        theirs = min(theirs, seconds)
    print(
        f"{len(table):,} {name} pairs, {couples:,} couples: audit {ours:.3f} s "
        f"({1e9 * ours / couples:.1f} ns a couple), baseline {theirs:.2f} s, {theirs / ours:.1f} "
        "times"
    )
    return theirs / ours, np.array_equal(removed, result.pairs["removed_step1"]) and np.allclose(
        consistency, result.pairs["consistency"], rtol=0, atol=1e-9, equal_nan=True
    )


def main() -> int:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    print(f"Simulated pairs; {machine()}")
    ratio, same = measure("uniform", uniform_pairs(count))
    alike = measure("clustered", clustered_pairs(count // 2, 60))[1]
    met = [
        target("the same verdicts and consistencies as the baseline", same and alike),
        target(f"{ratio:.1f} times faster on uniform pairs (at least 25)", ratio >= 25),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
