"""The safety monitor's checks on points that move, and so on swings: rules 2 to 7."""

from ars.infrastructure.ids import PointsId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Overlap
from ars.messages.commands import HoldOverlap, MovePoints
from ars.messages.events import PointsReport
from ars.monitor.evidence import TOLERANCE, Check, Evidence, HeldRoute


class PointsChecks:
    """The checks that points move only when they are free, or in a safe swing."""

    def __init__(self, layout: Layout, evidence: Evidence) -> None:
        self._layout, self._evidence = layout, evidence

    def swing_starts(self, hold: HoldOverlap) -> None:
        """Check that a swing does not cross an opposing road, unless it is allowed to (rule 5)."""
        held = self._evidence.held.get(hold.route)
        if held is None or held.route.exit is None:
            return
        held.last_called_distance = None
        signal, overlap = held.route.exit, held.route.overlap(hold.overlap)
        opposed = any(
            track.road and track.road is not signal.direction
            for section in overlap.sections
            for track in self._layout.network.sections[section]
        )
        parts = any(
            overlap.points.get(p, lie) is not lie
            for x in held.overlaps
            for p, lie in x.points.items()
        )
        own = hold.for_route is not None and self._layout.routes[hold.for_route].entry is signal
        if opposed and parts and not own and not hold.ordered:
            self._evidence.flag(Check.ACROSS_OPPOSING_ROAD, f"{hold.route} to {overlap.id}")

    def called(self, move: MovePoints) -> None:
        """Check that a swing calls its points farthest first (rule 3)."""
        report = self._evidence.points.get(move.points)
        for held in (
            self._evidence.holders[move.points] if report and report.lie is not move.lie else ()
        ):
            if len(held.overlaps) == 2 and held.overlaps[1].points.get(move.points) is move.lie:
                distance = held.overlaps[1].distances[move.points]
                parting = move.points in held.overlaps[0].points
                if (
                    not parting
                    and held.last_called_distance is not None
                    and distance > held.last_called_distance
                ):
                    self._evidence.flag(
                        Check.WRONG_ORDER, f"points {move.points}, for {held.route.id}"
                    )
                held.last_called_distance = distance

    def reported(self, report: PointsReport) -> None:
        """Record a report of points and, if they have started to move, check that they may."""
        points, before = report.points, self._evidence.points.get(report.points)
        self._evidence.points[points] = report
        if before is None or before.lie is report.lie:
            return
        if any(
            section in self._evidence.occupied for section in self._layout.network.stands_in[points]
        ):
            self._evidence.flag(Check.POINTS_UNDER_TRAIN, f"points {points}")
        for held in self._evidence.holders[points]:
            route = held.route
            in_route = route.locked_by.get(points) in held.report.sections
            against = [x for x in held.overlaps if x.points.get(points) is before.lie]
            towards = [x for x in held.overlaps if x.points.get(points) is report.lie]
            if (in_route and route.points[points] is before.lie) or (against and not towards):
                self._evidence.flag(
                    Check.LOCKED_POINTS_MOVED, f"points {points}, held by {route.id}"
                )
            elif against:
                self._check_swing(held, points, towards[0])

    def _check_swing(self, held: HeldRoute, points: PointsId, new: Overlap) -> None:
        """Check the start of the throw that takes a route from its old overlap to `new`."""
        name = f"points {points}, for {held.route.id}"
        if held.report.pinned:
            self._evidence.flag(Check.PINNED_SWING, name)
        beyond = all(
            self._evidence.detected(other, lie)
            for other, lie in new.points.items()
            if other != points
        )
        if not beyond or any(section in self._evidence.occupied for section in new.must_be_clear):
            self._evidence.flag(Check.UNPROVED_SWING, name)
        facing = [
            each.offset for each in new.path.passages if each.points == points and each.facing
        ]
        if not facing:
            self._evidence.flag(Check.LOCKED_POINTS_MOVED, name)
            return
        distance, speed = facing[0], new.path.runs[0].track.speed
        for run in reversed(held.route.path.runs):
            speed = max(speed, run.track.speed)
            if (
                run.track.section in self._evidence.occupied
                and run.track.section in held.report.sections
            ):
                break
            distance += run.track.length
        needs = self._layout.network.points[points].throw_time + self._layout.swing_margin
        if distance / speed < needs - TOLERANCE:
            self._evidence.flag(Check.LATE_SWING, f"{name}, with a train {distance:.0f} m away")
