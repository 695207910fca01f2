"""What a user waits for in 'chromaudit fit com' with its report, beside release 0.1.

Run from a clone: python benchmarks/fit_waiting.py   (about five minutes)
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import machine, target
from startup import install

RELEASE = "efe53b0"

AT_MOST = 1 / 3


def fit_seconds(folder: Path, *arguments: str) -> tuple[float, float]:
    """On the clock, and on the processors."""
    command = [sys.executable, "-m", "chromaudit.cli", "fit", *arguments]
    start, before = time.perf_counter(), os.times()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    after = os.times()
    used = after.children_user + after.children_system
    return time.perf_counter() - start, used - before.children_user - before.children_system


def main() -> int:
    print(machine())
    seconds = {}
    with tempfile.TemporaryDirectory() as scratch:
        for name, commit in (("current", None), ("released", RELEASE)):
            install(Path(scratch, name), commit)
            fit_seconds(Path(scratch, name), "witt", "--draws", "100", "--no-report")  # Compiles.
            seconds[name] = clock, used = fit_seconds(Path(scratch, name), "com")
            print(f"{name}: {clock:.0f} s, and {used:.0f} s on the processors", flush=True)
    ratio = seconds["current"][0] / seconds["released"][0]
    return 0 if target(f"{ratio:.2f} times (at most {AT_MOST:.2f})", ratio <= AT_MOST) else 1


if __name__ == "__main__":
    sys.exit(main())
