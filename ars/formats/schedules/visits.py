"""Conversion of a national train into services, one for each time that it crosses the layout."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from ars.formats.schedules.codes import Codes, Runs
from ars.formats.schedules.records import Location
from ars.formats.schedules.store import Train
from ars.infrastructure.units import DAY, KMH, MPH, clock
from ars.timetable.uk_time import instant

Data = dict[str, Any]


@dataclass(slots=True, eq=False)
class ImportedService:
    """A service made from part of a train's schedule. `keys` is its data for the timetable."""

    uid: str
    starts: date
    keys: Data
    first: Location
    last: Location


@dataclass(slots=True)
class _Passage:
    """The locations of one unbroken run over the layout, and the possible runs at each."""

    locations: list[Location] = field(default_factory=list)
    runs: list[Runs] = field(default_factory=list)


def time_of(location: Location) -> float:
    """Return the location's first time: its arrival, or else its pass or departure."""
    times = (location.arrive, location.passing, location.depart)
    return next((each for each in times if each is not None), 0.0)


def visits(train: Train, day: date, codes: Codes, notes: Counter[str]) -> list[ImportedService]:
    """Return the train's services on the layout. Those outside the day are left out."""
    found: list[ImportedService] = []
    for passage in _passages(list(_filled_in(train, day, notes)), codes):
        locations = passage.locations
        if time_of(locations[0]) < 0:
            notes["trains are left out: they come on before midnight, in the day before"] += (
                time_of(locations[-1]) >= 0
            )
        elif max(locations[-1].depart or 0, time_of(locations[-1])) >= 2 * DAY:
            notes["trains are left out: they come after the end of the next day"] += 1
        else:
            found += _services(train, day, passage, codes, len(found))
    notes["trains have no headcode, and go by their UID"] += any(
        each.keys["headcode"] == train.uid for each in found
    )
    return found


def _filled_in(train: Train, day: date, notes: Counter[str]) -> Iterator[Location]:
    """Yield the timed locations, each with the headcode and line in force there.

    Times are counted from midnight on `day`. A train keeps the offset from UTC that it starts in,
    even if the clocks change while it runs.
    """
    headcode, line = train.schedule.headcode or train.uid, ""
    latest = time_of(train.schedule.locations[0])
    shift = instant(train.starts, latest) - instant(day) - latest

    def onward(time: float | None) -> float | None:
        nonlocal latest
        if time is None:
            return None
        ahead = (time - latest) % DAY
        if ahead < DAY / 2:
            latest += ahead
        else:
            notes["times are earlier than the one before, and take that one"] += 1
        return latest + shift

    for each in train.schedule.locations:
        headcode, path = each.headcode or headcode, each.path or line
        line = each.line or path
        arrive, passing, depart = map(onward, (each.arrive, each.passing, each.depart))
        if (arrive, passing, depart) != (None, None, None):
            yield Location(
                each.tiploc, arrive, depart, passing, each.platform, line, path, headcode
            )


def _passages(locations: Sequence[Location], codes: Codes) -> list[_Passage]:
    """Split a train's locations into its separate runs over the layout.

    A new one starts when the train has been to a place off the layout, and no track leads from its
    last place on the layout to this one.
    """
    passages: list[_Passage] = []
    away = True
    for each in locations:
        place = codes.places.get(each.tiploc)
        if place is None:
            away = True
            continue
        runs: Runs = frozenset()
        if passages:
            before = passages[-1].locations[-1]
            runs = codes.onward(passages[-1].runs[-1], before.passing is None and not away, place)
        if not runs and away:
            passages.append(_Passage())
        passages[-1].locations.append(each)
        passages[-1].runs.append(runs or codes.onward(None, False, place))
        away = False
    for passage in passages:
        runs_at = passage.runs
        for n in reversed(range(len(runs_at) - 1)):
            may_turn = passage.locations[n].passing is None
            runs_at[n] = codes.leading_to(runs_at[n], may_turn, runs_at[n + 1]) or runs_at[n]
    return passages


def _services(
    train: Train, day: date, passage: _Passage, codes: Codes, before: int
) -> list[ImportedService]:
    """Return a service for each headcode that the train carries during the passage.

    `before` is the number of services that it has had already.
    """
    found: list[ImportedService] = []
    for each, runs in zip(passage.locations, passage.runs, strict=True):
        place = codes.places[each.tiploc]
        lines = (each.line, each.path)
        call = {"place": place, **codes.track(place, runs, each.platform, lines)}
        times = {"arrive": each.arrive, "depart": each.depart, "pass": each.passing}
        call |= {key: clock(time) for key, time in times.items() if time is not None}
        if not found or each.headcode != found[-1].keys["headcode"]:
            number = before + len(found) + 1
            name = train.uid + "-eve" * (train.starts != day) + f"/{number}" * (number > 1)
            keys: Data = {"id": name, "headcode": each.headcode, "calls": []}
            if found:
                found[-1].keys["next"] = name
                if "arrive" in call and "depart" in call:
                    found[-1].keys["calls"].append({k: v for k, v in call.items() if k != "depart"})
                    del call["arrive"]
            elif train.schedule.mph.isdecimal() and int(train.schedule.mph):
                keys["max_speed"] = round(int(train.schedule.mph) * MPH / KMH)
            found.append(ImportedService(train.uid, train.starts, keys, each, each))
        found[-1].keys["calls"].append(call)
        found[-1].last = each
    return found
