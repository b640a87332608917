"""The record of how each service ran."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ars.timetable.journey import Visit
from ars.timetable.timetable import Service


@dataclass(slots=True)
class ServiceRun:
    """The record of how one service ran.

    Times are seconds after midnight, and None where the service never got that far.
    """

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
    # The end of the run, if it had not finished by then.
    late_until: float | None = None

    @property
    def delay(self) -> float:
        """The seconds that it was late at its last timed point, or 0 if it was early."""
        until = self.actual if self.late_until is None else self.late_until
        if self.booked is None or until is None:
            return 0.0
        return max(until - self.booked, 0.0)


class Timed(NamedTuple):
    """A record that a train has passed a call, stopped at it, or left it."""

    train: str
    service: Service
    visit: Visit
    leaving: bool
    booked: float | None
    actual: float


class RunningRecords:
    """The records of all of a day's services."""

    def __init__(self, services: Iterable[Service]) -> None:
        self.services = {each.id: each for each in services}
        self.runs = {x.id: ServiceRun(x.id, x.headcode) for x in self.services.values()}
        # Each is told of every call that is passed, stopped at or left.
        self.listeners: list[Callable[[Timed], None]] = []

    def add(self, service: Service) -> None:
        """Open a record for a service that may not be in the timetable."""
        self.services.setdefault(service.id, service)
        self.runs.setdefault(service.id, ServiceRun(service.id, service.headcode))

    def amend(self, services: Iterable[Service]) -> None:
        """Take up an amended timetable. The calls that a service has lost are missed."""
        for service in services:
            self.add(service)
            lost = len(self.services[service.id].calls) - len(service.calls)
            self.runs[service.id].missed_calls += lost
            self.services[service.id] = service

    def started(self, service: Service, now: float) -> None:
        self.runs[service.id].started = now

    def finished(self, service: Service, now: float) -> None:
        self.runs[service.id].finished = now

    def missed_call(self, service: Service) -> None:
        self.runs[service.id].missed_calls += 1

    def timed(self, timed: Timed) -> None:
        """Record a call, and tell the listeners."""
        run, visit = self.runs[timed.service.id], timed.visit
        if visit.platform and visit.booking.call.stop:
            run.platform = visit.platform
        if timed.booked is not None:
            run.place, run.booked, run.actual = visit.booking.call.place, timed.booked, timed.actual
        for listener in self.listeners:
            listener(timed)
