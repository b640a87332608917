"""The named track of a railway: its platforms, its timing points and its edges."""

from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass
from itertools import count, groupby

from ars.formats.railos.grid import Grid, Spot
from ars.formats.railos.page import Page
from ars.formats.railos.rails import Rail
from ars.formats.railos.rly import Railway
from ars.formats.railos.tiles import PLATFORMS, Kind, neighbour
from ars.formats.trackwork.strands import Strand


@dataclass(eq=False, slots=True)
class Reach:
    """The rails of one strand, from `start` up to `end`, that carry a place's name."""

    place: str
    strand: Strand
    start: int
    end: int
    platform: str | None = None
    # The longest train that may stop here, in metres.
    longest: float = 0.0

    def far_end(self, forward: bool) -> Spot:
        return Spot(self.strand, self.end if forward else self.start, forward)


class Places:
    """Every place's reaches. Those of a station, or where any train stops, are platforms."""

    def __init__(self, railway: Railway, grid: Grid, page: Page, stops: Container[str]) -> None:
        self._grid, self._page = grid, page
        self._names = {x.tile: x.place for x in railway.elements if x.kind is not Kind.CONTINUATION}
        stations = {x.name for x in railway.scenery if x.number in PLATFORMS}
        stations |= {x.place for x in railway.elements if x.kind is Kind.BUFFER}
        self._stations = {x for x in self._names.values() if x and (x in stations or x in stops)}
        self.reaches: dict[str, list[Reach]] = defaultdict(list)
        for strand in grid.all:
            for reach in self._along(strand):
                self.reaches[reach.place].append(reach)
        for name in self._stations:
            self.reaches[name].sort(key=self._drawing_order)
            for number, reach in enumerate(self.reaches[name], start=1):
                reach.platform = str(number)
        self._of = {rail: each for each in self.all() for rail in self.rails(each)}

    def all(self) -> list[Reach]:
        """Return the reaches on the track that is kept."""
        return [x for each in self.reaches.values() for x in each if x.strand in self._grid.rails]

    def of(self, rail: Rail) -> Reach | None:
        return self._of.get(rail)

    def is_platform(self, rail: Rail) -> bool:
        return rail in self._of and self._of[rail].platform is not None

    def rails(self, reach: Reach) -> list[Rail]:
        return self._grid.rails[reach.strand][reach.start : reach.end]

    def extend(self, reach: Reach, to: Spot) -> None:
        """Carry a reach on along its strand, as far as a spot."""
        reach.start, reach.end = min(reach.start, to.rails), max(reach.end, to.rails)
        self._of |= dict.fromkeys(self.rails(reach), reach)

    def add(self, stem: str, end: Spot) -> Reach:
        """Make a timing point of the rail that leads up to a spot, with a name that is new."""
        names = (f"{stem} {number}" if number > 1 else stem for number in count(1))
        name, start = next(x for x in names if x not in self.reaches), end.rails - end.forward
        reach = Reach(name, end.strand, start, start + 1)
        self.reaches[name].append(reach)
        self._of |= dict.fromkeys(self.rails(reach), reach)
        return reach

    def edges(self) -> dict[str, str]:
        """Return a name for the source of each edge: its label, numbered in drawing order."""
        ends = [
            (rail, end.source)
            for strand, rails in self._grid.rails.items()
            for end, rail in ((strand.start, rails[0]), (strand.end, rails[-1]))
            if not end.leg and not end.buffer
        ]
        names: dict[str, str] = {}
        taken = set(self.reaches)
        for rail, source in sorted(ends, key=lambda each: self._page.centre(each[0].tile)[::-1]):
            numbered = (f"{rail.element.place or 'Edge'} {number}" for number in count(1))
            names[source] = next(each for each in numbered if each not in taken)
            taken.add(names[source])
        return names

    def _along(self, strand: Strand) -> Iterator[Reach]:
        start = 0
        for name, rails in groupby(self._grid.rails[strand], key=self._name):
            end = start + len(list(rails))
            if name:
                yield Reach(name, strand, start, end)
            start = end

    def _name(self, rail: Rail) -> str:
        """Return a rail's place. A platform stops short of points, unless it has no other tile."""
        element, name = rail.element, self._names.get(rail.tile, "")
        if element.kind is not Kind.POINTS or name not in self._stations:
            return name
        beside = (self._names.get(neighbour(rail.tile, link)[0]) for link in element.links)
        return name if name not in beside and element.links[0] in rail.links else ""

    def _drawing_order(self, reach: Reach) -> tuple[float, float]:
        return min(self._page.centre(rail.tile)[::-1] for rail in self.rails(reach))
