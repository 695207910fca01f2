"""The regression of cone thresholds on excitation, for each group of filters."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from ..colorimetry.library import colour_science
from ..core.schema import floats
from ..core.statistics import jackknife_deviations, student_critical_value
from ..core.types import Floats, Integers, Json
from .result import RegressionEntry

# --- Which kind of line through the chromaticity diagram each pair of filters spans.

GROUPS = ("dominant", "complementary", "other")
"""Carreño's groups 1A, 1B and 2."""
_NEAR = 0.02
"""In x and y. MacAdam's filter 23, which Carreño takes for white, lies this near illuminant C."""


def filter_groups(first: Floats, second: Floats, white: Floats) -> list[str]:
    """From chromaticities. Filters in line with white lie towards the spectrum or the purples."""
    swap = (np.hypot(*(first - white).T) > np.hypot(*(second - white).T))[:, None]
    near, far = np.where(swap, second, first) - white, np.where(swap, first, second) - white
    along = np.clip((near * far).sum(axis=1) / np.maximum((far**2).sum(axis=1), 1e-12), 0, 1)
    on_the_way = np.hypot(*(near - along[:, None] * far).T) <= _NEAR
    from_white = on_the_way & (np.hypot(*far.T) > _NEAR)
    groups = np.full(len(first), "other", dtype=object)
    if from_white.any():
        ends, which = np.unique(white + far[from_white], axis=0, return_inverse=True)
        with colour_science() as colour:
            wavelengths = [float(colour.dominant_wavelength(end, white)[0]) for end in ends]
        # A complementary wavelength is given as negative.
        groups[from_white] = np.where(np.less(wavelengths, 0), "complementary", "dominant")[which]
    return list(map(str, groups))


# --- Cone thresholds against excitation (Carreño, Equations 26 and 27), fitted by least squares.

_FEWEST_MATCHES = 3
_WORST_CONDITION = 1e10
"""Beyond this the normal equations keep too few digits to fix both coefficients."""


@dataclass(frozen=True)
class ConeModel:
    """A threshold that is linear in two terms."""

    parameters: tuple[str, str]
    terms: Callable[[Floats, Floats, Floats, float], list[Floats]]
    """Of L, M, S and S0."""
    second_is_a_ratio: bool
    """Whether the second parameter is the second coefficient over the first."""

    def design(self, rows: pd.DataFrame, S0: float) -> Floats:
        L, M, S = floats(rows, ("L", "M", "S")).T
        return np.column_stack(self.terms(L, M, S, S0))

    def predict(self, rows: pd.DataFrame, S0: float, estimates: Floats) -> Floats:
        first, second = estimates
        if self.second_is_a_ratio:
            second = first * second
        return np.asarray(self.design(rows, S0) @ [first, second])


CONE_MODELS = {
    # Equation 26: ΔS = C·(S + k·S0)
    "S": ConeModel(
        ("C", "k"), lambda L, M, S, S0: [S, np.full(len(S), S0)], second_is_a_ratio=True
    ),
    # Equation 27: ΔL = W·(L + M) + a·|L − 2M|
    "L": ConeModel(
        ("W", "a"), lambda L, M, S, S0: [L + M, np.abs(L - 2 * M)], second_is_a_ratio=False
    ),
}


def regression_table(thresholds: pd.DataFrame, S0: float) -> pd.DataFrame:
    """Fit each law for each subset, alpha and group of filters. ``S0`` is in the rows' units."""
    entries = []
    for (subset, alpha), part in thresholds.groupby(["subset", "alpha"], sort=False):
        for group in (*GROUPS, "all"):
            rows = part if group == "all" else part[part["filter_group"] == group]
            place = {"subset": subset, "filter_group": group, "alpha": alpha}
            for cone, side in product(CONE_MODELS, ("increment", "decrement")):
                entries += [place | each for each in _fit(rows, cone, side, S0)]
    return pd.DataFrame(entries, columns=list(RegressionEntry.__annotations__))


def _fit(thresholds: pd.DataFrame, cone: str, side: str, S0: float) -> Iterator[Json]:
    """Intervals come from a jackknife over pairs of filters, whose matches share their errors."""
    model, column = CONE_MODELS[cone], f"{cone}_{side}"
    rows = thresholds[thresholds[column].notna()]
    if len(rows) < _FEWEST_MATCHES:
        return
    filter_pairs = rows.groupby(["filter_0", "filter_90"]).ngroup().to_numpy().astype(np.int64)
    fits = _leaving_each_out(model.design(rows, S0), floats(rows, column), filter_pairs)
    if np.isnan(fits[0]).any():
        return
    if model.second_is_a_ratio:
        fits[:, 1] /= np.where(fits[:, 0] == 0, np.nan, fits[:, 0])
    estimates, left_out = fits[0], fits[1:]
    sds = np.linalg.norm(jackknife_deviations(left_out), axis=0)
    critical_t = student_critical_value(0.95, len(left_out) - 1)
    for name, estimate, sd in zip(model.parameters, estimates, sds, strict=True):
        yield {
            "cone": cone,
            "side": side,
            "parameter": name,
            "estimate": estimate,
            "sd": sd,
            "low": estimate - critical_t * sd,
            "high": estimate + critical_t * sd,
            "matches": len(rows),
            "filter_pairs": len(left_out),
        }


def _leaving_each_out(design: Floats, observed: Floats, groups: Integers) -> Floats:
    """The coefficients from all rows, and then without each group; NaN where they are not fixed."""
    scales = np.where(design.any(axis=0), np.abs(design).max(axis=0), 1)
    augmented = np.column_stack([design / scales, observed])
    # Each group's share of the normal equations [XᵀX | Xᵀy], after a first share that is empty.
    shares = np.zeros((groups.max() + 2, 2, 3))
    np.add.at(shares, groups + 1, augmented[:, :2, None] * augmented[:, None, :])
    normal = shares.sum(axis=0) - shares
    eigenvalues = np.linalg.eigvalsh(normal[:, :, :2])
    solvable = eigenvalues[:, 0] * _WORST_CONDITION > eigenvalues[0, 1]
    fits = np.full((len(normal), 2), np.nan)
    fits[solvable] = np.linalg.solve(normal[solvable, :, :2], normal[solvable, :, 2:])[..., 0]
    return np.asarray(fits / scales)
