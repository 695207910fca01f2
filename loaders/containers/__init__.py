"""Files of each container format, opened as grids of cells."""

import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.naming import option
from ...core.registry import Plugins, blame, described
from ..grid import Grid, frame_grid
from ..options import ReadOptions
from . import cgats, cxf, matlab, parquet, qtx, records, workbook
from .text import decode, read_delimited

__all__: list[str] = []

_PACKED = (b"\x1f\x8b", b"BZh91", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd")
_BINARY_SUFFIXES = {".parquet": "Parquet", ".xlsx": "xlsx", ".ods": "ods", ".mat": "MATLAB"}


class File(NamedTuple):
    data: bytes
    source: str
    options: ReadOptions
    parquet_engine: str

    @property
    def sheet(self) -> str | int | None:
        if isinstance(self.options.sheet, list):
            raise InputError(f"Only one sheet of {self.source} can be read here. Give one.")
        return self.options.sheet


@dataclass(frozen=True)
class Loader:
    description: str
    open: Callable[[File], list[Grid]]


def _text(file: File) -> list[Grid]:
    source, suffix = file.source, PurePath(file.source).suffix.lower()
    text = decode(file.data, source, file.options.encoding)
    start = text.utf8[:65536]
    if re.search(rb"(?m)^\s*BEGIN_DATA_FORMAT\b", start):
        grid = cgats.read_cgats(text.utf8.decode(), source)
    elif re.search(rb"(?im)^\s*\[(STANDARD|BATCH)_DATA\b", start):
        grid = qtx.read_qtx(text.utf8.decode(), source)
    elif suffix == ".cxf" or re.match(rb"(?s)\s*<.*\bCxF\b", start):
        grid = cxf.read_cxf(text.utf8.decode(), source)
    elif suffix in (".yaml", ".yml") or (not suffix and re.search(rb"(?m)^xyz:", start)):
        grid = records.read_yaml(text.utf8.decode(), source)
    elif suffix in (".json", ".jsonl", ".ndjson") or re.match(rb'\s*(\{\s*"|\[\s*[\[{])', start):
        grid = records.read_json(text.utf8.decode(), source)
    else:
        grid = read_delimited(text.utf8, source, file.options.delimiter)
    for reading in filter(None, [grid, grid.other_reading]):
        reading.facts["encoding"] = text.encoding
        reading.warnings.extend(text.warnings)
    return [grid]


def _by_plugin(name: str, function: Callable[[Path], Any], file: File) -> list[Grid]:
    # It reads a copy, so the input stays as it is and the checksum is of what was read.
    with tempfile.TemporaryDirectory() as folder, blame("loader", name, f"failed on {file.source}"):
        copy = Path(folder, PurePath(file.source).name)
        copy.write_bytes(file.data)
        frame = function(copy)
        if not isinstance(frame, pd.DataFrame):
            raise TypeError(f"it must give a DataFrame, not {type(frame).__name__}")
    grid = frame_grid(frame.set_axis(np.arange(1, len(frame) + 1)))
    return [replace(grid, source=file.source, container=f"loader plugin '{name}'")]


def _as_loader(name: str, function: Any) -> Loader:
    if isinstance(function, Loader):
        return function
    if not callable(function):
        raise TypeError("it is not a function")
    return Loader(described(function), partial(_by_plugin, name, function))


LOADERS = Plugins(
    "loader",
    {
        "text": Loader(
            "Delimited or aligned text, JSON, JSON Lines, YAML, CGATS, CxF3 and QTX.", _text
        ),
        "workbook": Loader(
            "xlsx, xls and ods.", lambda f: workbook.read(f.data, f.source, f.sheet)
        ),
        "matlab": Loader("MATLAB matrices.", lambda f: matlab.read(f.data, f.source, f.sheet)),
        "parquet": Loader("Parquet.", lambda f: [parquet.read(f.data, f.source, f.parquet_engine)]),
    },
    _as_loader,
)
# A plugin for one of these would change, unasked, how ordinary files are read.
_OWN_SUFFIXES = {
    "csv", "tsv", "txt", "dat", "json", "jsonl", "ndjson", "yaml", "yml", "cgats",
    "xlsx", "xls", "ods", "mat", *LOADERS.built_in,
}  # fmt: skip


def register_loader(extension: str, function: Callable[[Path], pd.DataFrame]) -> None:
    """Add a file format.

    Parameters
    ----------
    extension : str
        How the names of such files end, with or without the dot.
    function : callable
        Takes the path of a copy of the file, and gives a DataFrame. Its columns are then matched
        and checked as those of any other table.

    Examples
    --------
    >>> register_loader("feather", pd.read_feather)
    """
    name = str(extension).lower().removeprefix(".")
    if name in _OWN_SUFFIXES:
        raise InputError(f"Files that end in .{name} have a built-in loader. Choose another name.")
    LOADERS.register(name, function)


def open_grids(data: bytes, source: str, options: ReadOptions, parquet_engine: str) -> list[Grid]:
    """Give the file's grids: one, or one for each sheet."""
    if not data or data.isspace():
        raise InputError(f"{source} is empty. Check that it was saved or exported whole.")
    loader = LOADERS.get(_loader_name(data, source, options))
    return loader.open(File(data, source, options, parquet_engine))


def _loader_name(data: bytes, source: str, options: ReadOptions) -> str:
    """A plugin goes by the extension. Otherwise content decides before the name does."""
    suffix = PurePath(source).suffix.lower()
    if suffix[1:] not in _OWN_SUFFIXES and suffix[1:] in LOADERS.names:
        return suffix[1:]
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return "workbook"
    if re.match(rb"MATLAB \d\.\d MAT-file", data) or (suffix == ".mat" and b"\0" in data[:20]):
        return "matlab"
    if options.sheet is not None:
        raise InputError(
            f"{source} is not a workbook, so it has no sheets. Leave out {option('sheet')}."
        )
    if data.startswith(b"PAR1") and (suffix == ".parquet" or data.endswith(b"PAR1")):
        return "parquet"
    if data.startswith(_PACKED):
        raise InputError(f"{source} is a compressed archive. Unpack it first.")
    if suffix in _BINARY_SUFFIXES:
        raise InputError(
            f"{source} is not a {_BINARY_SUFFIXES[suffix]} file, whatever its name says. "
            "Save it again, or correct its extension."
        )
    return "text"
