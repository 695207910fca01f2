"""A table on its way from cells to values."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError, Problem
from ...core.naming import option
from ...core.parallel import in_threads
from ...core.schema import Fault, first_faults, value_faults
from ...core.types import Integers, Mask
from ...core.wording import plural
from ..grid import BadCell, Grid, Record, cell_text, text_rows
from .header import Header
from .names import GIVEN_DIFFERENCE, JUDGEMENT, WAVELENGTH
from .numbers import DATE, Parsed, grades_as_numbers, parse_numbers
from .rows import account, spans

# --- A table on its way from cells to values, with the faults found so far.

WHOLE_ROW = "(all)"
INVALID = "invalid"
_MOST_UNREAD = 1000
SKIPPED_COLUMNS = ["source_file", "source_row", "reason", "content"]


@dataclass
class Draft:
    grid: Grid
    header: Header
    cells: pd.DataFrame
    """The rows of data, as the file has them."""
    table: pd.DataFrame
    """The same rows as values: our columns under our names."""
    carried: pd.DataFrame
    """The same rows' other columns."""
    record: Record
    """How the file was read, for the provenance."""
    positions: Integers
    """Where each row stands in the grid."""
    asides: dict[int, list[str]] = field(default_factory=dict)
    """The text of the rows that are no data, by the file's row."""
    faults: list[Fault] = field(default_factory=list)
    skipped: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=SKIPPED_COLUMNS))

    def fault(self, column: str, rows: Any, message: str) -> None:
        if np.any(rows):
            self.faults.append(Fault(column, np.asarray(rows, dtype=bool), message))

    def faulty_rows(self) -> Mask:
        rows = np.zeros(len(self.cells), dtype=bool)
        for fault in self.faults:
            rows |= fault.rows
        return rows

    def header_of(self, column: str) -> str:
        """What the file calls one of our columns."""
        mapping = self.header.mapping
        return mapping.names[mapping.positions[column]] or column

    def all_headings_of(self, column: str) -> str:
        """Its name, with any unit or factor in the rows around the header."""
        position, rows = self.header.mapping.positions[column], self.header.rows
        if not rows:
            return self.header_of(column)
        texts = [self.header_of(column), *self.header.mapping.headings[position].levels]
        below = range(rows[-1] + 1, min(rows[-1] + 3, self.positions[0]))
        texts += [cells[position] for cells in self.grid.texts(below)]
        # A heading above reaches to the next. One in the first column is a title.
        for cells in self.grid.texts(range(max(rows[0] - 1, 0), rows[0])):
            texts += [*filter(None, cells[1 : position + 1])][-1:]
        return " ".join(dict.fromkeys(filter(None, texts)))

    def carry(self, column: str) -> None:
        """Give up one of our columns, and only carry it through."""
        self.carried[self.header_of(column)] = self.table.pop(column).array
        self.faults = [fault for fault in self.faults if fault.column != column]
        del self.record["columns"][column]

    def pass_over(self, rows: Mask, reason: str) -> None:
        """Leave out rows that are not wanted, with any faults in them."""
        if rows.any():
            self.record["skipped"].append(account(self.cells[rows], reason))
            self.keep(~rows)

    def keep(self, rows: Mask) -> None:
        self.take(np.flatnonzero(rows))

    def take(self, rows: Integers) -> None:
        self.cells, self.table, self.carried = (
            self.cells.take(rows),
            self.table.take(rows),
            self.carried.take(rows),
        )
        self.positions = self.positions[rows]
        faults, self.faults = self.faults, []
        for fault in faults:
            self.fault(fault.column, fault.rows[rows], fault.message)

    def note(self, text: str) -> None:
        self.record["notes"].append(text)

    def warn(self, text: str) -> None:
        self.record["warnings"].append(text)

    def settle(self, on_invalid: str | None) -> None:
        """Raise the faults, or set their rows aside. None: there is no option to skip them."""
        if not self.faults:
            return
        bad = self.faulty_rows()
        if on_invalid != "skip" or bad.all():
            positions = self.header.mapping.positions
            in_file_order = sorted(self.faults, key=lambda fault: positions.get(fault.column, -1))
            cells, total = first_faults(in_file_order)
            remedy = "Correct them" if total > 1 else "Correct it"
            if bad.all() and on_invalid:
                remedy += "; no row is valid"
            elif on_invalid:
                remedy += (
                    f", in the file or with {option('corrections')}, or leave such rows out with "
                    f"{option('on_invalid', 'skip')}"
                )
            problems = [self.problem(row, fault) for row, fault in cells]
            raise InputError.listing(self.grid.title, problems, total, f"{remedy}.")

        reasons: dict[int, list[str]] = {int(row): [] for row in np.flatnonzero(bad)}
        for fault in self.faults:
            for row in np.flatnonzero(fault.rows).tolist():
                reasons[row].append(str(self.problem(row, fault)))
        rejected = self.cells[bad]
        skipped = pd.DataFrame(
            {
                "source_file": self.grid.title,
                "source_row": rejected.index,
                "reason": [". ".join(each) for each in reasons.values()],
                "content": [" | ".join(cells).strip(" |") for cells in text_rows(rejected)],
            }
        )
        self.skipped = pd.concat([self.skipped, skipped]) if len(self.skipped) else skipped
        self.list_unread(rejected, INVALID)
        rows = spans(rejected.index)
        self.record["invalid_rows"] += len(rejected)
        self.record["skipped"].append({"reason": INVALID, "count": len(rejected), "rows": rows})
        self.warn(f"Skipped {plural(len(rejected), f'invalid {self.grid.row_word}')}: {rows}.")
        self.keep(~bad)

    def list_unread(self, cells: pd.DataFrame, reason: str) -> None:
        """So that a result can name them: a lot that was not read has not passed."""
        mapping, cells = self.header.mapping, cells.iloc[:_MOST_UNREAD]
        values = {k for name, k in mapping.positions.items() if mapping.plan.required.get(name)}
        for row, texts in zip(cells.index.tolist(), text_rows(cells), strict=True):
            named = enumerate(zip(mapping.names, texts, strict=False))
            labels = {name: text[:80] for k, (name, text) in named if text and k not in values}
            place = row if isinstance(row, int) else str(row)
            self.record.setdefault("unread", []).append(
                {"row": place, "reason": reason, "labels": labels}
            )

    def problem(self, row: int, fault: Fault) -> Problem:
        mapping = self.header.mapping
        position = mapping.positions.get(fault.column)
        place = self.grid.place(self.cells.index[row], position)
        if position is None:
            return Problem(place, fault.column, fault.message)
        theirs = mapping.names[position]
        if theirs in ("", fault.column):
            column = fault.column
        elif fault.column.startswith((JUDGEMENT, GIVEN_DIFFERENCE, WAVELENGTH)):
            column = f"'{theirs}'"
        else:
            column = f"'{theirs}' ({fault.column})"
        shown = cell_text(self.cells[position].iloc[row])
        return Problem(place, column, fault.message.replace("{}", f"'{shown[:40]}'", 1))


# --- The numbers of a draft's columns, with a fault for each cell that holds none.

_NEVER_IN_THOUSANDS = ("L1", "L2", "a1", "a2", "b1", "b2", "L", "da", "db", "dL", "x1", "x")
_MISSING_VALUE_CODES = (-1, -9, -99, -999, -9999)
_MOST_EXPLAINED = 1000
# pandas warns of a frame in many pieces, and copying makes it one.
_MANY_COLUMNS = 30


def read_numbers(draft: Draft, decimal: str | None) -> str:
    """Put each numeric column in the draft's table, and give the decimal mark."""
    mapping = draft.header.mapping
    rules = mapping.plan.optional | mapping.plan.required
    numeric = {name: rule for name in mapping.positions if (rule := rules[name]) is not None}
    graded = {"grade", *mapping.plan.judgements}
    columns = [draft.cells[mapping.positions[name]] for name in numeric]
    for k, name in enumerate(numeric):
        if name in graded:
            columns[k] = grades_as_numbers(columns[k])
        elif name.startswith(WAVELENGTH) and columns[k].dtype == "str":
            columns[k] = columns[k].str.removesuffix("%")
    parsed = dict(zip(numeric, in_threads(parse_numbers, columns), strict=True))
    mark = decimal or _decimal_mark(draft, parsed)
    word, other = ("comma", "point") if mark == "," else ("point", "comma")
    for name, rule in numeric.items():
        column = parsed[name]
        wrong_mark = column.point() if mark == "," else column.comma
        _explain_unreadable(draft, name, column.unreadable, is_grade=name in graded)
        draft.fault(name, wrong_mark, f"{{}} has a {other}, but the decimal mark is a {word}")
        reported = column.unreadable | wrong_mark
        faults = list(value_faults(name, column.values, rule))
        if faults and rule.low == 0 and (name == "dv" or name in graded):
            faults.insert(0, _missing_value_codes(name, column, is_judgement=name != "dv"))
        for fault in faults:
            draft.fault(name, fault.rows & ~reported, fault.message)
            reported = reported | fault.rows
    is_wide = len(numeric) > _MANY_COLUMNS
    values = pd.DataFrame({name: parsed[name].values for name in numeric}, copy=is_wide)
    draft.table = pd.concat([values.set_axis(draft.cells.index), draft.table], axis=1)
    return mark


def _missing_value_codes(name: str, column: Parsed, *, is_judgement: bool) -> Fault:
    remedy = "empty the cell" if is_judgement else f"see {option('on_invalid', 'skip')}"
    message = f"{{}} is negative, and looks like a code for a missing value; {remedy}"
    return Fault(name, np.isin(column.values, _MISSING_VALUE_CODES), message)


def describe_bad_cell(cell: BadCell) -> str:
    if cell.startswith("="):
        return "the formula {} was never calculated; open the workbook, and save it again"
    return "{} is an error; correct its formula"


def _explain_unreadable(draft: Draft, name: str, unreadable: Mask, *, is_grade: bool) -> None:
    if not unreadable.any():
        return
    cells = draft.cells[draft.header.mapping.positions[name]]
    plain = "{} is not a grade such as 3 or 3-4" if is_grade else "{} is not a number"
    messages = np.full(len(cells), plain, dtype=object)
    for row in np.flatnonzero(unreadable)[:_MOST_EXPLAINED]:
        cell = cells.iloc[row]
        if isinstance(cell, BadCell):
            messages[row] = describe_bad_cell(cell)
        elif DATE.fullmatch(cell_text(cell)) and is_grade:
            messages[row] = (
                "{} is a date: the spreadsheet has turned a grade such as 3-4 into one; "
                "type it again as 3.5"
            )
        elif DATE.fullmatch(cell_text(cell)):
            messages[row] = "{} is a date, which a spreadsheet may make of a number; type it again"
    for message in dict.fromkeys(messages[unreadable]):
        draft.fault(name, unreadable & (messages == message), message)


def _decimal_mark(draft: Draft, parsed: dict[str, Parsed]) -> str:
    with_commas = {name: column for name, column in parsed.items() if column.comma.any()}
    commas = sum(int(column.comma.sum()) for column in with_commas.values())
    if not commas or commas <= sum(int(column.point().sum()) for column in parsed.values()):
        return "."
    if all(
        name not in _NEVER_IN_THOUSANDS
        and not name.startswith(WAVELENGTH)
        and column.comma_may_group_thousands()
        for name, column in with_commas.items()
    ):
        name, column = next(iter(with_commas.items()))
        row, position = int(column.comma.argmax()), draft.header.mapping.positions[name]
        raise InputError(
            f"{draft.grid.title}, {draft.grid.place(draft.cells.index[row], position)}, column "
            f"{name}: the comma in '{draft.cells[position].iloc[row]}' could be a decimal mark or "
            f"could group thousands. Give {option('decimal', ',')} for the first, or remove the "
            "commas."
        )
    return ","
