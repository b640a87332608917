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
    partners = {name for each in late for name in (each.joins, each.detaches) if name}
    partners |= {x.id for x in timetable.services.values() if _partner_in(x, late)}
    whole = dict.fromkeys([*late, *(x for n in sorted(partners) for x in timetable.diagram_of[n])])
    services = [_moved(each, midnight - DAY, YESTERDAY) for each in whole]
    services += [_moved(each, midnight, "") for each in timetable.services.values()]
    spreads = (timetable.entry_delay, timetable.extra_dwell)
    return Timetable(services, timetable.name, timetable.dwell, timetable.turnround, *spreads)


def _partner_in(service: Service, others: list[Service]) -> bool:
    partner = service.joins or service.detaches
    return partner is not None and any(each.id == partner for each in others)


def _moved(service: Service, by: float, mark: str) -> Service:
    """Return the service that many seconds later, with the mark after each id."""

    def later(time: float | None) -> float | None:
        return None if time is None else time + by

    return replace(
        service,
        id=service.id + mark,
        next=service.next and service.next + mark,
        joins=service.joins and service.joins + mark,
        detaches=service.detaches and service.detaches + mark,
        entry=replace(service.entry, time=later(service.entry.time)),
        calls=tuple(
            replace(x, arrive=later(x.arrive), depart=later(x.depart)) for x in service.calls
        ),
    )
