"""What a table itself tells of the experiment behind it, for a paper's methods."""

import numpy as np
import pandas as pd

from .schema import BY_OBSERVER, LAB_1, LAB_2, VIEWING, WHITE, floats
from .types import Experiment


def experiment_of(table: pd.DataFrame, kind: str, judgements: pd.DataFrame) -> Experiment:
    """``judgements`` is the opened column dv_by_observer. A count that is not known is None."""
    observers, sessions, count = _count(table, "observer"), None, None
    if BY_OBSERVER in table and len(judgements):
        observers, count = judgements["observer"].nunique(), int(judgements["dv"].count())
        sessions = int(judgements.groupby(["row", "observer"])["dv"].count().max())
    elif "trials" in table:
        count = int(table["trials"].sum())
    quartiles = None
    if kind != "colour-pairs" and {*LAB_1, *LAB_2} <= set(table):
        differences = np.linalg.norm(floats(table, LAB_2) - floats(table, LAB_1), axis=1)
        quartiles = np.nanquantile(differences, [0.25, 0.5, 0.75]).round(4).tolist()
    return {
        "table": kind,
        "rows": len(table),
        "centres": _count(table, "centre"),
        "products": _count(table, "product"),
        "subsets": _subsets(table),
        "observers": observers,
        "sessions": sessions,
        "judgements": count,
        "de_ab_quartiles": quartiles,
        "whites": _whites(table),
        "viewing": {name: values for name in VIEWING if (values := _stated(table, name))},
    }


def _count(table: pd.DataFrame, column: str) -> int | None:
    return (int(table[column].nunique()) or None) if column in table else None


def _subsets(table: pd.DataFrame) -> dict[str, int]:
    if "subset" not in table:
        return {}
    return {str(name): int(n) for name, n in table["subset"].value_counts(sort=False).items() if n}


def _whites(table: pd.DataFrame) -> list[list[float]]:
    """With Y = 100. Empty unless every row has one."""
    if not set(WHITE) <= set(table) or not ((whites := floats(table, WHITE)) > 0).all():
        return []
    distinct = whites[:1] if (whites == whites[:1]).all() else np.unique(whites, axis=0)
    relative: list[list[float]] = np.unique(
        (100 * distinct / distinct[:, 1:2]).round(2), axis=0
    ).tolist()
    return relative[:20]


def _stated(table: pd.DataFrame, column: str) -> list[float | str]:
    """The least and the greatest value, or the only one. Empty unless every row has one."""
    if column not in table or table[column].hasnans or table.empty:
        return []
    values = table[column].drop_duplicates().sort_values().tolist()
    return list(dict.fromkeys([values[0], values[-1]]))
