"""The joining of tiles into lines, each from points or an end of the track to the next."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from ars.formats.railos.itinerary import Tile
from ars.formats.railos.rly import Element, Move, Railway
from ars.formats.railos.tiles import Kind, neighbour

# The length of a tile that the file gives none, in metres.
LEAST_LENGTH = 1.0


@dataclass(eq=False, slots=True)
class Rail:
    """One track of a tile or, at points, the part of a tile from its middle to one side."""

    element: Element
    # The links at its start and end. None is the middle of points.
    links: tuple[int | None, int | None]
    length: float
    speed: int
    # Whether the direction from start to end is a preferred one, and whether the other is.
    preferred: tuple[bool, bool]

    @property
    def tile(self) -> Tile:
        return self.element.tile

    def turned(self) -> "Rail":
        return replace(self, links=self.links[::-1], preferred=self.preferred[::-1])


class End(NamedTuple):
    """The end of a line: a leg of the points on a tile, or where the track stops.

    Its kind is plain where the track joins nothing, which is also so at a gap with no partner.
    """

    tile: Tile
    kind: Kind
    leg: str | None = None


class Line(NamedTuple):
    """Rails in order, each facing from `start` to `end`."""

    start: End
    end: End
    rails: list[Rail]


# A rail, and what its start and its end are joined to. Rails that meet have an equal joint.
_Joined = tuple[Rail, Hashable, Hashable]


def lines_of(railway: Railway) -> list[Line]:
    """Return the railway's lines. A ring with no points has no end, and so is not among them."""
    meeting: dict[Hashable, list[tuple[Rail, Hashable, Rail]]] = defaultdict(list)
    for index in range(len(railway.elements)):
        for rail, start, end in _rails(railway, index):
            meeting[start].append((rail, end, rail))
            meeting[end].append((rail.turned(), start, rail))
    lines, finished = [], set()
    for first, leading in meeting.items():
        if len(leading) > 1 or first in finished:
            continue
        rail, joint, same = leading[0]
        rails = [rail]
        while len(meeting[joint]) > 1:
            rail, joint, same = next(each for each in meeting[joint] if each[2] is not same)
            rails.append(rail)
        finished.add(joint)
        lines.append(Line(_end(first, rails[0]), _end(joint, rails[-1]), rails))
    return lines


def _end(joint: Hashable, rail: Rail) -> End:
    return joint if isinstance(joint, End) else End(rail.tile, Kind.PLAIN)


def _rails(railway: Railway, index: int) -> Iterator[_Joined]:
    element = railway.elements[index]
    tile, links = element.tile, element.links
    if element.kind is Kind.POINTS:
        yield from _points_rails(railway, element)
        return
    for track, (one, other) in enumerate(zip(links[::2], links[1::2], strict=True)):
        length = max(element.lengths[track], LEAST_LENGTH)
        preferred = _preferred(railway, tile, one, other)
        start = _side(tile, one)
        if element.kind in (Kind.BUFFER, Kind.CONTINUATION):
            start = End(tile, element.kind)
        elif element.kind is Kind.GAP:
            start = frozenset((index, _partner(railway, index)))
        rail = Rail(element, (one, other), length, element.speeds[track], preferred)
        yield rail, start, _side(tile, other)


def _points_rails(railway: Railway, element: Element) -> Iterator[_Joined]:
    """Yield the three parts of a points tile. The points are half way along its shorter track."""
    tile, (toe, *legs) = element.tile, element.links
    lengths = [max(each, LEAST_LENGTH) for each in element.lengths]
    common = min(lengths) / 2
    ways = [_preferred(railway, tile, toe, link) for link in legs]
    either = (ways[0][0] or ways[1][0], ways[0][1] or ways[1][1])
    rail = Rail(element, (toe, None), common, max(element.speeds), either)
    yield rail, _side(tile, toe), End(tile, Kind.POINTS, "toe")
    for track, leg in enumerate(("normal", "reverse")):
        link, length = legs[track], lengths[track] - common
        rail = Rail(element, (None, link), length, element.speeds[track], ways[track])
        yield rail, End(tile, Kind.POINTS, leg), _side(tile, link)


def _side(tile: Tile, link: int) -> Hashable:
    return min((tile, link), neighbour(tile, link))


def _partner(railway: Railway, index: int) -> int | None:
    """Return the index of a gap's partner, or None unless each names the other."""
    other = railway.elements[index].partner
    if other is not None and 0 <= other < len(railway.elements):
        return other if railway.elements[other].partner == index else None
    return None


def _preferred(railway: Railway, tile: Tile, one: int, other: int) -> tuple[bool, bool]:
    return Move(tile, one, other) in railway.preferred, Move(tile, other, one) in railway.preferred
