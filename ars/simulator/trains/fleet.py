"""The trains that are on the layout."""

from ars.infrastructure.ids import BerthId, SectionId
from ars.messages.starting_point import StartingPoint
from ars.pathfinding.pathfinder import Pathfinder
from ars.simulator.event_queue import EventQueue
from ars.simulator.trains.authority import MovementAuthority
from ars.simulator.trains.describer import Describer
from ars.simulator.trains.disturbance import Disturbance
from ars.simulator.trains.driver import Driver
from ars.simulator.trains.lineside import Lineside
from ars.simulator.trains.platforms import Platforms
from ars.simulator.trains.records import RunningRecords
from ars.simulator.trains.timekeeping import Timekeeper
from ars.simulator.trains.track_circuits import TrackCircuits
from ars.timetable.journey import Journey, bookings_of


class Fleet:
    """The running trains, each with a driver, and the names of those that have failed."""

    def __init__(
        self,
        paths: Pathfinder,
        event_queue: EventQueue,
        lineside: Lineside,
        track_circuits: TrackCircuits,
        describer: Describer,
        disturbance: Disturbance,
        records: RunningRecords,
    ) -> None:
        self._paths, self._event_queue, self._lineside = paths, event_queue, lineside
        self._track_circuits, self._describer = track_circuits, describer
        self._disturbance, self._records = disturbance, records
        self.running: dict[str, Driver] = {}
        self.platforms = Platforms(paths, event_queue, self.running, self._add)
        track_circuits.leave_listeners.append(self.platforms.track_left)
        describer.empty_listeners.append(self.platforms.track_left)
        lineside.on_restriction = self._restriction_changed
        # The trains whose journeys have ended on the layout. They may have been removed since.
        self._stabled: list[Driver] = []
        # A train that has not yet entered can fail too.
        self.failed: set[str] = set()

    def start(self, journey: Journey, at_caution: bool = False) -> None:
        """Put a train on the layout at the start of its journey."""
        driver = self._add(journey)
        if at_caution:
            driver.authority.keep_to_caution()
        driver.start()

    def resume(self, start: StartingPoint) -> None:
        """Put trains on the layout part way through their journeys."""
        drivers = {self._add(each.journey): each for each in start.trains}
        self.platforms.resume(drivers, start.seen)
        for driver, found in drivers.items():
            self._records.add(found.service)
            driver.resume(found)

    def fail(self, train: str, failed: bool) -> None:
        """Stop a train as soon as it can, or let it go on."""
        if failed:
            self.failed.add(train)
        else:
            self.failed.discard(train)
        if train in self.running:
            self.running[train].replan()

    def amend(self, paths: Pathfinder) -> None:
        """Tell the drivers of an amended timetable. One left with no service is taken off."""
        self._paths, timetable = paths, paths.timetable
        self._records.amend(timetable.services.values())
        self.platforms.amend(paths)
        for driver in self._on_layout():
            journey = driver.authority.journey
            working = [each.id for each in journey.diagram].index(driver.service.id)
            service = timetable.in_place_of(journey.diagram, working)
            if not driver.service.calls or driver.is_gone:
                continue
            if service is None:
                driver.take_off()
            elif driver.name in self.running:
                diagram = timetable.diagram_of[service.id]
                if bookings_of(diagram, timetable, paths.layout.places) != journey.bookings:
                    driver.rebook(paths, service)

    def take_off(self, berth: BerthId) -> None:
        """Have the train in this berth taken off the line."""
        for driver in [each for each in self._on_layout() if each.berth == berth][:1]:
            driver.take_off()

    def _on_layout(self) -> list[Driver]:
        self._stabled = [each for each in self._stabled if not each.is_gone]
        return [*self.running.values(), *self._stabled]

    def _restriction_changed(self, section: SectionId) -> None:
        for driver in list(self.running.values()):
            driver.restriction_changed(section)

    def _add(self, journey: Journey) -> Driver:
        """Return the driver of a new train, which is listed as running but not yet placed."""
        platforms = self.platforms
        driver = Driver(
            MovementAuthority(
                journey,
                self._paths,
                self._lineside,
                lambda stand: platforms.standing_at(stand).values(),
            ),
            Timekeeper(journey.diagram[0], self._event_queue, self._records),
            event_queue=self._event_queue,
            lineside=self._lineside,
            track_circuits=self._track_circuits,
            describer=self._describer,
            disturbance=self._disturbance,
            failed=self.failed,
            platforms=platforms,
            on_finished=self._remove,
        )
        self.running[driver.name] = driver
        platforms.come.add(driver.name)
        return driver

    def _remove(self, driver: Driver) -> None:
        del self.running[driver.name]
        if not driver.is_gone:
            self._stabled.append(driver)
        self.platforms.review_soon()
