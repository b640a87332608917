"""A train's crew, who work the barriers of each road that no route has closed for them."""

from functools import partial
from math import inf

from ars.infrastructure.ids import SectionId
from ars.infrastructure.path import OverRoad
from ars.infrastructure.routes import Route, RouteClass
from ars.infrastructure.track import LevelCrossing
from ars.simulator.event_queue import Action
from ars.simulator.trains.authority import MovementAuthority
from ars.simulator.trains.lineside import Lineside
from ars.simulator.trains.motion import CLOSE
from ars.simulator.trains.odometer import Waypoint
from ars.timetable.performance import braking_on
from ars.timetable.slopes import profile


class Crew:
    """They call the barriers as the train nears the road, and it stops short unless those are down.

    That is on the way to the first signal, and in a platform that the train is called on into.
    Positions are those of the train's odometer.
    """

    def __init__(
        self, train: str, authority: MovementAuthority, lineside: Lineside, drive: Action
    ) -> None:
        """`drive` has the driver decide afresh how to drive."""
        self._train, self._authority, self._lineside = train, authority, lineside
        self._drive = drive
        # The barriers that they keep down, each until the tail has left that section.
        self._lowered: dict[LevelCrossing, SectionId] = {}

    def begin_leg(self, position: float, length: float) -> list[Waypoint]:
        """Return what is to be done at each road of the present leg, and on the way to it."""
        route, origin = self._authority.current.route, self._authority.origin
        waypoints: list[Waypoint] = []
        for road in route.path.level_crossings:
            at = origin + road.offset
            if at + length <= position + CLOSE:
                continue
            waypoints.append((at, partial(self._lineside.run_onto, self._train, road)))
            if _is_theirs(route, road) and at < position - CLOSE:
                self._lower(road, at_once=True)
            elif _is_theirs(route, road) and self._calls_from(road) > position + CLOSE:
                waypoints.append((self._calls_from(road), self._drive))
        return waypoints

    def may_run_to(self, position: float, stop: float) -> float:
        """Call the barriers that are near, and return where the first that is not down is."""
        limit = inf
        for road in self._near(position, stop):
            self._lower(road)
            if not self._lineside.is_closed(road.level_crossing, self._drive):
                limit = min(limit, self._authority.origin + road.offset)
        return limit

    def left(self, section: SectionId) -> None:
        """Let the barriers rise that the tail has cleared."""
        for each in tuple(self._lowered):
            if self._lowered[each] == section:
                del self._lowered[each]
                self._lineside.give_up(self._train, each)

    def give_up_all(self) -> None:
        for section in list(self._lowered.values()):
            self.left(section)

    def _near(self, position: float, stop: float) -> list[OverRoad]:
        """Return their roads that the train is near, and will pass before it stops."""
        route, origin = self._authority.current.route, self._authority.origin
        return [
            road
            for road in route.path.level_crossings
            if _is_theirs(route, road)
            and self._calls_from(road) - CLOSE <= position < origin + road.offset + CLOSE < stop
        ]

    def _calls_from(self, road: OverRoad) -> float:
        """Return the last place at which to call the barriers, if the train is not to brake."""
        authority = self._authority
        stock = authority.journey.stock
        speed = min(authority.current.route.path.top_speed, stock.max_speed)
        braking = braking_on(stock, profile(authority.journey).lowest)
        warning = speed * road.level_crossing.lowering_time + speed**2 / (2 * braking)
        return authority.origin + road.offset - warning

    def _lower(self, road: OverRoad, *, at_once: bool = False) -> None:
        if road.level_crossing not in self._lowered:
            path = self._authority.current.route.path
            self._lowered[road.level_crossing] = path.runs[path.index_at(road.offset)].track.section
            self._lineside.lower_for(self._train, road.level_crossing, at_once=at_once)


def _is_theirs(route: Route, road: OverRoad) -> bool:
    """Return whether the road is on track that no route locks."""
    if route.kind is RouteClass.CALL_ON:
        return road.beyond.track.section not in route.sections
    return route.entry is None
