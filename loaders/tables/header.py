"""Finding a table's header among titles and comments, on one row or several."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.naming import option
from ...core.types import Mask
from ..grid import COMMENT_MARKS, HEAD_ROWS, Grid, is_number
from ..options import ColumnChoice, TableOptions, row_ranges
from ..writing import unescape
from .chosen import Heading
from .mapping import Mapping, match
from .names import FEWEST_BANDS, SAMPLE_IDS, Layout, coordinate, squash, wavelength, wavelength_of
from .numbers import parse_numbers

IGNORED = ("", "_", "-")
ROW_NAMES = "row_name"
_FRACTION = re.compile(r"-?\d*[.,]\d*[1-9]\d*")
# Data seldom holds this many cells that are also the names of columns.
_TELLING_NAMES = 3
_MOST_STACKED = 3

_Head: TypeAlias = dict[int, list[str]]
"""The text of the rows among which the header is looked for, by position."""


class Stated(NamedTuple):
    """What the user says of a layout. None leaves it to what the file shows."""

    columns: ColumnChoice | None = None
    header_rows: str | None = None
    rows: str | None = None

    @classmethod
    def of(cls, options: TableOptions) -> "Stated":
        return cls(options.columns, options.header_rows, options.rows)


@dataclass(frozen=True)
class Header:
    mapping: Mapping
    rows: list[int]
    """Its positions in the grid; none where the names come from elsewhere."""

    @property
    def body_start(self) -> int:
        return self.rows[-1] + 1 if self.rows else 0


def rows_in(grid: Grid, ranges: str) -> Mask:
    """The rows that have the file's numbers in ranges such as '5:24,30:'."""
    if grid.cells.index.dtype.kind not in "iu":
        raise InputError(f"The rows of {grid.title} have no numbers. Leave out {option('rows')}.")
    numbers = grid.cells.index.to_numpy()
    inside = [(numbers >= first) & (numbers <= last) for first, last in row_ranges(ranges)]
    return np.asarray(np.logical_or.reduce(inside))


def find_header(grid: Grid, layout: Layout, stated: Stated) -> Header:
    """Give the first header that covers the layout, or else the one that comes nearest."""
    if grid.names is not None and stated.header_rows:
        raise InputError(
            f"{grid.title} keeps its names apart from its rows. Leave out {option('header_rows')}."
        )
    given = np.flatnonzero(rows_in(grid, stated.header_rows)).tolist() if stated.header_rows else []
    first_row = (
        int(rows_in(grid, stated.rows).argmax()) if stated.rows and grid.cells.size else None
    )
    if given:
        window = range(given[0], given[0] + HEAD_ROWS)
    elif first_row is not None:
        window = range(max(first_row - HEAD_ROWS // 2, 0), first_row + HEAD_ROWS // 2)
    else:
        window = range(HEAD_ROWS)
    window = range(window.start, min(window.stop, len(grid.cells)))
    head = dict(zip(window, grid.texts(window), strict=True))
    search = _Search(grid, head, layout, stated.columns, first_row)

    if isinstance(stated.columns, list):
        return search.listed(stated.columns, given)
    if grid.names is not None:
        return Header(search.of_names(grid.names), [])
    if given:
        return max((search.on_rows(given, row) for row in given[::-1]), key=_merit)
    headless = Header(search.of_names([""] * grid.cells.shape[1]), [])
    if stated.header_rows:
        return headless
    if headless.mapping.is_usable:
        # Every column was chosen by its place, so a header can only be told by its own.
        rows = search.row_above_numbers(headless.mapping)
        return search.with_rows_below(search.at(rows[0])) if rows else headless
    return search.by_names(headless)


@dataclass(frozen=True)
class _Search:
    grid: Grid
    head: _Head
    layout: Layout
    choice: ColumnChoice | None
    first_row: int | None
    """The position of the first row of data, where the user gives it."""

    def _candidates(self) -> Iterable[int]:
        """From the top; or, where the rows of data are given, the nearest above them first."""
        if self.first_row is None:
            return self.head
        above = [row for row in self.head if row < self.first_row]
        return [*above[::-1], *(row for row in self.head if row == self.first_row)]

    def by_names(self, best: Header) -> Header:
        for row in self._candidates():
            cells = self.head[row]
            is_data = _is_mostly_measurements(cells) and not _names_columns(cells, self.layout)
            if is_data or not any(cells):
                continue
            header = self.at(row)
            if header.mapping.is_usable and not _is_comment(cells):
                if SAMPLE_IDS[0] in header.mapping.plan.required and row + 1 in self.head:
                    # 'Standard' and 'Batch' may be the upper row of a header, over L*, a* and b*.
                    lower = self.at(row + 1)
                    if lower.mapping.is_usable and lower.mapping.plan.space:
                        return self.with_rows_below(lower)
                return self.with_rows_below(header)
            if _merit(header) > _merit(best):
                best = header
        return self.with_rows_below(best) if best.rows else best

    def of_names(self, names: list[str]) -> Mapping:
        headings = [Heading(name, (name,), self._letters(k)) for k, name in enumerate(names)]
        return match(headings, self.layout, self.choice)

    def _letters(self, column: int) -> str:
        return self.grid.letters(column) if self.grid.turned_from is None else ""

    def _names(self, row: int) -> list[str]:
        names = [re.sub(r"\s+", " ", name) for name in self.head[row]]
        if self.grid.fields is not None:
            if any(name.startswith("'") for name in names):
                names = unescape(pd.Series(names, dtype="str")).tolist()
            names[0] = re.sub(r"^(#+|%+|//)\s+", "", names[0])
        return names

    def on_rows(self, rows: list[int], main: int) -> Header:
        """The header on these rows. Names are taken from ``main``, or else from the nearest row."""
        texts = {row: self._names(row) for row in rows}
        for upper, below_it in pairwise(rows):
            if not any(row == upper for row, _ in self.grid.merged):
                texts[upper] = _aligned(texts[upper], texts[below_it])
        width = len(texts[main])
        levels = []
        starts = [False] * width
        for row in rows:
            lower = [texts[k] for k in rows if k > row]
            has_lower = [any(cells[k] for cells in lower) for k in range(width)]
            levels.append(self._spread(row, texts[row], has_lower, starts))
            starts = [start or bool(text) for start, text in zip(starts, texts[row], strict=True)]
        # A column with no name in the main row takes that below it, or its own one above.
        is_wide = {k: sum(map(bool, texts[k])) > 1 and not _is_comment(self.head[k]) for k in rows}
        below = levels[rows.index(main) + 1 :]
        above = [texts[k] for k in rows[::-1] if k < main and is_wide[k]]
        named = [levels[rows.index(main)], *below, *above]
        headings = []
        for k, own in enumerate(zip(*levels, strict=True)):
            name = next((cells[k] for cells in named if cells[k]), "")
            headings.append(Heading(name, own if name else ("",) * len(own), self._letters(k)))
        return Header(match(headings, self.layout, self.choice), rows)

    def _spread(
        self, row: int, cells: list[str], has_lower: list[bool], starts: list[bool]
    ) -> list[str]:
        """A name holds for its merged columns, or else for those to its right that have another.

        It stops where a name in a row above ``starts``.
        """
        spread = list(cells)
        start = 0
        for k, text in enumerate(cells):
            if text:
                start = k
            elif (span := self.grid.merged.get((row, start))) is not None:
                spread[k] = cells[start] if k < start + span else ""
            elif k and has_lower[k] and not starts[k]:
                spread[k] = spread[k - 1]
        return spread

    def at(self, row: int) -> Header:
        """The header that ends on this row, with those rows above that add to its meaning."""
        alone = self.on_rows([row], row)
        if alone.mapping.covers and _has_row_names(self.grid, self.head, row, self.layout):
            return Header(self.of_names([ROW_NAMES, *self._names(row)[:-1]]), [row])
        rows = [row]
        while len(rows) < _MOST_STACKED and any(self.head.get(rows[0] - 1, ())):
            rows.insert(0, rows[0] - 1)
        # A lone title counts only directly above, where it may be a heading.
        while len(rows) > 2 and sum(map(bool, self.head[rows[0]])) < 2:
            rows.pop(0)
        if len(rows) == 1:
            return alone
        stacked = self.on_rows(rows, row)
        is_same = alone.mapping.covers and stacked.mapping.positions == alone.mapping.positions
        if is_same and not _judgements_differ(stacked.mapping, range(len(rows) - 1)):
            return alone
        return alone if alone.mapping.is_usable and stacked.mapping.faults else stacked

    def with_rows_below(self, header: Header) -> Header:
        """Add the rows below that divide a heading, as 'Session 1' and 'Session 2' do."""
        main = header.rows[-1]
        while len(header.rows) <= _MOST_STACKED and self._continues(header):
            header = self.on_rows([*header.rows, header.body_start], main)
        return header

    def _continues(self, header: Header) -> bool:
        row, mapping = header.body_start, header.mapping
        if row not in self.head or row == self.first_row or _is_comment(self.head[row]):
            return False
        cells, above = self.head[row], self.head[row - 1]
        if any(is_number(cells[k]) for k in mapping.required if k not in mapping.judgements):
            return False
        if any(is_number(cell) and not re.fullmatch(r"\d{1,2}", cell) for cell in cells):
            return False
        ids = [
            k for name, k in mapping.positions.items() if mapping.plan.required.get(name, 0) is None
        ]
        if any(cells[k] not in ("", above[k]) for k in ids):
            return False
        # The labels under each heading, which reaches as far as the next.
        groups: list[list[str]] = []
        for k, heading in enumerate(mapping.headings):
            if heading.name and (not k or heading.levels != mapping.headings[k - 1].levels):
                groups.append([cells[k]])
            elif groups:
                groups[-1].append(cells[k])
        labels = [cells[k] for k in mapping.judgements]
        if all(labels) and not any(map(is_number, labels)):
            groups.append(labels)
        return any(each[:1] != [""] and len(set(each) - {""}) > 1 for each in groups)

    def row_above_numbers(self, mapping: Mapping) -> list[int]:
        """The last row of names before the first that has a number in one of the columns."""
        columns = [k for k in mapping.positions.values() if k not in mapping.judgements]
        named: list[int] = []
        for row, cells in self.head.items():
            has_number = not _is_comment(cells) and any(is_number(cells[k]) for k in columns)
            if row == self.first_row or (has_number and self.first_row is None):
                break
            if all(cells[k] for k in columns) and not has_number:
                named = [row]
        return named

    def listed(self, choice: list[str], given: list[int]) -> Header:
        """The user has named every column that holds data, in turn."""
        grid = self.grid
        start = self.first_row or (given[-1] + 1 if given else 0)
        data = [
            cells
            for row, cells in self.head.items()
            if grid.names is not None
            or (row >= start and any(map(is_number, cells)) and not _is_comment(cells))
        ]
        fullest = max((sum(map(bool, cells)) for cells in data), default=0)
        data = [cells for cells in data if 2 * sum(map(bool, cells)) > fullest]
        width = grid.cells.shape[1]
        used = [k for k in range(width) if any(cells[k] for cells in data)]
        if len(choice) == width:
            used = list(range(width))
        if grid.keyed and len(choice) == len(used) - 1:
            choice = ["id", *choice]
        counts_agree = len(used) == len(choice)

        names = [""] * max(width, len(choice))
        for position, name in zip(
            used if counts_agree else range(len(choice)), choice, strict=True
        ):
            names[position] = "" if name in IGNORED else name
        mapping = replace(self, choice=names).of_names(names)
        if not counts_agree:
            fault = (
                f"{option(self.layout.columns_option or 'columns')} lists {len(choice)} names, and "
                f"the table has {len(used)} columns. Give a name for each, with _ for one that "
                "needs none."
            )
            return Header(replace(mapping, faults=[fault], misdirected=True), [])
        rows = given or ([] if grid.names or grid.keyed else self.row_above_numbers(mapping))
        theirs = grid.names or (self.head[rows[-1]] if rows else names)
        names = [own or ours for own, ours in zip(theirs, names, strict=True)]
        stated = frozenset(used) - set(mapping.judgements) | mapping.stated
        return Header(replace(mapping, names=names, stated=stated), rows)


def _aligned(upper: list[str], lower: list[str]) -> list[str]:
    """Move each heading to the start of its block, where it is typed over the block's middle.

    Blocks are runs of the same names, such as L*, a*, b* and L*, a*, b* again.
    """
    start = next((k for k, name in enumerate(lower) if name and name in lower[k + 1 :]), None)
    if start is None:
        return upper
    size = lower.index(lower[start], start + 1) - start
    names = list(filter(None, lower[start : start + size]))
    aligned = list(upper)
    while lower[start : start + len(names)] == names:
        filled = list(filter(None, upper[start : start + len(names)]))
        if len(filled) != 1:
            return upper
        aligned[start : start + len(names)] = [*filled, *[""] * (len(names) - 1)]
        start += size
    return aligned


def _judgements_differ(mapping: Mapping, levels: range) -> bool:
    """Whether the columns of judgements stand under more than one heading."""
    headings = [mapping.headings[k].levels for k in mapping.judgements]
    return any(len({each[level] for each in headings}) > 1 for level in levels)


def _merit(header: Header) -> tuple[bool, int, bool, int]:
    mapping = header.mapping
    return mapping.covers, mapping.required_count, not mapping.faults, sum(map(bool, mapping.names))


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(COMMENT_MARKS) and len(cells[0]) > 1


def _is_mostly_measurements(cells: list[str]) -> bool:
    """The second row of a header may hold the samples' numbers, 1 and 2."""
    numbers = sum(is_number(cell) and cell not in ("1", "2") for cell in cells)
    return 2 * numbers > sum(map(bool, cells))


def _names_columns(cells: list[str], layout: Layout) -> bool:
    """Wavelengths and observers may head their columns with numbers."""
    names = sum(layout.token(cell) is not None for cell in cells if not is_number(cell))
    # A row of data at a centre called 'blue' also seems to name columns.
    if names >= _TELLING_NAMES and not any(map(_FRACTION.fullmatch, cells)):
        return True
    bands = [band for cell in cells if (band := wavelength(cell))]
    steps = np.diff([wavelength_of(band) for band in bands])
    return len(bands) >= FEWEST_BANDS and bool((steps > 0).all() or (steps < 0).all())


def _has_row_names(grid: Grid, head: _Head, row: int, layout: Layout) -> bool:
    """R writes each row's name first, and gives that column no place in the header."""
    if grid.fields is None:
        return False
    width = int(grid.fields[row]) + 1
    body = [k for k in head if k > row and any(head[k])]
    if not body or width > len(head[row]):
        return False
    if any(grid.fields[k] != width or not head[k][width - 1] for k in body):
        return False

    def names_rows(column: int) -> bool:
        cells = [head[k][column] for k in body]
        numbers = parse_numbers(pd.Series(cells, dtype="str")).values
        if np.isnan(numbers).all():
            return column > 0 or len(set(cells)) == len(cells)
        return (
            len(cells) > 1 and all(map(str.isdecimal, cells)) and bool((np.diff(numbers) > 0).all())
        )

    # Under a first name such as 'id', the values could be its own, with one too many at the end.
    starts_with_a_value = coordinate(squash(head[row][0])) or layout.token(head[row][0]) == "dv"
    return names_rows(0) and (bool(starts_with_a_value) or names_rows(1))
