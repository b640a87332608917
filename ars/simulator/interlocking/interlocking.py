"""A route-setting interlocking that enforces its own locking, whoever commands it."""

from collections.abc import Callable, Container
from functools import partial

from ars.infrastructure.aspects import DANGER
from ars.infrastructure.ids import PointsId, RouteId, SectionId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Overlap, Route
from ars.infrastructure.track import Lie, agree
from ars.messages.commands import (
    AcceptTrain,
    CancelRoute,
    Command,
    HoldOverlap,
    KeyPoints,
    MovePoints,
    PinOverlap,
    ReleaseOverlap,
    SetRoute,
    SwitchFog,
)
from ars.messages.events import (
    FogReport,
    Indication,
    PointsReport,
    RoutePhase,
    RouteReport,
    SectionReport,
    SignalReport,
    Snapshot,
)
from ars.messages.log import Log
from ars.simulator.event_queue import EventQueue
from ars.simulator.interlocking import controls
from ars.simulator.interlocking.locking import Lock, Locking, Machine
from ars.simulator.interlocking.route_release import RouteRelease
from ars.simulator.interlocking.signals import Signals

# How long a cancelled route stays locked in front of a train that may have seen it clear.
APPROACH_RELEASE = 120.0


class RefusedError(Exception):
    pass


class Interlocking:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.event_queue = EventQueue()
        self.listeners: list[Log] = []
        self.locking = Locking(layout)
        self.signals = Signals(self.locking, self.event_queue, self._tell)
        self._passage = RouteRelease(self.locking, self.event_queue, self._changed, self._free)

    def _tell(self, entry: Command | Indication) -> None:
        for listener in self.listeners:
            listener(self.event_queue.now, entry)

    def watch(self, listener: Log) -> None:
        """Tell `listener` the present state, and all that happens from now on."""
        for indication in self.snapshot().indications:
            listener(self.event_queue.now, indication)
        self.listeners.append(listener)

    def snapshot(self) -> Snapshot:
        locking, shown = self.locking, self.signals.displays
        return Snapshot(
            (
                *(SectionReport(section, True) for section in locking.occupied),
                *(machine.report() for machine in locking.machines.values()),
                *(lock.report() for lock in locking.locks.values()),
                *(SignalReport(name, *shown[name]) for name in shown if shown[name] != DANGER),
                FogReport(locking.fog),
            )
        )

    def restore(self, snapshot: Snapshot, under_way: Container[RouteId]) -> None:
        """Take up the points, routes and fog switch of a snapshot, once the trains are placed.

        `under_way` has the routes that the head of a train is on.
        """
        for report in snapshot.indications:
            if isinstance(report, PointsReport):
                machine = self.locking.machines[report.points]
                machine.lie, machine.keyed, machine.failed = (
                    report.lie,
                    report.keyed,
                    not report.detected,
                )
            elif isinstance(report, FogReport):
                self.locking.fog = report.on
            elif isinstance(report, RouteReport):
                route = self.layout.routes[report.route]
                lock = Lock(route, list(report.sections), list(map(route.overlap, report.overlaps)))
                lock.phase, lock.pinned = report.phase, report.pinned
                self.locking.file(lock)
        for lock in self.locking.locks.values():
            onward = self.locking.onward(lock.route)
            lying = (
                x for x in lock.route.overlaps if onward and agree(x.points, onward[0].route.points)
            )
            lock.cover = None if lock.overlaps else next(lying, None)
        for lock in [x for x in self.locking.locks.values() if x.phase is RoutePhase.ENTERED]:
            self._passage.resume(lock, lock.route.id in under_way)
        self.signals.refresh_all()

    def execute(self, command: Command) -> str | None:
        """Carry out a command, or say why not. A refused one changes nothing."""
        try:
            action = self._prepare(command)
        except RefusedError as refusal:
            return str(refusal)
        self._tell(command)
        action()
        return None

    def _prepare(self, command: Command) -> Callable[[], None]:
        locking = self.locking
        match command:
            case SetRoute():
                route = self._route(command.route)
                overlap = None if command.overlap is None else _overlap(route, command.overlap)
                _unless(controls.route_refusal(locking, route, overlap))
                return partial(self._set, route, overlap)
            case MovePoints():
                _unless(controls.move_refusal(locking, self._points(command.points), command.lie))
                return partial(self._call, command.points, command.lie)
            case HoldOverlap():
                lock = self._lock(command.route)
                second = _overlap(lock.route, command.overlap)
                _unless(controls.second_overlap_refusal(locking, lock, second))
                return partial(self._hold, lock, [*lock.overlaps, second])
            case ReleaseOverlap():
                lock = self._lock(command.route)
                second = _overlap(lock.route, command.overlap)
                _unless(controls.release_refusal(locking, lock, second))
                return partial(self._hold, lock, [x for x in lock.overlaps if x is not second])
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
        lock = Lock(route, list(route.sections), [overlap] if overlap else [])
        if overlap and self.locking.onward(route):
            lock.cover, lock.overlaps = overlap, []
        rear = self.locking.in_rear(route)
        self.locking.file(lock)
        self._tell(lock.report())
        if rear and rear.overlaps:
            rear.cover, rear.overlaps, rear.pinned = rear.overlaps[0], [], False
            self._tell(rear.report())
        for points, lie in {**route.points, **(overlap.points if overlap else {})}.items():
            self._call(points, lie)
        self.signals.lock_changed(lock)

    def _hold(self, lock: Lock, overlaps: list[Overlap]) -> None:
        lock.overlaps = overlaps
        self.locking.file(lock)
        self._changed(lock, True)

    def _changed(self, lock: Lock, signals_too: bool) -> None:
        self._tell(lock.report())
        if signals_too:
            self.signals.lock_changed(lock)

    def _call(self, points: PointsId, lie: Lie) -> None:
        machine = self.locking.machines[points]
        if machine.lie is not lie:
            machine.lie, machine.throwing = lie, True
            machine.calls += 1
            takes = self.layout.network.points[points].throw_time
            self.event_queue.after(takes, partial(self._thrown, machine, machine.calls))
            self._points_changed(machine)

    def _thrown(self, machine: Machine, call: int) -> None:
        if call == machine.calls:
            machine.throwing = False
            self._points_changed(machine)

    def _points_changed(self, machine: Machine) -> None:
        self._tell(machine.report())
        for lock in self.locking.near_points[machine.id]:
            self.signals.lock_changed(lock)

    def _cancel(self, lock: Lock) -> None:
        if lock.phase is RoutePhase.SET and not (lock.has_cleared and self._approached(lock.route)):
            self._free(lock)
            return
        lock.cancelled = True
        self.event_queue.after(APPROACH_RELEASE, partial(self._timed_out, lock, lock.phase))
        if lock.phase is RoutePhase.SET:
            lock.phase = RoutePhase.APPROACH_LOCKED
            self._changed(lock, True)

    def _timed_out(self, lock: Lock, cancelled_in: RoutePhase) -> None:
        """A train that ran past the signal meanwhile keeps the route."""
        lock.timed_out = True
        if lock.phase in (RoutePhase.APPROACH_LOCKED, cancelled_in):
            self._free(lock)

    def _approached(self, route: Route, depth: int = 0) -> bool:
        """Whether a train is on the way to this route's signal, under signals that are off."""
        assert route.entry is not None
        occupied = self.locking.occupied
        if any(section in occupied for section in self.layout.network.berth_sections(route.entry)):
            return True
        for rear in self.layout.routes_to[route.entry.id]:
            assert rear.entry is not None
            lock = self.locking.locks.get(rear.id)
            ours = rear.sections if rear.entry.automatic else lock.sections if lock else ()
            if any(section in occupied for section in ours):
                return True
            off = self.signals.cleared.get(rear.entry.id) is rear
            if off and depth < route.entry.aspects and self._approached(rear, depth + 1):
                return True
        return False

    def _free(self, lock: Lock) -> None:
        rear = self.locking.in_rear(lock.route)
        if rear and rear.cover and lock.phase is not RoutePhase.ENTERED:
            # Cancelling the onward route brings an overlap back (G 8).
            machines = self.locking.machines
            lying = (
                overlap
                for overlap in (rear.cover, *rear.route.choices(self.locking.fog))
                if all(machines[points].lie is lie for points, lie in overlap.points.items())
            )
            overlap, rear.cover = next(lying, rear.cover), None
            self._hold(rear, [overlap])
        self.locking.remove(lock)
        self._changed(lock, True)

    def detect(self, section: SectionId, occupied: bool) -> None:
        """A track circuit has changed."""
        locking = self.locking
        if occupied == (section in locking.occupied):
            return
        if occupied:
            locking.occupied[section] = self.event_queue.now
        else:
            del locking.occupied[section]
        self._tell(SectionReport(section, occupied))
        self._passage.detected(section, occupied)
        self.signals.section_changed(section)

    def key(self, points: PointsId, keyed: bool) -> None:
        self.locking.machines[points].keyed = keyed
        self._points_changed(self.locking.machines[points])

    def fail(self, points: PointsId, failed: bool) -> None:
        """Failed points take calls, but give no detection."""
        self.locking.machines[points].failed = failed
        self._points_changed(self.locking.machines[points])

    def jam(self, points: PointsId, jammed: bool) -> None:
        """Jammed points stay where they are, and are detected only while called that way."""
        machine = self.locking.machines[points]
        machine.jammed = (
            (machine.lie.other if machine.throwing else machine.lie) if jammed else None
        )
        self._points_changed(machine)

    def _switch_fog(self, on: bool) -> None:
        self.locking.fog = on
        self._tell(FogReport(on))
        self.signals.refresh_all()

    def pin(self, route: RouteId, pinned: bool) -> None:
        self.locking.locks[route].pinned = pinned
        self._tell(self.locking.locks[route].report())


def _overlap(route: Route, name: str) -> Overlap:
    try:
        return route.overlap(name)
    except KeyError:
        raise RefusedError(f"{route.id} has no overlap {name}") from None


def _unless(refusal: str | None) -> None:
    if refusal:
        raise RefusedError(refusal)
