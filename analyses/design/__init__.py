"""The files, terminal text and report of a design of strips."""

from ...fitting import Design
from ...reports.document import Page
from ...reports.kind import ReportKind
from . import text


def _page(result: Design) -> Page:
    from .report import report_page

    return report_page(result)


KIND = ReportKind(text.FILES, text.files, text.sheets, text.brief, _page, text.opening)

__all__: list[str] = []
