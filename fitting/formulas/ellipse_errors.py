"""Each observed ellipse beside a formula's contour at its centre: size, shape and angle.

Both are taken at constant lightness, in the table's own coordinates. The contour is where ΔE
equals the scale factor F, so a formula is not blamed for its unit.
"""

import numpy as np
import pandas as pd

from ...colorimetry.as_pairs import POINTS, Centres, centres_of, matrices_of, section_points
from ...colorimetry.formula import Formula
from ...core.types import Floats
from .evidence import Evidence

_ROUND = 1.1
"""An ellipse whose axes are nearer than this ratio has no angle worth comparing."""
_SECANT_STEPS = 4
"""log ΔE is all but straight in the log of a step's length, so these give six digits."""


def ellipse_errors(
    evidence: Evidence, formulas: dict[str, Formula], dv_scaled: Floats
) -> pd.DataFrame:
    """A row for each formula and ellipse. ``dv_scaled`` has a row for each formula."""
    ellipses = evidence.source
    ranked = evidence.table["ellipse"].to_numpy(np.int64)[::POINTS] - 1
    centres, G = centres_of(ellipses), matrices_of(ellipses)[ranked]
    steps = section_points(G)
    a, b, theta = _axes(G[:, :2, :2])
    observed = pd.DataFrame(
        {
            "ellipse": ranked + 1,
            "centre": ellipses.reindex(columns=["centre"])["centre"].astype("str").array[ranked],
            "coordinates": np.where(centres.in_xyy[ranked], "xyy", "lab"),
            "x": centres.position[ranked, 0],
            "y": centres.position[ranked, 1],
            "a": a,
            "b": b,
            "theta": theta,
        }
    )
    tables = []
    for (name, formula), level in zip(formulas.items(), dv_scaled, strict=True):
        contour = _contour(evidence, formula, centres, steps, level)
        own_a, own_b, own_theta = _axes(_fitted_matrices(contour))
        have_angles = (a > _ROUND * b) & (own_a > _ROUND * own_b)
        table = observed.assign(
            formula_a=own_a,
            formula_b=own_b,
            formula_theta=own_theta,
            size_ratio=np.sqrt(own_a * own_b / (a * b)),
            shape_ratio=(own_a / own_b) / (a / b),
            angle_difference=np.where(have_angles, (own_theta - theta + 90) % 180 - 90, np.nan),
        )
        table.insert(0, "formula", name)
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def mean_errors(errors: pd.DataFrame, evidence: Evidence) -> pd.DataFrame:
    """By formula: the typical factor of error in size and in a/b, as per cent, and in degrees."""
    magnitudes = pd.DataFrame(
        {
            "size_error": np.abs(np.log(errors["size_ratio"])),
            "shape_error": np.abs(np.log(errors["shape_ratio"])),
            "angle_error": errors["angle_difference"].abs(),
        }
    )
    weights = magnitudes.notna().mul(np.resize(evidence.weights.values[::POINTS], len(errors)), 0)
    formulas = errors["formula"]
    means = (magnitudes * weights).groupby(formulas).sum() / weights.groupby(formulas).sum()
    ratios = ["size_error", "shape_error"]
    means[ratios] = 100 * np.expm1(means[ratios])
    return means


def _contour(
    evidence: Evidence, formula: Formula, centres: Centres, steps: Floats, level: Floats
) -> Floats:
    """Stretch each step until its ΔE is ``level``, by the secant method in logarithms."""
    rows = evidence.table["ellipse"].to_numpy(np.int64) - 1
    flat, conditions = steps.reshape(-1, 3), evidence.conditions(formula)

    def excess(log_stretch: Floats) -> Floats:
        sample = centres.lab(rows, flat * np.exp(log_stretch)[:, None])
        return np.asarray(np.log(formula(evidence.samples[0], sample, conditions) / level))

    with np.errstate(all="ignore"):
        log_stretch, slope = np.zeros(len(flat)), np.ones(len(flat))
        before = excess(log_stretch)
        for _ in range(_SECANT_STEPS):
            move = -before / slope
            log_stretch += move
            after = excess(log_stretch)
            slope = np.where(np.abs(move) > 1e-9, (after - before) / move, slope)
            before = after
    return np.asarray(steps[..., :2] * np.exp(log_stretch).reshape(len(steps), POINTS, 1))


def _fitted_matrices(points: Floats) -> Floats:
    """G of each ellipse, by least squares on g1·Δa² + g2·Δb² + 2·g4·Δa·Δb = 1."""
    is_defined = np.isfinite(points).all(axis=(1, 2))
    da, db = np.moveaxis(points[is_defined], 2, 0)
    g = np.full((len(points), 3), np.nan)
    g[is_defined] = np.linalg.pinv(np.stack([da**2, db**2, 2 * da * db], axis=2)).sum(axis=2)
    return g[:, [[0, 2], [2, 1]]]


def _axes(G: Floats) -> tuple[Floats, Floats, Floats]:
    """The semi-axes a ≥ b, and the angle of a in degrees from 0 to 180."""
    g1, g2, g4 = G[:, 0, 0], G[:, 1, 1], G[:, 0, 1]
    mean, spread = (g1 + g2) / 2, np.hypot((g1 - g2) / 2, g4)
    with np.errstate(invalid="ignore", divide="ignore"):
        a, b = 1 / np.sqrt(mean - spread), 1 / np.sqrt(mean + spread)
    return a, b, np.degrees(np.arctan2(-2 * g4, g2 - g1) / 2) % 180
