"""Conversion of TS2's strands into the data of a layout file."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ars.formats.trackwork.coupling import Coupling
from ars.formats.trackwork.joints import DEFAULTS, Joints
from ars.formats.trackwork.nodes import Data, Nodes
from ars.formats.trackwork.strands import Piece, Post, Strand
from ars.formats.ts2.signals import TracedRoute, unique_names
from ars.formats.ts2.source import Item, Simulation
from ars.formats.ts2.strands import ItemStrands
from ars.infrastructure.units import KMH


class LayoutBuilder:
    """A builder of the layout's names, nodes and tracks from a simulation's strands."""

    def __init__(self, simulation: Simulation, strands: ItemStrands, warnings: list[str]) -> None:
        self._simulation = simulation
        self._strands = strands
        self._items = strands.items
        self._speed = simulation.options.default_max_speed
        self._warnings = warnings
        terminals = [end for strand in strands.all for end in (strand.start, strand.end)]
        posts = [post for strand in strands.all for post in strand.posts]
        self.names = unique_names(
            {x.source: x.source if x.added else self._items[x.source].name for x in posts}
            | {x.source: self._items[x.source].name for x in terminals if x.buffer}
            | {x.source: f"edge{x.source}" for x in terminals if not x.buffer and not x.leg}
        )
        joints = Joints(
            strands,
            strands.diamonds,
            lambda x: self._items[x].max_speed or self._speed,
            self._speed,
        )
        between_items = {strand: [x.end for x in strand.pieces] for strand in strands.all}
        self.nodes = Nodes(joints, between_items, self.names)
        self._ends = strands.points_ends()
        self.coupling = Coupling(self._ends)
        self._places = {x.place_code: x for x in self._items.values() if x.kind == "Place"}
        self.platforms = {
            (line.place_code, line.track_code)
            for service in simulation.services.values()
            for line in service.lines
            if line.must_stop
        } | {(x.place_code, x.track_code) for x in self._items.values() if x.kind == "PlatformItem"}

    def layout(self, routes: Sequence[TracedRoute]) -> Data:
        """Return the data of the layout file."""
        self._couple(routes)
        strands = self._strands.all
        tracks = [track for strand in strands for track in self._tracks(strand)]
        used = {track.get("place") for track in tracks}
        return {
            "format": 1,
            "name": self._simulation.options.title,
            "defaults": {"speed": _kmh(self._speed), **DEFAULTS},
            "places": [
                {"id": code, "name": place.name or code, "replatform": True}
                for code, place in self._places.items()
                if code and code in used
            ],
            "points": self.coupling.points(),
            "tracks": tracks,
            "buffers": [
                self.names[x.source] for s in strands for x in (s.start, s.end) if x.buffer
            ],
            "signals": [self._signal(strand, post) for strand in strands for post in strand.posts],
            "routes": self._routes(routes),
            "positions": dict(self._positions()),
        }

    def _couple(self, routes: Sequence[TracedRoute]) -> None:
        for end in self._ends:
            other = self._items[end].paired_ti_id
            if other and not self.coupling.couple(end, other, (x.directions for x in routes)):
                self._warnings.append(
                    f"points items {end} and {other} are paired, but a route needs one normal "
                    "and the other reverse; they are worked separately"
                )

    def _tracks(self, strand: Strand) -> Iterator[Data]:
        for start, end, track in self.nodes.tracks(strand):
            piece = strand.piece_at((start + end) / 2)
            item = self._items[piece.source] if piece.source else None
            speed = self._line_speed(item) if item else self._pad_speed(strand, piece)
            if speed != self._speed:
                track["speed"] = _kmh(speed)
            if item and item.place_code:
                track["place"] = item.place_code
                if (item.place_code, item.track_code) in self.platforms:
                    # TS2 marks where to stop, not how long the platform is.
                    track["platform"] = item.track_code or "-"
                    track["platform_length"] = round(strand.length, 2)
                elif item.track_code:
                    track["line"] = item.track_code
            yield track

    def _line_speed(self, item: Item) -> float:
        """Return the line's own speed, or else its place's, or else the default."""
        place = self._places.get(item.place_code) if item.place_code else None
        return item.max_speed or (place.max_speed if place else 0) or self._speed

    def _pad_speed(self, strand: Strand, pad: Piece) -> float:
        """Return the speed for padding, which is the highest of the items next to it."""
        near = [x.source for x in strand.pieces if pad.start == x.end or pad.end == x.start]
        near = near or [strand.start.source, strand.end.source]
        items = (self._items[name] for name in near if name in self._items)
        return max(map(self._line_speed, items), default=self._speed)

    def _signal(self, strand: Strand, post: Post) -> Data:
        signal = self.nodes.signal(strand, post, post.forward == strand.down)
        kind = "" if post.added else self._items[post.source].signal_type
        if kind == "BUFFER":
            signal["fixed"] = True
        for aspects in (2, 4):
            if f"{aspects}_ASPECTS" in kind:
                signal["aspects"] = aspects
        return signal

    def _routes(self, routes: Sequence[TracedRoute]) -> list[Data]:
        listed: list[Data] = []
        for each in routes:
            route = {
                "entry": self.names[each.record.begin_signal],
                "exit": self.names[each.record.end_signal],
                "points": self.coupling.lies(each.directions),
            }
            if route not in listed:
                listed.append(route)
        return listed

    def _positions(self) -> Iterator[tuple[str, list[float]]]:
        """Yield each node and points end with its position in TS2's drawing."""
        for end in self._ends:
            yield end, [self._items[end].x, self._items[end].y]
        for strand, cuts in self.nodes.cuts.items():
            drawn = [piece for piece in strand.pieces if piece.source]
            for index, cut in enumerate(cuts):
                terminal = {0: strand.start, len(cuts) - 1: strand.end}.get(index)
                if drawn and not (terminal and terminal.leg):
                    piece = next((each for each in drawn if each.end >= cut), drawn[-1])
                    yield self.nodes.name(strand, index), self._position(piece, cut)

    def _position(self, piece: Piece, offset: float) -> list[float]:
        item = self._items[piece.source or ""]
        part = min(max((offset - piece.start) / (piece.end - piece.start), 0.0), 1.0)
        part = part if piece.aligned else 1 - part
        return [round(a + (b - a) * part, 1) for a, b in ((item.x, item.xf), (item.y, item.yf))]


def _kmh(speed: float) -> float:
    return round(speed / KMH, 3)


def codes(layout: Mapping[str, Any]) -> dict[tuple[str, str], str]:
    """Return "platform" or "line" for each (place, track code) on the layout."""
    return {
        (track["place"], track[key]): key
        for track in layout["tracks"]
        for key in ("platform", "line")
        if key in track
    }
