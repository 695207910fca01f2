"""The ellipsoid ΔE = 1, its Cholesky factor, and its axes and angles.

    ΔE² = g1·Δa² + g2·Δb² + g3·ΔL² + 2g4·ΔaΔb + 2g5·ΔaΔL + 2g6·ΔbΔL

is Eq. (2) of Brusola et al. (2015), and Eq. (5) of their papers of 2020 and 2021. With x, y and Y
for a, b and L it is Eq. (1) of 2015, and with g5 = g6 = 0 Eq. (4) of 2020.
"""

from itertools import product
from typing import Literal, TypeAlias

import numpy as np

from ...colorimetry.conditions import Conditions
from ...colorimetry.conversions import xyy_to_xyz, xyz_to_lab
from ...colorimetry.formula import Formula
from ...core.errors import InputError
from ...core.types import Floats

Form: TypeAlias = Literal["3d", "four", "2d", "1d"]
"""'1d' is a threshold along one direction: its G has rank one."""
Space: TypeAlias = Literal["lab", "xyy"]

COEFFICIENTS = ("g1", "g2", "g3", "g4", "g5", "g6")
FREE: dict[Form, list[int]] = {
    "3d": [0, 1, 2, 3, 4, 5],
    "four": [0, 1, 2, 3],
    "2d": [0, 1, 3],
    "1d": [0],
}
"""The coefficients of each form, which are also the entries of T that it needs."""
LAB_TO_STEP, STEP_TO_LAB = [1, 2, 0], [2, 0, 1]

ROWS, COLUMNS = [0, 1, 2, 1, 2, 2], [0, 1, 2, 0, 0, 1]
"""Where each g lies in the lower triangle of G, and each d in T."""

# Rounding leaves nothing of an eigenvalue that is smaller than this allows.
_LONGEST_AXIS_RATIO = 1e6


def cube_directions() -> Floats:
    """Unit steps to a cube's faces, edges and corners: Fig. 2 of Brusola et al. (2020)."""
    in_lab = np.array([corner for corner in product((-1.0, 0, 1), repeat=3) if any(corner)])
    steps = in_lab[:, LAB_TO_STEP]
    return np.asarray(steps / np.linalg.norm(steps, axis=1, keepdims=True))


def quadratic_terms(steps: Floats) -> Floats:
    """What multiplies each coefficient: Δa², Δb², ΔL², 2ΔaΔb, 2ΔaΔL and 2ΔbΔL."""
    return np.asarray(steps[:, ROWS] * steps[:, COLUMNS] * [1, 1, 1, 2, 2, 2])


def lengths(g: Floats, steps: Floats) -> Floats:
    """ΔE of each step. Where ``g`` has a row for each draw, so has the result."""
    return np.asarray(np.sqrt(np.maximum(g @ quadratic_terms(steps).T, 0)))


def in_units_of(dv: float, g: Floats, exponent: Floats | float) -> Floats:
    """The ellipsoid on which ΔE^exponent is ``dv``. Each row of ``g`` may have its own exponent."""
    return np.asarray(g * dv ** (-2 / np.asarray(exponent)[..., None]))


def axis_scales(steps: Floats) -> Floats:
    """The root mean square step along each axis, so that x, y and Y can be treated alike."""
    scales = np.sqrt(np.mean(steps**2, axis=0))
    return np.where(scales > 1e-9 * scales.max(), scales, scales.max() or 1)


def main_direction(steps: Floats) -> Floats:
    """The unit vector of the line through the origin that fits the steps best, on their side."""
    direction = np.linalg.svd(steps, full_matrices=False)[2][0]
    side = 1 if steps.sum(axis=0) @ direction >= 0 else -1
    return np.asarray(side * direction + 0.0)


def matrix_of(g: Floats) -> Floats:
    """G, from g1..g6."""
    matrix = np.empty((*g.shape[:-1], 3, 3))
    matrix[..., ROWS, COLUMNS] = matrix[..., COLUMNS, ROWS] = g
    return matrix


def factor_of(d: Floats) -> Floats:
    """The lower triangular T, from d1..d6."""
    factor = np.zeros((*d.shape[:-1], 3, 3))
    factor[..., ROWS, COLUMNS] = d
    return factor


def from_factor(factor: Floats) -> Floats:
    """g1..g6 of G = TTᵀ, which cannot give a negative ΔE²: Eq. (16) of 2015, (10) of 2021."""
    return np.asarray((factor @ np.swapaxes(factor, -1, -2))[..., ROWS, COLUMNS])


def cholesky_factor(g: Floats, form: Form) -> Floats:
    """T of the coefficients that the form has. An ellipse gets a third axis of length 1."""
    matrix = matrix_of(np.where(np.isin(np.arange(6), FREE[form]), g, 0))
    for unused in {0, 1, 2} - set(FREE[form]):
        matrix[..., unused, unused] = 1
    # An open ellipsoid is singular to within rounding.
    return np.asarray(np.linalg.cholesky(matrix * (1 + 1e-9 * np.eye(3)) + 1e-200 * np.eye(3)))


def principal_axes(g: Floats, dimensions: int) -> tuple[Floats, Floats]:
    """The semi-axes, longest first, and their directions as columns.

    With two ``dimensions`` they are those of the section at ΔL = 0, or at ΔY = 0.
    """
    values, vectors = np.linalg.eigh(matrix_of(g)[..., :dimensions, :dimensions])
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
    up = xyz_to_lab(xyy_to_xyz(xyy + steps), white)
    down = xyz_to_lab(xyy_to_xyz(xyy - steps), white)
    return np.asarray((up - down)[:, LAB_TO_STEP].T / (2 * np.diag(steps)))


def transformed(g: Floats, change: Floats) -> Floats:
    """The coefficients for new steps, where an old step is ``change`` times the new one."""
    return np.asarray((change.T @ matrix_of(g) @ change)[..., ROWS, COLUMNS])


def local_ellipsoid(
    formula: Formula, lab: Floats, conditions: Conditions | None = None, level: float = 1.0
) -> Floats:
    """The ellipsoid ΔE = ``level`` that a formula implies for small CIELAB steps from ``lab``.

    A power is undone first. Where a formula is no quadratic form, this is the nearest one.
    """
    steps = 1e-3 * cube_directions()
    standards = np.tile(lab, (len(steps), 1))
    if conditions is not None:
        conditions = conditions.take(np.zeros(len(steps), np.int64))
    near = formula(standards, standards + steps[:, STEP_TO_LAB], conditions)
    twice_as_far = formula(standards, standards + 2 * steps[:, STEP_TO_LAB], conditions)
    if not ((near > 0) & (twice_as_far > near)).all():
        raise InputError(f"The formula '{formula.name}' implies no ellipsoid at {lab.tolist()}.")
    power = round(float(np.log2(twice_as_far / near).mean()), 4)
    return np.asarray(np.linalg.lstsq(quadratic_terms(steps), (near / level) ** (2 / power))[0])
