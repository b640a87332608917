"""Each train's progress through a replay: along the line, at its calls and in platforms."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ars.infrastructure.routes import Route
from ars.infrastructure.track import Run
from ars.replay.day import Day
from ars.simulator.trains.records import Timed

# A trace is kept to within this many metres.
TOLERANCE = 12.0

# A time, and metres along the line.
Point = tuple[float, float]
Platform = tuple[str, str]


@dataclass(slots=True)
class Stay:
    """A train's time in a platform, from its head entering until its tail leaves."""

    platform: Platform
    services: list[str]
    start: float
    end: float


class Traces:
    """A recorder of where the trains of one replay are, for the report's graphs."""

    def __init__(self, day: Day, chainage: Mapping[Run, tuple[float, float]]) -> None:
        """Follow `day`. `chainage` gives the metres along the line at both ends of each run."""
        self._traffic, self._chainage = day.traffic, chainage
        self._network = day.engine.railway.layout.network
        self.timings: dict[str, list[Timed]] = defaultdict(list)
        self.stays: list[Stay] = []
        self._points: dict[str, list[Point]] = defaultdict(list)
        self._staying: dict[tuple[str, Platform], Stay] = {}
        self._platforms = {
            track.section: (track.place or "", track.platform)
            for track in self._network.tracks
            if track.platform
        }
        day.traffic.timekeepers.append(lambda timed: self.timings[timed.service.id].append(timed))

    def metres(self, route: Route, offset: float) -> float:
        """Return the chainage of a position on a route."""
        if not route.path.runs:
            # It leads up to a signal that stands at the very edge.
            assert route.exit is not None
            return self._chainage[self._network.beyond[route.exit.id]][0]
        index = route.path.index_at(offset)
        run = route.path.runs[index]
        start, end = self._chainage[run]
        return end + (start - end) * max(route.path.ends[index] - offset, 0.0) / run.track.length

    def look(self, now: float) -> None:
        """Record each running train's position, and the platforms that it occupies."""
        before, self._staying = self._staying, {}
        for each in before.values():
            each.end = now
        for name, driver in self._traffic.running.items():
            service = driver.service.id
            route, offset = driver.head_at(now)
            if offset <= route.path.length + 1 or not route.leaves:
                self._points[service].append((now, self.metres(route, offset)))
            for platform in filter(None, map(self._platforms.get, driver.footprint.sections)):
                stay = before.get((name, platform)) or self._staying.get((name, platform))
                if stay is None:
                    self.stays.append(stay := Stay(platform, [service], now, now))
                elif stay.services[-1] != service:
                    stay.services.append(service)
                self._staying[name, platform] = stay

    def trace(self, service: str) -> list[Point]:
        """Return the service's line for the time-distance graph."""
        return simplified(self._points.get(service, []))


def simplified(points: Sequence[Point]) -> list[Point]:
    """Return the points, less any within `TOLERANCE` of a straight line between those kept.

    This is the Douglas-Peucker algorithm.
    """
    kept, spans = {0, len(points) - 1}, [(0, len(points) - 1)]
    while spans:
        first, last = spans.pop()
        if last - first > 1:
            (start, here), (end, there) = points[first], points[last]
            speed = (there - here) / (end - start)
            error, worst = max(
                (abs(points[n][1] - here - speed * (points[n][0] - start)), n)
                for n in range(first + 1, last)
            )
            if error > TOLERANCE:
                kept.add(worst)
                spans += [(first, worst), (worst, last)]
    return [points[each] for each in sorted(kept)] if points else []
