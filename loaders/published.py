"""Tables from manifest entries."""

import json
from dataclasses import replace

from ..core.errors import InputError
from ..core.schema import KINDS, ORIGIN, PAIRS
from .combining import stack
from .containers import open_grids
from .fetching import fetch
from .grid import Grid, grid_cells
from .manifest import Entry
from .reading import Part, fingerprint, read_grids


def read_entry(name: str, entries: dict[str, Entry], engine: str) -> Part:
    entry = entries[name]
    label = entry.subset or name
    if entry.source.parts:
        part = stack([read_entry(each, entries, engine) for each in entry.source.parts], label)
    else:
        part = _read_file(name, entry, engine)
    for record in part.inputs:
        if entry.source.parts:
            record["collection"] = name
        if entry.source.parts and entry.citation and "role" not in record:
            record["collection_citation"] = entry.citation
    if entry.rows not in (None, len(part.table)):
        raise InputError(
            f"Dataset '{name}' has {len(part.table):,} rows, and the manifest expects "
            f"{entry.rows:,}. Check the entry's rows and its read options."
        )
    table = part.table
    if part.kind is PAIRS:
        table = table.assign(
            **(entry.viewing.model_dump(exclude_none=True) if entry.viewing else {})
        )
        if entry.weight is not None:
            table["weight"] = entry.weight
        if entry.subset or "subset" not in table:
            table["subset"] = label
        if "pair_id" not in table:
            table["pair_id"] = range(1, len(table) + 1)
        if table["pair_id"].dtype.kind in "iu":
            table["pair_id"] = f"{name}-" + table["pair_id"].astype("str")
        origin = [name for name in ORIGIN if name in table]
        middle = table.columns.drop(["pair_id", "subset", *origin])
        table = table[["pair_id", "subset", *middle, *origin]]
    return replace(part, label=label, table=table)


def _read_file(name: str, entry: Entry, engine: str) -> Part:
    path, data = fetch(name, entry)
    source = entry.source
    options = entry.read.model_copy(update={"white": entry.white or entry.read.white})
    if source.layout == "macadam1974":
        grids = [_macadam_1974(data, path.name)]
    else:
        grids = open_grids(data, path.name if source.package else str(path), options, engine)
    where = source.url or (f"{source.package}:{source.path}" if source.package else str(path))
    identity = fingerprint(where, data) | {
        "dataset": name,
        "citation": entry.citation,
        "licence": entry.licence,
        "errata": entry.errata,
    }
    part = read_grids(grids, identity, KINDS.get(entry.kind), options, engine)
    if part.inputs[0].get("white_from") == "--white":
        part.inputs[0]["white_from"] = "the manifest"
    return replace(part, paths=[path, *part.paths])


def _macadam_1974(data: bytes, source: str) -> Grid:
    """Join Table I (pair, two tiles, observed difference) to Table II (each tile's x, y, Y)."""
    tables = json.loads(data)
    tiles = tables["table 2"]
    rows = [
        [pair, first, second, *tiles[first][:3], *tiles[second][:3], observed]
        for pair, first, second, observed, *_ in tables["table 1"]
    ]
    names = ["pair_id", "tile_1", "tile_2", "x1", "y1", "Y1", "x2", "y2", "Y2", "dv"]

    return Grid(source, "JSON", grid_cells(source, rows), unit="pair", names=names)
