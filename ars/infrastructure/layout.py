"""A whole layout: its track, its routes, and indexes into both."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

from ars.infrastructure.ids import BerthId, PointsId, RouteId, SectionId, SignalId
from ars.infrastructure.routes import Route
from ars.infrastructure.track import Network, Position


class Layout:
    """A signalled railway: its track network and routes, indexed by signal, berth and section."""

    def __init__(
        self,
        name: str,
        network: Network,
        routes: Mapping[RouteId, Route],
        swing_margin: float,
        place_names: Mapping[str, str] | None = None,
        positions: Mapping[str, Position] | None = None,
        replatform: frozenset[str] = frozenset(),
    ) -> None:
        self.name = name
        self.network = network
        self.routes = routes
        self.swing_margin = swing_margin
        # The places where the regulator may change a platform.
        self.replatform = replatform
        self.positions = positions or {}
        named = place_names or {}
        self.places = {t.place: named.get(t.place, t.place) for t in network.tracks if t.place}
        self.routes_from: dict[SignalId, list[Route]] = {name: [] for name in network.signals}
        self.routes_to: dict[SignalId, list[Route]] = {name: [] for name in network.signals}
        for route in routes.values():
            if route.entry:
                self.routes_from[route.entry.id].append(route)
            if route.exit:
                self.routes_to[route.exit.id].append(route)
        self.areas = sorted({each.area for each in network.signals.values() if each.area})
        self.berth_signals = {signal.berth: signal for signal in network.signals.values()}
        self.berths: frozenset[BerthId] = frozenset(
            (*self.berth_signals, *(route.berth for route in routes.values()))
        )
        points_in: dict[SectionId, list[PointsId]] = defaultdict(list)
        for points, sections in network.stands_in.items():
            for section in sections:
                points_in[section].append(points)
        self.points_in = dict(points_in)
        # For a section or signal, the routes that depend on it without holding it: it is foul of
        # them or their overlaps, protects their flank, or is beyond their conditional overlap.
        self.depend_on: dict[str, dict[Route, None]] = {}
        # For a section, the facing points that turn some overlap away from it.
        self.turning_points: dict[SectionId, dict[PointsId, None]] = {}
        for route in routes.values():
            self._index_dependence(route)

    def _index_dependence(self, route: Route) -> None:
        names: list[str] = [section for each in route.overlaps for section in each.remainder]
        for track in (route, *route.overlaps):
            names += (*track.flank_signals, *(each.section for each in track.foul))
        for name in names:
            self.depend_on.setdefault(name, {})[route] = None
        for overlap in route.overlaps:
            for section, points in overlap.turned_from.items():
                self.turning_points.setdefault(section, {}).update(dict.fromkeys(points))

    @cached_property
    def without_overlaps(self) -> "Layout":
        """A copy of this layout in which no route has or needs an overlap."""
        routes = {
            name: replace(route, needs_overlap=False, overlaps=())
            for name, route in self.routes.items()
        }
        return Layout(
            self.name,
            self.network,
            routes,
            self.swing_margin,
            self.places,
            self.positions,
            self.replatform,
        )
