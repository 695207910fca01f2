"""dv = ΔE^p: the exponent of pairs, and all that rests on it."""

import numpy as np
import pandas as pd
import pytest
from ellipsoid_data import STEPS, holds, pairs_at_red, tolerances, warned
from scipy import optimize
from support import COLUMNS, G_NAMES, RED_G, estimates, quadratic, read_report

from chromaudit.core import InputError
from chromaudit.fitting import fit, judge, load_ellipsoids
from chromaudit.fitting.ellipsoids.curves import data_points
from chromaudit.loaders import load
from chromaudit.reports import save

RED_K = (4 * np.pi / 3 * 2.9599 * 1.6533) ** (1 / 3)
QUICK = {"method": "mle", "bootstrap": 0}


def compressed(count=60, seed=0, p=0.7, sd=0.05):
    table = pairs_at_red(count, seed, sd=0)
    return table.assign(dv=table["dv"] ** p + np.random.default_rng(seed + 99).normal(0, sd, count))


def steps_of(table):
    return (table[COLUMNS[3:6]].to_numpy() - table[COLUMNS[:3]].to_numpy())[:, [1, 2, 0]]


@pytest.mark.parametrize("exponent", ["fit", 1, 0.5])
def test_least_squares_agrees_with_a_plain_search(exponent):
    table = compressed()

    def expected(x):
        return quadratic(x[:6], steps_of(table)) ** ((x[6] if exponent == "fit" else exponent) / 2)

    best = optimize.least_squares(lambda x: expected(x) - table["dv"], [*RED_G, 1], method="lm").x
    result = fit(table, **QUICK, exponent=exponent)
    assert estimates(result)[G_NAMES].tolist() == pytest.approx(best[:6], abs=1e-4)
    (ellipsoid,), (entry,) = result.ellipsoids.values(), result.summary["fits"]
    assert ellipsoid.exponent == pytest.approx(best[6] if exponent == "fit" else exponent, abs=1e-4)
    assert entry["exponent_fitted"] == (exponent == "fit")
    assert ("exponent" in entry["parameters"]) == (exponent != 1)
    fitted, dv = expected(best), table["dv"].to_numpy()
    assert result.observations["expected"].tolist() == pytest.approx(fitted, abs=1e-3)
    stress = 100 * np.sqrt(1 - (fitted @ dv) ** 2 / (fitted @ fitted) / (dv @ dv))
    assert entry["goodness_of_fit"]["stress"] == pytest.approx(stress, abs=0.01)


@pytest.mark.parametrize("options", [{"draws": 300}, {"method": "mle", "bootstrap": 400}])
def test_the_intervals_carry_the_exponents_uncertainty(options):
    """Against the delta method. With dv near 10, most of K's uncertainty is the exponent's."""
    table = compressed(100).eval("dv = 10 * dv")

    def expected(steps, *x):
        return quadratic(np.array(x[:6]), steps) ** (x[6] / 2)

    start = [*RED_G * 10 ** (2 / 0.7), 0.7]
    best, covariance = optimize.curve_fit(expected, steps_of(table), table["dv"], start)

    def log_size(x):
        return -np.log(np.linalg.det(x[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]])) / 6

    slopes = optimize.approx_fprime(best, log_size, 1e-6)
    result = fit(table, **options)
    assert result.draws["exponent"].std() == pytest.approx(np.sqrt(covariance[6, 6]), rel=0.25)
    sd = np.sqrt(slopes @ covariance @ slopes)
    assert np.log(result.draws["K"]).std() == pytest.approx(sd, rel=0.25)
    assert warned(result, "far above 1")


@pytest.mark.parametrize(("factor", "side"), [(50, "above"), (0.04, "below")])
def test_the_units_of_dv_change_only_the_size(factor, side):
    table = compressed(30)
    plain, scaled = (
        fit(each, draws=300) for each in (table, table.assign(dv=factor * table["dv"]))
    )
    one, other = estimates(plain), estimates(scaled)
    assert other["exponent"] == pytest.approx(one["exponent"], abs=0.006)
    assert other["K"] * factor ** (1 / other["exponent"]) == pytest.approx(one["K"], rel=0.01)
    assert warned(scaled, f"far {side} 1")
    assert not warned(plain, "extrapolation")
    assert not warned(scaled, "open")


def test_constant_dv_and_tolerances_have_no_exponent():
    constant = pairs_at_red(20, 0).assign(dv=1.02)
    for result in (fit(constant, **QUICK, clean=False), fit(tolerances(12, 0), **QUICK)):
        assert "exponent" not in estimates(result)
        assert not warned(result, "exponent")
    assert warned(fit(tolerances(12, 0), **QUICK, exponent=0.7), "has no effect")
    with pytest.raises(InputError, match="exponent"):
        fit(constant, exponent=0)


@pytest.mark.slow
def test_pairs_that_cannot_fix_the_exponent_say_so():
    few = compressed(9)
    held = fit(few, **QUICK)
    assert warned(held, "held at 1")
    assert estimates(held)["K"] == pytest.approx(estimates(fit(few, **QUICK, exponent=1))["K"])

    assert warned(fit(few[:6], draws=100), "its prior shapes the result")

    # All on one ellipsoid, so that dv varies by noise alone.
    steps = tolerances(40, 0, sd=0.01).to_numpy()[:, [2, 0, 1]]
    first, dv = np.tile([44, 37, 23], (40, 1)), np.random.default_rng(1).normal(1, 0.15, 40)
    alike = fit(pd.DataFrame(np.c_[first, first + steps, dv], columns=COLUMNS), draws=200)
    assert warned(alike, "its prior shapes the result")
    assert holds(alike, "K", RED_K)
    assert holds(alike, "exponent", 0.7)


@pytest.mark.parametrize("options", [{"draws": 100}, {"method": "mle", "bootstrap": 50}])
def test_zeros_are_fitted(options):
    table = compressed()
    table.loc[:2, COLUMNS[3:6]] = table.loc[:2, COLUMNS[:3]].to_numpy()
    table.loc[2, "L2"] += 0.01
    table.loc[:2, "dv"] = 0, 0.05, 0
    result = fit(table, clean=False, **options)
    assert estimates(result)[["exponent", "K"]].tolist() == pytest.approx([0.7, RED_K], rel=0.06)
    assert np.isfinite(result.observations[["expected", "p_value"]]).all(axis=None)


def test_outliers_are_judged_and_points_drawn_by_the_curve():
    table = compressed(p=0.5, sd=0.005)
    table.loc[7, "dv"] += 0.05
    result = fit(table, **QUICK, clean=False)
    assert result.observations.query("unexplained")["label"].tolist() == ["pair 8"]
    points = data_points(*result.ellipsoids.values(), result.observations, None)
    assert np.median(abs(quadratic(RED_G, points[[0, 1, 2]]) - 1)) < 0.03


def test_a_stored_fit_keeps_its_exponent_and_judges_at_dv_1(tmp_path):
    result = fit(compressed(sd=0.01), "mle", bootstrap=30)
    save(result, tmp_path, report=False)
    (stored,) = load_ellipsoids(tmp_path).values()
    assert stored.intervals.loc["exponent", "low"] < stored.exponent == pytest.approx(0.7, abs=0.01)
    steps = pd.DataFrame([[0, 0, 0.97], [0, 0, 1.03]], columns=STEPS)
    assert judge(steps, tmp_path).judged["decision"].tolist() == ["pass", "fail"]


@pytest.mark.slow
def test_an_earlier_fit_without_an_exponent_is_warned_of():
    table = compressed()
    assert warned(fit(table, **QUICK, against=fit(table, **QUICK, exponent=1)), "has no exponent")
    assert not warned(fit(table, **QUICK, against=fit(table, **QUICK)), "has no exponent")


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"prior": "cie94"}, {"prior": "papers"}, {"pool": "cie94"}])
def test_priors_are_about_the_ellipsoid_of_dv_1(options):
    table = pd.concat([compressed(40, k).assign(centre=f"c{k}") for k in range(3)])
    result = fit(table.reset_index(drop=True), draws=400, **options)
    means = result.parameters.groupby("parameter")["estimate"].mean()
    assert means[["exponent", "K"]].tolist() == pytest.approx([0.7, RED_K], rel=0.04)
    assert not warned(result, "conflict")


@pytest.mark.slow
def test_witts_centres_are_compressive(cli):
    done = cli("fit", "witt", "--draws", 200, "--out", "o", "--verbose")
    exponents = pd.read_csv("o/parameters.csv").query("parameter == 'exponent'")
    assert len(exponents) == 5
    assert exponents["estimate"].between(0.67, 0.81).all()
    assert (exponents["high"] < 0.9).all()
    assert "Exponent" in done.out
    assert "The exponent p of ΔV = ΔE^p ranges from 0.7" in read_report("o/report.html")[0]
    proportional = fit(load("witt"), **QUICK, exponent=1)
    assert "exponent" not in set(proportional.parameters["parameter"])
