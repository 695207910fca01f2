"""The reports in a browser."""

import pytest
from browsing import fits_a_phone, show
from playwright.sync_api import expect
from support import ROOT, sample_pairs

from chromaudit.audit import audit
from chromaudit.fitting import compare, fit
from chromaudit.loaders import load
from chromaudit.uncertainty import mismatch


def test_the_audit_reports_interactions(page):
    result = audit(load("witt"))
    show(page, result)
    page.get_by_text("Every pair", exact=True).click()
    kept = result.summary["cleaned"]
    expect(page.locator("#kept")).to_contain_text(
        f"keep {kept['kept']} pairs, with STRESS {kept['stress']:.2f}"
    )
    page.locator("#threshold").fill("0")
    gone = result.pairs["removed_step1"] | (result.pairs["doubt"] == "error")
    expect(page.locator("#kept")).to_contain_text(f"keep {(~gone).sum()} pairs")

    rows = page.locator("#suspects tbody tr")
    every = rows.count()
    page.locator("#suspects").get_by_role("button", name="ΔV", exact=True).click()
    values = [float(text) for text in rows.locator("td:nth-child(5)").all_inner_texts()]
    assert values == sorted(values) != values[::-1]

    dropped = result.pairs[result.pairs["removed_step1"]].iloc[0]
    page.fill("#search", dropped["pair_id"])
    assert 0 < rows.count() < every
    rows.filter(has=page.get_by_text(dropped["pair_id"], exact=True)).click()
    for words in (
        f"Pair {dropped['pair_id']}: inconsistent, removed",
        "It contradicts",
        "neighbours predict",
        "In the file",
    ):
        expect(page.locator("#why")).to_contain_text(words)

    page.fill("#search", "")
    chart = page.locator("#chart-map-ab canvas")
    chart.scroll_into_view_if_needed()
    box = chart.bounding_box()
    page.mouse.move(box["x"] + 0.85 * box["width"], box["y"] + 15)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 0.6 * box["height"], steps=4)
    page.mouse.up()
    expect(page.locator("#shown")).to_contain_text("in the chosen region")
    assert 0 < rows.count() < every
    assert fits_a_phone(page)


def test_choosing_a_match_redraws_its_density(page):
    show(page, mismatch(load("macadam1942")[:30]))
    page.locator("summary", has_text="Asymmetry").click()
    curve = page.locator("#chart-density .mark-line path").first
    before = curve.get_attribute("d")
    page.select_option("select[name=match]", "3")
    page.select_option("select[name=quantity]", "L")
    expect(curve).not_to_have_attribute("d", before)
    assert fits_a_phone(page)


@pytest.mark.parametrize("kind", ["compare", "fit"])
def test_every_chart_is_drawn_also_in_folded_sections(page, kind):
    five = load(ROOT / "tests/data/pass-fail-five-centres.csv")
    show(
        page, fit(five[:104], draws=100) if kind == "fit" else compare(sample_pairs(), "cie76,cmc")
    )
    for fold in page.locator("details.section > summary").all():
        fold.click()
    expect(page.locator(".chart:not(:has(svg, canvas))")).to_have_count(0)
    assert page.locator(".chart").count() > 4
    assert fits_a_phone(page)
