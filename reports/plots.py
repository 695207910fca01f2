"""The backend of ``core.plotting``: a report's figures, one at a time, for use in Python."""

from typing import Any

from ..core.analyses import module_of
from ..core.errors import InputError
from ..core.types import Json
from ..core.wording import did_you_mean
from .document import Figure, slug
from .drawing import DrawingError, datasets_of, export_figures
from .kind import page_of
from .style import CONFIG, sized, specification

_WIDTH = 420


def figures_of(kind: str, subject: Any) -> tuple[list[Figure], dict[str, list[Json]]]:
    """The figures, with the main one first, and the tables that they share."""
    if kind == "ellipsoid":
        return module_of("fit", "report").figures_of(subject), {}
    page = page_of(subject)
    main = page.main
    return sorted(page.figures(), key=lambda figure: figure is not main), page.datasets


def chart_of(kind: str, subject: Any, name: str | None) -> Any:
    figures, shared = figures_of(kind, subject)
    if not figures:
        raise InputError("This result has no chart.")
    by_name = {slug(figure.name): figure for figure in reversed(figures)}
    figure = figures[0] if name is None else by_name.get(slug(name))
    if figure is None:
        raise InputError(
            f"There is no chart '{name}'.{did_you_mean(str(name), by_name)} "
            f"The charts are {', '.join(reversed(by_name))}."
        )
    chart = sized(figure, _WIDTH).configure(**CONFIG)
    if datasets := datasets_of(specification(figure), shared):
        chart.datasets = datasets
    return chart


def main_chart_svg(kind: str, subject: Any) -> str:
    figures, shared = figures_of(kind, subject)
    try:
        drawings = export_figures(figures[:1], shared, "svg")
    except DrawingError:
        return ""  # The view still has its table.
    return b"".join(drawings.values()).decode()
