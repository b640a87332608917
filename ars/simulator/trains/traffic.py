"""A day's trains, as the rest of ARS sees them."""

from collections.abc import Container
from functools import partial

from ars.infrastructure.ids import SectionId, SignalId
from ars.infrastructure.track import Lies
from ars.messages.events import DescriberEvent, Descriptions, Interpose, Offer, Ready, SectionReport
from ars.messages.log import Fix, Log
from ars.messages.notices import Notice, TakeOff
from ars.messages.orders import Order
from ars.messages.starting_point import StartingPoint
from ars.pathfinding.pathfinder import Pathfinder
from ars.simulator.event_queue import EventQueue
from ars.simulator.interlocking.interlocking import Interlocking
from ars.simulator.trains.describer import Describer
from ars.simulator.trains.disturbance import Disturbance
from ars.simulator.trains.entry import EntryQueues
from ars.simulator.trains.fleet import Fleet
from ars.simulator.trains.lineside import Lineside
from ars.simulator.trains.records import RunningRecords
from ars.simulator.trains.track_circuits import TrackCircuits
from ars.timetable.amendments import Addition, amendments_of, renamed
from ars.timetable.rollover import YESTERDAY
from ars.timetable.timetable import Service

# In a day that starts part way through, a train due longer ago than this is not coming.
OVERDUE = 480.0

FieldEvent = DescriberEvent | SectionReport | Order


class Traffic:
    """The timetable's trains, reported as track circuits and a describer would report them."""

    def __init__(
        self, paths: Pathfinder, interlocking: Interlocking, seed: int | None, log: Log
    ) -> None:
        """`seed` draws the delays, or None for none. `log` is told of each train's movements."""
        self.paths = paths
        self.event_queue = queue = EventQueue()
        self.disturbance = Disturbance(paths.timetable, seed)
        self._events: list[FieldEvent] = []
        report = self._events.append
        self._track_circuits = circuits = TrackCircuits(queue, report, log)
        self._describer = describer = Describer(paths, report)
        lineside = Lineside(interlocking, queue, log)
        records = RunningRecords(paths.timetable.services.values())
        self._fleet = Fleet(paths, queue, lineside, circuits, describer, self.disturbance, records)
        self._entries = EntryQueues(paths.layout, queue, self._fleet, circuits, describer, report)
        interlocking.listeners.append(self._entries.hear)
        # How each service has run so far, and the listeners that are told of each call.
        self.runs, self.timekeepers = records.runs, records.listeners
        self.services = records.services
        # The trains that are on the layout, have failed, and are waiting to enter.
        self.running, self.failed = self._fleet.running, self._fleet.failed
        self.queues = self._entries.queues

    def book_trains(self, already_come: Container[str] = ()) -> None:
        """Arrange for each train to reach its entry at its booked time, plus its drawn delay."""
        timetable = self.paths.timetable
        for first in (diagram[0] for diagram in timetable.diagrams):
            if first.id not in timetable.detached and first.id not in already_come:
                journey = self.paths.booked(first)
                due = journey.legs[0].booked + self.disturbance.entry_delay(first)
                if due >= self.event_queue.now - OVERDUE:
                    self.event_queue.at(due, partial(self._reach_entry, first.id))

    def _reach_entry(self, name: str) -> None:
        if service := self.paths.timetable.services.get(name):
            self._entries.add(self.paths.booked(service))

    def tell(self, now: float, notice: Notice) -> None:
        """Have the trains act on an order that the engine has taken."""
        self.event_queue.at(now, partial(self._act_on, notice))

    def _act_on(self, notice: Notice) -> None:
        if isinstance(notice, TakeOff):
            self._fleet.take_off(notice.berth)
            self._describer.cancel_undriven(notice.berth)
            return
        # These trains run one day, whose services keep their ids after midnight.
        known = self.services
        notice = renamed(notice, lambda x: x if x in known else x.removesuffix(YESTERDAY))
        paths = self.paths.with_amendments((*amendments_of(self.paths.timetable), notice))
        self.paths = paths
        self._describer.amend(paths)
        self._fleet.amend(paths)
        self._entries.amend(paths)
        if isinstance(notice, Addition) and notice.added in paths.timetable.services:
            due = paths.booked(paths.timetable.services[notice.added]).legs[0].booked
            self.event_queue.at(due, partial(self._reach_entry, notice.added))

    @property
    def withdrawn(self) -> list[str]:
        """The services that the signaller cancelled before they had finished."""
        left = self.paths.timetable.services
        return [name for name, run in self.runs.items() if name not in left and not run.finished]

    def go_on_from(self, start: StartingPoint) -> list[SectionReport]:
        """Put the trains where they start, and return the occupancy that results.

        A section that shows occupied away from every train stays occupied.
        """
        self.event_queue.now = start.time
        unexplained = {
            x.section: None for x in start.snapshot.indications if isinstance(x, SectionReport)
        }
        self._fleet.resume(start)
        for found in start.trains:
            for leg in found.journey.legs[max(found.leg - 2, 0) : found.leg + 1]:
                for span in leg.route.path.spans:
                    unexplained.pop(span.section, None)
        driven = {each.journey.legs[each.leg].route.berth for each in start.trains}
        self._describer.undriven = [
            Interpose(x.berth, x.headcode) for x in start.described if x.berth not in driven
        ]
        for section in unexplained:
            self.fail_track_circuit(section, True)
        self.book_trains(start.seen)
        return [each for each in self._take_events() if isinstance(each, SectionReport)]

    def delay(self, service: Service, seconds: float) -> None:
        """Make a train lose this long from when it would next move, or start as that service."""
        driver = self.running.get(self._train_of(service.id))
        legs = (driver.authority.journey if driver else self.paths.booked(service)).legs
        start = next((leg.booked for leg in legs if leg.service is service), 0.0)
        if driver and driver.service is service:
            start = driver.ready_at
        start = max(start - 0.001, self.event_queue.now)
        self.event_queue.at(start, partial(self.fail, service.id, True))
        self.event_queue.at(start + seconds, partial(self.fail, service.id, False))

    def step(self) -> list[FieldEvent]:
        """Run the next action on the event queue, and return the events that it causes."""
        self.event_queue.run_next()
        return self._take_events() if self._events else []

    def relay(self, order: Order) -> None:
        """Pass on a signaller's order among the events of the present step."""
        self._events.append(order)

    def fail_track_circuit(self, section: SectionId, failed: bool) -> None:
        """Make a track circuit show occupied with no train on it, or put it right."""
        self._track_circuits.count(section, failed)

    def fail(self, service: str, failed: bool) -> None:
        """Fail the train that works this service, or put it right."""
        if service in self.paths.timetable.services:
            self._fleet.fail(self._train_of(service), failed)
            self._entries.admit_all()

    def descriptions(self) -> list[Descriptions | Offer | Ready]:
        """Return what the describer shows now, for a daemon that has just connected."""
        describer = self._describer
        return [describer.descriptions(), *self._entries.offers(), *describer.pressed_plungers()]

    def locate(self, train: str, now: float) -> Fix | None:
        """Return where the train truly is, or None if its journey is over."""
        driver = self.running.get(train)
        return driver.fix(now) if driver else None

    def answers_to(self, train: str, name: str) -> bool:
        """Return whether one of the train's services has that id or headcode."""
        driver = self.running.get(train)
        diagram = driver.authority.journey.diagram if driver else ()
        return any({name, name.removesuffix(YESTERDAY)} & {x.id, x.headcode} for x in diagram)

    def booked_beyond(self, signal: SignalId) -> Lies | None:
        """Return the way that the next train to reach the signal means to go on, if one is due."""
        coming = [
            (index - authority.leg, authority.journey, index)
            for authority in (driver.authority for driver in self.running.values())
            for index, leg in enumerate(authority.journey.legs[authority.leg :], authority.leg)
            if leg.route.exit and leg.route.exit.id == signal
        ]
        if not coming:
            return None
        _, journey, index = min(coming, key=lambda each: each[0])
        return journey.lies_beyond(index) or {}

    def _train_of(self, service: str) -> str:
        return self.paths.timetable.diagram_of[service][0].id

    def _take_events(self) -> list[FieldEvent]:
        events = self._events.copy()
        self._events.clear()
        return events
