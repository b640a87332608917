"""The interlocking's timers, kept as data so that they can be saved."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from ars.simulator.event_queue import Action, EventQueue
from ars.simulator.interlocking.state import Timer, TimerKind

# How long a cancelled route stays locked in front of a train that may have seen it clear.
APPROACH_RELEASE = 120.0


class Timers:
    """The running timers. Those that are due together run out in the order they were started."""

    def __init__(self, event_queue: EventQueue) -> None:
        self._event_queue = event_queue
        self._handlers: dict[TimerKind, Callable[[Any], None]] = {}
        self._running: dict[Timer, Action] = {}

    @property
    def now(self) -> float:
        return self._event_queue.now

    def on_expiry(self, kind: TimerKind, handler: Callable[[Any], None]) -> None:
        """Have `handler` called with the subject of each timer of this kind that runs out."""
        self._handlers[kind] = handler

    def start(self, kind: TimerKind, subject: str, due: float) -> None:
        """Start a timer, unless the very same one is already running."""
        timer = Timer(due, kind, subject)
        if timer not in self._running:
            action = self._running[timer] = partial(self._expire, timer)
            self._event_queue.at(due, action)

    def stop(self, subject: str, *kinds: TimerKind) -> None:
        """Stop any timers of these kinds that are running for `subject`."""
        for timer in [x for x in self._running if x.subject == subject and x.kind in kinds]:
            self._event_queue.cancel(self._running.pop(timer))

    def save(self) -> tuple[Timer, ...]:
        """Return the running timers, in the order in which they will run out."""
        return tuple(sorted(self._running, key=lambda timer: timer.due))

    def load(self, timers: Iterable[Timer]) -> None:
        """Replace the running timers."""
        while self._running:
            self._event_queue.cancel(self._running.popitem()[1])
        for timer in timers:
            self.start(timer.kind, timer.subject, timer.due)

    def _expire(self, timer: Timer) -> None:
        del self._running[timer]
        self._handlers[timer.kind](timer.subject)
