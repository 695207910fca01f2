"""Observers who see different pairs and use different scales."""

import numpy as np
import pandas as pd
import pytest

from chromaudit.colorimetry.metrics import stress
from chromaudit.colorimetry.panel_means import PanelMeans
from chromaudit.loaders import load

PAIRS, OBSERVERS = 120, 12


def panel(scale_sd=0.4, noise=0.05, seen=3, seed=0):
    rng = np.random.default_rng(seed)
    true = rng.permutation(np.linspace(0.5, 4, PAIRS))
    scales = np.exp(scale_sd * rng.normal(size=OBSERVERS))
    dv = true[:, None] * scales / scales.mean() * (1 + noise * rng.normal(size=(PAIRS, OBSERVERS)))
    dv[rng.permuted(np.tile(np.arange(OBSERVERS), (PAIRS, 1)), axis=1) >= seen] = np.nan
    return true, dv


def colours(true):
    return pd.DataFrame({"L1": 50.0, "a1": 1.0, "b1": 2.0, "L2": 50 + true, "a2": 1.0, "b2": 2.0})


def wide(true, dv):
    return colours(true).join(pd.DataFrame(dv, columns=[f"Obs{k + 1}" for k in range(OBSERVERS)]))


def long(true, dv):
    rows, observers = np.nonzero(~np.isnan(dv))
    table = colours(true).iloc[rows].reset_index(drop=True)
    return table.assign(observer=[f"Obs{k + 1}" for k in observers], dv=dv[rows, observers])


def record(table):
    return table.attrs["provenance"]["inputs"][0]


@pytest.mark.parametrize("layout", [wide, long])
def test_without_noise_the_true_differences_come_back(layout):
    true, dv = panel(noise=0)
    table = load(layout(true, dv))
    assert table["dv"].to_numpy() == pytest.approx(true, rel=1e-5)
    assert any("scale was removed" in note for note in record(table)["notes"])


def test_with_noise_stress_is_that_of_the_noise_alone():
    true, dv = panel(noise=0.1)
    assert stress(true, np.nanmean(dv, axis=1)) > 12
    assert stress(true, load(wide(true, dv))["dv"]) == pytest.approx(10 / np.sqrt(3), rel=0.2)


@pytest.mark.parametrize("case", [{"seen": OBSERVERS}, {"scale_sd": 0}])
def test_a_complete_panel_or_one_of_like_observers_gives_the_plain_mean(case):
    true, dv = panel(**case)
    assert load(wide(true, dv))["dv"].to_numpy() == pytest.approx(np.nanmean(dv, axis=1))


def test_a_typing_error_stays_in_its_own_pair():
    true, dv = panel()
    before = load(wide(true, dv))["dv"]
    dv[0, np.nanargmax(dv[0])] *= 100
    assert load(wide(true, dv))["dv"][1:].to_numpy() == pytest.approx(before[1:], rel=0.01)


def test_a_chain_of_blocks_is_linked_through_the_pairs_that_they_share():
    true, dv = panel(noise=0, seen=OBSERVERS)
    block = np.arange(PAIRS)[:, None] // 11
    dv[(np.arange(OBSERVERS) != block) & (np.arange(OBSERVERS) != block + 1)] = np.nan
    assert load(long(true, dv))["dv"].to_numpy() == pytest.approx(true, rel=1e-4)


def test_one_shared_pair_links_two_blocks_whose_scales_differ_with_a_warning():
    true, dv = panel(scale_sd=0.1, noise=0.25, seen=OBSERVERS)
    dv[:, 6:] *= 3
    dv[:60, 6:] = dv[61:, :6] = np.nan
    with pytest.warns(UserWarning, match="share so few pairs"):
        ratios = load(wide(true, dv))["dv"] / true
    assert ratios[61:].mean() / ratios[:60].mean() == pytest.approx(1, abs=0.3)


def test_an_observer_who_only_answers_zero_lowers_no_pair_beside_the_others():
    true, dv = panel(noise=0)
    dv[:, 0] *= 0
    ratios = load(wide(true, dv))["dv"] / true
    assert ratios.tolist() == pytest.approx([ratios.mean()] * PAIRS, rel=1e-4)


def test_groups_of_observers_with_no_pair_in_common_get_a_warning():
    true, dv = panel(seen=OBSERVERS)
    dv[:60, 6:] = dv[60:, :6] = np.nan
    with pytest.warns(UserWarning, match="2 groups that have no pair in common"):
        table = load(wide(true, dv))
    assert table["dv"].to_numpy() == pytest.approx(np.nanmean(dv, axis=1))


@pytest.mark.filterwarnings("error")
def test_any_small_panel_gives_a_mean_for_each_pair_that_was_judged():
    rng = np.random.default_rng(0)
    for _ in range(60):
        pairs, observers = rng.integers(1, 25), rng.integers(1, 7)
        dv = np.round(rng.uniform(0, 3, (pairs, 1)) * rng.lognormal(0, 2, observers))
        dv[rng.random(dv.shape) < rng.uniform(0, 0.9)] = np.nan
        means = PanelMeans.of_columns(dv, rng.integers(0, 2, pairs))
        assert ((means.means() >= 0) == np.isfinite(dv).any(axis=1)).all()
        assert not means.scale_error() < 0


def test_a_named_column_of_conditions_is_not_averaged_over():
    rows = long(*panel(seen=OBSERVERS))
    rows["Panel kind"] = np.where(rows["observer"].str.len() == 4, "trained", "naive")
    with pytest.warns(UserWarning, match="left out: Panel kind"):
        assert len(load(rows)) == PAIRS
    apart = load(rows, condition="panel kind")
    assert apart["Panel kind"].value_counts().tolist() == [PAIRS, PAIRS]
