"""The HTML report of a simulated table."""

from .document import Page, Section, Table
from .simulated_text import Simulated, brief
from .wording import cell

_SHOWN = 30


def page(result: Simulated) -> Page:
    head = result.table.head(_SHOWN).astype(object)
    table = Table(list(head.columns), [list(map(cell, row)) for row in head.to_numpy()], left=0)
    methods = f"The data were simulated with chromaudit {result.summary['version']}."
    return Page(
        f"Simulated {result.name}", brief(result), [Section("The first rows", [table])], methods
    )
