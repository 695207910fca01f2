"""How far a workbook's cells reach, found without laying it out.

Calamine lays a sheet out whole, so one far cell or a packed bomb must be caught before it opens.
An xlsx sheet with far cells is opened with its empty stretches taken out.
"""

import io
import re
import struct
import zipfile
from bisect import bisect_right
from collections.abc import Iterable
from typing import IO, NamedTuple
from xml.parsers import expat

from ...core.errors import InputError
from .. import files
from ..grid import column_letters, column_number

# The address of each xlsx cell that has content: an empty one closes its own tag.
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br=["\']([A-Za-z]+)(\d+)["\'][^>]*(?<!/)>')
# A sheet with no such address is small, however few of its cells are filled.
_FAR_ADDRESS = re.compile(rb"""r=["'](?:[A-Za-z]{3}|[A-Za-z]{2}\d{4}|[A-Za-z]\d{5})""")
_EMPTY_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*/>")
_ROW_NUMBER = re.compile(rb'(<(?:\w+:)?row\s[^>]*?\br=["\'])(\d+)')
_REMEDY = "Delete any cells far from the table, or save the table as CSV."
# A cell takes about 60 bytes, filled or not. Beyond the first count, one in the second is filled.
_CHEAP_CELLS, _SPARSEST = 2_000_000, 20
_CHUNK = 2**22
_XLSB_DIMENSIONS = b"\x94\x01\x10"
_SMALLEST_XLSB_CELL = 10


class Extent(NamedTuple):
    rows: int = 0
    columns: int = 0
    filled: int = 0


def require_extent(name: str, rows: int, columns: int) -> None:
    files.require_within(name, columns, files.MAX_COLUMNS, "columns", _REMEDY)
    _require_room(name, rows, columns)


def _require_room(name: str, rows: int, columns: int) -> None:
    files.require_within(name, rows, files.MAX_SHEET_ROWS, "rows", _REMEDY)
    files.require_within(name, rows * columns, files.MAX_SHEET_CELLS, "cells", _REMEDY)


def is_sparse(extent: Extent) -> bool:
    is_too_wide = extent.columns > files.MAX_COLUMNS
    cells = extent.rows * extent.columns
    return is_too_wide or cells > max(_CHEAP_CELLS, _SPARSEST * extent.filled)


def require_dense(name: str, extent: Extent) -> None:
    if extent.rows * extent.columns > max(_CHEAP_CELLS, _SPARSEST * extent.filled):
        raise InputError(
            f"{name} reaches to row {extent.rows:,} and column {column_letters(extent.columns - 1)}"
            f", and nearly all of that is empty. {_REMEDY}"
        )


def measure(archive: zipfile.ZipFile, source: str) -> dict[str, Extent]:
    """The extent of each member of the archive.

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
            elif re.search(r"worksheets/[^/]*\.bin$", member.filename):
                sizes[member.filename] = _xlsb_extent(stream, member.file_size)
            else:
                sizes[member.filename] = _xlsx_extent(stream)
    return sizes


def _xlsx_extent(stream: IO[bytes]) -> Extent:
    """Of a small sheet, which is not worth measuring, it gives one cell."""
    rows, filled, letters, rest = 0, 0, {b"A"}, b""
    while chunk := stream.read(_CHUNK):
        is_small = not rest and len(chunk) < _CHUNK and not _FAR_ADDRESS.search(chunk)
        if not is_small and (addresses := _FILLED_CELL.findall(rest + chunk)):
            columns, numbers = zip(*addresses, strict=True)
            letters.update(columns)
            rows = max(rows, *(int(number[:12]) for number in set(numbers)))
            filled += len(addresses)
        rest = chunk[-512:]
    last = max((name.upper()[:6] for name in letters), key=lambda name: (len(name), name))
    return Extent(rows, column_number(last.decode()), filled)


def _xlsb_extent(stream: IO[bytes], size: int) -> Extent:
    """An xlsb sheet opens with a record of its first and last row and column."""
    record = stream.read(1024).partition(_XLSB_DIMENSIONS)[2][:16].ljust(16, b"\0")
    _, last_row, _, last_column = struct.unpack("<4I", record)
    return Extent(last_row + 1, last_column + 1, size // _SMALLEST_XLSB_CELL)


def _require_ods_extent(stream: IO[bytes], source: str) -> None:
    """An ods row or cell may say that it repeats, any number of times."""
    row = column = repeats = 0
    extent = Extent()

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, repeats, extent
        if tag == "table:table":
            require_dense(source, extent)
            row, extent = 0, Extent()
        elif tag == "table:table-row":
            repeats = int(attributes.get("table:number-rows-repeated", 1))
            row, column = row + repeats, 0
        elif tag.endswith("table-cell"):
            across = int(attributes.get("table:number-columns-repeated", 1))
            column += across
            if any(name.startswith(("office:", "table:formula")) for name in attributes):
                extent = Extent(row, max(extent.columns, column), extent.filled + repeats * across)
                _require_room(source, row, extent.columns)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.ParseFile(stream)
    require_dense(source, extent)


# --- Taking the empty stretches out of an xlsx sheet.

# Shorter stretches of empty columns stay, so that columns near the table keep their numbers.
_KEPT_GAP = 26


class Packing(NamedTuple):
    """The sheet's own rows and columns that remain, from 0. Both are empty if all remain."""

    rows: list[int]
    columns: list[int]

    def position(self, row: int, column: int) -> tuple[int, int]:
        """Where a cell of the sheet stands afterwards, or the last one before it."""
        if not self.rows:
            return row, column
        return bisect_right(self.rows, row) - 1, bisect_right(self.columns, column) - 1


def packed(archive: zipfile.ZipFile, member: str, title: str) -> tuple[bytes, Packing]:
    """Give the workbook again, with that sheet's filled cells moved together."""
    xml = _EMPTY_CELL.sub(b"", archive.read(member))
    addresses = _FILLED_CELL.findall(xml)
    columns = {name: column_number(name[:6].decode()) - 1 for name in {k for k, _ in addresses}}
    rows = {int(number[:12]) - 1 for _, number in addresses}
    files.require_within(title, max(rows) + 1, files.MAX_SHEET_ROWS, "rows", _REMEDY)
    packing = Packing(_with_gaps(rows, 1), _with_gaps(columns.values(), _KEPT_GAP))
    require_extent(title, len(packing.rows), len(packing.columns))
    require_dense(title, Extent(len(packing.rows), len(packing.columns), len(addresses)))

    def moved_cell(cell: re.Match[bytes]) -> bytes:
        row, column = packing.position(int(cell[2][:12]) - 1, columns[cell[1]])
        before, after = xml[cell.start() : cell.start(1)], xml[cell.end(2) : cell.end()]
        return before + f"{column_letters(column)}{row + 1}".encode() + after

    def moved_row(row: re.Match[bytes]) -> bytes:
        return row[1] + str(packing.position(int(row[2][:12]) - 1, 0)[0] + 1).encode()

    moved = _ROW_NUMBER.sub(moved_row, _FILLED_CELL.sub(moved_cell, xml))
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, moved if name == member else archive.read(name))
    return data.getvalue(), packing


def _with_gaps(filled: Iterable[int], gap: int) -> list[int]:
    """Those places, each with up to ``gap`` empty ones after it, and as many at the start."""
    places = {-1, *filled}
    kept = {place + k for place in places for k in range(gap + 1)}
    last = max(places)
    return sorted(place for place in kept if 0 <= place <= last)
