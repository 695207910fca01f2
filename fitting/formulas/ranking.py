"""The scores by which formulas are compared, their intervals and tests, and their residuals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd
from scipy import special

from ...colorimetry.geometry import chroma, hue
from ...colorimetry.metrics import from_sums, mse, stress
from ...core.tables import records
from ...core.types import Floats, Integers, Mask
from ._old import Resampling
from .evidence import Evidence
from .results import Lead

# --- The indices by which formulas are compared, beside STRESS.
#
# PF/3 and its parts follow Guan and Luo, Color Res. Appl. 24, 331 (1999).

INDICES = ("stress", "wstress", "mse", "pf3", "gamma", "vab", "cv", "r")


def indices(de: Floats, dv: Floats, weights: Floats | None) -> dict[str, float]:
    """gamma and VAB divide by both differences, so they pass over pairs where one is zero."""
    both = (de > 0) & (dv > 0)
    if not both.any():
        return dict.fromkeys(INDICES, np.nan)
    ratio = de[both] / dv[both]
    gamma = float(np.exp(np.log(ratio).std()))
    balanced = ratio / np.sqrt(ratio.sum() / (1 / ratio).sum())
    vab = float(np.sqrt(np.mean((balanced - 1) ** 2 / balanced)))
    cv = float(100 * np.sqrt(np.mean((de - dv * (de @ dv) / (dv @ dv)) ** 2)) / de.mean())
    varies = np.ptp(de) > 1e-12 * de.max() and np.ptp(dv) > 1e-12 * dv.max()
    return {
        "stress": stress(de, dv),
        "wstress": np.nan if weights is None else stress(de, dv, weights),
        "mse": mse(de, dv),
        "pf3": 100 * (gamma - 1 + vab + cv / 100) / 3,
        "gamma": gamma,
        "vab": vab,
        "cv": cv,
        "r": float(np.corrcoef(de, dv)[0, 1]) if varies else np.nan,
    }


def critical_f(measurements: int) -> float:
    """Two formulas differ at 95% where their squared STRESS ratio is below this or above 1/this."""
    if measurements < 2:
        return np.nan
    return float(special.fdtri(measurements - 1, measurements - 1, 0.025))


# --- Each formula's score with its interval, and whether its lead over another is real.

_TIE = 1e-9
"""Scores that differ by less are equal but for rounding."""


@dataclass(frozen=True)
class Scores:
    """Lower is better. Every array has a column for each formula."""

    values: Floats
    draws: Floats
    """A row for each bootstrap draw of colour centres."""
    left_out: Floats
    """A row for each block of the jackknife."""
    resampling: Resampling

    @property
    def interval(self) -> Floats:
        """A score is positive, and varies by ratios, so this is taken in logarithms."""
        logs = [np.log(np.maximum(each, _TIE)) for each in (self.values, self.draws, self.left_out)]
        return np.exp(self.resampling.interval(*logs))

    def difference_interval(self, formula: int) -> Floats:
        """Of one formula's score less each one's. Both are drawn on the same centres."""
        return self.resampling.interval(
            self.values[formula] - self.values,
            self.draws[:, [formula]] - self.draws,
            self.left_out[:, [formula]] - self.left_out,
        )

    @property
    def share_best(self) -> Floats:
        """The share of draws that each formula wins. A tie is shared."""
        draws = self.draws[np.isfinite(self.draws).all(axis=1)]
        if not len(draws):
            return np.full(len(self.values), np.nan)
        wins = draws <= draws.min(axis=1, keepdims=True) + _TIE
        return np.asarray((wins / wins.sum(axis=1, keepdims=True)).mean(axis=0))


def stress_scores(
    de: Floats, dv: Floats, weights: Floats, centres: Integers, draws: int, seed: int
) -> Scores:
    """``de`` and ``dv`` have a row for each formula. STRESS needs only three sums from a centre."""
    sums = [_by_centre(weights * product, centres) for product in (de * de, de * dv, dv * dv)]
    # The mean of each formula's own shares, so that the order of the formulas plays no part.
    totals = sums[2].sum(axis=1, keepdims=True)
    sizes = (sums[2] / np.where(totals > 0, totals, 1)).mean(axis=0)
    return _resampled(from_sums, sums, Resampling.of(sizes, draws, seed))


def mean_scores(totals: Floats, counts: Floats, centres: Integers, draws: int, seed: int) -> Scores:
    """Σ totals / Σ counts, where ``totals`` has a row for each formula."""
    sums = [_by_centre(totals, centres), _by_centre(counts[None], centres)]
    return _resampled(np.divide, sums, Resampling.of(sums[1][0], draws, seed))


def _by_centre(values: Floats, centres: Integers) -> Floats:
    return np.array([np.bincount(centres, row) for row in values])


def _resampled(score: Callable[..., Floats], sums: list[Floats], resampling: Resampling) -> Scores:
    def scored(counts: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return score(*(counts @ each.T for each in sums))

    whole = scored(np.ones(sums[0].shape[1]))
    return Scores(whole, scored(resampling.bootstrap), scored(resampling.jackknife), resampling)


def pairwise_tests(names: list[str], scores: Scores, measurements: int | None) -> pd.DataFrame:
    """A row for each formula against each other. A negative difference favours the first.

    STRESS also has the F-test, on so many independent ``measurements``.
    """
    tables = []
    for k, name in enumerate(names):
        columns: dict[str, object] = {"formula": name, "against": names}
        if measurements is not None:
            critical = critical_f(measurements)
            with np.errstate(all="ignore"):
                ratio = (scores.values[k] / scores.values) ** 2
            is_tested = ~np.isnan(ratio * critical)
            columns["f_ratio"] = ratio
            columns["f_test"] = _verdicts(ratio < critical, ratio > 1 / critical, is_tested)
        low, high = scores.difference_interval(k)
        columns["difference"] = scores.values[k] - scores.values
        columns["low"], columns["high"] = low, high
        columns["bootstrap"] = _verdicts(high < -_TIE, low > _TIE, ~np.isnan(low))
        tables.append(pd.DataFrame(columns).drop(index=k))
    return pd.concat(tables, ignore_index=True)


def first_leads(tests: pd.DataFrame) -> dict[str, Lead]:
    """Each formula's test against the leader, and the leader's against the second."""
    return {
        row.pop("formula"): cast(Lead, row) for row in records(tests.drop_duplicates("formula"))
    }


def ties_of(leader: str, tests: pd.DataFrame) -> list[str] | None:
    """Those that resampling cannot tell from the leader, or None where it gave no verdict."""
    own = tests[tests["against"] == leader]
    if len(own) and own["bootstrap"].isna().all():
        return None
    return own["formula"][own["bootstrap"] != "worse"].tolist()


def _verdicts(better: Mask, worse: Mask, is_tested: Mask) -> "pd.Series[str]":
    words = np.select([better, worse], ["better", "worse"], "not distinct")
    return pd.Series(words, dtype="str").where(is_tested)


# --- Where each formula errs: ΔV/ΔE in bands of lightness, chroma, hue and magnitude.

COLUMNS = ["formula", "against", "at", "pairs", "q1", "median", "q3"]
_MOST_BANDS = 12
_FEWEST_IN_A_BAND = 15
"""With fewer, a band's median wanders by more than the trends that it should show."""
_LEAST_CHROMA_FOR_HUE = 5


def residual_bands(
    evidence: Evidence, names: list[str], de: Floats, dv_scaled: Floats, rows: Mask
) -> pd.DataFrame:
    """The quartiles of scaled ΔV over ΔE, in bands that hold about as many pairs each."""
    if evidence.kind == "differences":
        return pd.DataFrame(columns=COLUMNS)
    first, second = evidence.samples
    middle = (first + second) / 2
    places = {
        "lightness": middle[:, 0],
        "chroma": chroma(middle),
        "hue": np.where(chroma(middle) >= _LEAST_CHROMA_FOR_HUE, hue(middle), np.nan),
        "magnitude": np.linalg.norm(second - first, axis=1),
    }
    ratios = dv_scaled / np.where(de > 0, de, 1)
    usable = rows & (de > 0).all(axis=0)
    entries = []
    for against, place in places.items():
        order = np.flatnonzero(usable & ~np.isnan(place))
        if not len(order):
            continue
        order = order[np.argsort(place[order], kind="stable")]
        for band in np.array_split(order, np.clip(len(order) // _FEWEST_IN_A_BAND, 1, _MOST_BANDS)):
            quartiles = np.quantile(ratios[:, band], [0.25, 0.5, 0.75], axis=1).T
            at = np.median(place[band])
            for name, own in zip(names, quartiles, strict=True):
                entries.append((name, against, at, len(band), *own))
    return pd.DataFrame(entries, columns=COLUMNS)
