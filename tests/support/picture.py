"""`make picture`: takes the README's picture of the panel in mid-swing."""

from ars.cli.daemon import startup
from ars.formats.text.fields import parse_time
from ars.service.demonstration import demonstration
from tests.support.browser import chromium, tab
from tests.support.files import ROOT

if __name__ == "__main__":
    with (
        demonstration(startup.files(None, None)) as (trains, url),
        chromium() as browser,
        tab(browser, 1400, 720) as page,
    ):
        trains.run_to(parse_time("07:30:35"))
        page.goto(url)
        page.click("#viewport .signals [data-name=D5] .target")
        page.wait_for_selector("#card h2:text-is('Signal D5')")
        page.screenshot(path=ROOT / "docs/panel.png")
