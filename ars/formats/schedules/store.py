"""The schedules in force on one day, built up from a full file and its updates."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from datetime import date, timedelta
from itertools import chain
from pathlib import Path
from typing import NamedTuple, TypeVar

from ars.formats.schedules import cif, json_feed
from ars.formats.schedules.records import Association, Header, Location, Record, Schedule, Validity
from ars.formats.text.lines import lines_of
from ars.infrastructure.errors import InputError

# When several records apply to a train on one date, the STP indicator that is first here wins:
# cancelled, new, overlay, permanent.
PRECEDENCE = "CNOP"
# The status codes of buses and ships.
NOT_TRAINS = frozenset("B5S4")


class KeptSchedule(NamedTuple):
    """The part of a schedule that the import keeps."""

    validity: Validity
    headcode: str = ""
    mph: str = ""
    # Empty if it is kept only because it overrides another schedule.
    locations: Sequence[Location] = ()


class Train(NamedTuple):
    """A train that runs, with the date on which it starts and its schedule for that date."""

    uid: str
    starts: date
    schedule: KeptSchedule


Dated = TypeVar("Dated", KeptSchedule, Association)


def records(path: Path) -> Iterator[tuple[int, Record]]:
    """Yield each record of a CIF or JSON feed file, with its line number."""
    lines = lines_of(path)
    first = next((each for each in lines if each[1].strip()), None)
    if first is None:
        raise InputError(f"{path}, line 1: the file is empty")
    reader = json_feed.records if first[1].lstrip().startswith("{") else cif.records
    return reader(str(path), chain([first], lines))


def _applies(validity: Validity, day: date) -> bool:
    return validity.start <= day.isoformat() <= validity.end and validity.days[day.weekday()] == "1"


def _in_force(records: Iterable[Dated], day: date) -> Dated | None:
    """Return the record that governs `day`: by STP precedence, and then the latest to start."""
    applying = (each for each in records if _applies(each.validity, day))
    latest_first = sorted(applying, key=lambda each: each.validity.start, reverse=True)
    return min(latest_first, key=lambda x: PRECEDENCE.index(x.validity.stp), default=None)


class ScheduleStore:
    """The schedules and associations that concern one day and the layout's TIPLOCs."""

    def __init__(self, day: date, tiplocs: Set[str], notes: Counter[str]) -> None:
        # A train that starts the evening before may still be running.
        self._days = (day - timedelta(days=1), day)
        self._tiplocs, self._notes = tiplocs, notes
        self._schedules: dict[str, dict[tuple[str, str], KeptSchedule]] = defaultdict(dict)
        self._links: dict[tuple[str, ...], dict[tuple[str, str], Association]] = defaultdict(dict)
        self._reference = ""

    def read(self, path: Path) -> None:
        """Apply a full file, which replaces everything, or the next update."""
        for line, record in records(path):
            if isinstance(record, Schedule):
                self._schedule(record)
            elif isinstance(record, Association):
                self._association(record)
            else:
                self._header(record, f"{path}, line {line}")

    def _header(self, header: Header, place: str) -> None:
        if header.full:
            self._schedules.clear()
            self._links.clear()
        elif not self._reference:
            self._notes["update is read with no full file, so it has only the changed trains"] += 1
        elif header.follows != self._reference:
            raise InputError(
                f"{place}: this update follows {header.follows}, "
                f"but the file before it is {self._reference}"
            )
        self._reference = header.reference or "unnamed"

    def _schedule(self, record: Schedule) -> None:
        """Add, replace or delete a schedule.

        One that misses the layout is kept, without its locations, only if it could override
        another.
        """
        valid = record.validity
        key = (valid.start, valid.stp)
        if record.uid in self._schedules:
            self._schedules[record.uid].pop(key, None)
        if record.deleted:
            return
        if not any(_applies(valid, day) for day in self._days):
            self._notes["schedules are left out: they are for other dates"] += 1
            return
        if record.status in NOT_TRAINS:
            self._notes["schedules are left out: they are buses or ships"] += 1
        elif not self._tiplocs.isdisjoint(record.tiplocs()):
            kept = KeptSchedule(valid, record.headcode, record.mph, record.locations())
            self._schedules[record.uid][key] = kept
            return
        elif valid.stp != "C":
            self._notes["schedules are left out: they touch no place on the layout"] += 1
        if valid.stp != "P":
            self._schedules[record.uid][key] = KeptSchedule(valid)

    def _association(self, record: Association) -> None:
        valid = record.validity
        if record.tiploc in self._tiplocs:
            name, key = (record.main, record.other, record.tiploc), (valid.start, valid.stp)
            self._links.get(name, {}).pop(key, None)
            if not record.deleted and any(_applies(valid, day) for day in self._days):
                self._links[name][key] = record

    def trains(self) -> Iterator[Train]:
        """Yield the trains that touch the layout and start on the day or the day before."""
        for uid, schedules in self._schedules.items():
            for day in self._days:
                found = _in_force(schedules.values(), day)
                if found and found.locations:
                    yield Train(uid, day, found)
                elif found and day is self._days[1]:
                    fate = "cancelled" if found.validity.stp == "C" else "sent another way"
                    self._notes[f"trains are left out: they are {fate} that day"] += any(
                        each.locations and _applies(each.validity, day)
                        for each in schedules.values()
                    )

    def associations(self) -> Iterator[tuple[date, Association]]:
        """Yield each association in force, with the day on which its main train starts."""
        for links in self._links.values():
            for day in self._days:
                if (found := _in_force(links.values(), day)) and found.validity.stp != "C":
                    yield day, found
