"""One train's next legs, by every way open to it, as a graph of operations."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from math import inf

from ars.engine.forecast.stages import Stage, Uses
from ars.infrastructure.ids import OverlapId
from ars.regulator.advice import SCALE
from ars.regulator.problem import FOREVER, Cost, Operation
from ars.timetable.journey import Journey, Leg

# A train that ends its day is taken to stand for this long.
STABLED = 3600
# Forecasts are a best case, so using up the last of a train's slack costs a little too.
BUFFER = 90
# What an overlap off the booked way counts as, in seconds of delay, besides any wait.
DIVERTING = 2

# What makes a leg the same in several ways: its route, the calls made, and whether it reverses.
LegKey = tuple[str, int, bool]


@dataclass(frozen=True, slots=True)
class Way:
    """One journey that a train could make."""

    journey: Journey
    stages: Sequence[Stage]
    # What is paid for taking it, on its first leg that differs.
    toll: int = 0
    parts_at: int = 0


@dataclass(frozen=True, slots=True)
class Start:
    """Where the train is committed to, and when it can go on from there. Times are from now."""

    leg: int
    ready: int
    # None for a train that has yet to enter.
    standing: Uses | None


@dataclass(slots=True, eq=False)
class _Node:
    """A leg that one or more of the ways share."""

    way: Way
    index: int
    toll: int = 0
    # None stands for the end of the forecast.
    onward: dict["_Node | None", None] = field(default_factory=dict)

    @property
    def stages(self) -> tuple[Stage, ...]:
        """The leg with its booked overlap, and with each other that could be planned."""
        stage = self.way.stages[self.index]
        return stage, *stage.diverted


@dataclass(frozen=True, slots=True)
class Graph:
    """A train's operations, as the regulator takes them."""

    operations: list[Operation]
    # For each operation that starts a leg, that leg's key.
    keys: dict[int, LegKey]
    # For those of them that have another overlap than the booked one, which.
    overlaps: dict[int, OverlapId]


def key_of(leg: Leg) -> LegKey:
    return leg.route.id, leg.done, leg.reverses


def graph_of(ways: Sequence[Way], start: Start, now: float, horizon: float) -> Graph:
    """Return the ways merged into one graph. `ways[0]` is the train's present journey."""
    root = _Node(ways[0], start.leg)
    nodes: dict[LegKey, _Node] = {}
    for way in ways:
        node, time = root, now + start.ready
        for index in range(start.leg + 1, len(way.journey.legs)):
            if time > now + horizon and _may_cut(way, index, time - now - horizon):
                break
            key = key_of(way.journey.legs[index])
            if key not in nodes:
                nodes[key] = _Node(way, index, way.toll if index == way.parts_at else 0)
            node.onward[nodes[key]] = None
            node, stage = nodes[key], way.stages[index]
            time = max(time + stage.duration, stage.not_before)
        if not node.onward or way is ways[0]:
            node.onward[None] = None
    try:
        sorter = TopologicalSorter({x: [y for y in x.onward if y] for x in (root, *nodes.values())})
        order = list(sorter.static_order())[::-1]
    except CycleError:
        return graph_of(ways[:1], start, now, horizon) if ways[1:] else _cut_short(start)
    return _operations(order, start, now)


def _cut_short(start: Start) -> Graph:
    """Return a graph with no moves, for a journey that goes round in a circle."""
    first = Operation(start.ready, start.standing or (), (1,), 0, 0)
    return Graph([first, Operation(0, (), ())], {}, {})


def _may_cut(way: Way, index: int, beyond: float) -> bool:
    """Return whether the forecast may end here: past the horizon, at a stop or well beyond."""
    before = way.stages[index - 1]
    return (
        before.not_before > -inf or way.journey.legs[index - 1].route.entry is None or beyond > 300
    )


def _operations(order: Sequence[_Node], start: Start, now: float) -> Graph:
    """Return the nodes as operations: one or two for each overlap of a leg, one for each ending."""
    root, *legs = order
    firsts: dict[_Node, list[int]] = {}
    endings: dict[_Node, int] = {root: 1}
    count = 1 + (None in root.onward)
    for node in legs:
        for stage in node.stages:
            firsts.setdefault(node, []).append(count)
            count += 1 + bool(stage.whole)
        endings[node] = count
        count += None in node.onward
    after = {following: node for node in reversed(order) for following in node.onward}

    def onward(node: _Node) -> tuple[int, ...]:
        return tuple(sorted(n for x in node.onward for n in (firsts[x] if x else [endings[node]])))

    latest = 0 if start.standing else FOREVER
    graph = Graph([Operation(start.ready, start.standing or (), onward(root), 0, latest)], {}, {})
    operations = graph.operations
    for node in order:
        for stage in node.stages if node is not root else ():
            here, before = len(operations), after[node].stages[0]
            graph.keys[here] = key_of(node.way.journey.legs[node.index])
            if stage.overlap:
                graph.overlaps[here] = stage.overlap
            toll = node.toll + DIVERTING * bool(stage.overlap)
            costs = _costs((*stage.enter_by, *before.leave_by), now, toll)
            earliest = _from_now(before.not_before, now)
            if stage.whole:
                first = Operation(stage.passing, stage.whole, (here + 1,), earliest, costs=costs)
                stands = stage.duration - stage.passing
                operations += first, Operation(stands, stage.standing, onward(node))
            else:
                operations.append(
                    Operation(stage.duration, stage.standing, onward(node), earliest, costs=costs)
                )
        if None in node.onward:
            operations.append(_ending(node, count, now))
    operations.append(Operation(0, (), ()))
    return graph


def _ending(node: _Node, last: int, now: float) -> Operation:
    """Return a way's last operation. Where it is cut short, lateness there counts as final."""
    journey, stage = node.way.journey, node.way.stages[node.index]
    due, earliest = list(stage.leave_by), _from_now(stage.not_before, now)
    if node.index + 1 < len(journey.legs):
        following = journey.legs[node.index + 1]
        due.append((following.booked + 30, following.service.weight))
    elif journey.stays:
        earliest = STABLED
    return Operation(0, (), (last,), earliest, costs=_costs(due, now, 0))


def _from_now(time: float, now: float) -> int:
    return round(time - now) if time > now else 0


def _costs(due: Sequence[tuple[float, int]], now: float, toll: int) -> tuple[Cost, ...]:
    costs = [Cost(round(time - now), weight * SCALE) for time, weight in due]
    costs += [Cost(round(time - now - BUFFER), weight) for time, weight in due]
    return (*costs, Cost(0, 0, toll * SCALE)) if toll else tuple(costs)
