"""What becomes of each pair: its verdict and its weight."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.schema import RULING, RULING_REASON, floats
from ...core.types import Floats, Integers, Mask

# --- The three kinds of doubt, and what becomes of each pair.
#
# An *error* is a record that is very likely wrong. An *inconsistent* pair is one that Steps 1 and 2
# would remove, though it is most likely recorded rightly. An *uncheckable* pair is one in which
# nothing could have caught an error.

VERDICTS = ("sound", "suspect", "uncheckable")
DOUBTS = ("error", "inconsistent", "suspect", "uncheckable", "sound")
ERROR, INCONSISTENT, SUSPECT, UNCHECKABLE, PASSED = range(len(DOUBTS))
KEPT, DROPPED_ERROR, DROPPED_INCONSISTENT, DROPPED_BY_RULING = range(4)


@dataclass(frozen=True)
class Verdicts:
    """Every array has an entry for each row."""

    doubt: Integers
    """The first of DOUBTS that applies."""
    fate: Integers
    """KEPT, or why it is dropped."""
    reasons: dict[int, str]

    @property
    def verdict(self) -> Integers:
        """The place in VERDICTS."""
        return np.select([self.doubt == PASSED, self.doubt == UNCHECKABLE], [0, 2], 1)

    @property
    def dropped(self) -> Mask:
        return np.asarray(self.fate != KEPT)


def ruled(table: pd.DataFrame, ruling: str) -> Mask:
    """The rows that the user's corrections order to 'keep' or to 'drop'."""
    if RULING not in table:
        return np.zeros(len(table), dtype=bool)
    return np.asarray(table[RULING].isin([ruling]))


def settled(table: pd.DataFrame) -> Mask:
    """The rows on which the user has ruled, either way."""
    return ruled(table, "keep") | ruled(table, "drop")


def doubts(findings: pd.DataFrame) -> pd.DataFrame:
    """The findings that cast doubt on one pair."""
    grave = (findings["severity"] != "note") | (findings["kind"] == "suspect")
    return findings[grave & findings["row"].notna()]


def marked(findings: pd.DataFrame, count: int) -> Mask:
    """The rows that any of these findings names."""
    rows = np.zeros(count, dtype=bool)
    rows[findings["row"].dropna().to_numpy(np.int64)] = True
    return rows


def judge(
    table: pd.DataFrame, findings: pd.DataFrame, errors: Mask, checkable: Mask, policy: str
) -> Verdicts:
    doubted = doubts(findings)
    by_steps = doubted[doubted["check"] == "fuzzy"]
    inconsistent, suspect = marked(by_steps, len(table)), marked(doubted, len(table))
    doubt = np.select(
        [errors, inconsistent, suspect, ~checkable],
        [ERROR, INCONSISTENT, SUSPECT, UNCHECKABLE],
        PASSED,
    )

    fate = np.full(len(table), KEPT)
    if policy != "calibrated":
        fate[inconsistent] = DROPPED_INCONSISTENT
    if policy != "fuzzy":
        fate[errors] = DROPPED_ERROR
    fate[errors & (fate != KEPT)] = DROPPED_ERROR
    fate[ruled(table, "keep")] = KEPT
    fate[ruled(table, "drop")] = DROPPED_BY_RULING

    reasons = {}
    for why, label, grounds in (
        (DROPPED_ERROR, "Error", doubted[doubted["severity"] == "error"]),
        (DROPPED_INCONSISTENT, "Inconsistent", by_steps),
    ):
        first = grounds.drop_duplicates("row")
        for row, message in zip(first["row"].tolist(), first["message"].tolist(), strict=True):
            if fate[row] == why:
                reasons[row] = f"{label}. {message}"
    given = table.reindex(columns=[RULING_REASON])[RULING_REASON]
    for row in np.flatnonzero(fate == DROPPED_BY_RULING).tolist():
        reason = "" if pd.isna(given.iloc[row]) else f" {given.iloc[row]}"
        reasons[row] = f"Removed by the corrections file.{reason}"
    return Verdicts(doubt, fate, reasons)


# --- Consistency as a weight: the one rule for compare, tune, fit and the filter.

UNSCORED_WEIGHT = 0.5
"""A pair that Step 2 cannot score is neither vouched for nor doubted. This is the consistency of a
pair one standard deviation from its neighbours. WSTRESS in compare alone gives it 0, for the
paper's WSTRESS is of the scored pairs."""


def consistency_weights(pairs: pd.DataFrame, unscored: float = UNSCORED_WEIGHT) -> Floats:
    """Each pair's C, from an audit's table. An error, or a pair that Step 1 removes, weighs 0."""
    weights = np.nan_to_num(floats(pairs, "consistency"), nan=unscored)
    # The user's ruling to keep a pair overrides Step 1, and leaves the pair unscored.
    stands = pairs["neighbour_weight"].notna().to_numpy() | ruled(pairs, "keep")
    return np.where(stands, weights, 0.0)
