"""Carries the trains over to another timetable, at a reload or at midnight."""

from collections.abc import Container

from ars.engine.describer.journeys import Journeys
from ars.engine.describer.matching import LATEST
from ars.engine.state import RailwayState, Train
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.rollover import YESTERDAY
from ars.timetable.timetable import Service


def reschedule(railway: RailwayState, paths: Pathfinder, journeys: Journeys) -> None:
    """Give each train its service in the timetable of `paths`. Its routes and controls stay.

    A train whose service has gone keeps the rest of that service's path, so that no other is sent
    against it, but has no schedule.
    """
    taken: set[Service] = set()
    unmatched = [each for each in railway.trains.values() if each.service is None]
    for train in railway.trains.values():
        if train.journey is None:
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


def _take_up(train: Train, service: Service, paths: Pathfinder, journeys: Journeys) -> None:
    """Keep the train to its path. If its calls are new, only as far as that is set or ordered."""
    assert train.journey is not None
    old, diagram = train.journey, paths.timetable.diagram_of[service.id]
    unchanged = [x.calls for x in old.diagram] == [x.calls for x in diagram]
    last = len(old.legs) if unchanged else max(train.authority, train.ordered_to or 0)
    routes, start = [each.route.id for each in old.legs[: last + 1]], old.legs[0]
    journey = paths.retraced(service, routes, start.route.exit, start.booked)
    found = [each.route.id for each in journey.legs] if journey else []
    if journey is None or found[: train.authority + 1] != routes[: train.authority + 1]:
        journeys.match(train, service.id)
        return
    if found[: len(routes)] != routes:
        journeys.drop_order(train, "its new calls do not lie that way")
    joined = [any(x.index in train.coupled for x in each.visits) for each in old.legs]
    had = {each.removesuffix(YESTERDAY) for each in train.joined}
    partners = (name for each in journey.bookings for name in each.partners)
    train.joined = {each for each in partners if each.removesuffix(YESTERDAY) in had}
    planned = train.planned if unchanged else {}
    journeys.rebook(train, journey, diagram.index(service))
    legs = (each for each, made in zip(journey.legs, joined, strict=False) if made)
    train.planned, train.coupled = planned, {x.index for each in legs for x in each.visits}
