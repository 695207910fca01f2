"""The cells of a file, and the record of how they were read."""

import hashlib
import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, NotRequired, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..colorimetry.whites import White
from ..core.types import Integers, Json
from .files import MAX_COLUMNS, require_shape

# --- The account of how one file was read, which goes into the provenance of every result.


class PassedOver(TypedDict):
    """Rows that are no data, for one reason."""

    reason: str
    count: int
    rows: str
    text: NotRequired[list[str]]


class Unread(TypedDict):
    """A row of the data that gave no values."""

    row: int | str
    reason: str
    labels: dict[str, str]
    """Its cells apart from the values, by their headers."""


class AppliedCorrection(TypedDict):
    action: Literal["change", "keep", "drop"]
    file: NotRequired[str]
    sheet: NotRequired[str]
    row: int | str | None
    column: str | None
    pair_id: str | None
    old: float | str | None
    new: float | str | None
    evidence: str | None
    reason: str | None
    origin: str
    """Where the correction is written."""
    content: NotRequired[str]


class Record(TypedDict, total=False):
    """Which keys it has depends on the file's format, and on whether it is a named dataset."""

    source: str
    sha256: str
    bytes: int
    role: str
    rows: int
    container: str
    sheet: str
    encoding: str
    delimiter: str
    decimal: str
    derived_from: Json
    options: Json
    header_rows: list[int]
    columns: dict[str, str]
    sheet_columns: dict[str, str]
    """The letters of each column, in a spreadsheet."""
    judgement_columns: dict[str, list[str | int]]
    """For each column of judgements: its observer, its session from 1, and its header."""
    judgement_subsets: dict[str, list[str]]
    """Where conditions stand side by side: the subsets that each such column belongs to."""
    excluded_columns: list[str]
    """The columns of the observers who were excluded."""
    procedure: Json
    """For a paper's methods: any ``grey_scale`` with its ``curve``, ``spectra``,
    ``observers_rescaled`` and ``excluded_observers``."""
    grades: list[list[float]]
    """Grades, each with the dv that it was read as."""
    carried: list[str]
    carried_formats: dict[str, str]
    """How the file writes the numbers of a carried column, so that CSV can write them alike."""
    reading: Json
    """The options that read the file in this way with no guess."""
    colour_space: str
    colours_may_be_the_lots: bool
    """They were read as the standards', beside the differences."""
    whites: list[list[float]]
    white_from: str
    skipped: list[PassedOver]
    invalid_rows: int
    unread: list[Unread]
    corrections: list[AppliedCorrection]
    rejected: list[list[str]]
    """Of a corrections file: the content, column and reason of each line that was rejected."""
    notes: list[str]
    warnings: list[str]
    notices: list[str]
    """Those of the warnings that a result gives at its top."""
    dataset: str
    collection: str
    collection_citation: str
    citation: str
    licence: str
    scale: str
    errata: list[str]
    overlaps: list[str]
    where: dict[str, list[str]]
    """The rows that were chosen of a named dataset."""
    package: dict[str, Any]
    """What a data package says of itself, for a later package to carry on."""


def fingerprint(source: str, data: bytes) -> Record:
    return {"source": source, "sha256": hashlib.sha256(data).hexdigest(), "bytes": len(data)}


# --- The cells of a file, before any meaning is given to them.

HEAD_ROWS = 200
"""How far down a header is looked for."""

COMMENT_MARKS = ("#", "%", "//")
NUMBER = re.compile(r"[-+−–]?(\d+([.,]\d+|\.)?|[.,]\d+)([eE][-+−–]?\d+)?")


class BadCell(str):
    """A workbook's cell that has no value: an error such as #REF!, or a formula not calculated."""

    __slots__ = ()


class UsualWhite(NamedTuple):
    """The white that a format implies where the file states none. The user may name another."""

    xyz: White
    origin: str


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
    stated_white: White | str | None = None
    """As the container's own field gives it."""
    usual_white: UsualWhite | None = None
    reflectance_scale: float | None = None
    """The value that stands for a reflectance factor of 1, where the format says."""
    stored: bool = False
    """Written by this package, and so to be taken exactly as it is."""
    loaded_as: str | None = None
    """The kind of table that this package has already read it as."""
    keyed: bool = False
    """Column 0 holds the keys of a JSON or YAML mapping."""
    other_reading: "Grid | None" = None
    """The same document read with its keys the other way: as ids, or as columns."""
    turned_from: "pd.Index[Any] | None" = None
    """Of a grid that was turned on its side: the file's row for each column."""
    margin: Sequence[str] = ()
    """The lines of text that stood beside such a table."""
    own_columns: dict[int, int] = field(default_factory=dict)
    """The file's own column for each that was added or moved here."""
    merged: dict[tuple[int, int], int] = field(default_factory=dict)
    """How many columns each cell spans that is merged sideways, by its position."""
    hidden: bool = False
    hidden_rows: Sequence[int] = ()
    hidden_columns: Collection[int] = ()
    has_bad_cells: bool = False
    refusal: str | None = None
    """Why a sheet was not laid out."""
    facts: Record = field(default_factory=Record)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def title(self) -> str:
        return self.source if self.sheet is None else f"{self.source} [{self.sheet}]"

    @property
    def row_word(self) -> str:
        if self.turned_from is not None:
            return "column"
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
        if column is not None and self.turned_from is not None:
            if self.unit == "cell":
                return f"cell {column_letters(row - 1)}{self.turned_from[column]}"
            return f"{self.unit} {self.turned_from[column]}, field {row}"
        if column is not None and self.unit == "cell":
            return f"cell {self.letters(column)}{row}"
        return f"{self.row_word} {row}"

    def letters(self, column: int) -> str:
        """What a spreadsheet calls the column."""
        return column_letters(self.own_columns.get(column, column))

    def area(self, rows: Sequence[int], columns: Sequence[int]) -> str:
        """Name the rectangle around these positions, as 'J24:P34'."""
        top, bottom = self.cells.index[[min(rows), max(rows)]]
        left, right = min(columns), max(columns)
        if self.turned_from is not None:
            return f"{self.place(top, left)} to {self.place(bottom, right)}"
        corners = dict.fromkeys([f"{self.letters(left)}{top}", f"{self.letters(right)}{bottom}"])
        if self.unit == "cell":
            return ":".join(corners)
        lines = f"{self.unit} {top}" if top == bottom else f"{self.unit}s {top} to {bottom}"
        fields = f"field {left + 1}" if left == right else f"fields {left + 1} to {right + 1}"
        return f"{':'.join(corners)} ({lines}, {fields})"


def turned(grid: Grid) -> Grid | None:
    """The grid on its side, for a table that has a record in each column."""
    if grid.stored or not 0 < len(grid.cells) < MAX_COLUMNS:
        return None
    cells = grid.cells.astype(object)
    if grid.names is not None:
        names = pd.DataFrame([grid.names], index=[0], dtype=object)
        cells = pd.concat([names, cells])
    # Titles and notes would become columns with nothing in them.
    texts = text_rows(cells)
    filled = np.array([sum(map(bool, row)) for row in texts])
    in_table = filled > min(filled.max() / 2, 2)
    lines = [" ".join(filter(None, texts[k])) for k in np.flatnonzero(~in_table & (filled > 0))]
    cells = cells[in_table]
    if cells.empty:
        return None
    notes = ["The table has a record in each column, so rows here are the file's columns."]
    notes += [f"Not read, beside the table: '{line[:200]}'" for line in lines[:20]]
    return replace(
        grid,
        cells=grid_cells(grid.source, cells.to_numpy().T.tolist()),
        names=None,
        fields=None,
        keyed=False,
        other_reading=None,
        turned_from=cells.index,
        merged={},
        margin=lines,
        hidden_rows=[column + 1 for column in grid.hidden_columns],
        hidden_columns=np.flatnonzero(cells.index.isin(grid.hidden_rows)).tolist(),
        notes=[*grid.notes, *notes],
    )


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
    loaded_as = frame.attrs.get("kind")
    return Grid("The DataFrame", "DataFrame", cells, names=names, loaded_as=loaded_as)


def grid_cells(source: str, rows: Sequence[Sequence[Any]], first_row: int = 1) -> pd.DataFrame:
    """Lay rows of Python values out as cells, without converting any."""
    width = max(map(len, rows), default=0)
    require_shape(source, len(rows), width)
    padded = [[*row, *[None] * (width - len(row))] for row in rows]
    return pd.DataFrame(padded, index=np.arange(len(rows)) + first_row, dtype=object)


def column_letters(column: int) -> str:
    """Give a spreadsheet's name for a column counted from 0."""
    rest, last = divmod(column, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + last)


def column_number(letters: str) -> int:
    """Give 1 for A, and 27 for AA."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def cell_text(value: Any) -> str:
    """Give a cell as its owner sees it: '' when empty, and 12 for a spreadsheet's 12.0."""
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, BadCell):
        return value
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
    return str(value).strip()


def text_rows(cells: pd.DataFrame) -> list[list[str]]:
    return [[cell_text(value) for value in row] for row in cells.to_numpy(dtype=object)]


def is_number(text: str) -> bool:
    return NUMBER.fullmatch(text) is not None
