"""The HTML report of a simulated table."""

from ...reports.document import Page, Section
from ...reports.wording import table_of
from .text import Simulated, brief

_SHOWN = 30


def report_page(result: Simulated) -> Page:
    table = table_of(result.table.head(_SHOWN))
    methods = f"The data were simulated with chromaudit {result.summary['version']}."
    return Page(
        f"Simulated {result.name}", brief(result), [Section("The first rows", [table])], methods
    )
