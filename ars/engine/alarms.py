"""An alarm that stands until its cause has gone, with the orders that would cure it."""

import shlex
from dataclasses import dataclass
from enum import StrEnum, auto


class Cause(StrEnum):
    """The kinds of standing alarm. `ars.proto` has the same names, and docs/alarms.md has each."""

    OVERDUE_STEP = auto()
    NO_SCHEDULE = auto()
    OFF_PATH = auto()
    PASSED_WITHOUT_ROUTE = auto()
    UNUSED_ROUTE = auto()
    CONTROL = auto()
    UNEXPLAINED_OCCUPANCY = auto()
    POINTS_FAILED = auto()
    NOT_READY = auto()
    PORTION = auto()
    STABLED_IN_THE_WAY = auto()
    RING = auto()
    LONG_WAIT = auto()
    LINK_LOST = auto()
    BARRIERS_FAILED = auto()


class Condition(StrEnum):
    """What the signaller must find out before giving an order, as ARS cannot see it."""

    NONE = ""
    MOVED_ON = "if the train has gone on"
    NOT_MOVED = "if the train has not gone on"
    NOT_THERE = "if there is no such train there"
    CANNOT_MOVE = "if the train cannot move"
    LINE_IS_CLEAR = "if the line is known to be clear"
    POINTS_SECURED = "if the points are secured that way"
    ROAD_IS_CLOSED = "if the road has been closed by hand"
    LAST_RESORT = "as a last resort"


@dataclass(frozen=True, slots=True)
class Remedy:
    """An order, in the words that are typed for it, and when it is the right one."""

    words: tuple[str, ...]
    condition: Condition = Condition.NONE

    def __str__(self) -> str:
        return " ".join(filter(None, (f"`{shlex.join(self.words)}`", self.condition)))


@dataclass(frozen=True, slots=True)
class Alarm:
    """Something that will not end by itself. `train` is a headcode."""

    cause: Cause
    # What it is about. Only one alarm stands for each cause and subject.
    subject: str
    text: str
    # The first whose condition holds is the one to give.
    remedies: tuple[Remedy, ...] = ()
    train: str = ""
    raised_at: float = 0.0

    @property
    def key(self) -> str:
        return f"{self.cause} {self.subject}"

    def __str__(self) -> str:
        return (
            f"{self.text}. Give {', or '.join(map(str, self.remedies))}"
            if self.remedies
            else self.text
        )


def give(*words: str, when: Condition = Condition.NONE) -> Remedy:
    return Remedy(words, when)
