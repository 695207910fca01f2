"""The BFD(l:c) formula of Luo and Rigg, J. Soc. Dyers Colour. 103, 86-94 and 126-132 (1987).

The equations are numbered as in Part 1. Part 2 gives the constants of the rotation term.

As published, that term has no c, so a c much above 1 leaves some pairs with no value.
"""

import numpy as np

from ..core.types import Floats
from .conversions import lab_to_xyz
from .geometry import chroma

# The terms A·cos(n·h + φ) for n = 1 to 5, each as A and φ in degrees.
_T_PRIME = ((0.055, -254), (-0.040, -136), (0.070, -32), (0.049, 114), (-0.015, -103))
_R_H = ((-0.260, -308), (-0.379, -160), (-0.636, 254), (0.226, 140), (-0.194, 280))


def bfd(standard: Floats, sample: Floats, **l_and_c: float) -> Floats:
    """It is the same whichever sample is the standard."""
    C_1, C_2 = chroma(standard), chroma(sample)
    h_1, h_2 = (np.arctan2(lab[:, 2], lab[:, 1]) for lab in (standard, sample))
    dh = (h_2 - h_1 + np.pi) % (2 * np.pi) - np.pi
    C, h = (C_1 + C_2) / 2, h_1 + dh / 2
    # A neutral sample has no hue.
    h = np.select([C_1 == 0, C_2 == 0], [h_2, h_1], h)

    D_C = 0.035 * C / (1 + 0.00365 * C) + 0.521  # Equation 9
    T_prime = 0.627 + _harmonics(_T_PRIME, h)  # Equation 10
    G = np.sqrt(C**4 / (C**4 + 14_000))
    D_H = D_C * (G * T_prime + 1 - G)
    R_T = _harmonics(_R_H, h) * np.sqrt(C**6 / (C**6 + 7e7))  # Equation 12

    dL = _lightness(sample) - _lightness(standard)
    dC = (C_2 - C_1) / D_C
    dH = 2 * np.sqrt(C_1 * C_2) * np.sin(dh / 2) / D_H
    # Equation 11. Its rotation term has no c, so a large c can leave a pair with no value.
    squared = (dL / l_and_c["l"]) ** 2 + (dC / l_and_c["c"]) ** 2 + dH**2 + R_T * dC * dH
    with np.errstate(invalid="ignore"):
        return np.asarray(np.sqrt(squared))


def _lightness(lab: Floats) -> Floats:
    Y = lab_to_xyz(lab, np.full(3, 100.0))[:, 1]
    with np.errstate(all="ignore"):
        return np.asarray(54.6 * np.log10(Y + 1.5) - 9.6)


def _harmonics(terms: tuple[tuple[float, int], ...], h: Floats) -> Floats:
    waves = [A * np.cos(n * h + np.radians(phase)) for n, (A, phase) in enumerate(terms, 1)]
    return np.asarray(np.sum(waves, axis=0))
