"""How often 95% intervals hold the truth, over simulated pass/fail experiments.

Run: python benchmarks/interval_coverage.py [EXPERIMENTS]
"""

import sys

import numpy as np
import pandas as pd
from common import machine, target
from joblib import Parallel, delayed

from chromaudit.fitting import fit, simulate_pass_fail
from chromaudit.fitting.ellipsoids.ellipsoid import derive
from chromaudit.fitting.ellipsoids.geometry import lengths

G = np.array([0.1842, 0.2956, 1, -0.1128, 0, 0])  # CIE94 at the red centre.
TRUTH = derive(G[None], "3d", None).iloc[0].dropna()
TRIALS = 30


def one_run(seed: int) -> pd.DataFrame:
    table = simulate_pass_fail("red", trials=TRIALS)
    p = 1 - 2 ** -(lengths(G, table[["da", "db", "dL"]].to_numpy()) ** 2)
    table["different"] = np.random.default_rng(seed).binomial(TRIALS, p)
    covered = {}
    for method in ("bayes", "mle"):
        found = fit(table, method, seed=seed, jobs=1).parameters.set_index("parameter")
        found = found.loc[TRUTH.index]
        covered[method] = (found["low"] <= TRUTH) & (found["high"] >= TRUTH)
    return pd.DataFrame(covered)


def main() -> int:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    shares = sum(Parallel(-1)(delayed(one_run)(seed) for seed in range(count))) / count
    print(f"{count} simulated experiments of 260 pairs and {TRIALS} trials; {machine()}")
    print(shares.round(3).to_string())
    met = [
        target(
            f"{method} covers {each.min():.1%} to {each.max():.1%} (92% to 98%)",
            each.between(0.92, 0.98).all(),
        )
        for method, each in shares.items()
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
