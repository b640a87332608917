"""The parts of a service that has been cut where it is joined or divided."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ars.timetable.timetable import Service, Timetable

# The rest of a service, from a call where it is joined or divided, has an id such as 1A01+3:
# its own, this mark, and the number of that call.
ONWARD = "+"
_CALL = re.compile(rf"{re.escape(ONWARD)}(\d+)(?=@|$)")


def written_id(name: str) -> str:
    """Return the id of the service that this one is, or is a part of."""
    return _CALL.sub("", name)


def is_rest(timetable: Timetable, service: Service) -> bool:
    """Return whether this is the rest of another service, which was cut to be joined or divided."""
    return parts_of(timetable, service)[0].id != service.id


def parts_of(timetable: Timetable, service: Service) -> list[Service]:
    """Return all the parts of the service that this one is a part of, in running order."""
    same = timetable.by_headcode[service.headcode]
    parts = (each for each in same if written_id(each.id) == written_id(service.id))
    return sorted(parts, key=lambda each: [int(x) for x in _CALL.findall(each.id)])


def parts_from(timetable: Timetable, service: Service) -> list[Service]:
    """Return this part of a service, and the later ones."""
    parts = parts_of(timetable, service)
    return parts[[each.id for each in parts].index(service.id) :]


def as_one(parts: Sequence[Service]) -> Service:
    """Return the first part, with the calls of them all."""
    calls = list(parts[0].calls)
    for part in parts[1:]:
        calls[-1:] = [replace(part.calls[0], arrive=calls[-1].arrive), *part.calls[1:]]
    return replace(parts[0], calls=tuple(calls))
