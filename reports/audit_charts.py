"""The charts of an audit: those of Morillas et al. (2016), and ΔV against ΔE."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from ..audit import AuditResult, curves
from .style import BLUE, GREY, INK, ORANGE, VERMILION, finished

POINTS_OF_A_STATUS = 4_000
STATUS_TITLES = {
    "consistent": "Consistent",
    "unscored": "Unscored",
    "low_consistency": "Dropped in Step 2",
    "contradicted": "Removed in Step 1",
}


def audit_charts(result: AuditResult) -> dict[str, dict[str, Any]]:
    settings = result.summary["settings"]
    charts = {
        "scatter": finished(_scatter(result), height=440),
        "couples": finished(_couples(result)),
        "neighbours": finished(_neighbours(result)),
    }
    if result.summary["step2"]["scored"]:
        curve = curves.consistency_curve(result.pairs)
        threshold = _marker(settings["step2"]["threshold"])
        charts["consistency"] = finished(_consistency(curve) + threshold)
        charts["stress"] = finished(_stress(curve) + threshold)
    return charts


def _marker(x: float) -> Any:
    rule = alt.Chart(pd.DataFrame({"at": [x]})).mark_rule(color=INK, strokeDash=[4, 4])
    return rule.encode(x="at:Q")


def _unit_axis(field: str, title: str) -> alt.X:
    return alt.X(
        f"{field}:Q", title=title, scale=alt.Scale(domain=[0, 1]), axis=alt.Axis(tickCount=5)
    )


def _couples(result: AuditResult) -> Any:
    rules = {"rule_1_1": "Rule 1.1: ΔV differs", "rule_1_2": "Rule 1.2: ΔE differs"}
    counts = curves.couples_by_threshold(result.summary).rename(columns=rules)
    long = counts.melt("threshold", var_name="rule", value_name="couples")
    decades = len(str(long["couples"].max()))
    ticks = [0, *(10**power for power in range(decades + 1))]
    lines = (
        alt.Chart(long)
        .mark_line(point=True)
        .encode(
            x=_unit_axis("threshold", "Threshold of inconsistency"),
            y=alt.Y(
                "couples:Q",
                title="Couples above the threshold",
                scale=alt.Scale(type="symlog", domain=[0, ticks[-1]]),
                axis=alt.Axis(values=ticks, format=",d"),
            ),
            color=alt.Color("rule:N", scale=alt.Scale(range=[BLUE, ORANGE])),
            tooltip=["rule:N", "threshold:Q", "couples:Q"],
        )
    )
    return lines + _marker(result.summary["settings"]["step1"]["threshold"])


def _bars(table: pd.DataFrame, x: alt.X, tooltip: list[str]) -> Any:
    y = alt.Y("pairs:Q", title="Pairs", axis=alt.Axis(format=",d", tickMinStep=1))
    bars = alt.Chart(table).mark_rect(color=BLUE, stroke="white", strokeWidth=0.5)
    return bars.encode(x=x, x2="high:Q", y=y, y2=alt.datum(0), tooltip=tooltip)


def _neighbours(result: AuditResult) -> Any:
    x = alt.X("low:Q", title="Fuzzy number of neighbours, ΣS")
    bars = _bars(curves.neighbour_histogram(result.pairs), x, ["low:Q", "high:Q", "pairs:Q"])
    return bars + _marker(result.summary["settings"]["step2"]["min_weight"])


def _consistency(curve: pd.DataFrame) -> Any:
    x = _unit_axis("threshold", "Consistency, C")
    return _bars(curve, x, ["threshold:Q", "high:Q", "pairs:Q"])


def _stress(curve: pd.DataFrame) -> Any:
    return (
        alt.Chart(curve.dropna())
        .mark_line(color=BLUE, point=alt.OverlayMarkDef(color=BLUE))
        .encode(
            x=_unit_axis("threshold", "Threshold of consistency"),
            y=alt.Y("stress:Q", title="STRESS of the rest", scale=alt.Scale(zero=False)),
            tooltip=["threshold:Q", "kept:Q", alt.Tooltip("stress:Q", format=".2f")],
        )
    )


def drawn_rows(pairs: pd.DataFrame) -> pd.DataFrame:
    """The pairs to draw, dropped ones on top. A large group is thinned evenly along its ΔE."""
    groups = []
    for status in STATUS_TITLES:
        group = pairs.loc[pairs["status"] == status, ["pair_id", "de", "dv_scaled", "status"]]
        if len(group) > POINTS_OF_A_STATUS:
            picks = np.linspace(0, len(group) - 1, POINTS_OF_A_STATUS).astype(np.int64)
            group = group.sort_values("de").iloc[picks]
        groups.append(group)
    return pd.concat(groups, ignore_index=True)


def _scatter(result: AuditResult) -> Any:
    rows = drawn_rows(result.pairs)
    points = pd.DataFrame(
        {
            "pair": rows["pair_id"].astype("str").str.slice(0, 60),
            "ΔE": rows["de"].round(3),
            "ΔV": rows["dv_scaled"].round(3),
            "status": rows["status"].map(STATUS_TITLES),
        }
    )
    titles = list(STATUS_TITLES.values())

    def by_status(*values: Any) -> alt.Scale:
        return alt.Scale(domain=titles, range=list(values))

    scaled = result.summary["settings"]["scale"] != "none"
    marks = (
        alt.Chart(points)
        .mark_point(filled=True)
        .encode(
            x=alt.X("ΔE:Q", title=f"ΔE ({result.summary['formula_title']})"),
            y=alt.Y("ΔV:Q", title="Scaled ΔV" if scaled else "ΔV"),
            color=alt.Color(
                "status:N",
                scale=by_status(BLUE, GREY, ORANGE, VERMILION),
                legend=alt.Legend(columns={"expr": "width < 480 ? 2 : 4"}),
            ),
            shape=alt.Shape("status:N", scale=by_status("circle", "square", "triangle", "cross")),
            size=alt.Size("status:N", scale=by_status(14, 18, 55, 55), legend=None),
            opacity=alt.Opacity("status:N", scale=by_status(0.35, 0.7, 1, 1), legend=None),
            tooltip=["pair:N", "ΔE:Q", "ΔV:Q", "status:N"],
        )
    )
    end = float(min(points["ΔE"].max(), points["ΔV"].max()))
    diagonal = alt.Chart(pd.DataFrame({"ΔE": [0, end], "ΔV": [0, end]}))
    return diagonal.mark_line(color=INK, strokeWidth=1).encode(x="ΔE:Q", y="ΔV:Q") + marks
