"""Columns that tell under which condition each row was judged. Conditions become subsets."""

from typing import Any

import numpy as np
import pandas as pd

from ...core.schema import VIEWING
from ...core.types import Integers
from ...core.wording import listed
from ..grid import cell_text, is_number
from ..options import Repeats
from .draft import Draft
from .labels import stands_once_a_group
from .names import squash
from .panel import part_or_average, sense_of

_MOST_CONDITIONS = 24
# A column of the design differs between an observer's judgements of nearly every pair.
_NEARLY_ALL = 0.9
_NO_CONDITIONS = ("dv", "grade", "observer", "subset", "dv_sd", "dv_count")


def add_conditions(draft: Draft, labels: "pd.Series[str]") -> None:
    """Each condition is a subset, or divides those that there are."""
    if "subset" in draft.table:
        own, labels = draft.table["subset"].reset_index(drop=True), labels.reset_index(drop=True)
        labels = (own + ", " + labels).fillna(own).fillna(labels)
    draft.table["subset"] = labels.array


def part_conditions(
    draft: Draft, pairs: Integers | None, said: Repeats | None, named: str | None = None
) -> None:
    """Make subsets of a column's conditions.

    Where each row is one observer's judgement, ``pairs`` numbers the distinct pairs, and a column
    is known by how it parts the judgements of a pair. Otherwise only its name can tell. The column
    that the user has ``named`` holds conditions in any case.
    """
    columns = {str(k): draft.carried[k] for k in draft.carried if k not in _NO_CONDITIONS}
    if pairs is None:
        columns = {k: columns[k] for k in columns if squash(k).lower().rstrip("s") == "condition"}
    else:
        columns |= {k: draft.table[k] for k in (*VIEWING, "centre") if k in draft.table}
    factors = {name: labels for name in columns if (labels := _labels(columns[name])) is not None}
    if pairs is None:
        for name, labels in factors.items() if said != "sessions" else ():
            _add_column(draft, name, labels)
        return

    of_pair: list[Any] = [pairs]
    for name in [k for k in factors if named and k.casefold() == named.strip().casefold()]:
        of_pair.append(factors[name].array)
        _add_column(draft, name, factors.pop(name))
    senses = {name: sense_of(factors[name].dropna().unique().tolist(), name) for name in factors}
    sessions = [name for name in factors if senses[name] == "session"]
    if said == "conditions" and len(sessions) == len(factors):
        sessions = []
    # What tells apart the rows of one pair, and of one observer's judgements of it, so far.
    of_observer = [draft.table["observer"].array, *(factors[name].array for name in sessions)]
    for name in sorted(factors.keys() - sessions, key=lambda k: (senses[k] != "condition", k)):
        labels = factors[name]
        is_known = senses[name] == "condition" or name in VIEWING
        # Each condition may have had a session of its own.
        ways = (of_observer, of_observer[:1])
        is_crossed = any(_parts_judgements(labels, [*of_pair, *keys]) for keys in ways)
        if not is_crossed and not (is_known and labels.groupby(of_pair).nunique().max() > 1):
            continue
        distinct = labels.dropna().unique().tolist()
        settled = (said if said != "none" else None) or ("conditions" if is_known else None)
        is_condition, warning = part_or_average(distinct, settled, is_crossed=is_crossed, name=name)
        if warning:
            draft.warn(f"In column '{name}', {warning}")
        if is_condition:
            _add_column(draft, name, labels)
        (of_pair if is_condition else of_observer).append(labels.array)


def part_panel_rows(draft: Draft, pairs: Integers, said: Repeats | None, named: str | None) -> None:
    """Where each observer has columns, a pair may have a row for each condition.

    Unless those are subsets, the rows count as further sessions of the same observers.
    """
    for name in (str(k) for k in draft.carried if k not in _NO_CONDITIONS):
        labels = _labels(draft.carried[name])
        if labels is None or not _parts_judgements(labels, [pairs]):
            continue
        is_named = name.casefold() == (named or "").strip().casefold()
        settled = "conditions" if is_named else said if said == "sessions" else None
        distinct = labels.dropna().unique().tolist()
        # A few pairs that stand twice may differ in any column by chance.
        is_crossed = bool(pd.Series(pairs).duplicated(keep=False).mean() > 0.5)
        is_condition, warning = part_or_average(distinct, settled, is_crossed=is_crossed, name=name)
        if is_condition:
            _add_column(draft, name, labels)
            pairs = pairs * (_MOST_CONDITIONS + 1) + pd.factorize(labels, use_na_sentinel=False)[0]
            if warning:
                draft.warn(f"In column '{name}', {warning}")


def _add_column(draft: Draft, name: str, labels: "pd.Series[str]") -> None:
    distinct = labels.dropna().unique().tolist()
    are_numbers = all(map(is_number, distinct))
    add_conditions(draft, f"{name} " + labels if are_numbers else labels)
    draft.note(f"Each condition in column '{name}' is a subset: {listed(distinct)}.")


def _labels(column: "pd.Series[str]") -> "pd.Series[str] | None":
    """The column as text, if it has a few values."""
    codes, values = pd.factorize(column)
    if not 1 < len(values) <= _MOST_CONDITIONS:
        return None
    texts = np.array([*map(cell_text, values), None], dtype=object)
    labels = pd.Series(texts[codes], index=column.index, dtype="str")
    return labels.ffill() if stands_once_a_group(labels) else labels


def _parts_judgements(labels: "pd.Series[str]", keys: list[Any]) -> bool:
    """True where each observer's judgements of a pair run through the column's values."""
    groups = labels.groupby(keys, dropna=False)
    sizes, distinct = groups.size(), groups.nunique()
    repeated = sizes > 1
    if not repeated.any() or distinct.max() < labels.nunique() or labels.isna().mean() > 0.5:
        return False
    return bool((distinct[repeated] > 1).mean() >= _NEARLY_ALL)
