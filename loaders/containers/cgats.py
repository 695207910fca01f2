"""CGATS.17 exports from measuring instruments."""

import re

from ...colorimetry.whites import White, parse_white
from ...core.errors import InputError
from ..grid import Grid, grid_cells
from .separators import split_on_spaces

_FIELDS = {
    "LAB_L": "L", "LAB_A": "a", "LAB_B": "b", "LAB_C": "C", "LAB_H": "h",
    "XYZ_X": "X", "XYZ_Y": "Y", "XYZ_Z": "Z", "XYY_X": "x", "XYY_Y": "y", "XYY_CAPY": "Y",
}  # fmt: skip


def read(text: str, source: str) -> Grid:
    """Read the one table of the file. Its RGB fields are device values, and are not used."""
    keywords: list[str] = []
    names: list[str] = []
    rows: dict[int, list[str]] = {}
    section, ended = "", False
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line.startswith("#"):
            continue
        if line in ("BEGIN_DATA_FORMAT", "BEGIN_DATA"):
            if ended:
                raise InputError(f"{source}, line {number}: a second table starts here. Keep one.")
            section = line
        elif line in ("END_DATA_FORMAT", "END_DATA"):
            section, ended = "", line == "END_DATA"
        elif section == "BEGIN_DATA_FORMAT":
            names += line.split()
        elif section == "BEGIN_DATA":
            rows[number] = split_on_spaces(line)
            if len(rows[number]) != len(names) and "\t" in line:
                rows[number] = [cell.strip(' "') for cell in line.split("\t")]
            if len(rows[number]) != len(names):
                raise InputError(
                    f"{source}, line {number}: {len(rows[number])} values stand under "
                    f"{len(names)} fields. Put names that hold spaces in quotation marks."
                )
        else:
            keywords.append(line)

    header = "\n".join(keywords)
    declared = re.search(r'NUMBER_OF_SETS\s+"?(\d+)', header)
    if not ended or (declared and int(declared[1]) != len(rows)):
        cause = f"declares {declared[1]} sets" if ended and declared else "has no END_DATA"
        raise InputError(f"{source} {cause}, and holds {len(rows)} sets. Export it again, whole.")
    if not any(name in _FIELDS for name in names):
        raise InputError(
            f"{source} has no LAB_, XYZ_ or XYY_ fields. Export it again with CIELAB or XYZ "
            "values: spectra and device values are not converted."
        )
    if "XYZ_Y" in names:
        names = [name.lower() if name.startswith("XYY_") else name for name in names]
    cells = grid_cells(source, list(rows.values())).set_axis(list(rows)).astype("str")
    names = [_FIELDS.get(name, name) for name in names]
    return Grid(source, "CGATS", cells, unit="line", names=names, white=_white(header))


def _white(header: str) -> White | None:
    """The illuminant and observer of the computation. MEASUREMENT_SOURCE is only the lamp."""
    lines = "\n".join(line for line in header.split("\n") if "MEASUREMENT_SOURCE" not in line)
    illuminant = re.search(r'\b(?:ILLUMINANT|ILLUMINATION_NAME)[ \t,"]+([A-Z][\w.]*)', lines)
    observer = re.search(r'\bOBSERVER(?:_ANGLE)?[ \t,"]+(2|10)(?!\d)', lines)
    try:
        return parse_white(f"{illuminant[1]}/{observer[1]}") if illuminant and observer else None
    except InputError:
        return None
