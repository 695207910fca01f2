"""Rows that repeat an earlier row's pair, or its measurement, by the rules of ``grouping``."""

import numpy as np
import pandas as pd

from ...colorimetry.grouping import first_rows, number_measurements, number_pairs, number_rows
from ...core.types import Integers
from ...core.wording import plural
from ..dataset import Dataset
from .base import Check, Context, Outcome, findings

_BY_DESIGN = 0.3
"""Where this share of the rows judges a pair again, one note stands for them all."""


def _earliest(*codes: Integers) -> Integers:
    """For each row, the first that has all the same codes."""
    together = number_rows(np.column_stack(codes))
    return first_rows(together)[together]


def check_duplicates(context: Context) -> Outcome:
    data, outcome = context.data, Outcome()
    own = np.arange(len(data))
    observer = pd.factorize(data.table.reindex(columns=["observer"])["observer"])[0]
    pair, measurement = number_pairs(data.first, data.second), number_measurements(data.table)
    same_pair, copied = _earliest(pair, observer), _earliest(pair, observer, measurement)

    rows = np.flatnonzero(same_pair != own)
    if (trials := int((copied[rows] == rows).sum())) > _BY_DESIGN * len(data):
        message = (
            f"Pairs were judged more than once: {plural(trials, 'row')} are repeated trials. Each "
            "counts as a measurement."
        )
        outcome.findings.append(findings(data, "repeated_trials", "note", [message], value=trials))
        rows = rows[copied[rows] != rows]
    outcome.findings.append(_repeats(data, rows, copied, same_pair))

    mirrored = _earliest(measurement)
    rows = np.flatnonzero((mirrored != own) & (copied == own))
    messages = [
        f"Mirrors {name}: the opposite step from the same standard, with the same ΔV. Comparisons "
        "and fits count the two as one measurement."
        for name in data.describe(mirrored[rows])
    ]
    outcome.findings.append(
        findings(data, "mirrored_duplicate", "note", messages, rows=rows, related=mirrored[rows])
    )
    return outcome


def _repeats(data: Dataset, rows: Integers, copied: Integers, same_pair: Integers) -> pd.DataFrame:
    is_copy = copied[rows] != rows
    others = np.where(is_copy, copied[rows], same_pair[rows])
    to_first, to_second = (
        np.linalg.norm(data.first[rows] - sample[others], axis=1)
        for sample in (data.first, data.second)
    )
    is_reversed = to_second < to_first
    kinds, messages = [], []
    for k, name in enumerate(data.describe(others)):
        repeats = f"Repeats the colours of {name}{', in reverse order,' * bool(is_reversed[k])}"
        if is_copy[k]:
            kinds.append("reversed_duplicate" if is_reversed[k] else "exact_duplicate")
            messages.append(f"{repeats} and its ΔV. It may have been entered twice.")
        else:
            kinds.append("conflicting_duplicate")
            messages.append(
                f"{repeats} with a ΔV of {data.dv[rows[k]]:.3g} against {data.dv[others[k]]:.3g}. "
                "It counts as another trial of that pair."
            )
    severities = np.where(is_copy, "warning", "note").tolist()
    gaps = data.dv[rows] - data.dv[others]
    return findings(data, kinds, severities, messages, rows=rows, related=others, value=gaps)


DUPLICATES = Check(
    "Rows that were entered twice or mirrored, and pairs that were judged again.", check_duplicates
)
