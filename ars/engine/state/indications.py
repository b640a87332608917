"""Brings the picture into line with what the interlocking reports. The interlocking is right."""

from collections.abc import Callable, Iterable
from functools import partial

from ars.engine.outbox import COMMAND_TIMEOUT, Outbox
from ars.engine.state.railway_state import (
    UNPROVED,
    Allocation,
    Claim,
    PointsState,
    RailwayState,
    Status,
)
from ars.infrastructure.aspects import Display
from ars.infrastructure.ids import PointsId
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

_STATUS = {
    RoutePhase.SET: Status.SET,
    RoutePhase.ENTERED: Status.ENTERED,
    RoutePhase.APPROACH_LOCKED: Status.APPROACH_LOCKED,
}


class Indications:
    def __init__(
        self,
        railway: RailwayState,
        outbox: Outbox,
        reported: Callable[[Allocation, Status | None], None],
        troubled: Callable[[Allocation], None],
    ) -> None:
        """`reported` gets each holding that the interlocking speaks of, and its status before.

        `troubled` gets each one whose overlap has been occupied, or has lost detection.
        """
        self._troubled = troubled
        self._railway, self._outbox, self._reported = railway, outbox, reported

    def apply(self, report: Indication) -> None:
        if isinstance(report, SectionReport):
            self._railway.occupy(report.section, report.occupied, self._outbox.now)
            if report.occupied:
                self._trouble(self._railway.section_claims.get(report.section, ()))
        elif isinstance(report, RouteReport):
            self._route(report)
        elif isinstance(report, SignalReport):
            display = Display(report.aspect, report.speed, report.next_speed)
            self._railway.displays[report.signal] = display
        elif isinstance(report, FogReport):
            self._railway.fog = report.on
        else:
            self._points(report)

    def _trouble(self, claims: Iterable[Claim]) -> None:
        for claim in claims:
            if claim.overlap:
                self._troubled(claim.allocation)

    def replace_all(self, snapshot: Snapshot) -> None:
        railway, reports = self._railway, snapshot.indications
        occupied = {x.section for x in reports if isinstance(x, SectionReport) and x.occupied}
        routes = {x.route for x in reports if isinstance(x, RouteReport)}
        for section in [each for each in railway.occupied if each not in occupied]:
            railway.occupy(section, False, self._outbox.now)
        for route in [each for each in railway.allocations if each not in routes]:
            self._route(RouteReport(route, RoutePhase.FREE))
        railway.displays.clear()
        railway.fog = False
        railway.points.update({points: PointsState() for points in railway.points})
        for report in reports:
            self.apply(report)

    def _points(self, report: PointsReport) -> None:
        points, state = report.points, self._railway.points[report.points]
        was_well = state.detected or state.moving
        if report.detected:
            state.moving = False
            self._outbox.never_wake(points)
        elif report.lie is not state.lie:
            state.moving = True
            takes = self._railway.layout.network.points[points].throw_time + COMMAND_TIMEOUT
            self._outbox.wake(points, self._outbox.now + takes, partial(self._overdue, points))
        elif was_well and not state.moving:
            self._outbox.alarm(f"points {points} have lost detection")
        state.lie, state.detected, state.keyed = report.lie, report.detected, report.keyed
        self._railway.changed.append(points)
        if not state.detected and not state.moving:
            self._trouble(self._railway.points_claims.get(points, ()))

    def _overdue(self, points: PointsId) -> None:
        state = self._railway.points[points]
        state.moving = False
        self._railway.changed.append(points)
        self._outbox.alarm(f"points {points} were called {state.lie} and are not detected")
        self._trouble(self._railway.points_claims.get(points, ()))

    def _route(self, report: RouteReport) -> None:
        railway, route = self._railway, self._railway.layout.routes[report.route]
        allocation = railway.allocations.get(route.id)
        before = allocation.status if allocation else None
        if report.phase is RoutePhase.FREE:
            # A route that is only reserved or called is free as far as the interlocking knows.
            if allocation and before not in UNPROVED:
                railway.release(allocation)
                self._reported(allocation, before)
            return
        if allocation is None:
            allocation = railway.hold(Allocation(route, None, Status.SET))
        status = _STATUS[report.phase]
        if status is not before or allocation.pinned != report.pinned:
            railway.touch(allocation)
        allocation.status, allocation.pinned = status, report.pinned
        railway.keep(allocation, report.sections)
        if (report.overlaps or allocation.overlaps) and report.overlaps != tuple(
            x.id for x in allocation.overlaps
        ):
            overlaps = tuple(map(route.overlap, report.overlaps))
            railway.set_overlaps(allocation, overlaps, allocation.next_overlap)
            railway.touch(allocation)
        self._reported(allocation, before)
