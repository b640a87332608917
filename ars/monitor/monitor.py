"""The safety monitor, which checks the safety rules against the raw track and the true trains."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from ars.infrastructure.track import Network
from ars.messages.commands import AuthoriseTrain, CancelRoute, MovePoints, RestrictSpeed
from ars.messages.events import BarriersReport, FogReport, RoutePhase, SectionReport, SignalReport
from ars.messages.log import Blades, Movement, OnRoad, Passing, RouteClaim, Testimony, Trains
from ars.messages.orders import Authorise, CallRoute, ChooseOverlap, Key
from ars.monitor.barrier_checks import BarrierChecks
from ars.monitor.caution_checks import CautionChecks
from ars.monitor.crossing_checks import CrossingChecks
from ars.monitor.diversion_checks import DiversionChecks
from ars.monitor.evidence import Check, Evidence, Violation
from ars.monitor.needs import Requirements
from ars.monitor.points_checks import PointsChecks
from ars.monitor.restriction_checks import RestrictionChecks
from ars.monitor.route_checks import RouteChecks
from ars.monitor.signal_checks import SignalChecks
from ars.monitor.slowing import Slowing


class Monitor:
    """A listener that collects `violations`. It is given no table of routes or overlaps."""

    def __init__(self, network: Network, swing_margin: float, overlaps: bool = True) -> None:
        """`overlaps` is false for a railway that is worked without them."""
        self._evidence = evidence = Evidence(network)
        requirements, slowing = Requirements(network, overlaps), Slowing(evidence)
        self._points = PointsChecks(evidence, swing_margin)
        self._routes = RouteChecks(evidence, requirements, slowing)
        self._signals = SignalChecks(evidence, requirements, slowing)
        self._diversions = DiversionChecks(evidence, requirements, self._signals)
        self._crossings = CrossingChecks(evidence, requirements)
        self._cautions, self._restrictions = CautionChecks(evidence), RestrictionChecks(evidence)
        self._barriers = BarrierChecks(evidence, self._signals.is_off, self._cautions.running)
        self._has_roads = bool(network.level_crossings)
        # Points have changed in this instant, or a route's overlaps have.
        self._unsettled = False
        self._sections_under: dict[str, int] = defaultdict(int)
        self._checks: dict[type, Callable[[Any], None]] = {
            Movement: self._movement,
            SectionReport: self._section,
            RouteClaim: self._claim,
            Blades: self._blades,
            Passing: self._passing,
            Authorise: self._cautions.ordered,
            AuthoriseTrain: self._authorised,
            RestrictSpeed: self._restrictions.commanded,
            SignalReport: self._signal if self._has_roads else self._signals.reported,
            BarriersReport: self._barriers.reported,
            OnRoad: self._barriers.on_road,
            FogReport: self._signals.fog_switched,
            CancelRoute: self._routes.cancelled,
            MovePoints: self._points.called,
            **dict.fromkeys((CallRoute, ChooseOverlap, Key), self._crossings.ordered),
        }

    def ask(self, trains: Trains) -> None:
        """Judge by these trains from now on, and not by the worst that track circuits allow."""
        self._evidence.trains = trains

    @property
    def violations(self) -> list[Violation]:
        """All that has been found. Reading this ends the present instant."""
        self._settle()
        return self._evidence.violations

    def __call__(self, now: float, entry: Testimony) -> None:
        if now > self._evidence.now:
            signals = self._signals
            if signals.touched or signals.changed or self._unsettled or self._barriers.unsettled:
                self._settle()
            self._evidence.now = now
        if check := self._checks.get(type(entry)):
            check(entry)

    def _settle(self) -> None:
        self._unsettled = False
        self._signals.settle()
        if self._evidence.undetected:
            self._diversions.settle()
        if self._crossings.swung:
            self._crossings.settle()
        if self._barriers.unsettled:
            self._barriers.settle()

    def _signal(self, report: SignalReport) -> None:
        self._signals.reported(report)
        self._barriers.signal_changed(report.signal)

    def _authorised(self, command: AuthoriseTrain) -> None:
        self._cautions.commanded(command)
        self._barriers.authorised(command)

    def _passing(self, passing: Passing) -> None:
        at_danger = not self._signals.is_off(passing.signal)
        self._signals.passed(passing, self._cautions.allows(passing, at_danger))
        if self._has_roads:
            self._barriers.passed(passing)

    def _movement(self, movement: Movement) -> None:
        """Check that a train enters a section alone, and over points that truly lie its way."""
        evidence, (train, section, entering, over, beside) = self._evidence, movement
        trains = evidence.trains_in[section]
        if section in evidence.restrictions:
            self._restrictions.train_moved(movement)
        if not entering:
            trains.remove(train)
            if self._has_roads:
                self._barriers.train_left(movement)
            self._sections_under[train] -= 1
            if not self._sections_under[train]:
                del self._sections_under[train]
                self._signals.train_gone(train)
            return
        for other in trains:
            if other not in beside:
                evidence.flag(Check.COLLISION, f"{train} and {other} in {section}")
        trains.append(train)
        self._sections_under[train] += 1
        for passage in over:
            if passage.section == section and evidence.lying.get(passage.points) is not passage.lie:
                evidence.flag(Check.POINTS_NOT_SET, f"{train} at points {passage.points}")
        self._signals.train_entered(movement)
        if train in self._cautions.running:
            self._cautions.train_entered(movement)

    def _section(self, report: SectionReport) -> None:
        evidence, section = self._evidence, report.section
        if report.occupied:
            evidence.occupied[section] = evidence.now
            for held in evidence.holders[section]:
                held.reached.add(section)
        else:
            evidence.occupied.pop(section, None)
        for authority in self._signals.watchers[section]:
            if not authority.entered:
                self._signals.touched[authority] = None

    def _blades(self, blades: Blades) -> None:
        self._points.reported(blades)
        self._unsettled = True
        self._signals.touch((blades.report.points,))

    def _claim(self, claim: RouteClaim) -> None:
        held = self._evidence.held.get(claim.name)
        if held is None:
            held = self._routes.taken(claim)
            self._signals.route_taken(held)
            self._crossings.route_taken(held)
            return
        change = self._evidence.change(held, claim)
        self._routes.changed(held, claim, change)
        if claim.phase is RoutePhase.FREE:
            self._cautions.route_freed(claim.name)
        self._signals.route_changed(held, change)
        if change.overlaps or not claim.sections:
            held.last_called_distance = None
            self._crossings.route_changed(held, change.before)
            self._unsettled |= change.overlaps or bool(self._crossings.swung)
