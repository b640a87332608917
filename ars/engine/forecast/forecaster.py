"""Puts the trains that are here, and those about to come, into one problem."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from ars.engine.forecast.alternatives import Variant, variants
from ars.engine.forecast.graph import Graph, Start, Way, graph_of
from ars.engine.forecast.resources import Resources
from ars.engine.forecast.stages import LEAD, STANDING, Stage, stages_of
from ars.engine.reasons import Code
from ars.engine.state.railway_state import RailwayState
from ars.engine.state.train import Train
from ars.infrastructure.ids import TrainId
from ars.pathfinding.pathfinder import Pathfinder
from ars.regulator.problem import Problem
from ars.timetable.journey import Journey

HORIZON = 600.0
# A train that has not come is expected this soon, until it is this late.
EXPECTED_IN, GIVEN_UP = 60.0, 480.0
# Other ways are looked at for legs that start within this long.
CHOICE_HORIZON = 300.0
# In seconds of delay: for any change of plan, for leaving the booked platform, and for each
# later train that is booked into the platform taken.
CHANGE, OFF_PLATFORM, DISPLACING = 20, 20, 30
# How long a fault, or a signaller's hold, is taken to last.
OUT_OF_USE = 300
# How long it takes a train that has been stopped to get under way.
RESTART = 10


@dataclass(frozen=True, slots=True)
class Member:
    # None for a train that is only expected.
    train: TrainId | None
    name: str
    ways: Sequence[Way]
    start: Start
    graph: Graph


@dataclass(frozen=True, slots=True)
class Forecast:
    time: float
    members: Sequence[Member]
    problem: Problem


@dataclass(slots=True)
class _Known:
    stages: list[Stage]
    others: dict[int, list[Way]] = field(default_factory=dict)


class Forecaster:
    def __init__(self, railway: RailwayState, paths: Pathfinder) -> None:
        self._railway, self._paths = railway, paths
        self._resources = Resources(railway.layout)
        self._known: WeakKeyDictionary[Journey, _Known] = WeakKeyDictionary()
        timetable = paths.timetable
        booked = [
            paths.booked(x[0]) for x in timetable.diagrams if x[0].id not in timetable.detached
        ]
        self._booked = sorted(booked, key=lambda each: each.legs[0].booked)
        self._entries = [each.legs[0].booked for each in self._booked]
        arrivals: dict[tuple[str, str | None], list[float]] = defaultdict(list)
        for call in (booking.call for journey in booked for booking in journey.bookings):
            if call.stop and call.arrive is not None:
                arrivals[call.place, call.platform].append(call.arrive)
        self._arrivals = {key: sorted(times) for key, times in arrivals.items()}

    def forecast(self, trains: Iterable[Train], seen: Container[str], now: float) -> Forecast:
        busy = self._out_of_use()
        stood_on: set[int] = set()
        members = []
        for train in trains:
            if train.journey and not (train.offered and train.accepted):
                members.append(self._member(train, train.journey, now, busy, stood_on))
        first, last = (bisect_left(self._entries, now + x) for x in (-GIVEN_UP, HORIZON * 0.6))
        for journey in self._booked[first:last]:
            if journey.diagram[0].id not in seen:
                ahead = journey.legs[0].booked - now
                start = Start(-1, round(ahead if ahead > 0 else EXPECTED_IN), None)
                members.append(self._finish(None, journey, start, now))
        for resource in stood_on:
            busy.pop(resource, None)
        problem = Problem([each.graph.operations for each in members], self._resources.count, busy)
        return Forecast(now, members, problem)

    def _out_of_use(self) -> dict[int, int]:
        railway = self._railway
        failed = (name for name, x in railway.points.items() if not x.detected and not x.moving)
        sections = [
            section for name in failed for section in railway.layout.network.stands_in[name]
        ]
        return dict.fromkeys(self._resources.of((*sorted(railway.blocked), *sections)), OUT_OF_USE)

    def _know(self, journey: Journey) -> _Known:
        if journey not in self._known:
            self._known[journey] = _Known(stages_of(self._resources, journey))
        return self._known[journey]

    def _member(
        self, train: Train, journey: Journey, now: float, busy: dict[int, int], stood_on: set[int]
    ) -> Member:
        if train.offered:
            return self._finish(train, journey, Start(-1, 0, None), now)
        stages, last = (
            self._know(journey).stages,
            train.authority + train.legs[train.authority].reverses,
        )
        time = train.since
        if train.leg and train.legs[train.leg - 1].reverses:
            turn = stages[train.leg - 1]
            time = max(time + turn.duration - turn.running.times[-1], turn.not_before)
        for index in range(train.leg, last + 1):
            stage = stages[index]
            ends = max(time + stage.duration, stage.not_before)
            if index == train.leg and ends < now:
                ends = now + RESTART * (ends < now - RESTART)
            self._keep_busy(train, index, stage, time - now, ends - now, busy)
            time = ends
        if train.held or train.manual or (train.wait and train.wait.code is Code.NOT_READY):
            time = max(time, now + (OUT_OF_USE if train.held or train.manual else LEAD))
        standing = tuple(use for use in stages[last].standing if use[0] not in stood_on)
        if not train.legs[last].route.points:
            own = self._resources.of(train.legs[last].route.sections)
            standing = tuple(use for use in standing if use[0] in own)
        stood_on.update(resource for resource, _ in standing)
        return self._finish(train, journey, Start(last, round(time - now), standing), now)

    def _keep_busy(
        self,
        train: Train,
        index: int,
        stage: Stage,
        starts: float,
        ends: float,
        busy: dict[int, int],
    ) -> None:
        """What is already held for a leg is nobody's until the train has passed."""
        allocation, resources = train.allocations.get(index), self._resources
        if allocation is None or allocation.route.entry is None:
            return
        passed = min(starts + stage.passing, ends) if stage.whole else ends
        held = [(each, max(passed, 0.0) + LEAD) for each in resources.of(allocation.sections)]
        for overlap in allocation.overlaps:
            until = min(starts + stage.running.times[-1] + STANDING, ends)
            held += [(each, until) for each in resources.of(overlap.sections)]
        for resource, until in held:
            busy[resource] = max(busy.get(resource, 0), round(until))

    def _finish(self, train: Train | None, journey: Journey, start: Start, now: float) -> Member:
        known = self._know(journey)
        ways = [Way(journey, known.stages)]
        time = now + start.ready
        for index in range(start.leg + 1, len(journey.legs)):
            if time > now + CHOICE_HORIZON or (train and train.path_is_ordered):
                break
            if index not in known.others:
                found = variants(self._paths, journey, index)
                known.others[index] = [self._way(journey, each) for each in found]
            ways += known.others[index]
            time = max(time + known.stages[index].duration, known.stages[index].not_before)
        graph = graph_of(ways, start, now, HORIZON)
        name = journey.diagram[0].id
        return Member(train.id if train else None, name, ways, start, graph)

    def _way(self, journey: Journey, variant: Variant) -> Way:
        present = {x.index: x.platform for leg in journey.legs for x in leg.visits}
        toll = CHANGE
        for visit in (x for leg in variant.journey.legs[variant.parts_at :] for x in leg.visits):
            call = visit.booking.call
            if call.stop and visit.platform not in (present[visit.index], call.platform):
                arrivals = self._arrivals.get((call.place, visit.platform), [])
                start, end = call.arrive or 0.0, visit.booking.depart or (call.arrive or 0.0) + 3600
                later = bisect_right(arrivals, end) - bisect_left(arrivals, start)
                toll += OFF_PLATFORM + DISPLACING * max(later, 0)
        return Way(variant.journey, self._know(variant.journey).stages, toll, variant.parts_at)
