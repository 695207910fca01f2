"""Simulated tables with a known truth."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from ...audit.simulation import PairSimulation, simulate_pairs
from ...core.settings import Frozen, from_keywords
from ...fitting.experiments.simulation import (
    PassFailSimulation,
    StripSimulation,
    simulate_pass_fail,
    simulate_strips,
)
from ..base import Analysis
from .text import Simulated


def _simulation(
    simulate: Callable[..., pd.DataFrame], settings: type[Frozen], example: str
) -> Analysis:
    def as_result(**given: Any) -> Simulated:
        table = simulate(**given)
        recorded = from_keywords(settings, given).model_dump(mode="json")
        return Simulated.of(table, table.attrs.get("kind", "pairs"), recorded)

    return Analysis(as_result, settings, example, subject=lambda result: result.name)


PAIRS = _simulation(simulate_pairs, PairSimulation, "--faults dv=2%,coordinate=1%")
STRIPS = _simulation(simulate_strips, StripSimulation, "--centre blue --noise 0.2")
PASS_FAIL = _simulation(simulate_pass_fail, PassFailSimulation, "--centre red --trials 50")
