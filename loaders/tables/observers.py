"""Several observers' judgements, in columns or in rows, averaged into one dv for each pair."""

import json
import re
from typing import Any

import numpy as np
import pandas as pd

from ...colorimetry.grouping import number_pairs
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
from ...core.tables import judgements_by_observer
from ...core.types import Floats, Integers
from ...core.wording import listed, plural
from ..grid import Record
from .draft import Draft
from .names import squash
from .summary_rows import names_a_summary

# --- One column for each observer and repeat, averaged into one dv for each pair.

_ROUNDING, _TELLING_ROWS = 0.0051, 10
# 'Observer1' and 'Obs1' end in r1 and s1, so the mark must not follow a letter.
_NAMED_REPEAT = re.compile(r"(?i)(?<![^\W\d_])(?:r|rep|repeat|session|run|trial)[\W_]*(\d+)")
_NUMBERED_REPEAT = re.compile(
    r"(?i)(.*?)(?:[\W_]+[st]?(\d+)|(?<=\d)[st](\d+)|(?<=\d)[\W_]*([a-f]))\W*"
)


def drop_summary_columns(draft: Draft) -> list[str]:
    """Give the columns of judgements, without any such as 'Obs mean' that the pattern took in."""
    columns = []
    names = draft.header.mapping.plan.judgements
    labelled = [name for name in names if names_a_summary(draft.header_of(name))]
    for name in names:
        header, others = draft.header_of(name), [k for k in names if k not in (name, *labelled)]
        if name not in labelled and not _is_mean_of(draft.table[name], draft.table[others]):
            columns.append(name)
            continue
        draft.carried[header] = draft.table.pop(name).array
        draft.faults = [fault for fault in draft.faults if fault.column != name]
        del draft.record["columns"][name]
        draft.note(f"'{header}' sums up other columns, and is no observer.")
    return columns


def _is_mean_of(column: "pd.Series[float]", others: pd.DataFrame) -> bool:
    """To two decimals, in enough rows where the others disagree for it to be no chance."""
    if (others.std(axis=1) > _ROUNDING).sum() < _TELLING_ROWS:
        return False
    return bool(((column - others.mean(axis=1)).abs() <= _ROUNDING).all())


def average_columns(draft: Draft, columns: list[str]) -> None:
    """Average each observer's repeats, then the observers."""
    headers = [draft.header_of(name) for name in columns]
    observers, sessions = zip(*observers_and_sessions(headers), strict=True)
    names, order = list(dict.fromkeys(observers)), sorted(set(sessions))
    judgements = floats(draft.table, tuple(columns))
    by_session = np.full((len(judgements), len(names), len(order)), np.nan)
    for k, (observer, session) in enumerate(zip(observers, sessions, strict=True)):
        by_session[:, names.index(observer), order.index(session)] = judgements[:, k]

    means = pd.DataFrame(judgements.T, index=list(observers)).groupby(level=0).mean().T
    unjudged = means.isna().all(axis=1).to_numpy() & ~draft.faulty_rows()
    draft.fault(columns[0], unjudged, "no observer judged this pair; give a judgement")
    draft.table = draft.table.drop(columns=columns).copy()
    for name in {"dv_sd", "dv_count"} & set(draft.table):
        draft.carried[draft.record["columns"].pop(name)] = draft.table.pop(name).array
    draft.table["dv"] = means.mean(axis=1).to_numpy()
    draft.table["dv_sd"] = means.std(axis=1).to_numpy()
    draft.table["dv_count"] = means.count(axis=1).to_numpy(dtype=np.float64)
    draft.table[BY_OBSERVER] = pd.array([_as_json(names, each) for each in by_session], dtype="str")

    for name in columns:
        del draft.record["columns"][name]
    draft.record["columns"]["judgements"] = f"{headers[0]} to {headers[-1]}"
    draft.record["judgement_columns"] = {
        name: [observer, order.index(session) + 1, header]
        for name, observer, session, header in zip(
            columns, observers, sessions, headers, strict=True
        )
    }
    blanks = int(np.isnan(judgements).sum())
    draft.note(
        f"{plural(len(columns), 'column')} are read as {plural(len(names), 'observer')} "
        f"({listed(names, 3)}) in {plural(len(order), 'session')}, with {plural(blanks, 'blank')}. "
        "Each observer's repeats are averaged first."
    )


def _as_json(names: list[str], by_session: Floats) -> str:
    judged = {
        name: [None if np.isnan(dv) else dv for dv in sessions]
        for name, sessions in zip(names, by_session.tolist(), strict=True)
        if not np.isnan(sessions).all()
    }
    return json.dumps(judged, ensure_ascii=False)


def observers_and_sessions(headers: list[str]) -> list[tuple[str, int]]:
    """Tell who judged each column, and in which session.

    >>> observers_and_sessions(["Obs01_R1", "Obs01_R2"]), observers_and_sessions(["Obs_1", "Obs_2"])
    ([('Obs01', 1), ('Obs01', 2)], [('Obs_1', 1), ('Obs_2', 1)])
    """
    split = [_split_named(header) for header in headers]
    if not any(session for _, session in split):
        split = [_split_numbered(header) for header in headers]
        # In Obs_1, Obs_2 and so on, the number is the observer's.
        names = [name for name, _ in split]
        if len(set(names)) in (1, len(names)):
            split = [(header, None) for header in headers]
    # A column with no number is the observer's next session.
    sessions: list[tuple[str, int]] = []
    for name, stated in split:
        session = stated or 1
        while (name, session) in sessions:
            session += 1
        sessions.append((name, session))
    return sessions


def _split_named(header: str) -> tuple[str, int | None]:
    repeat = _NAMED_REPEAT.search(header)
    name = _NAMED_REPEAT.sub("", header, count=1).strip(" _-.,:()[]")
    return (name, int(repeat[1])) if repeat and name else (header, None)


def _split_numbered(header: str) -> tuple[str, int | None]:
    repeat = _NUMBERED_REPEAT.fullmatch(header)
    if repeat is None or not repeat[1]:
        return header, None
    if letter := repeat[4]:
        return repeat[1], "abcdef".index(letter.lower()) + 1
    return repeat[1], int(repeat[2] or repeat[3])


# --- One row for each judgement, averaged into one row for each pair.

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
    judged = judgements_by_observer(table).dropna()
    apart = table.drop(columns=[BY_OBSERVER, "dv_sd", "dv_count"]).iloc[judged["row"]]
    return apart.assign(observer=judged["observer"].array, dv=judged["dv"].array)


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
    keys = pd.DataFrame(number_pairs(floats(table, LAB_1), floats(table, LAB_2)))
    labels = _present(table, "subset", *WHITE)
    if _ids_repeat(table):
        labels.append("pair_id")
    for name in labels:
        keys[name] = table[name].array
    return np.asarray(keys.groupby(list(keys), sort=False, dropna=False).ngroup(), dtype=np.int64)
