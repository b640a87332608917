"""Conversion of a PlanPro file into the data of a layout file."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from ars.formats.planpro import profile
from ars.formats.planpro.container import open_plan
from ars.formats.planpro.drawing import Schematic
from ars.formats.planpro.flank import Flank
from ars.formats.planpro.geometry import surveyed_lines
from ars.formats.planpro.overlaps import Overlaps
from ars.formats.planpro.pieces import Piece, Pieces
from ars.formats.planpro.places import Places
from ars.formats.planpro.plan import Data, Plan
from ars.formats.planpro.points import Points, Pointwork
from ars.formats.planpro.routes import Route, RouteReader
from ars.formats.planpro.sections import Sectioning
from ars.formats.planpro.signals import TOGETHER, Signal, Signals
from ars.formats.planpro.topology import Edge, Move, Step, Topology


def convert(path: Path) -> tuple[Data, list[str]]:
    """Return the data of the layout file, and the notes on what was left out or assumed."""
    plan = Plan(str(path), open_plan(path))
    data = _Converter(plan).layout(plan.title or path.stem)
    plan.note_the_rest()
    return data, plan.notes.sentences()


class _Converter:
    """The parts of a plan, read in the order in which they depend on each other."""

    def __init__(self, plan: Plan) -> None:
        self._notes = plan.notes
        topology = self._topology = Topology(plan)
        lines = self._lines = surveyed_lines(plan, topology)
        topology.orient({edge: line[-1].real >= line[0].real for edge, line in lines.items()})
        pointwork = self._pointwork = Pointwork(plan, topology, lines)
        signals = self._signals = Signals(plan, topology)
        self._routes = RouteReader(plan, topology, pointwork, signals).routes()
        pieces = self._pieces = Pieces(topology)
        for signal in signals.all:
            pieces.cut(signal.step.edge, signal.at, near=0.0)
        self._shoes: dict[tuple[Edge, float], str] = {}
        self._place_derailers()
        for edge in topology.edges.values():
            self._cut_if_looped(edge)
        Sectioning(plan, topology, pieces, pointwork, signals).assign()
        profile.set_speeds(plan, topology, pieces, pointwork, self._routes)
        profile.set_gradients(plan, topology, pieces)
        places = Places(plan, topology, pieces, signals)
        self._stations = places.name_station_tracks()
        self._ends = places.name_ends()
        self._overlaps = Overlaps(plan, topology, pieces, pointwork, signals)
        self._flank = Flank(plan, pointwork, signals)
        for route in self._routes:
            for beyond in [each.way for each in self._overlaps.of(route)] or [[]]:
                passages = [*pointwork.passages(route.way), *pointwork.passages(beyond)]
                self._flank.yield_to(passages, self._derailers_on([*route.way, *beyond]))

    def _place_derailers(self) -> None:
        """Give each shoe a node of its own. One at a signal is moved to just beyond it."""
        for key, derailer in list(self._pointwork.derailers.items()):
            for edge, at, _ in derailer.spots:
                at = round(min(max(at, edge.low + TOGETHER), edge.high - TOGETHER), 2)
                for signal in self._signals.on[edge]:
                    if abs(signal.at - at) < TOGETHER:
                        at = round(signal.at + (TOGETHER if signal.step.forward else -TOGETHER), 2)
                taken = {x.at for x in self._signals.on[edge]}
                if edge.low < at < edge.high and at not in taken and (edge, at) not in self._shoes:
                    self._shoes[edge, self._pieces.cut(edge, at, near=0.0)] = derailer.name
                else:
                    self._notes.add("derailer shoes with no room are left out", derailer.name)
            if derailer.name not in self._shoes.values():
                del self._pointwork.derailers[key]

    def _cut_if_looped(self, edge: Edge) -> None:
        """Cut an edge that returns to its own node, since a track joins two different ones."""
        if self._topology.origin[Step(edge, True)] is self._topology.origin[Step(edge, False)]:
            for third in (1, 2):
                self._pieces.cut(edge, edge.length * third / 3, near=0.0)

    def _derailers_on(self, way: Sequence[Move]) -> list[str]:
        return [
            name
            for (edge, at), name in self._shoes.items()
            for step, start, end in way
            if step.edge is edge and step.gain(start, at) > 0 and step.gain(at, end) > 0
        ]

    def layout(self, name: str) -> Data:
        arriving = defaultdict(list)
        for route in self._routes:
            arriving[route.exit].append(route)
        positions = self._draw()
        shoes = defaultdict(list)
        for (edge, at), derailer in self._shoes.items():
            shoes[derailer].append(self._node(edge, at))
        data = {
            "format": 1,
            "name": name,
            "standard": "german",
            # A plan has no overlaps for shunt routes, and no flank protection for overlaps.
            "defaults": {"shunt_overlap": 0, "overlap_flank": False},
            "places": [{"id": each, "replatform": True} for each in self._stations],
            "points": [self._points(each) for each in self._pointwork.points],
            "derailers": [{"id": x, "at": at if at[1:] else at[0]} for x, at in shoes.items()],
            "tracks": [self._track(each) for each in self._pieces],
            "buffers": [end for node, end in self._ends.items() if node.buffer],
            "signals": [self._signal(each, arriving[each]) for each in self._signals.all],
            "routes": [self._route(each) for each in self._routes],
            "shared_overlaps": self._overlaps.shared(),
            "positions": positions,
        }
        return {key: value for key, value in data.items() if value}

    def _draw(self) -> dict[str, list[float]]:
        """Give the pieces their bends, and return the nodes' positions, if the survey serves."""
        if len(self._lines) < len(self._topology.edges):
            for _ in range(len(self._topology.edges) - len(self._lines)):
                self._notes.add("edges have no coordinates, so ARS lays out the whole drawing")
            return {}
        drawn = Schematic(self._topology, self._pointwork, self._signals, self._lines)
        if not drawn.is_readable():
            self._notes.add("survey gives no readable drawing, so ARS lays one out")
            return {}
        positions = {}
        for piece in self._pieces:
            if bends := drawn.bends(piece.edge, piece.low, piece.high):
                piece.keys["bends"] = bends
            for at in (piece.low, piece.high):
                positions[self._node(piece.edge, at)] = drawn.position(piece.edge, at)
        return positions

    def _node(self, edge: Edge, at: float) -> str:
        """Return the name of the node at a cut, or at either end of an edge."""
        if edge.low < at < edge.high:
            return f"{edge.name}@{at:.10g}"
        step = Step(edge, at == edge.low)
        node = self._topology.origin[step]
        if node.legs:
            return self._pointwork.leg_name(step)
        first = node.leaving[0]
        return self._ends.get(node) or f"{first.edge.name}@{first.start:.10g}"

    def _track(self, piece: Piece) -> Data:
        start, end = self._node(piece.edge, piece.low), self._node(piece.edge, piece.high)
        keys = {"length": round(piece.length, 2), "section": piece.section, **piece.keys}
        return {"from": start, "to": end, **keys}

    def _points(self, points: Points) -> Data:
        keys: Data = {"id": points.name}
        if len(points.ends) > 1:
            keys["ends"] = list(points.ends.values())
        legs = (step for node in points.ends for step in node.legs.values())
        known = self._pointwork.clearances
        if clearance := {self._pointwork.leg_name(x): known[x] for x in legs if x in known}:
            keys["clearance"] = clearance
        return keys | self._flank.keys(points)

    def _signal(self, signal: Signal, arriving: Sequence[Route]) -> Data:
        edge, forward = signal.step
        ahead = self._pieces.beyond(signal.step, signal.at)
        keys: Data = {
            "id": signal.name,
            "at": self._node(edge, signal.at),
            "towards": self._node(edge, ahead.high if forward else ahead.low),
            "direction": "down" if forward == edge.down else "up",
        }
        shunts = not signal.ground and any(x.entry is signal and not x.train for x in self._routes)
        extras = {
            "ground": signal.ground,
            "fixed": signal.fixed,
            "subsidiary": ["shunt"] if shunts else None,
            "sighting": signal.item.positive("Signalsicht_Soll"),
        }
        keys |= {key: value for key, value in extras.items() if value}
        return keys | self._overlaps.signal_keys(signal, arriving)

    def _route(self, route: Route) -> Data:
        last = route.way[-1]
        keys = {
            "id": route.name,
            "entry": route.entry.name,
            "exit": route.exit.name if route.exit else self._node(last.step.edge, last.end),
            "class": "main" if route.train else "shunt",
            "points": {x.points.name: x.lie for x in self._pointwork.passages(route.way)},
            "overlaps": self._overlaps.listed(route),
        }
        return {key: value for key, value in keys.items() if value}
