"""Conversion of RailJSON infrastructure into the data of a layout file."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from ars.formats.groups import Groups
from ars.formats.railjson.source import Infrastructure, Placed, Switch
from ars.infrastructure.errors import RailwayError
from ars.infrastructure.units import KMH

Data = dict[str, Any]

# RailJSON's switches have no length. This much rail joins the parts of one.
SWITCH_RAIL_LENGTH = 1.0
# An operational point has no length, so it is taken to be a platform of this length.
PLATFORM_LENGTH = 750.0
# For each type of switch, the rails through it. A name with a dot is a leg of some points.
WIRING = {
    "link": (("A", "B"),),
    "point_switch": (("A", ".toe"), ("B1", ".normal"), ("B2", ".reverse")),
    "crossing": (("A1", "B1"), ("A2", "B2")),
    "double_slip_switch": (
        *(("A1", "A.normal"), ("A2", "A.reverse"), ("A.toe", "B.toe")),
        *(("B1", "B.normal"), ("B2", "B.reverse")),
    ),
    "single_slip_switch": (
        *(("A1", "A.toe"), ("A.normal", "B1"), ("A.reverse", "B.reverse")),
        *(("A2", "B.normal"), ("B.toe", "B2")),
    ),
}


class Converter:
    """A converter that cuts RailJSON's track sections into tracks, wherever something stands."""

    def __init__(self, infra: Infrastructure) -> None:
        self._infra = infra
        self._lengths = {each.id: each.length for each in infra.track_sections}
        self._cuts = {name: {0.0, round(length, 2)} for name, length in self._lengths.items()}
        self._joints = {self._cut("detectors", n, x) for n, x in enumerate(infra.detectors)}
        self._places: dict[str, list[tuple[float, str]]] = defaultdict(list)
        for number, point in enumerate(infra.operational_points):
            for part in point.parts:
                track, at = self._cut("operational_points", number, part)
                self._places[track].append((at, point.id))
                self._cuts[track].add(
                    round(
                        at - SWITCH_RAIL_LENGTH
                        if at >= SWITCH_RAIL_LENGTH
                        else at + SWITCH_RAIL_LENGTH,
                        2,
                    )
                )
        self._limits: dict[str, list[tuple[float, float, float]]] = defaultdict(list)
        for number, section in enumerate(infra.speed_sections):
            for each in section.track_ranges if section.speed_limit else ():
                ends = (Placed(track=each.track, position=x) for x in (each.begin, each.end))
                low, high = sorted(self._cut("speed_sections", number, x)[1] for x in ends)
                self._limits[each.track].append((low, high, section.speed_limit or 0.0))
        self._signals = [self._cut("signals", n, x) for n, x in enumerate(infra.signals)]
        self._buffers = {
            self._cut("buffer_stops", n, x): x.id for n, x in enumerate(infra.buffer_stops)
        }

    def _cut(self, key: str, index: int, placed: Placed) -> tuple[str, float]:
        """Cut a track section where an object stands, and return (track section, position)."""
        if placed.track not in self._lengths:
            raise RailwayError((key, index), f"there is no track section {placed.track}")
        at = round(min(placed.position, self._lengths[placed.track]), 2)
        self._cuts[placed.track].add(at)
        return placed.track, at

    def _node(self, track: str, at: float) -> str:
        return self._buffers.get((track, at)) or f"{track}@{at:.10g}"

    def layout(self, name: str) -> Data:
        """Return the data of the layout file."""
        tracks = [track for each in self._lengths for track in self._tracks(each)]
        points: list[Data] = []
        for number, switch in enumerate(self._infra.switches):
            rails = list(self._rails(number, switch, tracks))
            tracks += rails
            legs = (leg for pair in WIRING[switch.switch_type] for leg in pair if "." in leg)
            ends = {switch.id + leg.partition(".")[0] for leg in legs}
            delay = {"throw_time": switch.group_change_delay} if switch.group_change_delay else {}
            points += [{"id": end, **delay} for end in sorted(ends)]
        self._name_sections(tracks)
        return {
            "format": 1,
            "name": name,
            "places": [
                {"id": each.id, "replatform": True}
                for each in self._infra.operational_points
                if each.parts
            ],
            "points": points,
            "tracks": tracks,
            "buffers": [self._buffers[x] for x in self._buffers if self._is_end(*x)],
            "signals": [self._signal(number, tracks) for number in range(len(self._signals))],
        }

    def _is_end(self, track: str, at: float) -> bool:
        return at in (min(self._cuts[track]), max(self._cuts[track]))

    def _tracks(self, name: str) -> Iterator[Data]:
        """Yield the tracks between the cuts in one track section."""
        for start, end in pairwise(sorted(self._cuts[name])):
            track: Data = {"from": self._node(name, start), "to": self._node(name, end)}
            track |= {"length": round(end - start, 2), "section": name}
            if limits := [x for low, high, x in self._limits[name] if low <= start < high]:
                track["speed"] = round(min(limits) / KMH, 1)
            for at, place in self._places[name]:
                if at == (end if at >= SWITCH_RAIL_LENGTH else start):
                    track |= {"place": place, "platform": name, "platform_length": PLATFORM_LENGTH}
            yield track

    def _rails(self, number: int, switch: Switch, tracks: list[Data]) -> Iterator[Data]:
        """Yield the short tracks that join a switch's ports, as `WIRING` lays them out."""
        if switch.switch_type not in WIRING:
            cause = f"{switch.switch_type} is not one of {', '.join(WIRING)}"
            raise RailwayError(("switches", number, "switch_type"), cause)
        nodes = {}
        for port in (x for pair in WIRING[switch.switch_type] for x in pair if "." not in x):
            given = switch.ports.get(port)
            if given is None or given.track not in self._lengths:
                raise RailwayError(("switches", number, "ports"), f"{port} needs a track section")
            at = 0.0 if given.endpoint == "BEGIN" else max(self._cuts[given.track])
            nodes[port] = self._node(given.track, at)
        speeds = [x.get("speed") for x in tracks if {x["from"], x["to"]} & {*nodes.values()}]
        speed = {"speed": max(filter(None, speeds))} if any(speeds) else {}
        for pair in WIRING[switch.switch_type]:
            start, end = (nodes.get(each, switch.id + each) for each in pair)
            yield {
                "from": start,
                "to": end,
                "length": SWITCH_RAIL_LENGTH,
                "section": switch.id,
                **speed,
            }

    def _name_sections(self, tracks: list[Data]) -> None:
        """Give each track its section, which is all the track between detectors.

        A section that holds a switch takes that switch's name.
        """
        joints = {self._node(*each) for each in self._joints}
        switches = {each.id for each in self._infra.switches}
        groups = Groups()
        for index, track in enumerate(tracks):
            for node in {track["from"], track["to"]} - joints:
                groups.join(index, node)
            if track["section"] in switches:
                groups.join(index, ("switch", track["section"]))
        names: dict[object, str] = {}
        taken: dict[str, int] = defaultdict(int)
        for index in sorted(range(len(tracks)), key=lambda i: tracks[i]["section"] not in switches):
            name, root = tracks[index]["section"], groups.root(index)
            if root not in names:
                taken[name] += 1
                names[root] = name if name in switches else f"{name}_{taken[name]}"
            tracks[index]["section"] = names[root]

    def _signal(self, number: int, tracks: list[Data]) -> Data:
        signal, (track, at) = self._infra.signals[number], self._signals[number]
        forward, node = signal.direction == "START_TO_STOP", self._node(track, at)
        beyond = [x for x in self._cuts[track] if (x > at if forward else x < at)]
        if beyond:
            towards = self._node(track, min(beyond) if forward else max(beyond))
        else:
            own = {self._node(track, each) for each in self._cuts[track]}
            near = (
                end for x in tracks if node in (x["from"], x["to"]) for end in (x["from"], x["to"])
            )
            towards = next((each for each in near if each not in own), "")
        if not towards:
            raise RailwayError(("signals", number), "it faces the very end of the line")
        direction = "down" if forward else "up"
        keys = {"id": signal.id, "at": node, "towards": towards, "direction": direction}
        return keys | ({"sighting": signal.sight_distance} if signal.sight_distance else {})
