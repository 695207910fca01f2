from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import plain_stress, read_report, samples

from chromaudit.audit import simulate_pairs
from chromaudit.colorimetry import colour_difference
from chromaudit.core import InputError
from chromaudit.fitting import compare

REFERENCE = {
    "cie76": (42.86, 43.93),
    "cie94": (33.37, 31.93),
    "cmc": (30.64, 30.48),
    "ciede2000": (29.20, 27.49),
    "din99": (35.57, 33.77),
}


@pytest.fixture(scope="module")
def on_com(com):
    return compare(com)


def by_name(result):
    return {each["name"]: each for each in result.summary["formulas"]}


def test_reference_values(on_com):
    found = by_name(on_com)
    for name, expected in REFERENCE.items():
        assert (found[name]["stress"], found[name]["wstress"]) == pytest.approx(expected, abs=0.005)
    for name, value in {"cam02-ucs": 30.62, "cam16-ucs": 30.58, "ciede2000-huang": 28.83}.items():
        assert found[name]["stress"] == pytest.approx(value, abs=0.005)
    subsets = [each["stress"] for each in found["ciede2000"]["subsets"].values()]
    assert subsets == pytest.approx([29.55, 19.25, 19.47, 30.22], abs=0.005)
    assert sum(each["pairs"] for each in found["cmc"]["magnitudes"].values()) == 3813
    assert on_com.formulas["stress"].is_monotonic_increasing
    assert on_com.summary["assumed"] == []
    assert (on_com.summary["measurements"], on_com.summary["ranked_on"]) == (3813 - 156, "raw")
    assert on_com.summary["cleaning"]["dropped"] == on_com.summary["cleaning"]["errors"]


@pytest.mark.slow
def test_the_published_filter_and_weights_give_the_reference_values_with_a_warning(com):
    settings = {"policy": "fuzzy"}
    result = compare(com, ["ciede2000"], weights="consistency", bootstrap=0, settings=settings)
    assert result.formulas["cleaned_stress"][0] == pytest.approx(27.44, abs=0.005)
    assert result.formulas["wstress"][0] == pytest.approx(25.69, abs=0.005)
    assert result.summary["cleaning"]["favours"] == ["ciede2000"]
    assert "biases" in result.summary["warnings"][0]


def test_pf3_follows_its_definition(on_com, com):
    e, v = colour_difference(*samples(com)), com["dv"].to_numpy()
    gamma = 10 ** np.std(np.log10(e / v))
    f = np.sqrt(np.sum(e / v) / np.sum(v / e))
    vab = np.sqrt(np.mean((e - f * v) ** 2 / (e * f * v)))
    cv = 100 * np.sqrt(np.mean((e - v * np.sum(e * v) / np.sum(v * v)) ** 2)) / e.mean()
    expected = [gamma, vab, cv, (100 * (gamma - 1 + vab) + cv) / 3, stats.pearsonr(e, v)[0]]
    found = by_name(on_com)["ciede2000"]
    assert [found[k] for k in ("gamma", "vab", "cv", "pf3", "r")] == pytest.approx(expected)


def test_the_f_test(on_com):
    assert on_com.summary["f_test"]["raw"]["critical"] == pytest.approx(
        stats.f.ppf(0.025, 3656, 3656)
    )
    leads = on_com.leads.query("data == 'raw'").set_index(["formula", "against"])
    assert leads["f_ratio"]["ciede2000", "cmc"] == pytest.approx((29.20 / 30.64) ** 2, abs=1e-3)
    assert leads["f_test"]["ciede2000", "cmc"] == "better"
    assert leads["f_test"]["cam02-ucs", "cmc"] == "not distinct"
    assert leads["bootstrap"]["cie76", "ciede2000"] == "worse"


@pytest.mark.slow
def test_the_interval_of_a_lead_is_the_jackknifes_over_whole_centres():
    table = simulate_pairs(270, centres=9, seed=3)
    result = compare(table, ["cie76", "ciede2000"], bootstrap=200, seed=5)
    de, centres = result.differences, table["centre"].astype(int).to_numpy() - 1

    def stresses(counts):
        return np.array(
            [plain_stress(de[k], de["dv"], counts[centres]) for k in ("ciede2000", "cie76")]
        )

    whole, left_out = stresses(np.ones(9)), np.array([stresses(k) for k in 1 - np.eye(9)])
    leads = np.diff(np.log(left_out)) * np.diff(whole) / np.diff(np.log(whole))
    sizes = (de["dv"] ** 2).groupby(centres).sum()
    t = stats.t.ppf(0.975, sizes.sum() ** 2 / (sizes**2).sum() - 1)
    ends = whole[0] - whole[1] + np.array([-1, 1]) * t * np.sqrt(8) * leads.std()
    given = by_name(result)["ciede2000"]["lead"]
    assert [given["low"], given["high"]] == pytest.approx(ends, rel=1e-3)

    copies = compare(pd.concat([table] * 4), ["cie76", "ciede2000"], bootstrap=200, seed=5)
    assert by_name(copies)["ciede2000"]["lead"] == pytest.approx(given)
    assert (
        copies.summary["f_test"]["raw"]["critical"] == result.summary["f_test"]["raw"]["critical"]
    )
    assert "1,080 rows hold 270 measurements" in " ".join(copies.summary["warnings"])


def test_the_tables_index_and_order_change_nothing():
    table = simulate_pairs(90, centres=6, seed=3)
    shuffled = table.sample(frac=1, random_state=1).rename(index="row {}".format)
    one, other = (compare(each, ["cie76", "cie94"]) for each in (table, shuffled))
    pd.testing.assert_frame_equal(one.formulas, other.formulas)
    assert other.differences.index.equals(shuffled.index)
    assert other.plot().to_dict()["layer"]


def test_two_centres_give_no_verdict(cli):
    simulate_pairs(80, centres=2, seed=1).to_csv("two.csv", index=False)
    done = cli("compare", "two.csv", "--formulas", "cie76,ciede2000", "--no-report")
    assert "too few colour centres for a test" in " ".join(done.out.split())
    assert pd.read_csv("two-compare/leads.csv")["bootstrap"].isna().all()


def test_labels_that_two_subsets_use_for_different_colours_are_different_centres():
    parts = [simulate_pairs(60, centres=3, seed=k).assign(subset=f"lab {k}") for k in (1, 2)]
    assert compare(pd.concat(parts), ["cie76"]).summary["centres"] == 6


@pytest.mark.slow
def test_errors_are_named_and_do_not_choose_the_winner():
    table = simulate_pairs(120, centres=5, seed=2)
    sound = compare(table.drop([10, 30]), ["cie76", "cie94", "ciede2000"]).formulas
    table.loc[10, "dv"] *= 10
    table.loc[30, "a2"] += 40
    result = compare(table, ["cie76", "cie94", "ciede2000"])
    assert result.summary["ranked_on"] == "cleaned"
    assert result.formulas["name"].tolist() == sound["name"].tolist()
    assert result.formulas["cleaned_stress"].tolist() == pytest.approx(sound["stress"].tolist())
    (notice,) = result.summary["notices"]
    assert all(words in notice for words in ("pair 11", "pair 31", "On all pairs"))
    kept = compare(table, ["cie76", "cie94", "ciede2000"], clean=False).summary
    assert f"at a STRESS of {sound['stress'][0]:.2f}" in kept["notices"][0]


def test_no_winner_is_declared_where_dv_falls(cli):
    table = simulate_pairs(120, centres=5, seed=2)
    table.assign(dv=10 / (1 + table["dv"])).to_csv("similar.csv", index=False)
    done = cli("compare", "similar.csv", "--formulas", "cie76,cie94", "--no-report")
    assert "The formulas cannot be ranked" in done.out


@pytest.mark.slow
def test_the_command_writes_tables_and_a_report(cli, pairs):
    pairs.assign(subset=["a_b & c", "=d|e"] * 30, trust=2.0).to_csv("data.csv", index=False)
    done = cli("compare", "data.csv", "--formulas", "cmc:l=2,oklab", "--weights", "trust", "--json")
    assert {each["name"] for each in done.json["formulas"]} == {"cmc:l=2", "oklab"}
    assert "white is assumed" in done.err
    assert r"a\_b \& c" in Path("data-compare/formulas.tex").read_text()
    assert r"=d\|e" in Path("data-compare/formulas.md").read_text()
    assert "'=d|e" in Path("data-compare/metrics.csv").read_text()
    page, content = read_report("data-compare/report.html")
    charts = content["charts"]
    assert {"ranking", "residuals-hue", "f-ratios", "dv-against-oklab"} <= set(charts)
    assert "McDonald" in page


def test_one_pair_and_one_formula_give_a_result_without_intervals(cli, pairs):
    pairs[:1].to_csv("one.csv", index=False)
    (only,) = cli("compare", "one.csv", "--formula", "cie76", "--json").json["formulas"]
    assert (only["stress_low"], only["r"], only["lead"]) == (None, None, None)


def test_bad_weights_are_refused(pairs):
    with pytest.raises(InputError, match="no numeric column 'weight'"):
        compare(pairs, ["cie76"], weights="manifest")
    with pytest.raises(InputError, match="negative"):
        compare(pairs.assign(w=-1.0), ["cie76"], weights="w")
