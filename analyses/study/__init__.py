"""The files, terminal text and report of a study of precision."""

from ...fitting import Study
from ...reports.document import Page
from ...reports.kind import ReportKind
from . import text


def _page(result: Study) -> Page:
    from .report import report_page

    return report_page(result)


KIND = ReportKind(text.FILES, text.files, text.sheets, text.brief, _page, text.opening)

__all__: list[str] = []
