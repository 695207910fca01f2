"""Columns of labels, and choosing rows by them."""

import json
import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...core.errors import InputError
from ...core.naming import option
from ...core.types import Mask
from ...core.wording import listed
from ..grid import cell_text, is_number
from ..options import RowChoice
from ..writing import SHORTEST, WITH_A_POINT, in_format, unescape
from .draft import Draft
from .names import JUDGEMENT, squash
from .numbers import is_typed_number

# --- Labels, and the columns that are carried through without a meaning of ours.

# Only spellings that lose nothing as numbers: '007' and a twenty-digit code stay text.
_WHOLE = r"^(0|-?[1-9]\d{0,14})$"
_DECIMAL = r"^-?(0|[1-9]\d{0,14})(%s\d+)?([eE][-+]?\d{1,2})?$"
_MANY = 10_000


def _text(column: "pd.Series[Any]") -> "pd.Series[str]":
    """Trimmed text, with empty cells missing."""
    if column.dtype != "str":
        texts = [
            json.dumps(v, default=str) if isinstance(v, dict | list) else cell_text(v)
            for v in column.to_numpy(dtype=object)
        ]
        column = pd.Series(texts, index=column.index, dtype="str")
    trimmed = column.str.strip()
    empty = trimmed == ""
    return trimmed.mask(empty) if empty.any() else trimmed


def _as_numbers(text: "pd.Series[str]", pattern: str, target: Any) -> "pd.Series[Any] | None":
    cells = pa.array(text)
    for part in (cells[:64], cells):
        if pc.all(pc.match_substring_regex(part, pattern)).as_py() is False:
            return None
    if cells.null_count == len(cells):
        return None
    if target == pa.float64():
        cells = pc.replace_substring(cells, ",", ".")
    nullable = {pa.int64(): pd.Int64Dtype()} if cells.null_count else {}
    numbers: pd.Series[Any] = cells.cast(target).to_pandas(types_mapper=nullable.get)
    return numbers.set_axis(text.index)


def labels(column: "pd.Series[Any]", *, escaped: bool, numbered: bool = False) -> "pd.Series[Any]":
    """Labels as text, or, if ``numbered`` and they are all plain whole numbers, as those."""
    if numbered and column.dtype.kind in "iu":
        return column
    if not numbered and column.dtype == "str" and len(column) > _MANY:
        distinct = pd.Series(column.unique())
        if len(distinct) <= _MANY and labels(distinct, escaped=escaped).equals(distinct):
            return column
    text = _text(column)
    if numbered and (whole := _as_numbers(text, _WHOLE, pa.int64())) is not None:
        return whole
    if pc.all(pc.string_is_ascii(pa.array(text))).as_py() is False:
        text = text.str.normalize("NFC")
    return unescape(text) if escaped else text


def carried(
    column: "pd.Series[Any]", *, from_text: bool, decimal: str, is_quantity: bool
) -> tuple["pd.Series[Any]", str | None]:
    """An unknown column, and the format that writes its numbers as the file does.

    It is numbers only if one format gives back the text of every cell, so the codes 1E3 and 1.10
    stay as they are. ``is_quantity``: its name says that it is numbers, however they are written.
    """
    if not from_text:
        if column.dtype != object:
            return column, None
        values = [value for value in column if cell_text(value)]
        if values and all(isinstance(value, bool) for value in values):
            return column.where(column != "").astype("boolean"), None
        if not all(map(is_typed_number, values)):
            strings = column.map(lambda value: isinstance(value, str) and value != "")
            return _text(column).mask(strings.astype(bool), column).astype("str"), None
    text = _text(column)
    if (whole := _as_numbers(text, _WHOLE, pa.int64())) is not None:
        return whole, None
    mark = "," if from_text and decimal == "," else r"\."
    if (numbers := _as_numbers(text, _DECIMAL % mark, pa.float64())) is None:
        return unescape(text), None
    if not from_text or is_quantity:
        return numbers, None
    if (numbers.abs() > 1e30).any():
        return unescape(text), None
    written = pc.replace_substring(pa.array(text.dropna()), ",", ".")
    first = text.dropna().iloc[0]
    for form in (SHORTEST, WITH_A_POINT, f".{len(re.split('[.,]', first + '.')[1])}f"):
        if pc.all(pc.equal(in_format(numbers.dropna(), form), written)).as_py():
            return numbers, None if form == SHORTEST else form
    return unescape(text), None


def folded(label: str) -> str:
    """A label without its case and spaces, and a whole number without its '.0'."""
    plain = "".join(unicodedata.normalize("NFKC", str(label)).casefold().split())
    return re.sub(r"^(\d+)\.0$", r"\1", plain)


def stands_once_a_group(column: "pd.Series[Any]") -> bool:
    """True where a label is written on the first row of its group and on no other."""
    present = column.notna()
    if present.all() or not present.iloc[0]:
        return False
    return not (column == column.shift()).fillna(False).any()


# --- Reading only the rows in which a column has a given value.


def keep_chosen_rows(draft: Draft, choice: RowChoice, argument: str) -> None:
    """Pass over the other rows. A column goes by the file's name for it, or by ours."""
    ours = [str(name) for name in draft.table]
    headers = draft.record["columns"]
    columns = {name: draft.table[name] for name in ours if not name.startswith(JUDGEMENT)}
    columns |= {headers[name]: draft.table[name] for name in ours if name in headers}
    columns |= {str(name): draft.carried[name] for name in draft.carried}
    is_wanted = chosen_rows(columns, choice, draft.grid.title, argument)
    draft.pass_over(~is_wanted, f"not {describe_choice(choice)}")


def chosen_rows(
    columns: dict[str, "pd.Series[Any]"], choice: RowChoice, title: str, argument: str
) -> Mask:
    """The rows that have one of the values in every column that the option names."""
    masks = []
    for name, values in choice.items():
        if (column := _column(columns, name)) is None:
            raise InputError(
                f"{title} has no column '{name}', which {option(argument)} names. "
                f"It has: {listed(list(columns), 30)}."
            )
        texts = column.astype(object).map(cell_text)
        keys = {text: _comparable(text) for text in texts.unique()}
        for value in values:
            if _comparable(value) not in keys.values():
                raise InputError(
                    f"{title}: no row has {name}={value}. The column holds: "
                    f"{listed([repr(text) for text in keys], 12)}. Correct {option(argument)}."
                )
        wanted = {_comparable(value) for value in values}
        masks.append(texts.isin([text for text, key in keys.items() if key in wanted]).to_numpy())
    is_wanted: Mask = np.logical_and.reduce(masks)
    if not is_wanted.any():
        raise InputError(
            f"{title}: no row has {describe_choice(choice)}. Correct {option(argument)}."
        )
    return is_wanted


def describe_choice(choice: RowChoice) -> str:
    return " and ".join(f"{name}={' or '.join(values)}" for name, values in choice.items())


def _comparable(text: str) -> str | float:
    plain = text.strip().replace("−", "-").replace("–", "-")
    return float(plain.replace(",", ".")) if is_number(plain) else folded(text)


def _column(columns: dict[str, "pd.Series[Any]"], name: str) -> "pd.Series[Any] | None":
    """By its name in any spelling, or by the start of one column's name."""
    if name in columns:
        return columns[name]
    wanted = squash(name).lower()
    alike = [each for each in columns if squash(each).lower() == wanted]
    starting = [each for each in columns if wanted and squash(each).lower().startswith(wanted)]
    return columns[(alike or starting)[0]] if alike or len(starting) == 1 else None
