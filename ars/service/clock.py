"""Railway time, from the wall clock."""

import time
from datetime import datetime

# The system's clock may be nudged by this much between two looks.
NUDGE = 5.0


def origin_of(start: float | None) -> float:
    """The Unix time at which railway time was 0: local midnight, or so that it is now `start`."""
    if start is not None:
        return time.time() - start
    return datetime.now().replace(hour=0, minute=0, second=0, microsecond=0).timestamp()


class WallClock:
    """Seconds since `origin`. It never jumps, whatever the system's clock does."""

    def __init__(self, origin: float, speed: float = 1.0) -> None:
        self._start, self._speed = time.time() - origin, speed
        self._origin = time.monotonic()
        self._offset = time.time() - self._origin

    def now(self) -> float:
        return self._start + (time.monotonic() - self._origin) * self._speed

    def until(self, due: float) -> float:
        """Real seconds to wait."""
        return max(due - self.now(), 0.0) / self._speed

    def jump(self) -> float:
        """How far the system's clock has jumped since last asked, or 0."""
        before, self._offset = self._offset, time.time() - time.monotonic()
        return self._offset - before if abs(self._offset - before) > NUDGE else 0.0
