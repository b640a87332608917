"""Random entry delays and dwell times."""

from random import Random

from ars.timetable.journey import Booking
from ars.timetable.timetable import Service, Spread, Timetable


class Disturbance:
    """The random delays of one day, or none if `seed` is None.

    Each draw has its own seed, so one day is the same day under every setting.
    """

    def __init__(self, timetable: Timetable, seed: int | None) -> None:
        self._timetable, self._seed = timetable, seed

    def entry_delay(self, service: Service) -> float:
        """Return the seconds by which a service enters late."""
        return self._draw(service.entry.delay or self._timetable.entry_delay, service.id)

    def dwell(self, booking: Booking, index: int) -> float:
        """Return the seconds that a train needs at the call with this index in its journey."""
        if not booking.dwell and booking.call.arrive is None:
            return 0.0
        extra = self._draw(self._timetable.extra_dwell, f"{booking.service.id} {index}")
        return max(booking.dwell + extra, 0.0)

    def _draw(self, spread: Spread, name: str) -> float:
        if self._seed is None:
            return 0.0
        random = Random(f"{self._seed} {name}")
        least, most, _ = random.choices(spread, [weight for _, _, weight in spread])[0]
        return round(random.uniform(least, most))
