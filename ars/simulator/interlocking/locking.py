"""The state that the interlocking keeps: track circuits, point machines and route locks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from ars.infrastructure.ids import PointsId, RouteId, SectionId, SignalId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Overlap, Route
from ars.infrastructure.track import Lie
from ars.messages.events import PointsReport, RoutePhase, RouteReport
from ars.simulator.interlocking.state import EmbeddedState, SavedLock, SavedPoints, TimerKind

Name = TypeVar("Name", SectionId, PointsId)


@dataclass(slots=True)
class PointMachine:
    """One set of points, with all its coupled ends."""

    id: PointsId
    # The lie that it was last called to.
    lie: Lie = Lie.NORMAL
    throwing: bool = False
    keyed: bool = False
    detection_failed: bool = False
    # The lie that jammed points cannot leave.
    jammed_in: Lie | None = None

    @property
    def detected(self) -> bool:
        """Whether the points are proved to be in the lie that they were last called to."""
        return not (self.throwing or self.detection_failed) and self.jammed_in in (None, self.lie)

    def report(self) -> PointsReport:
        return PointsReport(self.id, self.lie, self.detected, self.keyed)

    def save(self) -> SavedPoints:
        return SavedPoints(self.id, self.lie, self.keyed, self.detection_failed, self.jammed_in)


@dataclass(slots=True, eq=False)
class Lock:
    """A route that is locked, and how far its train has got."""

    route: Route
    # The sections that have not yet been released, in running order.
    sections: list[SectionId]
    # There are two during a swing, the old one first.
    overlaps: list[Overlap]
    phase: RoutePhase = RoutePhase.SET
    # The overlap that the onward route has taken over. The signal still proves its length.
    overlap_taken_over: Overlap | None = None
    pinned: bool = False
    # The entry signal has been off for this route, so a driver may have seen it.
    signal_has_cleared: bool = False
    cancelled: bool = False
    # The approach locking ran out while the route seemed to have been entered.
    approach_locking_expired: bool = False
    # The sections that the train has occupied, each in its turn.
    sections_reached: set[SectionId] = field(default_factory=set)
    # The whole train is proved to have passed the entry signal.
    train_past_signal: bool = False
    # The time release has been started since the last section was last clear.
    time_release_started: bool = False
    # The time release has run out.
    train_at_stand: bool = False

    def locked_lies(self, points: PointsId) -> Iterator[tuple[Lie, Overlap | None]]:
        """Yield each lie that this locks `points` in, with the overlap (None for the route)."""
        if self.route.locked_by.get(points) in self.sections:
            yield self.route.points[points], None
        for overlap in self.overlaps:
            if points in overlap.points:
                yield overlap.points[points], overlap

    def report(self) -> RouteReport:
        overlaps = tuple([each.id for each in self.overlaps])
        return RouteReport(self.route.id, self.phase, tuple(self.sections), overlaps, self.pinned)

    def save(self) -> SavedLock:
        return SavedLock(
            route=self.route.id,
            phase=self.phase,
            sections=tuple(self.sections),
            overlaps=tuple(each.id for each in self.overlaps),
            overlap_taken_over=self.overlap_taken_over.id if self.overlap_taken_over else None,
            pinned=self.pinned,
            signal_has_cleared=self.signal_has_cleared,
            cancelled=self.cancelled,
            approach_locking_expired=self.approach_locking_expired,
            sections_reached=tuple(sorted(self.sections_reached)),
            train_past_signal=self.train_past_signal,
            time_release_started=self.time_release_started,
            train_at_stand=self.train_at_stand,
        )


def _load_lock(route: Route, saved: SavedLock) -> Lock:
    taken_over = saved.overlap_taken_over
    return Lock(
        route=route,
        phase=saved.phase,
        sections=list(saved.sections),
        overlaps=[route.overlap(each) for each in saved.overlaps],
        overlap_taken_over=route.overlap(taken_over) if taken_over else None,
        pinned=saved.pinned,
        signal_has_cleared=saved.signal_has_cleared,
        cancelled=saved.cancelled,
        approach_locking_expired=saved.approach_locking_expired,
        sections_reached=set(saved.sections_reached),
        train_past_signal=saved.train_past_signal,
        time_release_started=saved.time_release_started,
        train_at_stand=saved.train_at_stand,
    )


class Locking:
    """The track circuits, point machines and route locks of one layout."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        # When each occupied section became occupied.
        self.occupied: dict[SectionId, float] = {}
        self.fog = False
        self.machines = {name: PointMachine(name) for name in layout.network.points}
        self.locks: dict[RouteId, Lock] = {}
        # The locks that hold, or have held, each section and each points.
        self.by_section: dict[SectionId, list[Lock]] = defaultdict(list)
        self.by_points: dict[PointsId, list[Lock]] = defaultdict(list)
        # The lists of those two indexes that each lock is in.
        self._listed_in: dict[Lock, list[list[Lock]]] = defaultdict(list)

    def add(self, lock: Lock) -> None:
        """Record a new lock, or index the overlap that a known one has gained."""
        self.locks[lock.route.id] = lock
        for track in (lock.route, *lock.overlaps):
            self._index(lock, [self.by_section[each] for each in track.sections])
            self._index(lock, [self.by_points[each] for each in track.points])

    def _index(self, lock: Lock, lists: list[list[Lock]]) -> None:
        listed_in = self._listed_in[lock]
        for locks in lists:
            if lock not in locks:
                locks.append(lock)
                listed_in.append(locks)

    def remove(self, lock: Lock) -> None:
        """Forget a lock, and leave it reporting that its route is free."""
        del self.locks[lock.route.id]
        for locks in self._listed_in.pop(lock):
            locks.remove(lock)
        lock.phase, lock.sections, lock.overlaps, lock.pinned = RoutePhase.FREE, [], [], False

    def set_from(self, signal: SignalId) -> Lock | None:
        """Return the lock on the route from this signal that no train has yet entered."""
        for route in self.layout.routes_from[signal]:
            lock = self.locks.get(route.id)
            if lock and lock.phase is not RoutePhase.ENTERED:
                return lock
        return None

    def in_rear(self, route: Route) -> Lock | None:
        """Return the lock on the route that leads up to this one's entry signal."""
        for rear in self.layout.routes_to[route.entry.id] if route.entry else ():
            if lock := self.locks.get(rear.id):
                return lock
        return None

    def onward(self, route: Route) -> list[Lock]:
        """Return the locks on the routes set one after another from this one's exit signal."""
        chain: list[Lock] = []
        while route.exit and (lock := self.set_from(route.exit.id)) and lock not in chain:
            chain.append(lock)
            route = lock.route
        return chain

    def proved(self, points: PointsId, lie: Lie) -> bool:
        """Return whether the points are detected in this lie."""
        machine = self.machines[points]
        return machine.lie is lie and machine.detected

    def save(self) -> EmbeddedState:
        """Return a state in which only the fields that this object owns are filled in."""
        points = (machine.save() for machine in self.machines.values())
        return EmbeddedState(
            fog=self.fog,
            occupied_since=dict(self.occupied),
            points=tuple(each for each in points if each != SavedPoints(each.id)),
            locks=tuple(lock.save() for lock in self.locks.values()),
            routes_by_section=_route_ids(self.by_section),
            routes_by_points=_route_ids(self.by_points),
        )

    def load(self, state: EmbeddedState) -> None:
        """Replace all that this object holds. The indexes in `state` need not be complete."""
        self.fog, self.occupied = state.fog, dict(state.occupied_since)
        saved_points = {each.id: each for each in state.points}
        throwing = {x.subject for x in state.timers if x.kind is TimerKind.POINTS_THROW}
        for name, machine in self.machines.items():
            saved = saved_points.get(name, SavedPoints(name))
            machine.lie, machine.throwing, machine.keyed = saved.lie, name in throwing, saved.keyed
            machine.detection_failed, machine.jammed_in = saved.detection_failed, saved.jammed_in
        for lock in list(self.locks.values()):
            self.remove(lock)
        locks = {x.route: _load_lock(self.layout.routes[x.route], x) for x in state.locks}
        for section, routes in state.routes_by_section.items():
            for route in routes:
                self._index(locks[route], [self.by_section[section]])
        for points, routes in state.routes_by_points.items():
            for route in routes:
                self._index(locks[route], [self.by_points[points]])
        for lock in locks.values():
            self.add(lock)


def _route_ids(index: Mapping[Name, list[Lock]]) -> dict[Name, tuple[RouteId, ...]]:
    return {
        name: tuple(lock.route.id for lock in index[name]) for name in sorted(index) if index[name]
    }
