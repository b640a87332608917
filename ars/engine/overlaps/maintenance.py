"""Looks after held overlaps: upgrades a short one, and moves an obstructed one."""

from ars.engine.outbox import Outbox
from ars.engine.overlaps import rules
from ars.engine.overlaps.plan import Swing
from ars.engine.overlaps.preferences import rank
from ars.engine.overlaps.refit import refit
from ars.engine.overlaps.swings import Swings
from ars.engine.settings import Overlaps
from ars.engine.state.railway_state import Holding, Picture, Status
from ars.infrastructure.routes import Overlap

# A change that has been started is not tried again for this long.
REST = 30.0


class Upkeep:
    def __init__(self, picture: Picture, outbox: Outbox, swings: Swings, policy: Overlaps) -> None:
        self._picture, self._outbox, self._swings, self._policy = picture, outbox, swings, policy
        # Each overlap that may want changing, and when it may next be tried.
        self.wanting: dict[Holding, float] = {}

    def notice(self, holding: Holding) -> None:
        if len(holding.route.overlaps) > 1 and self._fault(holding):
            self.wanting.setdefault(holding, 0.0)

    def _fault(self, holding: Holding) -> str | None:
        if len(holding.overlaps) != 1:
            return None
        picture, overlap = self._picture, holding.overlaps[0]
        if holding.status is Status.SET:
            if overlap.grade:
                return "as a better one has come free"
            if picture.fog and overlap not in holding.route.choices(True):
                return "for the fog"
        reason = rules.physical_obstacle(picture, overlap)
        return f"as {reason.text}" if reason and holding.status is not Status.RESERVED else None

    def advance(self) -> None:
        now = self._outbox.now
        for holding, rests_until in list(self.wanting.items()):
            if holding.busy or now < rests_until:
                continue
            fault = self._fault(holding)
            if fault is None:
                del self.wanting[holding]
            elif swing := self._best(holding, fault):
                self._swings.start(swing)
                self.wanting[holding] = now + REST
                self._outbox.wake((self, holding), now + REST, None)

    def _best(self, holding: Holding, fault: str) -> Swing | None:
        picture, old = self._picture, holding.overlaps[0]
        obstructed = rules.physical_obstacle(picture, old) is not None
        choices = rules.candidates(holding.route, holding.booked, self._policy, picture.fog)
        better: list[Overlap] = [
            each for each in choices if obstructed or each.grade < old.grade or old not in choices
        ]
        for new in sorted(better, key=lambda each: rank(picture, each, holding.booked)):
            swing = refit(picture, holding, new, self._policy, fault, ordered=False)
            if isinstance(swing, Swing):
                return swing
        return None
