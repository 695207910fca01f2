"""Edited files are kept, an interrupt ends cleanly, and advice can be pasted."""

import ast
import json
import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import typer.main
from support import COLUMNS, ROOT

from chromaudit.audit import simulate_pairs
from chromaudit.cli.app import make_app
from chromaudit.cli.output import paragraph_lines
from chromaudit.core.naming import flag_of
from chromaudit.fitting import simulate_decisions, simulate_pass_fail

# --- Files that the user has changed.


def with_an_error(name="mine.csv"):
    table = simulate_pairs(80, seed=3)[COLUMNS].round(2)
    table.loc[30, "dv"] *= 10
    table.to_csv(name, index=False)
    return name


def test_no_edited_file_is_replaced(cli):
    simulate_decisions(9).to_csv("lots.csv", index=False)
    command = ("judge", "lots.csv", "--limit", 1, "--workbook", "--out", "out", "--overwrite")
    for name in cli(*command, "--json").json["files"]:
        path = Path("out", name)
        written = path.read_bytes()
        edited = (
            written.replace(b'"pairs": 9', b'"pairs": 8')
            if name == "summary.json"
            else written + b"x"
        )
        path.write_bytes(edited)
        done = cli(*command)
        assert (done.status, f"{path} changed after" in done.err) == (2, True)
        assert path.read_bytes() == edited
        path.write_bytes(written)
    assert cli(*command).status == 0


def test_an_edited_file_is_not_removed_nor_forgotten_by_another_result(cli):
    options = (with_an_error(), "--no-report", "--out", "out", "--overwrite")
    cli("audit", *options, "--workbook")
    Path("out/results.xlsx").write_text("mine")
    assert cli("audit", *options).status == 0
    assert Path("out/results.xlsx").read_text() == "mine"
    cli("compare", *options, "--formulas", "cie76")
    Path("out/corrections.csv").write_text("mine")
    assert cli("audit", *options).status == 2
    assert Path("out/corrections.csv").read_text() == "mine"


@pytest.mark.parametrize("edit", ["accepted", "saved later", None])
def test_an_edit_is_noticed_in_a_result_of_release_0_2(cli, edit):
    command = ("audit", with_an_error(), "--no-report", "--out", "out", "--overwrite")
    summary = cli(*command, "--json").json
    del summary["checksums"]
    Path("out/summary.json").write_text(json.dumps(summary))
    if edit == "accepted":
        pd.read_csv(path := "out/corrections.csv").assign(accept="y").to_csv(path, index=False)
    if edit == "saved later":
        os.utime("out/cleaned.csv", (Path("out/summary.json").stat().st_mtime + 60,) * 2)
    assert cli(*command).status == (2 if edit else 0)


# --- Interrupts.


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_while_sampling_gives_the_documented_status(number):
    simulate_pass_fail("red").to_csv("trials.csv", index=False)
    script = f"""
import os, signal, threading, nutpie, chromaudit.cli
signal.signal(signal.SIGINT, signal.default_int_handler)
sample = nutpie.sample
def sample_and_interrupt(*arguments, **keywords):
    threading.Timer(0.3, os.kill, [os.getpid(), {int(number)}]).start()
    return sample(*arguments, **keywords)
nutpie.sample = sample_and_interrupt
chromaudit.cli.main()
"""
    command = [sys.executable, "-c", script, "fit", "trials.csv", "--draws", "100000"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert (done.returncode, "Interrupted" in done.stderr) == (3, True)
    assert [path.name for path in Path().iterdir()] == ["trials.csv"]


# --- Advice.


def follow_advice(cli, *command):
    """Run each command that is advised. Give their names, and all that was printed."""
    done = cli(*command)
    text, followed = done.out + done.err, []
    for line in re.findall(r"^ +(chromaudit .*)$", text, re.MULTILINE):
        words = shlex.split(line)[1:]
        again = cli(*words, "--no-report") if "--no-report" not in words else cli(*words)
        assert again.status == 0, f"{line}\n{again.err}"
        followed.append(words[0])
    return followed, text


@pytest.mark.slow
def test_advised_commands_run_as_they_stand(cli):
    source = with_an_error("Ann's data (2).csv")
    audit = ("audit", source, "--out", "my results", "--overwrite")
    assert follow_advice(cli, *audit)[0] == ["audit"]
    assert (
        "--corrections &#39;my results/corrections.csv&#39;"
        in Path("my results/report.html").read_text()
    )
    for command in (("compare", "--formulas", "cie76,cie94"), ("tune", "--bootstrap", 0)):
        assert follow_advice(cli, *command, source, "--no-report")[0] == ["audit"]

    lots = simulate_decisions(200, formula="cmc:l=2")
    visual = lots.pop("different").map({0: "Pass", 1: "Fail"})
    lots = lots.drop(columns="trials").assign(
        **{"Result": visual[::-1].array, "Visual check": visual}
    )
    lots.to_csv("log.csv", index=False)
    assert follow_advice(cli, "threshold", "log.csv", "--draws", 100)[0] == ["threshold"]
    chosen = ("log.csv", "--columns", "decision=Visual check", "--no-report")
    assert follow_advice(cli, "compare", *chosen, "--formulas", "cie76,CMC(2:1)")[0] == [
        "threshold"
    ]
    followed, text = follow_advice(
        cli, "threshold", *chosen, "--level", "60%", "--out", "the limit"
    )
    assert followed == ["threshold", "compare"]
    flag = shlex.split(re.search(r"--threshold '[^']*'", text)[0])
    assert cli("judge", "log.csv", *flag, "--no-report").status == 0


def test_every_flag_in_a_message_exists():
    def flags(command):
        yield from (name for each in command.params for name in each.opts)
        for each in getattr(command, "commands", {}).values():
            yield from flags(each)

    known, unknown = set(flags(typer.main.get_command(make_app()))), []
    folders = [
        "analyses",
        "audit",
        "colorimetry",
        "core",
        "fitting",
        "loaders",
        "reports",
        "uncertainty",
    ]
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "option":
                name, value, *_ = [*(getattr(k, "value", None) for k in node.args), None]
                flag = isinstance(name, str) and flag_of(name, False if value is False else None)
                unknown += [(path.name, flag)] if flag and flag not in known else []
    assert unknown == []


def test_a_flag_stays_on_one_line_with_its_value(monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "30")
    lines = paragraph_lines("Then audit again with --corrections 'my long results/fixes.csv'.")
    assert lines == ["Then audit again with", "--corrections 'my long results/fixes.csv'."]
