"""When a run ends, and how late that leaves a service that has not finished."""

from collections.abc import Container, Iterator
from dataclasses import replace
from typing import NamedTuple

from ars.infrastructure.units import DAY
from ars.simulator.trains.records import ServiceRun
from ars.timetable.timetable import Service, Timetable


class TimedPoint(NamedTuple):
    """A booked time of arriving at a place, or of leaving or passing it."""

    place: str
    event: str
    booked: float


def end_of_run(timetable: Timetable, start: float) -> float:
    """Return a day after the last booked time.

    Nothing that happens on the day moves it, so no service can finish later than one that never
    does.
    """
    booked = (max(x.last_time, x.entry.time or 0.0) for x in timetable.services.values())
    return max([start, *booked]) + DAY


def timed_points(service: Service, places: Container[str]) -> Iterator[TimedPoint]:
    """Yield the service's booked times at places on the layout, in order."""
    for call in (each for each in service.calls if each.place in places):
        if call.arrive is not None:
            yield TimedPoint(call.place, "arr", call.arrive)
        if call.depart is not None:
            yield TimedPoint(call.place, "dep" if call.stop else "pass", call.depart)


def cut_short(run: ServiceRun, service: Service, places: Container[str], end: float) -> ServiceRun:
    """Return the record of a service that had not finished by `end`, at its last timed point."""
    untimed = TimedPoint("", "", service.entry.time or service.last_time)
    *_, last = untimed, *timed_points(service, places)
    if (run.place, run.booked) != (last.place, last.booked):
        run = replace(run, place=last.place, booked=last.booked, actual=None)
    return replace(run, late_until=end)
