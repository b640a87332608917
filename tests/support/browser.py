"""Headless Chromium: the one on the path, or the one that ARS_CHROMIUM names."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

# Pairs of things that are drawn on top of each other, by the sizes that the browser gave them.
COLLISIONS = """() => {
  const drawn = [...document.querySelectorAll(
    '#viewport :is(.labels, .signal-name) text, #viewport .berths rect, #viewport .lamp')]
    .map((each) => [each, each.getBoundingClientRect()]).filter(([, box]) => box.width);
  const slack = drawn[0][0].getScreenCTM().a;
  const meet = (a, b) => a.left + slack < b.right && b.left + slack < a.right
    && a.top + slack < b.bottom && b.top + slack < a.bottom;
  return drawn.flatMap(([one, a], n) => drawn.slice(0, n)
    .filter(([other, b]) => meet(a, b) && one.parentNode !== other.parentNode)
    .map(([other]) => [one, other].map((each) => each.closest('g').textContent)));
}"""


@contextmanager
def chromium():
    found = os.environ.get("ARS_CHROMIUM") or shutil.which("chromium")
    assert found, "install Chromium, or name one in ARS_CHROMIUM"
    with sync_playwright() as driver, driver.chromium.launch(executable_path=found) as browser:
        yield browser


@contextmanager
def tab(browser, width=1500, height=900, **options):
    """It gains `asked`, the addresses that it fetched. A script's error fails the test."""
    with browser.new_context(viewport={"width": width, "height": height}, **options) as context:
        page, errors = context.new_page(), []
        page.asked = []
        page.on("request", lambda request: page.asked.append(request.url))
        page.on("pageerror", errors.append)
        page.on("console", lambda x: "Content Security Policy" in x.text and errors.append(x.text))
        yield page
        assert errors == []
