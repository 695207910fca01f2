import struct
from pathlib import Path

import pandas as pd
import pytest
from support import MARKUP, drawn, report_of, table_of

from chromaudit.audit import audit
from chromaudit.loaders import load
from chromaudit.reports import save


def test_the_report_has_the_papers_plots(com_fuzzy):
    page, content = report_of(com_fuzzy)
    charts, points = content["charts"], content["datasets"]["pairs"]
    assert "keeps 3,689" in page
    assert len(page.encode()) < 5e6
    assert (len(points), sum(point["code"] == 4 for point in points)) == (3813, 67)
    assert [r["couples"] for r in drawn(charts["couples"]) if r["threshold"] == 0.5] == [61, 112]
    assert sum(row["pairs"] for row in drawn(charts["neighbours"])) == 3813 - 67
    assert sum(row["pairs"] for row in drawn(charts["consistency"])) == 3438
    (halfway,) = (row for row in drawn(charts["stress"]) if row["threshold"] == 0.5)
    assert halfway["stress"] == pytest.approx(23.54, abs=0.005)


@pytest.mark.slow
def test_the_slider_agrees_with_a_rerun(com, com_fuzzy):
    content = report_of(com_fuzzy)[1]
    step = content["widgets"]["explorer"]["threshold"]["steps"][40]
    again = audit(com, checks=["fuzzy"], settings={"step2": {"threshold": 0.4}}).summary["cleaned"]
    assert (step["kept"], step["stress"]) == (again["kept"], pytest.approx(again["stress"]))
    kept = [p for p in content["datasets"]["pairs"] if p["code"] < 4 and p["fails"] > 40]
    assert len(kept) == again["kept"]


def test_labels_stay_text(pairs):
    table = pairs.assign(subset=[MARKUP, "b"] * 30, pair_id=[f"{MARKUP}{k}" for k in range(60)])
    page, _ = report_of(audit(table))
    assert "<img src=x" not in page
    assert "&lt;/script&gt;&lt;img" in page


def test_one_row_gives_a_report_that_passes_nothing():
    page, content = report_of(audit(table_of([[50, 0, 0, 51, 0, 0, 1]])))
    assert "Of 1 pair: 0 errors and 1 could not be checked." in page
    assert "consistency" not in content["charts"]


@pytest.mark.slow
@pytest.mark.parametrize("check", ["local", "duplicates", "coverage", "stability"])
def test_any_one_check_gives_a_report(pairs, check):
    page, _ = report_of(audit(pairs.assign(consistency="mine", suspicion="mine"), checks=[check]))
    assert "Nothing is removed" in page


@pytest.mark.slow
def test_figures_are_exported_and_stale_ones_replaced(pairs):
    result = audit(pairs, checks=["fuzzy"])
    names = set(report_of(result)[1]["charts"])
    for form, start in (("svg", b"<svg"), ("pdf", b"%PDF"), ("png", b"\x89PNG")):
        save(result, "out", figures=form, all_figures=True, report=False, overwrite=True)
        files = list(Path("out").glob("figure-*"))
        assert {path.name for path in files} == {f"figure-{name}.{form}" for name in names}
        assert all(path.read_bytes().startswith(start) for path in files)
    assert struct.unpack(">I", files[0].read_bytes()[16:20])[0] == pytest.approx(
        85 / 25.4 * 300, abs=2
    )


def test_the_workbook_has_rows_verdicts_and_reasons_as_text(pairs):
    result = audit(pairs.assign(subset="=1+1"))
    save(result, "out", report=False, workbook=True)
    sheet = pd.read_excel("out/results.xlsx", "Pairs", engine="calamine")
    for name in ("subset", "verdict", "kept"):
        assert sheet[name].tolist() == result.pairs[name].tolist()
    assert sheet["reason"].dropna().tolist() == result.pairs["reason"].dropna().tolist() != []
    assert load("out/results.xlsx")["dv"].tolist() == pairs["dv"].tolist()


def test_the_share_of_couples_and_the_memberships_are_the_papers(com_fuzzy):
    charts, pairs = report_of(com_fuzzy)[1]["charts"], com_fuzzy.pairs
    shares = [row["share"] for row in drawn(charts["share-of-couples"]) if row["threshold"] == 0.5]
    compared = pairs[["neighbours_1_1", "neighbours_1_2"]].sum().to_numpy() / 2
    assert shares == pytest.approx([61, 112] / compared, rel=1e-4)
    curve = {
        r["x"]: r["membership"]
        for r in drawn(charts["membership-curves"])
        if r["ramp"] == "Step 1: distance"
    }
    assert [curve[x] for x in (1, 2, 3, 5)] == [0, 0.125, 0.5, 1]
