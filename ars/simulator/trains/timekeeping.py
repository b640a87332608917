"""Which service a train is working, which calls it has made, and how it kept time."""

from typing import TYPE_CHECKING

from ars.simulator.trains.records import Timed
from ars.timetable.journey import Journey, Leg, Visit
from ars.timetable.timetable import Service

if TYPE_CHECKING:
    from ars.simulator.trains.traffic import Traffic


class Timekeeper:
    def __init__(self, traffic: "Traffic", first: Service) -> None:
        self._traffic, self._train = traffic, first.id
        self.service = first
        self.calls_made = 0
        # The service whose rear portion is to be left behind at the next signal.
        self.to_detach: Service | None = None
        # When it came to its stop, where that was before the day was taken up.
        self.stood_since: float | None = None

    def start(self, service: Service) -> None:
        self.service = service
        self._traffic.runs[service.id].started = self._traffic.event_queue.now

    def next_stop(self, leg: Leg) -> Visit | None:
        for visit in leg.visits:
            if visit.booking.call.stop and visit.index >= self.calls_made:
                return visit
        return None

    def arrive(self, visit: Visit) -> None:
        booking = visit.booking
        self._become(booking.service)
        self.calls_made = visit.index + 1
        booked = booking.call.arrive if booking.call.stop else booking.depart
        self._timed(self.service, visit, booked, leaving=False)
        self._become(booking.onward)

    def depart(self, visit: Visit, journey: Journey) -> None:
        booking = visit.booking
        ends = booking.onward is not booking.service or booking is journey.bookings[-1]
        if booking.merged or not ends:
            self._timed(self.service, visit, booking.depart, leaving=True)
        elif booking.call.arrive is None:
            self._timed(booking.service, visit, booking.depart, leaving=True)

    def finish(self, journey: Journey, last: Leg) -> None:
        for visit in last.visits:
            if visit.index >= self.calls_made:
                self.arrive(visit)
        runs = self._traffic.runs
        runs[self.service.id].finished = self._traffic.event_queue.now
        for booking in journey.missed():
            runs[booking.service.id].missed_calls += 1

    def _timed(self, service: Service, visit: Visit, booked: float | None, leaving: bool) -> None:
        run, actual = (
            self._traffic.runs[service.id],
            self.stood_since or self._traffic.event_queue.now,
        )
        if visit.platform and visit.booking.call.stop:
            run.platform = visit.platform
        if booked is not None:
            run.place, run.booked, run.actual = visit.booking.call.place, booked, actual
        self.stood_since = None
        for listener in self._traffic.timekeepers:
            listener(Timed(self._train, service, visit, leaving, booked, actual))

    def _become(self, service: Service) -> None:
        if service is not self.service:
            self._traffic.runs[self.service.id].finished = self._traffic.event_queue.now
            self.start(service)
            self.to_detach = service if service.detaches else None
