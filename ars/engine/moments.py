"""The engine's state, or a written situation, as a moment to look ahead from."""

from collections.abc import Iterator

from ars.engine.describer.matching import match
from ars.engine.engine import Engine
from ars.engine.routesetting.dry_run import railway_from
from ars.engine.state.railway_state import RailwayState, Status
from ars.engine.state.train import Train
from ars.infrastructure.errors import RailwayError
from ars.messages import orders
from ars.messages.events import (
    FogReport,
    PointsReport,
    RoutePhase,
    RouteReport,
    SectionReport,
    Snapshot,
)
from ars.messages.moment import Moment, Whereabouts
from ars.messages.situation import Situation
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.journey import Leg


def live_moment(engine: Engine) -> Moment:
    trains = [each for each in engine.trains.values() if each.journey and not each.offered]
    outside = {x.journey.diagram[0].id for x in engine.trains.values() if x.journey and x.offered}
    placed = tuple(_whereabouts(engine.railway, each, engine.now) for each in trains)
    seen = frozenset(engine.seen - outside)
    return Moment(engine.now, _snapshot(engine.railway), placed, seen, tuple(_orders(engine)))


def _whereabouts(railway: RailwayState, train: Train, now: float) -> Whereabouts:
    """The track circuits bound where the head is. Within them, it has run at line speed."""
    assert train.journey is not None
    assert train.service is not None
    leg, length = train.legs[train.leg], train.journey.stock.length
    path = leg.route.path
    stop = _first_stop(leg)
    share = (now - train.since) / max(leg.running_time * 1.2, 1.0)
    position = leg.start + (leg.end - leg.start) * min(share, 1.0)
    spans = [each for each in path.spans if each.section in railway.occupied]
    if spans and leg.route.entry:
        tail = spans[0].start + length if spans[0].start > 0 else 1.0
        position = min(max(position, tail), spans[-1].end)
    if train.leg and leg.route.entry is None:
        position = leg.start
    position = min(position, stop)
    speed = (
        path.least_speed if leg.start < position < stop or share < 0.1 * (not train.leg) else 0.0
    )
    coupled = frozenset(train.coupled)
    return Whereabouts(
        train.service, train.journey, train.leg, train.since, position, speed, coupled
    )


def _first_stop(leg: Leg) -> float:
    return min((each.offset for each in leg.visits if each.booking.call.stop), default=leg.end)


def _snapshot(railway: RailwayState) -> Snapshot:
    """Points on the move count as there, and a swing as not begun or as done."""
    points = (
        PointsReport(k, x.lie, x.detected or x.moving, x.keyed) for k, x in railway.points.items()
    )
    routes = []
    for allocation in railway.allocations.values():
        lying = [
            x
            for x in allocation.overlaps
            if all(railway.points[p].lie is x.points[p] for p in x.points)
        ]
        if allocation.status in (Status.SET, Status.ENTERED):
            phase, overlaps = (
                RoutePhase[allocation.status.name],
                tuple(each.id for each in lying[:1]),
            )
            routes.append(
                RouteReport(
                    allocation.route.id, phase, allocation.sections, overlaps, allocation.pinned
                )
            )
    occupied = (SectionReport(each, True) for each in railway.occupied)
    return Snapshot((*points, *routes, *occupied, FogReport(railway.fog)))


def _orders(engine: Engine) -> Iterator[orders.Order]:
    railway = engine.railway
    yield from (orders.Block(each, True) for each in sorted(railway.blocked))
    yield from (orders.Remind(each, True) for each in sorted(railway.reminders))
    yield from (orders.WorkArea(each, False) for each in sorted(railway.manual_areas))
    for train in engine.trains.values():
        if train.service and (train.held or train.manual or train.cancelled is not None):
            yield orders.Hold(train.service.id, True)


def written_moment(paths: Pathfinder, situation: Situation) -> Moment:
    """Each train stands in its berth: at its stop if it has one there, or else at the signal."""
    if situation.time is None:
        raise RailwayError(("time",), "looking ahead needs the time of day")
    now, trains = situation.time, []
    running: set[str] = set()
    for index, (berth, name) in enumerate(situation.trains):
        named = name if name not in paths.timetable.by_headcode else None
        found = match(paths, name, berth, now, named, running, {})
        if found is None:
            raise RailwayError(("trains", index), f"no schedule matches {name} at berth {berth}")
        running.add(found.service.id)
        leg = found.journey.legs[found.leg]
        stop = _first_stop(leg)
        since = min(leg.booked, now)
        position = leg.start if found.leg and leg.route.entry is None else stop
        trains.append(Whereabouts(found.service, found.journey, found.leg, since, position, 0.0))
    due = (paths.booked(each[0]) for each in paths.timetable.diagrams)
    seen = {each.diagram[0].id for each in due if each.legs[0].booked < now}
    seen.update(each.journey.diagram[0].id for each in trains)
    return Moment(
        now, _snapshot(railway_from(paths.layout, situation)), tuple(trains), frozenset(seen)
    )
