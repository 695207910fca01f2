"""Files of each container format, opened as grids of cells."""

import re
from pathlib import PurePath

from ...core.errors import InputError
from ..grid import Grid
from ..options import ReadOptions
from . import cgats, delimited, matlab, parquet, records, workbook
from .decoding import decode

__all__: list[str] = []

_PACKED = (b"\x1f\x8b", b"BZh91", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd")
_BINARY_SUFFIXES = {".parquet": "Parquet", ".xlsx": "xlsx", ".ods": "ods", ".mat": "MATLAB"}


def open_grids(data: bytes, source: str, options: ReadOptions, parquet_engine: str) -> list[Grid]:
    """Give the file's grids: one, or one for each sheet. Content decides before the name does."""
    suffix = PurePath(source).suffix.lower()
    if not data or data.isspace():
        raise InputError(f"{source} is empty. Check that it was saved or exported whole.")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return workbook.read(data, source, options.sheet)
    if re.match(rb"MATLAB \d\.\d MAT-file", data) or (suffix == ".mat" and b"\0" in data[:20]):
        return matlab.read(data, source, options.sheet)
    if options.sheet is not None:
        raise InputError(f"{source} is not a workbook, so it has no sheets. Leave out --sheet.")
    if data.startswith(b"PAR1") and (suffix == ".parquet" or data.endswith(b"PAR1")):
        return [parquet.read(data, source, parquet_engine)]
    if data.startswith(_PACKED):
        raise InputError(f"{source} is a compressed archive. Unpack it first.")
    if suffix in _BINARY_SUFFIXES:
        raise InputError(
            f"{source} is not a {_BINARY_SUFFIXES[suffix]} file, whatever its name says. "
            "Save it again, or correct its extension."
        )

    text = decode(data, source, options.encoding)
    start = text.utf8[:65536]
    if re.search(rb"(?m)^\s*BEGIN_DATA_FORMAT\b", start):
        grid = cgats.read(text.utf8.decode(), source)
    elif suffix in (".yaml", ".yml") or (not suffix and re.search(rb"(?m)^xyz:", start)):
        grid = records.read_yaml(text.utf8.decode(), source)
    elif suffix in (".json", ".jsonl", ".ndjson") or re.match(rb'\s*(\{\s*"|\[\s*[\[{])', start):
        grid = records.read_json(text.utf8.decode(), source)
    else:
        grid = delimited.read(text.utf8, source, options.delimiter)
    grid.facts["encoding"] = text.encoding
    grid.warnings.extend(text.warnings)
    return [grid]
