"""Priors of the user's own, and partial pooling."""

import numpy as np
import pandas as pd
import pytest
from ellipsoid_data import tolerances, warned
from scipy import stats
from support import G_NAMES, RED_G, estimates

from chromaudit.colorimetry.formulas import get_formula
from chromaudit.core import ChromauditError, InputError
from chromaudit.fitting import fit, simulate_pass_fail
from chromaudit.fitting.ellipsoids.geometry import local_ellipsoid
from chromaudit.fitting.inference.model import Laplace, Model, laplace
from chromaudit.fitting.inference.priors import Beta, Chi, LogNormal, Normal, Priors
from chromaudit.fitting.inference.sampling import sample

SPARSE = simulate_pass_fail(pairs=2, trials=2)


def test_each_prior_has_the_distribution_of_its_name():
    named = {"n": Normal(1, 2), "l": LogNormal(3, 0.5), "c": Chi(3, 2), "b": Beta(1, 3, 2, 5)}
    plain = [stats.norm(1, 2), stats.lognorm(0.5, 0, 3), stats.chi(3, 0, 2), stats.beta(2, 5, 1, 2)]
    model = Model(Priors(named), lambda values: (0.0, np.zeros(4)))
    chains = sample(model.log_posterior, model.laplace([dict.fromkeys(named, 2.0)]), 500, seed=0)
    for draws, distribution in zip(
        model.priors.values_of_draws(chains.draws).T, plain, strict=True
    ):
        assert stats.kstest(draws, distribution.cdf).statistic < 0.06


def test_a_density_that_is_no_number_is_a_failure_and_no_interrupt():
    def nowhere(u):
        return np.nan, np.full(2, np.nan)

    with pytest.raises(ChromauditError, match="could not be sampled"):
        sample(nowhere, Laplace(np.zeros(2), np.eye(2)), 100, seed=0)
    with pytest.raises(ChromauditError, match="did not converge"):
        laplace(nowhere, [np.zeros(2)])


@pytest.mark.slow
@pytest.mark.parametrize("prior", ["cie94", RED_G.tolist(), "0.1842,0.2956,1,-0.1128"])
def test_a_tight_prior_is_returned_with_its_spread(prior):
    result = fit(SPARSE, prior=prior, prior_spread=0.01, draws=200)
    assert estimates(result)[G_NAMES].tolist() == pytest.approx(RED_G, abs=0.005)
    assert np.log(result.draws["g1"] ** -0.5).std() == pytest.approx(0.01, rel=0.15)
    assert not warned(result, "conflict")


@pytest.mark.slow
def test_an_earlier_fit_as_the_prior_gives_what_both_tables_give(cli):
    first, second = (simulate_pass_fail(pairs=3, trials=20, seed=seed) for seed in (1, 2))
    first.to_csv("first.csv", index=False)
    second.to_csv("second.csv", index=False)
    options = ["--draws", 400, "--no-report", "--json"]
    cli("fit", "first.csv", "--out", "earlier", *options)
    updated = cli("fit", "second.csv", "--prior", "earlier/", *options).json["fits"][0]
    assert updated["prior"] == "the earlier fit of red"
    together = fit(pd.concat([first, second]), draws=400).ellipsoids["red"].parameters
    for name in G_NAMES:
        mean, sd = together.loc[name, ["mean", "sd"]]
        assert updated["parameters"][name]["mean"] == pytest.approx(mean, abs=sd / 3)
        assert updated["parameters"][name]["sd"] == pytest.approx(sd, rel=0.2)


def test_a_prior_that_the_data_contradict_is_warned_of():
    table = tolerances(20, 0, g=9 * RED_G)
    assert warned(fit(table, prior="cie94", centre="red", draws=100), "conflict with the prior")


@pytest.mark.slow
def test_pooling_brings_sparse_centres_nearer_to_the_truth():
    rng, parts, truths = np.random.default_rng(0), [], []
    for k in range(8):
        centre = np.array([50, 30 * np.cos(k), 30 * np.sin(k)])
        g = local_ellipsoid(get_formula("cie94"), centre) / (1.5 * rng.lognormal(0, 0.05)) ** 2
        place = dict(zip(["centre_L", "centre_a", "centre_b"], centre, strict=True))
        parts.append(tolerances(7, k, g, sd=0.08).assign(centre=f"c{k}", **place))
        truths.append(g)
    table = pd.concat(parts, ignore_index=True)
    alone, pooled = fit(table, "t50", bootstrap=0), fit(table, pool="cie94", draws=100)
    errors = [
        np.abs([each.g for each in result.ellipsoids.values()] - np.array(truths)).mean()
        for result in (alone, pooled)
    ]
    assert errors[1] < errors[0] / 2
    assert pooled.summary["pooling"][0]["size_ratio"] == pytest.approx(1.5, rel=0.08)
    rows = pooled.parameters[pooled.parameters["parameter"].isin(G_NAMES)]
    assert pd.Series(np.ravel(truths), rows.index).between(rows["low"], rows["high"]).mean() >= 0.9


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "mle", "prior": "cie94"}, "Only method='bayes' has a prior"),
        ({"prior_spread": 0.1}, "prior_spread=... is the spread about"),
        ({"prior": "1,1,1,2"}, "those of no ellipsoid"),
        ({"prior": "1,1,0"}, "prior of an ellipse"),
        ({"prior": "week"}, "give weak, papers"),
        ({"prior": "earlier"}, "the earlier fit itself"),
        ({"pool": "cie94", "prior": "papers"}, "finds each centre's prior itself"),
        ({"strip_model": "sequential"}, "belongs to strips"),
        ({"by_observer": True}, "No observers are named"),
    ],
)
def test_options_that_cannot_hold_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        fit(SPARSE, **options)


def test_options_that_a_method_ignores_are_warned_of():
    result = fit(SPARSE, "mle", prior="papers", draws=200, bootstrap=0, clean=False)
    for option in ("prior=...", "draws=...", "clean=False"):
        assert warned(result, f"{option} has no effect")
