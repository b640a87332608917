"""The timetable: the services booked to run. Times are seconds after the day's midnight."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from ars.infrastructure.units import KMH

# A random distribution, as bands of (least, most, weight). A band is drawn by weight, and then a
# value evenly within it.
Spread = tuple[tuple[float, float, float], ...]

ENTRY_DELAY: Spread = ((0, 60, 60), (60, 300, 35), (300, 900, 5))
EXTRA_DWELL: Spread = ((0, 15, 80), (15, 90, 20))


@dataclass(frozen=True, slots=True)
class Stock:
    """A train's length and performance, in metres and seconds."""

    length: float = 160.0
    max_speed: float = 160 * KMH
    acceleration: float = 0.5
    braking: float = 0.5


@dataclass(frozen=True, slots=True)
class Call:
    """A booked stop at a place, or a booked time of passing it."""

    place: str
    stop: bool
    arrive: float | None = None
    # The departure from a stop, or the time of passing.
    depart: float | None = None
    platform: str | None = None
    line: str | None = None
    reverse: bool = False


@dataclass(frozen=True, slots=True)
class Entry:
    """The place, time and speed at which a train's head appears on the layout.

    Anything left out is worked out from the service's first call.
    """

    at: str | None = None
    towards: str | None = None
    offset: float = 0.0
    time: float | None = None
    speed: float | None = None
    delay: Spread | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Service:
    """One booked working of a train, under one headcode."""

    id: str
    headcode: str
    calls: tuple[Call, ...]
    stock: Stock = Stock()
    entry: Entry = Entry()
    # The service that the same train forms next.
    next: str | None = None
    # The service that it is coupled to. They join at its last call, which is that one's first.
    joins: str | None = None
    # The service that its rear portion forms, left behind at its first call.
    detaches: str | None = None
    # The cost of each second of its delay, relative to other services.
    weight: int = 1
    # Whether it is taken off the track if it ends on the layout with no next working.
    removed: bool = False

    @property
    def last_time(self) -> float:
        """The latest time booked at any of its calls."""
        return max((time or 0.0 for x in self.calls for time in (x.arrive, x.depart)), default=0.0)


class Timetable:
    """A day's services, indexed by id, by headcode and by diagram."""

    def __init__(
        self,
        services: Iterable[Service] = (),
        name: str = "",
        dwell: float = 30.0,
        turnround: float = 120.0,
        entry_delay: Spread = ENTRY_DELAY,
        extra_dwell: Spread = EXTRA_DWELL,
    ) -> None:
        self.name = name
        self.services = {service.id: service for service in services}
        self.dwell = dwell
        self.turnround = turnround
        self.entry_delay = entry_delay
        self.extra_dwell = extra_dwell
        by_headcode = defaultdict(list)
        for service in self.services.values():
            by_headcode[service.headcode].append(service)
        self.by_headcode = dict(by_headcode)
        self.joined_by = {x.joins: x for x in self.services.values() if x.joins}
        self.detached = {x.detaches for x in self.services.values() if x.detaches}
        formed = {service.next for service in self.services.values()}
        # A diagram is one train's day: a service and its next workings, in order.
        self.diagrams = [
            self._diagram(each) for each in self.services.values() if each.id not in formed
        ]
        self.diagram_of = {each.id: diagram for diagram in self.diagrams for each in diagram}

    @cached_property
    def digest(self) -> str:
        """A hash that is the same for timetables that book the same trains in the same way."""
        contents = (list(self.services.values()), self.dwell, self.turnround)
        return hashlib.sha256(repr(contents).encode()).hexdigest()

    def _diagram(self, first: Service) -> tuple[Service, ...]:
        diagram = [first]
        while following := diagram[-1].next:
            diagram.append(self.services[following])
        return tuple(diagram)
