"""The HTML report of judged batches."""

import altair as alt
import numpy as np

from ...core.wording import plural
from ...fitting import Judgement
from ...fitting.thresholds.batches import with_pair_ids
from ...fitting.thresholds.summaries import JudgeSummary
from ...reports.document import Figure, Page, Section
from ...reports.style import BLUE, GREY, VERMILION, chart, rule
from ...reports.wording import data_title
from ..threshold.text import TERMS
from .text import BORDERLINE, FAILED, OVERVIEW, batches_table, criterion, opening

_MOST_ROWS, _MOST_POINTS = 500, 2000
_WHOLE_NUMBERS = alt.Axis(tickMinStep=1, format=",d")
_TERMS = TERMS | {
    "borderline": "So near the limit that the data behind it cannot tell on which side it lies.",
    "far colour": "A standard unlike any that the limit was fitted on.",
    "P(reject)": "The probability that people would reject the batch.",
}


def report_page(result: Judgement) -> Page:
    summary, judged = result.summary, result.judged
    sections = [Section(OVERVIEW, [[_in_order(result)]])]
    if summary["failed"]:
        failed = batches_table(result, judged["decision"].eq("fail").to_numpy(), _MOST_ROWS)
        sections.append(Section(FAILED, [[_directions(summary)], failed]))
    if summary["borderline"]:
        borderline = batches_table(result, judged["borderline"].to_numpy(), _MOST_ROWS)
        sections.append(Section(BORDERLINE, [borderline]))
    if summary["passed"]:
        passed = batches_table(result, judged["decision"].eq("pass").to_numpy(), _MOST_ROWS)
        sections.append(Section("Passed batches", [passed], folded=True))
    title = f"Batches judged in {data_title(summary)}"
    return Page(title, opening(result), sections, _methods(summary), terms=_TERMS)


def _in_order(result: Judgement) -> Figure:
    judged, judged_by = with_pair_ids(result.judged), result.summary["judged_by"]
    points = judged[["pair_id", "de", "p_fail", "decision", "direction"]]
    points = points.assign(place=np.arange(1, len(points) + 1))
    caption = "Each batch’s dE, in the order of the table."
    if len(points) > _MOST_POINTS:
        points = points.take(np.linspace(0, len(points) - 1, _MOST_POINTS).round().astype(int))
        caption = f"The dE of {_MOST_POINTS:,} batches, taken evenly from the table in its order."
    limit, decisions = judged_by["threshold"], ["pass", "fail"]
    title = f"dE, {judged_by['title']}" if limit else "dE, where the ellipsoid is 1"
    places = alt.Scale(domain=[0.5, len(judged) + 0.5], nice=False)
    shapes = alt.Scale(domain=decisions, range=["circle", "triangle-up"])
    layers = chart(points).mark_point(filled=True, size=45, opacity=0.85)
    layers = layers.encode(
        x=alt.X("place:Q", title="Pair", scale=places, axis=_WHOLE_NUMBERS),
        y=alt.Y("de:Q", title=title),
        color=alt.Color("decision:N", scale={"domain": decisions, "range": [BLUE, VERMILION]}),
        shape=alt.Shape("decision:N", scale=shapes),
        tooltip=["pair_id:N", "de:Q", "p_fail:Q", "direction:N"],
    )
    layers += rule("y", limit["estimate"] if limit else 1.0)
    caption += f" The dashed line is the {'limit' if limit else 'ellipsoid’s surface'}."
    if limit and limit["high"]:
        band = chart([{"de": limit["low"], "high": limit["high"]}])
        layers = band.mark_rect(color=GREY, opacity=0.3).encode(y="de:Q", y2="high:Q") + layers
        caption += " The grey band is its 95% interval."
    if judged_by["own_limits"]:
        caption += " Products with a limit of their own are not held to it."
    return Figure("batches-against-the-limit", layers, caption, "wide", height=300)


def _directions(summary: JudgeSummary) -> Figure:
    rows = [{"direction": name, "failed": count} for name, count in summary["directions"].items()]
    bars = chart(rows).mark_bar(color=VERMILION)
    bars = bars.encode(
        x=alt.X("failed:Q", title="Failed batches", axis=_WHOLE_NUMBERS),
        y=alt.Y("direction:N", title=None, sort=None),
    )
    caption = "The way in which each failed batch differs most from its standard."
    return Figure("directions-of-failure", bars, caption, height=50 + 24 * len(rows))


def _methods(summary: JudgeSummary) -> str:
    source = summary["judged_by"]["source"]
    origin = f", by {source}" if source else ""
    return (
        f"We judged {plural(summary['pairs'], 'pair')} with chromaudit {summary['version']}"
        f"{origin}. {criterion(summary)} A batch’s direction is the part of its difference that "
        "adds most to its dE."
    )
