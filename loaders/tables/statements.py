"""Lines beside a table that state its white. Only a keyword makes such a line, never prose."""

import re

import numpy as np

from ...colorimetry.whites import illuminant_named, is_plausible_white, parse_white
from ...core.errors import InputError
from ..grid import is_number
from .mapping import Mapping
from .names import Layout

_WHITE_WORD = (
    r"(?:ref(?:erence|\.)?[ _])?white(?:[ _]?point)?|illuminant(?: ?(?:/|and|&) ?observer)?"
    r"|ill\.? ?/ ?obs\.?"
)
_WHITE = re.compile(rf"(?i)\W*(?:{_WHITE_WORD})(?:\s*\(?XYZ\)?)?(\s*[:=\t]\s*|\s+)(.+)")
_OBSERVER = re.compile(r"(?i)(?:^|[,;\s]+)(?:standard )?observer(?: angle)?\s*[:=\t]\s*(.+)")


def stated_white(cells: list[str]) -> str | None:
    """The text after the keyword of 'White: D65/10' or 'Reference white, 94.81, 100, 107.33'."""
    statement = _WHITE.fullmatch("\t".join(filter(None, cells)))
    if statement is None:
        return None
    separator, text = statement.groups()
    text = " ".join(_OBSERVER.sub(r"/\1", text).split())
    if separator.strip(" "):
        return text
    # With no colon, 'White tiles were used' is prose.
    try:
        parse_white(text)
    except InputError:
        return text if illuminant_named(text) else None
    return text


def stated_observer(cells: list[str]) -> str | None:
    """The text after the keyword of 'Observer: 10°'."""
    statement = _OBSERVER.match("\t".join(filter(None, cells)).lstrip("#%/ "))
    return statement[1] if statement else None


def states_a_white(cells: list[str]) -> bool:
    """'Observer: 2' may also be a person's number, and 'Observer: 2°' may not."""
    is_angle = re.search(r"(?i)[°º]|deg|1931|1964", stated_observer(cells) or "")
    return stated_white(cells) is not None or is_angle is not None


def white_in_row(cells: list[str], mapping: Mapping, layout: Layout) -> str | None:
    """The white of a row that has it where the samples' X, Y and Z stand, and no judgement."""
    response = [name for name in ("dv", "grade", "decision") if name in mapping.positions]
    if not response or cells[mapping.positions[response[0]]]:
        return None
    by_token = {layout.token(name): cell for name, cell in zip(mapping.names, cells, strict=False)}
    first, second = ([by_token.get(letter + side, "") for letter in "XYZ"] for side in "12")
    if not all(map(is_number, first)) or (any(second) and second != first):
        return None
    xyz = np.array([float(cell.replace(",", ".").replace("−", "-")) for cell in first])
    return " ".join(first) if xyz[1] in (1, 100) and is_plausible_white(xyz) else None
