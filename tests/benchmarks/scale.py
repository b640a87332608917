"""Ten Liverpool Streets in one layout, side by side, against one. Each runs until 08:30."""

import json
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

from ars.engine.settings import Settings
from ars.formats import ts2
from ars.formats.load import load_railway
from ars.formats.text import document
from ars.formats.text.source import Source, read
from ars.replay.day import Day
from tests.benchmarks.measure import Row, data

END = 8.5 * 3600
NAMES = {
    "id",
    "from",
    "to",
    "section",
    "at",
    "towards",
    "entry",
    "exit",
    "place",
    "headcode",
    "next",
}


def renamed(value, prefix, key=None):
    if isinstance(value, list):
        return [renamed(each, prefix, key) for each in value]
    if isinstance(value, dict):
        names = key in ("points", "positions") and "id" not in value
        return {prefix * names + k: renamed(v, prefix, k) for k, v in value.items()}
    return prefix + value if key in (*NAMES, "ends", "buffers") else value


def copies(keys, count):
    parts = [renamed(keys, f"{number}/") for number in range(count)]
    merged = dict(keys)
    for key, value in keys.items():
        if isinstance(value, list):
            merged[key] = [each for part in parts for each in part[key]]
    merged.pop("positions", None)
    return json.dumps(merged)


def measure(layout, timetable):
    import ars.engine.overlaps.solver  # noqa: F401  (loaded before the clock starts)

    loaded = load_railway(Source("layout.json", layout), Source("timetable.json", timetable))
    events = []
    day = Day(
        loaded.layout, loaded.timetable, Settings(), 1, None, lambda _, x: events.append(len(x))
    )
    start = time.process_time()
    for _ in day.run(END):
        pass
    assert day.result().problems == ()
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    return (time.process_time() - start) / sum(events), memory


def run():
    imported = ts2.convert(document.load(read(data("ts2/liverpool-st.json"))))
    results = []
    for count in (1, 10, 1):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            files = (
                copies(each, count) for each in (imported.layout_data, imported.timetable_data)
            )
            results.append(pool.submit(measure, *files).result())
    (before, small), (ten, large), (after, _) = results
    one = (before + after) / 2
    yield Row(
        "Time for each event",
        f"{one * 1e6:.0f} and {ten * 1e6:.0f} µs, {ten / one:.2f} times",
        "at most 1.5",
        ten <= 1.5 * one,
    )
    yield Row(
        "Peak memory",
        f"{small:.0f} and {large:.0f} MB, {large / small:.1f} times",
        "at most 10",
        large <= 10 * small,
    )
