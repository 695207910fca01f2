"""From a grid and its header to a draft."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.schema import CENTRE_LAB, CENTRE_XYY, LAB_1, LAB_2, SAMPLE_ROWS, names_a_difference
from ...core.types import Integers, Mask
from ...core.wording import listed
from ..grid import HEAD_ROWS, BadCell, Grid, Record, cell_text
from ..options import ReadOptions
from .correcting import Corrector
from .draft import WHOLE_ROW, Draft, describe_bad_cell, read_numbers
from .header import ROW_NAMES, Header
from .labels import carried, folded, labels, stands_once_a_group
from .mapping import Mapping
from .names import SPACES, Layout, coordinate, readings, spellings_of, squash
from .numbers import parse_numbers
from .panel import sense_of
from .recipe import options_of_layout
from .roles import account_for_cells, column_roles
from .rows import NO_VALUES, is_blank, select_rows, spans

# --- What a sheet writes once for a group of rows: a label, a standard, or a title above them.

_GROUP_LABELS = ("subset", "centre", "strip", "product")
_DITTO_MARKS = ('"', "''", "”", "„", "〃", "ditto", "do.", "idem", "-do-")
# Fewer gaps than this are more likely values left out by mistake. Groups of two give 0.5.
_LEAST_SHARE_OF_GAPS = 0.4
_MOST_SHARE_OF_REPEATS = 0.05
_MOST_LABELS = 10_000
_ONE_PRODUCT = 10
"""In CIELAB. Even two bad lots of one product are nearer than this."""


def fill_standards(draft: Draft) -> Mask:
    """Copy a standard or a centre down from its group's first row.

    Gives the rows that hold nothing but a standard, and are no pairs themselves.
    """
    mapping = draft.header.mapping
    letters = SPACES.get(mapping.plan.space or "", {})
    standard = [k + "1" for k in letters if k + "1" in mapping.positions] or ["sample_1"]
    alone = np.zeros(len(draft.cells), dtype=bool)
    for names in (standard, CENTRE_LAB, CENTRE_XYY):
        columns = [mapping.positions[name] for name in names if name in mapping.positions]
        if not columns or (gaps := _gaps(draft.cells, columns)) is None:
            continue
        firsts = np.flatnonzero(~gaps)[np.cumsum(~gaps) - 1]
        for k in _naming_the_standard(mapping) if names is standard else ():
            own = np.array([folded(cell_text(cell)) for cell in draft.cells[k]])
            is_another = (own != "") & (own != own[firsts]) & (own[firsts] != "")
            is_another &= k not in columns
            # Such a row starts a group whose standard is missing.
            firsts = np.flatnonzero(~gaps | is_another)[np.cumsum(~gaps | is_another) - 1]
        draft.cells = draft.cells.copy()
        for column in columns:
            draft.cells[column] = draft.cells[column].array.take(firsts)
        if names is not standard:
            draft.note("Each centre is placed on its group's first row, and was filled down.")
            continue
        draft.note("Each standard is given on its group's first row, and was filled down.")
        draft.table[SAMPLE_ROWS[0]] = draft.cells.index[firsts]
        others = [mapping.positions[name] for name in mapping.plan.required if name not in names]
        if all(is_blank(draft.cells[k])[~gaps].all() for k in others):
            alone = ~gaps
    return alone


def _naming_the_standard(mapping: Mapping) -> list[int]:
    names = spellings_of(["product", "sample_1"])
    return [k for k, name in enumerate(mapping.names) if squash(name).lower() in names]


def _gaps(cells: pd.DataFrame, columns: list[int]) -> Mask | None:
    """The rows that leave these columns to the row above, if the table is written that way."""

    def is_ditto(column: "pd.Series[str]") -> Mask:
        return np.array([cell_text(value).lower() in _DITTO_MARKS for value in column], dtype=bool)

    head = cells[columns[0]].iloc[:HEAD_ROWS]
    if not (is_blank(head) | is_ditto(head)).any():
        return None
    dittos = np.array([is_ditto(cells[k]) for k in columns])
    blanks = np.array([is_blank(cells[k]) for k in columns])
    gaps = np.asarray((blanks | dittos).all(axis=0))
    if gaps[0] or not gaps.any():
        return None
    if dittos[:, gaps].any(axis=0).all():
        return gaps
    written = cells[columns].astype("str")
    repeats_the_row_above = (written == written.shift()).all(axis=1).to_numpy() & ~gaps
    if repeats_the_row_above.mean() > _MOST_SHARE_OF_REPEATS or gaps.mean() < _LEAST_SHARE_OF_GAPS:
        return None
    return gaps


def fill_labels(draft: Draft) -> None:
    plan = draft.header.mapping.plan
    for name in _GROUP_LABELS:
        if name not in draft.table:
            continue
        if stands_once_a_group(draft.table[name]) and (name != "product" or _are_alike(draft)):
            draft.table[name] = draft.table[name].ffill()
            draft.note(f"Each {name} label is on its group's first row, and was filled down.")
        elif name == "centre" and "subset" in draft.table and _by_whole_subsets(draft.table):
            continue
        elif name not in plan.required and draft.table[name].hasnans:
            draft.warn(f"The {name} is empty in {draft.table[name].isna().sum():,} of its rows.")
    for name, rule in plan.required.items():
        if rule is None and name not in plan.judgements:
            draft.fault(name, draft.table[name].isna(), "the value is missing")


def _are_alike(draft: Draft) -> bool:
    """Each row with no product has the colour of the last row with one, as far as CIELAB shows."""
    names = next((each for each in (LAB_1, LAB_2) if set(each) <= set(draft.table)), ())
    colours = draft.table[list(names)]
    of_the_first = colours.where(draft.table["product"].notna(), axis=0).ffill()
    return not (np.linalg.norm(colours - of_the_first, axis=1) > _ONE_PRODUCT).any()


def _by_whole_subsets(table: pd.DataFrame) -> bool:
    """True where each subset has a centre in all its rows, or in none."""
    empty = table["centre"].isna()
    return not empty.any() or not set(table["subset"][empty]) & set(table["subset"][~empty])


def label_blocks(draft: Draft, titles: dict[int, str]) -> None:
    """Label each row with the title above it. ``titles`` are keyed by the file's row."""
    are_people = all(re.match(r"(?i)observer|subject|assessor", text) for text in titles.values())
    meanings = ["observer"] if are_people else ["centre", "subset"]
    labels_of_blocks = list(titles.values())
    sense = "unknown" if are_people else sense_of(labels_of_blocks)
    above = np.searchsorted(list(titles), draft.cells.index) - 1
    if sense == "session" and "observer" in draft.table:
        meanings = []  # The column 'session' orders each observer's judgements.
    elif sense in ("session", "condition") or (not are_people and _share_pairs(draft, above)):
        meanings = ["subset"]
    free = [
        name
        for name in meanings
        if name in draft.header.mapping.plan.optional and name not in draft.table
    ]
    name = free[0] if free else "session" if sense == "session" else "block"
    labels = pd.array(np.array(labels_of_blocks, dtype=object)[above], dtype="str")
    (draft.table if free else draft.carried)[name] = labels
    draft.note(f"The title above each block is its {name}: {listed(labels_of_blocks)}.")


def _share_pairs(draft: Draft, blocks: Integers) -> bool:
    """Blocks that mostly hold the same colours are no colour centres."""
    mapping = draft.header.mapping
    # Steps and samples' numbers may well be the same at every centre.
    if mapping.plan.space is None:
        return False
    roles = column_roles(mapping)
    colours = [k for k in mapping.required if roles[k] != "judgement"]
    distinct = draft.cells[colours].astype("str").assign(block=blocks).drop_duplicates()
    return bool(distinct.duplicated(colours, keep=False).mean() > 0.5)


def unify_labels(draft: Draft) -> None:
    """Make one label of those that differ only in case or spaces, in its commonest spelling."""
    for name in (*_GROUP_LABELS, "observer"):
        if name not in draft.table:
            continue
        distinct = pd.Series(draft.table[name].unique()).dropna()
        if len(distinct) > _MOST_LABELS:
            continue
        spellings: dict[str, list[str]] = {}
        for label in distinct:
            spellings.setdefault(folded(label), []).append(label)
        for key, alike in spellings.items():
            if len(alike) == 1:
                continue
            quoted = listed([repr(label) for label in alike])
            # Case alone may part short codes, such as observers a and A.
            if len(key) <= 2 and key.isalpha():
                draft.warn(f"The {name} labels {quoted} differ only in case, and are kept apart.")
                continue
            is_alike = draft.table[name].isin(alike)
            usual = Counter(draft.table[name][is_alike]).most_common(1)[0][0]
            draft.table[name] = draft.table[name].mask(is_alike, usual)
            draft.warn(
                f"The {name} labels {quoted} differ only in case or spaces, and are all read as "
                f"{usual!r}."
            )


# --- From a grid and its header to a draft: values under our names, and the other columns.

_NUMBERED = ("pair_id", "source_row")


def extract(
    grid: Grid, header: Header, layout: Layout, options: ReadOptions, corrector: Corrector
) -> Draft:
    selection = select_rows(grid, header, layout, options)
    rows = np.flatnonzero(selection.keep)
    if not len(rows):
        raise InputError(f"{grid.title} is empty: it has no rows of data under its header.")
    warnings = account_for_cells(grid, header, selection, options)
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
        "warnings": [*grid.warnings, *mapping.warnings, *selection.warnings, *warnings],
    }
    if grid.unit == "cell" and grid.turned_from is None:
        positions = {name: k for k, name in enumerate(mapping.names) if name} | mapping.positions
        record["sheet_columns"] = {
            name: grid.letters(k)
            for name, k in positions.items()
            if name in mapping.positions or k not in mapping.positions.values()
        }
    empty = pd.DataFrame(index=cells.index)
    draft = Draft(grid, header, cells, empty, empty.copy(), record, rows, selection.asides)
    record["reading"] = options_of_layout(grid, header, layout, selection)
    draft.list_unread(grid.cells.iloc[selection.reasons.get(NO_VALUES, [])], NO_VALUES)
    _mention_hidden(draft)
    corrector.correct_cells(draft, options.decimal)
    standards_alone = None if grid.loaded_as else fill_standards(draft)
    mark = read_numbers(draft, options.decimal)
    _read_labels(draft)
    _carry_the_rest(draft, mark)
    if grid.container == "text":
        draft.record["decimal"] = mark
    if grid.fields is not None:
        _check_field_counts(draft, grid.fields, rows)
    if selection.titles:
        label_blocks(draft, selection.titles)
    if not grid.stored:
        fill_labels(draft)
        unify_labels(draft)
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
        column, form = cells, None
        if not keep_as_is:
            is_quantity = _names_a_quantity(name)
            column, form = carried(
                cells, from_text=from_text, decimal=mark, is_quantity=is_quantity
            )
        spot = grid.letters(position) if grid.unit == "cell" else str(position + 1)
        if not name and position < first_required and _labels_subsets(draft, column):
            draft.table["subset"] = labels(cells, escaped=from_text).array
            draft.record["columns"]["subset"] = f"column {spot}"
            continue
        name = name or f"column_{spot}"
        name = f"{name}_{spot}" if name in others else name
        others[name] = column.array
        if form:
            draft.record.setdefault("carried_formats", {})[name] = form
    draft.carried = pd.DataFrame(others, index=draft.cells.index, copy=False)


def _names_a_quantity(name: str) -> bool:
    """A colour coordinate or a colour difference, which the audit checks against ours."""
    return names_a_difference(name) or any(map(coordinate, readings(name)))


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
