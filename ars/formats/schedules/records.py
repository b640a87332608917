"""What CIF and the JSON feed both say. Dates are ISO text, which sorts as it should."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)(H?)")


class Header(NamedTuple):
    full: bool
    # Its own reference, and that of the file which it updates, where it gives them.
    reference: str
    follows: str


class Location(NamedTuple):
    tiploc: str
    arrive: float | None
    depart: float | None
    passing: float | None
    platform: str
    # The lines that it leaves and arrives by.
    line: str
    path: str
    # Its headcode from here on, if that changes.
    headcode: str = ""


class Validity(NamedTuple):
    start: str
    end: str
    # Seven of 0 or 1, from Monday.
    days: str
    # P permanent, O overlay, N new, C cancelled.
    stp: str


class Schedule(NamedTuple):
    uid: str
    validity: Validity
    deleted: bool
    status: str = ""
    headcode: str = ""
    mph: str = ""
    tiplocs: Callable[[], Sequence[str]] = tuple
    # Few schedules are wanted, so their times are read only when asked for.
    locations: Callable[[], Sequence[Location]] = tuple


class Association(NamedTuple):
    main: str
    other: str
    tiploc: str
    validity: Validity
    deleted: bool
    # JJ join, VV divide, NP next working.
    category: str = ""
    # Whether the other train starts on the Same, Next or Previous day.
    day: str = ""


Record = Header | Schedule | Association


def working_time(text: str | None) -> float | None:
    if not text or text.isspace():
        return None
    match = _TIME.fullmatch(text.strip())
    if match is None:
        raise ValueError(f"{text!r} is not a working time, such as 0730 or 0730H")
    return int(match[1]) * 3600.0 + int(match[2]) * 60 + 30 * bool(match[3])


def validity(start: str, end: str, days: str, stp: str, deleted: bool) -> Validity:
    dates = (start,) if deleted else (start, end)
    if not all(re.fullmatch(r"\d{4}-[01]\d-[0-3]\d", each) for each in dates):
        raise ValueError(f"{' to '.join(dates)} cannot be read as a date")
    if not deleted and not re.fullmatch("[01]{7}", days):
        raise ValueError(f"the days run should be seven of 0 or 1, not {days!r}")
    if stp not in ("P", "O", "N", "C"):
        raise ValueError(f"the STP indicator should be P, O, N or C, not {stp!r}")
    return Validity(start, end, days, stp)
