"""Conversion of workings into the data of a timetable file."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import Any, Protocol

from ars.formats.railos.itinerary import Tile
from ars.formats.railos.needs import families, metres_per_tonne
from ars.formats.railos.notes import Notes
from ars.formats.railos.platforms import Allocation, allocate
from ars.formats.railos.stabling import enter_in_turn
from ars.formats.railos.tiles import tile_name
from ars.formats.railos.ttb import Kind, TrainData
from ars.formats.railos.workings import Call, Working
from ars.formats.text.document import Document
from ars.formats.text.source import Source
from ars.formats.timetable.reader import read_timetable
from ars.infrastructure.errors import InputError
from ars.infrastructure.layout import Layout
from ars.infrastructure.units import DAY, clock
from ars.timetable.timetable import Service, Timetable

GRAVITY = 9.81
POWER_AT_THE_RAIL = 0.8
# A brake force is the most that a train has. Drivers use half, within these rates in m/s².
SERVICE_BRAKING = 0.5
LEAST_BRAKING = 0.15
MOST_BRAKING = 1.0
# The simulator limits a start by power alone. Adhesion is taken to allow this, in m/s².
ACCELERATION = 1.0
LEAST_TOP_SPEED = 10.0
# The simulator's own least stop, which it also allows for a change of ends or of service.
LEAST_DWELL = 30
# The least stop where the file, which has only whole minutes, books no time for it.
BRIEF_DWELL = 20

_NO_PLACE = "[call or exit is|calls and exits are] left out, as no track has [its|their] place"
_TOO_EARLY = "[time is|times are] earlier than the one before, and [takes|take] that one"

Data = dict[str, Any]


class Whereabouts(Protocol):
    """What the tiles and names of a timetable are on the layout. Each is None if not there."""

    def enter(self, rear: Tile, front: Tile) -> Data | None: ...

    def exit_place(self, tile: Tile) -> str | None: ...

    def place(self, name: str) -> str | None: ...

    def near(self, name: str) -> str | None: ...

    def platform_at(self, tile: Tile) -> tuple[str, str] | None: ...


class _LeftOutError(ValueError):
    """The reason that a train cannot be put in the timetable."""


def timetable_data(
    name: str, workings: Sequence[Working], layout: Layout, sites: Whereabouts, notes: Notes
) -> Data:
    """Return the data of the timetable file, with platforms. `name` is that of the `.ttb`."""
    writer = _Writer(sites, notes)
    written = []
    left_out: dict[str, list[str]] = defaultdict(list)
    for family in families(workings):
        try:
            written.append(writer.family(family))
        except _LeftOutError as error:
            left_out[str(error)] += (each.id for each in family)
    services, read = _readable(written, layout, left_out)
    for cause, names in left_out.items():
        notes.add_all("[service is|services are] left out", names, cause)
    timetable = Timetable(read)
    allocation = allocate(layout, timetable, writer.exits)
    _book(services, allocation)
    notes.add_all(
        "[train is|trains are] taken off, as [it|they] would stay in another's way",
        allocation.in_the_way,
    )
    enter_in_turn(layout, timetable, services)
    return _file(name, services)


def _readable(
    groups: Sequence[Sequence[Data]], layout: Layout, left_out: dict[str, list[str]]
) -> tuple[list[Data], list[Service]]:
    """Return the services of the groups that ARS can model, as written and as read.

    The ids of the others are added to `left_out`, under the cause.
    """
    services = [each for group in groups for each in group]
    try:
        timetable = read_timetable(Document(Source("", ""), _file("", services)), layout)
    except InputError as error:
        if len(groups) == 1:
            left_out[str(error).split(": ", 1)[-1]] += (each["id"] for each in services)
            return [], []
        half = len(groups) // 2
        first, second = (_readable(x, layout, left_out) for x in (groups[:half], groups[half:]))
        return first[0] + second[0], first[1] + second[1]
    return services, list(timetable.services.values())


def _file(name: str, services: Sequence[Data]) -> Data:
    defaults = {"acceleration": ACCELERATION, "dwell": LEAST_DWELL, "turnround": LEAST_DWELL}
    return {"format": 1, "name": PurePath(name).stem, "defaults": defaults, "services": services}


def _book(services: Sequence[Data], allocation: Allocation) -> None:
    """Give each call its platform, and each service the exit that suits it."""
    for service in services:
        if service["id"] in allocation.in_the_way:
            service["removed"] = True
        for index, call in enumerate(service["calls"]):
            if position := allocation.positions.get((service["id"], index)):
                platform = {"platform": position.platform} if position.platform else {}
                rest = {
                    key: value for key, value in call.items() if key not in ("place", "platform")
                }
                service["calls"][index] = {"place": position.place, **platform, **rest}


class _Writer:
    """A writer of services, which counts in `notes` what it changes."""

    def __init__(self, sites: Whereabouts, notes: Notes) -> None:
        self._sites, self._notes = sites, notes
        # The exits that each service may leave by.
        self.exits: dict[str, list[str]] = {}

    def family(self, family: Sequence[Working]) -> list[Data]:
        """Return the services of trains that share vehicles, or raise _LeftOutError."""
        scale = metres_per_tonne(family)
        services = []
        for working in family:
            _check(working, family)
            service: Data = {"id": working.id, "headcode": working.run.headcode}
            ties = {"next": working.next, "joins": working.joins, "detaches": working.detaches}
            service |= {key: other.id for key, other in ties.items() if other}
            if working.before is None or working.before.next is not working:
                service |= self._stock(working, scale)
            if working.before is None:
                service["enter"] = self._entry(working)
            calls = list(self._calls(working))
            if not calls:
                raise _LeftOutError("the train calls at no place on the layout")
            ends_nowhere = working.calls[-1].exits and working.id not in self.exits
            removed = {"removed": True} if working.removed or ends_nowhere else {}
            services.append(service | removed | {"calls": calls})
        return services

    def _stock(self, working: Working, scale: float) -> Data:
        """Return a train's length and performance. A portion takes its share of mass and power."""
        train = _train_of(working)
        braking = SERVICE_BRAKING * GRAVITY * train.brake_force / train.mass
        stock = {
            "length": round(working.mass * scale, 2),
            "max_speed": max(self._top_speed(working), LEAST_TOP_SPEED),
            "braking": round(min(max(braking, LEAST_BRAKING), MOST_BRAKING), 3),
        }
        if working.before:
            return stock
        return stock | {"mass": train.mass, "power": round(train.power * POWER_AT_THE_RAIL, 1)}

    def _top_speed(self, first: Working) -> float:
        """Return the highest top speed that a train is given, as it can have only one."""
        day = [first]
        while day[-1].next:
            day.append(day[-1].next)
        runs = dict.fromkeys(x.run for x in day)
        changes = [(run, x) for run in runs for x in run.events if x.kind is Kind.TOP_SPEED]
        self._notes.add_all(
            "[change|changes] of top speed [is|are] left out, as a train keeps its highest",
            (run.id for run, _ in changes),
        )
        return max([_train_of(first).top_speed, *(x.value or 0.0 for _, x in changes)])

    def _entry(self, working: Working) -> Data:
        time = working.origin.events[0].time
        if time >= 2 * DAY:
            raise _LeftOutError("the train starts after 47:59, which is the last time that ARS has")
        entry = self._sites.enter(*working.tiles)
        if entry is None:
            raise _LeftOutError("the train starts on no track that a signal leads from")
        speed = 0.0 if working.calls[0].stops and working.calls[0].arrive is None else None
        train = _train_of(working)
        speed = min(train.start_speed, train.top_speed) if speed is None else speed
        return entry | {"time": clock(time), "speed": speed}

    def _calls(self, working: Working) -> Iterator[Data]:
        latest = working.origin.events[0].time
        for call in working.calls:
            place = self._place(working, call)
            if place is None:
                unknown = self._unknown(working, call)
                is_tied = working.next or working.joins if call is working.calls[-1] else None
                if is_tied or (working.before and call is working.calls[0]):
                    raise _LeftOutError(f"the train is re-formed on no named track, at {unknown}")
                self._notes.add(_NO_PLACE, f"{working.id} at {unknown}")
                continue
            written: Data = {"place": place}
            times = {"arrive": call.arrive, "depart" if call.stops else "pass": call.depart}
            for key, time in times.items():
                if time is not None:
                    if time < latest:
                        order = f"{clock(time)[:5]} after {clock(latest)[:5]}"
                        self._notes.add(_TOO_EARLY, f"{working.id} at {place} ({order})")
                    latest = max(time, latest)
                    written[key] = clock(latest)
            if len(written) == 1 and call.stops:
                written["stop"] = True
            if call.platform:
                written["platform"] = call.platform
            if call.dwell is not None:
                written["dwell"] = call.dwell
            elif call.arrive is not None and call.arrive == call.depart:
                written["dwell"] = BRIEF_DWELL
            yield written | ({"reverse": True} if call.reverse else {})

    def _unknown(self, working: Working, call: Call) -> str:
        """Return what the file has for a call that no track has, with any name that is like it."""
        if not call.place:
            return " ".join(map(tile_name, call.exits or working.origin.events[0].tiles))
        near = self._sites.near(call.place)
        return f"{call.place} (did you mean {near}?)" if near else call.place

    def _place(self, working: Working, call: Call) -> str | None:
        if call.exits:
            exits = [place for tile in call.exits if (place := self._sites.exit_place(tile))]
            if exits:
                self.exits[working.id] = exits
            return next(iter(exits), None)
        if call.place:
            return self._sites.place(call.place)
        platforms = filter(None, map(self._sites.platform_at, working.origin.events[0].tiles))
        return next((place for place, _ in platforms), None)


def _check(working: Working, family: Sequence[Working]) -> None:
    """Raise _LeftOutError if a working cannot get to its calls, or to the train that it joins."""
    if working.fault:
        raise _LeftOutError(working.fault)
    if host := working.joins:
        portions = [host.before, *(each for each in family if each.joins is host)]
        if sum(_is_at_start(each) for each in portions if each) > 1:
            raise _LeftOutError("two portions that join both start there, and neither moves")


def _is_at_start(working: Working) -> bool:
    """Return whether a working ends before its train has ever moved."""
    first, *later = working.calls
    if working.before:
        return not later and _is_at_start(working.before)
    return not later and first.stops and first.arrive is None


def _train_of(working: Working) -> TrainData:
    assert working.origin.train is not None
    return working.origin.train
