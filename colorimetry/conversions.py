"""Conversions to and from CIELAB. Every function takes and gives arrays with three columns."""

import numpy as np

from ..core.types import Floats
from .library import colour_science


def xyz_to_lab(xyz: Floats, white: Floats) -> Floats:
    """Convert XYZ under one white, or a white for each row, on the same scale as the XYZ."""
    with colour_science() as colour:
        # Relative to the white, every white is the equal-energy point.
        return np.asarray(colour.XYZ_to_Lab(xyz / white, np.array([1 / 3, 1 / 3])))


def lab_to_xyz(lab: Floats, white: Floats) -> Floats:
    with colour_science() as colour:
        return np.asarray(colour.Lab_to_XYZ(lab, np.array([1 / 3, 1 / 3])) * white)


def xyy_to_xyz(xyy: Floats) -> Floats:
    with colour_science() as colour:
        return np.asarray(colour.xyY_to_XYZ(xyy))


def xyz_to_xy(xyz: Floats) -> Floats:
    return np.asarray(xyz[..., :2] / xyz.sum(axis=-1, keepdims=True))


def lab_to_xyy(lab: Floats, white: Floats) -> Floats:
    with colour_science() as colour:
        return np.asarray(colour.XYZ_to_xyY(lab_to_xyz(lab, white)))


def lch_to_lab(lch: Floats) -> Floats:
    """Convert L*, C*ab and the hue angle in degrees."""
    with colour_science() as colour:
        return np.asarray(colour.LCHab_to_Lab(lch))


def srgb_to_xyz(rgb: Floats) -> Floats:
    """Convert encoded sRGB on 0..1 to XYZ on 0..100, by the matrix of IEC 61966-2-1."""
    with colour_science() as colour:
        return np.asarray(100 * colour.sRGB_to_XYZ(rgb))
