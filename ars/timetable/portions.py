"""Joins and splits: the checks on them, and the length of each service's train."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ars.infrastructure.errors import RailwayError, Where
from ars.timetable.timetable import Call, Service


def with_portions(services: Sequence[Service]) -> list[Service]:
    """Return the services, with lengths that allow for the portions attached and detached.

    Raises RailwayError if a join or split cannot be made.
    """
    by_id = {each.id: each for each in services}
    formed_by = {each.next: each for each in services if each.next}
    joined_by: dict[str, Service] = {}
    detached: set[str] = set()
    for index, service in enumerate(services):
        if service.joins:
            _check_join(("services", index, "joins"), service, by_id, formed_by, joined_by)
            joined_by[service.joins] = service
        if service.detaches:
            _check_split(("services", index, "detaches"), service, by_id, formed_by, detached)
            detached.add(service.detaches)
    lengths: dict[str, float] = {}
    waiting = list(enumerate(services))
    while waiting:
        left = []
        for index, service in waiting:
            parts = [x.id for x in (formed_by.get(service.id), joined_by.get(service.id)) if x]
            if not all(each in lengths for each in parts):
                left.append((index, service))
                continue
            length = sum(lengths[each] for each in parts) or service.stock.length
            length -= by_id[service.detaches].stock.length if service.detaches else 0.0
            if length <= 0:
                cause = f"{service.detaches} is as long as the whole train; give it a length"
                raise RailwayError(("services", index, "detaches"), cause)
            lengths[service.id] = length
        if len(left) == len(waiting):
            raise RailwayError(("services", left[0][0]), "its joins lead back to it")
        waiting = left
    return [replace(x, stock=replace(x.stock, length=lengths[x.id])) for x in services]


def _same_platform(where: Where, *calls: Call) -> None:
    """Raise RailwayError unless all the calls are stops at one place and platform."""
    if len({(call.place, call.platform) for call in calls}) > 1 or not all(x.stop for x in calls):
        raise RailwayError(where, "the portions must stop at one place and platform")


def _check_join(
    where: Where,
    service: Service,
    by_id: Mapping[str, Service],
    formed_by: Mapping[str, Service],
    joined_by: Mapping[str, Service],
) -> None:
    name = service.joins or ""
    if name not in by_id or name not in formed_by:
        raise RailwayError(where, f"{name} should be the id of another service's next working")
    if service.next or name in joined_by:
        raise RailwayError(where, "one portion joins a service, and it has no next working")
    _same_platform(where, service.calls[-1], by_id[name].calls[0], formed_by[name].calls[-1])


def _check_split(
    where: Where,
    service: Service,
    by_id: Mapping[str, Service],
    formed_by: Mapping[str, Service],
    detached: set[str],
) -> None:
    name = service.detaches or ""
    if name not in by_id or name in formed_by or name in detached or name == service.id:
        raise RailwayError(where, f"{name} should be the id of a service that nothing else forms")
    if service.id not in formed_by:
        raise RailwayError(where, "a service that detaches must be the next working of an arrival")
    _same_platform(where, service.calls[0], by_id[name].calls[0])
