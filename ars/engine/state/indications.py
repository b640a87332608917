"""Brings the railway's state into line with what the interlocking reports, which is right."""

from collections.abc import Callable, Iterable, Iterator

from ars.engine.outbox import COMMAND_TIMEOUT, Outbox
from ars.engine.state.railway_state import PointsState, RailwayState
from ars.engine.state.route_allocation import UNPROVED, Allocation, Claim
from ars.engine.timers import Timer
from ars.infrastructure.aspects import DANGER, Display
from ars.infrastructure.ids import PointsId
from ars.messages import events
from ars.messages.events import Barriers, Indication, RoutePhase, Snapshot


def as_reported(railway: RailwayState) -> Iterator[Indication]:
    """Yield the indications that a snapshot would have, were the railway as it is believed."""
    for name, each in railway.points.items():
        yield events.PointsReport(name, each.lie, each.detected, each.keyed)
    yield from (events.SectionReport(each, True) for each in railway.occupied)
    yield from (each.report() for each in railway.allocations if each.phase not in UNPROVED)
    yield from (events.SignalReport(name, *shown) for name, shown in railway.displays.items())
    yield events.FogReport(railway.fog)
    yield from (events.BarriersReport(*each) for each in sorted(railway.barriers.items()))


class Indications:
    """Applies the interlocking's reports, and tells the parts that they concern."""

    def __init__(
        self,
        railway: RailwayState,
        outbox: Outbox,
        route_reported: Callable[[Allocation, RoutePhase, bool], None],
        check_overlap: Callable[[Allocation], None],
    ) -> None:
        """`route_reported` also gets the phase before, and whether a snapshot brought the news.

        `check_overlap` gets each allocation whose overlap may have changed or been obstructed.
        """
        self._railway, self._outbox, self._changed = railway, outbox, railway.wakeups.changed
        self._route_reported, self._check_overlap = route_reported, check_overlap

    def apply(self, report: Indication, in_snapshot: bool = False) -> None:
        """Apply one report, and note what has changed for the trains that watch it."""
        railway = self._railway
        if isinstance(report, events.SectionReport):
            self._changed.append(report.section)
            if report.occupied:
                railway.occupied.setdefault(report.section, self._outbox.now)
                self._obstructed(railway.section_claims.get(report.section, ()))
                for route in railway.layout.depend_on.get(report.section, ()):
                    if allocation := railway.allocations.get(route.id):
                        self._check_overlap(allocation)
            else:
                railway.occupied.pop(report.section, None)
        elif isinstance(report, events.RouteReport):
            self._route(report, in_snapshot)
        elif isinstance(report, events.SignalReport):
            display = Display(report.aspect, report.speed, report.next_speed, report.limit)
            if display == DANGER:
                railway.displays.pop(report.signal, None)
            else:
                railway.displays[report.signal] = display
        elif isinstance(report, events.FogReport):
            railway.fog = report.on
        elif isinstance(report, events.BarriersReport):
            self._barriers(report)
        else:
            self._points(report)

    def apply_snapshot(self, snapshot: Snapshot) -> None:
        """Apply only what differs from what is believed, so that one with no news does nothing."""
        railway, reports = self._railway, snapshot.indications
        occupied = {
            x.section for x in reports if isinstance(x, events.SectionReport) and x.occupied
        }
        routes = {x.route for x in reports if isinstance(x, events.RouteReport)}
        points = {x.points for x in reports if isinstance(x, events.PointsReport)}
        closed = {x.level_crossing for x in reports if isinstance(x, events.BarriersReport)}
        railway.displays.clear()
        railway.fog, railway.detects_trains = False, snapshot.detects_trains
        railway.points.update({x: PointsState() for x in railway.points if x not in points})
        believed = set(as_reported(railway))
        gone: list[Indication] = [
            *(events.SectionReport(x, False) for x in railway.occupied if x not in occupied),
            *(
                events.RouteReport(x.route.id, RoutePhase.FREE)
                for x in railway.allocations
                if x.route.id not in routes
            ),
            *(events.BarriersReport(x, Barriers.UP) for x in railway.barriers if x not in closed),
        ]
        for report in (*gone, *(each for each in reports if each not in believed)):
            self.apply(report, in_snapshot=True)

    def _barriers(self, report: events.BarriersReport) -> None:
        before = self._railway.barriers.pop(report.level_crossing, Barriers.UP)
        if report.position is not Barriers.UP:
            self._railway.barriers[report.level_crossing] = report.position
        self._outbox.alarms_are_stale |= Barriers.FAILED in (before, report.position)

    def _obstructed(self, claims: Iterable[Claim]) -> None:
        for claim in claims:
            if claim.overlap:
                self._check_overlap(claim.allocation)

    def _points(self, report: events.PointsReport) -> None:
        """Apply a report of points. Those that lose detection with a new lie are on the move."""
        points, state = report.points, self._railway.points[report.points]
        if report.detected:
            state.moving = False
            state.unreached = [each for each in state.unreached if each is not report.lie]
            if not state.unreached:
                self._note_failure(state, None)
            self._outbox.timers.cancel(Timer.POINTS, points)
        elif report.lie is not state.lie:
            state.moving = True
            takes = self._railway.layout.network.points[points].throw_time + COMMAND_TIMEOUT
            self._outbox.timers.set(Timer.POINTS, points, self._outbox.now + takes)
        elif state.detected:
            self._note_failure(state, f"points {points} have lost detection")
        self._outbox.alarms_are_stale |= report.keyed != state.keyed
        state.lie, state.detected, state.keyed = report.lie, report.detected, report.keyed
        self._changed.append(points)
        if not state.detected and not state.moving:
            self._obstructed(self._railway.points_claims.get(points, ()))

    def _note_failure(self, state: PointsState, failure: str | None) -> None:
        self._outbox.alarms_are_stale |= failure != state.failure
        state.failure = failure

    def points_overdue(self, points: str) -> None:
        """Take points that were not detected in time to have failed."""
        state = self._railway.points[PointsId(points)]
        state.moving = False
        if state.lie not in state.unreached:
            state.unreached.append(state.lie)
        self._changed.append(points)
        self._note_failure(state, f"points {points} were called {state.lie} and are not detected")
        self._obstructed(self._railway.points_claims.get(points, ()))

    def _route(self, report: events.RouteReport, in_snapshot: bool) -> None:
        allocations = self._railway.allocations
        allocation = allocations.get(report.route)
        before = allocation.phase if allocation else RoutePhase.FREE
        if report.phase is not RoutePhase.FREE:
            allocation = allocations.reported(self._railway.layout.routes[report.route], report)
        elif allocation and before not in UNPROVED:
            allocations.release(allocation)
        else:
            # A route that is only reserved or called is free as far as the interlocking knows.
            return
        if allocation.phase is not before:
            self._route_reported(allocation, before, in_snapshot)
        if allocation.overlaps:
            self._check_overlap(allocation)
