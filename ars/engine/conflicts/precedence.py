"""Whose turn it is, by the timetable or by the regulator's plan."""

from math import inf

from ars.engine.conflicts.positions import TrainPositions
from ars.engine.conflicts.track_masks import JourneyMasks
from ars.engine.overlaps.preferences import diversions
from ars.engine.reasons import Code, Reason
from ars.engine.settings import Regulation, Settings
from ars.engine.state import RailwayState, Train
from ars.engine.state.platforms import awaited
from ars.infrastructure.routes import Overlap

# No train is kept waiting for longer than this by the timetable's order, or the plan's.
LONGEST_WAIT = 600.0
# Nobody gives way to a train that a closed route has kept waiting for this long.
FAULT_WAIT = 240.0
# Nor is a turn kept for a train that cannot take it, once both trains have waited this long.
STALLED = 180.0
# A planned order is not kept for longer than this past the time planned.
PLAN_SLIP = 20.0
# A train that waits for one of these is not about to move, so nobody gives way to it.
NOT_MOVING = frozenset(
    (
        *(Code.DEADLOCK, Code.POINTS_FAILED, Code.POINTS_KEYED, Code.REFUSED, Code.STATE_UNKNOWN),
        *(Code.SECTION_BLOCKED, Code.REMINDER, Code.MANUAL, Code.HELD, Code.CANCELLED),
        *(Code.NOT_READY, Code.AWAITING_PORTION, Code.CANNOT_JOIN, Code.NO_SCHEDULE),
        Code.FIXED_TURN,
        Code.MAKING_WAY,
    )
)


class Precedence:
    """Ranks the trains that want routes, and has one give way to another whose turn is first."""

    def __init__(
        self, railway: RailwayState, positions: TrainPositions, settings: Settings
    ) -> None:
        self._railway, self._trains, self._positions = railway, railway.trains, positions
        self._by_timetable = settings.regulation is Regulation.TIMETABLE
        self._policy = settings.overlaps

    def _turn(self, train: Train, leg: int) -> float | None:
        """Return when the order in force has the train start this leg. None under first come."""
        return train.legs[leg].booked if self._by_timetable else train.planned.get(leg)

    def priority(self, train: Train, leg: int) -> tuple[float, float]:
        """Return the key that sorts requests, highest priority first."""
        turn, due = self._turn(train, leg), train.due_since or 0.0
        return (due, train.legs[leg].booked) if turn is None else (turn, due)

    def gives_way_until(self, train: Train, leg: int) -> float:
        if self._by_timetable:
            return (train.due_since or 0.0) + LONGEST_WAIT
        return train.planned.get(leg, -inf) + PLAN_SLIP

    def gives_way(self, train: Train, leg: int, now: float) -> Reason | None:
        """Return the train whose turn comes first over the route, or over each of its overlaps."""
        positions = self._positions
        if self._turn(train, leg) is None:
            return None
        positions.refresh()
        ours = positions.journeys[train.id]
        if self._by_timetable:
            return self._first_over(train, leg, now, ours.needs[leg])
        reason = self._first_over(train, leg, now, ours.claims[leg])
        for overlap in diversions(ours.journey, leg, self._policy) if reason else ():
            track = ours.needs[leg] | positions.masks.need(overlap)
            if not self._first_over(train, leg, now, track):
                return None
        return reason

    def withholds(self, train: Train, leg: int, now: float) -> dict[Overlap, Reason]:
        """Return the overlaps over which another train is planned first, if there is a choice."""
        if self._by_timetable or leg not in train.planned or train.journey is None:
            return {}
        if not (others := diversions(train.journey, leg, self._policy)):
            return {}
        self._positions.refresh()
        need, ways = self._positions.masks.need, self._positions.journeys[train.id].claims[leg]
        for each in others:
            ways |= need(each)
        overlaps = train.legs[leg].route.overlaps
        reasons = {x: self._first_over(train, leg, now, need(x) & ways) for x in overlaps}
        return {overlap: reason for overlap, reason in reasons.items() if reason}

    def _claims(self, train: Train, masks: JourneyMasks, leg: int) -> int:
        """Return what the order in force keeps for the train on that leg."""
        if self._by_timetable:
            return masks.needs[leg]
        overlap = train.planned_overlap(leg)
        return (
            masks.needs[leg] | self._positions.masks.need(overlap) if overlap else masks.claims[leg]
        )

    def _first_over(self, train: Train, leg: int, now: float, track: int) -> Reason | None:
        """Return the train whose turn over this track comes first, if there is one.

        Nobody waits for a train that cannot get there, or for one whose turn is later, so these
        waits never form a ring.
        """
        turn, positions, planned = self._turn(train, leg), self._positions, not self._by_timetable
        if turn is None or now >= self.gives_way_until(train, leg):
            return None
        need = track & positions.masks.sections
        code, how = (Code.REGULATED, "planned") if planned else (Code.TIMETABLE_ORDER, "booked")
        for name, (masks, position, goal) in positions.neighbours(train.id):
            other = self._trains[name]
            if not masks.wants[position] & need or _is_stuck(other, train, now):
                continue
            for ahead in range(position + 1, goal + 1):
                theirs = self._turn(other, ahead)
                same_service = other.legs[ahead].service is other.legs[other.leg].service
                if theirs is None or theirs >= turn or not (planned or same_service):
                    break
                if other.behind or any(
                    x.leaves < ahead and awaited(other, x) for x in masks.meetings
                ):
                    break
                is_closed = other.legs[ahead].route.id in self._railway.closed
                if is_closed and now - (other.due_since or now) >= FAULT_WAIT:
                    break
                if shared := self._claims(other, masks, ahead) & need:
                    if masks.reach(position, ahead, positions.stood_on(name)) < ahead:
                        break
                    where = positions.masks.first_section(shared)
                    text = f"{other.headcode} is {how} over {where} first"
                    return Reason(code, text, (name,), (name,))
        return None


def _is_stuck(other: Train, train: Train, now: float) -> bool:
    """Return whether `train` should not wait for the other, as that is not about to move.

    A tail that fouls more track than was reckoned can have it waiting for `train` itself.
    """
    if other.overdue or other.wait is None:
        return other.overdue
    waits = (now - (each.due_since or now) for each in (train, other))
    return other.wait.code in NOT_MOVING or min(waits) >= STALLED
