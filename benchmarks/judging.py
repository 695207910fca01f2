"""A log of simulated lots, judged against reading it.

Run: python benchmarks/judging.py [LOTS]
"""

import sys
import tempfile
from pathlib import Path

from common import best_of, machine, process_seconds, target

from chromaudit.fitting import judge, simulate_decisions, threshold
from chromaudit.loaders import load
from chromaudit.reports import save

FORMULA = "CMC(2:1)"


def main() -> int:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    lots = simulate_decisions(count, seed=1).drop(columns=["different", "trials"]).round(2)
    lots.insert(0, "Lot", [f"N{number}" for number in range(count)])
    fitted = threshold(simulate_decisions(300, formula=FORMULA), FORMULA)
    print(f"{count:,} lots; {machine()}")
    met = []

    def compare(title: str, seconds: float, reading: float) -> None:
        figures = f"{seconds:.2f} s, {seconds / reading:.2f} times the {reading:.2f} s of reading"
        met.append(target(f"{title}: {figures} (under 2)", seconds < 2 * reading))

    with tempfile.TemporaryDirectory() as folder:
        log, limit = Path(folder, "lots.csv"), Path(folder, "limit")
        lots.to_csv(log, index=False)
        save(fitted, limit, report=False)
        reading, table = best_of(7, lambda: load(log, kind="colour-pairs"))
        agreed, _ = best_of(7, lambda: judge(table, limit=1.0, formula=FORMULA))
        compare("judge() by a tolerance", agreed, reading)
        compare("judge() by a fitted limit", best_of(7, lambda: judge(table, fitted))[0], reading)

        def command(*words: object) -> float:
            return process_seconds("-m", "chromaudit.cli", *map(str, words), "--overwrite")

        converting = command("convert", log, "lots.parquet", "--kind", "colour-pairs")
        by_tolerance = ("judge", log, "--limit", 1.0, "--formula", FORMULA)
        compare("the command, by a tolerance", command(*by_tolerance), converting)
        compare("the same, with no report", command(*by_tolerance, "--no-report"), converting)
        compare(
            "the command, by a fitted limit",
            command("judge", log, "--threshold", limit),
            converting,
        )
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
