"""MATLAB files up to version 7: plain matrices, or one variable or field for each column."""

import io
import math
import re
import struct
import warnings
import zlib
from typing import Any

import numpy as np
import pandas as pd

from ...colorimetry.whites import White, parse_white
from ...core.errors import InputError
from .. import files
from ..grid import Grid
from .workbook import choose_sheets

_TRIPLE = re.compile(r"(Lab|LCh|XYZ|xyY|RGB)(.*)", re.IGNORECASE)
_LETTERS = {name.lower(): name for name in ("Lab", "LCh", "XYZ", "xyY", "RGB")}
_COMPRESSED = 15


def read(data: bytes, source: str, sheet: str | int | None) -> list[Grid]:
    """Give a grid of all the named columns, and one for each matrix and each struct."""
    import scipy.io

    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{source} is a version 7.3 file. Save it with save(..., '-v7').")
    try:
        _require_safe_to_unpack(data, source)
        for name, shape, _ in scipy.io.whosmat(io.BytesIO(data)):
            remedy = "Save the table alone."
            files.require_within(
                f"{source} [{name}]", math.prod(shape), files.MAX_CELLS, "cells", remedy
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            content = scipy.io.loadmat(io.BytesIO(data))
    except InputError:
        raise
    except Exception as error:  # SciPy raises many types for a damaged file.
        raise InputError(
            f"{source} cannot be opened as a MATLAB file ({error}). Save it again, or as CSV."
        ) from None

    variables = {name: value for name, value in content.items() if not name.startswith("__")}
    white = _white(variables, source)
    grids = [] if sheet is not None else _named_columns(variables, source, None, white)
    for name in choose_sheets(list(variables), sheet, source):
        value = variables[name]
        if not isinstance(value, np.ndarray):
            continue
        if value.dtype.names and value.size:
            fields = _fields(value, f"{source} [{name}]")
            grids += _named_columns(fields, source, name, _white(fields, source) or white)
        elif value.ndim == 2 and value.dtype.kind in "iuf" and value.shape[1] > 1:
            files.require_shape(f"{source} [{name}]", *value.shape)
            cells = pd.DataFrame(value, index=np.arange(1, len(value) + 1))
            grids.append(Grid(source, "MATLAB", cells, sheet=name, stated_white=white))
    if not grids:
        raise InputError(
            f"{source} holds no numeric matrix or vectors. A MATLAB table object cannot be read "
            "outside MATLAB: save it with writetable, or save table2array of it."
        )
    return grids


def _fields(struct: Any, title: str) -> dict[str, Any]:
    """A struct's fields as columns. In an array of structs, each element is a row."""
    if struct.size == 1:
        fields = {name: struct.flat[0][name] for name in struct.dtype.names}
    else:
        elements = struct.ravel(order="F")
        fields = {name: _stacked(elements[name], f"{title}.{name}") for name in struct.dtype.names}
        for name in {"reference_white", "white"} & set(fields):
            fields["XYZn"] = fields.pop(name)
    for name, value in list(fields.items()):
        is_matrix = isinstance(value, np.ndarray) and value.ndim == 2 and min(value.shape) > 1
        if is_matrix and not (_TRIPLE.fullmatch(name) and value.shape[1] == 3):
            files.require_shape(title, *value.shape)
            fields |= {f"{name}{k}": column for k, column in enumerate(fields.pop(name).T, 1)}
    return fields


def _stacked(values: Any, title: str) -> Any:
    """One field of every element, as a row each. An empty field is a missing value."""
    rows = [np.ravel(value) for value in values]
    if any(row.size and row.dtype.kind not in "iufb" for row in rows):
        return np.array(["".join(map(str, row)) for row in rows])
    if len(sizes := {row.size for row in rows} - {0}) > 1:
        raise InputError(f"{title} differs in size between the elements. Give each the same size.")
    size = max(sizes, default=1)
    return np.array([row if row.size else np.full(size, np.nan) for row in rows], dtype=np.float64)


def _white(variables: dict[str, Any], source: str) -> White | None:
    for name in ("reference_white", "white"):
        if name in variables:
            try:
                return parse_white(np.ravel(variables.pop(name)).tolist())
            except InputError as error:
                raise InputError(f"{source}, {name}: {error}") from None
    return None


def _named_columns(
    variables: dict[str, Any],
    source: str,
    sheet: str | None,
    white: White | None,
) -> list[Grid]:
    columns: dict[str, Any] = {}
    for name, value in variables.items():
        if not isinstance(value, np.ndarray):
            continue
        numeric, triple = value.dtype.kind in "iuf", _TRIPLE.fullmatch(name)
        if numeric and triple and value.shape[1:] == (3,):
            letters = _LETTERS[triple[1].lower()]
            columns |= {letter + triple[2]: value[:, k] for k, letter in enumerate(letters)}
        elif value.size == max(value.shape, default=0):
            if numeric or value.dtype.kind == "U":
                columns[name] = value.ravel()
            elif value.dtype == object:
                columns[name] = ["".join(map(str, np.ravel(cell))) for cell in value.ravel()]
    if not columns:
        return []
    lengths = [len(values) for values in columns.values()]
    length = max(lengths, key=lambda each: (each > 1, lengths.count(each)))
    kept = {name: values for name, values in columns.items() if len(values) == length}
    files.require_shape(source, length, len(kept))
    cells = pd.DataFrame(dict(enumerate(kept.values())), index=np.arange(1, length + 1))
    others = ", ".join(name for name in columns if name not in kept)
    notes = [f"These variables do not have {length:,} rows, and were left out: {others}."]
    return [
        Grid(
            source,
            "MATLAB",
            cells,
            names=list(kept),
            sheet=sheet,
            stated_white=white,
            warnings=notes if others else [],
        )
    ]


def _require_safe_to_unpack(data: bytes, source: str) -> None:
    """Count the bytes of compressed variables without holding them."""
    if not data.startswith(b"MATLAB"):
        return
    tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
    position, unpacked = 128, 0
    while position + tag.size <= len(data):
        element, size = tag.unpack_from(data, position)
        position += tag.size + size
        if element != _COMPRESSED:
            continue
        stream = zlib.decompressobj()
        for start in range(position - size, position, 2**16):
            unpacked += len(stream.decompress(data[start : min(start + 2**16, position)]))
            files.require_within(
                source,
                unpacked,
                files.MAX_UNPACKED_BYTES,
                "or more bytes when unpacked",
                "Save the table alone.",
            )
