"""Exact moments and intervals for MacAdam's matches, against scipy's quad and root finding.

Run: python benchmarks/mismatch.py
"""

import math
import sys

import numpy as np
import pandas as pd
from common import best_of, machine, target
from scipy import integrate, optimize

from chromaudit.loaders import load
from chromaudit.uncertainty import mismatch
from chromaudit.uncertainty.analysis import KEYS
from chromaudit.uncertainty.distribution import quantities_of
from chromaudit.uncertainty.settings import SMITH_POKORNY
from chromaudit.uncertainty.thresholds import interval_table

ALPHAS = (0.32, 0.16, 0.05)
WEIGHTS = [*np.eye(3)[:2], *np.eye(3), *np.reshape(SMITH_POKORNY, (3, 3))]
COMPARED = ["mean", "sd", "skewness", "kurtosis", "low_method1", "high_method1", "low", "high"]


def one_quantity(a: list[float], b: list[float], middle: float, sd: float) -> list[list[float]]:
    """Plain floats throughout, for NumPy's scalars would slow the reference down."""
    start, end = max(middle - 9.5 * sd, 0), min(middle + 9.5 * sd, math.pi / 2)

    def value(theta: float) -> float:
        t = math.sin(theta) ** 2
        return (a[0] + (a[1] - a[0]) * t) / (b[0] + (b[1] - b[0]) * t)

    def bell(theta: float) -> float:
        return math.exp(-(((theta - middle) / sd) ** 2) / 2)

    def integral(function, stop: float = end) -> float:
        return integrate.quad(function, start, stop, epsabs=1e-10 * sd, epsrel=1e-10)[0]

    def quantile(p: float) -> float:
        return value(optimize.brentq(lambda x: integral(bell, x) - p * mass, start, end))

    mass, unit, origin = integral(bell), abs(value(end) - value(start)), value(middle)
    if unit < 1e-13 * abs(origin) or not unit:
        return [[origin, 0, math.nan, math.nan, *[origin] * 4]] * len(ALPHAS)
    mean = origin + unit * integral(lambda x: (value(x) - origin) / unit * bell(x)) / mass
    m2, m3, m4 = (
        integral(lambda x, k=k: (20 * (value(x) - mean) / unit) ** k * bell(x)) / mass
        for k in (2, 3, 4)
    )
    at_mean = integral(bell, optimize.brentq(lambda x: value(x) - mean, start, end)) / mass
    rows = []
    for alpha in ALPHAS:
        rows.append([mean, unit / 20 * math.sqrt(m2), m3 / m2**1.5, m4 / m2**2])
        for centre in (at_mean, 0.5):
            shares = [centre + side * (1 - alpha) / 2 for side in (-1, 1)]
            solved = shares[0] > 0 and shares[1] < 1
            rows[-1] += sorted(map(quantile, shares)) if solved else [math.nan] * 2
    return rows


def row_by_row(table: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for each in table.to_dict("records"):
        ends = np.array([[each[f"{name}_{side}"] for name in "XYZ"] for side in (0, 90)])
        angle = math.radians(each["theta"]), math.radians(each["theta_sd"])
        for k, weights in enumerate(WEIGHTS):
            below = ends.sum(axis=1).tolist() if k < 2 else [1.0, 1.0]
            rows += one_quantity((ends @ weights).tolist(), below, *angle)
    return pd.DataFrame(rows, columns=COMPARED)


def main() -> int:
    table = load("macadam1942")
    keys = mismatch(table, bootstrap=0).matches[KEYS]
    ours, found = best_of(
        10, lambda: interval_table(keys, quantities_of(table, SMITH_POKORNY), np.array(ALPHAS), "2")
    )
    whole = best_of(3, lambda: mismatch(table, bootstrap=0))[0]
    theirs, expected = best_of(2, lambda: row_by_row(table))
    gaps = (found[COMPARED] - expected).abs()
    placed = gaps.columns.drop(["skewness", "kurtosis"])
    gaps[placed] = gaps[placed].div(expected["sd"].where(expected["sd"] > 0, 1), axis=0)
    worst, alike = gaps.max(axis=None), found[COMPARED].isna().equals(expected.isna())
    print(f"{len(table)} matches, 8 quantities, 3 alphas, methods 1 and 2; {machine()}")
    print(f"ours {ours:.3f} s, scipy {theirs:.2f} s; the whole analysis {whole:.2f} s")
    met = [
        target(f"{theirs / ours:.0f} times as fast (at least 100)", theirs / ours >= 100),
        target(f"the answers agree within {worst:.0e} sd (at most 1e-6)", alike and worst < 1e-6),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
