"""Railway time, from the wall clock."""

import time
from datetime import datetime


class WallClock:
    """It starts at the time since local midnight, or at `start`, and never jumps."""

    def __init__(self, start: float | None = None, speed: float = 1.0) -> None:
        now = datetime.now()
        midnight = now.replace(hour=0, minute=0, second=0, microsecond=0)
        self._start = now.timestamp() - midnight.timestamp() if start is None else start
        self._origin, self._speed = time.monotonic(), speed

    def now(self) -> float:
        return self._start + (time.monotonic() - self._origin) * self._speed

    def until(self, due: float) -> float:
        """Real seconds to wait."""
        return max(due - self.now(), 0.0) / self._speed
