"""Several observers' judgements, in columns or in rows, averaged into one dv for each pair."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd

from ...colorimetry.grouping import number_pairs
from ...colorimetry.panel_means import PanelMeans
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
from ..options import ReadOptions
from .conditions import add_conditions
from .draft import Draft
from .names import squash
from .panel import Judge, read_panel

_UNSURE_SCALES = 0.06
"""An error of this share in dv is a STRESS of 6, which would show beside a good formula's."""

# --- One column for each observer and repeat, averaged into one dv for each pair.


def find_judges(draft: Draft, columns: list[str], options: ReadOptions) -> dict[str, Judge]:
    """Who judged each column. Those that hold something else are only carried through."""
    if not columns:
        return {}
    mapping = draft.header.mapping
    levels = [mapping.headings[mapping.positions[name]].levels for name in columns]
    judges, warnings = read_panel(levels, options)
    draft.record["warnings"] += warnings
    for name, judge in zip(columns, judges, strict=True):
        if judge is None:
            draft.carry(name)
    return {name: judge for name, judge in zip(columns, judges, strict=True) if judge}


def means_of(draft: Draft, by_column: dict[str, Judge]) -> list[Floats]:
    """Each mean that the file might give: of all columns, or of those that share a heading."""
    values, judges = pd.DataFrame(floats(draft.table, tuple(by_column))), list(by_column.values())
    groups: dict[object, list[int]] = {}
    for k, (observer, session, condition) in enumerate(judges):
        for key in (None, (condition,), (session, condition), (observer, condition)):
            groups.setdefault(key, []).append(k)
    means = []
    for group in dict.fromkeys(map(tuple, groups.values())):
        own = values[list(group)]
        by_observer = own.T.groupby([judges[k].observer for k in group]).mean()
        means += [own.mean(axis=1).to_numpy(), by_observer.mean().to_numpy()]
    return means


def average_columns(draft: Draft, by_column: dict[str, Judge]) -> None:
    """Average each observer's repeats, then the observers. Each condition gets rows of its own."""
    columns, judges = list(by_column), list(by_column.values())
    headers = [draft.header_of(name) for name in columns]
    names = list(dict.fromkeys(judge.observer for judge in judges))
    conditions = list(dict.fromkeys(judge.condition for judge in judges))
    sessions = max(judge.session for judge in judges)
    judgements = floats(draft.table, tuple(columns))
    seen = np.full((len(conditions), len(judgements), len(names), sessions), np.nan)
    for k, (observer, session, condition) in enumerate(judges):
        seen[conditions.index(condition), :, names.index(observer), session - 1] = judgements[:, k]

    draft.table = draft.table.drop(columns=columns).copy()
    which, rows = np.nonzero(~np.isnan(seen).all(axis=(2, 3)))
    if len(conditions) > 1:
        draft.take(rows)
        add_conditions(draft, pd.Series(np.array(conditions)[which], draft.table.index, "str"))
        subsets = draft.table["subset"].groupby(which).unique()
        draft.record["judgement_subsets"] = {
            name: list(subsets.get(conditions.index(judge.condition), []))
            for name, judge in zip(columns, judges, strict=True)
        }
        draft.note(f"Each condition is a subset: {listed(conditions)}.")
    by_session = seen[which, rows]
    counts = np.isfinite(by_session).sum(axis=2)
    means = pd.DataFrame(np.nansum(by_session, axis=2) / np.where(counts, counts, np.nan))
    panel = PanelMeans.of_columns(means.to_numpy(), _subset_numbers(draft.table))
    draft.table["dv"] = _reported_means(panel, draft.record)
    for name in columns:
        del draft.record["columns"][name]
    draft.record["columns"]["judgements"] = f"{headers[0]} to {headers[-1]}"
    draft.record["judgement_columns"] = {
        name: [judge.observer, judge.session, header]
        for name, judge, header in zip(columns, judges, headers, strict=True)
    }
    if names == [""]:  # Each column is a condition's dv.
        return
    for name in {"dv_sd", "dv_count"} & set(draft.table):
        draft.carried[draft.record["columns"].pop(name)] = draft.table.pop(name).array
    draft.table["dv_sd"] = means.std(axis=1).to_numpy()
    draft.table["dv_count"] = means.count(axis=1).to_numpy(dtype=np.float64)
    draft.table[BY_OBSERVER] = pd.array([_as_json(names, each) for each in by_session], dtype="str")
    blanks = int(np.isnan(judgements).sum())
    draft.note(
        f"{plural(len(columns), 'column')} are read as {plural(len(names), 'observer')} "
        f"({listed(names, 3)}) in {plural(sessions, 'session')}"
        + (f", with {plural(blanks, 'blank')}." if blanks else ".")
    )


def _subset_numbers(table: pd.DataFrame) -> Integers:
    labels = table.reindex(columns=["subset"])["subset"].astype("str")
    return np.asarray(pd.factorize(labels, use_na_sentinel=False)[0], dtype=np.int64)


def _reported_means(panel: PanelMeans, record: Record) -> Floats:
    if panel.is_rescaled:
        record.setdefault("procedure", {})["observers_rescaled"] = True
        record["notes"].append(
            "Not every observer judged every pair, and their scales differ, from "
            f"{panel.scales.min():.2f} to {panel.scales.max():.2f} times the mean. Each observer's "
            "scale was removed before averaging."
        )
        if (error := panel.scale_error()) > _UNSURE_SCALES:
            record["warnings"].append(
                "The observers share so few pairs that their scales are known only to about "
                f"{error:.0%}, and the mean visual differences carry that error. Have them judge "
                "more pairs in common."
            )
    if panel.unlinked_groups > 1:
        record["warnings"].append(
            f"The observers form {panel.unlinked_groups} groups that have no pair in common, so "
            "the groups' scales cannot be compared, and are taken to be equal. If they may differ, "
            f"name each pair's group in a column, and give {option('columns', 'subset=NAME')}."
        )
    return panel.means()


def _as_json(names: list[str], by_session: Floats) -> str:
    judged = {
        name: [None if math.isnan(dv) else dv for dv in sessions]
        for name, sessions in zip(names, by_session.tolist(), strict=True)
        if not all(map(math.isnan, sessions))
    }
    return json.dumps(judged, ensure_ascii=False)


# --- One row for each judgement, averaged into one row for each pair.

_SESSION_NAMES = ("session", "repeat", "rep", "repetition", "replicate", "run")
_MOST_SESSIONS = 20


def average_observers(table: pd.DataFrame, record: Record) -> pd.DataFrame:
    """Average each observer's repeats, then the observers, so that each observer counts once."""
    pairs = pair_numbers(table)
    firsts = np.unique(pairs, return_index=True)[1]
    if len(firsts) == len(table):
        return table
    if len(firsts) > 1 and (table["dv"] == table["dv"].iloc[0]).all():
        # Each row is then a colour that an observer chose, and counts as often as it was chosen.
        record["notes"].append("ΔV is the same in every row, so each row is kept as a setting.")
        return table

    judgements = pd.DataFrame(
        {"pair": pairs, "observer": table["observer"].astype("str").array, "dv": table["dv"].array}
    )
    own_means = judgements.groupby(["pair", "observer"], as_index=False).mean()
    means = own_means.groupby("pair")["dv"]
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
    panel = PanelMeans.of(
        own_means["pair"].to_numpy(np.int64),
        pd.factorize(own_means["observer"], sort=True)[0],
        floats(own_means, "dv"),
        _subset_numbers(averaged),
    )
    averaged["dv"] = _reported_means(panel, record)
    averaged["dv_sd"] = means.std().to_numpy()
    averaged["dv_count"] = means.size().to_numpy(dtype=np.float64)
    averaged[BY_OBSERVER] = by_observer(floats(table, "dv").tolist())
    averaged[ROWS_BY_OBSERVER] = by_observer(table.index.tolist())
    record["notes"].append(
        f"{len(table):,} judgements by {plural(table['observer'].nunique(), 'observer')} were "
        f"averaged into {plural(len(averaged), 'pair')}; "
        f"{option('observers', 'keep')} leaves them apart."
    )
    if "weight" in left_out:
        record["warnings"].append(
            "The weights belong to single judgements, and were not used in the means. To use them, "
            f"give {option('observers', 'keep')}."
        )
    if left_out := [name for name in left_out if name not in (session_column, "grade", "weight")]:
        record["warnings"].append(
            f"These columns belong to single judgements, and were left out: {', '.join(left_out)}."
            + (
                f" To separate conditions by one, give {option('columns', f'subset={parting[0]}')}."
                if (parting := [name for name in left_out if name in varying])
                else ""
            )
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


def pair_numbers(table: pd.DataFrame) -> Integers:
    """Number the distinct pairs as they first appear, whichever sample was shown first."""
    keys = pd.DataFrame(number_pairs(floats(table, LAB_1), floats(table, LAB_2)))
    labels = _present(table, "subset", *WHITE)
    if _ids_repeat(table):
        labels.append("pair_id")
    for name in labels:
        keys[name] = table[name].array
    return np.asarray(keys.groupby(list(keys), sort=False, dropna=False).ngroup(), dtype=np.int64)
