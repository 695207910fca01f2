from dataclasses import dataclass

import numpy as np

from ...core.statistics import jackknife_deviations, student_critical_value
from ...core.types import Floats
from ..resampling import LEVEL, interval

FEWEST_CENTRES = 3
FEW_CENTRES = 8
_MOST_BLOCKS = 50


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
