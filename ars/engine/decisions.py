"""What the engine does and says, in the order that it does."""

from dataclasses import dataclass
from enum import Enum, auto

from ars.engine.alarms import Alarm
from ars.engine.plan import Grant, Swing
from ars.engine.reasons import Reason
from ars.infrastructure.ids import RouteId
from ars.messages.commands import Command
from ars.messages.notices import Notice


class Kind(Enum):
    """The kinds of decision. `ars.proto` has the same names."""

    COMMAND = auto()
    TRAIN_MATCHED = auto()
    ROUTE_CHOSEN = auto()
    TRAIN_WAITS = auto()
    SWING_STARTED = auto()
    SWING_COMPLETED = auto()
    SWING_ABANDONED = auto()
    ALARM = auto()
    ORDER_TAKEN = auto()
    ORDER_REFUSED = auto()
    PATH_CHANGED = auto()
    ALARM_CLEARED = auto()
    FEED_CORRECTED = auto()


@dataclass(frozen=True, slots=True)
class Decision:
    """One thing that the engine did or said. `train` is a headcode."""

    time: float
    kind: Kind
    text: str = ""
    train: str = ""
    route: RouteId | None = None
    command: Command | None = None
    command_id: int = 0
    reason: Reason | None = None
    grant: Grant | None = None
    swing: Swing | None = None
    # For an alarm that stands until it is cleared.
    alarm: Alarm | None = None
    # What those who work the trains are to be told of an order.
    notice: Notice | None = None

    def __str__(self) -> str:
        return str(self.command) if self.command else self.text
