"""Checks the never-rules from the event log alone. It believes nothing that it is not shown."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from ars.railway.aspects import Aspect
from ars.railway.commands import CancelRoute, HoldOverlap, MovePoints
from ars.railway.events import (
    FogReport,
    PointsReport,
    RoutePhase,
    RouteReport,
    SectionReport,
    SignalReport,
)
from ars.railway.ids import PointsId, RouteId, SectionId, SignalId
from ars.railway.layout import Layout
from ars.railway.routes import Extent, Overlap, OverlapKind, Route
from ars.railway.track import Detection, Lie
from ars.railway.units import clock
from ars.simulator.log import Entry, Movement, Passing

TOLERANCE = 0.01


class Check(StrEnum):
    COLLISION = "two trains in one section"
    PASSED_AT_DANGER = "signal passed at danger"
    POINTS_NOT_SET = "train over points that are not set"
    POINTS_UNDER_TRAIN = "points moved under a train"
    FALSE_CLEAR = "signal off without a proved route"
    ROUTE_NOT_AVAILABLE = "route set on track that was not free (rule 1)"
    NO_OVERLAP = "route without an overlap (rule 1)"
    UNPROVED_SWING = "swing to an overlap that was not proved (rule 2)"
    WRONG_ORDER = "nearer points called before farther (rule 3)"
    LOCKED_POINTS_MOVED = "points moved while held (rule 4)"
    ACROSS_OPPOSING_ROAD = "swing across an opposing road (rule 5)"
    LATE_SWING = "swing in front of an approaching train (rule 6)"
    PINNED_SWING = "swing of a pinned overlap (rule 7)"
    EARLY_RELEASE = "track released ahead of a train"


@dataclass(frozen=True, slots=True)
class Violation:
    time: float
    check: Check
    detail: str

    def __str__(self) -> str:
        return f"{clock(self.time)} {self.check}: {self.detail}"


@dataclass(slots=True, eq=False)
class _Held:
    route: Route
    report: RouteReport
    overlaps: tuple[Overlap, ...] = ()
    established: bool = False
    stood: bool = False
    cancelled: bool = False
    reached: set[SectionId] = field(default_factory=set)
    names: set[str] = field(default_factory=set)
    # The distance of the points last called in the present swing.
    last_called: float | None = None


class Monitor:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.violations: list[Violation] = []
        self._now = 0.0
        self._trains: dict[SectionId, list[str]] = defaultdict(list)
        self._occupied: dict[SectionId, float] = {}
        self._points: dict[PointsId, PointsReport] = {}
        self._aspects: dict[SignalId, Aspect] = {}
        # Signals that have been off since a train last passed them.
        self._was_off: set[SignalId] = set()
        self._fog = False
        self._held: dict[RouteId, _Held] = {}
        # The routes that hold, or have held, each section and points.
        self._near: dict[str, dict[_Held, None]] = defaultdict(dict)
        self._checks: dict[type, Callable[[Any], None]] = {
            Movement: self._movement,
            Passing: self._passing,
            SectionReport: self._section,
            RouteReport: self._route,
            SignalReport: self._signal,
            PointsReport: self._points_report,
            HoldOverlap: self._swing_starts,
            MovePoints: self._points_called,
            CancelRoute: self._cancelled,
            FogReport: self._weather,
        }

    def __call__(self, now: float, entry: Entry) -> None:
        self._now = now
        if check := self._checks.get(type(entry)):
            check(entry)

    def _weather(self, report: FogReport) -> None:
        self._fog = report.on

    def _cancelled(self, cancel: CancelRoute) -> None:
        if cancel.route in self._held:
            self._held[cancel.route].cancelled = True

    def _flag(self, check: Check, detail: str) -> None:
        self.violations.append(Violation(self._now, check, detail))

    def _lies(self, points: PointsId, lie: Lie) -> bool:
        report = self._points.get(points)
        return report is not None and report.detected and report.lie is lie

    def _movement(self, movement: Movement) -> None:
        trains = self._trains[movement.section]
        if not movement.entering:
            trains.remove(movement.train)
            return
        for other in (each for each in trains if each not in movement.beside):
            self._flag(Check.COLLISION, f"{movement.train} and {other} in {movement.section}")
        trains.append(movement.train)
        for passage in self._layout.routes[movement.route].path.passages if movement.route else ():
            if passage.section == movement.section:
                report = self._points.get(passage.points)
                if report is None or report.lie is not passage.lie:
                    self._flag(Check.POINTS_NOT_SET, f"{movement.train} at points {passage.points}")

    def _passing(self, passing: Passing) -> None:
        route, held = self._layout.routes[passing.route], self._held.get(passing.route)
        assert route.entry is not None
        if self._aspects.get(route.entry.id, Aspect.RED) is not Aspect.RED:
            self._prove(route.entry.id, clearing=False)
        elif not (
            passing.put_back and route.entry.id in self._was_off and (held or route.entry.automatic)
        ):
            self._flag(Check.PASSED_AT_DANGER, f"{passing.train} at {route.entry.id}")
        self._was_off.discard(route.entry.id)

    def _section(self, report: SectionReport) -> None:
        if report.occupied:
            self._occupied[report.section] = self._now
            for held in self._near[report.section]:
                held.reached.add(report.section)
        else:
            self._occupied.pop(report.section, None)

    def _signal(self, report: SignalReport) -> None:
        was_red = self._aspects.get(report.signal, Aspect.RED) is Aspect.RED
        self._aspects[report.signal] = report.aspect
        if was_red and report.aspect is not Aspect.RED:
            self._was_off.add(report.signal)
            self._prove(report.signal, clearing=True)

    def _prove(self, signal: SignalId, clearing: bool) -> None:
        for route in self._layout.routes_from[signal]:
            held = self._held.get(route.id)
            automatic = route.entry is not None and route.entry.automatic
            if automatic or (held and held.report.phase is RoutePhase.SET):
                overlaps = held.overlaps if held else route.choices(self._fog)
                if self._proved(route, overlaps, clearing):
                    return
        self._flag(Check.FALSE_CLEAR, signal)

    def _proved(self, route: Route, overlaps: Sequence[Overlap], clearing: bool) -> bool:
        assert route.entry is not None
        sections, needed = list(route.sections), dict(route.points)
        for overlap in overlaps[:1]:
            sections += overlap.must_be_clear
            detection = overlap.signal.detection
            if len(overlaps) == 1 and (
                detection is Detection.CONTINUOUS
                or (clearing and detection is Detection.AT_CLEARING)
            ):
                needed.update(overlap.points)
            berth = self._layout.network.berth_sections(route.entry)
            if overlap.grade == 1 and berth and self._occupied.keys().isdisjoint(berth):
                return False
        clear = not any(section in self._occupied for section in sections)
        return clear and all(self._lies(*each) for each in needed.items())

    def _route(self, report: RouteReport) -> None:
        route, held = self._layout.routes[report.route], self._held.get(report.route)
        overlaps = tuple(map(route.overlap, report.overlaps))
        if held is None:
            held = self._held[route.id] = _Held(route, report)
            self._taken(held, route, Check.ROUTE_NOT_AVAILABLE)
            if route.needs_overlap and not overlaps and not self._onward(route):
                self._flag(Check.NO_OVERLAP, route.id)
        elif not held.cancelled:
            held.stood = held.stood or self._stood(route)
            self._given_up(held, report, overlaps)
        for overlap in overlaps:
            if overlap not in held.overlaps:
                swing = len(overlaps) > 1
                self._taken(
                    held, overlap, Check.UNPROVED_SWING if swing else Check.ROUTE_NOT_AVAILABLE
                )
        held.report, held.overlaps, held.established = report, overlaps, True
        if report.phase is RoutePhase.FREE:
            del self._held[route.id]
            for name in held.names:
                del self._near[name][held]
            if route.entry and held.cancelled:
                self._overlap_restored(route.entry.id)

    def _overlap_restored(self, signal: SignalId) -> None:
        for rear in self._layout.routes_to[signal]:
            held = self._held.get(rear.id)
            deflecting = any(each.kind is OverlapKind.DEFLECTING for each in rear.overlaps)
            if (
                held
                and rear.needs_overlap
                and not (held.overlaps or deflecting or held.stood or self._stood(rear))
            ):
                self._flag(Check.NO_OVERLAP, f"{rear.id}, once its onward route was cancelled")

    def _onward(self, route: Route) -> list[Route]:
        chain: list[Route] = []
        while route.exit:
            onward = (x for x in self._layout.routes_from[route.exit.id] if x.id in self._held)
            following = max(
                onward,
                key=lambda x: len(self._held[x.id].report.sections) - len(x.sections),
                default=None,
            )
            if following is None or following in chain:
                break
            chain.append(route := following)
        return chain

    def _taken(self, held: _Held, track: Extent, check: Check) -> None:
        # An overlap that comes back from a cancelled route is held as it is found.
        restored = track is not held.route and not held.overlaps and held.established
        shares = track.signal.shares_with if isinstance(track, Overlap) else frozenset()
        for name in (*track.sections, *track.points):
            self._near[name][held] = None
            held.names.add(name)
        for section in track.sections:
            if section in self._occupied and section in track.must_be_clear and not restored:
                self._flag(check, f"{held.route.id}: {section} is occupied")
            for other in self._near[section]:
                in_route = section in other.report.sections
                in_overlap = any(
                    section in x.sections and x.signal.id not in shares for x in other.overlaps
                )
                if other is held or not (in_route or in_overlap):
                    continue
                ahead = track is not held.route and other.route in self._onward(held.route)
                behind = not in_route and held.route in self._onward(other.route)
                if not ahead and not behind:
                    self._flag(check, f"{held.route.id}: {section} is held by {other.route.id}")

    def _stood(self, route: Route) -> bool:
        since = self._occupied.get(route.sections[-1])
        return since is not None and self._now - since >= route.release_time - TOLERANCE

    def _given_up(self, held: _Held, report: RouteReport, overlaps: tuple[Overlap, ...]) -> None:
        route = held.route
        for section in held.report.sections:
            if section not in report.sections:
                passed = section in held.reached and section not in self._occupied
                if not passed and not held.stood:
                    self._flag(Check.EARLY_RELEASE, f"{section} of {route.id}")
        if len(held.overlaps) > len(overlaps) == 1:
            (dropped,) = (each for each in held.overlaps if each is not overlaps[0])
            for points, lie in overlaps[0].points.items():
                if dropped.points.get(points, lie) is not lie and not self._lies(points, lie):
                    self._flag(
                        Check.EARLY_RELEASE, f"{dropped.id}, before points {points} were over"
                    )
        elif held.overlaps and not overlaps and report.sections:
            taken_over = any(
                self._held[x.id].report.phase is RoutePhase.SET for x in self._onward(route)[:1]
            )
            spent = (
                held.overlaps[0].kind is OverlapKind.DEFLECTING
                and report.phase is RoutePhase.ENTERED
            )
            if not taken_over and not spent and not held.stood:
                self._flag(Check.EARLY_RELEASE, f"the overlap of {route.id}")

    def _swing_starts(self, hold: HoldOverlap) -> None:
        held = self._held.get(hold.route)
        if held is None or held.route.exit is None:
            return
        held.last_called = None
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
            self._flag(Check.ACROSS_OPPOSING_ROAD, f"{hold.route} to {overlap.id}")

    def _points_called(self, move: MovePoints) -> None:
        report = self._points.get(move.points)
        for held in self._near[move.points] if report and report.lie is not move.lie else ():
            if len(held.overlaps) == 2 and held.overlaps[1].points.get(move.points) is move.lie:
                distance = held.overlaps[1].distances[move.points]
                parting = move.points in held.overlaps[0].points
                if not parting and held.last_called is not None and distance > held.last_called:
                    self._flag(Check.WRONG_ORDER, f"points {move.points}, for {held.route.id}")
                held.last_called = distance

    def _points_report(self, report: PointsReport) -> None:
        points, before = report.points, self._points.get(report.points)
        self._points[points] = report
        if before is None or before.lie is report.lie:
            return
        if any(section in self._occupied for section in self._layout.network.stands_in[points]):
            self._flag(Check.POINTS_UNDER_TRAIN, f"points {points}")
        for held in self._near[points]:
            route = held.route
            in_route = route.locked_by.get(points) in held.report.sections
            against = [x for x in held.overlaps if x.points.get(points) is before.lie]
            towards = [x for x in held.overlaps if x.points.get(points) is report.lie]
            if (in_route and route.points[points] is before.lie) or (against and not towards):
                self._flag(Check.LOCKED_POINTS_MOVED, f"points {points}, held by {route.id}")
            elif against:
                self._parting(held, points, towards[0])

    def _parting(self, held: _Held, points: PointsId, new: Overlap) -> None:
        """The points between a route's two overlaps have started to move."""
        name = f"points {points}, for {held.route.id}"
        if held.report.pinned:
            self._flag(Check.PINNED_SWING, name)
        beyond = all(self._lies(other, lie) for other, lie in new.points.items() if other != points)
        if not beyond or any(section in self._occupied for section in new.must_be_clear):
            self._flag(Check.UNPROVED_SWING, name)
        facing = [
            each.offset for each in new.path.passages if each.points == points and each.facing
        ]
        if not facing:
            self._flag(Check.LOCKED_POINTS_MOVED, name)
            return
        distance, speed = facing[0], new.path.runs[0].track.speed
        for run in reversed(held.route.path.runs):
            speed = max(speed, run.track.speed)
            if run.track.section in self._occupied and run.track.section in held.report.sections:
                break
            distance += run.track.length
        needs = self._layout.network.points[points].throw_time + self._layout.swing_margin
        if distance / speed < needs - TOLERANCE:
            self._flag(Check.LATE_SWING, f"{name}, with a train {distance:.0f} m away")
