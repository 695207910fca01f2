"""Telling the rows of a table from the titles, notes and gaps around them."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.threads import in_threads
from ...core.types import Json, Mask
from ..grid import COMMENT_MARKS, HEAD_ROWS, Grid, cell_text, is_number
from .header import Header
from .layouts import Layout
from .numbers import MISSING_WORDS

_SUMMARY = re.compile(
    r"(?i)(grand |sub-?)?(totals?|sum|mean|average|median|min|max|minimum|maximum|sd|stdev):?"
)
_QUOTED_ROWS = 5


def is_blank(column: "pd.Series[Any]") -> Mask:
    if column.dtype == object:
        return np.array([not cell_text(value) for value in column], dtype=bool)
    if column.dtype == "str":
        return np.array(column.isna() | (column == "") | column.str.isspace(), dtype=bool)
    return np.array(column.isna(), dtype=bool)


def select_rows(grid: Grid, header: Header, layout: Layout) -> tuple[Mask, list[Json]]:
    """Give the rows of data, and an account of all the others but the header."""
    cells, mapping = grid.cells, header.mapping
    keep = np.ones(len(cells), dtype=bool)
    if grid.stored:
        return keep, []
    skipped: list[Json] = []

    def skip(rows: Any, reason: str) -> None:
        rows = np.asarray(rows, dtype=np.int64)
        if len(rows := rows[keep[rows]]):
            keep[rows] = False
            skipped.append(_account(grid, rows, reason))

    keep[header.rows] = False
    empty = np.arange(len(cells))
    for _, column in cells.items():
        if len(empty):
            empty = empty[is_blank(column if len(empty) == len(cells) else column.iloc[empty])]
    skip(empty, "empty")
    if grid.names is not None or not any(kind.kind == "O" for kind in cells.dtypes):
        return keep, skipped

    skip(range(header.body_start), "above the header")
    values = [k for name, k in mapping.positions.items() if name in mapping.plan.required]
    if grid.fields is not None:
        skip(_comments(grid, header, keep), "comment")
    if header.rows:
        skip(_repeated_headers(grid, header, layout, keep, values), "repeats the header")

    rows = np.flatnonzero(keep)
    leading = _edge(grid, rows[:HEAD_ROWS], values)
    if len(leading) < len(rows):  # With no numbers anywhere, the cells' own errors say more.
        skip(leading, "no numbers, above the data")
        skip(_below_the_data(grid, rows[len(leading) :], values, empty), "below the data")
    return keep, skipped


def _is_value(text: str) -> bool:
    return is_number(text) or text.lower() in MISSING_WORDS or _is_hex(text)


def _is_hex(text: str) -> bool:
    return re.fullmatch(r"#([0-9a-fA-F]{3}){1,2}", text) is not None


def _edge(grid: Grid, rows: Any, values: list[int]) -> list[int]:
    """The run of rows, from the first given, that have no value in a required column."""
    texts = grid.texts(rows)
    filled = [any(_is_value(cells[k]) for k in values) for cells in texts]
    return list(rows[: filled.index(True)] if any(filled) else rows)


def _below_the_data(grid: Grid, rows: Any, values: list[int], empty: Any) -> list[int]:
    tail = rows[1:][-HEAD_ROWS:]
    texts = dict(zip(tail, grid.texts(tail), strict=True))
    counts = {row: sum(_is_value(cells[k]) for k in values) for row, cells in texts.items()}
    labels = {row: next(filter(None, cells)) for row, cells in texts.items()}
    sums = {row for row, label in labels.items() if _SUMMARY.fullmatch(label)}
    if len(sums) > len({labels[row].lower() for row in sums}):
        sums = set()  # A word that labels several rows is the name of a subset.

    def is_full(row: int) -> bool:
        return 2 * counts[row] > len(values) and row not in sums

    last_full = max((row for row in tail if is_full(row)), default=rows[-len(tail) - 1])
    gap = min((row for row in empty if row > last_full), default=len(grid.cells))
    # A row with a few numbers may be a pair cut short, unless it is words set apart by a gap.
    notes = []
    for row in reversed(tail[tail > last_full]):
        if counts[row] and row not in sums and (row < gap or _is_value(labels[row])):
            break
        notes.append(row)
    return sorted(notes)


def _comments(grid: Grid, header: Header, keep: Mask) -> Any:
    """Lines that start with a comment mark, unless the mark belongs to a label or a colour."""
    first = grid.cells[0]
    starts = in_threads(lambda mark: first.str.startswith(mark, na=False), COMMENT_MARKS)
    marked = np.flatnonzero(keep & np.logical_or.reduce(starts))
    plan, positions = header.mapping.plan, header.mapping.positions
    numeric = [positions[name] for name, rule in plan.required.items() if rule is not None]
    if not len(marked):
        return marked
    if 0 in numeric:
        errors = first.iloc[marked].str.lower().isin(MISSING_WORDS).to_numpy()
        return marked[~errors]
    spaced = first.iloc[marked].str.contains(r"^(?:#+|%+|//)(?:\s|$)").to_numpy(bool)
    has_number = np.zeros(len(marked), dtype=bool)
    for k in numeric:
        has_number |= grid.cells[k].iloc[marked].str.contains(r"^\s*[^A-Za-z]?[\d.]", na=False)
    labelled = has_number & ~spaced
    if plan.space != "hex" and 0 < labelled.sum() < (keep.sum() - (~labelled).sum()):
        line = grid.cells.index[marked[labelled][0]]
        grid.warnings.append(
            f"Line {line} starts with a comment mark, and was read as data because the mark may "
            "belong to its label. To leave such a line out, put a space after the mark."
        )
    return marked[~labelled]


def _repeated_headers(
    grid: Grid, header: Header, layout: Layout, keep: Mask, values: list[int]
) -> list[int]:
    """Find the header again lower down. Another header there would change what columns mean."""
    column = grid.cells[values[-1]]
    if column.dtype == "str":
        wordy = (column >= "A").to_numpy(dtype=bool, na_value=False)  # Digits and signs sort first.
    else:
        wordy = np.array([isinstance(value, str) and value[:1].isalpha() for value in column])
    rows = np.flatnonzero(keep & wordy)[:10_000]
    known = grid.texts(header.rows)
    repeats = []
    for row, cells in zip(rows, grid.texts(rows), strict=True):
        if cells in known:
            repeats.append(row)
        elif not any(map(is_number, cells)) and all(layout.token(cells[k]) for k in values):
            raise InputError(
                f"{grid.title}, {grid.place(grid.cells.index[row])}: a second table starts here, "
                "under a different header. Put each table in a file or sheet of its own."
            )
    return repeats


def _account(grid: Grid, rows: Any, reason: str) -> Json:
    entry: Json = {"reason": reason, "count": len(rows), "rows": spans(grid.cells.index[rows])}
    if reason != "empty":
        texts = grid.texts(rows[:_QUOTED_ROWS])
        entry["text"] = [" ".join(filter(None, cells))[:200] for cells in texts]
    return entry


def spans(numbers: "pd.Index[Any]", most: int = 20) -> str:
    """Give '1-3, 7' for those row numbers."""
    if numbers.dtype.kind not in "iu":
        runs = [str(label) for label in numbers[: most + 1]]
    else:
        parts = np.split(numbers.to_numpy(), np.flatnonzero(np.diff(numbers) != 1)[:most] + 1)
        runs = [f"{part[0]}-{part[-1]}" if len(part) > 1 else f"{part[0]}" for part in parts]
    return ", ".join(runs[:most]) + (", ..." if len(runs) > most else "")
