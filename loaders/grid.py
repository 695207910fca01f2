"""The cells of a file, before any meaning is given to them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..colorimetry.whites import White
from ..core.types import Integers, Json
from .limits import require_shape

HEAD_ROWS = 200
"""How far down a header is looked for."""

COMMENT_MARKS = ("#", "%", "//")
NUMBER = re.compile(r"[-+−–]?(\d+([.,]\d+|\.)?|[.,]\d+)([eE][-+−–]?\d+)?")


@dataclass(frozen=True)
class Grid:
    source: str
    """The file, as messages name it."""
    container: str
    cells: pd.DataFrame
    """Columns are numbered from 0. The index holds the file's own row numbers."""
    unit: str = "row"
    """What the file calls a row. 'cell' gives addresses such as C7."""
    names: list[str] | None = None
    """The column names, where the container holds them apart from the cells."""
    sheet: str | None = None
    fields: Integers | None = None
    """How many fields each line of a text file has."""
    white: White | None = None
    stored: bool = False
    """Written by this package, and so to be taken exactly as it is."""
    facts: Json = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def title(self) -> str:
        return self.source if self.sheet is None else f"{self.source} [{self.sheet}]"

    @property
    def row_word(self) -> str:
        return "row" if self.unit == "cell" else self.unit

    def texts(self, rows: ArrayLike) -> list[list[str]]:
        """The text of the rows at these rising positions."""
        positions = np.asarray(rows, dtype=np.int64)
        if not len(positions):
            return []
        # Picking rows copies whole Arrow columns, so the stretch around them is cut out first.
        stretch = self.cells.iloc[positions[0] : positions[-1] + 1]
        return text_rows(stretch.iloc[positions - positions[0]])

    def place(self, row: Any, column: int | None = None) -> str:
        if self.unit == "cell" and column is not None:
            return f"cell {column_letters(column)}{row}"
        return f"{self.row_word} {row}"


def frame_grid(frame: pd.DataFrame) -> Grid:
    require_shape("The DataFrame", *frame.shape)
    names = [
        " ".join(str(level) for level in name if not str(level).startswith("Unnamed:"))
        if isinstance(name, tuple)
        else str(name)
        for name in frame.columns
    ]
    cells = frame.set_axis(range(len(names)), axis=1)
    cells.attrs = {}
    return Grid("The DataFrame", "DataFrame", cells, names=names)


def grid_cells(source: str, rows: Sequence[Sequence[Any]], first_row: int = 1) -> pd.DataFrame:
    """Lay rows of Python values out as cells, without converting any."""
    require_shape(source, len(rows), max(map(len, rows), default=0))
    return pd.DataFrame(rows, index=np.arange(len(rows)) + first_row, dtype=object)


def column_letters(column: int) -> str:
    """Give a spreadsheet's name for a column counted from 0."""
    rest, last = divmod(column, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + last)


def cell_text(value: Any) -> str:
    """Give a cell as its owner sees it: '' when empty, and 12 for a spreadsheet's 12.0."""
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float):
        if np.isnan(value):
            return ""
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
    return str(value).strip()


def text_rows(cells: pd.DataFrame) -> list[list[str]]:
    return [[cell_text(value) for value in row] for row in cells.to_numpy(dtype=object)]


def is_number(text: str) -> bool:
    return NUMBER.fullmatch(text) is not None
