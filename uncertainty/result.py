"""The result of a mismatch analysis."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.errors import InputError
from ..core.plotting import Plottable, as_html
from ..core.types import Experiment, Floats, Summary
from ..fitting.matches import MatchEllipse
from .distribution import QUANTITIES, quantities_of

# --- The keys of a mismatch analysis's summary.


class RegressionEntry(TypedDict):
    subset: str
    filter_group: str
    alpha: float
    cone: str
    side: str
    parameter: str
    estimate: float | None
    sd: float | None
    low: float | None
    high: float | None
    matches: int
    filter_pairs: int


class SubsetEntry(TypedDict):
    matches: int
    suspects: int
    mean_Y: float
    cv_Y: float


class StoredSettings(TypedDict):
    alpha: list[float]
    method: str
    cones: list[float]
    troland_scale: float | None
    s0: float
    white: list[float] | None
    lightness: float
    xy_tolerance: float
    ds_tolerance: float
    centre_tolerance: float
    drop_suspects: bool
    bootstrap: int
    seed: int


class MismatchSummary(Summary):
    matches: int
    suspects: int
    findings: dict[str, int]
    subsets: dict[str, SubsetEntry]
    white: list[float]
    troland_scale: float
    laws: list[RegressionEntry]
    ellipses: list[MatchEllipse]
    skipped_centres: list[str]
    ellipse_warnings: list[str]
    """Those of ``warnings`` that come from fitting the ellipses."""
    settings: StoredSettings
    experiment: Experiment
    table_sha256: str
    changed_since_loading: bool | None


# --- The result of a mismatch analysis.


@dataclass(frozen=True, eq=False, repr=False)
class Mismatch(Plottable):
    """What ``mismatch`` gives.

    Attributes
    ----------
    matches : DataFrame
        The input, numbered from 1 in ``match``, with its mean, its one-sigma distance ``ds_sigma``,
        ``q_plus`` and ``q_minus`` (ds at α = 0.05 over ds at 0.32), and the ``reason`` for a flag.
    intervals : DataFrame
        Moments and intervals, for each match, quantity and alpha. ``kurtosis`` is 3 for a Gaussian.
        ``low_method1`` and the like give every method, and ``nominal`` is the value at θ₀.
    thresholds : DataFrame
        For each match and alpha, ``ds_plus`` (towards greater y) and ``ds_minus`` in x, y and in
        x, y, Y; and each cone's increment, decrement and contrasts.
    laws : DataFrame
        The regression models ΔS = C(S + k·S0) and ΔL = W(L + M) + a·|L − 2M|, with 95% intervals.
    findings : DataFrame
        Records that disagree with their filters and angle.
    pairs, tolerances : DataFrame
        The one-sigma thresholds, as tables for ``compare`` and for ``fit``.
    summary : dict
        What summary.json holds.
    ellipses : DataFrame
        The one-sigma ellipse at each named centre, in x and y.

    Examples
    --------
    >>> from chromaudit.loaders import load
    >>> from chromaudit.uncertainty import mismatch
    >>> mismatch(load("macadam1942")[:9])
    <Mismatch: 9 matches, 0 flagged>
    """

    matches: pd.DataFrame
    intervals: pd.DataFrame
    thresholds: pd.DataFrame
    laws: pd.DataFrame
    findings: pd.DataFrame
    pairs: pd.DataFrame
    tolerances: pd.DataFrame
    summary: MismatchSummary
    ellipses: pd.DataFrame | None = None

    def density(self, match: int, quantity: str, values: ArrayLike) -> Floats:
        """Give the probability density of one quantity of one match.

        Parameters
        ----------
        match : int
            The row of the input, counted from 1.
        quantity : {'x', 'y', 'X', 'Y', 'Z', 'L', 'M', 'S'}
        values : array_like
            Where to evaluate it, in the quantity's own units.

        Returns
        -------
        ndarray
            Of the shape of ``values``: 0 outside the filters' range, and NaN for a constant.
        """
        if match not in range(1, len(self.matches) + 1) or quantity not in QUANTITIES:
            raise InputError(
                f"Give a match from 1 to {len(self.matches):,}, and one of {', '.join(QUANTITIES)}."
            )
        row = self.matches[match - 1 : match]
        distribution = quantities_of(row, self.summary["settings"]["cones"])[quantity]
        at = np.asarray(values, dtype=np.float64)
        return distribution.density(at.reshape(1, -1)).reshape(at.shape)

    def __repr__(self) -> str:
        return f"<Mismatch: {len(self.matches):,} matches, {self.summary['suspects']:,} flagged>"

    def _repr_html_(self) -> str:
        headline = repr(self).strip("<>")
        return as_html(headline, self.intervals, self.summary["warnings"], self.main_chart_svg())
