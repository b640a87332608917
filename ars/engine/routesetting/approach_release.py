"""The soonest that a signal can clear, where it first waits for its train to slow or to stand."""

from itertools import islice
from math import inf

from ars.engine.routesetting.permission import route_for
from ars.engine.state import RailwayState, Train
from ars.infrastructure.overlaps import time_to_stand
from ars.infrastructure.path import Path
from ars.infrastructure.routes import Route, RouteClass
from ars.timetable.running_times import STEP, best_case, running_times


def clears_from(railway: RailwayState, train: Train, index: int, now: float) -> float:
    """Return when the signal of leg `index` could clear, were its route set. -inf for at once."""
    assert train.journey is not None
    journey, rear = train.journey, train.legs[index - 1]
    delay = _delay(_route(railway, train, index), rear.route.path)
    berth = rear.route.path.spans[-1]
    earlier = train.legs[index - 2].route.path.spans[-1:] if index > 1 else ()
    if delay is None or rear.start > berth.start or berth.section in (x.section for x in earlier):
        # A train that begins the leg on the berth section may have been there for long enough.
        return -inf
    # On its present leg a late train may be on that section already, so its time does not slip.
    ahead = index - 1 - train.leg
    legs = best_case(journey, train.leg, train.since, now if ahead else -inf)
    best, run = next(islice(legs, ahead, None)), running_times(journey)[index - 1]
    stops = ((x.offset, arrives) for x, arrives, _ in best.calls if x in rear.stops)
    offset, time = next((x for x in stops if x[0] >= berth.start), (rear.end, best.ends))
    return time - run.time_to(offset) + run.time_to(berth.start - STEP) + delay


def _route(railway: RailwayState, train: Train, index: int) -> Route:
    """Return the route that the train has for that leg, or else would ask for now."""
    if given := train.allocated.get(index):
        return given.route
    route = route_for(railway, train, index)
    return route if isinstance(route, Route) else train.legs[index].route


def _delay(route: Route, approach: Path) -> float | None:
    """Return how long the berth section must be occupied first, or None if it need not be."""
    if (signal := route.entry) is None:
        return None
    if route.kind is RouteClass.CALL_ON:
        return max(signal.approach_delay or 0.0, time_to_stand(approach, approach.length))
    if route.exit_name not in signal.approach_control:
        return None
    if signal.approach_delay is not None:
        return signal.approach_delay
    return approach.running_time(approach.spans[-1].start, approach.length, approach.top_speed)
