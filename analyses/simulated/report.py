"""The HTML report of a simulated table."""

import altair as alt
import numpy as np
import pandas as pd

from ...core.schema import DIFFERENCE, LAB_1, LAB_2, floats
from ...reports.document import Figure, Methods, Page, Section
from ...reports.style import chart
from ...reports.wording import table_of
from .text import Simulated, opening

_SHOWN, _DRAWN = 30, 2000


def report_page(result: Simulated) -> Page:
    table = table_of(result.table.head(_SHOWN))
    sections = [Section("The first rows", [[_steps(result.table.head(_DRAWN))], table], False)]
    methods = Methods("The data were simulated. No observer judged them.")
    return Page(f"Simulated {result.name}", opening(result), sections, methods)


def _steps(table: pd.DataFrame) -> Figure:
    if "L1" in table:
        steps = (floats(table, LAB_2) - floats(table, LAB_1))[:, 1:]
    else:
        steps = floats(table, DIFFERENCE)[:, :2]
    end = 1.05 * float(np.abs(steps).max()) or 1.0
    scale = alt.Scale(domain=[-end, end], nice=False)
    points = chart(pd.DataFrame(steps, columns=["x", "y"])).mark_circle(size=20, opacity=0.6)
    points = points.encode(
        alt.X("x:Q", title="Δa*", scale=scale), alt.Y("y:Q", title="Δb*", scale=scale)
    )
    return Figure("differences", points, "The simulated differences in a* and b*.", "square")
