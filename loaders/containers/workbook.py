"""xlsx, xls and ods workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from typing import IO

import python_calamine as calamine

from ...core.errors import InputError
from .. import limits
from ..grid import Grid, grid_cells

# The address of each xlsx cell that has content: an empty one closes its own tag.
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br=["\']([A-Za-z]+)(\d+)["\'][^>]*(?<!/)>')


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
        "Give one of them to --sheet."
    )


def read(data: bytes, source: str, sheet: str | int | None) -> list[Grid]:
    try:
        if data.startswith(b"PK"):
            _require_safe_to_unpack(data, source)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = choose_sheets(book.sheet_names, sheet, source)
        return [_grid(book.get_sheet_by_name(name), source) for name in names]
    except calamine.PasswordError:
        raise InputError(f"{source} is locked with a password. Save it without one.") from None
    except (
        calamine.CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
    ) as error:
        raise InputError(
            f"{source} cannot be opened as a workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def _grid(sheet: calamine.CalamineSheet, source: str) -> Grid:
    if sheet.end is not None:
        _require_extent(f"{source} [{sheet.name}]", sheet.end[0] + 1, sheet.end[1] + 1)
    rows = sheet.to_python(skip_empty_area=False)
    # A cell merged downwards holds for each of its rows. Headers spread sideways by themselves.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = rows[top][left]
    return Grid(source, "workbook", grid_cells(source, rows), unit="cell", sheet=sheet.name)


def _require_extent(name: str, rows: int, columns: int) -> None:
    remedy = "Delete any stray cells far from the table, or save the table as CSV."
    limits.require_within(name, columns, limits.MAX_COLUMNS, "columns", remedy)
    limits.require_within(name, rows * columns, limits.MAX_SHEET_CELLS, "cells", remedy)


def _require_safe_to_unpack(data: bytes, source: str) -> None:
    """Calamine lays a sheet out whole, so one far cell or a packed bomb must be caught first."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        limits.require_within(
            source,
            sum(member.file_size for member in members),
            limits.MAX_UNPACKED_BYTES,
            "bytes when unpacked",
            "Save the table as CSV.",
        )
        for member in members:
            # Reading to the end also checks the size and checksum that the archive declares.
            with archive.open(member) as stream:
                _require_extent(source, *_extent(stream))


def _extent(stream: IO[bytes]) -> tuple[int, int]:
    rows, letters, rest = 0, {b"A"}, b""
    while chunk := stream.read(2**22):
        if found := _FILLED_CELL.findall(rest + chunk):
            columns, numbers = zip(*found, strict=True)
            letters.update(columns)
            rows = max(rows, *(int(number[:12]) for number in set(numbers)))
        rest = chunk[-512:]
    last = max((name.upper()[:6] for name in letters), key=lambda name: (len(name), name))
    return rows, sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))
