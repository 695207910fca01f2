"""The files, terminal text and report of colour matches."""

from ...reports.document import Page
from ...reports.kind import ReportKind
from ...uncertainty import Mismatch
from . import text


def _page(result: Mismatch) -> Page:
    from .report import report_page

    return report_page(result)


KIND = ReportKind(text.FILES, text.files, text.sheets, text.brief, _page, text.opening)

__all__: list[str] = []
