"""Named datasets as tables, and several sources combined into one."""

import json
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import pandas as pd

from ..core.errors import InputError
from ..core.naming import option
from ..core.schema import KINDS, ORIGIN, PAIRS
from .containers import open_grids
from .corrections import Correction, Ledger
from .grid import Grid, Record, fingerprint, grid_cells
from .manifest import Entry, fetch, fetch_beside
from .packages import files_beside, read_package
from .reading import Part, Request, read_grids

# --- Several sources as one table, each as a subset or with its own subsets.


def stack(parts: list[Part], label: str) -> Part:
    """Put the parts' rows one after another."""
    if len({part.kind.name for part in parts}) > 1:
        kinds = ", ".join(f"{part.label} holds {part.kind.name}" for part in parts)
        raise InputError(f"These sources are of different kinds: {kinds}. Read them one by one.")
    table = pd.concat([part.table for part in parts], ignore_index=True)
    for name in table.columns[table.dtypes == "object"]:
        # Numbers in one source and text in another.
        table[name] = table[name].astype("str")
    return Part(
        label,
        parts[0].kind,
        table,
        [record for part in parts for record in part.inputs],
        [rows for part in parts for rows in part.skipped],
        [path for part in parts for path in part.paths],
    )


def combine(parts: list[Part]) -> Part:
    """Stack sources so that no two share a subset or an id by accident."""
    if len(parts) == 1:
        return parts[0]
    _refuse_repeats(parts)
    repeated = Counter(part.label for part in parts)
    labels = [
        f"{part.label} ({number})" if repeated[part.label] > 1 else part.label
        for number, part in enumerate(parts, 1)
    ]
    tables = [part.table.reset_index(drop=True) for part in parts]
    _tell_files_apart(parts, tables)
    for table, label in zip(tables, labels, strict=True):
        table["subset"] = table["subset"].fillna(label) if "subset" in table else label
    shared = Counter(name for table in tables for name in table["subset"].unique())
    ids = [
        table["pair_id"].astype("str").drop_duplicates() for table in tables if "pair_id" in table
    ]
    ids_collide = bool(ids) and not pd.concat(ids).is_unique

    for table, label in zip(tables, labels, strict=True):
        renamed = {
            name: f"{label}: {name}" for name in table["subset"].unique() if shared[name] > 1
        }
        table["subset"] = table["subset"].replace(renamed)
        if "pair_id" not in table:
            table.insert(0, "pair_id", f"{label}-" + (table.index + 1).astype("str"))
        elif ids_collide:
            table["pair_id"] = f"{label}-" + table["pair_id"].astype("str")
    relabelled = [replace(part, table=table) for part, table in zip(parts, tables, strict=True)]
    return stack(relabelled, "+".join(labels))


def _tell_files_apart(parts: list[Part], tables: list[pd.DataFrame]) -> None:
    """Files of one name in different folders are known by their paths."""
    paths = [part.inputs[0]["source"] for part in parts]
    names = Counter(PurePath(path).name for path in paths)
    for part, path, table in zip(parts, paths, tables, strict=True):
        is_own = "source_file" in table and "source_file" not in part.inputs[0]["columns"]
        if is_own and names[name := PurePath(path).name] > 1:
            table["source_file"] = path + table["source_file"].str.removeprefix(name)


def _refuse_repeats(parts: list[Part]) -> None:
    """A pair that stands twice is its own closest neighbour, and vouches for itself."""
    records = [record for part in parts for record in part.inputs if "role" not in record]
    seen: dict[tuple[str, str | None], str] = {}
    for record in records:
        if "sha256" not in record:
            continue
        key = (record["sha256"], record.get("sheet"))
        if seen.get(key) == record["source"]:
            name = record.get("dataset", record["source"])
            name += f" [{record['sheet']}]" if "sheet" in record else ""
            raise InputError(f"{name} is among the sources more than once. Give it once.")
        if key in seen:
            record["warnings"].append(f"It is a copy of {seen[key]}, so every pair occurs twice.")
        seen[key] = record["source"]


# --- Tables from manifest entries.


def read_entry(
    name: str, entries: dict[str, Entry], request: Request, within: tuple[str, ...] = ()
) -> Part:
    """``within`` names the collections of which the entry is being read as a part."""
    entry = entries[name]
    label = entry.subset or name
    if entry.source.parts:
        parts = [read_entry(each, entries, request, (name, *within)) for each in entry.source.parts]
        part = stack(parts, label)
    else:
        part = _read_file((name, *within), entry, request)
    for record in part.inputs:
        record.pop("reading", None)  # The manifest says how it is read.
        if entry.source.parts:
            record["collection"] = name
        if entry.scale and "role" not in record:
            record["scale"] = entry.scale
        if entry.overlaps and "role" not in record:
            record["overlaps"] = [*record.get("overlaps", []), *entry.overlaps]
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


def _read_file(names: tuple[str, ...], entry: Entry, request: Request) -> Part:
    path, data = fetch(names[0], entry)
    source = entry.source
    options = entry.read.model_copy(update={"white": entry.white or entry.read.white})
    where = source.url or (f"{source.package}:{source.path}" if source.package else str(path))
    identity: Record = {
        "dataset": names[0],
        "citation": entry.citation,
        "licence": entry.licence,
        "errata": list(entry.errata),
    }
    # The errata are for this entry alone, and share the account of the user's own corrections.
    errata = _errata(entry) if request.options.errata else []
    shared = request.ledger
    ledger = Ledger([*errata, *shared.corrections], shared.placed, shared.misses, shared.tables)
    own = Request([KINDS.get(entry.kind)], options, request.engine, ledger)
    if source.is_data_package:
        beside = partial(fetch_beside, names[0], source.url) if source.url else files_beside(path)
        part = read_package(path, data, beside, own, names)
        record = part.inputs[0]
        del record["collection"]
        record |= identity | {"licence": entry.licence or record["licence"]}
    else:
        if source.layout:
            grids = [_LAYOUTS[source.layout](data, path.name)]
        else:
            file = path.name if source.package else str(path)
            grids = open_grids(data, file, options, request.engine)
        part = read_grids(grids, fingerprint(where, data) | identity, own, data, names)
    replace(ledger, corrections=errata).require_all_placed()
    if part.inputs[0].get("white_from") == option("white"):
        part.inputs[0]["white_from"] = "the manifest"
    return replace(part, paths=[path, *part.paths])


def _errata(entry: Entry) -> list[Correction]:
    return [
        Correction(
            "the manifest's errata",
            row=str(erratum.row),
            column=erratum.column,
            old=str(erratum.old),
            new=str(erratum.new),
            reason=erratum.reason,
        )
        for erratum in entry.corrections
    ]


def _luo_rigg(data: bytes, source: str) -> Grid:
    """Table III of Luo and Rigg (1986), keyed by study and then by centre."""
    rows = [
        [study, f"{study} {centre}", *values]
        for study, ellipses in json.loads(data).items()
        for centre, values in ellipses.items()
    ]
    names = ["subset", "centre", "x", "y", "Y", "a × 10^4", "a/b", "theta", "scale_factor"]
    return Grid(source, "JSON", grid_cells(source, rows), unit="ellipse", names=names)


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


_LAYOUTS = {"macadam1974": _macadam_1974, "luo-rigg": _luo_rigg}
