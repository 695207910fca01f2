"""From a grid and its header to a draft: values under our names, and the other columns."""

from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.types import Integers
from ...core.wording import listed
from ..grid import BadCell, Grid, column_letters
from ..options import ReadOptions
from ..record import Record
from . import groups
from .correcting import Corrector
from .draft import WHOLE_ROW, Draft
from .header import ROW_NAMES, Header
from .labels import carried, labels, stands_once_a_group
from .layouts import Layout
from .numbers import parse_numbers
from .rows import is_blank, select_rows, spans
from .values import describe_bad_cell, read_numbers

_NUMBERED = ("pair_id", "source_row")


def extract(
    grid: Grid, header: Header, layout: Layout, options: ReadOptions, corrector: Corrector
) -> Draft:
    selection = select_rows(grid, header, layout, keep_summaries=options.summary_rows == "keep")
    rows = np.flatnonzero(selection.keep)
    if not len(rows):
        raise InputError(f"{grid.title} is empty: it has no rows of data under its header.")
    unbroken = rows[-1] - rows[0] + 1 == len(rows)
    cells = grid.cells.iloc[slice(rows[0], rows[-1] + 1) if unbroken else rows]

    mapping = header.mapping
    record: Record = {"container": grid.container}
    if grid.sheet is not None:
        record["sheet"] = grid.sheet
    record |= grid.facts
    record |= {
        "header_rows": grid.cells.index[header.rows].tolist(),
        "columns": {
            name: mapping.names[k] or f"column {k + 1}" for name, k in mapping.positions.items()
        },
        "carried": [],
        "skipped": selection.skipped,
        "invalid_rows": 0,
        "notes": list(grid.notes),
        "warnings": [*grid.warnings, *mapping.warnings],
    }
    if grid.unit == "cell" and grid.turned_from is None:
        positions = {name: k for k, name in enumerate(mapping.names) if name} | mapping.positions
        record["sheet_columns"] = {
            name: column_letters(grid.copied_columns.get(k, k))
            for name, k in positions.items()
            if name in mapping.positions or k not in mapping.positions.values()
        }
    empty = pd.DataFrame(index=cells.index)
    draft = Draft(grid, header, cells, empty, empty.copy(), record, selection.asides)
    _mention_hidden(draft)
    corrector.correct_cells(draft, options.decimal)
    standards_alone = None if grid.loaded_as else groups.fill_standards(draft)
    mark = read_numbers(draft, options.decimal)
    _read_labels(draft)
    _carry_the_rest(draft, mark)
    corrector.add_rulings(draft)
    if grid.container == "text":
        draft.record["decimal"] = mark
    if grid.fields is not None:
        _check_field_counts(draft, grid.fields, rows)
    if selection.titles:
        groups.label_blocks(draft, selection.titles)
    if not grid.stored:
        groups.fill_labels(draft)
        groups.unify_labels(draft)
    if standards_alone is not None:
        draft.pass_over(standards_alone, "gives the standard of the rows below")
    return draft


def _mention_hidden(draft: Draft) -> None:
    grid, index = draft.grid, draft.cells.index
    if grid.hidden_rows and len(hidden := index[index.isin(grid.hidden_rows)]):
        draft.warn(
            f"Hidden or filtered {grid.row_word}s were read like the others: {spans(hidden)}. "
            "Delete them if they are not wanted."
        )
    positions = draft.header.mapping.positions
    if names := [
        draft.header_of(name) for name in positions if positions[name] in grid.hidden_columns
    ]:
        draft.warn(f"These columns are hidden, and were read like the others: {listed(names)}.")


def _bad_cells(cells: "pd.Series[Any]") -> dict[int, BadCell]:
    return {row: cell for row, cell in enumerate(cells) if isinstance(cell, BadCell)}


def _read_labels(draft: Draft) -> None:
    mapping, grid = draft.header.mapping, draft.grid
    for name, position in mapping.positions.items():
        if name in draft.table:
            continue
        column = draft.cells[position]
        if grid.has_bad_cells:
            messages = {row: describe_bad_cell(cell) for row, cell in _bad_cells(column).items()}
            for message in set(messages.values()):
                rows = [row for row in messages if messages[row] == message]
                draft.fault(name, np.isin(np.arange(len(column)), rows), message)
        if not grid.stored:
            column = labels(column, escaped=grid.container == "text", numbered=name in _NUMBERED)
        draft.table[name] = column.array


def _carry_the_rest(draft: Draft, mark: str) -> None:
    mapping, grid = draft.header.mapping, draft.grid
    from_text = grid.container in ("CGATS", "text")
    first_required = min(mapping.positions[name] for name in mapping.plan.required)
    others: dict[str, Any] = {}
    for position, cells in enumerate(draft.cells[k] for k in draft.cells):
        name = mapping.names[position]
        if position in mapping.positions.values() or (not name and is_blank(cells).all()):
            continue
        if grid.has_bad_cells and (bad := list(_bad_cells(cells))):
            place = grid.place(cells.index[bad[0]], position)
            draft.warn(f"Errors or formulas with no value, from {place}, are carried as empty.")
            cells = cells.mask(np.isin(np.arange(len(cells)), bad), "")
        keep_as_is = grid.stored or grid.container == "DataFrame"
        column = cells if keep_as_is else carried(cells, from_text=from_text, decimal=mark)
        spot = column_letters(position) if grid.unit == "cell" else str(position + 1)
        if not name and position < first_required and _labels_subsets(draft, column):
            draft.table["subset"] = labels(cells, escaped=from_text).array
            draft.record["columns"]["subset"] = f"column {spot}"
            continue
        name = name or f"column_{spot}"
        others[f"{name}_{spot}" if name in others else name] = column.array
    draft.carried = pd.DataFrame(others, index=draft.cells.index, copy=False)


def _labels_subsets(draft: Draft, column: "pd.Series[Any]") -> bool:
    return (
        "subset" in draft.header.mapping.plan.optional
        and "subset" not in draft.table
        and column.dtype == "str"
        and stands_once_a_group(column)
    )


def _check_field_counts(draft: Draft, fields: Integers, rows: Integers) -> None:
    """A field too many or too few moves every later value into its neighbour's column."""
    mapping = draft.header.mapping
    counts = fields[rows]
    with_names = [k for k, name in enumerate(mapping.names) if name]
    named = 1 + max([*mapping.positions.values(), *with_names])
    header_rows = draft.header.rows
    expected = int(fields[header_rows].max()) if header_rows else int(np.bincount(counts).argmax())
    expected = max(expected, named) if mapping.names[0] == ROW_NAMES else expected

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
        if numeric:
            draft.fault(
                WHOLE_ROW,
                (counts <= max(numeric)) & ~draft.faulty_rows(),
                f"the line has fewer than the {named} fields that are named; "
                "it is not clear which is missing",
            )
