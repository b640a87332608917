"""Turns a diagram into a journey, by its booked lines and platforms."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from ars.infrastructure.errors import RailwayError
from ars.infrastructure.ids import RouteId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Route, RouteClass
from ars.infrastructure.track import Signal
from ars.pathfinding.portion_starts import portion_starts
from ars.pathfinding.search import Move, PathSearch, Target
from ars.pathfinding.start_positions import StartPosition, at_signal, likely_starts, named_start
from ars.timetable.amendments import Amendment, amended
from ars.timetable.journey import Booking, Journey, Leg, Visit, booked_starts, bookings_of, longest
from ars.timetable.stands import Stand, stands_of
from ars.timetable.timetable import Service, Timetable

NOTHING: frozenset[RouteId] = frozenset()
# There is no end to the sets of routes to avoid, so only this many such searches are kept.
MOST_WAYS_ROUND = 2_000


@lru_cache(maxsize=2)
def _found_on(layout: Layout) -> tuple[PathSearch, dict[object, tuple[Move, ...]]]:
    """Return the search and the ways found so far, which every timetable on a layout shares."""
    return PathSearch(layout), {}


class Pathfinder:
    """Finds the journeys of a timetable's trains on a layout, and other ways for them to go."""

    def __init__(self, layout: Layout, timetable: Timetable) -> None:
        self.layout = layout
        self.timetable = timetable
        self._search, self._patterns = _found_on(layout)
        self._booked: dict[str, Journey] = {}
        self._ways_round: dict[object, tuple[Move, ...]] = {}

    @staticmethod
    @lru_cache(maxsize=2)
    def shared(layout: Layout, timetable: Timetable) -> "Pathfinder":
        """Return the same one each time, so that a timetable's paths are found once."""
        return Pathfinder(layout, timetable)

    def with_amendments(self, amendments: Sequence[Amendment]) -> "Pathfinder":
        """Return the pathfinder for its timetable with just these amendments."""
        timetable = amended(self.timetable, tuple(amendments))
        return self if timetable is self.timetable else Pathfinder.shared(self.layout, timetable)

    def booked(self, service: Service) -> Journey:
        """Return the journey of the train that works `service`, from where it enters."""
        diagram = self.timetable.diagram_of[service.id]
        if diagram[0].id not in self._booked:
            front = self.booked_split(diagram[0])
            journey = self.left_at(front, diagram[0]) if front else self._plan(diagram)
            self._booked[diagram[0].id] = journey
        return self._booked[diagram[0].id]

    def booked_split(self, portion: Service) -> Stand | None:
        """Return the stop at which another train leaves this service behind, if one does."""
        if portion.id not in self.timetable.detached:
            return None
        stands = stands_of(self.booked(self.timetable.front_of(portion)))
        return next((each for each in stands if portion.id in each.booking.portions), None)

    def left_at(self, front: Stand, portion: Service) -> Journey:
        """Return the journey of a portion from where it is detached, whichever way it leaves."""
        diagram = self.timetable.diagram_of[portion.id]
        bookings = bookings_of(diagram, self.timetable, self.layout.places)
        portions = [self.timetable.services[each] for each in front.booking.portions]
        starts = list(portion_starts(self.layout.network, front, portions, portion))
        if not starts:
            return self._plan(diagram)
        # The call that it starts from is made wherever it has been left.
        here = replace(bookings[0].call, platform=front.visit.platform, line=None)
        aims = (replace(bookings[0], call=here), *bookings[1:])
        moves = self._moves(starts, aims, 0, longest(diagram).length, NOTHING)
        return Journey(diagram, bookings, _legs(moves, diagram, bookings, 0, None))

    def _plan(self, diagram: tuple[Service, ...]) -> Journey:
        """Return a diagram's journey. Diagrams with the same calls and start share one search."""
        bookings = bookings_of(diagram, self.timetable, self.layout.places)
        entry, length = diagram[0].entry, longest(diagram).length
        first = bookings[0].call if bookings else None
        origin = first is not None and first.arrive is None
        key = (_targets(bookings), _runs_off(bookings), origin, length)
        place = (entry.at, entry.towards, entry.offset)
        if (key, place) not in self._patterns:
            if entry.at:
                starts = [named_start(self.layout.network, entry, length)]
            else:
                starts = list(likely_starts(self.layout, first, length))
            if not starts:
                raise RailwayError((), "no edge of the layout has a signal for it to enter by")
            self._patterns[key, place] = self._moves(starts, bookings, 0, length, NOTHING)
        legs = _legs(self._patterns[key, place], diagram, bookings, 0, entry.time)
        return Journey(diagram, bookings, legs)

    def diverted(
        self, journey: Journey, index: int, routes: Sequence[Route], avoid: frozenset[RouteId]
    ) -> Journey:
        """Return the journey as far as leg `index`, then by one of `routes` and the best way on."""
        kept = journey.legs[: index + 1]
        starts = [StartPosition(x, 0.0) for x in routes if x.kind is not RouteClass.CALL_ON] or [
            StartPosition(routes[0], 0.0)
        ]
        done, length = kept[-1].done, journey.stock.length
        targets = _targets(journey.bookings)[done:]
        key = (*routes, done, targets, _runs_off(journey.bookings), length, avoid)
        known = self._ways_round if avoid else self._patterns
        if key not in known:
            if len(self._ways_round) >= MOST_WAYS_ROUND:
                self._ways_round.clear()
            known[key] = self._moves(starts, journey.bookings, done, length, avoid)
        moves = known[key]
        following = journey.legs[min(index + 1, len(journey.legs) - 1)]
        legs = _legs(moves, journey.diagram, journey.bookings, kept[-1].done, following.booked)
        return Journey(journey.diagram, journey.bookings, kept + legs)

    def avoiding(self, journey: Journey, index: int, avoid: frozenset[RouteId]) -> Journey | None:
        """Return the way on from leg `index` that uses these routes least, if it goes on."""
        leg = journey.legs[index]
        routes = self._search.settable_routes(leg.route.exit)
        if not routes or leg.reverses or index + 1 == len(journey.legs):
            return None
        return self.diverted(journey, index, routes, avoid)

    def replatformed(self, journey: Journey, index: int, booking: int, platform: str) -> Journey:
        """Return the best way on from leg `index`, were that booking for another platform."""
        bookings, signal = list(journey.bookings), journey.legs[index].route.exit
        assert signal is not None
        call = replace(bookings[booking].call, platform=platform, line=None)
        bookings[booking] = replace(bookings[booking], call=call)
        rebooked = replace(journey, bookings=tuple(bookings))
        return self.diverted(rebooked, index, self.layout.routes_from[signal.id], NOTHING)

    def retraced(
        self, service: Service, routes: Sequence[str], start: Signal | None, since: float
    ) -> Journey | None:
        """Return the service's journey by these routes, as far as they lead, and on to its calls.

        The first is the approach to `start`, where the train was found at `since`. A service with
        no calls ends with the last of the routes.
        """
        if service.calls and self.booked(service).legs[0].route.id in routes[:1]:
            journey = self.booked(service)
        elif start is None:
            return None
        elif service.calls:
            journey = self.joined(service, start, since)
        else:
            journey = self.unbooked(service.headcode, start, since)
        for index, name in enumerate(routes):
            if index < len(journey.legs) and journey.legs[index].route.id == name:
                continue
            route = self.layout.routes.get(RouteId(name))
            if not (route and 0 < index <= len(journey.legs)):
                break
            if route.entry is not journey.legs[index - 1].route.exit:
                break
            journey = self.diverted(journey, index - 1, [route], NOTHING)
        return journey if service.calls else replace(journey, legs=journey.legs[: len(routes)])

    def through(self, journey: Journey, index: int, via: Sequence[str]) -> Journey | None:
        """Return the journey as far as leg `index`, then past each of `via`, if there is a way.

        A train with calls still to make goes on to them. Any other stops at the last of `via`.
        """
        for target in via:
            signal = journey.legs[index].route.exit
            if signal and signal.id == target:
                continue
            routes = self._search.to(signal, NOTHING, target)
            if not routes:
                return None
            for route in routes:
                journey = self.diverted(journey, index, [route], NOTHING)
                # What it is told to pass, it passes: it does not turn back short.
                if journey.legs[index + 1].reverses and route is not routes[-1]:
                    return None
                index += 1
        return journey if journey.bookings else replace(journey, legs=journey.legs[: index + 1])

    def unbooked(self, headcode: str, signal: Signal, now: float) -> Journey:
        """Return the journey of a train with no schedule, standing at a signal."""
        service = Service(headcode, headcode, ())
        start = at_signal(self.layout.network, signal, service.stock.length)
        move = Move(start.route, start.head, start.head, (), False, 0)
        return Journey((service,), (), _legs([move], (service,), (), 0, now))

    def joined(self, service: Service, signal: Signal, now: float) -> Journey:
        """Return the rest of a journey, for a train found at a signal off its booked path."""
        booked = self.booked(service)
        done = next((i for i, b in enumerate(booked.bookings) if b.service is service), 0)
        if done and booked.bookings[done - 1].call.place == service.calls[0].place:
            done -= 1
        length = booked.stock.length
        start = at_signal(self.layout.network, signal, length)
        moves = self._moves([start], booked.bookings, done, length, NOTHING)
        legs = _legs(moves, booked.diagram, booked.bookings, done, now)
        return Journey(booked.diagram, booked.bookings, legs)

    def _moves(
        self,
        starts: Sequence[StartPosition],
        bookings: Sequence[Booking],
        done: int,
        length: float,
        avoid: frozenset[RouteId],
    ) -> tuple[Move, ...]:
        """Return the best way through the calls after `done`, and off the layout if it runs on."""
        moves = self._search.through(starts, _targets(bookings), done, length, avoid)
        last = moves[-1]
        made_last = bool(last.visits) and last.visits[-1][0] == len(bookings) - 1
        if _runs_off(bookings) or not made_last:
            away = self._search.to(last.route.exit, avoid)
            if away or last.route.leaves:
                return moves + tuple(
                    Move(x, 0.0, x.path.length, (), False, last.done) for x in away
                )
        if made_last and bookings[-1].call.stop and not last.route.leaves:
            return (*moves[:-1], last._replace(end=last.visits[-1][1]))
        return moves


def _targets(bookings: Sequence[Booking]) -> tuple[Target, ...]:
    calls = (booking.call for booking in bookings)
    return tuple(Target(x.place, x.platform, x.line, x.stop, x.reverse) for x in calls)


def _runs_off(bookings: Sequence[Booking]) -> bool:
    """Return whether a train goes on from its last call: unless it stops with no time to leave."""
    if bookings and bookings[-1].service.joins:
        return False
    return not bookings or not bookings[-1].call.stop or bookings[-1].depart is not None


def _legs(
    moves: Sequence[Move],
    diagram: tuple[Service, ...],
    bookings: Sequence[Booking],
    done: int,
    start: float | None,
) -> tuple[Leg, ...]:
    """Return the moves as legs, each with its service and its booked time."""
    speed = diagram[0].stock.max_speed
    timings = [
        (
            move.route.path.running_time(move.start, move.end, speed),
            [
                (move.route.path.running_time(move.start, offset, speed), bookings[index])
                for index, offset, _ in move.visits
            ],
        )
        for move in moves
    ]
    service = bookings[done - 1].onward if done else diagram[0]
    legs = []
    for move, booked in zip(moves, booked_starts(timings, start), strict=True):
        visits = tuple(Visit(bookings[i], i, offset, name) for i, offset, name in move.visits)
        route, reverses = move.route, move.reverses
        legs.append(Leg(route, move.start, move.end, visits, reverses, service, booked, move.done))
        if visits:
            service = visits[-1].booking.onward
    return tuple(legs)
