"""A study on a loopback Dask cluster of two workers, beside the same study on this machine.

Run: python benchmarks/cluster.py
"""

import sys

from common import best_of, machine, target
from distributed import LocalCluster

from chromaudit.fitting import cluster, study

OPTIONS = {"centres": "red,blue", "noise": "0,0.2", "methods": "bayes", "repeats": 20}
WARM_UP = OPTIONS | {"repeats": 2}
AT_MOST = 1.25
"""Of the time on two local processes."""


def timed(jobs: int | None, address: str | None = None) -> tuple[float, dict]:
    with cluster(address):
        study(jobs=jobs, **WARM_UP)
        return best_of(1, lambda: study(jobs=jobs, **OPTIONS).summary)


def main() -> int:
    print(machine())
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as local:
        # In turns, so that a busy spell of the machine slows all alike.
        rounds = [(timed(1), timed(2), timed(None, local.scheduler_address)) for _ in range(2)]
    (one, expected), (two, _), (dask, found) = (
        min(runs, key=lambda run: run[0]) for runs in zip(*rounds, strict=True)
    )
    print(
        f"{expected['experiments']} simulated experiments: {one:.1f} s on one process, {two:.1f} s "
        f"on two, and {dask:.1f} s on two Dask workers, {one / dask:.2f} times the speed of one"
    )
    met = [
        target("the same numbers as a local run", found == expected),
        target(f"{dask / two:.2f} times as long as two (at most {AT_MOST})", dask <= AT_MOST * two),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
