"""The defaults give numbers that can be printed. benchmarks/calibration.py does this at length."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from ellipsoid_data import STEPS, holds, pairs_at_red, tolerances, warned
from support import G_NAMES, RED_G, estimates, quadratic

from chromaudit.analyses.fit.text import parameters
from chromaudit.fitting import Ellipsoid, design, fit, simulate_strips, study
from chromaudit.loaders import load

G = np.array([0.5, 0.25, 0.6, 0.1, 0.1, 0])  # Far from CIEDE2000 at the red centre.
CIE94_K = (4 * np.pi / 3 * 2.9599 * 1.6533) ** (1 / 3)


def semi_axes(g):
    return np.linalg.eigvalsh(np.asarray(g)[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]]) ** -0.5


@pytest.mark.slow
@pytest.mark.parametrize(("noise", "share"), [("additive", 0), ("proportional", 1)])
def test_a_truth_unlike_the_cleaning_formula_is_recovered(noise, share):
    table = pairs_at_red(500, 0, noise, G, sd=0.12)
    table.loc[[5, 50], "dv"] *= 10
    result = fit(table, draws=200)
    assert estimates(result)[[*"abc"]].tolist() == pytest.approx(semi_axes(G), rel=0.03)
    assert holds(result, "g1", 0.5)
    assert estimates(result)["proportional"] == pytest.approx(share, abs=0.15)
    assert 2 <= result.summary["cleaning"]["dropped"] <= 4
    assert set(result.observations["n"]) == {1}
    assert "With them, the ellipsoid's radius would change" in result.summary["notices"][0]


@pytest.mark.slow
def test_intervals_of_twelve_pairs_hold_the_truth():
    names = list("abcdefgh")
    centres = [pairs_at_red(12, seed, "proportional", G, sd=0.15) for seed in range(len(names))]
    table = pd.concat(centres, keys=names, names=["centre", None]).reset_index(level=0)
    rows = fit(table.reset_index(drop=True), draws=150).parameters
    truths = dict(zip([*G_NAMES, *"abc"], [*G, *semi_axes(G)], strict=True))
    rows = rows.assign(truth=rows["parameter"].map(truths)).dropna(subset="truth")
    assert rows["truth"].between(rows["low"], rows["high"]).mean() >= 0.9


@pytest.mark.slow
def test_weights_count_and_a_weight_of_zero_removes():
    good, poor = pairs_at_red(30, 1, sd=0.02), pairs_at_red(30, 2, g=1.2 * RED_G, sd=0.02)
    table = pd.concat([good, poor], ignore_index=True)
    alone = fit(good, "mle", bootstrap=0).parameters["estimate"][:6]
    for weight, tolerance in ((0, 1e-6), (0.001, 2e-3)):
        weighted = fit(table.assign(weight=[1] * 30 + [weight] * 30), "mle", bootstrap=0)
        assert weighted.parameters["estimate"][:6].tolist() == pytest.approx(alone, abs=tolerance)
    assert estimates(fit(table, "mle", bootstrap=0))["g3"] > 1.05
    with pytest.raises(ValueError, match="Column weight is empty or negative in 1 row"):
        fit(good.assign(weight=[1, 1, 1, None] + [1] * 26), "mle")


def test_copies_count_once():
    once = tolerances(9, 0)
    result = fit(pd.concat([once, -once, once[:2]], ignore_index=True), draws=100)
    pd.testing.assert_frame_equal(result.parameters, fit(once, draws=100).parameters)
    assert warned(result, "20 rows hold 9 measurements")


def test_rit_dupont_is_156_measurements_at_19_centres():
    fits = fit(load("rit-dupont"), "t50", bootstrap=0, clean=False).summary["fits"]
    assert (len(fits), sum(each["observations"] for each in fits)) == (19, 156)


def test_the_estimates_describe_one_ellipsoid():
    result = fit(tolerances(8, 3, sd=0.15), draws=200)
    table = result.ellipsoids["all"].parameters
    axes = semi_axes(table["estimate"][G_NAMES])
    assert table["estimate"][[*"abc"]].tolist() == pytest.approx(axes)
    assert table["estimate"]["K"] == pytest.approx((4 * np.pi / 3 * axes.prod()) ** (1 / 3))
    assert table["mean"]["a"] == pytest.approx(result.draws["a"].mean())
    assert table["mean"]["a"] > 1.05 * table["estimate"]["a"]


def ellipsoid_of_draws(g, sd):
    draws = g + np.random.default_rng(0).normal(0, 1, (400, 6)) * sd
    values = pd.DataFrame(np.vstack([g, draws]), columns=G_NAMES)
    return Ellipsoid("made", "mle", "3d", "lab", None, np.ones(3), values)


def test_an_end_that_the_data_do_not_set_is_not_bounded():
    described = ellipsoid_of_draws(
        np.array([0.02, 0.3, 1, 0, 0, 0]), [0.02, *[0.001] * 5]
    ).described()
    assert [described[name]["bounded"] for name in "abcK"] == [False, True, True, False]
    assert described["a"]["high"] is None
    assert (
        "not bounded" in next(row for row in parameters(described, False).rows if row[0] == "a")[2]
    )


def test_the_intervals_of_a_spheres_axes_hold_its_radius():
    noisy_sphere = np.array([1.02, 0.98, 1.0, 0.01, -0.015, 0.01])
    ellipsoid = ellipsoid_of_draws(noisy_sphere, 0.02)
    assert ellipsoid.draws["a"].quantile(0.025) > 1
    axes = ellipsoid.parameters.loc[[*"abc"]]
    assert ((axes["low"] < 1) & (axes["high"] > 1)).all()


def test_misprinted_strips_keep_their_size():
    table = simulate_strips(noise=0.3)
    result = fit(table, draws=200)
    assert result.summary["fits"][0]["strip_model"] == "sequential"
    assert estimates(result)["K"] == pytest.approx(0.99 * CIE94_K, rel=0.01)
    assert holds(result, "K", 0.99 * CIE94_K)
    papers = fit(table, prior="papers", draws=100)
    assert papers.summary["fits"][0]["strip_model"] == "density"
    assert estimates(papers)["K"] < 0.98 * CIE94_K


def test_default_strips_raise_no_warning_about_themselves():
    assert design().summary["warnings"] == []
    result = fit(simulate_strips(), draws=400)
    assert (result.summary["fits"][0]["strip_model"], result.summary["warnings"]) == ("density", [])
    spoilt = simulate_strips()
    spoilt.loc[4, ["r4", "r8"]] = 40, 44
    assert warned(fit(spoilt, "mle", bootstrap=0), "cannot explain (strip 5, pair 8)")


def test_even_strips_allow_for_the_error_of_the_papers_model():
    """At grey the curve is far steeper than the steps, and the density's K is 5% too small."""
    table, truth = simulate_strips("grey"), 0.99 * (4 * np.pi / 3) ** (1 / 3)
    assert holds(fit(table, draws=200), "K", truth)
    assert not holds(fit(table, strip_model="density", draws=200), "K", truth)


@pytest.mark.slow
def test_a_study_varies_the_design_and_knows_the_true_threshold():
    options = {"centres": "red", "noise": 0.2, "repeats": 2, "draws": 100, "plane": True, "jobs": 1}
    result = study(methods="bayes", alpha="2,4", pairs=12, largest=5, prior="weak,cie94", **options)
    rows = result.precision.set_index(["parameter", "alpha", "prior"]).sort_index()
    assert set(zip(rows["pairs"], rows["largest"], strict=True)) == {(12, 5)}
    # 50 of 100 looks: the sd of the logit of their share is 0.2.
    assert rows.loc["S", "truth"].tolist() == pytest.approx([0.101, 0.101, 0.05, 0.05], abs=1e-3)
    assert rows.loc["S", "mean"].tolist() == pytest.approx(rows.loc["S", "truth"], rel=0.25)
    true_a = 2.96 * np.array([0.99, 0.99, 0.995, 0.995])
    assert rows.loc["a", "truth"].tolist() == pytest.approx(true_a, abs=2e-3)


def panel(sizes):
    parts = [tolerances(16, k, RED_G / size**2, sd=0.02) for k, size in enumerate(sizes)]
    return pd.concat([part.assign(observer=f"O{k}") for k, part in enumerate(parts)])


def test_pooled_observers_widen_the_interval_and_can_be_fitted_apart():
    sizes = np.exp([-0.2, -0.1, -0.1, 0, 0, 0.1, 0.1, 0.2])
    table = panel(sizes).reset_index(drop=True)
    pooled, blind = (fit(each, draws=200) for each in (table, table.drop(columns="observer")))
    half_widths = [
        np.log(each.ellipsoids["all"].intervals.loc["K", ["low", "high"]]).diff().iloc[1] / 2
        for each in (pooled, blind)
    ]
    students = 2.365 * np.log(sizes).std(ddof=1) / np.sqrt(8)
    assert half_widths[0] == pytest.approx(students, rel=0.25)
    assert half_widths[1] < students / 2
    assert warned(pooled, "8 observers are pooled")
    apart = fit(table, "t50", by_observer=True, bootstrap=0).ellipsoids
    apart_sizes = [apart[f"observer O{k}"].intervals["estimate"]["K"] for k in range(8)]
    assert apart_sizes == pytest.approx(CIE94_K * sizes, rel=0.1)


def test_observers_who_were_averaged_on_reading_are_fitted_apart():
    pairs = pairs_at_red(20, 0, sd=0.01)
    judged = [pairs.assign(observer=name, dv=k * pairs["dv"]) for name, k in (("A", 1), ("B", 2))]
    table = load(pd.concat(judged, ignore_index=True))
    assert len(table) == 20
    one, other = fit(table, "mle", by_observer=True, bootstrap=0).ellipsoids.values()
    assert other.g == pytest.approx(4 ** (1 / one.exponent) * one.g, abs=1e-5)


def test_xyy_gives_the_chromaticity_ellipse(cli):
    turn = np.radians(37)
    major, minor = np.array([np.cos(turn), np.sin(turn)]), np.array([-np.sin(turn), np.cos(turn)])
    xy = np.outer(major, major) / 0.005**2 + np.outer(minor, minor) / 0.002**2
    g = [xy[0, 0], xy[1, 1], 1 / 9, xy[0, 1], 10, 0]
    steps = np.random.default_rng(0).normal(size=(20, 3)) * [0.003, 0.003, 3]
    steps /= np.sqrt(quadratic(g, steps))[:, None]
    pd.DataFrame(steps, columns=["dx", "dy", "dY"]).to_csv("mine.csv", index=False)
    done = cli("fit", "mine.csv", "--method", "t50", "--bootstrap", 0, "--no-report", "--out", "o")
    assert "chromaticity ellipse has semi-axes of 0.005000 and 0.002000" in " ".join(
        done.out.split()
    )
    fitted = json.loads(Path("o/summary.json").read_text())["fits"][0]["parameters"]
    assert [fitted[name]["estimate"] for name in ("theta", "c")] == pytest.approx([37, 3])


def test_goodness_of_fit_is_that_of_the_observations():
    result = fit(pairs_at_red(40, 0)[:30], "mle", bootstrap=0)
    rows, goodness = result.observations, result.summary["fits"][0]["goodness_of_fit"]
    de = np.sqrt(quadratic(result.parameters["estimate"], rows[STEPS]))
    residuals = rows["observed"] - de ** estimates(result)["exponent"]
    assert goodness["rms_residual"] == pytest.approx(np.sqrt((residuals**2).sum() / 23))
    assert goodness["degrees_of_freedom"] == 23
