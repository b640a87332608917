"""The timetable: the services booked to run. Times are seconds after the day's midnight."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from ars.infrastructure.ids import SectionId
from ars.infrastructure.units import KMH

# A random distribution, as bands of (least, most, weight). A band is drawn by weight, and then a
# value evenly within it.
Spread = tuple[tuple[float, float, float], ...]

ENTRY_DELAY: Spread = ((0, 60, 60), (60, 300, 35), (300, 900, 5))
EXTRA_DWELL: Spread = ((0, 15, 80), (15, 90, 20))


@dataclass(frozen=True, slots=True)
class Traction:
    """What pulls a train along and holds it back, in tonnes, kW and kN."""

    mass: float
    # At the rail. With none, the train goes by its acceleration alone.
    power: float
    # Davis's coefficients: the resistance is A + Bv + Cv², with v in m/s.
    resistance: tuple[float, float, float]
    # Whether it was part of a train with power, and is left with none. It can then only creep.
    is_stranded: bool = field(default=False, repr=False)


@dataclass(frozen=True, slots=True)
class Loading:
    """What a next working or a detached portion gives in place of the traction that it is left."""

    mass: float | None = None
    power: float | None = None
    resistance: tuple[float, float, float] | None = None


@dataclass(frozen=True, slots=True)
class Stock:
    """A train's length and performance, in metres and seconds."""

    length: float = 160.0
    max_speed: float = 160 * KMH
    acceleration: float = 0.5
    braking: float = 0.5
    traction: Traction | None = field(default=None, repr=False)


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
    # Whether it may be called on to a train that stands in the platform, and share that.
    call_on: bool = False
    # Its own least dwell, in place of the timetable's.
    dwell: float | None = field(default=None, repr=False)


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
    # The service that its rear portion forms, left behind at its first call. That one may
    # name a third portion in the same way.
    detaches: str | None = None
    # The cost of each second of its delay, relative to other services.
    weight: int = 1
    # Whether it is taken off the track if it ends on the layout with no next working.
    removed: bool = False
    # The temporary speed restrictions that it runs under.
    restrictions: tuple[tuple[SectionId, float], ...] = ()
    # Its own keys, if another service forms or detaches it. `stock` has taken them in.
    loading: Loading | None = field(default=None, repr=False)

    @property
    def first_time(self) -> float:
        """The earliest time booked at any of its calls."""
        times = (time for x in self.calls for time in (x.arrive, x.depart) if time is not None)
        return next(times, self.entry.time or 0.0)

    @property
    def last_time(self) -> float:
        """The latest time booked at any of its calls."""
        return max((time or 0.0 for x in self.calls for time in (x.arrive, x.depart)), default=0.0)

    def later(self, seconds: float) -> "Service":
        """Return it with every time that much later."""

        def moved(time: float | None) -> float | None:
            return None if time is None else time + seconds

        calls = (replace(x, arrive=moved(x.arrive), depart=moved(x.depart)) for x in self.calls)
        entry = replace(self.entry, time=moved(self.entry.time))
        return replace(self, calls=tuple(calls), entry=entry)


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
        midnight: float = 0.0,
    ) -> None:
        """`midnight` is when its day starts, on a clock that has run through earlier days."""
        self.name, self.midnight = name, midnight
        self.services = {service.id: service for service in services}
        self.dwell = dwell
        self.turnround = turnround
        self.entry_delay = entry_delay
        self.extra_dwell = extra_dwell
        by_headcode = defaultdict(list)
        for service in self.services.values():
            by_headcode[service.headcode].append(service)
        self.by_headcode = dict(by_headcode)
        # For each service: the one that forms it, those that join it, and the one that detaches it.
        self.formed_by = {x.next: x for x in self.services.values() if x.next}
        self.joined_by: dict[str, list[Service]] = {}
        for service in self.services.values():
            if service.joins:
                self.joined_by.setdefault(service.joins, []).append(service)
        self.detached = {x.detaches: x for x in self.services.values() if x.detaches}
        # A diagram is one train's day: a service and its next workings, in order.
        self.diagrams = [
            self._diagram(each) for each in self.services.values() if each.id not in self.formed_by
        ]
        self.diagram_of = {each.id: diagram for diagram in self.diagrams for each in diagram}

    @cached_property
    def digest(self) -> str:
        """A hash that is the same for timetables that book the same trains in the same way."""
        services = list(self.services.values())
        # These count only where they are given, so that a journal from before them still matches.
        tractions = [(x.id, x.stock.traction) for x in services if x.stock.traction]
        dwells = [
            (x.id, n, call.dwell)
            for x in services
            for n, call in enumerate(x.calls)
            if call.dwell is not None
        ]
        contents = (services, self.dwell, self.turnround, *tractions, *dwells)
        return hashlib.sha256(repr(contents).encode()).hexdigest()

    @cached_property
    def shares_platforms(self) -> bool:
        """Whether any two trains are ever booked to be in one platform together."""
        calls = (call for service in self.services.values() for call in service.calls)
        return bool(self.joined_by or self.detached) or any(call.call_on for call in calls)

    def arrivals_for(self, name: str) -> list[Service]:
        """Return the services whose trains make up this one."""
        formed = [self.formed_by[name]] if name in self.formed_by else []
        return formed + self.joined_by.get(name, [])

    def left_by(self, service: Service) -> list[Service]:
        """Return the portions that a service leaves behind at its first call, from the front."""
        portions: list[Service] = []
        if service.id not in self.detached:
            while rear := self.services.get((portions[-1] if portions else service).detaches or ""):
                portions.append(rear)
        return portions

    def front_of(self, portion: Service) -> Service:
        """Return the service that leaves this portion behind. Any other is its own front."""
        while portion.id in self.detached:
            portion = self.detached[portion.id]
        return portion

    def in_place_of(self, diagram: Sequence[Service], working: int) -> Service | None:
        """Return what a train now works, in place of that service of its unamended diagram."""
        now = self.diagram_of.get(diagram[0].id, ())
        return now[working] if working < len(now) else None

    def longest_under(self, headcode: str) -> float:
        """Return the length of the longest train that runs under this headcode."""
        services = self.by_headcode.get(headcode, ())
        return max((each.stock.length for each in services), default=Stock().length)

    def _diagram(self, first: Service) -> tuple[Service, ...]:
        diagram = [first]
        while following := diagram[-1].next:
            diagram.append(self.services[following])
        return tuple(diagram)
