"""The options that say outright how a table was read, for reading.yaml."""

from ...colorimetry.whites import name_of, parse_white
from ...core.types import Json
from ..grid import Grid, Record
from ..options import ReadOptions
from .draft import Draft
from .header import ROW_NAMES, Header
from .names import Layout
from .roles import column_ranges, data_rows
from .rows import Selection


def options_of_layout(grid: Grid, header: Header, layout: Layout, selection: Selection) -> Json:
    """Where the header, the rows and the columns stand, as far as the file's own places tell."""
    mapping = header.mapping
    found: Json = {} if grid.sheet is None else {"sheet": grid.sheet}
    is_rearranged = len(set(grid.own_columns.values())) < len(grid.own_columns)
    if grid.stored or grid.turned_from is not None or is_rearranged:
        return found
    if grid.names is None and grid.container in ("text", "workbook"):
        if header.rows and mapping.names[0] != ROW_NAMES:
            ends = grid.cells.index[[header.rows[0], header.rows[-1]]]
            found["header_rows"] = ":".join(map(str, dict.fromkeys(ends)))
        found["rows"] = data_rows(grid, header, selection)

    def reference(position: int) -> str | int:
        name = mapping.names[position]
        is_clear = mapping.names.count(name) == 1 and name.strip() and not name.isdecimal()
        return name if is_clear else position + 1

    found["columns"] = {
        name: reference(position)
        for name, position in sorted(mapping.positions.items(), key=lambda item: item[1])
        if layout.token(name) == name and len(name) > 1
    }
    return found


def complete_recipe(draft: Draft, companions: list[Record], options: ReadOptions) -> None:
    """Add what was settled later, and what the user gave."""
    record, mapping = draft.record, draft.header.mapping
    recipe = record["reading"]
    if "columns" in recipe and (judged := record.get("judgement_columns")):
        columns = [*judged, *record.get("excluded_columns", [])]
        positions = sorted(mapping.positions[name] for name in columns)
        recipe["observer_columns"] = ",".join(column_ranges(draft.grid, positions))
        recipe["columns"] = {k: v for k, v in recipe["columns"].items() if k in record["columns"]}
    for companion in companions:
        del companion["reading"]
        if "sheet" in companion and companion["role"] != "filters":
            recipe[companion["role"].replace(" ", "_") + "_sheet"] = companion["sheet"]
    if "delimiter" in record:
        recipe["delimiter"] = {"\t": "tab"}.get(record["delimiter"], record["delimiter"])
        recipe["decimal"] = record["decimal"]
    # The one option holds for every text file.
    encodings = {each["encoding"] for each in (record, *companions) if "encoding" in each}
    if len(encodings) == 1:
        recipe["encoding"] = encodings.pop()

    given = options.given
    if isinstance(given.get("columns"), dict):
        given["columns"] = recipe.get("columns", {}) | given["columns"]
    if (
        options.white
        and (name := name_of(options.white))
        and parse_white(str(name)) == options.white
    ):
        given["white"] = str(name)
    record["reading"] = given | recipe | {k: given[k] for k in ("columns",) if k in given}
