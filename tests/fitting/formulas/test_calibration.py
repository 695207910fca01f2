"""Quick, seeded forms of benchmarks/calibration.py."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT

from chromaudit.fitting.formulas.ranking import stress_score
from chromaudit.fitting.observers import Observers
from chromaudit.fitting.resampling import Jackknife


@pytest.fixture
def simulated(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    import calibration_formulas

    return calibration_formulas


@pytest.mark.parametrize("sizes", [[30] * 3, [30] * 4, [12] * 8, [150, *[8] * 7]], ids=str)
def test_equal_formulas_are_seldom_called_distinct(sizes):
    rng, runs, calls = np.random.default_rng(1), 400, 0
    centres = np.repeat(np.arange(len(sizes)), sizes)
    count = len(centres)
    nobody = Observers.of(pd.DataFrame(index=range(count)))
    for _ in range(runs):
        truth, direction = rng.uniform(0.3, 4, count), rng.uniform(-1, 1, count)
        de = truth * np.exp(rng.normal(0, 0.2, (2, len(sizes)))[:, centres] * direction)
        dv = np.tile(truth * rng.lognormal(0, 0.15, count), (2, 1))
        (terms, stress), own_sizes, _ = stress_score(de, dv, np.ones(count))
        jackknife = Jackknife.of(own_sizes, nobody, ("centres", centres))
        spread = jackknife.spread(terms, lambda sums, f=stress: np.diff(np.log(f(sums))))
        low, high = spread.interval()[:, 0]
        calls += not low <= 0 <= high
    assert calls / runs <= 0.07


@pytest.mark.slow
def test_default_tuning_is_not_drawn_towards_ciede2000(simulated):
    runs = [simulated.tune_run(8, 60, *each, seed=k) for k, each in enumerate(simulated.CONDITIONS)]
    row = simulated.summarised("tune", "", "", "", runs)
    assert abs(row["bias"]) < 0.03
    assert row["coverage"] >= 7 / 8
