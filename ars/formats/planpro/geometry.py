"""Where a plan's track lies on the ground."""

from collections import defaultdict

from ars.formats.planpro.plan import Plan
from ars.formats.planpro.topology import Edge, Step, Topology


def surveyed_lines(plan: Plan, topology: Topology) -> dict[Edge, list[complex]]:
    """Return the points along each edge, from A to B, as metres east + north * 1j.

    A curve is taken as its chord. Edges whose ends have no coordinates are not in the result.
    """
    points = _coordinates(plan)
    plan.all("GEO_Knoten")
    joined: dict[tuple[str, str], list[str]] = defaultdict(list)
    for item in plan.all("GEO_Kante"):
        edge_key, one, other = map(
            item.key_at, ("ID_GEO_Art", "ID_GEO_Knoten_A", "ID_GEO_Knoten_B")
        )
        joined[edge_key, one].append(other)
        joined[edge_key, other].append(one)
    lines = {}
    for key, edge in topology.edges.items():
        nodes = (plan.by_key.get(topology.origin[Step(edge, x)].key) for x in (True, False))
        first, last = (each.key_at("ID_GEO_Knoten") if each else "" for each in nodes)
        if first in points and last in points:
            chain = {first: None}
            at = first
            while at := next((x for x in joined[key, at] if x not in chain and x != last), ""):
                chain[at] = None
            lines[edge] = [points[each] for each in (*chain, last) if each in points]
    return lines


def _coordinates(plan: Plan) -> dict[str, complex]:
    """Return each node's position, in the coordinate system that most of them have."""
    systems: dict[str, dict[str, complex]] = defaultdict(dict)
    for item in plan.all("GEO_Punkt"):
        system = item.text("GEO_Koordinatensystem") or item.text("GEO_KoordinatenSystem_LSys")
        east, north, node = item.number("GK_X"), item.number("GK_Y"), item.key_at("ID_GEO_Knoten")
        if east is not None and north is not None and node:
            systems[system][node] = complex(east, north)
    return max(systems.values(), key=len, default={})
