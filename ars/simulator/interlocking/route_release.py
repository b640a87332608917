"""Sectional route release and the time release of overlaps."""

from collections import defaultdict
from collections.abc import Callable
from math import inf

from ars.infrastructure.ids import RouteId, SectionId, SignalId
from ars.infrastructure.overlaps import time_to_stand
from ars.infrastructure.routes import OverlapKind, Route
from ars.messages.events import RoutePhase
from ars.simulator.interlocking.lock import Lock
from ars.simulator.interlocking.locking import Locking
from ars.simulator.interlocking.state import TimerKind
from ars.simulator.interlocking.timers import Timers


class RouteRelease:
    """The logic that follows a train through a locked route, and releases what it has left.

    Only track circuits that change in the right sequence count, so one that fails or flickers
    releases nothing.
    """

    def __init__(
        self,
        locking: Locking,
        timers: Timers,
        *,
        phase_changed: Callable[[Lock], None],
        track_released: Callable[[Lock], None],
        free: Callable[[Lock], None],
    ) -> None:
        """The first two callbacks are told of changes to a lock, and `free` is to remove one."""
        self._locking, self._timers = locking, timers
        self._phase_changed, self._track_released, self._free = phase_changed, track_released, free
        self._network = network = locking.layout.network
        self._berth_sections = {x.id: network.berth_sections(x) for x in network.signals.values()}
        self._signals_by_berth_section: dict[SectionId, list[SignalId]] = defaultdict(list)
        for signal in network.signals.values():
            for section in self._berth_sections[signal.id]:
                self._signals_by_berth_section[section].append(signal.id)
        timers.on_expiry(TimerKind.TIME_RELEASE, self._time_release)

    def section_changed(self, section: SectionId, occupied: bool, lasted: float) -> None:
        """Follow the trains on the routes that lock this section, or that start from it.

        If it has just cleared, its occupation `lasted` that many seconds.
        """
        for lock in tuple(self._locking.by_section[section]):
            if section not in lock.sections:
                continue
            if not lock.train_past_signal and lock.phase is not RoutePhase.ENTERED:
                if not (occupied and self._enters(lock, section)):
                    continue
                lock.phase = RoutePhase.ENTERED
                self._phase_changed(lock)
            self.follow(lock, lasted)
        for signal in () if occupied else self._signals_by_berth_section.get(section, ()):
            for ahead in tuple(self._locking.by_entry[signal]):
                if not ahead.train_past_signal and ahead.phase is RoutePhase.ENTERED:
                    self.follow(ahead)

    def follow(self, lock: Lock, lasted: float = 0.0) -> None:
        """Bring the lock on an entered route up to date with the track circuits."""
        self._note_sections_reached(lock)
        if lock.time_release_started or lock.route.sections[-1] in lock.sections_reached:
            self._start_or_stop_time_release(lock)
        if not lock.train_past_signal and (
            not self._berth_occupied(lock) or self._has_gone_through(lock, lasted)
        ):
            lock.train_past_signal = True
            # Deflecting points are not held by the track circuits (C 4.9.2.1).
            if lock.overlaps and lock.overlaps[0].kind is OverlapKind.DEFLECTING:
                lock.overlaps = []
                self._track_released(lock)
        if lock.train_past_signal:
            self._release_behind(lock)
        elif self._locking.occupied.keys().isdisjoint(lock.sections):
            self._undo_false_entry(lock)

    def _berth_occupied(self, lock: Lock) -> bool | None:
        """Return whether the entry signal's berth track is occupied, or None if it has none."""
        assert lock.route.entry is not None
        berth = self._berth_sections[lock.route.entry.id]
        return not self._locking.occupied.keys().isdisjoint(berth) if berth else None

    def _enters(self, lock: Lock, section: SectionId) -> bool:
        """Return whether the occupation of this section shows a train entering the route.

        The train must come from the berth track into the first section, or into the second if
        the first was stuck occupied.
        """
        route = lock.route
        first = next(x.section for x in route.path.spans if x.section in route.sections)
        following = section in route.sections[1:2] and first in self._locking.occupied
        return (section == first or following) and self._berth_occupied(lock) is not False

    def _has_gone_through(self, lock: Lock, lasted: float) -> bool:
        """Return whether the train has run the whole length of the route.

        That proves it past the signal when the berth track stays occupied, as it does under a
        rear portion or with a fault.
        """
        route, occupied = lock.route, self._locking.occupied
        if not lock.sections_reached.issuperset(route.sections):
            return False
        beyond = (run.track.section for run in self._network.onward[route.path.runs[-1]])
        behind = route.sections[:-1]
        if behind and route.exit is None and not lock.train_at_stand:
            return occupied.keys().isdisjoint(behind)
        if route.leaves:
            # One section has no sequence, so only the time tells a train from a flicker.
            path = route.path
            return lasted >= path.running_time(path.spans[-1].start, path.length, path.top_speed)
        return lock.train_at_stand or any(each in occupied for each in beyond)

    def _undo_false_entry(self, lock: Lock) -> None:
        """Put the route back as it was: it is clear again, and the train is still on the berth."""
        lock.phase = RoutePhase.APPROACH_LOCKED if lock.cancelled else RoutePhase.SET
        lock.sections_reached.clear()
        self._phase_changed(lock)
        if lock.approach_locking_expired:
            self._free(lock)

    def _note_sections_reached(self, lock: Lock) -> None:
        """Count an occupied section as reached if all those before it have been."""
        reached, occupied = lock.sections_reached, self._locking.occupied
        for section in lock.sections:
            if section in occupied:
                reached.add(section)
            elif section not in reached:
                break

    def _start_or_stop_time_release(self, lock: Lock) -> None:
        """Keep the time release running only while the train is on the route's last section."""
        route, timers = lock.route, self._timers
        last = route.sections[-1]
        if last not in self._locking.occupied:
            if lock.time_release_started:
                lock.time_release_started = False
                timers.stop(route.id, TimerKind.TIME_RELEASE)
        elif not (lock.time_release_started or route.leaves):
            lock.time_release_started = True
            since = max(timers.now, self._locking.occupied[last])
            timers.start(TimerKind.TIME_RELEASE, route.id, since + self._release_time(route))

    def _release_time(self, route: Route) -> float:
        """Return the route's release time, and what a restriction or caution adds to it."""
        limit, path = self._locking.held_to(route), route.path
        if limit == inf:
            return route.release_time
        slower = time_to_stand(path, path.length, limit) - time_to_stand(path, path.length)
        return route.release_time + slower

    def trains_are_slower(self) -> None:
        """Start afresh each time release that a new restriction bears on."""
        for lock in self._locking.locks.values():
            running = lock.time_release_started and not lock.train_at_stand
            if running and self._locking.held_to(lock.route) < inf:
                self._timers.stop(lock.route.id, TimerKind.TIME_RELEASE)
                lock.time_release_started = False
                self._start_or_stop_time_release(lock)

    def _time_release(self, route: RouteId) -> None:
        """Give up the overlap: the last section has been occupied long enough to prove a stand."""
        lock = self._locking.locks[route]
        lock.train_at_stand, lock.overlap_taken_over, lock.pinned = True, None, False
        if lock.overlaps:
            lock.overlaps = []
            self._track_released(lock)
        self.follow(lock)

    def _release_behind(self, lock: Lock) -> None:
        """Release the sections that the train has left, strictly in order.

        The route is freed under a standing train too, since track locking protects what is left.
        """
        occupied, sections, reached = self._locking.occupied, lock.sections, lock.sections_reached
        held = len(sections)
        while sections and sections[0] not in occupied and reached.issuperset(sections[:2]):
            del sections[0]
        if not sections or (lock.train_at_stand and occupied.keys() >= set(sections)):
            self._free(lock)
        elif len(sections) < held:
            self._track_released(lock)
