"""One timetable, worked day after day on a clock that never goes back."""

from dataclasses import replace
from functools import lru_cache

from ars.infrastructure.units import DAY
from ars.timetable.timetable import Service, Timetable

# Marks the id of a service of the day before.
YESTERDAY = "@yesterday"
# One that was booked to end this long before midnight may still be running.
STRAGGLERS = 6 * 3600.0


@lru_cache(maxsize=1)
def worked_from(timetable: Timetable, midnight: float, running: tuple[str, ...] = ()) -> Timetable:
    """Return the day that starts at `midnight`, with the last trains of the day before.

    `running` names the services that trains were still working then, however late.
    """
    if not midnight:
        return timetable
    late = [
        service
        for each in timetable.diagrams
        if each[-1].last_time > DAY - STRAGGLERS or any(x.id in running for x in each)
        for service in each
    ]
    # Portions are kept or left out together.
    whole = dict.fromkeys(late)
    for service in late:
        for tied in (x for x in _tied_to(timetable, service) if x not in whole):
            late += timetable.diagram_of[tied.id]
            whole |= dict.fromkeys(timetable.diagram_of[tied.id])
    services = [_moved(each, midnight - DAY, YESTERDAY) for each in whole]
    services += [_moved(each, midnight, "") for each in timetable.services.values()]
    spreads = (timetable.entry_delay, timetable.extra_dwell)
    times = (timetable.dwell, timetable.turnround)
    return Timetable(services, timetable.name, *times, *spreads, midnight)


def _tied_to(timetable: Timetable, service: Service) -> list[Service]:
    """Return the services that this one joins or detaches, and those that join or detach it."""
    named = [timetable.services[each] for each in (service.joins, service.detaches) if each]
    return [*named, *timetable.joined_by.get(service.id, ()), timetable.front_of(service)]


def _moved(service: Service, by: float, mark: str) -> Service:
    """Return the service that many seconds later, with the mark after each id."""
    return replace(
        service.later(by),
        id=service.id + mark,
        next=service.next and service.next + mark,
        joins=service.joins and service.joins + mark,
        detaches=service.detaches and service.detaches + mark,
    )
