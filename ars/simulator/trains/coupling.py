"""The joining of two portions in a platform."""

from ars.simulator.trains.driver import Driver
from ars.timetable.journey import Booking


class Couplings:
    """The portions that are waiting for another to join them."""

    def __init__(self) -> None:
        # The portion that came first, under the service that the two will form.
        self._waiting: dict[str, Driver] = {}

    def arrived(self, driver: Driver, booking: Booking) -> None:
        """Note that one of two portions has stopped. When both have, they become one train."""
        formed = booking.service.joins or booking.onward.id
        first = self._waiting.setdefault(formed, driver)
        if first is driver or not first.shares_track_with(driver):
            return
        del self._waiting[formed]
        joiner, host = (driver, first) if booking.service.joins else (first, driver)
        host.couple(joiner)
