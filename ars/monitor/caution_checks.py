"""The safety monitor's watch on a train that the signaller lets past a signal at danger."""

from ars.infrastructure.ids import RouteId, SignalId
from ars.infrastructure.units import KMH
from ars.messages.commands import AuthoriseTrain
from ars.messages.events import RoutePhase
from ars.messages.log import Movement, Passing
from ars.messages.orders import Authorise
from ars.monitor.evidence import CRAWL, Check, Evidence, HeldRoute

# A train may seem this much too fast, through rounding.
_OVER = 0.1 * KMH


class CautionChecks:
    """An order lets the train that it names pass one signal, once, at a crawl, on a locked route.

    It counts only if the command follows in the same instant, so one that is refused allows
    nothing.
    """

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        # The orders of the latest instant that had any, and its time.
        self._orders: list[str] = []
        self._ordered_at = 0.0
        # For each route, the names that its train may go by.
        self._permits: dict[RouteId, list[str]] = {}
        # The trains that are running at caution: from which signal, and on what.
        self.running: dict[str, tuple[SignalId, HeldRoute | None]] = {}

    def ordered(self, order: Authorise) -> None:
        if self._ordered_at != self._evidence.now:
            self._orders, self._ordered_at = [], self._evidence.now
        self._orders.append(order.train)

    def commanded(self, command: AuthoriseTrain) -> None:
        evidence = self._evidence
        if self._orders and self._ordered_at == evidence.now:
            self._permits[command.route] = self._orders
            if command.route not in evidence.held:
                evidence.vouched_for[command.route] = command.despite

    def route_freed(self, route: RouteId) -> None:
        self._permits.pop(route, None)

    def allows(self, passing: Passing, at_danger: bool) -> bool:
        """Return whether a train passes this signal on the signaller's authority."""
        evidence, train = self._evidence, passing.train
        _, behind = self.running.get(train, (None, None))
        if behind and behind.claim.exit == passing.signal:
            self._check_speed(train)
        self.running.pop(train, None)
        names, held = self._permits.pop(passing.route, ()), evidence.held.get(passing.route)
        trains = evidence.trains
        if not (at_danger and trains and any(trains.answers_to(train, each) for each in names)):
            return False
        if held:
            needed = held.way.short_of_platform if held.claim.calls_on else held.way.sections
            whole = needed.issubset(held.claim.sections)
            if not whole or held.claim.phase is RoutePhase.FREE:
                return False
            held.train = train
        elif not evidence.network.signals[passing.signal].automatic:
            return False
        self.running[train] = (passing.signal, held)
        self._check_speed(train)
        return True

    def train_entered(self, movement: Movement) -> None:
        """Follow a train at caution. A failed circuit shows nothing when it is reached."""
        if held := self.running[movement.train][1]:
            held.run_over.add(movement.section)
            held.reached.add(movement.section)
        self._check_speed(movement.train)

    def _check_speed(self, train: str) -> None:
        fix = self._evidence.locate(train) if train in self.running else None
        if fix and fix.passed is None:
            del self.running[train]
        elif fix and fix.speed > CRAWL + _OVER:
            signal, _ = self.running.pop(train)
            text = f"{train} at {fix.speed / KMH:.0f} km/h beyond {signal}, which was at danger"
            self._evidence.flag(Check.TOO_FAST, text)
