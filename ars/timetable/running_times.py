"""The one calculator of running times: a train under clear signals, accelerating and braking.

The calling of routes, the regulator's forecast and the panel all take their times from here.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from math import ceil, inf, sqrt
from typing import NamedTuple
from weakref import WeakKeyDictionary

from ars.infrastructure.ids import SectionId
from ars.infrastructure.routes import Route
from ars.timetable.journey import Journey, Visit
from ars.timetable.timetable import Stock

# The speed is worked out at points this many metres apart.
STEP = 25.0


class RunningTimes(NamedTuple):
    """The time and speed at each of some offsets along one leg. Times leave out dwells."""

    offsets: tuple[float, ...]
    times: tuple[float, ...]
    speeds: tuple[float, ...]

    @property
    def total(self) -> float:
        return self.times[-1]

    def time_to(self, offset: float) -> float:
        return self.times[min(bisect_left(self.offsets, offset), len(self.times) - 1)]

    def after(self, seconds: float) -> tuple[float, float]:
        """Return the offset and the speed that long into the leg."""
        index = min(bisect_left(self.times, seconds), len(self.times) - 1)
        return self.offsets[index], self.speeds[index]


class BestCase(NamedTuple):
    """The soonest that a train can work one leg."""

    # Each call, with when the train can arrive and leave.
    calls: list[tuple[Visit, float, float]]
    ends: float
    # Whether it could have ended already, so that nothing says when it will.
    overdue: bool


_known: WeakKeyDictionary[Journey, list[RunningTimes]] = WeakKeyDictionary()


def running_times(journey: Journey) -> list[RunningTimes]:
    """Return the running times of each of the journey's legs."""
    found = _known.get(journey)
    if found is None:
        found, legs, speed = [], journey.legs, _first_speed(journey)
        for index, leg in enumerate(legs):
            stops = tuple(x.offset for x in leg.stops) + (leg.end,) * journey.halts_in(index)
            before = legs[index - 1].route if index and leg.route.entry else None
            after = legs[index + 1].route if index + 1 < len(legs) else None
            routes, span = (before, leg.route, after), (leg.start, leg.end)
            limits = journey.diagram[0].restrictions
            found.append(_over(routes, span, stops, journey.stock, round(speed), limits))
            speed = found[-1].speeds[-1]
        _known[journey] = found
    return found


def best_case(journey: Journey, leg: int, since: float, now: float) -> Iterator[BestCase]:
    """Yield each leg from this one on, for a train that started it at `since` and is still on it.

    The train keeps to its booked departures and least dwells. A stop to change ends counts as the
    first call of the leg after it, where that is the present leg.
    """
    time, calls = since, []
    if turnround := journey.turnround(leg):
        time = _leaves(turnround, since)
        calls.append((turnround, since, time))
    runs = running_times(journey)
    for index in range(leg, len(runs)):
        run, passed = runs[index], 0.0
        for visit in journey.legs[index].visits:
            reached = run.time_to(visit.offset)
            arrives, passed = time + reached - passed, reached
            time = _leaves(visit, arrives) if visit.booking.call.stop else arrives
            calls.append((visit, arrives, time))
        time += run.times[-1] - passed
        overdue = time < now
        time = now if overdue else time
        yield BestCase(calls, time, overdue)
        calls = []


def _leaves(stop: Visit, arrives: float) -> float:
    booked = stop.booking.depart
    return max(arrives + stop.booking.dwell, -inf if booked is None else booked)


def _first_speed(journey: Journey) -> float:
    """Return the speed at the start. A train that may be moving is taken to be at its fastest."""
    entry, first = journey.diagram[0].entry, journey.legs[0]
    if entry.speed is not None:
        return entry.speed
    is_placed = first.start > 0 and (entry.at is not None or first.stops)
    return 0.0 if is_placed else journey.stock.max_speed


@lru_cache(maxsize=20_000)
def _over(
    routes: tuple[Route | None, Route, Route | None],
    span: tuple[float, float],
    stops: tuple[float, ...],
    stock: Stock,
    entry_speed: int,
    restrictions: tuple[tuple[SectionId, float], ...],
) -> RunningTimes:
    """Return the run over that span of the middle route. The others' limits may bind on it too."""
    (before, route, after), (start, end) = routes, span
    if end <= start:
        return RunningTimes((start,), (0.0,), (0.0 if stops else entry_speed,))
    count = ceil((end - start) / STEP) + 1
    offsets = sorted({*(start + (end - start) * n / count for n in range(count)), *stops, end})
    speeds = [0.0 if at in stops else min(stock.max_speed, route.entry_speed) for at in offsets]
    speeds[-1] = min(speeds[-1], after.entry_speed if after else inf)
    origins = ((before, -before.path.length if before else 0), (route, 0), (after, end))
    restricted = dict(restrictions)
    for each, origin in origins:
        for run, far in each.path.measured() if each else ():
            # A limit binds from the head reaching it until the tail has left it.
            near = origin + far - run.track.length
            limit = min(run.track.speed, restricted.get(run.track.section, inf))
            last = bisect_right(offsets, origin + far + stock.length)
            for n in range(bisect_left(offsets, near), last):
                speeds[n] = min(speeds[n], limit)
            if near > end:
                speeds[-1] = min(speeds[-1], sqrt(limit**2 + 2 * stock.braking * (near - end)))
    speeds[0] = min(speeds[0], entry_speed)
    gaps = [b - a for a, b in pairwise(offsets)]
    for n, gap in enumerate(gaps):
        speeds[n + 1] = min(speeds[n + 1], sqrt(speeds[n] ** 2 + 2 * stock.acceleration * gap))
    for n, gap in reversed(list(enumerate(gaps))):
        speeds[n] = min(speeds[n], sqrt(speeds[n + 1] ** 2 + 2 * stock.braking * gap))
    times = [0.0]
    for n, gap in enumerate(gaps):
        times.append(times[-1] + 2 * gap / max(speeds[n] + speeds[n + 1], 1.0))
    return RunningTimes(tuple(offsets), tuple(times), tuple(speeds))
