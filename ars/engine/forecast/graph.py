"""One train's next legs, by every way open to it, as a graph of operations."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from math import inf

from ars.engine.forecast.stages import Stage, Uses
from ars.regulator.advice import SCALE
from ars.regulator.problem import FOREVER, Cost, Operation
from ars.timetable.journey import Journey, Leg

# A train that ends its day is taken to stand for this long.
STABLED = 3600
# Forecasts are a best case, so using up the last of a train's slack costs a little too.
BUFFER = 90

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


@dataclass(frozen=True, slots=True)
class Graph:
    """A train's operations, as the regulator takes them."""

    operations: list[Operation]
    # For each operation that starts a leg, that leg's key.
    keys: dict[int, LegKey]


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
    return Graph([first, Operation(0, (), ())], {})


def _may_cut(way: Way, index: int, beyond: float) -> bool:
    """Return whether the forecast may end here: past the horizon, at a stop or well beyond."""
    before = way.stages[index - 1]
    return (
        before.not_before > -inf or way.journey.legs[index - 1].route.entry is None or beyond > 300
    )


def _operations(order: Sequence[_Node], start: Start, now: float) -> Graph:
    """Return the nodes as operations: one or two for each leg, and one for each ending."""
    firsts: dict[_Node, int] = {}
    count = 0
    for node in order:
        firsts[node] = count
        count += 1 + bool(count and node.way.stages[node.index].whole) + (None in node.onward)
    after: dict[_Node, list[_Node]] = {node: [] for node in order}
    for node in order:
        for following in filter(None, node.onward):
            after[following].append(node)
    operations: list[Operation] = []
    keys = {}
    for node in order:
        stage, here = node.way.stages[node.index], len(operations)
        size = 1 + bool(here and stage.whole)
        onward = tuple(sorted(firsts[x] if x else here + size for x in node.onward))
        if not here:
            first = Operation(
                start.ready, start.standing or (), onward, 0, 0 if start.standing else FOREVER
            )
            operations.append(first)
        else:
            keys[here] = key_of(node.way.journey.legs[node.index])
            before = after[node][0].way.stages[after[node][0].index]
            costs = _costs((*stage.enter_by, *before.leave_by), now, node.toll)
            earliest = _from_now(before.not_before, now)
            if stage.whole:
                operations.append(
                    Operation(stage.passing, stage.whole, (here + 1,), earliest, costs=costs)
                )
                operations.append(Operation(stage.duration - stage.passing, stage.standing, onward))
            else:
                operations.append(
                    Operation(stage.duration, stage.standing, onward, earliest, costs=costs)
                )
        if None in node.onward:
            operations.append(_ending(node, count, now))
    return Graph([*operations, Operation(0, (), ())], keys)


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
