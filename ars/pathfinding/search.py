"""The search for the cheapest sequence of routes that makes a list of calls."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import count, groupby
from typing import NamedTuple

from ars.infrastructure.ids import RouteId, SignalId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Route, RouteClass
from ars.infrastructure.track import Lie, Signal
from ars.infrastructure.units import EPSILON
from ars.pathfinding.start_positions import StartPosition, turned

# Costs are in seconds of running time. Each penalty is large enough that the search will accept all
# the smaller ones to avoid it.
PER_POINTS_REVERSED = 2.0
CHANGE_ENDS = 120.0
SHUNT_ROUTE = 200.0
WRONG_ROAD = 300.0
WRONG_LINE = 2_000.0
WRONG_PLATFORM = 5_000.0
TOO_LONG = 12_000.0
# Paid once, for all the calls that are already behind the train where it starts.
LEFT_BEHIND = 20_000.0
SHUNT = 30_000.0
BLOCKED = 100_000.0
MISSED_CALL = 300_000.0


class Target(NamedTuple):
    """A call without its times, so that trains with the same calls can share one search."""

    place: str
    platform: str | None
    line: str | None
    stop: bool
    reverse: bool


@dataclass(frozen=True, slots=True)
class Spot:
    """A platform or timing point along a route."""

    place: str
    platform: str | None
    line: str | None
    start: float
    end: float
    length: float


class Move(NamedTuple):
    """A train's run over one route, with the calls that it makes there.

    `reverses` says whether it changes ends at `end`. `done` counts the targets made or passed over
    by then.
    """

    route: Route
    start: float
    end: float
    # (target's index, where the head is, platform)
    visits: tuple[tuple[int, float, str | None], ...]
    reverses: bool
    done: int


# A cost, and the moves that it pays for.
Way = tuple[float, tuple[Move, ...]]


class PathSearch:
    """A search for paths on one layout, by Dijkstra's algorithm over (signal, calls made)."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._route_cache: dict[Route, tuple[float, tuple[Spot, ...]]] = {}
        self._turns: dict[tuple[Route, float, float], tuple[float, StartPosition] | None] = {}

    def through(
        self,
        starts: Sequence[StartPosition],
        targets: Sequence[Target],
        done: int,
        length: float,
        avoid: frozenset[RouteId],
    ) -> tuple[Move, ...]:
        """Return the cheapest moves from any of `starts` to the last target.

        The first `done` targets have been made already, and calls that cannot be made are passed
        over. `length` is the train's. The routes in `avoid` are taken only as a last resort.
        """
        return next(self.cheapest_first(starts, targets, done, length, avoid))[1]

    def cheapest_first(
        self,
        starts: Sequence[StartPosition],
        targets: Sequence[Target],
        done: int,
        length: float,
        avoid: frozenset[RouteId],
    ) -> Iterator[Way]:
        """Yield the way that `through` gives, and then the best by each other last route."""
        order = count()
        heap: list[tuple[float, int, int, tuple[Move, ...]]] = []

        def reach(cost: float, moves: tuple[Move, ...], made: int) -> None:
            heapq.heappush(heap, (cost, next(order), made, moves))

        for start in starts:
            behind = self._calls_behind(start, targets[done:]) if start.route.entry is None else 0
            for skip in range(len(targets) - done + 1):
                missed = LEFT_BEHIND if 0 < skip == behind else skip * MISSED_CALL
                base_cost = missed + BLOCKED * (start.route.id in avoid)
                for cost, moves in self._ways(start, targets, done + skip, length):
                    reach(cost + base_cost, moves, moves[-1].done)
        settled: set[tuple[Signal | None, int]] = set()
        while heap:
            cost, _, made, moves = heapq.heappop(heap)
            if made == len(targets):
                yield cost, moves
                continue
            signal = moves[-1].route.exit
            if (signal, made) in settled:
                continue
            settled.add((signal, made))
            reach(cost + MISSED_CALL, moves, made + 1)
            for route in self.settable_routes(signal):
                base_cost = cost + BLOCKED * (route.id in avoid)
                for extra, way in self._ways(StartPosition(route, 0.0), targets, made, length):
                    reach(base_cost + extra, moves + way, way[-1].done)

    def to(
        self, signal: Signal | None, avoid: frozenset[RouteId], end: str | None = None
    ) -> tuple[Route, ...]:
        """Return the quickest routes to `end`, or off the layout, without changing ends.

        The result is empty if there is no way.
        """
        order = count()
        heap: list[tuple[float, int, Signal | None, tuple[Route, ...]]] = [(0.0, -1, signal, ())]
        settled: set[SignalId] = set()
        while heap:
            cost, _, reached, routes = heapq.heappop(heap)
            if routes and (routes[-1].exit_name == end if end else routes[-1].leaves):
                return routes
            if reached is None or reached.id in settled:
                continue
            settled.add(reached.id)
            for route in self.settable_routes(reached):
                total = cost + self._cost_and_spots(route)[0] + BLOCKED * (route.id in avoid)
                heapq.heappush(heap, (total, next(order), route.exit, (*routes, route)))
        return ()

    def _calls_behind(self, start: StartPosition, targets: Sequence[Target]) -> int:
        """Return how many targets come before the first one that lies ahead of the train."""
        places: set[str] = set()
        seen: set[Signal | None] = set()
        routes = [start.route]
        for route in routes:
            places.update(spot.place for spot in self._cost_and_spots(route)[1])
            if route.exit not in seen:
                seen.add(route.exit)
                routes += self.settable_routes(route.exit)
        return next((index for index, each in enumerate(targets) if each.place in places), 0)

    def settable_routes(self, signal: Signal | None) -> list[Route]:
        """Return the routes from `signal` that can be set, apart from calling-on routes."""
        routes = self._layout.routes_from[signal.id] if signal else []
        settable = (route for route in routes if route.overlaps or not route.needs_overlap)
        return [route for route in settable if route.kind is not RouteClass.CALL_ON]

    def _ways(
        self, on: StartPosition, targets: Sequence[Target], done: int, length: float, turns: int = 0
    ) -> Iterator[Way]:
        """Yield each way to run over one route: the calls made, and whether to change ends."""
        route = on.route
        base, along = self._cost_and_spots(route)
        for penalty, visits in _ways_to_call(along, on.head, targets, done, length):
            made = done + len(visits)
            cost = base + penalty
            stops = bool(visits) and targets[made - 1].stop
            booked_turn = stops and targets[made - 1].reverse and made < len(targets)
            move = Move(route, on.head, route.path.length, visits, False, made)
            yield cost + WRONG_LINE * booked_turn, (move,)
            if made == len(targets) or turns > 0 or (route.leaves and not stops):
                continue
            turn = self._turn(route, visits[-1][1] if stops else route.path.length, length)
            if turn is None:
                continue
            stand, stretch = turn
            if stops:
                visits = (*visits[:-1], (made - 1, stand, visits[-1][2]))
            move = Move(route, on.head, stand, visits, True, made)
            cost += 0.0 if booked_turn else CHANGE_ENDS if stops else SHUNT
            for extra, way in self._ways(stretch, targets, made, length, turns + 1):
                yield cost + extra, (move, *way)

    def _turn(self, route: Route, stop: float, length: float) -> tuple[float, StartPosition] | None:
        """Return where the train stands to change ends and where it then starts, if it can."""
        key = (route, stop, length)
        if key not in self._turns:
            self._turns[key] = turned(self._layout.network, route, stop, length)
        return self._turns[key]

    def _cost_and_spots(self, route: Route) -> tuple[float, tuple[Spot, ...]]:
        """Return the cost of running over the route, and the spots along it."""
        if route not in self._route_cache:
            path = route.path
            cost = path.running_time(0.0, path.length, path.top_speed)
            cost += PER_POINTS_REVERSED * sum(each.lie is Lie.REVERSE for each in path.passages)
            cost += SHUNT_ROUTE * (route.kind is RouteClass.SHUNT)
            cost += WRONG_ROAD * is_wrong_road(route)
            self._route_cache[route] = (cost, spots(route))
        return self._route_cache[route]


def is_wrong_road(route: Route) -> bool:
    """Return whether the route runs against the direction of any of its track."""
    entry = route.entry
    return bool(entry and any(x.track.road not in (None, entry.direction) for x in route.path.runs))


@lru_cache(maxsize=4096)
def spots(route: Route) -> tuple[Spot, ...]:
    """Return the platforms and timing points along a route, in running order."""
    return tuple(_spots(route))


def _spots(route: Route) -> Iterator[Spot]:
    measured = ((run.track, end) for run, end in route.path.measured())
    for (place, platform, line), group in groupby(
        measured, key=lambda each: (each[0].place, each[0].platform, each[0].line)
    ):
        if place:
            tracks = list(group)
            start, end = tracks[0][1] - tracks[0][0].length, tracks[-1][1]
            length = max(track.platform_length or 0.0 for track, _ in tracks) or end - start
            yield Spot(place, platform, line, start, end, length)


def _ways_to_call(
    spots: Sequence[Spot], head: float, targets: Sequence[Target], done: int, length: float
) -> Iterator[tuple[float, tuple[tuple[int, float, str | None], ...]]]:
    """Yield each way to make the next calls at these spots, as its penalty and its visits."""
    for index, spot in enumerate(spots if done < len(targets) else ()):
        target = targets[done]
        if spot.place != target.place or spot.end < head - length:
            continue
        penalty = _call_penalty(spot, target, length)
        # A train that starts in its platform stays where it is.
        offset = head if spot.start < head - EPSILON and target.stop else max(spot.end, head)
        for more, visits in _ways_to_call(spots[index + 1 :], head, targets, done + 1, length):
            yield penalty + more, ((done, offset, spot.platform), *visits)
        if not penalty:
            return
    yield 0.0, ()


def _call_penalty(spot: Spot, target: Target, length: float) -> float:
    """Return the penalty for making a call on a wrong line, or a wrong or short platform."""
    penalty = 0.0
    if target.line and target.line != spot.line and (spot.line or not target.platform):
        penalty += WRONG_LINE
    if target.platform and target.platform != spot.platform:
        penalty += WRONG_PLATFORM if target.stop else WRONG_LINE
    if (
        target.stop
        and not target.line
        and (spot.platform is None or spot.length < length - EPSILON)
    ):
        penalty += TOO_LONG
    return penalty
