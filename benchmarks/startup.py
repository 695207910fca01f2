"""The wait for 'chromaudit audit witt' with its report: the first run, and any later one.

Run from a clone: python benchmarks/startup.py
"""

import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import machine, target

ROOT = Path(__file__).parent.parent
ROUNDS = 11
IMPORTS = "import pandas, pyarrow.parquet, scipy.spatial"
FIRST_OVER_LATER, LATER_OVER_IMPORTS = 1.5, 3.5


def install(folder: Path, commit: str | None) -> None:
    """Lay out a commit, or else the working tree, as pip would: with bytecode and no kernels."""
    package = folder / "chromaudit"
    package.mkdir(parents=True)
    if commit:
        archive = folder / "release.zip"
        subprocess.run(["git", "archive", "-o", archive, commit], cwd=ROOT, check=True)
        shutil.unpack_archive(archive, package)
    else:
        caches = shutil.ignore_patterns("__pycache__")
        for source in ROOT.glob("*/__init__.py"):
            shutil.copytree(source.parent, package / source.parent.name, ignore=caches)
        shutil.copy(ROOT / "datasets_manifest.yaml", package)
    (package / "__init__.py").touch()
    compileall.compile_dir(package, quiet=1)


def audit_seconds(folder: Path, *, first: bool) -> float:
    caches = folder / "caches"
    if first:
        shutil.rmtree(caches, ignore_errors=True)
    shutil.rmtree(folder / "witt-audit", ignore_errors=True)
    places = {"NUMBA_CACHE_DIR": str(caches), "CHROMAUDIT_CACHE": str(caches)}
    command = [sys.executable, "-m", "chromaudit.cli", "audit", "witt"]
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, env=os.environ | places, check=True, capture_output=True)
    return time.perf_counter() - start


def import_seconds() -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", IMPORTS], check=True)
    return time.perf_counter() - start


def main() -> int:
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        install(folder, None)
        # In turns, so that a change in the machine's speed touches all alike.
        seconds = [
            (
                audit_seconds(folder, first=True),
                audit_seconds(folder, first=False),
                import_seconds(),
            )
            for _ in range(ROUNDS)
        ]
    first, later, imports = map(statistics.median, zip(*seconds, strict=True))
    met = [
        target(
            f"{what}: {ours:.2f} s over {theirs:.2f} s is {ours / theirs:.2f} (at most {most})",
            ours <= most * theirs,
        )
        for what, ours, theirs, most in (
            ("first run against a later one", first, later, FIRST_OVER_LATER),
            ("later run against the imports", later, imports, LATER_OVER_IMPORTS),
        )
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
