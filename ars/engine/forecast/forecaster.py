"""Puts the trains that are here, and those about to come, into one problem."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from ars.engine.forecast.alternatives import alternatives
from ars.engine.forecast.graph import LegKey, Start, Way, graph_of
from ars.engine.forecast.portions import Runner, splits, wait_for_each_other
from ars.engine.forecast.resources import Resources
from ars.engine.forecast.stages import LEAD, STANDING, Stage, stages_of
from ars.engine.reasons import Code
from ars.engine.state import Allocation, RailwayState, Train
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
    """A train in a question, with what it takes to read the regulator's answer for it."""

    # None for a train that is only expected. `name` is its first service.
    train: TrainId | None
    name: str
    journey_number: int
    start: Start
    # Other ways were offered for the legs after the start, up to but not including this one.
    choices_end: int
    # For each operation that starts a leg, which leg.
    keys: dict[int, LegKey]


@dataclass(slots=True)
class _Known:
    """What has been worked out for a journey: its stages, and by leg the ways that part there."""

    stages: list[Stage]
    others: dict[int, list[Way]] = field(default_factory=dict)


class Forecaster:
    """Builds the regulator's problem from the railway's state. It keeps only caches."""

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

    def forecast(self, seen: Container[str], now: float) -> tuple[list[Member], Problem]:
        """Return the trains and their problem. `seen` has the trains that have come already."""
        busy = self._out_of_use()
        stood_on: set[int] = set()
        # Of trains that share a platform, the last to leave is the one that holds it.
        trains = sorted(self._railway.trains.values(), key=lambda each: -len(each.behind))
        runners = [
            self._runner(each, each.journey, self._start(each, each.journey, now, busy, stood_on))
            for each in trains
            if each.journey and not (each.offered and each.accepted)
        ]
        first, last = (bisect_left(self._entries, now + x) for x in (-GIVEN_UP, HORIZON * 0.6))
        for journey in (x for x in self._booked[first:last] if x.diagram[0].id not in seen):
            ahead = journey.legs[0].booked - now
            start = Start(-1, round(ahead if ahead > 0 else EXPECTED_IN), None)
            runners.append(self._runner(None, journey, start))
        if self._paths.timetable.shares_platforms:
            runners += self._to_be_detached(runners, seen, now)
            wait_for_each_other(runners, now)
        members, operations = [], []
        for runner in runners:
            train, journey, start = runner.train, runner.journey, runner.start
            fixed = train and train.ordered_to is not None
            end = start.leg + 1 if fixed else self._choices_end(journey, start, now)
            ways = [runner.as_kept(each) for each in self.ways(journey, range(start.leg + 1, end))]
            graph = graph_of(ways, start, now, HORIZON)
            name, number = (train.id, train.journey_number) if train else (None, 0)
            members.append(Member(name, journey.diagram[0].id, number, start, end, graph.keys))
            operations.append(graph.operations)
        busy = {resource: until for resource, until in busy.items() if resource not in stood_on}
        return members, Problem(operations, self._resources.count, busy)

    def _runner(self, train: Train | None, journey: Journey, start: Start) -> Runner:
        return Runner(train, journey, self._know(journey).stages, start)

    def _to_be_detached(
        self, runners: list[Runner], seen: Container[str], now: float
    ) -> list[Runner]:
        """Return the portions that these trains will leave, if they could go within the horizon."""
        found, services = [], self._paths.timetable.services
        for name, free in splits(runners, seen, now).items():
            if name in services:
                journey = self._paths.booked(services[name])
                ready = max(free, self._know(journey).stages[0].not_before) - now
                if ready < HORIZON:
                    found.append(self._runner(None, journey, Start(0, round(ready), None)))
        return found

    def _out_of_use(self) -> dict[int, int]:
        """Return how long each resource that is blocked, or has failed points, is taken to be."""
        railway = self._railway
        failed = (name for name, x in railway.points.items() if x.is_lost)
        sections = [
            section for name in failed for section in railway.layout.network.stands_in[name]
        ]
        return dict.fromkeys(self._resources.of((*sorted(railway.blocked), *sections)), OUT_OF_USE)

    def _know(self, journey: Journey) -> _Known:
        if journey not in self._known:
            self._known[journey] = _Known(stages_of(self._resources, journey))
        return self._known[journey]

    def _start(
        self, train: Train, journey: Journey, now: float, busy: dict[int, int], stood_on: set[int]
    ) -> Start:
        """Return where the train's set routes end. What they hold goes into `busy`."""
        if train.offered:
            return Start(-1, 0, None)
        stages = self._know(journey).stages
        last = train.authority + train.legs[train.authority].reverses
        time = train.since
        if train.leg and train.legs[train.leg - 1].reverses:
            turn = stages[train.leg - 1]
            time = max(time + turn.duration - turn.running, turn.not_before)
        for index in range(train.leg, last + 1):
            stage = stages[index]
            ends = max(time + stage.duration, stage.not_before)
            if index == train.leg and ends < now:
                ends = now + RESTART * (ends < now - RESTART)
            self._keep_busy(train.allocated.get(index), stage, time - now, ends - now, busy)
            time = ends
        if train.held or train.manual or (train.wait and train.wait.code is Code.NOT_READY):
            time = max(time, now + (OUT_OF_USE if train.held or train.manual else LEAD))
        standing = tuple(use for use in stages[last].standing if use[0] not in stood_on)
        if not train.legs[last].route.points:
            own = self._resources.of(train.legs[last].route.sections)
            standing = tuple(use for use in standing if use[0] in own)
        stood_on.update(resource for resource, _ in standing)
        return Start(last, round(time - now), standing)

    def _keep_busy(
        self,
        allocation: Allocation | None,
        stage: Stage,
        starts: float,
        ends: float,
        busy: dict[int, int],
    ) -> None:
        """Mark what is already held for a leg as nobody's until the train has passed."""
        resources = self._resources
        if allocation is None or allocation.route.entry is None:
            return
        passed = min(starts + stage.passing, ends) if stage.whole else ends
        held = [(each, max(passed, 0.0) + LEAD) for each in resources.of(allocation.sections)]
        for overlap in allocation.overlaps:
            until = min(starts + stage.running + STANDING, ends)
            held += [(each, until) for each in resources.of(overlap.sections)]
        for resource, until in held:
            busy[resource] = max(busy.get(resource, 0), round(until))

    def _choices_end(self, journey: Journey, start: Start, now: float) -> int:
        """Return the first leg that starts too far off for other ways to be looked at."""
        time, stages = now + start.ready, self._know(journey).stages
        for index in range(start.leg + 1, len(stages)):
            if time > now + CHOICE_HORIZON:
                return index
            time = max(time + stages[index].duration, stages[index].not_before)
        return len(stages)

    def ways(self, journey: Journey, legs: range) -> list[Way]:
        """Return the journey as it is, and then each open way that parts from it on these legs."""
        known = self._know(journey)
        for leg in (each for each in legs if each not in known.others):
            found = alternatives(self._paths, journey, leg)
            known.others[leg] = [self._way(journey, other, leg) for other in found]
        others = [way for leg in legs for way in known.others[leg]]
        if closed := self._railway.closed.keys():
            met = closed & journey.routes_after(legs.start - 1)
            others = [x for x in others if closed & x.journey.routes_after(legs.start - 1) <= met]
        return [Way(journey, known.stages), *others]

    def _way(self, journey: Journey, other: Journey, parts_at: int) -> Way:
        """Return another way, with a toll for the change and for each platform that it takes."""
        present = {x.index: x.platform for leg in journey.legs for x in leg.visits}
        toll = CHANGE
        for visit in (x for leg in other.legs[parts_at:] for x in leg.stops):
            call = visit.booking.call
            if visit.platform not in (present[visit.index], call.platform):
                arrivals = self._arrivals.get((call.place, visit.platform), [])
                start, end = call.arrive or 0.0, visit.booking.depart or (call.arrive or 0.0) + 3600
                later = bisect_right(arrivals, end) - bisect_left(arrivals, start)
                toll += OFF_PLATFORM + DISPLACING * max(later, 0)
        return Way(other, self._know(other).stages, toll, parts_at)
