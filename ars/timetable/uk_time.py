"""British local time, which feeds and timetables use, as seconds that never jump."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

UK = ZoneInfo("Europe/London")


def instant(day: date, seconds: float = 0.0) -> float:
    """When the clocks show that time. Of an hour that comes twice, the first."""
    return (datetime.combine(day, time(), UK) + timedelta(seconds=seconds)).timestamp()


def day_of(moment: float) -> date:
    return datetime.fromtimestamp(moment, UK).date()
