"""Reference whites, given by name or as numbers."""

import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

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
_TRADE_NAMES = {"TL84": "FL11", "CWF": "FL2"}
"""Lamps that colour software computes with a CIE fluorescent illuminant."""
_DEGREES = r"\s*(?:°|º|_?deg\.?|_?degrees?)?"
_OBSERVER = rf"(2|10|1931|1964){_DEGREES}(?:\s*(?:standard )?observer)?"
_NAME = r"(?:CIE\s+)?([A-Za-z][\w.]*?(?:[ -]?(?:B|BH|RGB|V)\d)?)"
_NAME_FIRST = re.compile(rf"{_NAME}[\s/,;_(-]+(?:CIE\s*)?{_OBSERVER}\)?", re.IGNORECASE)
_OBSERVER_FIRST = re.compile(rf"{_OBSERVER}[\s/,;_-]+{_NAME}", re.IGNORECASE)
_HOW = "Give an illuminant and observer such as D65/10 or D50/2, or X,Y,Z such as 94.81,100,107.33."
# Published tables of one illuminant's white differ by up to 0.03 with Y at 100.
_SAME_ILLUMINANT = 0.035
_WAVELENGTHS = np.arange(380, 781, 5)


class NamedWhite(NamedTuple):
    illuminant: str
    """As colour-science names it, such as D65, FL11 or LED-B3."""
    observer: str
    """'2' or '10'."""

    def __str__(self) -> str:
        return f"{self.illuminant}/{self.observer}"


USUAL_WHITES = ("D65/10", "D65/2", "D50/2", "C/2", "A/2")
"""Those that the page suggests."""


def parse_white(white: str | Sequence[float]) -> White:
    """Give the tristimulus values of a reference white.

    Parameters
    ----------
    white : str or sequence of float
        An illuminant and observer such as ``"D65/10"``, ``"TL84/10"`` or ``"LED-B3/2"``, or
        X, Y and Z as three numbers or as text.

    Returns
    -------
    tuple of float
        X, Y and Z. A named white has Y = 100.

    Examples
    --------
    >>> parse_white("D65/10")
    (94.81, 100.0, 107.32)
    """
    parts: Sequence[str | float]
    if not isinstance(white, str):
        parts = white
    elif named := _split_name(white.strip()):
        return tabulated_white(named)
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


def illuminant_named(text: str) -> str | None:
    """colour-science's name for the illuminant that a lab calls 'F02', 'TL84' or 'LED B3'."""
    name = re.sub(r"^(?:CIE\s+)|[\s_-]", "", text.strip().upper())
    name = re.sub(r"^FL?0?(?=\d)", "FL", _TRADE_NAMES.get(name, name))
    name = re.sub(r"^LED", "LED-", name)
    with colour_science() as colour:
        return name if name in colour.CCS_ILLUMINANTS[OBSERVERS["2"]] else None


def observer_named(text: str) -> str | None:
    """'2' or '10' for '10°', '2_Degree', 'CIE 1964' and the like."""
    numbers = set(re.findall(r"\d+", text))
    for angle, year in (("2", "1931"), ("10", "1964")):
        if numbers and numbers <= {angle, year}:
            return angle
    return None


def name_of(white: White) -> NamedWhite | None:
    """The illuminant and observer whose white this is, if it is one of the CIE's."""
    with colour_science() as colour:
        illuminants = list(colour.SDS_ILLUMINANTS)
    relative = 100 * np.divide(white, white[1])
    gaps = {}
    for named in (NamedWhite(name, angle) for name in illuminants for angle in OBSERVERS):
        # Other programs, and tables that earlier releases stored, go by the chromaticity.
        versions = np.array([tabulated_white(named), _from_chromaticity(named)])
        gaps[named] = np.abs(relative - versions).max(axis=1).min()
    nearest = min(gaps, key=lambda named: gaps[named])
    return nearest if gaps[nearest] <= _SAME_ILLUMINANT else None


def is_plausible_white(xyz: Floats) -> Mask:
    """Tell XYZ from an x, y, Y triple or from mixed scales. Candlelight to blue sky passes."""
    x, y, z = np.moveaxis(xyz, -1, 0)
    return np.asarray((y > 0) & (x > 0.5 * y) & (x < 2 * y) & (z > 0.02 * y) & (z < 4 * y))


def whites_of(table: pd.DataFrame) -> tuple[Floats, Mask]:
    """Each row's white, and the rows that have none and are taken to be under D65."""
    whites = floats(table.reindex(columns=list(WHITE)), WHITE)
    assumed = ~is_plausible_white(whites)
    return np.where(assumed[:, None], D65, whites), assumed


def _split_name(text: str) -> NamedWhite | None:
    if name_first := _NAME_FIRST.fullmatch(text):
        given, angle = name_first.groups()
    elif observer_first := _OBSERVER_FIRST.fullmatch(text):
        angle, given = observer_first.groups()
    else:
        return None
    illuminant, observer = illuminant_named(given), observer_named(angle)
    if illuminant is None or observer is None:
        raise InputError(f"There is no illuminant named '{given}'. {_HOW}")
    return NamedWhite(illuminant, observer)


@cache
def tabulated_white(named: NamedWhite) -> White:
    """As the CIE prints it, or else summed from the CIE's tables, as CIE 15 prescribes."""
    with colour_science() as colour:
        observer = OBSERVERS[named.observer]
        white = colour.TVS_ILLUMINANTS[observer].get(named.illuminant)
        spectrum = colour.SDS_ILLUMINANTS.get(named.illuminant)
        # E is 100, 100, 100 by definition, which the rounded tables miss.
        is_summed = white is None and spectrum is not None and named.illuminant != "E"
        if is_summed and np.isin(_WAVELENGTHS, spectrum.wavelengths).all():
            power, matching = (
                each.values[np.isin(each.wavelengths, _WAVELENGTHS)]
                for each in (spectrum, colour.MSDS_CMFS[observer])
            )
            white = np.round(100 * (power @ matching) / (power @ matching[:, 1]), 3)
    x, y, z = _from_chromaticity(named) if white is None else white
    return float(x), float(y), float(z)


@cache
def _from_chromaticity(named: NamedWhite) -> Floats:
    """Up to 0.15 from the sums, for the fluorescent lamps under the 10° observer."""
    with colour_science() as colour:
        xy = colour.CCS_ILLUMINANTS[OBSERVERS[named.observer]][named.illuminant]
        return np.asarray(100 * colour.xy_to_XYZ(xy))
