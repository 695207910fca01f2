"""The HTML report of a mismatch analysis, with its charts."""

import math
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from ...reports.document import Block, Figure, Methods, Page, Section, Table
from ...reports.style import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    Outline,
    chart,
    colours_of,
    diagonal,
    equal_scales,
    outlines,
    rule,
    series,
)
from ...reports.wording import cell, data_title
from ...uncertainty import Mismatch, curves
from ...uncertainty.cone_models import GROUPS
from ...uncertainty.settings import named_cones
from . import text

# --- The charts of a mismatch analysis.

_ENLARGED = 10
"""As in MacAdam's own figure."""
TIPS = ["match:Q", "filter_0:N", "filter_90:N", "theta:Q"]
NAMED = [tip.partition(":")[0] for tip in TIPS]


def _by_group(field: str = "filter_group") -> Any:
    return alt.Color(f"{field}:N", scale={"domain": GROUPS, "range": colours_of(GROUPS)})


def free_axis(channel: Any, field: str, title: str) -> Any:
    return channel(f"{field}:Q", title=title, scale={"zero": False})


def diagrams(result: Mismatch, matches: pd.DataFrame) -> list[Figure]:
    scale = {"domain": [0, 0.85], "nice": False}
    x, y = alt.X("x:Q", title="x", scale=scale), alt.Y("y:Q", title="y", scale=scale)
    edge = pd.DataFrame(curves.locus(), columns=["x", "y"]).reset_index()
    locus = chart(edge).mark_line(color=INK, strokeWidth=1).encode(x, y, order="index:Q")
    lines = chart(curves.filter_lines(matches)).mark_rule(opacity=0.45, clip=True)
    lines = lines.encode(x, y, _by_group("group"), x2="x2:Q", y2="y2:Q", tooltip=["filters:N"])
    places = matches[[*NAMED, "suspect"]].assign(x=matches["x_mean"], y=matches["y_mean"])
    passed, suspect = (chart(places[places["suspect"] == each]) for each in (False, True))
    layers = alt.layer(
        locus,
        lines,
        passed.mark_circle(color=INK, size=9, clip=True).encode(x, y, tooltip=TIPS),
        suspect.mark_point(color=VERMILION, size=30, clip=True).encode(x, y, tooltip=TIPS),
    )
    caption = "The lines between filters, and the matches on them. Rings mark flagged matches."
    figures = [Figure("filters", layers, caption, "square", 440, for_paper=True)]
    ellipses = [
        Outline.of_axes(each["centre"], (each["x"], each["y"]), a, b, each["theta"] or 0)
        for each in result.summary["ellipses"]
        if (a := each["a"]) and (b := each["b"])
    ]
    if ellipses:
        centres = chart([{"x": each.centre[0], "y": each.centre[1]} for each in ellipses])
        layers = alt.layer(
            locus,
            outlines(ellipses, x, y, _ENLARGED),
            centres.mark_circle(color=INK, size=12).encode(x, y),
        )
        caption = f"The centres and their one-sigma ellipses, enlarged {_ENLARGED} times."
        figures.append(Figure("ellipses", layers, caption, "square", 440, for_paper=True))
    return figures


def density(result: Mismatch, matches: pd.DataFrame, first: int) -> Figure:
    """One match's density, chosen by the parameters ``match`` and ``quantity``."""
    labels = [
        f"{match}: filters {one}/{other} at {theta:g}°"
        for match, one, other, theta in matches[NAMED].to_numpy()
    ]
    choices = alt.binding_select(options=matches["match"].tolist(), labels=labels, name="Match ")
    match = alt.param("match", first, bind=choices)
    quantity = alt.param(
        "quantity", "x", alt.binding_select(options=[*"xyXYZLMS"], name="Quantity ")
    )
    rows = (
        chart(curves.standard_densities(result, matches))
        .transform_filter("datum.match === match && datum.scales[quantity][1] !== 0")
        .transform_calculate(
            height="quantity === 'x' || quantity === 'y' ? datum.xy : datum.rest",
            z="sequence(-4, 4.1, 0.25)",
            sd="datum.scales[quantity][1]",
        )
        .transform_flatten(["height", "z"])
        .transform_calculate(
            value="datum.scales[quantity][0] + datum.z * datum.sd",
            exact="datum.height / abs(datum.sd)",
            Gaussian="densityNormal(datum.z) / abs(datum.sd)",
        )
        .transform_fold(["exact", "Gaussian"], ["curve", "density"])
    )
    lines = rows.mark_line(interpolate="monotone").encode(
        free_axis(alt.X, "value", "Value"),
        alt.Y("density:Q", title="Density"),
        **series("curve", ["exact", "Gaussian"]),
    )
    caption = "The exact density beside the Gaussian of the same mean and sd. A constant has none."
    return Figure("density", lines.add_params(match, quantity), caption)


def region(result: Mismatch, match: int, alpha: float) -> list[Figure]:
    """Carreño's Figure 5: the rectangle that the intervals of x and y span."""
    intervals = result.intervals
    own = intervals[(intervals["match"] == match) & (intervals["alpha"] == alpha)]
    own = own.set_index("quantity")
    x_ends, y_ends = own.loc[["x", "y"], ["low", "high"]].to_numpy(float)
    if not np.ptp(x_ends) + np.ptp(y_ends) > 0:
        return []
    x_scale, y_scale = equal_scales(x_ends, y_ends)
    x, y = alt.X("x:Q", title="x", scale=x_scale), alt.Y("y:Q", title="y", scale=y_scale)
    box = chart([{"x": x_ends[0], "x2": x_ends[1], "y": y_ends[0], "y2": y_ends[1]}])
    line = chart(curves.filter_lines(result.matches[match - 1 : match]))
    mean = chart([{"x": own["mean"]["x"], "y": own["mean"]["y"]}])
    layers = alt.layer(
        box.mark_rect(color=GREY, opacity=0.3).encode(x, y, x2="x2:Q", y2="y2:Q"),
        line.mark_rule(color=BLUE, clip=True).encode(x, y, x2="x2:Q", y2="y2:Q"),
        mean.mark_point(color=INK, size=50).encode(x, y),
    )
    caption = (
        f"The region of uncertainty of match {match}, the most skewed, at α = {alpha:g}. The line "
        "joins its filters, and the ring is its mean."
    )
    return [Figure("region-of-uncertainty", layers, caption, "square", 260)]


def _scatter(rows: pd.DataFrame, x: Any, y: Any) -> Any:
    fields = [each["shorthand"].partition(":")[0] for each in (x, y)]
    shown = rows[list(dict.fromkeys([*NAMED, "filter_group", *fields]))].dropna()
    points = chart(shown).mark_point(size=24, filled=True)
    return points.encode(x, y, tooltip=TIPS, **series("filter_group", GROUPS, mark="point"))


def asymmetry(matches: pd.DataFrame, thresholds: pd.DataFrame, alpha: float) -> list[Figure]:
    angle = alt.X("theta:Q", title="θ, °", scale={"domain": [0, 90]})
    ratio = _scatter(thresholds, angle, free_axis(alt.Y, "ds_ratio", "ds₊ / ds₋")) + rule("y", 1)
    away = alt.X("from_white:Q", title="Distance from white in x, y")
    figures = [Figure("asymmetry", ratio, f"Asymmetry against the angle, at α = {alpha:g}.")]
    for side, sign in (("plus", "₊"), ("minus", "₋")):
        points = _scatter(matches, away, free_axis(alt.Y, f"q_{side}", f"Q{sign}"))
        caption = f"Q{sign} = ds{sign}(0.05)/ds{sign}(0.32). A Gaussian has 1.971, the dashed line."
        figures.append(Figure(f"q-{side}", points + rule("y", 1.971), caption))
    return figures


def luminance_share(thresholds: pd.DataFrame) -> Figure:
    """Carreño's Figure 8."""
    rows = thresholds.assign(added=100 * (thresholds["ds_plus_xyY"] / thresholds["ds_plus"] - 1))
    angle = alt.X("theta:Q", title="θ, °", scale={"domain": [0, 90]})
    points = _scatter(rows, angle, alt.Y("added:Q", title="What Y adds to ds₊, %"))
    caption = "How much longer a distance is in x, y, Y than in x, y, with Y in the table’s units."
    return Figure("luminance-share", points, caption)


def long_against_short(result: Mismatch, thresholds: pd.DataFrame) -> Figure:
    """Carreño's Figure 13."""
    scale = result.summary["troland_scale"]
    rows = thresholds.assign(x=scale * thresholds["S"], y=scale * thresholds["L_increment"])
    x = alt.X("x:Q", title="S, td", scale={"type": "log"})
    points = _scatter(rows[rows["x"] > 0], x, alt.Y("y:Q", title="ΔL, td"))
    caption = "L-cone increments against S. The L-cone model takes them to be unrelated."
    return Figure("l-thresholds-against-s", points, caption)


def cone_regressions(result: Mismatch, rows: pd.DataFrame, name: str, whose: str) -> list[Figure]:
    log = {"type": "log"}
    axes = {
        "S": (alt.X("x:Q", title="S, td", scale=log), alt.Y("y:Q", title="ΔS, td", scale=log)),
        "L": (alt.X("x:Q", title="(L − 2M) / (L + M)"), alt.Y("y:Q", title="ΔL / (L + M)")),
    }
    return [
        Figure(
            f"{name}-{cone.lower()}",
            _scatter(curves.regression_points(result, rows, cone), x, y)
            + chart(curves.regression_lines(result, rows, cone)[["x", "y", "filter_group"]])
            .mark_line()
            .encode(x, y, _by_group()),
            f"{cone}-cone increments{whose}, with each group’s regression model.",
        )
        for cone, (x, y) in axes.items()
    ]


def contrasts(thresholds: pd.DataFrame) -> list[Figure]:
    figures = []
    for cone in "LMS":
        up, down = f"{cone}_increment_contrast", f"{cone}_decrement_contrast"
        end = thresholds[[up, down]].fillna(0).to_numpy().max()
        x, y = alt.X(f"{down}:Q", title="Decrement"), alt.Y(f"{up}:Q", title="Increment")
        layers = _scatter(thresholds, x, y) + diagonal(down, up, float(end))
        caption = f"{cone}-cone contrasts. On the line they are equal."
        figures.append(Figure(f"contrast-{cone.lower()}", layers, caption, "square", 270))
    return figures


# --- Charts that check the records of colour matches (after Carreño's Figures 3, 4 and 6).


def _marked(rows: pd.DataFrame, x: Any, y: Any) -> Any:
    record = rows["suspect"].map({False: "agrees", True: "flagged"})
    legend = {"domain": ["agrees", "flagged"]}
    points = chart(rows.drop(columns="suspect").assign(record=record))
    return points.mark_point(size=24, strokeWidth=1.2).encode(
        x,
        y,
        alt.Color("record:N", scale=legend | {"range": [BLUE, VERMILION]}),
        alt.Shape("record:N", scale=legend | {"range": ["circle", "triangle-up"]}),
        tooltip=TIPS,
    )


def recorded_chromaticities(matches: pd.DataFrame) -> list[Figure]:
    """Figure 3 draws one against the other. The difference shows a typing error better."""
    figures = []
    for name in ("x", "y"):
        if name not in matches or matches[name].isna().all():
            continue
        rows = matches[[*NAMED, "suspect"]].assign(
            computed=matches[f"{name}_mean"], gap=matches[name] - matches[f"{name}_mean"]
        )
        x = free_axis(alt.X, "computed", f"{name} from the filters and angle")
        y = alt.Y("gap:Q", title=f"Recorded {name} less computed {name}")
        caption = f"The recorded {name} against what the filters and angle give."
        figures.append(
            Figure(f"recorded-{name}", _marked(rows.dropna(), x, y) + rule("y", 0), caption)
        )
    return figures


def luminances(matches: pd.DataFrame) -> Figure:
    """Figure 4."""
    mean, sd = matches["Y_mean"].mean(), matches["Y_mean"].std(ddof=0)
    band = chart([{"low": mean - sd, "high": mean + sd}]).mark_rect(color=GREY, opacity=0.25)
    band = band.encode(free_axis(alt.Y, "low", "Y"), y2="high:Q")
    x, y = alt.X("match:Q", title="Match"), free_axis(alt.Y, "Y_mean", "Y")
    points = _marked(matches[[*NAMED, "suspect", "Y_mean"]], x, y)
    caption = (
        f"Each match’s luminance, with the mean and one sd, which is {sd / mean:.1%} of it. "
        "Thresholds in x and y are comparable only where it is nearly constant."
    )
    return Figure("luminance", band + points + rule("y", float(mean)), caption)


def distances_along_filters(
    matches: pd.DataFrame, thresholds: pd.DataFrame, alpha: float
) -> Figure:
    """Figure 6, for the pair of filters that the parameter ``filters`` chooses."""
    curves = {"ds₊": thresholds["ds_plus"].array, "ds₋": thresholds["ds_minus"].array}
    curves["one sigma"] = matches["ds_sigma"].array
    if "ds" in matches and matches["ds"].notna().any():
        curves["recorded ds"] = matches["ds"].array
    filters = matches["filter_0"] + "/" + matches["filter_90"]
    rows = matches[["match", "theta"]].assign(filters=filters, **curves)
    commonest = filters.value_counts().index.tolist()
    choice = alt.param(
        "filters", commonest[0], alt.binding_select(options=commonest, name="Filters ")
    )
    points = (
        chart(rows)
        .transform_filter("datum.filters === filters")
        .transform_fold(list(curves), ["distance", "ds"])
        .mark_point(size=40, strokeWidth=1.3)
        .encode(
            alt.X("theta:Q", title="θ, °", scale={"domain": [0, 90]}),
            alt.Y("ds:Q", title="Distance in x, y"),
            tooltip=["match:Q", "distance:N", "ds:Q"],
            **series("distance", list(curves), mark="point"),
        )
    )
    caption = (
        f"Distances along one pair of filters, at first {commonest[0]}: ds₊ and ds₋ at "
        f"α = {alpha:g}, beside the one-sigma distance."
    )
    return Figure("distances", points.add_params(choice), caption)


# --- The HTML report of a mismatch analysis.

_MOST_DRAWN, _MOST_LISTED, _MOST_SUBSETS = 2000, 500, 6
_METHODS = {
    "1": "hold equal probability on each side of the mean",
    "2": "leave equal probability in each tail",
    "linear": "are linearised about the mean angle",
}
_TERMS = {
    "α": "The share of the observer’s settings that an interval leaves out.",
    "ds₊": "The distance in x, y from a match to the end of its interval with the greater y. "
    "ds₋ is the distance to the other end.",
    "flagged": "A match whose recorded x, y, ds or centre disagrees with its filters and angle.",
    "dominant": "Filters on a line from white towards the spectrum. Complementary ones lie on a "
    "line from white towards the purples.",
    "increment": "How far a cone’s excitation rises from the match to the end of its interval. "
    "The decrement is how far it falls.",
}


def report_page(result: Mismatch) -> Page:
    summary, alpha = result.summary, min(result.summary["settings"]["alpha"])
    step = math.ceil(len(result.matches) / _MOST_DRAWN)
    matches = result.matches[::step]
    thresholds = result.thresholds[result.thresholds["alpha"] == alpha][::step]

    blocks: list[Block] = [diagrams(result, matches)]
    if step > 1:
        blocks.append(f"The charts draw one match in {step}; the tables hold them all.")
    sections = [Section(text.SUSPECTS, [_suspects(result)], False)] if summary["suspects"] else []
    if summary["ellipses"]:
        sections.append(Section(text.ELLIPSES, [text.ellipses(summary)], folded=False))
    sections.append(Section("The chromaticity diagram", blocks))
    checks = [
        *recorded_chromaticities(matches),
        luminances(matches),
        distances_along_filters(matches, thresholds, alpha),
    ]
    sections += [
        Section(text.RECORDS, [checks]),
        Section(text.ASYMMETRY, _asymmetry(result, matches, thresholds, alpha)),
        Section(f"Cone thresholds at α = {alpha:g}", _cones(result, thresholds)),
    ]
    return Page(
        f"Matching uncertainty of {data_title(summary)}",
        text.opening(result),
        sections,
        _methods(result),
        terms=_TERMS,
        main_figure="ellipses",
    )


def _asymmetry(
    result: Mismatch, matches: pd.DataFrame, thresholds: pd.DataFrame, alpha: float
) -> list[Block]:
    most_skewed = int(matches["match"].iloc[thresholds["ds_ratio"].fillna(1).sub(1).abs().argmax()])
    figures = [
        density(result, matches, most_skewed),
        *region(result, most_skewed, alpha),
        *asymmetry(matches, thresholds, alpha),
        luminance_share(thresholds),
    ]
    return [figures]


def _cones(result: Mismatch, thresholds: pd.DataFrame) -> list[Block]:
    blocks: list[Block] = [text.laws(result.summary)] if len(result.laws) else []
    for number, name in enumerate(list(result.summary["subsets"])[:_MOST_SUBSETS], 1):
        rows = thresholds[thresholds["subset"] == name]
        whose = "" if name == "all" else f" of {name}"
        blocks.append(cone_regressions(result, rows, f"law-{number}", whose))
    return [*blocks, [long_against_short(result, thresholds)], contrasts(thresholds)]


def _methods(result: Mismatch) -> Methods:
    summary, matrix = result.summary, "a matrix given by the authors"
    if cones := named_cones(summary["settings"]["cones"]):
        matrix = f"the fundamentals of {cones.authors}"
    analysis = (
        "The distribution of each match, made as by MacAdam (1942), was derived after Carreño, "
        "taking its angle to be normal between 0° and 90°. Intervals "
        f"{_METHODS[summary['settings']['method']]}. Cone excitations were computed with {matrix}. "
        "Regression models of the cone thresholds were fitted by least squares, with jackknife "
        "intervals over pairs of filters, and any ellipses by least squares with a bootstrap."
    )
    removed = ""
    if summary["suspects"] and summary["settings"]["drop_suspects"]:
        removed = (
            f"The fits left out the {summary['suspects']:,} matches whose recorded values "
            "disagreed with their filters and angle."
        )
    return Methods(analysis, removed)


def _suspects(result: Mismatch) -> Table:
    suspects = result.matches[result.matches["suspect"]]
    rows = [
        [
            str(each["match"]),
            cell(each.get("source_row")),
            cell(each.get("subset")),
            f"{each['filter_0']}/{each['filter_90']}",
            f"{each['theta']:g}",
            each["reason"],
        ]
        for each in suspects[:_MOST_LISTED].to_dict("records")
    ]
    note = ""
    if len(suspects) > _MOST_LISTED:
        note = f"The first {_MOST_LISTED}; findings.csv has all."
    return Table(
        ["Match", "File’s row", "Subset", "Filters", "θ, °", "Finding"], rows, note, left=6
    )
