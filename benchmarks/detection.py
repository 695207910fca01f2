"""How well each method ranks faults planted in COM, and how the checks' cost grows.

Run: pip install cleanlab; python benchmarks/detection.py [SEEDS]
"""

import sys

import numpy as np
import pandas as pd
from cleanlab.regression.rank import get_label_quality_scores
from common import best_of, machine, target
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.metrics import average_precision_score
from sklearn.model_selection import KFold, cross_val_predict

from chromaudit.audit import audit, plant_faults, simulate_pairs
from chromaudit.loaders import load

CASES = {
    "2% of dv": {"dv": 0.02},
    "10% of dv": {"dv": 0.10},
    "2% of dv, by 1.5 to 2": {"mild": 0.02},
    "2% of coordinates": {"coordinate": 0.02},
}
REAL_ERRORS = ["witt-286", "witt-287"]
"""COM holds these as published. They are neither planted nor correct, so they are not scored."""


def cleanlab_scores(pairs: pd.DataFrame, seed: int) -> np.ndarray:
    """On boosted trees that predict log dv, out of fold, from place, step, size and subset."""
    first, second = pairs[["L1", "a1", "b1"]].to_numpy(), pairs[["L2", "a2", "b2"]].to_numpy()
    subset = pd.factorize(pairs["subset"])[0]
    features = np.column_stack([(first + second) / 2, np.abs(second - first), pairs["de"], subset])
    labels = np.log(pairs["dv"].to_numpy() + 0.05)
    model = HistGradientBoostingRegressor(random_state=seed)
    folds = KFold(5, shuffle=True, random_state=seed)
    return -get_label_quality_scores(labels, cross_val_predict(model, features, labels, cv=folds))


def with_faults(table: pd.DataFrame, faults: dict[str, float], seed: int) -> pd.DataFrame:
    if "mild" not in faults:
        return plant_faults(table, faults, seed=seed)
    rng = np.random.default_rng(seed)
    planted = rng.permutation(len(table)) < faults["mild"] * len(table)
    factor = rng.uniform(1.5, 2, len(table)) ** rng.choice([-1, 1], len(table))
    return table.assign(
        dv=table["dv"] * np.where(planted, factor, 1), fault=np.where(planted, "mild", None)
    )


def one_run(table: pd.DataFrame, seed: int) -> dict[str, float]:
    result = audit(table)
    pairs, flagged = result.pairs, result.findings.query("kind == 'suspect'")["row"]
    planted = pairs["fault"].notna()
    steps = audit(table, checks=["fuzzy"]).pairs
    residual = (steps["dv_scaled"] - steps["de"]).abs()
    scores = {
        "residual": residual,
        "Steps 1 and 2": (1 - steps["consistency"]).fillna(0)
        + (1 + residual) * steps["removed_step1"],
        "cleanlab": cleanlab_scores(pairs, seed),
        "suspicion": pairs["suspicion"],
    }
    scored = ~pairs["pair_id"].isin(REAL_ERRORS)
    figures = {
        name: average_precision_score(planted[scored], each[scored])
        for name, each in scores.items()
    }
    figures["if they were correct"] = average_precision_score(planted, pairs["suspicion"])
    errors = pairs["doubt"].isin(["error"]) & scored
    named = pairs["doubt"].isin(["error"]) | pairs.index.isin(flagged)
    false = (errors & ~planted).sum() / max(errors.sum(), 1)
    return figures | {
        "named": named[planted].mean(),
        "errors": errors[planted].mean(),
        "false": false,
    }


def added_seconds(table: pd.DataFrame, repeats: int) -> float:
    both = best_of(repeats, lambda: audit(table))[0]
    return both - best_of(repeats, lambda: audit(table, checks=["fuzzy"]))[0]


def main() -> int:
    seeds, com = range(int(sys.argv[1]) if len(sys.argv) > 1 else 10), load("com")
    print(f"Mean average precision over {len(seeds)} seeds; {machine()}")
    means = {}
    for name, faults in CASES.items():
        runs = [one_run(with_faults(com, faults, seed), seed) for seed in seeds]
        means[name] = pd.DataFrame(runs).mean()
    print(pd.DataFrame(means).T.round(3).to_string())
    print(f"if they were correct: suspicion, counting {' and '.join(REAL_ERRORS)} against it.")
    print("named: errors or flagged, of those planted. false: the share of errors not planted.")

    few, many, _, typed = (each["suspicion"] for each in means.values())
    on_com = added_seconds(com, 3)
    small, large = (added_seconds(simulate_pairs(count), 2) for count in (10_000, 100_000))
    met = [
        target(f"{few:.3f} with 2% of dv wrong (at least 0.93)", few >= 0.93),
        target(f"{many:.3f} with 10% of dv wrong (at least 0.88)", many >= 0.88),
        target(f"{typed:.3f} with mistyped coordinates (at least 0.90)", typed >= 0.90),
        target(f"adds {on_com:.1f} s on COM (under 5)", on_com < 5),
        target(
            f"100,000 rows take {large:.1f} s, {large / small:.1f} times 10,000 (at most 15)",
            large / small <= 15,
        ),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
