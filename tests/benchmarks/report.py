"""The report of a day at Liverpool Street, and opening it in headless Chromium five times."""

import tempfile
import time
from pathlib import Path
from statistics import median

from tests.benchmarks.measure import Row, data, timed_ars
from tests.support.browser import chromium, tab

SCRUB = """() => {
  const slider = document.getElementById('slider'), start = performance.now();
  for (let n = 0; n < 50; n++) {
    slider.value = 25200 + n * 977;
    slider.dispatchEvent(new Event('input'));
    document.body.getBoundingClientRect();
  }
  return (performance.now() - start) / 50;
}"""


def run():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "day.html")
        _, seconds, memory = timed_ars(
            "replay", data("ts2/liverpool-st.json"), "--json", "--report", path
        )
        size, times = path.stat().st_size / 1e6, []
        for _ in range(5):
            with chromium() as browser, tab(browser, 1920, 1080) as page:
                start = time.perf_counter()
                page.goto(path.as_uri())
                page.wait_for_selector("body.ready")
                page.screenshot()
                times.append(time.perf_counter() - start)
                scrub = page.evaluate(SCRUB)
    yield Row("Replay with a report", f"{seconds:.0f} s, {memory:.0f} MB")
    yield Row("Size", f"{size:.1f} MB", "under 10 MB", size < 10)
    yield Row("Opened and drawn, median", f"{median(times):.2f} s", "3 s", median(times) <= 3)
    yield Row("A jump of the slider", f"{scrub:.0f} ms")
