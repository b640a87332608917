"""What the engine believes of the track: occupancy, points, and who holds what."""

from collections import defaultdict
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from ars.infrastructure.aspects import Display
from ars.infrastructure.ids import PointsId, RouteId, SectionId, SignalId, TrainId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Extent, Overlap, Route, Working
from ars.infrastructure.track import Lie, Lies


class Status(Enum):
    # Kept for a train by the engine alone: a route behind a swing, or unsignalled track.
    RESERVED = auto()
    CALLED = auto()
    SET = auto()
    ENTERED = auto()
    APPROACH_LOCKED = auto()


# The interlocking has yet to report these.
UNPROVED = (Status.RESERVED, Status.CALLED)


@dataclass(slots=True)
class PointsState:
    lie: Lie = Lie.NORMAL
    detected: bool = False
    keyed: bool = False
    # On their way, and not yet overdue.
    moving: bool = False


@dataclass(slots=True, eq=False)
class Allocation:
    """What one route holds. Change its sections and overlaps only through the picture."""

    route: Route
    # None for a route that somebody else set.
    train: TrainId | None
    status: Status
    # The lie of the points on the train's booked way beyond the exit signal, where known.
    booked: Lies | None = None
    pinned: bool = False
    # A swing or a takeover is under way, so the overlap is not to be touched.
    busy: bool = False
    sections: tuple[SectionId, ...] = ()
    overlaps: tuple[Overlap, ...] = ()
    # Claimed for a swing, ahead of the interlocking.
    next_overlap: Overlap | None = None
    claimed: list[Overlap] = field(default_factory=list)


class Claim(NamedTuple):
    allocation: Allocation
    # None where it is the route itself.
    overlap: Overlap | None

    @property
    def by(self) -> Extent:
        return self.overlap or self.allocation.route


class RailwayState:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        # Each occupied section, and since when.
        self.occupied: dict[SectionId, float] = {}
        self.points = {name: PointsState() for name in layout.network.points}
        self.displays: dict[SignalId, Display] = {}
        self.fog = False
        # The routes forecast over each section: when, and for which train if it is here yet.
        self.expected: dict[SectionId, list[tuple[Route, float, TrainId | None]]] = defaultdict(
            list
        )
        # The signaller's own.
        self.blocked: set[SectionId] = set()
        self.reminders: set[SignalId] = set()
        self.manual_areas: set[str] = set()
        self.allocations: dict[RouteId, Allocation] = {}
        self.section_claims: dict[SectionId, list[Claim]] = defaultdict(list)
        self.points_claims: dict[PointsId, list[Claim]] = defaultdict(list)
        self.headcodes: dict[TrainId, str] = {}
        # Names of what has changed, for waking the trains that wait on it.
        self.changed: list[str] = []

    def copy(self) -> "RailwayState":
        """It shares the layout, and nothing that changes."""
        routes = (*self.layout.routes.values(), *(each.route for each in self.allocations.values()))
        fixed = (self.layout, *routes, *(each for route in routes for each in route.overlaps))
        shared: dict[int, object] = {id(each): each for each in fixed}
        return deepcopy(self, shared | {id(self.expected): defaultdict(list)})

    def name(self, train: TrainId | None) -> str:
        return "another movement" if train is None else self.headcodes.get(train, train)

    def occupy(self, section: SectionId, occupied: bool, now: float) -> None:
        if occupied:
            self.occupied.setdefault(section, now)
        else:
            self.occupied.pop(section, None)
        self.changed.append(section)

    def hold(self, allocation: Allocation, overlaps: tuple[Overlap, ...] = ()) -> Allocation:
        if allocation.route.working is not Working.UNSIGNALLED:
            self.allocations[allocation.route.id] = allocation
        self.keep(allocation, allocation.route.sections)
        self.set_overlaps(allocation, overlaps, None)
        return allocation

    def release(self, allocation: Allocation) -> None:
        if self.allocations.get(allocation.route.id) is allocation:
            del self.allocations[allocation.route.id]
        self.keep(allocation, ())
        self.set_overlaps(allocation, (), None)
        self.changed.append(allocation.route.id)

    def keep(self, allocation: Allocation, sections: tuple[SectionId, ...]) -> None:
        """From now on the route holds just these sections, and the points that they lock."""
        claim, locks = Claim(allocation, None), allocation.route.locks
        for section in allocation.sections:
            if section not in sections:
                self._unclaim(claim, (section,), locks.get(section, ()))
        for section in sections:
            if section not in allocation.sections:
                self._claim(claim, (section,), locks.get(section, ()))
        allocation.sections = sections

    def set_overlaps(
        self, allocation: Allocation, overlaps: tuple[Overlap, ...], next_overlap: Overlap | None
    ) -> None:
        allocation.overlaps, allocation.next_overlap = overlaps, next_overlap
        claimed = list(overlaps)
        if next_overlap and next_overlap not in claimed:
            claimed.append(next_overlap)
        for each in allocation.claimed:
            if each not in claimed:
                self._unclaim(Claim(allocation, each), each.sections, each.points)
        for each in claimed:
            if each not in allocation.claimed:
                self._claim(Claim(allocation, each), each.sections, each.points)
        allocation.claimed = claimed

    def touch(self, allocation: Allocation) -> None:
        """Its overlap may have become free to swing."""
        for overlap in allocation.claimed:
            self.changed += (*overlap.sections, *overlap.points)

    def _claim(
        self, claim: Claim, sections: Iterable[SectionId], points: Iterable[PointsId]
    ) -> None:
        for section in sections:
            self.section_claims[section].append(claim)
        for each in points:
            self.points_claims[each].append(claim)

    def _unclaim(
        self, claim: Claim, sections: Iterable[SectionId], points: Iterable[PointsId]
    ) -> None:
        for section in sections:
            self.section_claims[section].remove(claim)
            self.changed.append(section)
        for each in points:
            self.points_claims[each].remove(claim)
            self.changed.append(each)

    def proved(self, points: PointsId, lie: Lie) -> bool:
        state = self.points[points]
        return state.detected and state.lie is lie
