"""A situation: the state of the railway at one moment, as written down for a dry run."""

from dataclasses import dataclass, field

from ars.infrastructure.errors import RailwayError, Where
from ars.infrastructure.ids import BerthId, PointsId, RouteId, SectionId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Overlap, Route
from ars.infrastructure.track import Lie, Lies


@dataclass(frozen=True, slots=True)
class Wanted:
    """A route that is set or requested for a train, and optionally its next booked route."""

    route: RouteId
    train: str
    onward: RouteId | None = None
    pinned: bool = False


@dataclass(frozen=True, slots=True)
class Situation:
    """The points, occupied sections, set routes and requests from which a dry run starts."""

    points: Lies = field(default_factory=dict)
    keyed: tuple[PointsId, ...] = ()
    failed: tuple[PointsId, ...] = ()
    occupied: tuple[SectionId, ...] = ()
    set: tuple[Wanted, ...] = ()
    requests: tuple[Wanted, ...] = ()
    fog: bool = False
    # For looking ahead: the time of day, and the train in each berth.
    time: float | None = None
    trains: tuple[tuple[BerthId, str], ...] = ()

    def lie(self, points: PointsId) -> Lie:
        return self.points.get(points, Lie.NORMAL)

    def overlap_held(self, layout: Layout, wanted: Wanted) -> Overlap | None:
        """Return the overlap that a set route holds: the first that the points lie for.

        It holds none if the same train's next route is set too.
        """
        route = layout.routes[wanted.route]
        if self._taken_over(layout, wanted):
            return None
        for overlap in route.choices(self.fog):
            if all(self.lie(points) is lie for points, lie in overlap.points.items()):
                return overlap
        return None

    def _taken_over(self, layout: Layout, wanted: Wanted) -> bool:
        """Return whether the same train has a route set onward from this one's exit signal."""
        signal = layout.routes[wanted.route].exit
        return any(
            other.train == wanted.train and layout.routes[other.route].entry is signal
            for other in self.set
        )

    def check(self, layout: Layout) -> None:
        """Raise `RailwayError` unless this situation is possible on `layout`."""
        network = layout.network
        for points in self.points:
            _known(("points", points), "points", points, points in network.points)
        for key, named in (("keyed", self.keyed), ("failed", self.failed)):
            for index, points in enumerate(named):
                _known((key, index), "points", points, points in network.points)
        for index, section in enumerate(self.occupied):
            _known(("occupied", index), "section", section, section in network.sections)
        for key, routes in (("set", self.set), ("requests", self.requests)):
            for index, wanted in enumerate(routes):
                _check_routes(layout, (key, index), wanted)
        for index, (berth, _) in enumerate(self.trains):
            _known(("trains", index, "berth"), "berth", berth, berth in layout.berths)
            if any(berth == other for other, _ in self.trains[:index]):
                raise RailwayError(("trains", index), f"berth {berth} has two trains")
        held: dict[SectionId, tuple[Wanted, bool]] = {}
        for index, wanted in enumerate(self.set):
            self._check_set(layout, ("set", index), wanted, held)

    def _check_set(
        self,
        layout: Layout,
        where: tuple[str, int],
        wanted: Wanted,
        held: dict[SectionId, tuple[Wanted, bool]],
    ) -> None:
        """Check that a set route's points lie for it, and that no other has its sections.

        `held` gathers each section's holder, and whether it is in that route rather than its
        overlap.
        """
        route = layout.routes[wanted.route]
        for points, lie in route.points.items():
            if self.lie(points) is not lie:
                raise RailwayError(
                    where, f"{route.id} needs points {points} {lie}, but they lie {lie.other}"
                )
        overlap = self.overlap_held(layout, wanted)
        if route.needs_overlap and not overlap and not self._taken_over(layout, wanted):
            raise RailwayError(where, f"the points lie for no overlap of {route.id}")
        for section in (*route.sections, *(overlap.sections if overlap else ())):
            in_route = section in route.sections
            other, in_other_route = held.setdefault(section, (wanted, in_route))
            exits = (route.exit, layout.routes[other.route].exit)
            if (
                not in_route
                and not in_other_route
                and exits[0]
                and exits[1]
                and exits[1].id in exits[0].shares_with
            ):
                continue
            if other.train != wanted.train or (other is not wanted and in_route and in_other_route):
                raise RailwayError(where, f"{route.id} and {other.route} both hold {section}")


def _check_routes(layout: Layout, where: tuple[str, int], wanted: Wanted) -> None:
    route = _route(layout, (*where, "route"), wanted.route)
    if wanted.onward and _route(layout, (*where, "onward"), wanted.onward).entry is not route.exit:
        raise RailwayError((*where, "onward"), f"{wanted.onward} does not follow {route.id}")


def _route(layout: Layout, where: Where, name: RouteId) -> Route:
    """Return the named route, or raise RailwayError with the routes that its signal has."""
    if name not in layout.routes:
        near = [each for each in layout.routes if each.startswith(name.split("-")[0] + "-")]
        hint = f"; that signal has {', '.join(near[:8])}" if near else ""
        raise RailwayError(where, f"the layout has no route {name}{hint}")
    return layout.routes[name]


def _known(where: Where, kind: str, name: str, known: bool) -> None:
    if not known:
        raise RailwayError(where, f"the layout has no {kind} {name}")
