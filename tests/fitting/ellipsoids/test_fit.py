from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from ellipsoid_data import STEPS, warned
from support import G_NAMES, MARKUP, RED_G, estimates, plain_xyz, quadratic, read_report

from chromaudit.core import InputError
from chromaudit.fitting import contrast, fit, load_ellipsoids, simulate_pass_fail, simulate_strips
from chromaudit.loaders import load
from chromaudit.reports.document import slug


@pytest.fixture(scope="module")
def counts():
    return simulate_pass_fail("red", seed=1)


@pytest.fixture(scope="module")
def red(counts):
    return fit(counts, draws=500)


def assert_recovers(result, truth, names=G_NAMES):
    found = result.parameters.set_index("parameter").loc[names]
    assert (abs(found["estimate"] - truth) < 3.5 * found["sd"]).all(), found
    assert (found["sd"] < 0.1 * np.max(truth)).all(), found


@pytest.mark.slow
@pytest.mark.parametrize("method", ["bayes", "mle"])
@pytest.mark.parametrize("link", ["logistic", "probit"])
def test_links_and_rates_are_recovered(method, link):
    table = simulate_pass_fail(link=link, alpha=4, false_alarm=0.1, lapse=0.05, trials=200)
    result = fit(table, method, link=link, false_alarm="fit", lapse="fit", draws=300, bootstrap=60)
    width = np.pi / np.sqrt(3) if link == "logistic" else 1
    assert_recovers(result, [*RED_G, 0.1, 0.05, width / 4], [*G_NAMES, "false_alarm", "lapse", "S"])


@pytest.mark.slow
@pytest.mark.parametrize("scales", [(7, 7, 3), (700, 600, 1)])
def test_default_settings_suit_any_units(counts, red, scales):
    """g near 10 as in CIELAB, and near 1e5 as in xyY."""
    table = counts.assign(**(counts[STEPS] / np.array(scales)))
    if scales[0] > 100:
        table = table.rename(columns={"da": "dx", "db": "dy", "dL": "dY"})
    result = fit(table, draws=500)
    factors = np.outer(scales, scales)[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
    gaps = estimates(result)[G_NAMES].to_numpy() / factors - red.ellipsoids["red"].g
    assert (abs(gaps) < 0.2 * red.parameters["sd"][:6]).all()
    assert result.summary["warnings"] == []
    assert result.ellipsoids["red"].coordinates == ("xyy" if scales[0] > 100 else "lab")


def test_the_papers_prior_is_too_narrow_for_them_and_says_so(counts):
    result = fit(counts.assign(**(counts[STEPS] / 3)), prior="papers", draws=200)
    assert warned(result, "reaches the prior's bound for d3")


def test_single_trials_give_what_their_counts_give():
    table = simulate_pass_fail(trials=6, pairs=3)
    trials = table.loc[table.index.repeat(6)]
    answers = (trials.groupby(level=0).cumcount() < trials["different"]).astype(int)
    single = trials.drop(columns="trials").assign(different=answers).reset_index(drop=True)
    one, other = (estimates(fit(each, "mle", bootstrap=0)) for each in (table, single))
    pd.testing.assert_series_equal(one, other)


def test_a_long_strip_with_a_pair_missing_is_refused():
    with pytest.raises(InputError, match=r"Strip 2, from row 10, column pair: .* 1, 2, 4, 5"):
        fit(simulate_strips(noise=0.1).drop(index=12), "t50")


@pytest.mark.parametrize("method", ["t50", "mle"])
def test_long_strips_give_what_wide_ones_give(method):
    wide = simulate_strips()
    long = wide.melt(["strip", *STEPS], [f"r{k}" for k in range(1, 11)], "pair", "count")
    long["pair"] = long["pair"].str[1:].astype(int)
    long[STEPS] = long[STEPS].mul((long["pair"] - 1) / 9, axis=0)
    one, other = (
        fit(each.sample(frac=1, random_state=0), method, bootstrap=0) for each in (wide, long)
    )
    assert one.ellipsoids["red"].g == pytest.approx(other.ellipsoids["all"].g, abs=1e-6)


@pytest.mark.slow
def test_simpler_forms(counts):
    four = fit(counts, "mle", form="four", bootstrap=50)
    assert_recovers(four, RED_G[:4], G_NAMES[:4])
    assert estimates(four)[["g5", "g6"]].tolist() == [0, 0]
    flat = fit(counts[counts["dL"] == 0], form="2d", draws=300)
    assert_recovers(
        flat, [*RED_G[[0, 1, 3]], np.sqrt(np.pi * 2.96 * 1.654)], ["g1", "g2", "g4", "K"]
    )


def test_conversion_keeps_the_length_of_small_steps(red):
    lab = red.ellipsoids["red"]
    xyy = lab.converted("xyy")
    steps = np.random.default_rng(0).normal(0, 1e-4, (20, 3))
    xyz = plain_xyz(np.vstack([lab.centre, lab.centre + steps[:, [2, 0, 1]]]), lab.white)
    places = np.column_stack([xyz[:, :2] / xyz.sum(axis=1, keepdims=True), xyz[:, 1]])
    assert xyy.centre == pytest.approx(places[0])
    assert quadratic(xyy.g, places[1:] - places[0]) == pytest.approx(
        quadratic(lab.g, steps), rel=1e-4
    )
    assert xyy.converted("lab").coefficients == pytest.approx(lab.coefficients, abs=1e-7)


def test_contrasts_find_a_known_ratio_and_turn(red):
    other = simulate_pass_fail("red", seed=2)
    c, s = np.cos(np.radians(10)), np.sin(np.radians(10))
    other[STEPS] = 1.2 * other[STEPS].to_numpy() @ [[c, s, 0], [-s, c, 0], [0, 0, 1]]
    table = contrast(fit(other, draws=500).ellipsoids["red"], red.ellipsoids["red"])
    rows = table.set_index("quantity")
    for name, truth in (("size_ratio", 1.2), ("elongation_ratio", 1), ("tilt_difference", 10)):
        assert rows["low"][name] < truth < rows["high"][name]
    assert rows["probability"][["size_ratio", "tilt_difference"]].min() > 0.99
    same = contrast(red.ellipsoids["red"], "cie94").set_index("quantity").loc["size_ratio"]
    assert same["low"] < 1 < same["high"] < 1.05
    itself = contrast(red.ellipsoids["red"], red.ellipsoids["red"]).iloc[0]
    assert itself["low"] < 0.99


@pytest.mark.slow
def test_leave_one_out_prefers_the_true_link(counts):
    links = fit(counts, compare_links=True, draws=200).summary["fits"][0]["links"]
    assert links[0]["link"] == "gaussian"
    assert links[-1]["difference"] < -2 * links[-1]["difference_se"]


def test_draws_are_seeded_and_open_in_arviz(counts, red):
    pd.testing.assert_frame_equal(fit(counts, draws=500).draws, red.draws)
    assert not fit(counts, draws=500, seed=1).draws.equals(red.draws)
    posterior = red.ellipsoids["red"].to_arviz().posterior
    assert posterior["g1"].shape == (4, 500)
    assert float(posterior["K"].mean()) == pytest.approx(red.ellipsoids["red"].draws["K"].mean())


@pytest.mark.slow
def test_warnings_about_the_data(counts, red):
    assert red.summary["warnings"] == []
    spoilt = counts.copy()
    spoilt.loc[9, "different"] = 30
    assert warned(fit(spoilt, "mle", bootstrap=0), "cannot explain row 9")
    rng, p = np.random.default_rng(0), (counts["different"] / 100).clip(0.01, 0.99)
    scattered = counts.assign(different=rng.binomial(100, rng.beta(20 * p, 20 * (1 - p))))
    assert warned(fit(scattered, "mle", bootstrap=0), "overdispersed")
    few = pd.DataFrame(rng.normal(size=(7, 3)), columns=STEPS)
    assert warned(fit(few, draws=100), "7 vectors are few")
    assert warned(fit(counts, draws=100, link="probit", lapse="fit"), "have not converged")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t[t["dL"] == 0], "coplanar.*form='2d'"),
        (lambda t: t[t["da"] == t["dL"]], "coplanar"),
        (lambda t: t[:10].assign(form="3d"), "collinear.*form='1d'"),
        (lambda t: t.assign(different=0), "All answers are alike.*larger"),
        (lambda t: t.assign(different=100), "All answers are alike.*smaller"),
        (lambda t: t.assign(trials=99), "row 49, column different.*more than the number of trials"),
    ],
)
def test_designs_that_fix_nothing_are_refused(change, words):
    with pytest.raises(InputError, match=words):
        fit(change(simulate_pass_fail(expected=True)))


@pytest.mark.slow
def test_pairs_give_their_ellipsoid_without_their_errors():
    rng = np.random.default_rng(4)
    first, steps = rng.normal([44, 37, 23], 0.3, (150, 3)), rng.normal(0, 1.2, (150, 3))
    dv = np.sqrt(quadratic(RED_G, steps)) + rng.normal(0, 0.05, 150)
    dv[:3] += 6
    columns = ["L1", "a1", "b1", "L2", "a2", "b2", "dv"]
    table = pd.DataFrame(np.c_[first, first + steps[:, [2, 0, 1]], abs(dv)], columns=columns)
    assert_recovers(fit(table, draws=300), RED_G)
    assert abs(estimates(fit(table, "mle", clean=False, bootstrap=0))[G_NAMES] - RED_G).max() > 0.05
    in_xyy = fit(table, "mle", coordinates="xyy", convert=True, bootstrap=0).summary["fits"][0]
    back = [in_xyy["converted"]["parameters"][name]["estimate"] for name in G_NAMES]
    assert back == pytest.approx(RED_G, abs=0.04)


@pytest.mark.slow
def test_witt_has_five_centres(cli):
    done = cli("fit", "witt", "--draws", 200, "--out", "out", "--json")
    centres = [[87, -7, 47], [62, 0, 0], [56, -32, 0], [44, 37, 23], [36, 5, -31]]
    assert np.array([each["centre"] for each in done.json["fits"]]) == pytest.approx(
        np.array(centres), abs=1.5
    )
    assert {"estimate", "sd", "low", "high"} <= set(done.json["fits"][0]["parameters"]["g1"])
    assert "ellipses-ab" in read_report("out/report.html")[1]["charts"]


@pytest.mark.slow
def test_a_saved_fit_opens_again_and_can_be_compared_with(cli, counts):
    counts.assign(centre=MARKUP).to_csv("mine.csv", index=False)
    first = cli(
        "fit", "mine.csv", "--draws", 200, "--convert", "--out", "one", "--workbook", "--json"
    )
    page, content = read_report("one/report.html")
    assert MARKUP not in page
    views = ["ellipse-ab", "ellipse-a-lightness", "ellipse-b-lightness", "psychometric-curve"]
    views += ["traces", "moving-averages", "densities", "autocorrelation"]
    assert set(content["charts"]) == {f"{slug(MARKUP)}-{view}" for view in views}
    assert load_ellipsoids("one")[MARKUP].described() == first.json["fits"][0]["parameters"]

    options = ["--method", "mle", "--bootstrap", 50, "--against", "one", "--formulas", "cie94"]
    second = cli("fit", "mine.csv", *options, "--out", "two", "--figures", "svg", "--json")
    sizes = [each for each in second.json["contrasts"] if each["quantity"] == "size_ratio"]
    assert [each["against"] for each in sizes] == ["cie94", f"earlier {MARKUP}"]
    assert sizes[1]["estimate"] == pytest.approx(1, abs=0.005)
    assert Path(f"two/figure-{slug(MARKUP)}-psychometric-curve.svg").exists()
    assert cli("fit", "mine.csv", "--against", "two", "--out", "two", "--overwrite").status == 2


@pytest.mark.slow
@pytest.mark.parametrize("options", [["--method", "t50"], ["--method", "mle", "--link", "probit"]])
def test_fits_without_intervals_have_a_report(cli, options):
    cli("simulate", "strips", "--noise", 0.1, "--out", "made")
    assert load("made/strips.parquet").attrs["kind"] == "strips-long"
    done = cli("fit", "made/strips.csv", *options, "--bootstrap", 0, "--out", "out")
    assert done.status == 0
    assert "The semi-axes are 2." in read_report("out/report.html")[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        ["--method", "t50"],
        ["--link", "cauchy"],
        ["--lapse", "0.7"],
        ["--no-midpoint"],
        ["--centre", "1,2"],
        ["--reference", "teal"],
        ["--against", "mine.csv"],
    ],
)
def test_options_that_do_not_suit_are_refused(cli, counts, options):
    counts.to_csv("mine.csv", index=False)
    assert cli("fit", "mine.csv", *options).status == 2
    assert not Path("mine-fit").exists()


def test_steps_without_lightness_fit_an_ellipse(cli):
    Path("mine.csv").write_text("dx,dy\n0.002,0\n0,0.001\n0.0012,0.0008\n-0.0012,0.0008\n")
    refused = cli("fit", "mine.csv", "--method", "t50")
    assert (refused.status, "--form 2d" in refused.err, "no column dL" in refused.err) == (
        2,
        True,
        True,
    )
    found = cli("fit", "mine.csv", "--method", "t50", "--form", "2d", "--json").json["fits"][0]
    assert [found["parameters"][k]["estimate"] for k in "ab"] == pytest.approx([0.002, 0.001])


def test_few_trials_give_a_mean_within_its_interval_and_a_warning():
    table = simulate_pass_fail(pairs=2, trials=1)
    result = fit(table, draws=300)
    major = result.ellipsoids["red"].parameters.loc["a"]
    assert major["low"] < 2.96 < major["mean"] < major["high"]
    assert warned(result, "hardly determine the ellipsoid")
