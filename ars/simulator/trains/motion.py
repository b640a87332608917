"""How a train moves: in phases of constant acceleration, each solved exactly."""

from collections.abc import Iterable
from math import inf, sqrt
from typing import NamedTuple

from ars.timetable.performance import performance
from ars.timetable.slopes import Slopes, ahead, shed
from ars.timetable.timetable import Stock

# Distances and squared speeds this close are equal.
CLOSE = 1e-4

# (from, to, speed): a limit that binds from the head reaching `from` until the head passes `to`.
Limit = tuple[float, float, float]


class MotionPhase(NamedTuple):
    """A stretch of constant acceleration, from position `start` at `time` to position `end`."""

    time: float
    start: float
    speed: float
    acceleration: float
    end: float
    # Whether it is part of braking to a stand, which goes on over another slope.
    stops_later: bool = False

    def speed_at(self, position: float) -> float:
        square = self.speed * self.speed + 2 * self.acceleration * (position - self.start)
        return sqrt(square) if square > 0 else 0.0

    def time_at(self, position: float) -> float:
        if position <= self.start:
            return self.time
        return self.time + 2 * (position - self.start) / (self.speed + self.speed_at(position))

    def position_at(self, time: float) -> float:
        elapsed = time - self.time
        return min(self.start + (self.speed + self.acceleration * elapsed / 2) * elapsed, self.end)


def drive(
    time: float,
    position: float,
    speed: float,
    stock: Stock,
    limits: Iterable[Limit],
    stop: float,
    slopes: Slopes = (),
) -> MotionPhase | None:
    """Return the next phase of the fastest run that keeps the limits and halts at `stop`.

    Return None if the train is there already. One that is too fast for the limits, as it may be on
    entry, is taken to have slowed already.
    """
    if stop - position < CLOSE:
        return None
    here = position + CLOSE
    # No phase runs on to another slope.
    changes, slope = next(ahead(slopes, here)) if slopes else (inf, 0.0)
    train = performance(stock, slope)
    brake = 2 * train.braking

    def braked(to: float) -> float:
        return brake * to if to <= changes else brake * changes + shed(stock, slopes, changes, to)

    # The limit that binds now, where it stops binding, and where a lower one starts.
    allowed, held, until = stock.max_speed, inf, changes
    # Every braking curve is v² = curve - braked(x), so the least `curve` governs.
    curve, target, target_speed = braked(stop), stop, 0.0
    for start, end, limit in limits:
        if start > here:
            if limit < stock.max_speed and (its := limit * limit + braked(start)) < curve:
                curve, target, target_speed = its, start, limit
            if start < until and limit < allowed:
                until = start
        elif end > here and (limit < allowed or (limit == allowed and end > held)):
            allowed, held = limit, end
    until = min(until, held)
    speed = min(speed, allowed, sqrt(max(curve - brake * position, 0.0)))
    if speed**2 > curve - brake * position - CLOSE and speed > target_speed:
        if target > changes + 2 * CLOSE:
            return MotionPhase(time, position, speed, -train.braking, changes, not target_speed)
        slowing = (target_speed**2 - speed**2) / (2 * (target - position))
        return MotionPhase(time, position, speed, slowing, target)
    rate, edge = train.band(speed)
    if rate < 0 or (rate > 0 and speed < allowed - CLOSE):
        gain = 2 * rate
        at_edge = position + (min(edge, allowed) ** 2 - speed**2) / gain
        on_curve = (curve - speed**2 + gain * position) / (gain + brake) if gain > -brake else inf
        end = max(min(at_edge, on_curve, until), position + CLOSE / 2)
        return MotionPhase(time, position, speed, rate, end)
    steady = allowed if rate else speed
    end = max(min((curve - steady**2) / brake, until), position + CLOSE / 2)
    return MotionPhase(time, position, steady, 0.0, end)
