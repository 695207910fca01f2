"""A file's columns and what each is taken for, also where the file cannot be read as it is."""

from pathlib import Path
from typing import TypedDict

from ..core.schema import DECISIONS, KINDS, MATCHES, PAIRS, Kind
from .choosing import nearest
from .containers import open_grids
from .files import file_bytes
from .options import ReadOptions
from .reading import likely_kinds
from .tables.header import Stated
from .tables.kinds import layout_of
from .tables.names import SAMPLE_IDS, SPACES, STEPS

_EXAMPLES, _LONGEST, _TALLIES = 3, 40, 20


class Column(TypedDict):
    number: int
    name: str
    meaning: str | None
    examples: list[str]


class Outline(TypedDict, total=False):
    sheets: list[str]
    columns: list[Column]
    meanings: list[str]


def outline(path: Path, kind: Kind | None, options: ReadOptions) -> Outline:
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
    rows = grid.texts(range(header.body_start, min(header.body_start + _EXAMPLES, len(grid.cells))))
    taken = {position: name for name, position in header.mapping.positions.items()}
    columns = [
        Column(
            number=k + 1,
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
