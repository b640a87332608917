"""One train's progress through its timetable."""

from ars.simulator.event_queue import EventQueue
from ars.simulator.trains.records import RunningRecords, Timed
from ars.timetable.journey import Journey, Leg, Visit
from ars.timetable.timetable import Service


class Timekeeper:
    """A record of which service a train is working and which calls it has made."""

    def __init__(self, first: Service, event_queue: EventQueue, records: RunningRecords) -> None:
        self._train, self._event_queue, self._records = first.id, event_queue, records
        self.service = first
        self.calls_made = 0
        self.has_finished = False
        # When it came to its stop, where that was before the simulation began.
        self._arrived_at: float | None = None
        self._last_arrival: float | None = None

    def start(self, service: Service, calls_made: int = 0) -> None:
        """Start working a service, with this many of the journey's calls already made."""
        self.service, self.calls_made = service, calls_made
        self._records.started(service, self._event_queue.now)

    def rebook(self, service: Service) -> None:
        """Work this service of an amended timetable, in place of its present one."""
        if service.id != self.service.id:
            self._records.started(service, self._event_queue.now)
        self.service = service

    def call_again(self, visit: Visit) -> None:
        """Have the call that it last made be made afresh, as what follows it has changed."""
        self.service, self.calls_made = visit.booking.service, visit.index
        self._arrived_at = self._last_arrival

    def backdate(self, arrived_at: float) -> None:
        """Record the next call at this time, because the train is already standing there."""
        self._arrived_at = arrived_at

    def next_stop(self, leg: Leg) -> Visit | None:
        """Return the first booked stop on this leg that has not been made."""
        for visit in leg.visits:
            if visit.booking.call.stop and visit.index >= self.calls_made:
                return visit
        return None

    def arrive(self, visit: Visit) -> None:
        """Record stopping at or passing a call, where the train may become its next service."""
        booking = visit.booking
        self._become(booking.service)
        self.calls_made = visit.index + 1
        self._last_arrival = self._arrived_at or self._event_queue.now
        booked = booking.call.arrive if booking.call.stop else booking.depart
        self._timed(self.service, visit, booked, leaving=False)
        self._become(booking.onward)

    def depart(self, visit: Visit, journey: Journey) -> None:
        """Record leaving a call. A service that ends there is timed only if it had no arrival."""
        booking = visit.booking
        ends = booking.onward is not booking.service or booking is journey.bookings[-1]
        if booking.merged or not ends:
            self._timed(self.service, visit, booking.depart, leaving=True)
        elif booking.call.arrive is None:
            self._timed(booking.service, visit, booking.depart, leaving=True)

    def finish(self, journey: Journey, last: Leg) -> None:
        """Record the end of the journey, with any calls on its last leg and any that it missed."""
        for visit in last.visits:
            if visit.index >= self.calls_made:
                self.arrive(visit)
        self.has_finished = True
        self._records.finished(self.service, self._event_queue.now)
        for booking in journey.missed():
            self._records.missed_call(booking.service)

    def _timed(self, service: Service, visit: Visit, booked: float | None, leaving: bool) -> None:
        actual, self._arrived_at = self._arrived_at or self._event_queue.now, None
        self._records.timed(Timed(self._train, service, visit, leaving, booked, actual))

    def _become(self, service: Service) -> None:
        if service is not self.service:
            self._records.finished(self.service, self._event_queue.now)
            self.start(service, self.calls_made)
