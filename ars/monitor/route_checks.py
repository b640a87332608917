"""The safety monitor's checks on the locking and release of routes and overlaps."""

from ars.infrastructure.ids import SignalId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Extent, Overlap, OverlapKind, Route
from ars.messages.commands import CancelRoute
from ars.messages.events import (
    RoutePhase,
    RouteReport,
)
from ars.monitor.evidence import TOLERANCE, Check, Evidence, HeldRoute


class RouteChecks:
    """The checks that track is taken only when it is free, and given up only when it is safe."""

    def __init__(self, layout: Layout, evidence: Evidence) -> None:
        self._layout, self._evidence = layout, evidence

    def cancelled(self, cancel: CancelRoute) -> None:
        """Note that a route is cancelled, which lets it be released with no train."""
        if cancel.route in self._evidence.held:
            self._evidence.held[cancel.route].cancelled = True

    def reported(self, report: RouteReport) -> None:
        """Record a report of a route, and check what it has taken and given up."""
        route, held = self._layout.routes[report.route], self._evidence.held.get(report.route)
        overlaps = tuple(map(route.overlap, report.overlaps))
        if held is None:
            held = self._evidence.held[route.id] = HeldRoute(route, report)
            self._check_available(held, route, Check.ROUTE_NOT_AVAILABLE)
            if route.needs_overlap and not overlaps and not self._onward(route):
                self._evidence.flag(Check.NO_OVERLAP, route.id)
        elif not held.cancelled:
            held.train_stood = held.train_stood or self._has_stood(route)
            self._check_releases(held, report, overlaps)
        for overlap in overlaps:
            if overlap not in held.overlaps:
                swing = len(overlaps) > 1
                self._check_available(
                    held, overlap, Check.UNPROVED_SWING if swing else Check.ROUTE_NOT_AVAILABLE
                )
        held.report, held.overlaps, held.established = report, overlaps, True
        if report.phase is RoutePhase.FREE:
            del self._evidence.held[route.id]
            for name in held.track_names:
                del self._evidence.holders[name][held]
            if route.entry and held.cancelled:
                self._check_overlap_restored(route.entry.id)

    def _check_overlap_restored(self, signal: SignalId) -> None:
        """Check that the route up to this signal has an overlap again, if it still needs one."""
        for rear in self._layout.routes_to[signal]:
            held = self._evidence.held.get(rear.id)
            deflecting = any(each.kind is OverlapKind.DEFLECTING for each in rear.overlaps)
            if (
                held
                and rear.needs_overlap
                and not (held.overlaps or deflecting or held.train_stood or self._has_stood(rear))
            ):
                self._evidence.flag(
                    Check.NO_OVERLAP, f"{rear.id}, once its onward route was cancelled"
                )

    def _onward(self, route: Route) -> list[Route]:
        """Return the locked routes that follow on from this one.

        Where two start at one signal, the one that has released least is taken to be next.
        """
        chain: list[Route] = []
        held = self._evidence.held
        while route.exit and (
            onward := [x for x in self._layout.routes_from[route.exit.id] if x.id in held]
        ):
            route = max(onward, key=lambda x: len(held[x.id].report.sections) - len(x.sections))
            if route in chain:
                break
            chain.append(route)
        return chain

    def _check_available(self, held: HeldRoute, track: Extent, check: Check) -> None:
        """Index a route or overlap that has been taken, and check that it was clear and free."""
        # An overlap that comes back from a cancelled route is held as it is found.
        restored = track is not held.route and not held.overlaps and held.established
        shares = track.signal.shares_with if isinstance(track, Overlap) else frozenset()
        for name in (*track.sections, *track.points):
            self._evidence.holders[name][held] = None
            held.track_names.add(name)
        for section in track.sections:
            if (
                section in self._evidence.occupied
                and section in track.must_be_clear
                and not restored
            ):
                self._evidence.flag(check, f"{held.route.id}: {section} is occupied")
            for other in self._evidence.holders[section]:
                if other is held:
                    continue
                in_route = section in other.report.sections
                in_overlap = any(
                    section in x.sections and x.signal.id not in shares for x in other.overlaps
                )
                if not (in_route or in_overlap):
                    continue
                ahead = track is not held.route and other.route in self._onward(held.route)
                behind = not in_route and held.route in self._onward(other.route)
                if not ahead and not behind:
                    self._evidence.flag(
                        check, f"{held.route.id}: {section} is held by {other.route.id}"
                    )

    def _has_stood(self, route: Route) -> bool:
        """Return whether the last section has been occupied for the route's release time."""
        since = self._evidence.occupied.get(route.sections[-1])
        return since is not None and self._evidence.now - since >= route.release_time - TOLERANCE

    def _check_releases(
        self, held: HeldRoute, report: RouteReport, overlaps: tuple[Overlap, ...]
    ) -> None:
        """Check that whatever the report gives up is no longer needed by the route's train."""
        route = held.route
        for section in held.report.sections:
            if section not in report.sections:
                passed = section in held.reached and section not in self._evidence.occupied
                if not passed and not held.train_stood:
                    self._evidence.flag(Check.EARLY_RELEASE, f"{section} of {route.id}")
        if len(held.overlaps) > len(overlaps) == 1:
            (dropped,) = (each for each in held.overlaps if each is not overlaps[0])
            for points, lie in overlaps[0].points.items():
                if dropped.points.get(points, lie) is not lie and not self._evidence.detected(
                    points, lie
                ):
                    self._evidence.flag(
                        Check.EARLY_RELEASE, f"{dropped.id}, before points {points} were over"
                    )
        elif held.overlaps and not overlaps and report.sections:
            taken_over = any(
                self._evidence.held[x.id].report.phase is RoutePhase.SET
                for x in self._onward(route)[:1]
            )
            spent = (
                held.overlaps[0].kind is OverlapKind.DEFLECTING
                and report.phase is RoutePhase.ENTERED
            )
            if not taken_over and not spent and not held.train_stood:
                self._evidence.flag(Check.EARLY_RELEASE, f"the overlap of {route.id}")
