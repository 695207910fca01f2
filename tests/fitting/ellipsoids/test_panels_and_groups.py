"""Observers, weights and the groups of a column in `fit`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from ellipsoid_data import pairs_at_red, tolerances, warned
from scipy import stats
from support import RED_G, estimates, read_report

from chromaudit.core import InputError
from chromaudit.fitting import contrast, fit, load_ellipsoids, simulate_pass_fail, simulate_strips
from chromaudit.loaders import load

QUICK = {"method": "mle", "bootstrap": 0}
SCALES = np.exp([-0.3, -0.2, -0.1, 0, 0.05, 0.1, 0.2, 0.25])


def stacked(parts, column):
    return pd.concat([part.assign(**{column: k}) for k, part in parts.items()], ignore_index=True)


def judged(pairs, scales, exponents=1.0, seed=0, sd=0.005):
    rng, powers = np.random.default_rng(seed), np.broadcast_to(exponents, len(scales))
    parts = {
        f"O{k}": pairs.assign(dv=scale * pairs["dv"] ** p * rng.lognormal(0, sd, len(pairs)))
        for k, (scale, p) in enumerate(zip(scales, powers, strict=True))
    }
    return stacked(parts, "observer")


def half_width(low, high):
    return np.log(high / low) / 2


def students(values):
    return stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)


def overall(result):
    rows = result.contrasts
    return rows[rows["by"].notna() & rows["centre"].isna()].set_index("parameter")


# --- Observers.


@pytest.mark.parametrize("options", [{"draws": 300}, {"method": "mle", "bootstrap": 600}])
def test_the_exponent_is_refitted_without_each_observer(options):
    exponents = np.linspace(0.6, 0.9, 6)
    result = fit(load(judged(pairs_at_red(30, 0, sd=0), np.ones(6), exponents)), **options)
    row = result.parameters.set_index("parameter").loc["exponent"]
    assert (row["high"] - row["low"]) / 2 == pytest.approx(students(exponents), rel=0.15)
    assert result.summary["generalises_over"] == ["pairs", "observers"]


@pytest.mark.slow
def test_an_incomplete_panel_is_as_uncertain_as_its_mean_scale():
    """Four of the observers never saw centre B, and yet set the scale that it is on."""
    centres = {"A": pairs_at_red(20, 0, sd=0), "B": pairs_at_red(20, 1, sd=0, centre=(60, 0, 0))}
    table = judged(stacked(centres, "centre"), SCALES)
    table = table[(table["centre"] == "A") | table["observer"].isin(["O2", "O3", "O4", "O5"])]
    result = fit(load(table), "mle", exponent=1)
    size = result.ellipsoids["B"].intervals.loc["K"]
    assert half_width(size["low"], size["high"]) == pytest.approx(students(SCALES), rel=0.2)
    alone = fit(load(table), **QUICK, by_observer=True, exponent=1).ellipsoids
    assert alone["B, observer O5"].g[2] == pytest.approx(SCALES[5] ** 2, rel=0.02)
    assert "B, observer O0" not in alone


@pytest.mark.slow
def test_two_observers_get_no_interval_and_one_gets_their_own(cli):
    table = judged(pairs_at_red(30, 0), [1, 1.3], sd=0.05)
    table.to_csv("two.csv", index=False)
    summary = cli(
        "fit", "two.csv", "--draws", 100, "--formulas", "cie94", "--out", "o", "--json"
    ).json
    assert summary["generalises_over"] == []
    assert {each["low"] for each in summary["fits"][0]["parameters"].values()} == {None}
    assert {each["low"] for each in summary["contrasts"]} == {None}
    assert any("too few" in text and "--by-observer" in text for text in summary["warnings"])
    assert "95% intervals" not in Path("o/methods.txt").read_text(encoding="utf-8")

    one = fit(table[:30], draws=100)
    assert one.summary["generalises_over"] == ["pairs"]
    assert contrast(*one.ellipsoids.values(), *load_ellipsoids("o").values())["low"].isna().all()
    apart = cli("fit", "two.csv", "--draws", 100, "--by-observer", "--no-report")
    assert "holds for its one observer only" in " ".join(apart.out.split())


# --- Weights.


@pytest.mark.slow
def test_any_column_can_be_the_weights():
    table = pairs_at_red(40, 0).assign(trust=[1, 0] * 20, weight=np.arange(1, 41))
    plain = table.drop(columns=["trust", "weight"])
    for weights, same in (("trust", plain[::2]), ("none", plain)):
        result = fit(table, **QUICK, weights=weights)
        assert estimates(result)["K"] == pytest.approx(estimates(fit(same, **QUICK))["K"])
    assert fit(table, **QUICK).summary["weights"] == "weight"
    with pytest.raises(InputError, match="Counts weigh by their trials"):
        fit(simulate_pass_fail(), **QUICK, weights="trials")


@pytest.mark.slow
def test_weights_that_are_no_precisions_leave_fewer_effective_rows():
    table = pairs_at_red(200, 0)
    weights = np.tile([1.0, 0.01, 0.01, 0.01], 50)
    plain, weighted = (fit(each, draws=300) for each in (table, table.assign(weight=weights)))
    kish = weights.sum() ** 2 / (weights @ weights)
    ratio = weighted.draws["K"].std() / plain.draws["K"].std()
    assert ratio == pytest.approx(np.sqrt(200 / kish), rel=0.25)


# --- The groups of a column.


def test_each_ratio_is_the_groups_over_the_references():
    pairs = pairs_at_red(30, 0, sd=0)
    table = stacked({"gloss": pairs.eval("dv = 1.5 * dv ** 0.6"), "matt": pairs}, "finish")
    result = fit(table, **QUICK, by="finish", reference="matt")
    size = 1.5 ** (-1 / 0.6)
    scale = stats.gmean(table["dv"][:30]) / stats.gmean(pairs["dv"])
    truth = {"scale": scale, "K": size, "a": size, "b": size, "c": size, "a/b": 1, "exponent": 0.6}
    assert overall(result)["ratio"].to_dict() == pytest.approx(truth, rel=1e-4)
    first = result.summary["contrasts"][0]
    assert (first["group"], first["reference"], first["low"]) == ("gloss", "matt", None)
    assert (first["against"], first["estimate"]) == ("matt", first["ratio"])
    assert [each["by_group"] for each in result.summary["fits"]] == ["gloss", "matt"]
    assert not warned(result, "not their sizes")


@pytest.mark.slow
def test_shared_pairs_cancel():
    pairs, rng = pairs_at_red(60, 0, sd=0.15), np.random.default_rng(1)
    noises = rng.normal(0, 0.03, (2, 60))
    parts = {k: pairs.assign(dv=pairs["dv"] + noise) for k, noise in zip("AB", noises, strict=True)}
    options = {"draws": 300, "by": "finish", "exponent": 1}
    paired = overall(fit(stacked(parts, "finish"), **options)).loc["scale"]
    differences = np.log(parts["B"]["dv"] / parts["A"]["dv"])
    assert half_width(paired["low"], paired["high"]) == pytest.approx(
        students(differences), rel=0.4
    )
    parts["B"] = pairs_at_red(60, 1, sd=0.15)
    apart = overall(fit(stacked(parts, "finish"), **options)).loc["scale"]
    assert apart["high"] - apart["low"] > 3 * (paired["high"] - paired["low"])


@pytest.mark.parametrize("same_people", [True, False])
def test_shared_observers_cancel(same_people):
    pairs, effects = pairs_at_red(20, 0, sd=0), 1.2 * np.exp([0.04, -0.04] * 4)
    gloss = judged(pairs, SCALES * effects, seed=1)
    if not same_people:
        gloss["observer"] += "b"
    table = load(
        stacked({"matt": judged(pairs, SCALES), "gloss": gloss}, "finish"), condition="finish"
    )
    scale = overall(fit(table, "mle", by="finish", exponent=1)).loc["scale"]
    expected = students(np.log(effects))
    if not same_people:
        test = stats.ttest_ind(np.log(SCALES * effects), np.log(SCALES), equal_var=False)
        expected = np.ptp(test.confidence_interval()) / 2
    assert scale["ratio"] == pytest.approx(1.2, rel=0.01)
    assert half_width(scale["low"], scale["high"]) == pytest.approx(expected, rel=0.2)


def test_centres_are_matched_by_colour_and_the_overall_ratio_is_their_geometric_mean():
    def at(centre, factor, seed):
        return pairs_at_red(20, seed, sd=0, centre=centre).eval(f"dv = {factor} * dv")

    matt = pd.concat([at((44, 37, 23), 1, 0), at((60, 0, 0), 1, 1), at((36, 5, -31), 1, 2)])
    gloss = pd.concat([at((61, 1, 0), 2, 3), at((45, 38, 23), 0.8, 4)])
    table = stacked({"matt": matt, "gloss": gloss}, "finish")
    result = fit(table, **QUICK, by="finish", clean=False, formulas="cie76")
    scales = result.contrasts.query("parameter == 'scale'")
    assert scales["ratio"].tolist() == pytest.approx([np.sqrt(1.6), 2, 0.8], rel=1e-4)
    assert scales["centre"].isna().tolist() == [True, False, False]
    assert warned(result, "leave out matt: L3")
    assert len(result.contrasts.query("reference == 'cie76'")) == 15


def test_a_centre_whose_partner_cannot_be_fitted_is_not_compared_with_another_lab():
    pairs = pairs_at_red(20, 0)
    parts = [
        pairs[:count].assign(subset=source, finish=finish, dv=unit * pairs["dv"][:count])
        for source, finish, count, unit in (
            ("A", "matt", 20, 1),
            ("A", "gloss", 4, 1),
            ("B", "matt", 4, 10),
            ("B", "gloss", 20, 10),
        )
    ]
    result = fit(pd.concat(parts, ignore_index=True), **QUICK, by="finish")
    assert (len(result.ellipsoids), len(result.summary["contrasts"])) == (2, 0)
    assert warned(result, "from one source")


def test_an_observer_who_missed_a_group_does_not_change_its_scale():
    pairs = pairs_at_red(20, 0, sd=0)
    parts = {"matt": judged(pairs, SCALES), "gloss": judged(pairs, 1.3 * SCALES[:5], seed=1)}
    result = fit(load(stacked(parts, "finish"), condition="finish"), **QUICK, by="finish")
    assert overall(result)["ratio"]["scale"] == pytest.approx(1.3, rel=0.01)


def test_sources_are_compared_each_with_itself():
    def source(scale):
        sizes = {"1": scale, "2": 1.25 * scale}
        return stacked({k: tolerances(9, 0, RED_G / s**2, sd=0) for k, s in sizes.items()}, "gap")

    table = stacked({"lab 1": source(1), "lab 2": source(3)}, "subset")
    sizes = fit(table, **QUICK, by="gap").contrasts.query("parameter == 'K'")
    assert sizes["ratio"].tolist() == pytest.approx([1.25] * 3, rel=1e-4)


@pytest.mark.parametrize("kind", ["pass-fail", "one direction", "strips", "tolerances"])
def test_every_kind_of_table_has_groups(kind):
    table = {
        "pass-fail": lambda: simulate_pass_fail(pairs=3),
        "one direction": lambda: simulate_pass_fail()[:10],
        "strips": simulate_strips,
        "tolerances": lambda: tolerances(20, 0),
    }[kind]()
    larger = table.assign(**{name: 1.3 * table[name] for name in ("da", "db", "dL")})
    method = "t50" if kind == "strips" else "mle"
    rows = overall(fit(stacked({1: table, 2: larger}, "gap"), method, bootstrap=30, by="gap"))
    assert rows["ratio"][["scale", "K"]].tolist() == pytest.approx([1 / 1.3, 1.3], rel=1e-3)
    assert (rows["low"] <= rows["high"]).all()
    assert "exponent" not in rows.index
    assert ("b" in rows.index) == (kind != "one direction")


@pytest.mark.slow
def test_the_command_compares_groups_in_a_file_of_judgements(cli):
    pairs = pairs_at_red(20, 0, sd=0.02)
    parts = {"matt": judged(pairs, SCALES), "gloss": judged(pairs, 1.2 * SCALES, seed=1)}
    stacked(parts, "finish").to_csv("mine.csv", index=False)
    said = " ".join(
        cli("fit", "mine.csv", "--by", "finish", "--draws", 200, "--out", "o").out.split()
    )
    assert "Compared with 'matt', the ΔV at equal ΔE of 'gloss' is 1.20 times" in said
    assert "hold for other observers like these" in said
    assert "Groups compared" in read_report("o/report.html")[0]
    assert pd.read_csv("o/contrasts.csv")["parameter"][0] == "scale"
    each = fit(load("mine.csv", condition="finish"), **QUICK, by="finish", by_observer=True)
    assert overall(each).loc["scale", "ratio"].tolist() == pytest.approx([1.2] * 8, rel=0.01)
    with pytest.raises(InputError, match="no group 'satin'"):
        fit(load("mine.csv", condition="finish"), by="finish", reference="satin")
