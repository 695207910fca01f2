"""The HTML report of a design."""

import altair as alt

from ...fitting import Design
from ...reports.document import Figure, Methods, Page, Section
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
        Section(STRIPS, [[Figure("patches", patches + marks, caption, "wide")], uses()], False),
        Section(TARGETS, [table_of(targets)]),
    ]
    settings = result.summary["settings"]
    methods = Methods(
        f"{result.summary['strips']} strips (Brusola et al., 2020) of {settings['pairs']} pairs "
        f"were laid out in equal CIELAB steps, from ΔE*ab 0 to {settings['largest']:g}, under D65. "
        f"Each patch was {settings['patch']:g} mm square."
    )
    title = f"Strips at {result.summary['centre']}"
    return Page(title, opening(result), sections, methods)
