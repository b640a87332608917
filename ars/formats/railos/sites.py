"""The mapping from a railway's tiles and place names to those of its imported layout."""

from collections.abc import Mapping
from difflib import get_close_matches

from ars.formats.railos.grid import Grid
from ars.formats.railos.itinerary import Tile
from ars.formats.railos.places import Places
from ars.formats.trackwork.nodes import Data, Nodes
from ars.formats.trackwork.strands import StrandPosition


class Sites:
    """What a timetable needs to know of the layout, in the terms of a .ttb file."""

    def __init__(self, grid: Grid, places: Places, nodes: Nodes, edges: Mapping[str, str]) -> None:
        self._grid, self._places, self._nodes = grid, places, nodes
        self._edges = {grid.tiles[source]: name for source, name in edges.items()}
        self._named = {reach.place for reach in places.all()}

    def enter(self, rear: Tile, front: Tile) -> Data | None:
        """Return the keys of `enter` for a train on two tiles, or None if no track joins them."""
        head = self._grid.head_of(rear, front)
        if head is None:
            return None
        if self.is_edge(rear):
            return {"at": self._edges[rear]}
        offset = round(self._grid.offset(head.strand, head.rails), 2)
        return self._nodes.entry(StrandPosition(head.strand, offset, head.forward))

    def is_edge(self, tile: Tile) -> bool:
        return tile in self._edges

    def exit_place(self, tile: Tile) -> str | None:
        """Return the place that a continuation is, or None if the tile is not one."""
        return self._edges.get(tile)

    def place(self, name: str) -> str | None:
        """Return the id of a named place, or None if no track carries it."""
        return name if name in self._named else None

    def near(self, name: str) -> str | None:
        """Return the place that a name which no track carries is most like, if any is."""
        known = {each.casefold(): each for each in sorted(self._named)}
        like = get_close_matches(name.casefold(), known, n=1)
        return known[like[0]] if like else None

    def platforms(self, name: str) -> list[str]:
        """Return a place's platforms, in drawing order. A timing point has none."""
        return [x.platform for x in self._places.all() if x.place == name and x.platform]

    def platform_at(self, tile: Tile) -> tuple[str, str] | None:
        """Return the place and the platform that a tile is in, if it is in one."""
        for strand, index in self._grid.on(tile):
            reach = self._places.of(self._grid.rails[strand][index])
            if reach and reach.platform:
                return reach.place, reach.platform
        return None
