"""When a route is due: early enough for the driver to keep seeing green, and no earlier."""

from collections.abc import Iterator, Sequence
from itertools import islice
from math import inf

from ars.engine.forecast.passing import BEFORE_DEPARTURE
from ars.engine.routesetting.approach_release import clears_from
from ars.engine.state import RailwayState, Train
from ars.engine.state.platforms import draws_up_to
from ars.infrastructure.aspects import CLEAR, DANGER, shows
from ars.timetable.journey import Leg
from ars.timetable.performance import braking_on
from ars.timetable.running_times import BestCase, best_case
from ars.timetable.slopes import profile

# How long a driver has a signal in view.
SIGHTING = 10.0
# How many legs ahead a route with barriers can bring forward the routes that lead up to it.
LOOK_AHEAD = 6


def due_at(railway: RailwayState, train: Train, index: int, now: float) -> float | None:
    """Return when leg `index` should be called. None if only the train's next step can tell.

    Routes are called in order, so one is also due when a later one must call its barriers.
    """
    if train.ready_for == index:
        return now
    own = _own_time(railway, train, index, now)
    if not railway.layout.network.level_crossings:
        return own
    times = [own, *(_own_time(railway, train, x, now) for x in _roads(train, index) if x > index)]
    return min((each for each in times if each is not None), default=None)


def put_off_by(railway: RailwayState, train: Train, index: int) -> list[Train]:
    """Return the trains that it is to be called on to over a road. If they go, it is due sooner."""
    roads = _roads(train, index) if railway.layout.network.level_crossings else ()
    return [other for each in roads for other in draws_up_to(railway, train, each)]


def _roads(train: Train, index: int) -> Iterator[int]:
    """Yield the legs with barriers, from this one to as far as it looks ahead."""
    for later, leg in enumerate(train.legs[index : index + LOOK_AHEAD], index):
        if leg.route.entry is None:
            break
        if leg.route.level_crossings:
            yield later


def _own_time(railway: RailwayState, train: Train, index: int, now: float) -> float | None:
    """Return when the leg should be called for its own sake."""
    assert train.journey is not None
    layout, legs, stock = railway.layout, train.legs, train.journey.stock
    before = list(islice(best_case(train.journey, train.leg, train.since, now), index - train.leg))
    at_signal = [each.ends for each in before]
    stops = (leaves for each in before for x, _, leaves in each.calls if x.booking.call.stop)
    earliest = max([*stops, train.dwells_until or -inf])
    route = legs[index].route
    warning = _first_warning(legs, index, train.leg) - 1 - train.leg
    seen = at_signal[warning] - SIGHTING if warning >= 0 else -inf
    speed = min(legs[index - 1].route.path.top_speed, stock.max_speed)
    _, fall = profile(train.journey).steepest(index - 1)
    # How long the train takes, at that speed, to cover its braking distance.
    braking = speed / (2 * braking_on(stock, fall))
    needed = min(seen, at_signal[-1] - braking)
    if route.level_crossings and route.entry:
        stops_anyway = any(map(_has_stop, before[max(warning + 1, 0) :]))
        if stops_anyway or speed * braking <= route.entry.sighting:
            # A road is not closed to spare the driver a warning that would not slow the train.
            needed = at_signal[-1] - braking
        # Nor is it closed while this signal, or one before it, is bound to stay at danger.
        signals = range(train.leg + 1, index + 1)
        needed = max(needed, *(clears_from(railway, train, each, now) for each in signals))
    throws = (layout.network.points[each].throw_time for each in route.points)
    due = needed - max((route.lowering_time, *throws)) - layout.swing_margin
    lead = BEFORE_DEPARTURE
    if route.level_crossings:
        lead = max(lead, route.lowering_time + layout.swing_margin)
    if needed - earliest < BEFORE_DEPARTURE and not route.level_crossings:
        # The driver has the signal in view from the platform.
        due = -inf
    # A train that has no route from its next signal will make no step to wait for.
    if before[0].overdue and before[1:] and due > now and due >= earliest - lead:
        return None
    return max(due, earliest - lead)


def _has_stop(leg: BestCase) -> bool:
    return any(visit.booking.call.stop for visit, _, _ in leg.calls)


def _first_warning(legs: Sequence[Leg], index: int, present: int) -> int:
    """Return the first leg whose signal would show something worse, were leg `index` not set."""
    without, with_it = DANGER, shows(legs[index].route, CLEAR)
    while index > present and legs[index - 1].route.entry:
        route = legs[index - 1].route
        without, with_it = shows(route, without), shows(route, with_it)
        if without == with_it:
            return index
        index -= 1
    return index
