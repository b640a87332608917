"""When a route is due: early enough for the driver to keep seeing green, and no earlier."""

from collections.abc import Iterator, Sequence
from math import inf

from ars.engine.state import Train
from ars.infrastructure.aspects import CLEAR, DANGER, shows
from ars.infrastructure.layout import Layout
from ars.timetable.journey import Leg, Visit
from ars.timetable.timetable import Stock

# How long a driver has a signal in view.
SIGHTING = 10.0
# How long before a booked departure its route is called.
BEFORE_DEPARTURE = 30.0


def due_at(layout: Layout, train: Train, index: int, now: float) -> float | None:
    """When leg `index` should be called. None if only the train's next step can make it due."""
    assert train.journey is not None
    if train.ready_for == index:
        return now
    legs, stock = train.legs, train.journey.stock
    time, earliest = train.since, -inf
    if turnround := train.journey.turnround(train.leg):
        time = earliest = _departure(time, turnround.booking.dwell, turnround.booking.depart)
    overdue = False
    at_signal: list[float] = []
    for leg in legs[train.leg : index]:
        time, earliest = _through(leg, stock, time, earliest)
        if not at_signal and time < now:
            time, overdue = now, True
        at_signal.append(time)
    route = legs[index].route
    warning = _first_warning(legs, index, train.leg) - 1 - train.leg
    seen = at_signal[warning] - SIGHTING if warning >= 0 else -inf
    speed = min(legs[index - 1].route.path.top_speed, stock.max_speed)
    needed = min(seen, at_signal[-1] - speed / (2 * stock.braking))
    throws = (layout.network.points[each].throw_time for each in route.points)
    due = needed - max(throws, default=0.0) - layout.swing_margin
    if needed - earliest < BEFORE_DEPARTURE:
        # The driver has the signal in view from the platform.
        due = -inf
    if overdue and due > now and due >= earliest - BEFORE_DEPARTURE:
        return None
    return max(due, earliest - BEFORE_DEPARTURE)


def earliest_calls(train: Train, now: float) -> Iterator[tuple[Visit, float, float]]:
    """Each call from the present leg on, with the soonest that the train can arrive and leave."""
    assert train.journey is not None
    legs, speed, time = train.legs, train.journey.stock.max_speed, train.since
    if turnround := train.journey.turnround(train.leg):
        time = max(_departure(time, turnround.booking.dwell, turnround.booking.depart), now)
        yield turnround, train.since, time
    for leg in legs[train.leg :]:
        position = leg.start
        for visit in leg.visits:
            booking, position, before = visit.booking, visit.offset, position
            time = arrives = time + leg.route.path.running_time(before, position, speed)
            if booking.call.stop:
                rest = leg.route.path.running_time(position, leg.end, speed)
                time = max(_departure(time, booking.dwell, booking.depart), now - rest)
            yield visit, arrives, time
        time = max(time + leg.route.path.running_time(position, leg.end, speed), now)


def _first_warning(legs: Sequence[Leg], index: int, present: int) -> int:
    """The first leg whose signal would show something worse, were leg `index` not set."""
    without, with_it = DANGER, shows(legs[index].route, CLEAR)
    while index > present and legs[index - 1].route.entry:
        route = legs[index - 1].route
        without, with_it = shows(route, without), shows(route, with_it)
        if without == with_it:
            return index
        index -= 1
    return index


def _through(leg: Leg, stock: Stock, time: float, departure: float) -> tuple[float, float]:
    """The soonest time at the end of the leg, and that of leaving the last stop so far."""
    stops = [visit for visit in leg.visits if visit.booking.call.stop]
    if not stops:
        return time + leg.running_time, departure
    position, path = leg.start, leg.route.path
    for visit in stops:
        time += path.running_time(position, visit.offset, stock.max_speed)
        time = departure = _departure(time, visit.booking.dwell, visit.booking.depart)
        position = visit.offset
    return time + path.running_time(position, leg.end, stock.max_speed), departure


def _departure(arrival: float, dwell: float, booked: float | None) -> float:
    return max(arrival + dwell, -inf if booked is None else booked)
