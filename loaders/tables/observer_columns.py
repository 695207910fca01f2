"""One column for each observer and repeat, averaged into one dv for each pair."""

import json
import re

import numpy as np
import pandas as pd

from ...core.schema import BY_OBSERVER, floats
from ...core.types import Floats
from ...core.wording import listed, plural
from .draft import Draft
from .summary_rows import names_a_summary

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
