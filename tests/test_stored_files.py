"""Files that a release wrote in format version 1, from simulated data, must open whole for ever."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from serving import Server
from support import COLUMNS, ROOT

from chromaudit.fitting import judge, load_ellipsoids
from chromaudit.loaders import load
from chromaudit.loaders.writing import read_stored

STORED = ROOT / "tests/data/version-1"
ADDED = ROOT / "tests/data/release-0.2"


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


def assert_repeats(now, stored):
    """Every stored key has its value still, at any depth. New keys may stand beside them."""
    if not isinstance(stored, dict):
        assert now == (pytest.approx(stored) if isinstance(stored, float) else stored)
        return
    for key, value in stored.items():
        assert_repeats(now[key], value)


def test_a_summary_repeats_its_audit(cli):
    again = cli(
        "audit",
        STORED / "pairs.parquet",
        "--config",
        STORED / "audit/summary.json",
        "--no-report",
        "--json",
    )
    for key in ("step2", "cleaned", "settings"):
        assert_repeats(again.json[key], summary("audit")[key])
    as_csv, as_parquet = (load(STORED / f"audit/cleaned.{form}") for form in ("csv", "parquet"))
    pd.testing.assert_frame_equal(as_csv[[*COLUMNS, "subset"]], as_parquet[[*COLUMNS, "subset"]])


def test_a_tuned_formula(cli):
    options = ["--formulas", STORED / "tune/formula.json", "--no-report", "--json"]
    found = cli("compare", STORED / "pairs.parquet", *options).json["formulas"][0]
    assert found["stress"] == pytest.approx(summary("tune")["stress"]["raw"]["tuned"])


def possible_rhats(draws):
    """Rank-normalised R-hat folds the draws about their median, where the middle two tie. Rounding
    keeps that tie, which comes first here, or breaks it either way.
    """

    def split_rhat(values):
        scores = stats.norm.ppf((stats.rankdata(values) - 3 / 8) / (len(values) + 1 / 4))
        halves = scores.reshape(8, -1)
        length, within = halves.shape[1], halves.var(axis=1, ddof=1).mean()
        return np.sqrt(halves.mean(axis=1).var(ddof=1) / within + (length - 1) / length)

    folded = abs(draws - np.median(draws))
    middle, rhats = np.sort(np.argsort(folded)[:2]), []
    for distances in ([-1, -1], [-1, -2], [-2, -1]):
        folded[middle] = distances
        rhats.append(max(split_rhat(draws), split_rhat(folded)))
    return rhats


def test_a_posterior():
    ellipsoid = load_ellipsoids(STORED / "fit")["red"]
    assert ellipsoid.to_arviz().posterior["g1"].shape == (4, 100)
    stored = pd.read_parquet(STORED / "fit/draws.parquet")
    pd.testing.assert_frame_equal(
        ellipsoid.values[1:].reset_index(drop=True),
        stored[ellipsoid.values.columns],
        check_exact=True,
    )
    for name, written in summary("fit")["fits"][0]["parameters"].items():
        now, draws = ellipsoid.described()[name], stored[name].to_numpy()
        rhat = written.pop("rhat")
        assert {key: now[key] for key in written} == pytest.approx(written)
        if rhat is not None:
            possible = possible_rhats(draws)
            assert any(rhat == pytest.approx(each) for each in possible)
            assert now["rhat"] == pytest.approx(possible[0])


@pytest.mark.slow
def test_the_services_store():
    shutil.copytree(STORED / "service", "data")
    with Server("data") as server:
        unfinished, failed, done = server.http.get("jobs").json()["jobs"]
        assert failed["error"]["problems"][0]["column"] == "dv"
        before, after = (
            server.when(server.url + job["url"], "done", "failed") for job in (done, unfinished)
        )
        assert_repeats(after["summary"]["cleaned"], before["summary"]["cleaned"])
        assert server.http.get(server.url + before["files"]["cleaned.csv"]).text.count("\n") > 20


def test_a_threshold_judges_stored_decisions_as_it_did():
    decisions, written = load(ADDED / "decisions.parquet"), pd.read_csv(ADDED / "judged.csv")
    assert decisions.attrs["kind"] == "decisions"
    judged = judge(decisions[COLUMNS[:6]], ADDED / "threshold.json").judged
    np.testing.assert_allclose(judged[["de", "p_fail"]], written[["de", "p_fail"]], rtol=1e-6)
    assert judged["decision"].tolist() == written["decision"].tolist()


def test_a_corrections_file():
    (line,) = (corrections := pd.read_csv(ADDED / "corrections.csv")).itertuples()
    mended = load(ADDED / "pairs.csv", corrections=corrections.assign(accept="yes"))
    assert mended.set_index("source_row")[line.column][line.row] == line.new != line.old


def test_a_posterior_keeps_its_one_ellipsoid():
    (ellipsoid,) = load_ellipsoids(ADDED / "fit").values()
    written = json.loads((ADDED / "fit/summary.json").read_text())["fits"][0]["parameters"]
    for name in ("g1", "g4", "a", "c", "K"):
        for key in ("estimate", "mean", "low"):
            assert ellipsoid.described()[name][key] == pytest.approx(written[name][key])
