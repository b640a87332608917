"""The engine's time, its alarm clock, and the decisions that it has yet to hand over."""

import heapq
from collections.abc import Callable, Hashable

from ars.engine.decisions import Decision, Kind
from ars.messages.commands import Command
from ars.messages.events import Answer

# How long the interlocking has to answer, and points to be detected after their throw time.
COMMAND_TIMEOUT = 5.0


class Outbox:
    def __init__(self, next_command: int = 1) -> None:
        self.now = 0.0
        self.decisions: list[Decision] = []
        self.next_command = next_command
        self._unanswered: dict[int, tuple[Command, Callable[[str], None] | None]] = {}
        self._order = 0
        self._heap: list[tuple[float, int, Hashable]] = []
        self._timers: dict[Hashable, tuple[float, Callable[[], None] | None]] = {}

    def send(
        self, command: Command, train: str = "", refused: Callable[[str], None] | None = None
    ) -> None:
        number, self.next_command = self.next_command, self.next_command + 1
        self._unanswered[number] = (command, refused)
        route = getattr(command, "route", None)
        self.decisions.append(Decision(self.now, Kind.COMMAND, "", train, route, command, number))

    def answered(self, answer: Answer) -> None:
        command, refused = self._unanswered.pop(answer.command_id, (None, None))
        if command and answer.refusal is not None:
            self.alarm(f"the interlocking refused to {command}: {answer.refusal}")
            if refused:
                refused(answer.refusal)

    def forget_unanswered(self) -> None:
        self._unanswered.clear()

    def alarm(self, text: str, train: str = "") -> None:
        self.decisions.append(Decision(self.now, Kind.ALARM, text, train))

    def wake(self, key: Hashable, time: float, action: Callable[[], None] | None) -> None:
        """Each key has one timer. Setting it again replaces it."""
        if key not in self._timers or self._timers[key][0] != time:
            self._order += 1
            heapq.heappush(self._heap, (time, self._order, key))
        self._timers[key] = (time, action)

    def never_wake(self, key: Hashable) -> None:
        self._timers.pop(key, None)

    def next_wake(self) -> float | None:
        while self._heap:
            time, _, key = self._heap[0]
            if key in self._timers and self._timers[key][0] == time:
                return time
            heapq.heappop(self._heap)
        return None

    def run_timers(self) -> None:
        while (time := self.next_wake()) is not None and time <= self.now:
            if action := self._timers.pop(heapq.heappop(self._heap)[2])[1]:
                action()
