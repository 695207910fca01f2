"""From a grid and its header to a draft: values under our names, and the other columns."""

from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.schema import value_faults
from ...core.threads import in_threads
from ...core.types import Integers
from ..grid import Grid, column_letters
from .draft import WHOLE_ROW, Draft
from .header import Header
from .labels import carried, labels, stands_once_a_group
from .layouts import Layout
from .numbers import Parsed, parse_numbers
from .rows import is_blank, select_rows

_GROUPS = ("subset", "centre", "strip")
_NUMBERED = ("pair_id", "source_row")
_NEVER_IN_THOUSANDS = ("L1", "L2", "a1", "a2", "b1", "b2", "L", "da", "db", "dL", "x1", "x")


def extract(grid: Grid, header: Header, layout: Layout, decimal: str | None) -> Draft:
    keep, skipped = select_rows(grid, header, layout)
    rows = np.flatnonzero(keep)
    if not len(rows):
        raise InputError(f"{grid.title} is empty: it has no rows of data under its header.")
    unbroken = rows[-1] - rows[0] + 1 == len(rows)
    cells = grid.cells.iloc[slice(rows[0], rows[-1] + 1) if unbroken else rows]

    mapping = header.mapping
    record = {
        "container": grid.container,
        **({} if grid.sheet is None else {"sheet": grid.sheet}),
        **grid.facts,
        "header_rows": grid.cells.index[header.rows].tolist(),
        "columns": {
            name: mapping.names[k] or f"column {k + 1}" for name, k in mapping.positions.items()
        },
        "carried": [],
        "skipped": skipped,
        "invalid_rows": 0,
        "notes": [],
        "warnings": [*grid.warnings, *mapping.warnings],
    }
    empty = pd.DataFrame(index=cells.index)
    draft = Draft(grid, header, cells, empty, empty.copy(), record)
    mark = _read_numbers(draft, decimal)
    _read_labels(draft)
    _carry_the_rest(draft, mark)
    if grid.fields is not None:
        draft.record["decimal"] = mark
        _check_field_counts(draft, grid.fields, rows)
    if not grid.stored:
        _fill_groups(draft)
    return draft


def _read_numbers(draft: Draft, decimal: str | None) -> str:
    mapping = draft.header.mapping
    rules = mapping.plan.required | mapping.plan.optional
    numeric = {name: rule for name in mapping.positions if (rule := rules[name]) is not None}
    columns = [draft.cells[mapping.positions[name]] for name in numeric]
    parsed = dict(zip(numeric, in_threads(parse_numbers, columns), strict=True))
    mark = decimal or _decimal_mark(draft, parsed)
    word, other = ("comma", "point") if mark == "," else ("point", "comma")
    for name, rule in numeric.items():
        column = parsed[name]
        wrong_mark = column.point() if mark == "," else column.comma
        draft.fault(name, column.unreadable, "{} is not a number")
        draft.fault(name, wrong_mark, f"{{}} has a {other}, but the decimal mark is a {word}")
        reported = column.unreadable | wrong_mark
        for fault in value_faults(name, column.values, rule):
            draft.fault(name, fault.rows & ~reported, fault.message)
        draft.table[name] = pd.Series(column.values, index=draft.cells.index, copy=False)
    return mark


def _decimal_mark(draft: Draft, parsed: dict[str, Parsed]) -> str:
    with_commas = {name: column for name, column in parsed.items() if column.comma.any()}
    commas = sum(int(column.comma.sum()) for column in with_commas.values())
    if not commas or commas <= sum(int(column.point().sum()) for column in parsed.values()):
        return "."
    if all(
        name not in _NEVER_IN_THOUSANDS and column.comma_may_group_thousands()
        for name, column in with_commas.items()
    ):
        name, column = next(iter(with_commas.items()))
        row, position = int(column.comma.argmax()), draft.header.mapping.positions[name]
        raise InputError(
            f"{draft.grid.title}, {draft.grid.place(draft.cells.index[row], position)}, column "
            f"{name}: the comma in '{draft.cells[position].iloc[row]}' could be a decimal mark or "
            "could group thousands. Pass --decimal , for the first, or remove the commas."
        )
    return ","


def _read_labels(draft: Draft) -> None:
    mapping, grid = draft.header.mapping, draft.grid
    for name, position in mapping.positions.items():
        if name in draft.table:
            continue
        column = draft.cells[position]
        if not grid.stored:
            column = labels(column, escaped=grid.fields is not None, numbered=name in _NUMBERED)
        draft.table[name] = column.array


def _carry_the_rest(draft: Draft, mark: str) -> None:
    mapping, grid = draft.header.mapping, draft.grid
    from_text = grid.fields is not None or grid.container == "CGATS"
    first_required = min(mapping.positions[name] for name in mapping.plan.required)
    for position, cells in enumerate(draft.cells[k] for k in draft.cells):
        name = mapping.names[position]
        if position in mapping.positions.values() or (not name and is_blank(cells).all()):
            continue
        keep_as_is = grid.stored or grid.container == "DataFrame"
        column = cells if keep_as_is else carried(cells, from_text=from_text, decimal=mark)
        spot = column_letters(position) if grid.unit == "cell" else str(position + 1)
        if not name and position < first_required and _labels_subsets(draft, column):
            draft.table["subset"] = labels(cells, escaped=from_text).array
            draft.record["columns"]["subset"] = f"column {spot}"
            continue
        name = name or f"column_{spot}"
        draft.carried[f"{name}_{spot}" if name in draft.carried else name] = column.array


def _labels_subsets(draft: Draft, column: "pd.Series[Any]") -> bool:
    return (
        "subset" in draft.header.mapping.plan.optional
        and "subset" not in draft.table
        and column.dtype == "str"
        and stands_once_a_group(column)
    )


def _by_whole_subsets(table: pd.DataFrame) -> bool:
    """True where each subset has a centre in all its rows, or in none."""
    empty = table["centre"].isna()
    return not empty.any() or not set(table["subset"][empty]) & set(table["subset"][~empty])


def _fill_groups(draft: Draft) -> None:
    for name in _GROUPS:
        if name not in draft.table:
            continue
        if stands_once_a_group(draft.table[name]):
            draft.table[name] = draft.table[name].ffill()
            draft.note(f"Each {name} label stands on its group's first row, and was filled down.")
        elif name == "centre" and "subset" in draft.table and _by_whole_subsets(draft.table):
            continue
        elif name not in draft.header.mapping.plan.required and draft.table[name].hasnans:
            draft.warn(f"The {name} is empty in {draft.table[name].isna().sum():,} of its rows.")
    for name, rule in draft.header.mapping.plan.required.items():
        if rule is None:
            draft.fault(name, draft.table[name].isna(), "the value is missing")


def _check_field_counts(draft: Draft, fields: Integers, rows: Integers) -> None:
    """A field too many or too few moves every later value into its neighbour's column."""
    mapping = draft.header.mapping
    counts = fields[rows]
    named = 1 + max(
        *mapping.positions.values(), *(k for k, name in enumerate(mapping.names) if name)
    )
    header_rows = draft.header.rows
    expected = int(fields[header_rows].max()) if header_rows else int(np.bincount(counts).argmax())

    long = counts > expected
    if long.any():
        beyond = [~is_blank(draft.cells[k]) for k in range(named, draft.cells.shape[1])]
        long &= np.logical_or.reduce(beyond)
        draft.fault(
            WHOLE_ROW,
            long,
            f"the line has more than the {expected} fields of the "
            f"{'header' if header_rows else 'other lines'}; look for a separator in a number or "
            "a label, or a column with no name",
        )
    short = counts < named
    if short.any():
        # Leaving out remarks at the end of a line is harmless. Leaving out a number is not.
        numeric = [
            k
            for k in range(int(counts.min()), named)
            if np.isfinite(parse_numbers(draft.cells[k]).values).any()
        ]
        already = np.logical_or.reduce([np.zeros_like(short), *(f.rows for f in draft.faults)])
        if numeric:
            draft.fault(
                WHOLE_ROW,
                (counts <= max(numeric)) & ~already,
                f"the line has fewer than the {named} fields that are named; "
                "it is not clear which is missing",
            )
