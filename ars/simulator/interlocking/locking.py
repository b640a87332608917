"""The state that the interlocking keeps: track circuits, point machines and route locks."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf
from typing import TypeVar

from ars.infrastructure.ids import LevelCrossingId, PointsId, RouteId, SectionId, SignalId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Extent, Overlap, Route
from ars.infrastructure.track import Lie, Signal
from ars.infrastructure.units import AT_CAUTION
from ars.messages.events import Barriers, PointsReport, RoutePhase
from ars.simulator.interlocking.conditions import conditions_of
from ars.simulator.interlocking.exclusions import flank_held_until, parting
from ars.simulator.interlocking.lock import Lock, load_lock
from ars.simulator.interlocking.state import EmbeddedState, SavedPoints, TimerKind
from ars.simulator.interlocking.trails import plain_trail, sections_of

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


class Locking:
    """The track circuits, point machines and route locks of one layout."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.network, self.conditions = layout, layout.network, conditions_of(layout)
        # When each occupied section became occupied or, if that is inferred, will have by.
        self.occupied: dict[SectionId, float] = {}
        self.fog = False
        # The temporary speed restrictions.
        self.restrictions: dict[SectionId, float] = {}
        self.machines = {name: PointMachine(name) for name in layout.network.points}
        # The barriers that are not up. `LevelCrossings` moves them.
        self.barriers: dict[LevelCrossingId, Barriers] = {}
        self.locks: dict[RouteId, Lock] = {}
        # The locks that hold, or have held, each section and each points.
        self.by_section: dict[SectionId, list[Lock]] = defaultdict(list)
        self.by_points: dict[PointsId, list[Lock]] = defaultdict(list)
        # The locks on the routes from each signal, and on those to it.
        self.by_entry: dict[SignalId, list[Lock]] = defaultdict(list)
        self.by_exit: dict[SignalId, list[Lock]] = defaultdict(list)
        # The locks that hold, or have held, each flank signal. And those that keep others out of
        # a section: one that is foul, or just beyond a conditional overlap.
        self._by_flank: dict[SignalId, list[Lock]] = defaultdict(list)
        self._by_beside: dict[SectionId, list[Lock]] = defaultdict(list)
        # The lists of those indexes that each lock is in.
        self._listed_in: dict[Lock, list[list[Lock]]] = defaultdict(list)

    def add(self, lock: Lock) -> None:
        """Record a new lock, or index the overlap that a known one has gained."""
        route = lock.route
        self.locks[route.id] = lock
        lists = [self.by_entry[route.entry.id]] if route.entry else []
        lists += [self.by_exit[route.exit.id]] if route.exit else []
        for track in (route, *lock.overlaps):
            lists += map(self.by_section.__getitem__, track.sections)
            lists += map(self.by_points.__getitem__, track.points)
            lists += map(self._by_flank.__getitem__, track.flank_signals)
            lists += [self._by_beside[section] for section, _ in track.foul] if track.foul else []
        for overlap in lock.overlaps:
            lists += map(self._by_beside.__getitem__, overlap.remainder)
        self._index(lock, lists)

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
        for lock in self.by_entry[signal]:
            if lock.phase is not RoutePhase.ENTERED:
                return lock
        return None

    def in_rear(self, route: Route) -> list[Lock]:
        """Return the locks on the routes that lead up to this one's entry signal, nearest first.

        Behind a route that a train has entered, only those count that its tail may still be on.
        """
        chain: list[Lock] = []
        searches = [(route, False)]
        for each, entered in searches:
            for lock in self.by_exit[each.entry.id] if each.entry else ():
                used = lock.phase is RoutePhase.ENTERED
                # On a circular line, the routes in rear can lead back to this one.
                if (used or not entered) and lock.route is not route and lock not in chain:
                    chain.append(lock)
                    searches.append((lock.route, used))
        return chain

    def near(self, track: Extent) -> list[Lock]:
        """Return every lock that could clash with `track`, and perhaps some others."""
        found: list[Lock] = []
        for section in track.sections:
            found += self.by_section[section]
        for points in track.points:
            found += self.by_points[points]
        for section in track.sections if self._by_beside else ():
            found += self._by_beside.get(section, ())
        for section, _ in track.foul:
            found += self.by_section[section]
        for signal in sorted(track.flank_signals):
            found += self.by_entry[signal]
        if isinstance(track, Overlap):
            found += [lock for each in sorted(track.remainder) for lock in self.by_section[each]]
        elif isinstance(track, Route) and track.entry:
            found += self._by_flank.get(track.entry.id, ())
        return list(dict.fromkeys(found))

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

    def called_for(self, track: Extent) -> bool:
        """Return whether all its points were last called to the lies that it needs."""
        return all(self.machines[points].lie is lie for points, lie in track.points.items())

    def obstruction(self, track: Extent) -> SectionId | None:
        """Return an occupied section that `track` proves, or that is foul as the points lie."""
        occupied = self.occupied
        if not occupied.keys().isdisjoint(track.must_be_clear):
            return next(each for each in track.must_be_clear if each in occupied)
        for section, unless in track.foul:
            if section in occupied and not (unless and self.proved(*unless)):
                return section
        return None

    def detected(self, track: Extent) -> bool:
        """Return whether all its points are detected in the lies that it needs."""
        for points, lie in track.points.items():
            machine = self.machines[points]
            if machine.lie is not lie or not machine.detected:
                return False
        return True

    def is_proved(self, track: Extent) -> bool:
        """Return whether `track` is clear, with all its points detected."""
        return self.detected(track) and self.obstruction(track) is None

    @contextmanager
    def taking_as_clear(self, sections: Container[str]) -> Iterator[None]:
        """Have the controls pass over these track circuits, for which the signaller vouches."""
        shown = self.occupied
        self.occupied = {x: since for x, since in shown.items() if x not in sections}
        try:
            yield
        finally:
            self.occupied = shown

    def held_to(self, route: Route) -> float:
        """Return the least speed that the signaller's orders hold a train on this route to."""
        lock = self.locks.get(route.id)
        limit = AT_CAUTION if lock and lock.at_caution else inf
        if not (self.restrictions and route.entry):
            return limit
        # A restriction in rear binds until the tail has left it.
        ways = (route, *self.layout.routes_to[route.entry.id])
        sections = [span.section for way in ways for span in way.path.spans]
        sections += self.network.berth_sections(route.entry)
        return min(limit, *(self.restrictions.get(each, inf) for each in sections))

    def slowing_up_to(self, signal: Signal) -> float:
        """Return the most seconds that restrictions can add to a train's run up to the signal."""
        if not self.restrictions:
            return 0.0
        berth = self.network.berth_sections(signal)
        ways = (x for route in self.layout.routes_to[signal.id] for x in route.sections)
        # No route leads to the first signal inside an edge of the layout.
        rear = (*berth, *ways, *sections_of(plain_trail(self.layout, signal.berth)))
        limit = min((self.restrictions.get(each, inf) for each in rear), default=inf)
        return sum(x.length for each in set(berth) for x in self.network.sections[each]) / limit

    def protects_a_flank(self, signal: SignalId) -> bool:
        """Return whether a route or overlap holds this signal at danger."""
        for lock in self._by_flank.get(signal, ()):
            if any(signal in each.flank_signals for each in lock.overlaps) or (
                signal in lock.route.flank_signals
                and flank_held_until(self.network, lock.route, signal) in lock.sections
            ):
                return True
        return False

    def overrun_ways(self, lock: Lock) -> tuple[Sequence[Overlap], Sequence[PointsId]]:
        """Return the held overlaps that a train relies on, and any points that lie between them.

        In a swing that is the one that the facing points are detected for, or else both. An
        overlap that is being lengthened serves until it is given up.
        """
        overlaps = lock.overlaps
        moving = parting(*overlaps) if len(overlaps) == 2 else ()
        if not moving:
            return overlaps[:1], ()
        for each in overlaps:
            if all(self.proved(points, each.points[points]) for points in moving):
                return [each], ()
        return overlaps, moving

    def unproved_diversions(self, route: Route) -> list[tuple[Route, PointsId]]:
        """Return each other route, with undetected points that alone keep its overlap from this.

        An overlap counts once a train may be running on its authority (G 4.3, 7.2c).
        """
        found = []
        diversions = self.conditions.routes[route].diversions
        for name in sorted(self.locks.keys() & diversions.keys()):
            lock = self.locks[name]
            if lock.overlaps and (lock.signal_has_cleared or lock.phase is RoutePhase.ENTERED):
                ways, moving = self.overrun_ways(lock)
                found += [
                    (lock.route, points)
                    for overlap in ways
                    for points in diversions[name].get(overlap, ())
                    if points not in moving and not self.proved(points, overlap.points[points])
                ]
        return found

    def save(self) -> EmbeddedState:
        """Return a state in which only the fields that this object owns are filled in."""
        points = (machine.save() for machine in self.machines.values())
        return EmbeddedState(
            fog=self.fog,
            restrictions=dict(self.restrictions),
            occupied_since=dict(self.occupied),
            points=tuple(each for each in points if each != SavedPoints(each.id)),
            locks=tuple(lock.save() for lock in self.locks.values()),
            routes_by_section=_route_ids(self.by_section),
            routes_by_points=_route_ids(self.by_points),
        )

    def load(self, state: EmbeddedState) -> None:
        """Replace all that this object holds. The indexes in `state` need not be complete."""
        self.fog, self.occupied = state.fog, dict(state.occupied_since)
        self.restrictions = dict(state.restrictions)
        saved_points = {each.id: each for each in state.points}
        throwing = {x.subject for x in state.timers if x.kind is TimerKind.POINTS_THROW}
        for name, machine in self.machines.items():
            saved = saved_points.get(name, SavedPoints(name))
            machine.lie, machine.throwing, machine.keyed = saved.lie, name in throwing, saved.keyed
            machine.detection_failed, machine.jammed_in = saved.detection_failed, saved.jammed_in
        for lock in list(self.locks.values()):
            self.remove(lock)
        locks = {x.route: load_lock(self.layout.routes[x.route], x) for x in state.locks}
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
