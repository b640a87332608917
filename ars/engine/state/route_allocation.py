"""The one owner of which train each route and overlap is for.

    RESERVED ──> CALLED ──> SET <──> ENTERED
        │           │        ↕          ↕
        │           │       APPROACH_LOCKED          any of these ──> FREE
        └───────────┴──> whichever phase the interlocking reports

The engine reserves and calls. After that the interlocking's word is taken.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ars.infrastructure.ids import PointsId, RouteId, SectionId, TrainId
from ars.infrastructure.routes import Extent, Overlap, Route, Working
from ars.infrastructure.track import Lies
from ars.messages.events import RoutePhase, RouteReport

# The interlocking has yet to report a route in one of these phases.
UNPROVED = (RoutePhase.RESERVED, RoutePhase.CALLED)
_HOLDING = set(RoutePhase) - {RoutePhase.FREE, *UNPROVED}


class AllocationError(Exception):
    """A change that an allocation's state does not allow. It is a fault in the engine."""


@dataclass(frozen=True, slots=True, eq=False)
class Allocation:
    """One setting of one route, with the track that it holds. Only `RouteAllocation` changes it."""

    number: int
    route: Route
    phase: RoutePhase
    # None for a route that is for no train that the engine knows of.
    train: TrainId | None = None
    # Which leg of that train's journey it is. None once the train's head has gone beyond it.
    leg: int | None = None
    # The lie of the points on the train's booked way beyond the exit signal, where known.
    booked: Lies | None = None
    pinned: bool = False
    sections: tuple[SectionId, ...] = ()
    overlaps: tuple[Overlap, ...] = ()
    # The overlap that a swing is moving to. It is claimed before the interlocking holds it.
    next_overlap: Overlap | None = None
    # Whether the signaller has chosen its overlap, which is then swung only for a request.
    chosen: bool = False
    # The train that it was for, if that has given it up.
    given_up_by: TrainId | None = None

    @property
    def claimed(self) -> tuple[Overlap, ...]:
        """Every overlap that is kept for it, the old one first."""
        extra = self.next_overlap
        return (*self.overlaps, extra) if extra and extra not in self.overlaps else self.overlaps

    def report(self) -> RouteReport:
        overlaps = tuple(each.id for each in self.overlaps)
        return RouteReport(self.route.id, self.phase, self.sections, overlaps, self.pinned)


class Claim(NamedTuple):
    """An allocation's use of a section or points: by an overlap or, with none, by its route."""

    allocation: Allocation
    overlap: Overlap | None

    @property
    def by(self) -> Extent:
        return self.overlap or self.allocation.route


_set = object.__setattr__


@dataclass(eq=False)
class RouteAllocation:
    """Every allocation, indexed by route, by train and by the track that it claims."""

    # A free one stays here for as long as it is still a leg of its train.
    numbered: dict[int, Allocation] = field(default_factory=dict)
    last_number: int = 0
    # The routes that no train will use up, and when each may be cancelled.
    spare: dict[int, float] = field(default_factory=dict)

    def build_indexes(self, changed: list[str]) -> None:
        """Work out the indexes. From now on, the name of whatever is freed goes into `changed`."""
        self._changed = changed
        self._by_route: dict[RouteId, Allocation] = {}
        self._by_train: dict[TrainId, dict[int, Allocation]] = defaultdict(dict)
        self.section_claims: dict[str, list[Claim]] = defaultdict(list)
        self.points_claims: dict[str, list[Claim]] = defaultdict(list)
        for allocation in self.numbered.values():
            self._index(allocation)

    def get(self, route: RouteId) -> Allocation | None:
        return self._by_route.get(route)

    def __iter__(self) -> Iterator[Allocation]:
        """Yield the allocation of each signalled route that is not free."""
        return iter(tuple(self._by_route.values()))

    def legs_of(self, train: TrainId) -> Mapping[int, Allocation]:
        """Return the train's allocations by leg, as a mapping that stays up to date."""
        return self._by_train[train]

    def forget(self, train: TrainId) -> None:
        """Drop the index of a train that has gone, and has given up its legs."""
        _require(not self._by_train[train], f"{train} has gone with routes still allocated")
        del self._by_train[train]

    def reserve(self, route: Route, overlap: Overlap | None = None) -> Allocation:
        """Keep a route and its overlap, or a stretch of unsignalled track, from all others."""
        _require(route.id not in self._by_route, f"{route.id} is already allocated")
        self.last_number += 1
        overlaps = (overlap,) if overlap else ()
        allocation = self.numbered[self.last_number] = Allocation(
            self.last_number, route, RoutePhase.RESERVED, sections=route.sections, overlaps=overlaps
        )
        self._index(allocation)
        return allocation

    def call(self, allocation: Allocation) -> None:
        """Note that the command to set a reserved route has gone."""
        self._move(allocation, RoutePhase.CALLED, (RoutePhase.RESERVED,))

    def passed_unseen(self, allocation: Allocation) -> None:
        """Note that a train has been over a route that the interlocking still shows as set."""
        self._move(allocation, RoutePhase.ENTERED, (RoutePhase.SET,))

    def reported(self, route: Route, report: RouteReport) -> Allocation:
        """Take the interlocking's word for what a route that is not free holds."""
        if report.phase not in _HOLDING:
            raise AllocationError(f"{report} is no such report")
        overlaps = tuple(map(route.overlap, report.overlaps))
        allocation = self._by_route.get(route.id) or self.reserve(route)
        if allocation.phase is not report.phase or allocation.pinned != report.pinned:
            self._touch(allocation)
            _set(allocation, "phase", report.phase)
            _set(allocation, "pinned", report.pinned)
        self._keep_sections(allocation, report.sections)
        if overlaps != allocation.overlaps:
            self._keep_overlaps(allocation, overlaps, allocation.next_overlap)
            self._touch(allocation)
        return allocation

    def release(self, allocation: Allocation) -> None:
        """Free all its track. It stays a leg of its train until it is passed or given up."""
        _require(allocation.phase is not RoutePhase.FREE, f"{allocation.route.id} is already free")
        _set(allocation, "phase", RoutePhase.FREE)
        self._by_route.pop(allocation.route.id, None)
        self.spare.pop(allocation.number, None)
        self._keep_sections(allocation, ())
        self._keep_overlaps(allocation, (), None)
        self._changed.append(allocation.route.id)
        if allocation.leg is None:
            del self.numbered[allocation.number]

    def swing_to(self, allocation: Allocation, overlap: Overlap | None) -> None:
        """Claim the overlap that a swing is to move to or, with None, end that claim."""
        starts, name = overlap is not None, allocation.route.id
        _require(not (starts and allocation.phase is RoutePhase.FREE), f"{name} is free")
        _require(not (starts and allocation.next_overlap), f"{name} is in mid-swing")
        self._keep_overlaps(allocation, allocation.overlaps, overlap)
        if not starts:
            self._touch(allocation)

    def choose(self, allocation: Allocation) -> None:
        """Note that its overlap lies, or is to lie, where the signaller has put it."""
        _set(allocation, "chosen", True)

    def assign(
        self, allocation: Allocation, train: TrainId | None, leg: int | None, booked: Lies | None
    ) -> None:
        """Make it this train's, for that leg. It must not be another train's."""
        name, legs = allocation.route.id, self._by_train[train] if train else {}
        _require(allocation.train in (None, train), f"{name} is for {allocation.train}")
        _require(allocation.leg in (None, leg), f"{name} is for another leg")
        if leg is not None:
            _require(train is not None, f"{name} cannot be a leg of no train")
            _require(legs.setdefault(leg, allocation) is allocation, f"leg {leg} has another route")
        for key, value in (("train", train), ("leg", leg), ("booked", booked)):
            _set(allocation, key, value)
        self.spare.pop(allocation.number, None)

    def passed(self, allocation: Allocation) -> None:
        """End its being a leg. Track that the train's tail may be on stays the train's."""
        if allocation.train and allocation.leg is not None:
            del self._by_train[allocation.train][allocation.leg]
            _set(allocation, "leg", None)
            if allocation.phase is RoutePhase.FREE:
                del self.numbered[allocation.number]
        if allocation.phase is RoutePhase.RESERVED:
            self.release(allocation)

    def give_up(self, allocation: Allocation, cancel_at: float) -> None:
        """Make it nobody's. If the interlocking has it, and no train is on it, it is spare."""
        self.passed(allocation)
        _set(allocation, "given_up_by", allocation.train or allocation.given_up_by)
        _set(allocation, "train", None)
        if allocation.phase in (RoutePhase.CALLED, RoutePhase.SET):
            self.spare[allocation.number] = cancel_at

    def cancelling(self, allocation: Allocation) -> None:
        """Note that the command to cancel a spare route has gone."""
        _require(allocation.number in self.spare, f"{allocation.route.id} is not spare")
        del self.spare[allocation.number]

    def _move(self, allocation: Allocation, to: RoutePhase, allowed: Iterable[RoutePhase]) -> None:
        name, phase = allocation.route.id, allocation.phase
        _require(phase in allowed, f"{name} cannot go from {phase} to {to}")
        _set(allocation, "phase", to)

    def _index(self, allocation: Allocation) -> None:
        """Enter an allocation, as it stands, in every index."""
        route = allocation.route
        if route.working is not Working.UNSIGNALLED and allocation.phase is not RoutePhase.FREE:
            self._by_route[route.id] = allocation
        if allocation.train and allocation.leg is not None:
            self._by_train[allocation.train][allocation.leg] = allocation
        points = [x for section in allocation.sections for x in route.locks.get(section, ())]
        self._claim(Claim(allocation, None), allocation.sections, points, True)
        for each in allocation.claimed:
            self._claim(Claim(allocation, each), each.sections, each.points, True)

    def _keep_sections(self, allocation: Allocation, sections: tuple[SectionId, ...]) -> None:
        """Make the route claim just these sections, and the points that they lock."""
        claim, locks, before = Claim(allocation, None), allocation.route.locks, allocation.sections
        for section in before:
            if section not in sections:
                self._claim(claim, (section,), locks.get(section, ()), False)
        for section in sections:
            if section not in before:
                self._claim(claim, (section,), locks.get(section, ()), True)
        _set(allocation, "sections", sections)

    def _keep_overlaps(
        self, allocation: Allocation, overlaps: tuple[Overlap, ...], next_overlap: Overlap | None
    ) -> None:
        before = allocation.claimed
        _set(allocation, "overlaps", overlaps)
        _set(allocation, "next_overlap", next_overlap)
        after = allocation.claimed
        for each in (*before, *after):
            if (wanted := each in after) != (each in before):
                self._claim(Claim(allocation, each), each.sections, each.points, wanted)

    def _claim(
        self, claim: Claim, sections: Iterable[SectionId], points: Iterable[PointsId], wanted: bool
    ) -> None:
        """Add the claim on these sections and points or, if it is not `wanted`, remove it."""
        for index, names in ((self.section_claims, sections), (self.points_claims, points)):
            for name in names:
                if not wanted:
                    index[name].remove(claim)
                    self._changed.append(name)
                elif index[name]:
                    # Sorted, so that an engine restored from a checkpoint finds the same first.
                    index[name] = sorted((*index[name], claim), key=_age)
                else:
                    index[name].append(claim)

    def _touch(self, allocation: Allocation) -> None:
        """Wake those who wait on its overlap, which may have become free to swing."""
        for overlap in allocation.claimed:
            self._changed += (*overlap.sections, *overlap.points)


def _age(claim: Claim) -> tuple[int, str]:
    return claim.allocation.number, claim.overlap.id if claim.overlap else ""


def _require(condition: bool, otherwise: str) -> None:
    if not condition:
        raise AllocationError(otherwise)
