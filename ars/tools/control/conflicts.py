"""The interlocking's exclusions, worked out for every pair of routes that come near each other."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Extent, Overlap, Route, Working
from ars.simulator.interlocking.exclusions import clashes
from ars.tools.control.swings import Change
from ars.tools.control.table import listed


class Conflicts:
    """Which routes and overlaps lock out each route, and each of its overlaps."""

    def __init__(self, layout: Layout, changes: Mapping[Route, list[Change]]) -> None:
        self._changes = changes
        routes = [each for each in layout.routes.values() if each.working is Working.CONTROLLED]
        order = {route: index for index, route in enumerate(routes)}
        users: dict[str, set[Route]] = defaultdict(set)
        for route in routes:
            for name in _names(route):
                users[name].add(route)
        # The other routes that have a section, points or signal in common with each route.
        self.near: dict[Route, list[Route]] = {route: [] for route in layout.routes.values()}
        # For each route and each of its parts, the parts of other routes that lock that out.
        self._against: dict[tuple[Route, Extent], set[Extent]] = defaultdict(set)
        for route in routes:
            near = {other for name in _names(route) for other in users[name]} - {route}
            self.near[route] = sorted(near, key=order.__getitem__)
            for other in near:
                behind, ahead = other.exit is route.entry, other.entry is route.exit
                for track in (route, *route.overlaps):
                    self._against[route, track].update(
                        held
                        for held in (other, *other.overlaps)
                        if any(clashes(layout.network, track, held, behind, ahead))
                    )
        # The routes that can never be set beside each route, whichever overlaps they take.
        self.always = {
            route: [x for x in near if not self._free(route, _choices(route), x, _choices(x))]
            for route, near in self.near.items()
        }

    def _free(
        self, route: Route, ours: Sequence[Extent], other: Route, theirs: Sequence[Extent]
    ) -> bool:
        """Return whether the routes can be set together, each with one of these overlaps."""
        against = self._against[route, route]
        return other not in against and any(
            held not in against and self._against[route, track].isdisjoint((other, held))
            for track in ours
            for held in theirs
        )

    def normal(self, route: Route, overlap: Overlap) -> list[Route]:
        """Return the further routes that must be normal for the route to take this overlap."""
        always = set(self.always[route])
        return [
            other
            for other in self.near[route]
            if other not in always and not self._free(route, [overlap], other, _choices(other))
        ]

    def overlaps_in_the_way(self, route: Route, overlap: Overlap | None = None) -> str:
        """Return the other routes' overlaps that must first be swung away, or else released.

        They are those in the way of the route itself or, given one, of that overlap only.
        """
        normal = {*self.always[route], *(self.normal(route, overlap) if overlap else ())}
        ours = [overlap] if overlap else _choices(route)
        against = self._against[route, route]
        if overlap:
            against = self._against[route, overlap] - against
        terms = []
        for other in (each for each in self.near[route] if each not in normal):
            remedies: dict[str, list[str]] = defaultdict(list)
            for held in (each for each in other.overlaps if each in against):
                moves = listed(self._swings(route, ours, other, held), " or ")
                remedies[f"swing {moves}" if moves else "wait"].append(held.id)
            terms += [f"{other.id} holding {listed(x, ' or ')}: {to}" for to, x in remedies.items()]
        return "; ".join(terms)

    def _swings(
        self, route: Route, ours: Sequence[Extent], other: Route, held: Overlap
    ) -> Iterator[str]:
        """Yield each move of facing points that would take a held overlap out of the way."""
        for change in self._changes[other]:
            possible = change.points and change.too_near is not None and held in change.old
            if possible and self._free(route, ours, other, [change.new]):
                # ARS itself swings across an opposing road only for the train's own route.
                by_order = change.crosses and route.entry is not other.exit
                yield change.move + " by order" * by_order


def _choices(route: Route) -> Sequence[Extent]:
    """Return the route's overlaps or, standing in for none, the route itself."""
    return route.overlaps or (route,)


def _names(route: Route) -> Iterator[str]:
    """Yield the name of everything that could bring the route into conflict with another."""
    assert route.entry is not None
    yield route.entry.id
    for track in (route, *route.overlaps):
        yield from (*track.sections, *track.points, *track.flank_signals)
        yield from (each.section for each in track.foul)
    for overlap in route.overlaps:
        yield from overlap.remainder
