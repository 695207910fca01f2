import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import binom
from sklearn.metrics import average_precision_score
from support import plain_stress

from chromaudit.audit import Settings, audit, plant_faults, simulate_pairs
from chromaudit.audit.dataset import prepare
from chromaudit.audit.local import arrays, kernels
from chromaudit.audit.local.covariance import (
    Learner,
    distinct_pairs,
    points_of,
    starting_covariance,
)
from chromaudit.audit.models.record import Record
from chromaudit.core import InputError

SCORES = ["expected_dv", "expected_low", "expected_high", "suspicion", "q_value"]


def local(table, **settings):
    return audit(table, checks=["local"], **settings).pairs


@pytest.fixture(scope="module")
def faulty():
    return simulate_pairs(600, noise=0.08, faults={"dv": 0.03}, seed=41)


@pytest.mark.slow
def test_it_ranks_faults_planted_in_com_far_better_than_the_residual(com):
    pairs = local(plant_faults(com, {"dv": 0.02, "coordinate": 0.01}, seed=77))
    planted = pairs["fault"].notna()
    assert average_precision_score(planted, pairs["suspicion"]) > 0.88
    assert average_precision_score(planted, (pairs["de"] - pairs["dv_scaled"]).abs()) < 0.7
    # Factors of 2 to 4 are within reach of real observers, so most are flagged and kept.
    assert pairs["doubt"].isin(["error", "suspect"])[planted].mean() > 0.8
    flagged = pairs["flagged"]
    assert flagged[planted].any()
    assert (flagged & ~planted).sum() <= binom.ppf(0.95, flagged.sum(), 0.05)


@pytest.mark.slow
def test_clean_data_are_not_flagged_and_intervals_cover():
    pairs = local(simulate_pairs(1500, seed=42))
    assert not pairs["flagged"].any()
    assert 0.93 < pairs["dv"].between(pairs["expected_low"], pairs["expected_high"]).mean() < 0.98
    truth = pairs["true_dv"]
    assert plain_stress(pairs["expected_dv"], truth) < plain_stress(pairs["de"], truth) / 1.5


@pytest.mark.parametrize("engine", [arrays, kernels])
def test_predictions_equal_a_dense_gaussian_process(faulty, engine):
    features = distinct_pairs(Record(prepare(faulty[:40], Settings())))
    points, terms = points_of(features), starting_covariance(features, 0.3).terms
    squares = (points[:, None] - points) ** 2
    distances = np.stack([squares[..., :3].sum(2), squares[..., 3], squares[..., 4:10].sum(2)])
    dense = sum(term[0] * np.exp(-np.tensordot(term[1:], distances, 1)) for term in terms)
    noise, y = np.linspace(0.01, 0.05, 40), features.log_dv - features.log_de
    others = np.array([np.delete(np.arange(40), i) for i in range(40)], dtype=np.int32)
    mean, variance = np.empty(40), np.empty(40)
    assert engine.likeness(np.arange(40), others.astype(np.int64), points, terms) == pytest.approx(
        np.take_along_axis(dense, others, axis=1)
    )
    engine.predict(np.arange(40), others, points, terms, noise, y, mean, variance)
    inverse = np.linalg.inv(dense + np.diag(noise))
    np.testing.assert_allclose(mean, y - inverse @ y / np.diag(inverse), atol=1e-10)
    np.testing.assert_allclose(variance + noise, 1 / np.diag(inverse), atol=1e-10)


def test_the_marginal_likelihood_has_the_right_gradient(faulty):
    features = distinct_pairs(Record(prepare(faulty[:64].assign(dv_sd=0.1), Settings())))
    start = starting_covariance(features, 0.3)
    learner, rest = Learner(features, start), (features.size[None], np.zeros((1, 64)))
    at = start.logs + 0.1
    numeric = approx_fprime(at, lambda logs: learner.cost(logs, *rest)[0], 1e-6)
    np.testing.assert_allclose(learner.cost(at, *rest)[1], numeric, rtol=1e-3, atol=1e-3)


@pytest.mark.slow
def test_results_depend_on_neither_row_order_threads_nor_the_unit_of_dv(faulty):
    plain = local(faulty, jobs=2)
    shuffled = local(faulty.sample(frac=1, random_state=0), jobs=1).sort_index()
    pd.testing.assert_frame_equal(plain[SCORES], shuffled[SCORES], check_exact=True)
    doubled = local(faulty.assign(dv=faulty["dv"] * 8))
    np.testing.assert_allclose(doubled["expected_dv"], 8 * plain["expected_dv"], rtol=1e-6)


@pytest.mark.slow
def test_a_repeated_error_does_not_vouch_for_itself():
    table = simulate_pairs(600, noise=0.08, seed=43)
    copies = pd.concat([table.iloc[[7]].assign(dv=table["dv"][7] * 4)] * 5)
    pairs = local(pd.concat([table, copies], ignore_index=True))
    assert pairs["flagged"][600:].all()
    # Distinct pairs that agree may show a real effect. They are named, and kept.
    nearby = copies.assign(L2=copies["L2"] + np.arange(1, 6) / 100)
    assert set(local(pd.concat([table, nearby], ignore_index=True))["doubt"][600:]) == {"suspect"}
    assert not pairs["flagged"][7]


def test_zeros_identical_samples_and_an_isolated_pair_all_get_scores():
    table = simulate_pairs(400, centres=2, seed=44)
    table.loc[:4, ["L2", "a2", "b2"]] = table.loc[:4, ["L1", "a1", "b1"]].to_numpy()
    table.loc[3:8, "dv"] = 0.0
    table.loc[399, ["L1", "a1", "b1", "L2", "a2", "b2"]] = [92, -10, 90, 94, -10, 90]
    pairs = local(table)
    assert np.isfinite(pairs[SCORES]).all(axis=None)
    width = pairs["expected_high"] / pairs["expected_dv"]
    assert width[399] > width[9:].quantile(0.9)
    assert pairs["suspicion"][:3].min() > pairs["suspicion"][3:5].max()


def test_dv_sd_widens_the_intervals_of_uncertain_pairs():
    table = simulate_pairs(800, noise=0, seed=45)
    sd = np.where(np.arange(800) % 3, 0.03, 0.25)
    table["dv"] *= np.exp(sd * np.random.default_rng(0).normal(size=800))
    pairs = local(table.assign(dv_sd=sd * table["true_dv"]))
    width = np.log(pairs["expected_high"] / pairs["expected_dv"])
    assert width[sd > 0.1].median() > 2 * width[sd < 0.1].median()


def test_too_few_rows_are_said_to_be(faulty):
    result = audit(faulty[:20])
    assert any("too few pairs" in text for text in result.summary["warnings"])
    assert result.pairs["expected_dv"].isna().all()
    assert not result.pairs["flagged"].any()


@pytest.mark.slow
def test_policies():
    faulty = simulate_pairs(200, noise=0.08, faults={"dv": 0.09}, seed=41)
    runs = {name: audit(faulty, policy=name) for name in ("fuzzy", "calibrated", "both")}
    dropped = {name: ~each.pairs["kept"] for name, each in runs.items()}
    assert dropped["fuzzy"].equals(~audit(faulty, checks=["fuzzy"]).pairs["kept"])
    errors = runs["both"].pairs["doubt"] == "error"
    assert dropped["calibrated"].equals(errors.rename("kept"))
    assert errors[runs["both"].pairs["q_value"] <= 0.05].all()
    assert errors.sum() >= 14
    published_on_the_rest = audit(faulty[~errors], checks=["fuzzy"]).cleaned
    assert runs["both"].cleaned.index.equals(published_on_the_rest.index)
    assert audit(faulty).pairs["kept"].equals(runs["both"].pairs["kept"])
    assert runs["both"].pairs["reason"].notna().equals(dropped["both"])
    with pytest.raises(InputError, match="needs the local check"):
        audit(faulty, checks=["fuzzy"], policy="both")


def test_stability_is_the_share_of_reruns(pairs):
    settings = {"sweep": {"formulas": ["cie76"], "change": 0.3}}
    result = audit(pairs, checks=["fuzzy"], stability=True, settings=settings)
    runs, share = result.summary["stability"]["runs"], result.pairs["removal_share"]
    wider = {"step2": {"distance": [1.3, 13]}}
    for name, again in (("cie76", {"formula": "cie76"}), ("step2.distance × 1.3", wider)):
        assert runs[name] == audit(pairs, ["fuzzy"], settings=again).summary["cleaned"]["dropped"]
    assert share.sum() * len(runs) == pytest.approx(sum(runs.values()))
    assert (share[~result.pairs["kept"]] > 0).all()


def test_simulate_then_audit(cli):
    made = cli("simulate", "pairs", "--pairs", 400, "--faults", "decimal=2%", "--json")
    assert made.json["rows"] == 400
    cli("audit", "pairs-simulated/pairs.csv", "--policy", "calibrated", "--no-report")
    pairs = pd.read_parquet("pairs-audit/pairs.parquet")
    planted = pairs["fault"].notna()
    # A tenth of a dv near the threshold could be an observer's miss, so it is only flagged.
    is_slight = planted & (pairs["dv"] < 0.5 * pairs["de"]) & (pairs["de"] < 0.5)
    assert (planted & ~is_slight).tolist() == (~pairs["kept"]).tolist()
    assert pairs["doubt"][is_slight].tolist() == ["suspect"]
    for wrong in ("dv", "dw=1%", "dv=80%,sign=30%"):
        assert cli("simulate", "pairs", "--faults", wrong).status == 2
