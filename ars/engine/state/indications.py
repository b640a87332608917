"""Brings the picture into line with what the interlocking reports. The interlocking is right."""

from collections.abc import Callable, Iterable
from functools import partial

from ars.engine.outbox import PATIENCE, Outbox
from ars.engine.state.railway_state import UNPROVED, Claim, Holding, Picture, PointsState, Status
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
        picture: Picture,
        outbox: Outbox,
        reported: Callable[[Holding, Status | None], None],
        troubled: Callable[[Holding], None],
    ) -> None:
        """`reported` gets each holding that the interlocking speaks of, and its status before.

        `troubled` gets each one whose overlap has been occupied, or has lost detection.
        """
        self._troubled = troubled
        self._picture, self._outbox, self._reported = picture, outbox, reported

    def apply(self, report: Indication) -> None:
        if isinstance(report, SectionReport):
            self._picture.occupy(report.section, report.occupied, self._outbox.now)
            if report.occupied:
                self._trouble(self._picture.section_claims.get(report.section, ()))
        elif isinstance(report, RouteReport):
            self._route(report)
        elif isinstance(report, SignalReport):
            display = Display(report.aspect, report.speed, report.next_speed)
            self._picture.displays[report.signal] = display
        elif isinstance(report, FogReport):
            self._picture.fog = report.on
        else:
            self._points(report)

    def _trouble(self, claims: Iterable[Claim]) -> None:
        for claim in claims:
            if claim.overlap:
                self._troubled(claim.holding)

    def replace_all(self, snapshot: Snapshot) -> None:
        picture, reports = self._picture, snapshot.indications
        occupied = {x.section for x in reports if isinstance(x, SectionReport) and x.occupied}
        routes = {x.route for x in reports if isinstance(x, RouteReport)}
        for section in [each for each in picture.occupied if each not in occupied]:
            picture.occupy(section, False, self._outbox.now)
        for route in [each for each in picture.holdings if each not in routes]:
            self._route(RouteReport(route, RoutePhase.FREE))
        picture.displays.clear()
        picture.fog = False
        picture.points.update({points: PointsState() for points in picture.points})
        for report in reports:
            self.apply(report)

    def _points(self, report: PointsReport) -> None:
        points, state = report.points, self._picture.points[report.points]
        was_well = state.detected or state.moving
        if report.detected:
            state.moving = False
            self._outbox.never_wake(points)
        elif report.lie is not state.lie:
            state.moving = True
            takes = self._picture.layout.network.points[points].throw_time + PATIENCE
            self._outbox.wake(points, self._outbox.now + takes, partial(self._overdue, points))
        elif was_well and not state.moving:
            self._outbox.alarm(f"points {points} have lost detection")
        state.lie, state.detected, state.keyed = report.lie, report.detected, report.keyed
        self._picture.changed.append(points)
        if not state.detected and not state.moving:
            self._trouble(self._picture.points_claims.get(points, ()))

    def _overdue(self, points: PointsId) -> None:
        state = self._picture.points[points]
        state.moving = False
        self._picture.changed.append(points)
        self._outbox.alarm(f"points {points} were called {state.lie} and are not detected")
        self._trouble(self._picture.points_claims.get(points, ()))

    def _route(self, report: RouteReport) -> None:
        picture, route = self._picture, self._picture.layout.routes[report.route]
        holding = picture.holdings.get(route.id)
        before = holding.status if holding else None
        if report.phase is RoutePhase.FREE:
            # A route that is only reserved or called is free as far as the interlocking knows.
            if holding and before not in UNPROVED:
                picture.release(holding)
                self._reported(holding, before)
            return
        if holding is None:
            holding = picture.hold(Holding(route, None, Status.SET))
        status = _STATUS[report.phase]
        if status is not before or holding.pinned != report.pinned:
            picture.touch(holding)
        holding.status, holding.pinned = status, report.pinned
        picture.keep(holding, report.sections)
        if (report.overlaps or holding.overlaps) and report.overlaps != tuple(
            x.id for x in holding.overlaps
        ):
            overlaps = tuple(map(route.overlap, report.overlaps))
            picture.set_overlaps(holding, overlaps, holding.next_overlap)
            picture.touch(holding)
        self._reported(holding, before)
