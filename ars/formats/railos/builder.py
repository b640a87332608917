"""Conversion of a railway's strands into the data of a layout file."""

from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Sequence
from itertools import pairwise

from ars.formats.railos.calling_on import thresholds
from ars.formats.railos.captions import signal_names
from ars.formats.railos.crossings import roads_of
from ars.formats.railos.demands import Stand
from ars.formats.railos.directions import Directions
from ars.formats.railos.grid import Grid
from ars.formats.railos.notes import Notes
from ars.formats.railos.page import Page, bends_between, position_at
from ars.formats.railos.places import Places
from ars.formats.railos.rails import Rail
from ars.formats.railos.rly import Railway
from ars.formats.railos.routes import TileRoute
from ars.formats.railos.sites import Sites
from ars.formats.railos.tiles import Kind
from ars.formats.trackwork.coupling import Coupling
from ars.formats.trackwork.joints import DEFAULTS, Joints
from ars.formats.trackwork.nodes import Data, Nodes
from ars.formats.trackwork.strands import Strand
from ars.infrastructure.units import KMH

_PLATFORM_KEYS = ("place", "platform", "platform_length")


class LayoutBuilder:
    """A builder of the layout's names, nodes and tracks, once the tiles' lengths are settled."""

    def __init__(
        self,
        railway: Railway,
        grid: Grid,
        page: Page,
        places: Places,
        both_ways: Container[Rail],
        sharing: Sequence[Stand],
        notes: Notes,
    ) -> None:
        """`both_ways` has the rails that are worked in both directions.

        `sharing` has the stops at which trains join or divide.
        """
        self._grid, self._page, self._places, self._both_ways = grid, page, places, both_ways
        rails = grid.measure()
        self._speed = Counter(rail.speed for rail in rails.values()).most_common(1)[0][0]
        self._edges = places.edges()
        self._edge_at = {grid.tiles[source]: name for source, name in self._edges.items()}
        ends = (end for strand in grid.all for end in (strand.start, strand.end) if end.buffer)
        self._buffers = {end.source: f"Stop{number}" for number, end in enumerate(ends, start=1)}
        self._names = signal_names(grid, page, railway.captions) | self._edges | self._buffers
        self._roads = list(roads_of(railway, grid, notes))
        self._thresholds = list(thresholds(grid, places, sharing))
        crossing = defaultdict(list)
        for source, rail in rails.items():
            if rail.element.kind is Kind.DIAMOND:
                crossing[rail.tile].append(source)
        joints = Joints(
            grid,
            [(pair[0], pair[1]) for pair in crossing.values() if len(pair) > 1],
            lambda source: rails[source].speed * KMH,
            self._speed * KMH,
            [*(x for road in self._roads for x in road.at), *(x[:2] for x in self._thresholds)],
        )
        self._nodes = Nodes(joints, {x: list(self._changes(x)) for x in grid.all}, self._names)
        self.sites = Sites(grid, places, self._nodes, self._edges)
        # The indexes of the tracks that are worked in both directions.
        self.reversible: list[int] = []

    def layout(self, name: str, routes: Sequence[TileRoute]) -> Data:
        """Return the data of the layout file, with no roads or automatic signals yet."""
        grid = self._grid
        coupling = Coupling(grid.points_ends())
        directions = [dict(route.directions) for route in routes]
        for points, (one, other) in grid.crossovers.items():
            coupling.couple(one, other, directions, points)
        tracks: list[Data] = []
        for rail, track in (each for strand in grid.all for each in self._tracks(strand)):
            if rail in self._both_ways:
                self.reversible.append(len(tracks))
            tracks.append(track)
        platforms = Counter(reach.place for reach in self._places.all() if reach.platform)
        data = {
            "format": 1,
            "name": name,
            "defaults": {"speed": self._speed, **DEFAULTS},
            "places": [{"id": x, "replatform": True} for x, many in platforms.items() if many > 1],
            "points": coupling.points(),
            "tracks": tracks,
            "buffers": list(self._buffers.values()),
            "signals": list(self._signals({route.entry for route in routes})),
            "routes": [
                {
                    "entry": self._names[x.entry],
                    "exit": self._names[x.exit],
                    "points": coupling.lies(lies),
                }
                for x, lies in zip(routes, directions, strict=True)
            ],
            "level_crossings": list(self._crossings()),
            "positions": dict(self._positions()),
        }
        return {key: value for key, value in data.items() if value or key in ("signals", "routes")}

    def _changes(self, strand: Strand) -> Iterator[float]:
        """Yield where one track must end and the next begin, other than at joints."""
        rails = self._grid.rails[strand]
        for piece, (one, other) in zip(strand.pieces, pairwise(rails), strict=False):
            worked_alike = (one in self._both_ways) == (other in self._both_ways)
            if self._keys(one) != self._keys(other) or not worked_alike:
                yield piece.end
        for index in self._page.cuts(rails):
            yield from (strand.pieces[index - 1].start, strand.pieces[index].end)

    def _keys(self, rail: Rail) -> Data:
        """Return the keys that a rail gives its track."""
        keys: Data = {} if rail.speed == self._speed else {"speed": rail.speed}
        if rail.element.kind is Kind.CONTINUATION:
            keys["place"] = self._edge_at[rail.tile]
        elif reach := self._places.of(rail):
            keys["place"] = reach.place
            if reach.platform:
                keys["platform"] = reach.platform
                if reach.longest > sum(each.length for each in self._places.rails(reach)):
                    keys["platform_length"] = reach.longest
        return keys

    def _tracks(self, strand: Strand) -> Iterator[tuple[Rail, Data]]:
        """Yield each of a strand's tracks, with the rail at its middle."""
        rails = self._grid.rails[strand]
        trace, ends = self._page.trace(rails), [piece.end for piece in strand.pieces]
        cuts = [strand.pieces[index].start for index in self._page.cuts(rails)]
        for start, end, track in self._nodes.tracks(strand):
            rail = rails[min(bisect(ends, (start + end) / 2), len(rails) - 1)]
            track |= self._keys(rail)
            if any(each.sets_back(strand, (start + end) / 2) for each in self._thresholds):
                track = {k: v for k, v in track.items() if k not in _PLATFORM_KEYS}
            if cut := next((each for each in cuts if start <= each < end), None):
                track |= {"bends": [list(at) for offset, at in trace if offset == cut], "cut": True}
            elif bends := bends_between(trace, start, end):
                track["bends"] = [list(each) for each in bends]
            yield rail, track

    def _signals(self, with_routes: Container[str]) -> Iterator[Data]:
        directions = Directions(self._grid, self._page)
        posts = {post.source: post for strand in self._grid.all for post in strand.posts}
        for spot, signal in self._grid.signals.items():
            keys = self._nodes.signal(spot.strand, posts[signal.source], directions.is_down(spot))
            if signal.ground:
                keys |= {"ground": True, "overlap_length": 0}
            elif signal.aspects != 3:
                keys["aspects"] = signal.aspects
            yield keys if signal.source in with_routes else keys | {"fixed": True}

    def _crossings(self) -> Iterator[Data]:
        nodes = self._nodes
        for number, road in enumerate(self._roads, start=1):
            at = [nodes.name(strand, nodes.nearest(strand, offset)) for strand, offset in road.at]
            yield {"id": f"LC{number}", **({"name": road.name} if road.name else {}), "at": at}

    def _positions(self) -> Iterator[tuple[str, list[float]]]:
        for end in self._grid.points_ends():
            yield end, list(self._page.centre(self._grid.tiles[end]))
        for strand, cuts in self._nodes.cuts.items():
            trace = self._page.trace(self._grid.rails[strand])
            for index, cut in enumerate(cuts):
                terminal = {0: strand.start, len(cuts) - 1: strand.end}.get(index)
                if not (terminal and terminal.leg):
                    yield self._nodes.name(strand, index), list(position_at(trace, cut))
