"""A train on the move: it obeys the signals, and occupies the track that it runs over."""

from abc import ABC, abstractmethod
from collections.abc import Container
from functools import partial
from itertools import pairwise

from ars.infrastructure.aspects import Aspect
from ars.infrastructure.ids import SectionId
from ars.infrastructure.routes import Route
from ars.infrastructure.track import Signal
from ars.messages.log import Fix, Movement
from ars.simulator.event_queue import EventQueue
from ars.simulator.trains.authority import MovementAuthority
from ars.simulator.trains.crew import Crew
from ars.simulator.trains.describer import Describer
from ars.simulator.trains.footprint import Footprint
from ars.simulator.trains.lineside import Lineside
from ars.simulator.trains.motion import CLOSE
from ars.simulator.trains.odometer import Odometer, Waypoint
from ars.simulator.trains.timekeeping import Timekeeper
from ars.simulator.trains.track_circuits import TrackCircuits
from ars.timetable.journey import Visit
from ars.timetable.performance import GRAVITY, braking_on
from ars.timetable.slopes import profile
from ars.timetable.timetable import Service


class Driving(ABC):
    """Takes a train from one stand to the next. `Driver` adds what is done at each."""

    def __init__(
        self,
        authority: MovementAuthority,
        timekeeper: Timekeeper,
        event_queue: EventQueue,
        lineside: Lineside,
        track_circuits: TrackCircuits,
        describer: Describer,
        failed: Container[str],
    ) -> None:
        self.authority, self._timekeeper = authority, timekeeper
        self._event_queue, self._lineside = event_queue, lineside
        self._track_circuits, self._describer, self._failed = track_circuits, describer, failed
        # A train is named after the first service of its diagram.
        self.name = authority.journey.diagram[0].id
        self.berth = authority.current.route.berth
        self.footprint = Footprint(self.service.stock.length, self._moved)
        self._odometer = Odometer(event_queue, self.footprint, self._drive)
        self._crew = Crew(self.name, authority, lineside, self._barriers_changed)
        self._dwelling = self._withdrawn = False
        # The signal that it is driving to stop at, as far as the driver knows.
        self.stops_at: Signal | None = None
        # The call that it stands at, whose departure is recorded when it moves and may leave.
        self._departing: Visit | None = None
        # After a cautionary aspect the driver learns nothing more until the next is in sight.
        self._sees_ahead = True

    @abstractmethod
    def _halted(self) -> None:
        """Do what is due where the train has stopped."""

    @abstractmethod
    def _leave_layout(self) -> None:
        """End the journey, as the tail has passed the edge."""

    @abstractmethod
    def _entered_route(self) -> None:
        """Act on having passed a signal."""

    @abstractmethod
    def _trains_beside(self) -> tuple[str, ...]:
        """Return the trains that it may share a section with."""

    @property
    def service(self) -> Service:
        """The service that the train is working now."""
        return self._timekeeper.service

    @property
    def is_checked(self) -> bool:
        """Whether it is braking for a signal, or stands at one when it is ready to go."""
        return self.stops_at is not None and self._odometer.is_stopping and not self._dwelling

    def head_at(self, now: float) -> tuple[Route, float]:
        """Return the route that its head is on, and how far along that is."""
        return self.authority.current.route, self._odometer.position_at(now) - self.authority.origin

    def fix(self, now: float) -> Fix:
        """Return where the train truly is, and how it moves."""
        odometer, authority = self._odometer, self.authority
        entry, stock = authority.current.route.entry, authority.journey.stock
        position, fall = odometer.position_at(now), profile(authority.journey).lowest
        speed = odometer.speed_at(position)
        return Fix(
            entry.id if entry else None,
            position - authority.origin,
            odometer.stood_at - authority.origin,
            speed,
            stock.acceleration - GRAVITY * fall,
            braking_on(stock, fall),
            authority.slowed_at(position, speed) - position,
        )

    def replan(self) -> None:
        """Decide afresh how to drive, as when the train has failed or has been put right."""
        self._odometer.catch_up()
        self._read_signals()
        self._drive()

    def restriction_changed(self, section: SectionId) -> None:
        self._odometer.catch_up()
        self.authority.note_restriction(section, self._odometer.position, self._odometer.speed)
        self._drive()

    def _stand_at_start_of_leg(self) -> None:
        self._odometer.place(self.authority.current.start)
        self._sees_ahead = True
        self._crew.give_up_all()
        self.footprint.start_again(self._occupy_leg)

    def _occupy_earlier_legs(self) -> None:
        """Put the tail on the legs behind the present one, where no other train is."""
        position, length = self._odometer.position, self.footprint.length
        origin, behind = 0.0, []
        for later, earlier in pairwise(self.authority.journey.legs[self.authority.leg :: -1]):
            if later.route.entry and origin + length > position:
                origin -= earlier.route.path.length
                behind += [(origin + x.end + length, x.section) for x in earlier.route.path.spans]
        for clears_at, section in sorted(behind):
            if clears_at > position + CLOSE and self._track_circuits.is_clear(section):
                self.footprint.enter(section, clears_at)

    def _occupy_leg(self) -> None:
        """Begin the present leg part way along it, doing at once all that lies behind the head."""
        self._begin_leg()
        self._odometer.pass_waypoints_behind()

    def _begin_leg(self) -> None:
        """Note the waypoints and speed limits of the present leg."""
        leg, origin, length = self.authority.current, self.authority.origin, self.footprint.length
        route, position = leg.route, self._odometer.position
        waypoints: list[Waypoint] = [
            (origin + span.start, partial(self._enter_section, span.section, origin + span.end))
            for span in route.path.spans
            if origin + span.end + length > position + CLOSE
        ]
        waypoints += [
            (origin + visit.offset, partial(self._pass_call, visit.index))
            for visit in leg.visits
            if not visit.booking.call.stop
        ]
        if route.level_crossings:
            waypoints += self._crew.begin_leg(position, length)
        end = origin + route.path.length
        if not self._sees_ahead:
            sighting = route.exit.sighting if route.exit else 0.0
            waypoints.append((max(end - sighting, origin), self._sight_signal))
        if route.leaves:
            waypoints.append((end + length + 2 * CLOSE, self._leave_layout))
        else:
            waypoints.append((end, self._pass_signal))
        self._odometer.add_waypoints(waypoints)
        self.authority.note_speed_limits(position, length)

    def _pass_call(self, index: int) -> None:
        """Record passing a place, unless it has since been told to stop there."""
        for visit in self.authority.current.visits:
            if visit.index == index and not visit.booking.call.stop:
                self._timekeeper.arrive(visit)

    def _earliest_stop(self) -> float:
        """Return the position at which the train would stop if it braked now."""
        return self.authority.slowed_at(self._odometer.position, self._odometer.speed)

    def _read_signals(self) -> bool:
        """Read the signals ahead, and return whether the movement authority has changed."""
        return self.authority.read_signals(self._earliest_stop(), self._signal_changed)

    def _signal_changed(self) -> None:
        if self._sees_ahead:
            self._odometer.catch_up()
            if self._read_signals():
                self._drive()

    def _barriers_changed(self) -> None:
        if self.footprint.sections:
            self._odometer.catch_up()
            self._drive()

    def _drive(self) -> None:
        """Start the next phase of motion, or deal with having come to a stand."""
        if self._dwelling:
            self._odometer.interrupt()
            return
        stop, limits, self.stops_at = self.authority.target(self._timekeeper, self.footprint.length)
        if self.name in self._failed or self.authority.shut_in or self._withdrawn:
            stop = min(stop, self._earliest_stop())
        if self.authority.current.route.level_crossings:
            stop = min(stop, self._crew.may_run_to(self._odometer.position, stop))
        stock, slopes = self.authority.stock_for(self.service), self.authority.slopes()
        if not self._odometer.run_towards(stop, limits, stock, slopes):
            self._halted()
        elif self._departing and not self._is_held_at(self._departing):
            self._timekeeper.depart(self._departing, self.authority.journey)
            self._departing = None

    def _is_held_at(self, visit: Visit) -> bool:
        """Return whether it can only draw up to a signal at danger, and not leave the platform."""
        return bool(self.stops_at) and self.authority.ends_beside(visit, self.footprint.length)

    def _enter_section(self, section: SectionId, end: float) -> None:
        self.footprint.enter(section, end + self.footprint.length)

    def _moved(self, section: SectionId, entering: bool) -> None:
        route = self.authority.current.route
        over = route.path.passages if entering and route.entry else ()
        beside = self._trains_beside() if entering else ()
        self._track_circuits.train_moved(Movement(self.name, section, entering, over, beside))
        if not entering:
            self._crew.left(section)

    def _sight_signal(self) -> None:
        self._sees_ahead = True
        if self._read_signals():
            self._drive()

    def _pass_signal(self) -> None:
        """Pass onto the next leg."""
        signal = self.authority.current.route.exit
        if signal and not self._odometer.speed and not self.authority.may_pass(signal):
            # It went back in the instant that the train was to start.
            self._odometer.add_waypoints([(self._odometer.position, self._pass_signal)])
            self.replan()
            return
        self.authority.advance()
        route = self.authority.current.route
        assert route.entry is not None
        aspect = self._lineside.pass_signal(self.name, route, moving=self._odometer.speed > 0)
        self._sees_ahead = aspect is Aspect.GREEN
        self._entered_route()
        self._step_description()
        self._begin_leg()
        if self._read_signals():
            self._drive()

    def _step_description(self) -> None:
        berth = self.authority.current.route.berth
        if berth != self.berth:
            self._describer.step(self._timekeeper, self.berth, berth)
            self.berth = berth
