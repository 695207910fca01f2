"""The Parquet and CSV files that chromaudit writes."""

import codecs
import os
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..core.atomic import atomic_file, require_writable
from ..core.errors import InputError
from ..core.schema import PAIRS
from ..core.tables import without_attrs
from ..core.types import Json
from .containers import parquet
from .files import file_bytes

# --- Keeping text as text in CSV files that a spreadsheet will open.
#
# A spreadsheet runs a cell that starts with = + - or @ as a formula. Such text is written with an
# apostrophe before it. Text that already has apostrophes there gets one more, so that taking one
# away on reading always gives back what was written.

_RISKY = r"(?:['\s]*[=+\-@]|'*[\t\r])"


def escape(texts: "pd.Series[str]") -> "pd.Series[str]":
    # The pattern is slow, and few columns have a cell that even starts like it.
    starts = pc.unique(pc.utf8_slice_codeunits(pa.array(texts), 0, 1)).drop_null().to_pylist()
    if all(map(str.isalnum, starts)):
        return texts
    risky = texts.str.contains("^" + _RISKY, na=False)
    return texts.mask(risky, "'" + texts) if risky.any() else texts


def unescape(texts: "pd.Series[str]") -> "pd.Series[str]":
    if not texts.str.startswith("'", na=False).any():
        return texts
    return texts.mask(texts.str.contains("^'" + _RISKY, na=False), texts.str.slice(1))


# --- Writing a carried column's numbers as its file wrote them.

SHORTEST, WITH_A_POINT = "2", "2.0"
"""Two formats with no needless digit, by how they write two. Any other is such as '.2f'."""


def in_format(numbers: "pd.Series[float]", form: str) -> Any:
    """The numbers as an Arrow array of text."""
    values = pa.array(numbers, pa.float64())
    if form not in (SHORTEST, WITH_A_POINT):
        fixed = values.cast(pa.decimal256(76, min(int(form[1:-1]), 30)), safe=False)
        texts = fixed.cast(pa.large_string())
        is_odd = (numbers.abs() < 1e-6).to_numpy()
    else:
        texts = values.cast(pa.large_string())
        if form == WITH_A_POINT:
            texts = pc.replace_substring_regex(texts, r"^(-?\d+)$", r"\1.0")
        is_odd = (((numbers.abs() < 1e-4) | (numbers.abs() >= 1e10)) & (numbers != 0)).to_numpy()
    # Arrow has its own ways with exponents and with a negative zero.
    own = [format(x, "" if form in (SHORTEST, WITH_A_POINT) else form) for x in numbers[is_odd]]
    return pc.replace_with_mask(texts, pa.array(is_odd), pa.array(own, pa.large_string()))


def _formats(table: pd.DataFrame) -> dict[str, str]:
    """The format of each carried column, where every file that has the column agrees on it."""
    records = table.attrs.get("provenance", {}).get("inputs", [])
    found: dict[str, set[str | None]] = {}
    for record in records:
        for name in record.get("carried", []) if "role" not in record else ():
            found.setdefault(name, set()).add(record.get("carried_formats", {}).get(name))
    return {
        name: form
        for name, forms in found.items()
        if len(forms) == 1 and (form := min(forms, key=str))
    }


# --- Writing tables as Parquet and CSV, atomically.


def write_parquet(
    table: pd.DataFrame,
    path: str | os.PathLike[str],
    *,
    parquet_engine: str = "pyarrow",
    overwrite: bool = False,
) -> None:
    """Write a table as Parquet, with its kind, the format version and its provenance.

    Parameters
    ----------
    table : DataFrame
        As ``load`` or a result gives it. Its index is left out.
    path : path
        The file appears whole or not at all.
    parquet_engine : {"pyarrow", "fastparquet"}
        Each reads the other's files.
    overwrite : bool
        Whether an existing file may be replaced.

    Examples
    --------
    >>> import tempfile
    >>> from chromaudit.loaders import load
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_parquet(load("witt"), Path(folder, "witt.parquet"))
    ...     len(load(Path(folder, "witt.parquet")))
    418
    """
    require_writable([Path(path)], [], overwrite)
    kind, provenance = table.attrs.get("kind", PAIRS.name), table.attrs.get("provenance", {})
    with atomic_file(Path(path)) as partial:
        parquet.write(_with_plain_columns(table), partial, kind, provenance, parquet_engine)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write UTF-8 with every digit of every number, and all text quoted and escaped."""
    columns, formats = [], _formats(table)
    for name, column in _with_plain_columns(table).items():
        is_text = column.dtype.kind not in "iufb"
        cells = pa.array(escape(column.astype("str")) if is_text else column)
        if name in formats and column.dtype.kind == "f" and not (column.abs() > 1e30).any():
            texts = in_format(column, formats[str(name)])
            # A value that was changed since may need more digits.
            cells = texts if texts.cast(pa.float64()).equals(cells) else cells
        columns.append(cells)
    names = escape(pd.Series(table.columns, dtype="str")).tolist()
    words = [pa.array(names), *(each for each in columns if pa.types.is_large_string(each.type))]
    with atomic_file(path) as partial, partial.open("wb") as file:
        # Excel takes a file without the mark for the local code page.
        if any(pc.all(pc.string_is_ascii(each)).as_py() is False for each in words):
            file.write(codecs.BOM_UTF8)
        pyarrow.csv.write_csv(pa.table(columns, names=names), file)


def _with_plain_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A column of mixed Python objects has no one type in a file, so it is written as text."""
    table = without_attrs(table)
    mixed = [
        name
        for name, column in table.items()
        if column.dtype == object
        and pd.api.types.infer_dtype(column).startswith(("mixed", "string", "empty"))
    ]
    return table.astype(dict.fromkeys(mixed, "str"))


# --- Opening the Parquet tables of a result, which are no datasets.


def read_stored(path: Path, kind: str) -> tuple[pd.DataFrame, Json]:
    """Give a table that this package wrote, and its provenance."""
    grid = parquet.read(file_bytes(path), str(path), "pyarrow")
    stamp = grid.facts.get("derived_from", {})
    if stamp.get("kind") != kind:
        raise InputError(f"{path} does not hold {kind}. Give the file that chromaudit wrote.")
    return grid.cells.set_axis(grid.names or [], axis=1).reset_index(drop=True), stamp["provenance"]
