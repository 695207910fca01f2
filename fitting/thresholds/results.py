"""What ``threshold`` and ``judge`` give."""

from dataclasses import dataclass, field

import pandas as pd

from ...core.plotting import Plottable, as_html
from ...core.types import Floats
from .limit import Limit
from .summaries import JudgeSummary, ThresholdSummary


@dataclass(frozen=True, eq=False, repr=False)
class Threshold(Plottable):
    """A limit fitted to decisions, with the evidence for it.

    Attributes
    ----------
    summary : dict
        As ``summary.json``. ``threshold`` has the limit's ``estimate``, ``low`` and ``high``, and
        ``wrong_decisions`` is the share of decisions that it contradicts.
    limit : Limit
        What ``threshold.json`` holds.
    decisions : DataFrame
        Every input row, with ``de``, ``p_fail``, ``within_limit``, ``wrong``, ``error``,
        ``unlikely`` and ``used``.
    levels : DataFrame
        The limit at several probabilities of rejection, and the wrong decisions at each.
    groups : DataFrame
        The limit of each product, observer and subset, and whether it needs its own.
    roc : DataFrame
        The rates of false accepts and false rejects, with each ΔE in the data as the limit.
    calibration : DataFrame
        The shares predicted and observed to be rejected, in bands of ΔE.
    contrasts : DataFrame
        With ``by``, each group's limit, scale and steepness as ratios to the reference group's.
    weights : ndarray
        Of each input row, as a share of the largest.

    Examples
    --------
    >>> from chromaudit.fitting import threshold
    >>> trials = pd.DataFrame({"dL": [0.5, 1, 1.5], "different": [3, 15, 27], "trials": 30})
    >>> threshold(trials, draws=200).decisions["p_fail"].round(1).tolist()
    [0.1, 0.5, 0.9]
    """

    summary: ThresholdSummary
    limit: Limit
    decisions: pd.DataFrame
    levels: pd.DataFrame
    groups: pd.DataFrame
    roc: pd.DataFrame
    calibration: pd.DataFrame
    contrasts: pd.DataFrame
    weights: Floats

    def predict(
        self, pairs: pd.DataFrame, level: float | None = None, *, own_limits: bool | None = None
    ) -> pd.DataFrame:
        """Judge new pairs, as `Limit.predict` does."""
        return self.limit.predict(pairs, level, own_limits=own_limits)

    def __repr__(self) -> str:
        summary = self.summary
        return (
            f"<Threshold: {summary['threshold']['estimate']:.3g} in {summary['formula_title']}, "
            f"with {summary['wrong_decisions']:.0%} of {summary['decisions']:,} decisions wrong>"
        )

    def _repr_html_(self) -> str:
        warnings = self.summary["notices"] + self.summary["warnings"]
        return as_html(repr(self).strip("<>"), self.levels, warnings, self.main_chart_svg())


@dataclass(frozen=True, eq=False, repr=False)
class Judgement(Plottable):
    """New lots, judged.

    Attributes
    ----------
    summary : dict
        As ``summary.json``, with the numbers ``passed``, ``failed``, ``borderline`` and ``far``.
    judged : DataFrame
        Every input row in order, with the columns that `Limit.predict` gives.
    hold_back : DataFrame
        The lots that did not pass, the worst first, with those whose rows could not be read.
    lots : DataFrame
        Each row's ``lot`` and ``product`` by name, and its ``dL``, ``da`` and ``db``.
    outlines : DataFrame
        For the charts: points ``da``, ``db`` and ``dL`` on the tolerance of each ``product``.

    Examples
    --------
    >>> from chromaudit.fitting import judge, threshold
    >>> trials = pd.DataFrame({"dL": [0.5, 1, 1.5], "different": [3, 15, 27], "trials": 30})
    >>> batches = pd.DataFrame({"dL": [0.4, -1.6], "da": 0, "db": 0})
    >>> judge(batches, threshold(trials, draws=200))
    <Judgement: 1 of 2 pairs failed>
    """

    summary: JudgeSummary
    judged: pd.DataFrame
    hold_back: pd.DataFrame = field(default_factory=pd.DataFrame)
    lots: pd.DataFrame = field(default_factory=pd.DataFrame)
    outlines: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        return f"<Judgement: {self.summary['failed']:,} of {self.summary['pairs']:,} pairs failed>"

    def _repr_html_(self) -> str:
        warnings = self.summary["warnings"]
        return as_html(repr(self).strip("<>"), self.judged, warnings, self.main_chart_svg())
