"""One fitted ellipsoid: its draws, its axes and angles, their intervals, and its predictions."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from ...colorimetry.conversions import lab_to_xyy, xyy_to_xyz, xyz_to_lab
from ...colorimetry.geometry import chroma, hue
from ...core.errors import InputError
from ...core.naming import option
from ...core.plotting import Plottable, as_html
from ...core.schema import DIFFERENCE, LAB_1, LAB_2
from ...core.tables import records
from ...core.types import Floats
from ..inference.psychometric import LINKS
from ..inference.sampling import CHAINS, arviz_data, convergence
from ..resampling import interval
from .geometry import (
    COEFFICIENTS,
    LAB_TO_STEP,
    Form,
    Space,
    about,
    axial_mean,
    jacobian,
    lengths,
    matrix_of,
    principal_axes,
    transformed,
)
from .summary import Statistics

# --- An ellipsoid's axes, angles and size, for an estimate and its draws together.

# An angle is given only where a exceeds b by more than rounding in a printed table would, ...
_ROUNDEST = 1.02
# ... where the draws tell the two axes apart at this level, ...
_DISTINCT_LEVEL = 0.99
# ... and where their angles gather this closely, which is an sd of about 24°.
_LEAST_GATHERED = 0.7
# An axis within about 1° of the vertical has no heading.
_LEAST_HORIZONTAL = 0.02
_FEWEST_DRAWS_TO_TEST = 20


def dimensions_of(form: Form, space: Space) -> int:
    """How many axes are principal ones. Y has another unit than x and y, so xyY has two."""
    return 2 if form == "2d" or space == "xyy" else 3


def derive(g: Floats, form: Form, hue: float | None, space: Space = "lab") -> pd.DataFrame:
    """A row for each row of ``g``, of which the first is the estimate and the others are draws.

    The angles are unwrapped about the estimate's, so that they can be averaged. They are NaN
    where the draws do not single out a major axis. In xyY, a, b and theta are those of the
    chromaticity ellipse at the centre's Y, and c is the threshold of Y alone.
    """
    columns = dict(zip(COEFFICIENTS, g.T, strict=True))
    if form == "1d":
        threshold = 1 / np.sqrt(np.maximum(g[:, :3].sum(axis=1), 1e-300))
        return pd.DataFrame(columns | {"a": threshold, "K": threshold})
    if form == "2d":
        columns = {name: columns[name] for name in ("g1", "g2", "g4")}

    dimensions = dimensions_of(form, space)
    axes, directions = principal_axes(g, dimensions)
    columns |= dict(zip("abc", axes.T, strict=False))
    if form != "2d" and space == "xyy":
        columns["c"] = 1 / np.sqrt(np.maximum(g[:, 2], 1e-300))

    elongated = axes[0, 0] > _ROUNDEST * axes[0, 1] and axes_differ(g, directions[0][:, :2])
    theta, phi = _major_axis_angles(directions[:, :, 0], elongated)
    columns["theta"] = theta
    if form != "2d":
        columns["phi"] = phi
    if hue is None:
        columns["tilt"] = np.full(len(g), np.nan)
    else:
        columns["tilt"] = theta - theta[0] + about(theta[:1] - hue, 0)

    # K_G = √(πab) of an ellipse, and K = (4πabc/3)^⅓ of Brusola et al. (2021), section 3.1.
    ellipse_size = np.sqrt(np.pi * axes[:, 0] * axes[:, 1])
    if form == "2d":
        return pd.DataFrame(columns | {"K": ellipse_size})
    columns["K"] = np.cbrt(4 * np.pi / 3 * principal_axes(g, 3)[0].prod(axis=1))
    if space == "xyy":
        columns["K_xy"] = ellipse_size
    return pd.DataFrame(columns)


def _major_axis_angles(major: Floats, elongated: bool) -> tuple[Floats, Floats]:
    """Its heading theta and its elevation phi, in degrees."""
    undefined = np.full(len(major), np.nan)
    if not elongated:
        return undefined, undefined
    heading = np.degrees(np.arctan2(major[:, 1], major[:, 0]))
    theta = about(heading, axial_mean(heading[:1])[0])
    horizontal = np.hypot(major[:, 0], major[:, 1])
    vertical = major[:, 2] if major.shape[1] == 3 else undefined
    if horizontal[0] <= _LEAST_HORIZONTAL or axial_mean(theta)[1] <= _LEAST_GATHERED:
        return undefined, np.degrees(np.arctan2(abs(vertical), horizontal))
    # Of the axis's two ends, the elevation is that of the one which theta points to.
    end = np.sign(np.cos(np.radians(theta - heading)))
    return theta, np.degrees(np.arctan2(end * vertical, horizontal)) + 0.0


def section_of(g: Floats, directions: Floats) -> Floats:
    """G within the line, plane or space that the columns of ``directions`` span."""
    dimensions = len(directions)
    return np.asarray(directions.T @ matrix_of(g)[:, :dimensions, :dimensions] @ directions)


def axes_differ(g: Floats, directions: Floats) -> bool:
    """Whether the draws tell the estimate's axes along these two or three directions apart.

    Where they are equal, the section there is round: its diagonal is even and the rest is zero.
    This is a Wald test of those contrasts.
    """
    if len(g) < _FEWEST_DRAWS_TO_TEST:
        return True
    section = section_of(g, directions)
    diagonal = np.diagonal(section, axis1=1, axis2=2)
    rows, columns = np.triu_indices(diagonal.shape[1], 1)
    contrasts = np.hstack([np.diff(diagonal), 2 * section[:, rows, columns]])
    contrasts /= diagonal.sum(axis=1, keepdims=True)
    count = contrasts.shape[1]
    covariance = np.cov(contrasts[1:].T) + 1e-18 * np.eye(count)
    wald = contrasts[0] @ np.linalg.solve(covariance, contrasts[0])
    return bool(wald > stats.chi2.ppf(_DISTINCT_LEVEL, count))


# --- The estimate and 95% interval of each of an ellipsoid's quantities.

SIZES = ("a", "b", "c", "K", "K_xy")

# An interval that reaches this many times its estimate is set by the prior, or by chance in a
# bootstrap, and no longer by the data.
_FARTHEST_END = 10
# Published ellipsoids are at most about ten times as long as they are thick.
_LONGEST_AXIS = 300


def intervals(quantities: pd.DataFrame, g: Floats, dimensions: int) -> pd.DataFrame:
    """A row for each quantity, with its estimate, low and high. Both tables have the estimate in
    their first row and then the draws. ``high`` is infinite where the data set no bound.
    """
    table = pd.DataFrame({"estimate": quantities.iloc[0], "low": np.nan, "high": np.nan})
    if len(quantities) <= 2:
        return table
    defined = table["estimate"].notna()
    table.loc[defined, ["low", "high"]] = interval(quantities.loc[1:, defined].to_numpy()).T
    if "b" in table.index:
        _allow_for_equal_axes(table, g, dimensions)
    table.loc[_unbounded(table, dimensions), "high"] = np.inf
    return table


def _allow_for_equal_axes(table: pd.DataFrame, g: Floats, dimensions: int) -> None:
    """Widen the intervals of axes that may be equal, to hold that of their common length.

    Each draw's axes are sorted, so noise alone sets them apart: for a sphere, the plain interval
    of a would lie wholly above the truth, and that of c wholly below it.
    """
    directions = principal_axes(g[0], dimensions)[1]
    neighbours = [[0, 1], [1, 2], [0, 1, 2]] if dimensions == 3 else [[0, 1]]
    for axes in neighbours:
        if axes_differ(g, directions[:, axes]):
            continue
        mean_coefficient = np.trace(section_of(g[1:], directions[:, axes]), axis1=1, axis2=2)
        low, high = interval(np.sqrt(len(axes) / np.maximum(mean_coefficient, 1e-300)))
        names = ["abc"[axis] for axis in axes]
        table.loc[names, "low"] = table.loc[names, "low"].clip(upper=low)
        table.loc[names, "high"] = table.loc[names, "high"].clip(lower=high)


def _unbounded(table: pd.DataFrame, dimensions: int) -> list[str]:
    sizes = table[table.index.isin(SIZES)]
    names = set(sizes.index[sizes["high"] > _FARTHEST_END * sizes["estimate"]])
    axes = sizes[sizes.index.isin(list("abc"[:dimensions]))]
    names |= set(axes.index[axes["high"] > _LONGEST_AXIS * axes["estimate"].min()])
    if names:  # Without a bound on one axis there is none on the size.
        names |= {"K"} if names == {"c"} else {"K", "K_xy"}
    return [name for name in sizes.index if name in names]


def ratio_interval(estimate: float, draws: Floats) -> tuple[float, float]:
    """The interval of a ratio of sizes, with 0 or infinity for an end that the data do not set."""
    low, high = interval(draws)
    if low < estimate / _FARTHEST_END:
        low = 0.0
    if high > estimate * _FARTHEST_END:
        high = np.inf
    return float(low), float(high)


# --- New pairs, judged by a fitted ellipsoid.

_NAMES = {"lab": DIFFERENCE, "xyy": ("dx", "dy", "dY")}
# The interval of each ΔE rests on so many draws, of so many pairs at a time, to bound the memory.
_DRAWS, _PAIRS_AT_ONCE = 1000, 2000
# Of a step's squared length, this much may lie off the one direction that was fitted: about 6°.
_OFF_DIRECTION = 0.01


def steps_of(pairs: pd.DataFrame | ArrayLike, space: Space, white: Floats) -> Floats:
    """The differences of pairs that are given in any of the ways that ``predict`` takes."""
    names = _NAMES[space]
    if not isinstance(pairs, pd.DataFrame):
        return _finite(np.atleast_2d(np.asarray(pairs, dtype=object)), names)
    if set(LAB_1 + LAB_2) <= set(pairs):
        first, second = (_finite(pairs[list(each)].to_numpy(), each) for each in (LAB_1, LAB_2))
        if space == "xyy":
            return lab_to_xyy(second, white) - lab_to_xyy(first, white)
        return (second - first)[:, LAB_TO_STEP]
    # A loaded table keeps steps in xyY under CIELAB's names, and says so in a column.
    stated = set(pairs["coordinates"]) if "coordinates" in pairs else {"lab"}
    columns = DIFFERENCE if stated == {space} and set(DIFFERENCE) <= set(pairs) else names
    if not set(columns) <= set(pairs) or (columns == DIFFERENCE and stated != {space}):
        raise InputError(
            f"Give the columns {', '.join(LAB_1 + LAB_2)}, or differences in this ellipsoid's "
            f"coordinates: {', '.join(names)}."
        )
    return _finite(pairs[list(columns)].to_numpy(), names)


def _finite(cells: np.ndarray, names: tuple[str, ...]) -> Floats:
    if cells.ndim != 2 or cells.shape[1] != len(names):
        raise InputError(f"Give a row of {', '.join(names)} for each pair.")
    numbers = pd.DataFrame(cells).apply(pd.to_numeric, errors="coerce").to_numpy(np.float64)
    for row, column in np.argwhere(~np.isfinite(numbers)):
        raise InputError(f"Pair {row + 1} has no number for {names[column]}. Give it one.")
    return np.asarray(numbers)


def predictions(coefficients: Floats, steps: Floats, form: Form, space: Space) -> pd.DataFrame:
    """``coefficients`` has the estimate in its first row, and then the draws."""
    g, draws = coefficients[0], coefficients[1 :: len(coefficients) // _DRAWS + 1]
    de = lengths(g, steps)
    if form == "1d":
        squared_lengths = (steps**2).sum(axis=1)
        off = de**2 / g[:3].sum() < (1 - _OFF_DIRECTION) * squared_lengths
        if off.any():
            raise InputError(
                f"Pair {off.argmax() + 1} does not lie along the one direction that was fitted, so "
                "its threshold is not known. Fit data in more directions."
            )
    blocks = np.array_split(steps, len(steps) // _PAIRS_AT_ONCE + 1)
    low, high = np.hstack([interval(lengths(draws, block)) for block in blocks])

    # ΔE² is the sum over the three differences of step·(G·step).
    largest = (steps * (steps @ matrix_of(g))).argmax(axis=1)
    signs = np.where(steps[np.arange(len(steps)), largest] < 0, "-", "+")
    directions = [sign + _NAMES[space][axis] for sign, axis in zip(signs, largest, strict=True)]
    return pd.DataFrame(
        {
            "de": de,
            "de_low": low,
            "de_high": high,
            "decision": np.where(de > 1, "fail", "pass"),
            "direction": pd.Series(directions, dtype="str").where(de > 0),
        }
    )


# --- One fitted ellipsoid with its draws.

STATISTICS = ("estimate", "mean", "sd", "mcse", "median", "low", "high", "rhat", "ess")
# Below this C*ab, an error of half a unit in the centre turns its hue angle by 10°.
_LEAST_CHROMA = 3


def exponents_of(values: pd.DataFrame) -> Floats:
    """p of dv = ΔE^p in each row of an ellipsoid's ``values``. Without that column it is 1."""
    return values["exponent"].to_numpy() if "exponent" in values else np.ones(len(values))


@dataclass(frozen=True, eq=False, repr=False)
class Ellipsoid(Plottable):
    """The 50% ellipsoid at one centre, with posterior or bootstrap draws.

    It is the surface ΔE = 1, where ΔE² = g1·Δa² + g2·Δb² + g3·ΔL² + 2g4·ΔaΔb + 2g5·ΔaΔL +
    2g6·ΔbΔL. For pairs, dv = ΔE^``exponent``. `fit` and `load_ellipsoids` make these.

    Attributes
    ----------
    group : str
        The centre's name.
    method : str
        'bayes', 'mle' or 't50'.
    form : {'3d', 'four', '2d', '1d'}
        Six coefficients; g5 = g6 = 0; an ellipse; or a threshold along one direction.
    coordinates : {'lab', 'xyy'}
        Whether steps are Δa*, Δb*, ΔL* or Δx, Δy, ΔY.
    centre : ndarray of shape (3,) or None
        L*, a*, b* or x, y, Y, where it is known.
    white : ndarray of shape (3,)
        XYZ of the reference white, with Y = 100.
    values : DataFrame
        g1..g6 and whatever else was fitted: the estimate in the first row, then the draws.
    link : str or None
        The psychometric curve, where one was fitted.
    fixed_rates : dict
        ``false_alarm`` and ``lapse``, where they were given and not fitted.

    Examples
    --------
    >>> from chromaudit.fitting import fit, simulate_pass_fail
    >>> red = fit(simulate_pass_fail("red", expected=True), "mle", bootstrap=0).ellipsoids["red"]
    >>> red.parameters["estimate"][["a", "b", "c"]].round(1).tolist()
    [2.9, 1.7, 1.0]
    """

    group: str
    method: str
    form: Form
    coordinates: Space
    centre: Floats | None
    white: Floats
    values: pd.DataFrame
    link: str | None = None
    fixed_rates: dict[str, float] = field(default_factory=dict)

    @property
    def g(self) -> Floats:
        """The estimate of g1..g6. For a Bayesian fit, their posterior mean at the usual dv."""
        return np.asarray(self.coefficients[0])

    @property
    def coefficients(self) -> Floats:
        """g1..g6 of the estimate and then of each draw, of shape (1 + draws, 6)."""
        return self.values[list(COEFFICIENTS)].to_numpy()

    @property
    def exponent(self) -> float:
        """The estimate of p in dv = ΔE^p, or 1 where the fit has none."""
        return float(exponents_of(self.values)[0])

    @cached_property
    def quantities(self) -> pd.DataFrame:
        """As ``values``, with the axes, angles and size."""
        angle = None
        if self.coordinates == "lab" and self.centre is not None:
            angle = float(hue(self.centre)) if chroma(self.centre) >= _LEAST_CHROMA else None
        others = self.values.drop(columns=list(COEFFICIENTS))
        return derive(self.coefficients, self.form, angle, self.coordinates).join(others)

    @property
    def draws(self) -> pd.DataFrame:
        """A row for each draw, one chain after another, and a column for each quantity."""
        return self.quantities[1:].reset_index(drop=True)

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """The ``estimate``, ``low`` and ``high`` of ``parameters``, which are quicker to get."""
        dimensions = dimensions_of(self.form, self.coordinates)
        return intervals(self.quantities, self.coefficients, dimensions)

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """A row for each quantity, with its estimate, 95% interval and other statistics.

        The estimates of the axes, angles and size are those of the ellipsoid ``g``. ``high`` is
        infinite where the data set no bound.
        """
        rows = {}
        for name in self.intervals.index[self.intervals["low"].notna()]:
            draws = self.quantities[name].to_numpy()[1:]
            rows[name] = {"mean": draws.mean(), "sd": draws.std(ddof=1), "median": np.median(draws)}
            if self.method == "bayes":
                rows[name] |= convergence(draws)
        of_draws = pd.DataFrame.from_dict(rows, orient="index", dtype=float)
        return self.intervals.join(of_draws).reindex(columns=list(STATISTICS))

    def described(self) -> dict[str, Statistics]:
        """``parameters`` as JSON, with null for what is missing or not bounded."""
        table = self.parameters
        bounded = np.isfinite(table["high"]).astype(object).where(table["high"].notna())
        rows = cast(list[Statistics], records(table.assign(bounded=bounded)))
        return dict(zip(table.index, rows, strict=True))

    def predict(self, pairs: pd.DataFrame | ArrayLike) -> pd.DataFrame:
        """Judge new pairs by this ellipsoid.

        Parameters
        ----------
        pairs : DataFrame or array_like of shape (n, 3)
            A table with both colours (``L1``, ``a1``, ``b1``, ``L2``, ``a2``, ``b2``) or with
            their differences (``da``, ``db``, ``dL``, or in xyY ``dx``, ``dy``, ``dY``); or those
            differences as an array, in that order.

        Returns
        -------
        DataFrame
            A row for each pair. ``de`` is 1 on the ellipsoid, and lies between ``de_low`` and
            ``de_high`` with 95% probability. ``p_fail`` is the probability of the answer
            'different', where a curve was fitted. ``decision`` is 'fail' outside the ellipsoid,
            and otherwise 'pass'. ``direction`` is the difference that adds most to ΔE².

        Examples
        --------
        >>> from chromaudit.fitting import fit, simulate_pass_fail
        >>> fits = fit(simulate_pass_fail("red", expected=True), "mle", bootstrap=0)
        >>> judged = fits.ellipsoids["red"].predict([[1, 0, 0], [0, 0, -2]])
        >>> judged[["de", "p_fail", "decision", "direction"]].round(1)
            de  p_fail decision direction
        0  0.4     0.1     pass       +da
        1  2.0     0.9     fail       -dL
        """
        steps = steps_of(pairs, self.coordinates, self.white)
        table = predictions(self.coefficients, steps, self.form, self.coordinates)
        table.insert(3, "p_fail", self.probabilities(lengths(self.g, steps), draws=False)[0])
        return table.set_axis(pairs.index) if isinstance(pairs, pd.DataFrame) else table

    def probabilities(self, de: Floats, draws: bool = True) -> Floats:
        """The psychometric curve at each ``de``, or NaN where none was fitted.

        The first row is the estimate's, and with ``draws`` there is one more for each draw.
        """
        values = self.values if draws else self.values[:1]
        if self.link is None:
            return np.full((len(values), len(de)), np.nan)
        unfitted = {"alpha": 0.0, "false_alarm": 0.0, "lapse": 0.0} | self.fixed_rates
        curve = values.assign(**{k: v for k, v in unfitted.items() if k not in values})
        alpha, false_alarm, lapse = (curve[[name]].to_numpy() for name in unfitted)
        return LINKS[self.link].probability(de, alpha, false_alarm, lapse)

    def converted(self, coordinates: Space) -> "Ellipsoid":
        """This ellipsoid in 'lab' or 'xyy', by the Jacobian at its centre. White has Y = 100."""
        if coordinates not in ("lab", "xyy"):
            raise InputError(f"The coordinates are 'lab' or 'xyy', not {coordinates!r}.")
        if coordinates == self.coordinates:
            return self
        if self.form == "1d":
            raise InputError(
                f"'{self.group}' is a threshold along one direction, which cannot be converted. "
                "Fit it in the coordinates that you need."
            )
        centre = self.require_centre()
        xyy = centre if self.coordinates == "xyy" else lab_to_xyy(centre, self.white)
        if not (np.isfinite(xyy) & (xyy > 0)).all():
            raise InputError(
                f"The centre of '{self.group}' is no real colour. Check {option('centre')}."
            )
        change = jacobian(xyy, self.white)
        if coordinates == "lab":
            change = np.asarray(np.linalg.inv(change), np.float64)
        g = transformed(self.coefficients, change)
        if self.form == "2d":  # An ellipse lies at constant Y, and so at constant L*.
            g[:, [2, 4, 5]] = 0
        return replace(
            self,
            form="2d" if self.form == "2d" else "3d",
            coordinates=coordinates,
            centre=xyz_to_lab(xyy_to_xyz(xyy), self.white) if coordinates == "lab" else xyy,
            values=self.values.assign(**dict(zip(COEFFICIENTS, g.T, strict=True))),
        )

    def require_centre(self) -> Floats:
        """The centre, or an error that says how to give it."""
        return require_centre(self.group, self.centre)

    def to_arviz(self) -> Any:
        """The posterior for ArviZ: a DataTree, or before its version 1 an InferenceData."""
        if self.method != "bayes":
            raise InputError("Only a Bayesian fit has a posterior. Its draws are a bootstrap's.")
        if self.draws.empty:
            raise InputError(f"'{self.group}' has no draws, because it had too few observers.")
        draws = self.draws.dropna(axis=1)
        return arviz_data(
            posterior={str(k): draws[k].to_numpy().reshape(CHAINS, -1) for k in draws}
        )

    def _report_kind(self) -> str:
        return "ellipsoid"

    def __repr__(self) -> str:
        return f"<Ellipsoid '{self.group}': {self.form}, {self.coordinates}, {self.method}>"

    def _repr_html_(self) -> str:
        table = self.parameters.reset_index(names="")
        return as_html(repr(self).strip("<>"), table, [], self.main_chart_svg())


def require_centre(name: str, centre: Floats | None) -> Floats:
    if centre is None:
        raise InputError(
            f"It is not known where '{name}' lies. Give {option('centre')}, or the columns "
            "centre_L, centre_a and centre_b (or centre_x, centre_y and centre_Y)."
        )
    return centre
