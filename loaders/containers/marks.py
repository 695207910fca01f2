"""What a sheet holds that calamine does not tell: errors, formulas, hidden rows and merges."""

import io
import re
from collections import defaultdict
from dataclasses import dataclass, field
from xml.parsers import expat

from ..files import MAX_COLUMNS
from ..grid import BadCell, column_letters, column_number
from .extent import Extent, require_dense

Address = tuple[int, int]
"""A cell's row and column, from 0."""

# Three searches that each start with fixed text are much quicker than one of alternatives.
_WORTH_PARSING = [
    re.compile(each) for each in (rb"f(?<=[<:]f)[\s>/]", rb"""t=["']e["']""", rb"hidden=")
]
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
    if not any(pattern.search(xml) for pattern in _WORTH_PARSING):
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
            down, across = (
                int(attributes.get(f"table:number-{k}-spanned", 1)) for k in ("rows", "columns")
            )
            if down > 1 or across > 1:
                top, left = self.rows.start, self.columns.start
                self.marks.merges.append(((top, left), (top + down - 1, left + across - 1)))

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


def of_xls(data: bytes, source: str) -> dict[str, Marks]:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    except Exception:  # xlrd raises many types, also for files that calamine reads.
        return defaultdict(
            lambda: Marks(warnings=["Its error cells and hidden rows could not be looked for."])
        )
    sheets: dict[str, Marks] = defaultdict(Marks)
    for sheet in book.sheets():
        filled = [
            (row, column)
            for row in range(sheet.nrows)
            for column, cell_type in enumerate(sheet.row_types(row))
            if cell_type not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)
        ]
        rows, columns = (max((cell[k] + 1 for cell in filled), default=0) for k in (0, 1))
        require_dense(f"{source} [{sheet.name}]", Extent(rows, columns, len(filled)))
        marks = sheets[sheet.name]
        marks.hidden_rows = [row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden]
        marks.hidden_columns = {column for column, info in sheet.colinfo_map.items() if info.hidden}
        for row, column in filled:
            if sheet.cell_type(row, column) == xlrd.XL_CELL_ERROR:
                text = xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#N/A")
                marks.bad_cells[row, column] = BadCell(text)
    return sheets
