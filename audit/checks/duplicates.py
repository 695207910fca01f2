"""Rows that repeat an earlier row's two colours, to three decimals."""

import numpy as np
import pandas as pd

from ...colorimetry.geometry import in_sample_order
from ...colorimetry.grouping import DECIMALS, first_rows, number_measurements, number_rows
from ...core.wording import plural
from .base import Check, Context, Outcome, findings

_BY_DESIGN = 0.3
"""Where this share of the rows judges a pair again, one note stands for them all."""


def check_duplicates(context: Context) -> Outcome:
    data = context.data
    first, second = np.round(data.first, DECIMALS), np.round(data.second, DECIMALS)
    keys = np.hstack(in_sample_order(first, second))
    if "observer" in data.table:
        keys = np.column_stack([keys, pd.factorize(data.table["observer"])[0]])
    pair = number_rows(keys)
    earliest = first_rows(pair)[pair]
    rows = np.flatnonzero(earliest != np.arange(len(data)))
    if not len(rows):
        return Outcome()
    measurement = number_rows(np.column_stack([pair, number_measurements(data.table)]))
    copied, outcome = first_rows(measurement)[measurement], Outcome()
    if (trials := int((copied[rows] == rows).sum())) > _BY_DESIGN * len(data):
        message = (
            f"Pairs were judged more than once: {plural(trials, 'row')} are repeated trials. Each "
            "counts as a measurement."
        )
        outcome.findings.append(findings(data, "repeated_trials", "note", [message], value=trials))
        rows = rows[copied[rows] != rows]

    is_copy = copied[rows] != rows
    others = np.where(is_copy, copied[rows], earliest[rows])
    is_reversed = (first[rows] != first[others]).any(axis=1)
    kinds, messages = [], []
    for k, name in enumerate(data.describe(others)):
        repeats = f"Repeats the colours of {name}{', in reverse order,' * bool(is_reversed[k])}"
        if is_copy[k]:
            kinds.append("reversed_duplicate" if is_reversed[k] else "exact_duplicate")
            messages.append(f"{repeats} and its dv. It may have been entered twice.")
        else:
            kinds.append("conflicting_duplicate")
            messages.append(
                f"{repeats} with a dv of {data.dv[rows[k]]:.3g} against {data.dv[others[k]]:.3g}. "
                "It counts as another trial of that pair."
            )
    severities, gaps = (
        np.where(is_copy, "warning", "note").tolist(),
        data.dv[rows] - data.dv[others],
    )
    outcome.findings.append(
        findings(data, kinds, severities, messages, rows=rows, related=others, value=gaps)
    )
    return outcome


DUPLICATES = Check(
    "Rows that were entered twice, and pairs that were judged again.", check_duplicates
)
