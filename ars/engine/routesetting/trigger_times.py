"""When a route is due: early enough for the driver to keep seeing green, and no earlier."""

from collections.abc import Sequence
from itertools import islice
from math import inf

from ars.engine.state import Train
from ars.infrastructure.aspects import CLEAR, DANGER, shows
from ars.infrastructure.layout import Layout
from ars.timetable.journey import Leg
from ars.timetable.performance import braking_on
from ars.timetable.running_times import best_case
from ars.timetable.slopes import profile

# How long a driver has a signal in view.
SIGHTING = 10.0
# How long before a booked departure its route is called.
BEFORE_DEPARTURE = 30.0


def due_at(layout: Layout, train: Train, index: int, now: float) -> float | None:
    """Return when leg `index` should be called. None if only the train's next step can tell."""
    assert train.journey is not None
    if train.ready_for == index:
        return now
    legs, stock = train.legs, train.journey.stock
    before = list(islice(best_case(train.journey, train.leg, train.since, now), index - train.leg))
    at_signal = [each.ends for each in before]
    stops = (leaves for each in before for x, _, leaves in each.calls if x.booking.call.stop)
    earliest = max(stops, default=-inf)
    route = legs[index].route
    warning = _first_warning(legs, index, train.leg) - 1 - train.leg
    seen = at_signal[warning] - SIGHTING if warning >= 0 else -inf
    speed = min(legs[index - 1].route.path.top_speed, stock.max_speed)
    _, fall = profile(train.journey).steepest(index - 1)
    needed = min(seen, at_signal[-1] - speed / (2 * braking_on(stock, fall)))
    throws = (layout.network.points[each].throw_time for each in route.points)
    due = needed - max(throws, default=0.0) - layout.swing_margin
    if needed - earliest < BEFORE_DEPARTURE:
        # The driver has the signal in view from the platform.
        due = -inf
    if before[0].overdue and due > now and due >= earliest - BEFORE_DEPARTURE:
        return None
    return max(due, earliest - BEFORE_DEPARTURE)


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
