"""Columns that tell under which condition each row was judged. Conditions become subsets."""

import numpy as np
import pandas as pd

from ...core.schema import ORIGIN, RULING, RULING_REASON, SAMPLE_ROWS, VIEWING
from ...core.types import Integers
from ...core.wording import listed
from ..grid import cell_text
from ..options import Repeats
from .draft import Draft
from .labels import stands_once_a_group
from .names import squash
from .panel import part_or_average, sense_of

_MOST_CONDITIONS = 24
# A column of the design differs between an observer's judgements of nearly every pair.
_NEARLY_ALL = 0.9
_NO_CONDITIONS = ("dv", "grade", "observer", "subset", "dv_sd", "dv_count", "weight", "pair_id")


def add_conditions(draft: Draft, labels: "pd.Series[str]") -> None:
    """Each condition is a subset, or divides those that there are."""
    if "subset" in draft.table:
        own = draft.table["subset"]
        labels = (own + ", " + labels.array).fillna(own).fillna(labels)
    draft.table["subset"] = labels.array


def part_conditions(draft: Draft, pairs: Integers | None, said: Repeats | None) -> None:
    """Find conditions by a column's name, or by how it parts the judgements of one pair.

    ``pairs`` numbers the distinct pairs, where each row is one observer's judgement.
    """
    left_out = (*_NO_CONDITIONS, *ORIGIN, *SAMPLE_ROWS, RULING, RULING_REASON)
    columns = {str(name): draft.carried[name] for name in draft.carried if name not in left_out}
    if pairs is None:
        columns = {
            k: columns[k] for k in columns if squash(k).lower() in ("condition", "conditions")
        }
    else:
        columns |= {name: draft.table[name] for name in VIEWING if name in draft.table}
    factors = {name: _labels(column) for name, column in columns.items()}
    factors = {k: labels for k, labels in factors.items() if labels is not None}
    senses = {
        name: sense_of(labels.dropna().unique().tolist(), name) for name, labels in factors.items()
    }

    keys = []
    if pairs is not None:
        keys = [pairs, draft.table["observer"].array]
        keys += [factors[name].array for name in factors if senses[name] == "session"]
    for name in sorted(factors, key=lambda name: senses[name] != "condition"):
        labels = factors[name]
        distinct = labels.dropna().unique().tolist()
        is_crossed = pairs is not None and _parts_judgements(labels, keys)
        if pairs is None:
            counts = True
        elif senses[name] == "session":
            counts = said == "conditions" and set(senses.values()) == {"session"}
        else:
            varies = labels.groupby(keys[0]).nunique().max() > 1
            counts = is_crossed or (varies and (senses[name] == "condition" or name in VIEWING))
        if not counts:
            continue
        known = said or ("conditions" if name in VIEWING else None)
        is_condition, warning = part_or_average(distinct, known, is_crossed=is_crossed, name=name)
        if warning:
            draft.warn(f"In column '{name}', {warning}")
        if is_condition:
            is_bare = all(label.replace(".", "").isdecimal() for label in distinct)
            add_conditions(draft, f"{name} " + labels if is_bare else labels)
            draft.note(f"Each condition in column '{name}' is a subset: {listed(distinct)}.")
        if keys:
            keys.append(labels.array)
            if is_condition:
                keys[0] = (
                    pd.Series(keys[0])
                    .groupby([keys[0], labels.array], dropna=False)
                    .ngroup()
                    .to_numpy()
                )


def _labels(column: "pd.Series[str]") -> "pd.Series[str] | None":
    """The column as text, if it has a few values."""
    codes, values = pd.factorize(column)
    if not 1 < len(values) <= _MOST_CONDITIONS:
        return None
    texts = np.array([*map(cell_text, values), None], dtype=object)
    labels = pd.Series(texts[codes], index=column.index, dtype="str")
    return labels.ffill() if stands_once_a_group(labels) else labels


def _parts_judgements(labels: "pd.Series[str]", keys: list[object]) -> bool:
    """True where each observer's judgements of a pair run through the column's values."""
    groups = labels.groupby(keys, dropna=False)
    sizes, distinct = groups.size(), groups.nunique()
    repeated = sizes > 1
    if not repeated.any() or distinct.max() < labels.nunique() or labels.isna().mean() > 0.5:
        return False
    return bool((distinct[repeated] > 1).mean() >= _NEARLY_ALL)
