"""The HTML report of a tuned formula."""

from dataclasses import replace

import altair as alt

from ...core.types import Json
from ...core.wording import sentence_list
from ...fitting import Tuning
from ...fitting.formulas.results import TuningSummary
from ...fitting.resampling import FEWEST_UNITS
from ...reports import contrasts
from ...reports.bibliography import cite
from ...reports.document import Figure, Page, Section
from ...reports.style import BLUE, GREY, chart, rule, series
from ...reports.wording import data_title
from ..compare.report import TERMS, dv_against_de, methods_with
from . import text

_MOST_DRAWS = 5000


def report_page(result: Tuning) -> Page:
    summary = result.summary
    sections = [
        Section(text.PARAMETERS, [[_parameters(summary)], text.parameters(summary)], folded=False),
        Section(text.GAIN, [text.gains(summary), _before_and_after(result)], folded=False),
        Section("Each fold of the cross-validation", [_folds(result)]),
        Section("The uncertainty of each parameter", [_draws(result)]),
    ]
    if summary["contrasts"]:
        ratios, groups = text.by_group(summary)
        figure = contrasts.contrast_figure(summary["contrasts"])
        sections.insert(0, Section(contrasts.TITLE, [ratios, [figure], groups], folded=False))
    how = f"{text.criterion(summary)[0]} (García et al., 2007)"
    if summary["criterion"] == "log_loss":
        how = "the log loss of a logistic curve (Brusola et al., 2015)"
    names = list(summary["parameters"])
    analysis = (
        f"The parameter{'s' * bool(names[1:])} {sentence_list(names)} of {summary['start_title']}"
        f"{cite(summary['references'])} {'were' if names[1:] else 'was'} fitted by minimising "
        f"{how}."
    )
    if len(result.folds):
        analysis += f" The gain was tested by {len(result.folds)}-fold cross-validation."
        if summary["centres"] >= FEWEST_UNITS:
            analysis += " Each fold held out whole colour centres."
    title = f"{summary['start_title']} tuned on {data_title(summary)}"
    methods = methods_with(analysis, summary, summary["weights"])
    return Page(title, text.opening(result), sections, methods, terms=TERMS)


def _parameters(summary: TuningSummary) -> Figure:
    kinds = {"Tuned": "estimate", "Start": "start"}
    rows = [{"name": name, **each} for name, each in summary["parameters"].items()]
    values = [
        {"name": row["name"], "kind": k, "value": row[kinds[k]]} for row in rows for k in kinds
    ]
    y = alt.Y("name:N", title=None, sort=list(summary["parameters"]), axis={"labelFontSize": 13})
    x: Json = {"title": "Value of the parameter", "scale": {"zero": False, "padding": 15}}
    layers = chart(values).mark_point(filled=True, size=90, opacity=1)
    layers = layers.encode(alt.X("value:Q", **x), y, **series("kind", list(kinds), "point"))
    if bounded := [row for row in rows if row["low"] is not None and row["high"] is not None]:
        bars = chart(bounded).mark_rule(strokeWidth=2, color=BLUE)
        layers = bars.encode(alt.X("low:Q", **x), y, x2="high:Q") + layers
    caption = "Each tuned parameter with its 95% interval, beside its starting value."
    return Figure(
        "parameters", layers, caption, height=min(90 + 40 * len(rows), 250), for_paper=True
    )


def _draws(result: Tuning) -> list[Figure]:
    if result.draws.empty:
        return []
    figures = []
    for number, (name, each) in enumerate(result.summary["parameters"].items(), 1):
        draws = result.draws[name].dropna()[:_MOST_DRAWS].to_frame("value")
        x = alt.X("value:Q", bin={"maxbins": 30}, title=name, axis={"labelSeparation": 12})
        bars = chart(draws).mark_bar().encode(x, alt.Y("count()", title="Draws"))
        caption = f"The uncertainty of {name}, as draws. The dashed line is the estimate."
        figures.append(
            Figure(f"draws-{number}", bars + rule("x", each["estimate"]), caption, height=200)
        )
    return figures


def _folds(result: Tuning) -> list[Figure]:
    if result.folds.empty:
        return []
    key, name = result.summary["criterion"], text.criterion(result.summary)[0]
    named = result.folds.rename(columns={f"{key}_start": "start", f"{key}_tuned": "tuned"})
    long = named.melt("fold", ["start", "tuned"], var_name="formula", value_name="score")
    bars = chart(long).mark_bar()
    bars = bars.encode(
        x=alt.X("fold:O", title="Fold", axis={"labelAngle": 0, "labelOverlap": True}),
        xOffset="formula:N",
        y=alt.Y("score:Q", title=f"Held-out {name}"),
        color=alt.Color("formula:N", scale={"range": [GREY, BLUE]}),
        tooltip=["fold:O", "formula:N", "score:Q"],
    )
    return [Figure("folds", bars, f"The {name} of each fold’s held-out pairs.", "wide")]


def _before_and_after(result: Tuning) -> list[Figure]:
    if result.summary["table_kind"] != "pairs":
        return []
    pairs = result.pairs[result.pairs["kept"]]
    start = result.summary["start_title"]
    return [
        replace(dv_against_de(pairs, f"de_{k}", title, f"dv-against-{k}"), for_paper=True)
        for k, title in {"start": start, "tuned": f"tuned {start}"}.items()
    ]
