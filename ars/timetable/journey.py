"""A train's way through the layout, route by route, with its calls placed on it."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import inf

from ars.infrastructure.ids import PointsId, RouteId, SectionId
from ars.infrastructure.routes import Route
from ars.infrastructure.track import Lie, Lies
from ars.infrastructure.units import EPSILON
from ars.timetable.timetable import Call, Service, Stock, Timetable

# How long before its first departure a train is there, unless the timetable says.
IN_PLATFORM = 60.0


@dataclass(frozen=True, slots=True)
class Booking:
    """A call as the train lives it: an arrival and its next working's start are one."""

    call: Call
    service: Service
    # The service that it leaves as.
    onward: Service
    depart: float | None
    dwell: float
    # Whether `depart` is the first call of `onward`.
    merged: bool
    # The other arriving services, where trains are joined here.
    partners: tuple[str, ...]
    # The services that start from the portions that it leaves here.
    portions: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Visit:
    """A call, placed on a leg: which booking it is, and where the train's head is."""

    booking: Booking
    index: int
    offset: float
    platform: str | None


@dataclass(frozen=True, slots=True)
class Leg:
    """One route of a journey, or the unsignalled track up to its first signal."""

    route: Route
    # Where the train's head starts and ends on the route.
    start: float
    end: float
    visits: tuple[Visit, ...]
    reverses: bool
    service: Service
    # When it is booked to start this leg. Between calls, the timetable is read at line speed.
    booked: float
    # How many of the diagram's bookings lie behind it at the end of this leg.
    done: int

    @property
    def stops(self) -> list[Visit]:
        return [each for each in self.visits if each.booking.call.stop]


@dataclass(frozen=True, slots=True, eq=False, weakref_slot=True)
class Journey:
    """A train's way through its day. Its first leg, and each after reversing, is unsignalled."""

    diagram: tuple[Service, ...]
    bookings: tuple[Booking, ...]
    legs: tuple[Leg, ...]
    # The train at its longest, which its path must suit.
    stock: Stock = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "stock", longest(self.diagram))

    def called_on(self, index: int, route: Route, short: float) -> "Journey":
        """Return it with one leg worked by a calling-on route, to stop `short` of its place."""
        legs, leg = list(self.legs), self.legs[index]
        stop = replace(leg.visits[-1], offset=max(leg.visits[-1].offset - short, 1.0))
        end = stop.offset if self.halts_in(index) else leg.end
        legs[index] = replace(leg, route=route, visits=(*leg.visits[:-1], stop), end=end)
        if leg.reverses and not stop.booking.partners:
            after = legs[index + 1]
            legs[index + 1] = replace(after, start=min(after.start + short, after.end))
        return replace(self, legs=tuple(legs))

    def without_calls(self, service: Service, at_least: int) -> "Journey":
        """Return the same path with no schedule, to the end of `service` or of that leg."""
        last = max(at_least, *(n for n, leg in enumerate(self.legs) if leg.service is service), 0)
        return self._path_of(Service(service.headcode, service.headcode, (), self.stock), last)

    def cut_off(self, headcode: str, last: int) -> "Journey":
        """Return its path as far as that leg, for a train that is to be taken off the line."""
        return self._path_of(Service(headcode, headcode, (), self.stock, removed=True), last)

    def _path_of(self, bare: Service, last: int) -> "Journey":
        kept = self.legs[: last + 1 + self.legs[last].reverses]
        return Journey(
            (bare,), (), tuple(replace(x, visits=(), service=bare, done=0) for x in kept)
        )

    def lies_beyond(self, index: int) -> Lies | None:
        """Return how the points lie on the journey, as far as any overlap of that leg reaches."""
        reach = self.legs[index].route.longest_overlap
        lies: dict[PointsId, Lie] | None = None
        for leg in self.legs[index + 1 : index + 9]:
            if reach <= 0 or leg.route.entry is None:
                break
            lies = {**leg.route.points, **(lies or {})}
            reach -= leg.route.path.length
        return lies

    @property
    def stays(self) -> bool:
        """Whether the train stands on the layout for good at the end."""
        return not self.leaves and self.diagram[-1].joins is None and not self.diagram[-1].removed

    @property
    def leaves(self) -> bool:
        return self.legs[-1].route.leaves

    def missed(self) -> list[Booking]:
        """Return the calls that no path reaches."""
        made = {visit.index for leg in self.legs for visit in leg.visits}
        return [booking for index, booking in enumerate(self.bookings) if index not in made]

    def routes_after(self, index: int) -> list[RouteId]:
        return [leg.route.id for leg in self.legs[index + 1 :]]

    def turnround(self, index: int) -> Visit | None:
        """Return the stop at which the train changes ends to start this leg, if it does."""
        before = self.legs[index - 1]
        if index and before.reverses and before.visits and before.visits[-1].booking.call.stop:
            return before.visits[-1]
        return None

    def halts_in(self, index: int) -> bool:
        """Return whether the train goes no further along this leg's line."""
        return self.legs[index].reverses or (index == len(self.legs) - 1 and not self.leaves)

    def standing(
        self, index: int, length: float | None = None
    ) -> Iterator[tuple[Route, SectionId]]:
        """Yield the sections under the train at the end of a leg: at its longest, or that long."""
        behind = length or self.stock.length
        for leg in reversed(self.legs[: index + 1]):
            for section in leg.route.path.sections_between(leg.end - behind, leg.end):
                yield leg.route, section
            behind -= leg.end
            if behind <= EPSILON or leg.route.entry is None:
                return


def longest(diagram: Sequence[Service]) -> Stock:
    return max((each.stock for each in diagram), key=lambda stock: stock.length)


def bookings_of(
    diagram: Sequence[Service], timetable: Timetable, places: Container[str]
) -> tuple[Booking, ...]:
    """Return the diagram's calls at places on the layout."""
    calls = [(each, call) for each in diagram for call in each.calls if call.place in places]
    bookings: list[Booking] = []
    merged = False
    for index, (service, call) in enumerate(calls):
        onward, following = calls[index + 1] if index + 1 < len(calls) else (service, None)
        if merged and onward is service:
            merged = False
            continue
        changes = onward is not service
        merged = changes and following is not None and following.place == call.place and call.stop
        dwell = timetable.turnround if changes else timetable.dwell
        depart = following.depart if merged and following else call.depart
        if call.arrive is not None and depart is not None and depart >= call.arrive:
            dwell = min(dwell, depart - call.arrive)
        stops = (call, following) if merged and following else (call,)
        dwell = max((x.dwell for x in stops if x.dwell is not None), default=dwell)
        if not bookings and service.id in timetable.detached:
            # A portion also waits out the dwell of the train that it came in as part of.
            arrivals = timetable.arrivals_for(timetable.front_of(service).id)
            dwell = max([dwell, *(x.calls[-1].dwell or 0.0 for x in arrivals)])
        starts_here = not bookings and call.arrive is None and service.id not in timetable.detached
        if not call.stop or starts_here:
            dwell = 0.0
        formed = service.joins if following is None else onward.id if changes else None
        partners = tuple(x.id for x in timetable.arrivals_for(formed or "") if x is not service)
        leaving = onward if merged else service if call is service.calls[0] else None
        portions = tuple(x.id for x in timetable.left_by(leaving)) if leaving else ()
        bookings.append(Booking(call, service, onward, depart, dwell, merged, partners, portions))
    return tuple(bookings)


# A leg's running time, and the running time to each of its calls.
Timing = tuple[float, Sequence[tuple[float, Booking]]]


def _worked_back(legs: Sequence[Timing]) -> float:
    elapsed = 0.0
    for running_time, calls in legs:
        for ahead, booking in calls:
            if booking.call.arrive is not None:
                return booking.call.arrive - elapsed - ahead
            if booking.depart is not None:
                return booking.depart - elapsed - ahead - IN_PLATFORM * booking.call.stop
        elapsed += running_time
    return 0.0


def booked_starts(legs: Sequence[Timing], start: float | None) -> list[float]:
    """Return when each leg is booked to start. With no `start`, the first timed call decides."""
    starts = []
    time = _worked_back(legs) if start is None else start
    for running_time, calls in legs:
        starts.append(time)
        passed = 0.0
        for ahead, booking in calls:
            time += ahead - passed
            time = max(time + booking.dwell, -inf if booking.depart is None else booking.depart)
            passed = ahead
        time += running_time - passed
    return starts
