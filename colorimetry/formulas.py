"""Colour-difference formulas, by name."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import InputError
from ..core.registry import Registry
from ..core.types import Floats
from .library import colour_science


@dataclass(frozen=True)
class Formula:
    """A function from two arrays of CIELAB colours to their differences."""

    title: str
    difference: Callable[[Floats, Floats], Floats]


def _from_colour(title: str, function: str, **parameters: float) -> Formula:
    def difference(standard: Floats, sample: Floats) -> Floats:
        with colour_science() as colour:
            values = getattr(colour.difference, function)(standard, sample, **parameters)
        # Between samples that differ by rounding alone, ΔH² can round below zero and give NaN.
        undefined = np.isnan(values)
        if undefined.any():
            alike = np.abs(standard - sample).max(axis=-1) < 1e-9
            values = np.where(undefined & alike, 0.0, values)
        return np.asarray(values)

    return Formula(title, difference)


FORMULAS = Registry(
    "formula",
    {
        "cie76": _from_colour("CIE76", "delta_E_CIE1976"),
        "cie94": _from_colour("CIE94", "delta_E_CIE1994"),
        "cmc": _from_colour("CMC(1:1)", "delta_E_CMC", l=1, c=1),
        "ciede2000": _from_colour("CIEDE2000", "delta_E_CIE2000"),
        "din99": _from_colour("DIN99", "delta_E_DIN99"),
    },
)


def colour_difference(standard: ArrayLike, sample: ArrayLike, formula: str = "ciede2000") -> Floats:
    """Give ΔE between CIELAB colours. ``cie94`` and ``cmc`` depend on which is the standard.

    >>> colour_difference([[50, 0, 0]], [[53, 4, 0]], "cie76")
    array([5.])
    """
    first, second = np.asarray(standard, dtype=np.float64), np.asarray(sample, dtype=np.float64)
    if first.shape[-1:] != (3,) or second.shape[-1:] != (3,):
        raise InputError("Give CIELAB colours as arrays whose last axis is L*, a*, b*.")
    return FORMULAS.get(formula).difference(first, second)
