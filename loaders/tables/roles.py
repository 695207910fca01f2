"""The role of every cell, and what is done about numbers that have none."""

import re
from typing import Literal, TypeAlias

import numpy as np

from ...core.errors import InputError
from ...core.naming import option
from ...core.types import Integers, Mask
from ..grid import HEAD_ROWS, Grid, cell_text, is_number
from ..options import CARRIED, TableOptions
from .decisions import COLUMNS as DECISION_COLUMNS
from .decisions import is_decision
from .header import Header
from .mapping import Mapping
from .names import GIVEN_DIFFERENCE, JUDGEMENT
from .numbers import HALF_STEP, HEX
from .rows import (
    ABOVE_DATA,
    ABOVE_HEADER,
    BELOW_DATA,
    NO_VALUES,
    NOT_WANTED,
    SUMMARY,
    Selection,
    is_blank,
    spans,
)
from .statements import states_a_white

Role: TypeAlias = Literal[
    "header", "colour", "judgement", "label", "carried", "skipped", "unexplained"
]

_RESPONSE = re.compile(
    rf"dv|dv_sd|dv_count|grade|t50|count|r\d+|theta_sd|({JUDGEMENT}|{GIVEN_DIFFERENCE})\d+|"
    + "|".join(DECISION_COLUMNS)
)
# Fewer numbers than this in a line are a remark, such as a date or the number of observers.
_SEVERAL = 3
# What pandas calls a column with no name, and the first value of a block with no header.
_NO_NAME = re.compile(r"|Unnamed: \d+|-?\d+[.,]\d+")
_MOST_ROWS = 10_000


def column_roles(mapping: Mapping) -> list[Role]:
    """The role of each column's cells in the rows of data."""
    rules = mapping.plan.optional | mapping.plan.required
    roles: list[Role] = ["carried"] * len(mapping.names)
    for name, position in mapping.positions.items():
        if _RESPONSE.fullmatch(name):
            roles[position] = "judgement"
        elif name.startswith(("hex", "white_", "centre_")) or (
            rules[name] and name in mapping.plan.required
        ):
            roles[position] = "colour"
        else:
            roles[position] = "label"
    return roles


def cell_roles(
    grid: Grid, header: Header, selection: Selection, options: TableOptions, rows: list[int]
) -> list[list[Role]]:
    """The role of each cell in the rows at these positions."""
    in_data = column_roles(header.mapping)
    for column in _unnamed_values(grid, header, selection.keep):
        in_data[column] = "unexplained"
    records, _ = _loose_rows(grid, header, selection, options)

    def outside(row: int) -> Role:
        return "header" if row in header.rows else "unexplained" if row in records else "skipped"

    return [list(in_data) if selection.keep[row] else [outside(row)] * len(in_data) for row in rows]


def account_for_cells(
    grid: Grid, header: Header, selection: Selection, options: TableOptions
) -> list[str]:
    """Stop at values outside the table that could be its data. Give a warning for any others.

    A row or a column is outside only by a guess, unless the user has said where the table is.
    """
    if grid.stored or grid.loaded_as:
        return []
    return [
        *_rows_outside(grid, header, selection, options),
        *_columns_outside(grid, header, selection),
    ]


def is_datum(text: str) -> bool:
    return (
        is_number(text)
        or is_decision(text)
        or bool(HALF_STEP.fullmatch(text) or HEX.fullmatch(text))
    )


def _values_needed(mapping: Mapping) -> int:
    """How many values a row of data has at the least, beside any ids."""
    required = mapping.plan.required
    ids = [
        k for k in required if required[k] is None and k.startswith(("sample", "strip", "filter"))
    ]
    return max(_cells_needed(mapping) - len(ids), 1)


def _cells_needed(mapping: Mapping) -> int:
    return len(mapping.plan.required) - max(len(mapping.judgements) - 1, 0)


def _could_be_data(cells: list[str], mapping: Mapping) -> bool:
    """True for a row with a run of cells, wherever it starts, that could fill the columns."""
    values = [k for k, cell in enumerate(cells) if is_datum(cell)]
    needed, ids = _values_needed(mapping), _cells_needed(mapping) - _values_needed(mapping)
    # A line of figures for each observer, such as their ages, is no pair.
    if len(values) < needed or set(values) <= set(mapping.judgements):
        return False
    words = sum(map(bool, cells)) - len(values)
    # Nor is a line of settings, which has a word before each number.
    return sum(map(bool, cells)) >= needed + ids and words - ids <= max(len(values) - 2, 1)


def _loose_rows(
    grid: Grid, header: Header, selection: Selection, options: TableOptions
) -> tuple[dict[int, list[int]], list[int]]:
    """Of the rows that only their place leaves out: those like data, and others with numbers."""
    mapping = header.mapping
    guessed = [ABOVE_DATA, BELOW_DATA, NO_VALUES]
    if not options.rows and not options.header_rows:
        guessed.append(ABOVE_HEADER)
    rows = sorted(row for k in guessed for row in selection.reasons.get(k, [])[:_MOST_ROWS])
    records: dict[int, list[int]] = {}
    others = []
    for row, cells in zip(rows, grid.texts(rows), strict=True):
        values = {k for k, cell in enumerate(cells) if is_datum(cell)}
        if not values or states_a_white(cells):
            continue
        is_below = row >= header.body_start
        if _could_be_data(cells, mapping) and (is_below or len(values) >= _SEVERAL):
            records[row] = [k for k, cell in enumerate(cells) if cell]
        elif len(values) >= _SEVERAL or (is_below and values & set(mapping.required)):
            others.append(row)
    return records, others


def _rows_outside(
    grid: Grid, header: Header, selection: Selection, options: TableOptions
) -> list[str]:
    records, others = _loose_rows(grid, header, selection, options)
    if not records and not others:
        return []
    ranges = data_rows(grid, header, selection)
    if records:
        data = grid.cells.index[selection.keep]
        area = grid.area(list(records), [k for columns in records.values() for k in columns])
        raise InputError(
            f"{grid.title}: {area} looks like data, but lies outside the table that was found, in "
            f"{grid.row_word}s {data[0]} to {data[-1]}. Move it into that table, or say which rows "
            f"to read with {option('rows')}.",
            guess={"rows": ranges},
        )
    return [
        f"Numbers outside the table were not read, in {grid.row_word}{'s' * (len(others) > 1)} "
        f"{spans(grid.cells.index[others])}. If they are no data, say so with "
        f"{option('rows', ranges)}."
    ]


def _columns_outside(grid: Grid, header: Header, selection: Selection) -> list[str]:
    mapping = header.mapping
    if not (outside := _unnamed_values(grid, header, selection.keep)):
        return []
    area = grid.area(np.concatenate(list(outside.values())).tolist(), list(outside))
    carry = ",".join(f"{CARRIED}={each}" for each in column_ranges(grid, list(outside)))
    remedy = f"To carry it through unread, give {option('columns', carry)}."
    full = [k for k, rows in outside.items() if 2 * len(rows) > selection.keep.sum()]
    if any(k - 1 in mapping.judgements and not mapping.names[k] for k in full):
        raise InputError(
            f"{grid.title}: {area} looks like judgements, but has no header. Head each column with "
            f"its observer. {remedy}"
        )
    all_are_stated = set(mapping.required) <= mapping.stated
    if len(outside) >= max(_values_needed(mapping), _SEVERAL) and not all_are_stated:
        raise InputError(
            f"{grid.title}: {area} looks like a second block of data, beside the table that was "
            f"found. Move it under that table. {remedy}",
            guess={"columns": carry},
        )
    return [
        f"{area} holds values under no header of their own, and was only carried through. If they "
        f"are no data, say so with {option('columns', carry)}."
    ]


def _unnamed_values(grid: Grid, header: Header, keep: Mask) -> dict[int, Integers]:
    """The filled rows of each column of values that has no name, or one of the table's again."""
    mapping = header.mapping
    if not header.rows and grid.names is None:
        return {}
    taken = set(mapping.positions.values())
    own_names = {mapping.names[k] for k in taken}
    # A line of text with more fields than its header has an error of its own.
    width = len(mapping.names) if grid.fields is None else int(grid.fields[header.rows].max())
    found = {}
    for k, name in enumerate(mapping.names[:width]):
        is_unnamed = _NO_NAME.fullmatch(name) or re.sub(r"[._ ]\d$", "", name) in own_names
        if k in taken or k in mapping.stated or not is_unnamed:
            continue
        rows = np.flatnonzero(keep & ~is_blank(grid.cells[k]))
        are_data = [is_datum(cell_text(cell)) for cell in grid.cells[k].iloc[rows[:HEAD_ROWS]]]
        if 2 * sum(are_data) >= len(are_data) > 0 and not _numbers_the_rows(grid, rows, k):
            found[k] = rows
    return found


def column_ranges(grid: Grid, columns: list[int]) -> list[str]:
    """Give ['H:K', 'M:M'] for those positions, in a form that no header could be taken for."""
    runs = np.split(np.array(columns), np.flatnonzero(np.diff(columns) != 1) + 1)
    if grid.turned_from is not None:
        return [f"{run[0] + 1}:{run[-1] + 1}" for run in runs]
    return [f"{grid.letters(run[0])}:{grid.letters(run[-1])}" for run in runs]


def _numbers_the_rows(grid: Grid, rows: Integers, column: int) -> bool:
    """True for the index that pandas and R write before the first named column."""
    cells = [texts[column] for texts in grid.texts(rows[:HEAD_ROWS])]
    is_first = all(is_blank(grid.cells[k].iloc[rows[:HEAD_ROWS]]).all() for k in range(column))
    return is_first and all(map(str.isdecimal, cells))


def data_rows(grid: Grid, header: Header, selection: Selection) -> str:
    """The ranges that leave out the same rows, with an open end where the data reach the last."""
    inside: Mask = np.arange(len(grid.cells)) >= header.body_start
    for reason in (BELOW_DATA, SUMMARY, NOT_WANTED, ABOVE_DATA):
        inside[selection.reasons.get(reason, [])] = False
    edges = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2)
    ranges = []
    for start, stop in edges:
        if len(own := np.flatnonzero(selection.keep[start:stop])):
            last = "" if stop == len(inside) else grid.cells.index[start + own[-1]]
            first = np.setdiff1d(
                range(start, start + own[0] + 1), selection.reasons.get("empty", [])
            )[0]
            ranges.append(f"{grid.cells.index[first]}:{last}")
    return ",".join(ranges)
