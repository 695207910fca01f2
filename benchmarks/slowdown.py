"""How long each command takes, with its defaults and report, beside an earlier commit's.

Run from a clone: python benchmarks/slowdown.py COMMIT [--rounds 3]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from calibration_panels import Experiment, Panel
from common import machine, target
from startup import install
from threshold_coverage import SCENARIOS, simulate

MOST = 1.5
COMMANDS = [
    "audit com",
    "audit incomplete.csv",
    "compare com",
    "compare witt",
    "compare panel.csv",
    "compare incomplete.csv",
    "compare decisions.csv",
    "tune com",
    "tune panel.csv",
    "tune incomplete.csv",
    "tune decisions.csv",
    "fit witt",
    "fit panel.csv",
    "threshold decisions.csv",
]


def write_tables(folder: Path) -> None:
    """All are simulated. The panels have 20 observers."""
    panels = {
        "panel.csv": Panel(centres=5, each=60, observers=20),
        "incomplete.csv": Panel(centres=30, each=40, observers=20, seen_by=6),
    }
    for name, panel in panels.items():
        Experiment(panel, seed=0).judged().to_csv(folder / name, index=False)
    simulate(SCENARIOS["both differ"], seed=0)[0].to_csv(folder / "decisions.csv", index=False)


def seconds(folder: Path, command: str) -> float:
    arguments = [sys.executable, "-m", "chromaudit.cli", *command.split(), "--overwrite"]
    places = dict.fromkeys(["NUMBA_CACHE_DIR", "CHROMAUDIT_CACHE"], str(folder / "caches"))
    start = time.perf_counter()
    subprocess.run(arguments, cwd=folder, env=os.environ | places, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    print(machine())
    met = []
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, "now"), Path(scratch, "before")]
        for folder, commit in zip(folders, (None, given.commit), strict=True):
            install(folder, commit)
            write_tables(folder)
        for command in COMMANDS:
            # In turns, so that a change in the machine's speed touches both alike.
            rounds = [[seconds(each, command) for each in folders] for _ in range(given.rounds)]
            now, before = map(min, zip(*rounds, strict=True))
            figures = f"{now:.1f} s over {before:.1f} s is {now / before:.2f} (at most {MOST})"
            met.append(target(f"{command}: {figures}", now <= MOST * before))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
