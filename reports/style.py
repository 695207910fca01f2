"""The look that all charts share. The colours are Okabe and Ito's, safe for colour-blind eyes."""

from typing import Any

import altair as alt

BLUE, ORANGE, VERMILION, GREY, INK = "#0072b2", "#e69f00", "#d55e00", "#9aa0a6", "#202124"
FONT = "system-ui, sans-serif"


def finished(chart: Any, height: int = 260) -> dict[str, Any]:
    """Give a chart's Vega-Lite specification, as wide as the place where it is put."""
    styled = (
        chart.properties(width="container", height=height)
        .configure(font=FONT)
        .configure_view(stroke=None)
        .configure_axis(
            gridColor="#eceef0", labelFontSize=12, titleFontSize=12, titleFontWeight="normal"
        )
        .configure_legend(orient="top", title=None, labelFontSize=12, symbolOpacity=1)
    )
    # The charts' code is fixed, and the tests validate it; doing so here would cost a second.
    with alt.data_transformers.enable("default", max_rows=None):
        return dict(styled.to_dict(validate=False))
