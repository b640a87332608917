"""What is asked of the selection, and what it answers."""

from dataclasses import dataclass

from ars.engine.reasons import Reason
from ars.infrastructure.ids import RouteId, TrainId
from ars.infrastructure.routes import Overlap, Route
from ars.infrastructure.track import Lies
from ars.messages.commands import (
    AuthoriseTrain,
    Command,
    HoldOverlap,
    MovePoints,
    ReleaseOverlap,
    SetRoute,
)


@dataclass(frozen=True, slots=True, eq=False)
class Request:
    """A route that is wanted for a train."""

    route: Route
    # None where the signaller sets a route with no train in view.
    train: TrainId | None
    headcode: str
    # The lie of the points on the train's booked way beyond the exit signal, where known.
    booked: Lies | None = None
    # The overlap that the signaller has named.
    only: Overlap | None = None
    # The overlaps that would obstruct a forecast movement. Where the route has a choice of entry
    # speeds, each has the seconds that the movement would wait. Otherwise it has 0.
    in_the_way: tuple[tuple[Overlap, int], ...] = ()
    # The overlaps that it is not to have just now, though the track may allow them, and why.
    withheld: tuple[tuple[Overlap, Reason], ...] = ()
    # Which leg of the train's journey it is, where the engine is following the train.
    leg: int | None = None
    # Whether the signaller asked for it, and whether it has been reserved through a swing.
    ordered: bool = False
    reserved: bool = False
    # The failed sections and points that the signaller authorises its train over.
    despite: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Grant:
    """A request that is granted, with the overlap that it is to have."""

    request: Request
    overlap: Overlap | None
    # The routes whose swings must end first.
    after: tuple[RouteId, ...]
    # Why each other overlap lost.
    losers: tuple[tuple[Overlap, Reason], ...]
    # Whether an overlap that would have been preferred was obstructed.
    diverted: bool

    @property
    def command(self) -> SetRoute | AuthoriseTrain:
        request, overlap = self.request, self.overlap.id if self.overlap else None
        if request.despite:
            return AuthoriseTrain(request.route.id, overlap, request.headcode, request.despite)
        return SetRoute(request.route.id, overlap, request.headcode)


@dataclass(frozen=True, slots=True)
class Wait:
    """A request that is not granted, and why."""

    request: Request
    reason: Reason


@dataclass(frozen=True, slots=True)
class Swing:
    """A change of a set route's overlap, from `old` to `new`."""

    route: Route
    headcode: str
    old: Overlap
    new: Overlap
    # The first stage, farthest first, and the facing points where the overlaps part.
    beyond: tuple[MovePoints, ...]
    # None where the new one only runs on from the old.
    diverging: MovePoints | None
    purpose: str
    after: tuple[RouteId, ...] = ()
    # The request that it makes room for, and whether that is the same train's onward route.
    cause: Request | None = None
    own: bool = False
    # Whether it makes room for a movement that is only forecast.
    early: bool = False
    # Whether the signaller asked for it.
    ordered: bool = False
    # The points that the signaller is keying, once it has freed them or moved them.
    to_key: MovePoints | None = None
    losers: tuple[tuple[Overlap, Reason], ...] = ()

    @property
    def is_for_another_train(self) -> bool:
        return self.early or (self.cause is not None and not self.own)

    @property
    def hold(self) -> HoldOverlap:
        cause = self.cause.route.id if self.cause else None
        return HoldOverlap(self.route.id, self.new.id, cause, self.ordered)

    @property
    def last_stage(self) -> tuple[MovePoints, ...]:
        return (self.diverging,) if self.diverging else ()


@dataclass(frozen=True, slots=True)
class Plan:
    """The answer to a set of requests."""

    granted: tuple[Grant, ...]
    waiting: tuple[Wait, ...]
    # Each one after those that it depends on.
    swings: tuple[Swing, ...]

    def commands(self) -> list[tuple[int, Command]]:
        """Return each command with its stage. A stage waits only for the earlier ones it needs."""
        staged: list[tuple[int, Command]] = []
        ends: dict[RouteId, int] = {}
        for swing in self.swings:
            first = max((ends[each] for each in swing.after), default=1)
            ends[swing.route.id] = first + 2
            staged.append((first, swing.hold))
            staged += [(first, move) for move in swing.beyond]
            staged += [(first + 1, move) for move in swing.last_stage]
            staged.append((first + 2, ReleaseOverlap(swing.route.id, swing.old.id)))
        for grant in self.granted:
            staged.append((max((ends[each] for each in grant.after), default=1), grant.command))
        ordered: list[tuple[int, Command]] = []
        for stage, command in sorted(staged, key=lambda each: each[0]):
            if not any(command == done and earlier < stage for earlier, done in ordered):
                ordered.append((stage, command))
        return ordered
