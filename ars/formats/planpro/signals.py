"""A plan's main and shunt signals, and the named spots that have to stand in for signals."""

from collections import defaultdict
from dataclasses import dataclass, field

from ars.formats.planpro.plan import Item, Names, Plan
from ars.formats.planpro.topology import MEETS, Edge, Spot, Step, Stretch, Topology

_MAIN_KINDS = (
    *("hauptsignal", "hauptsperrsignal"),
    *("mehrabschnittssignal", "mehrabschnittssperrsignal", "zugdeckungssignal"),
)
_MAIN_FUNCTIONS = ("einfahr", "ausfahr", "zwischen", "block", "deckung", "gruppen", "nachrueck")
# Signals that are this close, in metres, stand at one node. None stands closer to an edge's end.
TOGETHER = 0.5


@dataclass(eq=False)
class Signal:
    """A signal of the layout."""

    name: str
    item: Item
    step: Step
    at: float
    ground: bool
    # Where its planned routes end: at signals, or None for the end of the line.
    exits: set["Signal | None"] = field(default_factory=set)
    # Whether it has no routes, planned or derived.
    fixed: bool = False

    @property
    def fictitious(self) -> bool:
        return is_fictitious(self.item)


def is_fictitious(item: Item) -> bool:
    return item.has("Signal_Fiktiv")


def is_train_route(route: Item) -> bool:
    """Return whether a route is for trains. Schema 1.10 has a tag for each class's kinds."""
    kind = route.word("Fstr_Art")
    if kind:
        return not kind.startswith("r")
    return not route.has("Fstr_Rangier")


def _is_main(item: Item) -> bool:
    kind = item.word("Signal_Art")
    if kind not in ("", "andere"):
        return kind in _MAIN_KINDS
    return item.word("Signal_Funktion").startswith(_MAIN_FUNCTIONS)


class Signals:
    """The signals that the layout keeps."""

    def __init__(self, plan: Plan, topology: Topology) -> None:
        self._topology = topology
        self._notes = plan.notes
        self._names = Names()
        self.all: list[Signal] = []
        # By key. A fictitious signal that stands at a real one is that one.
        self.by_key: dict[str, Signal] = {}
        self.on: dict[Edge, list[Signal]] = defaultdict(list)
        # By key: the track under the ways that start there.
        self._ways: dict[str, list[Stretch]] = defaultdict(list)
        trains, shunts, shunt_ends, train_ends = (set[str]() for _ in range(4))
        for route in plan.all("Fstr_Zug_Rangier"):
            if way := route.follow("ID_Fstr_Fahrweg"):
                start, train = way.key_at("ID_Start"), is_train_route(route)
                self._ways[start] += topology.area(way)
                (trains if train else shunts).add(start)
                (train_ends if train else shunt_ends).add(way.key_at("ID_Ziel"))
        for item in sorted(plan.all("Signal"), key=is_fictitious):
            main = item.key in trains or _is_main(item)
            if main or item.key in shunts or item.word("Signal_Art") == "sperrsignal":
                self._add(item, ground=not main)
            elif item.key in shunt_ends or (item.key in train_ends and not is_fictitious(item)):
                if not self._ends_the_line(item):
                    self._add(item, ground=True)
            elif is_fictitious(item):
                self._notes.add("fictitious signals that start no route are left out", item.name)
            else:
                self._notes.add("distant signals, repeaters, boards and markers are left out")

    def _ends_the_line(self, item: Item) -> bool:
        """Return whether it stands where the track ends, so that a route can end there instead."""
        steps = ((Step(x.edge, bool(x.forward)), x.at) for x in self._topology.spots(item))
        return any(
            step.gain(at, step.end) <= MEETS and not self._topology.onward(step)
            for step, at in steps
        )

    def _add(self, item: Item, ground: bool) -> None:
        spots = [
            spot
            for spot in self._topology.spots(item)
            if spot.forward is not None
            and spot.edge.low - MEETS <= spot.at <= spot.edge.high + MEETS
        ]
        if not spots:
            self._notes.add("signals with no position or direction are left out", item.name)
            return
        if len(spots) > 1:
            self._notes.add(
                "signals with several positions keep the one their routes use", item.name
            )
        spot = max(spots, key=lambda each: self._starts_a_way(item, each))
        step, at = Step(spot.edge, bool(spot.forward)), self._position(spot)
        other = next((x for x in self.on[spot.edge] if (x.step, x.at) == (step, at)), None)
        if other:
            self._notes.add("signals that stand at another are taken to be that one", item.name)
            other.ground &= ground
            self.by_key[item.key] = other
            return
        signal = Signal(self._names.of(item, "signals", "S"), item, step, at, ground)
        if signal.fictitious:
            text = "fictitious signals where routes start or shunts end become signals"
            self._notes.add(text, signal.name)
        self.all.append(signal)
        self.on[spot.edge].append(signal)
        self.by_key[item.key] = signal

    def _starts_a_way(self, item: Item, spot: Spot) -> bool:
        return any(
            edge is spot.edge and low - MEETS <= spot.at <= high + MEETS
            for edge, low, high in self._ways[item.key]
        )

    def _position(self, spot: Spot) -> float:
        edge = spot.edge
        margin = min(TOGETHER, (edge.high - edge.low) / 2)
        at = round(min(max(spot.at, edge.low + margin), edge.high - margin), 2)
        return next((x.at for x in self.on[edge] if abs(x.at - at) <= TOGETHER), at)

    def ahead(self, step: Step, at: float) -> list[Signal]:
        """Return the signals further along an edge that face a movement, nearest first."""
        found = (x for x in self.on[step.edge] if x.step == step and step.gain(at, x.at) > 0)
        return sorted(found, key=lambda each: step.gain(at, each.at))
