"""The one calculator of running times: a train under clear signals, accelerating and braking.

The calling of routes, the regulator's forecast and the panel all take their times from here.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from math import ceil, inf, sqrt
from typing import NamedTuple
from weakref import WeakKeyDictionary

from ars.infrastructure.ids import SectionId
from ars.infrastructure.routes import Route
from ars.timetable.journey import Journey, Visit
from ars.timetable.performance import Performance, as_worked, performance
from ars.timetable.slopes import Slopes, ahead, profile, shed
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
        found, speed = [], _first_speed(journey)
        for index in range(len(journey.legs)):
            found.append(_on_leg(journey, index, speed))
            speed = found[-1].speeds[-1]
        _known[journey] = found
    return found


def slow_start(journey: Journey, index: int) -> float:
    """Return how much longer a leg takes from a stand, if power or gradients hold it back."""
    if not _labours(journey, index):
        return 0.0
    return _on_leg(journey, index, 0.0).total - running_times(journey)[index].total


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


def _labours(journey: Journey, index: int) -> bool:
    return bool(journey.legs[index].service.stock.traction or profile(journey).legs)


def _on_leg(journey: Journey, index: int, speed: float) -> RunningTimes:
    legs, leg = journey.legs, journey.legs[index]
    stops = tuple(x.offset for x in leg.stops) + (leg.end,) * journey.halts_in(index)
    before = legs[index - 1].route if index and leg.route.entry else None
    after = legs[index + 1].route if index + 1 < len(legs) else None
    changes = (x for x in leg.visits if x.booking.onward is not x.booking.service)
    workings = ((-inf, leg.service), *((x.offset, x.booking.onward) for x in changes))
    return _over(
        (before, leg.route, after),
        (leg.start, leg.end),
        stops,
        tuple((at, as_worked(journey.stock, service)) for at, service in workings),
        profile(journey).over(journey, index, index + 1),
        # Rounding lets runs be shared. A train that labours is slow to make up what it takes off.
        round(speed, 1 if _labours(journey, index) else 0),
        journey.diagram[0].restrictions,
    )


@lru_cache(maxsize=20_000)
def _over(
    routes: tuple[Route | None, Route, Route | None],
    span: tuple[float, float],
    stops: tuple[float, ...],
    stocks: tuple[tuple[float, Stock], ...],
    slopes: Slopes,
    entry_speed: float,
    restrictions: tuple[tuple[SectionId, float], ...],
) -> RunningTimes:
    """Return the run over that span of the middle route. The others' limits may bind on it too.

    `stocks` has the train as it is from each offset on. They differ only in mass and power.
    """
    (before, route, after), (start, end), stock = routes, span, stocks[0][1]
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
                speeds[-1] = min(speeds[-1], sqrt(limit**2 + shed(stock, slopes, end, near)))
    speeds[0] = min(speeds[0], entry_speed)
    gaps = [b - a for a, b in pairwise(offsets)]
    trains = list(_performances(stocks, slopes, offsets))
    for n, gap in enumerate(gaps):
        if speeds[n] < speeds[n + 1] or speeds[n] > trains[n].balance:
            speeds[n + 1] = min(speeds[n + 1], trains[n].run(speeds[n], gap)[0])
    for n, gap in reversed(list(enumerate(gaps))):
        speeds[n] = min(speeds[n], sqrt(speeds[n + 1] ** 2 + 2 * trains[n].braking * gap))
    times = [0.0]
    for n, gap in enumerate(gaps):
        times.append(times[-1] + 2 * gap / max(speeds[n] + speeds[n + 1], 1.0))
    return RunningTimes(tuple(offsets), tuple(times), tuple(speeds))


def _performances(
    stocks: Sequence[tuple[float, Stock]], slopes: Slopes, offsets: Sequence[float]
) -> Iterator[Performance]:
    """Yield the train's performance between each offset and the next."""
    until = -inf
    for start, end in pairwise(offsets):
        if (middle := (start + end) / 2) >= until:
            until, slope = next(ahead(slopes, middle))
            until = min([until, *(at for at, _ in stocks if at > middle)])
            train = performance([stock for at, stock in stocks if at <= middle][-1], slope)
        yield train
