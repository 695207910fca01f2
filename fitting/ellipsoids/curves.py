"""The numbers behind a fit's charts: outlines with bands, curves, and views of the chains."""

import numpy as np
import pandas as pd
from scipy import special, stats

from ...core.schema import DIFFERENCE, floats
from ...core.types import Floats, Json
from ..resampling import interval
from .ellipsoid import Ellipsoid
from .geometry import matrix_of
from .sampling import CHAINS, arviz

_DRAWS, _TRACE_POINTS, _LAGS, _POINTS = 400, 100, 20, 73


def _some(values: Floats) -> Floats:
    """The estimate, then an even selection of the draws."""
    return np.concatenate([values[:1], values[1 :: max(len(values) // _DRAWS, 1)]])


def outline(ellipsoid: Ellipsoid, axes: tuple[int, int]) -> dict[str, Floats]:
    """The ellipsoid's shadow on two axes, and the 95% limits of its radius in each direction."""
    size = 2 if ellipsoid.form == "2d" else 3
    matrices = matrix_of(_some(ellipsoid.coefficients))[:, :size, :size]
    matrices = matrices + 1e-9 * np.diag(np.diag(matrices[0]) + 1e-30)
    shadows = np.linalg.inv(matrices)[:, axes][:, :, axes]
    turn = np.linspace(0, 2 * np.pi, _POINTS)
    line = np.column_stack([np.cos(turn), np.sin(turn)]) @ np.linalg.cholesky(shadows[0]).T
    reach = np.einsum("pi,dij,pj->dp", line, np.linalg.inv(shadows[1:]), line)
    low, high = interval(np.maximum(reach, 1e-12) ** -0.5)
    return {"line": line, "inner": line * low[:, None], "outer": line * high[:, None]}


def data_points(rows: pd.DataFrame, kind: str, tolerances: pd.DataFrame | None) -> pd.DataFrame:
    """Steps to draw under an ellipsoid: at threshold, or for counts with the share 'different'."""
    share: Floats | float = np.nan
    if tolerances is not None:
        steps = floats(tolerances, DIFFERENCE) * floats(tolerances, ("t50",))
    elif kind == "pass-fail":
        steps, share = floats(rows, DIFFERENCE), (rows["observed"] / rows["n"]).to_numpy()
    else:
        rows = rows[rows["observed"] > 0.2 * rows["observed"].median()]
        steps = floats(rows, DIFFERENCE) / floats(rows, ("observed",))
    return pd.DataFrame(steps).assign(share=share)


def observed_shares(rows: pd.DataFrame, kind: str) -> pd.DataFrame:
    """For strips, the share who had seen a difference by each pair."""
    seen = rows["observed"] if kind == "pass-fail" else rows.groupby("unit")["observed"].cumsum()
    return rows[["label", "de", "unexplained"]].assign(share=seen / rows["n"])


def psychometric(ellipsoid: Ellipsoid, link: str, settings: Json, end: float) -> pd.DataFrame:
    def values(name: str) -> Floats:
        fixed = np.full(
            len(ellipsoid.values), 0 if name in ellipsoid.values else settings.get(name, 0)
        )
        return _some(np.asarray(ellipsoid.values.get(name, fixed), np.float64))[:, None]

    de = np.linspace(0, end, _POINTS)
    if link == "gaussian":
        seen = 1 - 2 ** -(de**2)
    else:
        seen = (special.expit if link == "logistic" else special.ndtr)(values("alpha") * (de - 1))
    p = values("false_alarm") + (1 - values("false_alarm") - values("lapse")) * seen
    low, high = interval(p[1:])
    return pd.DataFrame({"de": de, "share": p[0], "low": low, "high": high})


def chain_views(ellipsoid: Ellipsoid) -> dict[str, pd.DataFrame]:
    """Each view has x, y, the chain and the parameter."""
    views: dict[str, list[pd.DataFrame]] = {}
    for name in ellipsoid.values.columns.drop("alpha", errors="ignore"):
        chains = ellipsoid.values[name].to_numpy()[1:].reshape(CHAINS, -1)
        if np.ptp(chains) == 0:
            continue
        at = np.linspace(0, chains.shape[1] - 1, _TRACE_POINTS).astype(np.int64)
        grid = np.linspace(np.quantile(chains, 0.001), np.quantile(chains, 0.999), 30)
        window = chains.shape[1] // 10
        moving = pd.DataFrame(chains.T).rolling(window).mean().to_numpy().T
        full = at[at >= window][::2]
        found = {
            "traces": (at, chains[:, at]),
            "moving-averages": (full, moving[:, full]),
            "densities": (grid, np.array([stats.gaussian_kde(each)(grid) for each in chains])),
            "autocorrelation": (np.arange(_LAGS), arviz().autocorr(chains)[:, :_LAGS]),
        }
        for view, (x, y) in found.items():
            chain = np.repeat(np.arange(CHAINS) + 1, len(x))
            rows = {"p": name, "chain": chain, "x": np.tile(x, CHAINS), "y": y.ravel()}
            views.setdefault(view, []).append(pd.DataFrame(rows))
    return {view: pd.concat(parts) for view, parts in views.items()}
