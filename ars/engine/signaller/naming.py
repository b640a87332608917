"""Finds the service that an order names, whether or not its train has come."""

from ars.engine.describer.journeys import History
from ars.engine.signaller.checks import RefusedError, find_train
from ars.engine.state import RailwayState
from ars.engine.state.platforms import working
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.amendments import unamended
from ars.timetable.parts import parts_of
from ars.timetable.rollover import YESTERDAY
from ars.timetable.timetable import Service, Timetable


def service_named(
    railway: RailwayState,
    paths: Pathfinder,
    history: History,
    name: str,
    now: float,
) -> Service:
    """Return the service of the train with that name, or else the nearest in time still to run."""
    timetable = paths.timetable
    train = find_train(railway, name)
    if train and train.withdrawn:
        raise RefusedError(f"{train.headcode} has been withdrawn")
    if train:
        if train.service is None or not train.service.calls:
            raise RefusedError(f"{train.headcode} has no schedule")
        return timetable.services[train.service.id]
    named = _named(timetable, name)
    if not named and _named(unamended(timetable), name):
        raise RefusedError(f"{name} has been withdrawn")
    if not named:
        raise RefusedError(f"no train {name} is described, or in the timetable")
    left = [x for x in named if not _has_run(railway, paths, history, x)]
    if not left:
        raise RefusedError(f"{name} has already run")
    return _nearest(timetable, left, now)


def service_like(timetable: Timetable, name: str, now: float) -> Service:
    """Return the service with that name that is nearest in time, whether or not it has run."""
    if named := _named(timetable, name):
        return _nearest(timetable, named, now)
    raise RefusedError(f"the timetable has no service {name}")


def _nearest(timetable: Timetable, named: list[Service], now: float) -> Service:
    """Return the nearest in time. Of a service that is cut into parts, the first of those named."""
    nearest = min(named, key=lambda each: abs(each.last_time - now))
    return next(each for each in parts_of(timetable, nearest) if each in named)


def _named(timetable: Timetable, name: str) -> list[Service]:
    """Return today's and yesterday's service with that id, or all those with that headcode."""
    named = [x for each in (name, name + YESTERDAY) if (x := timetable.services.get(each))]
    if all(each.headcode == name for each in named):
        return timetable.by_headcode.get(name, named)
    return named


def _has_run(railway: RailwayState, paths: Pathfinder, history: History, service: Service) -> bool:
    diagram = paths.timetable.diagram_of[service.id]
    if train := working(railway, service.id):
        return diagram.index(service) < (train.working or 0)
    # A train whose description was lost on its way may still be on the line.
    last = len(paths.booked(service).legs) - 1
    later = diagram[diagram.index(service) + 1 :]
    if any(each.id in history.reached for each in later):
        return True
    return history.reached.get(service.id, -1) >= last - paths.booked(service).leaves > 0
