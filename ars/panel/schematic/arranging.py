"""Automatic arrangement of a layout that has no drawing positions.

Track that runs on through points lying normal is drawn as one level road. A reverse leg is drawn as
a diagonal.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from ars.infrastructure.track import Direction, Network, Position, Run
from ars.panel.schematic.bearings import Link, Spot, parts
from ars.panel.schematic.geometry import Line
from ars.panel.schematic.spacing import Gap, spaced
from ars.panel.schematic.stacking import Connection, stacked

ROW = 52.0
# How far a diagonal runs across for each row, and the space between two roads on one row.
SLANT, ROAD_GAP = 36.0, 110.0
# The least width of a track: any, a long one, a platform, and the room for a signal and a berth.
SHORT, LONG, PLATFORM, SIGNAL, BERTH = 26.0, 56.0, 130.0, 32.0, 56.0
LONG_METRES = 300.0


@dataclass(slots=True, eq=False)
class Road:
    """A chain of links that is drawn on one row."""

    links: list[Link]
    # The points on other roads whose reverse legs it starts and ends at.
    left: Spot | None
    right: Spot | None

    @property
    def spots(self) -> list[Spot]:
        """The nodes on the road's own row, which leaves out the points that it branches from."""
        spots = [self.links[0].left, *(each.right for each in self.links)]
        return spots[bool(self.left) : len(spots) - bool(self.right)]


def arranged(network: Network) -> dict[Run, Line]:
    """Return the line to draw for each run. On a cut track, it goes only as far as the cut."""
    lines: dict[Run, Line] = {}
    top = 0.0
    for links in parts(network):
        drawn = list(_Part(network, links).lines())
        for link, line in drawn:
            line = [(x, y + top) for x, y in line]
            if not link.left.cut:
                lines[link.run] = line
            if not link.right.cut:
                lines[network.back[link.run]] = line[::-1]
        top += max(y for _, line in drawn for _, y in line) + 2 * ROW
    return lines


class _Part:
    """The arrangement of one connected part of the layout."""

    def __init__(self, network: Network, links: Sequence[Link]) -> None:
        self._network = network
        every = list(self._find_roads(links))
        home = {spot: road for road in every for spot in road.spots}
        self._crossovers = [
            x for x in every if x.left and x.right and home[x.left] is not home[x.right]
            and all(map(self._is_bare, x.links))
        ]  # fmt: skip
        self._roads = [each for each in every if each not in self._crossovers]
        self._road_of = {spot: n for n, road in enumerate(self._roads) for spot in road.spots}
        self._rows: dict[int, float] = {}
        self._space_out()
        self._stack()

    def _is_reverse(self, node: str) -> bool:
        return node in self._network.legs and self._network.legs[node][2] == "reverse"

    def _find_roads(self, links: Sequence[Link]) -> Iterator[Road]:
        onward = {x.left: x for x in links if x.left.cut or not self._is_reverse(x.run.start)}
        arriving = {x.right for x in links if x.right.cut or not self._is_reverse(x.run.end)}
        for first in links:
            branches = onward.get(first.left) is not first
            if branches or first.left not in arriving:
                road = Road([first], first.left if branches else None, None)
                while True:
                    last = road.links[-1]
                    if not last.right.cut and self._is_reverse(last.run.end):
                        road.right = last.right
                    if road.right or last.right not in onward:
                        break
                    road.links.append(onward[last.right])
                yield road

    def _is_bare(self, link: Link) -> bool:
        """Return whether the link has nothing on it, so that it can be part of a crossover."""
        runs = (link.run, self._network.back[link.run])
        through_points = link.right.is_points and not self._is_reverse(link.run.end)
        signalled = any(each in self._network.signal_on for each in runs)
        return not (through_points or signalled or link.run.track.platform)

    def _least_width(self, link: Link) -> float:
        """Return the least width that leaves room for the link's signals, berths and platform."""
        network, track = self._network, link.run.track
        width = SHORT
        for run in (link.run, network.back[link.run]):
            onward = network.onward[run]
            width += SIGNAL * (run in network.signal_on)
            width += BERTH * (not onward or any(each in network.signal_on for each in onward))
        long = track.length >= LONG_METRES or link.is_half
        return max(width, LONG * long, PLATFORM * bool(track.platform))

    def _slant(self, one: int, other: int) -> float:
        """Return the width of a diagonal between two roads."""
        return SLANT * (abs(self._rows[one] - self._rows[other]) if self._rows else 1)

    def _widths(self, number: int) -> list[float]:
        road = self._roads[number]
        widths = [self._least_width(each) for each in road.links]
        for end, points in ((0, road.left), (-1, road.right)):
            if points:
                widths[end] += self._slant(number, self._road_of[points]) - SHORT / 3
        return widths

    def _space_out(self) -> None:
        """Place the points and the ends, and share any slack among the tracks between them."""
        stretches: list[tuple[list[Link], list[float], float]] = []
        for number, road in enumerate(self._roads):
            widths, start = self._widths(number), 0
            for end, link in enumerate(road.links, start=1):
                if link.right.is_points or link is road.links[-1]:
                    stretches.append((road.links[start:end], widths[start:end], 1.0))
                    start = end
        for road in self._crossovers:
            assert road.left
            assert road.right
            width = self._slant(self._road_of[road.left], self._road_of[road.right]) / len(
                road.links
            )
            stretches.append((road.links, [width] * len(road.links), 20.0))
        self._x = spaced(
            Gap(links[0].left, links[-1].right, sum(widths), weight)
            for links, widths, weight in stretches
        )
        for links, widths, _ in stretches:
            x = self._x[links[0].left]
            slack = self._x[links[-1].right] - x - sum(widths)
            metres = sum(each.run.track.length for each in links)
            for link, width in zip(links[:-1], widths, strict=False):
                x += width + slack * link.run.track.length / metres
                self._x[link.right] = x

    def _span(self, number: int) -> tuple[float, float]:
        links = self._roads[number].links
        return self._x[links[0].left], self._x[links[-1].right]

    def _clashes(self) -> set[tuple[int, int]]:
        """Return the pairs of roads that are too close to share a row."""
        spans = enumerate(map(self._span, range(len(self._roads))))
        return {
            (one, other)
            for (one, (a, b)), (other, (c, d)) in combinations(spans, 2)
            if a < d + ROAD_GAP and c < b + ROAD_GAP
        }

    def _connections(self) -> Iterator[Connection]:
        """Yield each connection between two roads, with the other roads that it might cross."""
        ends = [
            (number, self._road_of[points], self._x[points])
            for number, road in enumerate(self._roads)
            for points in (road.left, road.right)
            if points
        ]
        ends += [
            (
                self._road_of[x.left],
                self._road_of[x.right],
                (self._x[x.left] + self._x[x.right]) / 2,
            )
            for x in self._crossovers
            if x.left and x.right
        ]
        spans = list(map(self._span, range(len(self._roads))))
        for one, other, x in ends:
            level = (n for n, (left, right) in enumerate(spans) if left < x < right)
            beside = [each for each in level if each not in (one, other)]
            yield Connection(min(one, other), max(one, other), beside)

    def _stack(self) -> None:
        """Give each road a row.

        This repeats until nothing clashes, because longer diagonals make longer roads, which may
        then need rows of their own.
        """
        connections = list(self._connections())
        clashes = self._clashes() | {(x.one, x.other) for x in connections}
        neighbours: dict[int, list[int]] = {number: [] for number in range(len(self._roads))}
        for one, other in sorted(clashes):
            neighbours[one].append(other)
            neighbours[other].append(one)
        order = self._down_on_top(stacked(neighbours, connections))
        height = {number: place for place, number in enumerate(order)}.__getitem__
        weights: dict[tuple[int, int], float] = defaultdict(lambda: 0.01)
        for connection in connections:
            weights[connection.one, connection.other] += 1
        while True:
            self._rows = {0: 0.0} | spaced(
                Gap(min(pair, key=height), max(pair, key=height), 1.0, weights[pair])
                for pair in sorted(clashes)
            )
            self._space_out()
            more = {(a, b) for a, b in self._clashes() if abs(self._rows[a] - self._rows[b]) < 0.9}
            if not more:
                return
            clashes |= more

    def _down_on_top(self, order: list[int]) -> list[int]:
        """Return the order, reversed if need be to put the down line on top.

        Trains keep to the left, and down trains run to the right.
        """
        heights: dict[Direction, list[int]] = {each: [] for each in Direction}
        for signal in self._network.signals.values():
            if (number := self._road_of.get(Spot(signal.at))) is not None:
                heights[signal.direction].append(order.index(number))
        up, down = heights[Direction.UP], heights[Direction.DOWN]
        return order[::-1] if sum(down) * len(up) > sum(up) * len(down) else order

    def _at(self, spot: Spot) -> Position:
        return self._x[spot], self._rows[self._road_of[spot]] * ROW

    def lines(self) -> Iterator[tuple[Link, Line]]:
        for number, road in enumerate(self._roads):
            y = self._rows[number] * ROW
            for link in road.links:
                line = [self._at(link.left), self._at(link.right)]
                if road.left and link is road.links[0]:
                    line.insert(1, (line[0][0] + self._slant(number, self._road_of[road.left]), y))
                if road.right and link is road.links[-1]:
                    line.insert(
                        -1, (line[-1][0] - self._slant(number, self._road_of[road.right]), y)
                    )
                yield link, line
        for road in self._crossovers:
            (x0, y0), (x1, y1) = self._at(road.links[0].left), self._at(road.links[-1].right)
            for link in road.links:
                xs = (self._x[link.left], self._x[link.right])
                yield link, [(x, y0 + (y1 - y0) * (x - x0) / (x1 - x0)) for x in xs]
