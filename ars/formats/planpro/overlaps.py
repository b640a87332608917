"""A plan's overlaps, and what they ask of the signals that they lie beyond."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, groupby
from math import inf

from ars.formats.planpro.pieces import Pieces
from ars.formats.planpro.plan import Data, Item, Names, Plan
from ars.formats.planpro.points import Passage, Pointwork
from ars.formats.planpro.routes import Route
from ars.formats.planpro.signals import Signal, Signals
from ars.formats.planpro.topology import Move, Topology
from ars.infrastructure.overlap_paths import OVERHANG, TOLERANCE


@dataclass(eq=False)
class Overlap:
    """An overlap that the planner drew."""

    name: str
    item: Item
    signal: Signal
    way: list[Move]
    sections: list[str]
    length: float
    passages: list[Passage]
    # Those that the plan leaves unlocked.
    unlocked: list[Passage]


class Overlaps:
    """The overlaps of the train routes."""

    def __init__(
        self, plan: Plan, topology: Topology, pieces: Pieces, pointwork: Pointwork, signals: Signals
    ) -> None:
        self._notes = plan.notes
        self._topology = topology
        self._pieces = pieces
        self._pointwork = pointwork
        self._names: dict[Signal, Names] = defaultdict(Names)
        self._points: dict[str, list[Item]] = defaultdict(list)
        for item in plan.all("Fstr_DWeg_W_Kr"):
            self._points[item.key_at("ID_Fstr_DWeg")].append(item)
        used = {each.key_at("ID_Fstr_DWeg") for each in plan.all("Fstr_Zug_Rangier")}
        self.by_key: dict[str, Overlap] = {}
        for item in plan.all("Fstr_DWeg"):
            way = item.follow("ID_Fstr_Fahrweg")
            signal = signals.by_key.get(way.key_at("ID_Start")) if way else None
            name = signal.name if signal else item.key
            if item.key not in used:
                self._notes.add("safety distances and overlaps of no route are left out", name)
            elif way and signal and (overlap := self._overlap(item, way, signal)):
                self.by_key[item.key] = overlap
            else:
                self._notes.add("overlaps with no way from their signal are left out", name)
        if any(x.facing for each in self.by_key.values() for x in each.unlocked):
            self._lock_all()

    def _overlap(self, item: Item, planned: Item, signal: Signal) -> Overlap | None:
        way = self._topology.way(signal.step, signal.at, self._topology.area(planned))
        length = sum(move.length for move in way)
        entered = (each for move in way for each in self._pieces.along(move))
        spans = [
            (section, sum(metres for _, metres in group))
            for section, group in groupby(entered, key=lambda each: each[0].section)
        ]
        if length <= TOLERANCE:
            return None
        passages = self._pointwork.passages(way)
        if len(spans) > 1 and spans[-1][1] <= OVERHANG:
            # It ends at a clearance point or at tongues, which the joint before them guards.
            inside = spans.pop()[1]
            passages = self._pointwork.passages(_shortened(way, inside))
            beyond = self._to_clearance_point(way, planned.follow("ID_Ziel"))
            length += beyond if abs(beyond) < TOLERANCE else -inside
        name = self._names[signal].new(item.text("Bezeichnung_Fstr_DWeg") or "D")
        passed = {each.points for each in passages}
        unlocked = set()
        for named in self._points[item.key]:
            points = self._pointwork.of_element.get(named.key_at("ID_W_Kr_Gsp_Element"))
            if points not in passed:
                text = "points that an overlap names, but does not run over, are left out of it"
                self._notes.add(text, f"{signal.name}/{name}")
            elif named.word("Element_Verschluss") in ("false", "0"):
                unlocked.add(points)
        sections, free = [x for x, _ in spans], [x for x in passages if x.points in unlocked]
        return Overlap(name, item, signal, way, sections, length, passages, free)

    def _to_clearance_point(self, way: Sequence[Move], target: Item | None) -> float:
        """Return how far it is from a way's end to the clearance point of trailing points ahead.

        If the way has their marker as its target, yet stops short of it, the plan is at odds with
        itself. The clearance point is then taken to be at the way's end, the safer of the two.
        """
        (step, _, end), clearances = way[-1], self._pointwork.clearances
        marker = target and target.follow("ID_Markante_Stelle")
        spots = self._topology.spots(marker) if marker else []
        ahead = (step.gain(x.at, step.end) for x in spots if x.edge is step.edge)
        stated, left = clearances.get(step.back, inf), step.gain(end, step.end)
        if left > stated + TOLERANCE and any(abs(x - stated) < TOLERANCE for x in ahead):
            text = "clearance points are moved out to where an overlap says that they are"
            self._notes.add(text, self._pointwork.leg_name(step.back))
            stated = clearances[step.back] = round(left, 2)
        return left - stated

    def _lock_all(self) -> None:
        """Pass over what the plan says of locking, as no plan means facing points to be free."""
        text = "points in overlaps are locked, though the plan marks them and facing points as not"
        for overlap in self.by_key.values():
            for each in overlap.unlocked:
                self._notes.add(text, each.points.name)
            overlap.unlocked = []

    def of(self, route: Route) -> dict[Overlap, bool]:
        """Return a route's overlaps, each with whether it is preferred."""
        found: dict[Overlap, bool] = {}
        for item in route.planned:
            overlap = self.by_key.get(item.key_at("ID_Fstr_DWeg"))
            if overlap and overlap.signal is route.exit:
                found[overlap] = found.get(overlap, False) or item.flag("DWeg_Vorzug")
        return found

    def listed(self, route: Route) -> list[Data]:
        """Return a route's overlaps, as a layout file lists them."""
        found, overlaps = [], self.of(route)
        if route.exit is None and any(each.key_at("ID_Fstr_DWeg") for each in route.planned):
            self._notes.add("routes that run to the end of the line lose their overlap", route.name)
        for overlap in sorted(overlaps, key=lambda each: each.name):
            locked = (each for each in overlap.passages if each not in overlap.unlocked)
            keys: Data = {"id": overlap.name, "sections": list(overlap.sections)}
            if points := {each.points.name: each.lie for each in locked}:
                keys["points"] = points
            keys["length"] = round(overlap.length, 2)
            if speed := overlap.item.positive("DWeg_V"):
                keys["speed"] = speed
            found.append(keys | ({"preferred": True} if overlaps[overlap] else {}))
        return found

    def signal_keys(self, signal: Signal, arriving: Sequence[Route]) -> Data:
        """Return the lengths and release time for the overlaps beyond a signal."""
        items = [each.item for each in self.by_key.values() if each.signal is signal]
        trains = [each for each in arriving if each.train]
        if not items and (self.by_key and trains):
            self._notes.add("signals that end train routes have no overlap planned", signal.name)
            return {"overlap_length": 0}
        for route in trains:
            if not self.of(route):
                self._notes.add("train routes with no planned overlap have it derived", route.name)
        # Of two lengths for one speed, each way is checked against the shorter.
        lengths: dict[float | None, float] = {}
        for item in items:
            if length := item.positive("Laenge_Soll"):
                speed = item.positive("DWeg_V")
                lengths[speed] = min(length, lengths.get(speed, length))
        keys: Data = {}
        if lengths:
            keys["overlap_lengths"] = [
                {"length": length} | ({"speed": speed} if speed else {})
                for speed, length in sorted(lengths.items(), key=lambda each: -each[1])
            ]
        if times := {x for item in items if (x := item.positive("Aufloesung_Verzoegerung"))}:
            keys["overlap_release"] = max(times)
            if len(times) > 1:
                self._notes.add("signals with several release times take the longest", signal.name)
        return keys

    def shared(self) -> list[list[str]]:
        """Return the pairs of signals whose overlaps trail unlocked points by different legs."""
        loose = [(x, each.signal) for each in self.by_key.values() for x in each.unlocked]
        pairs = {
            tuple(sorted((first.name, second.name)))
            for (one, first), (other, second) in combinations(loose, 2)
            if one.node is other.node and one.lie != other.lie and first is not second
        }
        return [list(each) for each in sorted(pairs)]


def _shortened(way: Sequence[Move], metres: float) -> list[Move]:
    """Return the moves that start more than `metres` from the end of the way."""
    moves = list(way)
    while len(moves) > 1 and moves[-1].length <= metres + 0.005:
        metres -= moves.pop().length
    return moves
