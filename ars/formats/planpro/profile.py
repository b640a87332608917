"""The speed and gradient of each piece of track."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from ars.formats.planpro.pieces import Pieces
from ars.formats.planpro.plan import Plan
from ars.formats.planpro.points import Pointwork
from ars.formats.planpro.routes import Route
from ars.formats.planpro.topology import Edge, Step, Stretch, Topology

# In km/h: track for which the plan gives no speed, and sidings.
LINE_SPEED = 100.0
SIDING_SPEED = 25.0
# Metres for which a leg's speed holds, where its clearance point is not known.
LEG_LENGTH = 40.0
# Per cent. Anything steeper is a fault in the heights.
STEEPEST = 15.0
_SIDINGS = ("nebengleis", "anschlussgleis")

Limit = tuple[Iterable[Stretch], float]


def set_speeds(
    plan: Plan, topology: Topology, pieces: Pieces, pointwork: Pointwork, routes: Sequence[Route]
) -> None:
    """Give each piece the lowest speed that the plan states for it, either way."""
    for area, speed in (*_line_speeds(plan, topology, routes), *_boards(plan, topology)):
        _limit(pieces, area, speed)
    for item in plan.all("Gleis_Art"):
        for piece in (
            pieces.cut_out(topology.area(item)) if item.word("Gleisart") in _SIDINGS else ()
        ):
            piece.keys["yard"] = True
    assumed = set()
    for piece in pieces:
        if "speed" not in piece.keys:
            piece.keys["speed"] = SIDING_SPEED if "yard" in piece.keys else LINE_SPEED
            assumed.add(piece.edge)
    for _ in assumed:
        speeds = f"{LINE_SPEED:g} km/h, or {SIDING_SPEED:g} in a siding"
        plan.notes.add(f"edges have track with no line speed, which is taken as {speeds}")
    for leg, speed in pointwork.speeds.items():
        length = pointwork.clearances.get(leg, LEG_LENGTH)
        end = leg.start + (length if leg.forward else -length)
        end = pieces.cut(leg.edge, end)
        _limit(pieces, [Stretch(leg.edge, *sorted((leg.start, end)))], speed)


def _limit(pieces: Pieces, area: Iterable[Stretch], speed: float) -> None:
    for piece in pieces.cut_out(area):
        piece.keys["speed"] = min(speed, piece.keys.get("speed", speed))


def _line_speeds(plan: Plan, topology: Topology, routes: Sequence[Route]) -> Iterator[Limit]:
    """Yield the speed profiles, and the top speed of each train route over its planned way."""
    for item in plan.all("Geschwindigkeitsprofil"):
        if speed := item.positive("Geschwindigkeit"):
            yield topology.area(item), speed
    for item in (each for route in routes if route.train for each in route.planned):
        if (way := item.follow("ID_Fstr_Fahrweg")) and (speed := way.positive("Fstr_V_Hg")):
            yield topology.area(way), speed


def _boards(plan: Plan, topology: Topology) -> Iterator[Limit]:
    """Yield the speed of each Lf 7 board, as far as the next one or the end of its edge."""
    boards: dict[Step, list[tuple[float, float]]] = defaultdict(list)
    for aspect in plan.all("Signal_Signalbegriff"):
        signal = aspect.follow("ID_Signal_Rahmen", "ID_Signal")
        for each in aspect.element.iter("Signalbegriff_ID") if signal else ():
            tens = (each.findtext("Symbol") or "").strip()
            is_board = any(x.rpartition(":")[2] == "Lf_7" for x in each.attrib.values())
            if signal and is_board and tens.isdecimal() and len(tens) <= 2 and int(tens):
                for edge, at, forward in topology.spots(signal)[:1]:
                    boards[Step(edge, forward is not False)].append((at, 10.0 * int(tens)))
    for step, found in boards.items():
        found.sort(reverse=not step.forward)
        for (start, speed), (end, _) in pairwise([*found, (step.end, 0.0)]):
            yield [Stretch(step.edge, *sorted((start, end)))], speed


def set_gradients(plan: Plan, topology: Topology, pieces: Pieces) -> None:
    """Give a gradient to the track between each two heights on an edge."""
    heights: dict[Edge, list[tuple[float, float]]] = defaultdict(list)
    for item in plan.all("Hoehenpunkt"):
        height = item.number("Hoehenpunkt_Hoehe")
        for edge, at, _ in topology.spots(item) if height is not None else ():
            heights[edge].append((at, height or 0.0))
    for edge, found in heights.items():
        for (low, one), (high, other) in pairwise(sorted(found)):
            gradient = round(100 * (other - one) / (high - low), 3) if high > low else 0.0
            if abs(gradient) > STEEPEST:
                plan.notes.add(f"gradients of over {STEEPEST:g}% are taken as level", edge.name)
            elif gradient:
                for piece in pieces.cut_out([Stretch(edge, low, high)]):
                    piece.keys["gradient"] = gradient
    for edge in topology.edges.values():
        if len(heights[edge]) < 2:
            plan.notes.add("edges with fewer than two heights are taken as level")
