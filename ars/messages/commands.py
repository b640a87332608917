"""The commands that the engine can send to an interlocking."""

from dataclasses import dataclass

from ars.infrastructure.ids import BerthId, OverlapId, PointsId, RouteId, SectionId
from ars.infrastructure.track import Lie


@dataclass(frozen=True, slots=True)
class SetRoute:
    """A command to lock a route and one overlap, and to call the free points of both."""

    route: RouteId
    overlap: OverlapId | None
    train: str

    def __str__(self) -> str:
        overlap = f" with overlap {self.overlap}" if self.overlap else ""
        return f"set {self.route}{overlap} for {self.train}"


@dataclass(frozen=True, slots=True)
class CancelRoute:
    """A command to put a route's signal back to danger and release the route."""

    route: RouteId

    def __str__(self) -> str:
        return f"cancel {self.route}"


@dataclass(frozen=True, slots=True)
class MovePoints:
    """A command to move one set of points."""

    points: PointsId
    lie: Lie

    def __str__(self) -> str:
        return f"move {self.points} {self.lie}"


@dataclass(frozen=True, slots=True)
class HoldOverlap:
    """A command to lock a second overlap beside a route's present one. It moves no points."""

    route: RouteId
    overlap: OverlapId
    # The route that the swing makes way for.
    for_route: RouteId | None = None
    # Whether the signaller chose it.
    ordered: bool = False

    def __str__(self) -> str:
        return f"hold overlap {self.overlap} for {self.route}"


@dataclass(frozen=True, slots=True)
class ReleaseOverlap:
    """A command to release one of a route's two overlaps."""

    route: RouteId
    overlap: OverlapId

    def __str__(self) -> str:
        return f"release overlap {self.overlap} of {self.route}"


@dataclass(frozen=True, slots=True)
class AcceptTrain:
    """A command to let in the train that was offered at this berth."""

    berth: BerthId
    train: str
    # The signaller vouches for track there that shows occupied.
    at_caution: bool = False

    def __str__(self) -> str:
        return f"accept {self.train} at {self.berth}" + ", at caution" * self.at_caution


@dataclass(frozen=True, slots=True)
class PinOverlap:
    """A command to pin a route's overlap so that it cannot swing, or to unpin it."""

    route: RouteId
    pinned: bool

    def __str__(self) -> str:
        return f"{'pin' if self.pinned else 'unpin'} the overlap of {self.route}"


@dataclass(frozen=True, slots=True)
class KeyPoints:
    """A command to key points in the lie that they were last called to, or to free them."""

    points: PointsId
    keyed: bool

    def __str__(self) -> str:
        return f"{'key' if self.keyed else 'free'} {self.points}"


@dataclass(frozen=True, slots=True)
class SwitchFog:
    """A command to turn the fog switch on or off."""

    on: bool

    def __str__(self) -> str:
        return f"turn the fog switch {'on' if self.on else 'off'}"


@dataclass(frozen=True, slots=True)
class AuthoriseTrain:
    """A command to let one train past a signal at danger. A route that is free is set first."""

    route: RouteId
    overlap: OverlapId | None
    train: str
    # The sections that the signaller knows to be clear, and the points that are secured.
    despite: tuple[str, ...]

    def __str__(self) -> str:
        overlap = f" with overlap {self.overlap}" if self.overlap else ""
        despite = ", ".join(self.despite)
        return f"authorise {self.train} over {self.route}{overlap}, despite {despite}"


@dataclass(frozen=True, slots=True)
class RestrictSpeed:
    """A command that gives the speed for a section, or with 0 lifts its restriction."""

    section: SectionId
    speed_kmh: float

    def __str__(self) -> str:
        if self.speed_kmh:
            return f"restrict {self.section} to {self.speed_kmh:g} km/h"
        return f"lift the restriction on {self.section}"


Command = (
    SetRoute
    | CancelRoute
    | MovePoints
    | HoldOverlap
    | ReleaseOverlap
    | AcceptTrain
    | PinOverlap
    | KeyPoints
    | SwitchFog
    | AuthoriseTrain
    | RestrictSpeed
)
