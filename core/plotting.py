"""How a result shows itself: as a chart, and in a notebook."""

from base64 import b64encode
from html import escape
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Protocol

import pandas as pd

if TYPE_CHECKING:
    import altair as alt


# --- How a result draws itself.
#
# Charts belong to the reports, a layer above every result. So a result imports none: it asks the
# plotting backend, which is named here once and loaded when the first chart is wanted.

BACKEND = "chromaudit.reports.plots"


class Backend(Protocol):
    def chart_of(self, kind: str, subject: Any, name: str | None) -> "alt.TopLevelMixin": ...

    def main_chart_svg(self, kind: str, subject: Any) -> str: ...


def _backend() -> Backend:
    backend: Backend = resolve_name(BACKEND)
    return backend


class Plottable:
    """Gives a result the charts of its report."""

    def _report_kind(self) -> str:
        return str(self.summary["kind"])  # type: ignore[attr-defined]

    def plot(self, name: str | None = None) -> "alt.TopLevelMixin":
        """Give one of the report's charts, to show, restyle or save.

        Parameters
        ----------
        name : str, optional
            The chart's name, as in the file ``figure-NAME.svg``. By default, the main chart.
            An unknown name is refused with a list of those that there are.

        Returns
        -------
        altair.TopLevelMixin
            An Altair chart that holds its own data.
        """
        return _backend().chart_of(self._report_kind(), self, name)

    def main_chart_svg(self) -> str:
        """The main chart for a notebook's view, or nothing where there is none to draw."""
        return _backend().main_chart_svg(self._report_kind(), self)


# --- How results show in a notebook.


def as_html(headline: str, table: pd.DataFrame, warnings: list[str], chart: str = "") -> str:
    """``chart`` is SVG. As an image it needs no script, so it shows offline and in saved copies."""
    parts = [f"<p><strong>{escape(headline)}</strong></p>"]
    if chart:
        source = f"data:image/svg+xml;base64,{b64encode(chart.encode()).decode()}"
        parts.append(f'<img alt="The main chart" src="{source}">')
    parts.append(table.to_html(index=False, na_rep="", float_format="{:.4g}".format, max_rows=60))
    parts += [f"<p>Warning: {escape(text)}</p>" for text in warnings]
    return f"<div>{''.join(parts)}</div>"
