"""One day: the engine against the simulator, watched by the safety monitor."""

import hashlib
from collections.abc import Callable, Iterator
from math import ceil

from ars.adapters.base import FieldEvent
from ars.adapters.simulated import SimulatedAdapter
from ars.control.loop import ControlLoop, pathfinder
from ars.engine.checkpoint import EngineState
from ars.engine.decisions import Decision, Kind
from ars.engine.engine import Engine
from ars.engine.settings import Overlaps, Settings
from ars.infrastructure.layout import Layout
from ars.infrastructure.units import clock
from ars.messages.commands import SetRoute
from ars.messages.scenario import Scenario
from ars.messages.starting_point import StartingPoint
from ars.replay.closures import Closures
from ars.replay.result import RaisedAlarm, ReplayResult
from ars.replay.unfinished import cut_short, end_of_run
from ars.replay.watch import watch
from ars.simulator import faults
from ars.simulator.trains.records import ServiceRun
from ars.simulator.trains.traffic import Traffic
from ars.timetable.timetable import Timetable

PROGRESS_EVERY = 300.0
# Nothing more will happen once no train has moved for this long, with no train or repair to come.
STANDSTILL = 6 * 3600.0


class Day:
    """A timetable day on virtual time: the engine, the simulated railway and the monitor."""

    def __init__(
        self,
        layout: Layout,
        timetable: Timetable,
        settings: Settings,
        seed: int | None = None,
        on_decision: Callable[[Decision], None] | None = None,
        on_field: Callable[[float, list[FieldEvent]], None] | None = None,
        scenario: Scenario | None = None,
        resumed: tuple[EngineState, StartingPoint] | None = None,
        adapter: SimulatedAdapter | None = None,
    ) -> None:
        """`on_field` hears the describer steps and track circuits, as a daemon would be fed.

        With `resumed`, the engine and the simulator start part way through the day. No monitor
        runs then, as the state that they start from is an estimate. Without an `adapter`, the
        interlocking has track circuits.
        """
        paths = pathfinder(layout, timetable, settings)
        self.adapter = adapter or SimulatedAdapter(paths, infer_occupancy=False)
        interlocking = self.adapter.interlocking
        overlaps = settings.overlaps is not Overlaps.NONE
        self.monitor = None if resumed else watch(interlocking, overlaps)
        self.traffic = Traffic(paths, interlocking, seed, self.monitor or (lambda now, entry: None))
        checkpoint, start = resumed or (None, None)
        if start:
            interlocking.event_queue.now = start.time
            for report in self.traffic.go_on_from(start):
                interlocking.detect(report.section, report.occupied)
            under_way = {each.journey.legs[each.leg].route.id for each in start.trains}
            interlocking.restore(start.snapshot, under_way)
        else:
            self.traffic.book_trains()
        self._closures = Closures(interlocking)
        scenario = scenario or Scenario()
        faults.schedule(scenario, interlocking, self.traffic)
        self._last_repair = max((each.end or 0.0 for each in scenario.faults), default=0.0)
        self._end = end_of_run(timetable, self.traffic.event_queue.now)
        # How far the day has been run.
        self._reached = self.traffic.event_queue.now
        self.engine = Engine(paths, settings, checkpoint)
        self.control = ControlLoop(self.engine, self.adapter, self._count)
        if self.monitor:
            self.monitor.ask(self.traffic)
            self.control.order_listeners.append(self.monitor)
        self.listeners: list[Callable[[Decision], None]] = [self._tell_trains]
        self.listeners += [on_decision] if on_decision else []
        self._on_field = on_field
        self._digest = hashlib.sha256()
        self._routes_set = self._swings = self._diversions = 0
        self._refusals: list[str] = []
        self._refused_orders: list[str] = []
        self._alarms: list[RaisedAlarm] = []
        self.adapter.open(lambda _: None)
        # The engine is told which of its trains the simulator has, as by a describer.
        self.control.take(self.engine.now, self.traffic.descriptions())

    def _tell_trains(self, decision: Decision) -> None:
        if decision.notice:
            self.traffic.tell(decision.time, decision.notice)

    def _count(self, decision: Decision) -> None:
        if decision.command:
            self._digest.update(f"{decision.time:.3f} {decision.command}\n".encode())
            self._routes_set += isinstance(decision.command, SetRoute)
        elif decision.kind is Kind.SWING_COMPLETED and decision.swing:
            self._swings += decision.swing.is_for_another_train
        elif decision.grant:
            self._diversions += decision.grant.diverted
        elif decision.kind is Kind.ORDER_REFUSED:
            self._refused_orders.append(f"{clock(decision.time)} {decision.text}")
        elif decision.kind is Kind.ALARM:
            self._alarms.append(_raised(decision))
            if self.control.refused > len(self._refusals):
                self._refusals.append(decision.text)
        for listener in self.listeners:
            listener(decision)

    @property
    def completed(self) -> int:
        return sum(run.finished is not None for run in self.traffic.runs.values())

    def run(self, until: float | None = None) -> Iterator[float]:
        """Run the day, or up to `until`, yielding the time now and then."""
        reported = 0.0
        for now in self._steps():
            if until is not None and now > until:
                return
            if now >= reported + PROGRESS_EVERY:
                reported = now
                yield now

    def seconds(self) -> Iterator[int]:
        """Run the day, pausing at the end of each whole second in which something happened."""
        second = None
        for now in self._steps():
            if second is not None and now > second:
                yield second
            second = ceil(now)
        if second is not None:
            yield second

    def _steps(self) -> Iterator[float]:
        """Yield the time of each thing that is to happen, just before doing it."""
        control, event_queue = self.control, self.traffic.event_queue
        while True:
            ours, theirs = control.next_due(), event_queue.next_due()
            now = theirs if ours is None else ours if theirs is None or ours < theirs else theirs
            idle_until = max(event_queue.now, self._last_repair) + STANDSTILL
            if now is None or now > self._end or (theirs is None and now > idle_until):
                self._reached = self._end
                return
            yield now
            self._reached = now
            if now == ours:
                control.take(now)
            elif events := self.traffic.step():
                if self._on_field:
                    self._on_field(now, [each for each in events if isinstance(each, FieldEvent)])
                control.take(now, events)

    def result(self) -> ReplayResult:
        runs = tuple(map(self._as_it_stands, self.traffic.runs.values()))
        stuck = self._stuck()
        violations = [str(each) for each in self.monitor.violations] if self.monitor else []
        return ReplayResult(
            services=len(runs),
            completed=self.completed,
            deadlocks=len(stuck),
            safety_violations=len(violations),
            refused_commands=self.control.refused,
            routes_set=self._routes_set,
            swings=self._swings,
            diversions=self._diversions,
            missed_calls=sum(run.missed_calls for run in runs),
            total_delay_s=round(sum(run.delay for run in runs)),
            digest=self._digest.hexdigest(),
            problems=(*violations, *self._refusals, *stuck),
            alarms=list(self._alarms),
            runs=runs,
            withdrawn=len(self.traffic.withdrawn),
            refused_orders=tuple(self._refused_orders),
            level_crossings=self._closures.so_far(),
        )

    def _as_it_stands(self, run: ServiceRun) -> ServiceRun:
        if run.finished is not None:
            return run
        places = self.engine.railway.layout.places
        return cut_short(run, self.traffic.services[run.service], places, self._reached)

    def _stuck(self) -> list[str]:
        """Return the trains that are left with nothing more to happen, and what each waits for."""
        if self._reached < self._end:
            return []
        waiting = [(x.service.headcode, "at", x.berth) for x in self.traffic.running.values()]
        for berth, queue in self.traffic.queues.items():
            waiting += [(each.diagram[0].headcode, "outside", berth) for each in queue]
        reasons = {
            (x.headcode, x.berth): self.engine.why_held(x) for x in self.engine.trains.values()
        }
        return [
            f"{headcode} is stuck {where} berth {berth}"
            + (f": {reason.text}" if (reason := reasons.get((headcode, berth))) else "")
            for headcode, where, berth in waiting
        ]


def _raised(decision: Decision) -> RaisedAlarm:
    if alarm := decision.alarm:
        about = (alarm.key, str(alarm.cause), alarm.remedies)
        return RaisedAlarm(decision.time, alarm.text, decision.train, *about)
    return RaisedAlarm(decision.time, decision.text, decision.train)
