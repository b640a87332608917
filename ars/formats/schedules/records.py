"""The records that CIF and the JSON feed share. Dates are ISO text, which sorts by date."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)(H?)")


class Header(NamedTuple):
    """A file's header, which says whether it is a full file or an update."""

    full: bool
    # Its own reference, and that of the file which it updates, where it gives them.
    reference: str
    follows: str


class Location(NamedTuple):
    """One line of a schedule: a timing point, with its working times."""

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
    """The dates and days of the week on which a record applies, and its STP indicator."""

    start: str
    end: str
    # Seven of 0 or 1, from Monday.
    days: str
    # P permanent, O overlay, N new, C cancelled.
    stp: str


class Schedule(NamedTuple):
    """A train's schedule or, if `deleted`, the removal of one."""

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
    """A link between two trains at one place: a join, a split or a next working."""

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
    """Return a time such as 0730 or 0730H as seconds after midnight, or None if blank."""
    if not text or text.isspace():
        return None
    match = _TIME.fullmatch(text.strip())
    if match is None:
        raise ValueError(f"{text!r} is not a working time, such as 0730 or 0730H")
    return int(match[1]) * 3600.0 + int(match[2]) * 60 + 30 * bool(match[3])


def validity(start: str, end: str, days: str, stp: str, deleted: bool) -> Validity:
    """Return a checked `Validity`, or raise ValueError. A deletion needs no end date or days."""
    dates = (start,) if deleted else (start, end)
    if not all(re.fullmatch(r"\d{4}-[01]\d-[0-3]\d", each) for each in dates):
        raise ValueError(f"{' to '.join(dates)} cannot be read as a date")
    if not deleted and not re.fullmatch("[01]{7}", days):
        raise ValueError(f"the days run should be seven of 0 or 1, not {days!r}")
    if stp not in ("P", "O", "N", "C"):
        raise ValueError(f"the STP indicator should be P, O, N or C, not {stp!r}")
    return Validity(start, end, days, stp)
