"""Changes a held overlap with no request behind it: a short one, an obstructed one, or by order."""

from dataclasses import dataclass, replace

from ars.engine.outbox import Outbox
from ars.engine.overlaps import availability, rules
from ars.engine.overlaps.choices import OverlapProblem, join
from ars.engine.overlaps.preferences import rank
from ars.engine.overlaps.swings import Swings
from ars.engine.plan import Swing
from ars.engine.reasons import Code, Reason
from ars.engine.settings import Overlaps
from ars.engine.state import Allocation, RailwayState
from ars.engine.timers import Timer
from ars.infrastructure.routes import Overlap
from ars.infrastructure.track import agree
from ars.messages.commands import MovePoints
from ars.messages.events import RoutePhase

# A change that has been started is not tried again for this long.
REST = 30.0


@dataclass(eq=False)
class OverlapMaintenance:
    """Watches each held overlap that could be bettered, and swings or lengthens it when it can."""

    _railway: RailwayState
    _outbox: Outbox
    _policy: Overlaps
    _swings: Swings
    # For each such allocation, when it may next be tried.
    _watched: dict[int, float]

    def notice(self, allocation: Allocation) -> None:
        if len(allocation.route.overlaps) > 1 and self._why_change(allocation):
            self._watched.setdefault(allocation.number, 0.0)

    def advance(self) -> bool:
        """Start whatever changes the track allows. Return whether there were any."""
        now, started = self._outbox.now, False
        for number, rests_until in list(self._watched.items()):
            allocation = self._railway.allocations.numbered.get(number)
            if allocation and (now < rests_until or self._railway.overlap_is_changing(allocation)):
                continue
            if not allocation or not (purpose := self._why_change(allocation)):
                del self._watched[number]
            elif swing := self.best(allocation, purpose):
                self._swings.start(swing)
                self._watched[number], started = now + REST, True
                self._outbox.timers.set(Timer.MAINTENANCE, number, now + REST)
        return started

    def _why_change(self, allocation: Allocation) -> str | None:
        if len(allocation.overlaps) != 1 or allocation.phase is RoutePhase.RESERVED:
            return None
        route, (held,) = allocation.route, allocation.overlaps
        if allocation.phase is RoutePhase.SET:
            if route.lengthens and (held.grade or held.speed):
                return "as a better one has come free"
            if self._railway.fog and held not in route.choices(True):
                return "for the fog"
        reason = availability.physical_obstacle(self._railway, held)
        return f"as {reason.text}" if reason else None

    def best(self, allocation: Allocation, purpose: str) -> Swing | None:
        """Return the best change of its overlap that could start now, if there is one."""
        railway, old = self._railway, allocation.claimed[0]
        choices = rules.candidates(allocation.route, allocation.booked, self._policy, railway.fog)
        any_will_do = old not in choices or availability.physical_obstacle(railway, old)
        better = (each for each in choices if any_will_do or not old.as_good_as(each))
        for new in sorted(better, key=lambda each: rank(railway, each, allocation.booked)):
            if isinstance(swing := self.change(allocation, new, purpose), Swing):
                return swing
        return None

    def for_key(self, allocation: Allocation, key: MovePoints) -> Swing | Reason:
        """Return the best swing after which the overlap lets the points be keyed, or why none."""
        railway, old = self._railway, allocation.claimed[0]
        if reason := rules.swing_obstacle(railway, allocation, self._policy):
            return reason
        choices = allocation.route.choices(railway.fog)
        others = [
            x
            for x in choices
            if rules.may_replace(allocation.route, old, x)
            and agree(x.points, {key.points: key.lie})
        ]
        # Keying the diverging points chooses to cross an opposing road, if every way beyond does.
        crosses = all(rules.crossing(each, [old]) for each in others)
        purpose, whys = f"to key points {key.points} {key.lie}", []
        for new in sorted(others, key=lambda each: rank(railway, each, allocation.booked)):
            parting = rules.divergence(old, new)
            chosen = crosses and parting is not None and parting.points == key.points
            swing = self.change(allocation, new, purpose, ordered=chosen)
            if isinstance(swing, Swing):
                return replace(swing, to_key=key)
            whys.append(f"to {new}, {swing.text}")
        return Reason(Code.SWING_BLOCKED, join(whys) or "every way that it could lie needs them")

    def change(
        self, allocation: Allocation, new: Overlap, purpose: str, ordered: bool = False
    ) -> Swing | Reason:
        """Return the swing or lengthening to `new`, or why not. No other overlap is moved."""
        railway, route = self._railway, allocation.route
        if reason := rules.change_obstacle(railway, allocation):
            return reason
        old, choices = allocation.claimed[0], route.choices(railway.fog)
        if new is old or not new.as_good_as(old) or new not in choices:
            return Reason(Code.SWING_BLOCKED, f"{new.id} is not another overlap of as good a kind")
        swings = rules.divergence(old, new) is not None
        if not (route.lengthens or (swings and rules.may_replace(route, old, new))):
            return Reason(Code.SWING_BLOCKED, "its standard does not let it be lengthened")
        if swings and (reason := rules.swing_obstacle(railway, allocation, self._policy)):
            return reason
        option = OverlapProblem(railway, (), self._policy).alternative(allocation, new)
        if isinstance(option, Reason):
            return option
        for held in option.displaces.values():
            return held
        forbidden = swings or rules.forbidden_crossing(railway, new, allocation.booked, choices)
        if option.crossing and forbidden and not ordered:
            return option.crossing
        name = railway.name(allocation.train)
        return Swing(
            route, name, old, new, option.beyond, option.diverging, purpose, ordered=ordered
        )
