"""The choice of which line is drawn above which, so that few connections cross a line."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from random import Random
from typing import NamedTuple

# The number of fresh starts is this divided by the number of lines, up to `MOST_TRIES`.
EFFORT = 1500
MOST_TRIES = 40


class Connection(NamedTuple):
    """A connection between two lines, and the others that are level with it on the page."""

    one: int
    other: int
    beside: Sequence[int]


def stacked(
    neighbours: Mapping[int, Sequence[int]], connections: Sequence[Connection]
) -> list[int]:
    """Return the lines from top to bottom.

    `neighbours` gives, for each line, those that cannot share its row.
    """
    stack, random = _Stack(neighbours, connections), Random(0)
    best: tuple[int, list[int]] | None = None
    for _ in range(max(min(EFFORT // len(neighbours), MOST_TRIES), 1)):
        crossings = stack.try_afresh(random)
        if best is None or crossings < best[0]:
            best = crossings, sorted(stack.heights, key=stack.heights.__getitem__)
        if not crossings:
            break
    assert best is not None
    return best[1]


class _Stack:
    """A local search for an order of lines with few crossings."""

    def __init__(
        self, neighbours: Mapping[int, Sequence[int]], connections: Sequence[Connection]
    ) -> None:
        self._neighbours, self._connections = neighbours, connections
        self._own: dict[int, list[tuple[int, Sequence[int]]]] = defaultdict(list)
        self._passing: dict[int, list[Connection]] = defaultdict(list)
        for connection in connections:
            self._own[connection.one].append((connection.other, connection.beside))
            self._own[connection.other].append((connection.one, connection.beside))
            for line in connection.beside:
                self._passing[line].append(connection)
        self.heights: dict[int, float] = {}

    def try_afresh(self, random: Random) -> int:
        """Build a new order, and return its number of crossings.

        It grows outwards from a random line, and then moves each line to its best place for as long
        as that helps.
        """
        self.heights = {}
        waiting = [random.choice(list(self._neighbours))]
        while waiting:
            line = waiting.pop(random.randrange(len(waiting)))
            if line not in self.heights:
                self._put(line, random)
                waiting += [other for other, _ in self._own[line]]
        crossings, idle = self._crossings(), 0
        while crossings and idle < 2:
            order = sorted(self.heights, key=self.heights.__getitem__)
            self.heights = {line: float(height) for height, line in enumerate(order)}
            for line in random.sample(order, len(order)):
                self._put(line, random)
            before, crossings = crossings, self._crossings()
            idle = 0 if crossings < before else idle + 1
        return crossings

    def _put(self, line: int, random: Random) -> None:
        """Move a line to the height at which it causes the fewest crossings."""
        heights = self.heights
        taken = sorted(heights[x] for x in self._neighbours[line] if x in heights) or [0.0]
        places = [
            low + (high - low) * random.uniform(0.3, 0.7)
            for low, high in pairwise([taken[0] - 2, *taken, taken[-1] + 2])
        ]
        own = [
            (heights[other], [heights[x] for x in beside if x in heights])
            for other, beside in self._own[line]
            if other in heights
        ]
        passing = [
            (heights[x.one], heights[x.other])
            for x in self._passing[line]
            if x.one in heights and x.other in heights
        ]

        def crossings(at: float) -> tuple[int, float]:
            ours = sum((x < at) != (x < end) for end, beside in own for x in beside)
            return ours + sum((one < at) != (other < at) for one, other in passing), random.random()

        heights[line] = min(places, key=crossings)

    def _crossings(self) -> int:
        at = self.heights
        return sum(
            (at[line] < at[connection.one]) != (at[line] < at[connection.other])
            for connection in self._connections
            for line in connection.beside
        )
