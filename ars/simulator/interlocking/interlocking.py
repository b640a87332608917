"""The interlocking itself: it takes commands and track circuit changes, and reports."""

from collections.abc import Callable, Container
from dataclasses import replace
from functools import partial
from math import inf

from ars.infrastructure.aspects import DANGER
from ars.infrastructure.ids import PointsId, RouteId, SectionId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Overlap, Route, Working
from ars.infrastructure.track import Lie
from ars.infrastructure.units import KMH
from ars.messages.commands import (
    AcceptTrain,
    AuthoriseTrain,
    CancelRoute,
    Command,
    HoldOverlap,
    KeyPoints,
    MovePoints,
    PinOverlap,
    ReleaseOverlap,
    RestrictSpeed,
    SetRoute,
    SwitchFog,
)
from ars.messages.events import (
    BarriersReport,
    FogReport,
    Indication,
    RoutePhase,
    SectionReport,
    SignalReport,
    Snapshot,
)
from ars.messages.log import Log
from ars.simulator.event_queue import EventQueue
from ars.simulator.interlocking import controls, takeover
from ars.simulator.interlocking.approach_locking import is_approached
from ars.simulator.interlocking.level_crossings import LevelCrossings
from ars.simulator.interlocking.lock import Lock
from ars.simulator.interlocking.locking import Locking, PointMachine
from ars.simulator.interlocking.restoring import check_names, estimate
from ars.simulator.interlocking.route_release import RouteRelease
from ars.simulator.interlocking.signals import Signals
from ars.simulator.interlocking.state import EmbeddedState, TimerKind
from ars.simulator.interlocking.timers import APPROACH_RELEASE, Timers

_ROUTE_TIMERS = (TimerKind.APPROACH_LOCKING, TimerKind.EMERGENCY_RELEASE, TimerKind.TIME_RELEASE)


class RefusedError(Exception):
    """A command that the controls do not allow. The message says why."""


class Interlocking:
    """A route-setting interlocking that enforces its own locking, whoever commands it."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.event_queue = EventQueue()
        self.listeners: list[Log] = []
        self.locking = Locking(layout)
        self.timers = Timers(self.event_queue)
        self.signals = Signals(self.locking, self.timers, self._report)
        self.level_crossings = LevelCrossings(
            layout, self.locking, self.timers, self._barriers_changed
        )
        self._release = RouteRelease(
            self.locking,
            self.timers,
            phase_changed=self._lock_changed,
            track_released=self._report_lock,
            free=self._free,
        )
        self.timers.on_expiry(TimerKind.POINTS_THROW, self._throw_ended)
        self.timers.on_expiry(TimerKind.APPROACH_LOCKING, self._approach_locking_expired)
        self.timers.on_expiry(TimerKind.EMERGENCY_RELEASE, self._emergency_release)

    def _report(self, entry: Command | Indication) -> None:
        for listener in self.listeners:
            listener(self.event_queue.now, entry)

    def watch(self, listener: Log) -> None:
        """Tell `listener` the present state, and all that happens from now on."""
        for indication in self.snapshot().indications:
            listener(self.event_queue.now, indication)
        self.listeners.append(listener)

    def snapshot(self) -> Snapshot:
        """Return the reports that describe the present state."""
        locking, shown = self.locking, self.signals.displays
        return Snapshot(
            (
                *(SectionReport(section, True) for section in locking.occupied),
                *(machine.report() for machine in locking.machines.values()),
                *(lock.report() for lock in locking.locks.values()),
                *(SignalReport(name, *shown[name]) for name in shown if shown[name] != DANGER),
                FogReport(locking.fog),
                *(BarriersReport(*each) for each in sorted(locking.barriers.items())),
            )
        )

    def save(self) -> EmbeddedState:
        """Return everything that the interlocking's later behaviour depends on."""
        return replace(
            self.locking.save(),
            time=self.event_queue.now,
            signals=self.signals.save(),
            barriers=self.level_crossings.save(),
            timers=self.timers.save(),
        )

    def load(self, state: EmbeddedState) -> None:
        """Take up exactly this state, and report nothing.

        Raise LookupError, and change nothing, if it names something that is not on the layout.
        """
        check_names(state, self.layout)
        self.event_queue.now = state.time
        self.locking.load(state)
        self.level_crossings.load(state.barriers)
        self.signals.load(state.signals)
        self.timers.load(state.timers)

    def restore(self, snapshot: Snapshot, under_way: Container[RouteId]) -> None:
        """Take up a state estimated from the points, routes and fog switch of a snapshot.

        The trains must already be on their track circuits, and no route set. `under_way` has the
        routes that the head of a train is on.
        """
        self.load(estimate(self.layout, self.save(), snapshot, under_way))
        self.reconcile()

    def reconcile(self) -> None:
        """Bring the rest of an estimated state into line with its track circuits."""
        for lock in [x for x in self.locking.locks.values() if x.phase is RoutePhase.ENTERED]:
            self._release.follow(lock)
        self.level_crossings.review(self.layout.network.level_crossings.values())
        self.signals.refresh_all()

    def execute(self, command: Command) -> str | None:
        """Carry out a command, or return why not. A refused command changes nothing."""
        try:
            action = self._prepare(command)
        except RefusedError as refusal:
            return str(refusal)
        self._report(command)
        action()
        return None

    def _prepare(self, command: Command) -> Callable[[], None]:
        """Return the action that carries out a command, or raise RefusedError."""
        locking = self.locking
        match command:
            case SetRoute():
                route = self._route(command.route)
                overlap = None if command.overlap is None else _overlap(route, command.overlap)
                _refuse_if(controls.route_refusal(locking, route, overlap))
                return partial(self._set, route, overlap)
            case AuthoriseTrain():
                return self._prepare_caution(command)
            case RestrictSpeed():
                return self._prepare_restriction(command)
            case MovePoints():
                _refuse_if(
                    controls.move_refusal(locking, self._points(command.points), command.lie)
                )
                return partial(self._call_points, command.points, command.lie)
            case HoldOverlap():
                lock = self._lock(command.route)
                second = _overlap(lock.route, command.overlap)
                _refuse_if(controls.second_overlap_refusal(locking, lock, second))
                return partial(self._hold_overlaps, lock, [*lock.overlaps, second])
            case ReleaseOverlap():
                lock = self._lock(command.route)
                second = _overlap(lock.route, command.overlap)
                _refuse_if(controls.release_refusal(locking, lock, second))
                return partial(
                    self._hold_overlaps, lock, [x for x in lock.overlaps if x is not second]
                )
            case CancelRoute():
                return partial(self._cancel, self._lock(command.route))
            case PinOverlap():
                return partial(self.pin, self._lock(command.route).route.id, command.pinned)
            case KeyPoints():
                return partial(self.key, self._points(command.points), command.keyed)
            case SwitchFog():
                return partial(self._switch_fog, command.on)
            case AcceptTrain():
                return lambda: None

    def _prepare_caution(self, command: AuthoriseTrain) -> Callable[[], None]:
        """Apply every control but the track circuits that are named. No signal clears for it."""
        locking, route = self.locking, self._route(command.route)
        overlap = None if command.overlap is None else _overlap(route, command.overlap)
        to_set = route.working is Working.CONTROLLED and route.id not in locking.locks
        with locking.taking_as_clear(command.despite):
            if to_set:
                _refuse_if(controls.route_refusal(locking, route, overlap))
            else:
                _refuse_if(controls.caution_refusal(locking, route))

        def authorise() -> None:
            if to_set:
                self._set(route, overlap)
            if lock := locking.locks.get(route.id):
                lock.at_caution = True

        return authorise

    def _prepare_restriction(self, command: RestrictSpeed) -> Callable[[], None]:
        if command.section not in self.layout.network.sections:
            raise RefusedError(f"there is no section {command.section}")
        if not 0 <= command.speed_kmh < inf:
            raise RefusedError(f"{command.speed_kmh} km/h is not a speed")
        return partial(self._restrict, command.section, command.speed_kmh * KMH)

    def _restrict(self, section: SectionId, speed: float) -> None:
        before = self.locking.restrictions.pop(section, inf)
        if speed:
            self.locking.restrictions[section] = speed
        if 0 < speed < before:
            self._release.trains_are_slower()

    def _points(self, name: PointsId) -> PointsId:
        if name not in self.locking.machines:
            raise RefusedError(f"there are no points {name}")
        return name

    def _route(self, name: RouteId) -> Route:
        if name not in self.layout.routes:
            raise RefusedError(f"there is no route {name}")
        return self.layout.routes[name]

    def _lock(self, name: RouteId) -> Lock:
        if name not in self.locking.locks:
            raise RefusedError(f"{name} is not set")
        return self.locking.locks[name]

    def _set(self, route: Route, overlap: Overlap | None) -> None:
        """Lock a route, and call its points and barriers. It takes over the overlap in rear."""
        lock = Lock(route, list(route.sections), [overlap] if overlap else [])
        takeover.take_over(self.locking, lock)
        self.locking.add(lock)
        self._report_lock(lock)
        for rear in self.locking.in_rear(route):
            if takeover.take_over(self.locking, rear):
                self._report_lock(rear)
        for points, lie in {**route.points, **(overlap.points if overlap else {})}.items():
            self._call_points(points, lie, setting=lock)
        self.level_crossings.review(route.level_crossings)
        self.signals.lock_changed(lock)

    def _hold_overlaps(self, lock: Lock, overlaps: list[Overlap]) -> None:
        lock.overlaps = overlaps
        self.locking.add(lock)
        self._lock_changed(lock)

    def _report_lock(self, lock: Lock) -> None:
        self._report(lock.report())
        self.signals.holding_changed(lock, exposes=False)

    def _lock_changed(self, lock: Lock) -> None:
        self._report(lock.report())
        self.signals.lock_changed(lock)
        self.signals.holding_changed(lock, exposes=True)

    def _call_points(self, points: PointsId, lie: Lie, setting: Lock | None = None) -> None:
        """Start a throw, unless the points were last called to this lie."""
        machine = self.locking.machines[points]
        if machine.lie is not lie:
            if machine.throwing:
                self.timers.stop(points, TimerKind.POINTS_THROW)
            machine.lie, machine.throwing = lie, True
            due = self.event_queue.now + self.layout.network.points[points].throw_time
            self.timers.start(TimerKind.POINTS_THROW, points, due)
            self._points_changed(machine, setting)

    def _throw_ended(self, points: PointsId) -> None:
        machine = self.locking.machines[points]
        machine.throwing = False
        self._points_changed(machine)

    def _points_changed(self, machine: PointMachine, setting: Lock | None = None) -> None:
        self._report(machine.report())
        self.signals.points_changed(machine.id, setting)

    def _barriers_changed(self, report: BarriersReport) -> None:
        self._report(report)
        self.signals.barriers_changed(self.level_crossings.routes_over(report.level_crossing))

    def _cancel(self, lock: Lock) -> None:
        """Free a route: at once if no train can be relying on it, and otherwise after a time."""
        route = lock.route
        if lock.phase is RoutePhase.SET and not (
            (lock.signal_has_cleared or lock.at_caution)
            and is_approached(self.locking, self.signals.cleared, route)
        ):
            self._free(lock)
            return
        lock.cancelled = True
        entered = lock.phase is RoutePhase.ENTERED
        kind = TimerKind.EMERGENCY_RELEASE if entered else TimerKind.APPROACH_LOCKING
        self.timers.start(kind, route.id, self.event_queue.now + APPROACH_RELEASE)
        if lock.phase is RoutePhase.SET:
            lock.phase = RoutePhase.APPROACH_LOCKED
            self._lock_changed(lock)

    def _approach_locking_expired(self, route: RouteId) -> None:
        """Free a cancelled route, unless a train has run past its signal meanwhile."""
        lock = self.locking.locks[route]
        lock.approach_locking_expired = True
        if lock.phase is RoutePhase.APPROACH_LOCKED:
            self._free(lock)

    def _emergency_release(self, route: RouteId) -> None:
        """Free a route that was cancelled with a train already on it."""
        self._free(self.locking.locks[route])

    def _free(self, lock: Lock) -> None:
        """Remove a lock and its timers."""
        for rear in takeover.relying_on(self.locking, lock):
            if overlap := takeover.comes_back(self.locking, rear, lock):
                rear.overlap_taken_over = None
                self._hold_overlaps(rear, [overlap])
        if lock.cancelled or lock.time_release_started:
            self.timers.stop(lock.route.id, *_ROUTE_TIMERS)
        # The signal went back as the train entered, so freeing a used route leaves it as it is.
        changed = self._report_lock if lock.phase is RoutePhase.ENTERED else self._lock_changed
        self.locking.remove(lock)
        changed(lock)
        self.level_crossings.review(lock.route.level_crossings)

    def detect(self, section: SectionId, occupied: bool, lag: float = 0.0) -> None:
        """Take a change of a track circuit.

        Inferred occupancy runs ahead of its train, so the timers count from `lag` seconds later.
        """
        locking = self.locking
        if occupied == (section in locking.occupied):
            return
        now = self.event_queue.now
        lasted = now - locking.occupied.pop(section, now)
        if occupied:
            locking.occupied[section] = now + lag
        self._report(SectionReport(section, occupied))
        self._release.section_changed(section, occupied, lasted)
        self.signals.section_changed(section)
        if locking.barriers:
            self.level_crossings.review_closed()

    def key(self, points: PointsId, keyed: bool) -> None:
        """Key points in the lie that they were last called to, or free them."""
        self.locking.machines[points].keyed = keyed
        self._points_changed(self.locking.machines[points])

    def fail(self, points: PointsId, failed: bool) -> None:
        """Fail the detection of points, or mend it. They still move when they are called."""
        self.locking.machines[points].detection_failed = failed
        self._points_changed(self.locking.machines[points])

    def jam(self, points: PointsId, jammed: bool) -> None:
        """Jam points where they are, or mend them. They are detected only if called that way."""
        machine = self.locking.machines[points]
        machine.jammed_in = (
            (machine.lie.other if machine.throwing else machine.lie) if jammed else None
        )
        self._points_changed(machine)

    def _switch_fog(self, on: bool) -> None:
        self.locking.fog = on
        self._report(FogReport(on))
        self.signals.refresh_all()

    def pin(self, route: RouteId, pinned: bool) -> None:
        """Pin a locked route's overlap so that it cannot swing, or unpin it."""
        self.locking.locks[route].pinned = pinned
        self._report_lock(self.locking.locks[route])


def _overlap(route: Route, name: str) -> Overlap:
    try:
        return route.overlap(name)
    except KeyError:
        raise RefusedError(f"{route.id} has no overlap {name}") from None


def _refuse_if(refusal: str | None) -> None:
    if refusal:
        raise RefusedError(refusal)
