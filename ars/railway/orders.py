"""What a signaller can tell the engine. A train is named by its headcode or service."""

from dataclasses import dataclass

from ars.railway.ids import OverlapId, PointsId, RouteId, SectionId, SignalId
from ars.railway.track import Lie


@dataclass(frozen=True, slots=True)
class WorkArea:
    area: str
    automatic: bool


@dataclass(frozen=True, slots=True)
class WorkTrain:
    train: str
    automatic: bool


@dataclass(frozen=True, slots=True)
class CallRoute:
    route: RouteId
    overlap: OverlapId | None = None


@dataclass(frozen=True, slots=True)
class PullRoute:
    route: RouteId


@dataclass(frozen=True, slots=True)
class ChooseOverlap:
    route: RouteId
    overlap: OverlapId


@dataclass(frozen=True, slots=True)
class Pin:
    route: RouteId
    pinned: bool


@dataclass(frozen=True, slots=True)
class Key:
    points: PointsId
    # None frees them.
    lie: Lie | None


@dataclass(frozen=True, slots=True)
class Remind:
    signal: SignalId
    applied: bool


@dataclass(frozen=True, slots=True)
class Block:
    section: SectionId
    blocked: bool


@dataclass(frozen=True, slots=True)
class Replatform:
    train: str
    place: str
    platform: str


@dataclass(frozen=True, slots=True)
class GivePath:
    train: str
    # Signals to pass, in order. The last may be a buffer stop or an edge.
    via: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Hold:
    train: str
    held: bool


@dataclass(frozen=True, slots=True)
class ReadyToStart:
    train: str


@dataclass(frozen=True, slots=True)
class Fog:
    on: bool


Order = (
    WorkArea
    | WorkTrain
    | CallRoute
    | PullRoute
    | ChooseOverlap
    | Pin
    | Key
    | Remind
    | Block
    | Replatform
    | GivePath
    | Hold
    | ReadyToStart
    | Fog
)


def words(order: Order) -> str:
    """The order as it is typed at the command line and in a scenario."""
    values = [getattr(order, name) for name in order.__slots__]
    verb = next(verb for verb, (kind, _) in VERBS.items() if kind is type(order))
    parts = [verb]
    for value in values:
        if isinstance(value, bool):
            parts.append("on" if value else "off")
        elif isinstance(value, tuple):
            parts += value
        elif value is not None or isinstance(order, Key):
            parts.append(value or "free")
    return " ".join(parts)


# Each verb, with its order and the words that follow it.
VERBS: dict[str, tuple[type, str]] = {
    "area": (WorkArea, "AREA on|off"),
    "train": (WorkTrain, "TRAIN on|off"),
    "set": (CallRoute, "ROUTE [OVERLAP]"),
    "cancel": (PullRoute, "ROUTE"),
    "overlap": (ChooseOverlap, "ROUTE OVERLAP"),
    "pin": (Pin, "ROUTE on|off"),
    "key": (Key, "POINTS normal|reverse|free"),
    "reminder": (Remind, "SIGNAL on|off"),
    "block": (Block, "SECTION on|off"),
    "platform": (Replatform, "TRAIN PLACE PLATFORM"),
    "path": (GivePath, "TRAIN SIGNAL..."),
    "hold": (Hold, "TRAIN on|off"),
    "ready": (ReadyToStart, "TRAIN"),
    "fog": (Fog, "on|off"),
}
