"""The roads that cross a railway on the level."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from ars.formats.groups import Groups
from ars.formats.railos.captions import crossing_names
from ars.formats.railos.grid import Grid
from ars.formats.railos.itinerary import Tile
from ars.formats.railos.notes import Notes
from ars.formats.railos.rly import Railway
from ars.formats.railos.tiles import LEVEL_CROSSING, Kind, tile_name
from ars.formats.trackwork.strands import Strand


class Road(NamedTuple):
    """A level crossing: its name if it has one, and how far along each strand it is."""

    name: str | None
    at: tuple[tuple[Strand, float], ...]


def roads_of(railway: Railway, grid: Grid, notes: Notes) -> Iterator[Road]:
    """Yield a road for each group of level crossing tiles that touch. The grid must be measured."""
    tiles = {each.tile for each in railway.scenery if each.number == LEVEL_CROSSING}
    groups = Groups()
    for (x, y), (across, down) in product(sorted(tiles), ((1, 0), (0, 1))):
        if (x + across, y + down) in tiles:
            groups.join((x, y), (x + across, y + down))
    roads: dict[object, list[Tile]] = defaultdict(list)
    for tile in sorted(tiles):
        roads[groups.root(tile)].append(tile)
    names = crossing_names(roads, railway.captions)
    for key, covered in roads.items():
        # A road that is several tiles wide crosses each track once.
        crossed: dict[Strand, float] = {}
        for strand, index in (each for tile in covered for each in grid.on(tile)):
            if grid.rails[strand][index].element.kind is not Kind.POINTS:
                piece = strand.pieces[index]
                crossed.setdefault(strand, round((piece.start + piece.end) / 2, 2))
        if crossed:
            yield Road(names.get(key), tuple(crossed.items()))
        else:
            wording = (
                "level [crossing is|crossings are] left out, as [it is|they are] on no plain track"
            )
            notes.add(wording, tile_name(covered[0]))
