"""A file's cells and what each is taken for, also where the file cannot be read as it is."""

from contextlib import suppress
from pathlib import Path
from typing import TypedDict

import numpy as np

from ..core.errors import InputError
from ..core.schema import DECISIONS, KINDS, MATCHES, PAIRS, Kind
from .choosing import Candidate, nearest
from .containers import open_grids
from .corrections import Ledger
from .files import file_bytes
from .options import ReadOptions
from .reading import likely_kinds
from .tables.correcting import Corrector
from .tables.extract import extract
from .tables.header import Stated
from .tables.kinds import layout_of
from .tables.labels import describe_choice, keep_chosen_rows
from .tables.names import SAMPLE_IDS, SPACES, STEPS
from .tables.roles import Role, cell_roles, data_rows
from .tables.rows import Selection, select_rows
from .tables.summary_columns import drop_summary_columns

_EXAMPLES, _LONGEST, _TALLIES = 3, 40, 20
# The sheet is shown this far on either side of each change of role.
_ROWS_AROUND, _MOST_ROWS, _MOST_COLUMNS = 4, 120, 120


class Column(TypedDict):
    number: int
    letters: str
    name: str
    meaning: str | None
    examples: list[str]


class Row(TypedDict):
    number: int | str
    use: str
    """'header', 'data', or the reason for which it is skipped."""
    follows: int
    """How many rows before it are not shown."""
    cells: list[str]
    roles: list[Role]


class Sheet(TypedDict):
    title: str
    letters: list[str]
    rows: list[Row]
    data_rows: str | None
    """None where the rows cannot be chosen by their numbers."""
    columns_left_out: int


class Outline(TypedDict, total=False):
    sheets: list[str]
    columns: list[Column]
    meanings: list[str]
    cells: Sheet


def outline(path: Path, kind: Kind | None, options: ReadOptions) -> Outline:
    """Of several sheets that are read together, this shows the first."""
    if isinstance(options.sheet, list):
        options = options.model_copy(update={"sheet": options.sheet[0]})
    grids = open_grids(file_bytes(path), str(path), options, "pyarrow")
    if not grids:
        return {}
    sheets = [grid.sheet for grid in grids if grid.sheet]
    kinds = [kind] if kind else likely_kinds(grids[0], options)
    candidates = nearest(grids, [layout_of(each, options) for each in kinds], Stated.of(options))
    if not candidates:
        return {"sheets": sheets}
    best = max(
        candidates,
        key=lambda each: (
            each.header.mapping.covers,
            each.header.mapping.required_count,
            each.grid.cells.size,
        ),
    )
    grid, header = best.grid, best.header
    selection, summaries = _selection(best, options)
    rows = grid.texts(np.flatnonzero(selection.keep)[:_EXAMPLES])
    taken = {k: name for name, k in header.mapping.positions.items() if k not in summaries}
    columns = [
        Column(
            number=k + 1,
            letters=grid.letters(k),
            name=name,
            meaning=taken.get(k),
            examples=[row[k][:_LONGEST] for row in rows if k < len(row)],
        )
        for k, name in enumerate(header.mapping.names)
    ]
    return {
        "sheets": sheets,
        "columns": [column for column in columns if column["name"] or any(column["examples"])],
        "meanings": list(dict.fromkeys([*_meanings(kind), *taken.values()])),
        "cells": _sheet(best, selection, summaries, options),
    }


def _selection(candidate: Candidate, options: ReadOptions) -> tuple[Selection, set[int]]:
    """The rows of data and the columns of summaries, as far as the reading gets."""
    grid, header, layout = candidate.grid, candidate.header, candidate.layout
    selection = Selection(np.arange(len(grid.cells)) >= header.body_start)
    summaries = set()
    if header.mapping.is_usable:
        with suppress(InputError):
            selection = select_rows(grid, header, layout, options)
            draft = extract(grid, header, layout, options, Corrector(Ledger()))
            if options.where:
                keep_chosen_rows(draft, options.where, "where")
                others = np.setdiff1d(np.flatnonzero(selection.keep), draft.positions)
                selection.reasons[f"not {describe_choice(options.where)}"] = others
                selection.keep[others] = False
            judged = [header.mapping.positions[name] for name in drop_summary_columns(draft)]
            summaries = set(header.mapping.judgements) - set(judged)
    return selection, summaries


def _sheet(
    candidate: Candidate, selection: Selection, summaries: set[int], options: ReadOptions
) -> Sheet:
    grid, header = candidate.grid, candidate.header
    uses = np.where(selection.keep, "data", "above the header").astype(object)
    for reason, positions in selection.reasons.items():
        uses[positions] = reason
    uses[header.rows] = "header"
    changes = np.append(np.flatnonzero(uses[1:] != uses[:-1]) + 1, [0, len(uses)])
    near = np.unique(changes[:, None] + np.arange(-_ROWS_AROUND, _ROWS_AROUND))
    shown = near[(near >= 0) & (near < len(uses))]
    if len(shown) > _MOST_ROWS:
        shown = np.append(shown[: _MOST_ROWS - _ROWS_AROUND], shown[-_ROWS_AROUND:])

    width = min(grid.cells.shape[1], _MOST_COLUMNS)
    roles = cell_roles(grid, header, selection, options, shown.tolist())
    rows = [
        Row(
            number=number,
            use=uses[row],
            follows=int(gap) - 1,
            cells=[cell[:_LONGEST] for cell in cells[:width]],
            roles=[
                "carried" if k in summaries and role == "judgement" else role
                for k, role in enumerate(own[:width])
            ],
        )
        for row, number, gap, cells, own in zip(
            shown,
            grid.cells.index[shown].tolist(),
            np.diff(shown, prepend=-1),
            grid.texts(shown),
            roles,
            strict=True,
        )
    ]
    if grid.names is not None:
        names = [name[:_LONGEST] for name in grid.names[:width]]
        rows.insert(
            0, Row(number="", use="header", follows=0, cells=names, roles=["header"] * width)
        )
    has_places = grid.names is None and grid.turned_from is None and selection.keep.any()
    return {
        "title": grid.title,
        "letters": [grid.letters(k) for k in range(width)],
        "rows": rows,
        "data_rows": data_rows(grid, header, selection) if has_places else None,
        "columns_left_out": grid.cells.shape[1] - width,
    }


def _meanings(kind: Kind | None) -> list[str]:
    if kind is None:
        others = [KINDS.get(name) for name in KINDS.names if name not in (PAIRS.name, MATCHES.name)]
        names = [name for each in others for name in each.columns if name != "coordinates"]
        return [*names, "decision", *(f"r{k + 1}" for k in range(_TALLIES)), *_meanings(PAIRS)]
    if "L1" not in kind.required:
        return list(kind.columns)
    colours = [letter + side for space in SPACES.values() for side in "12" for letter in space]
    response = {PAIRS.name: ["grade"], DECISIONS.name: ["decision"]}.get(kind.name, [])
    return [*kind.columns, *colours, *STEPS, *SAMPLE_IDS, *response]
