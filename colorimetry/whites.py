"""Reference whites, given by name or as numbers."""

import re
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.schema import WHITE, floats
from ..core.types import Floats, Mask
from .library import colour_science

White: TypeAlias = tuple[float, float, float]

D65: White = (95.04, 100.0, 108.88)  # As the name D65/2 gives it.
OBSERVERS = {
    "2": "CIE 1931 2 Degree Standard Observer",
    "10": "CIE 1964 10 Degree Standard Observer",
}
_NAMED = re.compile(r"([A-Za-z][\w.]*?)[\s/,_-]+(2|10)\s*(?:°|º|deg|degrees?)?", re.IGNORECASE)
_HOW = "Give an illuminant and observer such as D65/10 or D50/2, or X,Y,Z such as 94.81,100,107.33."


def parse_white(white: str | Sequence[float]) -> White:
    """Give the XYZ of 'D65/10', '94.81,100,107.33' or three numbers. Named whites have Y = 100.

    >>> parse_white("D65/10")
    (94.81, 100.0, 107.32)
    """
    parts: Sequence[str | float]
    if not isinstance(white, str):
        parts = white
    elif named := _NAMED.fullmatch(white.strip()):
        return _named_white(*named.groups())
    else:
        parts = re.split(r"[\s;]+", white.strip("()[] ").replace(", ", " "))
        if len(parts) == 3:
            parts = [str(part).replace(",", ".") for part in parts]
        else:
            parts = re.split(r"\s*,\s*", white.strip("()[] "))
    try:
        x, y, z = map(float, parts)
    except (TypeError, ValueError):
        raise InputError(f"The white {white!r} cannot be read. {_HOW}") from None
    if not is_plausible_white(np.array([x, y, z])):
        raise InputError(f"The white {white!r} is not the X, Y and Z of a white. {_HOW}")
    return x, y, z


def is_plausible_white(xyz: Floats) -> Mask:
    """Tell XYZ from an x, y, Y triple or from mixed scales. Candlelight to blue sky passes."""
    x, y, z = np.moveaxis(xyz, -1, 0)
    return np.asarray((y > 0) & (x > 0.5 * y) & (x < 2 * y) & (z > 0.02 * y) & (z < 4 * y))


def whites_of(table: pd.DataFrame) -> tuple[Floats, Mask]:
    """Each row's white, and the rows that have none and are taken to be under D65."""
    whites = floats(table.reindex(columns=list(WHITE)), WHITE)
    assumed = ~is_plausible_white(whites)
    return np.where(assumed[:, None], D65, whites), assumed


def _named_white(illuminant: str, observer: str) -> White:
    name = re.sub(r"^F(?=\d)", "FL", illuminant.upper())
    with colour_science() as colour:
        tabulated = colour.TVS_ILLUMINANTS[OBSERVERS[observer]]
        chromaticities = colour.CCS_ILLUMINANTS[OBSERVERS[observer]]
        if name in tabulated:
            x, y, z = tabulated[name]
        elif name in chromaticities:
            x, y, z = 100 * colour.xy_to_XYZ(chromaticities[name])
        else:
            raise InputError(f"There is no illuminant named '{illuminant}'. {_HOW}")
    return float(x), float(y), float(z)
