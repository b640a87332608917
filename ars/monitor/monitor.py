"""Checks the never-rules from the event log alone. It believes nothing that it is not shown."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from ars.infrastructure.aspects import Aspect
from ars.infrastructure.ids import SectionId, SignalId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Extent, Overlap, OverlapKind, Route
from ars.infrastructure.track import Detection
from ars.messages.commands import CancelRoute, HoldOverlap, MovePoints
from ars.messages.events import (
    FogReport,
    PointsReport,
    RoutePhase,
    RouteReport,
    SectionReport,
    SignalReport,
)
from ars.messages.log import Entry, Movement, Passing
from ars.monitor.evidence import TOLERANCE, Check, Evidence, Held
from ars.monitor.points_checks import PointsChecks


class Monitor:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._seen = layout, Evidence()
        self.violations = self._seen.violations
        points = PointsChecks(layout, self._seen)
        self._trains: dict[SectionId, list[str]] = defaultdict(list)
        self._aspects: dict[SignalId, Aspect] = {}
        # Signals that have been off since a train last passed them.
        self._was_off: set[SignalId] = set()
        self._fog = False
        self._checks: dict[type, Callable[[Any], None]] = {
            Movement: self._movement,
            Passing: self._passing,
            SectionReport: self._section,
            RouteReport: self._route,
            SignalReport: self._signal,
            PointsReport: points.reported,
            HoldOverlap: points.swing_starts,
            MovePoints: points.called,
            CancelRoute: self._cancelled,
            FogReport: self._weather,
        }

    def __call__(self, now: float, entry: Entry) -> None:
        self._seen.now = now
        if check := self._checks.get(type(entry)):
            check(entry)

    def _weather(self, report: FogReport) -> None:
        self._fog = report.on

    def _cancelled(self, cancel: CancelRoute) -> None:
        if cancel.route in self._seen.held:
            self._seen.held[cancel.route].cancelled = True

    def _movement(self, movement: Movement) -> None:
        trains = self._trains[movement.section]
        if not movement.entering:
            trains.remove(movement.train)
            return
        for other in (each for each in trains if each not in movement.beside):
            self._seen.flag(Check.COLLISION, f"{movement.train} and {other} in {movement.section}")
        trains.append(movement.train)
        for passage in self._layout.routes[movement.route].path.passages if movement.route else ():
            if passage.section == movement.section:
                report = self._seen.points.get(passage.points)
                if report is None or report.lie is not passage.lie:
                    self._seen.flag(
                        Check.POINTS_NOT_SET, f"{movement.train} at points {passage.points}"
                    )

    def _passing(self, passing: Passing) -> None:
        route, held = self._layout.routes[passing.route], self._seen.held.get(passing.route)
        assert route.entry is not None
        if self._aspects.get(route.entry.id, Aspect.RED) is not Aspect.RED:
            self._prove(route.entry.id, clearing=False)
        elif not (
            passing.put_back and route.entry.id in self._was_off and (held or route.entry.automatic)
        ):
            self._seen.flag(Check.PASSED_AT_DANGER, f"{passing.train} at {route.entry.id}")
        self._was_off.discard(route.entry.id)

    def _section(self, report: SectionReport) -> None:
        if report.occupied:
            self._seen.occupied[report.section] = self._seen.now
            for held in self._seen.near[report.section]:
                held.reached.add(report.section)
        else:
            self._seen.occupied.pop(report.section, None)

    def _signal(self, report: SignalReport) -> None:
        was_red = self._aspects.get(report.signal, Aspect.RED) is Aspect.RED
        self._aspects[report.signal] = report.aspect
        if was_red and report.aspect is not Aspect.RED:
            self._was_off.add(report.signal)
            self._prove(report.signal, clearing=True)

    def _prove(self, signal: SignalId, clearing: bool) -> None:
        for route in self._layout.routes_from[signal]:
            held = self._seen.held.get(route.id)
            automatic = route.entry is not None and route.entry.automatic
            if automatic or (held and held.report.phase is RoutePhase.SET):
                overlaps = held.overlaps if held else route.choices(self._fog)
                if self._proved(route, overlaps, clearing):
                    return
        self._seen.flag(Check.FALSE_CLEAR, signal)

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
            if overlap.grade == 1 and berth and self._seen.occupied.keys().isdisjoint(berth):
                return False
        clear = not any(section in self._seen.occupied for section in sections)
        return clear and all(self._seen.lies(*each) for each in needed.items())

    def _route(self, report: RouteReport) -> None:
        route, held = self._layout.routes[report.route], self._seen.held.get(report.route)
        overlaps = tuple(map(route.overlap, report.overlaps))
        if held is None:
            held = self._seen.held[route.id] = Held(route, report)
            self._taken(held, route, Check.ROUTE_NOT_AVAILABLE)
            if route.needs_overlap and not overlaps and not self._onward(route):
                self._seen.flag(Check.NO_OVERLAP, route.id)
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
            del self._seen.held[route.id]
            for name in held.names:
                del self._seen.near[name][held]
            if route.entry and held.cancelled:
                self._overlap_restored(route.entry.id)

    def _overlap_restored(self, signal: SignalId) -> None:
        for rear in self._layout.routes_to[signal]:
            held = self._seen.held.get(rear.id)
            deflecting = any(each.kind is OverlapKind.DEFLECTING for each in rear.overlaps)
            if (
                held
                and rear.needs_overlap
                and not (held.overlaps or deflecting or held.stood or self._stood(rear))
            ):
                self._seen.flag(Check.NO_OVERLAP, f"{rear.id}, once its onward route was cancelled")

    def _onward(self, route: Route) -> list[Route]:
        chain: list[Route] = []
        while route.exit:
            onward = (x for x in self._layout.routes_from[route.exit.id] if x.id in self._seen.held)
            following = max(
                onward,
                key=lambda x: len(self._seen.held[x.id].report.sections) - len(x.sections),
                default=None,
            )
            if following is None or following in chain:
                break
            chain.append(route := following)
        return chain

    def _taken(self, held: Held, track: Extent, check: Check) -> None:
        # An overlap that comes back from a cancelled route is held as it is found.
        restored = track is not held.route and not held.overlaps and held.established
        shares = track.signal.shares_with if isinstance(track, Overlap) else frozenset()
        for name in (*track.sections, *track.points):
            self._seen.near[name][held] = None
            held.names.add(name)
        for section in track.sections:
            if section in self._seen.occupied and section in track.must_be_clear and not restored:
                self._seen.flag(check, f"{held.route.id}: {section} is occupied")
            for other in self._seen.near[section]:
                in_route = section in other.report.sections
                in_overlap = any(
                    section in x.sections and x.signal.id not in shares for x in other.overlaps
                )
                if other is held or not (in_route or in_overlap):
                    continue
                ahead = track is not held.route and other.route in self._onward(held.route)
                behind = not in_route and held.route in self._onward(other.route)
                if not ahead and not behind:
                    self._seen.flag(
                        check, f"{held.route.id}: {section} is held by {other.route.id}"
                    )

    def _stood(self, route: Route) -> bool:
        since = self._seen.occupied.get(route.sections[-1])
        return since is not None and self._seen.now - since >= route.release_time - TOLERANCE

    def _given_up(self, held: Held, report: RouteReport, overlaps: tuple[Overlap, ...]) -> None:
        route = held.route
        for section in held.report.sections:
            if section not in report.sections:
                passed = section in held.reached and section not in self._seen.occupied
                if not passed and not held.stood:
                    self._seen.flag(Check.EARLY_RELEASE, f"{section} of {route.id}")
        if len(held.overlaps) > len(overlaps) == 1:
            (dropped,) = (each for each in held.overlaps if each is not overlaps[0])
            for points, lie in overlaps[0].points.items():
                if dropped.points.get(points, lie) is not lie and not self._seen.lies(points, lie):
                    self._seen.flag(
                        Check.EARLY_RELEASE, f"{dropped.id}, before points {points} were over"
                    )
        elif held.overlaps and not overlaps and report.sections:
            taken_over = any(
                self._seen.held[x.id].report.phase is RoutePhase.SET
                for x in self._onward(route)[:1]
            )
            spent = (
                held.overlaps[0].kind is OverlapKind.DEFLECTING
                and report.phase is RoutePhase.ENTERED
            )
            if not taken_over and not spent and not held.stood:
                self._seen.flag(Check.EARLY_RELEASE, f"the overlap of {route.id}")
