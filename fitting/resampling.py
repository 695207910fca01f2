"""Intervals from resampling whole colour centres, whose pairs are not independent.

Few centres make a bootstrap too sure of itself. So its percentile interval is widened, where need
be, to the jackknife's with Student's t, whose degrees of freedom fall when a few centres hold most
of the data (after Bell and McCaffrey, 2002). docs/calibration.md measures the coverage.
"""

from dataclasses import dataclass

import numpy as np

from ..core.statistics import jackknife_deviations, student_critical_value
from ..core.types import Floats

LEVEL = 0.95
FEWEST_CENTRES = 3
"""Two centres give one difference, which says nothing of its own spread."""
FEW_CENTRES = 8
"""Below this, Student's t is a fifth or more above the normal's 1.96."""
_MOST_BLOCKS = 50
"""The jackknife leaves out blocks of centres where there are more. At 50, t is only 2.01."""


def interval(draws: Floats) -> Floats:
    """The 95% percentile interval along the first axis, or NaN without draws."""
    if not len(draws):
        return np.full((2, *draws.shape[1:]), np.nan)
    tail = (1 - LEVEL) / 2
    # A column that is all NaN stays so, without NumPy's warning.
    undefined = np.isnan(draws).all(axis=0)
    ends = np.nanquantile(np.where(undefined, 0, draws), [tail, 1 - tail], axis=0)
    return np.where(undefined, np.nan, ends)


@dataclass(frozen=True)
class Resampling:
    """How often each replicate takes each centre. With too few centres there are no replicates."""

    bootstrap: Floats
    """Shape (draws, centres)."""
    jackknife: Floats
    """Shape (blocks, centres): 0 for the centres left out, and 1 for the rest."""
    degrees_of_freedom: float

    @classmethod
    def of(cls, sizes: Floats, draws: int, seed: int) -> "Resampling":
        """``sizes`` says how much each centre counts in the statistic; it may be 0."""
        used = np.flatnonzero(sizes > 0)
        if len(used) < FEWEST_CENTRES or not draws:
            return cls(np.empty((0, len(sizes))), np.empty((0, len(sizes))), np.nan)
        rng = np.random.default_rng([seed, 0])
        bootstrap = np.zeros((draws, len(sizes)))
        bootstrap[:, used] = rng.multinomial(len(used), np.full(len(used), 1 / len(used)), draws)

        blocks = min(len(used), _MOST_BLOCKS)
        largest_first = used[np.argsort(-sizes[used], kind="stable")]
        jackknife = np.ones((blocks, len(sizes)))
        jackknife[np.arange(len(used)) % blocks, largest_first] = 0
        block_sizes = (1 - jackknife) @ sizes
        effective_blocks = block_sizes.sum() ** 2 / (block_sizes @ block_sizes)
        return cls(bootstrap, jackknife, max(float(effective_blocks) - 1, 1.0))

    def interval(self, estimate: Floats, draws: Floats, left_out: Floats) -> Floats:
        """The 95% interval, from the statistic in each bootstrap draw and each jackknife block."""
        low, high = interval(draws)
        if not len(left_out):
            return np.array([low, high])
        variance = np.nansum(jackknife_deviations(left_out, estimate) ** 2, axis=0)
        half = student_critical_value(LEVEL, self.degrees_of_freedom) * np.sqrt(variance)
        return np.array([np.minimum(low, estimate - half), np.maximum(high, estimate + half)])


def few_centres(count: int) -> list[str]:
    """Give the warning, if any, that suits so many colour centres."""
    if count < FEWEST_CENTRES:
        where = "one colour centre" if count == 1 else f"{count} colour centres"
        return [
            f"All pairs lie at {where}, too few to resample, so there are no intervals and no "
            "verdict on chance. To treat groups of pairs as independent, name the groups in a "
            "column 'centre'."
        ]
    if count < FEW_CENTRES:
        return [f"There are only {count} colour centres to resample, so the intervals are wide."]
    return []
