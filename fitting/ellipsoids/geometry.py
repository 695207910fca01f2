"""ΔE² = g1·Δa² + g2·Δb² + g3·ΔL² + 2g4·ΔaΔb + 2g5·ΔaΔL + 2g6·ΔbΔL, and its axes and angles."""

from itertools import product
from typing import Literal, TypeAlias

import numpy as np

from ...colorimetry.conditions import Conditions
from ...colorimetry.conversions import xyy_to_xyz, xyz_to_lab
from ...colorimetry.formula import Formula
from ...core.errors import InputError
from ...core.types import Floats

Form: TypeAlias = Literal["3d", "four", "2d"]
Space: TypeAlias = Literal["lab", "xyy"]

COEFFICIENTS = ("g1", "g2", "g3", "g4", "g5", "g6")
FREE: dict[Form, list[int]] = {"3d": [0, 1, 2, 3, 4, 5], "four": [0, 1, 2, 3], "2d": [0, 1, 3]}
"""The coefficients of each form, which are also the entries of T that it needs."""
LAB_TO_STEP, STEP_TO_LAB = [1, 2, 0], [2, 0, 1]

# Where each coefficient lies in the lower triangle of G, and each d in T, where G = TTᵀ.
ROWS, COLUMNS = [0, 1, 2, 1, 2, 2], [0, 1, 2, 0, 0, 1]
_LONGEST_AXIS_RATIO = 1e6


def cube_directions() -> Floats:
    """Unit steps to a cube's faces, edges and corners, as Brusola et al. (2020) number them."""
    steps = np.array([each for each in product((-1.0, 0, 1), repeat=3) if any(each)])[
        :, LAB_TO_STEP
    ]
    return np.asarray(steps / np.linalg.norm(steps, axis=1, keepdims=True))


def quadratic_terms(steps: Floats) -> Floats:
    """What multiplies each coefficient."""
    return np.asarray(steps[:, ROWS] * steps[:, COLUMNS] * [1, 1, 1, 2, 2, 2])


def lengths(g: Floats, steps: Floats) -> Floats:
    return np.asarray(np.sqrt(np.maximum(g @ quadratic_terms(steps).T, 0)))


def matrix_of(g: Floats) -> Floats:
    matrix = np.empty((*g.shape[:-1], 3, 3))
    matrix[..., ROWS, COLUMNS] = matrix[..., COLUMNS, ROWS] = g
    return matrix


def from_factor(d: Floats) -> Floats:
    factor = np.zeros((*d.shape[:-1], 3, 3))
    factor[..., ROWS, COLUMNS] = d
    return np.asarray((factor @ np.swapaxes(factor, -1, -2))[..., ROWS, COLUMNS])


def principal_axes(g: Floats, form: Form) -> tuple[Floats, Floats]:
    """The semi-axes, longest first, and their directions as columns."""
    size = 2 if form == "2d" else 3
    values, vectors = np.linalg.eigh(matrix_of(g)[..., :size, :size])
    least = np.maximum(values[..., -1:] / _LONGEST_AXIS_RATIO**2, 1e-300)
    return 1 / np.sqrt(np.maximum(values, least)), vectors


def about(angles: Floats, middle: float) -> Floats:
    """Axes repeat every 180°. Give each the value that lies within 90° of ``middle``."""
    return (angles - middle + 90) % 180 - 90 + middle


def axial_mean(angles: Floats) -> tuple[float, float]:
    """The mean axis, from 0° to 180°, and how closely the angles gather about it, from 0 to 1."""
    mean = np.exp(2j * np.radians(angles)).mean()
    return float(np.round(np.degrees(np.angle(mean)) / 2, 9) % 180), float(abs(mean))


def jacobian(xyy: Floats, white: Floats) -> Floats:
    """∂(a, b, L)/∂(x, y, Y) at a colour, by central differences."""
    steps = np.diag(1e-6 * np.maximum(xyy, 1e-3))
    up, down = (xyz_to_lab(xyy_to_xyz(xyy + sign * steps), white) for sign in (1, -1))
    return np.asarray((up - down)[:, LAB_TO_STEP].T / (2 * np.diag(steps)))


def transformed(g: Floats, change: Floats) -> Floats:
    """The coefficients for new steps, where an old step is ``change`` times the new one."""
    return np.asarray((change.T @ matrix_of(g) @ change)[..., ROWS, COLUMNS])


def local_ellipsoid(formula: Formula, lab: Floats, conditions: Conditions | None = None) -> Floats:
    """The ellipsoid ΔE = 1 that a formula implies for small CIELAB steps from ``lab``.

    A power is undone first. Where a formula is no quadratic form, this is the nearest one.
    """
    steps = 1e-3 * cube_directions()
    start, seen = np.tile(lab, (26, 1)), conditions and conditions.take(np.zeros(26, np.int64))
    near, far = (formula(start, start + k * steps[:, STEP_TO_LAB], seen) for k in (1, 2))
    if not ((near > 0) & (far > near)).all():
        raise InputError(f"The formula '{formula.name}' implies no ellipsoid at {lab.tolist()}.")
    power = round(float(np.log2(far / near).mean()), 4)
    return np.asarray(np.linalg.lstsq(quadratic_terms(steps), near ** (2 / power))[0])
