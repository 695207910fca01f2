import numpy as np
import pytest
from scipy import stats

from chromaudit.core.statistics import (
    bisquare_weights,
    jackknife_deviations,
    robust_regression,
    robust_sd,
)
from chromaudit.fitting.inference.sampling import autocorrelation, leave_one_out


def test_the_jackknife_of_a_mean_is_its_standard_error():
    values = np.random.default_rng(0).normal(size=9)
    left_out = (values.sum() - values) / 8
    assert np.linalg.norm(jackknife_deviations(left_out)) == pytest.approx(stats.sem(values))


def test_robust_regression_ignores_outliers():
    rng = np.random.default_rng(1)
    terms = np.column_stack([np.ones(200), rng.normal(size=200)])
    target = terms @ [0.3, -0.5] + rng.normal(0, 0.1, 200)
    without_them = np.linalg.lstsq(terms[20:], target[20:])[0]
    target[:20] += 30
    start = target - np.median(target)
    fit = robust_regression(
        *(terms, target, np.zeros((2, 2))),
        **{"start": (start, robust_sd(start)), "sd_of": robust_sd, "weight_of": bisquare_weights},
        **{"row_weights": np.ones(200), "rounds": 8},
    )
    assert fit.coefficients == pytest.approx(without_them, abs=0.005)


def test_leave_one_out_equals_that_of_a_normal_mean():
    """Under a flat prior each value's exact prediction is normal about the others' mean."""
    rng = np.random.default_rng(0)
    y = rng.normal(size=12)
    log_likelihood = stats.norm.logpdf(y, rng.normal(y.mean(), 12**-0.5, (3999, 1)))
    always_seen = np.zeros((3999, 1))
    densities, unreliable = leave_one_out(np.hstack([log_likelihood, always_seen]))
    exact = stats.norm.logpdf(y, (y.sum() - y) / 11, np.sqrt(12 / 11))
    assert densities == pytest.approx([*exact, 0], abs=0.02)
    assert unreliable == 0


def test_autocorrelation_equals_numpys_correlation():
    chain = np.random.default_rng(2).normal(size=50).cumsum()
    sums = np.correlate(chain - chain.mean(), chain - chain.mean(), "full")[49:54]
    assert autocorrelation(chain[None], 5)[0] == pytest.approx(sums / sums[0])
