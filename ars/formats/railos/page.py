"""Where each tile is drawn. The unit is one tile, and y runs down the page."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import dist

from ars.formats.railos.itinerary import Tile
from ars.formats.railos.rails import Rail
from ars.formats.railos.rly import Railway
from ars.formats.railos.tiles import Kind, step
from ars.infrastructure.track import Position

# Track is drawn through a gap up to this wide, if its two sides are in line. Others are cut.
WIDEST_DRAWN_GAP = 6


class Page:
    """The simulator's drawing, turned on its side if most of its track runs up the page."""

    def __init__(self, railway: Railway) -> None:
        links = [link for element in railway.elements for link in element.links]
        self.turned = sum(x in (2, 8) for x in links) > sum(x in (4, 6) for x in links)

    def centre(self, tile: Position) -> Position:
        x, y = tile
        return (y, -x) if self.turned else (x, y)

    def side(self, tile: Tile, link: int | None) -> Position:
        """Return where a link of a tile is drawn or, for None, its middle."""
        across, down = (0, 0) if link is None else step(link)
        return self.centre((tile[0] + across / 2, tile[1] + down / 2))

    def heading(self, rail: Rail) -> float:
        """Return how far to the right a rail runs."""
        return self.side(rail.tile, rail.links[1])[0] - self.side(rail.tile, rail.links[0])[0]

    def trace(self, rails: Sequence[Rail]) -> list[tuple[float, Position]]:
        """Return the ends and the middle of each rail, with their distances along the line."""
        found, start = [], 0.0
        for rail in rails:
            first, last = (self.side(rail.tile, link) for link in rail.links)
            middle = [] if None in rail.links else [(0.5, self.centre(rail.tile))]
            for share, at in ((0.0, first), *middle, (1.0, last)):
                found.append((round(start + share * rail.length, 2), at))
            start += rail.length
        return found

    def cuts(self, rails: Sequence[Rail]) -> Iterator[int]:
        """Yield the index of the rail beyond each gap that a line cannot be drawn through."""
        for index, (one, other) in enumerate(pairwise(rails), start=1):
            if one.element.kind is Kind.GAP and one.links[1] == one.element.links[0]:
                across, down = step(one.element.links[0])
                (x, y), reach = one.tile, range(1, WIDEST_DRAWN_GAP + 2)
                if other.tile not in [(x + across * each, y + down * each) for each in reach]:
                    yield index


def position_at(trace: Sequence[tuple[float, Position]], offset: float) -> Position:
    """Return where a distance along a traced line is drawn. At a gap, that is its near side."""
    for (start, one), (end, other) in pairwise(trace):
        if start < end and offset <= end:
            share = (offset - start) / (end - start)
            x, y = (round(a + (b - a) * share, 2) for a, b in zip(one, other, strict=True))
            return x, y
    return trace[-1][1]


def bends_between(
    trace: Sequence[tuple[float, Position]], start: float, end: float
) -> list[Position]:
    """Return the corners of a traced line between two distances along it."""
    inside = (at for offset, at in trace if start <= offset < end)
    line = list(dict.fromkeys((position_at(trace, start), *inside, position_at(trace, end))))
    return [
        at
        for before, at, after in zip(line, line[1:], line[2:], strict=False)
        if dist(before, at) + dist(at, after) > dist(before, after) + 1e-4
    ]
