"""Runs a bad day through the daemon, and judges it by what the trains truly did."""

import tempfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from ars.adapters.simulated import SimulatedAdapter
from ars.cli.daemon.startup import recover
from ars.control.loop import pathfinder
from ars.engine.decisions import Kind
from ars.formats.orders import parse_order
from ars.infrastructure.units import clock
from ars.journal.writer import Journal
from ars.messages.events import SectionReport
from ars.replay.day import Day
from ars.service.clock import origin_of
from ars.service.daemon import Daemon
from ars.service.recovery import fresh_start
from tests.support.soak.dirty_feed import DirtyFeed
from tests.support.soak.ground import HEALTHY, Ground
from tests.support.soak.signaller import Signaller
from tests.support.soak.silence import Silence

# The seconds between looks at the ground and the alarms.
BEAT = 10.0
# A day is given up when nothing has moved for this long, with nothing more to come.
STANDSTILL = 2 * 3600.0
# The daemon syncs its journal at every turn, which on a disk takes most of a day's time.
IN_MEMORY = Path("/dev/shm")
PLANNED = "by the day's own orders"


@dataclass
class Outcome:
    """What was counted on one day, and a kind and a sentence for each way in which it failed."""

    counts: Counter = field(default_factory=Counter)
    failures: list = field(default_factory=list)
    # The healthy trains that the signaller gave up as a last resort.
    doubts: list = field(default_factory=list)

    @property
    def kinds(self):
        return sorted({kind for kind, _ in self.failures})


class LastingAdapter(SimulatedAdapter):
    """It stays open when its daemon stops, as the trains go on reading its signals."""

    def close(self):
        pass


class InDaemon:
    """ARS as a daemon on its inputs' time, with a journal in `folder`."""

    def __init__(self, day, given, folder):
        self._journal = Journal(folder / "ars.journal", 1)
        start = fresh_start(given.files, given.settings, origin_of(None))
        recover(self._journal, start, wall_clock=False, trains=True)
        daemon = self._daemon = Daemon(self._journal, start, day.adapter, None, True)
        daemon.order_listeners += day.control.order_listeners
        daemon.listeners += day.listeners
        self.next_due, self.feed = daemon.next_due, daemon.feed
        daemon.start()

    def alarms(self):
        with self._daemon.engine() as engine:
            return engine.alarms

    def stop(self):
        self._daemon.stop()
        self._journal.close()


class Soak:
    """One bad day. `log` is told, with the time, of all that happens."""

    def __init__(self, given, log=None):
        loaded, scenario = given.files.loaded, given.scenario
        self._given, self._log = given, log or (lambda time, what: None)
        self.outcome = Outcome()
        paths = pathfinder(loaded.layout, loaded.timetable, given.settings)
        self.day = Day(
            loaded.layout,
            loaded.timetable,
            given.settings,
            given.seed,
            self._count,
            scenario=scenario,
            adapter=LastingAdapter(paths, given.infer_occupancy),
        )
        self.ground = Ground(self.day, scenario.faults)
        self.feed = DirtyFeed(given.seed, given.spoilt)
        self.signaller = Signaller(self.ground, given.reaction, given.away_until)
        self.silence = Silence(self.ground)
        self._withdrawn, self._excuse = [], PLANNED
        self._busy_at = max([given.away_until, *(each.end or 0.0 for each in scenario.faults)])

    def _count(self, decision):
        self._log(decision.time, decision)
        if decision.kind is Kind.ALARM:
            self.outcome.counts["alarms"] += 1
            self.outcome.counts[f"alarm {decision.alarm.cause if decision.alarm else 'event'}"] += 1

    def run(self):
        with tempfile.TemporaryDirectory(dir=IN_MEMORY if IN_MEMORY.is_dir() else None) as folder:
            self._folder = Path(folder)
            self.ars = InDaemon(self.day, self._given, self._folder)
            try:
                self._run()
            finally:
                self.ars.stop()
        self._judge()
        return self.outcome

    def _run(self):
        queue, restart_at = self.day.traffic.event_queue, self._given.restart_at
        look_at = queue.next_due()
        self._tell(0.0, self.day.traffic.descriptions())
        while True:
            ours, theirs, late = self.ars.next_due(), queue.next_due(), self.feed.next_due()
            now = min(each for each in (ours, theirs, late, look_at) if each is not None)
            if now == ours:
                self.ars.feed(now, [])
            elif now == theirs:
                self._move_trains(now)
            elif now == late:
                self._tell(now, self.feed.take_due(now))
            else:
                # The trains' clock keeps up, as they may be given orders.
                queue.run_until(now)
                if restart_at is not None and now >= restart_at:
                    self._restart(now)
                    restart_at = None
                self._look(now)
                look_at += BEAT
                if queue.next_due() is None and late is None and self._is_over(now):
                    return

    def _move_trains(self, now):
        events = self.day.traffic.step()
        self.ground.hear(events)
        if self._given.infer_occupancy:
            events = [each for each in events if not isinstance(each, SectionReport)]
        heard = self.feed.spoil(now, events)
        if heard != events:
            self._log(now, f"truly {events}")
        self._tell(now, heard)

    def _tell(self, now, events):
        if events:
            self._log(now, events)
            self.ars.feed(now, events)

    def _restart(self, now):
        standing = self.ars.alarms()
        self.ars.stop()
        self._log(now, "restart")
        self.ars = InDaemon(self.day, self._given, self._folder)
        self.outcome.counts["restarts"] += 1
        for alarm in (each for each in standing if each not in self.ars.alarms()):
            self.outcome.failures.append(("forgotten", f"the restart lost the alarm: {alarm}"))

    def _look(self, now):
        alarms, counts = self.ars.alarms(), self.outcome.counts
        self._count_withdrawals()
        if self.silence.look(now, alarms):
            self._busy_at = max(self._busy_at, now)
        if remedy := self.signaller.choose(now, alarms):
            counts["orders"] += 1
            counts[f"order {remedy.words[0]}"] += 1
            if remedy.words[0] == "withdraw":
                self._excuse = self.ground.why_withdraw(remedy.words[1], now)
            try:
                order = parse_order(remedy.words)
            except ValueError as error:
                self.outcome.failures.append(("no such order", f"{remedy}: {error}"))
            else:
                self._tell(now, [order])

    def _count_withdrawals(self):
        """Put the services withdrawn since the last look down to what was then the matter."""
        names = [each for each in self.day.traffic.withdrawn if each not in self._withdrawn]
        self._withdrawn += names
        self.outcome.counts.update(f"withdrawn: {self._excuse}" for _ in names)
        if names and self._excuse == HEALTHY:
            self.outcome.doubts.append(f"{', '.join(names)} withdrawn, though able to run")
        self._excuse = PLANNED

    def _is_over(self, now):
        return not (self._left() or self.ground.trains()) or now > self._busy_at + STANDSTILL

    def _left(self):
        runs, withdrawn = self.day.traffic.runs.values(), self.day.traffic.withdrawn
        return [x for x in runs if x.finished is None and x.service not in withdrawn]

    def _judge(self):
        counts, failures = self.outcome.counts, self.outcome.failures
        runs, left = self.day.traffic.runs.values(), self._left()
        counts.update({f"step {kind}": count for kind, count in self.feed.spoilt.items()})
        counts.update(days=1, services=len(runs), finished=self.day.completed)
        self._count_withdrawals()
        failures += [("violation", str(each)) for each in self.day.monitor.violations]
        failures += [("silence", text) for text in self.silence.found.values()]
        if names := [each.service for each in left] or [x.name for x in self.ground.trains()]:
            now = clock(self.day.traffic.event_queue.now)
            failures.append(("unfinished", f"{', '.join(names)} had not finished by {now}"))


def soak(given, log=None):
    return Soak(given, log).run()
