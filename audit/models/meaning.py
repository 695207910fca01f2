"""Whether the column dv holds visual differences: 0 for no difference, and rising with it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...colorimetry.formulas import as_formula
from ...core.naming import option
from ...core.statistics import robust_sd
from ...core.types import Floats, Integers
from .record import Record

_MOST_PAIRS, _MOST_SUBSETS = 2_000, 40
_FEWEST_PAIRS, _FEWEST_IN_A_SUBSET = 6, 15
_WEAK, _MODERATE = 0.25, 0.55
"""Rank correlations. The published sets run from 0.58 (MacAdam 1974) to 0.89."""
NARROW = 0.35
"""An sd of logarithms. In a design with pairs of about one size, dv need not follow ΔE."""
_ONE_SIDED_95 = 1.645
_SOME_OFFSET, _LARGE_OFFSET = 0.2, 0.35
"""Shares of the mean dv. The published sets reach 0.16."""
_OFFSET_T = 3.0
_FITS_BETTER = 2.0
"""A log likelihood ratio."""
_LEAST_EXPONENT = 0.45
"""Published powers of ΔE are 0.55 or more."""


@dataclass(frozen=True)
class Misfit:
    """One way in which dv is not what STRESS and F take it for."""

    kind: str
    subset: str | None
    value: float
    message: str

    @property
    def is_fatal(self) -> bool:
        """Nothing can be learnt from such a dv."""
        return self.kind in ("dv_falls", "dv_unrelated", "dv_binary")


def misfits(record: Record) -> list[Misfit]:
    """Judge the whole table. Where that is well, judge each subset."""
    subsets = record.data.subsets
    own = []
    if 1 < len(subsets) <= _MOST_SUBSETS:
        large = {name: rows for name, rows in subsets.items() if len(rows) >= _FEWEST_IN_A_SUBSET}
        own = [_misfit(record, rows, name) for name, rows in large.items()]
    faulty = [each for each in own if each and each.kind != "dv_constant"]
    whole = _misfit(record, record.rows, None)
    # Subsets on scales of their own can make a sound whole look unrelated, or offset.
    if whole and all(own):
        return [whole]
    return faulty


def _misfit(record: Record, rows: Integers, subset: str | None) -> Misfit | None:
    if len(rows) > _MOST_PAIRS:  # A sample by value, so that the order of the rows does not matter.
        hashes = pd.util.hash_array(record.de[rows])
        rows = rows[hashes % np.uint64(len(rows) // _MOST_PAIRS + 1) == 0]
    if len(rows) < _FEWEST_PAIRS:
        return None
    de, dv = record.de[rows], record.data.dv[rows]
    name = "The column dv" if subset is None else f"In subset '{subset}', the column dv"
    values, counts = np.unique(dv, return_counts=True)

    # A slip or two must not hide what the column is.
    if is_constant(dv):
        usual = float(values[counts.argmax()])
        message = (
            f"{name} is constant, at {usual:.4g}, as in tolerance data. Every pair is then taken "
            "to look equally different, and Steps 1 and 2 remove those whose ΔE is unusual. If the "
            "pairs were not chosen so, name the column of visual differences with "
            f"{option('columns')}."
        )
        return Misfit("dv_constant", subset, usual, message)
    if len(values) == 2 and (values[0] == 0 or values[1] - values[0] == 1):
        message = (
            f"{name} takes only the values {values[0]:g} and {values[1]:g}, so it holds decisions, "
            "not sizes of difference, and STRESS means nothing. Head that column 'decision' and "
            "give it as pass and fail, to fit a limit to it."
        )
        return Misfit("dv_binary", subset, 2, message)
    if np.ptp(de) <= 1e-9 * de.max():
        return None

    # The best of three formulas, since the visual data may follow none closely.
    first, second = record.data.first[rows], record.data.second[rows]
    others = (as_formula(name)(first, second) for name in ("cie76", "ciede2000:kL=2"))
    correlation = rank_correlation(de, dv)
    best = max(correlation, *(rank_correlation(np.nan_to_num(each), dv) for each in others))
    margin = _ONE_SIDED_95 * 1.06 / np.sqrt(len(dv) - 3)  # Of Fisher's z, for ranks.
    upper = np.tanh(np.arctanh(np.clip([correlation, best], -0.999, 0.999)) + margin)
    if upper[0] < 0 and best < 0:
        message = (
            f"{name} falls as ΔE rises (rank correlation {correlation:.2f}), as grades and "
            "similarities do, so these figures mean nothing. Read grey-scale grades as such, with "
            f"{option('grey_scale')}; turn a similarity into a difference that is 0 for a match."
        )
        return Misfit("dv_falls", subset, correlation, message)
    if best < _WEAK and upper[1] < _MODERATE and max(log_spread(de), log_spread(dv)) > NARROW:
        message = (
            f"{name} is unrelated to ΔE (rank correlation {correlation:.2f}), so these figures "
            "mean little. Check that it is the column of visual differences, and that it was not "
            "sorted or shifted apart from the colours."
        )
        return Misfit("dv_unrelated", subset, correlation, message)
    if (offset := _offset_at_zero(de, dv)) is not None:
        message = (
            f"{name} is far from 0 at ΔE = 0: about {offset:.2g}, where its median is "
            f"{np.median(dv):.3g}. STRESS and ellipsoids need a ratio scale. If dv is a probit "
            "(5 + z), a category or another interval scale, subtract its value for no difference."
        )
        return Misfit("dv_offset", subset, offset, message)
    return None


def log_spread(values: Floats) -> float:
    logs = np.log(values[values > 0])
    return float(logs.std()) if len(logs) else 0.0


def is_constant(dv: Floats) -> bool:
    """As in tolerance data, but for a few mistakes."""
    values, counts = np.unique(dv, return_counts=True)
    return bool(counts.max() >= 0.9 * len(dv) and values[counts.argmax()] > 0)


def rank_correlation(x: Floats, y: Floats) -> float:
    """Spearman's, and 0 where either is constant."""
    one, other = (pd.Series(each).rank().to_numpy() - (len(x) + 1) / 2 for each in (x, y))
    return float(one @ other / max(np.sqrt((one @ one) * (other @ other)), 1e-300))


def _offset_at_zero(de: Floats, dv: Floats) -> float | None:
    """The dv at ΔE = 0, where it is clearly above 0.

    A formula's own misfit flattens the regression of dv on ΔE, and so raises its intercept. The
    truth lies between that line and the regression of ΔE on dv; their geometric mean is used.
    """
    ordinary = np.ones(len(dv), dtype=bool)
    for values in (de, dv):
        departure = values - np.median(values)
        ordinary &= np.abs(departure) <= 5 * robust_sd(departure)
    de, dv = de[ordinary], dv[ordinary]
    if len(dv) < _FEWEST_PAIRS or not (de.min() > 0 and dv.min() > 0 and de.std() * dv.std() > 0):
        return None
    r = float(np.corrcoef(de, dv)[0, 1])
    if r < _WEAK:
        return None
    slopes = dv.std() / de.std() * np.array([r, 1, 1 / r])
    on_de, between, on_dv = dv.mean() - slopes * de.mean()
    line = on_de + slopes[0] * de
    standard_error = np.std(dv - line) * np.sqrt(np.mean(de**2) / de.var() / (len(dv) - 2))
    share = between / dv.mean()
    is_large = share > _LARGE_OFFSET or (share > _SOME_OFFSET and on_dv > 0)
    if not is_large or between < _OFFSET_T * standard_error:
        return None
    # A power below 1 also looks like an offset, but it does reach 0.
    exponent, level = np.polyfit(np.log(de), np.log(dv), 1)
    power = level + exponent * np.log(de)
    squares = [np.mean((np.log(dv) - fitted) ** 2) + 1e-300 for fitted in (np.log(line), power)]
    line_gains = len(dv) / 2 * np.log(squares[1] / squares[0])
    is_too_flat = exponent < _LEAST_EXPONENT and log_spread(de) > NARROW and r > _MODERATE
    if line_gains < (-_FITS_BETTER if is_too_flat else _FITS_BETTER):
        return None
    return float(on_de)
