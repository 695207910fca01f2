"""One word for each pair, from all the checks: sound, suspect or uncheckable."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..core.types import Integers, Mask

VERDICTS = ("sound", "suspect", "uncheckable")


def doubts(findings: pd.DataFrame) -> pd.DataFrame:
    """The findings that cast doubt on one pair."""
    grave = (findings["severity"] != "note") | (findings["kind"] == "suspect")
    return findings[grave & findings["row"].notna()]


def checked(columns: Mapping[str, Any], count: int) -> Mask:
    """The pairs that could have been caught: by the local model, or without it by Step 2."""
    if "checkable" in columns and np.any(columns["checkable"]):
        return np.asarray(columns["checkable"])
    if "consistency" in columns:
        return np.asarray(~np.isnan(columns["consistency"]))
    return np.zeros(count, dtype=bool)


def verdict_codes(columns: Mapping[str, Any], findings: pd.DataFrame, count: int) -> Integers:
    codes = np.where(checked(columns, count), 0, 2)
    codes[doubts(findings)["row"].to_numpy(np.int64)] = 1
    return codes
