"""Which of a file's grids holds the table, which way up, and of which kind."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.naming import option
from ..core.schema import (
    CENTRE_LAB,
    COLOUR_PAIRS,
    DECISIONS,
    DIFFERENCE,
    DIFFERENCES,
    KINDS,
    PAIRS,
    PASS_FAIL,
    TOLERANCES,
)
from ..core.tables import lot_header
from ..core.types import Floats, Json, Mask
from ..core.wording import listed, sentence_list
from .grid import HEAD_ROWS, Grid, cell_text, is_number, text_rows, turned
from .tables import logs
from .tables.decision_columns import decision_columns, question
from .tables.decisions import COLUMNS as DECISION_COLUMNS
from .tables.decisions import is_fail
from .tables.guess import best_guess
from .tables.header import Header, Stated, find_header
from .tables.kinds import grey_scale_layout
from .tables.names import (
    FEWEST_BANDS,
    SAMPLE_IDS,
    STEPS,
    Layout,
    coordinate,
    readings,
    squash,
)
from .tables.numbers import grades_as_numbers, parse_numbers
from .tables.roles import column_ranges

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
    positions, labels = header.mapping.positions, ("product", SAMPLE_IDS[0])
    for k in {*letters, *(positions[name] for name in positions if name not in labels)}:
        cells[k] = cells[k].mask(is_standard, "")
    for copy, values in standards.items():
        cells[copy] = values

    renamed = [f"{letters[k]}2" if k in letters else name for k, name in enumerate(names)]
    renamed += [f"{letters[k]}1" for k in copies.values()]
    if (named := _column_of_names(grid, header, roles, is_standard)) is not None:
        copies[len(renamed)] = named
        cells[len(renamed)] = cells[named].where(is_standard).ffill().fillna("")
        renamed.append("Standard")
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


def _column_of_names(grid: Grid, header: Header, roles: int, is_standard: Mask) -> int | None:
    """Of a log that names no products: the one in which each standard's row gives its name."""
    mapping = header.mapping
    if "dv" in mapping.positions or "product" in mapping.positions or "Standard" in mapping.names:
        return None
    rows = grid.texts(np.flatnonzero(is_standard)[:HEAD_ROWS])
    for k, names in enumerate(zip(*rows, strict=True)):
        if k not in (roles, *mapping.positions.values()) and all(
            re.search(r"[^\W\d]", n) for n in names
        ):
            return k
    return None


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
_MOST_ROWS_OF_A_SCALE, _FEWEST_STEPS = 40, 4
_OF_TWO_COLOURS = (PAIRS.name, DECISIONS.name, COLOUR_PAIRS.name)


@dataclass(frozen=True)
class Candidate:
    grid: Grid
    header: Header
    layout: Layout
    consulted: str | None = None
    """The sheet against which its standards were checked."""

    @property
    def stands_alone(self) -> bool:
        """It needs no other sheet, and is more than a list of differences."""
        needs_more = {*SAMPLE_IDS, "grade"} & set(self.header.mapping.plan.required)
        return not needs_more and self.layout.name != DIFFERENCES.name

    def with_mapping(self, **changes: Any) -> "Candidate":
        mapping = replace(self.header.mapping, **changes)
        return replace(self, header=replace(self.header, mapping=mapping))


def nearest(grids: list[Grid], layouts: list[Layout], stated: Stated) -> list[Candidate]:
    """Each visible grid under its likeliest layout, on its side if only that gives a table."""
    visible = [grid for grid in grids if not grid.hidden and grid.refusal is None]
    if len(visible) > 1 and layouts[0].name != grey_scale_layout().name:
        visible = [grid for grid in visible if not _is_a_grey_scale(grid)] or visible
    candidates = [_best_reading(grid, layouts, stated) for grid in visible]
    is_placed = isinstance(stated.columns, list) or stated.header_rows or stated.rows
    if is_placed:
        return _as_logs(candidates, layouts, stated)
    is_found = any(each.header.mapping.covers for each in candidates)
    for k, grid in enumerate(visible):
        if (not is_found or _runs_by_wavelength(candidates[k])) and (on_its_side := turned(grid)):
            other = _best_layout(on_its_side, layouts, stated)
            if other.header.mapping.covers:
                candidates[k] = other
    return _as_logs(candidates, layouts, stated)


def _is_a_grey_scale(grid: Grid) -> bool:
    """It lists the steps of a scale, each once and in order. They may be measured as pairs."""
    if len(grid.cells) > _MOST_ROWS_OF_A_SCALE:
        return False
    named = find_header(grid, grey_scale_layout(), Stated()).mapping.positions.get("grade")
    for position in grid.cells.columns[:2] if named is None else [named]:
        grades = parse_numbers(grades_as_numbers(grid.cells[position])).values
        steps = np.diff(grades[np.isfinite(grades)])
        if len(steps) >= _FEWEST_STEPS and ((steps > 0).all() or (steps < 0).all()):
            # Without a header to say so, only half steps tell grades from the numbers of rows.
            is_halved = (abs(steps) == 0.5).all()
            if is_halved or (named is not None and not (steps % 0.25).any()):
                return True
    return False


def _as_logs(candidates: list[Candidate], layouts: list[Layout], stated: Stated) -> list[Candidate]:
    """Settle what only the values can: whose colour a row holds, and where its standard is."""
    of_pairs = [each for each in layouts if each.name in _OF_TWO_COLOURS]
    if not of_pairs or isinstance(stated.columns, list):
        return candidates
    settled = []
    for candidate in candidates:
        others = [(each.grid, each.header) for each in candidates if each is not candidate]
        sheets = {
            str(grid.sheet): colours
            for grid, header in others
            if len(colours := logs.listed_colours(grid, header, of_pairs[0]))
        }
        own, mapping = (candidate.grid, candidate.header), candidate.header.mapping
        if mapping.is_usable and mapping.plan.space and STEPS[0] in mapping.plan.required:
            settled.append(_with_its_side(candidate, sheets, layouts, stated))
            continue
        lists = [each for each in others if str(each[0].sheet) in sheets]
        has_steps_alone = (
            candidate.layout not in of_pairs
            and lot_header(mapping.names)
            and not set(CENTRE_LAB) & set(mapping.positions)
        )
        needs_standards = lists and (has_steps_alone or not mapping.covers)
        if needs_standards and (k := logs.column_of_standards(own, lists)) is not None:
            named = _with_columns(candidate, {SAMPLE_IDS[0]: k}, layouts, stated)
            settled.append(named if named.header.mapping.covers else candidate)
        else:
            settled.append(candidate)
    return settled


def _with_columns(
    candidate: Candidate, positions: dict[str, int], layouts: list[Layout], stated: Stated
) -> Candidate:
    """Read as if the user had named these columns too."""
    own = stated.columns if isinstance(stated.columns, dict) else {}
    columns = {name: k + 1 for name, k in positions.items()} | own
    return _best_reading(candidate.grid, layouts, stated._replace(columns=columns))


def _with_its_side(
    candidate: Candidate, sheets: dict[str, Floats], layouts: list[Layout], stated: Stated
) -> Candidate:
    """Of a table with one colour and the differences."""
    is_of_lots = candidate.layout.name != PAIRS.name or lot_header(candidate.header.mapping.names)
    side = logs.whose_colour(candidate.grid, candidate.header, sheets, warns=bool(is_of_lots))
    candidate = replace(candidate, grid=side.grid)
    if side.columns:
        candidate = _with_columns(candidate, side.columns, layouts, stated)
    plan = replace(candidate.header.mapping.plan, has_reversed_steps=side.sign == 1)
    return replace(candidate.with_mapping(plan=plan), consulted=side.sheet)


def _without_lists_of_standards(tables: list[Candidate]) -> list[Candidate]:
    """Such a list has the columns of a log, but names each standard once, and no lot."""

    def is_a_log(each: Candidate) -> bool:
        mapping = each.header.mapping
        named = mapping.positions.get(SAMPLE_IDS[0])
        recurs = named is not None and not logs.names_each_once(each.grid, each.header, named)
        return recurs or bool(lot_header(mapping.names))

    others = [each for each in tables if not each.header.mapping.plan.names_its_standards]
    return others or list(filter(is_a_log, tables)) or tables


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
    tables = _without_lists_of_standards(tables)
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
    """A table of Pass and Fail, whatever its columns are called, and however many there are."""
    grid, mapping = candidate.grid, candidate.header.mapping
    suited = [layout for layout in layouts if layout.name in (DECISIONS.name, PASS_FAIL.name)]
    is_suited = mapping.covers and candidate.layout in suited
    is_complete = mapping.covers and candidate.layout.name != TOLERANCES.name
    judged = [*mapping.judgements, *(k for name, k in mapping.positions.items() if name == "dv")]
    if (
        not suited
        or isinstance(stated.columns, list)
        or any(name.startswith("dv") for name in stated.columns or {})
        or "t50" in mapping.positions
        or (is_complete and not is_suited and not _holds_words(candidate, judged))
    ):
        return None
    if not is_suited and (found := _best_layout(grid, suited, stated)).header.mapping.covers:
        candidate, mapping, is_suited = found, found.header.mapping, True
    given = (
        [name for name in DECISION_COLUMNS if name in mapping.plan.required] if is_suited else []
    )
    named = mapping.positions.get(given[0]) if given else None
    is_settled = len(given) > 1 or named in mapping.stated or candidate.layout.observer_columns
    if is_suited and (is_settled or not given):
        return candidate

    holders = decision_columns(grid, candidate.header, named)
    if not holders.positions or holders.positions == [named]:
        return candidate if is_suited else None
    # New lots are judged whatever was decided of them.
    needs_none = any(layout.name == COLOUR_PAIRS.name for layout in layouts)
    if needs_none and len(holders.positions) > 1:
        return candidate
    if holders.is_a_panel:
        panel = ",".join(column_ranges(grid, holders.positions))
        suited = [replace(each, has_observers=True, observer_columns=panel) for each in suited]
    else:
        none = dict.fromkeys(name for name in given if name != "decision")
        first = {"decision": holders.positions[0] + 1, **none}
        stated = stated._replace(columns=first | dict(stated.columns or {}))
    decided = _best_layout(grid, suited, stated)
    if not decided.header.mapping.is_usable:
        return None
    if holders.is_a_panel and not holders.is_sure:
        decided.header.mapping.warnings.append(
            f"{sentence_list([repr(mapping.names[k]) for k in holders.positions])} were taken for "
            f"assessors. If one is not, name the others with {option('observer_columns')}."
        )
    elif not holders.is_a_panel and len(holders.positions) > 1:
        fault, guess = question(grid, decided.header, holders)
        return decided.with_mapping(faults=[fault], guess=guess)
    return decided


def _holds_words(candidate: Candidate, positions: list[int]) -> bool:
    grid, start = candidate.grid, candidate.header.body_start
    rows = grid.texts(range(start, min(start + _SAMPLED_ROWS, len(grid.cells))))
    cells = [cells[k] for cells in rows for k in positions if cells[k]]
    return 2 * sum(is_fail(cell) is not None for cell in cells) > len(cells)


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
        mapping = candidate.header.mapping
        if mapping.covers and layout.name == PAIRS.name:
            return candidate
        # A log's colours and differences would also pass for a centre and the steps from it.
        is_a_log = layout.name == COLOUR_PAIRS.name and mapping.plan.space and mapping.covers
        if is_a_log and not {"trials", "t50"} & {squash(name).lower() for name in mapping.names}:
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
    if guess := best_guess(grid, header, layout):
        guess |= _sheets_alike(candidate, grids)
    raise InputError(" ".join(filter(None, parts)), guess=guess)


def _sheets_alike(candidate: Candidate, grids: list[Grid]) -> Json:
    """A guess suits every sheet that has this header, so it must also say which to read."""
    rows = candidate.header.rows[-1:]
    if not rows or candidate.layout.sheet_option != "sheet":
        return {}
    header = candidate.grid.texts(rows)
    alike = [
        grid.sheet
        for grid in grids
        if grid.sheet and not grid.hidden and len(grid.cells) > rows[0]
        if grid.texts(rows) == header
    ]
    return {"sheet": alike} if alike[1:] else {}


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


def warn_of_other_lots(chosen: Candidate, grids: list[Grid]) -> list[str]:
    """A sheet of lots under other headers must not be passed over as one of notes is."""
    if chosen.layout.name not in (DECISIONS.name, COLOUR_PAIRS.name):
        return []
    needed = sum(rule is not None for rule in chosen.header.mapping.plan.required.values())
    return [
        f"The sheet '{grid.sheet}' has rows of numbers like these, and was not read. If they are "
        f"lots, give them the same headers, or read them with {option('sheet', grid.sheet)}."
        for grid in grids
        if grid.sheet not in (chosen.grid.sheet, chosen.consulted) and not grid.hidden
        if any(sum(map(is_number, cells)) >= needed for cells in text_rows(grid.cells[:HEAD_ROWS]))
    ]


def describe_other_sheets(chosen: Candidate, grids: list[Grid]) -> list[str]:
    others = [
        grid
        for grid in grids
        if grid.sheet not in (chosen.grid.sheet, chosen.consulted) and grid.container == "workbook"
    ]
    passed = [repr(grid.sheet) for grid in others if not grid.hidden and not grid.cells.empty]
    notes = (
        [f"No {chosen.layout.name} table was taken from: {', '.join(passed)}."] if passed else []
    )
    notes += [f"Not read: {grid.refusal}" for grid in others if grid.refusal]
    return [*notes, *filter(None, [_hidden_sheets(others, chosen.layout)])]
