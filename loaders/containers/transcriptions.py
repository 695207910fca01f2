"""The public transcriptions of two papers' tables, each in a layout of its own."""

import re
from typing import Any

import pandas as pd

from ...core.documents import parse_yaml
from ...core.errors import InputError
from ...core.schema import FILTER_0, FILTER_90
from ..grid import Grid, grid_cells

# --- Tolerances laid out as Table 4 of Berns et al. (1991): rows listed under each centre's name.

NAMES = [
    "centre", "vector", "phase", "t50", "t50_low", "t50_high", "probit_sd", "probit_p",
    "centre_L", "centre_a", "centre_b", "dL", "da", "db", "eigenvalue",
]  # fmt: skip
_FIRST_ROW = re.compile(r"(?m)^[^\s#].*: *\n *- *\[ *[A-Z] *, *I+ *,")


def has_berns_layout(text: str) -> bool:
    return _FIRST_ROW.search(text[:8192]) is not None


def read_berns(text: str, source: str) -> Grid:
    """Read each centre by itself: the public transcription gives several of them twice."""
    centres: dict[str, list[list[Any]]] = {}
    rows, lines, twice = [], [], []
    for block in re.finditer(r"(?m)^[^\s#-].*\n(?:(?:[ \t\r#-].*)?\n)*", text + "\n"):
        before = text.count("\n", 0, block.start())
        document = parse_yaml("\n" * before + block[0], source)
        name, own = next(iter(document.items())) if isinstance(document, dict) else ("", None)
        places = [k for k, line in enumerate(block[0].split("\n")) if line.lstrip().startswith("-")]
        if (
            not isinstance(own, list)
            or len(own) != len(places)
            or any(not isinstance(row, list) or len(row) != len(NAMES) - 1 for row in own)
        ):
            raise InputError(
                f"{source}, line {before + 1}: each centre needs a list of rows, one to a line, "
                f"of {', '.join(NAMES[1:])}."
            )
        if name in centres:
            if centres[name] != own:
                raise InputError(
                    f"{source}, line {before + 1}: '{name}' is given again with other rows. "
                    "Keep one, or rename it."
                )
            twice.append(str(name))
            continue
        centres[name] = own
        rows += [_cells(name, row) for row in own]
        lines += [before + 1 + k for k in places]
    grid = _grid(grid_cells(source, rows).set_axis(lines), centres, source, "YAML", "line")
    if twice:
        grid.warnings.append(
            "These centres occur twice, with one name and the same rows, and were read once: "
            f"{'; '.join(twice)}."
        )
    return grid


def berns_grid(document: Any, source: str, container: str) -> Grid | None:
    """The same table as a parsed document. None for any other."""
    if not isinstance(document, dict) or not document:
        return None
    if not all(
        isinstance(own, list) and own and all(map(_is_row, own)) for own in document.values()
    ):
        return None
    rows = [_cells(name, row) for name, own in document.items() for row in own]
    return _grid(grid_cells(source, rows), document, source, container, "record")


def _is_row(row: Any) -> bool:
    """A vector's letter and its phase come first."""
    if not isinstance(row, list) or len(row) != len(NAMES) - 1:
        return False
    return isinstance(row[0], str) and re.fullmatch("I+", str(row[1])) is not None


def _cells(centre: str, row: list[Any]) -> list[Any]:
    return [centre, *(None if cell == "--" else cell for cell in row)]


def _grid(
    cells: pd.DataFrame, centres: dict[str, list[list[Any]]], source: str, container: str, unit: str
) -> Grid:
    grid = Grid(source, container, cells, unit=unit, names=NAMES)
    first_named: dict[str, str] = {}
    for name, rows in centres.items():
        if (first := first_named.setdefault(repr(rows), name)) != name:
            grid.warnings.append(f"The centres '{first}' and '{name}' hold the same rows.")
    return grid


# --- The tables of MacAdam (1942) as their public transcription lays them out.

_MATCH = ["filter_0", "filter_90", "theta", "theta_sd"]
_TABLE_2 = [*_MATCH, "x", "y", "s", "ds", "slope"]
_TABLE_3 = ["centre", "centre_x", "centre_y", *_MATCH, "slope", "ds"]


def macadam_grid(document: Any, source: str, container: str) -> Grid | None:
    """Table II or III, or those with Table I. None for any other document."""
    rows: list[list[Any]]
    if isinstance(document, dict) and {"table 1", "table 2", "table 3"} <= set(document):
        names, rows = _joined(document, source)
    elif matches := _matches(document, source):
        names, rows = matches
    else:
        return None
    return Grid(source, container, grid_cells(source, rows), unit="record", names=names)


def _is_filters(document: dict[Any, Any]) -> bool:
    return bool(document) and all(
        str(name).isdigit() and isinstance(xyz, list) and len(xyz) == 3
        for name, xyz in document.items()
    )


def _matches(blocks: Any, source: str) -> tuple[list[str], list[list[Any]]] | None:
    keys = set(blocks[0]) if isinstance(blocks, list) and blocks and type(blocks[0]) is dict else ()
    if keys not in ({"filter 1", "filter 2", "data"}, {"x", "y", "data"}):
        return None
    names, rows = _TABLE_3 if "x" in keys else _TABLE_2, []
    for number, block in enumerate(blocks, 1):
        try:
            if "x" in keys:
                head = [f"x{block['x']:.3f} y{block['y']:.3f}", block["x"], block["y"]]
            else:
                head = [block["filter 1"], block["filter 2"]]
            rows += [
                list(dict(zip(names, head + row, strict=True)).values()) for row in block["data"]
            ]
        except (KeyError, TypeError, ValueError):
            raise InputError(
                f"{source}, block {number}: it needs the keys {', '.join(sorted(keys))}, and rows "
                f"of data that complete {', '.join(names)}."
            ) from None
    return names, rows


def _joined(document: dict[str, Any], source: str) -> tuple[list[str], list[list[Any]]]:
    filters = document["table 1"]
    tables = [_matches(document[key], source) for key in ("table 2", "table 3")]
    if not (isinstance(filters, dict) and _is_filters(filters) and tables[0] and tables[1]):
        raise InputError(
            f"{source} does not hold Tables I to III of MacAdam (1942). Give one table."
        )
    filters = {str(name): xyz for name, xyz in filters.items()}
    names = list(dict.fromkeys(_TABLE_2 + _TABLE_3))
    rows = []
    for subset, (own, table) in (("Table II", tables[0]), ("Table III", tables[1])):
        for row in (dict(zip(own, each, strict=True)) for each in table):
            first, second = (filters.get(str(row[name]), [None] * 3) for name in _MATCH[:2])
            rows.append([subset, *map(row.get, names), *first, *second])
    return ["subset", *names, *FILTER_0, *FILTER_90], rows
