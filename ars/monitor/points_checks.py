"""The safety monitor's checks on points that move, and so on swings: rules 2 to 4, 6 and 7."""

from math import sqrt

from ars.infrastructure.ids import PointsId
from ars.infrastructure.track import Lie
from ars.infrastructure.units import KMH
from ars.messages.commands import MovePoints
from ars.messages.log import Blades, OverlapClaim
from ars.monitor.evidence import TOLERANCE, Check, Evidence, HeldRoute
from ars.monitor.walk import Stretch, locking_sections


class PointsChecks:
    """The checks that points move only when they are free, or in a safe swing."""

    def __init__(self, evidence: Evidence, swing_margin: float) -> None:
        self._evidence, self._margin = evidence, swing_margin
        network = evidence.network
        self._locked_by = {name: locking_sections(network, name) for name in network.points}

    def called(self, move: MovePoints) -> None:
        """Check that a swing calls its points farthest first (rule 3)."""
        evidence, points = self._evidence, move.points
        for held in evidence.holders[points] if evidence.called.get(points) is not move.lie else ():
            overlaps = held.claim.overlaps
            if len(overlaps) == 2 and overlaps[1].points.get(points) is move.lie:
                track = evidence.track_of(held, overlaps[1])
                turnout, last = track.needed_at.get(points), held.last_called_distance
                held.last_called_distance = distance = turnout.offset if turnout else track.length
                if points not in overlaps[0].points and last is not None and distance > last:
                    evidence.flag(Check.WRONG_ORDER, f"points {points}, for {held.claim.name}")

    def reported(self, blades: Blades) -> None:
        """Record a report of points and, if they have started to move, check that they may."""
        evidence, report = self._evidence, blades.report
        points, before = report.points, evidence.called.get(report.points)
        evidence.called[points], evidence.lying[points] = report.lie, blades.lie
        if report.detected and blades.lie is report.lie:
            evidence.proved[points] = report.lie
            evidence.undetected.pop(points, None)
        else:
            evidence.undetected[points] = None
            evidence.proved.pop(points, None)
        if before is not None and before is not report.lie:
            self._check_move(points, before)

    def _check_move(self, points: PointsId, before: Lie) -> None:
        evidence = self._evidence
        if any(
            (x in evidence.occupied or evidence.trains_in[x])
            and not any(evidence.is_excused(x, held) for held in evidence.holders[points])
            for x in self._locked_by[points]
        ):
            evidence.flag(Check.POINTS_UNDER_TRAIN, f"points {points}")
        for held in evidence.holders[points]:
            claim = held.claim
            against = any(x.points.get(points) is before for x in claim.overlaps)
            towards = [x for x in claim.overlaps if x.points.get(points) is before.other]
            if claim.points.get(points) is before or (against and not towards):
                evidence.flag(Check.LOCKED_POINTS_MOVED, f"points {points}, held by {claim.name}")
            elif against:
                self._check_swing(held, points, towards[0])

    def _check_swing(self, held: HeldRoute, points: PointsId, new: OverlapClaim) -> None:
        """Check the start of the throw that takes a route from its old overlap to `new`."""
        evidence, name = self._evidence, f"points {points}, for {held.claim.name}"
        if held.claim.pinned:
            evidence.flag(Check.PINNED_SWING, name)
        beyond = all(p == points or evidence.proved.get(p) is x for p, x in new.points.items())
        if not beyond or any(section in evidence.occupied for section in new.proved):
            evidence.flag(Check.UNPROVED_SWING, name)
        track = evidence.track_of(held, new)
        facing = [each.offset for each in track.turnouts if each.points == points and each.facing]
        if not facing:
            evidence.flag(Check.LOCKED_POINTS_MOVED, name)
            return
        needs = evidence.network.points[points].throw_time + self._margin - TOLERANCE
        if late := (
            self._train_too_near(held, track, facing[0], needs)
            or self._circuit_too_near(held, track, facing[0], needs)
        ):
            evidence.flag(Check.LATE_SWING, f"{name}, with {late}")

    def _train_too_near(
        self, held: HeldRoute, track: Stretch, to_points: float, needs: float
    ) -> str | None:
        """Describe the route's train if, at full power, it would be at the points too soon."""
        fix = self._evidence.locate(held.train) if held.train else None
        if fix is None or fix.passed != held.claim.entry:
            return None
        way = held.way
        distance = way.length - fix.offset + to_points
        top = max(way.top_speed(fix.offset, way.length), track.top_speed(0.0, to_points), fix.speed)
        reaches = min(top, sqrt(fix.speed**2 + 2 * fix.acceleration * distance))
        gaining = (reaches - fix.speed) / fix.acceleration
        seconds = gaining + (distance - gaining * (reaches + fix.speed) / 2) / reaches
        if seconds >= needs:
            return None
        return f"{held.train} {distance:.0f} m away at {fix.speed / KMH:.0f} km/h"

    def _circuit_too_near(
        self, held: HeldRoute, track: Stretch, to_points: float, needs: float
    ) -> str | None:
        """Describe the worst train that the track circuits allow, if it would be there too soon.

        It is at line speed, at the far end of an occupied section. That may be beyond the signal.
        """
        way, occupied = held.way, self._evidence.occupied
        reached = max(
            (way.ends[x] for x in held.claim.sections if x in occupied and x in way.ends),
            default=0.0,
        )
        speed = max(way.top_speed(reached, way.length), track.top_speed(0.0, to_points))
        if way.last in occupied and track.runs[0].track.section == way.last:
            reached = way.length + track.ends[way.last]
        distance = max(way.length - reached + to_points, 0.0)
        return f"a train {distance:.0f} m away" if distance / speed < needs else None
