"""Telling the rows of a table from the titles, notes and statements around them."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.errors import InputError
from ...core.naming import option
from ...core.parallel import in_threads
from ...core.types import Integers, Mask
from ..grid import (
    COMMENT_MARKS,
    HEAD_ROWS,
    BadCell,
    Grid,
    PassedOver,
    cell_text,
    is_number,
    text_rows,
)
from ..options import TableOptions, row_ranges
from .header import Header, rows_in
from .names import Layout
from .numbers import DATE, HALF_STEP, HEX, MISSING_WORDS
from .statements import states_a_white, white_in_row
from .summary_rows import summary_rows

# --- Lines of words among the rows of a table, and those of them that head its blocks.

_KEYWORD = r"(?i)(?:colou?r )?(?:cent(?:re|er)|subset|observer)"
# With a title above the header and this many further lines, they are no remarks by chance.
_MANY_BLOCKS = 2


def is_line_of_words(texts: list[str], *, before_a_header: bool) -> bool:
    """True for the filled cells of a title or a remark, and false for those of a row cut short."""
    if len(texts) == 1 or texts[0].endswith(":") or states_a_white(texts):
        return True
    return before_a_header or (len(texts) == 2 and re.fullmatch(_KEYWORD, texts[0]) is not None)


def block_titles(
    grid: Grid, header: Header, keep: Mask, lines: dict[int, list[str]], breaks: set[int]
) -> tuple[dict[int, str], list[int]]:
    """Give each block's title by its position in the grid, and all the lines that head a block.

    Lines are titles only if the first block has one too. Else they may be rows gone wrong.
    ``breaks`` are the empty rows and the repeated headers.
    """
    is_data = keep.copy()
    is_data[list(lines)] = False
    data = np.flatnonzero(is_data)
    headings: dict[int, list[int]] = {}
    for row in lines:
        if keep[row] and len(data) and row < data[-1]:
            headings.setdefault(int(np.searchsorted(data, row)), []).append(row)
    titles = {rows[0]: lines[rows[0]] for rows in headings.values()}
    if 0 not in headings:
        set_apart = all({rows[0] - 1, rows[-1] + 1} & breaks for rows in headings.values())
        if not headings or not header.rows or not (set_apart or len(headings) >= _MANY_BLOCKS):
            return {}, []
        above = {
            row: list(filter(None, cells))
            for row, cells in enumerate(grid.texts(range(header.rows[0])))
            if any(cells) and not states_a_white(cells)
        }
        # The first heading is as many lines long as the others.
        length = min(len(rows) for rows in headings.values())
        if not (first := list(above)[-length:]):
            return {}, []
        titles = {first[0]: above[first[0]]} | titles
    if len(titles) < 2:
        return {}, []
    labels = {row: _label(texts) for row, texts in titles.items()}
    return labels, [row for rows in headings.values() for row in rows]


def _label(texts: list[str]) -> str:
    """'Centre: Red' gives 'Red'. 'Centre 2' stays as it is."""
    title = " ".join(texts).rstrip(": ")
    return re.sub(r"(?i)^(?:colou?r )?cent(?:re|er)[:\s]+(?=[^\W\d])", "", title)


# --- Telling the rows of a table from the titles, notes and gaps around them.

ABOVE_HEADER, ABOVE_DATA, BELOW_DATA = (
    "above the header",
    "no numbers, above the data",
    "below the data",
)
"""Reasons that rest on a row's place alone."""
NO_VALUES = "has a name and no values"
SUMMARY, NOT_WANTED = "sums up other rows", "not among the rows given"

_QUOTED_ROWS = 5
_MOST_ASIDES = 10_000


@dataclass
class Selection:
    keep: Mask
    """The rows of data."""
    skipped: list[PassedOver] = field(default_factory=list)
    """An account of all the others but the header."""
    asides: dict[int, list[str]] = field(default_factory=dict)
    titles: dict[int, str] = field(default_factory=dict)
    """The title of each block of rows, by the file's row."""
    reasons: dict[str, Integers] = field(default_factory=dict)
    """The positions of the rows that are passed over for each reason."""
    warnings: list[str] = field(default_factory=list)


def is_blank(column: "pd.Series[Any]") -> Mask:
    if column.dtype == object:
        return np.array([not cell_text(value) for value in column], dtype=bool)
    if column.dtype == "str":
        return np.array(column.isna() | (column == "") | column.str.isspace(), dtype=bool)
    return np.array(column.isna(), dtype=bool)


def select_rows(grid: Grid, header: Header, layout: Layout, options: TableOptions) -> Selection:
    cells, mapping = grid.cells, header.mapping
    selection = Selection(np.ones(len(cells), dtype=bool))
    keep = selection.keep
    if grid.stored and not options.rows:
        return selection

    def skip(positions: ArrayLike, reason: str) -> None:
        rows = np.asarray(positions, dtype=np.int64)
        if not len(rows := rows[keep[rows]]):
            return
        keep[rows] = False
        selection.reasons[reason] = np.union1d(selection.reasons.get(reason, rows), rows)
        selection.skipped.append(
            account(cells.iloc[rows[0] : rows[-1] + 1].iloc[rows - rows[0]], reason)
        )
        if reason != "empty":
            some = rows[:_MOST_ASIDES]
            selection.asides |= dict(zip(cells.index[some], grid.texts(some), strict=True))

    keep[header.rows] = False
    empty = np.arange(len(cells))
    for _, column in cells.items():
        if len(empty):
            empty = empty[is_blank(column if len(empty) == len(cells) else column.iloc[empty])]
    skip(empty, "empty")
    skip(range(header.body_start), ABOVE_HEADER)
    is_a_sheet = grid.names is None and any(kind.kind == "O" for kind in cells.dtypes)
    first_rows = np.flatnonzero(keep)[: _QUOTED_ROWS if is_a_sheet else 0]
    for row, texts in zip(first_rows, grid.texts(first_rows), strict=True):
        if white := white_in_row(texts, mapping, layout):
            skip([row], "gives the white")
            selection.asides[cells.index[row]] = ["White", white]
    if options.rows:
        is_wanted = rows_in(grid, options.rows)
        _require_rows(grid, header, options.rows, is_wanted & keep)
        skip(np.flatnonzero(~is_wanted), NOT_WANTED)
    if not is_a_sheet:
        return selection

    values = mapping.required
    if grid.fields is not None:
        skip(_comments(grid, header, keep), "comment")
    repeats = _repeated_headers(grid, header, layout, keep, values) if header.rows else []
    skip(repeats, "repeats the header")

    lines = _lines_of_words(grid, keep, values, set(repeats))
    skip([row for row, texts in lines.items() if states_a_white(texts)], "states the white")
    titles, headings = block_titles(grid, header, keep, lines, {*empty.tolist(), *repeats})
    skip(headings, "a block's title")
    selection.titles = {cells.index[row]: title for row, title in titles.items()}
    if options.summary_rows == "skip":
        sure, likely, flagged = summary_rows(grid, header, np.flatnonzero(keep))
        if options.rows:
            flagged = np.union1d(flagged, np.union1d(sure, likely))
        else:
            skip(np.union1d(sure, likely), SUMMARY)
            if len(likely):
                selection.warnings.append(
                    f"{_named(grid, likely)} to sum up other rows, and was left out. To read "
                    f"such rows as data, give {option('summary_rows', 'keep')}."
                )
    else:
        flagged = empty[:0]

    rows = np.flatnonzero(keep)
    leading = _edge(grid, header, rows[:HEAD_ROWS])
    if len(leading) < len(rows):  # With no numbers anywhere, the cells' own errors say more.
        trailing = _below_the_data(grid, header, rows[len(leading) :], empty)
        data = rows[len(leading) : len(rows) - len(trailing)]
        if named := _named_like(grid, [*leading, *trailing], data):
            skip(named, NO_VALUES)
            selection.warnings.append(
                f"{_named(grid, np.array(named))} to belong to the data, but has no values, and "
                f"was left out. Fill it in, or say which rows to read with {option('rows')}."
            )
        skip([row for row in leading if row not in named], ABOVE_DATA)
        skip([row for row in trailing if row not in named], BELOW_DATA)
    if len(flagged := flagged[keep[flagged]]):
        selection.warnings.append(
            f"{_named(grid, flagged)} to sum up other rows, but was read as data. If it is not "
            f"data, leave it out with {option('rows')}."
        )
    return selection


def _named_like(grid: Grid, rows: list[int], data: Integers) -> list[int]:
    """The rows with a name like one above or below it, but for its digits: lots not measured."""
    if not rows:
        return []

    def names(cells: list[str]) -> set[tuple[int, str]]:
        """A number is a name only as the row's first cell."""
        filled = [(k, text) for k, text in enumerate(cells) if text]
        labels = [filled[0], *(each for each in filled if not _is_value(each[1]))]
        return {(k, re.sub(r"\d+", "0", text.casefold())) for k, text in labels}

    some = grid.texts(np.union1d(data[:HEAD_ROWS], data[-HEAD_ROWS:]))
    known = {name for cells in some for name in names(cells)}
    return [row for row, cells in zip(rows, grid.texts(rows), strict=True) if names(cells) & known]


def _named(grid: Grid, rows: Integers) -> str:
    numbers = spans(grid.cells.index[rows])
    if len(rows) > 1:
        return f"Each of {grid.row_word}s {numbers} seems"
    first = next(filter(None, grid.texts(rows)[0]))
    label = "" if is_number(first) else f" ('{first[:40]}')"
    return f"{grid.row_word.capitalize()} {numbers}{label} seems"


def _require_rows(grid: Grid, header: Header, ranges: str, is_data: Mask) -> None:
    numbers = grid.cells.index[is_data]
    for first, last in row_ranges(ranges):
        if not ((numbers >= first) & (numbers <= last)).any():
            body = grid.cells.index[header.body_start :]
            has = (
                f"Its {grid.row_word}s below the header are {body[0]} to {body[-1]}. "
                if len(body)
                else ""
            )
            raise InputError(
                f"{grid.title} has no data in a range of {option('rows', ranges)}. {has}"
                "Give the file's own numbers."
            )


def _is_value(text: str) -> bool:
    if is_number(text) or isinstance(text, BadCell) or text.lower() in MISSING_WORDS:
        return True
    return any(re.fullmatch(form, text) for form in (HALF_STEP, HEX))


def _values_in(cells: list[str], header: Header) -> tuple[int, bool]:
    """How many of a row's required cells hold values, and whether that makes it a full row."""
    plan, positions = header.mapping.plan, header.mapping.positions
    count = sum(_is_value(cells[positions[name]]) for name in plan.required)
    labels = [cells[positions[name]] for name, rule in plan.required.items() if rule is None]
    numbers = [cells[positions[name]] for name, rule in plan.required.items() if rule is not None]
    # Two sample ids and a judgement are a full row, however many observers left it out.
    is_judged = not numbers or any(_is_value(cell) or DATE.fullmatch(cell) for cell in numbers)
    if len(labels) > 1 and all(labels) and is_judged:
        return max(count, 1), True
    return count, 2 * count > len(plan.required)


def _edge(grid: Grid, header: Header, rows: Integers) -> list[int]:
    """The run of rows, from the first given, that have no value in a required column."""
    for k, cells in enumerate(grid.texts(rows)):
        if _values_in(cells, header)[0]:
            return list(rows[:k])
    return list(rows)


def _below_the_data(grid: Grid, header: Header, rows: Integers, empty: Integers) -> list[int]:
    tail = rows[1:][-HEAD_ROWS:]
    below = []
    for row, cells in zip(tail[::-1], grid.texts(tail)[::-1], strict=True):
        count, is_full = _values_in(cells, header)
        if is_full:
            last_full = row
            break
        below.append((row, count, next(filter(None, cells))))
    else:
        last_full = rows[-len(tail) - 1]
    gap = min((row for row in empty if row > last_full), default=len(grid.cells))
    # A row with a few numbers may be a pair cut short, unless it is words set apart by a gap.
    notes = []
    for row, count, label in below:
        if count and (row < gap or _is_value(label)):
            break
        notes.append(row)
    return sorted(notes)


def _lines_of_words(
    grid: Grid, keep: Mask, values: list[int], repeats: set[int]
) -> dict[int, list[str]]:
    """The filled cells of each row that is a title or a remark."""
    rows = np.flatnonzero(keep & is_blank(grid.cells[max(values)]))[:_MOST_ASIDES]
    lines = {}
    for row, cells in zip(rows.tolist(), grid.texts(rows), strict=True):
        texts = list(filter(None, cells))
        before_a_header = row + 1 in repeats and not any(map(_is_value, texts[:2]))
        if not _is_value(texts[0]) and is_line_of_words(texts, before_a_header=before_a_header):
            lines[row] = texts
    return lines


def _comments(grid: Grid, header: Header, keep: Mask) -> Integers:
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
    if plan.space == "hex":
        has_number |= first.iloc[marked].str.fullmatch(HEX.pattern).to_numpy(bool)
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
    is_wordy = np.zeros(len(keep), dtype=bool)
    for column in (grid.cells[k] for k in {min(values), max(values)}):
        if column.dtype == "str":  # Digits and signs sort before letters.
            is_wordy |= (column >= "A").to_numpy(dtype=bool, na_value=False)
        else:
            is_wordy |= [isinstance(value, str) and value[:1].isalpha() for value in column]
    rows = np.flatnonzero(keep & is_wordy)[:10_000]
    known = grid.texts(header.rows)
    own = [k for k in values if k not in header.mapping.judgements]
    names = {header.mapping.headings[k].name for k in own} - {""}
    repeats: list[int] = []
    for row, cells in zip(rows, grid.texts(rows), strict=True):
        if cells in known:
            whole = range(max(row - known.index(cells), 0), min(row + len(known), len(keep)))
            texts = zip(whole, grid.texts(whole), strict=True)
            repeats += [other for other, others_cells in texts if others_cells in known]
            continue
        has_the_names = 2 * len(names & set(cells)) > len(names) > 2
        is_a_header = has_the_names or all(layout.token(cells[k]) for k in own)
        if is_a_header and not any(_is_value(cells[k]) for k in values if k in own or len(own) < 3):
            raise _second_table(grid, header, keep, row)
    return sorted(set(repeats))


def _second_table(grid: Grid, header: Header, keep: Mask, row: int) -> InputError:
    above = np.flatnonzero(keep[: row + 1])
    tail = above[-HEAD_ROWS:]
    data = [
        k for k, cells in zip(tail, grid.texts(tail), strict=True) if _values_in(cells, header)[1]
    ]
    first, last = grid.cells.index[[above[0], max(data, default=above[-1])]]
    return InputError(
        f"{grid.title}, {grid.place(grid.cells.index[row])}: a second table starts here, under a "
        f"different header. Put each table in a sheet of its own, or choose one with "
        f"{option('rows')}.",
        guess={"rows": f"{first}:{last}"},
    )


def account(cells: pd.DataFrame, reason: str) -> PassedOver:
    entry: PassedOver = {"reason": reason, "count": len(cells), "rows": spans(cells.index)}
    if reason != "empty":
        texts = text_rows(cells.iloc[:_QUOTED_ROWS])
        entry["text"] = [" ".join(filter(None, row))[:200] for row in texts]
    return entry


def spans(numbers: "pd.Index[Any]", most: int = 20) -> str:
    """Give '1-3, 7' for those row numbers."""
    if numbers.dtype.kind not in "iu":
        runs = [str(label) for label in numbers[: most + 1]]
    else:
        parts = np.split(numbers.to_numpy(), np.flatnonzero(np.diff(numbers) != 1)[:most] + 1)
        runs = [f"{part[0]}-{part[-1]}" if len(part) > 1 else f"{part[0]}" for part in parts]
    return ", ".join(runs[:most]) + (", ..." if len(runs) > most else "")
