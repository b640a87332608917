"""How long a train takes over a leg under clear signals, accelerating and braking."""

from bisect import bisect_left
from functools import lru_cache
from itertools import pairwise
from math import ceil, sqrt
from typing import NamedTuple

from ars.infrastructure.routes import Route
from ars.timetable.journey import Journey
from ars.timetable.timetable import Stock

STEP = 25.0


class RunningTimes(NamedTuple):
    """Times leave out dwells."""

    offsets: tuple[float, ...]
    times: tuple[float, ...]
    exit_speed: float

    def time_to(self, offset: float) -> float:
        return self.times[min(bisect_left(self.offsets, offset), len(self.times) - 1)]


def running(journey: Journey, index: int, speed: float) -> RunningTimes:
    """`speed` is that at which the leg is entered."""
    legs, leg = journey.legs, journey.legs[index]
    stops = tuple(visit.offset for visit in leg.visits if visit.booking.call.stop)
    if journey.halts_in(index):
        stops += (leg.end,)
    before = legs[index - 1].route if index and leg.route.entry else None
    after = legs[index + 1].route if index + 1 < len(legs) else None
    return _running(
        before, leg.route, after, leg.start, leg.end, stops, journey.stock, round(speed)
    )


@lru_cache(maxsize=20_000)
def _running(
    before: Route | None,
    route: Route,
    after: Route | None,
    start: float,
    end: float,
    stops: tuple[float, ...],
    stock: Stock,
    entry_speed: int,
) -> RunningTimes:
    if end <= start:
        return RunningTimes((start,), (0.0,), 0.0 if stops else entry_speed)
    count = ceil((end - start) / STEP) + 1
    offsets = sorted({*(start + (end - start) * n / count for n in range(count)), *stops, end})
    # Each limit binds from the head reaching it until the tail has left it.
    limits = [
        (origin + far - run.track.length, origin + far + stock.length, run.track.speed)
        for each, origin in (
            (before, -before.path.length if before else 0),
            (route, 0),
            (after, end),
        )
        if each
        for run, far in each.path.measured()
    ]
    speeds = [
        0.0
        if at in stops
        else min((v for a, b, v in limits if a <= at <= b), default=stock.max_speed)
        for at in offsets
    ]
    speeds = [min(each, stock.max_speed) for each in speeds]
    for near, _, limit in limits:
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
    return RunningTimes(tuple(offsets), tuple(times), speeds[-1])
