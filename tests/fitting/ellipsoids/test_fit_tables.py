"""Decisions, single directions and published ellipses in `fit`, and what a fit can then do."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from ellipsoid_data import STEPS, tolerances
from scipy import optimize, stats
from support import RED_G, drawn, estimates, quadratic, read_report

from chromaudit.core import InputError
from chromaudit.fitting import fit, load_ellipsoids, simulate_pass_fail
from chromaudit.fitting.inference.sampling import arviz
from chromaudit.reports import save

LAB = ["L1", "a1", "b1", "L2", "a2", "b2"]


def as_colours(steps, centre=(44, 37, 23)):
    first = np.tile(centre, (len(steps), 1))
    return pd.DataFrame(np.c_[first, first + np.asarray(steps)[:, [2, 0, 1]]], columns=LAB)


def placed(name, centre, seed):
    place = dict(zip(["centre_L", "centre_a", "centre_b"], centre, strict=True))
    return tolerances(12, seed, sd=0.01).assign(centre=name, **place)


def test_decisions_between_two_colours_give_what_their_steps_give():
    counts = simulate_pass_fail(pairs=3, trials=20)
    decisions = as_colours(counts[STEPS]).join(counts[["different", "trials"]])
    (ellipsoid,) = fit(decisions, "mle", bootstrap=0).ellipsoids.values()
    expected = fit(counts, "mle", bootstrap=0).ellipsoids["red"].g
    assert ellipsoid.g == pytest.approx(expected, abs=1e-5)
    assert ellipsoid.centre == pytest.approx([44, 37, 23])


def test_one_direction_gives_its_threshold(cli):
    sizes, different = np.array([0.5, 1, 1.5, 2]), [3, 14, 24, 29]
    pd.DataFrame({"dL": sizes, "different": different, "trials": 30}).to_csv(
        "mine.csv", index=False
    )
    best = optimize.minimize_scalar(
        lambda t: -stats.binom.logpmf(different, 30, 1 - 2 ** -((sizes / t) ** 2)).sum(),
        bounds=(0.5, 2),
    ).x
    options = ["--centre", "grey", "--formulas", "cie76", "--draws", 200, "--out", "out"]
    summary = cli("fit", "mine.csv", *options, "--json").json
    threshold = summary["fits"][0]["parameters"]["a"]
    assert threshold["estimate"] == pytest.approx(best, abs=threshold["sd"] / 3)
    assert summary["contrasts"][0]["estimate"] == pytest.approx(threshold["estimate"])
    assert "The threshold along this direction is 1.0" in read_report("out/report.html")[0]
    with pytest.raises(InputError, match="Pair 2 does not lie along"):
        load_ellipsoids("out")["all"].predict([[0, 0, -1], [1, 0, 1]])


def test_a_slanting_direction_gives_the_radius_there():
    counts = simulate_pass_fail(expected=True, trials=1000)[:10]
    direction = counts[STEPS][-1:] / 3
    threshold = estimates(fit(counts, "mle", bootstrap=0))["a"]
    assert threshold == pytest.approx(quadratic(RED_G, direction)[0] ** -0.5, rel=0.02)


def test_tolerances_are_parted_by_their_centres_coordinates():
    table = pd.concat([placed("", (50, 0, 0), 0), placed("", (40, 2, -30), 1)]).drop(
        columns="centre"
    )
    assert list(fit(table, "t50", bootstrap=0).ellipsoids) == ["L50 a0 b0", "L40 a2 b-30"]


@pytest.mark.slow
def test_a_saved_ellipsoid_judges_new_pairs(tmp_path):
    table = simulate_pass_fail(link="logistic", alpha=4, lapse=0.05, expected=True, trials=1000)
    save(fit(table, "mle", link="logistic", lapse=0.05, bootstrap=20), tmp_path, report=False)
    red = load_ellipsoids(tmp_path)["red"]
    steps = np.array([[0.5, 0, 0], [0, -3, 0.2], [0, 0, 0]])
    judged = red.predict(as_colours(steps).set_axis([7, 8, 9]))
    de = np.sqrt(quadratic(red.g, steps))
    assert judged["de"].tolist() == pytest.approx(de)
    assert judged["p_fail"].tolist() == pytest.approx(0.95 / (1 + np.exp(4 - 4 * de)), abs=0.005)
    assert judged["decision"].to_dict() == {7: "pass", 8: "fail", 9: "pass"}
    assert judged["direction"][:2].tolist() == ["+da", "-db"]
    assert judged["de"].between(judged["de_low"], judged["de_high"]).all()
    in_xyy = red.converted("xyy").predict(as_colours(steps / 100))
    assert in_xyy["de"].tolist() == pytest.approx(de / 100, rel=0.01)
    with pytest.raises(InputError, match="Pair 2 has no number for db"):
        red.predict(pd.DataFrame([[0, 0, 0], [1, None, 0]], columns=STEPS))


def test_earlier_fits_are_matched_by_place_and_drawn_beside():
    here, there = (44, 37, 23), (36, 5, -31)
    earlier = fit(pd.concat([placed("B", there, 0), placed("R", here, 1)]), "t50", bootstrap=0)
    table = pd.concat([placed("red", (45, 38, 22), 2), placed("green", (56, -32, 0), 3)])
    result = fit(table, "t50", bootstrap=0, against=earlier, formulas="cie76")
    matched = result.contrasts.query("against != 'cie76'")
    assert set(zip(matched["group"], matched["against"], strict=True)) == {("red", "earlier R")}
    assert "nothing to compare green with" in result.summary["warnings"][-1]

    lines = pd.DataFrame(drawn(result.plot().to_dict()))
    assert set(lines["series"]) == {"this fit", "cie76", "earlier"}
    circle = lines.query("series == 'cie76' and centre == 'green'")
    radii = np.hypot(circle["x"] + 32, circle["y"])
    assert radii.tolist() == pytest.approx([round(radii.mean())] * len(radii), abs=1e-3)


def test_published_ellipses_are_compared_with_the_section(cli):
    placed("red", (44, 37, 23), 0).to_csv("mine.csv", index=False)
    Path("published.csv").write_text(
        "centre,centre_L,centre_a,centre_b,semi_major,semi_minor,theta\n"
        "R,45,36,24,5.92,3.31,31.9\nB,36,5,-31,2,1,100\n"
    )
    options = ["--method", "t50", "--bootstrap", 0, "--against", "published.csv", "--json"]
    size, elongation, _ = cli("fit", "mine.csv", *options).json["contrasts"]
    assert size["against"] == "published R"
    assert [size["estimate"], elongation["estimate"]] == pytest.approx([0.5, 1], rel=0.05)


@pytest.mark.slow
def test_an_ellipsoid_draws_its_own_outline():
    red = fit(simulate_pass_fail(pairs=3), "mle", form="four", bootstrap=20).ellipsoids["red"]
    line = pd.DataFrame(min(red.plot().to_dict()["datasets"].values(), key=len))
    assert quadratic(red.g, line[["x", "y"]].assign(z=0)) == pytest.approx(1, abs=1e-4)
    assert red.plot("red-psychometric-curve").to_dict()["layer"]
    assert replace(red, values=red.values[:1]).plot().to_dict()["layer"]


def test_an_open_ellipsoid_raises_none_of_scipys_warnings():
    """Any RuntimeWarning is an error here. These tolerances lie on a cylinder."""
    table = tolerances(8, 0, g=np.array([1, 1, 0, 0, 0, 0]), sd=0.1)
    assert (
        fit(table, "t50", bootstrap=200).summary["fits"][0]["parameters"]["a"]["bounded"] is False
    )


def test_observers_of_an_open_ellipsoid_are_pooled():
    table = tolerances(24, 0, g=np.array([1, 1, 0, 1, 0, 0]), sd=0.1).assign(observer=[*"ABC"] * 8)
    major = fit(table, "t50", bootstrap=50).summary["fits"][0]["parameters"]["a"]
    assert major["bounded"] is False


def test_arviz_opens_where_no_cache_can_be_written(tmp_path, monkeypatch):
    loaded = arviz()
    (tmp_path / "blocked").touch()  # A file in the folder's place stops even root.
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "blocked"))
    monkeypatch.delitem(sys.modules, "arviz")
    assert arviz.__wrapped__() is not loaded
