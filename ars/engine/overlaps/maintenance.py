"""Looks after held overlaps: upgrades a short one, and moves an obstructed one."""

from ars.engine.outbox import Outbox
from ars.engine.overlaps import rules
from ars.engine.overlaps.preferences import rank
from ars.engine.overlaps.refit import refit
from ars.engine.overlaps.swings import Swings
from ars.engine.plan import Swing
from ars.engine.settings import Overlaps
from ars.engine.state.railway_state import Allocation, RailwayState, Status
from ars.infrastructure.routes import Overlap

# A change that has been started is not tried again for this long.
REST = 30.0


class OverlapMaintenance:
    def __init__(
        self, railway: RailwayState, outbox: Outbox, swings: Swings, policy: Overlaps
    ) -> None:
        self._railway, self._outbox, self._swings, self._policy = railway, outbox, swings, policy
        # Each overlap that may want changing, and when it may next be tried.
        self.wanting: dict[Allocation, float] = {}

    def notice(self, allocation: Allocation) -> None:
        if len(allocation.route.overlaps) > 1 and self._fault(allocation):
            self.wanting.setdefault(allocation, 0.0)

    def _fault(self, allocation: Allocation) -> str | None:
        if len(allocation.overlaps) != 1:
            return None
        railway, overlap = self._railway, allocation.overlaps[0]
        if allocation.status is Status.SET:
            if overlap.grade:
                return "as a better one has come free"
            if railway.fog and overlap not in allocation.route.choices(True):
                return "for the fog"
        reason = rules.physical_obstacle(railway, overlap)
        return f"as {reason.text}" if reason and allocation.status is not Status.RESERVED else None

    def advance(self) -> None:
        now = self._outbox.now
        for allocation, rests_until in list(self.wanting.items()):
            if allocation.busy or now < rests_until:
                continue
            fault = self._fault(allocation)
            if fault is None:
                del self.wanting[allocation]
            elif swing := self._best(allocation, fault):
                self._swings.start(swing)
                self.wanting[allocation] = now + REST
                self._outbox.wake((self, allocation), now + REST, None)

    def _best(self, allocation: Allocation, fault: str) -> Swing | None:
        railway, old = self._railway, allocation.overlaps[0]
        obstructed = rules.physical_obstacle(railway, old) is not None
        choices = rules.candidates(allocation.route, allocation.booked, self._policy, railway.fog)
        better: list[Overlap] = [
            each for each in choices if obstructed or each.grade < old.grade or old not in choices
        ]
        for new in sorted(better, key=lambda each: rank(railway, each, allocation.booked)):
            swing = refit(railway, allocation, new, self._policy, fault, ordered=False)
            if isinstance(swing, Swing):
                return swing
        return None
