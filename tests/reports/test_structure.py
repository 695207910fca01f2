"""What every report shares: its opening, terms, warnings, tables, figures and review."""

import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from browsing import check_state
from playwright.sync_api import expect
from support import MARKUP

from chromaudit.analyses.audit.text import review_sections
from chromaudit.cli.screen import Screen, message_lines
from chromaudit.core import InputError
from chromaudit.core.places import CORRECTION_COLUMNS
from chromaudit.core.plotting import Plottable, as_html
from chromaudit.reports import plots, style
from chromaudit.reports.document import Action, Figure, Methods, Opening, Page, Section, Table
from chromaudit.reports.drawing import chart_library, export_figures
from chromaudit.reports.methods import methods_section
from chromaudit.reports.page import render
from chromaudit.reports.typesetting import latex

LABELS = ["CIE red", "a\vb", "a\x00b", "<&>\uffff", "\ud800"]
WARNINGS = [f"centre {k}: The fit cannot explain row {7 * k}. Check it." for k in range(1, 5)]
SUMMARY = {
    "kind": "example",
    "version": "0",
    "settings": {},
    "inputs": [],
    "notices": ["Two rows are errors."],
    "warnings": [*WARNINGS, "No white was given."],
}
OPENING = Opening(["STRESS is 20."], [Action("Correct row 3.", "Detail"), Action("Rest.")])


def lines_figure(name="dv against ΔE", shape="half"):
    rows = [{"x": x, "y": x * k, "set": label} for k, label in enumerate(LABELS) for x in (0, 1)]
    lines = style.chart(rows).mark_line().encode(x="x:Q", y="y:Q", **style.series("set", LABELS))
    return Figure(name, lines, "A caption.", shape)


def example_page(*more_sections):
    table = Table(
        ["Formula", "STRESS", "wobble"], [["a", "1", "2"], ["b", "3", "4"]], highlighted={1}
    )
    figures = [lines_figure("first", "square"), lines_figure()]
    sections = [Section("Charts", [figures], folded=False), Section("Detail", [table])]
    terms = {"wobble": "How far it wobbles."}
    return Page(
        "Title",
        OPENING,
        [*sections, *more_sections],
        Methods("As García et al. (2007)."),
        terms=terms,
        main_figure=figures[1].name,
    )


def open_page(page, document, summary=SUMMARY):
    methods = methods_section(document.methods, summary)
    html = render(document, methods, summary, None, chart_library())
    Path("report.html").write_text(html, "utf-8")
    page.goto(Path("report.html").absolute().as_uri())
    page.wait_for_selector("body[data-ready]")


def test_a_page_leads_from_the_answer_to_its_evidence(page):
    open_page(page, example_page())
    text = page.inner_text("main")
    order = ["Two rows", "STRESS is 20", "Correct row 3", "A caption", "3 more like it", "García"]
    assert [text.index(each) for each in order] == sorted(map(text.index, order))
    assert WARNINGS[1] not in text
    assert page.locator("dfn").all_text_contents() == ["STRESS", "wobble"]
    expect(page.locator("tr.highlighted")).to_be_hidden()
    page.get_by_role("link", name="See “Detail”").click()
    expect(page.locator("tr.highlighted")).to_be_in_viewport()
    assert page.locator("tr.highlighted td").all_inner_texts() == ["b", "3", "4"]
    check_state(page, "shared-report")


def test_the_terminal_opens_as_the_page_does(capsys):
    warnings = list(message_lines("Warning", SUMMARY["warnings"]))
    Screen().print_result(SUMMARY["notices"], OPENING, [], warnings, "Done")
    out, err = capsys.readouterr()
    assert list(filter(None, out.splitlines())) == [
        "Notice: Two rows are errors.",
        "STRESS is 20.",
        "What to do",
        " 1. Correct row 3.",
        " 2. Rest.",
        "Done",
    ]
    assert len(err.splitlines()) == 2
    assert "3 more like it" in err


@pytest.mark.parametrize(("rows", "warnings"), [(100, 0), (100, 10), (2, 40), (100, 40)])
def test_the_terminal_counts_whatever_it_has_no_room_for(capsys, rows, warnings):
    table = Table(["Name", "Value"], [[f"row{k}", "1"] for k in range(rows)])
    messages = [f"Warning: number{k}" for k in range(warnings)]
    for verbose in (False, True):
        Screen(verbose).print_result([], OPENING, [table], messages, "Done")
        printed = "".join(capsys.readouterr())
        assert verbose or len(printed.splitlines()) <= 25
        more_rows = re.search(r"(\d+) more rows|$", printed)[1] or 0
        more_warnings = re.search(r"prints (\d+) more|$", printed)[1] or 0
        assert len(re.findall(r"row\d", printed)) + int(more_rows) == rows
        assert printed.count("number") + int(more_warnings) == warnings
        assert not (verbose and (more_rows or more_warnings))


@pytest.mark.slow
def test_figures_are_well_formed_and_one_column_wide_whatever_the_labels():
    drawings = export_figures([lines_figure(), lines_figure(shape="square")], {}, "svg")
    assert list(drawings) == ["figure-dv-against-δe.svg", "figure-dv-against-δe-2.svg"]
    for drawing in drawings.values():
        svg = ElementTree.fromstring(drawing)
        assert svg.get("width") == "85mm"
        assert {r"a\x0bb", r"a\x00b"} < set(svg.itertext())
        points_of_a_unit = 85 / 25.4 * 72 / float(svg.get("viewBox").split()[2])
        sizes = re.findall(rb'font-size="([\d.]+)px"', drawing)
        assert min(map(float, sizes)) * points_of_a_unit >= 7


def test_series_differ_without_colour():
    encodings = style.series("set", list("abcde"))
    dashes = encodings["strokeDash"].to_dict()["scale"]["range"]
    assert len({tuple(each) for each in dashes}) == 5


def test_a_result_plots_its_reports_figures(monkeypatch):
    @dataclass
    class Result(Plottable):
        summary: dict

    monkeypatch.setattr(plots, "page_of", lambda _: example_page())
    result = Result(SUMMARY)
    assert result.plot().to_dict()["width"] == 420
    assert result.plot("first").properties(title="Mine").to_dict()["width"] == 260
    with pytest.raises(InputError, match=r"Did you mean 'first'.*dv-against-δe, first"):
        result.plot("frist")
    assert "image/svg+xml" in as_html("A", pd.DataFrame(), [], chart=result.main_chart_svg())


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_tables_compile_whatever_they_hold():
    awkward = ["".join(map(chr, range(k, k + 16))) for k in range(0, 0x180, 16)]
    awkward += ["ΔE₀₀ θ λ Ω χ² −1 ≤ 色 🎨", "[1]", "* a", "word " * 30, MARKUP]
    tables = {
        "Short & 100%": Table(["Δa*", "b"], [[text, "-1.5"] for text in awkward], "α_1", 1, {0}),
        "Long": Table(["a"], [[text] for text in awkward * 3]),
        "Wide": Table(["column"] * 30, [["1.2345"] * 30]),
    }
    Path("tables.tex").write_text(latex(tables), encoding="ascii")
    Path("paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx,longtable}"
        r"\begin{document}\input{tables}\end{document}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]


def test_a_review_is_saved_offline(page):
    def proposal(row, action, **cells):
        return {"action": action, "file": "a.csv", "row": row, "pair_id": f"={row}", **cells}

    proposed = pd.DataFrame(
        [
            proposal(3, "change", column="dv", old=12.3, new=1.23, evidence=MARKUP),
            proposal(3, "change", column="dv", old=12.3, new=2.3),
            proposal(5, "change", column="a2", old=-4.0, new=4.0, reason="A lost sign."),
            proposal(8, "drop"),
            proposal(9, "drop"),
            proposal(10, "change", column="a1", old=1, new=2, evidence="Exchanged."),
            proposal(10, "change", column="b1", old=2, new=1, evidence="Exchanged."),
        ],
        columns=list(CORRECTION_COLUMNS),
    )
    open_page(page, example_page(*review_sections(proposed, SUMMARY)))
    items = page.locator("#review li")
    for position, choice in ((1, "Accept"), (0, "Accept"), (3, "Keep"), (5, "Accept")):
        items.nth(position).get_by_label(choice).check()
    expect(items.nth(1).get_by_label("Reject")).to_be_checked()
    items.nth(2).get_by_label("New value").fill("")
    page.click("#review-save")
    expect(items.nth(2).get_by_label("New value")).to_be_focused()
    page.keyboard.type("4.5")
    items.nth(2).get_by_label("Note").fill('See "book" 2, é')
    expect(page.locator("#review-rerun")).to_be_hidden()
    check_state(page, "review")
    with page.expect_download() as download:
        page.click("#review-save")
    saved = pd.read_csv(download.value.path(), dtype=str).fillna("")
    assert saved[["accept", "action", "row", "old", "new"]].to_numpy().tolist() == [
        ["yes", "change", "3", "12.3", "1.23"],
        ["no", "change", "3", "12.3", "2.3"],
        ["yes", "change", "5", "-4", "4.5"],
        ["yes", "keep", "8", "", ""],
        ["", "drop", "9", "", ""],
        ["yes", "change", "10", "1", "2"],
        ["yes", "change", "10", "2", "1"],
    ]
    assert (saved["pair_id"][0], saved["evidence"][0]) == ("'=3", MARKUP)
    assert saved["reason"][2] == 'A lost sign. See "book" 2, é'
