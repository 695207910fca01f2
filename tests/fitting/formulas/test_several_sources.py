"""Formulas on several sources: their scores, the marks on fitted data, and the overall verdict."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import COLUMNS, ROOT, cie76_stress, read_report, write

from chromaudit.audit import audit, simulate_pairs
from chromaudit.colorimetry import colour_difference
from chromaudit.core import InputError
from chromaudit.fitting import compare, compare_datasets, simulate_decisions, tune
from chromaudit.fitting.formulas.overlap import _published, fingerprints
from chromaudit.loaders import load
from chromaudit.reports import save


def lab(seed, count=80):
    return simulate_pairs(count, centres=8, seed=seed)[COLUMNS]


def marked(result, formula):
    rows = result.datasets
    return rows["dataset"][(rows["formula"] == formula) & rows["fitted_on"]].tolist()


def verdict(result, one, other):
    return result.overall.set_index(["formula", "against"]).loc[one, other]


def test_sources_of_every_kind_get_the_scores_and_tests_that_each_gets_alone(cli):
    mine = lab(1).assign(dv=lambda table: 40 * table["dv"])
    mine.to_csv("mine.csv", index=False)
    simulate_decisions(120).to_csv("lots.csv", index=False)
    sources, formulas = ["luo-rigg", "macadam1974", "mine.csv", "lots.csv"], "cie76,CMC(2:1)"
    done = cli("compare", *sources, "--formulas", formulas, "--out", "out", "--workbook")
    rows = pd.read_csv("out/datasets.csv").set_index(["dataset", "formula"])
    assert len(rows) == 8
    assert rows.loc[("mine.csv", "cie76"), "stress"] == pytest.approx(cie76_stress(mine))
    for source in sources:
        alone = compare(load(source), formulas)
        index = "log_loss" if source == "lots.csv" else "stress"
        columns, own = [index, f"{index}_low", f"{index}_high"], rows.loc[source]
        np.testing.assert_allclose(
            own.loc[alone.formulas["name"], columns], alone.formulas[columns]
        )
        assert own.index[own["in_general"] == "not distinct"].tolist() == alone.summary["ties"]
        assert own["best"].idxmax() == alone.formulas["name"][0]
        assert source in done.out
    assert pd.read_csv("out/overall.csv")["datasets"][0] == "macadam1974, mine.csv"
    assert list(read_report("out/report.html")[1]["charts"]) == ["scores", "datasets"]


def test_sources_of_one_kind_are_still_pooled(cli):
    lab(1).to_csv("a.csv", index=False)
    lab(2)[:1].to_csv("b.csv", index=False)
    summary = cli(
        "compare", "a.csv", "b.csv", "--formulas", "cie76,cie94", "--json", "--out", "out"
    ).json
    pooled = compare(load(["a.csv", "b.csv"]), "cie76,cie94")
    assert summary["formulas"] == pooled.summary["formulas"]
    assert set(pooled.summary) < set(summary)
    assert {"formulas.csv", "leads.csv", "datasets.csv"} < set(summary["files"])
    assert {"datasets", "ranking"} < set(read_report("out/report.html")[1]["charts"])


def test_groups_need_sources_that_can_be_pooled(cli):
    done = cli("compare", "witt", "luo-rigg", "--by", "subset")
    assert (done.status, "of one kind" in done.err) == (2, True)
    assert "more than once" in cli("compare", "witt", "witt").err


def test_weights_are_used_where_there_are_any():
    tables = {"a": lab(1).assign(w=np.arange(80.0)), "b": lab(2)}
    result = compare_datasets(tables, ["cie76"], weights="w")
    expected = compare(tables["a"], ["cie76"], weights="w").formulas["wstress"][0]
    assert result.datasets["stress"].tolist() == pytest.approx(
        [expected, cie76_stress(tables["b"])]
    )
    assert "no column 'w' in b" in result.summary["warnings"][0]


def test_a_users_weights_do_not_switch_on_those_of_the_manifest():
    table = load([lab(1).assign(weight=np.arange(80) % 4 + 1), "leeds"])
    for weights, expected in ((None, 1), ("manifest", 9)):
        used = compare(table, ["cie76"], weights=weights, bootstrap=0).differences["weight"]
        assert (set(used[:80]), set(used[80:])) == ({1, 2, 3, 4}, {expected})


# --- The marks


def mine(standard, sample):
    return colour_difference(standard, sample, "cie94:kL=1.1")


def test_marks_follow_parts_and_the_same_studies():
    sources = ["bfd-p-c", "leeds", "luo-rigg", "macadam1974"]
    formulas = ["cie76", "bfd", "ciede2000", "cam16-ucs", mine]
    result = compare_datasets(sources, formulas, fitted_on="mine=luo-rigg,macadam1974")
    assert marked(result, "cie76") == []
    assert marked(result, "bfd") == ["bfd-p-c", "luo-rigg"]
    assert marked(result, "ciede2000") == sources[:3]
    assert marked(result, "cam16-ucs") == sources
    assert marked(result, "mine") == ["bfd-p-c", "luo-rigg", "macadam1974"]
    assert verdict(result, "mine", "bfd")["datasets"] == "leeds"
    assert pd.isna(verdict(result, "mine", "ciede2000")["verdict"])


def test_a_copy_of_published_data_is_known_by_its_pairs():
    witt = load("witt")[COLUMNS]
    copy = witt.sample(frac=0.6, random_state=1).round(2)
    copy.columns = [*COLUMNS[3:6], *COLUMNS[:3], "dv"]
    again = witt.assign(dv=witt["dv"] * np.random.default_rng(0).lognormal(0, 0.2, len(witt)))
    result = compare_datasets({"copy": copy, "other observers": again}, ["ciede2000"], bootstrap=0)
    assert marked(result, "ciede2000") == ["copy"]


def test_a_file_with_the_name_of_a_dataset_is_other_data(cli):
    _published.cache_clear()
    lab(1).to_csv("witt", index=False)
    summary = cli("compare", "./witt", "--formulas", "ciede2000", "--no-report", "--json").json
    assert summary["formulas"][0]["fitted_on"] is False


def test_packages_in_folders_of_one_name_are_different_data():
    folders = ["one/dataset", "two/dataset"]
    for seed, folder in enumerate(folders):
        save(audit(lab(seed)), folder, report=False)
    tuned = tune(load(folders[0]), "cie76", bootstrap=0).formula
    result = compare_datasets(folders, [tuned], bootstrap=0)
    assert result.datasets["fitted_on"].tolist() == [True, False]
    assert [each["overlaps"] for each in result.summary["datasets"]] == [[], []]


def test_a_tuned_file_knows_its_data_again():
    table = lab(1, 1400)
    save(tune(table[:1200], "cie76", bootstrap=0, folds=2), "tuned", report=False)
    tables = {"part": table[:150][::-1], "held out": table[1200:], "witt": load("witt")}
    result = compare_datasets(tables, ["tuned/formula.json"], bootstrap=0)
    assert result.datasets["fitted_on"].tolist() == [True, False, False]

    saved = json.loads(Path("tuned/formula.json").read_text())
    write("old.json", json.dumps({k: saved[k] for k in saved if k not in ("tables", "fitted_on")}))
    assert compare(table[:1200], ["old.json"], bootstrap=0).formulas["fitted_on"][0]


def test_a_tuned_formula_keeps_the_data_of_the_one_that_it_started_from():
    tuned = tune(load("bfd-p-c"), "cie94", bootstrap=0).formula
    result = compare_datasets(["rit-dupont", "luo-rigg", "leeds"], [tuned], bootstrap=0)
    assert marked(result, tuned.name) == ["rit-dupont", "luo-rigg"]


def test_stored_fingerprints_never_change():
    pair = pd.DataFrame([[50, -1.5, 2, 51, -1, 2.25, 1.3]], columns=COLUMNS)
    mixed = 0
    for cell in (505, -13, 21, 50, 25, 12, 130):
        mixed = (mixed ^ mixed >> 29 ^ cell % 2**64) * 0x9E3779B97F4A7C15 % 2**64
    assert fingerprints(pair).tolist() == [mixed >> 32]


def test_what_a_formula_was_fitted_to_is_stated_or_asked_for(cli):
    tables = {"train.csv": lab(1), "test.csv": lab(2)}
    stated = compare_datasets(tables, [mine, "cie76"], fitted_on={"mine": "train.csv"})
    assert marked(stated, "mine") == ["train.csv"]
    assert verdict(stated, "mine", "cie76")["datasets"] == "test.csv"
    for fitted_on, is_asked in ((None, True), ("mine=none", False)):
        warnings = compare_datasets(tables, [mine], fitted_on=fitted_on).summary["warnings"]
        assert any("does not state" in each for each in warnings) == is_asked
    for wrong in ("mine=cmo", "other=com", "com", "mine="):
        with pytest.raises(InputError):
            compare_datasets(tables, [mine], fitted_on=wrong)


def test_a_power_gains_nothing_where_every_dv_is_the_same():
    def hidden_power(standard, sample):
        return np.sqrt(colour_difference(standard, sample, "cie76"))

    result = compare_datasets(["rit-dupont", "macadam1974"], [hidden_power, mine, "cie76"])
    rows = result.datasets.query("dataset == 'rit-dupont'").set_index("formula")
    assert rows["stress"].idxmin() == "hidden_power"
    assert rows["flattered"].tolist() == [True, False, False]
    assert rows["best"].tolist() == [False, True, False]
    assert verdict(result, "hidden_power", "cie76")["datasets"] == "macadam1974"


# --- The overall verdict


def own_lead(table):
    leads = compare(table, ["cie76", "hyab"]).leads.query("data == 'raw' and formula == 'cie76'")
    return leads["difference"].item(), leads["high"].item() - leads["difference"].item()


def test_independent_sources_are_averaged_and_overlapping_ones_count_as_one():
    a, b = lab(1, 160), lab(2)
    tables = {"whole": a, "first": a[:110], "second": a[50:], "b": b}
    result = compare_datasets(tables, ["cie76", "hyab"])
    found = verdict(result, "cie76", "hyab")
    (d1, h1), (d2, h2), (d3, h3) = (own_lead(tables[k]) for k in ("first", "second", "b"))
    assert found["datasets"] == "first, second, b"
    assert found["difference"] == pytest.approx((d1 + d2) / 4 + d3 / 2)
    assert found["high"] - found["difference"] == pytest.approx(np.hypot((h1 + h2) / 4, h3 / 2))


def test_a_whole_neither_links_its_parts_nor_takes_their_place():
    a, b, c = lab(1), lab(2), lab(3)
    tables = {"whole": pd.concat([a, b], ignore_index=True), "a": a, "b": b}
    found = verdict(compare_datasets(tables, ["cie76", "hyab"]), "cie76", "hyab")
    assert found["high"] - found["difference"] == pytest.approx(
        np.hypot(own_lead(a)[1], own_lead(b)[1]) / 2
    )
    tables = {"whole": pd.concat([a, c], ignore_index=True), "a": a, "c": c}
    result = compare_datasets(tables, ["cie76", "hyab"], fitted_on="hyab=c")
    assert verdict(result, "cie76", "hyab")["datasets"] == "a"


def test_an_erratic_formula_hides_no_other_lead():
    def erratic(standard, sample):
        return mine(standard, sample) * np.where(np.arange(len(sample)) == 5, 300, 1)

    result = compare_datasets({"a": lab(1, 240)}, ["ciede2000", "cie76:kL=4", erratic])
    assert result.datasets["in_general"][1] == "worse"
    save(result, "out", report=False)
    table = Path("out/datasets.md").read_text("utf-8").splitlines()[4:7]
    assert ["\\*" in line for line in table] == [True, False, False]


def test_a_function_or_a_flag_may_name_a_workbook(cli):
    lab(1).to_excel("train.xlsx", index=False)
    lab(2).to_csv("test.csv", index=False)
    write("m.py", "f = lambda a, b: abs(a - b).sum(1)\ng = lambda a, b: abs(a - b).max(1)\n")
    Path("m.py").write_text(Path("m.py").read_text() + "f.fitted_on = ['train.xlsx']\n")
    options = ["--formulas", "m.py:f,m.py:g", "--fitted-on", "g=./train.xlsx", "--no-report"]
    assert cli("compare", "train.xlsx", "test.csv", *options, "--out", "out").status == 0
    assert (
        pd.read_csv("out/datasets.csv").query("fitted_on")["dataset"].tolist() == ["train.xlsx"] * 2
    )


def test_a_lead_on_the_fitted_data_does_not_decide(cli):
    """The function is the truth of one simulated lab, and CIE76 that of the other."""
    rng = np.random.default_rng(0)
    for name, seed, truth in (("home", 1, "cie76:kL=3"), ("away", 2, "cie76")):
        table = lab(seed)
        de = colour_difference(table[COLUMNS[:3]], table[COLUMNS[3:6]], truth)
        table.assign(dv=de * rng.lognormal(0, 0.1, 80)).to_csv(f"{name}.csv", index=False)
    write(
        "m.py", "import numpy as np\nf = lambda a, b: np.linalg.norm((a - b) / [3, 1, 1], axis=1)"
    )
    formulas = ["--formulas", "m.py:f,cie76", "--fitted-on", "f=home.csv"]
    done = cli("compare", "home.csv", "away.csv", *formulas, "--no-report")
    assert (
        "On away.csv, which neither was fitted to, f is significantly worse than CIE76" in done.out
    )
    assert "is the best on home.csv, but it was fitted to" in done.out


@pytest.mark.slow
def test_the_readme_has_the_table_that_its_command_gives(cli):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    command = re.search(r"^chromaudit (compare published.*)$", readme, re.MULTILINE)[1]
    assert cli(*command.split(), "--out", "out", "--no-report").status == 0
    table = re.search(r"(^\|.*\n)+", Path("out/datasets.md").read_text("utf-8"), re.MULTILINE)[0]
    assert table in readme
    listed = cli("datasets", "--json").json["datasets"]
    scored = set(pd.read_csv("out/datasets.csv")["dataset"])
    assert scored == {each["name"] for each in listed if each["kind"] != "matches"}
