"""Things to do at given times. Those due together run in the order that they were added."""

import heapq
from collections.abc import Callable
from itertools import count


class EventQueue:
    def __init__(self) -> None:
        self.now = 0.0
        self._order = count()
        self._heap: list[tuple[float, int, Callable[[], None]]] = []

    def at(self, time: float, action: Callable[[], None]) -> None:
        heapq.heappush(
            self._heap, (time if time > self.now else self.now, next(self._order), action)
        )

    def after(self, delay: float, action: Callable[[], None]) -> None:
        self.at(self.now + delay, action)

    def next_due(self) -> float | None:
        return self._heap[0][0] if self._heap else None

    def run_next(self) -> None:
        self.now, _, action = heapq.heappop(self._heap)
        action()

    def run_until(self, time: float) -> None:
        while self._heap and self._heap[0][0] <= time:
            self.run_next()
        if time > self.now:
            self.now = time
