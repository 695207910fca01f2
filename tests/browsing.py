"""Headless Chromium, in which any console error or outside request fails the test.

With CHROMAUDIT_SCREENSHOTS set to a folder, each state that is checked is also pictured there.
"""

import os
import shutil
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from chromaudit.reports import save

DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 380, "height": 800}
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
# The page shows a refusal in its own words, but Chromium logs its status all the same.
REFUSALS = ("status of 401", "status of 422")

expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        required = os.environ.get("CHROMAUDIT_REQUIRE_BROWSER")
        (pytest.fail if required else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def page(browser):
    page, faults = browser.new_page(viewport=DESKTOP), []
    page.set_default_timeout(90_000)

    def on_console(said):
        if said.type == "error" and not any(each in said.text for each in REFUSALS):
            faults.append(said.text)

    def on_dialog(box):
        if box.type not in ("confirm", "beforeunload"):
            faults.append(box.message)
        box.accept()

    page.on("console", on_console)
    page.on("dialog", on_dialog)
    page.on("pageerror", lambda error: faults.append(str(error)))
    own = ("file:", "data:", "blob:", "http://127.0.0.1:")
    page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
    yield page
    page.close()
    assert faults == []


def show(page, result):
    save(result, "out", overwrite=True)
    page.goto(Path("out/report.html").absolute().as_uri())
    page.wait_for_selector("body[data-ready]")


def unfold(page):
    """A chart is drawn when its section is opened."""
    page.evaluate("document.querySelectorAll('details').forEach((each) => (each.open = true))")


def fits_a_phone(page):
    page.set_viewport_size(PHONE)
    page.reload()
    page.wait_for_selector("body[data-ready]")
    return page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def check_state(page, name):
    """It passes axe-core's checks, and is no wider than a desktop's window or a phone's."""
    violations = Axe().run(page, options={"resultTypes": ["violations"], "iframes": False})
    assert violations.violations_count == 0, violations.generate_report()
    for size in (PHONE, DESKTOP):
        page.set_viewport_size(size)
        page.wait_for_function(f"() => document.documentElement.scrollWidth <= {size['width']}")
    picture(page, name)


def picture(page, name):
    if folder := os.environ.get("CHROMAUDIT_SCREENSHOTS"):
        for device, size in (("phone", PHONE), ("desktop", DESKTOP)):
            page.set_viewport_size(size)
            page.wait_for_timeout(500)
            page.screenshot(path=Path(folder, f"{name}-{device}.png"), full_page=True)
