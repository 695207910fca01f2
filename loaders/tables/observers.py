"""One row for each judgement, averaged into one row for each pair."""

import json
from typing import Any

import numpy as np
import pandas as pd

from ...colorimetry.geometry import in_sample_order
from ...core.naming import option
from ...core.schema import (
    BY_OBSERVER,
    LAB_1,
    LAB_2,
    ORIGIN,
    ROWS_BY_OBSERVER,
    RULING,
    RULING_REASON,
    SAMPLE_ROWS,
    WHITE,
    floats,
)
from ...core.types import Integers
from ...core.wording import plural
from ..record import Record
from .spellings import squash

_SESSION_NAMES = ("session", "repeat", "rep", "repetition", "replicate", "run")
_MOST_SESSIONS = 20


def average_observers(table: pd.DataFrame, record: Record) -> pd.DataFrame:
    """Average each observer's repeats, then the observers, so that each observer counts once."""
    pairs = _pair_numbers(table)
    firsts = np.unique(pairs, return_index=True)[1]
    if len(firsts) == len(table):
        return table

    judgements = pd.DataFrame(
        {"pair": pairs, "observer": table["observer"].astype("str").array, "dv": table["dv"].array}
    )
    means = judgements.groupby(["pair", "observer"])["dv"].mean().groupby("pair")
    session_column, sessions = _sessions(table, judgements)
    fewest = int(sessions.max()) + 1 if session_column else 0

    def by_observer(values: list[Any]) -> Any:
        """For each pair, JSON with each observer's value in each session."""
        nested: list[dict[str, list[Any]]] = [{} for _ in firsts]
        for pair, observer, session, value in zip(
            pairs, judgements["observer"], sessions, values, strict=True
        ):
            own = nested[pair].setdefault(observer, [])
            own += [None] * (max(fewest, session + 1) - len(own))
            own[session] = value
        texts = [json.dumps(each, ensure_ascii=False, default=str) for each in nested]
        return pd.array(texts, dtype="str")

    replaced = ["observer", "dv_sd", "dv_count", BY_OBSERVER]
    rulings = _present(table, RULING, RULING_REASON)
    from_first_row = ("dv", "pair_id", *LAB_1, *LAB_2, *ORIGIN, *SAMPLE_ROWS, *rulings)
    others = [name for name in table if name not in (*replaced, *from_first_row)]
    in_order = (floats(table, LAB_1) == floats(table, LAB_1)[firsts[pairs]]).all(axis=1)
    counts = table[others].astype("str")[in_order].groupby(pairs[in_order]).nunique(dropna=False)
    varying = [str(name) for name in others if (counts[name] > 1).any()]
    left_out = [name for name in replaced[1:] if name in table] + varying

    averaged = table.iloc[firsts].drop(columns=["observer", *left_out])
    for name in rulings:
        averaged[name] = table[name].groupby(pairs).first().array
    averaged["dv"] = means.mean().to_numpy()
    averaged["dv_sd"] = means.std().to_numpy()
    averaged["dv_count"] = means.size().to_numpy(dtype=np.float64)
    averaged[BY_OBSERVER] = by_observer(floats(table, "dv").tolist())
    averaged[ROWS_BY_OBSERVER] = by_observer(table.index.tolist())
    record["notes"].append(
        f"{len(table):,} judgements by {plural(table['observer'].nunique(), 'observer')} were "
        f"averaged into {plural(len(averaged), 'pair')}; "
        f"{option('observers', 'keep')} leaves them apart."
    )
    if left_out := [name for name in left_out if name != session_column]:
        record["warnings"].append(
            f"These columns belong to single judgements, and were left out: {', '.join(left_out)}."
        )
    if _ids_repeat(table) and averaged.duplicated(_present(table, "subset", "pair_id")).any():
        record["warnings"].append(
            "Some rows share a pair_id but not their colours, and were not averaged together."
        )
    return averaged


def one_row_a_judgement(table: pd.DataFrame) -> pd.DataFrame:
    """Part again the judgements that came in a column for each observer."""
    judgements = [
        (row, observer, dv)
        for row, text in enumerate(table[BY_OBSERVER])
        for observer, sessions in json.loads(text).items()
        for dv in sessions
        if dv is not None
    ]
    rows, observers, values = zip(*judgements, strict=True)
    apart = table.drop(columns=[BY_OBSERVER, "dv_sd", "dv_count"]).iloc[list(rows)]
    return apart.assign(observer=pd.array(observers, dtype="str"), dv=values)


def _sessions(table: pd.DataFrame, judgements: pd.DataFrame) -> tuple[str | None, Integers]:
    """Each judgement's session, from 0: by a column that numbers them, or by the rows' order."""
    for name in table:
        if squash(str(name)).lower() in _SESSION_NAMES and table[name].notna().all():
            numbers = pd.factorize(table[name], sort=table[name].dtype.kind in "iuf")[0]
            is_clear = not judgements[["pair", "observer"]].assign(k=numbers).duplicated().any()
            if is_clear and numbers.max() < _MOST_SESSIONS:
                return str(name), np.asarray(numbers, dtype=np.int64)
    return None, np.asarray(judgements.groupby(["pair", "observer"]).cumcount(), dtype=np.int64)


def _present(table: pd.DataFrame, *names: str) -> list[str]:
    return [name for name in names if name in table]


def _ids_repeat(table: pd.DataFrame) -> bool:
    """An id that never repeats numbers the judgements, not the pairs."""
    return "pair_id" in table and not table["pair_id"].is_unique


def _pair_numbers(table: pd.DataFrame) -> Integers:
    """Number the distinct pairs as they first appear, whichever sample was shown first."""
    keys = pd.DataFrame(np.hstack(in_sample_order(floats(table, LAB_1), floats(table, LAB_2))))
    labels = _present(table, "subset", *WHITE)
    if _ids_repeat(table):
        labels.append("pair_id")
    for name in labels:
        keys[name] = table[name].array
    return np.asarray(keys.groupby(list(keys), sort=False, dropna=False).ngroup(), dtype=np.int64)
