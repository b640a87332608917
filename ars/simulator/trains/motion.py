"""How a train moves: in phases of constant acceleration, each solved exactly."""

from collections.abc import Iterable
from math import inf, sqrt
from typing import NamedTuple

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
    time: float, position: float, speed: float, stock: Stock, limits: Iterable[Limit], stop: float
) -> MotionPhase | None:
    """Return the next phase of the fastest run that keeps the limits and halts at `stop`.

    Return None if the train is there already. One that is too fast for the limits, as it may be on
    entry, is taken to have slowed already.
    """
    if stop - position < CLOSE:
        return None
    brake = 2 * stock.braking
    # The limit that binds now, where it stops binding, and where a lower one starts.
    allowed, held, until = stock.max_speed, inf, inf
    # Every braking curve is v² = curve - brake * x, so the least `curve` governs.
    curve, target, target_speed = brake * stop, stop, 0.0
    here = position + CLOSE
    for start, end, limit in limits:
        if start > here:
            if limit < stock.max_speed and limit * limit + brake * start < curve:
                curve, target, target_speed = limit * limit + brake * start, start, limit
            if start < until and limit < allowed:
                until = start
        elif end > here and (limit < allowed or (limit == allowed and end > held)):
            allowed, held = limit, end
    until = min(until, held)
    speed = min(speed, allowed, sqrt(max(curve - brake * position, 0.0)))
    if speed**2 > curve - brake * position - CLOSE and speed > target_speed:
        slowing = (target_speed**2 - speed**2) / (2 * (target - position))
        return MotionPhase(time, position, speed, slowing, target)
    if speed < allowed - CLOSE:
        gain = 2 * stock.acceleration
        full_speed = position + (allowed**2 - speed**2) / gain
        on_curve = (curve - speed**2 + gain * position) / (gain + brake)
        end = max(min(full_speed, on_curve, until), position + CLOSE / 2)
        return MotionPhase(time, position, speed, stock.acceleration, end)
    end = max(min((curve - allowed**2) / brake, until), position + CLOSE / 2)
    return MotionPhase(time, position, allowed, 0.0, end)
