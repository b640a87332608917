"""A plan's track, as edges between nodes, and the spots, areas and ways on it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ars.formats.planpro.plan import Item, Plan

TOE, LEFT, RIGHT = "spitze", "links", "rechts"
# Positions that are this close, in metres, are taken to meet.
MEETS = 1.0
SHORTEST_EDGE = 0.1


@dataclass(eq=False)
class Edge:
    """The track between two nodes. Positions are metres from its A end."""

    item: Item
    name: str
    length: float
    # The part that trains can reach, between any buffer stops.
    low: float
    high: float
    # Whether A to B is the down direction.
    down: bool = True


class Step(NamedTuple):
    """An edge taken in one direction: forward is from A to B."""

    edge: Edge
    forward: bool

    @property
    def back(self) -> "Step":
        return Step(self.edge, not self.forward)

    @property
    def start(self) -> float:
        return self.edge.low if self.forward else self.edge.high

    @property
    def end(self) -> float:
        return self.back.start

    def gain(self, start: float, end: float) -> float:
        """Return how far `end` is ahead of `start`. Behind is negative."""
        return end - start if self.forward else start - end


class Spot(NamedTuple):
    """A position, with the direction that it acts in, or None for both or neither."""

    edge: Edge
    at: float
    forward: bool | None


class Stretch(NamedTuple):
    """A part of an edge."""

    edge: Edge
    low: float
    high: float


class Move(NamedTuple):
    """A part of an edge, taken in one direction."""

    step: Step
    start: float
    end: float

    @property
    def length(self) -> float:
        return self.step.gain(self.start, self.end)


@dataclass(eq=False)
class Node:
    """A place where edges meet or end."""

    key: str
    # The steps that lead away from it.
    leaving: list[Step]
    # At points, those steps by leg: TOE, LEFT and RIGHT.
    legs: dict[str, Step] = field(default_factory=dict)
    buffer: bool = False

    def leg(self, step: Step) -> str:
        return next(leg for leg, each in self.legs.items() if each == step)


class Topology:
    """The edges and nodes, as a graph that can be walked."""

    def __init__(self, plan: Plan) -> None:
        self._notes = plan.notes
        self._moved: set[str] = set()
        self.edges: dict[str, Edge] = {}
        self.nodes: list[Node] = []
        meeting: dict[str, list[tuple[str, Step]]] = defaultdict(list)
        for number, item in enumerate(plan.all("TOP_Kante"), 1):
            length = item.number("TOP_Laenge")
            if length is None or length < 0:
                raise item.fault("it needs a length, TOP_Laenge, that is not negative")
            length = round(max(length, SHORTEST_EDGE), 2)
            edge = self.edges[item.key] = Edge(item, f"e{number}", length, 0, length)
            for side in "AB":
                key = item.key_at(f"ID_TOP_Knoten_{side}") or f"{edge.name}{side}"
                meeting[key].append((item.word(f"TOP_Anschluss_{side}"), Step(edge, side == "A")))
        for item in plan.all("TOP_Knoten"):
            if item.key not in meeting:
                self._notes.add("nodes that no edge joins are left out")
        for key, steps in meeting.items():
            self.nodes += self._nodes(key, steps)
        # The node that each step leads away from.
        self.origin = {step: node for node in self.nodes for step in node.leaving}
        for item in plan.all("Gleis_Abschluss"):
            self._stop_at(item)

    def _nodes(self, key: str, meeting: Sequence[tuple[str, Step]]) -> list[Node]:
        """Return the node where these edges meet, or one for each if no train could pass."""
        steps, legs = [step for _, step in meeting], dict(meeting)
        if len(steps) == 3 and set(legs) == {TOE, LEFT, RIGHT}:
            return [Node(key, steps, legs)]
        if len(steps) == 3 and [leg for leg, _ in meeting].count(TOE) == 1:
            self._notes.add("points do not say which leg is left, so the first is", key)
            left, right = (step for leg, step in meeting if leg != TOE)
            return [Node(key, steps, {TOE: legs[TOE], LEFT: left, RIGHT: right})]
        if len(steps) == 1 or (len(steps) == 2 and set(legs) != {LEFT, RIGHT}):
            return [Node(key, steps)]
        self._notes.add("nodes are neither plain track nor points, so their edges end there", key)
        return [Node(key, [step]) for step in steps]

    def _stop_at(self, buffer: Item) -> None:
        """End the track at a buffer stop, which closes the nearer of its edge's open ends."""
        for edge, at, _ in self.spots(buffer)[:1]:
            ends = [Step(edge, forward) for forward in (True, False)]
            ends = [x for x in ends if not self.onward(x.back) and not self.origin[x].buffer]
            if ends:
                step = min(ends, key=lambda each: abs(each.start - at))
                self.origin[step].buffer = True
                if step.forward:
                    edge.low = round(min(at, edge.high - SHORTEST_EDGE), 2)
                else:
                    edge.high = round(max(at, edge.low + SHORTEST_EDGE), 2)
                return
        self._notes.add("buffer stops that are not at the end of a line are left out")

    def onward(self, step: Step) -> list[Step]:
        """Return the steps that can follow this one."""
        node = self.origin[step.back]
        if not node.legs:
            return [each for each in node.leaving if each != step.back]
        facing = node.legs[TOE] == step.back
        return [node.legs[LEFT], node.legs[RIGHT]] if facing else [node.legs[TOE]]

    def spots(self, item: Item) -> list[Spot]:
        """Return where an object stands. Positions on edges that the plan lacks are passed over."""
        found = []
        for part in item.parts("Punkt_Objekt_TOP_Kante"):
            edge, at = self.edges.get(part.key_at("ID_TOP_Kante")), part.number("Abstand")
            if edge and at is not None:
                forward = {"in": True, "gegen": False}.get(part.word("Wirkrichtung"))
                if not -MEETS <= at <= edge.length + MEETS:
                    self._off_the_end(item)
                found.append(Spot(edge, min(max(at, 0.0), edge.length), forward))
        return found

    def _off_the_end(self, item: Item) -> None:
        if item.key not in self._moved:
            self._moved.add(item.key)
            self._notes.add(
                "objects that lie off the end of their edge are moved onto it", item.name
            )

    def area(self, item: Item) -> list[Stretch]:
        """Return the track that an object covers, as far as trains can reach it."""
        found = []
        for part in item.parts("Bereich_Objekt_Teilbereich"):
            edge = self.edges.get(part.key_at("ID_TOP_Kante"))
            one, other = part.number("Begrenzung_A"), part.number("Begrenzung_B")
            if edge and one is not None and other is not None:
                low, high = max(min(one, other), edge.low), min(max(one, other), edge.high)
                if high > low:
                    found.append(Stretch(edge, low, high))
        return found

    def way(self, step: Step, at: float, area: Sequence[Stretch]) -> list[Move]:
        """Return the moves from a position through an area, as far as the area leads."""
        left, moves = list(area), []
        while True:
            end = at
            while stretch := _leading_on(left, step, end):
                left.remove(stretch)
                end = stretch.high if step.forward else stretch.low
            onward = self.onward(step) if step.gain(end, step.end) <= MEETS else []
            onward = [each for each in onward if _leading_on(left, each, each.start)]
            moves.append(Move(step, at, step.end if onward else end))
            if not onward:
                return moves
            # A few centimetres of the other leg may be in the area too.
            step = max(onward, key=lambda x: sum(s.high - s.low for s in left if s.edge is x.edge))
            at = step.start

    def within(self, step: Step, distance: float) -> Iterator[tuple[Step, float]]:
        """Yield this step and those that follow within a distance, each with the way to it."""
        queue, seen = [(step, 0.0)], {step}
        for each, offset in queue:
            yield each, offset
            offset += each.edge.high - each.edge.low
            for following in self.onward(each) if offset < distance else ():
                if following not in seen:
                    seen.add(following)
                    queue.append((following, offset))

    def orient(self, eastward: dict[Edge, bool]) -> None:
        """Spread up and down from the longest edge of each connected part, where down is east."""
        done: set[Edge] = set()
        reversing: set[Node] = set()
        for first in sorted(self.edges.values(), key=lambda each: -each.length):
            if first in done:
                continue
            first.down = eastward.get(first, True)
            done.add(first)
            queue = [first]
            for edge in queue:
                for step in (Step(edge, True), Step(edge, False)):
                    for following in self.onward(step):
                        down = (step.forward == edge.down) == following.forward
                        if following.edge not in done:
                            following.edge.down = down
                            done.add(following.edge)
                            queue.append(following.edge)
                        elif following.edge.down != down:
                            reversing.add(self.origin[following])
        for _ in reversing:
            self._notes.add("nodes close a reversing loop, so up becomes down there")


def _leading_on(area: Sequence[Stretch], step: Step, at: float) -> Stretch | None:
    """Return a stretch that covers a position, and goes on from it."""
    for each in area:
        near, far = (each.low, each.high) if step.forward else (each.high, each.low)
        if each.edge is step.edge and step.gain(at, near) <= MEETS and step.gain(at, far) > 0:
            return each
    return None
