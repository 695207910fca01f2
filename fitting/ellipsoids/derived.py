"""An ellipsoid's axes, angles and size, for a point estimate and its draws together."""

import numpy as np
import pandas as pd
from scipy import stats

from ...core.types import Floats
from .geometry import COEFFICIENTS, Form, about, axial_mean, matrix_of, principal_axes

_ROUNDEST, _SURE, _LEAST_GATHERED = 1.02, 0.99, 0.7


def derive(g: Floats, form: Form, hue: float | None) -> pd.DataFrame:
    """A row for each row of ``g``, of which the first is the estimate and the others are draws.

    The angles are unwrapped about the estimate's, so that they can be averaged. They are NaN
    where the draws do not single out a major axis.
    """
    axes, directions = principal_axes(g, form)
    columns = dict(zip(COEFFICIENTS, g.T, strict=True)) | dict(zip("abc", axes.T, strict=False))
    major = directions[:, :, 0]
    heading = np.degrees(np.arctan2(major[:, 1], major[:, 0]))
    middle = axial_mean(heading[:1])[0]
    theta = about(heading, middle)
    elongated = axes[0, 0] > _ROUNDEST * axes[0, 1] and _has_major_axis(g, directions[0])
    across = np.hypot(major[:, 0], major[:, 1])
    pointed = elongated and across[0] > 0.02 and axial_mean(theta)[1] > _LEAST_GATHERED
    columns["theta"] = np.where(pointed, theta, np.nan)
    if form == "2d":
        columns = {name: columns[name] for name in ("g1", "g2", "g4", "a", "b", "theta")}
        size = np.sqrt(np.pi * axes.prod(axis=1))
    else:
        # Of the axis's two ends, the elevation is that of the one which theta points to.
        rise = (
            major[:, 2] * np.sign(np.cos(np.radians(theta - heading)))
            if pointed
            else abs(major[:, 2])
        )
        columns["phi"] = np.where(elongated, np.degrees(np.arctan2(rise, across)) + 0.0, np.nan)
        size = np.cbrt(4 * np.pi / 3 * axes.prod(axis=1))
    turn = np.nan if hue is None else about(np.array(middle - hue), 0) - middle
    return pd.DataFrame(columns | {"tilt": columns["theta"] + turn, "K": size})


def _has_major_axis(g: Floats, directions: Floats) -> bool:
    """In the plane of the two longest axes, a circle has both of these contrasts at zero."""
    if len(g) < 20:
        return True
    plane, size = directions[:, :2], len(directions)
    section = plane.T @ matrix_of(g)[:, :size, :size] @ plane
    contrasts = np.column_stack([section[:, 0, 0] - section[:, 1, 1], 2 * section[:, 0, 1]])
    contrasts /= np.trace(section, axis1=1, axis2=2)[:, None]
    spread = np.cov(contrasts[1:].T) + 1e-18 * np.eye(2)
    return bool(contrasts[0] @ np.linalg.solve(spread, contrasts[0]) > stats.chi2.ppf(_SURE, 2))
