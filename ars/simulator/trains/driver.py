"""One train's driver, who starts and ends its journey and makes the timetable's stops."""

from collections.abc import Callable, Container
from functools import partial
from math import inf
from typing import Protocol

from ars.infrastructure.routes import Working
from ars.messages.starting_point import PlacedTrain
from ars.pathfinding.pathfinder import Pathfinder
from ars.simulator.event_queue import EventQueue
from ars.simulator.trains.authority import MovementAuthority
from ars.simulator.trains.describer import Describer
from ars.simulator.trains.disturbance import Disturbance
from ars.simulator.trains.driving import Driving
from ars.simulator.trains.lineside import Lineside
from ars.simulator.trains.motion import CLOSE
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


class Driver(Driving):
    """The driver of one train, who dwells, changes ends, couples and divides when it stops."""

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
        super().__init__(
            authority, timekeeper, event_queue, lineside, track_circuits, describer, failed
        )
        self._disturbance, self._platforms, self._on_finished = disturbance, platforms, on_finished
        # The call at which it waits for its other portion.
        self.coupling: Visit | None = None
        # Whether it has left the layout, or become part of another train.
        self.is_gone = False
        # The indexes of the calls at which it had already coupled when the simulation began.
        self._joins_made: frozenset[int] = frozenset()
        # Counts its waits, so that the end of one that was cut short is ignored.
        self._waits = 0
        # When its latest dwell ends.
        self.ready_at = 0.0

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
        self.ready_at = max(self.ready_at, self._ready_time(self.coupling))
        if joiner.coupling and joiner.coupling.booking.call.dwell is not None:
            self.ready_at = max(self.ready_at, joiner.ready_at)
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
        self._crew.give_up_all()
        self._on_finished(self)

    def _describe(self) -> None:
        if not self.authority.shut_in:
            self._describer.interpose(self._timekeeper, self.berth)

    def _resume_turnround(self) -> None:
        """Take up the stop at which the train had changed ends when the simulation began."""
        if stand := stand_on(self.authority.journey, self.authority.leg):
            self._stopped(stand)

    def _signal_changed(self) -> None:
        if self.coupling:
            # A route that is set for a train that waits to be joined tells it to go alone.
            self._read_signals()
            if any(each.working is Working.CONTROLLED for each in self.authority.routes_ahead()):
                self._platforms.send_on(self)
        else:
            super()._signal_changed()

    def _entered_route(self) -> None:
        self._platforms.runs_in(self)

    def _trains_beside(self) -> tuple[str, ...]:
        return self._platforms.beside(self)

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
        for road in self.authority.current.route.level_crossings:
            self._event_queue.at(
                ready - road.lowering_time, partial(self._call_barriers, self._waits)
            )
        self._event_queue.at(ready, partial(self._end_dwell, self._waits))

    def _call_barriers(self, wait: int) -> None:
        """Have the crew close any road just ahead, in time for the train to leave."""
        if wait == self._waits and self._dwelling and not (self.coupling or self.authority.shut_in):
            stop, _, _ = self.authority.target(self._timekeeper, self.footprint.length)
            self._crew.may_run_to(self._odometer.position, stop)

    def _press_plunger(self) -> None:
        if self._dwelling and not (self.coupling or self.authority.shut_in):
            self._describer.press_plunger(self.berth)

    def _end_dwell(self, wait: int) -> None:
        if wait != self._waits:
            return
        if self.coupling or self._timekeeper.has_finished or self._event_queue.now < self.ready_at:
            return
        self._dwelling = False
        # A driver learns of the next signal on leaving. One that protects a road may clear later.
        following = self.authority.journey.legs[self.authority.leg + 1 : self.authority.leg + 2]
        self._sees_ahead |= any(each.route.level_crossings for each in following)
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
        self._crew.give_up_all()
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
