"""The reader of a `.ttb` file, which gives its services as they are written."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from ars.formats.railos.itinerary import Tile
from ars.formats.railos.rly import require_nuls
from ars.formats.text.source import Source, plain
from ars.infrastructure.errors import InputError

LAST_HOUR = 95
_TIME = re.compile(r"(\d\d):([0-5]\d)")
_TILE = re.compile(r"(N?\d{1,9})-(N?\d{1,9})")
_NUMBER = re.compile(r"\d{1,6}(\.\d+)?")
_SHARES = re.compile(r"(\d{1,3})-\d{1,3}")


class Kind(StrEnum):
    """A kind of event, by the word that the file has for it."""

    NEW = "Snt"
    FORMED = "Sns"
    SPLIT_OFF = "Sfs"
    NEW_SHUTTLE = "Snt-sh"
    FED_SHUTTLE = "Sns-sh"
    AFTER_SHUTTLE = "Sns-fsh"
    PASS = "pas"
    CHANGE_ENDS = "cdt"
    FRONT_SPLIT = "fsp"
    REAR_SPLIT = "rsp"
    JOINED_BY = "jbo"
    DESCRIPTION = "dsc"
    TOP_SPEED = "cms"
    FORMS = "Fns"
    JOINS = "Fjo"
    EXIT = "Fer"
    STAYS = "Frh"
    SHUTTLE_STAYS = "Frh-sh"
    SHUTTLE_FORMS = "Fns-sh"
    FEEDS_SHUTTLE = "F-nshs"
    # The file has no word for these: a place with one time, and a place with two.
    AT = "at"
    CALL = "call"


_WORDS = {each.value: each for each in Kind if each not in (Kind.AT, Kind.CALL)}
_NEW_TRAINS = (Kind.NEW, Kind.NEW_SHUTTLE)
# How many other services each kind of event names.
_LINKS = {
    **dict.fromkeys((Kind.FORMED, Kind.SPLIT_OFF, Kind.AFTER_SHUTTLE, Kind.JOINED_BY), 1),
    **dict.fromkeys((Kind.FORMS, Kind.JOINS, Kind.SHUTTLE_STAYS, Kind.FEEDS_SHUTTLE), 1),
    **dict.fromkeys((Kind.FED_SHUTTLE, Kind.SHUTTLE_FORMS), 2),
}


@dataclass(frozen=True, slots=True)
class Event:
    """One thing that a service does. Times are seconds after midnight."""

    kind: Kind
    time: float
    place: str = ""
    # The departure, where a place has two times.
    until: float = 0.0
    # The references of the other services that it names.
    links: tuple[str, ...] = ()
    # A new train's rear and front, or the exits that a train may leave by.
    tiles: tuple[Tile, ...] = ()
    # A least dwell in seconds, a top speed in km/h, or the fraction of the mass that splits off.
    value: float | None = None
    by_signaller: bool = False

    def later(self, seconds: float) -> "Event":
        return replace(self, time=self.time + seconds, until=self.until + seconds)


@dataclass(frozen=True, slots=True)
class TrainData:
    """What is given of a new train, in km/h, tonnes and kW."""

    start_speed: float
    top_speed: float
    mass: float
    brake_force: float
    power: float


@dataclass(frozen=True, slots=True)
class Repeat:
    """How often a service runs again, and what each run adds to the digits of its headcode."""

    minutes: int = 0
    step: int = 0
    times: int = 0


@dataclass(frozen=True, slots=True)
class Entry:
    """A service as it is written. Only one that starts a new train has `train`."""

    reference: str
    train: TrainData | None
    events: tuple[Event, ...]
    repeat: Repeat


@dataclass(frozen=True, slots=True)
class Ttb:
    """A timetable file: its name, the time that it starts at, and its services."""

    name: str
    start: float
    entries: tuple[Entry, ...]
    # The references of the services that come after an empty entry, which ends the timetable.
    unread: tuple[str, ...] = ()


def parse(source: Source) -> Ttb:
    """Return the file's services, or raise InputError."""
    require_nuls(source)
    texts = [each.strip() for each in source.text.split("\0")]
    first = next((at for at, text in enumerate(texts) if _TIME.match(text)), None)
    if first is None:
        cause = "no entry gives a start time as HH:MM, such as 07:00"
        raise InputError(f"{source.name}: {cause}")
    end = [*texts, ""].index("", first)
    start, entries = 0.0, []
    for index, text in enumerate(texts[first:end], first):
        try:
            if index == first:
                start = _time(text[:5])
            elif _is_service(text):
                entries.append(_entry(text))
        except ValueError as error:
            place = f"{source.name}: entry {index + 1} ({_reference(text)})"
            raise InputError(plain(f"{place}: {error}")) from None
    unread = tuple(_reference(each) for each in texts[end:] if _is_service(each))
    if not entries:
        empty = f"before entry {end + 1}, which is empty and so ends it"
        where = empty if unread else "after its start time"
        raise InputError(f"{source.name}: the timetable has no service {where}")
    return Ttb(source.name, start, tuple(entries), unread)


def _is_service(text: str) -> bool:
    return not text.startswith("*") and bool(text.strip(", \n"))


def _reference(text: str) -> str:
    return re.split(r"[;,\n]", text)[0][:20]


def _entry(text: str) -> Entry:
    written = (each for each in re.split(r"[,\n]", text) if each.strip())
    heading, *parts = ([field.strip() for field in each.split(";")] for each in written)
    if not heading[0] or not heading[0].isprintable():
        raise ValueError("a service should start with its reference")
    repeat = _repeat(parts.pop()) if parts and parts[-1][0] == "R" else Repeat()
    events: list[Event] = []
    for fields in parts:
        try:
            events.append(_event(fields, events[-1].time if events else 0.0))
        except ValueError as error:
            raise ValueError(f"in {';'.join(fields)[:60]!r}, {error}") from None
    _check_order(events)
    train = _train(heading[2:]) if events[0].kind in _NEW_TRAINS else None
    return Entry(heading[0], train, tuple(events), repeat)


def _check_order(events: Sequence[Event]) -> None:
    """Raise ValueError unless just the first event is a start, and just the last is a finish.

    Their words are those that begin with S and F.
    """
    if not events or not events[0].kind.startswith("S"):
        raise ValueError("its first event should be a start, such as Snt or Sns")
    if not (events[0].by_signaller or events[-1].kind.startswith("F")):
        raise ValueError("its last event should be a finish, such as Fer, Fns or Frh")
    for event in events[1:-1]:
        if event.kind.startswith(("S", "F")):
            raise ValueError(f"{event.kind} cannot come part way through a service")


def _train(fields: Sequence[str]) -> TrainData:
    if len(fields) < 5:
        raise ValueError(
            "a new train needs a description, start speed, top speed, mass, brake force and power"
        )
    train = TrainData(*map(_number, fields[:5]))
    if not (train.mass and train.top_speed):
        raise ValueError("a train's mass and top speed should be more than 0")
    return train


def _repeat(fields: Sequence[str]) -> Repeat:
    if len(fields) != 4:
        raise ValueError("a repeat should be R;minutes;step;number of repeats")
    repeat = Repeat(*(int(_number(each)) for each in fields[1:]))
    if not repeat.minutes or repeat.minutes * repeat.times > (LAST_HOUR + 1) * 60:
        raise ValueError(f"repeats should be at least a minute apart, and end by {LAST_HOUR}:59")
    return repeat


def _event(fields: Sequence[str], before: float) -> Event:
    """Return the event. One with no time of its own takes `before`."""
    if fields[0] == Kind.STAYS:
        return Event(Kind.STAYS, before)
    time, word, rest = _time(fields[0]), _field(fields, 1, "a place or an event"), fields[2:]
    if _TIME.fullmatch(word):
        place = _field(rest, 0, "a place")
        return Event(Kind.CALL, time, place, _time(word), value=_dwell(rest[1:]))
    if word not in _WORDS:
        return Event(Kind.AT, time, word, value=_dwell(rest))
    return _worded(Event(_WORDS[word], time), rest)


def _worded(event: Event, fields: Sequence[str]) -> Event:
    """Return the event, with what the fields after its word say."""
    match event.kind:
        case Kind.NEW | Kind.NEW_SHUTTLE:
            tiles = _tiles(_field(fields, 0, "a pair of tiles"))
            if len(tiles) != 2:
                raise ValueError("a new train stands on two tiles, rear and then front")
            if event.kind is Kind.NEW:
                return replace(event, tiles=tiles, by_signaller="S" in fields[1:])
            return replace(event, tiles=tiles, links=(_field(fields, 1, "a service"),))
        case Kind.EXIT:
            return replace(event, tiles=_tiles(_field(fields, 0, "a tile")))
        case Kind.PASS:
            return replace(event, place=_field(fields, 0, "a place"))
        case Kind.TOP_SPEED:
            return replace(event, value=_number(_field(fields, 0, "a speed")))
        case Kind.FRONT_SPLIT | Kind.REAR_SPLIT:
            return replace(event, links=(_field(fields, 0, "a service"),), value=_share(fields[1:]))
    links = (_field(fields, at, "a service") for at in range(_LINKS.get(event.kind, 0)))
    return replace(event, links=tuple(links))


def _field(fields: Sequence[str], index: int, wanted: str) -> str:
    if index >= len(fields) or not fields[index]:
        raise ValueError(f"{wanted} is missing")
    return fields[index]


def _time(text: str) -> float:
    match = _TIME.fullmatch(text)
    if not match or int(match[1]) > LAST_HOUR:
        raise ValueError(f"{text[:20]!r} is not a time from 00:00 to {LAST_HOUR}:59")
    return int(match[1]) * 3600.0 + int(match[2]) * 60


def _number(text: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"{text[:20]!r} is not a number")
    return float(text)


def _dwell(fields: Sequence[str]) -> float | None:
    if not any(fields):
        return None
    if not _NUMBER.fullmatch(fields[0]):
        raise ValueError("this is no known event, nor a place with a least dwell in seconds")
    return float(fields[0])


def _share(fields: Sequence[str]) -> float:
    """Return the fraction of the mass that splits off, which is half unless it is given."""
    if not any(fields):
        return 0.5
    match = _SHARES.fullmatch(fields[0])
    if not match or not 0 < int(match[1]) < 100:
        raise ValueError("a split's shares should be percentages of mass and power, such as 25-35")
    return int(match[1]) / 100


def _tiles(text: str) -> tuple[Tile, ...]:
    tiles = []
    for name in text.split():
        if not (match := _TILE.fullmatch(name)):
            raise ValueError(f"{name[:20]!r} is not a tile, such as 12-7 or N3-7")
        x, y = (int(each.replace("N", "-")) for each in match.groups())
        tiles.append((x, y))
    return tuple(tiles)
