"""Everything that the engine can be told. Time comes beside each event, not in it."""

from dataclasses import dataclass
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
from ars.messages.orders import Order


@dataclass(frozen=True, slots=True)
class Step:
    """A description has moved from one berth to another."""

    from_berth: BerthId
    to_berth: BerthId
    headcode: str


@dataclass(frozen=True, slots=True)
class Interpose:
    """A description has been put in a berth."""

    berth: BerthId
    headcode: str
    # Which schedule, where the describer knows. Otherwise the engine matches by headcode.
    service: str | None = None


@dataclass(frozen=True, slots=True)
class Cancel:
    """The description in a berth has been taken out."""

    berth: BerthId


@dataclass(frozen=True, slots=True)
class Offer:
    """A train waits outside, to come onto track that others also use. `AcceptTrain` answers."""

    berth: BerthId
    headcode: str
    service: str | None = None


@dataclass(frozen=True, slots=True)
class Ready:
    """The platform's plunger: the train in this berth is ready to start."""

    berth: BerthId


DescriberEvent = Step | Interpose | Cancel | Offer | Ready


@dataclass(frozen=True, slots=True)
class Descriptions:
    """Every berth that holds a train, from a describer that can say."""

    berths: tuple[Interpose, ...]


class RoutePhase(StrEnum):
    """How far a route is through its life. An interlocking reports neither of the first two."""

    # Kept for a train by the engine alone: a route behind a swing, or unsignalled track.
    RESERVED = "reserved"
    CALLED = "called"
    FREE = "free"
    SET = "set"
    ENTERED = "entered"
    # Cancelled, and held until a train that may be coming has had time to stop.
    APPROACH_LOCKED = "approach_locked"


@dataclass(frozen=True, slots=True)
class SectionReport:
    """A track circuit is occupied, or clear."""

    section: SectionId
    occupied: bool


@dataclass(frozen=True, slots=True)
class PointsReport:
    """The state of one set of points."""

    points: PointsId
    # Where they were last called, and whether they are proved to be there.
    lie: Lie
    detected: bool
    keyed: bool = False


@dataclass(frozen=True, slots=True)
class RouteReport:
    """All that a route holds now. It has two overlaps during a swing, the old one first."""

    route: RouteId
    phase: RoutePhase
    sections: tuple[SectionId, ...] = ()
    overlaps: tuple[OverlapId, ...] = ()
    pinned: bool = False


@dataclass(frozen=True, slots=True)
class SignalReport:
    """What a signal shows."""

    signal: SignalId
    aspect: Aspect
    speed: Speed | None = None
    next_speed: Speed | None = None
    # The entry speed that the overlap allows, in m/s.
    limit: float | None = None


@dataclass(frozen=True, slots=True)
class FogReport:
    """The state of the fog switch."""

    on: bool


class Barriers(StrEnum):
    """Where the barriers of a level crossing are. The road is open only while they are up."""

    UP = "up"
    LOWERING = "lowering"
    DOWN = "down"
    RISING = "rising"
    # They were called, and have not come down.
    FAILED = "failed"


@dataclass(frozen=True, slots=True)
class BarriersReport:
    """The state of one level crossing."""

    level_crossing: LevelCrossingId
    position: Barriers


Indication = SectionReport | PointsReport | RouteReport | SignalReport | FogReport | BarriersReport


@dataclass(frozen=True, slots=True)
class Snapshot:
    """The whole state. What it omits is clear, free, red or up; points omitted are unknown."""

    indications: tuple[Indication, ...]
    # Whether occupancy is known to come from train detection, and not from the berths.
    detects_trains: bool = False


@dataclass(frozen=True, slots=True)
class Answer:
    """The interlocking took a command or, where `refusal` says why, did not."""

    command_id: int
    refusal: str | None = None


@dataclass(frozen=True, slots=True)
class LinkLost:
    """The interlocking can no longer be heard. A snapshot ends this."""

    cause: str


@dataclass(frozen=True, slots=True)
class Advice:
    """The regulator's answer to the engine's question of that number. It may be empty."""

    number: int
    # (seconds from the question, train, operation)
    events: tuple[tuple[int, int, int], ...]


Event = Advice | DescriberEvent | Descriptions | Indication | Snapshot | Answer | LinkLost | Order
