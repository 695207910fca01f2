"""The HTML report of judged lots."""

from ...core.wording import plural
from ...fitting import Judgement
from ...fitting.thresholds.summaries import JudgeSummary
from ...reports.document import Block, Page, Section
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
    unread_table,
)

_MOST_ROWS = 500
_TERMS = TERMS | {
    "borderline": "So near the limit that the data behind it cannot tell on which side it lies.",
    "far colour": "A standard unlike any that the limit was fitted on.",
    "P(reject)": "The probability that people would reject the lot.",
}


def report_page(result: Judgement) -> Page:
    summary, judged, lots = result.summary, result.judged, charts.drawn_lots(result)
    datasets: charts.Datasets = {}
    sections = [Section(OVERVIEW, [[charts.in_order(lots, summary, datasets)]])]
    held: list[Block] = [unread_table(result, _MOST_ROWS)] if summary["unread"] else []
    if summary["failed"]:
        held.append(lots_table(result, judged["decision"].eq("fail").to_numpy(), _MOST_ROWS))
    if summary["directions"]:
        held.append([charts.directions(lots)])
    sections.append(
        Section(PRODUCTS, [charts.by_product(lots, result.outlines, summary, datasets)])
    )
    if held:
        sections.append(Section(FAILED, held))
    if summary["borderline"]:
        borderline = lots_table(result, judged["borderline"].to_numpy(), _MOST_ROWS)
        sections.append(Section(BORDERLINE, [borderline]))
    if summary["passed"]:
        passed = lots_table(result, judged["decision"].eq("pass").to_numpy(), _MOST_ROWS)
        sections.append(Section("Passed lots", [passed], folded=True))
    title = f"Lots judged in {data_title(summary)}"
    return Page(
        title, opening(result), sections, _methods(summary), datasets=datasets, terms=_TERMS
    )


def _methods(summary: JudgeSummary) -> str:
    source = summary["judged_by"]["source"]
    origin = f", by {source}" if source else ""
    return (
        f"We judged {plural(summary['pairs'], 'lot')} with chromaudit {summary['version']}"
        f"{origin}. {criterion(summary)} A lot’s direction is the part of its difference that "
        "adds most to its dE."
    )
