"""Numbers from cells, under one decimal mark for the whole table."""

import re
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...core.types import Floats, Mask
from ..grid import cell_text

MISSING_WORDS = frozenset({
    "nan", "na", "n/a", "null", "inf", "-inf",
    "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#spill!", "#calc!",
})  # fmt: skip
HALF_STEP = re.compile(r"([0-9])\s*[-–/]\s*([0-9])")
"""A grade between two others, such as 4-5 or 4/5."""
HEX = re.compile(r"#(?:[0-9a-fA-F]{3}){1,2}")
NO_JUDGEMENT = ("-", "–", "—", ".", "na", "n/a", "n.a.")
_MONTH = "jan|feb|m[aä]r|mrz|a[pbv]r|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz]"
DATE = re.compile(
    rf"(?i)\d{{1,4}}([-./])\d{{1,2}}\1\d{{1,4}}( [\d:]+)?|\d{{1,2}}[-. ]+({_MONTH})\w*\.?"
    rf"|({_MONTH})\w*[-. ]+\d{{1,2}}|\d{{1,2}}月\d{{1,2}}日"
)
"""What a spreadsheet makes of 3-4 or 3.4."""
_NUMBER = r"(?i)^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity|nan)$"
_LIKE_THOUSANDS = r"^[-+]?[1-9]\d{0,2},\d{3}$"


@dataclass(frozen=True)
class Parsed:
    """A column read with either mark. The table decides afterwards which one is right."""

    values: Floats
    unreadable: Mask
    comma: Mask
    text: Any
    """The cells that were text, as an Arrow array; None where the column was all numbers."""
    may_have_point: bool = True

    def point(self) -> Mask:
        if self.text is None or not self.may_have_point:
            return np.zeros(len(self.values), dtype=bool)
        return _mask(pc.match_substring(self.text, ".")) & ~self.unreadable

    def comma_may_group_thousands(self) -> bool:
        return all(
            pc.all(pc.match_substring_regex(cells, _LIKE_THOUSANDS)).as_py() is not False
            for cells in (self.text[:k].filter(self.comma[:k]) for k in (64, len(self.comma)))
        )


def _mask(flags: Any) -> Mask:
    return np.array(flags.fill_null(False).to_numpy(zero_copy_only=False), dtype=bool)


def _doubles(text: Any) -> Floats | None:
    try:
        # A failing cast goes through every cell, so a few are tried first.
        text[:64].cast(pa.float64())
        return np.asarray(text.cast(pa.float64()).to_numpy(zero_copy_only=False))
    except pa.ArrowInvalid:
        return None


def is_typed_number(value: object) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def parse_numbers(column: "pd.Series[Any]") -> Parsed:
    none = np.zeros(len(column), dtype=bool)
    if column.dtype.kind in "iuf":
        return Parsed(column.to_numpy(dtype=np.float64, na_value=np.nan), none, none, None)
    if column.dtype == "str":
        return _parse_text(pa.array(column))
    cells = column.to_numpy(dtype=object)
    # A whole number too long for a double goes by way of text, and comes out infinite.
    typed = np.array(
        [type(v) is float or (is_typed_number(v) and not abs(v) > 1e300) for v in cells], dtype=bool
    )
    texts = [None if number else cell_text(v) for v, number in zip(cells, typed, strict=True)]
    parsed = _parse_text(pa.array(texts, pa.large_string()))
    values = parsed.values.copy()
    values[typed] = cells[typed].astype(np.float64)
    return Parsed(values, parsed.unreadable, parsed.comma, parsed.text)


def grades_as_numbers(cells: "pd.Series[Any]") -> "pd.Series[Any]":
    """'4-5' and '4/5' are the half step between two grades, and a dash is no judgement."""
    if cells.dtype.kind in "iuf":
        return cells

    def read(cell: Any) -> Any:
        if type(cell) is float:
            return cell
        text = cell_text(cell)
        between = HALF_STEP.fullmatch(text)
        if between and abs(int(between[1]) - int(between[2])) == 1:
            return (int(between[1]) + int(between[2])) / 2
        return None if text.lower() in NO_JUDGEMENT else cell

    return pd.Series([read(cell) for cell in cells], index=cells.index, dtype=object)


def _with_decimal_commas(text: Any) -> Parsed | None:
    """The quick way through a column of nothing but numbers with commas: swap them as bytes."""
    values, commas = [], []
    for chunk in text.chunks if isinstance(text, pa.ChunkedArray) else [text]:
        if chunk.type != pa.large_string() or not len(chunk):
            return None
        valid, offsets, content = chunk.buffers()
        bounds = np.frombuffer(offsets, np.int64)[chunk.offset : chunk.offset + len(chunk) + 1]
        codes = np.frombuffer(content or b"", np.uint8)
        if (codes[bounds[0] : bounds[-1]] == ord(".")).any():
            return None
        swapped = pa.py_buffer(codes + (codes == ord(",")).view(np.uint8) * (ord(".") - ord(",")))
        buffers = [valid, offsets, swapped]
        pointed = pa.Array.from_buffers(chunk.type, len(chunk), buffers, offset=chunk.offset)
        if (numbers := _doubles(pointed)) is None:
            return None
        values.append(numbers)
        commas.append(_mask(pc.not_equal(chunk, pointed)))
    unreadable = np.zeros(len(text), dtype=bool)
    return Parsed(np.concatenate(values), unreadable, np.concatenate(commas), text, False)


def _parse_text(text: Any) -> Parsed:
    none = np.zeros(len(text), dtype=bool)
    if (values := _doubles(text)) is not None:
        return Parsed(values, none, none, text)
    if (parsed := _with_decimal_commas(text)) is not None:
        return parsed

    if pc.all(pc.string_is_ascii(text)).as_py() is False:
        # NFKC would also turn 2² into 22, so only dashes and full-width forms are replaced.
        text = pc.replace_substring_regex(text, "[\u2010-\u2013\u2212\ufe63]", "-")
        if pc.any(pc.match_substring_regex(text, "[\uff01-\uff5e]")).as_py():
            wide = pc.match_substring_regex(text, "^[ -~\uff01-\uff5e\u3000]*$")
            text = pc.if_else(wide, pc.utf8_normalize(text, "NFKC"), text)
    text = pc.utf8_trim_whitespace(text)
    comma = _mask(pc.match_substring(text, ","))
    pointed = pc.replace_substring(text, ",", ".") if comma.any() else text
    if (values := _doubles(pointed)) is not None:
        return Parsed(values, none, comma, text)

    readable = _mask(pc.match_substring_regex(pointed, _NUMBER)) & ~_mask(pc.ends_with(text, ","))
    values = _doubles(pc.if_else(readable, pointed, None))
    assert values is not None
    filled = _mask(pc.not_equal(text, ""))
    return Parsed(values, filled & ~readable, comma & readable, text)
