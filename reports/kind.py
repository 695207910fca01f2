"""What each kind of result supplies, so that it can be printed and saved."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import pandas as pd

from ..core.analyses import module_of
from .document import Opening, Page, Table

README = "README.md"

Content: TypeAlias = pd.DataFrame | str | bytes | Callable[[Path], object]
"""A table, written by its name's extension; text or bytes; or a function that writes a path."""


class Result(Protocol):
    @property
    def summary(self) -> Mapping[str, Any]:
        """Has at least the keys of ``core.types.Summary``."""


class Text(Protocol):
    """An analysis's ``text.py``."""

    FILES: Sequence[str]
    """Every file that ``files`` can give."""

    def files(self, result: Result) -> dict[str, Content]: ...

    def sheets(self, result: Result) -> dict[str, pd.DataFrame]:
        """The sheets of results.xlsx."""

    def opening(self, result: Result) -> Opening:
        """The answer and what to do, as on the page."""

    def brief(self, result: Result) -> Sequence[str | Table]:
        """What the terminal shows after the answer, the most important first, as far as it fits."""


def text_of(kind: str) -> Text:
    text: Text = module_of(kind, "text")
    return text


def page_of(result: Result) -> Page:
    """By ``report_page`` in the analysis's ``report.py``, which is apart because Altair is slow."""
    from altair.utils.schemapi import debug_mode

    # Altair would check each part of a chart as it is made. The tests check them whole.
    with debug_mode(False):
        page: Page = module_of(result.summary["kind"], "report").report_page(result)
    return page


def tables_of(result: object, names: Sequence[str]) -> dict[str, pd.DataFrame]:
    """Each file's table, which is the attribute of its name. An empty CSV is left out."""
    tables = {name: getattr(result, name.partition(".")[0].replace("-", "_")) for name in names}
    return {
        name: table
        for name, table in tables.items()
        if table is not None and (len(table) or name.endswith(".parquet"))
    }
