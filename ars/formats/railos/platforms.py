"""The allocation of platforms to a timetable that books none, as a planner would make it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from math import inf
from typing import NamedTuple

from ars.formats.groups import Groups
from ars.formats.railos.hops import Hop, Hops, Position
from ars.formats.railos.occupation import JUNCTION, PLATFORM, Occupation, Use
from ars.infrastructure.layout import Layout
from ars.pathfinding.search import MISSED_CALL, Target
from ars.pathfinding.start_positions import named_start
from ars.timetable.journey import Booking, bookings_of, longest
from ars.timetable.timetable import Service, Timetable

# How many times every train is planned. Later rounds know of the trains that came after it.
ROUNDS = 2
# The least that a run takes with its starts and stops, as a multiple of the time at line speed.
LEAST_PACE = 1.3

# What tells calls apart. Services that stand as one train, or in one platform, share one.
CallId = object


@dataclass(frozen=True, slots=True)
class _Call:
    """A call to be placed. There are several targets where a train may leave by several exits."""

    id: CallId
    targets: tuple[Target, ...]
    since: float
    until: float
    # Whether the train is joined or divided here.
    is_shared: bool
    # Whether it is made before the train is detached, and so is booked by the train that brings it.
    is_inherited: bool = False
    # The platform that the timetable already gives it, if any.
    platform: str | None = None


@dataclass(frozen=True, slots=True, eq=False)
class _Train:
    last_service: str
    start: Position
    enters: float
    length: float
    calls: tuple[_Call, ...]

    @property
    def longest_stand(self) -> float:
        return max((x.until - x.since for x in self.calls if not x.is_inherited), default=0.0)


class _Plan(NamedTuple):
    """A way as far as one call: its cost, that call and the hop to it, and the way before."""

    cost: float
    call: _Call | None
    hop: Hop
    before: "_Plan | None"

    def steps(self) -> Iterator[tuple["_Plan", _Call, "_Plan"]]:
        """Yield each call from the last, between the plans before it and with it."""
        plan = self
        while plan.before and plan.call:
            yield plan.before, plan.call, plan
            plan = plan.before


class Allocation(NamedTuple):
    """Where each call that can be reached is made, by service id and call index."""

    positions: dict[tuple[str, int], Position]
    # The services that would stay for good in no platform, or in one that is needed later.
    in_the_way: list[str]


def allocate(
    layout: Layout, timetable: Timetable, exits: Mapping[str, Sequence[str]]
) -> Allocation:
    """Return the best platform for every call.

    Every train must have an `enter.at`. `exits` has the places that a service's last call may be
    changed to, by its id.
    """
    trains = _Trains(layout, timetable, exits)
    services = timetable.services.values()
    end = max((max(each.first_time, each.last_time) for each in services), default=0.0)
    planner = _Planner(Hops(layout), Occupation(end), list(map(trains.of, timetable.diagrams)))
    plans = planner.plans()
    steps = (step for plan in plans.values() for step in plan.steps())
    placed = {call.id: after.hop.to for _, call, after in steps if not call.is_inherited}
    ids = {(x.id, at): trains.call_id(x, at) for x in services for at in range(len(x.calls))}
    positions = {call: placed[name] for call, name in ids.items() if name in placed}
    return Allocation(positions, list(_in_the_way(plans)))


def _in_the_way(plans: Mapping[_Train, _Plan]) -> Iterator[str]:
    staying = {train: plan for train, plan in plans.items() if train.calls[-1].until == inf}
    # For each platform: when each train last comes to it, and the call that it stops there for.
    needed: dict[object, dict[_Train, tuple[float, CallId]]] = defaultdict(dict)
    for train, plan in plans.items() if staying else ():
        for before, call, after in plan.steps():
            for use in _hop_uses(train, before, call, after.hop):
                needed[use.what].setdefault(train, (use.since, call.id if use.stops else None))
    for train, plan in staying.items():
        here = needed[plan.hop.to.place, plan.hop.to.platform]
        others = (since for since, call in here.values() if call != train.calls[-1].id)
        if train not in here or any(since >= here[train][0] for since in others):
            yield train.last_service


class _Trains:
    """A timetable's diagrams, as trains to be planned."""

    def __init__(
        self, layout: Layout, timetable: Timetable, exits: Mapping[str, Sequence[str]]
    ) -> None:
        self._layout, self._timetable, self._exits = layout, timetable, exits
        self._stands = Groups()
        for service in timetable.services.values():
            if onward := service.next or service.joins:
                self._stands.join((onward, 0), (service.id, len(service.calls) - 1))
            if service.detaches:
                self._stands.join((service.id, 0), (service.detaches, 0))

    def call_id(self, service: Service, index: int) -> CallId:
        return self._stands.root((service.id, index))

    def of(self, diagram: Sequence[Service]) -> _Train:
        """Return the diagram's train. A portion starts where the train that brings it does."""
        timetable, first = self._timetable, diagram[0]
        calls = tuple(self._calls(diagram))
        if first.id not in timetable.detached:
            length = longest(diagram).length
            start = Position(named_start(self._layout.network, first.entry, length))
            return _Train(diagram[-1].id, start, first.entry.time or 0.0, length, calls)
        front = self.of(timetable.diagram_of[timetable.front_of(first).id])
        before = takewhile(lambda each: each.id != calls[0].id, front.calls)
        inherited = (replace(each, is_shared=False, is_inherited=True) for each in before)
        return replace(front, last_service=diagram[-1].id, calls=(*inherited, *calls))

    def _calls(self, diagram: Sequence[Service]) -> Iterator[_Call]:
        timetable = self._timetable
        bookings = bookings_of(diagram, timetable, self._layout.places)
        time = diagram[0].entry.time or diagram[0].first_time
        for booking in bookings:
            call, service = booking.call, booking.service
            index = next(at for at, each in enumerate(service.calls) if each is call)
            exits = self._exits.get(service.id) if call is service.calls[-1] else None
            targets = (
                Target(x, None, None, call.stop, call.reverse) for x in exits or [call.place]
            )
            since = (call.arrive if call.stop else call.depart) or time
            time = max(since, _leaves(timetable, booking, booking is bookings[-1]) or since)
            is_left = index == 0 and service.id in timetable.detached
            is_shared = bool(booking.partners or booking.portions or is_left)
            name = self.call_id(service, index)
            yield _Call(name, tuple(targets), since, time, is_shared, platform=call.platform)


def _leaves(timetable: Timetable, booking: Booking, is_last: bool) -> float | None:
    if not is_last or not booking.call.stop or booking.onward.removed:
        return booking.depart
    return timetable.services[booking.onward.joins].first_time if booking.onward.joins else inf


class _Planner:
    """A planner of trains, longest stands first, each by its cheapest way among the others."""

    def __init__(self, hops: Hops, occupation: Occupation, trains: Sequence[_Train]) -> None:
        self._hops, self._occupation = hops, occupation
        self._trains = sorted(trains, key=lambda each: -each.longest_stand)
        self._sharing: dict[CallId, list[_Train]] = {}
        for train in self._trains:
            for call in (each for each in train.calls if each.is_shared):
                self._sharing.setdefault(call.id, []).append(train)
        # The platform that is agreed for each stand where trains are joined or divided.
        self._agreed: dict[CallId, str | None] = {
            call.id: call.platform for train in trains for call in train.calls if call.platform
        }

    def plans(self) -> dict[_Train, _Plan]:
        plans = {train: self._best(train) for train in self._trains}
        # Trains that run through are on the chart from the start, as they are given no platform.
        booked = {
            train: [use for use in _uses(train, plan) if not use.stops]
            for train, plan in plans.items()
        }
        for uses in booked.values():
            self._occupation.book(uses)
        for train in self._trains * ROUNDS:
            self._occupation.cancel(booked[train])
            for call in train.calls:
                if call.is_shared and call.id not in self._agreed:
                    self._agree(call.id)
            plans[train] = self._best(train)
            booked[train] = list(_uses(train, plans[train]))
            self._occupation.book(booked[train])
        return plans

    def _agree(self, name: CallId) -> None:
        """Settle on the platform that is best for all the portions together."""
        trains = self._sharing[name]
        reached = (plans for call, plans in self._stages(trains[0]) if call.id == name)
        costs = {}
        for platform in dict.fromkeys(each.platform for each in next(reached, {})):
            self._agreed[name] = platform
            costs[platform] = sum(self._best(each).cost for each in trains)
        self._agreed[name] = min(costs, key=costs.__getitem__, default=None)

    def _best(self, train: _Train) -> _Plan:
        *_, (_, plans) = self._stages(train)
        return min(plans.values(), key=lambda each: each.cost)

    def _stages(self, train: _Train) -> Iterator[tuple[_Call, dict[Position, _Plan]]]:
        """Yield each call, with the cheapest plan to each position that it can be made in.

        A call that cannot be reached is passed over, and has the plans of the one before.
        """
        plans = {train.start: _Plan(0.0, None, Hop(train.start, 0.0), None)}
        for call in train.calls:
            reached: dict[Position, _Plan] = {}
            for plan in (x for before in plans.values() for x in self._onward(train, before, call)):
                if plan.hop.to not in reached or plan.cost < reached[plan.hop.to].cost:
                    reached[plan.hop.to] = plan
            plans = reached or {
                at: x._replace(cost=x.cost + MISSED_CALL) for at, x in plans.items()
            }
            yield call, plans

    def _onward(self, train: _Train, before: _Plan, call: _Call) -> Iterator[_Plan]:
        last = before.call.targets[0] if before.call else None
        for target in call.targets:
            for hop in self._hops.between(before.hop.to, last, target, train.length):
                if self._agreed.get(call.id, hop.to.platform) == hop.to.platform:
                    clashes = self._occupation.price(_hop_uses(train, before, call, hop))
                    yield _Plan(before.cost + hop.cost + clashes, call, hop, before)


def _uses(train: _Train, plan: _Plan) -> Iterator[Use]:
    for before, call, after in plan.steps():
        yield from _hop_uses(train, before, call, after.hop)


def _hop_uses(train: _Train, before: _Plan, call: _Call, hop: Hop) -> Iterator[Use]:
    if call.is_inherited:
        return
    left = min(before.call.until if before.call else train.enters, call.since)
    # A train does not dawdle to keep time, so it may come as early as it can or as late as booked.
    pace = (call.since - left) / (hop.time or 1.0)
    early, late = min(pace, LEAST_PACE), max(pace, 1.0)
    for platform, time in hop.through:
        yield Use(platform, PLATFORM, left + time * early, left + time * late)
    for section, time in hop.junctions:
        yield Use(section, JUNCTION, left + time * early, left + time * LEAST_PACE)
    if hop.to.platform:
        times = left + hop.time * early, max(call.until, left + hop.time)
        yield Use((hop.to.place, hop.to.platform), PLATFORM, *times, stops=call.targets[0].stop)
