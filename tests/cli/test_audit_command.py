import json
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import assert_same_pairs, write

from chromaudit.loaders import load
from chromaudit.reports import folder

OUTPUTS = {
    *("pairs.parquet", "couples.parquet", "findings.parquet", "cleaned.parquet", "cleaned.csv"),
    *("findings.csv", "corrections.csv", "summary.json", "report.html", "tables.tex"),
    *("without-errors.csv", "without-errors.parquet", "reading.yaml"),
    *("datapackage.json", "README.md", "methods.txt", "references.bib"),
}
HEADER = "L1,a1,b1,L2,a2,b2,dv\n"


@pytest.fixture
def data(pairs):
    pairs.to_csv("data.csv", index=False)
    return "data.csv"


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.slow
def test_audit_com(cli, com):
    done = cli("audit", "com")
    assert done.status == 0
    assert all(
        text in done.out
        for text in ("3,813 pairs", "29.20", "Step 1’s 67 pairs", "28.05", "com-audit")
    )
    assert set(contents("com-audit")) == OUTPUTS - {"reading.yaml"}
    pairs = pd.read_parquet("com-audit/pairs.parquet")
    assert_same_pairs(pairs, com, 0)
    for name, rows in (("cleaned", pairs["kept"]), ("without-errors", pairs["doubt"] != "error")):
        for suffix in ("csv", "parquet"):
            again = load(f"com-audit/{name}.{suffix}")
            assert_same_pairs(again, com[rows], 0)
            assert again["pair_id"].tolist() == com["pair_id"][rows].tolist()


def test_json_is_the_summary_and_nothing_else(cli, data):
    done = cli("audit", data, "--json", "--no-report", "--out", "out", "--formula", "cie76")
    assert done.json == json.loads(Path("out/summary.json").read_text())
    assert done.json["settings"]["formula"] == "cie76"
    assert len(done.json["inputs"][0]["sha256"]) == 64
    assert set(contents("out")) == OUTPUTS - {
        "report.html",
        "tables.tex",
        "methods.txt",
        "references.bib",
    }


def test_flags_win_over_the_config(cli, data):
    write("c.toml", 'formula = "cmc"\nscale = "none"\n')
    done = cli("audit", data, "--config", "c.toml", "--formula", "din99", "--json", "--no-report")
    assert (done.json["settings"]["formula"], done.json["scale"]) == ("din99", 1)


def test_several_sources_become_subsets(cli, pairs, data):
    pairs[:10].assign(dv=pairs["dv"] + 3).to_csv("other.csv", index=False)
    summary = cli("audit", data, "other.csv", "--json", "--no-report").json
    assert {name: each["pairs"] for name, each in summary["subsets"].items()} == {
        "data": 60,
        "other": 10,
    }
    couples = pd.read_parquet("data+other-audit/couples.parquet")
    across = ((couples["row_1"] < 60) != (couples["row_2"] < 60)).sum()
    assert summary["step1"]["cross_subset"]["couples"] == across > 0
    assert summary["step1"]["within_subset"]["couples"] == len(couples) - across


@pytest.mark.slow
def test_fail_on(cli):
    common = ("audit", "com", "--checks", "fuzzy", "--no-report", "--fail-on")
    assert cli(*common, "3.3%").status == 0
    tripped = cli(*common, "0.032", "--out", "tripped")
    assert (tripped.status, "3.25%" in tripped.err) == (1, True)
    assert Path("tripped/summary.json").exists()
    assert cli(*common, "5").status == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("L1,a1,b1,L2,a2,dv\n50,0,0,51,0,1\n", "missing column b2"),
        (HEADER + "50,0,0,51,0,0,1\n50,NaN,0,51,0,0,1\n", "line 3, column a1: the value is miss"),
        (HEADER + "50,0,0,51,0,0,1\n50,0,0,inf,0,0,1\n", "line 3, column L2: 'inf' is infinite"),
        (HEADER + "50,0,0,51,0,0,-1\n", "line 2, column dv: '-1' is negative"),
        (HEADER + "50,0,0,51,0,0,0\n", "Every dv in the data is zero"),
        (HEADER, "empty"),
        ("", "empty"),
    ],
)
def test_bad_data_exits_with_2_and_writes_nothing(cli, text, cause):
    done = cli("audit", write("bad.csv", text), "--json")
    assert done.status == 2
    assert cause in done.err
    assert "bad.csv" in done.json["error"]["message"]
    assert list(contents(".")) == ["bad.csv"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["witt", "--config", "c.yaml"], "step1.distance"),
        (["witt", "--config", "absent.toml"], "Cannot read absent.toml"),
        (["witt", "--jobs", "0"], "--jobs"),
        (["witt", "--checks", "fuzy"], "Did you mean 'fuzzy'"),
        (["witt", "--no-such-flag"], "--no-such-flag"),
        (["witt", "witt"], "more than once"),
        (["wit"], "Did you mean 'witt'"),
    ],
)
def test_bad_usage_exits_with_2(cli, arguments, cause):
    write("c.yaml", "step1: {distance: [5, 1]}")
    done = cli("audit", *arguments)
    assert (done.status, cause in done.err) == (2, True)


@pytest.mark.slow
def test_a_result_is_replaced_only_when_asked(cli, data):
    common = ("audit", data, "--no-report", "--out", "out")
    cli(*common)
    write("out/notes.txt", "mine")
    before = contents("out")
    refused = cli(*common, "--formula", "cie76")
    assert (refused.status, "--overwrite" in refused.err) == (2, True)
    assert contents("out") == before
    assert cli(*common, "--formula", "cie76", "--overwrite").status == 0
    assert contents("out")["summary.json"] != before["summary.json"]
    assert contents("out")["notes.txt"] == b"mine"


def test_the_default_folder_is_always_new(cli, data):
    assert [cli("audit", data, "--no-report").status for _ in range(2)] == [0, 0]
    assert sorted(path.name for path in Path().glob("*audit*")) == ["data-audit", "data-audit-2"]


def test_an_input_is_never_replaced(cli, data):
    cli("audit", data, "--no-report", "--out", "out")
    before = contents("out")
    done = cli("audit", "out/cleaned.csv", "--out", "out", "--overwrite")
    assert (done.status, "is an input" in done.err) == (2, True)
    assert contents("out") == before


@pytest.mark.slow
def test_a_failure_while_writing_leaves_the_old_result(cli, data, monkeypatch):
    cli("audit", data, "--no-report", "--out", "old")
    before = contents("old")

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(folder, "write_csv", full_disk)
    assert cli("audit", data, "--out", "old", "--overwrite", "--formula", "cmc").status == 3
    assert cli("audit", data, "--out", "new").status == 3
    assert contents("old") == before
    assert sorted(path.name for path in Path().iterdir()) == ["data.csv", "old"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interrupt_while_writing_leaves_nothing(data):
    script = (
        "import signal, chromaudit.cli, chromaudit.reports.folder as folder\n"
        f"folder.write_csv = lambda *_: signal.raise_signal({int(signal.SIGTERM)})\n"
        "chromaudit.cli.main()"
    )
    command = [sys.executable, "-c", script, "audit", data, "--checks", "fuzzy"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "Interrupted" in done.stderr) == (3, True)
    assert list(contents(".")) == [data]
