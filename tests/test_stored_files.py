"""Files that a release wrote in format version 1, from simulated data, must open whole for ever."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from serving import Server
from support import COLUMNS, ROOT

from chromaudit.fitting import load_ellipsoids
from chromaudit.loaders import load
from chromaudit.loaders.stored import read_stored

STORED = ROOT / "tests/data/version-1"


def summary(name):
    return json.loads((STORED / name / "summary.json").read_text())


@pytest.mark.parametrize("engine", ["pyarrow", "fastparquet"])
@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *[("pairs", "pairs"), ("audit/pairs", "pairs"), ("audit/cleaned", "pairs")],
        *[(kind, kind) for kind in ("pass-fail", "strips-wide", "strips-long", "tolerances")],
        ("mismatch/matches", "matches"),
    ],
)
def test_datasets(name, kind, engine):
    table = load(STORED / f"{name}.parquet", parquet_engine=engine)
    written = pd.read_parquet(STORED / f"{name}.parquet")
    assert table.attrs["kind"] == kind
    assert table[list(written)].astype("str").equals(written.astype("str"))


@pytest.mark.parametrize(
    "name", ["audit/couples", "audit/findings", "mismatch/intervals", "mismatch/thresholds"]
)
def test_result_tables(name):
    table, provenance = read_stored(STORED / f"{name}.parquet", Path(name).name)
    pd.testing.assert_frame_equal(table, pd.read_parquet(STORED / f"{name}.parquet"))
    assert provenance["inputs"][0]["sha256"] == summary(Path(name).parent)["inputs"][0]["sha256"]


def test_a_summary_repeats_its_audit(cli):
    again = cli(
        "audit",
        STORED / "pairs.parquet",
        "--config",
        STORED / "audit/summary.json",
        "--no-report",
        "--json",
    )
    for key in ("step2", "cleaned"):
        assert again.json[key] == pytest.approx(summary("audit")[key])
    assert summary("audit")["settings"].items() <= again.json["settings"].items()
    as_csv, as_parquet = (load(STORED / f"audit/cleaned.{form}") for form in ("csv", "parquet"))
    pd.testing.assert_frame_equal(as_csv[[*COLUMNS, "subset"]], as_parquet[[*COLUMNS, "subset"]])


def test_a_tuned_formula(cli):
    options = ["--formulas", STORED / "tune/formula.json", "--no-report", "--json"]
    found = cli("compare", STORED / "pairs.parquet", *options).json["formulas"][0]
    assert found["stress"] == pytest.approx(summary("tune")["stress"]["raw"]["tuned"])


def test_a_posterior():
    ellipsoid = load_ellipsoids(STORED / "fit")["red"]
    assert ellipsoid.to_arviz().posterior["g1"].shape == (4, 100)
    for name, written in summary("fit")["fits"][0]["parameters"].items():
        assert {key: ellipsoid.described()[name][key] for key in written} == pytest.approx(written)


def test_the_services_store():
    shutil.copytree(STORED / "service", "data")
    with Server("data") as server:
        unfinished, failed, done = server.http.get("jobs").json()["jobs"]
        assert failed["error"]["problems"][0]["column"] == "dv"
        before, after = (
            server.when(server.url + job["url"], "done", "failed") for job in (done, unfinished)
        )
        assert after["summary"]["cleaned"] == pytest.approx(before["summary"]["cleaned"])
        assert server.http.get(server.url + before["files"]["cleaned.csv"]).text.count("\n") > 20
