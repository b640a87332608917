"""How far and how fast one train may go, as its driver reads the signals."""

from collections.abc import Callable, Iterable, Iterator
from math import inf
from typing import NamedTuple

from ars.infrastructure.derive import call_on_id
from ars.infrastructure.ids import SectionId
from ars.infrastructure.routes import Route, RouteClass
from ars.infrastructure.track import Signal
from ars.infrastructure.units import AT_CAUTION
from ars.pathfinding.pathfinder import NOTHING, Pathfinder
from ars.pathfinding.search import spots
from ars.simulator.event_queue import Action
from ars.simulator.trains.lineside import Lineside
from ars.simulator.trains.motion import CLOSE, Limit
from ars.simulator.trains.timekeeping import Timekeeper
from ars.timetable.journey import Journey, Visit
from ars.timetable.performance import as_worked, braking_on
from ars.timetable.slopes import Slopes, profile, slowed_at
from ars.timetable.stands import Stand, stand_on
from ars.timetable.timetable import Service, Stock

MOST_SIGNALS_AHEAD = 8


class Target(NamedTuple):
    """The place where a train must next stop, and the speed limits on the way there."""

    position: float
    limits: list[Limit]
    # The signal that it stops for. None if it would stop there anyway, or need not stop.
    signal: Signal | None


class MovementAuthority:
    """The legs of its journey that a train may run over. Positions are those of its odometer."""

    def __init__(
        self,
        journey: Journey,
        paths: Pathfinder,
        lineside: Lineside,
        standing_at: Callable[[Stand], Iterable[Stand]],
    ) -> None:
        """`standing_at` gives the trains that a driver who is called on finds in a platform."""
        self._standing_at = standing_at
        self._paths, self._lineside, self._stock = paths, lineside, journey.stock
        # It changes when a signal is off for another route than the booked one.
        self.journey = journey
        # The indexes of the leg under the train's head, and of the last that it may run over.
        self.leg = self.cleared_to = 0
        # The leg under its head.
        self.current = journey.legs[0]
        # The position at which the leg under its head starts.
        self.origin = 0.0
        # Whether another train stands between it and its signal, which is then not for it.
        self.shut_in = False
        # The speed that a signal allows, by the index of the leg that it leads to.
        self._indicated: dict[int, float] = {}
        # The limits of the leg under its head, and of those that its tail is still on.
        self._limits: list[Limit] = []
        # Where each section of those legs starts and ends.
        self._sections: list[tuple[float, float, SectionId]] = []
        # Where it will have slowed for each restriction that was put on while it was moving.
        self._slowed_by: dict[SectionId, float] = {}

    def routes_ahead(self) -> list[Route]:
        """Return the routes beyond the next signal that the driver knows to be clear."""
        return [leg.route for leg in self.journey.legs[self.leg + 1 : self.cleared_to + 1]]

    def stock_for(self, service: Service) -> Stock:
        """Return the train as it is made up to work that service."""
        return as_worked(self._stock, service)

    def slopes(self) -> Slopes:
        """Return the slopes under the train, as far as it may run."""
        found = profile(self.journey)
        return (
            found.over(self.journey, self.leg, self.cleared_to, self.origin) if found.legs else ()
        )

    def slowed_at(self, position: float, speed: float, to: float = 0.0) -> float:
        """Return where the train would be down to the speed `to`, if it braked now."""
        return slowed_at(self._stock, self.slopes(), position, speed, to)

    def start_on(self, leg: int) -> None:
        """Measure positions from the start of this leg, with no authority beyond it."""
        self.leg = self.cleared_to = leg
        self.current, self.origin, self._limits = self.journey.legs[leg], 0.0, []
        self._sections, self._slowed_by = [], {}

    def keep_to_caution(self) -> None:
        """Run at caution to the next signal, as a train that is let in over a failure must."""
        self._indicated[self.leg] = AT_CAUTION

    def advance(self) -> None:
        """Move on to the next leg, as the head passes a signal."""
        self.origin += self.current.route.path.length
        self.leg += 1
        self.current = self.journey.legs[self.leg]

    def note_speed_limits(self, position: float, length: float) -> None:
        """Take up the limits of the present leg, and forget those that the tail has cleared."""
        self._limits = [limit for limit in self._limits if limit[1] > position]
        self._limits += self._limits_on(self.leg, self.origin, length)
        self._sections = [
            each for each in self._sections if each[1] + self._stock.length > position
        ]
        self._sections += self._sections_on(self.leg, self.origin)

    def note_restriction(self, section: SectionId, position: float, speed: float) -> None:
        """Take up a new restriction, from where the train can have braked to it."""
        limit = min(self._lineside.restrictions.get(section, inf), speed)
        self._slowed_by[section] = self.slowed_at(position, speed, limit)

    def may_pass(self, signal: Signal) -> bool:
        """Return whether the signal is off, or the train is authorised past it."""
        lineside = self._lineside
        return lineside.is_off(signal) or bool(lineside.cautions.route_from(signal, self.journey))

    def read_signals(self, earliest_stop: float, on_change: Action) -> bool:
        """Read the signals ahead, and return whether that changes how far or fast it may go.

        A signal that has been put back short of `earliest_stop` is passed all the same.
        """
        index, end, before = self.leg, self.origin, self.journey
        changed = False
        while not self.shut_in:
            leg = self.journey.legs[index]
            end += leg.route.path.length
            signal = leg.route.exit
            if not signal or self.journey.halts_in(index) or index - self.leg > MOST_SIGNALS_AHEAD:
                break
            route, limit = self._lineside.read(signal, on_change)
            if route is None and index == self.leg:
                route = self._lineside.cautions.route_from(signal, self.journey)
                limit = AT_CAUTION
            if route is None and not (index < self.cleared_to and end < earliest_stop - CLOSE):
                break
            index += 1
            if route and route is not self.journey.legs[index].route:
                self._divert(index, route)
            if route and limit != self._indicated.get(index):
                changed = True
                self._indicated.pop(index, None)
                self._indicated.update({index: limit} if limit else {})
        changed = changed or index != self.cleared_to or before is not self.journey
        self.cleared_to = index
        return changed

    def target(self, timekeeper: Timekeeper, length: float) -> Target:
        """Return the next booked stop or the end of the authority, whichever is nearer."""
        limits, origin, stop, signal = list(self._limits), self.origin, inf, None
        restricted = bool(self._lineside.restrictions)
        limits += self._restricted(self._sections, length) if restricted else ()
        for index in range(self.leg, self.cleared_to + 1):
            leg = self.journey.legs[index]
            if index > self.leg:
                limits += self._limits_on(index, origin, length)
            if index > self.leg and restricted:
                limits += self._restricted(self._sections_on(index, origin), length)
            if visit := timekeeper.next_stop(leg):
                stop = origin + visit.offset
                break
            if index == self.cleared_to and (leg.reverses or not leg.route.leaves):
                stop = origin + leg.end
                signal = None if self.journey.halts_in(index) else leg.route.exit
            origin += leg.route.path.length
        if stop == inf:
            # It is leaving the layout, so aim too far beyond the edge to have to brake.
            braking = braking_on(self._stock, profile(self.journey).lowest)
            stop = origin + self._stock.length + self._stock.max_speed**2 / braking
        return Target(stop, limits, signal)

    def ends_beside(self, visit: Visit, length: float) -> bool:
        """Return whether a train at the end of its authority would still be at this stop."""
        legs = self.journey.legs[self.leg : self.cleared_to + 1]
        if any(each.index > visit.index for leg in legs for each in leg.visits):
            return False
        behind, stop = legs[-1].end - legs[-1].route.path.length, visit.booking.call.place
        for path in (leg.route.path for leg in reversed(legs)):
            for run, end in path.measured():
                here = (run.track.place, run.track.platform) == (stop, visit.platform)
                if here and behind + path.length - end < length:
                    return True
            behind += path.length
        return False

    def _limits_on(self, index: int, origin: float, length: float) -> Iterator[Limit]:
        route = self.journey.legs[index].route
        if index in self._indicated:
            yield origin, origin + route.path.length, self._indicated[index]
        for start, end, speed in self._lineside.speed_limits(route):
            yield origin + start, origin + end + length, speed

    def _sections_on(self, index: int, origin: float) -> list[tuple[float, float, SectionId]]:
        spans = self.journey.legs[index].route.path.spans
        return [(origin + x.start, origin + x.end, x.section) for x in spans]

    def _restricted(
        self, sections: Iterable[tuple[float, float, SectionId]], length: float
    ) -> Iterator[Limit]:
        for start, end, section in sections:
            if limit := self._lineside.restrictions.get(section):
                yield max(start, self._slowed_by.get(section, start)), end + length, limit

    def rebook(self, paths: Pathfinder, service: Service) -> bool:
        """Go on as that service of an amended timetable. Return whether it can, from here."""
        legs = self.journey.legs[: self.cleared_to + 1]
        called_on = {n: x for n, x in enumerate(legs) if x.route.kind is RouteClass.CALL_ON}
        mains = {call_on_id(x): x.id for x in paths.layout.routes.values()} if called_on else {}
        routes = [mains.get(each.route.id, each.route.id) for each in legs]
        journey = paths.retraced(service, routes, legs[0].route.exit, legs[0].booked)
        found = [each.route.id for each in journey.legs] if journey else []
        if journey is None or found[: self.leg + 1] != routes[: self.leg + 1]:
            return False
        if found[: len(routes)] != routes:
            self.cleared_to = self.leg
        for index, leg in called_on.items():
            if index <= self.cleared_to and leg.visits and (visits := journey.legs[index].visits):
                short = visits[-1].offset - leg.visits[-1].offset
                journey = journey.called_on(index, leg.route, short)
        self._paths, self.journey, self.current = paths, journey, journey.legs[self.leg]
        return True

    def _divert(self, index: int, route: Route) -> None:
        """Change the journey, because the signal is off for another route than the one expected."""
        stand = stand_on(self.journey, index)
        if (
            route.kind is RouteClass.CALL_ON
            and stand
            and stand.journey.legs[index].route.berth == route.berth
        ):
            short = sum(
                x.booking.service.stock.length if stand.joins(x) else x.length
                for x in self._standing_at(stand)
            )
            self.journey = self.journey.called_on(index, route, short)
        else:
            journey = self._with_platform_on(route, index)
            self.journey = self._paths.diverted(journey, index - 1, [route], NOTHING)
        self.current = self.journey.legs[self.leg]

    def _with_platform_on(self, route: Route, index: int) -> Journey:
        """Return the journey with its next stop in the platform that this route leads into."""
        stop = next((x for leg in self.journey.legs[index:] for x in leg.stops), None)
        for spot in spots(route):
            if stop and spot.platform and spot.place == stop.booking.call.place:
                is_next = stop.index == self.journey.legs[index - 1].done
                if is_next and spot.platform != stop.platform:
                    return self._paths.replatformed(
                        self.journey, index - 1, stop.index, spot.platform
                    )
        return self.journey
