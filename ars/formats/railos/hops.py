"""The ways from one call to the next, by each platform that a train can reach."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from ars.infrastructure.ids import SectionId
from ars.infrastructure.layout import Layout
from ars.infrastructure.track import Lie
from ars.pathfinding.pathfinder import NOTHING
from ars.pathfinding.search import (
    MISSED_CALL,
    SHUNT,
    Move,
    PathSearch,
    Target,
    is_wrong_road,
    spots,
)
from ars.pathfinding.start_positions import StartPosition

# What a planner adds to the search's costs, in seconds: each change of line crosses other trains'
# paths, and running against the traffic is worse than all but blocking the line for long.
PER_POINTS_REVERSED = 20.0
AGAINST_THE_TRAFFIC = 3_000.0

# A place, and one of its platforms.
Platform = tuple[str, str]


class Position(NamedTuple):
    """Where a train is as it makes a call, or as it enters."""

    start: StartPosition
    place: str = ""
    platform: str | None = None


class Hop(NamedTuple):
    """One way to the next call."""

    to: Position
    cost: float
    # The seconds that it takes at line speed, and those to each platform that it runs through and
    # each section with points.
    time: float = 0.0
    through: tuple[tuple[Platform, float], ...] = ()
    junctions: tuple[tuple[SectionId, float], ...] = ()


class Hops:
    """A finder of hops on one layout, which searches only once for trains that are alike."""

    def __init__(self, layout: Layout) -> None:
        self._search = PathSearch(layout)
        self._found: dict[object, tuple[Hop, ...]] = {}

    def between(
        self, here: Position, last: Target | None, target: Target, length: float
    ) -> tuple[Hop, ...]:
        """Return the hops to `target` for a train that makes the call `last` here, or enters."""
        key = (here, last, target, length)
        if key not in self._found:
            best: dict[object, Hop] = {}
            for hop in self._hops(here, last, target, length):
                best.setdefault((hop.to.platform, hop.to.start.route.exit), hop)
            self._found[key] = tuple(best.values())
        return self._found[key]

    def _hops(
        self, here: Position, last: Target | None, target: Target, length: float
    ) -> Iterator[Hop]:
        """Yield the hops, cheapest first, that need no more shunts than the best."""
        targets = [last._replace(platform=here.platform), target] if last else [target]
        limit = MISSED_CALL
        for cost, moves in self._search.cheapest_first([here.start], targets, 0, length, NOTHING):
            if cost >= limit:
                return
            limit = min(limit, (cost // SHUNT + 1) * SHUNT)
            if sum(len(each.visits) for each in moves) < len(targets):
                continue
            _, head, platform = moves[-1].visits[-1]
            to = Position(StartPosition(moves[-1].route, head), target.place, platform)
            routes = [each.route for each in moves[1:]]
            lies = (passage.lie for route in routes for passage in route.path.passages)
            extra = PER_POINTS_REVERSED * sum(each is Lie.REVERSE for each in lies)
            extra += AGAINST_THE_TRAFFIC * any(map(is_wrong_road, routes))
            yield _timed(Hop(to, cost + extra), here, moves)


def _timed(hop: Hop, here: Position, moves: Sequence[Move]) -> Hop:
    """Return the hop with its running times."""
    through: dict[Platform, float] = {}
    junctions: dict[SectionId, float] = {}
    elapsed = 0.0
    for move in moves:
        path = move.route.path
        end = hop.to.start.head if move is moves[-1] else move.end
        time_to = partial(path.running_time, move.start, top_speed=path.top_speed)
        for spot in spots(move.route):
            if spot.platform and move.start < spot.end <= end:
                through[spot.place, spot.platform] = elapsed + time_to(spot.end)
        for passage in path.passages:
            if move.start < passage.offset <= end:
                junctions[passage.section] = elapsed + time_to(passage.offset)
        elapsed += time_to(end)
    ends = ((here.place, here.platform), (hop.to.place, hop.to.platform))
    passed = tuple(each for each in through.items() if each[0] not in ends)
    return hop._replace(time=elapsed, through=passed, junctions=tuple(junctions.items()))
