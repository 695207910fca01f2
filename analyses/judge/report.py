"""The HTML report of judged lots."""

from ...core.wording import were
from ...fitting import Judgement
from ...reports.bibliography import cite
from ...reports.document import Block, Methods, Page, Section
from ...reports.limits import TERMS
from ...reports.wording import data_title
from . import charts
from .text import (
    BORDERLINE,
    FAILED,
    OVERVIEW,
    PRODUCTS,
    criterion,
    lots_table,
    opening,
    other_limits,
    unread_table,
)

_MOST_ROWS = 500
_TERMS = TERMS | {
    "borderline": "So near the limit that it lies within the limit’s 95% interval.",
    "far colour": "A standard unlike any that the limit was fitted on.",
    "P(reject)": "The probability that observers would reject the lot.",
}


def report_page(result: Judgement) -> Page:
    summary, judged, lots = result.summary, result.judged, charts.drawn_lots(result)
    datasets: charts.Datasets = {}
    held: list[Block] = [unread_table(result, _MOST_ROWS)] if summary["unread"] else []
    if summary["failed"]:
        held.append(lots_table(result, judged["decision"].eq("fail").to_numpy(), _MOST_ROWS))
    panels: list[Block] = [charts.by_product(lots, result.outlines, summary, datasets)]
    if summary["directions"]:
        panels.append([charts.directions(lots)])
    sections = [
        Section(OVERVIEW, [[charts.in_order(lots, summary, datasets)]]),
        Section(FAILED, held, folded=False),
        Section(PRODUCTS, panels),
    ]
    if summary["borderline"]:
        borderline = lots_table(result, judged["borderline"].to_numpy(), _MOST_ROWS)
        sections.append(Section(BORDERLINE, [borderline]))
    if summary["passed"]:
        passed = lots_table(result, judged["decision"].eq("pass").to_numpy(), _MOST_ROWS)
        sections.append(Section("Passed lots", [passed]))
    title = f"Lots judged in {data_title(summary)}"
    return Page(title, opening(result), sections, _methods(result), datasets, _TERMS)


def _methods(result: Judgement) -> Methods:
    summary, cited = result.summary, result.summary["references"]
    sentences = [
        *criterion(summary),
        *other_limits(result),
        *[f"ΔE was computed as published{cite(cited)}."] * bool(cite(cited)),
        "A lot’s direction is the part of its difference that adds most to its ΔE.",
    ]
    if count := summary["not_judged"]:
        sentences.append(f"{were(count, 'lot')} not judged, and counted as failed.")
    return Methods(" ".join(sentences), references=cited)
