"""Conversion between British local time, which feeds and timetables use, and Unix time."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

UK = ZoneInfo("Europe/London")


def instant(day: date, seconds: float = 0.0) -> float:
    """Return the Unix time at which British clocks show `seconds` after midnight on `day`.

    In the hour that comes twice when the clocks go back, it is the first.
    """
    return (datetime.combine(day, time(), UK) + timedelta(seconds=seconds)).timestamp()


def day_of(moment: float) -> date:
    """Return the date in Britain at a Unix time."""
    return datetime.fromtimestamp(moment, UK).date()
