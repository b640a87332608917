"""Joins and splits: the checks on them, the day that each portion runs on, and its length."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ars.infrastructure.errors import RailwayError, Where
from ars.infrastructure.units import DAY
from ars.timetable.timetable import Call, Entry, Service, Timetable

# Marks the id of the rest of a service, from a call part way where it is joined or divided.
ONWARD = "+"
# A portion may be booked to arrive this long after its train should leave, and be on the same day.
TOO_LATE = 3600.0


def with_portions(services: Sequence[Service]) -> list[Service]:
    """Return the services, with the days and lengths that their joins and splits give them.

    Raises RailwayError if a join or split cannot be made.
    """
    return _Portions(services).made_up()


class _Portions:
    """A timetable's services by id, as they are put right."""

    def __init__(self, services: Sequence[Service]) -> None:
        self._services = {each.id: each for each in services}
        # Which service of the file each is, or is a part of.
        self._index = {each.id: index for index, each in enumerate(services)}

    def made_up(self) -> list[Service]:
        for name in list(self._services):
            self._split_part_way(name)
        for name in list(self._services):
            self._join_part_way(name)
        self._check(Timetable(self._services.values()))
        self._measure(Timetable(self._services.values()))
        for _ in self._services:
            if not self._move_to_next_day(Timetable(self._services.values())):
                break
        return sorted(self._services.values(), key=lambda each: self._index[each.id])

    def _where(self, service: Service, *key: str) -> Where:
        return ("services", self._index[service.id], *key)

    def _split_part_way(self, name: str) -> None:
        rear = self._services.get(self._services[name].detaches or "")
        if rear and (rest := self._starting_at(name, rear.calls[0].place)) != name:
            self._services[name] = replace(self._services[name], detaches=None)
            self._services[rest] = replace(self._services[rest], detaches=rear.id)

    def _join_part_way(self, name: str) -> None:
        joiner = self._services[name]
        if joiner.joins and joiner.joins in self._services:
            rest = self._starting_at(joiner.joins, joiner.calls[-1].place)
            self._services[name] = replace(self._services[name], joins=rest)

    def _starting_at(self, name: str, place: str) -> str:
        """Return the part of a service from a stop there, cutting it in two if need be."""
        service: Service | None = self._services[name]
        while service and self._index[service.id] == self._index[name]:
            if service.calls[0].place == place:
                return service.id
            for at, call in enumerate(service.calls[1:-1], start=1):
                if call.place == place and call.stop:
                    return self._cut(service, at)
            service = self._services.get(service.next or "")
        return name

    def _cut(self, service: Service, at: int) -> str:
        """End the service at that call, and return the id of a next working that runs on."""
        name, call = service.id + ONWARD, service.calls[at]
        while name in self._services:
            name += ONWARD
        before = (*service.calls[:at], replace(call, depart=None))
        after = (replace(call, arrive=None), *service.calls[at + 1 :])
        first = replace(service, calls=before, next=name, joins=None, removed=False)
        rest = replace(service, id=name, calls=after, detaches=None, entry=Entry())
        self._services |= {service.id: first, name: rest}
        self._index[name] = self._index[service.id]
        return name

    def _check(self, timetable: Timetable) -> None:
        services, formed_by = timetable.services, timetable.formed_by
        for service in services.values():
            if name := service.joins:
                where = self._where(service, "joins")
                if name not in formed_by:
                    cause = "another service's next working, or of one that stops there on its way"
                    raise RailwayError(where, f"{name} should be the id of {cause}")
                if service.next:
                    raise RailwayError(where, "a portion that joins a service has no next working")
                if timetable.diagram_of[name] is timetable.diagram_of[service.id]:
                    raise RailwayError(self._where(service), "its joins lead back to it")
                arrivals = (service.calls[-1], formed_by[name].calls[-1])
                _same_platform(where, *arrivals, services[name].calls[0])
            if name := service.detaches:
                where = self._where(service, "detaches")
                only = timetable.detached[name] is service and name != service.id
                if name not in services or name in formed_by or not only:
                    cause = f"{name} should be the id of a service that nothing else forms"
                    raise RailwayError(where, cause)
                if service.id not in formed_by and service.id not in timetable.detached:
                    cause = "must be the next working of an arrival, or stop there on its way"
                    raise RailwayError(where, f"a service that detaches {cause}")
                _same_platform(where, service.calls[0], services[name].calls[0])

    def _measure(self, timetable: Timetable) -> None:
        """Give each service the length of what forms it, less the portions that it leaves."""
        lengths: dict[str, float] = {}
        waiting = list(timetable.services.values())
        while waiting:
            left = []
            for service in waiting:
                parts = [x.id for x in timetable.arrivals_for(service.id)]
                front = timetable.detached.get(service.id)
                if not all(each in lengths for each in ([front.id] if front else parts)):
                    left.append(service)
                    continue
                length = sum(lengths[each] for each in parts) or service.stock.length
                length -= sum(x.stock.length for x in timetable.left_by(service))
                if length <= 0:
                    cause = f"{service.detaches} is as long as the whole train; give it a length"
                    raise RailwayError(self._where(service, "detaches"), cause)
                lengths[service.id] = length
            if len(left) == len(waiting):
                tie = "splits" if any(x.id in timetable.detached for x in left) else "joins"
                raise RailwayError(self._where(left[0]), f"its {tie} lead back to it")
            waiting = left
        for name, each in timetable.services.items():
            self._services[name] = replace(each, stock=replace(each.stock, length=lengths[name]))

    def _move_to_next_day(self, timetable: Timetable) -> bool:
        """Move on the trains that are a day before those they are tied to. Return if any was."""
        early = dict.fromkeys(timetable.diagram_of[x.id] for x in _a_day_early(timetable))
        self._services |= {x.id: x.later(DAY) for diagram in early for x in diagram}
        return bool(early)


def _a_day_early(timetable: Timetable) -> Iterator[Service]:
    for service in timetable.services.values():
        for rear in timetable.left_by(service):
            if rear.first_time < timetable.formed_by[service.id].last_time - DAY / 2:
                yield rear
        if service.joins:
            formed = timetable.services[service.joins]
            if formed.first_time < service.last_time - DAY / 2:
                yield formed
            elif service.last_time + DAY <= formed.first_time + TOO_LATE:
                yield service


def _same_platform(where: Where, *calls: Call) -> None:
    """Raise RailwayError unless all the calls are stops at one place and platform."""
    if len({(call.place, call.platform) for call in calls}) > 1 or not all(x.stop for x in calls):
        raise RailwayError(where, "the portions must stop at one place and platform")
