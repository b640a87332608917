"""The route holding table: what stays locked ahead of a train, and what frees each thing."""

from collections import defaultdict
from collections.abc import Iterator

from ars.infrastructure.ids import SectionId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Extent, Overlap, OverlapKind, Route, Working
from ars.infrastructure.track import Network
from ars.simulator.interlocking.exclusions import clashes
from ars.tools.control.conflicts import Conflicts
from ars.tools.control.table import Row, Table, lies_text, listed, time_release


def holding_table(layout: Layout, conflicts: Conflicts) -> Table:
    routes = (each for each in layout.routes.values() if each.working is Working.CONTROLLED)
    return Table(
        "holding",
        "Route holding",
        ("route", "with overlap", "until", "holds points", "holds routes", "holds overlaps"),
        tuple(row for x in routes for row in _rows(layout.network, x, conflicts.near[x])),
        always_shown=6,
    )


def _rows(network: Network, route: Route, near: list[Route]) -> Iterator[Row]:
    """Yield a row for each section that frees anything, and then one for each overlap."""
    place = {section: index for index, section in enumerate(route.sections)}
    freed: dict[SectionId, dict[Route, list[Extent]]] = defaultdict(lambda: defaultdict(list))
    for other in near:
        whole, behind = -1, route.exit is other.entry
        for track in (other, *other.overlaps):
            ends = (place[x.until] for x in clashes(network, track, route, behind) if x.until)
            if (last := max(ends, default=-1)) > whole:
                freed[route.sections[last]][other].append(track)
                whole = last if track is other else whole
    for section in route.sections:
        points = {each: route.points[each] for each in route.locks.get(section, ())}
        if points or section in freed:
            yield route.id, "", f"{section} cleared", lies_text(points), *_held(freed[section])
    for overlap in route.overlaps:
        if overlap.kind is not OverlapKind.DEFLECTING:
            until = f"{route.sections[-1]} cleared, or {time_release(route)}"
            held = {other: _barred(network, route, overlap, other) for other in near}
            yield route.id, overlap.id, until, lies_text(overlap.points), *_held(held)


def _barred(network: Network, route: Route, overlap: Overlap, other: Route) -> list[Extent]:
    """Return the other route if the overlap locks it out, or else those of its overlaps."""
    behind = route.exit is other.entry
    if any(clashes(network, other, overlap, behind)):
        return [other]
    return [each for each in other.overlaps if any(clashes(network, each, overlap, behind))]


def _held(tracks: dict[Route, list[Extent]]) -> tuple[str, str]:
    """Return the routes that are held whichever overlap they take, and the others' overlaps."""
    routes, overlaps = [], []
    for route, held in tracks.items():
        names = [each.id for each in held if isinstance(each, Overlap)]
        if route in held or 0 < len(names) == len(route.overlaps):
            routes.append(route.id)
        elif names:
            overlaps.append(f"{route.id} with {listed(names, ' or ')}")
    return listed(routes), "; ".join(overlaps)
