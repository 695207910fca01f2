"""One plugin of each kind. They are plain functions, and need not import chromaudit."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd


def minkowski(standard: np.ndarray, sample: np.ndarray, order: float) -> np.ndarray:
    """A distance in CIELAB: city-block at order 1, and Euclidean at 2."""
    return (np.abs(sample - standard) ** order).sum(axis=1) ** (1 / order)


# What 'chromaudit tune' may fit: the default, the lowest and the highest value.
minkowski.parameters = {"order": (1.5, 1.0, 6.0)}


def read_labpairs(path: Path) -> pd.DataFrame:
    """Lines such as '50 1 2 -> 51 1 3 = 1.2', in files that end in .labpairs."""
    lines = path.read_text(encoding="utf-8").replace("->", " ").replace("=", " ").splitlines()
    rows = [line.split() for line in lines if line.strip()]
    return pd.DataFrame(rows, columns=["L1", "a1", "b1", "L2", "a2", "b2", "dv"])


def whole_numbers(pairs: pd.DataFrame) -> Iterator[dict[str, object]]:
    """Samples whose coordinates are all whole, and so may be targets and not measurements."""
    whole = (pairs[["L2", "a2", "b2"]] % 1 == 0).all(axis=1)
    for row in np.flatnonzero(whole):
        yield {"row": row, "severity": "note", "message": "Sample 2 looks like a target value."}
