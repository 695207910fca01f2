"""Formulas ranked and tuned on tolerances, ellipses, decisions and ready-made differences."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from support import RED_G, plain_stress, read_report, samples, shared

from chromaudit.audit import simulate_pairs
from chromaudit.colorimetry import colour_difference
from chromaudit.core import InputError
from chromaudit.fitting import compare, tune
from chromaudit.loaders import load


def decided(formula="cmc:l=2", count=600, centres=6, slope=6.0, seed=1):
    table = simulate_pairs(count, centres=centres, seed=seed)
    de = colour_difference(*samples(table), formula)
    rejected = np.random.default_rng(seed).random(count) < special.expit(slope * (de / 1.5 - 1))
    table = table.drop(columns=["dv", "true_dv", "fault"])
    return table.assign(different=rejected.astype(int), trials=1)


def cie94_ellipses():
    """At C* = 43.6, CIE94's ellipse has the axes 2.96 and 1.65, and points at the origin."""
    hue = np.radians([31.87, 100, 200, 300])
    chroma = np.hypot(37, 23)
    along, across = 1 / (1 + 0.045 * chroma) ** 2, 1 / (1 + 0.015 * chroma) ** 2
    cos, sin = np.cos(hue), np.sin(hue)
    g = {
        "g1": along * cos**2 + across * sin**2,
        "g2": along * sin**2 + across * cos**2,
        "g4": (along - across) * cos * sin,
    }
    assert [each[0] for each in g.values()] == pytest.approx(RED_G[[0, 1, 3]], abs=1e-4)
    centres = {"centre_L": 44.0, "centre_a": chroma * cos, "centre_b": chroma * sin}
    return pd.DataFrame({"centre": list("pqrs"), **centres, **g})


@pytest.mark.slow
def test_berns_tolerances_rank_formulas_as_their_pairs_do():
    with pytest.warns(UserWarning, match="centres"):
        table = load(shared("datasets/rit-dupont/berns.yaml"))
    result = compare(table)
    assert result.formulas.set_index("name")["stress"]["ciede2000"] == pytest.approx(19.5, abs=0.7)
    assert not result.formulas["name"].str.contains("huang").any()
    assert result.summary["measurements"] == 156
    assert result.summary["centres"] == 19
    assert not any("constant" in notice for notice in result.summary["notices"])


def test_tolerances_tune_a_formula_but_not_its_power():
    pairs = simulate_pairs(60, centres=6, seed=1)
    first, second = samples(pairs)
    steps = (second - first) / colour_difference(first, second, "cie94:kL=2")[:, None]
    columns = ["centre_L", "centre_a", "centre_b", "dL", "da", "db"]
    table = pd.DataFrame(np.hstack([first, steps]), columns=columns).assign(centre=pairs["centre"])
    assert tune(table, "cie94", bootstrap=0).formula.values["kL"] == pytest.approx(2, rel=0.01)
    with pytest.raises(InputError, match="Leave power out"):
        tune(table, "cie94", ["kL", "power"])


def test_ellipses_count_once_each_and_give_size_shape_and_angle_errors():
    table = cie94_ellipses()
    table.loc[3, ["g1", "g2", "g4"]] = table.loc[2, ["g1", "g2", "g4"]] / 4
    result = compare(table, ["cie94", "cie76"])
    assert result.summary["f_test"]["raw"]["critical"] == pytest.approx(stats.f.ppf(0.025, 3, 3))
    own = result.ellipses.query("formula == 'cie94'")
    # The last is twice as large as CIE94's, and lies at 20° where CIE94's lies at 120°.
    assert (own["size_ratio"] / own["size_ratio"].iloc[0]).tolist() == pytest.approx(
        [1, 1, 1, 0.5], rel=0.01
    )
    assert own["shape_ratio"].tolist() == pytest.approx([1] * 4, rel=0.01)
    assert own["angle_difference"].tolist() == pytest.approx([0, 0, 0, -80], abs=0.1)
    circles = result.formulas.set_index("name").loc["cie76"]
    assert circles["shape_error"] == pytest.approx(100 * (2.96 / 1.6535 - 1), abs=0.2)
    assert np.isnan(circles["angle_error"])


@pytest.mark.parametrize(
    ("labels", "scatter"),
    [
        ("centres", 0),
        ("centres", 2),
        ("subsets", 1),
        ("ellipses", 0.2),
        ("none", 0),
        ("none", 1),
    ],
)
def test_several_observers_ellipses_are_at_one_centre(labels, scatter):
    rng = np.random.default_rng(0)
    table = cie94_ellipses().loc[[0, 2] * 6].reset_index(drop=True)
    table[["g1", "g2", "g4"]] *= rng.lognormal(0, 0.2, (12, 1))
    table[["centre_a", "centre_b"]] += rng.uniform(-scatter, scatter, (12, 2))
    observers = [f"O{k // 2}" for k in range(12)]
    table = {
        "centres": table.assign(observer=observers),
        "subsets": table.assign(subset=observers),
        "ellipses": table.assign(centre=table["centre"] + observers),
        "none": table.drop(columns="centre"),
    }[labels]
    summary = compare(load(table), ["cie94", "cie76"]).summary
    assert (summary["centres"], summary["measurements"], summary["ties"]) == (2, 12, None)
    assert any("2 colour centres, too few" in each for each in summary["warnings"])


def test_plane_ellipses_tune_what_they_can():
    result = tune(cie94_ellipses(), bootstrap=0)
    assert result.parameters["name"].tolist() == ["kC"]
    assert "No pair depends on kL" in result.summary["warnings"][0]


@pytest.mark.slow
def test_the_command_scores_formulas_on_ellipses(cli):
    cie94_ellipses().to_csv("mine.csv", index=False)
    best = cli("compare", "mine.csv", "--formulas", "cie76,cie94,cmc", "--json").json["formulas"][0]
    assert best["name"] == "cie94"
    assert max(best["stress"], best["size_error"], best["angle_error"]) < 1
    assert "ellipses-ab" in read_report("mine-compare/report.html")[1]["charts"]


def test_a_table_of_differences_gets_stress_and_the_tests_of_each_lead(cli):
    pairs = simulate_pairs(60, centres=6, seed=1)
    given = {"dE00": "ciede2000", "dE*ab": "cie76"}
    table = pd.DataFrame({k: colour_difference(*samples(pairs), v) for k, v in given.items()})
    table.assign(dv=pairs["dv"], centre=pairs["centre"]).to_csv("mine.csv", index=False)
    summary = cli("compare", "mine.csv", "--json").json
    expected = compare(pairs, list(given.values())).summary["formulas"]
    for each, same in zip(summary["formulas"], expected, strict=True):
        assert each["stress"] == pytest.approx(plain_stress(table[each["name"]], pairs["dv"]))
        assert each["lead"]["low"] == pytest.approx(same["lead"]["low"])
    assert "dv-against-de00" in read_report("mine-compare/report.html")[1]["charts"]
    assert "two colours" in cli("tune", "mine.csv").err
    assert "no colours" in cli("compare", "mine.csv", "--formula", "cie76", "--out", "other").err


@pytest.mark.slow
def test_decisions_are_ranked_by_log_loss_on_held_out_centres():
    table = decided()
    result = compare(table)
    best = result.summary["formulas"][0]
    assert best["name"] == "cmc:l=2"
    assert "cie76" not in result.summary["ties"]
    assert best["limit"] == pytest.approx(1.5, rel=0.07)

    de, rejected = result.differences["cmc:l=2"], table["different"] == 1

    def curve(values):
        return 0.005 + 0.99 * special.expit(values[1] * (de / values[0] - 1))

    def losses(values):
        return -np.log(np.where(rejected, curve(values), 1 - curve(values)))

    loss, wrong = 0, 0
    for centre in table["centre"].unique():
        own = table["centre"] == centre
        fit = optimize.minimize(lambda v, own=own: losses(v)[~own].sum(), [1.5, 6], method="Powell")
        loss += losses(fit.x)[own].sum() / 600
        wrong += ((curve(fit.x) > 0.5) != rejected)[own].sum() / 600
    assert best["log_loss"] == pytest.approx(loss, rel=0.002)
    assert best["wrong_decisions"] == pytest.approx(wrong, abs=0.002)
    assert best["wrong_decisions"] == pytest.approx(best["false_accepts"] + best["false_rejects"])


@pytest.mark.slow
def test_a_mistyped_batch_is_named_and_left_out():
    table = decided(count=120)
    expected = compare(table.drop(17), ["cie76", "cmc"]).formulas
    table.loc[17, "b2"] = -99.0
    result = compare(table, ["cie76", "cmc"])
    pd.testing.assert_frame_equal(result.formulas, expected, rtol=1e-3)
    for summary in (result.summary, tune(table, "cie76", bootstrap=0).summary):
        assert "pair 18. On all pairs" in summary["notices"][0]


def test_trials_at_steps_from_a_centre_are_decisions_too():
    table = decided(count=120)
    first, second = samples(table)
    columns = ["centre_L", "centre_a", "centre_b", "dL", "da", "db"]
    steps = pd.DataFrame(np.hstack([first, second - first]), columns=columns)
    steps = steps.join(table[["centre", "different", "trials"]])
    one, other = (compare(each, ["cie76", "cmc"]).formulas for each in (table, steps))
    pd.testing.assert_frame_equal(one, other, rtol=1e-4)


def test_differences_beside_similarities_get_no_winner():
    de = np.linspace(0.5, 5, 20)
    summary = compare(pd.DataFrame({"dE00": de, "dE76": de**1.1, "dv": 6 - de})).summary
    assert not summary["dv_is_difference"]
    assert "does not rise" in summary["notices"][0]


@pytest.mark.slow
def test_decisions_tune_a_formula(cli):
    decided("ciede2000:kL=2").to_csv("qc.csv", index=False)
    summary = cli("tune", "qc.csv", "--parameters", "kL", "--bootstrap", 30, "--json").json
    kL, held_out = summary["parameters"]["kL"], summary["cross_validation"]
    assert 1.5 < kL["low"] < 2 < kL["high"] < 2.8
    assert held_out["gain_low"] > 0
    assert held_out["wrong_decisions"]["tuned"] < held_out["wrong_decisions"]["start"]
    assert "folds" in read_report("qc-tune/report.html")[1]["charts"]
    done = cli("compare", "qc.csv", "--formulas", "ciede2000,qc-tune/formula.json")
    assert done.out.startswith("CIEDE2000 (kL = ")
    assert "Log loss" in Path("qc-compare/formulas.tex").read_text()
    read_report("qc-compare/report.html")


@pytest.mark.slow
def test_decisions_that_agree_separate_or_ignore_the_colours():
    table = decided(count=120, centres=1, slope=1e6)
    best = compare(table, ["cmc:l=2", "cie76"]).summary["formulas"][0]
    assert best["limit"] == pytest.approx(1.5, rel=0.05)
    assert best["wrong_decisions"] < 0.03
    exchanged = table.assign(different=1 - table["different"])
    for result in (compare(exchanged, ["cie76"]), tune(exchanged, "cie76", bootstrap=0)):
        assert not result.summary["dv_is_difference"]
        assert "pass and fail are not exchanged" in result.summary["notices"][0]
    with pytest.raises(InputError, match="Every lot was accepted"):
        compare(table.assign(different=0), ["cie76"])
