"""The state that the interlocking keeps: track circuits, point machines and route locks."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from ars.infrastructure.ids import PointsId, RouteId, SectionId, SignalId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Overlap, Route
from ars.infrastructure.track import Lie
from ars.messages.events import PointsReport, RoutePhase, RouteReport


@dataclass(slots=True)
class Machine:
    id: PointsId
    lie: Lie = Lie.NORMAL
    # Counts the calls, so that the end of a throw that was overridden is ignored.
    calls: int = 0
    throwing: bool = False
    keyed: bool = False
    failed: bool = False
    # The lie that jammed points cannot leave.
    jammed: Lie | None = None

    @property
    def detected(self) -> bool:
        return not self.throwing and not self.failed and self.jammed in (None, self.lie)

    def report(self) -> PointsReport:
        return PointsReport(self.id, self.lie, self.detected, self.keyed)


@dataclass(slots=True, eq=False)
class Lock:
    route: Route
    sections: list[SectionId]
    overlaps: list[Overlap]
    phase: RoutePhase = RoutePhase.SET
    # The overlap that the onward route has taken over. The signal still proves it.
    cover: Overlap | None = None
    pinned: bool = False
    has_cleared: bool = False
    cancelled: bool = False
    # Its approach locking ran out while it seemed to have been entered.
    timed_out: bool = False
    # The train is proved to be wholly past the signal.
    inside: bool = False
    # When the time release started to run, and whether it has run out.
    timing_since: float | None = None
    at_stand: bool = False
    reached: set[SectionId] = field(default_factory=set)

    def lies(self, points: PointsId) -> Iterator[tuple[Lie, Overlap | None]]:
        if self.route.locked_by.get(points) in self.sections:
            yield self.route.points[points], None
        for overlap in self.overlaps:
            if points in overlap.points:
                yield overlap.points[points], overlap

    def report(self) -> RouteReport:
        overlaps = tuple([each.id for each in self.overlaps])
        return RouteReport(self.route.id, self.phase, tuple(self.sections), overlaps, self.pinned)


class Locking:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.occupied: dict[SectionId, float] = {}
        self.fog = False
        self.machines = {name: Machine(name) for name in layout.network.points}
        self.locks: dict[RouteId, Lock] = {}
        # The locks that hold, or have held, each section and each points.
        self.near_section: dict[SectionId, list[Lock]] = defaultdict(list)
        self.near_points: dict[PointsId, list[Lock]] = defaultdict(list)
        self._filed: dict[Lock, list[list[Lock]]] = {}

    def file(self, lock: Lock) -> None:
        self.locks[lock.route.id] = lock
        filed = self._filed.setdefault(lock, [])
        for track in (lock.route, *lock.overlaps):
            lists = [self.near_section[each] for each in track.sections]
            for locks in lists + [self.near_points[each] for each in track.points]:
                if lock not in locks:
                    locks.append(lock)
                    filed.append(locks)

    def remove(self, lock: Lock) -> None:
        del self.locks[lock.route.id]
        for locks in self._filed.pop(lock):
            locks.remove(lock)
        lock.phase, lock.sections, lock.overlaps, lock.pinned = RoutePhase.FREE, [], [], False

    def set_from(self, signal: SignalId) -> Lock | None:
        """The route from this signal that no train has yet entered."""
        for route in self.layout.routes_from[signal]:
            lock = self.locks.get(route.id)
            if lock and lock.phase is not RoutePhase.ENTERED:
                return lock
        return None

    def in_rear(self, route: Route) -> Lock | None:
        """The route that leads up to this one's entry signal."""
        for rear in self.layout.routes_to[route.entry.id] if route.entry else ():
            if lock := self.locks.get(rear.id):
                return lock
        return None

    def onward(self, route: Route) -> list[Lock]:
        """The routes set one after another from this one's exit signal."""
        chain: list[Lock] = []
        while route.exit and (lock := self.set_from(route.exit.id)) and lock not in chain:
            chain.append(lock)
            route = lock.route
        return chain

    def proved(self, points: PointsId, lie: Lie) -> bool:
        machine = self.machines[points]
        return machine.lie is lie and machine.detected
