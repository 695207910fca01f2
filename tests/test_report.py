import json
import re
from pathlib import Path

import altair as alt
import pytest
from support import table_of

from chromaudit.audit import audit
from chromaudit.reports import write_audit

MARKUP = "</script><img src=x onerror=alert(1)>"


def report(result):
    write_audit(result, "out")
    page = Path("out/report.html").read_text(encoding="utf-8")
    return page, json.loads(re.search(r'id="charts">(.*?)</script>', page, re.DOTALL)[1])


def rows(chart):
    return max(chart["datasets"].values(), key=len)


def test_the_report_has_the_papers_plots(com_fuzzy):
    page, charts = report(com_fuzzy)
    assert "3,689 kept" in page
    for chart in charts.values():
        alt.LayerChart.validate(chart)
    assert len(rows(charts["scatter"])) == 3813
    assert sum(row["status"] == "Removed in Step 1" for row in rows(charts["scatter"])) == 67
    assert [row["couples"] for row in rows(charts["couples"]) if row["threshold"] == 0.5] == [
        61,
        112,
    ]
    assert sum(row["pairs"] for row in rows(charts["neighbours"])) == 3813 - 67
    assert sum(row["pairs"] for row in rows(charts["consistency"])) == 3438
    (halfway,) = (row for row in rows(charts["stress"]) if row["threshold"] == 0.5)
    assert halfway["stress"] == pytest.approx(23.54, abs=0.005)
    assert not re.search(r"<(script|link)[^>]*(src|href)=\"(?!data:)", page)


def test_labels_stay_text(pairs):
    table = pairs.assign(subset=[MARKUP, "b"] * 30, pair_id=[f"{MARKUP}{k}" for k in range(60)])
    page, _ = report(audit(table))
    assert "<img src=x" not in page
    assert "&lt;/script&gt;&lt;img" in page


def test_one_row_gives_a_report_that_calls_nothing_consistent():
    page, charts = report(audit(table_of([[50, 0, 0, 51, 0, 0, 1]])))
    assert "could not score 1 of 1 pair" in page
    assert "consistency" not in charts
