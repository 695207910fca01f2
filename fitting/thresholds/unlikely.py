"""Decisions that the curve of all the others makes very unlikely."""

import numpy as np

from ...core.types import Mask
from ..formulas.decisions import SLIP_RATE
from .counts import Counts
from .curve import Curves
from .model import fit_curve
from .settings import ThresholdSettings

_FALSE_ALARMS = 0.05
"""The chance that a sound table has any decision called unlikely."""


def unlikely_decisions(counts: Counts, settings: ThresholdSettings) -> Mask:
    """The curve is fitted with room for slips, so that they cannot bend it towards themselves."""
    tolerant = settings.model_copy(
        update={
            "false_alarm": settings.false_alarm or SLIP_RATE,
            "lapse": settings.lapse or SLIP_RATE,
        }
    )
    curve = fit_curve(counts, tolerant).curve
    expected_rates = [1, 1, settings.false_alarm != 0, settings.lapse != 0]
    p = Curves(curve.link, np.where(expected_rates, curve.values, 0.0)).probability(counts.de)
    # A row counts as one decision, and only if it is unanimous: its trials may be correlated.
    chance = np.select([counts.accepted == 0, counts.rejected == 0], [p, 1 - p], 1.0)
    return np.asarray(chance < _FALSE_ALARMS / len(chance))
