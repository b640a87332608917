"""Railway time, from the wall clock or from the inputs."""

import time
from collections.abc import Callable
from datetime import datetime

from ars.infrastructure.errors import InputError
from ars.infrastructure.units import DAY, clock

# The system's clock may be nudged by this much between two looks.
NUDGE = 5.0
# An input's time may be this far behind without an alarm, and this far ahead at all.
BEHIND, AHEAD = 60.0, 2 * DAY


def origin_of(start: float | None) -> float:
    """Return the Unix time of railway time 0: local midnight, or so that it is now `start`."""
    if start is not None:
        return time.time() - start
    return datetime.now().replace(hour=0, minute=0, second=0, microsecond=0).timestamp()


class WallClock:
    """Seconds since `origin`. It never jumps, whatever the system's clock does."""

    def __init__(self, origin: float, speed: float = 1.0) -> None:
        self.origin, self._start, self._speed = origin, time.time() - origin, speed
        self._started = time.monotonic()
        self._offset = time.time() - self._started

    def now(self) -> float:
        return self._start + (time.monotonic() - self._started) * self._speed

    def until(self, due: float) -> float:
        """Return the real seconds to wait."""
        return max(due - self.now(), 0.0) / self._speed

    def jump(self) -> float:
        """Return how far the system's clock has jumped since last asked, or 0."""
        before, self._offset = self._offset, time.time() - time.monotonic()
        return self._offset - before if abs(self._offset - before) > NUDGE else 0.0


class InputTimes:
    """Checks the times that inputs carry, where those are the daemon's clock."""

    def __init__(self, alarm: Callable[[str], None]) -> None:
        self._alarm, self._behind = alarm, False

    def check(self, given: float, now: float) -> None:
        if given > now + AHEAD:
            self._alarm(f"an input's time leapt ahead, to {given:.0f} s, and it was refused")
            raise InputError("time should not leap over two days ahead")
        was_behind, self._behind = self._behind, given < now - BEHIND
        if self._behind and not was_behind:
            self._alarm(
                f"an input's time is {clock(given)}, but the clock does not go back "
                f"from {clock(now)}; to begin again, start with --afresh"
            )
