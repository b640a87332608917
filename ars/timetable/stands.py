"""Trains that stand in one platform together, and the order in which they can leave it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf

from ars.infrastructure.track import Signal
from ars.infrastructure.units import EPSILON
from ars.timetable.journey import Booking, Journey, Visit


@dataclass(frozen=True, slots=True)
class Stand:
    """A stop on a journey, from the leg that the train arrives on until it has left."""

    journey: Journey
    arrives: int
    visit: Visit

    @property
    def booking(self) -> Booking:
        return self.visit.booking

    @property
    def name(self) -> str:
        """The train's first service."""
        return self.journey.diagram[0].id

    @property
    def reverses(self) -> bool:
        leg = self.journey.legs[self.arrives]
        return leg.reverses and self.visit is leg.visits[-1]

    @property
    def leaves(self) -> int:
        """The leg that it is on as it waits to leave."""
        return self.arrives + self.reverses

    @property
    def ends(self) -> bool:
        """Whether it goes no further."""
        return self.leaves == len(self.journey.legs) - 1 and not self.journey.leaves

    @property
    def signal(self) -> Signal | None:
        """The signal that it leaves by."""
        return self.journey.legs[self.leaves].route.exit

    @property
    def since(self) -> float:
        """When it is booked to arrive or, with no such time, to be running in."""
        arrive = self.booking.call.arrive
        return self.journey.legs[self.arrives].booked if arrive is None else arrive

    @property
    def until(self) -> float:
        """When it is booked to leave."""
        if self.booking.depart is not None:
            return self.booking.depart
        return inf if self.ends else self.journey.legs[self.leaves].booked

    @property
    def length(self) -> float:
        """The most of the platform that it takes."""
        return max(self.booking.service.stock.length, self.booking.onward.stock.length)

    def is_with(self, other: "Stand") -> bool:
        """Return whether the two are in one platform or, where there is none, on one line."""
        if self.booking.call.place != other.booking.call.place:
            return False
        if self.visit.platform or other.visit.platform:
            return self.visit.platform == other.visit.platform
        ours, theirs = (x.journey.legs[x.arrives].route.path for x in (self, other))
        track = ours.runs[ours.index_at(self.visit.offset)].track
        return any(run.track is track for run in theirs.runs)

    def joins(self, other: "Stand") -> bool:
        """Return whether the two are booked to be coupled at these stops."""
        return other.booking.service.id in self.booking.partners and bool(other.booking.partners)


def stands_of(journey: Journey, first: int = 0) -> Iterator[Stand]:
    """Yield the journey's stops, from that leg on."""
    for index in range(first, len(journey.legs)):
        yield from (Stand(journey, index, each) for each in journey.legs[index].stops)


def stand_on(journey: Journey, leg: int) -> Stand | None:
    """Return the last stop that a train makes on this leg, or the one that it changed ends at."""
    if stops := journey.legs[leg].stops:
        return Stand(journey, leg, stops[-1])
    turnround = journey.turnround(leg)
    return Stand(journey, leg - 1, turnround) if turnround else None


# One train, and another that stands between it and its signal.
Behind = tuple[Stand, Stand]


def order_after_split(front: Stand, portions: Sequence[Stand]) -> Iterator[Behind]:
    """Yield who stands behind whom, once a train has divided.

    Those that leave by one signal stand in their booked order. But `front` is at the head of the
    train as it arrives, so it can be last only if it has changed ends.
    """
    ordered = sorted([front, *portions], key=lambda each: each.until)
    if not front.reverses:
        ordered.sort(key=lambda each: each is not front)
    for at, stand in enumerate(ordered):
        yield from ((stand, each) for each in ordered[:at] if each.signal is stand.signal)


def order_after_calling_on(second: Stand, first: Stand) -> Iterator[Behind]:
    """Yield which of the two stands behind the other, once `second` has drawn up to `first`."""
    if not second.reverses and not second.ends:
        yield second, first
    if not first.ends and first.signal is not second.journey.legs[second.arrives].route.exit:
        yield first, second


def may_share(second: Stand, there: Sequence[Stand], room: float) -> bool:
    """Return whether a train may be called on to these others, in a platform of that length.

    All must fit. None may be shut in by one that is booked to leave after it, or for good.
    """
    fits = second.length + sum(each.length for each in there) <= room + EPSILON
    if not (second.booking.call.call_on and fits):
        return False
    heading = second.journey.legs[second.arrives].route.exit
    for first in there:
        came_by = first.journey.legs[first.arrives].route
        order = list(order_after_calling_on(second, first))
        # One that came from the other end has drawn up to this end.
        if len(order) > 1 or (came_by.entry and came_by.exit is not heading):
            return False
        for behind, ahead in order:
            if ahead.ends or (behind is first and second.until > first.until):
                return False
    return True
