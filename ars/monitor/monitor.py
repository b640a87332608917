"""The safety monitor, which checks the safety rules from the log alone."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from ars.infrastructure.ids import SectionId
from ars.infrastructure.layout import Layout
from ars.messages.commands import CancelRoute, HoldOverlap, MovePoints
from ars.messages.events import (
    FogReport,
    PointsReport,
    RouteReport,
    SectionReport,
    SignalReport,
)
from ars.messages.log import Entry, Movement, Passing
from ars.monitor.evidence import Check, Evidence
from ars.monitor.points_checks import PointsChecks
from ars.monitor.route_checks import RouteChecks
from ars.monitor.signal_checks import SignalChecks


class Monitor:
    """A listener to the log that collects `violations`. It believes only what it is shown."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._evidence = layout, Evidence()
        self.violations = self._evidence.violations
        points = PointsChecks(layout, self._evidence)
        routes = RouteChecks(layout, self._evidence)
        signals = SignalChecks(layout, self._evidence)
        self._trains: dict[SectionId, list[str]] = defaultdict(list)
        self._checks: dict[type, Callable[[Any], None]] = {
            Movement: self._movement,
            SectionReport: self._section,
            Passing: signals.passed,
            SignalReport: signals.reported,
            FogReport: signals.fog_switched,
            RouteReport: routes.reported,
            CancelRoute: routes.cancelled,
            PointsReport: points.reported,
            HoldOverlap: points.swing_starts,
            MovePoints: points.called,
        }

    def __call__(self, now: float, entry: Entry) -> None:
        self._evidence.now = now
        if check := self._checks.get(type(entry)):
            check(entry)

    def _movement(self, movement: Movement) -> None:
        """Check that a train enters a section alone, and over points that lie its way."""
        trains = self._trains[movement.section]
        if not movement.entering:
            trains.remove(movement.train)
            return
        for other in (each for each in trains if each not in movement.beside):
            self._evidence.flag(
                Check.COLLISION, f"{movement.train} and {other} in {movement.section}"
            )
        trains.append(movement.train)
        for passage in self._layout.routes[movement.route].path.passages if movement.route else ():
            if passage.section == movement.section:
                report = self._evidence.points.get(passage.points)
                if report is None or report.lie is not passage.lie:
                    self._evidence.flag(
                        Check.POINTS_NOT_SET, f"{movement.train} at points {passage.points}"
                    )

    def _section(self, report: SectionReport) -> None:
        if report.occupied:
            self._evidence.occupied[report.section] = self._evidence.now
            for held in self._evidence.holders[report.section]:
                held.reached.add(report.section)
        else:
            self._evidence.occupied.pop(report.section, None)
