"""The reader that turns a timetable in YAML, JSON or CSV into a `Timetable`."""

from collections import Counter
from collections.abc import Sequence
from functools import cache

from ars.formats.text.document import Document
from ars.formats.text.spelling import Spelling
from ars.formats.timetable.keys import CallPart, ServicePart, TimetableFile
from ars.formats.timetable.stock import read_loading, read_stock
from ars.infrastructure.errors import RailwayError
from ars.infrastructure.layout import Layout
from ars.infrastructure.units import DAY, KMH, clock
from ars.pathfinding.start_positions import likely_starts, named_start
from ars.timetable.portions import with_portions
from ars.timetable.timetable import (
    Call,
    Entry,
    Service,
    Spread,
    Timetable,
)


def read_timetable(document: Document, layout: Layout) -> Timetable:
    """Return the timetable, checked against the layout, or raise InputError."""
    file = document.parse(TimetableFile)
    with document.placing_faults():
        parts = _respelled(file.services, layout)
        ids = _ids(parts)
        following = _next_workings(parts, ids)
        formed = set(following.values())
        portions = {name for each in parts for name in (each.detaches, each.detaches_front)}
        services: dict[int, Service] = {}
        for first in (index for index in range(len(parts)) if index not in formed):
            index: int | None = first
            last_time = None
            defaults, is_portion = file.defaults, ids[first] in portions
            stock = read_stock(("services", first), parts[first], defaults, is_portion=is_portion)
            while index is not None:
                after = following.get(index)
                next_id = None if after is None else ids[after]
                entry, calls, last_time = _times(("services", index), parts[index], last_time)
                part = parts[index]
                if part.detaches and part.detaches_front:
                    cause = "a service detaches one portion, and that one may detach another"
                    raise RailwayError(("services", index, "detaches_front"), cause)
                services[index] = Service(
                    ids[index],
                    part.headcode,
                    calls,
                    stock,
                    entry,
                    next_id,
                    part.joins,
                    part.detaches or part.detaches_front,
                    part.weight,
                    part.removed,
                    loading=read_loading(part) if is_portion or index != first else None,
                )
                _check(("services", index), services[index], layout, index == first)
                index = after
        for index in (index for index in range(len(parts)) if index not in services):
            raise RailwayError(("services", index, "next"), "its next workings lead back to it")
        at_front = {each.detaches_front for each in parts if each.detaches_front}
        made_up = with_portions([services[index] for index in range(len(parts))], at_front)
    defaults = file.defaults
    return Timetable(
        made_up,
        file.name,
        defaults.dwell,
        defaults.turnround,
        defaults.entry_delay,
        defaults.extra_dwell,
    )


def _respelled(parts: Sequence[ServicePart], layout: Layout) -> list[ServicePart]:
    """Return the services with their places, platforms and lines spelt as in the layout."""
    tracks = layout.network.tracks
    spellings = {
        key: cache(Spelling(getattr(each, key) for each in tracks))
        for key in ("place", "platform", "line")
    }

    def respelled(call: CallPart) -> CallPart:
        given = {key: name for key in spellings if (name := getattr(call, key))}
        ours = {key: spellings[key](name) for key, name in given.items()}
        return call if ours == given else call.model_copy(update=ours)

    return [x.model_copy(update={"calls": tuple(map(respelled, x.calls))}) for x in parts]


def _ids(parts: Sequence[ServicePart]) -> list[str]:
    """Return each service's id.

    A service with none takes its headcode, and repeats become 2B02#2, 2B02#3 and so on.
    """
    seen: Counter[str] = Counter()
    ids: dict[str, None] = {}
    for index, part in enumerate(parts):
        seen[part.headcode] += part.id is None
        repeat = f"#{seen[part.headcode]}" if seen[part.headcode] > 1 else ""
        name = part.id or part.headcode + repeat
        if name in ids:
            raise RailwayError(("services", index), f"two services have the id {name}")
        ids[name] = None
    return list(ids)


def _first_time(part: ServicePart) -> float:
    times = (time for call in part.calls for time in (call.arrive, call.depart, call.passing))
    return next((time for time in times if time is not None), 0.0)


def _next_workings(parts: Sequence[ServicePart], ids: Sequence[str]) -> dict[int, int]:
    """Return the index of each service's next working, by the service's own index.

    `next` is an id or a headcode. If several services have that headcode, it means the next of them
    to run.
    """
    named: dict[str, list[int]] = {}
    for index, part in enumerate(parts):
        named.setdefault(part.id or part.headcode, []).append(index)
    for index, part in enumerate(parts):
        if part.id and not any(ids[each] == part.headcode for each in named.get(part.headcode, ())):
            named.setdefault(part.headcode, []).append(index)
    by_id = {name: [index] for index, name in enumerate(ids)}
    following: dict[int, int] = {}
    formed_by: dict[int, int] = {}
    for index, part in enumerate(parts):
        if part.next is None:
            continue
        where = ("services", index, "next")
        choices = [x for x in named.get(part.next) or by_id.get(part.next) or [] if x != index]
        if not choices:
            raise RailwayError(where, f"the timetable has no other service {part.next}")
        start = _first_time(part)
        after = min((((_first_time(parts[each]) - start) % DAY), each) for each in choices)[1]
        if formed_by.setdefault(after, index) != index:
            raise RailwayError(where, f"{ids[after]} is already formed by {ids[formed_by[after]]}")
        following[index] = after
    return following


def _times(
    where: tuple[str, int], part: ServicePart, before: float | None
) -> tuple[Entry, tuple[Call, ...], float | None]:
    """Return the service's entry, its calls and its last time.

    Times run on past midnight: one that is over 12 hours earlier than the time before it is on the
    next day. `before` is the last time of the previous working.
    """
    last = before
    previous_call = None

    def onward(time: float | None) -> float | None:
        nonlocal last
        if time is not None:
            while last is not None and time < last - DAY / 2:
                time += DAY
            last = time
        return time

    enter = part.enter
    speed = None if enter.speed is None else enter.speed * KMH
    delay: Spread | None = enter.delay
    entry = Entry(enter.at, enter.towards, enter.offset, onward(enter.time), speed, delay)
    calls = []
    for index, call in enumerate(part.calls):
        at = (*where, "calls", index)
        if call.dwell is not None and (call.passing is not None or call.stop is False):
            raise RailwayError((*at, "dwell"), "a train dwells only where it stops")
        timed = any(each is not None for each in (call.arrive, call.depart, call.dwell))
        stop = timed or call.reverse or bool(call.stop)
        if stop and (call.passing is not None or call.stop is False):
            raise RailwayError(at, "a call is a stop (arrive, depart, reverse) or a pass, not both")
        arrive, depart = onward(call.arrive), onward(call.depart if stop else call.passing)
        for time in (time for time in (arrive, depart) if time is not None):
            if previous_call is not None and time < previous_call:
                raise RailwayError(
                    at, f"{clock(time)} is earlier than the time before it, {clock(previous_call)}"
                )
            previous_call = time
        if call.call_on and not stop:
            raise RailwayError((*at, "call_on"), "a train is called on only where it stops")
        booked = (call.platform, call.line, call.reverse, call.call_on, call.dwell)
        calls.append(Call(call.place, stop, arrive, depart, *booked))
    if last is None:
        raise RailwayError(where, "the service has no time at all")
    return entry, tuple(calls), last


def _check(where: tuple[str, int], service: Service, layout: Layout, enters: bool) -> None:
    """Check that the service calls on the layout and, if it `enters`, has a way to come in."""
    calls = [call for call in service.calls if call.place in layout.places]
    if not calls:
        known = ", ".join(list(layout.places)[:12]) or "none"
        raise RailwayError(
            (*where, "calls", 0, "place"),
            f"{service.id} calls at no place on the layout, whose places are: {known}",
        )
    if not enters:
        return
    if service.entry.at:
        try:
            named_start(layout.network, service.entry, service.stock.length)
        except RailwayError as error:
            raise RailwayError((*where, "enter", "at"), error.cause) from None
    elif next(likely_starts(layout, calls[0], service.stock.length), None) is None:
        raise RailwayError(where, "no edge of the layout has a signal for it to enter by")
