"""The numbers behind a fit's charts: ellipses in a plane, curves, and views of the chains."""

import numpy as np
import pandas as pd
from scipy import stats

from ...core.schema import DIFFERENCE, floats
from ...core.types import Floats
from ..inference.sampling import CHAINS, autocorrelation
from ..resampling import interval
from .ellipsoid import Ellipsoid
from .geometry import matrix_of
from .models.least_squares_2020 import least_squares
from .observations import Group

# More would not show at the size of a page.
_DRAWS, _TRACE_POINTS, _LAGS, _CURVE_POINTS, _DENSITY_POINTS = 400, 100, 20, 73, 30
# A step is drawn at dv = 1, so one with a smaller share of the median dv would be all noise.
_LEAST_DV = 0.2


def _thinned(draws: Floats) -> Floats:
    return draws[:: max(len(draws) // _DRAWS, 1)]


def is_section(ellipsoid: Ellipsoid, plane: tuple[int, int]) -> bool:
    """A chromaticity ellipse is the section at constant Y. Every other view is a projection."""
    return ellipsoid.form == "2d" or (ellipsoid.coordinates == "xyy" and plane == (0, 1))


def in_plane(ellipsoid: Ellipsoid, g: Floats, plane: tuple[int, int]) -> Floats:
    """The 2 × 2 matrix of the ellipse on two axes, for each row of ``g``."""
    matrices = matrix_of(g)
    # An open ellipsoid has no inverse, and is closed here far outside the chart.
    matrices = matrices + 1e-9 * np.diag(np.diag(matrix_of(ellipsoid.g)) + 1e-30)
    if is_section(ellipsoid, plane):
        return matrices[..., :2, :2]
    return np.linalg.inv(np.linalg.inv(matrices)[..., plane, :][..., plane])


def radius_limits(ellipsoid: Ellipsoid, plane: tuple[int, int], points: Floats) -> Floats:
    """The 95% limits of the ellipse's radius through each point, as multiples of that point."""
    matrices = in_plane(ellipsoid, _thinned(ellipsoid.coefficients[1:]), plane)
    squared_de = np.einsum("pi,dij,pj->dp", points, matrices, points)
    return interval(np.maximum(squared_de, 1e-12) ** -0.5)


def by_t50(ellipsoid: Ellipsoid, tolerances: pd.DataFrame) -> Floats:
    """g1..g6 of the same strips by least squares on T50."""
    steps, ones = floats(tolerances, DIFFERENCE), np.ones(len(tolerances))
    steps = steps * floats(tolerances, ("t50",))
    group = Group("", "tolerances", steps, ones, ones, [], np.arange(1), ellipsoid.form)
    return least_squares(group).g


def data_points(
    ellipsoid: Ellipsoid, rows: pd.DataFrame, tolerances: pd.DataFrame | None
) -> pd.DataFrame:
    """Steps to draw under an ellipsoid: at threshold, or for counts with the share 'different'."""
    share: Floats | float = np.nan
    if tolerances is not None:
        steps = floats(tolerances, DIFFERENCE) * floats(tolerances, ("t50",))
    elif ellipsoid.link:
        steps, share = floats(rows, DIFFERENCE), (rows["observed"] / rows["n"]).to_numpy()
    else:
        rows = rows[rows["observed"] > _LEAST_DV * rows["observed"].median()]
        steps = floats(rows, DIFFERENCE) / floats(rows, ("observed",)) ** (1 / ellipsoid.exponent)
    return pd.DataFrame(steps).assign(share=share)


def observed_shares(rows: pd.DataFrame, strip_model: str | None) -> pd.DataFrame:
    """Each pair's share of answers 'different', to draw beside the model's curve.

    In the papers' model of strips, those are all who had seen a difference by that pair. In the
    sequential one, they are those who named it, of all who came so far.
    """
    different, trials = rows["observed"], rows["n"]
    so_far = rows.groupby("unit")["observed"].cumsum()
    if strip_model == "density":
        different = so_far
    elif strip_model == "sequential":
        trials = trials - so_far + different
    shares = rows[["label", "de", "unexplained"]].assign(share=different / trials)
    return shares[trials > 0]


def psychometric(ellipsoid: Ellipsoid, end: float) -> pd.DataFrame:
    de = np.linspace(0, end, _CURVE_POINTS)
    probabilities = ellipsoid.probabilities(de)
    low, high = interval(_thinned(probabilities[1:]))
    return pd.DataFrame({"de": de, "share": probabilities[0], "low": low, "high": high})


def chain_views(ellipsoid: Ellipsoid) -> dict[str, pd.DataFrame]:
    """Figs. 2 and 3 of Brusola et al. (2021). Each view has x, y, the chain and the parameter."""
    views: dict[str, list[pd.DataFrame]] = {}
    for name in ellipsoid.values.columns.drop("alpha", errors="ignore"):
        chains = ellipsoid.values[name].to_numpy()[1:].reshape(CHAINS, -1)
        if np.ptp(chains) == 0:
            continue
        shown = np.linspace(0, chains.shape[1] - 1, _TRACE_POINTS).astype(np.int64)
        grid = np.linspace(np.quantile(chains, 0.001), np.quantile(chains, 0.999), _DENSITY_POINTS)
        window = chains.shape[1] // 10
        averages = pd.DataFrame(chains.T).rolling(window).mean().to_numpy().T
        averaged = shown[shown >= window][::2]
        lines = {
            "traces": (shown, chains[:, shown]),
            "moving-averages": (averaged, averages[:, averaged]),
            "densities": (grid, np.array([stats.gaussian_kde(each)(grid) for each in chains])),
            "autocorrelation": (np.arange(_LAGS), autocorrelation(chains, _LAGS)),
        }
        for view, (x, y) in lines.items():
            chain = np.repeat(np.arange(CHAINS) + 1, len(x))
            rows = {"p": name, "chain": chain, "x": np.tile(x, CHAINS), "y": y.ravel()}
            views.setdefault(view, []).append(pd.DataFrame(rows))
    return {view: pd.concat(parts) for view, parts in views.items()}
