"""The simulator's clock, and the actions that are due at later times."""

import heapq
from collections.abc import Callable
from itertools import count

Action = Callable[[], None]


class EventQueue:
    """A queue of actions in order of time. Those due together run in the order they were added."""

    def __init__(self) -> None:
        self.now = 0.0
        self._order = count()
        self._heap: list[tuple[float, int, Action]] = []

    def at(self, time: float, action: Action) -> None:
        """Add an action. A time in the past counts as now."""
        heapq.heappush(
            self._heap, (time if time > self.now else self.now, next(self._order), action)
        )

    def after(self, delay: float, action: Action) -> None:
        self.at(self.now + delay, action)

    def cancel(self, action: Action) -> None:
        """Remove an action that was added earlier and has not yet run."""
        self._heap = [entry for entry in self._heap if entry[2] is not action]
        heapq.heapify(self._heap)

    def next_due(self) -> float | None:
        """Return the time of the next action, or None if there is none."""
        return self._heap[0][0] if self._heap else None

    def run_next(self) -> None:
        """Move the clock on to the next action, and run it."""
        self.now, _, action = heapq.heappop(self._heap)
        action()

    def run_until(self, time: float) -> None:
        """Run every action that is due by `time`, and leave the clock there."""
        while self._heap and self._heap[0][0] <= time:
            self.run_next()
        if time > self.now:
            self.now = time
