"""The realised false-discovery rate on simulated data, at a stated rate of 0.05.

Run: python benchmarks/false_alarms.py [SEEDS]
"""

import sys

import pandas as pd
from common import machine, target
from joblib import Parallel, delayed

from chromaudit.audit import audit, simulate_pairs

RATE = 0.05
NOISES = {"normal": None, "Student, 6": 6, "Student, 4": 4}
FAULTS = {"none": {}, "2% of dv": {"dv": 0.02}, "10% of dv": {"dv": 0.1}}
FAULTS |= {"1% decimal, 1% coordinate": {"decimal": 0.01, "coordinate": 0.01}}


def one_run(noise: str, faults: str, seed: int) -> dict[str, object]:
    table = simulate_pairs(2000, tails=NOISES[noise], faults=FAULTS[faults], seed=seed)
    pairs = audit(table, policy="calibrated", fdr=RATE, jobs=1).pairs
    planted, flagged = pairs["fault"].notna(), pairs["flagged"]
    inside = pairs["dv"].between(pairs["expected_low"], pairs["expected_high"])
    return {
        "noise": noise,
        "faults": faults,
        "false flags": (flagged & ~planted).sum(),
        "FDR": (flagged & ~planted).sum() / max(flagged.sum(), 1),
        "found": flagged[planted].mean(),
        "interval covers": inside[~planted].mean(),
    }


def main() -> int:
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
    cases = [(noise, faults, seed) for noise in NOISES for faults in FAULTS for seed in seeds]
    runs = pd.DataFrame(Parallel(-1)(delayed(one_run)(*case) for case in cases))
    means = runs.groupby(["noise", "faults"], sort=False).mean()
    print(f"Means over {len(seeds)} seeds of 2,000 simulated pairs; {machine()}")
    print(means.round(3).to_string())
    worst = means.drop("none", level="faults")["FDR"].max()
    idle = means.xs("none", level="faults")["false flags"].max()
    met = [
        target(f"the highest realised rate is {worst:.3f} (at most {RATE})", worst <= RATE),
        target(f"at most {idle:.2f} flags a run where nothing is planted (under 0.5)", idle < 0.5),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
