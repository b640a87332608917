"""Scenarios: the faults and the signaller's orders that happen at given times in a replay."""

from dataclasses import dataclass
from enum import StrEnum

from ars.messages.orders import Order


class FaultKind(StrEnum):
    """A kind of failure that the simulator can imitate. docs/replay.md describes each."""

    POINTS_FAIL = "points_fail"
    DETECTION_LOST = "detection_lost"
    TRACK_STUCK = "track_stuck"
    TRACK_FLICKERS = "track_flickers"
    LINE_BLOCKED = "line_blocked"
    TRAIN_FAILS = "train_fails"
    BARRIERS_FAIL = "barriers_fail"


@dataclass(frozen=True, slots=True)
class Fault:
    """One failure, from `start` until `end`. With no end, it is never put right."""

    kind: FaultKind
    # The points, section, service or level crossing.
    name: str
    start: float
    end: float | None


@dataclass(frozen=True, slots=True)
class Scenario:
    """The faults of a replay, and its orders, each with the time at which it is given."""

    faults: tuple[Fault, ...] = ()
    orders: tuple[tuple[float, Order], ...] = ()
