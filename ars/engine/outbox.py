"""The engine's time, and the decisions and commands that it has made."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from ars.engine.alarms import Alarm
from ars.engine.decisions import Decision, Kind
from ars.engine.timers import Timers
from ars.messages.commands import Command
from ars.messages.events import Answer, DescriberEvent

# How long the interlocking has to answer, and points to be detected after their throw time.
COMMAND_TIMEOUT = 5.0
# An alarm about one event is not repeated while the event keeps recurring within this time.
REPEAT = 600.0


@dataclass(slots=True)
class Outbox:
    """What the engine has decided in this turn, and the commands that await an answer."""

    now: float = 0.0
    next_command: int = 1
    # By command number: its words, and the allocation that depends on it, if one does.
    unanswered: dict[int, tuple[str, int | None]] = field(default_factory=dict)
    timers: Timers = field(default_factory=Timers)
    # The alarms that stand, by key, and whether something has happened that bears on them.
    standing: dict[str, Alarm] = field(default_factory=dict)
    alarms_are_stale: bool = False
    # When each recent alarm about one event last came up, by its text.
    recent: dict[str, float] = field(default_factory=dict)
    # Handed over at the end of each turn.
    decisions: list[Decision] = field(default_factory=list, init=False)
    # What the trains have done, as a faultless describer would tell it. Handed over likewise.
    movements: list[DescriberEvent] = field(default_factory=list, init=False)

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
        """Tell the signaller of one event, which leaves nothing to clear."""
        self.recent = {said: at for said, at in self.recent.items() if self.now - at < REPEAT}
        if text not in self.recent:
            self.decisions.append(Decision(self.now, Kind.ALARM, text, train))
        self.recent[text] = self.now

    def raise_alarm(self, alarm: Alarm) -> None:
        """Raise an alarm that stands, unless it already does. New remedies make it a new one."""
        old = self.standing.get(alarm.key)
        if old is None or old.remedies != alarm.remedies:
            alarm = self.standing[alarm.key] = replace(alarm, raised_at=self.now)
            self.decisions.append(
                Decision(self.now, Kind.ALARM, str(alarm), alarm.train, alarm=alarm)
            )

    def keep_alarms(self, alarms: Iterable[Alarm]) -> None:
        """Make just these stand: clear the others, and raise those that are new."""
        found: dict[str, Alarm] = {}
        for alarm in alarms:
            found.setdefault(alarm.key, alarm)
        for key in [each for each in self.standing if each not in found]:
            gone = self.standing.pop(key)
            text = f"no longer so: {gone.text}"
            self.decisions.append(
                Decision(self.now, Kind.ALARM_CLEARED, text, gone.train, alarm=gone)
            )
        for alarm in found.values():
            self.raise_alarm(alarm)
        self.alarms_are_stale = False
