"""The HTML report of a simulated table."""

from .document import Page, Section
from .simulated_text import Simulated, brief
from .wording import table_of

_SHOWN = 30


def page(result: Simulated) -> Page:
    table = table_of(result.table.head(_SHOWN))
    methods = f"The data were simulated with chromaudit {result.summary['version']}."
    return Page(
        f"Simulated {result.name}", brief(result), [Section("The first rows", [table])], methods
    )
