"""The signaller's amendments to a timetable, and the timetable that they leave.

An amendment names services by id, so that it can be made again to a timetable that is reloaded.
Journals hold amendments, so their field names are part of that format.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

from ars.infrastructure.ids import SectionId
from ars.timetable.formations import coupled, loaded, uncoupled
from ars.timetable.parts import as_one, parts_from, written_id
from ars.timetable.rollover import YESTERDAY
from ars.timetable.timetable import Call, Entry, Service, Stock, Timetable


class AmendmentError(Exception):
    """Why an amendment cannot be made to a timetable."""


@dataclass(frozen=True, slots=True)
class Withdrawal:
    """A service does not run, or runs no further, and nor do its next workings."""

    withdrawn: str
    # The portions that have already parted from their trains, and so are trains of their own.
    parted: tuple[str, ...] = ()
    # The portions that have already been joined to its train, and so go with it.
    joined: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Exchange:
    """Two services each form what the other was to."""

    one: str
    other: str


@dataclass(frozen=True, slots=True)
class ShortWorking:
    """A service ends at a place short of its last, and its next working starts from there."""

    turned: str
    place: str
    # How many of its calls it had made by then.
    calls_made: int = 0


@dataclass(frozen=True, slots=True)
class Addition:
    """A new service. It is given in full, so that it outlasts the one that it was copied from."""

    added: str
    headcode: str
    calls: tuple[Call, ...]
    stock: Stock
    entry: Entry
    weight: int


@dataclass(frozen=True, slots=True)
class Restriction:
    """A speed in m/s that every train keeps over a section or, with None, the end of one."""

    section: SectionId
    speed: float | None


Amendment = Withdrawal | Exchange | ShortWorking | Addition | Restriction
_Services = dict[str, Service]


class AmendedTimetable(Timetable):
    """A timetable with amendments made. A service that they leave alone is the same object."""

    def __init__(self, before: Timetable, amendments: Sequence[Amendment]) -> None:
        self.original: Timetable = unamended(before)
        self.amendments: tuple[Amendment, ...] = (*amendments_of(before), *amendments)
        self.failures: dict[int, str] = dict(failures_of(before))
        services = dict(before.services)
        for number, amendment in enumerate(amendments, len(amendments_of(before))):
            try:
                _make(services, amendment)
            except AmendmentError as error:
                self.failures[number] = str(error)
        limits = tuple(restrictions(self.amendments).items())
        told = (
            x if x.restrictions == limits else replace(x, restrictions=limits)
            for x in services.values()
        )
        spreads = (before.entry_delay, before.extra_dwell)
        super().__init__(
            told, before.name, before.dwell, before.turnround, *spreads, before.midnight
        )

    @cached_property
    def shares_platforms(self) -> bool:
        """Trains may still stand together after the booking that brought them there has gone."""
        return self.original.shares_platforms


def amendments_of(timetable: Timetable) -> tuple[Amendment, ...]:
    return timetable.amendments if isinstance(timetable, AmendedTimetable) else ()


def failures_of(timetable: Timetable) -> dict[int, str]:
    """Return why each amendment that could not be made was not, by its place among them."""
    return timetable.failures if isinstance(timetable, AmendedTimetable) else {}


def unamended(timetable: Timetable) -> Timetable:
    return timetable.original if isinstance(timetable, AmendedTimetable) else timetable


@lru_cache(maxsize=4)
def amended(timetable: Timetable, amendments: tuple[Amendment, ...]) -> Timetable:
    """Return the timetable with just these amendments, whichever it has had already."""
    made = amendments_of(timetable)
    if amendments[: len(made)] != made:
        timetable, made = unamended(timetable), ()
    rest = amendments[len(made) :]
    return AmendedTimetable(timetable, rest) if rest else timetable


def restrictions(amendments: Iterable[Amendment]) -> dict[SectionId, float]:
    """Return the speed restrictions that these amendments leave in force."""
    latest = {x.section: x.speed for x in amendments if isinstance(x, Restriction)}
    return {section: speed for section, speed in latest.items() if speed is not None}


def services_named(amendment: Amendment) -> tuple[str, ...]:
    return tuple(getattr(amendment, each) for each in _naming_fields(amendment))


def _naming_fields(amendment: Amendment) -> list[str]:
    return [x for x in ("withdrawn", "one", "other", "turned", "added") if hasattr(amendment, x)]


def renamed(amendment: Amendment, rename: Callable[[str], str]) -> Amendment:
    """Return the amendment with another id for each service that it names."""
    if isinstance(amendment, Withdrawal):
        portions = (tuple(map(rename, each)) for each in (amendment.parted, amendment.joined))
        return Withdrawal(rename(amendment.withdrawn), *portions)
    changes: dict[str, Any] = {x: rename(getattr(amendment, x)) for x in _naming_fields(amendment)}
    return replace(amendment, **changes)


def next_day(amendments: Sequence[Amendment]) -> Iterator[Amendment]:
    """Yield the amendments after midnight: about yesterday's services, and none from before."""
    for each in amendments:
        names = services_named(each)
        if names and not any(YESTERDAY in name for name in names):
            yield renamed(each, lambda name: name + YESTERDAY)
    yield from (Restriction(*each) for each in restrictions(amendments).items())


def _make(services: _Services, amendment: Amendment) -> None:
    """Change the services, or raise AmendmentError and leave them as they are."""
    if isinstance(amendment, Addition):
        _add(services, amendment)
        return
    for name in services_named(amendment):
        if name not in services:
            raise AmendmentError(f"the timetable has no service {name}")
    if isinstance(amendment, Withdrawal):
        for name in (each for each in amendment.joined if each in services):
            services[name] = replace(services[name], joins=None, removed=True)
        _leave_front_on(services, services[amendment.withdrawn], amendment.parted)
        _withdraw(services, amendment.withdrawn, amendment.parted)
    elif isinstance(amendment, Exchange):
        _exchange(services, services[amendment.one], services[amendment.other])
    elif isinstance(amendment, ShortWorking):
        _turn(services, amendment)


def _add(services: _Services, new: Addition) -> None:
    if new.added in services:
        raise AmendmentError(f"the timetable already has a service {new.added}")
    services[new.added] = Service(
        new.added, new.headcode, new.calls, new.stock, new.entry, weight=new.weight, removed=True
    )


def _leave_front_on(services: _Services, front: Service, parted: Sequence[str]) -> None:
    """Have a service go on whole, if this is a portion that it was to detach from its front."""
    arrival = next((each for each in services.values() if each.next == front.id), None)
    behind = [each for each in _portions(services, front) if each not in parted]
    if arrival and any(written_id(each) == written_id(arrival.id) for each in behind):
        for each in list(services.values()):
            if each.next == front.id:
                services[each.id] = replace(each, next=behind[0])
            elif each.joins == front.id and each is not front:
                services[each.id] = replace(each, joins=behind[0])
        services[front.id] = replace(front, detaches=None)
        _re_form(services, behind[0], gains=front.stock)


def _withdraw(services: _Services, name: str, parted: Sequence[str]) -> None:
    """Take a service out. A train that is left with nothing to form is taken off the line.

    If a portion was to join its next working, that portion works it alone.
    """
    gone, front = services.pop(name), _ahead_of(services, name)
    for each in list(services.values()):
        if name in (each.next, each.joins):
            services[each.id] = replace(each, next=None, joins=None, removed=True)
    if front:
        # A portion that has yet to be detached stays part of the train.
        services[front.id] = replace(front, detaches=gone.detaches)
        while further := _ahead_of(services, front.id):
            front = further
        _re_form(services, front.id, gains=None if name in parted else gone.stock)
    else:
        for portion in reversed([x for x in _portions(services, gone) if x not in parted]):
            # One that was to be detached again later may have gone with another.
            if portion in services:
                _withdraw(services, portion, parted)
    joiner = next((x for x in services.values() if gone.next and x.joins == gone.next), None)
    if joiner:
        services[joiner.id] = replace(joiner, next=gone.next, joins=None)
    if joiner or gone.joins:
        _go_on_without(services, gone, parted)
    elif gone.next in services:
        _withdraw(services, gone.next, parted)


def _ahead_of(services: _Services, portion: str) -> Service | None:
    return next((each for each in services.values() if each.detaches == portion), None)


def _portions(services: _Services, front: Service) -> Iterator[str]:
    """Yield the services that this one leaves behind, from the front."""
    while front.detaches:
        front = services[front.detaches]
        yield front.id


def _go_on_without(services: _Services, portion: Service, parted: Sequence[str]) -> None:
    """Shorten the train that a portion was to be part of. What it was to detach may go too."""
    onward = portion.next or portion.joins
    _re_form(services, onward, loses=portion.stock)
    for name in [each.id for each in _onward(services, onward)]:
        while (each := services[name]).detaches and each.stock.length <= 0:
            _withdraw(services, each.detaches, parted)


def _onward(services: _Services, name: str | None) -> Iterator[Service]:
    """Yield a service, and each later one that its vehicles go on to be part of."""
    while name in services:
        yield (service := services[name])
        name = service.next or service.joins


def _re_form(
    services: _Services, name: str | None, gains: Stock | None = None, loses: Stock | None = None
) -> None:
    """Change the vehicles of a service, and of each later one that they go on to be part of."""
    for each in list(_onward(services, name)) if gains != loses else ():
        stock = uncoupled(each.stock, loses) if loses else each.stock
        stock = coupled(stock, gains) if gains else stock
        if stock != each.stock:
            services[each.id] = replace(each, stock=stock)


def _exchange(services: _Services, one: Service, other: Service) -> None:
    for ours, theirs in ((one, other), (other, one)):
        if theirs.next is None:
            raise AmendmentError(f"{theirs.headcode} has no next working")
        formed, ends = services[theirs.next], ours.calls[-1].place
        if formed.calls[0].place != theirs.calls[-1].place or ends != formed.calls[0].place:
            raise AmendmentError(f"{formed.headcode} does not start where {ours.headcode} ends")
        later = list(_onward(services, formed.id))
        if ours in later:
            raise AmendmentError(f"{one.headcode} and {other.headcode} are the same train")
        _refuse_portions(services, formed)
        if any(x.stock.length + ours.stock.length <= theirs.stock.length for x in later):
            raise AmendmentError(f"{ours.headcode} is too short for what {formed.headcode} forms")
    for ours, theirs in ((one, other), (other, one)):
        services[ours.id] = replace(ours, next=theirs.next)
    for ours, theirs in ((one, other), (other, one)):
        _work_with(services, theirs.next, ours.stock, theirs.stock)


def _work_with(services: _Services, name: str | None, ours: Stock, theirs: Stock) -> None:
    """Give a service another train. A working that was to change the mass or power still does."""
    for each in list(_onward(services, name)) if ours != theirs else ():
        stock = coupled(uncoupled(each.stock, theirs), ours)
        if each.loading and each.stock.traction != theirs.traction:
            stock = loaded(stock, each.loading)
            ours, theirs = stock, each.stock
        if stock != each.stock:
            services[each.id] = replace(each, stock=stock)


def _refuse_portions(services: _Services, formed: Service) -> None:
    if formed.detaches or any(each.joins == formed.id for each in services.values()):
        raise AmendmentError(f"{formed.headcode} is booked to attach or detach a portion")


def _parts_to_run_as_one(services: _Services, first: Service) -> list[Service]:
    """Return a part of a service and the later ones, if no portion comes or goes between them."""
    timetable = Timetable(services.values())
    parts = parts_from(timetable, first)
    for before, part in pairwise(parts):
        front = timetable.front_of(part)
        tied = [front, *timetable.left_by(front), *timetable.joined_by.get(front.id, ())]
        if names := " and ".join(each.headcode for each in tied if each is not part):
            text = f"{first.headcode} is booked to attach or detach {names}"
            raise AmendmentError(f"{text} at {before.calls[-1].place}; withdraw {names} first")
    return parts


def _turn(services: _Services, short: ShortWorking) -> None:
    service, place = services[short.turned], short.place
    parts = _parts_to_run_as_one(services, service)
    service = replace(as_one(parts), next=parts[-1].next, joins=parts[-1].joins)
    places = [each.place for each in service.calls]
    if place not in places[max(short.calls_made, 1) : -1]:
        raise AmendmentError(f"{service.headcode} has no call ahead at {place}, short of its last")
    if service.joins:
        raise AmendmentError(f"{service.headcode} is booked to join {service.joins}")
    if service.next:
        formed = services[service.next]
        _refuse_portions(services, formed)
        later = [each.place for each in formed.calls[:-1]]
        if place not in later:
            raise AmendmentError(f"{formed.headcode}, which it forms, does not go on from {place}")
        start, *rest = formed.calls[later.index(place) :]
        leaves = start.arrive if start.depart is None else start.depart
        start = replace(start, stop=True, arrive=None, depart=leaves, reverse=False, dwell=None)
        services[formed.id] = replace(formed, calls=(start, *rest))
    for part in parts[1:]:
        del services[part.id]
    *made, end = service.calls[: places.index(place, max(short.calls_made, 1)) + 1]
    arrives = end.depart if end.arrive is None else end.arrive
    end = replace(end, stop=True, arrive=arrives, depart=None, reverse=False, dwell=None)
    services[service.id] = replace(service, calls=(*made, end), removed=not service.next)


def copy_of(service: Service, name: str, headcode: str, start: float) -> Addition:
    """Return a service that runs as this one does, with its first booked time at `start`."""
    moved = service.later(start - service.first_time)
    return Addition(name, headcode, moved.calls, moved.stock, moved.entry, moved.weight)
