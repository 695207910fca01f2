"""The simulated experiments on which calibration.py runs compare, tune and mismatch.

The truth is CIEDE2000 with kL = 2 and kC = 1.3, times a factor for each centre with an sd of 10%.
The noise is 20% of dv, or 0.3 units. With errors, 1% of the rows have a misplaced decimal point and
1% a lost sign, and at least one has each.

The command compare ranks two formulas whose flaws differ from centre to centre, but come from one
distribution. Bias and coverage are of one formula's STRESS, against its value over 50,000 centres.

Decisions are one to a batch, from a logistic curve. The command mismatch fits one ellipse to 12
lines.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

from chromaudit.audit import plant_faults, simulate_pairs
from chromaudit.colorimetry import colour_difference
from chromaudit.colorimetry.metrics import stress
from chromaudit.fitting import compare, tune
from chromaudit.uncertainty import mismatch

TRUTH = {"kL": 2.0, "kC": 1.3}
TRUE_FORMULA = "ciede2000:kL=2:kC=1.3"
CONDITIONS = list(product(("proportional", "additive"), (False, True)))
"""The noise, and whether errors are planted. The runs of each design take them in turn."""


@dataclass(frozen=True)
class Run:
    """What one run got right and wrong. Errors and widths are relative, one for each quantity."""

    errors: tuple[float, ...] = ()
    covered: tuple[bool, ...] = ()
    is_false_call: bool | None = None
    widths: tuple[float, ...] = ()
    is_found: bool | None = None


def samples(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return table[["L1", "a1", "b1"]].to_numpy(), table[["L2", "a2", "b2"]].to_numpy()


def experiment(
    centres: int, each: int, noise: str, has_errors: bool, seed: int, truth: str = TRUE_FORMULA
) -> pd.DataFrame:
    """Every centre has a scale of its own, with an sd of 10%. The noise is 20%, or 0.3 units."""
    table = simulate_pairs(centres * each, centres=centres, seed=seed)
    rng = np.random.default_rng([seed, 14])
    scales = rng.lognormal(0, 0.1, centres)[table["centre"].astype(int) - 1]
    dv = scales * colour_difference(*samples(table), truth)
    if noise == "proportional":
        dv *= rng.lognormal(-0.02, 0.2, len(dv))
    else:
        dv = np.maximum(dv + rng.normal(0, 0.3, len(dv)), 0)
    table = table.assign(dv=dv.round(3))
    if has_errors:
        share = max(0.01, 1 / len(table))
        table = plant_faults(table, {"decimal": share, "sign": share}, seed=seed)
    return table.drop(columns=["true_dv", "fault"])


def flawed_formula(name: str, seed: int) -> Callable[..., np.ndarray]:
    """The truth, with errors of size and shape that differ from one centre to the next.

    Any two are equally good over all colours, for their errors come from one distribution.
    """
    rng = np.random.default_rng([seed, *name.encode()])
    frequencies, phases = rng.normal(0, 0.5, (3, 4)), rng.uniform(0, 2 * np.pi, 4)

    def formula(standard: np.ndarray, sample: np.ndarray) -> np.ndarray:
        waves, step = np.sin(standard @ frequencies + phases), sample - standard
        shares = step**2 / (step**2).sum(axis=1, keepdims=True)
        flaw = 0.1 * waves[:, 0] + 0.3 * (waves[:, 1:] * shares).sum(axis=1)
        return colour_difference(standard, sample, TRUE_FORMULA) * np.exp(flaw)

    formula.__name__ = name
    return formula


@cache
def true_stress(noise: str) -> float:
    table = experiment(50_000, 2, noise, False, seed=10**6)
    return stress(flawed_formula("any", 0)(*samples(table)), table["dv"])


def compare_run(centres: int, each: int, noise: str, has_errors: bool, seed: int) -> Run:
    table = experiment(centres, each, noise, has_errors, seed)
    summary = compare(table, [flawed_formula(name, seed) for name in "AB"], jobs=1).summary
    entry = next(formula for formula in summary["formulas"] if formula["name"] == "A")
    if summary["ranked_on"] == "cleaned":
        entry = entry["cleaned"]
    run = recovered(
        [(entry["stress"], entry["stress_low"], entry["stress_high"], true_stress(noise))]
    )
    return replace(run, is_false_call=summary["ties"] == [])


def recovered(entries: list[tuple[float, float, float, float]]) -> Run:
    """Each entry has an estimate, the ends of its interval, and the truth."""
    return Run(
        errors=tuple(estimate / truth - 1 for estimate, _, _, truth in entries),
        covered=tuple(low <= truth <= high for _, low, high, truth in entries),
        widths=tuple((high - low) / truth for _, low, high, truth in entries),
    )


def tuned(table: pd.DataFrame) -> Run:
    parameters = tune(table, jobs=1).parameters.set_index("name")[["estimate", "low", "high"]]
    return recovered([(*parameters.loc[name], truth) for name, truth in TRUTH.items()])


def tune_run(centres: int, each: int, noise: str, has_errors: bool, seed: int) -> Run:
    return tuned(experiment(centres, each, noise, has_errors, seed))


def decisions(centres: int, each: int, seed: int) -> pd.DataFrame:
    """One decision on each batch, by a logistic curve with its limit at 1.5 and α = 4."""
    table = experiment(centres, each, "proportional", False, seed).drop(columns="dv")
    de = colour_difference(*samples(table), TRUE_FORMULA)
    rejected = np.random.default_rng([seed, 17]).random(len(de)) < special.expit(4 * (de / 1.5 - 1))
    return table.assign(different=rejected.astype(int), trials=1)


def compare_decisions_run(centres: int, each: int, seed: int) -> Run:
    formulas = [flawed_formula(name, seed) for name in "AB"]
    result = compare(decisions(centres, each, seed), formulas, jobs=1)
    return Run(is_false_call=result.summary["ties"] == [])


def tune_decisions_run(centres: int, each: int, seed: int) -> Run:
    return tuned(decisions(centres, each, seed))


def mismatch_run(centres: int, each: int, seed: int) -> Run:
    """Matches along so many lines through one ellipse, each with the sd of 50 settings."""
    rng, axes = np.random.default_rng([seed, 42]), {"a": 0.003, "b": 0.0012}
    turn = rng.uniform(0, np.pi) + np.pi * np.arange(each) / each
    ds = 1 / np.hypot(np.cos(turn) / axes["a"], np.sin(turn) / axes["b"])
    # Filters 0.2 apart with one X + Y + Z, so that at 45° a radian moves the match by 0.2.
    table = pd.DataFrame({"theta_sd": np.degrees(ds / 0.2) * np.sqrt(rng.chisquare(49, each) / 49)})
    for side, sign in (("0", -1), ("90", 1)):
        x, y = 0.33 + sign * 0.1 * np.cos(turn), 0.33 + sign * 0.1 * np.sin(turn)
        table[f"filter_{side}"] = [f"{k}-{side}" for k in range(each)]
        table[[f"X_{side}", f"Y_{side}", f"Z_{side}"]] = np.column_stack([x, y, 1 - x - y])
    ellipse = mismatch(table.assign(theta=45.0, centre="c"), jobs=1).ellipses.iloc[0]
    return Run(
        tuple(ellipse[name] / truth - 1 for name, truth in axes.items()),
        tuple(
            ellipse[f"{name}_low"] <= truth and not ellipse[f"{name}_high"] < truth
            for name, truth in axes.items()
        ),
    )


def summarised(command: str, case: str, size: str, quantity: str, runs: list[Run]) -> dict:
    """The bias is that of the quantity with the largest; coverage is over them all."""
    covered = [each for run in runs for each in run.covered]
    calls = [run.is_false_call for run in runs if run.is_false_call is not None]
    widths = [each for run in runs for each in run.widths]
    found = [run.is_found for run in runs if run.is_found is not None]
    biases = np.mean([run.errors for run in runs], axis=0)
    return {
        "command": command,
        "case": case,
        "size": size,
        "quantity": quantity,
        "runs": len(runs),
        "bias": float(max(biases, key=abs)) if len(biases) else None,
        "coverage": float(np.mean(covered)) if covered else None,
        "width": float(np.mean(widths)) if widths else None,
        "false_calls": float(np.mean(calls)) if calls else None,
        "found": float(np.mean(found)) if found else None,
    }


def size_in_words(centres: int, each: int) -> str:
    return f"{centres} × {each}"


def rows(runs: int) -> Iterator[dict]:
    for command, quantity, run, designs in (
        ("compare", "STRESS", compare_run, [(3, 60), (5, 12), (5, 60), (20, 12)]),
        ("tune", "kL, kC", tune_run, [(5, 12), (5, 60), (20, 12)]),
    ):
        for number, design in enumerate(designs):
            results = [
                run(*design, *CONDITIONS[k % len(CONDITIONS)], seed=1000 * number + k)
                for k in range(runs)
            ]
            case = "each noise, with and without errors"
            yield summarised(command, case, size_in_words(*design), quantity, results)
    for command, case, quantity, run, design in (
        ("compare", "decisions", "log loss", compare_decisions_run, (5, 60)),
        ("tune", "decisions", "kL, kC", tune_decisions_run, (5, 100)),
        ("mismatch", "sds of 50 settings", "a, b", mismatch_run, (1, 12)),
    ):
        results = [run(*design, seed=k) for k in range(runs)]
        yield summarised(command, case, size_in_words(*design), quantity, results)
