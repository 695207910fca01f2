"""Datacolor's QTX files: blocks of FIELD=value, for each standard and each of its batches."""

import re
from dataclasses import dataclass, field

from ...core.errors import InputError
from ..grid import Grid, grid_cells, is_number

_BLOCK = re.compile(r"(?i)\[\s*(STANDARD|BATCH)_DATA\b[^\]]*\]")
_SPECTRUM = ("REFLPOINTS", "REFLLOW", "REFLINTERVAL", "R")


@dataclass
class _Block:
    line: int
    prefix: str
    """STD_ or BAT_, with which its own fields start."""
    fields: dict[str, str] = field(default_factory=dict)

    def own(self, name: str) -> str:
        return self.fields.get(self.prefix + name, "").strip().removesuffix(",").strip()


def read_qtx(text: str, source: str) -> Grid:
    """Give a row for each block, with its reflectance in per cent."""
    blocks = _blocks(text)
    rows: list[dict[str, str]] = []
    standard = ""
    for block in blocks:
        is_standard = block.prefix == "STD_"
        standard = block.fields.get("STD_NAME", standard).strip().removesuffix(",").strip()
        viewing = block.own("VIEWING")
        specular = re.search(r"(?i)\bSC[IE]\b", viewing)
        row = {
            "sample_name": block.own("NAME"),
            "type": "standard" if is_standard else "batch",
            "of_standard": standard,
            "specular": specular[0].upper() if specular else "",
            "viewing": viewing,
            "datetime": block.own("DATETIME"),
        }
        rows.append(row | _spectrum(block, f"{source}, line {block.line}"))
    names = list(dict.fromkeys(name for row in rows for name in row))
    cells = grid_cells(source, [[row.get(name, "") for name in names] for row in rows])
    cells = cells.set_axis([block.line for block in blocks]).astype("str")
    return Grid(source, "QTX", cells, unit="line", names=names, reflectance_scale=100)


def _blocks(text: str) -> list[_Block]:
    blocks: list[_Block] = []
    block, name = None, ""
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if opening := _BLOCK.match(line):
            block = _Block(number, "STD_" if opening[1].upper() == "STANDARD" else "BAT_")
            blocks.append(block)
        elif line.startswith("["):
            block = None
        elif block and "=" in line:
            name, _, value = line.partition("=")
            name = name.strip().upper()
            block.fields[name] = value
        elif block and line and name in block.fields:  # A long list goes on.
            block.fields[name] = f"{block.fields[name].rstrip(', ')},{line.lstrip(', ')}"
    return blocks


def _spectrum(block: _Block, where: str) -> dict[str, str]:
    points, low, step, listed = map(block.own, _SPECTRUM)
    if points in ("", "-1", "0"):
        return {}
    values = [value.strip() for value in listed.split(",")]
    if not all(
        is_number(text) and text.isascii() and "," not in text for text in (points, low, step)
    ):
        names = ", ".join(block.prefix + name for name in _SPECTRUM[:3])
        raise InputError(f"{where}: the block needs a number for each of {names}. Export it again.")
    if len(values) != float(points):
        raise InputError(
            f"{where}: {block.prefix}REFLPOINTS is {points}, and {block.prefix}R has {len(values)} "
            "values. Export the file again, whole."
        )
    return {f"{float(low) + k * float(step):g} nm": value for k, value in enumerate(values)}
