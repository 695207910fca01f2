"""Where a value of a loaded table stands in the user's own file."""

import json
import re
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .schema import BY_OBSERVER, LAB_1, LAB_2, ROWS_BY_OBSERVER, SAMPLE_ROWS
from .types import Floats, InputRecord

CORRECTION_COLUMNS = (
    "accept",
    "action",
    "file",
    "sheet",
    "row",
    "column",
    "pair_id",
    "old",
    "new",
    "evidence",
    "reason",
    "content",
)
"""The header of a corrections file."""

_COORDINATE = re.compile(r"([LabChXYZxyRGB]|hex)([12])")
_FILE_AND_SHEET = re.compile(r"(.*) \[([^\[\]]*)\]", re.DOTALL)


Judgement: TypeAlias = tuple[str, int]
"""An observer, and their session from 1."""


@dataclass(frozen=True)
class Grades:
    """Grades of a grey scale, rising, and the visual difference that each was read as."""

    grades: list[float]
    differences: list[float]

    def holds(self, grade: float) -> bool:
        return self.grades[0] <= grade <= self.grades[-1]

    def dv_of(self, grade: float) -> float:
        return float(np.interp(grade, self.grades, self.differences))

    def grades_of(self, dv: Floats) -> Floats:
        order = np.argsort(self.differences)
        return np.asarray(np.interp(dv, *np.array([self.differences, self.grades])[:, order]))

    def grade_of(self, dv: float) -> float:
        return round(float(self.grades_of(np.array(dv))), 3)


@dataclass(frozen=True)
class Place:
    """A cell as its owner sees it, in the terms of a corrections file."""

    file: str
    """Empty for a DataFrame."""
    sheet: str | None
    row: int | str | None
    """The file's row or line, or the DataFrame's index label."""
    column: str | None
    """The file's own header where it names one column alone, and otherwise our name."""
    no_cell: str | None = None
    """Why the value stands in no single cell. The place is then that of the pair."""
    letters: str | None = field(default=None, repr=False, compare=False)
    """Of the column, in a spreadsheet."""
    grades: Grades | None = field(default=None, repr=False, compare=False)
    """Where the cell holds a grade, and the table its visual difference."""

    def as_written(self, value: float) -> float:
        """A value of the table, as the cell would hold it."""
        return self.grades.grade_of(value) if self.grades else value

    @property
    def in_words(self) -> str:
        """Such as "'Grade' in cell K13 of mine.xlsx"."""
        if self.no_cell or not self.file:
            return str(self.column)
        where = f"cell {self.letters}{self.row}" if self.letters else f"row {self.row}"
        sheet = f" [{self.sheet}]" if self.sheet else ""
        return f"'{self.column}' in {where} of {self.file}{sheet}"


def place_of(
    table: pd.DataFrame, row: int, column: str | None = None, judgement: Judgement | None = None
) -> Place:
    """Find the cell from which a value was read.

    Parameters
    ----------
    table : DataFrame
        As ``load`` gave it, or some of its rows.
    row : int
        The position of the row in the table, from 0.
    column : str, optional
        A column of the table, such as ``dv``, ``a2`` or ``Y1``. Without it, the place is the row's.
    judgement : (str, int), optional
        With ``dv``, the observer and session whose judgement of that pair is meant.

    Examples
    --------
    >>> from chromaudit.loaders import load
    >>> place_of(load("witt"), 285, "X1")
    Place(file='witt.json', sheet=None, row=286, column='X1', no_cell=None)
    """
    inputs: list[InputRecord] = table.attrs.get("provenance", {}).get("inputs", [])
    source_file = _value(table, row, "source_file")
    number = _number_of_input(inputs, source_file)
    file, sheet = split_source_file(str(source_file or ""))
    own_row = _value(table, row, "source_row") if source_file else _label(table.index[row])
    pair = Place(file, sheet, own_row, column)
    if column is None:
        # Where conditions stand side by side in one row, the subset tells which pair is meant.
        shares_its_row = number is not None and "judgement_subsets" in inputs[number]
        if shares_its_row:
            return replace(pair, column=str(table["subset"].iloc[row]))
        # So does the observer, where each has a column of decisions.
        is_of_a_panel = "dv" not in table and "judgement_columns" in (input_of(table, row) or {})
        return replace(pair, column=str(table["observer"].iloc[row])) if is_of_a_panel else pair
    if column == "dv":
        return _of_dv(table, row, pair, judgement)
    if number is None:
        return pair  # The table was never loaded, or was read from a file that we wrote.

    coordinate = _COORDINATE.fullmatch(column)
    if coordinate is None or column in inputs[number]["carried"]:
        return _in_input(inputs[number], pair, column)
    letter, side = coordinate.groups()
    sample_row = _value(table, row, SAMPLE_ROWS[int(side) - 1]) or own_row
    if (samples := _samples_of(inputs, number)) is None:
        cell = _in_input(inputs[number], replace(pair, row=sample_row), column)
    else:
        sample = Place(PurePath(samples["source"]).name, samples.get("sheet"), sample_row, letter)
        cell = _in_input(samples, sample, letter)
    return replace(pair, no_cell=cell.no_cell) if cell.no_cell else cell


def input_of(table: pd.DataFrame, row: int) -> InputRecord | None:
    """The record of the file from which a row was read, where the table has one."""
    inputs: list[InputRecord] = table.attrs.get("provenance", {}).get("inputs", [])
    number = _number_of_input(inputs, _value(table, row, "source_file"))
    return None if number is None else inputs[number]


def _of_dv(
    table: pd.DataFrame,
    row: int,
    pair: Place,
    judgement: Judgement | None,
) -> Place:
    """A visual difference may stand in an observer's column or row, and may be a grade there."""
    record = input_of(table, row)
    is_mean = bool(_value(table, row, BY_OBSERVER))
    no_cell = replace(pair, no_cell="it is the mean of several judgements")
    if record is None or (is_mean and judgement is None):
        return no_cell if is_mean else pair
    if "grades" in record:
        pair = replace(pair, grades=Grades(*map(list, zip(*record["grades"], strict=True))))

    if columns := record.get("judgement_columns"):
        observer, session = judgement or (_value(table, row, "observer") or "", None)
        own = [
            k for k, each in columns.items() if each[0] == observer and session in (each[1], None)
        ]
        if subsets := record.get("judgement_subsets"):
            own = [k for k in own if _value(table, row, "subset") in subsets[k]]
        if len(own) != 1:
            return replace(pair, no_cell="the observer has several columns", grades=None)
        headers = record["columns"] | {name: each[2] for name, each in columns.items()}
        return _in_input(record | {"columns": headers}, pair, own[0])
    if judgement and is_mean:
        if not (rows := _value(table, row, ROWS_BY_OBSERVER)):
            return no_cell
        pair = replace(pair, row=json.loads(str(rows))[judgement[0]][judgement[1] - 1])
    return _in_input(record, pair, "grade" if "grades" in record else "dv")


def split_source_file(text: str) -> tuple[str, str | None]:
    """Give the file and the sheet of 'mine.xlsx [Session 2]'."""
    with_sheet = _FILE_AND_SHEET.fullmatch(text)
    return (with_sheet[1], with_sheet[2]) if with_sheet else (text, None)


def _label(value: Any) -> int | str | None:
    if pd.isna(value):
        return None
    is_whole = pd.api.types.is_integer(value) or (isinstance(value, float) and value.is_integer())
    return int(value) if is_whole else str(value)


def _value(table: pd.DataFrame, row: int, column: str) -> int | str | None:
    return _label(table[column].iloc[row]) if column in table else None


def _number_of_input(inputs: list[InputRecord], source_file: int | str | None) -> int | None:
    file, sheet = split_source_file(str(source_file or "DataFrame"))
    for number, record in enumerate(inputs):
        names = (record["source"], PurePath(record["source"]).name)
        is_ours = "source_row" in record["columns"]
        if "role" not in record and not is_ours and file in names and sheet == record.get("sheet"):
            return number
    return None


def _samples_of(inputs: list[InputRecord], number: int) -> InputRecord | None:
    """The records of a source's further files follow its own."""
    for record in inputs[number + 1 :]:
        if "role" not in record:
            break
        if record["role"] == "samples":
            return record
    return None


def _in_input(record: InputRecord, place: Place, column: str) -> Place:
    headers = record["columns"]
    place = replace(place, letters=record.get("sheet_columns", {}).get(column))
    if column in headers:
        header = headers[column]
        is_clear = [*headers.values(), *record["carried"]].count(header) == 1
        is_clear &= header == column or header not in headers
        return replace(place, column=header if is_clear else column)
    if column in record["carried"]:
        return place
    if column in LAB_1 + LAB_2 or "colour_space" in record:
        return replace(place, no_cell=f"it is worked out from {record['colour_space']}")
    return replace(place, no_cell="the file has no such column")
