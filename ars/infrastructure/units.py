"""Unit conversions, and the formatting of times."""

KMH = 1 / 3.6
MPH = 0.44704
YARD = 0.9144
FOOT = 0.3048
DAY = 86_400.0
# The speed of a train that is driven on sight, past a signal at danger.
AT_CAUTION = 10 * MPH
# Two positions closer than this are the same place.
EPSILON = 1e-6


def clock(seconds: float) -> str:
    """Return seconds after midnight as HH:MM:SS.

    Hours run on to 47, so that a day's timetable can pass midnight. Later times are shown as the
    time of day.
    """
    whole = round(abs(seconds))
    if whole >= 2 * DAY:
        whole %= int(DAY)
    sign = "-" if seconds < 0 and whole else ""
    return f"{sign}{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"


def time_of_day(seconds: float) -> str:
    """Return seconds after midnight as HH:MM:SS on the 24-hour clock."""
    return clock(seconds % DAY)
