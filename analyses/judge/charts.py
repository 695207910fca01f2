"""The charts of judged lots: all in their order, and each product's around its standard."""

from typing import Any, TypeAlias

import altair as alt
import numpy as np
import pandas as pd

from ...core.schema import floats
from ...core.tables import records
from ...core.types import Json
from ...fitting import Judgement
from ...fitting.thresholds.lots import STEPS, worst_first
from ...fitting.thresholds.summaries import JudgeSummary
from ...reports.document import Figure
from ...reports.style import BLUE, GREY, INK, PALETTE, VERMILION, chart, colours_of

Datasets: TypeAlias = dict[str, list[Json]]

_MOST_POINTS, _POINTS_OF_A_PRODUCT = 2000, 200
_LETTER, _LINE, _WIDE = 10, 24, 480
"""The pixels that a label needs, with room for axes that are wider than the points."""
_NAMED_ON_THE_AXIS = 30
_COLUMNS, _CELL = 4, 200
_DECISIONS = ["pass", "fail"]
_WHOLE_NUMBERS = alt.Axis(
    tickCount=4, labelExpr="datum.value % 1 || !datum.value ? '' : datum.label", format=",~f"
)


def drawn_lots(result: Judgement) -> pd.DataFrame:
    """Every lot that has a ΔE, with its place in the table and among its product's lots."""
    judged = result.judged[["de", "limit", "decision", "direction"]].reset_index(drop=True)
    lots = pd.concat([result.lots, judged], axis=1)
    lots["place"] = np.arange(1, len(lots) + 1)
    lots["turn"] = lots.groupby("product", sort=False).cumcount() + 1
    return lots[lots["de"].notna()]


def _some(lots: pd.DataFrame, most: int) -> pd.DataFrame:
    """Evenly through their order, and the worst failures. ``rank`` is 0 for the worst of all."""
    worst = worst_first(lots, lots["decision"].eq("fail"))[: most // 10]
    even = np.linspace(0, len(lots) - 1, min(most, len(lots))).round().astype(int)
    ranks = np.full(len(lots), np.nan)
    ranks[worst] = np.arange(len(worst))
    return lots.assign(rank=ranks, part="lot").take(np.union1d(even, worst))


def _labels(points: pd.DataFrame, names: str, x: str, y: str, width: int) -> "pd.Series[str]":
    """The names of the worst failures, as far as they stay apart on a chart of this width."""
    places = floats(points, (x, y))
    pixels = places / np.maximum(np.ptp(np.vstack([places, [0, 0]]), axis=0), 1e-9) * (width, _CELL)
    sizes = points[names].str.len().to_numpy() * _LETTER
    chosen: list[int] = []
    for row in np.argsort(floats(points, "rank"))[
        : min(points["rank"].count(), width // 30)
    ].tolist():
        gaps = np.abs(pixels[chosen] - pixels[row])
        if ((gaps[:, 0] > (sizes[chosen] + sizes[row]) / 2) | (gaps[:, 1] > _LINE)).all():
            chosen.append(row)
    return points[names].where(np.isin(np.arange(len(points)), chosen[: width // 50]))


def _shared(name: str, rows: pd.DataFrame, datasets: Datasets) -> Any:
    """Start a chart on rows that the page holds once. Altair would copy them for every layer."""
    datasets[name] = records(rows.round(4))
    return alt.Chart({"name": name})


def _points(base: Any, x: Any, y: Any, label: str = "label") -> Any:
    lots = base.transform_filter("datum.part == 'lot'").encode(x, y)
    marks = lots.mark_point(filled=True, size=40, opacity=0.85).encode(
        color=alt.Color("decision:N", scale={"domain": _DECISIONS, "range": [BLUE, VERMILION]}),
        shape=alt.Shape(
            "decision:N", scale={"domain": _DECISIONS, "range": ["circle", "triangle-up"]}
        ),
        tooltip=[
            "lot:N",
            "product:N",
            *(alt.Tooltip(f"{k}:Q", format=".2f") for k in ("de", "limit", *STEPS)),
        ],
    )
    labels = lots.transform_filter(f"isValid(datum.{label})").mark_text(
        dy=-9, fontSize=10, color=INK
    )
    return marks + labels.encode(text=f"{label}:N")


def _de_title(summary: JudgeSummary) -> str:
    judged_by = summary["judged_by"]
    return (
        "ΔE, where the ellipsoid is 1"
        if judged_by["kind"] == "ellipsoids"
        else f"ΔE, {judged_by['title']}"
    )


def in_order(lots: pd.DataFrame, summary: JudgeSummary, datasets: Datasets) -> Figure:
    points = _some(lots, _MOST_POINTS)
    points["name"] = points["lot"] + " · " + points["product"]
    caption = "Each lot’s ΔE, in the order of the table."
    if len(points) < len(lots):
        caption = f"The ΔE of {len(points):,} lots: the worst, and others taken evenly in order."
    if len(lots) <= _NAMED_ON_THE_AXIS and points["name"].is_unique:
        points["label"] = None
        x = alt.X(
            "name:N",
            title=None,
            sort=list(points["name"]),
            axis={"labelAngle": -45, "labelOverlap": False},
        )
    else:
        points["label"] = _labels(points, "name", "place", "de", _WIDE)
        places = alt.Scale(domain=[0.5, summary["pairs"] + 0.5], nice=False)
        x = alt.X("place:Q", title="Lot, in order", scale=places, axis=_WHOLE_NUMBERS)
    base, y = _shared("lots", points, datasets), alt.Y("de:Q", title=_de_title(summary))
    if points["limit"].nunique(dropna=False) > 1:
        limits = base.mark_tick(color=INK, orient="horizontal", size=max(400 // len(points), 4))
        caption += " A black mark is the lot’s own limit."
        layers = limits.encode(x, y="limit:Q") + _points(base, x, y)
        return Figure("batches-against-the-limit", layers, caption, "wide", height=340)
    limit = chart(points[["limit"]][:1]).mark_rule(color=INK, strokeDash=[4, 4]).encode(y="limit:Q")
    layers, common = limit + _points(base, x, y), summary["judged_by"]["threshold"]
    caption += " The dashed line is the limit."
    is_common = common and common["estimate"] == points["limit"].iloc[0]
    if common and is_common and common["high"] and common["low"] < common["high"]:
        band = chart([{"de": common["low"], "high": common["high"]}])
        layers = band.mark_rect(color=GREY, opacity=0.3).encode(y="de:Q", y2="high:Q") + layers
        caption += " The grey band is its 95% interval."
    return Figure("batches-against-the-limit", layers, caption, "wide", height=340)


def by_product(
    lots: pd.DataFrame, outlines: pd.DataFrame, summary: JudgeSummary, datasets: Datasets
) -> list[Figure]:
    """Small multiples of Δa*Δb*, of ΔL* and of ΔE."""
    by_name = lots[lots["product"].isin(outlines["product"].unique())].groupby(
        "product", sort=False
    )
    points = pd.concat(_labelled(_some(own, _POINTS_OF_A_PRODUCT)) for _, own in by_name)
    names = list(points["product"].unique())
    outlines = outlines[outlines["product"].isin(names)].dropna().assign(part="tolerance")
    ends, around = outlines[outlines["dL"] != 0], outlines[outlines["dL"] == 0]
    around = around.assign(k=np.arange(len(around)))
    limits = points[["product", "limit"]].dropna().drop_duplicates().assign(part="limit")
    parts = [points, around, ends.assign(part="ends"), limits, _axes(pd.concat([points, around]))]
    base = _shared("lots-by-product", pd.concat(parts), datasets)
    shown = ""
    if len(names) < lots["product"].nunique():
        shown = f" These are the {len(names)} products with the most failures."
    if len(points) < by_name.size().sum():
        shown += " Of many lots, the worst are drawn, with others taken evenly in order."

    def grid(name: str, layers: Any, caption: str) -> Figure:
        cells = layers.facet(alt.Facet("product:N", title=None, sort=names), columns=_COLUMNS)
        cells = cells.resolve_scale(x="independent", y="independent")
        return Figure(name, cells, caption + shown, "grid", _CELL, name == "lots-in-a-b")

    def along(name: str, title: str, part: str, field: str) -> Any:
        x = alt.X(
            "turn:Q",
            title="Lot, in order",
            axis=_WHOLE_NUMBERS,
            scale={"zero": False, "nice": False, "padding": 14},
        )
        y = alt.Y(f"{name}:Q", title=title)
        rules = base.transform_filter(f"datum.part == '{part}'")
        line = base.transform_filter("datum.part == 'lot'").mark_line(color=GREY, strokeWidth=0.6)
        dashed = rules.mark_rule(color=INK, strokeDash=[4, 4]).encode(y=f"{field}:Q")
        # Room for the labels, and around the dashed lines.
        room = base.transform_calculate(room=f"1.15 * (datum.{name} || datum.{field} || 0)")
        dashed += room.mark_point(opacity=0).encode(y="room:Q")
        return dashed + line.encode(x, y) + _points(base, x, y, f"label_{name}")

    chromatic = (
        "Each product’s lots around its standard. The outline is the tolerance at ΔL* = 0, so a "
        "lot inside it can still fail by its lightness."
    )
    lightness = "ΔL* of each product’s lots. The dashed lines are the tolerance at Δa* = Δb* = 0."
    total = "ΔE of each product’s lots. The dashed line is the limit."
    return [
        grid("lots-in-a-b", _in_a_b(base), chromatic),
        grid("lots-in-lightness", along("dL", "ΔL* (darker to lighter)", "ends", "dL"), lightness),
        grid("lots-in-order", along("de", _de_title(summary), "limit", "limit"), total),
    ]


def _labelled(points: pd.DataFrame) -> pd.DataFrame:
    axes = {"label": ("da", "db"), "label_dL": ("turn", "dL"), "label_de": ("turn", "de")}
    return points.assign(**{name: _labels(points, "lot", *axes[name], _CELL) for name in axes})


def _axes(both: pd.DataFrame) -> pd.DataFrame:
    """Two lines through the standard set both axes to one scale, and so keep the shape true."""
    reach = 1.2 * both[["da", "db"]].abs().max(axis=1).groupby(both["product"].to_numpy()).max()
    axes = [
        {
            "product": name,
            "da": sign * size * k,
            "db": sign * size * (1 - k),
            "k": k,
            "part": "axis",
        }
        for name, size in reach.replace(0, 1).items()
        for k in (0, 1)
        for sign in (-1, 1)
    ]
    return pd.DataFrame(axes)


def _in_a_b(base: Any) -> Any:
    x = alt.X("da:Q", title="Δa* (greener to redder)", scale={"nice": False}, axis={"tickCount": 5})
    y = alt.Y("db:Q", title="Δb* (bluer to yellower)", scale={"nice": False}, axis={"tickCount": 5})
    cross = base.transform_filter("datum.part == 'axis'").mark_line(color=GREY, strokeWidth=0.8)
    outline = base.transform_filter("datum.part == 'tolerance'").mark_line(
        color=INK, strokeWidth=1.3
    )
    return (
        cross.encode(x, y, detail="k:N") + outline.encode(x, y, order="k:Q") + _points(base, x, y)
    )


def directions(lots: pd.DataFrame) -> Figure:
    failed = lots[lots["decision"].eq("fail") & (lots["de"] > lots["limit"])]
    commonest = failed["product"].value_counts().index[: len(PALETTE) - 1]
    products = failed["product"].where(failed["product"].isin(commonest), "other products")
    rows = [
        {"direction": way, "product": product, "failed": len(own), "such as": ", ".join(own[:5])}
        for (way, product), own in failed["lot"].groupby([failed["direction"], products])
    ]
    order, names = list(failed["direction"].value_counts().index), list(products.unique())
    bars = chart(rows).mark_bar()
    bars = bars.encode(
        x=alt.X("failed:Q", title="Failed lots", axis=_WHOLE_NUMBERS),
        y=alt.Y("direction:N", title=None, sort=order),
        color=alt.Color("product:N", scale={"domain": names, "range": colours_of(names)}),
        tooltip=["product:N", "failed:Q", "such as:N"],
    )
    caption = "The way in which each failed lot differs most from its standard."
    return Figure("directions-of-failure", bars, caption, height=110 + 24 * len(order))
