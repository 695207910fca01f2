"""The HTML report of fitted ellipsoids, with its charts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from ...core.types import Floats
from ...fitting import Ellipsoid, Fits
from ...fitting.ellipsoids import curves
from ...fitting.ellipsoids.geometry import COEFFICIENTS
from ...fitting.ellipsoids.sections import section
from ...fitting.ellipsoids.summary import CentreSummary, FitSummary
from ...reports.contrasts import TITLE, contrast_figure, contrast_table
from ...reports.document import Block, Figure, Page, Section, slug
from ...reports.style import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    Outline,
    chart,
    equal_scales,
    outlines,
    path,
    rule,
    series,
)
from ...reports.wording import data_title, table_of
from . import text
from .text import COMPARISONS, GOODNESS, RESULTS, methods, opening

# --- Charts of fitted ellipsoids: their outlines, psychometric curves and chains.

_AXES = {"lab": ("a*", "b*", "L*"), "xyy": ("x", "y", "Y")}
_PLANES = {
    "lab": {(0, 1): "ab", (0, 2): "a-lightness", (1, 2): "b-lightness"},
    "xyy": {(0, 1): "xy", (0, 2): "x-luminance", (1, 2): "y-luminance"},
}
_MOST_POINTS = 1000
# An open ellipsoid must not shrink the data to a dot, so the axes end this far beyond them.
_FARTHEST = 3
# Enlarged, the usual major semi-axis is at most this share of the diagram.
_SHARE_OF_DIAGRAM = 1 / 9
_ENLARGEMENTS = (1, 2, 3, 5, 10, 20, 50, 100)
# More labels than this would cover one another.
_MOST_LABELS = 25
# So many panels of this many pixels fill the width of a journal’s page.
_PANELS_IN_A_ROW, _PANEL = 5, 115
_CURVE_END = 2.5
_VIEWS = {
    "traces": ("Draw", "The four chains, thinned. They should overlap and not drift."),
    "moving-averages": ("Draw", "Moving averages over a tenth of each chain."),
    "densities": ("", "Each chain’s posterior density. The four should agree."),
    "autocorrelation": ("Lag", "Autocorrelation within each chain. It should fall to 0 at once."),
}


def _thinned(rows: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Few enough rows to draw, and the sentence that says so."""
    every = max(math.ceil(len(rows) / _MOST_POINTS), 1)
    return rows[::every], f" One point in {every} is drawn." if every > 1 else ""


def projections(
    ellipsoid: Ellipsoid,
    points: pd.DataFrame | None = None,
    others: Mapping[str, Ellipsoid] | None = None,
) -> list[Figure]:
    """The ellipsoid in each plane, over any data and beside any ``others``."""
    if ellipsoid.form == "1d":
        return []
    planes = [(0, 1)] if ellipsoid.form == "2d" else list(_PLANES[ellipsoid.coordinates])
    return [_projection(ellipsoid, plane, points, others or {}) for plane in planes]


def _projection(
    ellipsoid: Ellipsoid,
    plane: tuple[int, int],
    points: pd.DataFrame | None,
    others: Mapping[str, Ellipsoid],
) -> Figure:
    drawn = {"this fit": ellipsoid}
    drawn |= {k: v for k, v in others.items() if plane == (0, 1) or v.form != "2d"}
    ellipses = [
        Outline(name, (0, 0), curves.in_plane(each, each.g, plane), name)
        for name, each in drawn.items()
    ]
    line = ellipses[0].steps
    inner, outer = (line * limit[:, None] for limit in curves.radius_limits(ellipsoid, plane, line))
    ends = np.nanmax(np.abs([*outer, *(step for each in ellipses for step in each.steps)]), axis=0)

    view = "section at constant lightness" if curves.is_section(ellipsoid, plane) else "projection"
    caption = f"The {view}, with its 95% band." if len(ellipsoid.draws) else f"The {view}."
    dots = []
    if points is not None:
        points, thinned = _thinned(points)
        places = points[list(plane)].to_numpy()
        farthest = np.abs(places).max(axis=0)
        ends = np.maximum(np.minimum(ends, _FARTHEST * np.abs(places).max()), farthest)
        dots = [_dots(places, points["share"])]
        if points["share"].notna().any():
            caption += (
                f" Points are the pairs, from never (dark) to always seen to differ.{thinned}"
            )
        else:
            caption += f" Points are the thresholds.{thinned}"
    if ellipsoid.coordinates == "lab" or plane == (0, 1):
        ends[:] = ends.max()

    titles = [f"Δ{_AXES[ellipsoid.coordinates][axis]}" for axis in plane]
    x_scale, y_scale = ({"domain": [-end, end], "nice": False} for end in (1.08 * ends).tolist())
    x, y = (
        alt.X("x:Q", title=titles[0], scale=x_scale),
        alt.Y("y:Q", title=titles[1], scale=y_scale),
    )
    ring = chart(path(np.vstack([outer, inner[::-1]])).dropna())
    band = ring.mark_line(fill=BLUE, fillOpacity=0.25, strokeWidth=0, clip=True)
    layers = alt.layer(
        *(each.encode(x, y) for each in dots),
        band.encode(x, y, order="k:Q"),
        outlines(ellipses, x, y),
    )
    name = f"{slug(ellipsoid.group)}-ellipse-{_PLANES[ellipsoid.coordinates][plane]}"
    return Figure(name, layers, caption, "square", 270)


def _dots(places: Floats, shares: "pd.Series[float]") -> Any:
    dots = chart(path(places).assign(share=shares.to_numpy())).mark_circle(size=18, color=INK)
    if shares.isna().all():
        return dots
    scale: Any = {"scheme": "cividis", "domain": [0, 1]}
    return dots.encode(alt.Fill("share:Q", scale=scale, legend=None))


def diagram(by_series: Mapping[str, Sequence[Ellipsoid]]) -> list[Figure]:
    """Ellipses at their centres on one a*b* or xy diagram."""
    ellipses, fitted = [], []
    for name, members in by_series.items():
        for each in members:
            if each.centre is None or each.form == "1d":
                continue
            x, y = each.centre[1:] if each.coordinates == "lab" else each.centre[:2]
            matrix = curves.in_plane(section(each), each.g, (0, 1))
            ellipses.append(Outline(each.group, (x, y), matrix, name))
            fitted.append(each)
    if len({each.label for each in ellipses}) < 2:
        return []

    places = np.array([each.centre for each in ellipses])
    radii = np.array([np.abs(each.steps).max() for each in ellipses])
    usual = float(np.median(radii))
    room = _SHARE_OF_DIAGRAM * np.ptp(places, axis=0).max() / usual
    enlargement = max([each for each in _ENLARGEMENTS if each <= room], default=1)
    margins = 1.15 * enlargement * np.minimum(radii, _FARTHEST * usual)[:, None]
    x_scale, y_scale = equal_scales(*np.vstack([places - margins, places + margins]).T)
    space = fitted[0].coordinates
    x = alt.X("x:Q", title=_AXES[space][0], scale=x_scale)
    y = alt.Y("y:Q", title=_AXES[space][1], scale=y_scale)

    labelled = len(np.unique(places.round(6), axis=0)) > 1
    labelled = labelled and len({each.label for each in ellipses}) <= _MOST_LABELS
    size = f"enlarged {enlargement} times" if enlargement > 1 else "at its true size"
    layers = outlines(ellipses, x, y, enlargement, labelled)
    name = f"ellipses-{_PLANES[space][0, 1]}"
    caption = f"Each centre’s ellipse at constant {_AXES[space][2]}, {size}."
    return [Figure(name, layers, caption, "square", 460, for_paper=True)]


def small_multiples(result: Fits) -> list[Figure]:
    """A panel for each centre: its ellipse, and any psychometric curve."""
    drawn = list(result.ellipsoids.values())[:_MOST_DRAWN]
    ellipses = [section(each) for each in drawn if each.form != "1d"]
    figures = [_ellipse_panels(ellipses, result.counterparts)] if ellipses else []
    with_curves = [each for each in drawn if each.link]
    return figures + ([_curve_panels(with_curves)] if with_curves else [])


def _panels(name: str, layers: Any, centres: Sequence[Ellipsoid], caption: str) -> Figure:
    header: Any = {"labelLimit": _PANEL, "labelFontSize": 11}
    order = [each.group for each in centres]
    grid = layers.facet(
        alt.Facet("centre:N", title=None, sort=order, header=header),
        columns=min(_PANELS_IN_A_ROW, len(centres)),
        spacing=8,
    )
    return Figure(name, grid, caption, "panels", _PANEL, for_paper=True)


def _ellipse_panels(
    ellipses: Sequence[Ellipsoid], counterparts: Mapping[str, Mapping[str, Ellipsoid]]
) -> Figure:
    """All on one scale, so that their sizes can be compared."""
    parts = []
    for each in ellipses:
        others = {k: own[each.group] for k, own in counterparts.items() if each.group in own}
        for name, one in ({"this fit": each} | others).items():
            if one.form != "1d":
                line = Outline(name, (0, 0), curves.in_plane(section(one), one.g, (0, 1))).steps
                parts.append(path(line).assign(centre=each.group, series=name))
            if one is each and len(each.draws):
                inner, outer = (line * k[:, None] for k in curves.radius_limits(each, (0, 1), line))
                ring = path(np.vstack([outer, inner[::-1]])).dropna()
                parts.append(ring.assign(centre=each.group, series=None))
    rows = pd.concat(parts)
    radii = rows[["x", "y"]].abs().max(axis=1).groupby(rows["centre"].to_numpy()).max()
    end = 1.05 * float(min(radii.max(), _FARTHEST * radii.median()))
    scale: Any = {"domain": [-end, end], "nice": False}
    axis: Any = {"tickCount": 3}
    across, up, held = _AXES[ellipses[0].coordinates]
    base = chart(rows).encode(
        alt.X("x:Q", title=f"Δ{across}", scale=scale, axis=axis),
        alt.Y("y:Q", title=f"Δ{up}", scale=scale, axis=axis),
        order="k:Q",
    )
    names = list(rows["series"].dropna().unique())
    band = base.transform_filter("!isValid(datum.series)")
    band = band.mark_line(fill=BLUE, fillOpacity=0.25, strokeWidth=0, clip=True)
    outline = base.transform_filter("isValid(datum.series)").mark_line(strokeWidth=1.3, clip=True)
    outline = outline.encode(**(series("series", names) if names[1:] else {}))
    caption = f"Each centre’s ellipse at constant {held}, with its 95% band."
    return _panels("ellipses-by-centre", band + outline, ellipses, caption)


def _curve_panels(ellipsoids: Sequence[Ellipsoid]) -> Figure:
    rows = pd.concat(curves.psychometric(k, _CURVE_END).assign(centre=k.group) for k in ellipsoids)
    axis: Any = {"tickCount": 3}
    base = chart(rows).encode(alt.X("de:Q", title="ΔE", axis=axis))
    band = base.mark_area(opacity=0.3).encode(alt.Y("low:Q", title="Share seen"), y2="high:Q")
    line = base.mark_line().encode(alt.Y("share:Q", title="Share seen", axis=axis))
    caption = "Each centre’s psychometric curve, with its 95% band. ΔE is 1 on its ellipsoid."
    return _panels("psychometric-curves", band + line, ellipsoids, caption)


def psychometric(ellipsoid: Ellipsoid, shares: pd.DataFrame | None = None) -> Figure:
    x = alt.X("de:Q", title="ΔE in the fitted ellipsoid")
    y_title = "Share seen to differ"
    y = alt.Y("share:Q", title=y_title)
    caption, layers, end = f"The {ellipsoid.link} curve with its 95% band.", [], _CURVE_END
    if shares is not None:
        shares, thinned = _thinned(shares)
        scale: Any = {"domain": [False, True], "range": [GREY, VERMILION]}
        colour = alt.Color("unexplained:N", scale=scale, legend=None)
        layers.append(chart(shares).mark_circle(size=22).encode(x, y, colour, tooltip=["label:N"]))
        end = shares["de"].max()
        if shares["unexplained"].any():
            caption += " Red counts are unexplained."
        caption += thinned
    curve = chart(curves.psychometric(ellipsoid, end))
    layers.append(
        curve.mark_area(opacity=0.3).encode(x, alt.Y("low:Q", title=y_title), y2="high:Q")
    )
    layers += [curve.mark_line().encode(x, y), rule("x", 1)]
    return Figure(f"{slug(ellipsoid.group)}-psychometric-curve", alt.layer(*layers), caption)


def chains(ellipsoid: Ellipsoid) -> list[Figure]:
    figures = []
    for view, rows in curves.chain_views(ellipsoid).items():
        axis: Any = {"tickCount": 3}
        x_title, caption = _VIEWS[view]
        lines = chart(rows).mark_line(strokeWidth=0.8)
        lines = lines.encode(
            alt.X("x:Q", title=x_title, scale={"zero": False}, axis=axis),
            alt.Y("y:Q", title=None, scale={"zero": False}, axis=axis),
            alt.Color("chain:N", legend=None),
        )
        grid = lines.facet(alt.Facet("p:N", title=None, sort=list(rows["p"].unique())), columns=4)
        grid = grid.resolve_scale(x="independent", y="independent")
        figures.append(Figure(f"{slug(ellipsoid.group)}-{view}", grid, caption, "grid", 90))
    return figures


def figures_of(ellipsoid: Ellipsoid) -> list[Figure]:
    """What one ellipsoid can show without its data."""
    figures = projections(ellipsoid)
    if ellipsoid.link:
        figures.append(psychometric(ellipsoid))
    return figures


# --- The HTML report of fitted ellipsoids.

# Each centre's charts take about a tenth of a second to make, and add 60 kB to the page.
_MOST_DRAWN, _MOST_CHAINS = 30, 5
# More series than this would repeat their colours.
_MOST_SERIES = 7
_TERMS = {
    "tilt": "The major axis’s angle from the centre’s hue angle.",
    "MC error": "How far the mean may be off because the draws are finite in number.",
    "elpd": "The log probability of each observation, predicted without it, summed.",
}

_MEANINGS = {
    "phi": "phi is the major axis’s elevation, and tilt its angle from the centre’s hue.",
    "alpha": "alpha is the slope of the psychometric curve, and S its standard deviation in ΔE.",
    "exponent": "exponent is p in ΔV = ΔE^p; below 1, ΔV grows more slowly than the distance.",
    "sigma": "sigma is the standard deviation of a ΔV of the usual size.",
    "proportional": "proportional is the share of its variance that grows with the difference.",
}


def report_page(result: Fits) -> Page:
    summary, fits = result.summary, result.summary["fits"]
    traced = _traced(result)
    if len(fits) == 1:
        views, *details = _centre(fits[0], result, for_paper=True)
        if fits[0]["form"] == "1d":
            sections = [Section(RESULTS, [views, *details], folded=False)]
        else:
            sections = [
                Section(RESULTS, [views, *text.ellipses(result), text.overview(summary)], False),
                Section("Every parameter", details),
            ]
    else:
        sections = _all_centres(result)
    sections = _groups_compared(summary) + sections
    sections += [Section(COMPARISONS, [table]) for table in text.contrasts(summary)]
    sections.append(Section(GOODNESS, [text.goodness(summary), *summary["notes"]]))
    if len(fits) > 1:
        drawn = fits[:_MOST_DRAWN]
        sections += [Section(f"Centre: {k['group']}", _centre(k, result)) for k in drawn]
    if traced:
        blocks: list[Block] = []
        if len(traced) < len(fits):
            blocks.append(f"These are the {len(traced)} centres with the highest R-hat.")
        for name in traced:
            blocks += [*[f"At {name}:"] * (len(fits) > 1), chains(result.ellipsoids[name])]
        sections.append(Section("The sampler’s chains", blocks))
    title = f"Discrimination ellipsoids of {data_title(summary)}"
    return Page(title, opening(result), sections, methods(summary), terms=_TERMS)


def _groups_compared(summary: FitSummary) -> list[Section]:
    if not (tables := text.groups_compared(summary)):
        return []
    ratios = text.group_ratios(summary, overall=True)
    sections = [Section(TITLE, [[contrast_figure(ratios)], *tables], folded=False)]
    if text.shared_centres(summary) > 1:
        at_each = contrast_table(text.group_ratios(summary, overall=False))
        sections.append(Section(f"{TITLE} at each centre", [at_each]))
    return sections


def _traced(result: Fits) -> list[str]:
    """The centres whose chains are drawn: those that agree least."""
    if result.summary["method"] != "bayes":
        return []
    worst_rhat = result.parameters.groupby("group")["rhat"].max().dropna()
    return worst_rhat.nlargest(_MOST_CHAINS).index.tolist()


def _all_centres(result: Fits) -> list[Section]:
    summary = result.summary
    ellipses, overview = text.ellipses(result), text.overview(summary)
    further: list[Block] = [overview] if ellipses else []
    further += [*text.exponents(summary), text.coefficients(summary), *text.pooling(summary)]
    panels: list[Block] = [small_multiples(result)]
    if len(result.ellipsoids) > _MOST_DRAWN:
        panels.append(f"The first {_MOST_DRAWN} centres are drawn; the tables hold them all.")
    return [
        Section(RESULTS, [diagram(_series(result)), *(ellipses or [overview])], folded=False),
        Section("The centres side by side", panels),
        Section("Ellipsoid parameters", further),
    ]


def _series(result: Fits) -> dict[str, list[Ellipsoid]]:
    """By observer, group or dataset, or for a few centres by centre; then the counterparts."""
    fits = result.summary["fits"]
    names = [each["observer"] or each["by_group"] or each["subset"] or "this fit" for each in fits]
    if len(set(names)) == 1 and not result.counterparts:
        names = [each["group"] for each in fits]
    if len(set(names)) > _MOST_SERIES:
        names = ["this fit"] * len(fits)
    by_series: dict[str, list[Ellipsoid]] = {}
    labels = {each["group"]: each["place"] for each in fits}
    for name, ellipsoid in zip(names, result.ellipsoids.values(), strict=True):
        by_series.setdefault(name, []).append(replace(ellipsoid, group=labels[ellipsoid.group]))
    for source, by_centre in result.counterparts.items():
        by_series[source] = [replace(each, group=labels[k]) for k, each in by_centre.items()]
    return by_series


def _rows_of(table: pd.DataFrame, group: str) -> pd.DataFrame:
    return table[table["group"] == group].drop(columns="group")


def _centre(entry: CentreSummary, result: Fits, for_paper: bool = False) -> list[Block]:
    name, bayesian = entry["group"], result.summary["method"] == "bayes"
    ellipsoid, rows = result.ellipsoids[name], _rows_of(result.observations, name)
    strips = None if result.tolerances is None else _rows_of(result.tolerances, name)
    others = {source: each[name] for source, each in result.counterparts.items() if name in each}
    if strips is not None and entry["link"] and entry["form"] != "1d":
        # The two methods overlaid, as in Fig. 6 of Brusola et al. (2021).
        by_t50 = pd.DataFrame([curves.by_t50(ellipsoid, strips)], columns=list(COEFFICIENTS))
        others = {"T50": replace(ellipsoid, values=by_t50), **others}
    others = {source: each for source, each in others.items() if each.form != "1d"}

    points = curves.data_points(ellipsoid, rows, strips)
    curve = []
    if entry["link"]:
        curve = [psychometric(ellipsoid, curves.observed_shares(rows, entry["strip_model"]))]
    meanings = [words for key, words in _MEANINGS.items() if key in entry["parameters"]]
    note, title = " ".join([text.axes_note(entry), *meanings]), f"Parameters at {name}"
    views = [*projections(ellipsoid, points, others), *curve]
    blocks: list[Block] = [
        [replace(each, for_paper=for_paper) for each in views],
        text.parameters(entry["parameters"], bayesian, note, title),
        *text.extras(entry),
    ]
    if other := entry.get("converted"):
        space = text.SPACES[other["coordinates"]]
        note = text.axes_note(entry | {"coordinates": other["coordinates"]})
        blocks.append(f"In {space}, by the Jacobian at the centre:")
        blocks.append(text.parameters(other["parameters"], bayesian, note, f"{title} in {space}"))
    if strips is not None and not bayesian:
        blocks.append(table_of(strips, "Each strip’s direction, and T50 between its limits."))
    return blocks
