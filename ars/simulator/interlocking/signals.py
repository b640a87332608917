"""What each signal shows, kept up to date as the things that it proves change."""

from collections.abc import Callable, Iterable

from ars.infrastructure.aspects import DANGER, Display
from ars.infrastructure.ids import PointsId, RouteId, SectionId, SignalId
from ars.infrastructure.routes import Overlap, Route
from ars.infrastructure.track import Signal
from ars.messages.events import RoutePhase, SignalReport
from ars.simulator.interlocking.conditions import display
from ars.simulator.interlocking.lock import Lock
from ars.simulator.interlocking.locking import Locking
from ars.simulator.interlocking.proving import Proving
from ars.simulator.interlocking.state import SavedSignal, TimerKind
from ars.simulator.interlocking.timers import Timers


class Signals:
    """The signals of one layout. Each change of display is passed to `report`."""

    def __init__(
        self, locking: Locking, timers: Timers, report: Callable[[SignalReport], None]
    ) -> None:
        self._locking, self._proving, self._report = locking, Proving(locking, timers), report
        self._layout, self._conditions = locking.layout, locking.conditions
        self.displays = dict.fromkeys(locking.network.signals, DANGER)
        # The route that each signal is off for, and the overlap that it was last proved with.
        self.cleared: dict[SignalId, Route] = {}
        self._overlaps: dict[SignalId, Overlap | None] = {}
        # The routes that are set, and whose signals are at danger.
        self._waiting: set[RouteId] = set()
        self._automatic_in_rear = {
            name: [each.entry for each in routes if each.entry and each.entry.automatic]
            for name, routes in self._layout.routes_to.items()
        }
        timers.on_expiry(TimerKind.APPROACH_CONTROL, self._timer_expired)
        self.refresh_all()

    def save(self) -> tuple[SavedSignal, ...]:
        """Return the signals that are off."""
        return tuple(
            SavedSignal(name, self.cleared[name].id, *self.displays[name])
            for name in sorted(self.cleared)
        )

    def load(self, signals: Iterable[SavedSignal]) -> None:
        """Show these signals off and all others at danger, without reporting it.

        The locks must have been loaded.
        """
        self.displays = dict.fromkeys(self.displays, DANGER)
        self.cleared, self._overlaps = {}, {}
        for saved in signals:
            self.cleared[saved.id] = self._layout.routes[saved.route]
            shown = Display(saved.aspect, saved.speed, saved.next_speed, saved.limit)
            self.displays[saved.id] = shown
            lock = self._locking.locks.get(saved.route)
            self._overlaps[saved.id] = (
                next(iter(lock.overlaps), lock.overlap_taken_over) if lock else None
            )
        locks = self._locking.locks.values()
        self._waiting = {x.route.id for x in locks if x.phase is RoutePhase.SET}
        self._waiting -= {each.id for each in self.cleared.values()}

    def _timer_expired(self, signal: SignalId) -> None:
        self.refresh(self._layout.network.signals[signal])

    def refresh_all(self) -> None:
        for signal in self._layout.network.signals.values():
            self.refresh(signal)

    def section_changed(self, section: SectionId) -> None:
        """Refresh the signals that depend on this section."""
        if readers := self._conditions.reading_section.get(section):
            self._refresh_routes(readers)
        for lock in self._locking.by_section[section]:
            # Most are under a train, and the flag is the quicker test.
            if not lock.train_past_signal and lock.phase is not RoutePhase.ENTERED:
                self.lock_changed(lock)

    def points_changed(self, points: PointsId, setting: Lock | None) -> None:
        """Refresh the signals that depend on these points, but for a route that is being set."""
        for lock in self._locking.by_points[points]:
            if lock is setting:
                continue
            if lock.phase is not RoutePhase.ENTERED:
                self.lock_changed(lock, points)
            if lock.overlaps:
                self._diversions_changed(lock)
        if readers := self._conditions.reading_points.get(points):
            self._refresh_routes(readers)

    def barriers_changed(self, routes_over: Iterable[RouteId]) -> None:
        """Refresh the signals of the routes over a level crossing."""
        self._refresh_routes(self._layout.routes[name] for name in routes_over)

    def holding_changed(self, lock: Lock, *, exposes: bool) -> None:
        """Refresh the signals of other routes that depend on what this one holds.

        The change `exposes` them if a train may now rely on an overlap that it did not before.
        """
        if readers := self._conditions.reading_route.get(lock.route):
            self._refresh_routes(readers)
        if self._waiting or (exposes and lock.overlaps):
            self._diversions_changed(lock)

    def _diversions_changed(self, lock: Lock) -> None:
        """Refresh the signals that may wait for this lock, or that its points may put back."""
        others = self._conditions.diverting[lock.route.id]
        if not others:
            return
        relied_on = lock.signal_has_cleared or lock.phase is RoutePhase.ENTERED
        if relied_on and not all(map(self._locking.detected, lock.overlaps)):
            others = self._locking.locks.keys() & others
        else:
            others = others & self._waiting
        if others:
            self._refresh_routes(self._layout.routes[name] for name in sorted(others))

    def _refresh_routes(self, routes: Iterable[Route]) -> None:
        locks = self._locking.locks
        for route in routes:
            lock, signal = locks.get(route.id), route.entry
            if signal and (lock.phase is RoutePhase.SET if lock else signal.automatic):
                self.refresh(signal)

    def lock_changed(self, lock: Lock, points: PointsId | None = None) -> None:
        """Refresh a route's entry signal, and those in rear whose overlaps it has taken over.

        If only some `points` have changed, a full overlap that stops short of them is left alone.
        """
        assert lock.route.entry is not None
        self._waiting.discard(lock.route.id)
        self.refresh(lock.route.entry)
        for rear in self._locking.in_rear(lock.route):
            overlap, signal = rear.overlap_taken_over, rear.route.entry
            if overlap and signal and rear.phase is RoutePhase.SET:
                reached = points is None or points in overlap.points or overlap.grade
                if reached or signal.id not in self.cleared:
                    self.refresh(signal)

    def refresh(self, signal: Signal) -> None:
        """Clear the signal or put it back, as its controls now require."""
        name = signal.id
        off_for = self.cleared.get(name)
        if signal.automatic:
            clearance = self._proving.automatic(signal)
        elif (lock := self._locking.set_from(name)) and lock.phase is RoutePhase.SET:
            clearance = self._proving.controlled(signal, lock, off_for is lock.route)
            (self._waiting.discard if clearance else self._waiting.add)(lock.route.id)
        else:
            clearance = None
        if clearance:
            if off_for is clearance.route and self._overlaps[name] is clearance.overlap:
                return
            self.cleared[name], self._overlaps[name] = clearance
        elif off_for:
            del self.cleared[name], self._overlaps[name]
        else:
            return
        self._show(signal)

    def _show(self, signal: Signal) -> None:
        """Work out the signal's display, and pass a change on to the signals in rear."""
        route, shown = self.cleared.get(signal.id), DANGER
        if route:
            ahead = self.displays[route.exit.id] if route.exit else DANGER
            shown = display(route, self._overlaps[signal.id], ahead)
        if shown != self.displays[signal.id]:
            self.displays[signal.id] = shown
            self._report(SignalReport(signal.id, *shown))
            for rear in self._automatic_in_rear[signal.id]:
                self._show(rear)
            for lock in self._locking.by_exit[signal.id]:
                if (entry := lock.route.entry) and self.cleared.get(entry.id) is lock.route:
                    self._show(entry)
