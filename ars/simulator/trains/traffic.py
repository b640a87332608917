"""A day's trains: it brings them in, and reports them as track circuits and a describer would."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Container
from functools import partial
from itertools import groupby

from ars.infrastructure.aspects import Aspect, speed_limit
from ars.infrastructure.ids import BerthId, SectionId, SignalId
from ars.infrastructure.routes import Route, Working
from ars.infrastructure.track import Signal
from ars.messages.commands import AcceptTrain
from ars.messages.events import (
    Cancel,
    DescriberEvent,
    Descriptions,
    Interpose,
    Offer,
    Ready,
    SectionReport,
    SignalReport,
    Step,
)
from ars.messages.log import Entry, Log, Movement
from ars.messages.moment import Moment
from ars.messages.orders import Order
from ars.pathfinding.pathfinder import Pathfinder
from ars.simulator.event_queue import EventQueue
from ars.simulator.interlocking.interlocking import Interlocking
from ars.simulator.trains.coupling import Yard
from ars.simulator.trains.disturbance import Disturbance
from ars.simulator.trains.driver import Driver
from ars.simulator.trains.motion import Limit
from ars.simulator.trains.records import ServiceRun, Timed
from ars.timetable.journey import Journey
from ars.timetable.timetable import Service

# A describer names the schedule only where another of that headcode enters this near in time.
CONFUSABLE = 3 * 3600.0
OFFER_AGAIN = 30.0
# In a day that starts part way through, a train due longer ago than this is not coming.
OVERDUE = 480.0

FieldEvent = DescriberEvent | SectionReport | Order


class Traffic:
    def __init__(
        self, paths: Pathfinder, interlocking: Interlocking, seed: int | None, log: Log
    ) -> None:
        self.paths, self.log = paths, log
        self.event_queue = EventQueue()
        timetable = paths.timetable
        self.disturbance = Disturbance(timetable, seed)
        self.runs = {x.id: ServiceRun(x.id, x.headcode) for x in timetable.services.values()}
        self.timekeepers: list[Callable[[Timed], None]] = []
        self.running: dict[str, Driver] = {}
        self.queues: dict[BerthId, deque[Journey]] = defaultdict(deque)
        self._signals = interlocking.signals
        interlocking.listeners.append(self._notice)
        self.yard = Yard(self)
        self.failed: set[str] = set()
        self._events: list[FieldEvent] = []
        self._trains_on: Counter[SectionId] = Counter()
        self._readers: dict[SignalId, Driver] = {}
        self._berths: dict[BerthId, Driver] = {}
        # The berths whose trains come in over each section.
        self._entries: dict[SectionId, dict[BerthId, None]] = defaultdict(dict)
        self._offered: set[BerthId] = set()
        # The plungers that have been pressed. Each stays so until its train leaves the berth.
        self._pressed: dict[BerthId, Ready] = {}
        self._speeds: dict[Route, tuple[Limit, ...]] = {}
        self._signalled = {
            section
            for route in paths.layout.routes.values()
            for track in (route, *route.overlaps)
            for section in track.sections
        }

    def book_trains(self, already_come: Container[str] = ()) -> None:
        timetable = self.paths.timetable
        for first in (diagram[0] for diagram in timetable.diagrams):
            if first.id not in timetable.detached and first.id not in already_come:
                journey = self.paths.booked(first)
                due = journey.legs[0].booked + self.disturbance.entry_delay(first)
                if due >= self.event_queue.now - OVERDUE:
                    self.event_queue.at(due, partial(self._present, journey))

    def go_on_from(self, moment: Moment) -> list[SectionReport]:
        """Put the trains where they are. Whatever else shows occupied stays so."""
        self.event_queue.now = moment.time
        shown = {
            x.section: None for x in moment.snapshot.indications if isinstance(x, SectionReport)
        }
        for found in moment.trains:
            driver = Driver(self, found.journey, ())
            self.runs.setdefault(
                found.service.id, ServiceRun(found.service.id, found.service.headcode)
            )
            self.running[driver.name] = driver
            driver.carry_on(found, lambda section: not self._trains_on[section])
            self._berths[driver.berth] = driver
            for leg in found.journey.legs[max(found.leg - 2, 0) : found.leg + 1]:
                for span in leg.route.path.spans:
                    shown.pop(span.section, None)
        for section in shown:
            self._count(section, True)
        self.book_trains(moment.seen)
        events, self._events = self._events, []
        return [each for each in events if isinstance(each, SectionReport)]

    def delay(self, service: Service, seconds: float) -> None:
        """The train loses this long from when it would next move, or start as that service."""
        driver = self.running.get(self.paths.timetable.diagram_of[service.id][0].id)
        legs = (driver.journey if driver else self.paths.booked(service)).legs
        start = next((leg.booked for leg in legs if leg.service is service), 0.0)
        if driver and driver.service is service:
            start = driver.ready_at
        start = max(start - 0.001, self.event_queue.now)
        self.event_queue.at(start, partial(self.fail, service.id, True))
        self.event_queue.at(start + seconds, partial(self.fail, service.id, False))

    def step(self) -> list[FieldEvent]:
        """Do the next thing on the agenda, and say what that shows."""
        self.event_queue.run_next()
        events, self._events = self._events, []
        return events

    def relay(self, event: Order | Ready) -> None:
        self._events.append(event)
        if isinstance(event, Ready):
            self._pressed[event.berth] = event

    def shunt_rails(self, section: SectionId, on: bool) -> None:
        """Make a track circuit show occupied with no train on it, or put it right."""
        self._count(section, on)

    def fail(self, service: str, failed: bool) -> None:
        name = self.paths.timetable.diagram_of[service][0].id
        self.failed = self.failed | {name} if failed else self.failed - {name}
        if name in self.running:
            self.running[name].think_again()
        for berth in self.queues:
            self._admit(berth)

    def descriptions(self) -> list[Descriptions | Offer | Ready]:
        """What the describer shows now, for a daemon that has just connected."""
        shown = [Interpose(at, x.service.headcode, x.service.id) for at, x in self._berths.items()]
        offers = (Offer(at, *self._description(self.queues[at][0])) for at in sorted(self._offered))
        return [Descriptions(tuple(shown)), *offers, *self._pressed.values()]

    def _notice(self, now: float, entry: Entry) -> None:
        if isinstance(entry, SignalReport) and entry.signal in self._readers:
            self.event_queue.at(now, self._readers.pop(entry.signal).signal_changed)
        elif isinstance(entry, AcceptTrain) and entry.berth in self._offered:
            self.event_queue.at(now, partial(self._accepted, entry.berth))

    def _present(self, journey: Journey) -> None:
        berth = journey.legs[0].route.berth
        self.queues[berth].append(journey)
        for section in journey.legs[0].route.sections:
            self._entries[section][berth] = None
        self._admit(berth)

    def _admit(self, berth: BerthId) -> None:
        """Onto track that routes also use, a train has to be offered and accepted."""
        if not self.queues[berth] or berth in self._offered:
            return
        journey = self.queues[berth][0]
        if journey.diagram[0].id in self.failed:
            return
        if not self._signalled.isdisjoint(journey.legs[0].route.sections):
            self._offered.add(berth)
            self._events.append(Offer(berth, *self._description(journey)))
        elif self._clear(journey):
            self._enter(berth)

    def _accepted(self, berth: BerthId) -> None:
        if berth not in self._offered:
            return
        if self._clear(self.queues[berth][0]):
            self._offered.remove(berth)
            self._enter(berth)
        else:
            self._events.append(Cancel(berth))
            self.event_queue.after(OFFER_AGAIN, partial(self._offer_again, berth))

    def _offer_again(self, berth: BerthId) -> None:
        self._offered.discard(berth)
        self._admit(berth)

    def _clear(self, journey: Journey) -> bool:
        stretch = journey.legs[0].route
        if stretch.berth in self._berths or any(self._trains_on[x] for x in stretch.sections):
            return False
        return self._signalled.isdisjoint(stretch.sections) or not any(
            section in stretch.sections
            for driver in self.running.values()
            for leg in driver.journey.legs[driver.leg + 1 : driver.cleared_to + 1]
            for track in (leg.route, *leg.route.overlaps)
            for section in track.sections
            if leg.route.working is Working.AUTOMATIC
        )

    def _enter(self, berth: BerthId) -> None:
        self.start(self.queues[berth].popleft())
        self._admit(berth)

    def start(self, journey: Journey, beside: tuple[str, ...] = ()) -> None:
        driver = Driver(self, journey, beside)
        self.running[driver.name] = driver
        self.describe(Interpose(driver.berth, *self._description(journey)), driver)
        driver.start()

    def _description(self, journey: Journey) -> tuple[str, str | None]:
        service, timetable = journey.diagram[0], self.paths.timetable
        due = journey.legs[0].booked
        confusable = any(
            abs(leg.booked - due) < CONFUSABLE
            for other in timetable.by_headcode[service.headcode]
            if other is not service
            for leg in self.paths.booked(other).legs
            if leg.service is other
        )
        return service.headcode, service.id if confusable else None

    # What follows is the drivers' side.

    def describe(self, event: Step | Interpose | Cancel, driver: Driver) -> None:
        self._events.append(event)
        if self._berths.get(driver.berth) is driver and not isinstance(event, Interpose):
            del self._berths[driver.berth]
            self._pressed.pop(driver.berth, None)
            if self.queues.get(driver.berth):
                self.event_queue.after(0.0, partial(self._admit, driver.berth))
        if not isinstance(event, Cancel):
            self._berths[event.to_berth if isinstance(event, Step) else event.berth] = driver

    def moved(self, driver: Driver, section: SectionId, onto: Route | None) -> None:
        """The train has come onto `section` along a route or, with none, has left it."""
        entering = onto is not None
        route = onto.id if onto and onto.entry else None
        self.log(
            self.event_queue.now, Movement(driver.name, section, entering, route, driver.beside)
        )
        self._count(section, entering)

    def _count(self, section: SectionId, entering: bool) -> None:
        self._trains_on[section] += 1 if entering else -1
        if self._trains_on[section] == entering:
            self._events.append(SectionReport(section, entering))
        for berth in () if entering else self._entries.get(section, ()):
            if self.queues[berth]:
                self.event_queue.after(0.0, partial(self._admit, berth))

    def read(self, signal: Signal, driver: Driver) -> tuple[Route | None, float | None]:
        """The route that the signal is off for, and its speed. The driver is told of a change."""
        self._readers[signal.id] = driver
        route = self._signals.cleared.get(signal.id)
        return route, speed_limit(route, self._signals.displays[signal.id]) if route else None

    def passed(self, signal: Signal) -> Aspect:
        self._readers.pop(signal.id, None)
        return self._signals.displays[signal.id].aspect

    def speeds(self, route: Route) -> tuple[Limit, ...]:
        if route not in self._speeds:
            limits, start = [], 0.0
            for speed, group in groupby(
                route.path.measured(), key=lambda each: each[0].track.speed
            ):
                *_, (_, end) = group
                limits.append((start, end, speed))
                start = end
            self._speeds[route] = tuple(limits)
        return self._speeds[route]

    def finished(self, driver: Driver) -> None:
        del self.running[driver.name]
