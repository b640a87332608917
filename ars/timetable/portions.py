"""Joins and splits: the checks on them, the day that each portion runs on, and its stock."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from functools import reduce

from ars.infrastructure.errors import RailwayError, Where
from ars.infrastructure.units import DAY, EPSILON
from ars.timetable.formations import as_part_of, coupled, loaded, uncoupled
from ars.timetable.parts import ONWARD
from ars.timetable.timetable import Call, Entry, Service, Stock, Timetable

# A portion may be booked to arrive this long after its train should leave, and be on the same day.
TOO_LATE = 3600.0
# A train that is joined or divided where it starts is there this long before any portion is due.
READY_BEFORE = 300.0


def with_portions(services: Sequence[Service], at_front: Container[str] = ()) -> list[Service]:
    """Return the services, with the days and stock that their joins and splits give them.

    `at_front` has the portions that are detached from the front. Raises RailwayError if a join or
    split cannot be made.
    """
    return _Portions(services, at_front).made_up()


class _Portions:
    """A timetable's services by id, as they are put right."""

    def __init__(self, services: Sequence[Service], at_front: Container[str]) -> None:
        self._written, self._at_front = services, at_front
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
        for name in list(self._services):
            self._put_front_first(name)
        services = map(_within_the_day, self._services.values())
        return sorted(services, key=lambda each: self._index[each.id])

    def _where(self, service: Service, *key: str) -> Where:
        if key == ("detaches",) and service.detaches in self._at_front:
            key = ("detaches_front",)
        return ("services", self._index[service.id], *key)

    def _split_part_way(self, name: str) -> None:
        rear = self._services.get(self._services[name].detaches or "")
        if rear is None:
            return
        place = rear.calls[0].place
        # A portion that detaches another where it is itself detached is one of three or more.
        if self._is_detached(name) and self._services[name].calls[0].place == place:
            return
        if (rest := self._starting_at(name, place, self._first_away(rear))) != name:
            self._services[name] = replace(self._services[name], detaches=None)
            self._services[rest] = replace(self._services[rest], detaches=rear.id)

    def _join_part_way(self, name: str) -> None:
        joiner = self._services[name]
        if joiner.joins and joiner.joins in self._services:
            rest = self._starting_at(joiner.joins, joiner.calls[-1].place, joiner.last_time)
            self._services[name] = replace(self._services[name], joins=rest)

    def _is_detached(self, name: str) -> bool:
        return any(each.detaches == name for each in self._services.values())

    def _first_away(self, portion: Service) -> float:
        """Return when the first is due to leave of this portion and those that it names in turn."""
        chain = [portion]
        while (rear := self._services.get(chain[-1].detaches or "")) and rear not in chain:
            chain.append(rear)
        return min(each.first_time for each in chain)

    def _starting_at(self, name: str, place: str, due: float) -> str:
        """Return the part of a service from a stop there, cutting it in two if need be.

        `due` is when the other portion arrives or leaves.
        """
        service: Service | None = self._services[name]
        while service and self._index[service.id] == self._index[name]:
            if service.calls[0].place == place:
                is_formed = any(x.next == service.id for x in self._services.values())
                if is_formed or not service.calls[0].stop:
                    return service.id
                return self._cut(_there_by(service, due), 0)
            for at, call in enumerate(service.calls[1:-1], start=1):
                if call.place == place and call.stop:
                    return self._cut(service, at)
            service = self._services.get(service.next or "")
        return name

    def _cut(self, service: Service, at: int) -> str:
        """End the service at that call, and return the id of a next working that runs on."""
        written, call = self._written[self._index[service.id]], service.calls[at]
        number = written.calls.index(call) + 1
        name = f"{written.id}{ONWARD}{number}"
        if name in self._services:
            raise RailwayError(self._where(service), f"two services would have the id {name}")
        before = (*service.calls[:at], replace(call, depart=None))
        after = (replace(call, arrive=None), *service.calls[at + 1 :])
        first = replace(service, calls=before, next=name, joins=None, removed=False)
        rest = replace(service, id=name, calls=after, detaches=None, entry=Entry(), loading=None)
        self._services |= {service.id: first, name: rest}
        self._index[name] = self._index[service.id]
        return name

    def _check(self, timetable: Timetable) -> None:
        services, formed_by = timetable.services, timetable.formed_by
        for service in services.values():
            if name := service.joins:
                where = self._where(service, "joins")
                if name not in formed_by:
                    cause = f"a service that stops at {service.calls[-1].place}, and goes on"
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
                    place = services[name].calls[0].place
                    raise RailwayError(where, f"it must stop at {place}, where {name} starts")
                _same_platform(where, service.calls[0], services[name].calls[0])

    def _measure(self, timetable: Timetable) -> None:
        """Give each service the vehicles of what forms it, less the portions that it leaves."""
        stocks: dict[str, Stock] = {}
        waiting = list(timetable.services.values())
        while waiting:
            left = []
            for service in waiting:
                parts = [x.id for x in timetable.arrivals_for(service.id)]
                is_detached = service.id in timetable.detached
                if not all(each in stocks for each in ([service.id] if is_detached else parts)):
                    left.append(service)
                elif not is_detached:
                    whole = reduce(coupled, [stocks[each] for each in parts] or [service.stock])
                    stocks |= self._divided(whole, service, timetable.left_by(service))
            if len(left) == len(waiting):
                tie = "splits" if any(x.id in timetable.detached for x in left) else "joins"
                raise RailwayError(self._where(left[0]), f"its {tie} lead back to it")
            waiting = left
        for name, each in timetable.services.items():
            stock = replace(each.stock, length=stocks[name].length, traction=stocks[name].traction)
            self._services[name] = replace(each, stock=stock)

    def _divided(
        self, whole: Stock, front: Service, portions: Sequence[Service]
    ) -> dict[str, Stock]:
        """Return the stock of a service and of each portion that it leaves, by their ids."""
        stocks = {x.id: self._loaded(x, as_part_of(whole, x.stock)) for x in portions}
        if whole.length <= sum(each.length for each in stocks.values()):
            cause = _nothing_left(front, whole.length, portions)
            raise RailwayError(self._where(front, "detaches"), cause)
        if ours := whole.traction:
            taken = [each.traction for each in stocks.values() if each.traction]
            mass, power = sum(x.mass for x in taken), sum(x.power for x in taken)
            if mass > ours.mass - EPSILON or power > ours.power + EPSILON:
                cause = (
                    f"detaching {' and '.join(stocks)} takes {mass:g} t and {power:g} kW "
                    f"from a train of {ours.mass:g} t and {ours.power:g} kW"
                )
                raise RailwayError(self._where(front, "detaches"), cause)
        return {front.id: self._loaded(front, reduce(uncoupled, stocks.values(), whole)), **stocks}

    def _loaded(self, service: Service, left: Stock) -> Stock:
        """Return the stock that a service is left, with its own mass and power."""
        stock, own = loaded(left, service.loading), service.loading
        if own and not stock.traction and (own.power or own.resistance):
            key = "power" if own.power else "resistance"
            cause = f"a train with a {key} needs a mass, in tonnes"
            raise RailwayError(self._where(service, key), cause)
        return stock

    def _move_to_next_day(self, timetable: Timetable) -> bool:
        """Move on the trains that are a day before those they are tied to. Return if any was."""
        early = dict.fromkeys(timetable.diagram_of[x.id] for x in _a_day_early(timetable))
        self._services |= {x.id: x.later(DAY) for diagram in early for x in diagram}
        return bool(early)

    def _put_front_first(self, name: str) -> None:
        """Have an arrival form its front portion, which leaves the rest of the train behind."""
        rest = self._services[name]
        if rest.detaches not in self._at_front or rest.detaches is None:
            return
        timetable = Timetable(self._services.values())
        if name in timetable.detached:
            cause = "only the first portion can be detached from the front; name the rest in turn"
            raise RailwayError(self._where(rest, "detaches"), cause)
        front, last = self._services[rest.detaches], timetable.left_by(rest)[-1]
        self._services[name] = replace(rest, detaches=None)
        self._services[last.id] = replace(last, detaches=name)
        for each in timetable.arrivals_for(name):
            forms = each.next == name
            tied = replace(each, next=front.id) if forms else replace(each, joins=front.id)
            self._services[each.id] = tied


def _nothing_left(front: Service, whole: float, portions: Sequence[Service]) -> str:
    """Return why a train of this length cannot detach these portions."""
    named = " and ".join(f"{each.id} ({each.stock.length:g} m)" for each in portions)
    text = f"detaching {named} leaves nothing of the {whole:g} m train for {front.headcode}"
    if portions[1:]:
        return f"{text}; give each portion its own length, without those that it detaches"
    return f"{text}; give {portions[0].id} a shorter length"


def _there_by(service: Service, due: float) -> Service:
    """Return a service that starts from a stand, with a time to be there if it has none."""
    if service.entry.time is not None or service.calls[0].arrive is not None:
        return service
    # The other portion's times may still be a day out.
    early = (service.first_time - due) % DAY
    time = service.first_time - (early if early < DAY / 2 else 0.0) - READY_BEFORE
    return replace(service, entry=replace(service.entry, time=time))


def _within_the_day(service: Service) -> Service:
    """Return the service, to appear at midnight if it was to be there before the day began."""
    is_early = (service.entry.time or 0.0) < 0
    return replace(service, entry=replace(service.entry, time=0.0)) if is_early else service


def _a_day_early(timetable: Timetable) -> Iterator[Service]:
    for service in timetable.services.values():
        for rear in timetable.left_by(service):
            arrival = timetable.formed_by[service.id]
            if rear.first_time < max(arrival.first_time, arrival.last_time) - DAY / 2:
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
