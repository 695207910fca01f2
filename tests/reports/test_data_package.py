"""An audit's folder as a Frictionless Data Package, and as a source."""

import hashlib
import json
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import frictionless
import numpy as np
import pandas as pd
import pytest
from support import COLUMNS, MARKUP, write

from chromaudit.audit import audit, simulate_pairs
from chromaudit.core import InputError
from chromaudit.fitting import compare, simulate_decisions, simulate_pass_fail
from chromaudit.loaders import load
from chromaudit.reports import save


def lab(seed=1, count=60):
    return simulate_pairs(count, centres=3, seed=seed)[COLUMNS].round(3)


def published(cli, *arguments, out="out"):
    done = cli("audit", *arguments, "--out", out, "--no-report")
    assert done.status == 0, done.err
    report = frictionless.validate(f"{out}/datapackage.json")
    assert report.valid, report.flatten(["type", "note"])
    return json.loads(Path(out, "datapackage.json").read_text())


def awkward():
    texts = ["=1+1", "007", 'a "b",\nc', "é", MARKUP, "NA"] * 10
    return lab().assign(
        **{"=note": texts, "Visual note": "x", "when": "2024-01-01", "n": range(60)}
    )


TABLES = {
    "awkward text": awkward,
    "observers": lambda: lab().pipe(
        lambda t: t.drop(columns="dv").assign(**{f"obs{k}": t["dv"] + k / 50 for k in (1, 2, 3)})
    ),
    "decisions": lambda: simulate_decisions(80).pipe(
        lambda t: t[COLUMNS[:6]].assign(Visual=np.where(t["different"], "Fail", "Pass"))
    ),
    "tolerances": lambda: pd.DataFrame(np.eye(3), columns=["da", "db", "dL"]).assign(
        centre_L=50, centre_a=10, centre_b=0
    ),
    "counts": lambda: simulate_pass_fail("red"),
    "ellipses": lambda: pd.DataFrame(
        {"x": [0.3, 0.4], "y": 0.33, "Y": 30, "a": [0.003, 0.006], "a/b": 2, "theta": 50}
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_any_audit_is_valid_and_reads_back_as_it_was(cli, name):
    TABLES[name]().to_csv("mine.csv", index=False)
    package = published(cli, "mine.csv")
    for resource in package["resources"]:
        assert all(k["description"] and k["unit"] for k in resource["schema"]["fields"])
    for source in ("out", "out/datapackage.json"):
        back = load(source).drop(columns="pair_id", errors="ignore")
        pd.testing.assert_frame_equal(back, load("mine.csv"), check_dtype=False, check_exact=True)
        assert back.attrs["kind"] == load("mine.csv").attrs["kind"]


def test_it_lists_sources_corrections_and_removals(cli):
    table = lab()
    table.loc[[4, 9], "dv"] *= 100
    table.loc[20, "dv"] = -1
    table.to_csv("mine.csv", index=False)
    lines = [f"mine.csv,change,6,dv,{table['dv'][4]},1.5,Notebook", "mine.csv,drop,30,,,,Scratched"]
    write("fix.csv", "\n".join(["file,action,row,column,old,new,reason", *lines]))
    options = ["--corrections", "fix.csv", "--on-invalid", "skip", "--licence", "CC-BY-4.0"]
    source = Path("mine.csv").resolve()
    package = published(
        cli, source, "leeds", *options, "--citation", "Simulated.", "--title", MARKUP
    )

    own, leeds = package["sources"]
    assert own["sha256"] == hashlib.sha256(source.read_bytes()).hexdigest()
    assert (own["citation"], own["skipped"][0]["rows"]) == ("Simulated.", "22")
    assert ("Kim" in leeds["citation"], "MIT" in leeds["licence"]) == (True, True)
    assert package["licenses"] == [{"name": "CC-BY-4.0"}]
    change = package["corrections"][0]
    assert (change["row"], change["new"], change["reason"]) == (6, 1.5, "Notebook")
    grave = [
        (k["source_row"], k["kind"]) for k in package["removals"] if k["kind"] != "inconsistent"
    ]
    assert grave == [(11, "error"), (30, "ruled out")]
    ids = set(pd.read_parquet("out/pairs.parquet")["pair_id"])
    for name in ("cleaned.csv", "without-errors.csv"):
        removed = {k["pair_id"] for k in package["removals"] if name in k["removed_from"]}
        assert removed == ids - set(pd.read_csv(f"out/{name}")["pair_id"])

    readme = Path("out/README.md").read_text(encoding="utf-8")
    assert all(text in readme for text in ("Notebook", "Scratched", "Kim", "CC-BY-4.0", "D65/10"))
    assert MARKUP not in readme
    assert str(source.parent) not in readme + json.dumps(package)


def test_conditions_are_recorded_and_never_assumed(cli):
    lab().to_csv("mine.csv", index=False)
    (unknown,) = published(cli, "mine.csv", "--formula", "cam16-ucs", out="bare")["conditions"]
    assert {unknown[key] for key in ("white", "adapting_luminance", "surround")} == {None}

    viewing = {"adapting_luminance": 5, "background_Y": 40, "surround": "dim"}
    flags = [word for k, v in viewing.items() for word in (f"--{k.lower().replace('_', '-')}", v)]
    (known,) = published(cli, "mine.csv", "--white", "A/10", *flags)["conditions"]
    assert (known["white"]["name"], known["surround"]) == ("A/10", "dim")
    direct = compare(load("mine.csv", white="A/10"), ["cam16-ucs"], settings={"viewing": viewing})
    again = compare(load("out"), ["cam16-ucs"])
    assert again.formulas["stress"][0] == pytest.approx(direct.formulas["stress"][0])
    assert again.summary["assumed"] == []


@pytest.mark.parametrize("options", [[], ["--checks", "fuzzy"], ["--scale", "per-subset"]])
def test_combined_sources_get_dv_on_the_scale_of_the_largest(cli, options):
    table = lab(count=180).sample(frac=1, random_state=0)
    small, large = table[:60], table[60:]
    small.assign(dv=10 * small["dv"]).to_csv("small.csv", index=False)
    large.to_csv("large.csv", index=False)
    package = published(cli, "small.csv", "large.csv", *options)
    table = load("out")
    ratios = (table["dv_common"] / table["dv"]).groupby(table["subset"])
    assert ratios.min().to_dict() == pytest.approx({"large": 1, "small": 0.1}, rel=0.1)
    assert {k["subsets"][0]: k["factor"] for k in package["scales"]} == pytest.approx(
        ratios.max().to_dict()
    )
    assert table["dv"].max() > 10
    published(cli, "out", out="again")
    assert [name for name in load("again") if name.startswith("dv")] == ["dv", "dv_common"]


def test_one_source_on_one_scale_gets_no_such_column():
    assert "dv_common" not in audit(lab().assign(subset=["a", "b"] * 30)).cleaned


def test_citations_and_descriptions_pass_to_a_later_package(cli):
    lab().assign(gloss=range(60)).to_csv("mine.csv", index=False)
    package = published(cli, "mine.csv", "witt", out="first")
    for field in package["resources"][0]["schema"]["fields"]:
        if field["name"] == "gloss":
            field |= {"description": "At 60°.", "unit": "GU"}
    write("first/datapackage.json", json.dumps(package))
    later = published(cli, "first")
    assert any("K. Witt" in (each["citation"] or "") for each in later["sources"])
    assert "GU" in [each["unit"] for each in later["resources"][0]["schema"]["fields"]]


def test_a_later_package_keeps_the_history_and_no_stale_scale(cli):
    table = lab()
    table.loc[9, "dv"] *= 100
    table.to_csv("mine.csv", index=False)
    about = ["--title", "Köln", "--licence", "CC0-1.0"]
    first = published(cli, "mine.csv", "witt", "--errata", *about, out="first")
    later = published(cli, "first", "--where", "subset=mine")
    assert (later["name"], later["licenses"]) == ("koln", first["licenses"])
    assert later["corrections"] == first["corrections"] != []
    assert later["removals"][0] == first["removals"][0]
    assert first["removals"][0]["source_row"] == 11
    assert "dv_common" not in load("out")


def test_recorded_conditions_stay_and_given_ones_fill_the_gaps(cli):
    lab().to_csv("mine.csv", index=False)
    done = cli(
        "audit", "witt", "mine.csv", "--adapting-luminance", 64, "--out", "out", "--no-report"
    )
    luminances = pd.read_csv("out/without-errors.csv").groupby("subset")["adapting_luminance"]
    assert luminances.mean().to_dict() == pytest.approx({"Witt": 82.8, "mine": 64})
    assert "keep the source's" in done.err


def test_it_says_how_dv_was_derived_and_what_is_wrong_with_it(cli):
    table = lab()
    table.assign(grade=1 + 4 * table.pop("dv").rank(pct=True)).to_csv("mine.csv", index=False)
    published(cli, "mine.csv", "--grey-scale", "iso105-a02")
    readme = Path("out/README.md").read_text(encoding="utf-8")
    assert ("105-A02" in readme, "**Notice:** The column dv falls" in readme) == (True, True)


@pytest.mark.parametrize("name", ["README.md", "datapackage.json"])
def test_an_edited_description_is_not_overwritten(cli, name):
    lab().to_csv("mine.csv", index=False)
    again = ["audit", "mine.csv", "--out", "out", "--no-report", "--overwrite"]
    assert cli(*again).status == cli(*again).status == 0
    edited = Path("out", name).read_bytes() + b" "
    Path("out", name).write_bytes(edited)
    assert (cli(*again).status, Path("out", name).read_bytes()) == (2, edited)


@pytest.fixture
def folder():
    save(audit(lab(), settings={"viewing": {"surround": "dark"}}), "out", report=False)
    return Path("out")


def test_a_changed_or_later_package_is_refused(folder):
    text = (folder / "datapackage.json").read_text()
    for old, new, message in (
        ('"format_version": 1', '"format_version": 2', "Upgrade"),
        ('"without-errors.csv",', '"../mine.csv",', "outside its folder"),
        ('"resources"', '"files"', "not a data package"),
    ):
        (folder / "datapackage.json").write_text(text.replace(old, new))
        with pytest.raises(InputError, match=message):
            load(folder)
    (folder / "datapackage.json").write_text(text)
    with (folder / "without-errors.csv").open("a") as file:
        file.write("\n")
    with pytest.raises(InputError, match="has been changed"):
        load(folder)


def test_a_manifest_entry_points_to_a_folder_or_its_address(folder):
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=Path.cwd()))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    digest = hashlib.sha256((folder / "datapackage.json").read_bytes()).hexdigest()
    url = f"http://127.0.0.1:{server.server_port}/out/datapackage.json"
    entries = {
        "near": {"source": {"path": "out"}},
        "far": {"source": {"url": url}, "sha256": digest},
        "other": {"source": {"path": "out"}, "sha256": "0" * 64},
    }
    write("manifest.json", json.dumps({"datasets": entries}))
    try:
        for name in ("near", "far"):
            table = load(name, manifest="manifest.json")
            assert table["dv"].tolist() == lab()["dv"].tolist()
            assert set(table["surround"]) == {"dark"}
    finally:
        server.shutdown()
        server.server_close()
    with pytest.raises(InputError, match="wrong checksum"):
        load("other", manifest="manifest.json")


def test_another_programs_package_of_one_table_is_read():
    Path("theirs").mkdir()
    lab().to_csv("theirs/pairs.csv", index=False)
    package = frictionless.Package(
        resources=[frictionless.Resource("pairs.csv")], basepath="theirs"
    )
    package.infer(stats=True)
    package.to_json("theirs/datapackage.json")
    assert load("theirs")["dv"].tolist() == lab()["dv"].tolist()


def test_a_readme_of_the_users_is_left_alone(cli):
    lab().to_csv("mine.csv", index=False)
    write("README.md", "Mine.")
    done = cli("audit", "mine.csv", "--out", ".", "--no-report")
    assert (done.status, Path("README.md").read_text()) == (0, "Mine.")
    assert "left alone" in done.err


def test_a_mistyped_ellipse_is_removed_whole(cli):
    table = load("luo-rigg").query("subset == 'BFD'")[:12]
    table = table[["centre_x", "centre_y", "centre_Y", "semi_major", "semi_minor", "theta"]]
    table.iloc[2, [3, 4]] *= [10, 4]
    table.to_csv("mine.csv", index=False)
    package = published(cli, "mine.csv")
    assert [k["source_row"] for k in package["removals"] if k["kind"] == "error"] == [4] * 12
    given, back = (compare(load(each), ["cie94"]).formulas for each in ("mine.csv", "out"))
    assert given["cleaned_stress"][0] == pytest.approx(back["stress"][0])


def test_a_centre_is_not_taken_for_a_derived_column():
    steps = np.random.default_rng(0).normal(0, 1, (90, 3)).round(2)
    centres = np.repeat([[62, 0, 0], [44, 37, 23], [87, 0, 47]], 30, axis=0)
    columns = ["da", "db", "dL", "centre_L", "centre_a", "centre_b"]
    table = pd.DataFrame(np.hstack([steps, centres]), columns=columns).assign(trials=20)
    table["different"] = np.round(20 * (1 - 2 ** -(steps**2).sum(axis=1))).astype(int)
    assert not audit(load(table)).findings["message"].str.contains("centre_").any()
