"""The engine's time, and the decisions and commands that it has made."""

from dataclasses import dataclass, field

from ars.engine.decisions import Decision, Kind
from ars.engine.timers import Timers
from ars.messages.commands import Command
from ars.messages.events import Answer

# How long the interlocking has to answer, and points to be detected after their throw time.
COMMAND_TIMEOUT = 5.0


@dataclass(slots=True)
class Outbox:
    """What the engine has decided in this turn, and the commands that await an answer."""

    now: float = 0.0
    next_command: int = 1
    # By command number: its words, and the allocation that depends on it, if one does.
    unanswered: dict[int, tuple[str, int | None]] = field(default_factory=dict)
    timers: Timers = field(default_factory=Timers)
    # Handed over at the end of each turn.
    decisions: list[Decision] = field(default_factory=list, init=False)

    def send(self, command: Command, train: str = "", allocation: int | None = None) -> None:
        number, self.next_command = self.next_command, self.next_command + 1
        self.unanswered[number] = (str(command), allocation)
        route = getattr(command, "route", None)
        self.decisions.append(Decision(self.now, Kind.COMMAND, "", train, route, command, number))

    def answered(self, answer: Answer) -> int | None:
        """Note an answer. For a refusal, return the allocation that depended on the command."""
        words, allocation = self.unanswered.pop(answer.command_id, (None, None))
        if words is None or answer.refusal is None:
            return None
        self.alarm(f"the interlocking refused to {words}: {answer.refusal}")
        return allocation

    def awaits_answer(self, allocation: int) -> bool:
        return any(each == allocation for _, each in self.unanswered.values())

    def alarm(self, text: str, train: str = "") -> None:
        self.decisions.append(Decision(self.now, Kind.ALARM, text, train))
