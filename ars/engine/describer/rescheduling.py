"""Carries the trains over to another timetable, at a reload or at midnight."""

from ars.engine.describer.journeys import Journeys
from ars.engine.describer.matching import LATEST
from ars.engine.state import RailwayState, Train
from ars.pathfinding.pathfinder import Pathfinder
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
        old = train.service
        same = (x for x in paths.timetable.by_headcode.get(old.headcode, ()) if x not in taken)
        new = min(
            same, key=lambda x: (abs(x.last_time - old.last_time), x.id != old.id), default=None
        )
        if new and abs(new.last_time - old.last_time) <= LATEST:
            taken.add(new)
            _take_up(train, new, paths, journeys)
        else:
            path = train.journey.without_calls(old, train.authority)
            journeys.rebook(train, path, 0 if train.path_is_ordered else None)
    for train in unmatched:
        journeys.match(train, None)


def _take_up(train: Train, service: Service, paths: Pathfinder, journeys: Journeys) -> None:
    """Keep the train to the routes that it has, and to all its path unless its calls are new."""
    assert train.journey is not None
    old, diagram = train.journey, paths.timetable.diagram_of[service.id]
    unchanged = [x.calls for x in old.diagram] == [x.calls for x in diagram]
    kept = old.legs if unchanged or train.path_is_ordered else old.legs[: train.authority + 1]
    routes, start = [each.route.id for each in kept], old.legs[0]
    journey = paths.retraced(service, routes, start.route.exit, start.booked)
    if journey is None or [x.route.id for x in journey.legs[: len(kept)]] != routes:
        journeys.match(train, service.id)
        return
    joined = [any(x.index in train.coupled for x in each.visits) for each in old.legs]
    planned = train.planned if unchanged else {}
    journeys.rebook(train, journey, diagram.index(service))
    legs = (each for each, made in zip(journey.legs, joined, strict=False) if made)
    train.planned, train.coupled = planned, {x.index for each in legs for x in each.visits}
