"""A workbook of simulated data, to try the page with and to use as a template."""

import io
from functools import cache
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from ..colorimetry import colour_difference
from ..core.schema import LAB_1, LAB_2
from ..fitting.ellipsoids.settings import CENTRES
from ..fitting.thresholds.simulation import simulate_decisions
from ..reports.workbook import write_workbook

_PAIRS_OF_A_CENTRE = 24
_NOISE = 0.12
"""The spread of log dv about the formula. It gives a STRESS near 12, as a good panel does."""
_SLIPPED_DV, _SLIPPED_SIGN = 10, 54
"""The positions of the two pairs that are typed wrongly."""
_SIMULATED = "These data are simulated. No observer judged them."
_PAIRS = [
    "Each row is a pair: the CIELAB values of its two samples, and dv, the visual difference.",
    "dv is CIEDE2000 with random noise, at the five CIE colour centres.",
    "To use this as a template, replace the rows with your own. pair_id and centre may be left "
    "out, and dv may be on any scale that is 0 for no difference.",
]
_TYPOS = (
    f"Two typing errors are planted for the audit to find: the decimal point of dv in pair "
    f"P{_SLIPPED_DV + 1}, and the sign of a2 in pair P{_SLIPPED_SIGN + 1}."
)
_BATCHES = [
    "Each row is a lot: the CIELAB values of its standard (L1, a1, b1) and its own (L2, a2, b2).",
    "To use this as a template, replace the rows with your own. product may be left out.",
]
_DECISIONS = "decision follows CIEDE2000 with noise. Half of the lots fail at a difference of 1."
_NEW_BATCHES = 20

Example: TypeAlias = Literal["pairs", "pairs-with-typos", "decisions", "batches"]


def example_pairs() -> pd.DataFrame:
    random = np.random.default_rng(0)
    names = np.repeat(list(CENTRES), _PAIRS_OF_A_CENTRE)
    middles = np.array([CENTRES[name] for name in names]) + random.normal(0, 0.5, (len(names), 3))
    steps = random.normal(size=middles.shape)
    steps *= random.uniform(1, 4, (len(names), 1)) / np.linalg.norm(steps, axis=1, keepdims=True)
    first, second = (middles - steps / 2).round(2), (middles + steps / 2).round(2)
    dv = colour_difference(first, second) * random.lognormal(0, _NOISE, len(names))

    table = pd.DataFrame({"pair_id": [f"P{k + 1}" for k in range(len(names))], "centre": names})
    table[[*LAB_1, *LAB_2]] = np.hstack([first, second])
    table["dv"] = dv.round(2)
    return table


def with_typos(pairs: pd.DataFrame) -> pd.DataFrame:
    table = pairs.copy()
    table.loc[_SLIPPED_DV, "dv"] = round(10 * pairs["dv"][_SLIPPED_DV], 1)
    table.loc[_SLIPPED_SIGN, "a2"] = -pairs["a2"][_SLIPPED_SIGN]
    return table


def example_decisions(batches: int = 300, seed: int = 0) -> pd.DataFrame:
    counts = simulate_decisions(batches, seed=seed)
    decision = np.where(counts["different"] > 0, "Fail", "Pass")
    return counts.drop(columns=["different", "trials"]).assign(decision=decision)


def _table_and_notes(example: Example) -> tuple[pd.DataFrame, list[str]]:
    match example:
        case "pairs":
            return example_pairs(), _PAIRS
        case "pairs-with-typos":
            return with_typos(example_pairs()), [*_PAIRS, _TYPOS]
        case "decisions":
            return example_decisions(), [*_BATCHES, _DECISIONS]
        case "batches":
            return example_decisions(_NEW_BATCHES, seed=1).drop(columns="decision"), _BATCHES


@cache
def example_workbook(example: Example) -> bytes:
    table, notes = _table_and_notes(example)
    file = io.BytesIO()
    write_workbook({"Data": table, "About": pd.DataFrame({"message": [_SIMULATED, *notes]})}, file)
    return file.getvalue()
