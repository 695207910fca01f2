"""Steps 1 and 2 on large simulated tables: memory, time for each couple, threads, report size.

Run: python benchmarks/scale.py
"""

import multiprocessing
import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from common import best_of, clustered_pairs, machine, target, uniform_pairs
from scipy.spatial import cKDTree

from chromaudit.audit import audit
from chromaudit.reports import save

MILLION = 1_000_000
_BYTES = 1 if sys.platform == "darwin" else 1024


def measure(count: int, one_centre: bool) -> dict[str, float]:
    """The peak is that of a whole process, which imports, simulates and audits."""
    table = clustered_pairs(count, 1) if one_centre else uniform_pairs(count)
    audit(table[:10_000], checks=["fuzzy"])  # Enough to compile the kernels.
    two, result = best_of(1, lambda: audit(table, checks=["fuzzy"], jobs=2))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _BYTES
    one = best_of(1, lambda: audit(table, checks=["fuzzy"], jobs=1))[0]
    # Short runs take turns, so that a busy spell of the machine slows both.
    for _ in range(20 if two < 2 else 0):
        two = min(two, best_of(1, lambda: audit(table, checks=["fuzzy"], jobs=2))[0])
        one = min(one, best_of(1, lambda: audit(table, checks=["fuzzy"], jobs=1))[0])
    with tempfile.TemporaryDirectory() as folder:
        save(result, folder)
        report = Path(folder, "report.html").stat().st_size
    left = table[~result.pairs["removed_step1"]].to_numpy()
    tree = cKDTree((left[:, :3] + left[:, 3:6]) / 2)
    couples = (tree.count_neighbors(tree, 10) - tree.n) // 2
    step1 = result.summary["step1"]
    print(
        f"{count:,} pairs{' at one centre' * one_centre}: {couples:,} couples in Step 2, "
        f"{step1['couples']:,} inconsistent ({step1['couples_listed']:,} listed); {two:.2f} s on "
        "two "
        f"threads ({1e9 * two / couples:.1f} ns a couple), {one / two:.2f} times one thread's "
        "speed; "
        f"{peak / 1e9:.2f} GB; report {report / 1e6:.1f} MB"
    )
    return {"gb": peak / 1e9, "each": two / couples, "threads": one / two, "mb": report / 1e6}


def main() -> int:
    print(machine())
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as fresh:
        small, large, dense = fresh.map(measure, [100_000, MILLION, 50_000], [False, False, True])
    ratio = large["each"] / small["each"]
    met = [
        target(f"100,000 pairs take {small['gb']:.2f} GB (under 1)", small["gb"] < 1),
        target(f"a million take {large['gb']:.2f} GB (under 1.5)", large["gb"] < 1.5),
        target(f"50,000 at one centre take {dense['gb']:.2f} GB (under 1.5)", dense["gb"] < 1.5),
        target(f"a million take {ratio:.2f} times as long a couple (at most 1)", ratio <= 1),
        target(
            f"on a million, two threads give {large['threads']:.2f} times one (at least 1.7)",
            large["threads"] >= 1.7,
        ),
        target(f"their report has {large['mb']:.1f} MB (under 15)", large["mb"] < 15),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
