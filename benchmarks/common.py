"""What the benchmarks share: simulated pairs, timing and the verdict on a target."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd

from chromaudit.colorimetry import colour_difference

COLUMNS = ["L1", "a1", "b1", "L2", "a2", "b2", "dv"]

T = TypeVar("T")


def uniform_pairs(count: int, seed: int = 0) -> pd.DataFrame:
    """Simulated pairs: centres uniform in L* 15..90 and a*, b* -50..50, dE*ab 0.3..5."""
    rng = np.random.default_rng(seed)
    return _pairs_at(rng.uniform([15, -50, -50], [90, 50, 50], (count, 3)), rng)


def clustered_pairs(count: int, centres: int, seed: int = 0) -> pd.DataFrame:
    """The same steps, scattered with an sd of 1.5 about a few colour centres."""
    rng = np.random.default_rng(seed)
    places = rng.uniform([15, -50, -50], [90, 50, 50], (centres, 3))
    return _pairs_at(rng.normal(places[np.arange(count) % centres], 1.5), rng)


def _pairs_at(centres: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    count = len(centres)
    steps = rng.normal(size=(count, 3))
    steps *= rng.uniform(0.3, 5, (count, 1)) / np.linalg.norm(steps, axis=1, keepdims=True)
    first, second = centres - steps / 2, centres + steps / 2
    dv = colour_difference(first, second) * rng.lognormal(0, 0.25, count)
    return pd.DataFrame(np.column_stack([first, second, dv]), columns=COLUMNS)


def best_of(repeats: int, function: Callable[[], T]) -> tuple[float, T]:
    """The shortest of several runs in seconds, and the last result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def process_seconds(*arguments: str) -> float:
    """The shortest of three runs of Python, after one that warms the caches."""
    with tempfile.TemporaryDirectory() as folder:

        def run() -> None:
            subprocess.run(
                [sys.executable, *arguments], cwd=folder, check=True, capture_output=True
            )

        run()
        return best_of(3, run)[0]


def command_seconds(*arguments: str) -> float:
    return process_seconds("-m", "chromaudit.cli", *arguments)


def machine() -> str:
    return f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"


def target(description: str, met: bool) -> bool:
    print(f"{'met   ' if met else 'MISSED'} {description}")
    return met
