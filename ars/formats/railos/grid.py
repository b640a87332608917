"""A railway's tiles as strands, with its points numbered and its signals placed."""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, count
from typing import NamedTuple

from ars.formats.railos.itinerary import Tile
from ars.formats.railos.notes import Notes
from ars.formats.railos.page import Page
from ars.formats.railos.rails import End, Line, Rail, lines_of
from ars.formats.railos.rly import Railway
from ars.formats.railos.tiles import Kind, tile_name
from ars.formats.trackwork.strands import Piece, Post, Strand, Strands, Terminal

FIRST_POINTS = 101
# The most tiles that a crossover has between its two ends.
LONGEST_CROSSOVER = 4


class Spot(NamedTuple):
    """A place between two of a strand's rails, counted from its start, and the way it faces."""

    strand: Strand
    rails: int
    forward: bool


@dataclass(frozen=True, slots=True)
class Signal:
    """A signal, which stands at the far side of its tile. `aspects` is None for a ground signal."""

    source: str
    tile: Tile
    aspects: int | None
    added: bool = False

    @property
    def ground(self) -> bool:
        return self.aspects is None


class Grid(Strands):
    """The strands of a railway. Their pieces and posts are empty until `measure` fills them."""

    def __init__(self, railway: Railway, page: Page, notes: Notes) -> None:
        super().__init__()
        self._railway, self._notes = railway, notes
        self.rails: dict[Strand, list[Rail]] = {}
        self.signals: dict[Spot, Signal] = {}
        # The tile of each points end, buffer stop and edge, by its source.
        self.tiles: dict[str, Tile] = {}
        # The two ends of each crossover, by the name of the pair.
        self.crossovers: dict[str, tuple[str, str]] = {}
        self._on: dict[Tile, list[tuple[Strand, int]]] = defaultdict(list)
        lines = lines_of(railway)
        self._points = self._number_points(lines, page)
        for line in sorted(lines, key=lambda each: page.centre(each.start.tile)):
            strand = Strand(self._terminal(line.start), self._terminal(line.end))
            self.add(strand)
            self.rails[strand] = line.rails
            for index, rail in enumerate(line.rails):
                self._on[rail.tile].append((strand, index))
                if rail.element.kind is Kind.SIGNAL:
                    self._place_signal(strand, index, rail)

    def _number_points(self, lines: Sequence[Line], page: Page) -> dict[Tile, str]:
        """Number the points from left to right. A crossover's ends are A and B of one number."""
        others: dict[Tile, Tile] = {}
        for start, end, rails in lines:
            plain = all(x.element.kind is not Kind.SIGNAL for x in rails)
            if start.leg == end.leg == "reverse" and plain and len(rails) <= LONGEST_CROSSOVER + 2:
                others |= {start.tile: end.tile, end.tile: start.tile}
        names: dict[Tile, str] = {}
        numbers = count(FIRST_POINTS)
        tiles = (x.tile for x in self._railway.elements if x.kind is Kind.POINTS)
        for tile in sorted(tiles, key=page.centre):
            if tile not in names:
                name = names[tile] = str(next(numbers))
                if tile in others:
                    self.crossovers[name] = names[tile], names[others[tile]] = (
                        f"{name}A",
                        f"{name}B",
                    )
        return names

    def _terminal(self, end: End) -> Terminal:
        source = self._points[end.tile] if end.leg else f"end{len(self.tiles)}"
        self.tiles[source] = end.tile
        if end.kind is Kind.PLAIN:
            wording = "[track joins|tracks join] nothing at one end, and [gets|get] a buffer stop"
            self._notes.add(wording, tile_name(end.tile))
        return Terminal(source, end.leg, end.kind in (Kind.BUFFER, Kind.PLAIN))

    def _place_signal(self, strand: Strand, index: int, rail: Rail) -> None:
        forward = rail.links == rail.element.links
        if 0 < index + forward < len(self.rails[strand]):
            signal = Signal(f"signal{len(self.signals)}", rail.tile, rail.element.aspects)
            self.signals[Spot(strand, index + forward, forward)] = signal
        else:
            wording = "[signal is|signals are] left out, as no track lies beyond"
            self._notes.add(wording, tile_name(rail.tile))

    def add_signal(self, spot: Spot, where: str) -> None:
        """Put a main signal at a spot that has none. `where` is for the warning."""
        tile = self.rails[spot.strand][spot.rails - spot.forward].tile
        self.signals[spot] = Signal(f"signal{len(self.signals)}", tile, 3, added=True)
        self._notes.add(f"[signal is|signals are] added {where}", tile_name(tile))

    def on(self, tile: Tile) -> list[tuple[Strand, int]]:
        """Return the strand and the index of each rail on a tile."""
        return [each for each in self._on.get(tile, ()) if each[0] in self.rails]

    def first(self, strand: Strand, forward: bool) -> Spot:
        """Return where a train comes on to a strand."""
        return Spot(strand, 0 if forward else len(self.rails[strand]), forward)

    def last(self, strand: Strand, forward: bool) -> Spot:
        """Return where a train leaves a strand."""
        return Spot(strand, len(self.rails[strand]) if forward else 0, forward)

    def beyond(self, spot: Spot) -> Iterator[tuple[Rail, Spot]]:
        """Yield each rail from a spot to the end of its strand, with the spot at its far end."""
        strand, at, forward = spot
        rails = self.rails[strand]
        for index in range(at, len(rails)) if forward else reversed(range(at)):
            yield rails[index], Spot(strand, index + forward, forward)

    def head_of(self, rear: Tile, front: Tile) -> Spot | None:
        """Return the head of a train on two tiles, or None if no track joins them.

        A train that is entering has its head at the edge. One on points is drawn back off them.
        """
        for strand, index in self.on(front):
            rails = self.rails[strand]
            for forward, behind in ((True, index - 1), (False, index + 1)):
                if 0 <= behind < len(rails) and rails[behind].tile == rear:
                    if rails[behind].element.kind is Kind.CONTINUATION:
                        return self.first(strand, forward)
                    return self.off_points(Spot(strand, index + forward, forward))
        return None

    def off_points(self, spot: Spot) -> Spot:
        """Return the spot or, if it is at the very end of its strand, the one before."""
        inside = min(max(spot.rails, 1), len(self.rails[spot.strand]) - 1)
        return spot._replace(rails=inside)

    def offset(self, strand: Strand, rails: int) -> float:
        """Return the length of a strand's first so many rails."""
        return sum(rail.length for rail in self.rails[strand][:rails])

    def drop_scenery(self, used: Container[Strand]) -> None:
        """Leave out the track that connects with no signal, and with none of the `used` strands."""
        signalled = {spot.strand for spot in self.signals}
        found = [each for each in self.all if each in signalled or each in used]
        kept = set(found)
        for strand in found:
            for other, _ in (*self.onward(strand, True), *self.onward(strand, False)):
                if other not in kept:
                    kept.add(other)
                    found.append(other)
        self.all = [each for each in self.all if each in kept]
        self.rails = {each: self.rails[each] for each in self.all}
        self.leaving = {leg: way for leg, way in self.leaving.items() if way[0] in kept}
        self._notes.add_all(
            "track [tile is|tiles are] left out, in a ring with no points or leading to no signal",
            (tile_name(each.tile) for each in self._railway.elements if not self.on(each.tile)),
        )

    def measure(self) -> dict[str, Rail]:
        """Fill in each strand's pieces and posts, and return the rail of each piece's source."""
        sources: dict[str, Rail] = {}
        for strand, rails in self.rails.items():
            start = 0.0
            for rail, end in zip(rails, accumulate(x.length for x in rails), strict=True):
                sources[source := str(len(sources) + 1)] = rail
                strand.pieces.append(Piece(source, start, round(end, 2), None, True))
                start = round(end, 2)
        for (strand, at, forward), signal in self.signals.items():
            offset = strand.pieces[at].start
            strand.posts.append(
                Post(signal.source, offset, forward, signal.added, not signal.ground)
            )
        return sources
