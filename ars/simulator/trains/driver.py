"""One train's driver, who obeys the signals and makes the timetable's stops."""

from collections.abc import Callable, Container
from functools import partial
from itertools import pairwise
from math import inf
from typing import Protocol

from ars.infrastructure.aspects import Aspect
from ars.infrastructure.ids import SectionId
from ars.infrastructure.routes import Route, Working
from ars.infrastructure.track import Signal
from ars.messages.log import Fix, Movement
from ars.messages.starting_point import PlacedTrain
from ars.pathfinding.pathfinder import Pathfinder
from ars.simulator.event_queue import EventQueue
from ars.simulator.trains.authority import MovementAuthority
from ars.simulator.trains.describer import Describer
from ars.simulator.trains.disturbance import Disturbance
from ars.simulator.trains.footprint import Footprint
from ars.simulator.trains.lineside import Lineside
from ars.simulator.trains.motion import CLOSE
from ars.simulator.trains.odometer import Odometer, Waypoint
from ars.simulator.trains.timekeeping import Timekeeper
from ars.simulator.trains.track_circuits import TrackCircuits
from ars.timetable.journey import Booking, Visit
from ars.timetable.running_times import running_times
from ars.timetable.stands import Stand, stand_on
from ars.timetable.timetable import Service

# The seconds that it takes to change ends where there is no booked stop.
SHUNT_TIME = 30.0
# How long before it can leave a train is shown ready to start.
READY_TO_START = 30.0
# How long a train that is to be removed stands first.
REMOVAL = 300.0


class PlatformStaff(Protocol):
    """Those who couple and divide trains. `Platforms` says what each method does."""

    def runs_in(self, driver: "Driver") -> None: ...

    def stopped(self, driver: "Driver", stand: Stand) -> None: ...

    def send_on(self, host: "Driver") -> None: ...

    def beside(self, driver: "Driver") -> tuple[str, ...]: ...


class Driver:
    """The driver of one train, who decides when it moves and what it does when it stops."""

    def __init__(
        self,
        authority: MovementAuthority,
        timekeeper: Timekeeper,
        *,
        event_queue: EventQueue,
        lineside: Lineside,
        track_circuits: TrackCircuits,
        describer: Describer,
        disturbance: Disturbance,
        failed: Container[str],
        platforms: PlatformStaff,
        on_finished: Callable[["Driver"], None],
    ) -> None:
        """`failed` has the names of the trains that cannot move at present."""
        self.authority, self._timekeeper = authority, timekeeper
        self._event_queue, self._lineside = event_queue, lineside
        self._track_circuits, self._describer = track_circuits, describer
        self._disturbance, self._failed = disturbance, failed
        self._platforms, self._on_finished = platforms, on_finished
        # A train is named after the first service of its diagram.
        self.name = authority.journey.diagram[0].id
        self.berth = authority.current.route.berth
        self.footprint = Footprint(self.service.stock.length, self._moved)
        self._odometer = Odometer(event_queue, authority.journey.stock, self.footprint, self._drive)
        # The call at which it waits for its other portion.
        self.coupling: Visit | None = None
        # Whether it has left the layout, or become part of another train.
        self.is_gone = False
        # The indexes of the calls at which it had already coupled when the simulation began.
        self._joins_made: frozenset[int] = frozenset()
        self._dwelling = self._withdrawn = False
        # Counts its waits, so that the end of one that was cut short is ignored.
        self._waits = 0
        # When its latest dwell ends.
        self.ready_at = 0.0
        # The signal that it is driving to stop at, as far as the driver knows.
        self.stops_at: Signal | None = None
        # The call that it stands at, whose departure is recorded when it moves and may leave.
        self._departing: Visit | None = None
        # After a cautionary aspect the driver learns nothing more until the next is in sight.
        self._sees_ahead = True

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
        position = odometer.position_at(now)
        return Fix(
            entry.id if entry else None,
            position - authority.origin,
            odometer.stood_at - authority.origin,
            odometer.speed_at(position),
            stock.acceleration,
            stock.braking,
        )

    def next_booked(self) -> float | None:
        """Return the next booked time that it should keep."""
        times = [self._departing.booking.depart] if self._departing else []
        for booking in self.authority.journey.bookings[self._timekeeper.calls_made :]:
            times += [booking.call.arrive, booking.depart]
        return next((each for each in times if each is not None), None)

    def start(self) -> None:
        """Appear at the start of the journey, and drive off."""
        journey = self.authority.journey
        schedule = self._describer.schedule_to_name(journey)
        if not self.authority.shut_in:
            self._describer.interpose(self._timekeeper, self.berth, schedule)
        self._timekeeper.start(self.service)
        self._stand_at_start_of_leg()
        entry, leg = self.service.entry, journey.legs[0]
        rolling = journey.stock.max_speed if leg.start < CLOSE and leg.end > CLOSE else 0.0
        self._odometer.set_speed(rolling if entry.speed is None else entry.speed)
        self._read_signals()
        self._drive()

    def resume(self, found: PlacedTrain) -> None:
        """Appear part way through the journey."""
        self.authority.start_on(found.leg)
        journey, leg = self.authority.journey, self.authority.current
        self._timekeeper.start(found.service, journey.legs[found.leg - 1].done if found.leg else 0)
        self.footprint.resize(self.service.stock.length)
        self.berth, self._joins_made = leg.route.berth, found.coupled
        self._describe()
        self._odometer.place(found.position)
        self._occupy_earlier_legs()
        self._occupy_leg()
        self._odometer.set_speed(found.speed)
        stop = self._timekeeper.next_stop(leg)
        if stop and stop.offset < found.position + CLOSE:
            arrived = found.since + running_times(found.journey)[found.leg].time_to(found.position)
            self._timekeeper.backdate(min(arrived, self._event_queue.now))
        if turn := journey.turnround(found.leg):
            self._departing = turn
            self._wait_until(max(found.since + turn.booking.dwell, turn.booking.depart or 0.0))
            self._event_queue.after(0.0, self._resume_turnround)
        else:
            self._event_queue.after(0.0, self.replan)

    def replan(self) -> None:
        """Decide afresh how to drive, as when the train has failed or has been put right."""
        self._odometer.catch_up()
        self._read_signals()
        self._drive()

    def restriction_changed(self, section: SectionId) -> None:
        self._odometer.catch_up()
        self.authority.note_restriction(section, self._odometer.position, self._odometer.speed)
        self._drive()

    def take_off(self) -> None:
        """Stop as soon as it can, and then be taken off the line with the journey unfinished."""
        self._withdrawn, self._dwelling, self.coupling, self._departing = True, False, None, None
        self._waits += 1
        if self._timekeeper.has_finished:
            self._vanish()
        else:
            self.replan()

    def rebook(self, paths: Pathfinder, service: Service) -> None:
        """Go on as that service of an amended timetable, by the routes that it has been given."""
        authority, timekeeper, before = self.authority, self._timekeeper, self.authority.journey
        self._odometer.catch_up()
        if not authority.rebook(paths, service):
            return
        was = self.service
        timekeeper.rebook(service)
        stand, made = stand_on(authority.journey, authority.leg), timekeeper.calls_made - 1
        if stand and stand.visit.index == made:
            self._departing = self._departing and stand.visit
            self.coupling = self.coupling and stand.visit
            if _what_follows(stand.booking) != _what_follows(before.bookings[made]):
                self._stop_afresh(stand, describe=was.id != service.id)
        self.replan()

    def _stop_afresh(self, stand: Stand, *, describe: bool) -> None:
        """Start the present stop again, as the train is to leave it as something else."""
        self._dwelling, self.coupling = False, None
        self._waits += 1
        if stand.arrives == self.authority.leg:
            self._timekeeper.call_again(stand.visit)
            return
        if describe:
            self._describe()
        self._departing, self.ready_at = stand.visit, self._ready_time(stand.visit)
        if not self._is_to_couple(stand):
            self._wait_until(self.ready_at)
        self._stopped(stand)

    def couple(self, joiner: "Driver") -> None:
        """Take over the track of another portion, which is then no more."""
        self.footprint.resize(self.service.stock.length)
        self.footprint.take_over(joiner.footprint, self._odometer.position)
        assert self.coupling is not None
        self.ready_at = self._ready_time(self.coupling)
        joiner.coupling, joiner.is_gone = None, True
        joiner.finish()
        if joiner.berth != self.berth and self._describer.shows(joiner._timekeeper, joiner.berth):
            self._describer.cancel(joiner._timekeeper, joiner.berth)
        self._describe()

    def stop_waiting(self) -> None:
        """Make ready to leave, with the portions that have joined."""
        self.coupling = None
        self._wait_until(self.ready_at)

    def shorten(self) -> None:
        """Give up the track of the portions that have been detached."""
        self.footprint.resize(self.service.stock.length)
        self.footprint.clear_up_to(self._odometer.position + CLOSE)

    def come_to_the_front(self) -> None:
        """Be described, and go when the signal allows, now that no train is in the way."""
        was_shut_in, self.authority.shut_in = self.authority.shut_in, False
        if self._withdrawn and not self._timekeeper.has_finished:
            self._dwelling = False
            self.replan()
            return
        if was_shut_in or self._describer.is_empty(self.berth):
            self._describe()
        if was_shut_in and self.coupling:
            self._signal_changed()
        elif was_shut_in and not self._timekeeper.has_finished:
            self._wait_until(max(self.ready_at, self._event_queue.now))

    def end_day(self, *, removed: bool) -> None:
        """End the journey where the train is, and have it taken off the line if it is to be."""
        self.coupling = None
        self.finish()
        if removed:
            self._event_queue.after(REMOVAL, self._vanish)

    def finish(self) -> None:
        """End the journey where the train is."""
        self._timekeeper.finish(self.authority.journey, self.authority.current)
        self._odometer.interrupt()
        self._dwelling = True
        self._on_finished(self)

    def _describe(self) -> None:
        if not self.authority.shut_in:
            self._describer.interpose(self._timekeeper, self.berth)

    def _resume_turnround(self) -> None:
        """Take up the stop at which the train had changed ends when the simulation began."""
        if stand := stand_on(self.authority.journey, self.authority.leg):
            self._stopped(stand)

    def _stand_at_start_of_leg(self) -> None:
        self._odometer.place(self.authority.current.start)
        self._sees_ahead = True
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

    def _read_signals(self) -> bool:
        """Read the signals ahead, and return whether the movement authority has changed."""
        return self.authority.read_signals(self._odometer.earliest_stop, self._signal_changed)

    def _signal_changed(self) -> None:
        if self.coupling:
            # A route that is set for a train that waits to be joined tells it to go alone.
            self._read_signals()
            if any(each.working is Working.CONTROLLED for each in self.authority.routes_ahead()):
                self._platforms.send_on(self)
        elif self._sees_ahead:
            self._odometer.catch_up()
            if self._read_signals():
                self._drive()

    def _drive(self) -> None:
        """Start the next phase of motion, or deal with having come to a stand."""
        if self._dwelling:
            self._odometer.interrupt()
            return
        stop, limits, self.stops_at = self.authority.target(self._timekeeper, self.footprint.length)
        if self.name in self._failed or self.authority.shut_in or self._withdrawn:
            stop = min(stop, self._odometer.earliest_stop)
        if not self._odometer.run_towards(stop, limits):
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
        beside = self._platforms.beside(self) if entering else ()
        self._track_circuits.train_moved(Movement(self.name, section, entering, over, beside))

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
        self._platforms.runs_in(self)
        self._step_description()
        self._begin_leg()
        if self._read_signals():
            self._drive()

    def _step_description(self) -> None:
        berth = self.authority.current.route.berth
        if berth != self.berth:
            self._describer.step(self._timekeeper, self.berth, berth)
            self.berth = berth

    def _halted(self) -> None:
        """Do what is due where the train has stopped: call, change ends, couple or finish."""
        if self._withdrawn:
            self._be_taken_off()
            return
        leg, origin = self.authority.current, self.authority.origin
        timekeeper, head = self._timekeeper, self._odometer.position + CLOSE
        self.footprint.clear_up_to(head)
        visit, service_before = timekeeper.next_stop(leg), self.service
        ready = stand = None
        if visit and origin + visit.offset < head:
            timekeeper.arrive(visit)
            self._departing = visit
            ready = self._ready_time(visit)
            stand = Stand(self.authority.journey, self.authority.leg, visit)
        at_end = origin + leg.end < head and not timekeeper.next_stop(leg)
        if at_end and leg.reverses:
            self._change_ends()
            ready = self._event_queue.now + SHUNT_TIME if ready is None else ready
        if self.service is not service_before or (at_end and leg.reverses):
            self._describe()
        if stand and self._is_to_couple(stand):
            self.ready_at = self._ready_time(stand.visit)
        elif at_end and leg is self.authority.journey.legs[-1] and not leg.route.leaves:
            self.end_day(removed=self.service.removed)
        elif ready is not None:
            self._wait_until(ready)
        if stand:
            self._stopped(stand)

    def _is_to_couple(self, stand: Stand) -> bool:
        return bool(stand.booking.partners) and stand.visit.index not in self._joins_made

    def _stopped(self, stand: Stand) -> None:
        if self._is_to_couple(stand):
            self._dwelling, self.coupling = True, stand.visit
        self._platforms.stopped(self, stand)
        if self.coupling:
            self._signal_changed()

    def _change_ends(self) -> None:
        self.authority.start_on(self.authority.leg + 1)
        self._step_description()
        self.footprint.resize(max(self.footprint.length, self.service.stock.length))
        self._stand_at_start_of_leg()

    def _ready_time(self, visit: Visit) -> float:
        """Return when a train that starts its dwell now can leave."""
        ready = self._event_queue.now + self._disturbance.dwell(visit.booking, visit.index)
        return max(ready, visit.booking.depart or ready)

    def _wait_until(self, ready: float) -> None:
        self._dwelling, self.ready_at = True, ready
        signal = self.authority.current.route.exit
        if signal and signal.ready_to_start:
            self._event_queue.at(ready - READY_TO_START, self._press_plunger)
        self._event_queue.at(ready, partial(self._end_dwell, self._waits))

    def _press_plunger(self) -> None:
        if self._dwelling and not (self.coupling or self.authority.shut_in):
            self._describer.press_plunger(self.berth)

    def _end_dwell(self, wait: int) -> None:
        if wait != self._waits:
            return
        if self.coupling or self._timekeeper.has_finished or self._event_queue.now < self.ready_at:
            return
        self._dwelling = False
        self._read_signals()
        self._drive()

    def _be_taken_off(self) -> None:
        """Go from the line, once no other train stands between it and its signal."""
        self._dwelling = True
        if not (self.authority.shut_in or self.is_gone):
            self._vanish()
            self._on_finished(self)

    def _vanish(self) -> None:
        if self.is_gone:
            return
        self.is_gone = True
        self.footprint.clear_up_to(inf)
        if not self.authority.shut_in:
            self._describer.cancel(self._timekeeper, self.berth)

    def _leave_layout(self) -> None:
        self._vanish()
        self.finish()


def _what_follows(booking: Booking) -> tuple[object, ...]:
    """Return all that decides how a train leaves a stop."""
    ends = (booking.service.next, booking.service.joins) if booking.depart is None else ()
    return booking.onward.id, booking.depart, booking.partners, booking.portions, ends
