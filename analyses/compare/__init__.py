"""The files, terminal text and report of a comparison of formulas."""

from ...fitting import Comparison
from ...reports.document import Page
from ...reports.kind import ReportKind
from . import text
from .text import opening


def _page(result: Comparison) -> Page:
    from .report import report_page

    return report_page(result)


KIND = ReportKind(text.FILES, text.files, text.sheets, text.brief, _page, opening)

__all__: list[str] = []
