"""The whole state of the railway at one time, from which a simulation can go on."""

from dataclasses import dataclass

from ars.messages.events import Snapshot
from ars.messages.orders import Order
from ars.timetable.journey import Journey
from ars.timetable.timetable import Service


@dataclass(frozen=True, slots=True)
class Whereabouts:
    service: Service
    journey: Journey
    leg: int
    # When it started that leg, and how far along the route its head is thought to be.
    since: float
    position: float
    speed: float
    # Which of its journey's bookings are joins that have been made, where that is known.
    coupled: frozenset[int] | None = None


@dataclass(frozen=True, slots=True)
class Moment:
    time: float
    snapshot: Snapshot
    trains: tuple[Whereabouts, ...]
    # The first services of the trains that have come already.
    seen: frozenset[str]
    # Those of the signaller's orders that are in force.
    orders: tuple[Order, ...] = ()
