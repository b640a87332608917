"""The safety monitor's checks on signals, and on the trains that pass them."""

from collections.abc import Sequence

from ars.infrastructure.aspects import Aspect
from ars.infrastructure.ids import SignalId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Overlap, Route
from ars.infrastructure.track import Detection
from ars.messages.events import (
    FogReport,
    RoutePhase,
    SignalReport,
)
from ars.messages.log import Passing
from ars.monitor.evidence import Check, Evidence


class SignalChecks:
    """The checks that a signal is off only for a proved route, and is not passed at danger."""

    def __init__(self, layout: Layout, evidence: Evidence) -> None:
        self._layout, self._evidence = layout, evidence
        self._aspects: dict[SignalId, Aspect] = {}
        # Signals that have been off since a train last passed them.
        self._was_off: set[SignalId] = set()
        self._fog = False

    def fog_switched(self, report: FogReport) -> None:
        self._fog = report.on

    def passed(self, passing: Passing) -> None:
        """Check that a train passes a signal only if it is off, or was put back too late."""
        route, held = self._layout.routes[passing.route], self._evidence.held.get(passing.route)
        assert route.entry is not None
        if self._aspects.get(route.entry.id, Aspect.RED) is not Aspect.RED:
            self._check_proved(route.entry.id, clearing=False)
        elif not (
            passing.put_back and route.entry.id in self._was_off and (held or route.entry.automatic)
        ):
            self._evidence.flag(Check.PASSED_AT_DANGER, f"{passing.train} at {route.entry.id}")
        self._was_off.discard(route.entry.id)

    def reported(self, report: SignalReport) -> None:
        was_red = self._aspects.get(report.signal, Aspect.RED) is Aspect.RED
        self._aspects[report.signal] = report.aspect
        if was_red and report.aspect is not Aspect.RED:
            self._was_off.add(report.signal)
            self._check_proved(report.signal, clearing=True)

    def _check_proved(self, signal: SignalId, clearing: bool) -> None:
        """Check that a signal is off for a proved route. `clearing` is true as it comes off."""
        for route in self._layout.routes_from[signal]:
            held = self._evidence.held.get(route.id)
            automatic = route.entry is not None and route.entry.automatic
            if automatic or (held and held.report.phase is RoutePhase.SET):
                overlaps = held.overlaps if held else route.choices(self._fog)
                if self._proved(route, overlaps, clearing):
                    return
        self._evidence.flag(Check.FALSE_CLEAR, signal)

    def _proved(self, route: Route, overlaps: Sequence[Overlap], clearing: bool) -> bool:
        """Return whether the route and its overlap are as clear and detected as they must be."""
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
            if overlap.grade == 1 and berth and self._evidence.occupied.keys().isdisjoint(berth):
                return False
        clear = self._evidence.occupied.keys().isdisjoint(sections)
        return clear and all(self._evidence.detected(*each) for each in needed.items())
