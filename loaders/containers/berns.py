"""Tolerances laid out as Table 4 of Berns et al. (1991): rows listed under each centre's name."""

import re
from typing import Any

from ...core.documents import parse_yaml
from ...core.errors import InputError
from ..grid import Grid, grid_cells

NAMES = [
    *("centre", "vector", "phase", "t50", "t50_low", "t50_high", "probit_sd", "probit_p"),
    *("centre_L", "centre_a", "centre_b", "dL", "da", "db", "eigenvalue"),
]
_FIRST_ROW = re.compile(r"(?m)^[^\s#].*: *\n *- *\[ *[A-Z] *, *I+ *,")


def has_layout(text: str) -> bool:
    return _FIRST_ROW.search(text[:8192]) is not None


def read(text: str, source: str) -> Grid:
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
        rows += [[name, *(None if cell == "--" else cell for cell in row)] for row in own]
        lines += [before + 1 + k for k in places]
    warning = (
        f"These centres stand twice under one name, alike, and were read once: {'; '.join(twice)}."
    )
    cells = grid_cells(source, rows).set_axis(lines)
    return Grid(source, "YAML", cells, unit="line", names=NAMES, warnings=[warning] * bool(twice))
