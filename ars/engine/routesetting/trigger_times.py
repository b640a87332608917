"""When a route is due: early enough for the driver to keep seeing green, and no earlier."""

from collections.abc import Sequence
from itertools import islice
from math import inf

from ars.engine.forecast.passing import BEFORE_DEPARTURE
from ars.engine.state import Train
from ars.infrastructure.aspects import CLEAR, DANGER, shows
from ars.infrastructure.layout import Layout
from ars.timetable.journey import Leg
from ars.timetable.performance import braking_on
from ars.timetable.running_times import BestCase, best_case
from ars.timetable.slopes import profile

# How long a driver has a signal in view.
SIGHTING = 10.0
# How many legs ahead a route with barriers can bring forward the routes that lead up to it.
LOOK_AHEAD = 6


def due_at(layout: Layout, train: Train, index: int, now: float) -> float | None:
    """Return when leg `index` should be called. None if only the train's next step can tell.

    Routes are called in order, so one is also due when a later one must call its barriers.
    """
    if train.ready_for == index:
        return now
    own = _own_time(layout, train, index, now)
    if not layout.network.level_crossings:
        return own
    times = [own]
    for later, leg in enumerate(train.legs[index + 1 : index + LOOK_AHEAD], index + 1):
        if leg.route.entry is None:
            break
        if leg.route.level_crossings:
            times.append(_own_time(layout, train, later, now))
    return min((each for each in times if each is not None), default=None)


def _own_time(layout: Layout, train: Train, index: int, now: float) -> float | None:
    """Return when the leg should be called for its own sake."""
    assert train.journey is not None
    legs, stock = train.legs, train.journey.stock
    before = list(islice(best_case(train.journey, train.leg, train.since, now), index - train.leg))
    at_signal = [each.ends for each in before]
    stops = (leaves for each in before for x, _, leaves in each.calls if x.booking.call.stop)
    earliest = max(stops, default=-inf)
    route = legs[index].route
    warning = _first_warning(legs, index, train.leg) - 1 - train.leg
    seen = at_signal[warning] - SIGHTING if warning >= 0 else -inf
    if route.level_crossings and any(map(_has_stop, before[max(warning + 1, 0) :])):
        # It stops after that warning, so a road is not closed to spare it one.
        seen = inf
    speed = min(legs[index - 1].route.path.top_speed, stock.max_speed)
    _, fall = profile(train.journey).steepest(index - 1)
    needed = min(seen, at_signal[-1] - speed / (2 * braking_on(stock, fall)))
    throws = (layout.network.points[each].throw_time for each in route.points)
    due = needed - max((route.lowering_time, *throws)) - layout.swing_margin
    lead = BEFORE_DEPARTURE
    if route.level_crossings:
        lead = max(lead, route.lowering_time + layout.swing_margin)
    if needed - earliest < BEFORE_DEPARTURE and not route.level_crossings:
        # The driver has the signal in view from the platform.
        due = -inf
    if before[0].overdue and due > now and due >= earliest - lead:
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
