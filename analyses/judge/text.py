"""Judged lots in words and tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.advice import result_file
from ...core.types import Mask
from ...core.wording import listed, plural, sentence_list, were
from ...fitting import Judgement
from ...fitting.thresholds.decisions import scope_of
from ...fitting.thresholds.lots import worst_first
from ...fitting.thresholds.summaries import JudgeSummary
from ...reports.document import WARNINGS, Action, Opening, Table
from ...reports.kind import Content
from ...reports.limits import de, level, limit_sentence, percent

# --- How many lots failed, and what to do about them.

OVERVIEW, PRODUCTS = "Every lot", "Each product"
FAILED, BORDERLINE = "Lots to hold back", "Near the limit"
HOLD_BACK = "hold-back.csv"
_NAMED = 3


def opening(result: Judgement) -> Opening:
    limit, *rest = criterion(result.summary)
    return Opening(
        [_headline(result.summary), limit, *other_limits(result), *rest], _actions(result)
    )


def other_limits(result: Judgement) -> list[str]:
    """Of the lots that a fitted limit holds to none of those that ``criterion`` states."""
    judged_by, limits = result.summary["judged_by"], result.judged["limit"].dropna()
    if judged_by["kind"] != "threshold":
        return []
    stated = [judged_by["threshold"], *judged_by["own_limits"].values()]
    others = limits[~limits.round(9).isin([round(k["estimate"], 9) for k in stated if k])]
    if others.empty:
        return []
    values = sentence_list([de(value) for value in others.unique()])
    return [
        f"{were(len(others), 'lot')} of a new or uncertain product, and had a limit of {values}: "
        "that of all products together, unless a stricter one could apply."
    ]


def criterion(summary: JudgeSummary) -> list[str]:
    judged_by = summary["judged_by"]
    title, common = judged_by["title"], judged_by["threshold"]
    written = str if judged_by["level"] is None else de  # An agreed tolerance is not rounded.
    own = [f"{written(k['estimate'])} for {name}" for name, k in judged_by["own_limits"].items()]
    if judged_by["level"] is None:
        limits = common["estimate"] if common else listed(own)
        return [f"The tolerance is a ΔE of {limits} in {title}.", "A lot at the tolerance passes."]
    if common is None:
        if summary["settings"]["level"] is None:
            return [f"A lot fails outside {title}, where its ΔE is above 1."]
        return [
            f"A lot fails where {title} gives it a probability of rejection above "
            f"{level(judged_by['level'])}."
        ]
    return [
        limit_sentence(listed(own), common, title, judged_by["level"]),
        f"The interval holds for {scope_of(judged_by['generalises_over'])}.",
    ]


def _headline(summary: JudgeSummary) -> str:
    headline = (
        f"Of {plural(summary['pairs'], 'lot')}, {summary['passed']:,} passed and "
        f"{summary['failed']:,} failed ({percent(summary['failed_share'])})"
    )
    if summary["not_judged"]:
        headline += f", counting {summary['not_judged']:,} that could not be judged"
    if summary["unread"]:
        headline += f"; {summary['unread']:,} more could not be read"
    return f"{headline}."


def held_names(result: Judgement) -> str:
    """Such as 'N108 (Grey) and N102 (Navy)'."""
    return _named(result.hold_back[:_NAMED], result.summary["failed"] + result.summary["unread"])


def _named(lots: pd.DataFrame, count: int) -> str:
    names = [
        lot if pd.isna(product) else f"{lot} ({product})"
        for lot, product in zip(lots["lot"], lots["product"], strict=True)
    ]
    return sentence_list(names + [f"{count - len(names):,} more"] * (count > len(names)))


def _actions(result: Judgement) -> list[Action]:
    summary, judged, actions = result.summary, result.judged, []
    if count := summary["failed"] + summary["unread"]:
        order = "" if summary["not_judged"] or summary["unread"] else ", the worst first"
        text = (
            f"Hold back {plural(count, 'lot')}{order}: {held_names(result)}. The list is "
            f"in {result_file(HOLD_BACK)}."
        )
        actions.append(Action(text, FAILED))
    if summary["far"]:
        text = (
            f"Judge {plural(summary['far'], 'lot')} by eye as well, and add those decisions to the "
            "next fit: the limit was fitted on other colours."
        )
        actions.append(Action(text, WARNINGS))
    if summary["borderline"]:
        worst = result.lots.take(worst_first(judged, judged["borderline"])[:_NAMED])
        borderline = _named(worst, summary["borderline"])
        text = f"Look at {plural(summary['borderline'], 'borderline lot')}: {borderline}."
        actions.append(Action(text, BORDERLINE))
    above = result.hold_back[result.hold_back["de"] > result.hold_back["limit"]]
    counts = above[["product", "direction"]].value_counts()[:_NAMED].reset_index()
    for product, direction, own in counts.to_numpy().tolist():
        if own >= _NAMED and own > (failed := int(above["product"].eq(product).sum())) / 2:
            text = (
                f"Look for a common cause in {product}: {own:,} of its {failed:,} failed lots are "
                f"mainly {direction} than the standard."
            )
            actions.append(Action(text, PRODUCTS))
    return actions or [Action("Release the lots. judged.csv is the record of each.")]


# --- The files and tables of judged lots.

FILES = ("judged.csv", HOLD_BACK)
_IN_THE_TERMINAL = 8


def files(result: Judgement) -> dict[str, Content]:
    """The list is written even when it is empty, which says that nothing is held back."""
    return {"judged.csv": result.judged, HOLD_BACK: result.hold_back}


def sheets(result: Judgement) -> dict[str, pd.DataFrame]:
    return {"Judged": result.judged, "Hold back": result.hold_back}


def brief(result: Judgement) -> list[str | Table]:
    table = lots_table(result, np.ones(len(result.judged), dtype=bool), _IN_THE_TERMINAL)
    return [replace(table, key=f"These are the worst of {plural(len(result.judged), 'lot')}.")]


def lots_table(result: Judgement, wanted: Mask, most: int) -> Table:
    shown = worst_first(result.judged, wanted)[:most]
    rows, lots = (each.take(shown).reset_index(drop=True) for each in (result.judged, result.lots))
    columns = {"Lot": lots["lot"], "Product": lots["product"]}
    if "ellipsoid" in rows:
        columns["Ellipsoid"] = rows["ellipsoid"]
    is_above = rows["de"] > rows["limit"]
    decisions = rows["decision"].mask(rows["decision"].eq("fail") & ~is_above, "not judged")
    borderline = np.where(rows["borderline"], ", borderline", "")
    columns["Decision"] = decisions + borderline + np.where(rows["far"], ", far colour", "")
    if not wanted.all() and columns["Decision"].isin(["pass", "fail"]).all():
        del columns["Decision"]  # The section's title says it.
    columns["Mainly"] = rows["direction"]
    text_columns = len(columns)
    for name in ("dL", "da", "db"):
        columns[f"Δ{name[1]}*"] = (lots[name].round(2) + 0.0).map("{:.2f}".format)
    columns["ΔE"], columns["Limit"] = (rows[k].map(de, na_action="ignore") for k in ("de", "limit"))
    # A lot that fails by less than the last digit must not seem to lie at its limit.
    seems_at_it = columns["ΔE"].eq(columns["Limit"]) & rows["decision"].eq("fail")
    for name, title in (("de", "ΔE"), ("limit", "Limit")):
        columns[title] = (
            columns[title].astype(object).mask(seems_at_it, rows[name].map("{:.4f}".format))
        )
    note = "judged.csv has every lot."
    if len(rows) < wanted.sum():
        note = f"These are the {len(rows)} worst of {wanted.sum():,}. {note}"
    if result.judged["p_fail"].notna().any():
        columns["P(reject)"] = rows["p_fail"].map(percent, na_action="ignore")
    cells = pd.DataFrame(columns).astype(object).fillna("-").to_numpy().tolist()
    return Table(list(columns), cells, note, left=text_columns)


def unread_table(result: Judgement, most: int) -> Table:
    held = result.hold_back.iloc[: len(result.hold_back) - result.summary["failed"]][:most]
    rows = [
        [each["lot"], each["product"] if pd.notna(each["product"]) else "-", each["reason"]]
        for each in held.to_dict("records")
    ]
    return Table(["Lot", "Product", "Reason"], rows, left=3, title="Lots that could not be read")
