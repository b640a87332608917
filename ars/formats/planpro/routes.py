"""A plan's routes. It has one for each overlap, and the layout has one for each path."""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field

from ars.formats.planpro.plan import Item, Names, Plan
from ars.formats.planpro.points import Pointwork
from ars.formats.planpro.signals import Signal, Signals, is_fictitious, is_train_route
from ars.formats.planpro.topology import MEETS, Edge, Move, Step, Topology


@dataclass(eq=False)
class Route:
    """A path from a signal, with every route of the plan that takes it."""

    name: str
    train: bool
    entry: Signal
    # None if it ends where the line does.
    exit: Signal | None
    way: list[Move]
    planned: list[Item] = field(default_factory=list)

    @property
    def automatic(self) -> bool:
        return any(each.text("Automatische_Einstellung") for each in self.planned)

    @property
    def alternative(self) -> bool:
        """Whether it is a second way between its signals: its kind has a U, for Umfahrweg."""
        tags = ("Fstr_Art", "Fstr_Zug_Art", "Fstr_Rangier_Art")
        return any("u" in self.planned[0].word(tag) for tag in tags)


class RouteReader:
    """A reader that follows each planned route over the track."""

    def __init__(
        self, plan: Plan, topology: Topology, pointwork: Pointwork, signals: Signals
    ) -> None:
        self._plan = plan
        self._notes = plan.notes
        self._topology = topology
        self._pointwork = pointwork
        self._signals = signals

    def routes(self) -> list[Route]:
        """Return the routes, usual ones first, and tell each signal where its own end."""
        paths: dict[object, Route] = {}
        users = (*self._plan.all("Fstr_Zug_Rangier"), *self._plan.all("Fstr_DWeg"))
        used = {each.key_at("ID_Fstr_Fahrweg") for each in users}
        for item in self._plan.all("Fstr_Fahrweg"):
            if item.key not in used:
                self._notes.add("ways of no route or overlap are left out")
        for item in self._plan.all("Fstr_Zug_Rangier"):
            if route := self._route(item):
                key = (route.name, route.train, *route.way)
                paths.setdefault(key, route).planned.append(item)
        routes = sorted(paths.values(), key=lambda x: (not x.train, x.alternative, not x.automatic))
        counts, names = Counter(each.name for each in routes), Names()
        seen: Counter[str] = Counter()
        for route in routes:
            seen[route.name] += 1
            number = f"/{seen[route.name]}" if counts[route.name] > 1 else ""
            route.name = names.new(route.name + number)
            route.entry.exits.add(route.exit)
            if route.train and not route.automatic:
                text = "train routes not marked for automatic setting may be set like the rest"
                self._notes.add(text, route.name)
        for signal in self._signals.all:
            signal.fixed = bool(routes) and signal.ground and not signal.exits
            if not signal.exits and not signal.fixed:
                self._notes.add("signals with no planned route have theirs derived", signal.name)
        return routes

    def _route(self, item: Item) -> Route | None:
        planned, train = item.follow("ID_Fstr_Fahrweg"), is_train_route(item)
        entry = self._signals.by_key.get(planned.key_at("ID_Start")) if planned else None
        if not planned or not entry:
            self._notes.add("routes with no way or no entry signal are left out", item.key)
            return None
        start, target = (self._plan.by_key[planned.key_at("ID_Start")], planned.follow("ID_Ziel"))
        area = self._topology.area(planned)
        traced = self._topology.way(entry.step, entry.at, area)
        ended = self._end(traced, {each.edge for each in area}, target, train)
        name = f"{self._label(start)}-{self._label(target) if target else 'END'}"
        if ended is None:
            self._notes.add("routes whose way does not lead to their target are left out", name)
            return None
        way, exit_signal = ended
        lies = {(each.points, each.lie) for each in self._pointwork.passages(way)}
        if len(lies) > len(dict(lies)):
            self._notes.add("routes that need points both ways are left out", name)
            return None
        missing = sum(each.length for each in way) - sum(each.length for each in traced)
        if exit_signal and exit_signal.item is target and missing > MEETS:
            self._notes.add("routes whose way has gaps are followed edge by edge", name)
        name += "" if train or entry.ground else "(S)"
        return Route(name, train, entry, exit_signal, way)

    def _label(self, item: Item) -> str:
        """Return the layout's name for a signal, or the plan's where the layout lacks it."""
        signal = self._signals.by_key.get(item.key)
        return signal.name if signal and signal.item is item else item.name or item.key[:4]

    def _end(
        self, way: list[Move], edges: Container[Edge], target: Item | None, train: bool
    ) -> tuple[list[Move], Signal | None] | None:
        """Return the way as far as the route's exit, and the signal there. None if it has none.

        A target on the open line, or one that faces the other way, is no place to stop. The route
        runs on from there to the next signal or the end of the line.
        """
        signal = self._signals.by_key.get(target.key) if target else None
        if target and train and is_fictitious(target) and _is_line_target(target):
            signal = None
        if signal and all(move.step != signal.step.back for move in way):
            return self._to_signal(way, edges, signal)
        last = way[-1]
        spots = self._topology.spots(target) if target else []
        reached = any(self._is_near(last, spot.edge, spot.at) for spot in spots)
        if (spots and not reached) or not any(move.length > 0 for move in way):
            return None
        return self._run_on(way, train)

    def _is_near(self, move: Move, edge: Edge, at: float) -> bool:
        """Return whether a position is on a move's edge, or at the node just beyond the move."""
        onward = self._topology.onward(move.step)
        at_node = any(x.edge is edge and abs(x.start - at) <= MEETS for x in onward)
        return move.step.edge is edge or at_node

    def _to_signal(
        self, way: list[Move], edges: Container[Edge], signal: Signal
    ) -> tuple[list[Move], Signal] | None:
        moves: list[Move] = []
        for step, start in self._steps(way, edges):
            if signal in self._signals.ahead(step, start):
                return [*moves, Move(step, start, signal.at)], signal
            moves.append(Move(step, start, step.end))
        return None

    def _run_on(self, way: list[Move], train: bool) -> tuple[list[Move], Signal | None] | None:
        moves: list[Move] = []
        for step, start in self._steps(way, None):
            on_last = len(moves) == len(way) - 1
            for signal in self._signals.ahead(step, start) if len(moves) >= len(way) - 1 else ():
                passed = on_last and step.gain(way[-1].end, signal.at) < -MEETS
                if not passed and not (train and (signal.ground or signal.fictitious)):
                    return [*moves, Move(step, start, signal.at)], signal
            moves.append(Move(step, start, step.end))
        return None if self._topology.onward(moves[-1].step) else (moves, None)

    def _steps(
        self, way: Sequence[Move], edges: Container[Edge] | None
    ) -> Iterator[tuple[Step, float]]:
        """Yield the way's steps and those beyond, each with where it starts, and none twice.

        Facing points beyond the way lead onto one of `edges` or, with None, lie normal.
        """
        yield from ((move.step, move.start) for move in way)
        step, seen = way[-1].step, {move.step for move in way[1:]}
        while onward := self._topology.onward(step):
            if edges is None:
                onward = [self._pointwork.normal_of(onward)]
            elif onward[1:]:
                onward = [each for each in onward if each.edge in edges]
            if len(onward) != 1 or onward[0] in seen:
                return
            (step,) = onward
            seen.add(step)
            yield step, step.start


def _is_line_target(signal: Item) -> bool:
    functions = (x.element.findtext("Wert", "") for x in signal.parts("Fiktives_Signal_Funktion"))
    return any(each.strip().lower().startswith("zug_ziel") for each in functions)
