"""What each kind of result supplies, so that it can be printed and saved."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

import pandas as pd

from .document import Opening, Page, Table

Content: TypeAlias = pd.DataFrame | str | bytes | Callable[[Path], object]
"""A table, written by its name's extension; text or bytes; or a function that writes a path."""


class Result(Protocol):
    @property
    def summary(self) -> Mapping[str, Any]:
        """Has at least the keys of ``core.summaries.Summary``."""


OneResult = TypeVar("OneResult", bound=Result)


@dataclass(frozen=True)
class ReportKind(Generic[OneResult]):
    file_names: Sequence[str]
    """Every file that ``files`` can give."""
    files: Callable[[OneResult], dict[str, Content]]
    sheets: Callable[[OneResult], dict[str, pd.DataFrame]]
    """The sheets of results.xlsx."""
    brief: Callable[[OneResult], Sequence[str | Table]]
    """What the terminal shows after the opening."""
    page: Callable[[OneResult], Page]
    """The HTML report. It imports Altair, which is slow, only when it is called."""
    opening: Callable[[OneResult], Opening] | None = None
    """The answer and what to do, as on the page."""


def tables_of(result: object, names: Sequence[str]) -> dict[str, pd.DataFrame]:
    """Each file's table, which is the attribute of its name. An empty CSV is left out."""
    tables = {name: getattr(result, name.partition(".")[0].replace("-", "_")) for name in names}
    return {
        name: table
        for name, table in tables.items()
        if table is not None and (len(table) or name.endswith(".parquet"))
    }
