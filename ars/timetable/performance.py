"""How hard a train can accelerate and brake on one slope. A slope is the rise in each metre."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from math import inf, sqrt

from ars.infrastructure.units import KMH
from ars.timetable.timetable import Service, Stock

GRAVITY = 9.81
# A train that is too weak for a rise does not stall. It gains speed at this rate, to this pace.
LEAST_GAIN = 0.02
WALKING_PACE = 5 * KMH
# The share of its braking that a train keeps, however steeply the line falls.
LEAST_BRAKING = 0.25
# The top of a band of speeds is at most this many times its bottom.
BAND = 1.3
# The bands narrow towards the balancing speed, down to this share of it.
NARROWEST = 0.01
# Speeds this close are equal.
SAME_SPEED = 1e-3


class Performance:
    """A train's acceleration, taken to be constant within each of a few bands of speed.

    The bands are fixed, so a run comes out the same wherever it is broken off and taken up again.
    """

    def __init__(self, stock: Stock, slope: float) -> None:
        self._stock, self._drag = stock, GRAVITY * slope
        self.braking = braking_on(stock, slope)
        # The speed at which it neither gains nor loses, at full power.
        self.balance = _falls_to_zero(self._net)
        self.is_too_weak = self.balance <= WALKING_PACE
        self._edges = self._band_edges()
        self._rates = [self._net((a + b) / 2) for a, b in pairwise(self._edges)]
        self._rates[0] = max(self._rates[0], min(LEAST_GAIN, stock.acceleration))

    def band(self, speed: float) -> tuple[float, float]:
        """Return its acceleration at full power, and the speed to which that holds."""
        if abs(speed - self.balance) <= SAME_SPEED:
            return 0.0, speed
        gains, edges = speed < self.balance, self._edges
        n = bisect_right(edges, speed + (SAME_SPEED if gains else -SAME_SPEED), hi=len(edges) - 1)
        return self._rates[n - 1], edges[n if gains else n - 1]

    def run(self, speed: float, metres: float, limit: float = inf) -> tuple[float, float]:
        """Return its speed after that far at full power, within a limit, and the time taken."""
        time = 0.0
        while True:
            rate, edge = self.band(speed)
            edge = min(edge, limit)
            if (edge - speed) * rate <= 0:
                return speed, time + metres / speed
            needs = (edge**2 - speed**2) / (2 * rate)
            if metres <= needs:
                reached = sqrt(speed**2 + 2 * rate * metres)
                return reached, time + (reached - speed) / rate
            time, metres, speed = time + (edge - speed) / rate, metres - needs, edge

    def _pull(self, speed: float) -> float:
        """Return the acceleration that its power would give on the level."""
        traction = self._stock.traction
        if not (traction and (traction.power or traction.is_stranded)):
            return inf
        a, b, c = traction.resistance
        return (traction.power / speed - a - b * speed - c * speed**2) / traction.mass

    def _net(self, speed: float) -> float:
        return min(self._stock.acceleration, self._pull(speed)) - self._drag

    def _band_edges(self) -> list[float]:
        """Return the speeds between bands, from a stand to beyond its top speed."""
        top, balance = self._stock.max_speed + WALKING_PACE, self.balance
        power_binds = _falls_to_zero(lambda speed: self._pull(speed) - self._stock.acceleration)
        edges = [0.0, min(power_binds, balance, top)]
        while (speed := edges[-1]) < top:
            gap, least = abs(balance - speed), NARROWEST * balance
            if speed >= balance:
                step = speed + max(gap, least)
            else:
                step = balance if gap < least < inf else speed + gap / 2
            edges.append(min(step, speed * BAND, top))
        return edges


performance = lru_cache(maxsize=4096)(Performance)


def braking_on(stock: Stock, slope: float) -> float:
    return max(stock.braking + GRAVITY * slope, LEAST_BRAKING * stock.braking)


def as_worked(stock: Stock, service: Service) -> Stock:
    """Return a train's stock, with the mass and power that it has while it works that service."""
    traction = service.stock.traction
    return stock if traction == stock.traction else replace(stock, traction=traction)


def _falls_to_zero(of_speed: Callable[[float], float]) -> float:
    """Return the speed, from walking pace up, at which a falling quantity is no longer positive."""
    low, high = WALKING_PACE, 1000.0
    if of_speed(high) > 0:
        return inf
    while high - low > SAME_SPEED:
        middle = (low + high) / 2
        low, high = (middle, high) if of_speed(middle) > 0 else (low, middle)
    return low
