"""What is done to a state before it is loaded: checking a saved one, or estimating one."""

from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import replace

from ars.infrastructure.aspects import Aspect
from ars.infrastructure.ids import OverlapId, RouteId, SectionId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Extent, Overlap, Route
from ars.infrastructure.track import agree
from ars.messages.events import (
    Barriers,
    BarriersReport,
    FogReport,
    PointsReport,
    RoutePhase,
    RouteReport,
    SignalReport,
    Snapshot,
)
from ars.simulator.interlocking.exclusions import clashes, covers
from ars.simulator.interlocking.state import (
    EmbeddedState,
    SavedBarriers,
    SavedLock,
    SavedPoints,
    Timer,
    TimerKind,
)
from ars.simulator.interlocking.timers import APPROACH_RELEASE


def check_names(state: EmbeddedState, layout: Layout) -> None:
    """Raise LookupError if the state names anything that is not on the layout or in the state."""
    network, trains = layout.network, state.inferred_trains or ()
    sections = [*state.occupied_since, *state.routes_by_section]
    for train in trains:
        sections += [*train.sections, *train.settles_on, *(x.section for x in train.trail)]
    points = [*(each.id for each in state.points), *state.routes_by_points]
    _require(sections, network.sections, "the layout has no section")
    _require(points, network.points, "the layout has no points")
    _require((x.id for x in state.signals), network.signals, "the layout has no signal")
    _require((x.berth for x in trains if x.berth), layout.berths, "the layout has no berth")
    _require((x.route for x in state.locks), layout.routes, "the layout has no route")
    barriers = (each.id for each in state.barriers)
    _require(barriers, network.level_crossings, "the layout has no level crossing")
    for signal in state.signals:
        routes = [route.id for route in layout.routes_from[signal.id]]
        _require([signal.route], routes, f"signal {signal.id} has no route")
    for lock in state.locks:
        route = layout.routes[lock.route]
        overlaps = filter(None, (*lock.overlaps, lock.overlap_taken_over))
        _require(overlaps, [x.id for x in route.overlaps], f"{route.id} has no overlap")
        on_route = (*lock.sections, *lock.sections_reached)
        _require(on_route, route.sections, f"{route.id} has no section")
    locked = {lock.route for lock in state.locks}
    for indexed in (*state.routes_by_section.values(), *state.routes_by_points.values()):
        _require(indexed, locked, "the state has no lock on")
    subjects: dict[TimerKind, Container[object]] = {
        TimerKind.POINTS_THROW: network.points,
        TimerKind.APPROACH_LOCKING: locked,
        TimerKind.EMERGENCY_RELEASE: locked,
        TimerKind.TIME_RELEASE: locked,
        TimerKind.APPROACH_CONTROL: network.signals,
        TimerKind.BARRIERS: network.level_crossings,
        TimerKind.TRAIN_SETTLES: [train.id for train in trains],
        TimerKind.TRAIN_CLEARS: [train.id for train in trains],
    }
    for timer in state.timers:
        _require([timer.subject], subjects[timer.kind], f"a {timer.kind} timer is for the unknown")


def _require(names: Iterable[str], known: Container[object], complaint: str) -> None:
    for name in names:
        if name not in known:
            raise LookupError(f"{complaint} {name}")


def estimate(
    layout: Layout, base: EmbeddedState, snapshot: Snapshot, under_way: Container[RouteId]
) -> EmbeddedState:
    """Return `base` with the points, routes, barriers and fog switch of a snapshot.

    `base` gives the time and the occupancy, and `under_way` the routes that the head of a train
    is on. A snapshot does not say how long a timer has run, so each starts again.
    """
    reports = snapshot.indications
    routes = {
        x.route: x for x in reports if isinstance(x, RouteReport) and x.phase is not RoutePhase.FREE
    }
    off = {
        x.signal: x for x in reports if isinstance(x, SignalReport) and x.aspect is not Aspect.RED
    }
    fog = any(x.on for x in reports if isinstance(x, FogReport))
    locks: list[SavedLock] = []
    for name, report in routes.items():
        lock = SavedLock(name, report.phase, report.sections, report.overlaps, pinned=report.pinned)
        route = layout.routes[name]
        shown = off.get(route.entry.id) if route.entry and report.phase is RoutePhase.SET else None
        lock = replace(lock, signal_has_cleared=shown is not None)
        if not report.overlaps:
            taken_over = _overlap_taken_over(layout, route, routes, fog, shown)
            lock = replace(lock, overlap_taken_over=taken_over)
        lacks_overlap = route.needs_overlap and not (lock.overlaps or lock.overlap_taken_over)
        if lacks_overlap and report.phase is RoutePhase.SET:
            # It was set while overlaps were turned off.
            if not (overlap := _free_overlap(layout, route, snapshot, locks)):
                continue
            lock = replace(lock, overlaps=(overlap,))
        if report.phase is RoutePhase.ENTERED:
            lock = _with_progress(lock, route, base.occupied_since, name in under_way)
        elif report.phase is RoutePhase.APPROACH_LOCKED:
            lock = replace(lock, cancelled=True, signal_has_cleared=True)
        locks.append(lock)
    approach_timers = (
        Timer(base.time + APPROACH_RELEASE, TimerKind.APPROACH_LOCKING, lock.route)
        for lock in locks
        if lock.cancelled
    )
    barriers = _barriers(layout, snapshot, locks)
    return replace(
        base,
        fog=fog,
        points=tuple(
            SavedPoints(x.points, x.lie, x.keyed, detection_failed=not x.detected)
            for x in reports
            if isinstance(x, PointsReport)
        ),
        locks=tuple(locks),
        barriers=barriers,
        timers=(*base.timers, *approach_timers, *_barrier_timers(layout, barriers, base.time)),
    )


def _barriers(
    layout: Layout, snapshot: Snapshot, locks: Iterable[SavedLock]
) -> tuple[SavedBarriers, ...]:
    """Return the barriers as reported. Those that a set route needs, and that are not, are down."""
    waiting = (layout.routes[x.route] for x in locks if x.phase is not RoutePhase.ENTERED)
    found = {each.id: Barriers.DOWN for route in waiting for each in route.level_crossings}
    reports = (x for x in snapshot.indications if isinstance(x, BarriersReport))
    found.update((each.level_crossing, each.position) for each in reports)
    return tuple(SavedBarriers(name, x, x is Barriers.FAILED) for name, x in found.items())


def _barrier_timers(
    layout: Layout, barriers: Iterable[SavedBarriers], now: float
) -> Iterator[Timer]:
    for saved in barriers:
        each = layout.network.level_crossings[saved.id]
        takes = {Barriers.LOWERING: each.lowering_time, Barriers.RISING: each.raising_time}
        if saved.position in takes:
            yield Timer(now + takes[saved.position], TimerKind.BARRIERS, saved.id)


def _overlap_taken_over(
    layout: Layout,
    route: Route,
    reports: Mapping[RouteId, RouteReport],
    fog: bool,
    shown: SignalReport | None,
) -> OverlapId | None:
    """Return an overlap that the onward routes lock, if one is set.

    It is the first for the entry speed that the route's signal showed, or else the first of all.
    """
    ahead: list[Extent] = []
    last: Route | None = route
    while last and last.exit:
        onward = (x for x in layout.routes_from[last.exit.id] if x.id in reports and x not in ahead)
        last = next((x for x in onward if reports[x.id].phase is not RoutePhase.ENTERED), None)
        if last:
            ahead += (last, *map(last.overlap, reports[last.id].overlaps))
    along = [x for x in route.choices(fog) if ahead and covers(ahead, x)]
    as_shown = (x for x in along if shown and x.speed == shown.limit)
    return next((x.id for x in (*as_shown, *along)), None)


def _free_overlap(
    layout: Layout, route: Route, snapshot: Snapshot, locks: Iterable[SavedLock]
) -> OverlapId | None:
    """Return the route's first overlap that the points lie for, and that nothing locks out."""
    reports = snapshot.indications
    lies = {x.points: x.lie for x in reports if isinstance(x, PointsReport)}
    others = [
        x
        for x in reports
        if isinstance(x, RouteReport) and x.route != route.id and x.phase is not RoutePhase.FREE
    ]
    held = [layout.routes[lock.route].overlap(x) for lock in locks for x in lock.overlaps]

    def is_free(overlap: Overlap) -> bool:
        for other in others:
            ours = layout.routes[other.route]
            ahead = ours.entry is route.exit and other.phase is not RoutePhase.ENTERED
            for clash in clashes(layout.network, overlap, ours, ahead=ahead):
                if clash.stands(other.phase, other.sections):
                    return False
        return not any(any(clashes(layout.network, overlap, x)) for x in held)

    return next((x.id for x in route.overlaps if agree(x.points, lies) and is_free(x)), None)


def _with_progress(
    lock: SavedLock, route: Route, occupied: Container[SectionId], under_way: bool
) -> SavedLock:
    """Return the lock with its train's head part way along the route, or else beyond it."""
    if not under_way:
        return replace(lock, sections_reached=lock.sections, train_past_signal=True)
    head = max((n for n, x in enumerate(lock.sections, start=1) if x in occupied), default=0)
    return replace(
        lock,
        sections_reached=lock.sections[:head],
        train_past_signal=len(lock.sections) < len(route.sections),
    )
