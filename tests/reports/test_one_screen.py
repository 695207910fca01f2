"""Every command's result fits one screen, in the terminal and in the browser."""

import re
import runpy
import sys
from pathlib import Path

import pytest
from browsing import unfold
from playwright.sync_api import expect
from support import COLUMNS, ROOT

from chromaudit.audit import simulate_pairs
from chromaudit.fitting import simulate_decisions, simulate_strips

WORKBOOK = "experiment.xlsx --white D65/10"
RUNS = [
    f"audit {WORKBOOK}",
    f"compare {WORKBOOK} --formulas standard",
    f"tune {WORKBOOK}",
    f"fit {WORKBOOK} --method mle --bootstrap 50",
    "audit decisions.csv",
    "compare leeds",
    "compare witt leeds luo-rigg --formulas standard",
    "fit strips.csv --draws 300",
    "threshold decisions.csv --draws 300",
    "judge decisions.csv --limit 1 --formula cmc",
    "mismatch macadam1942 --bootstrap 20",
    "design --centre red",
    "simulate pairs",
    "study --centres red --noise 0,0.2 --methods t50 --repeats 3 --jobs 1",
]


@pytest.mark.parametrize("line", RUNS)
def test_the_answer_the_chart_and_the_next_step_come_first(line, cli, page, monkeypatch):
    if "experiment" in line:
        runpy.run_path(ROOT / "examples/simulate_experiment.py")
    simulate_decisions(200).to_csv("decisions.csv", index=False)
    simulate_strips("red").to_csv("strips.csv", index=False)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    done = cli(*line.split(), "--out", "out", "--figures", "svg")
    printed = re.sub(r"\x1b\[[\d;]*m|(?m:^(.*: \d+%|Compiling.*)\n)", "", done.out + done.err)
    assert done.status == 0
    assert sum(max(-(-len(each) // 80), 1) for each in printed.splitlines()) <= 25, printed
    assert 1 <= len(list(Path("out").glob("figure-*"))) <= 4

    page.goto(Path("out/report.html").absolute().as_uri())
    page.wait_for_selector("body[data-ready]")
    assert 1 <= len(re.findall(r"\.(?:\s|$)", page.inner_text(".verdict"))) <= 3
    for part in (".verdict", ".actions", ".main-chart"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1, timeout=2000)
    assert page.locator(".main-chart").locator("svg, canvas").count() == 1


def test_an_error_is_explained_once_and_not_after_it_is_settled(cli, page):
    table = simulate_pairs(80, seed=3)[COLUMNS].round(2)
    table.loc[[30, 50], "dv"] *= 10
    table.to_csv("mine.csv", index=False)
    done = cli("audit", "mine.csv", "--out", "first")
    page.goto(Path("first/report.html").absolute().as_uri())
    unfold(page)
    for text in (done.out, page.inner_text("main")):
        assert text.count("a misplaced decimal point") == 2

    Path("settled.csv").write_text("action,row\ndrop,32\nkeep,52\n")
    done = cli("audit", "mine.csv", "--corrections", "settled.csv", "--out", "second")
    page.goto(Path("second/report.html").absolute().as_uri())
    for text in (done.out, page.inner_text("main")):
        assert "1 already removed by your corrections" in text
        assert not re.search("misplaced|Check 1 error|proposed correction", text)
