"""Plans for a situation that is written down, or for requests against the live state."""

from collections.abc import Sequence

from ars.engine.overlaps.selection import select
from ars.engine.plan import Plan, Request
from ars.engine.settings import Overlaps
from ars.engine.state import PointsState, RailwayState
from ars.infrastructure.ids import PointsId, TrainId
from ars.infrastructure.layout import Layout
from ars.infrastructure.track import Lie, Lies
from ars.messages.events import RoutePhase, RouteReport
from ars.messages.situation import Situation, Wanted


def railway_from(layout: Layout, situation: Situation) -> RailwayState:
    """Return the state that a situation describes. Its trains are only names."""
    points = {
        x: PointsState(situation.lie(x), x not in situation.failed, x in situation.keyed)
        for x in layout.network.points
    }
    railway = RailwayState(
        layout, dict.fromkeys(situation.occupied, 0.0), points, fog=situation.fog
    )
    for wanted in situation.set:
        route, overlap = layout.routes[wanted.route], situation.overlap_held(layout, wanted)
        overlaps = (overlap.id,) if overlap else ()
        report = RouteReport(route.id, RoutePhase.SET, route.sections, overlaps, wanted.pinned)
        booked = _booked_way(layout, wanted, (*situation.set, *situation.requests))
        allocation = railway.allocations.reported(route, report)
        railway.allocations.assign(allocation, TrainId(wanted.train), None, booked)
    return railway


def plan_situation(layout: Layout, situation: Situation) -> Plan:
    railway, everything = railway_from(layout, situation), (*situation.set, *situation.requests)
    requests = [request_for(railway, each, everything) for each in situation.requests]
    return select(railway, requests, Overlaps.SWINGING)


def request_for(railway: RailwayState, wanted: Wanted, others: Sequence[Wanted]) -> Request:
    """Return the request for a wanted route, for the described train of that name if any."""
    route, booked = railway.layout.routes[wanted.route], _booked_way(railway.layout, wanted, others)
    for train in (each for each in railway.trains.values() if each.headcode == wanted.train):
        legs = (i for i, x in enumerate(train.legs) if i > train.leg and x.route is route)
        if booked is None and train.journey and (leg := next(legs, None)):
            booked = train.journey.lies_beyond(leg)
        return Request(route, train.id, train.headcode, booked)
    return Request(route, TrainId(wanted.train), wanted.train, booked)


def _booked_way(layout: Layout, wanted: Wanted, others: Sequence[Wanted]) -> Lies | None:
    """Return the lies along a train's `onward` route, or along those set or asked for it."""
    lies: dict[PointsId, Lie] | None = None
    current: Wanted | None = wanted
    for _ in range(len(others) + 1):
        if current is None:
            break
        signal, onward = layout.routes[current.route].exit, current.onward
        own = (
            each for each in others if each.train == wanted.train and onward in (None, each.route)
        )
        current = next((each for each in own if layout.routes[each.route].entry is signal), None)
        if route := onward or (current.route if current else None):
            lies = {**layout.routes[route].points, **(lies or {})}
    return lies
