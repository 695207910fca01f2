"""The simulated experiments on which calibration.py runs compare, tune and mismatch."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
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
    """What one run got right and wrong. Errors are relative, one for each quantity."""

    errors: tuple[float, ...] = ()
    covered: tuple[bool, ...] = ()
    is_false_call: bool | None = None
    widths: tuple[float, ...] = ()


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
    truth, covered = true_stress(noise), ()
    if entry["stress_low"] is not None:
        covered = (entry["stress_low"] <= truth <= entry["stress_high"],)
    return Run((entry["stress"] / truth - 1,), covered, summary["ties"] == [])


def recovered(summary: dict) -> Run:
    parameters = [(summary["parameters"][name], truth) for name, truth in TRUTH.items()]
    return Run(
        tuple(each["estimate"] / truth - 1 for each, truth in parameters),
        tuple(each["low"] <= truth <= each["high"] for each, truth in parameters),
    )


def tune_run(centres: int, each: int, noise: str, has_errors: bool, seed: int) -> Run:
    return recovered(tune(experiment(centres, each, noise, has_errors, seed), jobs=1).summary)


def needless_tune_run(centres: int, each: int, noise: str, has_errors: bool, seed: int) -> Run:
    """The start is the truth, so any gain that is said to hold is a false call."""
    table = experiment(centres, each, noise, has_errors, seed, truth="ciede2000")
    return Run(is_false_call=tune(table, jobs=1).summary["cross_validation"]["gain_low"] > 0)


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
    return recovered(tune(decisions(centres, each, seed), jobs=1).summary)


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
    }


def size_in_words(centres: int, each: int) -> str:
    return f"{centres} × {each}"


def over_conditions(
    command: str, quantity: str, run: Callable[..., Run], designs: list[tuple[int, int]], runs: int
) -> Iterator[dict]:
    """A row for each design over all conditions, and then for each condition over all designs."""
    by_condition: dict[tuple[str, bool], list[Run]] = {each: [] for each in CONDITIONS}
    for number, design in enumerate(designs):
        results = []
        is_slow = design[0] * design[1] > 1000
        for k in range(runs // 3 if is_slow else runs):
            condition = CONDITIONS[k % len(CONDITIONS)]
            results.append(run(*design, *condition, seed=1000 * number + k))
            by_condition[condition].append(results[-1])
        yield summarised(
            command,
            "each noise, with and without errors",
            size_in_words(*design),
            quantity,
            results,
        )
    for (noise, has_errors), results in by_condition.items() if len(designs) > 1 else ():
        case = f"{noise} noise, {'with' if has_errors else 'no'} errors"
        yield summarised(command, case, "all above", quantity, results)


def rows(runs: int) -> Iterator[dict]:
    """``compare`` is quick, and its rate of false calls needs many runs, so it gets more."""
    designs = [(3, 100), (4, 30), (5, 12), (20, 12), (5, 100), (5, 500)]
    yield from over_conditions("compare", "STRESS", compare_run, designs, 2 * runs)
    designs = [(3, 100), (5, 12), (20, 12), (5, 100), (5, 500)]
    yield from over_conditions("tune", "kL, kC", tune_run, designs, runs)
    for row in over_conditions("tune", "gain", needless_tune_run, [(5, 30)], runs):
        yield row | {"case": "CIEDE2000 is the truth"}
    for command, case, quantity, run, design, count in (
        ("compare", "decisions", "log loss", compare_decisions_run, (5, 60), 2 * runs),
        ("tune", "decisions", "kL, kC", tune_decisions_run, (5, 100), runs),
        ("mismatch", "sds of 50 settings", "a, b", mismatch_run, (1, 12), runs),
    ):
        results = [run(*design, seed=k) for k in range(count)]
        yield summarised(command, case, size_in_words(*design), quantity, results)
