"""The HTML report of a comparison of formulas, with its charts."""

from dataclasses import replace
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from ...colorimetry.as_pairs import POINTS
from ...colorimetry.metrics import scale_factor
from ...core.wording import listed, plural, sentence_list
from ...fitting import Comparison, DatasetComparison
from ...fitting.formulas.results import Judged, LogLossRanking, StressRanking
from ...fitting.resampling import scope
from ...reports import contrasts
from ...reports.document import Block, Figure, Methods, Page, Section, slug
from ...reports.methods import formulas_in_words, groups_in_words, screening_in_words
from ...reports.style import BLUE, GREY, INK, Outline, chart, equal_scales, outlines, rule, series
from ...reports.wording import data_title
from .ranking import ELLIPSES, F_TEST, GROUPS, RANKING, all_tables, holds_for, opening
from .several_report import several_page

# --- The charts of a comparison of formulas.

MOST_LINES = 5
_MOST_SCATTERS, _MOST_POINTS, _MOST_IN_MATRIX = 3, 2000, 12
_MOST_LABELS, _LONGEST_TITLE = 20, 32
_AXES = {"lightness": "L*", "chroma": "C*ab", "hue": "Hue angle, in degrees", "magnitude": "ΔE*ab"}


def ranking(result: Comparison) -> list[Figure]:
    """Each formula's score, and how far each lies behind the first."""
    summary, formulas = result.summary, result.formulas
    part, column, label = "raw", "log_loss", "Held-out log loss"
    if summary["criterion"] == "stress":
        part, index = summary["ranked_on"], summary["ranked_by"]
        label, column = index.upper(), f"cleaned_{index}" if part == "cleaned" else index
    rows = formulas[["name", "title", column, f"{column}_low", f"{column}_high"]]
    rows = rows.set_axis(["name", "title", "value", "low", "high"], axis=1)
    height = 90 + 19 * len(rows)
    caption = f"{label}, with its 95% interval. Lower is better. {holds_for(summary)}".strip()
    if summary["ties"] not in (None, summary["ties_on_these_colours"]):
        caption += " Significance is by the test on colours in general."
    layers = _intervals(result, rows, label, summary["ties"])
    figures = [Figure("ranking", layers, caption, height=height, for_paper=True)]

    leads = result.leads
    behind = leads[(leads["data"] == part) & (leads["against"] == rows["name"][0])]
    for name, prefix, where, ties in (
        ("leads", "", "in general", summary["ties"]),
        (
            "leads-on-these-colours",
            "these_colours_",
            "on these colours",
            summary["ties_on_these_colours"],
        ),
    ):
        own = behind[["formula", "difference", f"{prefix}low", f"{prefix}high"]]
        own = own.set_axis(["name", "value", "low", "high"], axis=1).merge(rows[["name", "title"]])
        if own["low"].notna().any():
            layers = _intervals(result, own, f"Difference in {label}", ties)
            caption = f"The difference from the best formula {where}, with its 95% interval."
            figures.append(Figure(name, layers + rule("x", 0), caption, height=height))
    return figures


def _intervals(result: Comparison, rows: pd.DataFrame, label: str, ties: list[str] | None) -> Any:
    order = result.formulas["title"].tolist()
    y = alt.Y("title:N", title=None, scale=alt.Scale(domain=order), axis={"labelLimit": 150})
    marks = {}
    if ties is not None and len(order) > 1 and result.summary["dv_is_difference"]:
        standings = ["best, or not significantly different", "significantly worse"]
        is_leading = rows["name"].isin([result.formulas["name"][0], *ties])
        rows = rows.assign(standing=np.where(is_leading, *standings))
        scale = {"domain": standings, "range": [BLUE, GREY]}
        marks["color"] = alt.Color("standing:N", scale=scale, legend={"labelLimit": 250})
    base = chart(rows).encode(y=y, tooltip=["title:N", "value:Q", "low:Q", "high:Q"], **marks)
    x_scale = alt.Scale(zero=False)
    dots = base.mark_circle(size=55, opacity=1).encode(alt.X("value:Q", title=label, scale=x_scale))
    if rows["low"].isna().all():
        return dots
    bars = base.mark_rule(strokeWidth=1.5, color=BLUE)
    return bars.encode(alt.X("low:Q", title=label, scale=x_scale), x2="high:Q") + dots


def leading_scatters(result: Comparison, summary: StressRanking) -> list[Figure]:
    pairs = result.differences
    if summary["ranked_on"] == "cleaned":
        pairs = pairs[pairs["kept"]]
    best, *others = (
        dv_against_de(pairs, each["name"], each["title"], f"dv-against-{slug(each['name'])}")
        for each in summary["formulas"][:_MOST_SCATTERS]
    )
    return [replace(best, for_paper=True), *others]


def dv_against_de(pairs: pd.DataFrame, column: str, title: str, name: str) -> Figure:
    """With the line of proportionality that STRESS measures from, for each scale."""
    de, step = pairs[column], int(np.ceil(len(pairs) / _MOST_POINTS))
    rows = pd.DataFrame({"pair": pairs["pair_id"].astype("str"), "de": de, "dv": pairs["dv"]})
    # A title with parameters is wider than the chart. The caption has it in full.
    short = title if len(title) <= _LONGEST_TITLE else title.partition(" (")[0][:_LONGEST_TITLE]
    x, y = alt.X("de:Q", title=f"ΔE, {short}"), alt.Y("dv:Q", title="ΔV")
    rows["scale"] = pairs.get("scale", "")
    factors = {
        str(scale): scale_factor(own[column], own["dv"], own.get("weight"))
        for scale, own in pairs.groupby(rows["scale"], sort=False)
    }
    marks = series("scale", list(factors), "point") if len(factors) > 1 else {}
    points = chart(rows[::step]).mark_point(filled=True, size=16, opacity=0.55)
    layers = points.encode(x, y, tooltip=["pair:N", "de:Q", "dv:Q"], **marks)
    caption = f"ΔV against {title}."
    if factors := {scale: factor for scale, factor in factors.items() if np.isfinite(factor)}:
        ends = [
            {"scale": scale, "de": end, "dv": end / factor}
            for scale, factor in factors.items()
            for end in (0.0, float(de[rows["scale"] == scale].max()))
        ]
        layers += chart(ends).mark_line(color=INK, strokeWidth=1).encode(x, y, detail="scale:N")
        lines = [f"ΔE = {f:.3g}·ΔV" + f" for {k}" * bool(k) for k, f in factors.items()]
        caption += f" The line is {listed(lines, MOST_LINES)}."
    if step > 1:
        caption += f" One pair in {step} is drawn."
    return Figure(name, layers, caption, "square", 270)


def rejections_against_de(result: Comparison) -> list[Figure]:
    """For the leading formulas, the share rejected in bands of about as many pairs each."""
    pairs, figures = result.differences, []
    bands = int(np.clip(pairs["trials"].sum() // 20, 2, 12))
    for formula in result.formulas[:_MOST_SCATTERS].to_dict("records"):
        de = pairs[formula["name"]]
        band = (de.rank(method="first") - 1) * bands // len(de)
        sums = pairs[["different", "trials"]].groupby(band).sum()
        rows = pd.DataFrame(
            {"de": de.groupby(band).median(), "rejected": sums["different"] / sums["trials"]}
        )
        line = chart(rows).mark_line(point=True, strokeWidth=1.5)
        layers = line.encode(
            alt.X("de:Q", title=f"ΔE, {formula['title']}"),
            alt.Y("rejected:Q", title="Share rejected", scale={"domain": [0, 1]}),
        )
        caption = f"Rejections against {formula['title']}. The dashed line is the pass/fail limit."
        name = f"rejections-against-{slug(formula['name'])}"
        figures.append(Figure(name, layers + rule("x", formula["limit"]), caption, "square", 270))
    return figures


def ellipses(result: Comparison) -> list[Figure]:
    """The observed ellipses beside the first formula's, on a diagram of their own coordinates."""
    if result.ellipses is None:
        return []
    best, figures = result.formulas.iloc[0], []
    own = result.ellipses[result.ellipses["formula"] == best["name"]].dropna(subset="formula_a")
    for coordinates, rows in own.groupby("coordinates"):
        drawn = []
        for row in rows.to_dict("records"):
            label, centre = str(row["centre"]), (row["x"], row["y"])
            observed = row["a"], row["b"], row["theta"]
            predicted = row["formula_a"], row["formula_b"], row["formula_theta"]
            drawn.append(Outline.of_axes(label, centre, *observed, series="Observed"))
            drawn.append(Outline.of_axes(label, centre, *predicted, series=best["title"]))
        spread = max(np.ptp(rows["x"]), np.ptp(rows["y"]))
        # The median ellipse then takes about a third of the space between two centres.
        room = spread / (6 * np.sqrt(len(rows)) * rows["a"].median())
        enlargement = max(each for each in (1, 2, 3, 5, 10, 20) if each <= max(room, 1))
        points = np.vstack([each.centre + enlargement * each.steps for each in drawn])
        x_scale, y_scale = equal_scales(points[:, 0], points[:, 1])
        x_title, y_title = ("x", "y") if coordinates == "xyy" else ("a*", "b*")
        x, y = (
            alt.X("x:Q", title=x_title, scale=x_scale),
            alt.Y("y:Q", title=y_title, scale=y_scale),
        )
        layers = outlines(drawn, x, y, enlargement, labelled=len(rows) <= _MOST_LABELS)
        size = "at their true size" if enlargement == 1 else f"enlarged {enlargement} times"
        caption = f"The observed ellipses and those of {best['title']}, {size}."
        figures.append(
            Figure(
                f"ellipses-{(x_title + y_title).replace('*', '')}",
                layers,
                caption,
                "square",
                460,
                True,
            )
        )
    return figures


def f_ratios(result: Comparison, summary: StressRanking) -> list[Figure]:
    critical = summary["f_test"][summary["ranked_on"]]["critical"]
    titles = result.formulas.set_index("name")["title"][:_MOST_IN_MATRIX]
    if len(titles) < 2 or not critical:
        return []
    numbers = pd.Series(np.arange(len(titles)) + 1, titles.index)
    labels = numbers.astype("str") + " " + titles
    leads = result.leads[result.leads["data"] == summary["ranked_on"]]
    rows = leads[["f_ratio"]].assign(
        f_test=leads["f_test"].replace("not distinct", "n.s."),
        row=leads["formula"].map(labels),
        column=leads["against"].map(numbers),
    )
    base = chart(rows.dropna()).encode(
        alt.X("column:O", title=None, axis={"orient": "top", "labelAngle": 0}),
        alt.Y("row:N", title=None, scale={"domain": labels.tolist()}, axis={"labelLimit": 130}),
        tooltip=["row:N", "column:O", "f_ratio:Q"],
    )
    shades = {
        "domain": ["better", "n.s.", "worse"],
        "range": ["#7fb8d8", "#f4f5f6", "#f6dca3"],
    }
    cells = base.mark_rect(stroke="white").encode(alt.Color("f_test:N", scale=shades))
    # Where the cells are too narrow for their figures, the table below has them.
    figures = base.mark_text(fontSize=10, color=INK).encode(alt.Text("f_ratio:Q", format=".2f"))
    figures = figures.transform_filter(f"width > {24 * len(titles)}")
    caption = (
        f"F ratios of the best {len(titles)} formulas: the row’s squared STRESS over the column’s. "
        f"The critical values at 95% are {critical:.3f} and {1 / critical:.3f}."
    )
    return [Figure("f-ratios", cells + figures, caption, "wide", 80 + 24 * len(titles))]


def residuals(result: Comparison) -> list[Figure]:
    titles = result.formulas.set_index("name")["title"][:MOST_LINES]
    bands = result.residuals.assign(title=result.residuals["formula"].map(titles)).dropna()
    figures = []
    for against, rows in bands.groupby("against", sort=False):
        base = chart(rows[["title", "at", "median", "pairs"]]).encode(
            x=alt.X("at:Q", title=_AXES[str(against)]),
            y=alt.Y("median:Q", title="ΔV / ΔE", scale=alt.Scale(zero=False)),
            tooltip=["title:N", "at:Q", "median:Q", "pairs:Q"],
        )
        if rows["at"].nunique() > 1:
            marks = base.mark_line(strokeWidth=1.5).encode(**series("title", titles.tolist()))
        else:
            marks = base.mark_point().encode(**series("title", titles.tolist(), mark="point"))
        caption = f"Against {against}."
        figures.append(Figure(f"residuals-{against}", marks + rule("y", 1), caption, height=300))
    return figures


# --- The HTML report of a comparison of formulas.

TERMS = {
    "log loss": "How surprising the decisions are, given the probabilities that were predicted for "
    "them. Lower is better; a coin scores 0.693.",
    "held-out": "Predicted by a fit that had not seen these data.",
    "pass/fail limit": "The ΔE at which half of the lots are rejected.",
    "false accept": "A lot within the limit that observers rejected. A false reject is one beyond "
    "the limit that they accepted.",
    "VAB": "With γ and CV, the three parts of PF/3. r is the correlation of ΔE with ΔV.",
}


def report_page(result: Comparison | DatasetComparison) -> Page:
    if isinstance(result, DatasetComparison):
        return several_page(result, report_page(result.pooled) if result.pooled else None)
    summary, tables = result.summary, all_tables(result.summary)
    first, *leads = ranking(result)
    sections = [Section(RANKING, [[first], tables.pop(RANKING)], folded=False)]
    if summary["contrasts"]:
        ratios = [contrasts.contrast_figure(summary["contrasts"])]
        blocks: list[Block] = [ratios, tables.pop(contrasts.TITLE)]
        sections.insert(0, Section(contrasts.TITLE, blocks, folded=False))
        sections.append(Section(GROUPS, [tables.pop(GROUPS)]))
    sections.append(Section("Differences from the best formula", [leads]))
    if summary["criterion"] == "log_loss":
        sections.append(Section("Rejections against ΔE", [rejections_against_de(result)]))
    else:
        if ELLIPSES in tables:
            sections.append(Section(ELLIPSES, [ellipses(result), tables.pop(ELLIPSES)]))
        if F_TEST in tables:
            sections.append(Section(F_TEST, [f_ratios(result, summary), tables.pop(F_TEST)]))
        sections += _evidence(result, summary)
    sections += [Section(title, [table]) for title, table in tables.items()]
    title = f"Formulas compared on {data_title(summary)}"
    return Page(title, opening(result), sections, _methods(summary), terms=TERMS)


def _is_weighted(summary: StressRanking | LogLossRanking) -> bool:
    return summary["criterion"] == "log_loss" or summary["ranked_by"] == "wstress"


def _evidence(result: Comparison, summary: StressRanking) -> list[Section]:
    sections = []
    if summary["table_kind"] in ("pairs", "differences"):
        sections.append(Section("ΔV against ΔE", [leading_scatters(result, summary)]))
    if len(result.residuals):
        drawn = plural(min(MOST_LINES, len(result.formulas)), "formula")
        blocks: list[Block] = [
            f"The median of scaled ΔV over ΔE in bands of pairs, for the best {drawn}. Above 1, a "
            "formula understates what was seen. residuals.csv has every formula.",
            residuals(result),
        ]
        sections.append(Section("Residuals", blocks))
    return sections


def _methods(summary: StressRanking | LogLossRanking) -> Methods:
    titles = dict(sorted((each["name"], each["title"]) for each in summary["formulas"]))
    analysis = f"ΔE was computed with {formulas_in_words(titles)}. "
    if summary["table_kind"] == "differences":
        analysis = (
            f"The values of ΔE were those of the table: {sentence_list([*titles.values()])}. "
        )
    if summary["criterion"] == "stress":
        analysis += (
            "Agreement with ΔV was measured by STRESS and its F-test (García et al., 2007), and by "
            "PF/3 (Guan and Luo, 1999)."
        )
    else:
        analysis += (
            "For each formula, the probability of rejection was a logistic curve in ΔE (Brusola et "
            f"al., 2015), scored by its log loss in {summary['folds']}-fold cross-validation."
        )
    tests = ""
    if summary["these_colours_over"] and len(titles) > 1:
        units = {"observers": "observer", "pairs": "pair within its centre"}
        left_out = " and each ".join(units[name] for name in summary["these_colours_over"])
        tests = f" For the test on these colours, each {left_out} was left out in turn."
        if len(titles) > 2:
            tests += (
                " A formula was called worse than the best only if all those ranked below it were "
                "too. No other correction was made for the number of formulas."
            )
    methods = methods_with(analysis, summary, summary["weights"] if _is_weighted(summary) else None)
    if summary["criterion"] == "stress" and summary["ranked_on"] == "raw":
        found = screening_in_words({"": summary["cleaning"]}, summary["table_kind"], kept_in=[""])
        methods = replace(methods, removed=found)
    return replace(methods, analysis=methods.analysis + tests)


def methods_with(text: str, summary: Judged, weights: str | None) -> Methods:
    """Add how the table was prepared and resampled, which ``compare`` and ``tune`` share."""
    if summary["table_kind"] == "tolerances":
        text += " Each tolerance was a pair with a visual difference of 1."
    if summary["table_kind"] == "ellipses":
        text += f" Each ellipse was one measurement, taken as {POINTS} pairs with a ΔV of 1."
    elif summary["table_kind"] == "pairs" and summary["measurements"] < summary["pairs"]:
        text += (
            " Copies of a measurement were counted once in the tests, which left "
            f"{plural(summary['measurements'], 'measurement')}."
        )
    if len(summary["scales"]) > 1:
        scales = [listed(each["subsets"], 3) for each in summary["scales"]]
        text += f" A separate factor F was fitted for each of: {'; '.join(scales)}."
    if weights:
        text += f" Each row was weighted by '{weights}'."
    if over := summary["generalises_over"]:
        units = [plural(summary["centres"], "colour centre")]
        if "observers" in over:
            units.append(f"{plural(summary['observers'], 'observer')} (Cameron et al., 2011)")
        text += (
            f" The 95% intervals came from a delete-one jackknife over {' and '.join(units)}, with "
            f"Student’s t (after Bell and McCaffrey, 2002). They hold for {scope(over)}."
        )
    if summary["by"]:
        names = [
            name for each in summary["contrasts"] for name in (each["reference"], each["group"])
        ]
        text += (
            f" {groups_in_words(summary['by'], names)} were also analysed separately. Ratios "
            "between groups were paired over the centres and observers that they shared."
        )
    removed = screening_in_words({"": summary["cleaning"]}, summary["table_kind"])
    return Methods(text, removed, references=summary["references"])
