"""The one jackknife, against textbook formulas that it must reduce to."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from chromaudit.fitting.observers import Observers
from chromaudit.fitting.rejection import Counts, fit_curve
from chromaudit.fitting.resampling import Jackknife, scope
from chromaudit.fitting.thresholds.settings import ThresholdSettings


def averaged(values):
    """A table with a row for each row of values, and an observer for each column."""
    cells = [
        json.dumps({f"o{k}": [each] for k, each in enumerate(row) if not np.isnan(each)})
        for row in values.tolist()
    ]
    return pd.DataFrame({"dv": np.nanmean(values, axis=1), "dv_by_observer": cells})


def one_row_each(values):
    rows, columns = np.indices(values.shape).reshape(2, -1)
    return pd.DataFrame({"dv": values.ravel(), "observer": columns, "place": rows})


def mean_of(jackknife, dv):
    def terms(factor):
        return jackknife.sizes * dv * factor, jackknife.sizes

    return jackknife.spread(terms, lambda sums: sums[..., :1] / sums[..., 1:])


def over(table, centres=None, groups=None):
    colours = None if centres is None else ("centres", centres)
    return Jackknife.of(np.ones(len(table)), Observers.of(table), colours, groups)


def crossed(observer_sd, shape=(7, 5)):
    rng = np.random.default_rng(3)
    effects = rng.normal(size=(shape[0], 1)) + observer_sd * rng.normal(size=shape[1])
    return 20 + effects + rng.normal(size=shape)


def test_over_centres_alone_it_is_students_interval_of_their_means():
    dv = np.random.default_rng(0).normal(5, 1, 24)
    spread = mean_of(over(pd.DataFrame({"dv": dv}), np.arange(24) // 4), dv)
    expected = stats.ttest_1samp(dv.reshape(6, 4).mean(axis=1), 0).confidence_interval()
    assert spread.interval()[:, 0] == pytest.approx(expected)


def test_crossed_units_add_their_variances_less_the_noise_that_both_hold():
    values = crossed(observer_sd=2)
    of_centres, of_observers = values.mean(axis=1), values.mean(axis=0)
    own = stats.sem(of_observers) ** 2
    counted = values.var(axis=1, ddof=1).mean() / values.size
    expected = stats.sem(of_centres) ** 2 + own * (1 - (counted / own) ** 2)

    table = one_row_each(values)
    jackknife = over(table, table["place"].to_numpy())
    assert jackknife.over == ["centres", "observers"]
    spread = mean_of(jackknife, table["dv"].to_numpy())
    assert spread.errors()[0] ** 2 == pytest.approx(expected)
    half = np.ptp(spread.interval()) / 2
    assert 1.96 * spread.draws(20_000, 0).std() == pytest.approx(half, rel=0.03)


def test_at_these_colours_only_the_observers_vary():
    values = crossed(observer_sd=2)
    table = averaged(values)
    jackknife = over(table, np.arange(7)).at_these_colours(np.arange(7))
    expected = stats.ttest_1samp(values.mean(axis=0), 0).confidence_interval()
    assert mean_of(jackknife, table["dv"].to_numpy()).interval()[:, 0] == pytest.approx(expected)


def test_without_observers_it_resamples_pairs_within_each_centre():
    rng = np.random.default_rng(1)
    values = rng.normal(50, 1, (3, 8)) + np.array([[0], [10], [20]])
    jackknife = over(pd.DataFrame({"dv": values.ravel()}), np.arange(24) // 8)
    sd = mean_of(jackknife.at_these_colours(np.arange(24)), values.ravel()).errors()[0]
    stratified = np.sqrt((stats.sem(values, axis=1) ** 2).sum()) / 3
    assert sd == pytest.approx(stratified)


@pytest.mark.parametrize("are_shared", [True, False])
def test_a_contrast_is_paired_only_where_the_groups_share_units(are_shared):
    rng = np.random.default_rng(2)
    first = rng.normal(10, 3, 9)
    second = first + rng.normal(1, 0.2, 9)
    dv, groups = np.concatenate([first, second]), np.arange(18) // 9
    centres = np.arange(18) % 9 if are_shared else np.arange(18)
    spread = over(pd.DataFrame({"dv": dv}), centres, groups).spread(
        lambda _: [dv * groups, groups, dv * (1 - groups), 1 - groups],
        lambda sums: sums[..., :1] / sums[..., 1:2] - sums[..., 2:3] / sums[..., 3:],
    )
    test = stats.ttest_rel(second, first)
    if not are_shared:
        test = stats.ttest_ind(second, first, equal_var=False)
    assert spread.interval()[:, 0] == pytest.approx(test.confidence_interval())


def test_two_observers_are_too_few_and_one_is_no_sample():
    table = averaged(crossed(1, (7, 2)))
    two = over(table, np.arange(7))
    assert (two.over, two.shortages()) == (["centres"], ["2 observers"])
    assert np.isnan(mean_of(two.or_none(), table["dv"].to_numpy()).interval()).all()
    one = over(averaged(crossed(1, (7, 1))), np.arange(7)).or_none()
    assert scope(one.over) == "other colour centres like these, and these observers only"


def test_a_crowd_is_left_out_in_blocks_that_tell_the_same_spread():
    values = crossed(observer_sd=2, shape=(3, 400))
    table = averaged(values)
    sd = mean_of(over(table), table["dv"].to_numpy()).errors()[0]
    assert sd == pytest.approx(stats.sem(values.mean(axis=0)), rel=0.3)


def test_one_newton_step_stands_for_refitting_the_rejection_curve():
    rng = np.random.default_rng(4)
    products, de = np.arange(600) // 60, rng.uniform(0.1, 2.5, 600)
    limits = np.exp(0.2 * rng.normal(size=10))[products]
    rejected = rng.random(600) < 1 / (1 + np.exp(5 * (1 - de / limits)))
    counts, shape = Counts(de, 1.0 * rejected, np.ones(600)), ThresholdSettings()
    fit = fit_curve(counts, shape)
    jackknife = over(pd.DataFrame(index=range(600)), products)
    spread = jackknife.spread(lambda _: fit.newton_terms(counts), fit.newton_step)

    refits = np.log([fit_curve(counts.take(products != k), shape).mode[:2] for k in range(10)])
    assert spread.estimate == pytest.approx(np.log(fit.mode[:2]), abs=1e-4)
    assert spread.errors()[0] == pytest.approx(3 * refits.std(axis=0), rel=0.1)
