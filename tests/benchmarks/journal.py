"""Liverpool Street through the daemon: a restart after a day, a week's memory, and throughput."""

import gc
import os
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from statistics import median

import structlog

from ars.formats.load import load_railway
from ars.formats.text.source import read
from ars.infrastructure.units import DAY
from ars.messages.events import Cancel, SectionReport, Step
from ars.replay.day import Day
from ars.v1 import ars_pb2
from ars.wire.railway import describer_message
from tests.benchmarks.measure import Row, data
from tests.support.daemons import BY_RULE, started
from tests.support.processes import running

IN_A_FRAME = 32


def recorded_day(path):
    """At its end, the trains that are left are taken away."""
    loaded, feed = load_railway(read(path)), []
    day = Day(loaded.layout, loaded.timetable, BY_RULE, None, None, lambda *x: feed.append(x))
    list(day.run())
    gone = [Cancel(each.berth) for each in day.engine.trains.values()]
    gone += [SectionReport(each, False) for each in day.engine.railway.occupied]
    return [*feed, (feed[-1][0] + 600, gone)]


def memory():
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def week(path, feed, folder):
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    sizes, commands = [], Counter()
    with started(folder, read(path).text, infer=False) as daemon:
        daemon.listeners.append(lambda each: commands.update([day] * bool(each.command)))
        for day in range(7):
            for when, events in feed:
                # Nobody waits for an acknowledgement, so only commands are synced one by one.
                with daemon._lock:
                    daemon._advance(when + day * DAY, events)
            # The rig keeps every decision, which the daemon does not.
            daemon.decisions.clear()
            sizes.append(memory())
    yield Row("Commands on each day", " ".join(map(str, commands.values())))
    figures = " ".join(f"{each:.0f}" for each in sizes)
    yield Row("MB after each day", figures, "day 7 within 5% of day 3", sizes[6] <= 1.05 * sizes[2])
    yield Row("Journal, a day", f"{(folder / 'ars.journal').stat().st_size / 7e6:.0f} MB")


def serving(path, *options):
    return running("serve", path, "--clock", "inputs", *options)


def restart(path, folder):
    times = []
    for _ in range(3):
        start = time.perf_counter()
        with serving(path, "--occupancy", "feed", "--journal", folder / "ars.journal") as daemon:
            state = daemon.state()
            times.append(time.perf_counter() - start)
        assert state.time > 6 * DAY
        assert not state.HasField("suspended")
    seconds = median(times)
    yield Row("Restart after that week", f"{seconds:.1f} s", "at most 3 s", seconds <= 3)


def rate(path, timed, together):
    requests = [
        ars_pb2.FeedRequest(
            time=part[-1][0],
            id=f"{start}",
            events=[{"describer": describer_message(each)} for _, each in part],
        )
        for start in range(0, len(timed), together)
        if (part := timed[start : start + together])
    ]
    with serving(path) as daemon:
        start = time.perf_counter()
        assert len(list(daemon.stub.Feed(iter(requests)))) == len(requests)
        return sum(isinstance(each, Step) for _, each in timed) / (time.perf_counter() - start)


def throughput(path, feed):
    """The day's steps: under headcodes with no schedule, and then as they are."""
    day = [(t, x) for t, events in feed for x in events if not isinstance(x, SectionReport)]
    followed = [
        (t, replace(x, headcode=f"?{x.headcode}") if isinstance(x, Step) else x)
        for t, x in day
        if isinstance(x, Step | Cancel)
    ]
    for name, timed, together in (
        ("Followed only", followed, IN_A_FRAME),
        ("Followed only", followed, 1),
        ("With the day's route setting", day, IN_A_FRAME),
    ):
        steps = rate(path, timed, together)
        yield Row(
            f"{name}, {together} to a request",
            f"{steps:,.0f} steps a second",
            "at least 2,000",
            steps >= 2000,
        )


def run():
    path = data("ts2/liverpool-st.json")
    feed = recorded_day(path)
    yield from throughput(path, feed)
    with tempfile.TemporaryDirectory() as folder:
        yield from week(path, feed, Path(folder))
        yield from restart(path, Path(folder))
