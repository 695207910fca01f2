"""xlsx, xls and ods workbooks."""

import io
import zipfile
import zlib
from collections.abc import Sequence

import python_calamine as calamine

from ...core.errors import InputError
from ..grid import Grid, grid_cells
from .extents import require_extent, require_safe_to_unpack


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
            require_safe_to_unpack(data, source)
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
        require_extent(f"{source} [{sheet.name}]", sheet.end[0] + 1, sheet.end[1] + 1)
    rows = sheet.to_python(skip_empty_area=False)
    # A cell merged downwards holds for each of its rows. Headers spread sideways by themselves.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = rows[top][left]
    return Grid(source, "workbook", grid_cells(source, rows), unit="cell", sheet=sheet.name)
