"""The HTML report of formulas on several sources, with its charts."""

from dataclasses import replace

import altair as alt

from ...colorimetry.as_pairs import POINTS
from ...core.tables import records
from ...core.types import Json
from ...core.wording import listed, plural
from ...fitting import DatasetComparison
from ...reports.document import Figure, Methods, Page, Section
from ...reports.methods import formulas_in_words, screening_in_words
from ...reports.style import BLUE, GREY, INK, chart
from .ranking import FITTED_MARK
from .several import OVERALL, POWER_MARK, SCORES, SOURCES, all_tables, index_name, leading
from .text import opening

_PANELS_IN_A_ROW = 3
_PALE = "#e3e6e9"
"""A legend draws no outline, so white would not show there."""
_STANDINGS = ["best, or not significantly different", "the others"]
_DATA = ["new to the formula", "fitted to these data", "not comparable"]
_SYMBOLS = dict(zip(_DATA, [("circle", INK), ("circle", _PALE), ("diamond", _PALE)], strict=True))


def scores_chart(result: DatasetComparison) -> Figure:
    """A panel for each source, on its own axis."""
    summary, rows = result.summary, []
    criteria = {source["name"]: source["criterion"] for source in summary["datasets"]}
    leaders = {source["name"]: leading(source) for source in summary["datasets"]}
    for row in records(result.datasets):
        index = criteria[row["dataset"]]
        rows.append(
            {
                "formula": row["title"],
                "source": f"{row['dataset']}: {index_name(index)}",
                "score": row[index],
                "low": row[f"{index}_low"],
                "high": row[f"{index}_high"],
                "standing": _STANDINGS[row["formula"] not in leaders[row["dataset"]]],
                "data": _DATA[2 if row["flattered"] else row["fitted_on"]],
            }
        )
    order = [each["title"] for each in summary["overall"]]
    legend: Json = {"columns": 1, "labelLimit": 260}
    base = alt.Chart().encode(
        y=alt.Y("formula:N", title=None, scale={"domain": order}, axis={"labelLimit": 150}),
        color=alt.Color(
            "standing:N",
            scale={"domain": _STANDINGS, "range": [BLUE, GREY]},
            legend=legend | {"symbolType": "stroke", "symbolStrokeWidth": 3},
        ),
        tooltip=["formula:N", "score:Q", "low:Q", "high:Q", "data:N"],
    )
    x: Json = {"title": None, "scale": alt.Scale(zero=False)}
    bars = base.mark_rule(strokeWidth=1.3).encode(alt.X("low:Q", **x), x2="high:Q")
    shown = [each for each in _DATA if any(row["data"] == each for row in rows)]
    shapes, fills = zip(*(_SYMBOLS[each] for each in shown), strict=True)
    marks = base.mark_point(size=55, opacity=1, strokeWidth=1.5).encode(
        alt.X("score:Q", **x),
        shape=alt.Shape("data:N", scale={"domain": shown, "range": shapes}, legend=legend),
        fill=alt.Fill("data:N", scale={"domain": shown, "range": fills}, legend=legend),
    )
    panels = [f"{name}: {index_name(index)}" for name, index in criteria.items()]
    grid = alt.layer(bars, marks, data=chart(rows).data).facet(
        alt.Facet("source:N", title=None, sort=panels), columns=_PANELS_IN_A_ROW
    )
    caption = (
        "Each formula’s score on each source, with any 95% interval. Lower is better. The tests "
        "are paired, so two formulas can differ significantly though their intervals overlap."
    )
    height = 10 + 16 * len(order)
    return Figure("datasets", grid.resolve_scale(x="independent"), caption, "grid", height, True)


def overview_chart(result: DatasetComparison) -> Figure:
    """Every score at once. Sources differ in noise, so each is shaded from its own best."""
    summary, rows = result.summary, []
    for source in summary["datasets"]:
        index = source["criterion"]
        scored = [row for row in source["scores"] if row[index] is not None]
        best = min((row[index] for row in scored if not row["flattered"]), default=0)
        rows += [
            {
                "formula": row["title"],
                "source": source["name"],
                "above": 1 if row["flattered"] else row[index] / best - 1 if best else 0,
                "score": f"{row[index]:.{1 if index == 'stress' else 2}f}"
                + FITTED_MARK * row["fitted_on"]
                + POWER_MARK * row["flattered"],
            }
            for row in scored
        ]
    formulas = [each["title"] for each in summary["overall"]]
    base = chart(rows).encode(
        alt.X(
            "source:N",
            title=None,
            sort=None,
            axis={"orient": "top", "labelAngle": -35, "labelOverlap": False},
        ),
        alt.Y("formula:N", title=None, scale={"domain": formulas}, axis={"labelLimit": 150}),
    )
    shade = alt.Color(
        "above:Q",
        scale={
            "domain": [0, 0.5],
            "range": ["#7fb8d8", "#ffffff"],
            "clamp": True,
            "interpolate": "rgb",
        },
        legend={"title": "Above the best", "format": "%", "gradientLength": 200},
    )
    layers = base.mark_rect(stroke=_PALE).encode(shade)
    layers += base.mark_text(fontSize=10, color=INK).encode(text="score:N")
    caption = (
        f"The {index_name(summary['criterion'])} of each formula on each source. Lower is better, "
        f"and darker. {FITTED_MARK} The formula was fitted to these data."
    )
    if any(POWER_MARK in row["score"] for row in rows):
        caption += f" {POWER_MARK} Not comparable: ΔV is constant, and the formula has a power."
    return Figure("scores", layers, caption, "wide", 30 + 18 * len(formulas))


def _methods(result: DatasetComparison, pooled: Page | None) -> Methods:
    summary = result.summary
    titles = {each["name"]: each["title"] for each in summary["overall"]}
    sources = summary["datasets"]
    indices = {
        "stress": "STRESS (García et al., 2007)",
        "log_loss": "held-out log loss for pass/fail decisions",
    }
    scored = " and ".join(dict.fromkeys(indices[each["criterion"]] for each in sources))
    analysis = (
        f"ΔE was computed with {formulas_in_words(titles)}. Agreement was measured on each dataset "
        f"at its own scale, by {scored}. The 95% intervals came from a delete-one jackknife over "
        "colour centres and any observers, in which copies of a measurement counted once. Each two "
        "formulas were tested on the datasets that neither was fitted to (Luo et al., 2023), by "
        "the mean difference in their scores (Banerjee, 1961). Datasets that overlap were counted "
        "as one. No correction was made for the number of formulas."
    )
    if any(each["table_kind"] == "ellipses" for each in sources):
        analysis += f" Each ellipse was one measurement, taken as {POINTS} pairs with a ΔV of 1."
    if any(row["flattered"] for each in sources for row in each["scores"]):
        analysis += " A formula with a power was not tested on data whose ΔV is constant."
    if pooled:
        analysis += " The datasets were also analysed as one table."
    cleanings = {each["name"]: each["cleaning"] for each in summary["datasets"]}
    kept_in = [each["name"] for each in summary["datasets"] if each["ranked_on"] == "raw"]
    removed = screening_in_words(cleanings, "pairs", kept_in)
    with_errors = {name for name, each in cleanings.items() if each and each["errors"]}
    if any(each["name"] in with_errors and with_errors & set(each["overlaps"]) for each in sources):
        removed += " Datasets that overlap can hold the same errors."
    return Methods(analysis, removed, references=summary["references"])


def several_page(result: DatasetComparison, pooled: Page | None) -> Page:
    """Any page of the pooled table follows, under its own headings."""
    summary, tables = result.summary, all_tables(result)
    sections = [
        Section(SCORES, [[overview_chart(result)], tables.pop(SCORES)], folded=False),
        Section("The scores with their intervals", [[scores_chart(result)]]),
    ]
    of_sources = Section(SOURCES, [tables.pop(SOURCES)])
    if tables:
        sections.append(Section(OVERALL, [replace(v, title=k) for k, v in tables.items()]))
    sections.append(of_sources)
    if pooled and result.pooled and result.pooled.summary["by"]:
        sections = [*pooled.sections, *sections]
    elif pooled:
        intro = ["The sections from here on treat the sources as one table."]
        sections.append(
            Section("The sources pooled", [" ".join([*intro, *pooled.opening.sentences])])
        )
        sections += [replace(each, folded=True) for each in pooled.sections]
    names = [source["name"] for source in summary["datasets"]]
    return Page(
        f"Formulas compared on {listed(names) if len(names) < 5 else plural(len(names), 'source')}",
        opening(result),
        sections,
        _methods(result, pooled),
        terms=pooled.terms if pooled else {},
    )
