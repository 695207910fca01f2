"""The service's page, used in a browser as a person would."""

from pathlib import Path

import pandas as pd
import pytest
from browsing import DESKTOP, check_state, picture
from playwright.sync_api import expect
from serving import Server
from support import MARKUP, plain_xyz, sample_pairs, samples, write_sheets

from chromaudit.audit import audit
from chromaudit.loaders import load
from chromaudit.service.example import example_pairs, example_workbook
from chromaudit.service.tasks import TASKS

QUICK = {
    "compare": {"Formulas": "cie76,ciede2000", "Bootstrap": "20"},
    "tune": {"Bootstrap": "5", "Folds": "2"},
    "fit": {"Bootstrap": "5"},
    "mismatch": {"Bootstrap": "0", "Alpha": "0.05"},
}


def settings_of(page, task):
    return page.locator(f"[data-task={task}]")


def report_in(page):
    report = page.frame_locator("iframe")
    expect(report.locator("body[data-ready]")).to_be_visible()
    return report


def test_from_a_spreadsheet_to_the_cleaned_file(page, server):
    table = sample_pairs()
    table.loc[7, "dv"] *= 10
    first, second = (plain_xyz(each).tolist() for each in samples(table))
    rows = [[MARKUP, *a, *b, dv] for a, b, dv in zip(first, second, table["dv"], strict=True)]
    header = ["subset", "X1", "Y1", "Z1", "X2", "Y2", "Z2", "Q7"]
    write_sheets("<b>mine.xlsx", {"Notes": [["hello"]], "Data": [header, *rows]})

    page.goto(server.url)
    expect(page.locator("#not-ready")).to_have_text("Choose the data first.")
    check_state(page, "start")
    page.set_input_files("#file", "<b>mine.xlsx")
    notes = page.locator("#read-notes")
    expect(notes).to_contain_text("dv")
    expect(page.locator("#run")).to_be_disabled()
    column = page.get_by_label("Meaning of column 8")
    expect(column).to_be_in_viewport()
    assert column.locator("option").all_inner_texts()[:2] == [
        "Only carried through",
        "Visual difference",
    ]
    assert "--" not in notes.inner_text()
    notes.get_by_role("button", name="Go to “Columns”").click()
    expect(column).to_be_focused()
    check_state(page, "column-missing")

    column.select_option(label="Visual difference")
    notes.get_by_role("button", name="Reference white").click()
    assert "--" not in notes.inner_text()
    expect(page.locator("#reading-white")).to_be_focused()
    check_state(page, "white-missing")
    page.keyboard.type("94.81,100,107.33")
    page.keyboard.press("Tab")
    expect(page.locator("#read")).to_have_text("<b>mine.xlsx: 60 rows of pairs.")
    page.click("#run")

    report = report_in(page)
    expect(report.locator("main")).to_contain_text(MARKUP)
    assert page.locator("img, #job b").count() == report.locator("img").count() == 0
    frame = page.locator("iframe").bounding_box()
    assert frame["width"] == DESKTOP["width"]
    assert frame["height"] > 0.85 * DESKTOP["height"]
    with page.expect_download() as download:
        page.get_by_text("Download the data without errors").click()
    expected = audit(table).without_errors
    assert pd.read_csv(download.value.path())["dv"].tolist() == expected["dv"].tolist()
    assert len(expected) < 60
    page.get_by_text("All files").click()
    check_state(page, "result")

    page.reload()
    expect(page.locator("#job-title")).to_have_text("Audit and clean: <b>mine.xlsx")
    page.get_by_role("link", name="Earlier runs").click()
    deletion = page.get_by_role("button", name="Delete Audit and clean: <b>mine.xlsx")
    expect(deletion).to_be_visible()
    check_state(page, "history")
    deletion.click()
    expect(page.locator("#history")).not_to_contain_text("<b>mine.xlsx")


def test_the_sheet_shows_each_cells_role_and_is_corrected(page, server):
    table = sample_pairs(30).round(2)
    rows = [
        [f"P{k}", *row, round(1.2 * row[-1], 2), MARKUP] for k, row in enumerate(table.to_numpy())
    ]
    header = ["Pair", *table.columns[:6], "Ann", "Bo", "Remark"]
    below = [[*[""] * 10, *row[1:8]] for row in rows[:2]]
    write_sheets("panel.xlsx", {"Data": [["Run 2"], [], header, *rows, [], *below]})

    def roles(row):
        cells = page.locator("#cells tr", has=page.locator(f"#row-{row}")).locator("[data-role]")
        return cells.evaluate_all("cells => cells.map((cell) => cell.dataset.role)")

    page.goto(server.url)
    page.set_input_files("#file", "panel.xlsx")
    page.get_by_role("button", name="Try the best guess: observer columns H:I").click()
    expect(page.locator("#read-notes")).to_contain_text("K35:Q36 looks like data")
    assert roles(4) == ["label", *["colour"] * 6, "judgement", "judgement", "carried"]
    assert (roles(1), set(roles(3)), set(roles(35))) == (["skipped"], {"header"}, {"unexplained"})
    check_state(page, "cells-outside")

    page.get_by_label("Use of row 4").select_option("skipped")
    expect(page.locator("#reading-rows")).to_have_value("5:33")
    expect(page.locator("#read")).to_have_text("panel.xlsx: 29 rows of pairs.")
    page.get_by_role("button", name="Choose the meaning of column I").click()
    expect(page.get_by_label("Meaning of column 9")).to_be_focused()
    page.get_by_label("Meaning of column 9").select_option(label="Only carried through")
    expect(page.locator("#how")).to_contain_text("read as 1 observer (Ann)")
    assert (roles(5)[7:9], page.locator("img").count()) == (["judgement", "carried"], 0)
    check_state(page, "cells-corrected")


@pytest.mark.parametrize("task", [name for name in TASKS if name not in ("audit", "threshold")])
def test_each_task_runs_on_its_example(page, server, task):
    page.goto(server.url)
    page.get_by_role("radio", name=TASKS[task].task.title).check()
    if TASKS[task].analysis.reads_data:
        page.get_by_role("button", name="Try an example").click()
        expect(page.locator("#read")).to_contain_text("rows of")
    panel = settings_of(page, task)
    panel.get_by_text("More settings").click()
    for label, value in QUICK.get(task, {}).items():
        panel.get_by_label(label, exact=True).fill(value)
    if task == "fit":
        panel.get_by_label("Method").select_option(label="Maximum likelihood (mle)")
    picture(page, f"{task}-settings")
    page.click("#run")
    expect(page.locator("iframe, #failure:visible")).to_be_visible()
    expect(page.locator("#failure")).to_have_text("")
    expect(report_in(page).locator(".chart svg, .chart canvas").first).to_be_visible()
    if TASKS[task].task.download:
        with page.expect_download() as download:
            page.get_by_role("link", name=TASKS[task].task.download[1]).click()
        assert download.value.suggested_filename == TASKS[task].task.download[0]
    picture(page, f"{task}-result")


def test_a_limit_is_set_and_then_judges_batches(page, server):
    Path("new.csv").write_text("L1,a1,b1,L2,a2,b2\n62,0,0,62.2,0,0\n62,0,0,65,0,0\n")
    page.goto(server.url)
    page.get_by_role("radio", name="Judge lots").check()
    page.set_input_files("#file", "new.csv")
    page.click("#run")
    expect(page.get_by_label("Limit or ellipsoids")).to_be_focused()
    picture(page, "no-limit")

    page.get_by_role("radio", name="Set a pass/fail limit").check()
    page.get_by_role("button", name="Try an example").click()
    expect(page.locator("#read")).to_have_text("simulated-decisions.xlsx: 300 rows of decisions.")
    page.click("#run")
    report_in(page)
    picture(page, "threshold-result")
    page.get_by_role("button", name="Judge lots with this").click()
    expect(page.get_by_role("radio", name="Judge lots")).to_be_checked()
    page.set_input_files("#file", "new.csv")
    page.click("#run")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the decisions").click()
    assert pd.read_csv(download.value.path())["decision"].tolist() == ["pass", "fail"]


def test_lots_are_judged_by_an_agreed_tolerance(page, server):
    lots = "Lot,Shade,L1,a1,b1,L2,a2,b2\nK1,Ash,62,0,0,64,0,0\nK2,Ash,62,0,0,62,1,0\n"
    Path("new.csv").write_text(lots)
    Path("limits.csv").write_text("product,limit\nash,0.5\n")
    page.goto(server.url)
    page.get_by_role("radio", name="Judge lots").check()
    page.set_input_files("#file", "new.csv")
    panel = settings_of(page, "judge")
    panel.get_by_label("Tolerance", exact=True).fill("1,0")
    panel.get_by_label("Formula").select_option(label="CMC(2:1)")
    expect(page.locator("#read")).to_have_text("new.csv: 2 rows of colour-pairs.")
    picture(page, "tolerance")
    page.click("#run")
    expect(report_in(page).locator(".actions")).to_contain_text("the worst first: K2 (Ash).")

    page.get_by_role("link", name="New analysis").click()
    panel.get_by_label("Table of tolerances").set_input_files("limits.csv")
    page.click("#run")
    expect(page.locator("#refusal")).to_contain_text("Only one can be used")
    panel.get_by_label("Tolerance", exact=True).fill("")
    page.click("#run")
    expect(report_in(page).locator(".actions")).to_contain_text("K2 (Ash) and K1 (Ash).")


def test_the_keyboard_alone_runs_an_audit(page, server):
    def tab_to(selector):
        for _ in range(30):
            page.keyboard.press("Tab")
            if page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab never reaches {selector}.")

    page.goto(server.url)
    expect(page.locator("#setup")).to_be_visible()
    tab_to("#try")
    page.keyboard.press("Enter")
    expect(page.locator("#read")).to_have_text(
        "simulated-pairs-with-typos.xlsx: 120 rows of pairs."
    )
    tab_to("#run")
    page.keyboard.press("Enter")
    expect(page.locator("#job-title")).to_be_focused()
    report_in(page)
    tab_to("#downloads a")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    assert "P11" not in pd.read_csv(download.value.path())["pair_id"].tolist()


def test_a_bad_setting_opens_its_control_and_a_job_can_be_cancelled(page, server):
    page.goto(server.url)
    page.select_option("#dataset", "macadam1942")
    expect(page.get_by_role("radio", name="Matching uncertainty")).to_be_checked()
    page.get_by_role("radio", name="Fit ellipsoids").check()
    page.select_option("#dataset", "com")
    expect(page.locator("#read")).to_have_text("com: 3,813 rows of pairs.")
    panel = settings_of(page, "fit")
    rate = panel.get_by_label("False-discovery rate")
    panel.get_by_text("More settings").click()
    rate.fill("7")
    panel.get_by_text("More settings").click()
    page.click("#run")
    expect(page.locator("#refusal")).to_contain_text("“False-discovery rate”")
    expect(rate).to_be_focused()
    check_state(page, "bad-setting")

    rate.fill("0,1")
    page.click("#run")
    expect(page.locator("#stage")).not_to_have_text("Starting")
    check_state(page, "running")
    page.click("#cancel")
    expect(page.locator("#failure")).to_contain_text("The job was cancelled.")
    check_state(page, "cancelled")


def test_the_page_asks_for_the_token(page):
    with Server("data", "--token", "t0k", "--jobs", 1) as server:
        page.goto(server.url)
        for token in ("wrong", "t0k"):
            page.get_by_label("token").fill(token)
            page.keyboard.press("Enter")
            if token == "wrong":
                expect(page.locator("#trouble")).to_have_text("That is not the token.")
                check_state(page, "sign-in")
        expect(page.locator("#setup")).to_be_visible()


def test_a_review_leads_from_two_typos_to_a_clean_rerun(page, server):
    page.goto(server.url)
    page.get_by_role("button", name="Try an example").click()
    page.click("#run")
    report = report_in(page)
    report.get_by_role("link", name="See “Corrections”").click()
    items = report.locator("#review li")
    expect(items).to_have_count(2)
    for item in items.all():
        item.get_by_label("Accept").check()
    items.first.get_by_label("Note").fill("As in the notebook.")
    picture(page, "review-in-the-service")
    with page.expect_download() as download:
        report.get_by_role("button", name="Save corrections.csv").click()
    download.value.save_as("corrections.csv")
    report.get_by_role("button", name="Rerun with these choices").click()

    changes = page.locator("#changes div")
    expect(changes.filter(has_text="Errors")).to_contain_text("2 → 0")
    expect(changes.filter(has_text="Corrections applied")).to_contain_text("0 → 2")
    report = report_in(page)
    expect(report.locator("#methods")).to_contain_text("As in the notebook")
    check_state(page, "after-review")

    # The saved file corrects the workbook for the library too, to the very values before the typos.
    name = Path("simulated-pairs-with-typos.xlsx")
    name.write_bytes(example_workbook("pairs-with-typos"))
    columns = ["L1", "a1", "b1", "L2", "a2", "b2", "dv"]
    mended = load(name, corrections="corrections.csv")[columns].to_numpy()
    assert mended == pytest.approx(example_pairs()[columns].to_numpy())

    # A later review starts from these corrections, and can take one back.
    expect(report.locator(".actions")).not_to_contain_text("correction")
    expect(report.locator("#review li").first).to_be_hidden()
    report.get_by_text("Corrections that were applied").click()
    report.locator("#review li", has_text="P11").get_by_label("Reject").check()
    report.get_by_role("button", name="Rerun with these choices").click()
    expect(changes.filter(has_text="Corrections applied")).to_contain_text("2 → 1")
    expect(changes.filter(has_text="Errors")).to_contain_text("0 → 1")
