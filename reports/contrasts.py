"""The contrasts between the groups of a column, in words and as a table. Any analysis has them."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..core.types import Json
from ..core.wording import sentence_list
from .document import Figure, Table
from .wording import figure, span

Contrasts = Sequence[Mapping[str, Any]]
"""Rows with ``group``, ``reference``, ``parameter``, ``ratio``, ``low`` and ``high``."""

TITLE = "Groups compared"
_MOST_NAMED, _WIDE_RANGE = 4, 5
_IN_A_SENTENCE = {"scale": "ΔV at equal ΔE", "K": "size K"} | {k: f"semi-axis {k}" for k in "abc"}


def _named(contrast: Mapping[str, Any]) -> str:
    name: str = contrast["parameter"]
    return name.upper() if name.endswith("stress") else name.replace("_", " ")


def _ends(contrast: Mapping[str, Any], digits: int = 2) -> str:
    """The upper end is None where the data set no bound."""
    low, high = contrast["low"], contrast["high"]
    if low is not None and high is None:
        return f"{figure(low, digits)} or more, not bounded"
    return span(low, high, digits)


def differs(contrast: Mapping[str, Any]) -> bool:
    low, high = contrast["low"], contrast["high"]
    return (low is not None and low > 1) or (high is not None and high < 1)


def contrast_sentence(contrasts: Contrasts) -> str:
    """Name the ratios that differ significantly from 1."""
    reference = contrasts[0]["reference"]
    if all(each["low"] is None for each in contrasts):
        return f"The ratios to '{reference}' have no intervals, so they are not tested."
    words = _IN_A_SENTENCE
    if any(each["parameter"] == "power" for each in contrasts):
        words = words | {"scale": "ΔV at ΔE = 1"}  # With two powers, it differs elsewhere.
    found = [
        f"the {words.get(each['parameter']) or _named(each)} of '{each['group']}' is "
        f"{figure(each['ratio'])} times as large ({_ends(each)})"
        for each in contrasts
        if differs(each)
    ]
    if not found:
        return f"No group is significantly different from '{reference}'."
    if len(found) > _MOST_NAMED:
        found[_MOST_NAMED - 1 :] = [f"{len(found) - _MOST_NAMED + 1} more ratios differ from 1"]
    return f"Compared with '{reference}', {sentence_list(found)}."


def contrast_table(contrasts: Contrasts, note: str = "") -> Table:
    reference = contrasts[0]["reference"]
    rows = [
        [
            each["group"],
            _named(each),
            figure(each["ratio"], 3),
            _ends(each, 3),
            "-" if each["low"] is None else "yes" if differs(each) else "no",
        ]
        for each in contrasts
    ]
    return Table(
        ["Group", "Parameter", "Ratio", "95% interval", "Significant"],
        rows,
        f"Each ratio is a group’s value over that of '{reference}'. {note}".strip(),
        left=2,
        highlighted=[k for k, each in enumerate(contrasts) if differs(each)],
        key=f"Ratios to '{reference}'.",
    )


def contrast_figure(contrasts: Contrasts) -> Figure:
    import altair as alt  # It is slow, and the terminal needs none of it.

    from .style import BLUE, chart, rule

    rows: list[Json] = [
        {"label": f"{each['group']}: {_named(each)}", "ratio": each["ratio"]}
        # An end that the data do not set has no place on the axis.
        | {key: each[key] if each["low"] and each["high"] else None for key in ("low", "high")}
        for each in contrasts
        if each["ratio"]
    ]
    ends = [1, *(row[key] for row in rows for key in ("ratio", "low", "high") if row[key])]
    # A logarithmic axis has no ticks within a narrow range, where it is nearly linear anyway.
    is_wide = max(ends) > _WIDE_RANGE * min(ends)
    scale = alt.Scale(type="log" if is_wide else "linear", zero=False, nice=False, padding=12)
    title, labels = f"Ratio to {contrasts[0]['reference']}", [row["label"] for row in rows]
    base = chart(rows).encode(
        y=alt.Y("label:N", title=None, sort=labels, axis={"labelLimit": 200}),
        tooltip=["label:N", "ratio:Q", "low:Q", "high:Q"],
    )
    dots = base.mark_circle(size=55, opacity=1, color=BLUE)
    layers = dots.encode(alt.X("ratio:Q", title=title, scale=scale))
    if any(row["low"] for row in rows):
        bars = base.mark_rule(strokeWidth=1.5, color=BLUE)
        layers += bars.encode(alt.X("low:Q", title=title, scale=scale), x2="high:Q")
    caption = "Each ratio with its 95% interval. It is significant if the interval excludes 1."
    height = 70 + 22 * len(rows)
    return Figure("contrasts", layers + rule("x", 1), caption, height=height, for_paper=True)
