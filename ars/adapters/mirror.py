"""A copy of the state of a third-party interlocking.

Such an interlocking reports that a route is set, and little more. The sections that the route still
holds are worked out from the track circuits.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from ars.infrastructure.ids import OverlapId, PointsId, RouteId, SectionId, SignalId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Extent, Route
from ars.messages.events import (
    Indication,
    PointsReport,
    RoutePhase,
    RouteReport,
    SectionReport,
    SignalReport,
    Snapshot,
)


@dataclass(slots=True)
class HeldRoute:
    """A set route, with the sections and overlaps that it still holds."""

    route: Route
    sections: list[SectionId]
    overlaps: tuple[OverlapId, ...]
    phase: RoutePhase = RoutePhase.SET
    reached: set[SectionId] = field(default_factory=set)
    # When the train will have been in the last section for long enough to be at a stand.
    stands_at: float | None = None


class Mirror:
    """A third-party interlocking's state, in the engine's terms. Each change is reported once."""

    def __init__(self, layout: Layout, on_change: Callable[[Indication], None]) -> None:
        self.layout, self._on_change = layout, on_change
        self.now = 0.0
        self.occupied: set[SectionId] = set()
        self.points: dict[PointsId, PointsReport] = {}
        self.held: dict[RouteId, HeldRoute] = {}
        self._signals: dict[SignalId, SignalReport] = {}

    def snapshot(self) -> Snapshot:
        occupied = (SectionReport(each, True) for each in sorted(self.occupied))
        routes = map(_report, self.held.values())
        return Snapshot((*self.points.values(), *occupied, *routes, *self._signals.values()))

    def show_points(self, report: PointsReport) -> None:
        if self.points.get(report.points) != report:
            self.points[report.points] = report
            self._on_change(report)

    def show_signal(self, report: SignalReport) -> None:
        if self._signals.get(report.signal) != report:
            self._signals[report.signal] = report
            self._on_change(report)

    def points_lie_for(self, needed: Extent) -> bool:
        """Return whether all the points of a route or overlap lie correctly for it."""
        lies = needed.points
        return all(x in self.points and self.points[x].lie is lies[x] for x in lies)

    def set_from(self, signal: SignalId) -> HeldRoute | None:
        """Return the route set from this signal that no train has entered, if there is one."""
        held = (self.held.get(route.id) for route in self.layout.routes_from[signal])
        return next((x for x in held if x and x.phase is not RoutePhase.ENTERED), None)

    def set(self, route: Route, overlap: OverlapId | None = None) -> None:
        """Record a route as set. It takes the place of the overlap of any route in rear."""
        assert route.entry is not None
        self.held[route.id] = HeldRoute(route, list(route.sections), (overlap,) if overlap else ())
        for rear in self.layout.routes_to[route.entry.id]:
            if (held := self.held.get(rear.id)) and held.overlaps:
                held.overlaps = ()
                self._on_change(_report(held))
        self._on_change(_report(self.held[route.id]))

    def set_phase(self, held: HeldRoute, phase: RoutePhase) -> None:
        """Record that a route has reached another phase."""
        if held.phase is not phase:
            held.phase = phase
            self._on_change(_report(held))
        if phase is RoutePhase.ENTERED:
            self._release_sections(held)

    def free(self, route: RouteId) -> None:
        if self.held.pop(route, None):
            self._on_change(RouteReport(route, RoutePhase.FREE))

    def detect(self, section: SectionId, occupied: bool) -> None:
        """Record a track circuit's state, and release whatever a train has now cleared."""
        if (section in self.occupied) == occupied:
            return
        self.occupied ^= {section}
        self._on_change(SectionReport(section, occupied))
        for held in list(self.held.values()):
            if held.phase is RoutePhase.ENTERED and section in held.sections:
                self._release_sections(held)

    def _release_sections(self, held: HeldRoute) -> None:
        """Release the route's sections in order, each once the train has passed and cleared it."""
        sections, route = held.sections, held.route
        farthest = max((n for n, x in enumerate(sections, 1) if x in self.occupied), default=0)
        held.reached.update(sections[:farthest])
        before = len(sections)
        while sections and sections[0] in held.reached and sections[0] not in self.occupied:
            del sections[0]
        if not sections:
            self.free(route.id)
            return
        if sections[-1] in self.occupied and held.stands_at is None and not route.leaves:
            held.stands_at = self.now + route.release_time
        if len(sections) < before:
            self._on_change(_report(held))

    def next_due(self) -> float | None:
        times = (x.stands_at for x in self.held.values() if x.stands_at is not None)
        return min(times, default=None)

    def run_timers(self) -> None:
        """Release each route whose train has been timed to a stand.

        That is done only if all its remaining sections are occupied, as the track circuits then
        lock all that needs locking.
        """
        for held in list(self.held.values()):
            if held.stands_at is not None and held.stands_at <= self.now:
                if self.occupied.issuperset(held.sections):
                    self.free(held.route.id)
                else:
                    held.stands_at = self.now + held.route.release_time


def _report(held: HeldRoute) -> RouteReport:
    return RouteReport(held.route.id, held.phase, tuple(held.sections), held.overlaps)
