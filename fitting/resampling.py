"""The bootstrap over groups, such as colour centres, and its intervals."""

import numpy as np
from scipy import stats

from ..core.types import Floats

LEVEL = 0.95
FEW_CENTRES = 20


def group_counts(groups: int, draws: int, seed: int) -> Floats:
    """How often each draw takes each group."""
    rng = np.random.default_rng([seed, 0])
    return rng.multinomial(groups, np.full(groups, 1 / groups), draws).astype(np.float64)


def interval(draws: Floats, groups: int | None = None) -> Floats:
    """The 95% percentile interval along the first axis, or NaN without draws.

    Resampling a few ``groups`` understates the spread, so the percentiles move outward as
    Student's would (Hesterberg, Am. Stat. 69, 371, 2015).
    """
    tail = (1 - LEVEL) / 2
    if not len(draws) or groups == 1:
        return np.full((2, *draws.shape[1:]), np.nan)
    if groups:
        tail = stats.norm.cdf(np.sqrt(groups / (groups - 1)) * stats.t.ppf(tail, groups - 1))
    # A column that is all NaN stays so, without NumPy's warning.
    undefined = np.isnan(draws).all(axis=0)
    ends = np.nanquantile(np.where(undefined, 0, draws), [tail, 1 - tail], axis=0)
    return np.where(undefined, np.nan, ends)


def few_centres(count: int) -> list[str]:
    if count == 1:
        return [
            "All pairs lie at one colour centre, so nothing can be resampled or held out. To treat "
            "groups of them as independent, name the groups in a column 'centre'."
        ]
    text = f"There are only {count} colour centres to resample, so the intervals are rough."
    return [text] * (count < FEW_CENTRES)
