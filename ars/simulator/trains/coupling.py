"""Couples and uncouples trains in a platform."""

from typing import TYPE_CHECKING

from ars.infrastructure.track import Signal
from ars.messages.events import Interpose
from ars.timetable.journey import Booking
from ars.timetable.timetable import Service

if TYPE_CHECKING:
    from ars.simulator.trains.driver import Driver
    from ars.simulator.trains.traffic import Traffic


class Yard:
    def __init__(self, traffic: "Traffic") -> None:
        self._traffic = traffic
        # The portion that came first, under the service that the two will form.
        self._waiting: dict[str, Driver] = {}

    def standing_length(self, booking: Booking) -> float:
        return self._traffic.paths.timetable.services[booking.partner or ""].stock.length

    def train_of(self, service: str) -> str:
        return self._traffic.paths.timetable.diagram_of[service][0].id

    def arrived(self, driver: "Driver", booking: Booking) -> None:
        """One of two portions has stopped. When both have, they become one train."""
        formed = booking.service.joins or booking.onward.id
        first = self._waiting.setdefault(formed, driver)
        if first is driver or not first.shares_track_with(driver):
            return
        del self._waiting[formed]
        joiner, host = (driver, first) if booking.service.joins else (first, driver)
        host.couple(joiner)
        self._traffic.describe(Interpose(host.berth, host.service.headcode), host)

    def leave_behind(self, front: "Driver", service: Service, signal: Signal) -> None:
        """The rear portion draws up to the signal that the front one has just passed."""
        paths = self._traffic.paths
        rear = paths.timetable.services[service.detaches or ""]
        journey = paths.booked(rear)
        if journey.legs[0].route.exit is not signal:
            journey = paths.joined(rear, signal, self._traffic.event_queue.now)
        self._traffic.start(journey, (front.name,))
