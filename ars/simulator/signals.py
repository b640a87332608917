"""What each signal shows."""

from collections import defaultdict
from collections.abc import Callable

from ars.railway.events import Aspect, RoutePhase, SignalReport
from ars.railway.ids import SectionId, SignalId
from ars.railway.routes import Extent, Overlap, Route, Working
from ars.railway.track import Signal
from ars.simulator.locking import Lock, Locking


class Signals:
    def __init__(self, locking: Locking, report: Callable[[SignalReport], None]) -> None:
        self._locking, self._report = locking, report
        layout = locking.layout
        self.aspects = dict.fromkeys(layout.network.signals, Aspect.RED)
        # The route that each signal is off for.
        self.cleared: dict[SignalId, Route] = {}
        self._automatic: dict[SectionId, list[Signal]] = defaultdict(list)
        for route in layout.routes.values():
            if route.working is Working.AUTOMATIC and route.entry:
                for track in (route, *route.overlaps):
                    for section in track.sections:
                        self._automatic[section].append(route.entry)
                self.refresh(route.entry)

    def section_changed(self, section: SectionId) -> None:
        for signal in self._automatic.get(section, ()):
            self.refresh(signal)
        for lock in self._locking.near_section[section]:
            if lock.phase is RoutePhase.SET:
                self.lock_changed(lock)

    def lock_changed(self, lock: Lock | None) -> None:
        while lock and lock.route.entry:
            self.refresh(lock.route.entry)
            rear = self._locking.in_rear(lock.route)
            lock = rear if rear and rear.cover and rear.phase is RoutePhase.SET else None

    def refresh(self, signal: Signal) -> None:
        route = self._proved_route(signal)
        if route:
            self.cleared[signal.id] = route
        else:
            self.cleared.pop(signal.id, None)
        self._show(signal)

    def _show(self, signal: Signal) -> None:
        aspect = self._aspect(signal, self.cleared.get(signal.id))
        if aspect is not self.aspects[signal.id]:
            self.aspects[signal.id] = aspect
            self._report(SignalReport(signal.id, aspect))
            for rear in self._locking.layout.routes_to[signal.id]:
                if rear.entry and self.cleared.get(rear.entry.id) is rear:
                    self._show(rear.entry)

    def _aspect(self, signal: Signal, route: Route | None) -> Aspect:
        if route is None:
            return Aspect.RED
        if route.leaves or signal.aspects == 2:
            return Aspect.GREEN
        ahead = self.aspects[route.exit.id] if route.exit else Aspect.RED
        if ahead is Aspect.RED:
            return Aspect.YELLOW
        return (
            Aspect.DOUBLE_YELLOW if ahead is Aspect.YELLOW and signal.aspects > 3 else Aspect.GREEN
        )

    def _proved_route(self, signal: Signal) -> Route | None:
        if signal.automatic:
            routes = self._locking.layout.routes_from[signal.id]
            clear = routes and all(map(self._clear, (routes[0], *routes[0].overlaps)))
            return routes[0] if clear else None
        lock = self._locking.set_from(signal.id)
        if (
            lock
            and lock.phase is RoutePhase.SET
            and self._proved(lock.route)
            and self._margin(lock)
        ):
            lock.has_cleared = True
            return lock.route
        return None

    def _clear(self, track: Extent) -> bool:
        return self._locking.occupied.keys().isdisjoint(track.sections)

    def _proved(self, track: Extent, but: Overlap | None = None) -> bool:
        """Clear and detected, leaving aside the points where it parts from `but`."""
        return self._clear(track) and all(
            self._locking.proved(points, lie) or (but and but.points.get(points, lie) is not lie)
            for points, lie in track.points.items()
        )

    def _margin(self, lock: Lock) -> bool:
        if lock.cover:
            return self._covered(lock.route, lock.cover.path.length)
        if len(lock.overlaps) == 2:
            # The aspect is maintained through a swing (C 4.15.3).
            old, new = lock.overlaps
            return self._proved(old) or (self._proved(new, old) and self._proved(old, new))
        return all(map(self._proved, lock.overlaps))

    def _covered(self, route: Route, length: float) -> bool:
        """Whether the first `length` metres of the routes set beyond are clear and detected."""
        locking = self._locking
        for lock in locking.onward(route):
            path = lock.route.path
            near = set(path.sections_between(0.0, length)) & set(lock.route.sections)
            points = (each for each in path.passages if each.offset <= length)
            if near & locking.occupied.keys() or not all(
                locking.proved(x.points, x.lie) for x in points
            ):
                return False
            length -= path.length
            if length <= 0 or not lock.cover:
                return length <= 0 or self._margin(lock)
        return False
