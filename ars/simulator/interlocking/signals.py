"""When each signal is off, and what it then shows."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import takewhile

from ars.infrastructure import aspects
from ars.infrastructure.aspects import DANGER, Aspect, Display
from ars.infrastructure.ids import SectionId, SignalId
from ars.infrastructure.routes import Extent, Overlap, OverlapKind, Route, RouteClass, Working
from ars.infrastructure.track import Detection, Signal
from ars.messages.events import RoutePhase, SignalReport
from ars.simulator.event_queue import EventQueue
from ars.simulator.interlocking.locking import Lock, Locking

# A train that has occupied a section for this long is taken to be stationary (C 4.6.3).
STATIONARY = 60.0


class Signals:
    def __init__(
        self, locking: Locking, event_queue: EventQueue, report: Callable[[SignalReport], None]
    ) -> None:
        self._locking, self._event_queue, self._report = locking, event_queue, report
        self._layout = layout = locking.layout
        self.displays = dict.fromkeys(layout.network.signals, DANGER)
        # The route that each signal is off for, and those that are off for low speed only.
        self.cleared: dict[SignalId, Route] = {}
        self._low_speed: set[SignalId] = set()
        self._timers: dict[SignalId, float] = {}
        # Signals that depend on a section that no lock of theirs holds.
        self._reading: dict[SectionId, dict[Signal, None]] = defaultdict(dict)
        for route in layout.routes.values():
            assert route.entry is not None
            read: list[SectionId] = []
            if route.working is Working.AUTOMATIC or any(each.grade for each in route.overlaps):
                read += [section for x in (route, *route.overlaps) for section in x.sections]
            elif route.exit and route.exit.detection is Detection.DIVERTING:
                read += [section for each in route.overlaps for section in each.sections]
            if read or route.entry.approach_control or route.kind is RouteClass.CALL_ON:
                for section in (*read, *layout.network.berth_sections(route.entry)):
                    self._reading[section][route.entry] = None
        self.refresh_all()

    def refresh_all(self) -> None:
        for signal in self._layout.network.signals.values():
            self.refresh(signal)

    def section_changed(self, section: SectionId) -> None:
        for signal in self._reading.get(section, ()):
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
        if signal.automatic:
            route = next(iter(self._layout.routes_from[signal.id]), None)
            clear = route and all(map(self._clear, (route, *route.choices(self._locking.fog))))
            return route if route and clear and self._released(route, 0) else None
        lock = self._locking.set_from(signal.id)
        if lock is None or lock.phase is not RoutePhase.SET or not self._proved(lock.route):
            return None
        grade = self._margin(lock)
        if grade is None or not self._released(lock.route, grade):
            return None
        self._low_speed.discard(signal.id)
        if grade == 2 and lock.route.kind is RouteClass.MAIN:
            self._low_speed.add(signal.id)
        lock.has_cleared = True
        return lock.route

    def _released(self, route: Route, grade: int) -> bool:
        """Approach control: the train has been on the berth track long enough to have slowed."""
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
        return not berths or any(self._stood(signal, each, delay) for each in berths)

    def _stood(self, signal: Signal, section: SectionId, seconds: float) -> bool:
        """Whether it has been occupied that long. The signal is looked at again when it has."""
        since = self._locking.occupied.get(section)
        if since is None or self._event_queue.now >= since + seconds:
            return since is not None
        if self._timers.get(signal.id) != since + seconds:
            self._timers[signal.id] = since + seconds
            self._event_queue.at(since + seconds, partial(self.refresh, signal))
        return False

    def _clear(self, track: Extent) -> bool:
        return self._locking.occupied.keys().isdisjoint(track.must_be_clear)

    def _proved(self, track: Extent, but: Overlap | None = None) -> bool:
        """Clear and detected, leaving aside the points where it parts from `but`."""
        return self._clear(track) and all(
            self._locking.proved(points, lie) or (but and but.points.get(points, lie) is not lie)
            for points, lie in track.points.items()
        )

    def _margin(self, lock: Lock) -> int | None:
        """The grade of overlap that is proved beyond the route. None if none is."""
        route = lock.route
        if lock.cover:
            whole = max((x.path.length for x in route.overlaps if not x.grade), default=0.0)
            if lock.cover.grade and whole and self._covered(route, whole):
                return 0
            proved = lock.cover.grade == 2 or self._covered(route, lock.cover.path.length)
            return lock.cover.grade if proved else None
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
            each for each in route.overlaps if not self._clear(each) or self._taken(lock, each)
        ]
        return all(
            self._locking.proved(each.points, each.lie)
            for each in overlap.path.passages
            if each.facing and any(x.points.get(each.points) is each.lie.other for x in obstructed)
        )

    def _taken(self, lock: Lock, overlap: Overlap) -> bool:
        near = self._locking.near_section
        return any(
            x in other.sections for x in overlap.sections for other in near[x] if other is not lock
        )

    def _train_ahead_is_safe(self, route: Route, short: Overlap) -> bool:
        """Whatever is in the rest of the full overlap is stationary, or signalled away."""
        assert route.entry is not None
        locking, size = self._locking, len(short.path.runs)
        for full in (x for x in route.overlaps if x.path.runs[:size] == short.path.runs):
            for run in (x for x in full.path.runs[size:] if x.track.section in locking.occupied):
                section = run.track.section
                away = any(
                    run in x.route.path.runs and section in x.sections
                    for x in locking.near_section[section]
                )
                automatic = short.signal.automatic and run.track.road is short.signal.direction
                if not (away or automatic or self._stood(route.entry, section, STATIONARY)):
                    return False
        return True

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
                return length <= 0 or self._margin(lock) is not None
        return False
