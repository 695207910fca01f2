"""What all charts share: their look, and how ellipses are drawn."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Any, Literal

import altair as alt
import numpy as np
import pandas as pd

from ..core.tables import records
from ..core.types import Floats, Json
from .document import Figure

# --- The look that all charts share. The colours are Okabe and Ito's, safe for colour-blind eyes.

BLUE, ORANGE, VERMILION, GREEN = "#0072b2", "#e69f00", "#d55e00", "#009e73"
SKY, PURPLE, GREY, INK = "#56b4e9", "#cc79a7", "#9aa0a6", "#202124"
PALETTE = [BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, INK, GREY]
# In this order neighbours differ in lightness as well as hue, so they stay apart in grey print.
_SERIES_COLOURS = [BLUE, ORANGE, INK, SKY, VERMILION, GREY, GREEN, PURPLE]
_DASHES = [[1, 0], [6, 3], [1.5, 2], [8, 2, 1.5, 2], [3, 3], [12, 3], [6, 2, 1.5, 2, 1.5, 2]]
_SHAPES = ["circle", "square", "triangle-up", "diamond", "cross", "triangle-down", "triangle-left"]
# Darkened where need be, to be seen on white.
_NAMED_COLOURS = {
    "red": "#c1121f",
    "orange": ORANGE,
    "yellow": "#bfa900",
    "green": GREEN,
    "cyan": SKY,
    "blue": BLUE,
    "purple": "#7b3294",
    "magenta": PURPLE,
    "brown": "#8c510a",
    "grey": "#70757a",
    "gray": "#70757a",
    "black": INK,
}
_CELL_WIDTH = 200
CONFIG = {
    "font": "Helvetica, Arial, Liberation Sans, sans-serif",
    "view": {"stroke": None},
    "range": {"category": PALETTE},
    "mark": {"color": BLUE},
    "axis": {
        "gridColor": "#eceef0",
        "labelFontSize": 11,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "tickCount": 6,
    },
    "axisX": {"labelOverlap": True, "labelSeparation": 2},
    "header": {"labelFontSize": 13, "labelPadding": 4},
    "legend": {
        "orient": "bottom",
        "title": None,
        "labelFontSize": 11,
        "symbolOpacity": 1,
        "symbolSize": 70,
        "columns": 3,
    },
}


def chart(rows: pd.DataFrame | Sequence[Json]) -> Any:
    """Start a chart. Its numbers keep six digits, which is more than can be seen."""
    listed = records(rows) if isinstance(rows, pd.DataFrame) else rows
    values = [
        {key: float(f"{v:.6g}") if isinstance(v, float) else v for key, v in row.items()}
        for row in listed
    ]
    return alt.Chart({"values": values})


def colours_of(names: Sequence[str]) -> list[str]:
    """A colour for each name. One that names a colour is drawn in it.

    >>> colours_of(["Witt", "CIE blue"]) == [ORANGE, BLUE]
    True
    """
    own = {}
    for name in names:
        words = [word for word in re.findall("[a-z]+", name.lower()) if word in _NAMED_COLOURS]
        if words:
            own[name] = _NAMED_COLOURS[words[-1]]
    spare = cycle([each for each in _SERIES_COLOURS if each not in own.values()] or [INK])
    return [own.get(name) or next(spare) for name in names]


def series(field: str, names: Sequence[str], mark: Literal["line", "point"] = "line") -> Json:
    """Encodings that tell series apart by colour and by dash or shape, under one legend."""
    names = list(names)

    def scale(values: Sequence[object]) -> Any:
        return {"domain": names, "range": list(islice(cycle(values), len(names)))}

    legend: Any = {"columns": 2}
    if mark == "line":
        legend |= {"symbolType": "stroke", "symbolSize": 500}
    colour = alt.Color(f"{field}:N", scale=scale(colours_of(names)), legend=legend)
    if mark == "line":
        dash = alt.StrokeDash(f"{field}:N", scale=scale(_DASHES), legend=legend)
        return {"color": colour, "strokeDash": dash}
    return {"color": colour, "shape": alt.Shape(f"{field}:N", scale=scale(_SHAPES), legend=legend)}


def rule(channel: str, at: float) -> Any:
    dashed = chart([{"at": at}]).mark_rule(color=INK, strokeDash=[4, 4])
    return dashed.encode(**{channel: "at:Q"})


def diagonal(x: str, y: str, end: float, start: float = 0) -> Any:
    line = chart([{x: start, y: start}, {x: end, y: end}]).mark_line(color=INK, strokeWidth=1)
    return line.encode(x=f"{x}:Q", y=f"{y}:Q")


def equal_scales(x: Floats, y: Floats) -> tuple[Any, Any]:
    """Scales of one span around the values, so that a square chart does not distort them."""
    half = 0.53 * max(np.ptp(x), np.ptp(y)) or 1.0
    x_scale, y_scale = (
        alt.Scale(domain=[float(middle - half), float(middle + half)], nice=False, zero=False)
        for middle in ((x.min() + x.max()) / 2, (y.min() + y.max()) / 2)
    )
    return x_scale, y_scale


def _cell_size(figure: Figure) -> Json:
    width = figure.height if figure.shape == "panels" else _CELL_WIDTH
    return {"width": width, "height": figure.height}


def sized(figure: Figure, width: int | str) -> Any:
    """The chart at its size. ``width`` counts only where its shape leaves that open."""
    if figure.is_faceted:
        grid = figure.chart.copy(deep=False)
        grid.spec = grid.spec.properties(**_cell_size(figure))
        return grid
    is_square = figure.shape == "square"
    return figure.chart.properties(
        width=figure.height if is_square else width, height=figure.height
    )


def specification(figure: Figure) -> Json:
    """Give the Vega-Lite of a figure."""
    # The charts' code is fixed, and the tests validate it; doing so here would cost a second.
    spec: Json = figure.chart.to_dict(validate=False)
    if figure.is_faceted:
        spec["spec"] |= _cell_size(figure)
        return spec | {"config": CONFIG}
    width = figure.height if figure.shape == "square" else "container"
    return spec | {"width": width, "height": figure.height, "config": CONFIG}


# --- Ellipses on a chart. Every report draws its outlines here.

# Every 5°, the sides of the polygon are within 0.1% of the ellipse.
_POINTS = 73


@dataclass(frozen=True)
class Outline:
    """The ellipse stepᵀ·matrix·step = 1 about a centre."""

    label: str
    centre: tuple[float, float]
    matrix: Floats
    series: str = ""
    """Outlines of one series share a colour and a line, and an entry in the legend."""

    @classmethod
    def of_axes(
        cls,
        label: str,
        centre: tuple[float, float],
        a: float,
        b: float,
        theta: float,
        series: str = "",
    ) -> "Outline":
        """From the semi-axes, and the major one's angle in degrees. A circle's may be NaN."""
        angle = np.radians(np.nan_to_num(theta))
        rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        return cls(label, centre, rotation / np.array([a, b]) ** 2 @ rotation.T, series)

    @property
    def steps(self) -> Floats:
        """From the centre to each point of the outline, once around."""
        values, directions = np.linalg.eigh(self.matrix)
        turn = np.linspace(0, 2 * np.pi, _POINTS)
        circle = np.column_stack([np.cos(turn), np.sin(turn)])
        return np.asarray(circle / np.sqrt(np.maximum(values, 1e-12 * values[-1])) @ directions.T)


def path(points: Floats) -> pd.DataFrame:
    """Rows with the fields x and y, and their order k."""
    return pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "k": np.arange(len(points))})


def outlines(
    ellipses: Sequence[Outline], x: Any, y: Any, enlargement: float = 1, labelled: bool = False
) -> Any:
    """A layer of outlines. ``x`` and ``y`` are channels for the fields of those names."""
    paths = [
        path(each.centre + enlargement * each.steps).assign(
            outline=number, centre=each.label, series=each.series
        )
        for number, each in enumerate(ellipses)
    ]
    names = list(dict.fromkeys(each.series for each in ellipses))
    by_series = series("series", names) if len(names) > 1 else {}
    lines = chart(pd.concat(paths)).mark_line(strokeWidth=1.3, clip=True)
    lines = lines.encode(x, y, order="k:Q", detail="outline:N", tooltip=["centre:N"], **by_series)
    if not labelled:
        return lines
    # Each label stands once, above the highest of the outlines that have it.
    tops = pd.concat(paths).groupby("centre", as_index=False).agg(x=("x", "mean"), y=("y", "max"))
    labels = chart(tops).mark_text(baseline="bottom", dy=-3, color=INK, fontSize=10, clip=True)
    return alt.layer(lines, labels.encode(x, y, text="centre:N"))
