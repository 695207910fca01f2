"""The rows of calibration.py for `fit`: its defaults, on simulated data with a known ellipsoid.

The truth has semi-axes of 2.17, 1.46 and 1.22 at the red centre, and lies 79° from CIEDE2000's.
Pairs run from ΔE = 0.5 to 3, and the noise is 15% of dv, or 0.2 units where it is additive. For
strips the truth is the simulated observer's 50% point, ΔE94 = 0.99.

A panel has 10 observers, whose scales and kL are log-normal with an sd of 0.25. The exponent is
0.8. Each judgement errs by 20%, and each pair is off the ellipsoid by 10% for everyone. The truth
is the fit to the mean dv of all such observers. In the incomplete panel, each judges two adjacent
fifths of the pairs, by size.

The case of --by has one panel's judgements of the same pairs, matt and glossy, with or without the
observers' names. Gloss multiplies dv by 1.2.

Bias is the largest of a, b, c, K and any exponent. Coverage is over the intervals of those and of
g1 to g6 together. For --by, both are over its seven ratios. Width is that of K, or of its ratio.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice, product

import numpy as np
import pandas as pd
from common import COLUMNS
from scipy import optimize, stats

from chromaudit.audit import plant_faults
from chromaudit.core import InputError
from chromaudit.fitting import fit, simulate_pass_fail, simulate_strips
from chromaudit.fitting.ellipsoids.ellipsoid import derive
from chromaudit.fitting.ellipsoids.geometry import STEP_TO_LAB, lengths
from chromaudit.loaders import load

RED = np.array([44.0, 37, 23])
# Semi-axes of 2.17, 1.46 and 1.22, at 111°. CIEDE2000's there are 2.96, 1.51 and 1.07, at 32°.
TRUTH = np.array([0.5, 0.25, 0.6, 0.1, 0.1, 0.0])
CIE94 = np.array([0.18424, 0.29562, 1, -0.11284, 0, 0])
SIZES = (12, 30)
FAULTS, FAULTY_SHARE = ("dv", "decimal", "coordinate", "sign"), 0.03
SIZES_OF_ELLIPSOID, OTHERS = ["a", "b", "c", "K"], ["g1", "g2", "g3", "g4", "g5", "g6"]


def pairs(count: int, errors: bool, seed: int) -> pd.DataFrame:
    """dv is proportional to distance, with an sd of 0.2."""
    rng = np.random.default_rng([seed, count])
    table, steps = design(count, rng)
    table["dv"] = np.abs(rng.normal(lengths(TRUTH, steps), 0.2))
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


# --- Visual differences as people give them: compressed, and by observers who differ.

PANEL, SCALE_SD, LIGHTNESS_SD, PANEL_EXPONENT = 10, 0.25, 0.25, 0.8
# As shares of dv: the error of one judgement, and what any ellipsoid misses of a pair.
JUDGEMENT_SD, MISFIT_SD = 0.2, 0.1
# Gloss multiplies dv by this, with an sd between observers.
GLOSS, GLOSS_SD = 1.2, 0.05


def factors(rng: np.random.Generator, sd: float, size: int | tuple[int, int]) -> np.ndarray:
    """Log-normal, with a mean of 1."""
    return rng.lognormal(-(sd**2) / 2, sd, size)


def design(count: int, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """Pairs whose true ΔE runs from 0.5 to 3, and their steps."""
    steps = rng.normal(size=(count, 3))
    steps *= (rng.uniform(0.5, 3, count) / lengths(TRUTH, steps))[:, None]
    first = rng.normal(RED, 0.5, (count, 3))
    return pd.DataFrame(np.c_[first, first + steps[:, STEP_TO_LAB]], columns=COLUMNS[:6]), steps


def compressed(count: int, exponent: float, seed: int) -> pd.DataFrame:
    """Ten experiments as the centres of one table, which share only the audit's cost."""
    rng = np.random.default_rng([seed, count, round(100 * exponent)])
    table, steps = design(10 * count, rng)
    dv = lengths(TRUTH, steps) ** exponent * factors(rng, 0.15, len(table))
    return table.assign(dv=dv, centre=np.repeat([*"ABCDEFGHIJ"], count))


def seen_with(lightness_weights: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The dv of each step, in a row for each kL."""
    de = [lengths(TRUTH, steps / [1, 1, k_l]) for k_l in lightness_weights]
    return np.array(de) ** PANEL_EXPONENT


def judgements(table: pd.DataFrame, dv: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    noisy = dv * factors(rng, JUDGEMENT_SD, dv.shape)
    return pd.concat(table.assign(observer=f"O{k}", dv=own) for k, own in enumerate(noisy))


def panel(is_complete: bool, seed: int) -> pd.DataFrame:
    """In an incomplete panel each observer judges two adjacent fifths of the pairs, by size."""
    rng = np.random.default_rng([seed, is_complete])
    table, steps = design(100, rng)
    dv = seen_with(rng.lognormal(0, LIGHTNESS_SD, PANEL), steps) * factors(rng, MISFIT_SD, 100)
    rows = judgements(table, dv * factors(rng, SCALE_SD, (PANEL, 1)), rng)
    fifths = lengths(TRUTH, steps).argsort().argsort() // 20
    judged = (fifths - np.arange(PANEL)[:, None]) % 5 < 2
    return load(rows[judged.ravel() | is_complete].reset_index(drop=True))


def of_population() -> np.ndarray:
    """g1..g6 and p that suit the mean dv of all observers best, by separate least squares."""
    steps = design(5000, np.random.default_rng(0))[1]
    quantiles = stats.norm.ppf((np.arange(200) + 0.5) / 200)
    dv = seen_with(np.exp(LIGHTNESS_SD * quantiles), steps).mean(axis=0)
    start = [*TRUTH, PANEL_EXPONENT]
    return optimize.least_squares(lambda x: lengths(x[:6], steps) ** x[6] / dv - 1, start).x


def two_finishes(has_observers: bool, seed: int) -> pd.DataFrame:
    """The same 50 pairs, with the same misfit, judged by the same panel when matt and glossy."""
    rng = np.random.default_rng([seed, has_observers, 2])
    table, steps = design(50, rng)
    dv = seen_with(rng.lognormal(0, LIGHTNESS_SD, PANEL), steps) * factors(rng, MISFIT_SD, 50)
    dv *= factors(rng, SCALE_SD, (PANEL, 1))
    gloss = GLOSS * factors(rng, GLOSS_SD * has_observers, (PANEL, 1))
    parts = [
        judgements(table, dv * factor, rng).assign(finish=name)
        for name, factor in (("matt", 1), ("gloss", gloss))
    ]
    means = load(pd.concat(parts, ignore_index=True), condition="finish")
    return means if has_observers else means[[*COLUMNS, "finish"]]


# --- The measurements.


def of_ellipsoid(g: np.ndarray, exponent: float | None = None) -> pd.Series:
    truth = derive(g[None], "3d", None).iloc[0][[*OTHERS, *SIZES_OF_ELLIPSOID]]
    return truth if exponent is None else pd.concat([truth, pd.Series({"exponent": exponent})])


def fitted(table_of: Callable[[int], pd.DataFrame], tables: int) -> Iterator[pd.DataFrame]:
    """For each run, the estimate, low and high of each quantity, or of each ratio of finishes."""
    for seed in range(tables):
        table = table_of(seed)
        try:
            result = fit(table, by="finish" if "finish" in table else None, seed=seed, jobs=1)
        except InputError:
            continue
        if "finish" in table:
            yield result.contrasts[result.contrasts["centre"].isna()].set_index("parameter")
            continue
        # A fault can move a pair to a centre of its own.
        sizes = {each["group"]: each["observations"] for each in result.summary["fits"]}
        for name in (name for name in sizes if sizes[name] > max(sizes.values()) / 2):
            yield result.ellipsoids[name].intervals


def measured(
    case: str, size: str, table_of: Callable[[int], pd.DataFrame], truth: pd.Series, runs: int
) -> dict:
    """The worst bias of all but g1..g6, the share of all intervals that hold, and K's mean width.

    A table that is refused gives no interval, and is not counted among the runs.
    """
    errors, covered, widths = [], [], []
    for found in (each.reindex(truth.index) for each in islice(fitted(table_of, runs), runs)):
        errors.append((found["estimate"] / truth - 1).drop(OTHERS, errors="ignore"))
        covered.append((found["low"] <= truth) & (truth <= found["high"]))
        widths.append((found["high"] - found["low"])["K"] / truth["K"])
    biases = pd.DataFrame(errors).mean()
    return {
        "command": "fit",
        "case": case,
        "size": size,
        "quantity": "ratios" if "scale" in truth else "ellipsoid",
        "runs": len(errors),
        "bias": float(biases[biases.abs().idxmax()]),
        "coverage": float(pd.DataFrame(covered).to_numpy().mean()),
        "width": float(np.mean(widths)),
        "false_calls": None,
        "bias_by_quantity": biases.round(3).to_dict(),
        "coverage_by_quantity": pd.DataFrame(covered).mean().round(3).to_dict(),
    }


def cases() -> Iterator[tuple[str, str, Callable[[int], pd.DataFrame], pd.Series]]:
    for exponent in (0.6, 0.8, 1):
        tables, truth = partial(compressed, 100, exponent), of_ellipsoid(TRUTH, exponent)
        yield f"exponent {exponent}", "100 pairs a centre", tables, truth
    *g, exponent = of_population()
    for case, is_complete in (("observers differ", True), ("the same, incomplete panel", False)):
        truth = of_ellipsoid(np.array(g), exponent)
        yield case, "100 pairs a centre", partial(panel, is_complete), truth
    sizes = dict.fromkeys(SIZES_OF_ELLIPSOID, GLOSS ** (-1 / PANEL_EXPONENT))
    ratios = pd.Series({"scale": GLOSS, **sizes, "a/b": 1, "exponent": 1})
    for shared, has_observers in (("pairs and observers", True), ("pairs", False)):
        yield f"`--by`, shared {shared}", "2 × 50", partial(two_finishes, has_observers), ratios

    for count, errors in product(SIZES, (False, True)):
        case = f"additive noise, {'3% errors (at least one)' if errors else 'no errors'}"
        tables = partial(pairs, count, errors)
        yield case, f"{count} pairs a centre", tables, of_ellipsoid(TRUTH, 1)
    yield "pass/fail, 10 trials of each pair", "104 pairs a centre", counts, of_ellipsoid(TRUTH)
    # The simulated observer's 50% point lies at ΔE94 = 0.99.
    for noise in (0, 0.3):
        case = f"strips of CIE94, printing noise {noise}"
        yield case, "260 pairs a centre", partial(strips, noise), of_ellipsoid(CIE94 / 0.99**2)


def rows(runs: int) -> Iterator[dict]:
    for case in cases():
        yield measured(*case, runs)
