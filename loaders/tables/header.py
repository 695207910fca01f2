"""Finding a table's header, and matching its names to our columns."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...colorimetry.whites import illuminant_named, name_of
from ...core.errors import InputError
from ...core.naming import option
from ..grid import COMMENT_MARKS, HEAD_ROWS, Grid, is_number, text_rows
from ..options import ColumnChoice
from ..writing import unescape
from .names import (
    FEWEST_BANDS,
    GIVEN_DIFFERENCE,
    JUDGEMENT,
    SAMPLE_IDS,
    Layout,
    Plan,
    coordinate,
    squash,
    wavelength,
    wavelength_of,
)
from .numbers import parse_numbers

# --- Matching the names of one header, and the user's choices, to the columns of a layout.

_Candidates: TypeAlias = dict[str, list[int]]
"""For each token, the file's columns that could have that meaning."""
IGNORED = ("", "_", "-")
_REPEAT = re.compile(r"(?i)(r|rep|repeat|s|session|t|trial|run)?\W*\d{1,2}|\d(st|nd|rd|th)")


@dataclass(frozen=True)
class Mapping:
    names: list[str]
    """What the file calls each of its columns; '' where it does not say."""
    plan: Plan
    positions: dict[str, int]
    """The file's column for each of ours."""
    faults: list[str]
    """Why the mapping cannot be used, apart from missing columns."""
    warnings: list[str]
    misdirected: bool = False
    """The user's choice of columns does not fit this header."""

    @property
    def covers(self) -> bool:
        return not self.plan.missing

    @property
    def required_count(self) -> int:
        """How many of the required columns it has."""
        return len(self.plan.required) - len(self.plan.missing)

    @property
    def is_usable(self) -> bool:
        return self.covers and not self.faults


def match(
    names: list[str],
    layout: Layout,
    choice: ColumnChoice | None,
    groups: list[list[str]] | None = None,
) -> Mapping:
    """``groups`` holds, for each column, the names that stand over it in the rows above."""
    names, columns = _recognised(names, layout, groups)
    chosen, faults = _chosen_columns(names, layout, choice)
    misdirected = bool(faults)
    columns = _with_chosen(columns, chosen, replaces_all=isinstance(choice, list))
    plan = _plan_for(columns, chosen, names, layout)
    positions, ambiguities, warnings = _one_column_each(plan, columns, names, layout)
    faults += ambiguities

    required = [columns[plan.tokens[name]] for name in plan.required if name in plan.tokens]
    if len(faults) > 2 and all(len(rivals) > 1 for rivals in required):
        faults = [
            "the header stands more than once, side by side. Put the blocks under one another."
        ]
    used = plan.tokens.values()
    unused = [token for token, place in chosen.items() if place is not None and token not in used]
    if unused and not plan.missing and isinstance(choice, dict):
        faults.append(
            f"{_option_of(layout)} names {', '.join(unused)}, which this layout does not use."
        )
    return Mapping(names, plan, positions, faults, warnings, misdirected)


def _recognised(
    names: list[str], layout: Layout, groups: list[list[str]] | None
) -> tuple[list[str], _Candidates]:
    """Give each column's full name, and what the names alone make of the columns."""
    full_names, columns = [], defaultdict(list)
    for position, name in enumerate(names):
        full_name, token = _read_name(name, groups[position] if groups else [], layout)
        full_names.append(full_name)
        if token:
            columns[_numbered(token, position)].append(position)
    return full_names, columns


def _with_chosen(
    columns: _Candidates, chosen: dict[str, int | None], replaces_all: bool
) -> _Candidates:
    """An explicit column replaces whichever the header offers for it, in either letter case."""
    left = {}
    for token, positions in columns.items():
        replaced = replaces_all or token in chosen
        replaced |= token.swapcase() in chosen and token[0].lower() not in "yb"
        left[token] = [] if replaced else [k for k in positions if k not in chosen.values()]
    explicit = {token: [position] for token, position in chosen.items() if position is not None}
    return defaultdict(list, left | explicit)


def _plan_for(
    columns: _Candidates, chosen: dict[str, int | None], names: list[str], layout: Layout
) -> Plan:
    """Where only the layout's first column is missing, add one before the others to ``columns``."""
    plan = layout.plan([token for token in columns if columns[token]], chosen)
    if plan.missing != [layout.first_column] or layout.first_column in chosen:
        return plan
    first = min(k for token in plan.tokens.values() for k in columns[token])
    if before := [k for k in range(first) if names[k]][:1] or list(range(first))[-1:]:
        columns[plan.missing[0]] = before
    return layout.plan([token for token in columns if columns[token]], chosen)


def _one_column_each(
    plan: Plan, columns: _Candidates, names: list[str], layout: Layout
) -> tuple[dict[str, int], list[str], list[str]]:
    """Choose among columns of one meaning. Give the positions, the faults and the warnings."""
    positions, faults, warnings = {}, [], []
    for name, token in plan.tokens.items():
        rivals = _under_the_white(columns[token], names, layout)
        if len(rivals) == 1:
            positions[name] = rivals[0]
            continue
        ambiguity = " and ".join(f"'{names[k]}' (column {k + 1})" for k in rivals)
        ambiguity += f" could each be {name}"
        remedy = "Keep one."
        if layout.columns_option:
            remedy = f"Choose with {option(layout.columns_option, f'{name}=NUMBER')}."
        if (preferred := _preferred(name, rivals, names)) is not None:
            positions[name] = preferred
            if len({names[k].lower() for k in rivals}) > 1:
                warnings.append(f"{ambiguity}; '{names[preferred]}' was taken. {remedy}")
        elif name in plan.required or plan.optional[name] is not None:
            faults.append(f"{ambiguity}. {remedy}")
        else:
            warnings.append(f"{ambiguity}, so neither was taken. {remedy}")
    return positions, faults, warnings


def _option_of(layout: Layout) -> str:
    return option(layout.columns_option or "columns")


def _numbered(token: str, position: int) -> str:
    return f"{token}{position + 1}" if token in (JUDGEMENT, GIVEN_DIFFERENCE) else token


def _under_the_white(rivals: list[int], names: list[str], layout: Layout) -> list[int]:
    if len(rivals) == 1 or layout.white is None or (asked := name_of(layout.white)) is None:
        return rivals
    illuminants = {k: re.findall(r"\(([^()/]+)", names[k]) for k in rivals}
    under = [k for k in rivals if asked.illuminant in map(illuminant_named, illuminants[k])]
    return under or rivals


def _preferred(name: str, rivals: list[int], names: list[str]) -> int | None:
    """The column with a star, for L, a and b beside L*, a* and b* are Hunter's. Else our name."""
    starred = [k for k in rivals if re.search(r"(?i)\*|star|cie", names[k])]
    exact = [k for k in rivals if names[k] == name]
    # DV beside ΔV or Visual difference is a real doubt, and L beside l may be.
    if len(name) > 2 and not exact:
        exact = [k for k in rivals if squash(names[k]).lower() == squash(name).lower()]
    if len(starred) == 1 and name.rstrip("12") in ("L", "a", "b", "dL", "da", "db"):
        return starred[0]
    return exact[0] if len(exact) == 1 else None


def _read_name(name: str, above: list[str], layout: Layout) -> tuple[str, str | None]:
    """Give a column's full name and its token. 'L*' under 'Standard' is 'Standard L*'."""
    token = layout.token(name)
    if above and _REPEAT.fullmatch(name) and layout.token(f"{above[0]} {name}") == JUDGEMENT:
        return f"{above[0]} {name}", JUDGEMENT
    if above and token in ("L", "a", "b") and "hunter" in above[0].lower() and "*" not in name:
        return f"Hunter {name}", None
    needs_group = token is None or len(token) == 1 or token == "hex" or token.startswith("sample")
    if squash(name) and needs_group:
        for group in above:
            if (joined := layout.token(f"{group} {name}")) not in (None, JUDGEMENT):
                return f"{group} {name}", joined
    return name, token


def _chosen_columns(
    names: list[str], layout: Layout, choice: ColumnChoice | None
) -> tuple[dict[str, int | None], list[str]]:
    if choice is None:
        return {}, []
    chosen: dict[str, int | None] = {}
    faults = []
    if isinstance(choice, list):
        for position, name in enumerate(choice):
            if (token := layout.token(name)) in chosen:
                raise InputError(f"{_option_of(layout)} gives {token} twice. Give each name once.")
            if token:
                chosen[_numbered(token, position)] = position
        return chosen, []

    for ours, theirs in choice.items():
        token = layout.token(ours)
        if token is None or len(token) == 1:
            reverse = layout.token(theirs) if isinstance(theirs, str) else None
            if reverse and (token is None or len(reverse) > 1):
                token, theirs = reverse, ours
        if token is None:
            raise InputError(
                f"{_option_of(layout)}: '{ours}' is not a column of a {layout.name} table. "
                "Write ours=theirs, such as dv=Score."
            )
        positions = [] if theirs is None else _find(theirs, names)
        if len(positions) == 1:
            chosen[_numbered(token, positions[0])] = positions[0]
            continue
        chosen[token] = None
        if theirs is not None:
            how_many = "more than one column" if positions else "no column"
            faults.append(f"{_option_of(layout)}: there is {how_many} '{theirs}'; give its number.")
    taken = [position for position in chosen.values() if position is not None]
    if len(set(taken)) < len(taken):
        faults.append(f"{_option_of(layout)} gives one of the file's columns two meanings.")
    return chosen, faults


def _find(theirs: str | int, names: list[str]) -> list[int]:
    """Find a column by its name, by its name in any spelling, or by its number from 1."""
    if isinstance(theirs, str):
        exact = [k for k, name in enumerate(names) if name == theirs]
        if theirs.isdecimal():
            return [int(theirs) - 1] if 1 <= int(theirs) <= len(names) else exact
        wanted = squash(theirs).lower()
        return exact or [k for k, name in enumerate(names) if wanted == squash(name).lower() != ""]
    return [theirs - 1] if 1 <= theirs <= len(names) else []


# --- Finding a table's header among titles and comments, on one row or several.

ROW_NAMES = "row_name"
# Data seldom holds this many cells that are also the names of columns.
_TELLING_NAMES = 3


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
        return Header(match(grid.names, layout, choice), [])

    headless = Header(match([""] * width, layout, choice), [])
    if headless.mapping.covers:
        # Every column was chosen by number, so a header can only be told by its place.
        rows = _row_above_numbers(head, list(headless.mapping.positions.values()))
        return _at(grid, head, rows[0], layout, choice) if rows else headless

    best = headless
    for row, cells in enumerate(head):
        if not any(cells) or (_is_mostly_measurements(cells) and not _names_columns(cells, layout)):
            continue
        header = _at(grid, head, row, layout, choice)
        if header.mapping.is_usable and not _is_comment(cells):
            if SAMPLE_IDS[0] not in header.mapping.plan.required or row + 1 == len(head):
                return header
            # 'Standard' and 'Batch' may be the upper row of a header, over L*, a* and b*.
            lower = _at(grid, head, row + 1, layout, choice)
            return lower if lower.mapping.is_usable and lower.mapping.plan.space else header
        if _merit(header) > _merit(best):
            best = header
    return best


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
    if (
        sum(layout.token(cell) is not None for cell in cells if not is_number(cell))
        >= _TELLING_NAMES
    ):
        return True
    bands = [band for cell in cells if (band := wavelength(cell))]
    steps = np.diff([wavelength_of(band) for band in bands])
    return len(bands) >= FEWEST_BANDS and bool((steps > 0).all() or (steps < 0).all())


def _has_row_names(grid: Grid, head: list[list[str]], row: int, layout: Layout) -> bool:
    """R writes each row's name first, and gives that column no place in the header."""
    if grid.fields is None:
        return False
    width = int(grid.fields[row]) + 1
    body = [k for k in range(row + 1, len(head)) if any(head[k])]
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


def _spread(cells: list[str]) -> list[str]:
    """A name in a row above holds for the columns to its right, as a merged cell does."""
    spread = list(cells)
    for k in range(1, len(spread)):
        spread[k] = spread[k] or spread[k - 1]
    return spread


def _at(
    grid: Grid, head: list[list[str]], row: int, layout: Layout, choice: ColumnChoice | None
) -> Header:
    names = [re.sub(r"\s+", " ", name) for name in head[row]]
    if grid.fields is not None:
        if any(name.startswith("'") for name in names):
            names = unescape(pd.Series(names, dtype="str")).tolist()
        names[0] = re.sub(r"^(#+|%+|//)\s+", "", names[0])
    alone = Header(match(names, layout, choice), [row])
    if alone.mapping.covers and _has_row_names(grid, head, row, layout):
        names = [ROW_NAMES, *names[:-1]]
        return Header(match(names, layout, choice), [row])
    above = [k for k in (row - 1, row - 2) if k >= 0 and sum(map(bool, head[k])) > 0]
    if not above or above[0] != row - 1:
        return alone

    spread = [_spread(head[k]) for k in above]
    groups = [[name for name in column if name] for column in zip(*spread, strict=True)]
    wide = [k for k in above if sum(map(bool, head[k])) > 1 and not _is_comment(head[k])]
    filled = [
        name or next((head[k][column] for k in wide if head[k][column]), "")
        for column, name in enumerate(names)
    ]
    stacked = match(filled, layout, choice, groups)
    if alone.mapping.covers and stacked.positions == alone.mapping.positions:
        return alone
    if alone.mapping.is_usable and stacked.faults:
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
    if grid.keyed and len(choice) == len(used) - 1:
        choice = ["id", *choice]
    counts_agree = len(used) == len(choice)

    names = [""] * max(width, len(choice))
    for position, name in zip(used if counts_agree else range(len(choice)), choice, strict=True):
        names[position] = "" if name in IGNORED else name
    mapping = match(names, layout, names)
    if not counts_agree:
        fault = (
            f"{option(layout.columns_option or 'columns')} lists {len(choice)} names, and the "
            f"table has {len(used)} columns. Give a name for each, with _ for one that needs none."
        )
        return Header(replace(mapping, faults=[fault], misdirected=True), [])
    rows = (
        []
        if grid.names or grid.keyed
        else _row_above_numbers(head, list(mapping.positions.values()))
    )
    theirs = grid.names or (head[rows[0]] if rows else names)
    return Header(
        replace(mapping, names=[a or b for a, b in zip(theirs, names, strict=True)]), rows
    )
