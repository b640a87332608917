"""The state of another's interlocking.

Those say that a route is set, and little more. What it still holds is worked out from the track.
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
class Held:
    route: Route
    sections: list[SectionId]
    overlaps: tuple[OverlapId, ...]
    phase: RoutePhase = RoutePhase.SET
    reached: set[SectionId] = field(default_factory=set)
    # When the train will have been in the last section for long enough to be at a stand.
    stands_at: float | None = None


class Mirror:
    """The far side's state, in the engine's terms. Each change is told once."""

    def __init__(self, layout: Layout, tell: Callable[[Indication], None]) -> None:
        self.layout, self._tell = layout, tell
        self.now = 0.0
        self.occupied: set[SectionId] = set()
        self.points: dict[PointsId, PointsReport] = {}
        self.held: dict[RouteId, Held] = {}
        self._signals: dict[SignalId, SignalReport] = {}

    def snapshot(self) -> Snapshot:
        occupied = (SectionReport(each, True) for each in sorted(self.occupied))
        routes = map(_report, self.held.values())
        return Snapshot((*self.points.values(), *occupied, *routes, *self._signals.values()))

    def show_points(self, report: PointsReport) -> None:
        if self.points.get(report.points) != report:
            self.points[report.points] = report
            self._tell(report)

    def show_signal(self, report: SignalReport) -> None:
        if self._signals.get(report.signal) != report:
            self._signals[report.signal] = report
            self._tell(report)

    def lie_for(self, needed: Extent) -> bool:
        """Whether all the points of a route or overlap lie right."""
        lies = needed.points
        return all(x in self.points and self.points[x].lie is lies[x] for x in lies)

    def set_from(self, signal: SignalId) -> Held | None:
        """The route from this signal that no train has entered."""
        held = (self.held.get(route.id) for route in self.layout.routes_from[signal])
        return next((x for x in held if x and x.phase is not RoutePhase.ENTERED), None)

    def set(self, route: Route, overlap: OverlapId | None = None) -> None:
        assert route.entry is not None
        self.held[route.id] = Held(route, list(route.sections), (overlap,) if overlap else ())
        for rear in self.layout.routes_to[route.entry.id]:
            if (held := self.held.get(rear.id)) and held.overlaps:
                held.overlaps = ()
                self._tell(_report(held))
        self._tell(_report(self.held[route.id]))

    def move_on(self, held: Held, phase: RoutePhase) -> None:
        if held.phase is not phase:
            held.phase = phase
            self._tell(_report(held))
        if phase is RoutePhase.ENTERED:
            self._follow(held)

    def free(self, route: RouteId) -> None:
        if self.held.pop(route, None):
            self._tell(RouteReport(route, RoutePhase.FREE))

    def detect(self, section: SectionId, occupied: bool) -> None:
        if (section in self.occupied) == occupied:
            return
        self.occupied ^= {section}
        self._tell(SectionReport(section, occupied))
        for held in list(self.held.values()):
            if held.phase is RoutePhase.ENTERED and section in held.sections:
                self._follow(held)

    def _follow(self, held: Held) -> None:
        """Sections are released in order, each once the train has been on it or beyond."""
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
            self._tell(_report(held))

    def next_due(self) -> float | None:
        times = (x.stands_at for x in self.held.values() if x.stands_at is not None)
        return min(times, default=None)

    def run_timers(self) -> None:
        """Under a standing train, the track circuits hold all that need be held."""
        for held in list(self.held.values()):
            if held.stands_at is not None and held.stands_at <= self.now:
                if self.occupied.issuperset(held.sections):
                    self.free(held.route.id)
                else:
                    held.stands_at = self.now + held.route.release_time


def _report(held: Held) -> RouteReport:
    return RouteReport(held.route.id, held.phase, tuple(held.sections), held.overlaps)
