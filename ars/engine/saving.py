"""From an engine to plain data, and back to a new engine."""

from dataclasses import replace

from ars.engine.engine import Engine
from ars.engine.settings import Settings
from ars.engine.state.railway_state import UNPROVED, RailwayState
from ars.engine.state.train import Train
from ars.infrastructure.ids import RouteId
from ars.messages.events import (
    FogReport,
    Interpose,
    Offer,
    PointsReport,
    RoutePhase,
    RouteReport,
    SectionReport,
    SignalReport,
    Snapshot,
)
from ars.messages.moment import Whereabouts
from ars.messages.saved import Saved, SavedTrain
from ars.pathfinding.pathfinder import NOTHING, Pathfinder
from ars.timetable.journey import Journey


def save(engine: Engine) -> Saved:
    railway = engine.railway
    return Saved(
        engine.now,
        engine.next_command,
        tuple(map(_saved, engine.trains.values())),
        tuple(sorted(engine.seen)),
        tuple(sorted(railway.blocked)),
        tuple(sorted(railway.reminders)),
        tuple(sorted(railway.manual_areas)),
        _as_reported(railway),
    )


def _saved(train: Train) -> SavedTrain:
    start = train.legs[0].route.exit if train.legs else None
    return SavedTrain(
        train.headcode,
        train.berth,
        train.since,
        train.service.id if train.service else None,
        tuple(leg.route.id for leg in train.legs),
        start.id if start else None,
        train.leg,
        tuple(sorted(train.coupled)),
        train.offered,
        train.accepted,
        train.manual,
        train.held,
        train.cancelled,
        train.ready_for,
        train.path_is_ordered,
    )


def _as_reported(railway: RailwayState) -> Snapshot:
    points = (PointsReport(k, x.lie, x.detected, x.keyed) for k, x in railway.points.items())
    occupied = (SectionReport(each, True) for each in railway.occupied)
    routes = (
        RouteReport(
            x.route.id,
            RoutePhase[x.status.name],
            tuple(x.sections),
            tuple(each.id for each in x.overlaps),
            x.pinned,
        )
        for x in railway.allocations.values()
        if x.status not in UNPROVED
    )
    signals = (SignalReport(name, *shown) for name, shown in railway.displays.items())
    return Snapshot((*points, *occupied, *routes, *signals, FogReport(railway.fog)))


def revive(paths: Pathfinder, settings: Settings, saved: Saved) -> Engine:
    """It commands nothing until it has a snapshot. A name that the layout lacks is dropped."""
    engine, layout = Engine(paths, settings, saved.next_command), paths.layout
    engine.handle(saved.time)
    engine.seen.update(saved.seen)
    engine.railway.blocked.update(x for x in saved.blocked if x in layout.network.sections)
    engine.railway.reminders.update(x for x in saved.reminders if x in layout.network.signals)
    engine.railway.manual_areas.update(x for x in saved.manual_areas if x in layout.areas)
    for each in (each for each in saved.trains if each.berth in layout.berths):
        journey = None if each.offered else _journey(paths, each)
        known = each.service if each.service in paths.timetable.services else None
        if journey:
            service = next((x for x in journey.diagram if x.id == known), journey.diagram[0])
            coupled = frozenset(each.coupled)
            engine.take_on(Whereabouts(service, journey, each.leg, each.since, 0, 0, coupled))
        else:
            kind = Offer if each.offered else Interpose
            engine.handle(saved.time, [kind(each.berth, each.headcode, known)])
        train = next(reversed(engine.trains.values()))
        train.accepted, train.manual, train.held = each.accepted, each.manual, each.held
        if journey:
            train.cancelled, train.ready_for = each.cancelled, each.ready_for
            train.path_is_ordered = each.path_is_ordered
    engine.handle(saved.time)
    return engine


def _journey(paths: Pathfinder, saved: SavedTrain) -> Journey | None:
    """Its booked journey, diverted wherever the saved one went another way."""
    layout = paths.layout
    service = paths.timetable.services.get(saved.service or "")
    signal = layout.network.signals.get(saved.start) if saved.start else None
    if service and paths.booked(service).legs[0].route.id in saved.routes[:1]:
        journey = paths.booked(service)
    elif service and signal:
        journey = paths.joined(service, signal, saved.since)
    elif signal and saved.path_is_ordered | (saved.service == saved.headcode):
        journey = paths.unbooked(saved.headcode, signal, saved.since)
    else:
        return None
    for index, name in enumerate(saved.routes):
        if index < len(journey.legs) and journey.legs[index].route.id == name:
            continue
        route = layout.routes.get(RouteId(name))
        if not 0 < index <= len(journey.legs) or route is None:
            break
        if route.entry is not journey.legs[index - 1].route.exit:
            break
        journey = paths.diverted(journey, index - 1, [route], NOTHING)
    if not journey.bookings:
        journey = replace(journey, legs=journey.legs[: len(saved.routes)])
    there = saved.leg < len(journey.legs) and journey.legs[saved.leg].route.berth == saved.berth
    return journey if there else None
