"""JSON, JSON Lines and YAML: records, columns, rows, keyed rows, or samples with indices."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from ...colorimetry.whites import parse_white
from ...core.documents import parse_json, parse_yaml
from ...core.errors import MAX_LISTED_PROBLEMS, InputError, Problem
from ..files import MAX_COLUMNS, require_shape
from ..grid import Grid, cell_text, grid_cells
from . import transcriptions

# CIECAM02's factor c for each surround.
_SURROUNDS = {0.69: "average", 0.59: "dim", 0.525: "dark"}
_SAMPLES = ("standard", "reference", "sample1", "batch", "trial", "sample", "sample2")


def read_json(text: str, source: str) -> Grid:
    is_lines = re.match(r"\s*\{[^\n]*\}[ \t]*\n\s*\{", text)
    named_lines = source.lower().endswith((".jsonl", ".ndjson")) and not re.match(r"\s*\[", text)
    if not is_lines and not named_lines:
        return _grid(parse_json(text, source), source, "JSON")
    require_shape(source, text.count("\n"), 1)
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if line.strip()}
    records = [parse_json(line, source, number) for number, line in lines.items()]
    names, cells = _from_records(records, list(lines), source, "line")
    return Grid(source, "JSON Lines", cells, unit="line", names=names)


def read_yaml(text: str, source: str) -> Grid:
    if transcriptions.has_berns_layout(text):
        return transcriptions.read_berns(text, source)
    return _grid(parse_yaml(text, source), source, "YAML")


def _grid(document: Any, source: str, container: str) -> Grid:
    for published_layout in (transcriptions.macadam_grid, transcriptions.berns_grid):
        if grid := published_layout(document, source, container):
            return grid
    content, white = _without_its_white(document if isinstance(document, dict) else {}, source)
    # The table may stand under one key, beside a title and other single values.
    nested = [value for value in content.values() if isinstance(value, dict | list)]
    if len(nested) == 1 and isinstance(nested[0], dict) and _by_key(nested[0], source, container):
        content = nested[0]

    by_key = _by_key(content, source, container)
    grid = _in_rows(document, content, source, container)
    if grid is None and (by_key is None or _may_be_columns(content)):
        grid = _in_columns(content, source, container)
    found = [each for each in (grid, by_key) if each]
    if len(found) == 1 and found[0].other_reading:
        return replace(
            found[0],
            stated_white=white,
            other_reading=replace(found[0].other_reading, stated_white=white),
        )
    readings = [replace(each, stated_white=white) for each in found]
    if len(readings) == 1:
        return readings[0]
    if len(_lists_of_records(content)) != 1 and _keys_are_ids(content):
        readings.reverse()
    return replace(readings[0], other_reading=readings[1])


def _without_its_white(fields: dict[Any, Any], source: str) -> tuple[dict[Any, Any], Any]:
    white: Any = fields.get("reference_white", fields.get("white"))
    try:
        white = None if white is None else parse_white(white)
    except InputError as error:
        raise InputError(f"{source}, reference_white: {error}") from None
    content = {
        key: value for key, value in fields.items() if key not in ("reference_white", "white")
    }
    if isinstance(content.get("illuminant"), str):
        named = [content.pop("illuminant")]
        if isinstance(content.get("observer"), str | int):
            named.append(content.pop("observer"))
        white = white or "/".join(map(str, named))
    return content, white


def _lists_of_records(content: dict[Any, Any]) -> list[Any]:
    return [key for key, value in content.items() if _starts_with(value, dict)]


def _keys_are_ids(content: dict[Any, Any]) -> bool:
    return not all(str(key).isidentifier() for key in content)


def _is_rows(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(row, list) for row in value)


def _in_rows(document: Any, content: dict[Any, Any], source: str, container: str) -> Grid | None:
    """Read indexed samples, a list of records, a list of rows, or pandas's columns and data."""
    if "xyz" in content and "pairs" in content:
        names, cells, warnings = _from_indexed_samples(content, source)
        return Grid(source, container, cells, unit="pair", names=names, warnings=warnings)
    tables = _lists_of_records(content)
    if len(tables) == 1 or document == [] or _starts_with(document, dict):
        records = content[tables[0]] if tables else document
        names, cells = _from_records(records, list(range(1, len(records) + 1)), source, "record")
    elif _is_rows(document):
        return _of_rows(document, source, container)
    elif isinstance(content.get("columns"), list) and _is_rows(content.get("data")):
        names, cells = list(map(str, content["columns"])), grid_cells(source, content["data"])
        cells = cells.reindex(columns=range(max(len(names), cells.shape[1])))
        names += [""] * (cells.shape[1] - len(names))
    else:
        return None
    return Grid(source, container, cells, unit="record", names=names)


def _of_rows(rows: list[list[Any]], source: str, container: str) -> Grid:
    """Lists within a row are spread out. Or those after the first are blocks, side by side."""
    flat = [
        [v for item in row for v in (item if isinstance(item, list) else [item])] for row in rows
    ]
    grid = Grid(source, container, grid_cells(source, flat), unit="record")
    if not rows or not all(_is_rows(row) and len(row) > 2 for row in rows):
        return grid
    return replace(grid, other_reading=_by_block([(row[0], row[1:]) for row in rows], grid))


def _by_block(rows: list[tuple[list[Any], list[list[Any]]]], grid: Grid) -> Grid | None:
    """A row for each block that holds a value: the row's labels, the block's number, its values."""
    if len({len(block) for _, blocks in rows for block in blocks}) != 1:
        return None
    entries = [
        [*labels, number, *block]
        for labels, blocks in rows
        for number, block in enumerate(blocks, 1)
        if any(map(cell_text, block))
    ]
    note = "Each inner list with a value is a record, and is numbered by its place in its row."
    return replace(grid, cells=grid_cells(grid.source, entries), notes=[note])


def _in_columns(content: dict[Any, Any], source: str, container: str) -> Grid:
    """Read {column: values}, or {column: {row: value}}, which pandas writes by default."""
    tables = _lists_of_records(content)
    columns = {key: value for key, value in content.items() if isinstance(value, list)}
    if content and all(isinstance(value, dict) for value in content.values()):
        rows = dict.fromkeys(row for column in content.values() for row in column)
        columns = {name: [column.get(row) for row in rows] for name, column in content.items()}
    if tables or not columns:
        several = f" It has several lists of records: {', '.join(map(str, tables))}."
        raise InputError(
            f"{source} does not hold one table.{several if tables else ''} Give a list of records, "
            "or the keys xyz, pairs, dv and reference_white."
        )
    names, cells = _from_columns(columns, source)
    return Grid(source, container, cells, unit="record", names=names)


def _by_key(content: dict[Any, Any], source: str, container: str) -> Grid | None:
    """Read {id: values}, {id: record}, {centre: a list of either}, or {set: {id: values}}."""
    values = list(content.values())
    if values and all(_starts_with(value, dict) or _starts_with(value, list) for value in values):
        key_name = "centre"
        items = [(key, row) for key, rows in content.items() for row in rows]
    else:
        key_name, items = "id", list(content.items())
    if items and all(_is_keyed_rows(row) for _, row in items):
        names: list[str] | None = None
        rows = [[key, inner, *row] for key, own in items for inner, row in own.items()]
    elif items and all(isinstance(row, dict) for _, row in items):
        if key_name == "centre" and len({frozenset(rows[0]) for rows in values}) > 1:
            return None
        names, rows = _keyed_records(items, key_name)
    elif items and all(isinstance(row, list) and _fits(row) for _, row in items):
        names, rows = None, [[key, *row] for key, row in items]
    else:
        return None
    if not rows:
        return None
    grid = Grid(source, container, grid_cells(source, rows), "record", names, keyed=True)
    if names is None and key_name == "centre" and all(map(_is_rows, values)):
        blocks = [([key], own) for key, own in content.items()]
        return replace(grid, other_reading=_by_block(blocks, replace(grid, keyed=False)))
    return grid


def _keyed_records(items: list[tuple[Any, Any]], key_name: str) -> tuple[list[str], list[Any]]:
    """The names and the rows, with each record's key in a first column."""
    records = [(key, _flat(record)) for key, record in items]
    keys = list(dict.fromkeys(name for _, record in records for name in record))
    if key_name in keys:
        key_name = "subset" if key_name == "centre" else "key"
    rows = [[key, *map(record.get, keys)] for key, record in records] if _fits(keys) else []
    return [key_name, *map(str, keys)], rows


def _is_keyed_rows(value: Any) -> bool:
    return isinstance(value, dict) and all(isinstance(row, list) for row in value.values())


def _flat(record: dict[Any, Any]) -> dict[Any, Any]:
    """{standard: {L: 50, ...}} gives the column 'standard L'."""
    flat: dict[Any, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict) and str(key).lower().replace("_", "") in _SAMPLES:
            flat |= {f"{key} {name}": each for name, each in value.items()}
        else:
            flat[key] = value
    return flat


def _fits(row: list[Any]) -> bool:
    return len(row) < MAX_COLUMNS


def _may_be_columns(content: dict[Any, Any]) -> bool:
    is_nested = any(_starts_with(v, dict) or _starts_with(v, list) for v in content.values())
    lengths = {len(value) for value in content.values() if isinstance(value, list)}
    is_ragged_by_id = len(lengths) > 1 and _keys_are_ids(content)
    return not is_nested and len(content) <= MAX_COLUMNS and not is_ragged_by_id


def _starts_with(document: Any, kind: type) -> bool:
    return isinstance(document, list) and bool(document) and isinstance(document[0], kind)


def _from_records(
    records: list[Any], numbers: list[int], source: str, unit: str
) -> tuple[list[str], pd.DataFrame]:
    keys: dict[Any, Any] = {}
    for number, record in zip(numbers, records, strict=True):
        if not isinstance(record, dict):
            raise InputError(f"{source}, {unit} {number}: this is not a record of named values.")
    records = [
        _flat(record) if dict in map(type, record.values()) else record for record in records
    ]
    for record in records:
        keys.update(record)
    require_shape(source, len(records), len(keys))
    cells = grid_cells(source, [[record.get(key) for key in keys] for record in records])
    return [str(key) for key in keys], cells.set_axis(numbers)


def _from_columns(columns: dict[Any, list[Any]], source: str) -> tuple[list[str], pd.DataFrame]:
    if len({len(values) for values in columns.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(values):,}" for name, values in columns.items())
        raise InputError(f"{source}: its lists must be of one length, but {lengths}.")
    rows = list(zip(*columns.values(), strict=True))
    cells = grid_cells(source, rows).reindex(columns=range(len(columns)))
    return [str(name) for name in columns], cells


def _from_indexed_samples(
    content: dict[str, Any], source: str
) -> tuple[list[str], pd.DataFrame, list[str]]:
    for key in ("xyz", "pairs", "dv"):
        if not isinstance(content.get(key), list):
            raise InputError(f"{source}: '{key}' is missing, or is not a list. Add it.")
    samples, pairs = content["xyz"], content["pairs"]

    def is_list_of(value: Any, length: int) -> bool:
        return isinstance(value, list) and len(value) == length

    problems = [
        Problem(f"sample {index}", "xyz", f"{sample!r:.60} is not a list of X, Y and Z")
        for index, sample in enumerate(samples)
        if not is_list_of(sample, 3)
    ]
    problems += [
        Problem(f"pair {number}", "pairs", f"{pair!r:.60} is not two of the samples' indices")
        for number, pair in enumerate(pairs, 1)
        if not (is_list_of(pair, 2) and all(type(k) is int and 0 <= k < len(samples) for k in pair))
    ]
    if problems:
        remedy = f"Samples are counted from 0, so indices run from 0 to {len(samples) - 1}."
        raise InputError.listing(source, problems[:MAX_LISTED_PROBLEMS], len(problems), remedy)

    columns = {
        f"{letter}{side + 1}": [samples[pair[side]][axis] for pair in pairs]
        for side in range(2)
        for axis, letter in enumerate("XYZ")
    }
    if len(content["dv"]) != len(pairs):
        raise InputError(
            f"{source} has {len(pairs):,} pairs but {len(content['dv']):,} values of dv. "
            "Give one dv for each pair."
        )
    columns["dv"] = content["dv"]
    viewing = {
        "adapting_luminance": content.get("L_A"),
        "background_Y": content.get("Y_b"),
        "surround": next((name for c, name in _SURROUNDS.items() if c == content.get("c")), None),
    }
    columns |= {name: [value] * len(pairs) for name, value in viewing.items() if value is not None}
    warnings = []
    if pairs and not any(0 in pair for pair in pairs):
        warnings.append("No pair uses sample 0. Check that its indices count from 0, not from 1.")
    return *_from_columns(columns, source), warnings
