"""The rows of calibration.py for `fit`: its defaults, on simulated data with a known ellipsoid."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from common import COLUMNS

from chromaudit.audit import plant_faults
from chromaudit.core import InputError
from chromaudit.fitting import fit, simulate_pass_fail, simulate_strips
from chromaudit.fitting.ellipsoids.ellipsoid import derive
from chromaudit.fitting.ellipsoids.geometry import STEP_TO_LAB, lengths

RED = np.array([44.0, 37, 23])
# Semi-axes of 2.17, 1.46 and 1.22, at 111°. CIEDE2000's there are 2.96, 1.51 and 1.07, at 32°.
TRUTH = np.array([0.5, 0.25, 0.6, 0.1, 0.1, 0.0])
CIE94 = np.array([0.18424, 0.29562, 1, -0.11284, 0, 0])
SIZES = (12, 30, 100, 500)
# An sd of 0.2 in a dv of 0.5 to 3, or of 15% of it.
NOISES = {"additive": lambda dv: 0.2, "proportional": lambda dv: 0.15 * dv}
FAULTS, FAULTY_SHARE = ("dv", "decimal", "coordinate", "sign"), 0.03
SIZES_OF_ELLIPSOID, OTHERS = ["a", "b", "c", "K"], ["g1", "g2", "g3", "g4", "g5", "g6"]


def pairs(count: int, noise: str, errors: bool, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng([seed, count])
    steps, true_dv = rng.normal(size=(count, 3)), rng.uniform(0.5, 3, count)
    steps *= (true_dv / lengths(TRUTH, steps))[:, None]
    dv = np.abs(rng.normal(true_dv, NOISES[noise](true_dv)))
    first = rng.normal(RED, 0.5, (count, 3))
    table = pd.DataFrame(np.c_[first, first + steps[:, STEP_TO_LAB], dv], columns=COLUMNS)
    if not errors:
        return table
    kinds = pd.Series(rng.choice(FAULTS, max(round(FAULTY_SHARE * count), 1))).value_counts()
    return plant_faults(table, (kinds / count).to_dict(), seed=seed)


def counts(seed: int) -> pd.DataFrame:
    """The simulator's design, with answers from an ellipsoid that no formula has."""
    table = simulate_pass_fail(RED.tolist(), pairs=4, trials=10)
    p = 1 - 2 ** -(lengths(TRUTH, table[["da", "db", "dL"]].to_numpy()) ** 2)
    return table.assign(different=np.random.default_rng(seed).binomial(10, p))


def strips(noise: float, seed: int) -> pd.DataFrame:
    return simulate_strips("red", noise=noise, seed=seed)


def measured(
    case: str, size: str, table_of: Callable[[int], pd.DataFrame], g: np.ndarray, runs: int
) -> dict:
    """The worst bias of a, b, c and K, and the share of their and g1..g6's intervals that hold.

    A table that is refused gives no interval, and is not counted among the runs.
    """
    truth = derive(g[None], "3d", None).iloc[0][[*OTHERS, *SIZES_OF_ELLIPSOID]]
    errors, covered = [], []
    for seed in range(runs):
        try:
            result = fit(table_of(seed), seed=seed, jobs=1)
        except InputError:
            continue
        # A fault can move a pair to a centre of its own.
        largest = max(result.summary["fits"], key=lambda each: each["observations"])
        fitted = result.ellipsoids[largest["group"]].intervals.loc[truth.index]
        errors.append((fitted["estimate"] / truth - 1)[SIZES_OF_ELLIPSOID])
        covered.append((fitted["low"] <= truth) & (truth <= fitted["high"]))
    biases = pd.DataFrame(errors).mean()
    return {
        "command": "fit",
        "case": case,
        "size": size,
        "quantity": "ellipsoid",
        "runs": len(errors),
        "bias": float(biases[biases.abs().idxmax()]),
        "coverage": float(pd.DataFrame(covered).to_numpy().mean()),
        "false_calls": None,
        "coverage_by_quantity": pd.DataFrame(covered).mean().round(3).to_dict(),
    }


def cases() -> Iterator[tuple[str, str, Callable[[int], pd.DataFrame], np.ndarray]]:
    for noise, errors, count in product(NOISES, (False, True), SIZES):
        case = f"{noise} noise, {'3% errors (at least one)' if errors else 'no errors'}"
        yield case, f"{count} pairs a centre", partial(pairs, count, noise, errors), TRUTH
    yield "pass/fail, 10 trials of each pair", "104 pairs a centre", counts, TRUTH
    # The simulated observer's 50% point lies at ΔE94 = 0.99.
    for noise in (0, 0.3):
        case = f"strips of CIE94, printing noise {noise}"
        yield case, "260 pairs a centre", partial(strips, noise), CIE94 / 0.99**2


def rows(runs: int) -> Iterator[dict]:
    for case in cases():
        yield measured(*case, runs)
