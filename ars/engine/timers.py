"""The engine's timers. They are plain data, so that a checkpoint holds them."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum, auto


class Timer(StrEnum):
    """What a timer is for. There is at most one of each kind for each thing that it names."""

    # A train is to be looked at again.
    TRAIN = auto()
    # Points should have been detected by now.
    POINTS = auto()
    # A route that was called should have been set by now.
    CALL = auto()
    # A train's route was used up, and the train's step should have come by now.
    STEP = auto()
    # A train has gone beyond a route, and the interlocking should have seen that by now.
    UNSEEN_ROUTE = auto()
    # A train that divides should be proved at a stand by now.
    SPLIT = auto()
    # The regulator is to be asked again.
    LOOKAHEAD = auto()
    # These only give the engine a turn. Their parts look at the time on every turn.
    SWING = auto()
    SPARE_ROUTE = auto()
    MAINTENANCE = auto()
    TENDING = auto()
    WATCHDOG = auto()
    SURVEY = auto()
    TRIAL = auto()


@dataclass(slots=True)
class Timers:
    """The timers that are running. Those due together run out in the order that they were set."""

    # When each runs out, by its kind and name.
    due: dict[str, float] = field(default_factory=dict)
    # (time, count when it was set, key). An entry that disagrees with `due` is out of date.
    heap: list[tuple[float, int, str]] = field(default_factory=list)
    count: int = 0

    def set(self, timer: Timer, name: str | int, time: float) -> None:
        """Start a timer, or move it if it is already running."""
        key = f"{timer} {name}"
        if self.due.get(key) != time:
            self.due[key], self.count = time, self.count + 1
            heapq.heappush(self.heap, (time, self.count, key))

    def cancel(self, timer: Timer, name: str | int) -> None:
        self.due.pop(f"{timer} {name}", None)

    def is_running(self, timer: Timer, name: str | int) -> bool:
        return f"{timer} {name}" in self.due

    def next_due(self) -> float | None:
        while self.heap and self.due.get(self.heap[0][2]) != self.heap[0][0]:
            heapq.heappop(self.heap)
        return self.heap[0][0] if self.heap else None

    def take_due(self, now: float) -> Iterator[tuple[Timer, str]]:
        """Remove and yield each timer that has run out, with its name."""
        while self.heap and self.heap[0][0] <= now:
            time, _count, key = heapq.heappop(self.heap)
            if self.due.get(key) == time:
                del self.due[key]
                timer, _, name = key.partition(" ")
                yield Timer(timer), name
