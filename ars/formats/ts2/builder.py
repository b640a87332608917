"""Conversion of TS2's strands into the data of a layout file."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from ars.formats.ts2.joints import Joints, SectionPart
from ars.formats.ts2.signals import StrandPosition, TracedRoute, unique_names
from ars.formats.ts2.source import Item, Simulation
from ars.formats.ts2.strands import Piece, Post, Strand, Strands, Terminal
from ars.infrastructure.units import KMH

# British Railways' 200 yd overlap (G 4.2b).
OVERLAP = 183
THROW_TIME = 4
SWING_MARGIN = 2

Data = dict[str, Any]


class LayoutBuilder:
    """A builder of the layout's names, nodes and tracks from a simulation's strands."""

    def __init__(self, simulation: Simulation, strands: Strands, warnings: list[str]) -> None:
        self._simulation = simulation
        self._strands = strands
        self._items = strands.items
        self._speed = simulation.options.default_max_speed
        self._warnings = warnings
        joints = Joints(strands, OVERLAP, 2 * THROW_TIME + SWING_MARGIN, self._speed)
        self._lengths = joints.lengths()
        self._numbers = {strand: number for number, strand in enumerate(strands.all, start=1)}
        self._cuts = {strand: _cuts(strand, self._lengths[strand]) for strand in strands.all}
        terminals = [end for strand in strands.all for end in (strand.start, strand.end)]
        posts = [post for strand in strands.all for post in strand.posts]
        self.names = unique_names(
            {x.source: x.source if x.added else self._items[x.source].name for x in posts}
            | {x.source: self._items[x.source].name for x in terminals if x.buffer}
            | {x.source: f"edge{x.source}" for x in terminals if not x.buffer and not x.leg}
        )
        self._ends = list(dict.fromkeys(each.source for each in terminals if each.leg))
        self.coupled = {end: end for end in self._ends}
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
        ends: dict[str, list[str]] = {}
        for end, points in self.coupled.items():
            ends.setdefault(points, []).append(end)
        strands = self._strands.all
        tracks = [track for strand in strands for track in self._tracks(strand)]
        used = {track.get("place") for track in tracks}
        return {
            "format": 1,
            "name": self._simulation.options.title,
            "defaults": {
                "speed": _kmh(self._speed),
                "overlap_length": OVERLAP,
                "throw_time": THROW_TIME,
                "swing_margin": SWING_MARGIN,
            },
            "places": [
                {"id": code, "name": place.name or code, "replatform": True}
                for code, place in self._places.items()
                if code and code in used
            ],
            "points": [{"id": k, "ends": v} if len(v) > 1 else {"id": k} for k, v in ends.items()],
            "tracks": tracks,
            "buffers": [
                self.names[x.source] for s in strands for x in (s.start, s.end) if x.buffer
            ],
            "signals": [self._signal(strand, post) for strand in strands for post in strand.posts],
            "routes": self._routes(routes),
            "positions": dict(self._positions()),
        }

    def entry(self, spot: StrandPosition) -> Data:
        """Return a position as a timetable's `enter` gives it: a distance from a node."""
        cuts = self._cuts[spot.strand]
        if spot.forward:
            index = max(i for i, cut in enumerate(cuts[:-1]) if cut < spot.offset or i == 0)
            towards = index + 1
        else:
            last = len(cuts) - 1
            index = min(i for i, cut in enumerate(cuts) if i and (cut > spot.offset or i == last))
            towards = index - 1
        at, ahead = self._node(spot.strand, index), self._node(spot.strand, towards)
        return {"at": at, "towards": ahead, "offset": round(abs(spot.offset - cuts[index]), 2)}

    def _couple(self, routes: Sequence[TracedRoute]) -> None:
        """Work paired points as one set, unless some route needs them in different lies."""
        for end in self._ends:
            other = self._items[end].paired_ti_id
            if other not in self.coupled or self.coupled[other] == self.coupled[end]:
                continue
            pair = (self.coupled[end], self.coupled[other])
            group = [each for each, points in self.coupled.items() if points in pair]
            if any(len({r.directions[x] for x in group if x in r.directions}) > 1 for r in routes):
                self._warnings.append(
                    f"points items {end} and {other} are paired, but a route needs one normal "
                    "and the other reverse; they are worked separately"
                )
            else:
                self.coupled.update(dict.fromkeys(group, pair[0]))

    def _node(self, strand: Strand, index: int) -> str:
        """Return the name of the node at one of a strand's cuts."""
        if 0 < index < len(self._cuts[strand]) - 1:
            return f"n{self._numbers[strand]}_{index}"
        terminal: Terminal = strand.end if index else strand.start
        return f"{terminal.source}.{terminal.leg}" if terminal.leg else self.names[terminal.source]

    def _tracks(self, strand: Strand) -> Iterator[Data]:
        for index, (start, end) in enumerate(pairwise(self._cuts[strand])):
            middle = (start + end) / 2
            piece = _piece_at(strand, middle)
            track: Data = {
                "from": self._node(strand, index),
                "to": self._node(strand, index + 1),
                "length": round(end - start, 2),
                "section": next(x.section for x in self._lengths[strand] if x.end >= middle),
            }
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
        cuts = self._cuts[strand]
        index = min(range(len(cuts)), key=lambda each: abs(cuts[each] - post.offset))
        signal: Data = {
            "id": self.names[post.source],
            "at": self._node(strand, index),
            "towards": self._node(strand, index + (1 if post.forward else -1)),
            "direction": "down" if post.forward == strand.down else "up",
        }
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
                "points": {
                    self.coupled[end]: "reverse" if reverse else "normal"
                    for end, reverse in each.directions.items()
                },
            }
            if route not in listed:
                listed.append(route)
        return listed

    def _positions(self) -> Iterator[tuple[str, list[float]]]:
        """Yield each node and points end with its position in TS2's drawing."""
        for end in self._ends:
            yield end, [self._items[end].x, self._items[end].y]
        for strand, cuts in self._cuts.items():
            drawn = [piece for piece in strand.pieces if piece.source]
            for index, cut in enumerate(cuts):
                terminal = {0: strand.start, len(cuts) - 1: strand.end}.get(index)
                if drawn and not (terminal and terminal.leg):
                    piece = next((each for each in drawn if each.end >= cut), drawn[-1])
                    yield self._node(strand, index), self._position(piece, cut)

    def _position(self, piece: Piece, offset: float) -> list[float]:
        item = self._items[piece.source or ""]
        part = min(max((offset - piece.start) / (piece.end - piece.start), 0.0), 1.0)
        part = part if piece.aligned else 1 - part
        return [round(a + (b - a) * part, 1) for a, b in ((item.x, item.xf), (item.y, item.yf))]


def _cuts(strand: Strand, lengths: Sequence[SectionPart]) -> list[float]:
    """Return where the strand's tracks start and end: at joints, and between TS2's lines."""
    ends = [each.end for each in lengths] + [each.end for each in strand.pieces]
    return sorted({0.0, *(round(end, 2) for end in ends)})


def _piece_at(strand: Strand, offset: float) -> Piece:
    return next(piece for piece in strand.pieces if piece.end >= offset)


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
