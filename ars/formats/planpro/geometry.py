"""Where a plan's track lies on the ground. A point is metres east + north * 1j."""

from cmath import phase, rect
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from math import asin, ceil, sin

from ars.formats.planpro.plan import LARGEST_COORDINATE, Item, Plan
from ars.formats.planpro.topology import LEFT, RIGHT, TOE, Edge, Node, Step, Topology

Line = list[complex]

# A curve is followed in chords that turn by no more than this, in radians.
CHORD_TURN = 0.02
# Metres along each leg of points at which its heading is judged.
HEADING_AT = 20.0


def surveyed_lines(plan: Plan, topology: Topology) -> dict[Edge, Line]:
    """Return the points along each edge, from A to B, if both of its ends have coordinates."""
    points = _coordinates(plan)
    plan.all("GEO_Knoten")
    # For each edge and point, the points that it is joined to, with the curvature on the way.
    joined: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for item in plan.all("GEO_Kante"):
        key, one, other = map(item.key_at, ("ID_GEO_Art", "ID_GEO_Knoten_A", "ID_GEO_Knoten_B"))
        if one in points and other in points:
            joined[key, one][other] = _curvature(item)
            joined[key, other][one] = -_curvature(item)
    lines = {}
    for key, edge in topology.edges.items():
        nodes = (plan.by_key.get(topology.origin[Step(edge, x)].key) for x in (True, False))
        at, last = (each.key_at("ID_GEO_Knoten") if each else "" for each in nodes)
        if at in points and last in points:
            chain = {at: None}
            while at := next((x for x in joined[key, at] if x not in chain and x != last), ""):
                chain[at] = None
            line = [points[next(iter(chain))]]
            for one, other in pairwise((*chain, last)):
                line += _arc(points[one], points[other], joined[key, one].get(other, 0.0))
            lines[edge] = line
    return lines


def _coordinates(plan: Plan) -> dict[str, complex]:
    """Return each point's position, in the coordinate system that most of them have."""
    systems: dict[str, dict[str, complex]] = defaultdict(dict)
    for item in plan.all("GEO_Punkt"):
        system = item.text("GEO_Koordinatensystem") or item.text("GEO_KoordinatenSystem_LSys")
        east, north = (item.number(tag, LARGEST_COORDINATE) for tag in ("GK_X", "GK_Y"))
        if east is not None and north is not None and (node := item.key_at("ID_GEO_Knoten")):
            systems[system][node] = complex(east, north)
    return max(systems.values(), key=len, default={})


def _curvature(item: Item) -> float:
    """Return the curvature to the right from A to B. A transition is taken at its mean."""
    radii = [item.number("GEO_Radius_A", LARGEST_COORDINATE)]
    if item.word("GEO_Form") != "bogen":
        radii.append(item.number("GEO_Radius_B", LARGEST_COORDINATE))
    return sum(1 / each for each in radii if each and abs(each) >= 1) / len(radii)


def _arc(start: complex, end: complex, curvature: float) -> Line:
    """Return the points after `start` on an arc to `end`."""
    chord = end - start
    half_turn = asin(max(-1.0, min(1.0, abs(chord) * curvature / 2)))
    count = ceil(2 * abs(half_turn) / CHORD_TURN)
    turns = (half_turn * number / count for number in range(1, count))
    return [*(start + chord * rect(sin(x) / sin(half_turn), half_turn - x) for x in turns), end]


def point_along(line: Line, share: float) -> complex:
    """Return the point that is this share of the way along a line."""
    left = share * sum(abs(end - start) for start, end in pairwise(line))
    for start, end in pairwise(line):
        if left < abs(end - start):
            return start + (end - start) * left / abs(end - start)
        left -= abs(end - start)
    return line[-1]


def straighter_leg(node: Node, lines: Mapping[Edge, Line]) -> str:
    """Return the leg of points that turns less from the toe, or the left if that is not known."""
    headings = {}
    for leg, (edge, forward) in node.legs.items():
        line = lines.get(edge, [0j])[:: 1 if forward else -1]
        headings[leg] = point_along(line, min(HEADING_AT / edge.length, 1.0)) - line[0]
    if not all(headings.values()):
        return LEFT
    return min(LEFT, RIGHT, key=lambda leg: abs(phase(-headings[leg] / headings[TOE])))


def straightened(point: complex, spine: Line) -> complex:
    """Return where a point is if `spine` is pulled straight: metres along + to its right * 1j."""
    best, found, chainage = float("inf"), 0j, 0.0
    for start, end in pairwise(spine):
        if length := abs(end - start):
            local = ((point - start) * length / (end - start)).conjugate()
            distance = abs(local - min(max(local.real, 0.0), length))
            if distance < best:
                best, found = distance, chainage + local
            chainage += length
    return found
