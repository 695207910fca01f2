"""Nothing of the user's is lost when a result is written."""

import json
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT

from chromaudit.core import ChromauditError, InputError
from chromaudit.core.atomic import staging_folder, sweep
from chromaudit.fitting import design
from chromaudit.reports import drawing, save
from chromaudit.reports.ownership import earlier_result

MINE = ["figure-1.png", "results.xlsx", "report.html", "skipped.csv", "strips.csv", "notes.txt"]


@pytest.fixture(scope="module")
def strips():
    return design("red", plane=True)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def plant(folder, names):
    Path(folder).mkdir(exist_ok=True)
    for name in names:
        Path(folder, name).write_text("mine")


def test_overwriting_removes_only_what_the_earlier_result_lists(cli):
    plant(".", MINE)
    for _ in range(2):
        done = cli("simulate", "pairs", "--out", ".", "--overwrite", "--no-report", "--json")
        assert done.json["files"] == ["pairs.csv", "pairs.parquet", "summary.json"]
    assert set(contents(".")) == {*MINE, *done.json["files"]}
    assert {Path(name).read_text() for name in MINE} == {"mine"}


@pytest.mark.parametrize("name", ["report.html", "targets.csv", "summary.json"])
def test_a_users_file_in_the_way_is_named_and_left(strips, name):
    plant("out", [name])
    with pytest.raises(InputError, match=f"would replace out.{name}"):
        save(strips, "out", overwrite=True)
    assert contents("out") == {name: b"mine"}


def test_results_of_two_kinds_can_take_turns_in_one_folder(cli):
    for _ in range(2):
        for table in ("strips", "pairs"):
            assert cli("simulate", table, "--out", "out", "--overwrite", "--no-report").status == 0
    assert {"strips.csv", "pairs.csv"} < set(contents("out"))


def test_a_list_of_files_cannot_reach_outside_its_folder(strips):
    save(strips, "out", report=False)
    plant(".", ["notes.txt"])
    summary = json.loads(Path("out/summary.json").read_text())
    summary["files"] += ["../notes.txt", str(Path("notes.txt").absolute())]
    Path("out/summary.json").write_text(json.dumps(summary))
    save(strips, "out", report=False, overwrite=True)
    assert Path("notes.txt").exists()


def test_only_what_is_recognisably_from_release_one_counts_as_its_own():
    shutil.copytree(ROOT / "tests/data/version-1/audit", "out")
    own = set(contents("out")) - {"couples.parquet"}
    plant("out", MINE)
    pd.DataFrame({"mine": [1]}).to_parquet("out/couples.parquet")
    assert set(earlier_result(Path("out")).files) == own


def test_runs_that_overwrite_at_once_leave_one_whole_result():
    results = [design(centre, plane=True) for centre in ("red", "blue")]
    wholes = []
    for number, result in enumerate(results):
        save(result, f"alone-{number}", report=False)
        wholes.append({k: v for k, v in contents(f"alone-{number}").items() if k != "sheet.pdf"})
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda each: save(each, "out", report=False, overwrite=True), results * 4))
    assert {k: v for k, v in contents("out").items() if k != "sheet.pdf"} in wholes


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("renames", [1, 3])
def test_a_run_killed_while_replacing_is_undone_by_the_next(renames):
    plant("out", ["a", "summary"])
    script = f"""
import itertools, os, pathlib
from chromaudit.core.atomic import publish, staging_folder
count, rename, out = itertools.count(), pathlib.Path.rename, pathlib.Path("out")
pathlib.Path.rename = lambda *paths: (
    os.kill(os.getpid(), 9) if next(count) == {renames} else rename(*paths)
)
with staging_folder(out) as stage:
    for name in ("a", "summary"):
        (stage / name).write_text("new")
    publish(stage, out, ["a", "summary"], lambda: ["summary", "a"])
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert list(Path("out").glob("*.partial"))

    with staging_folder(Path("out")) as living:
        sweep(Path("out"))
        assert living.exists()
    assert contents("out") == {"a": b"mine", "summary": b"mine"}


def test_the_tables_survive_a_renderer_that_aborts(strips, monkeypatch):
    run = subprocess.run
    abort = [sys.executable, "-c", "import os; os.abort()"]
    monkeypatch.setattr(drawing.subprocess, "run", lambda _, **options: run(abort, **options))
    drawing._chart_library.cache_clear()
    with pytest.raises(
        ChromauditError, match=r"renderer crashed.*tables and the summary are complete"
    ):
        save(strips, "out", figures="svg")
    assert len(pd.read_csv("out/targets.csv")) == len(strips.targets)
    assert "The charts are missing" in Path("out/report.html").read_text(encoding="utf-8")


def test_the_tables_survive_a_fault_in_the_page(strips, monkeypatch):
    monkeypatch.setattr("chromaudit.analyses.design.report.report_page", lambda _: 1 / 0)
    with pytest.raises(ChromauditError, match=r"report could not be made.*ZeroDivisionError"):
        save(strips, "out")
    assert json.loads(Path("out/summary.json").read_text())["files"][-1] == "summary.json"
    assert "report.html" not in contents("out")


@pytest.mark.slow
def test_a_closed_pipe_does_not_change_the_status():
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    for words in (["--help"], ["datasets"]):
        command = [sys.executable, "-m", "chromaudit.cli", *words]
        done = subprocess.run(command, stdout=writing_end, stderr=subprocess.PIPE)
        assert (done.returncode, done.stderr) == (0, b"")
    os.close(writing_end)
