"""The allocation of platforms to a timetable that books none, as a planner would make it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from ars.formats.railos.hops import Hop, Hops, Position
from ars.formats.railos.occupation import Occupation, Use
from ars.infrastructure.layout import Layout
from ars.pathfinding.search import MISSED_CALL, Target
from ars.pathfinding.start_positions import named_start
from ars.timetable.journey import Booking, bookings_of, longest
from ars.timetable.timetable import Service, Timetable

# How many times every train is planned. Later rounds know of the trains that came after it.
ROUNDS = 2

# A service's id, and the index of one of its calls. Portions that stand together share one.
CallId = tuple[str, int]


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


@dataclass(frozen=True, slots=True, eq=False)
class _Train:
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


def call_id(timetable: Timetable, service: Service, index: int) -> CallId:
    """Return the name of a call, which is the same for every service that is in that one stand."""
    onward = timetable.services.get(service.next or service.joins or "")
    if onward and index == len(service.calls) - 1:
        return call_id(timetable, onward, 0)
    return (service.id if index else timetable.front_of(service).id, index)


def allocate(
    layout: Layout, timetable: Timetable, exits: Mapping[str, Sequence[str]]
) -> dict[CallId, Position]:
    """Return where each call that can be reached is best made.

    Every train must have an `enter.at`. `exits` has the places that a service's last call may be
    changed to, by its id.
    """
    trains = [_train(layout, timetable, each, exits) for each in timetable.diagrams]
    end = max((max(x.first_time, x.last_time) for x in timetable.services.values()), default=0.0)
    return _Planner(Hops(layout), Occupation(end), trains).allocation()


def _train(
    layout: Layout,
    timetable: Timetable,
    diagram: Sequence[Service],
    exits: Mapping[str, Sequence[str]],
) -> _Train:
    """Return a diagram as a train. A portion starts where the train that brings it does."""
    length = longest(diagram).length
    calls = list(_calls(layout, timetable, diagram, exits))
    if diagram[0].id not in timetable.detached:
        entry = diagram[0].entry
        start = Position(named_start(layout.network, entry, length))
        return _Train(start, entry.time or 0.0, length, tuple(calls))
    front = _train(layout, timetable, timetable.diagram_of[calls[0].id[0]], exits)
    at = [each.id for each in front.calls].index(calls[0].id)
    earlier = (_Call(x.id, x.targets, x.since, x.until, False, True) for x in front.calls[:at])
    return _Train(front.start, front.enters, front.length, (*earlier, *calls))


def _calls(
    layout: Layout,
    timetable: Timetable,
    diagram: Sequence[Service],
    exits: Mapping[str, Sequence[str]],
) -> Iterator[_Call]:
    bookings = bookings_of(diagram, timetable, layout.places)
    time = diagram[0].entry.time or diagram[0].first_time
    for booking in bookings:
        call, service = booking.call, booking.service
        index = next(at for at, each in enumerate(service.calls) if each is call)
        places = exits.get(service.id, ()) if call is service.calls[-1] else ()
        targets = (Target(x, None, None, call.stop, call.reverse) for x in places or [call.place])
        since = (call.arrive if call.stop else call.depart) or time
        time = max(since, _leaves(timetable, booking, booking is bookings[-1]) or since)
        is_left = index == 0 and service.id in timetable.detached
        is_shared = bool(booking.partners or booking.portions or is_left)
        yield _Call(call_id(timetable, service, index), tuple(targets), since, time, is_shared)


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
        self._agreed: dict[CallId, str | None] = {}

    def allocation(self) -> dict[CallId, Position]:
        plans = {train: self._best(train) for train in self._trains}
        # Trains that run through are on the chart from the start, as they are given no platform.
        booked = {
            train: [use for use, stops in self._uses(train, plan) if not stops]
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
            booked[train] = [use for use, _ in self._uses(train, plans[train])]
            self._occupation.book(booked[train])
        steps = (step for plan in plans.values() for step in plan.steps())
        return {call.id: after.hop.to for _, call, after in steps if not call.is_inherited}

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
        plans = {train.start: _Plan(0.0, None, Hop(train.start, 0.0, ()), None)}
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
                    uses = _hop_uses(train, before, call, hop)
                    clashes = sum(self._occupation.price(*use) for use, _ in uses)
                    yield _Plan(before.cost + hop.cost + clashes, call, hop, before)

    def _uses(self, train: _Train, plan: _Plan) -> Iterator[tuple[Use, bool]]:
        for before, call, after in plan.steps():
            yield from _hop_uses(train, before, call, after.hop)


def _hop_uses(train: _Train, before: _Plan, call: _Call, hop: Hop) -> Iterator[tuple[Use, bool]]:
    """Yield each use that a hop makes of a platform, and whether the train stops there."""
    if call.is_inherited:
        return
    left = min(before.call.until if before.call else train.enters, call.since)
    for platform, fraction in hop.through:
        time = left + (call.since - left) * fraction
        yield (platform, time, time), False
    if hop.to.platform:
        yield ((hop.to.place, hop.to.platform), call.since, call.until), call.targets[0].stop
