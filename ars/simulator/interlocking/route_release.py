"""Follows a train through a locked route by its track circuits, and releases what it has left.

Only the right sequence counts, so that a circuit that fails or flickers releases nothing.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

from ars.infrastructure.ids import SectionId, SignalId
from ars.infrastructure.routes import OverlapKind
from ars.messages.events import RoutePhase
from ars.simulator.event_queue import EventQueue
from ars.simulator.interlocking.locking import Lock, Locking


class RouteRelease:
    def __init__(
        self,
        locking: Locking,
        event_queue: EventQueue,
        changed: Callable[[Lock, bool], None],
        free: Callable[[Lock], None],
    ) -> None:
        """`changed` is also told whether the change bears on the signals."""
        self._locking, self._event_queue, self._changed, self._free = (
            locking,
            event_queue,
            changed,
            free,
        )
        self._network = network = locking.layout.network
        self._berth_of: dict[SectionId, list[SignalId]] = defaultdict(list)
        for signal in network.signals.values():
            for section in network.berth_sections(signal):
                self._berth_of[section].append(signal.id)

    def detected(self, section: SectionId, occupied: bool) -> None:
        for lock in [x for x in self._locking.near_section[section] if section in x.sections]:
            if lock.phase is not RoutePhase.ENTERED and occupied and self._enters(lock, section):
                lock.phase = RoutePhase.ENTERED
                self._changed(lock, True)
            if lock.phase is RoutePhase.ENTERED:
                self._follow(lock)
        for signal in () if occupied else self._berth_of.get(section, ()):
            for route in self._locking.layout.routes_from[signal]:
                ahead = self._locking.locks.get(route.id)
                if ahead and ahead.phase is RoutePhase.ENTERED and not ahead.inside:
                    self._follow(ahead)

    def resume(self, lock: Lock, under_way: bool) -> None:
        """Follow a train from part way along its route, or from beyond it."""
        occupied = [n for n, x in enumerate(lock.sections, start=1) if x in self._locking.occupied]
        lock.reached = set(lock.sections[: max(occupied, default=0) if under_way else None])
        lock.inside = not under_way or len(lock.sections) < len(lock.route.sections)
        self._follow(lock)

    def _follow(self, lock: Lock) -> None:
        self._note_progress(lock)
        if not lock.inside and (not self._berth_occupied(lock) or self._has_gone_through(lock)):
            lock.inside = True
            # Deflecting points are not held by the track circuits (C 4.9.2.1).
            if lock.overlaps and lock.overlaps[0].kind is OverlapKind.DEFLECTING:
                lock.overlaps = []
                self._changed(lock, False)
        if lock.inside:
            self._release_behind(lock)
        elif self._locking.occupied.keys().isdisjoint(lock.sections):
            self._false_entry(lock)

    def _berth_occupied(self, lock: Lock) -> bool | None:
        """None where the signal stands at an edge."""
        assert lock.route.entry is not None
        berth = self._network.berth_sections(lock.route.entry)
        return any(each in self._locking.occupied for each in berth) if berth else None

    def _enters(self, lock: Lock, section: SectionId) -> bool:
        """The first section, from the berth; or the second, where the first was stuck occupied."""
        route = lock.route
        first = next(x.section for x in route.path.spans if x.section in route.sections)
        following = section in route.sections[1:2] and first in self._locking.occupied
        return (section == first or following) and self._berth_occupied(lock) is not False

    def _has_gone_through(self, lock: Lock) -> bool:
        """For when the berth stays occupied: by a rear portion, say, or a fault."""
        route, occupied = lock.route, self._locking.occupied
        if not lock.reached.issuperset(route.sections):
            return False
        beyond = (run.track.section for run in self._network.onward[route.path.runs[-1]])
        behind = route.sections[:-1]
        if behind and route.exit is None and not lock.at_stand:
            return occupied.keys().isdisjoint(behind)
        return lock.at_stand or route.leaves or any(each in occupied for each in beyond)

    def _false_entry(self, lock: Lock) -> None:
        """The route has cleared again, and the train is still on the berth track."""
        lock.phase = RoutePhase.APPROACH_LOCKED if lock.cancelled else RoutePhase.SET
        lock.reached.clear()
        self._changed(lock, True)
        if lock.timed_out:
            self._free(lock)

    def _note_progress(self, lock: Lock) -> None:
        """A section is reached when it is occupied next to one that already is."""
        occupied, route = self._locking.occupied, lock.route
        for section in lock.sections:
            if section in occupied:
                lock.reached.add(section)
            elif section not in lock.reached:
                break
        last = route.sections[-1]
        if last not in occupied:
            lock.timing_since = None
        elif last in lock.reached and lock.timing_since is None and not route.leaves:
            lock.timing_since = self._event_queue.now
            self._event_queue.after(
                route.release_time, partial(self._stood, lock, lock.timing_since)
            )

    def _stood(self, lock: Lock, since: float) -> None:
        """Time release: the last section has been occupied long enough to prove a stand."""
        if lock.phase is RoutePhase.ENTERED and lock.timing_since == since:
            lock.at_stand, lock.cover, lock.pinned = True, None, False
            if lock.overlaps:
                lock.overlaps = []
                self._changed(lock, False)
            self._follow(lock)

    def _release_behind(self, lock: Lock) -> None:
        """Sectional release, strictly in order. Under a standing train, track locking remains."""
        occupied, sections = self._locking.occupied, lock.sections
        held = len(sections)
        while sections and sections[0] not in occupied and lock.reached.issuperset(sections[:2]):
            del sections[0]
        if not sections or (lock.at_stand and all(each in occupied for each in sections)):
            self._free(lock)
        elif len(sections) < held:
            self._changed(lock, False)
