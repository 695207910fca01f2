"""Numbers such as 999 and -99, which other programs write for a missing value."""

import numpy as np

from ...colorimetry.grouping import group_rows
from ...core.types import Floats, Integers, Mask
from .typed import Typed

_SMALL_CODES = (99, 99.9, 99.99)
"""A measurement can have these values, so they are codes only where they are out of place."""
_LARGE_CODES = (999, 999.9, 999.99, 9999, 9999.9, 99999, 999999)
_BEYOND_OTHER_DV = 3.0
"""A factor on the largest usual dv. A rating of 99 on a scale to 100 is no code."""
_BEYOND_PARTNER = 30.0
"""In the units of the file. The two samples of a pair never differ so much in one value."""


def spells_a_code(values: Floats) -> Mask:
    return np.isin(np.abs(values), _SMALL_CODES + _LARGE_CODES)


def coded_dv(dv: Floats, experiment: Integers) -> Mask:
    coded = spells_a_code(dv)
    for rows in group_rows(experiment) if coded.any() else ():
        usual = dv[rows[~coded[rows]]]
        if len(usual) and usual.any():
            coded[rows] &= dv[rows] > _BEYOND_OTHER_DV * np.quantile(usual, 0.9, method="higher")
        else:
            coded[rows] = False
    return coded


def coded_colours(typed: Typed) -> Mask:
    """Mark the cells, in the shape of ``typed.values``."""
    values, partners = typed.values, typed.values[::-1]
    spelt = spells_a_code(values)
    out_of_place = np.abs(values - partners) > _BEYOND_PARTNER
    out_of_place |= (values < 0) & (values == partners)
    out_of_place |= spelt.all(axis=2, keepdims=True)
    # A display's XYZ may run to thousands of cd/m², so even 999 must exceed the white.
    out_of_place |= np.abs(values) > np.maximum(4 * typed.white[:, 1:2], 400)
    return np.asarray(spelt & out_of_place)
