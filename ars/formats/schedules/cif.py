"""The reader for CIF, which has fixed columns and spreads a schedule over several lines."""

from collections.abc import Iterable, Iterator
from functools import partial

from ars.formats.schedules.records import (
    Association,
    Header,
    Location,
    Record,
    Schedule,
    validity,
    working_time,
)
from ars.infrastructure.errors import InputError

MOST_LOCATIONS = 2_000
_BODY = frozenset(("LO", "LI", "LT", "CR"))
_PASSED_OVER = frozenset(("BX", "TI", "TA", "TD", "TN", "LN"))

Line = tuple[int, str]


def records(name: str, lines: Iterable[Line]) -> Iterator[tuple[int, Record]]:
    """Yield each header, schedule and association, with the number of its first line."""
    opening: Line | None = None
    body: list[Line] = []
    for line in lines:
        kind = line[1][:2]
        if kind in _BODY and opening and len(body) < MOST_LOCATIONS:
            body.append(line)
        elif kind not in _PASSED_OVER and kind.strip() and kind[0] != "/":
            if opening:
                yield _read(name, opening, body)
            opening, body = line if kind == "BS" else None, []
            if kind not in ("BS", "ZZ"):
                yield _read(name, line, [])
    if opening:
        yield _read(name, opening, body)


def _read(name: str, line: Line, body: list[Line]) -> tuple[int, Record]:
    try:
        return line[0], _record(name, line[1].ljust(80), body)
    except ValueError as error:
        raise InputError(f"{name}, line {line[0]}: {error}") from None


def _record(name: str, text: str, body: list[Line]) -> Record:
    kind, deleted = text[:2], text[2] == "D"
    if kind == "HD":
        return Header(text[46] != "U", text[32:39].strip(), text[39:46].strip())
    if kind == "AA":
        valid = validity(_date(text[15:21]), _date(text[21:27]), text[27:34], text[79], deleted)
        tiploc, category = text[37:44].strip(), text[34:36].strip()
        return Association(text[3:9], text[9:15], tiploc, valid, deleted, category, text[36])
    if kind in _BODY:
        raise ValueError(f"{kind} follows no schedule, or one of {MOST_LOCATIONS:,} locations")
    if kind != "BS":
        raise ValueError(f"{kind!r} is not a kind of CIF record")
    valid = validity(_date(text[9:15]), _date(text[15:21]), text[21:28], text[79], deleted)
    if not deleted and valid.stp != "C" and (not body or body[-1][1][:2] != "LT"):
        raise ValueError("this schedule has no LT record; is the file cut off?")
    return Schedule(
        text[3:9],
        valid,
        deleted,
        text[29],
        text[32:36].strip(),
        text[57:60].strip(),
        lambda: [each[2:9].rstrip() for _, each in body],
        partial(_locations, name, body),
    )


def _date(text: str) -> str:
    """Return a CIF date as ISO text. Years run from 1960 to 2059, and 999999 means for ever."""
    if text == "999999":
        return "9999-12-31"
    return f"{'19' if text[:2] >= '60' else '20'}{text[:2]}-{text[2:4]}-{text[4:]}"


def _locations(name: str, body: list[Line]) -> list[Location]:
    """Return a schedule's locations. A CR record changes the headcode at the next one."""
    found, headcode = [], ""
    for number, line in body:
        text = line.ljust(80)
        if text[:2] == "CR":
            headcode = text[12:16].strip()
            continue
        if text[:2] == "LO":
            times, codes = ("", text[10:15], ""), (text[19:22], text[22:25], "")
        elif text[:2] == "LT":
            times, codes = (text[10:15], "", ""), (text[19:22], "", text[22:25])
        else:
            times = (text[10:15], text[15:20], text[20:25])
            codes = (text[33:36], text[36:39], text[39:42])
        try:
            arrive, depart, passing = map(working_time, times)
        except ValueError as error:
            raise InputError(f"{name}, line {number}: {error}") from None
        tiploc, (platform, line, path) = text[2:9].strip(), map(str.strip, codes)
        found.append(Location(tiploc, arrive, depart, passing, platform, line, path, headcode))
        headcode = ""
    return found
