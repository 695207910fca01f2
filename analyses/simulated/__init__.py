"""The files, terminal text and report of a simulated table."""

from ...reports.document import Page
from ...reports.kind import ReportKind
from . import text
from .text import Simulated


def _page(result: Simulated) -> Page:
    from .report import report_page

    return report_page(result)


KIND = ReportKind(text.FILES, text.files, text.sheets, text.brief, _page)

__all__: list[str] = []
