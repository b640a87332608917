"""What goes wrong in a replay, and what the signaller does, at given times."""

from dataclasses import dataclass
from enum import StrEnum

from ars.messages.orders import Order


class FaultKind(StrEnum):
    POINTS_FAIL = "points_fail"
    DETECTION_LOST = "detection_lost"
    TRACK_STUCK = "track_stuck"
    TRACK_FLICKERS = "track_flickers"
    LINE_BLOCKED = "line_blocked"
    TRAIN_FAILS = "train_fails"


@dataclass(frozen=True, slots=True)
class Fault:
    kind: FaultKind
    # The points, section or service.
    name: str
    start: float
    end: float | None


@dataclass(frozen=True, slots=True)
class Scenario:
    faults: tuple[Fault, ...] = ()
    orders: tuple[tuple[float, Order], ...] = ()
