"""Plans for a situation that is written down, or for requests against a live picture."""

from collections.abc import Sequence

from ars.engine.overlaps.selection import select
from ars.engine.plan import Plan, Request
from ars.engine.settings import Overlaps
from ars.engine.state.railway_state import Allocation, PointsState, RailwayState, Status
from ars.infrastructure.ids import PointsId, TrainId
from ars.infrastructure.layout import Layout
from ars.infrastructure.track import Lie, Lies
from ars.messages.situation import Situation, Wanted


def railway_from(layout: Layout, situation: Situation) -> RailwayState:
    railway = RailwayState(layout)
    railway.fog = situation.fog
    for points in layout.network.points:
        railway.points[points] = PointsState(
            situation.lie(points), points not in situation.failed, points in situation.keyed
        )
    for section in situation.occupied:
        railway.occupy(section, True, 0.0)
    everything = (*situation.set, *situation.requests)
    for wanted in situation.set:
        booked = booked_way(layout, wanted, everything)
        route, train = layout.routes[wanted.route], TrainId(wanted.train)
        overlap = situation.overlap_held(layout, wanted)
        allocation = Allocation(route, train, Status.SET, booked, wanted.pinned)
        railway.hold(allocation, (overlap,) if overlap else ())
    return railway


def plan_situation(layout: Layout, situation: Situation) -> Plan:
    everything = (*situation.set, *situation.requests)
    requests = [
        Request(
            layout.routes[x.route], TrainId(x.train), x.train, booked_way(layout, x, everything)
        )
        for x in situation.requests
    ]
    return select(railway_from(layout, situation), requests, Overlaps.SWINGING)


def booked_way(layout: Layout, wanted: Wanted, others: Sequence[Wanted]) -> Lies | None:
    """A train is booked along its `onward` route, or the next that is set or asked for it."""
    lies: dict[PointsId, Lie] | None = None
    current: Wanted | None = wanted
    for _ in range(len(others) + 1):
        if current is None:
            break
        signal = layout.routes[current.route].exit
        following = (
            each
            for each in others
            if each.train == wanted.train
            and layout.routes[each.route].entry is signal
            and current.onward in (None, each.route)
        )
        onward, current = current.onward, next(following, None)
        if route := onward or (current.route if current else None):
            lies = {**layout.routes[route].points, **(lies or {})}
    return lies
