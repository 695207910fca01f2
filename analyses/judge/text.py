"""Judged batches in words and tables."""

import numpy as np
import pandas as pd

from ...core.schema import ORIGIN
from ...core.tables import name_pairs
from ...core.types import Mask
from ...core.wording import listed, plural, sentence_list
from ...fitting import Judgement
from ...fitting.thresholds.batches import with_pair_ids
from ...fitting.thresholds.decisions import scope_of
from ...fitting.thresholds.summaries import JudgeSummary
from ...reports.document import Action, Opening, Table
from ...reports.kind import Content, tables_of
from ..threshold.text import de, level, percent, with_interval

# --- How many batches failed, and what to do about them.

OVERVIEW, FAILED, BORDERLINE = "Every batch", "Failed batches", "Near the limit"
_NAMED = 3


def opening(result: Judgement) -> Opening:
    return Opening(_answer(result.summary), _actions(result))


def criterion(summary: JudgeSummary) -> str:
    judged_by = summary["judged_by"]
    if judged_by["threshold"] is None:
        if summary["settings"]["level"] is None:
            return f"A batch fails outside {judged_by['title']}, where its dE is above 1."
        return (
            f"A batch fails where {judged_by['title']} gives it a probability of rejection above "
            f"{level(judged_by['level'])}."
        )
    own = [f"{de(limit['estimate'])} for {name}" for name, limit in judged_by["own_limits"].items()]
    exceptions = f" Products with a limit of their own have {sentence_list(own)}." if own else ""
    return (
        f"The limit is a dE of {with_interval(judged_by['threshold'])} in {judged_by['title']}, "
        f"at which a batch is rejected {level(judged_by['level'])} of the time. "
        f"The interval holds for {scope_of(judged_by['generalises_over'])}.{exceptions}"
    )


def _answer(summary: JudgeSummary) -> list[str]:
    headline = (
        f"Of {plural(summary['pairs'], 'pair')}, {summary['passed']:,} passed and "
        f"{summary['failed']:,} failed ({percent(summary['failed_share'])})."
    )
    return [headline, criterion(summary)]


def _actions(result: Judgement) -> list[Action]:
    summary, judged = result.summary, with_pair_ids(result.judged)

    def names(rows: Mask) -> str:
        largest_first = np.flatnonzero(rows)[np.argsort(-judged["de"].to_numpy()[rows])]
        return listed(name_pairs(judged, largest_first), _NAMED)

    actions = []
    if summary["far"]:
        text = (
            f"Judge {plural(summary['far'], 'pair')} by eye as well: no colour like the standard "
            "was among those fitted. Add those decisions to the next fit."
        )
        actions.append(Action(text, "Warnings"))
    if summary["failed"]:
        failed = names(judged["decision"].eq("fail").to_numpy())
        actions.append(Action(f"Hold back what failed, the worst first: {failed}.", FAILED))
    if summary["borderline"]:
        text = (
            f"Look at {plural(summary['borderline'], 'borderline pair')}: "
            f"{names(judged['borderline'].to_numpy())}."
        )
        actions.append(Action(text, BORDERLINE))
    for direction, count in summary["directions"].items():
        if count >= _NAMED and count > summary["failed"] / 2:
            text = (
                f"Look for a common cause: {count:,} of the {summary['failed']:,} that failed are "
                f"mainly {direction} than their standard."
            )
            actions.append(Action(text, FAILED))
    return actions


# --- The files and tables of judged batches.

FILES = ("judged.csv",)
_IN_THE_TERMINAL = 8


def files(result: Judgement) -> dict[str, Content]:
    return {**tables_of(result, FILES)}


def sheets(result: Judgement) -> dict[str, pd.DataFrame]:
    return {"Judged": result.judged}


def brief(result: Judgement) -> list[str | Table]:
    return [batches_table(result, np.ones(len(result.judged), dtype=bool), _IN_THE_TERMINAL)]


def batches_table(result: Judgement, wanted: Mask, most: int) -> Table:
    """The wanted rows, from the largest ΔE down."""
    judged = with_pair_ids(result.judged)
    rows = judged[wanted].sort_values("de", ascending=False, kind="stable")[:most]
    columns = {"Pair": rows["pair_id"].astype("str")}
    for name in _labels(judged):
        columns[name[:1].upper() + name[1:]] = rows[name].astype("str")
    borderline = np.where(rows["borderline"], ", borderline", "")
    columns["Decision"] = rows["decision"] + borderline + np.where(rows["far"], ", far colour", "")
    if not wanted.all() and columns["Decision"].isin(["pass", "fail"]).all():
        del columns["Decision"]  # The section's title says it.
    columns["Mainly"] = rows["direction"]
    text_columns = len(columns)
    columns["dE"] = rows["de"].map(de)
    if result.summary["judged_by"]["own_limits"]:
        columns["Limit"] = rows["limit"].map(de)
    note = "judged.csv has every pair."
    if len(rows) < wanted.sum():
        note = f"These are the {len(rows)} largest of {wanted.sum():,}. {note}"
    if judged["p_fail"].notna().any():
        columns["P(reject)"] = rows["p_fail"].map(percent, na_action="ignore")
    cells = pd.DataFrame(columns).astype(object).fillna("-").to_numpy().tolist()
    return Table(list(columns), cells, note, left=text_columns)


def _labels(judged: pd.DataFrame) -> list[str]:
    """The columns by which a user knows a batch: its product, and one that names each row."""
    given = judged.columns[: list(judged.columns).index("de")]
    naming = [
        name
        for name in given.difference(["pair_id", "product", *ORIGIN], sort=False)
        if judged[name].dtype == "str" and judged[name].is_unique
    ]
    return [name for name in ("product", *naming[:1], "ellipsoid") if name in judged]
