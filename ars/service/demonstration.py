"""Simulated trains on a daemon's embedded interlocking, at a pace that can be watched."""

import logging
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import structlog

from ars.adapters.simulated import SimulatedAdapter
from ars.control.loop import pathfinder
from ars.engine.decisions import Decision, Kind
from ars.engine.settings import Settings
from ars.formats.load import Loaded
from ars.journal.writer import Journal
from ars.pathfinding.pathfinder import Pathfinder
from ars.replay.day import Day
from ars.replay.watch import watch
from ars.service.clock import origin_of
from ars.service.daemon import Daemon
from ars.service.recovery import Files, fresh_start
from ars.service.users import Users
from ars.service.web.site import Site, serving
from ars.simulator.trains.traffic import Traffic
from ars.wire.channels import NO_TLS

# Real seconds between steps, and railway seconds to show before the swing.
TICK, LEAD_IN = 0.05, 60.0


def before_first_swing(loaded: Loaded) -> float:
    """Return a time shortly before the first swing for another train, or the first decision."""
    made: list[Decision] = []
    day = Day(loaded.layout, loaded.require_timetable(), Settings(), None, made.append)
    for _ in day.run():
        pass
    swings = (x for x in made if x.kind is Kind.SWING_STARTED and x.swing and not x.swing.own)
    return max(next(swings, made[0]).time - LEAD_IN, 0.0)


class Demonstration:
    """Trains that obey the daemon's signals, so that the signaller's orders have real effect."""

    def __init__(self, daemon: Daemon, adapter: SimulatedAdapter, paths: Pathfinder) -> None:
        self._daemon, self.monitor = daemon, watch(adapter.interlocking)
        self._traffic = Traffic(paths, adapter.interlocking, None, self.monitor)
        self.monitor.ask(self._traffic)
        daemon.order_listeners.append(self.monitor)
        daemon.listeners.append(self._tell_trains)
        self._traffic.book_trains()
        self.site = Site(daemon, Users())

    def _tell_trains(self, decision: Decision) -> None:
        if decision.notice:
            self._traffic.tell(decision.time, decision.notice)

    @property
    def is_over(self) -> bool:
        unfinished = sum(each.finished is None for each in self._traffic.runs.values())
        return unfinished == len(self._traffic.withdrawn) and not self._traffic.running

    def run_to(self, until: float) -> None:
        daemon, event_queue = self._daemon, self._traffic.event_queue
        with daemon.engine():
            while True:
                ours, theirs = daemon.next_due(), event_queue.next_due()
                now = min(each for each in (ours, theirs, until) if each is not None)
                daemon.feed(now, self._traffic.step() if now == theirs and now != ours else ())
                if now not in (ours, theirs):
                    return

    def play(self, speed: float, stop: threading.Event) -> None:
        """Run from when somebody looks until the last train ends. A swing takes real time."""
        while not self.site.watched and not stop.wait(TICK):
            pass
        last = time.monotonic()
        while not self.is_over and not stop.wait(TICK):
            elapsed, last = min(time.monotonic() - last, 2 * TICK), time.monotonic()
            with self._daemon.engine() as engine:
                self.run_to(engine.now + elapsed * (min(speed, 1.0) if engine.swings else speed))


@contextmanager
def demonstration(files: Files) -> Iterator[tuple[Demonstration, str]]:
    """Run a daemon in this process, and give its trains and the URL of its panel."""
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.ERROR))
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        journal = Journal(Path(folder, "ars.journal"), keep_days=1)
        stack.callback(journal.close)
        paths = pathfinder(files.loaded.layout, files.loaded.timetable, Settings())
        adapter = SimulatedAdapter(paths, infer_occupancy=False)
        daemon = Daemon(
            journal, fresh_start(files, Settings(), origin_of(None)), adapter, None, True
        )
        trains = Demonstration(daemon, adapter, paths)
        url = stack.enter_context(serving(trains.site, "127.0.0.1:0", NO_TLS))
        daemon.start()
        stack.callback(daemon.stop)
        yield trains, url
