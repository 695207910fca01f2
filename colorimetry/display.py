"""Colours as an sRGB screen or file holds them."""

import numpy as np

from ..core.types import Floats, Integers, Mask
from .built_in import under_d65
from .library import colour_science


def to_srgb(lab: Floats, white: Floats) -> tuple[Integers, Mask]:
    """Give 8-bit values, and which colours lie outside the gamut and were clipped to it."""
    with colour_science() as colour:
        levels = np.round(255 * np.nan_to_num(colour.XYZ_to_sRGB(under_d65(lab, white))))
    return levels.clip(0, 255).astype(np.int64), np.asarray(((levels < 0) | (levels > 255)).any(1))


def hex_codes(levels: Integers) -> list[str]:
    return ["#{:02x}{:02x}{:02x}".format(*each) for each in levels.tolist()]
