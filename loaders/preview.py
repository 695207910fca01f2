"""A file's columns and what each is taken for, also where the file cannot be read as it is."""

from pathlib import Path

from ..core.schema import KINDS, PAIRS, Kind
from ..core.types import Json
from .containers import open_grids
from .options import ReadOptions
from .reading import best_layout, file_bytes, likely_kinds
from .tables.layouts import SAMPLE_IDS, SPACES, STEPS, layout_of

_EXAMPLES, _LONGEST, _TALLIES = 3, 40, 20


def outline(path: Path, kind: Kind | None, options: ReadOptions) -> Json:
    grids = open_grids(file_bytes(path), str(path), options, "pyarrow")
    if not grids:
        return {}
    layouts = [
        layout_of(each, options) for each in ([kind] if kind else likely_kinds(grids[0], options))
    ]
    found = [(grid, best_layout(grid, layouts, options.columns)[0]) for grid in grids]
    grid, header = max(found, key=lambda each: (each[1].mapping.found, each[0].cells.size))
    rows = grid.texts(range(header.body_start, min(header.body_start + _EXAMPLES, len(grid.cells))))
    taken = {position: name for name, position in header.mapping.positions.items()}
    columns = [
        {"number": k + 1, "name": name, "meaning": taken.get(k)}
        | {"examples": [row[k][:_LONGEST] for row in rows if k < len(row)]}
        for k, name in enumerate(header.mapping.names)
    ]
    return {
        "sheets": [each.sheet for each in grids if each.sheet],
        "columns": [each for each in columns if each["name"] or any(each["examples"])],  # type: ignore[arg-type]
        "meanings": list(dict.fromkeys([*_meanings(kind), *taken.values()])),
    }


def _meanings(kind: Kind | None) -> list[str]:
    if kind is None:
        others = [KINDS.get(name) for name in KINDS.names if name not in ("pairs", "matches")]
        names = [name for each in others for name in each.columns]
        return [*names, *(f"r{k + 1}" for k in range(_TALLIES)), *_meanings(PAIRS)]
    colours = [letter + side for space in SPACES.values() for side in "12" for letter in space]
    return [*kind.columns, *[*colours, *STEPS, *SAMPLE_IDS, "grade"] * (kind is PAIRS)]
