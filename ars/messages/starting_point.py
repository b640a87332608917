"""The railway at one time, as the simulator needs it in order to start part way through a day.

The simulator does not import the engine, so this is how it is shown a checkpoint.
"""

from dataclasses import dataclass

from ars.infrastructure.ids import BerthId, RouteId
from ars.messages.events import Snapshot
from ars.timetable.journey import Journey
from ars.timetable.timetable import Service


@dataclass(frozen=True, slots=True)
class DescribedTrain:
    """A train in a berth, with the routes that it took to get there, if they are known."""

    headcode: str
    berth: BerthId
    since: float
    routes: tuple[RouteId, ...]


@dataclass(frozen=True, slots=True)
class PlacedTrain:
    """A train that a simulated driver can take on."""

    service: Service
    journey: Journey
    leg: int
    # When it started that leg, and how far along the route its head is thought to be.
    since: float
    position: float
    speed: float
    # Which of its journey's bookings are joins that have been made.
    coupled: frozenset[int] = frozenset()
    # The first services of the trains in its platform that are between it and its signal.
    behind: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class StartingPoint:
    """The interlocking and the trains. Points that are on the move count as there."""

    time: float
    snapshot: Snapshot
    described: tuple[DescribedTrain, ...]
    # Those of the described trains that have a schedule.
    trains: tuple[PlacedTrain, ...]
    # The first services of the trains that have come already.
    seen: frozenset[str]
