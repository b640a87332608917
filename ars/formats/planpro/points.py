"""A plan's points, crossings and derailers."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from ars.formats.planpro.geometry import Line, straighter_leg
from ars.formats.planpro.plan import Item, Names, Plan
from ars.formats.planpro.topology import (
    LEFT,
    MEETS,
    RIGHT,
    TOE,
    Edge,
    Move,
    Node,
    Spot,
    Step,
    Topology,
)

# How far, in metres, a pair of tongues may stand from its node, and a clearance marker.
TONGUES_WITHIN = 10.0
MARKER_WITHIN = 300.0
_CROSSINGS = ("kr", "flachkreuzung")


@dataclass(eq=False)
class Points:
    """The ends that one element of the plan works."""

    name: str
    element: Item | None
    # The leg that ARS calls normal.
    normal: str
    ends: dict[Node, str] = field(default_factory=dict)

    def lie(self, leg: str) -> str:
        return "normal" if leg == self.normal else "reverse"


@dataclass(eq=False)
class Derailer:
    """The shoes that one element of the plan works."""

    name: str
    spots: list[Spot]


class Passage(NamedTuple):
    """A way's passage over one end of some points."""

    points: Points
    node: Node
    lie: str
    facing: bool


class Pointwork:
    """All the points, crossings and derailers."""

    def __init__(self, plan: Plan, topology: Topology, lines: Mapping[Edge, Line]) -> None:
        self._topology = topology
        self._lines = lines
        self._notes = plan.notes
        self._names = Names()
        self.points: list[Points] = []
        self.at: dict[Node, Points] = {}
        # By the key of the element.
        self.of_element: dict[str, Points] = {}
        self.derailers: dict[str, Derailer] = {}
        # For each crossing, the spots where its lines meet.
        self.crossings: list[list[Spot]] = []
        # For each leg but the toe: km/h, and metres from the node to the clearance point.
        self.speeds: dict[Step, float] = {}
        self.clearances: dict[Step, float] = {}
        components = defaultdict(list)
        for item in plan.all("W_Kr_Gsp_Komponente"):
            components[item.key_at("ID_W_Kr_Gsp_Element")].append(item)
        self._markers: dict[str, list[Spot]] = defaultdict(list)
        plan.all("W_Kr_Anlage")
        for element in plan.all("W_Kr_Gsp_Element"):
            self._add(element, components.pop(element.key, []))
            marker = element.follow("ID_Grenzzeichen") or element.follow("ID_Signal")
            self._markers[_assembly(element)] += topology.spots(marker) if marker else []
        for item in (each for rest in components.values() for each in rest):
            self._notes.add("parts of points that belong to no element are left out", item.key)
        for node in topology.nodes:
            if node.legs and node not in self.at:
                name = self._names.new(f"W{len(self.points) + 1}")
                self._notes.add("three-way nodes with no points object become points", name)
                self._keep(Points(name, None, straighter_leg(node, lines)), [node])
        for points in self.points:
            self._measure_clearances(points)

    def _add(self, element: Item, components: Sequence[Item]) -> None:
        spots = {each: self._topology.spots(each) for each in components}
        assembly = element.follow("ID_W_Kr_Anlage")
        shoes = [x for each in components if each.has("Entgleisungsschuh") for x in spots[each][:1]]
        if shoes:
            name = self._names.of(element, "derailers", "Gs")
            self.derailers[element.key] = Derailer(name, shoes)
            return
        plain = assembly is not None and assembly.word("W_Kr_Art") in _CROSSINGS
        tongues: dict[Node, Item] = {}
        for each in components:
            if plain or each.has("Kreuzung"):
                self.crossings.append(spots[each])
            elif node := self._node_near(spots[each]):
                tongues[node] = each
        if tongues:
            self._add_points(element, tongues)
        elif plain or any(each.has("Kreuzung") for each in components):
            self._notes.add("halves of crossings are taken to have no moving parts", element.name)
        else:
            self._notes.add("points elements at no three-way node are left out", element.name)

    def _node_near(self, spots: Sequence[Spot]) -> Node | None:
        """Return the free points node that most of these spots stand at, or else the nearest."""
        votes: Counter[Node] = Counter()
        ends = (
            (abs(step.start - at), self._topology.origin[step])
            for edge, at, _ in spots
            for step in (Step(edge, True), Step(edge, False))
        )
        for distance, node in sorted(ends, key=lambda each: each[0]):
            if distance <= TONGUES_WITHIN and node.legs and node not in self.at:
                votes[node] += 1
        return votes.most_common(1)[0][0] if votes else None

    def _add_points(self, element: Item, tongues: dict[Node, Item]) -> None:
        """Add points, whose normal lie is the one they rest in, the faster, or the straighter."""
        speeds = {LEFT: 0.0, RIGHT: 0.0}
        for node, component in tongues.items():
            for leg in speeds:
                if speed := component.positive(f"Geschwindigkeit_{leg[0].upper()}"):
                    self.speeds[node.legs[leg]] = speed
                    speeds[leg] += speed
        working = element.word("W_Kr_Gsp_Stellart")
        stated = (working.removeprefix("stillgelegt_"), element.word("Weiche_Vorzugslage"))
        straight = straighter_leg(next(iter(tongues)), self._lines)
        faster = max(speeds, key=lambda leg: (speeds[leg], leg == straight))
        normal = next((each for each in stated if each in speeds), faster)
        points = Points(self._names.of(element, "points", "W"), element, normal)
        if "ortsgestellt" in working or "stillgelegt" in working:
            text = "points that are hand-worked or out of use are worked like the rest"
            self._notes.add(text, points.name)
        for _ in (*element.parts("GZ_Freimeldung_L"), *element.parts("GZ_Freimeldung_R")):
            text = "sections stated to be foul are left to the clearance points to find"
            self._notes.add(text, points.name)
        self.of_element[element.key] = points
        self._keep(points, list(tongues))

    def _keep(self, points: Points, nodes: Sequence[Node]) -> None:
        self.points.append(points)
        for number, node in enumerate(nodes, 1):
            alone = len(nodes) == 1
            points.ends[node] = points.name if alone else self._names.new(f"{points.name}/{number}")
            self.at[node] = points

    def _measure_clearances(self, points: Points) -> None:
        """Find the way to the clearance marker along each leg. A slip's halves share markers."""
        markers = self._markers[_assembly(points.element)] if points.element else []
        for node in points.ends:
            legs = [node.legs[LEFT], node.legs[RIGHT]]
            found = {leg: min(self._distances(leg, markers), default=0.0) for leg in legs}
            if not any(found.values()):
                self._notes.add("points ends have no clearance marker", points.ends[node])
                continue
            for leg in legs:
                self.clearances[leg] = round(found[leg] or max(found.values()), 2)

    def _distances(self, leg: Step, markers: Sequence[Spot]) -> Iterator[float]:
        for step, offset in self._topology.within(leg, MARKER_WITHIN) if markers else ():
            for marker in markers:
                distance = offset + step.gain(step.start, marker.at)
                if marker.edge is step.edge and MEETS <= distance <= MARKER_WITHIN:
                    yield distance

    def assembly(self, node: Node) -> object:
        """Return what is the same for all the ends of one slip, and differs for any other end."""
        element = self.at[node].element
        return _assembly(element) if element else node

    def normal_of(self, onward: Sequence[Step]) -> Step:
        """Return the only step that leads on or, at facing points, the normal one."""
        node = self._topology.origin[onward[0]]
        return node.legs[self.at[node].normal] if onward[1:] else onward[0]

    def leg_name(self, step: Step) -> str:
        """Return the layout's name for the leg that a step leaves points by."""
        node = self._topology.origin[step]
        points, leg = self.at[node], node.leg(step)
        return f"{points.ends[node]}.{'toe' if leg == TOE else points.lie(leg)}"

    def passages(self, way: Sequence[Move]) -> list[Passage]:
        found = []
        for before, after in pairwise(way):
            node = self._topology.origin[after.step]
            if node.legs:
                facing = node.leg(after.step) != TOE
                leg = node.leg(after.step if facing else before.step.back)
                found.append(Passage(self.at[node], node, self.at[node].lie(leg), facing))
        return found


def _assembly(element: Item) -> str:
    return element.key_at("ID_W_Kr_Anlage") or element.key
