"""The whole state of the embedded interlocking, as names and numbers.

Journals hold these records under these field names, so renaming a field or the value of a
`TimerKind` changes the journal's format. Times are seconds after midnight.
"""

from dataclasses import dataclass, field
from enum import StrEnum

from ars.infrastructure.aspects import Aspect, Speed
from ars.infrastructure.ids import (
    BerthId,
    LevelCrossingId,
    OverlapId,
    PointsId,
    RouteId,
    SectionId,
    SignalId,
)
from ars.infrastructure.track import Lie
from ars.messages.events import Barriers, RoutePhase


class TimerKind(StrEnum):
    """What happens when a timer runs out."""

    # The subject is a set of points, which finish their throw.
    POINTS_THROW = "points_throw"
    # The subject is a route that was cancelled before a train entered it. It is freed, unless a
    # train has entered it since.
    APPROACH_LOCKING = "approach_locking"
    # The subject is a route that was cancelled after a train entered it. It is freed.
    EMERGENCY_RELEASE = "emergency_release"
    # The subject is a route, whose train is proved to be at a stand.
    TIME_RELEASE = "time_release"
    # The subject is a signal that waits for a train to slow or stop. Its controls are checked.
    APPROACH_CONTROL = "approach_control"
    # The subject is an inferred train, which has had time to reach the end of its route.
    TRAIN_SETTLES = "train_settles"
    # The subject is an inferred train that is in no berth. Its sections clear.
    TRAIN_CLEARS = "train_clears"
    # The subject is a level crossing, whose barriers have had time to come down or go up.
    BARRIERS = "barriers"


@dataclass(frozen=True, slots=True)
class Timer:
    """A running timer. `subject` is the id of what it is for."""

    due: float
    kind: TimerKind
    subject: str


@dataclass(frozen=True, slots=True)
class SavedPoints:
    """A point machine. It is in mid-throw if it has a `POINTS_THROW` timer."""

    id: PointsId
    # The lie that it was last called to.
    lie: Lie = Lie.NORMAL
    keyed: bool = False
    detection_failed: bool = False
    jammed_in: Lie | None = None


@dataclass(frozen=True, slots=True)
class SavedBarriers:
    """A level crossing. Barriers that are on the move have a `BARRIERS` timer."""

    id: LevelCrossingId
    position: Barriers = Barriers.UP
    jammed: bool = False


@dataclass(frozen=True, slots=True)
class SavedLock:
    """A locked route. `locking.Lock` explains each field, under the same name."""

    route: RouteId
    phase: RoutePhase = RoutePhase.SET
    sections: tuple[SectionId, ...] = ()
    overlaps: tuple[OverlapId, ...] = ()
    overlap_taken_over: OverlapId | None = None
    pinned: bool = False
    signal_has_cleared: bool = False
    cancelled: bool = False
    approach_locking_expired: bool = False
    sections_reached: tuple[SectionId, ...] = ()
    train_past_signal: bool = False
    time_release_started: bool = False
    train_at_stand: bool = False
    at_caution: bool = False


@dataclass(frozen=True, slots=True)
class SavedSignal:
    """A signal that is off, with the route that it is off for and what it shows."""

    id: SignalId
    route: RouteId
    aspect: Aspect
    speed: Speed | None = None
    next_speed: Speed | None = None
    limit: float | None = None


@dataclass(frozen=True, slots=True)
class TrailSection:
    """A section that a train has run over on the way to its berth's signal."""

    section: SectionId
    metres_from_signal: float


@dataclass(frozen=True, slots=True)
class SavedInferredTrain:
    """A train whose position is inferred. `inference.InferredTrain` explains each field."""

    id: str
    # None once it has left the layout, or the describer has moved it without a route.
    berth: BerthId | None = None
    sections: tuple[SectionId, ...] = ()
    trail: tuple[TrailSection, ...] = ()
    settles_on: tuple[SectionId, ...] = ()
    headcode: str = ""
    leaves: tuple[tuple[float, SectionId], ...] = ()
    stops_short: float | None = None


@dataclass(frozen=True, slots=True)
class EmbeddedState:
    """Everything that the embedded interlocking's later behaviour depends on."""

    time: float = 0.0
    fog: bool = False
    occupied_since: dict[SectionId, float] = field(default_factory=dict)
    # Points that are left out lie normal, free and in working order.
    points: tuple[SavedPoints, ...] = ()
    # In the order in which they were set.
    locks: tuple[SavedLock, ...] = ()
    # The locked routes that hold, or have held, each section and points. They are in the order in
    # which they took it, which is the order in which they respond when it changes.
    routes_by_section: dict[SectionId, tuple[RouteId, ...]] = field(default_factory=dict)
    routes_by_points: dict[PointsId, tuple[RouteId, ...]] = field(default_factory=dict)
    # Signals that are left out are at danger.
    signals: tuple[SavedSignal, ...] = ()
    # In the order in which they will run out.
    timers: tuple[Timer, ...] = ()
    # The temporary speed restrictions, in m/s.
    restrictions: dict[SectionId, float] = field(default_factory=dict)
    # Barriers that are left out are up, and in working order.
    barriers: tuple[SavedBarriers, ...] = ()
    # None where occupancy comes from track circuits.
    inferred_trains: tuple[SavedInferredTrain, ...] | None = None
