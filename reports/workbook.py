"""Tables as the sheets of an xlsx file, in which text is never a formula or a link."""

import math
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd
import xlsxwriter

ROWS_OF_A_SHEET = 1_000_000
_WIDE = {"reason", "message", "findings", "value"}
_CREATED = datetime(2000, 1, 1, tzinfo=UTC)
"""In place of the time of writing, so that the same tables give the same checksum."""


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: Path | BinaryIO) -> None:
    """A table too long for one sheet goes on in 'Name 2', and so on."""
    with xlsxwriter.Workbook(path, {"constant_memory": True, "use_zip64": True}) as book:
        book.set_properties({"created": _CREATED})
        bold = book.add_format({"bold": True, "bottom": 1})
        for title, table in sheets.items():
            for part, start in enumerate(range(0, max(len(table), 1), ROWS_OF_A_SHEET), 1):
                sheet = book.add_worksheet(title if part == 1 else f"{title} {part}")
                _fill(sheet, table.iloc[start : start + ROWS_OF_A_SHEET], bold)


def _fill(sheet: Any, table: pd.DataFrame, bold: Any) -> None:
    for column, name in enumerate(map(str, table.columns)):
        is_prose = name in _WIDE and table[name].dtype.kind not in "iuf"
        sheet.set_column(column, column, 80 if is_prose else max(len(name) + 3, 12))
        sheet.write_string(0, column, name, bold)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    for row, values in enumerate(table.astype(object).itertuples(index=False), 1):
        for column, value in enumerate(values):
            if isinstance(value, bool):
                sheet.write_boolean(row, column, value)
            elif isinstance(value, int | float) and math.isfinite(value):
                sheet.write_number(row, column, value)
            elif pd.isna(value) is not True:
                sheet.write_string(row, column, str(value))
