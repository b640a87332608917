"""Puts the trains that are here, and those about to come, into one problem."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from ars.engine.forecast.alternatives import alternatives
from ars.engine.forecast.expected import Expected
from ars.engine.forecast.graph import LegKey, Start, Way, graph_of
from ars.engine.forecast.passing import LEAD, Passing
from ars.engine.forecast.portions import Runner, splits, wait_for_each_other
from ars.engine.forecast.resources import Resources
from ars.engine.forecast.stages import Stage, stages_of
from ars.engine.overlaps import availability, rules
from ars.engine.reasons import Code
from ars.engine.settings import Overlaps
from ars.engine.state import Allocation, RailwayState, Train
from ars.infrastructure.ids import OverlapId, TrainId
from ars.infrastructure.routes import Overlap
from ars.pathfinding.pathfinder import Pathfinder
from ars.regulator.problem import Problem
from ars.timetable.journey import Journey

HORIZON = 600.0
# Other ways are looked at for legs that start within this long.
CHOICE_HORIZON = 300.0
# In seconds of delay: for any change of plan, for leaving the booked platform, and for each
# later train that is booked into the platform taken.
CHANGE, OFF_PLATFORM, DISPLACING = 20, 20, 30
# How long a fault, or a signaller's hold, is taken to last.
OUT_OF_USE = 300
# How long it takes a train that has been stopped to get under way.
RESTART = 10
# A held overlap is planned to swing away only if that costs its train no more than this.
CHEAP_SWING = 10.0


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
    # For those of them that have another overlap than the booked one, which.
    overlaps: dict[int, OverlapId] = field(default_factory=dict)


@dataclass(slots=True)
class _Known:
    """What has been worked out for a journey: its stages, and by leg the ways that part there."""

    stages: list[Stage]
    others: dict[int, list[Way]] = field(default_factory=dict)


class Forecaster:
    """Builds the regulator's problem from the railway's state. It keeps only caches."""

    def __init__(self, railway: RailwayState, paths: Pathfinder, policy: Overlaps) -> None:
        self._railway, self._paths, self._policy = railway, paths, policy
        self._resources = Resources(railway.layout)
        self._known: WeakKeyDictionary[Journey, _Known] = WeakKeyDictionary()
        self._expected = Expected(paths)
        arrivals: dict[tuple[str, str | None], list[float]] = defaultdict(list)
        for call in (booking.call for x in self._expected.journeys for booking in x.bookings):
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
        for journey, soon in self._expected.by(now + HORIZON * 0.6, seen, now):
            runners.append(self._runner(None, journey, Start(-1, round(soon), None)))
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
            members.append(
                Member(name, journey.diagram[0].id, number, start, end, graph.keys, graph.overlaps)
            )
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
            self._known[journey] = _Known(stages_of(self._resources, journey, self._policy))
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
            if (held := train.allocated.get(index)) and held.route.entry:
                passing = Passing(journey, index, time, ends)
                ends += self._lost_to_its_overlap(held, passing, now)
                self._keep_busy(held, stage, Passing(journey, index, time, ends), now, busy)
            time = ends
        if train.held or train.manual or (train.wait and train.wait.code is Code.NOT_READY):
            time = max(time, now + (OUT_OF_USE if train.held or train.manual else LEAD))
        standing = tuple(use for use in stages[last].standing if use[0] not in stood_on)
        if not train.legs[last].route.points:
            own = self._resources.of(train.legs[last].route.sections)
            standing = tuple(use for use in standing if use[0] in own)
        stood_on.update(resource for resource, _ in standing)
        return Start(last, round(time - now), standing)

    def _swings_open(self, held: Allocation) -> list[Overlap]:
        """Return the overlaps that a held one could be swung to, if it may swing at all."""
        railway = self._railway
        if len(held.route.overlaps) < 2 or rules.swing_obstacle(railway, held, self._policy):
            return []
        return rules.swings_open(railway, held)

    def _lost_to_its_overlap(self, held: Allocation, passing: Passing, now: float) -> float:
        """Return what a train must lose to a diverted overlap that can no longer swing back."""
        if not held.overlaps or passing.released < now or len(held.route.overlaps) < 2:
            return 0.0
        lost = passing.lost_if_diverted(self._railway.layout, held.claimed[-1])
        return 0.0 if lost and self._swings_open(held) else lost

    def _keep_busy(
        self, held: Allocation, stage: Stage, passing: Passing, now: float, busy: dict[int, int]
    ) -> None:
        """Mark what is already held for a leg as nobody's until the train has passed.

        Of an overlap that could swing away at little cost to its train, only the rest is kept.
        """
        resources, railway, ends = self._resources, self._railway, passing.ends - now
        passed = min(passing.starts - now + stage.passing, ends) if stage.whole else ends
        taken = [(each, max(passed, 0.0) + LEAD) for each in resources.of(held.sections)]
        kept = [section for overlap in held.overlaps for section in overlap.sections]
        for other in self._swings_open(held) if kept else ():
            is_free = not availability.obstacle(railway, availability.Need(held.train, other), held)
            if is_free and passing.lost_if_diverted(railway.layout, other) <= CHEAP_SWING:
                kept = [each for each in kept if each in other.sections]
        if kept:
            until = min(passing.released - now, ends)
            taken += [(each, until) for each in resources.of(kept)]
        for resource, until in taken:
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
