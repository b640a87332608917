"""Describer messages and CIF lines a second, and memory at one and ten times the size."""

import gzip
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from pathlib import Path
from random import Random

from ars.feeds.follower import Follower
from ars.feeds.recording import recorded_frames
from ars.formats.importing import import_schedules
from ars.formats.load import example_sources, load_railway
from ars.formats.text.source import read
from tests.benchmarks.measure import Row, data
from tests.support.describer import frame, message, settings_in

FRAMES, IN_A_FRAME = 2_000, 32


def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def describer(folder, size):
    """Every message is for our area: a step on the layout, or a byte with a meaning."""
    layout, random, path = load_railway(*example_sources()).layout, Random(1), folder / "td.jsonl"
    routes = list(layout.routes.values())
    bits = [{"type": "RTE", "from_berth": x.entry.berth, "to_berth": x.berth} for x in routes]
    with path.open("wb") as file:
        for second in range(FRAMES * size):
            steps = [("CA", x.entry.berth, x.berth, f"{second}") for x in random.sample(routes, 8)]
            changes = [("SF", f"{n:02X}", f"{random.randrange(256):02X}") for n in range(24)]
            file.write(frame(*(message(second, "AA", *each) for each in steps + changes)) + b"\n")
    settings = settings_in(folder, {f"{n:02X}": {0: bit} for n, bit in enumerate(bits)})
    follower = Follower(settings, layout, lambda *_: None, print)
    start = time.perf_counter()
    for body in recorded_frames(path):
        follower.frame(body)
    assert follower.counts["messages"] == FRAMES * size * IN_A_FRAME
    return follower.counts["messages"] / (time.perf_counter() - start), peak()


def cif(folder, size):
    """A real update, over and over, with new UIDs each time for the trains of other dates."""
    layout, path = load_railway(read(data("ts2/liverpool-st.json"))).layout, folder / "big.cif.gz"
    sample = gzip.decompress(data("cif/nrod-update-2019-toc-update-tue.CIF.gz").read_bytes())
    lines = sample.splitlines(keepends=True)[1:-1]
    with gzip.open(path, "wb", compresslevel=1) as file:
        for copy in range(4 * size):
            file.writelines(
                x[:3] + b"%02d" % copy + x[5:] if x[:2] == b"BS" and x[9:15] > b"190204" else x
                for x in lines
            )
    start = time.perf_counter()
    found = import_schedules([path], layout, date(2019, 2, 4), None)
    assert len(found.timetable.services) == 40
    return 4 * size * len(lines) / (time.perf_counter() - start), peak()


def run():
    for name, measure, least in (
        ("Describer messages", describer, 20_000),
        ("CIF lines", cif, 200_000),
    ):
        results = []
        for size in (1, 10):
            spawn = multiprocessing.get_context("spawn")
            with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, spawn) as pool:
                results.append(pool.submit(measure, Path(folder), size).result())
        (_, small), (rate, large) = results
        yield Row(f"{name} a second", f"{rate:,.0f}", f"at least {least:,}", rate >= least)
        yield Row(
            "Peak memory", f"{small:.0f} and {large:.0f} MB", "within 5%", large <= 1.05 * small
        )
