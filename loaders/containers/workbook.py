"""Workbooks as grids: xlsx, xls and ods."""

import io
import posixpath
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import IO, Any
from xml.parsers import expat

import python_calamine as calamine

from ...core.errors import InputError
from ...core.naming import option
from .. import files
from ..files import MAX_COLUMNS
from ..grid import BadCell, Grid, column_letters, column_number, grid_cells

# --- How far a packed workbook's cells reach, found without unpacking it into memory.
#
# Calamine lays a sheet out whole, so one far cell or a packed bomb must be caught before it opens.

# The address of each xlsx cell that has content: an empty one closes its own tag.
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br=["\']([A-Za-z]+)(\d+)["\'][^>]*(?<!/)>')
_REMEDY = "Delete any stray cells far from the table, or save the table as CSV."


def require_extent(name: str, rows: int, columns: int) -> None:
    files.require_within(name, columns, files.MAX_COLUMNS, "columns", _REMEDY)
    _require_room(name, rows, columns)


def _require_room(name: str, rows: int, columns: int) -> None:
    files.require_within(name, rows, files.MAX_SHEET_ROWS, "rows", _REMEDY)
    files.require_within(name, rows * columns, files.MAX_SHEET_CELLS, "cells", _REMEDY)


def measure(archive: zipfile.ZipFile, source: str) -> dict[str, tuple[int, int]]:
    """The rows and columns of each member of the archive.

    An ods file is laid out with all its sheets at once, so it is refused if any is too large.
    """
    members = archive.infolist()
    files.require_within(
        source,
        sum(member.file_size for member in members),
        files.MAX_UNPACKED_BYTES,
        "bytes when unpacked",
        "Save the table as CSV.",
    )
    sizes = {}
    for member in members:
        # Reading to the end also checks the size and checksum that the archive declares.
        with archive.open(member) as stream:
            if member.filename == "content.xml":
                _require_ods_extent(stream, source)
            else:
                sizes[member.filename] = _xlsx_extent(stream)
    return sizes


def _xlsx_extent(stream: IO[bytes]) -> tuple[int, int]:
    rows, letters, rest = 0, {b"A"}, b""
    while chunk := stream.read(2**22):
        if addresses := _FILLED_CELL.findall(rest + chunk):
            columns, numbers = zip(*addresses, strict=True)
            letters.update(columns)
            rows = max(rows, *(int(number[:12]) for number in set(numbers)))
        rest = chunk[-512:]
    last = max((name.upper()[:6] for name in letters), key=lambda name: (len(name), name))
    return rows, column_number(last.decode())


def _require_ods_extent(stream: IO[bytes], source: str) -> None:
    """An ods row or cell may say that it repeats, any number of times."""
    row = column = widest = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, widest
        if tag == "table:table":
            row = widest = 0
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith(("office:", "table:formula")) for name in attributes):
                widest = max(widest, column)
                _require_room(source, row, widest)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.ParseFile(stream)


# --- What a sheet holds that calamine does not tell: errors, formulas, hidden rows and merges.

Address = tuple[int, int]
"""A cell's row and column, from 0."""

_WORTH_PARSING = re.compile(rb"""<(?:\w+:)?f[\s>/]|\bt=["']e["']|\bhidden=""")
_TRUE = ("1", "true")
# Fewer formulas than this may all come to zero by chance.
_MANY_ZEROS = 3
# An ods element may say that it repeats without bound. Rows of data hardly ever do.
_MOST_REPEATS = 100


@dataclass
class Marks:
    bad_cells: dict[Address, BadCell] = field(default_factory=dict)
    hidden_rows: list[int] = field(default_factory=list)
    """Counted from 1, as the sheet shows them."""
    hidden_columns: set[int] = field(default_factory=set)
    merges: list[tuple[Address, Address]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def of_xlsx_sheet(xml: bytes, *, awaits_calculation: bool) -> Marks:
    """``awaits_calculation``: a program wrote the workbook, and left its formulas to Excel."""
    if not _WORTH_PARSING.search(xml):
        return Marks()
    sheet = _XlsxSheet()
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = sheet.start, sheet.end
    parser.CharacterDataHandler = sheet.text
    parser.Parse(xml, True)

    # Some writers store 0 for every formula that they have not calculated.
    for column, formulas in sheet.formulas.items():
        if any(value != "0" for _, _, value in formulas):
            continue
        if awaits_calculation:
            for row, formula, _ in formulas:
                sheet.marks.bad_cells[row, column] = BadCell(f"={formula}")
        elif len(formulas) >= _MANY_ZEROS:
            sheet.marks.warnings.append(
                f"Every formula in column {column_letters(column)} has the stored value 0. If that "
                "is not its result, recalculate the workbook and save it again."
            )
    return sheet.marks


class _XlsxSheet:
    def __init__(self) -> None:
        self.marks = Marks()
        self.formulas: dict[int, list[tuple[int, str, str]]] = defaultdict(list)
        """For each column: the row, the formula and its stored value."""
        self.row = self.column = -1
        self.cell_type = ""
        self.parts: dict[str, str] = {}
        self.open_part: str | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        is_hidden = attributes.get("hidden") in _TRUE
        if name == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self.column = column_number(letters) - 1 if letters else self.column + 1
            self.cell_type, self.parts = attributes.get("t", "n"), {}
        elif name in ("f", "v"):
            self.open_part, self.parts[name] = name, ""
        elif name == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
            if is_hidden:
                self.marks.hidden_rows.append(self.row + 1)
        elif name == "col" and is_hidden:
            last = min(int(attributes.get("max", 0)), MAX_COLUMNS)
            self.marks.hidden_columns.update(range(max(int(attributes.get("min", 1)), 1) - 1, last))

    def text(self, text: str) -> None:
        if self.open_part:
            self.parts[self.open_part] += text

    def end(self, tag: str) -> None:
        self.open_part = None
        if tag.rpartition(":")[2] != "c":
            return
        formula, value = self.parts.get("f"), self.parts.get("v", "")
        if self.cell_type == "e":
            self.marks.bad_cells[self.row, self.column] = BadCell(value or "#N/A")
        elif formula is not None and not value and self.cell_type not in ("str", "inlineStr"):
            self.marks.bad_cells[self.row, self.column] = BadCell(f"={formula}")
        elif formula is not None:
            self.formulas[self.column].append((self.row, formula, value))


def of_ods(xml: bytes) -> dict[str, Marks]:
    """The marks of each sheet. The extents of its filled cells must have been checked."""
    book = _OdsBook()
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = book.start, book.end
    parser.CharacterDataHandler = book.texts.append
    parser.Parse(xml, True)
    return book.sheets


class _OdsBook:
    def __init__(self) -> None:
        self.sheets: dict[str, Marks] = {}
        self.marks = Marks()
        self.rows = self.columns = self.declared_columns = range(0)
        """Those that the open element stands for: it may repeat."""
        self.cell: dict[str, str] = {}
        self.texts: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        is_hidden = attributes.get("table:visibility", "visible") != "visible"
        rows = int(attributes.get("table:number-rows-repeated", 1))
        columns = int(attributes.get("table:number-columns-repeated", 1))
        if tag == "table:table":
            self.marks = self.sheets.setdefault(attributes.get("table:name", ""), Marks())
            self.rows = self.declared_columns = range(0)
        elif tag == "table:table-column":
            self.declared_columns = _next(self.declared_columns, columns)
            if is_hidden:
                self.marks.hidden_columns.update(self.declared_columns[:_MOST_REPEATS])
        elif tag == "table:table-row":
            self.rows, self.columns = _next(self.rows, rows), range(0)
            if is_hidden:
                self.marks.hidden_rows += [row + 1 for row in self.rows[:_MOST_REPEATS]]
        elif tag.endswith("table-cell"):
            self.columns, self.cell = _next(self.columns, columns), attributes
            self.texts.clear()
            if (span := int(attributes.get("table:number-rows-spanned", 1))) > 1:
                top, left = self.rows.start, self.columns.start
                self.marks.merges.append(((top, left), (top + span - 1, left)))

    def end(self, tag: str) -> None:
        if tag != "table:table-cell" or "table:formula" not in self.cell:
            return
        shown = "".join(self.texts).strip()
        if self.cell.get("calcext:value-type") == "error" or shown.startswith(("#", "Err:")):
            bad = BadCell(shown or "#N/A")
        elif not shown and "office:value-type" not in self.cell and not self.texts:
            bad = BadCell("=" + self.cell["table:formula"].partition("=")[2])
        else:
            return
        if len(self.rows) * len(self.columns) > _MOST_REPEATS:
            raise ValueError(f"the bad cell {bad} is repeated over a large area")
        for row in self.rows:
            self.marks.bad_cells |= {(row, column): bad for column in self.columns}


def _next(previous: range, count: int) -> range:
    return range(previous.stop, previous.stop + count)


def of_xls(data: bytes) -> dict[str, Marks]:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    except Exception:  # xlrd raises many types, also for files that calamine reads.
        return defaultdict(
            lambda: Marks(warnings=["Its error cells and hidden rows could not be looked for."])
        )
    sheets: dict[str, Marks] = defaultdict(Marks)
    for sheet in book.sheets():
        marks = sheets[sheet.name]
        marks.hidden_rows = [row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden]
        marks.hidden_columns = {column for column, info in sheet.colinfo_map.items() if info.hidden}
        for row in range(sheet.nrows):
            for column, cell_type in enumerate(sheet.row_types(row)):
                if cell_type == xlrd.XL_CELL_ERROR:
                    text = xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#N/A")
                    marks.bad_cells[row, column] = BadCell(text)
    return sheets


# --- xlsx, xls and ods workbooks.

_DAMAGED = (
    calamine.CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    expat.ExpatError,
    EOFError,
    RuntimeError,
    ValueError,
)
_WORKBOOK, _RELATIONS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"


def choose_sheets(names: Sequence[str], wanted: str | int | None, source: str) -> list[str]:
    """Give every name, or the one that is wanted: by name, in any case, or by number from 1."""
    if wanted is None:
        return list(names)
    text = str(wanted)
    by_name = [name for name in names if name == text]
    by_name = by_name or [name for name in names if name.strip().lower() == text.strip().lower()]
    if by_name and isinstance(wanted, str):
        return by_name[:1]
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return [names[int(text) - 1]]
    raise InputError(
        f"{source} has no sheet '{wanted}'. It has: {', '.join(map(repr, names))}. "
        f"Give one of them, as in {option('sheet', names[0] if names else None)}."
    )


def read(data: bytes, source: str, sheet: str | int | None) -> list[Grid]:
    """Give the wanted sheet, or all. One that is too large is refused only if it is wanted."""
    try:
        book = _Book(data, source)
        grids = []
        for name in choose_sheets(book.sheets.sheet_names, sheet, source):
            hidden = sheet is None and book.is_hidden(name)
            try:
                grids.append(book.grid(name, hidden=hidden))
            except InputError as error:
                if sheet is not None:
                    raise
                empty = grid_cells(source, [])
                grids.append(Grid(source, "workbook", empty, sheet=name, refusal=str(error)))
        return grids
    except InputError:
        raise
    except calamine.PasswordError:
        raise InputError(f"{source} is locked with a password. Save it without one.") from None
    except _DAMAGED as error:
        raise InputError(
            f"{source} cannot be opened as a workbook ({error}). Save it again as xlsx or CSV."
        ) from None


class _Book:
    def __init__(self, data: bytes, source: str) -> None:
        self.source = source
        self.archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        self.sizes = measure(self.archive, source) if self.archive else {}
        self.sheets = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.members = _xlsx_members(self.archive) if self.archive else {}
        self.known_marks: dict[str, Marks] = {}
        if self.archive is None:
            self.known_marks = of_xls(data)
        elif "content.xml" in self.archive.namelist():
            self.known_marks = of_ods(self.archive.read("content.xml"))

    def is_hidden(self, name: str) -> bool:
        visibility = {each.name: each.visible for each in self.sheets.sheets_metadata}
        return visibility[name] != calamine.SheetVisibleEnum.Visible

    def grid(self, name: str, *, hidden: bool) -> Grid:
        title = f"{self.source} [{name}]"
        member = self.members.get(name)
        # Where the sheet's own member is unknown, any member may be it.
        for size in [self.sizes[member]] if member in self.sizes else self.sizes.values():
            require_extent(title, *size)
        sheet = self.sheets.get_sheet_by_name(name)
        if sheet.end is not None:
            require_extent(title, sheet.end[0] + 1, sheet.end[1] + 1)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        marked = self._marks(name)
        for (row, column), bad_cell in marked.bad_cells.items():
            require_extent(title, row + 1, column + 1)
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = bad_cell
        # A cell merged downwards holds for each of its rows. Headers spread sideways by themselves.
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or marked.merges:
            for cells in rows[top + 1 : bottom + 1]:
                if left < min(len(cells), len(rows[top])):
                    cells[left] = rows[top][left]
        return Grid(
            self.source,
            "workbook",
            grid_cells(self.source, rows),
            unit="cell",
            sheet=name,
            hidden=hidden,
            hidden_rows=marked.hidden_rows,
            hidden_columns=marked.hidden_columns,
            has_bad_cells=bool(marked.bad_cells),
            warnings=marked.warnings,
        )

    def _marks(self, name: str) -> Marks:
        if self.archive is None:
            return self.known_marks[name]
        if self.members.get(name) not in self.sizes:
            return self.known_marks.get(name, Marks())
        flag = re.search(rb"""fullCalcOnLoad=["'](1|true)""", self.archive.read(_WORKBOOK))
        xml = self.archive.read(self.members[name])
        return of_xlsx_sheet(xml, awaits_calculation=flag is not None)


def _xlsx_members(archive: zipfile.ZipFile) -> dict[str, str]:
    """The member of the archive that holds each sheet."""
    if not {_WORKBOOK, _RELATIONS} <= set(archive.namelist()):
        return {}
    relations = _elements(archive.read(_RELATIONS), "Relationship")
    targets = {each.get("Id"): each.get("Target", "") for each in relations}
    members = {}
    for sheet in _elements(archive.read(_WORKBOOK), "sheet"):
        relation = next((value for key, value in sheet.items() if key.endswith(":id")), None)
        path = posixpath.join("/xl", targets.get(relation, ""))
        members[sheet.get("name", "")] = posixpath.normpath(path).lstrip("/")
    return members


def _elements(xml: bytes, name: str) -> list[dict[str, str]]:
    """The attributes of each element of that name."""
    elements = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag.rpartition(":")[2] == name:
            elements.append(attributes)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.Parse(xml, True)
    return elements
