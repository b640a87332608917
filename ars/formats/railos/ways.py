"""Searches for ways over the tiles, which keep to the preferred directions where they can."""

import heapq
from collections import Counter
from collections.abc import Collection, Iterator
from copy import copy
from itertools import accumulate, count
from math import inf
from typing import NamedTuple

from ars.formats.railos.grid import Grid, Spot
from ars.formats.railos.rails import Rail
from ars.formats.railos.tiles import Kind
from ars.formats.trackwork.strands import Strand

# What a tile costs beyond its length, in metres: in a preferred direction, where it has none, and
# against the only one that it has.
PREFERRED, UNMARKED, AGAINST = 0.0, 2_000.0, 10_000.0
# What it costs to run over a tile where a train stands.
OCCUPIED = 1e9

# A strand, and whether it is run forwards.
Leg = tuple[Strand, bool]


class Trip(NamedTuple):
    """A run in one direction, from a spot on its first leg to one on its last."""

    start: Spot
    end: Spot
    legs: tuple[Leg, ...]

    @classmethod
    def at(cls, spot: Spot) -> "Trip":
        """Return a trip that has not yet gone anywhere."""
        return cls(spot, spot, ((spot.strand, spot.forward),))

    def then(self, other: "Trip") -> "Trip":
        return Trip(self.start, other.end, self.legs + other.legs[1:])


class Ways:
    """The cost of each way over a railway, and the cheapest between any two spots."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._signalled = {(spot.strand, spot.forward) for spot in grid.signals}
        self._sums = self._summed(())
        self._trees: dict[Leg, dict[Leg, tuple[float, Leg | None]]] = {}
        self._avoiding: dict[frozenset[Rail], Ways] = {}

    def avoiding(self, rails: Collection[Rail]) -> "Ways":
        """Return the ways that use these rails only where there is no other."""
        if (key := frozenset(rails)) not in self._avoiding:
            other = self._avoiding[key] = copy(self)
            other._sums, other._trees, other._avoiding = self._summed(key), {}, {}
        return self._avoiding[key]

    def _summed(self, occupied: Collection[Rail]) -> dict[Leg, list[float]]:
        """Return, for each leg, the cost of its first so many rails from the strand's start."""
        return {
            (strand, way): [
                0.0,
                *accumulate(
                    x.length + self.penalty(x, (strand, way)) + OCCUPIED * (x in occupied)
                    for x in rails
                ),
            ]
            for strand, rails in self._grid.rails.items()
            for way in (True, False)
        }

    def penalty(self, rail: Rail, leg: Leg) -> float:
        """Return what it costs to run over a rail that way, beyond its length.

        Where a through line has no preferred direction, its signals show which way it is worked.
        """
        strand, forward = leg
        if rail.preferred[not forward]:
            return PREFERRED
        if rail.preferred[forward]:
            return AGAINST
        if rail.element.kind in (Kind.BUFFER, Kind.CONTINUATION):
            return PREFERRED
        opposed = leg not in self._signalled and (strand, not forward) in self._signalled
        return AGAINST if opposed and not (strand.start.buffer or strand.end.buffer) else UNMARKED

    def cost(self, start: Spot, end: Spot) -> float:
        """Return the cost of the cheapest way, without changing ends. It is infinite for none."""
        if _leads_to(start, end):
            return self._within(start, end)
        between, _ = self._tree(start).get((end.strand, end.forward), (inf, None))
        out = self._within(start, self._grid.last(start.strand, start.forward))
        return out + between + self._within(self._grid.first(end.strand, end.forward), end)

    def trip(self, start: Spot, end: Spot) -> Trip:
        """Return the cheapest way between two spots. There must be one."""
        legs: list[Leg] = []
        leg = None if _leads_to(start, end) else (end.strand, end.forward)
        while leg:
            legs.append(leg)
            leg = self._tree(start)[leg][1]
        return Trip(start, end, ((start.strand, start.forward), *reversed(legs)))

    def to_signals(self, start: Spot, worst: float, most: int, past_ground: bool) -> Iterator[Trip]:
        """Yield the ways from a spot to each next signal or end of the line, cheapest first.

        No rail on them has a penalty over `worst`, and only the `most` cheapest pass any one leg.
        With `past_ground`, a way is yielded at each ground signal and also goes on past it.
        """
        order, passed = count(), Counter[Leg]()
        # Each has its cost, its place in the queue, whether it has ended, and the way so far.
        heap = [(0.0, next(order), False, Trip.at(start))]
        while heap:
            cost, _, ended, trip = heapq.heappop(heap)
            if ended:
                yield trip
                continue
            passed[leg := trip.legs[-1]] += 1
            if passed[leg] > most:
                continue
            for rail, spot in self._grid.beyond(trip.end):
                if (penalty := self.penalty(rail, leg)) > worst:
                    break
                cost += rail.length + penalty
                signal = self._grid.signals.get(spot)
                if signal or (spot == self._grid.last(*leg) and not self._grid.onward(*leg)):
                    heapq.heappush(heap, (cost, next(order), True, trip._replace(end=spot)))
                if signal and not (signal.ground and past_ground):
                    break
            else:
                for onward in self._grid.onward(*leg):
                    longer = Trip(start, self._grid.first(*onward), (*trip.legs, onward))
                    if all(onward[0] is not strand for strand, _ in trip.legs[1:]):
                        heapq.heappush(heap, (cost, next(order), False, longer))

    def rails_of(self, trip: Trip) -> Iterator[tuple[Rail, Spot]]:
        """Yield each rail of a trip, with the spot at its far end."""
        for index, leg in enumerate(trip.legs):
            at = self._grid.first(*leg) if index else trip.start
            for rail, spot in self._grid.beyond(at):
                if index == len(trip.legs) - 1 and not _leads_to(spot, trip.end):
                    return
                yield rail, spot

    def _within(self, start: Spot, end: Spot) -> float:
        sums = self._sums[start.strand, start.forward]
        return abs(sums[end.rails] - sums[start.rails])

    def _tree(self, start: Spot) -> dict[Leg, tuple[float, Leg | None]]:
        """Return the cost from the end of a spot's strand to each leg, and the leg before that."""
        root = (start.strand, start.forward)
        if root not in self._trees:
            tree = self._trees[root] = {}
            order = count()
            heap: list[tuple[float, int, Leg, Leg | None]]
            heap = [(0.0, next(order), leg, None) for leg in self._grid.onward(*root)]
            while heap:
                cost, _, leg, before = heapq.heappop(heap)
                if leg not in tree:
                    tree[leg] = (cost, before)
                    for onward in self._grid.onward(*leg):
                        heapq.heappush(heap, (cost + self._sums[leg][-1], next(order), onward, leg))
        return self._trees[root]


def _leads_to(start: Spot, end: Spot) -> bool:
    """Return whether `end` is at `start`, or ahead of it on the same strand."""
    ahead = end.rails >= start.rails if start.forward else end.rails <= start.rails
    return ahead and start.strand is end.strand and start.forward == end.forward
