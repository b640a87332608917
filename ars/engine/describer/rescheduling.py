"""Carries the trains over to another timetable: at a reload, at midnight, or when it is amended."""

from collections.abc import Container, Sequence

from ars.engine.describer.journeys import Journeys
from ars.engine.describer.matching import LATEST
from ars.engine.state import RailwayState, Train
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.journey import Journey
from ars.timetable.rollover import YESTERDAY
from ars.timetable.timetable import Service


def reschedule(railway: RailwayState, paths: Pathfinder, journeys: Journeys) -> None:
    """Give each train its service in the timetable of `paths`. Its routes and controls stay.

    A train whose service has gone keeps the rest of that service's path, so that no other is sent
    against it, but has no schedule.
    """
    taken: set[Service] = set()
    unmatched = _unmatched(railway)
    for train in railway.trains.values():
        if train.withdrawn:
            journeys.take_off(train)
        if train.journey is None or train.withdrawn:
            continue
        if not (train.service and train.service.calls):
            journeys.rebook(train, train.journey, train.working)
            continue
        _go_back_to_arrival(train, paths, journeys)
        old = train.service
        if new := _counterpart(old, paths, taken):
            taken.add(new)
            _take_up(train, new, paths, journeys)
        else:
            journeys.rebook(train, train.journey.without_calls(old, train.authority), None)
    for train in unmatched:
        journeys.match(train, None)


def follow_amendment(railway: RailwayState, paths: Pathfinder, journeys: Journeys) -> None:
    """Give each train what its diagram has become. One with nothing left to work is taken off."""
    unmatched = _unmatched(railway)
    for train in [x for x in railway.trains.values() if x.service and x.service.calls]:
        assert train.journey is not None
        service = paths.timetable.in_place_of(train.journey.diagram, train.working or 0)
        if service is None:
            journeys.take_off(train)
            continue
        if train.service and train.service.id != service.id:
            train.headcode, train.due_since, train.ready_for = service.headcode, None, None
        _take_up(train, service, paths, journeys)
    for train in unmatched:
        journeys.match(train, None)


def amended_journey(train: Train, paths: Pathfinder) -> Journey | None:
    """Return the journey that `follow_amendment` would give, if its set routes lie along it."""
    assert train.journey is not None
    service = paths.timetable.in_place_of(train.journey.diagram, train.working or 0)
    return _way_on(train, service, paths)[0] if service else None


def _unmatched(railway: RailwayState) -> list[Train]:
    return [x for x in railway.trains.values() if x.service is None and not x.withdrawn]


def _counterpart(old: Service, paths: Pathfinder, taken: Container[Service] = ()) -> Service | None:
    """Return the service of the same headcode that is nearest in time, if any is near enough."""
    same = (x for x in paths.timetable.by_headcode.get(old.headcode, ()) if x not in taken)
    new = min(same, key=lambda x: (abs(x.last_time - old.last_time), x.id != old.id), default=None)
    return new if new and abs(new.last_time - old.last_time) <= LATEST else None


def _go_back_to_arrival(train: Train, paths: Pathfinder, journeys: Journeys) -> None:
    """Undo a change of ends that only the engine knows of, if the arrival now forms another."""
    if not (train.journey and train.working and train.authority == train.leg):
        return
    arrived = train.journey.diagram[train.working - 1]
    if train.journey.turnround(train.leg) and train.described == arrived.headcode != train.headcode:
        new = _counterpart(arrived, paths)
        forms = paths.timetable.services.get(new.next or "") if new else None
        if new and not (forms and forms.headcode == train.headcode):
            train.headcode = arrived.headcode
            journeys.start(train, train.journey, train.leg - 1, train.working - 1)


def _same_calls(one: Sequence[Service], other: Sequence[Service]) -> bool:
    return [x.calls for x in one] == [x.calls for x in other]


def _way_on(train: Train, service: Service, paths: Pathfinder) -> tuple[Journey | None, bool]:
    """Return its journey as that service, and whether that has all the path it should keep."""
    assert train.journey is not None
    old = train.journey
    unchanged = _same_calls(old.diagram, paths.timetable.diagram_of[service.id])
    last = len(old.legs) if unchanged else max(train.authority, train.ordered_to or 0)
    routes, start = [each.route.id for each in old.legs[: last + 1]], old.legs[0]
    journey = paths.retraced(service, routes, start.route.exit, start.booked)
    found = [each.route.id for each in journey.legs] if journey else []
    fits = found[: train.authority + 1] == routes[: train.authority + 1]
    return journey if fits else None, found[: len(routes)] == routes


def _take_up(train: Train, service: Service, paths: Pathfinder, journeys: Journeys) -> None:
    """Keep the train to its path. If its calls are new, only as far as that is set or ordered."""
    assert train.journey is not None
    old, diagram = train.journey, paths.timetable.diagram_of[service.id]
    journey, is_kept = _way_on(train, service, paths)
    if journey is None:
        journeys.match(train, service.id)
        return
    if not is_kept:
        journeys.drop_order(train, "its new calls do not lie that way")
    joined = [any(x.index in train.coupled for x in each.visits) for each in old.legs]
    had = {each.removesuffix(YESTERDAY) for each in train.joined}
    partners = (name for each in journey.bookings for name in each.partners)
    train.joined = {each for each in partners if each.removesuffix(YESTERDAY) in had}
    planned = train.planned if _same_calls(old.diagram, diagram) else {}
    journeys.rebook(train, journey, diagram.index(service))
    legs = (each for each, made in zip(journey.legs, joined, strict=False) if made)
    train.planned, train.coupled = planned, {x.index for each in legs for x in each.visits}
