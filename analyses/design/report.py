"""The HTML report of a design."""

import altair as alt

from ...core import references
from ...fitting import Design
from ...reports.document import Figure, Page, Section
from ...reports.style import chart
from ...reports.wording import table_of
from .text import STRIPS, TARGETS, opening, uses


def report_page(result: Design) -> Page:
    targets, rows = result.targets, chart(result.targets)
    place = alt.X("strip:O", title="Strip", axis={"labelAngle": 0}), alt.Y("pair:O", title="Pair")
    patches = rows.mark_rect().encode(
        *place, alt.Color("hex:N", scale=None), tooltip=["L:Q", "a:Q", "b:Q", "hex:N"]
    )
    marks = rows.mark_point(shape="cross", filled=True, color="white", stroke="black", opacity=1)
    marks = marks.encode(*place).transform_filter("datum.out_of_gamut || datum.step_lost")
    caption = "The varying patches. A cross marks one that is out of gamut or whose step is lost."
    sections = [
        Section(STRIPS, [[Figure("patches", patches + marks, caption, "wide")], uses()]),
        Section(TARGETS, [table_of(targets)], folded=True),
    ]
    methods = (
        f"Strips (Brusola et al., 2020) were laid out with chromaudit {result.summary['version']}, "
        "in equal CIELAB steps under D65."
    )
    title = f"Strips at {result.summary['centre']}"
    return Page(title, opening(result), sections, methods, [references.STRIPS])
