"""A train's way through the layout, route by route, with its calls placed on it."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import inf

from ars.infrastructure.ids import SectionId
from ars.infrastructure.routes import Route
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
    # The other arriving service, where two are joined here.
    partner: str | None


@dataclass(frozen=True, slots=True)
class Visit:
    booking: Booking
    index: int
    offset: float
    platform: str | None


@dataclass(frozen=True, slots=True)
class Leg:
    route: Route
    # Where the train's head starts and ends on the route.
    start: float
    end: float
    visits: tuple[Visit, ...]
    reverses: bool
    service: Service
    # When it is booked to start this leg, and the least time from `start` to `end`.
    booked: float
    running_time: float
    # How many of the diagram's bookings lie behind it at the end of this leg.
    done: int


@dataclass(frozen=True, slots=True, eq=False, weakref_slot=True)
class Journey:
    """The first leg, and each one after a change of ends, is unsignalled."""

    diagram: tuple[Service, ...]
    bookings: tuple[Booking, ...]
    legs: tuple[Leg, ...]
    # The train at its longest, which its path must suit.
    stock: Stock = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "stock", longest(self.diagram))

    def called_on(self, index: int, route: Route, short: float) -> "Journey":
        """With one leg worked by its calling-on route, to stop `short` of the usual place."""
        leg = self.legs[index]
        stop = replace(leg.visits[-1], offset=max(leg.visits[-1].offset - short, 1.0))
        end = stop.offset if self.halts_in(index) else leg.end
        leg = replace(leg, route=route, visits=(*leg.visits[:-1], stop), end=end)
        return replace(self, legs=(*self.legs[:index], leg, *self.legs[index + 1 :]))

    @property
    def stays(self) -> bool:
        """Whether the train stands on the layout for good at the end."""
        return not self.leaves and self.diagram[-1].joins is None and not self.diagram[-1].removed

    @property
    def leaves(self) -> bool:
        return self.legs[-1].route.leaves

    def missed(self) -> list[Booking]:
        """The calls that no path reaches."""
        made = {visit.index for leg in self.legs for visit in leg.visits}
        return [booking for index, booking in enumerate(self.bookings) if index not in made]

    def turnround(self, index: int) -> Visit | None:
        """The stop at which the train changes ends to start this leg, if it does."""
        before = self.legs[index - 1]
        if index and before.reverses and before.visits and before.visits[-1].booking.call.stop:
            return before.visits[-1]
        return None

    def halts_in(self, index: int) -> bool:
        """Whether the train goes no further along this leg's line."""
        return self.legs[index].reverses or (index == len(self.legs) - 1 and not self.leaves)

    def standing(self, index: int) -> Iterator[tuple[Route, SectionId]]:
        """The sections under the train as it stands at the end of a leg."""
        behind = self.stock.length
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
    """The diagram's calls at places on the layout."""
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
        if not call.stop or (not bookings and call.arrive is None):
            dwell = 0.0
        partner = _partner(timetable, service, onward if changes else None, following is None)
        bookings.append(Booking(call, service, onward, depart, dwell, merged, partner))
    return tuple(bookings)


def _partner(
    timetable: Timetable, service: Service, forms: Service | None, last: bool
) -> str | None:
    if last and service.joins:
        return next(x.id for x in timetable.diagram_of[service.joins] if x.next == service.joins)
    return timetable.joined_by[forms.id].id if forms and forms.id in timetable.joined_by else None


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
    """When each leg is booked to start. With no `start`, it follows from the first timed call."""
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
