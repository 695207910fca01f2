"""Finding a table's header among titles and comments, on one row or several."""

import re
from dataclasses import dataclass, replace

import pandas as pd

from ...core.errors import InputError
from ..cell_escape import unescape
from ..grid import COMMENT_MARKS, HEAD_ROWS, Grid, is_number, text_rows
from ..options import ColumnChoice
from .layouts import Layout
from .mapping import IGNORED, Mapping, match


@dataclass(frozen=True)
class Header:
    mapping: Mapping
    rows: list[int]
    """Its positions in the grid; none where the names come from elsewhere."""

    @property
    def body_start(self) -> int:
        return self.rows[-1] + 1 if self.rows else 0


def find_header(grid: Grid, layout: Layout, choice: ColumnChoice | None) -> Header:
    """Give the first header that covers the layout, or else the one that comes nearest."""
    width = grid.cells.shape[1]
    head = text_rows(grid.cells.iloc[:HEAD_ROWS])
    if isinstance(choice, list):
        return _listed(grid, head, layout, choice)
    if grid.names is not None:
        return Header(match(grid.names, [[]] * len(grid.names), layout, choice), [])

    headless = Header(match([""] * width, [[]] * width, layout, choice), [])
    if headless.mapping.covers:
        # Every column was chosen by number, so a header can only be told by its place.
        rows = _row_above_numbers(head, list(headless.mapping.positions.values()))
        return _at(grid, head, rows[0], layout, choice) if rows else headless

    best = headless
    for row, cells in enumerate(head):
        if not any(cells) or _is_mostly_measurements(cells):
            continue
        header = _at(grid, head, row, layout, choice)
        if header.mapping.covers and not header.mapping.faults and not _is_comment(cells):
            return header
        if _merit(header) > _merit(best):
            best = header
    return best


def _merit(header: Header) -> tuple[bool, int, bool, int]:
    mapping = header.mapping
    return mapping.covers, mapping.found, not mapping.faults, sum(map(bool, mapping.names))


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(COMMENT_MARKS) and len(cells[0]) > 1


def _is_mostly_measurements(cells: list[str]) -> bool:
    """The second row of a header may hold the samples' numbers, 1 and 2."""
    numbers = sum(is_number(cell) and cell not in ("1", "2") for cell in cells)
    return 2 * numbers > sum(map(bool, cells))


def _at(
    grid: Grid, head: list[list[str]], row: int, layout: Layout, choice: ColumnChoice | None
) -> Header:
    names = [re.sub(r"\s+", " ", name) for name in head[row]]
    if grid.fields is not None:
        names = unescape(pd.Series(names, dtype="str")).tolist()
        names[0] = re.sub(r"^(#+|%+|//)\s+", "", names[0])
    alone = Header(match(names, [[]] * len(names), layout, choice), [row])
    above = [k for k in (row - 1, row - 2) if k >= 0 and sum(map(bool, head[k])) > 0]
    if not above or above[0] != row - 1:
        return alone

    # A name in a row above holds for the columns to its right, as a merged cell does.
    spread = [pd.Series(head[k], dtype="str").replace("", None).ffill().fillna("") for k in above]
    groups = [[name for name in column if name] for column in zip(*spread, strict=True)]
    wide = [k for k in above if sum(map(bool, head[k])) > 1 and not _is_comment(head[k])]
    filled = [
        name or next((head[k][column] for k in wide if head[k][column]), "")
        for column, name in enumerate(names)
    ]
    stacked = match(filled, groups, layout, choice)
    if alone.mapping.covers and stacked.positions == alone.mapping.positions:
        return alone
    if alone.mapping.covers and not alone.mapping.faults and stacked.faults:
        return alone
    used = [k for k in above if k in wide or k == row - 1]
    return Header(stacked, [*sorted(used), row])


def _row_above_numbers(head: list[list[str]], columns: list[int]) -> list[int]:
    """The last row of names before the first that has a number in one of the columns."""
    named: list[int] = []
    for row, cells in enumerate(head):
        if not _is_comment(cells) and any(is_number(cells[k]) for k in columns):
            break
        if all(cells[k] for k in columns):
            named = [row]
    return named


def _listed(grid: Grid, head: list[list[str]], layout: Layout, choice: list[str]) -> Header:
    """The user has named every column that holds data, in turn."""
    data = [
        cells
        for cells in head
        if grid.names is not None or (any(map(is_number, cells)) and not _is_comment(cells))
    ]
    fullest = max((sum(map(bool, cells)) for cells in data), default=0)
    data = [cells for cells in data if 2 * sum(map(bool, cells)) > fullest]
    width = grid.cells.shape[1]
    used = [k for k in range(width) if any(cells[k] for cells in data)]
    if len(choice) == width:
        used = list(range(width))
    counts_agree = len(used) == len(choice)

    names = [""] * max(width, len(choice))
    for position, name in zip(used if counts_agree else range(len(choice)), choice, strict=True):
        names[position] = "" if name in IGNORED else name
    mapping = match(names, [[]] * len(names), layout, names)
    if not counts_agree:
        fault = (
            f"{layout.option} lists {len(choice)} names, and the table has {len(used)} columns. "
            "Give a name for each, with _ for one that needs none."
        )
        return Header(replace(mapping, faults=[fault]), [])
    rows = [] if grid.names else _row_above_numbers(head, list(mapping.positions.values()))
    theirs = grid.names or (head[rows[0]] if rows else names)
    return Header(
        replace(mapping, names=[a or b for a, b in zip(theirs, names, strict=True)]), rows
    )


def require_usable(grid: Grid, header: Header, layout: Layout) -> None:
    mapping = header.mapping
    where = grid.title
    if header.rows:
        where += f", {grid.place(grid.cells.index[header.rows[-1]])}"
    if mapping.faults and (mapping.covers or any(layout.option in f for f in mapping.faults)):
        raise InputError(f"{where}: " + "\n  ".join(mapping.faults))
    if mapping.covers:
        return
    missing, names = mapping.plan.missing, [name for name in mapping.names if name]
    if names:
        shown = ", ".join(name[:40] for name in names[:30]) + (", ..." if len(names) > 30 else "")
        cause = (
            f"{where}: missing column{'s' if len(missing) > 1 else ''} {', '.join(missing)} "
            f"for a {layout.name} table. The columns found are: {shown}."
        )
        remedy = f"Rename them, or map them with {layout.option} {missing[0]}=NAME."
    else:
        cause = f"{where} has no header that names the columns of a {layout.name} table."
        remedy = f"Name them in order with {layout.option} {','.join(mapping.plan.required)}."
    if not layout.option:
        remedy = f"Name its columns {' and '.join(mapping.plan.required)}."
    raise InputError(" ".join(filter(None, [cause, mapping.plan.hint, remedy, *grid.warnings])))
