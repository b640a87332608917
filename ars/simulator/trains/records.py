"""How each service ran."""

from dataclasses import dataclass
from typing import NamedTuple

from ars.timetable.journey import Visit
from ars.timetable.timetable import Service


@dataclass(slots=True)
class ServiceRun:
    """Times are seconds after midnight, and None where the service never got that far."""

    service: str
    headcode: str
    started: float | None = None
    finished: float | None = None
    # Its last timed point so far.
    place: str = ""
    platform: str = ""
    booked: float | None = None
    actual: float | None = None
    missed_calls: int = 0

    @property
    def delay(self) -> float:
        """Lateness at the last timed point, with early as 0."""
        if self.booked is None or self.actual is None:
            return 0.0
        return max(self.actual - self.booked, 0.0)


class Timed(NamedTuple):
    """A train has passed a call, stopped at it, or left it."""

    train: str
    service: Service
    visit: Visit
    leaving: bool
    booked: float | None
    actual: float
