"""The entries of the log that the simulator keeps, and what the safety monitor is told and asks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ars.infrastructure.ids import OverlapId, RouteId, SectionId, SignalId
from ars.infrastructure.path import Passage
from ars.infrastructure.track import Lie, Lies
from ars.messages.commands import Command
from ars.messages.events import Indication, PointsReport, RoutePhase
from ars.messages.orders import Order


class Movement(NamedTuple):
    """A record that a train's head has entered a section, or its tail has left one."""

    train: str
    section: SectionId
    entering: bool
    # The points that it runs over between the signals on either side, if it is signalled.
    over: tuple[Passage, ...] = ()
    # The trains that it may share the section with: those that it joins, or was split from.
    beside: tuple[str, ...] = ()


class Passing(NamedTuple):
    """A record that a train has passed a signal, onto the route of that name."""

    train: str
    signal: SignalId
    route: RouteId
    # Whether the signal went back to danger too late for the train to stop.
    put_back: bool = False


class OnRoad(NamedTuple):
    """A record that a train's head has reached the level crossing at this node."""

    train: str
    node: str


# A command is logged once accepted, ahead of its effects.
Entry = Command | Indication | Movement | Passing | OnRoad
Log = Callable[[float, Entry], None]


@dataclass(frozen=True, slots=True, eq=False)
class OverlapClaim:
    """The track that an interlocking says it holds as one overlap."""

    name: OverlapId
    sections: tuple[SectionId, ...]
    points: Lies
    # The sections that it says it proves clear.
    proved: tuple[SectionId, ...]


@dataclass(frozen=True, slots=True, eq=False)
class RouteClaim:
    """All that an interlocking says it holds for one route now."""

    name: RouteId
    entry: SignalId
    # A signal, a buffer stop or an edge.
    exit: str
    phase: RoutePhase
    sections: tuple[SectionId, ...]
    points: Lies
    # There are two during a swing, the old one first.
    overlaps: tuple[OverlapClaim, ...]
    pinned: bool
    calls_on: bool


class Blades(NamedTuple):
    """A report of points, with the way that they truly lie: None while they move."""

    report: PointsReport
    lie: Lie | None


# The monitor is told of routes by `RouteClaim` and of points by `Blades`, not by their reports.
Testimony = Entry | RouteClaim | Blades | Order


class Fix(NamedTuple):
    """Where a train truly is, and how it moves, in metres and seconds."""

    # The signal that it last passed, or None if it has started or changed ends since.
    passed: SignalId | None
    # How far its head is beyond that signal, and was when it last stood.
    offset: float
    stood_at: float
    speed: float
    # The most that it can gain, and the least that it can shed, on any gradient of its journey.
    acceleration: float
    braking: float
    # How far it would run if it braked now.
    stops_in: float


class Trains(Protocol):
    """The questions that the monitor may put to simulated trains."""

    def locate(self, train: str, now: float) -> Fix | None:
        """Return where the train is, or None if its journey is over."""

    def booked_beyond(self, signal: SignalId) -> Lies | None:
        """Return the way that the next train to reach the signal means to go on, if one is due."""

    def answers_to(self, train: str, name: str) -> bool:
        """Return whether a signaller who gave that headcode or service could mean this train."""
