"""Which of a file's grids holds the table, which way up, and of which kind."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import InputError
from ..core.naming import option
from ..core.schema import (
    COLOUR_PAIRS,
    DECISIONS,
    DIFFERENCE,
    DIFFERENCES,
    KINDS,
    PAIRS,
    PASS_FAIL,
    TOLERANCES,
)
from ..core.wording import listed
from .grid import HEAD_ROWS, Grid, cell_text, is_number, turned
from .tables.decisions import column_of_decisions
from .tables.guess import best_guess
from .tables.header import Header, Stated, find_header
from .tables.names import FEWEST_BANDS, SAMPLE_IDS, Layout, coordinate, readings
from .tables.numbers import parse_numbers

# --- Exports that list standards and batches under the same columns, each batch after its standard.

_STANDARD = {"standard", "std", "target", "reference", "ref"}
_BATCH = {"batch", "bat", "sample", "trial", "smp"}


def with_roles_apart(grid: Grid, header: Header) -> Grid | None:
    """The grid with the standards in columns of their own. None if no column tells the roles."""
    names = header.mapping.names
    letters = {k: letter for k, name in enumerate(names) if (letter := _bare_coordinate(name))}
    if len(letters) < 3 or (roles := _column_of_roles(grid, header)) is None:
        return None
    cells = grid.cells.astype(object)
    is_standard = np.array([cell_text(cell).lower() in _STANDARD for cell in cells[roles]])
    is_standard[: header.body_start] = False
    copies = {len(names) + number: k for number, k in enumerate(letters)}
    standards = {copy: cells[k].where(is_standard, "") for copy, k in copies.items()}
    # What else a standard's row holds, such as a dv of 0, is no judgement.
    for k in {*letters, *header.mapping.positions.values()}:
        cells[k] = cells[k].mask(is_standard, "")
    for copy, values in standards.items():
        cells[copy] = values

    renamed = [f"{letters[k]}2" if k in letters else name for k, name in enumerate(names)]
    renamed += [f"{letters[k]}1" for k in copies.values()]
    if header.rows:
        cells.iloc[header.rows[-1]] = renamed
    return replace(
        grid,
        cells=cells,
        names=None if header.rows else renamed,
        fields=None,
        other_reading=None,
        own_columns=grid.own_columns
        | {new: grid.own_columns.get(k, k) for new, k in copies.items()},
        notes=[*grid.notes, f"By '{names[roles]}', each batch is paired with the standard above."],
    )


def _bare_coordinate(name: str) -> str | None:
    letters = (coordinate(squashed) for squashed in readings(name))
    return next((letter for letter in letters if letter and len(letter) == 1), None)


def _column_of_roles(grid: Grid, header: Header) -> int | None:
    rows = grid.texts(range(header.body_start, min(header.body_start + HEAD_ROWS, len(grid.cells))))
    for position, cells in enumerate(zip(*rows, strict=True)):
        words = {cell.lower() for cell in cells if cell} - {header.mapping.names[position].lower()}
        if words & _STANDARD and words & _BATCH and words <= _STANDARD | _BATCH:
            return position
    return None


# --- Which of a file's grids holds the table, which way up, and of which kind.

_SHOWN_NAMES = 30
_SAMPLED_ROWS = 20


@dataclass(frozen=True)
class Candidate:
    grid: Grid
    header: Header
    layout: Layout

    @property
    def stands_alone(self) -> bool:
        """It needs no other sheet, and is more than a list of differences."""
        needs_more = {*SAMPLE_IDS, "grade"} & set(self.header.mapping.plan.required)
        return not needs_more and self.layout.name != DIFFERENCES.name


def nearest(grids: list[Grid], layouts: list[Layout], stated: Stated) -> list[Candidate]:
    """Each visible grid under its likeliest layout, on its side if only that gives a table."""
    visible = [grid for grid in grids if not grid.hidden and grid.refusal is None]
    candidates = [_best_reading(grid, layouts, stated) for grid in visible]
    is_placed = isinstance(stated.columns, list) or stated.header_rows or stated.rows
    if is_placed:
        return candidates
    is_found = any(each.header.mapping.covers for each in candidates)
    for k, grid in enumerate(visible):
        if (not is_found or _runs_by_wavelength(candidates[k])) and (on_its_side := turned(grid)):
            other = _best_layout(on_its_side, layouts, stated)
            if other.header.mapping.covers:
                candidates[k] = other
    return candidates


def _runs_by_wavelength(candidate: Candidate) -> bool:
    """Then its columns are samples, even if they are called Red, Green and Blue."""
    grid, header = candidate.grid, candidate.header
    if candidate.layout.first_column is None or not header.mapping.covers:
        return False
    first = min(header.mapping.required)
    nanometres = parse_numbers(grid.cells[first].iloc[header.body_start :]).values
    nanometres = nanometres[np.isfinite(nanometres)]
    is_an_id = candidate.layout.token(header.mapping.names[first]) is not None
    if is_an_id or len(nanometres) < FEWEST_BANDS or len(set(np.diff(nanometres).round(1))) > 2:
        return False
    return bool(200 <= nanometres.min() <= 420 and nanometres.max() >= 680)


def choose(grids: list[Grid], layouts: list[Layout], stated: Stated) -> Candidate:
    """The one table that the grids hold. If there is none, the nearest to one."""
    candidates = nearest(grids, layouts, stated)
    tables = [each for each in candidates if each.header.mapping.covers]
    if isinstance(stated.columns, list):
        tables = [each for each in tables if not each.header.mapping.faults] or tables[:1]
    tables = (
        [each for each in tables if each.stands_alone]
        or [each for each in tables if each.layout.name != DIFFERENCES.name]
        or tables
    )
    if len(tables) > 1:
        sheets = ", ".join(repr(each.grid.sheet or "(its named vectors)") for each in tables)
        argument = layouts[0].sheet_option
        remedy = f"Choose one with {option(argument)}." if argument else "Keep one."
        guess = {}
        if argument == "sheet" and all(each.grid.sheet for each in tables):
            remedy += " It may be repeated, to read several as subsets."
            guess = {argument: [each.grid.sheet for each in tables]}
        raise InputError(
            f"{grids[0].source} has {len(tables)} sheets that could each be the data: {sheets}. "
            + remedy,
            guess=guess,
        )
    refusals = [grid.refusal for grid in grids if grid.refusal]
    if refusals and not any(each.header.mapping.required_count for each in candidates):
        raise InputError(refusals[0])
    if not candidates:
        remedy = _hidden_sheets(grids, layouts[0]) or "Check that it was saved whole."
        raise InputError(f"The workbook has no visible sheets. {remedy}")
    return max(
        tables or candidates,
        key=lambda each: (each.header.mapping.required_count, each.grid.cells.size),
    )


def _best_reading(grid: Grid, layouts: list[Layout], stated: Stated) -> Candidate:
    first = _best_layout(grid, layouts, stated)
    if first.layout.name in KINDS.names and (apart := with_roles_apart(grid, first.header)):
        paired = _best_layout(apart, layouts, stated)
        if paired.header.mapping.covers and paired.header.mapping.plan.space:
            return paired
    if (decided := _by_its_decisions(first, layouts, stated)) is not None:
        return decided
    if first.header.mapping.is_usable or grid.other_reading is None:
        return first
    second = _best_layout(grid.other_reading, layouts, stated)
    return second if second.header.mapping.is_usable else first


def _by_its_decisions(
    candidate: Candidate, layouts: list[Layout], stated: Stated
) -> Candidate | None:
    """A table whose column of Pass and Fail has a name that we do not know, or one of dv's."""
    grid, mapping = candidate.grid, candidate.header.mapping
    suited = [layout for layout in layouts if layout.name in (DECISIONS.name, PASS_FAIL.name)]
    if (
        not suited
        or isinstance(stated.columns, list)
        or (mapping.covers and candidate.layout in suited)
    ):
        return None
    start = candidate.header.body_start
    position = column_of_decisions(
        grid.texts(range(start, min(start + _SAMPLED_ROWS, len(grid.cells))))
    )
    is_complete = mapping.covers and candidate.layout.name != TOLERANCES.name
    if (
        position is None
        or "t50" in mapping.positions
        or (is_complete and position != mapping.positions.get("dv"))
    ):
        return None
    if any(name.startswith("dv") for name in stated.columns or {}):
        return None
    columns = {"decision": position + 1} | dict(stated.columns or {})
    decided = _best_layout(grid, suited, stated._replace(columns=columns))
    return decided if decided.header.mapping.is_usable else None


def _best_layout(grid: Grid, layouts: list[Layout], stated: Stated) -> Candidate:
    """The layout that explains the most columns.

    So a pass/fail table without its decisions is an incomplete one of those, and no tolerances.
    """
    candidates, errors = [], []
    for layout in layouts:
        try:
            candidate = Candidate(grid, find_header(grid, layout, stated), layout)
        except InputError as error:
            errors.append(error)
            continue
        if candidate.header.mapping.covers and layout.name == PAIRS.name:
            return candidate
        candidates.append(candidate)
    if not candidates:
        raise errors[0]
    return max(candidates, key=_merit)


def _merit(candidate: Candidate) -> tuple[int, bool, bool]:
    mapping, name = candidate.header.mapping, candidate.layout.name
    telling = [column for column in mapping.plan.telling if column in mapping.positions]
    # A colour and a step beside an unknown column may be pairs whose dv has another name.
    unknown = [
        k
        for k, header in enumerate(mapping.names)
        if header and k not in mapping.positions.values()
    ]
    if name == TOLERANCES.name and "t50" not in telling and unknown:
        telling = []
    # A centre speaks for every table of steps alike, so it counts only beside a kind's own columns.
    if not mapping.covers and mapping.required_count <= len(DIFFERENCE):
        telling = []
    return (
        mapping.required_count + len(telling),
        mapping.covers,
        mapping.covers and name == DECISIONS.name,
    )


def require_usable(candidate: Candidate, grids: list[Grid]) -> None:
    """Say what is wrong with the header, and what would correct it."""
    grid, header, layout = candidate.grid, candidate.header, candidate.layout
    mapping = header.mapping
    if grid.cells.empty and not grid.names:
        remedy = _hidden_sheets(grids, layout) or "Check that it was saved or exported whole."
        raise InputError(f"{grid.title} is empty. {remedy}")
    where = grid.title
    if header.rows:
        where += f", {grid.place(grid.cells.index[header.rows[-1]])}"
    if mapping.faults and (mapping.covers or mapping.misdirected):
        message = f"{where}: " + "\n  ".join(mapping.faults)
        raise InputError(message, guess=best_guess(grid, header, layout))
    if mapping.covers:
        return

    names = [name[:40] for name in mapping.names if name]
    missing = [name.rstrip("_") for name in mapping.plan.missing]
    required = sorted(mapping.plan.required, key=lambda name: name != layout.first_column)
    columns = layout.columns_option
    if all(map(is_number, names)):
        cause = f"{where} has no header that names the columns of a {layout.name} table."
        remedy = f"Name its columns {' and '.join(required)}."
        if columns:
            example = option(columns, ",".join(required))
            remedy = f"Name them in order, as in {example}, with _ for any that is not needed."
        if grid.keyed:
            remedy += " The keys are the first column."
    elif (
        layout.name in KINDS.names
        and 2 * mapping.required_count < len(required)
        and not mapping.plan.hint
    ):
        cause, remedy = f"{where}: no kind of table fits.", _list_kinds(candidate, names)
    else:
        noun = "columns" if len(missing) > 1 else "column"
        cause = (
            f"{where}: missing {noun} {', '.join(missing)} for a {layout.name} table. "
            f"The columns found are: {listed(names, _SHOWN_NAMES)}."
        )
        remedy = mapping.plan.hint or _how_to_map(layout, missing, required)
    parts = [cause, remedy, _hidden_sheets(grids, layout), *grid.warnings]
    raise InputError(" ".join(filter(None, parts)), guess=best_guess(grid, header, layout))


def _how_to_map(layout: Layout, missing: list[str], required: list[str]) -> str:
    if layout.columns_option is None:
        return f"Name its columns {' and '.join(required)}."
    remedy = f"Rename them, or map them with {option(layout.columns_option, f'{missing[0]}=NAME')}."
    if missing == ["dv"]:
        remedy += (
            " dv must be a visual difference, which grows with the difference. For one column for "
            f"each observer, give {option('observer_columns')}."
        )
    return remedy


def _list_kinds(candidate: Candidate, names: list[str]) -> str:
    recognised = [f"{name} as {token}" for name in names if (token := candidate.layout.token(name))]
    kinds = [KINDS.get(name) for name in KINDS.names if name != COLOUR_PAIRS.name]
    return "\n".join(
        [
            f"The columns found are: {listed(names, _SHOWN_NAMES)}. "
            f"Recognised: {listed(recognised, _SHOWN_NAMES) or 'none'}. The kinds of table are:",
            *(f"  {kind.name}: {kind.outline}" for kind in kinds),
            f"If it is one of these under other names, map them with {option('columns')}. "
            f"A table of single samples goes to {option('samples')}, beside one of pairs.",
        ]
    )


def _hidden_sheets(grids: list[Grid], layout: Layout) -> str:
    hidden = [repr(grid.sheet) for grid in grids if grid.hidden and not grid.cells.empty]
    if not hidden or layout.sheet_option is None:
        return ""
    return (
        f"A hidden sheet is read only if {option(layout.sheet_option)} names it: {listed(hidden)}."
    )


def describe_other_sheets(chosen: Candidate, grids: list[Grid]) -> list[str]:
    others = [
        grid for grid in grids if grid.sheet != chosen.grid.sheet and grid.container == "workbook"
    ]
    passed = [repr(grid.sheet) for grid in others if not grid.hidden and not grid.cells.empty]
    notes = (
        [f"No {chosen.layout.name} table was taken from: {', '.join(passed)}."] if passed else []
    )
    notes += [f"Not read: {grid.refusal}" for grid in others if grid.refusal]
    return [*notes, *filter(None, [_hidden_sheets(others, chosen.layout)])]
