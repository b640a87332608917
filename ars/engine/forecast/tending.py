"""Swings a held overlap with no request behind it, where that is forecast to save time."""

from dataclasses import dataclass, replace

from ars.engine.forecast.movements import Course
from ars.engine.forecast.overlap_costs import WORTH_WHILE, Outlook, OverlapCosts
from ars.engine.outbox import Outbox
from ars.engine.overlaps import availability, rules
from ars.engine.overlaps.maintenance import OverlapMaintenance
from ars.engine.overlaps.preferences import rank
from ars.engine.overlaps.swings import Swings
from ars.engine.plan import Swing
from ars.engine.reasons import Code
from ars.engine.settings import Overlaps
from ars.engine.state import Allocation, RailwayState, Train
from ars.engine.timers import Timer
from ars.infrastructure.routes import Overlap

# How long it is before an overlap that has been left as it lies is weighed again.
REVIEW = 5.0
# A swing that has been started is not followed by another for this long.
REST = 10.0


@dataclass(eq=False)
class OverlapTending:
    """Swings overlaps back to their trains' booked ways, and early out of other trains' ways."""

    _railway: RailwayState
    _outbox: Outbox
    _policy: Overlaps
    _costs: OverlapCosts
    _maintenance: OverlapMaintenance
    _swings: Swings
    # For each allocation whose overlap could yet swing, when it is next to be weighed.
    _watched: dict[int, float]

    def notice(self, allocation: Allocation) -> None:
        route = allocation.route
        if self._policy is Overlaps.SWINGING and route.swings and len(route.overlaps) > 1:
            self._watched.setdefault(allocation.number, 0.0)

    def advance(self) -> bool:
        """Start whatever swings are worth making. Return whether there were any."""
        now, started = self._outbox.now, False
        for number in [number for number, due in self._watched.items() if due <= now]:
            allocation = self._railway.allocations.numbered.get(number)
            found = self._holder(allocation) if allocation else None
            if allocation is None or found is None:
                del self._watched[number]
            elif reason := rules.swing_obstacle(self._railway, allocation, self._policy):
                if reason.code not in (Code.POINTS_MOVING, Code.SWING_IN_PROGRESS):
                    del self._watched[number]
            else:
                started |= self._tend(allocation, *found)
        return started

    def _holder(self, allocation: Allocation) -> tuple[Train, int] | None:
        """Return the train and its leg, if it is worked automatically and has no route beyond."""
        train = self._railway.trains.get(allocation.train) if allocation.train else None
        leg = allocation.leg
        if train is None or leg is None or train.service is None or train.manual:
            return None
        signal = allocation.route.entry
        is_manual = signal is not None and signal.area in self._railway.manual_areas
        is_ours = not (is_manual or allocation.chosen)
        return (train, leg) if is_ours and leg == train.authority else None

    def _tend(self, allocation: Allocation, train: Train, leg: int) -> bool:
        """Start the best swing if there is one, and arrange to look again."""
        railway, now, old = self._railway, self._outbox.now, allocation.claimed[0]
        others = rules.swings_open(railway, allocation)
        # One that the fog switch has put out of date is left to `OverlapMaintenance`.
        if not others or old not in allocation.route.choices(railway.fog):
            del self._watched[allocation.number]
            return False
        assert train.journey is not None
        way = train.journey.lies_beyond(leg)
        passing = Course.of(train, now).passing(leg, now)
        early_from = self._costs.last_chance(passing, old)
        back = [x for x in others if rules.along(x, way) and not rules.along(old, way)]
        if not back and now < early_from:
            self._look_again(allocation, early_from)
            return False
        need = (availability.Need(train.id, x) for x in (others if now >= early_from else back))
        free = [x.track for x in need if not availability.obstacle(railway, x, allocation)]
        if not free:
            # It is looked at again on every turn, as any of them may free the track.
            if now < early_from:
                self._outbox.timers.set(Timer.TENDING, allocation.number, early_from)
            return False
        outlook = self._costs.outlook(train, leg, now, may_put_off=False)
        options = (x for x in others if x in free)
        for new in sorted(options, key=lambda x: (outlook.costs[x].total, rank(railway, x, way))):
            if swing := self._if_worth_while(allocation, outlook, new, new in back):
                self._swings.start(swing)
                self._look_again(allocation, now + REST)
                return True
        self._look_again(allocation, now + REVIEW)
        return False

    def _if_worth_while(
        self, allocation: Allocation, outlook: Outlook, new: Overlap, is_back: bool
    ) -> Swing | None:
        """Return the swing to `new`, if it is forecast to save time and the rules allow it."""
        old = allocation.claimed[0]
        kept, swung = outlook.costs[old], outlook.costs[new]
        stopped = outlook.passing.lost_if_diverted(self._railway.layout, old)
        saves = swung.total + WORTH_WHILE <= kept.total
        if is_back and swung.others < min(stopped, WORTH_WHILE):
            purpose, early = "as its train's booked way has come free", False
        elif is_back and saves and kept.own:
            purpose, early = "while it can, as it would stop its train", False
        elif kept.holds_up and saves:
            purpose, early = f"out of the way of {kept.holds_up}, while it can", True
        else:
            return None
        swing = self._maintenance.change(allocation, new, purpose)
        return replace(swing, early=early) if isinstance(swing, Swing) else None

    def _look_again(self, allocation: Allocation, time: float) -> None:
        self._watched[allocation.number] = time
        self._outbox.timers.set(Timer.TENDING, allocation.number, time)
