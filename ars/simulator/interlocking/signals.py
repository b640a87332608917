"""The signal controls, which decide when each signal is off and what it then shows."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import takewhile

from ars.infrastructure import aspects
from ars.infrastructure.aspects import DANGER, Aspect, Display
from ars.infrastructure.ids import SectionId, SignalId
from ars.infrastructure.routes import Extent, Overlap, OverlapKind, Route, RouteClass, Working
from ars.infrastructure.track import Detection, Signal
from ars.messages.events import RoutePhase, SignalReport
from ars.simulator.interlocking.locking import Lock, Locking
from ars.simulator.interlocking.state import SavedSignal, TimerKind
from ars.simulator.interlocking.timers import Timers

# A train that has occupied a section for this long is taken to be stationary (C 4.6.3).
STATIONARY = 60.0


class Signals:
    """The signals of one layout. Each change of display is passed to `report`."""

    def __init__(
        self, locking: Locking, timers: Timers, report: Callable[[SignalReport], None]
    ) -> None:
        self._locking, self._timers, self._report = locking, timers, report
        self._layout = layout = locking.layout
        self.displays = dict.fromkeys(layout.network.signals, DANGER)
        # The route that each signal is off for, and those that are off for low speed only.
        self.cleared: dict[SignalId, Route] = {}
        self._low_speed: set[SignalId] = set()
        # For each section, the signals that depend on it even when no lock of theirs holds it.
        self._dependants: dict[SectionId, dict[Signal, None]] = defaultdict(dict)
        for route in layout.routes.values():
            assert route.entry is not None
            read: list[SectionId] = []
            if route.working is Working.AUTOMATIC or any(each.grade for each in route.overlaps):
                read += [section for x in (route, *route.overlaps) for section in x.sections]
            elif route.exit and route.exit.detection is Detection.DIVERTING:
                read += [section for each in route.overlaps for section in each.sections]
            if read or route.entry.approach_control or route.kind is RouteClass.CALL_ON:
                for section in (*read, *layout.network.berth_sections(route.entry)):
                    self._dependants[section][route.entry] = None
        timers.on_expiry(TimerKind.APPROACH_CONTROL, self._timer_expired)
        self.refresh_all()

    def save(self) -> tuple[SavedSignal, ...]:
        """Return the signals that are off."""
        return tuple(
            SavedSignal(name, self.cleared[name].id, *self.displays[name])
            for name in sorted(self.cleared)
        )

    def load(self, signals: Iterable[SavedSignal]) -> None:
        """Show these signals off and all others at danger, without reporting it."""
        self.displays = dict.fromkeys(self.displays, DANGER)
        self.cleared, self._low_speed = {}, set()
        for saved in signals:
            self.cleared[saved.id] = self._layout.routes[saved.route]
            self.displays[saved.id] = Display(saved.aspect, saved.speed, saved.next_speed)
            if saved.aspect is Aspect.LOW_SPEED:
                self._low_speed.add(saved.id)

    def _timer_expired(self, signal: SignalId) -> None:
        self.refresh(self._layout.network.signals[signal])

    def refresh_all(self) -> None:
        for signal in self._layout.network.signals.values():
            self.refresh(signal)

    def section_changed(self, section: SectionId) -> None:
        """Refresh the signals that depend on this section."""
        for signal in self._dependants.get(section, ()):
            self.refresh(signal)
        for lock in self._locking.by_section[section]:
            if lock.phase is RoutePhase.SET:
                self.lock_changed(lock)

    def lock_changed(self, lock: Lock | None) -> None:
        """Refresh a route's entry signal, and those in rear whose overlaps it has taken over."""
        # On a circular line, the routes in rear can lead back to this one.
        visited = []
        while lock and lock.route.entry and lock not in visited:
            visited.append(lock)
            self.refresh(lock.route.entry)
            rear = self._locking.in_rear(lock.route)
            lock = (
                rear if rear and rear.overlap_taken_over and rear.phase is RoutePhase.SET else None
            )

    def refresh(self, signal: Signal) -> None:
        """Clear the signal or put it back, as its controls now require."""
        route = self._proved_route(signal)
        if route:
            self.cleared[signal.id] = route
        else:
            self.cleared.pop(signal.id, None)
        self._show(signal)

    def _show(self, signal: Signal) -> None:
        """Work out the signal's display, and pass a change on to the signals in rear."""
        route, display = self.cleared.get(signal.id), DANGER
        if route and signal.id in self._low_speed:
            display = Display(Aspect.LOW_SPEED)
        elif route:
            display = aspects.shows(route, self.displays[route.exit.id] if route.exit else DANGER)
        if display != self.displays[signal.id]:
            self.displays[signal.id] = display
            self._report(SignalReport(signal.id, *display))
            for rear in self._layout.routes_to[signal.id]:
                if rear.entry and self.cleared.get(rear.entry.id) is rear:
                    self._show(rear.entry)

    def _proved_route(self, signal: Signal) -> Route | None:
        """Return the route that the signal may be off for, or None if it must be at danger."""
        if signal.automatic:
            route = next(iter(self._layout.routes_from[signal.id]), None)
            clear = route and all(map(self._clear, (route, *route.choices(self._locking.fog))))
            return route if route and clear and self._approach_released(route, 0) else None
        lock = self._locking.set_from(signal.id)
        if lock is None or lock.phase is not RoutePhase.SET or not self._proved(lock.route):
            return None
        grade = self._proved_grade(lock)
        if grade is None or not self._approach_released(lock.route, grade):
            return None
        self._low_speed.discard(signal.id)
        if grade == 2 and lock.route.kind is RouteClass.MAIN:
            self._low_speed.add(signal.id)
        lock.signal_has_cleared = True
        return lock.route

    def _approach_released(self, route: Route, grade: int) -> bool:
        """Return whether approach control, if it applies, lets the signal clear.

        The train must have been on the berth track for long enough to have slowed.
        """
        signal, network = route.entry, self._layout.network
        assert signal is not None
        controlled = signal.approach_control and route.exit_name in signal.approach_control
        if not (controlled or grade == 1 or route.kind is RouteClass.CALL_ON):
            return True
        berths, delay = network.berth_sections(signal), signal.approach_delay
        if delay is None:
            behind = network.behind(network.beyond[signal.id])
            berth = takewhile(lambda run: run.track.section in berths, behind)
            delay = sum(run.track.length / run.track.speed for run in berth)
        return not berths or any(self._occupied_for(signal, each, delay) for each in berths)

    def _occupied_for(self, signal: Signal, section: SectionId, seconds: float) -> bool:
        """Return whether the section has been occupied for this long.

        If it is occupied but the time is not yet up, a timer refreshes the signal when it is.
        """
        since = self._locking.occupied.get(section)
        if since is None or self._timers.now >= since + seconds:
            return since is not None
        self._timers.start(TimerKind.APPROACH_CONTROL, signal.id, since + seconds)
        return False

    def _clear(self, track: Extent) -> bool:
        return self._locking.occupied.keys().isdisjoint(track.must_be_clear)

    def _proved(self, track: Extent, other: Overlap | None = None) -> bool:
        """Return whether track is clear and its points detected, bar those where `other` parts."""
        return self._clear(track) and all(
            self._locking.proved(points, lie)
            or (other and other.points.get(points, lie) is not lie)
            for points, lie in track.points.items()
        )

    def _proved_grade(self, lock: Lock) -> int | None:
        """Return the grade of overlap that is proved beyond the route, or None if none is."""
        route = lock.route
        if taken_over := lock.overlap_taken_over:
            whole = max((x.path.length for x in route.overlaps if not x.grade), default=0.0)
            if taken_over.grade and whole and self._onward_routes_proved(route, whole):
                return 0
            if taken_over.grade == 2 or self._onward_routes_proved(route, taken_over.path.length):
                return taken_over.grade
            return None
        if not lock.overlaps:
            return 0
        old = lock.overlaps[0]
        if self._overlap_proved(lock, old):
            return old.grade
        # The aspect is maintained through a swing (C 4.15.3).
        new = lock.overlaps[-1]
        swinging = new is not old and self._proved(new, old) and self._proved(old, new)
        return old.grade if swinging else None

    def _overlap_proved(self, lock: Lock, overlap: Overlap) -> bool:
        """Return whether an overlap is clear, with the detection that its signal asks for."""
        route = lock.route
        assert route.entry is not None
        if not self._clear(overlap):
            return False
        if overlap.kind is OverlapKind.CONDITIONAL and not self._train_ahead_is_safe(
            route, overlap
        ):
            return False
        detection = overlap.signal.detection
        if detection is Detection.AT_CLEARING and self.cleared.get(route.entry.id) is route:
            return True
        if detection is not Detection.DIVERTING:
            return self._proved(overlap)
        # Only the facing points that turn it away from an obstruction (G 4.3).
        obstructed = [
            each
            for each in route.overlaps
            if not self._clear(each) or self._locked_by_another(lock, each)
        ]
        return all(
            self._locking.proved(points, lie)
            for points, lie in overlap.path.facing.items()
            if any(x.points.get(points) is lie.other for x in obstructed)
        )

    def _locked_by_another(self, lock: Lock, overlap: Overlap) -> bool:
        """Return whether another route locks a section of this overlap."""
        near = self._locking.by_section
        return any(
            x in other.sections for x in overlap.sections for other in near[x] if other is not lock
        )

    def _train_ahead_is_safe(self, route: Route, short: Overlap) -> bool:
        """Return whether any train in the rest of the full overlap stands or is signalled away."""
        assert route.entry is not None
        locking, size = self._locking, len(short.path.runs)
        for full in (x for x in route.overlaps if x.path.runs[:size] == short.path.runs):
            for run in (x for x in full.path.runs[size:] if x.track.section in locking.occupied):
                section = run.track.section
                away = any(
                    run in x.route.path.runs and section in x.sections
                    for x in locking.by_section[section]
                )
                automatic = short.signal.automatic and run.track.road is short.signal.direction
                if not (away or automatic or self._occupied_for(route.entry, section, STATIONARY)):
                    return False
        return True

    def _onward_routes_proved(self, route: Route, length: float) -> bool:
        """Return whether the first `length` metres of the onward routes are clear and detected."""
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
            if length <= 0 or not lock.overlap_taken_over:
                return length <= 0 or self._proved_grade(lock) is not None
        return False
