"""Makes a gap for a train that has waited long, by holding back those that would keep it waiting.

A train is never held for one that waits for it, however indirectly, so no ring of waits is made.
"""

from dataclasses import dataclass

from ars.engine.conflicts.deadlock import locked
from ars.engine.conflicts.positions import TrainPositions
from ars.engine.conflicts.precedence import NOT_MOVING
from ars.engine.outbox import Outbox
from ars.engine.overlaps.availability import Need, clash
from ars.engine.reasons import Code, Reason
from ars.engine.routesetting.explain import wait_of, waits_for
from ars.engine.state import RailwayState, Train
from ars.engine.timers import Timer
from ars.infrastructure.ids import SectionId

# Once a train has waited this long, those that it could not cross are held back.
STARVED = 300.0
# Those that are merely in its way are held back after this long, if `OVERTAKEN` of them have gone
# before it since it had waited for `NOTICED`.
CROWDED_OUT, OVERTAKEN, NOTICED = 480.0, 2, 120.0
# No gap is made while a train that must go first is not booked to move within this long.
SOON = 600.0
# Nor once those that must go first all wait, and none has stepped for this long.
STALLED = 600.0
# A train whose description has left the layout clears each section within this long.
LEAVING = 180.0
# A train that is held back is looked at again this often.
REVIEW = 30.0

_STUCK = NOT_MOVING - {Code.DEADLOCK, Code.MAKING_WAY}


@dataclass(eq=False)
class Gaps:
    """Says whether a move must wait for a train that has waited longer."""

    _railway: RailwayState
    _outbox: Outbox
    _positions: TrainPositions

    def holds_back(self, train: Train, leg: int) -> Reason | None:
        """Return the starved train that this move would keep waiting. Nothing else stops it."""
        now, ours = self._outbox.now, _waiting_since(train)
        before = min(now - NOTICED, now if ours is None else ours)
        overtaken = []
        for other in self._railway.trains.values():
            if other.wait is None or (since := _waiting_since(other)) is None or since >= before:
                continue
            wanted = other.leg if other.offered else other.next_to_call()
            if wanted is None or other.journey is None or other.wait.code is Code.MAKING_WAY:
                continue
            other.overtaken_by = {x: at for x, at in other.overtaken_by.items() if at > since}
            patience = STARVED
            if not self._cannot_cross(train, leg, other, wanted):
                if not self._gets_in_the_way(train, leg, other, wanted):
                    continue
                overtaken.append(other)
                patience = CROWDED_OUT
                if train.id in other.overtaken_by or len(other.overtaken_by) < OVERTAKEN:
                    continue
            if now - since >= patience and (reason := self._hold(train, other)):
                return reason
        for other in overtaken:
            other.overtaken_by[train.id] = now
        return None

    def _hold(self, train: Train, starved: Train) -> Reason | None:
        """Return the reason to hold the train, unless that could bring the starved one no gap."""
        queue = self._queue(starved)
        if train in queue or not self._is_clearing(queue):
            return None
        self._outbox.timers.set(Timer.TRAIN, train.id, self._outbox.now + REVIEW)
        text = f"a gap is being made for {starved.headcode}, which has waited long"
        watch = (*(x.id for x in queue), *map(wait_of, queue))
        return Reason(Code.MAKING_WAY, text, watch, (starved.id,))

    def _cannot_cross(self, train: Train, leg: int, starved: Train, wanted: int) -> bool:
        """Return whether the move brings the train where the starved one could not get past it."""
        positions = self._positions
        positions.refresh()
        theirs, before = positions.at(starved, wanted), positions.now.get(train.id)
        return locked(theirs, positions.at(train, leg)) and not (before and locked(theirs, before))

    def _gets_in_the_way(self, train: Train, leg: int, starved: Train, wanted: int) -> bool:
        """Return whether the move takes the starved train's next route, or the room it needs."""
        positions = self._positions
        theirs = positions.at(starved, wanted)
        if starved.wait and starved.wait.code is Code.DEADLOCK:
            before, after = positions.now.get(train.id), positions.at(train, leg)
            wants = theirs.masks.wants[wanted]
            enters = after.stand & wants and not (before and before.stand & wants)
            return bool(enters and after.masks.wants[leg] & theirs.stand)
        # Its next route is worth keeping clear only if no train is going to stand on it.
        if theirs.masks.reach(wanted - 1, wanted, positions.stood_on(starved.id)) < wanted:
            return False
        ours = self._needs(train, leg)
        return any(clash(x, y) for x in self._needs(starved, wanted) for y in ours)

    def _needs(self, train: Train, leg: int) -> list[Need]:
        route = train.legs[leg].route
        return [Need(train.id, each) for each in (route, *route.choices(self._railway.fog))]

    def _queue(self, starved: Train) -> list[Train]:
        """Return the train, those that it waits for, those that they wait for, and so on."""
        found = [starved]
        for each in found:
            if each.wait:
                found += [
                    x
                    for x in waits_for(self._railway, each, each.wait, self._outbox.now)
                    if x not in found
                ]
        return found

    def _is_clearing(self, queue: list[Train]) -> bool:
        """Return whether some of these trains are on the move, and none is held up for long."""
        if any(map(self._is_held_up, queue)):
            return False
        if not queue[1:]:
            return self._is_being_left(queue[0])
        return any(x.wait is None or self._outbox.now - x.since < STALLED for x in queue[1:])

    def _is_being_left(self, starved: Train) -> bool:
        """Return whether it waits only for a train that is running off the layout, undescribed."""
        sections = starved.wait.by if starved.wait else ()
        since = (self._railway.occupied.get(SectionId(each)) for each in sections)
        return any(each is not None and self._outbox.now - each < LEAVING for each in since)

    def _is_held_up(self, train: Train) -> bool:
        """Return whether a fault, the signaller or the timetable keeps the train where it is."""
        if train.overdue or train.held or train.manual or train.journey is None:
            return True
        if train.wait and train.wait.code in _STUCK:
            return True
        ahead = train.legs[train.leg + 1 : train.authority + 2]
        if not ahead:
            # A portion may be waiting for the very train that would be held back.
            return train.journey.stays or train.journey.diagram[-1].joins is not None
        closed = any(each.route.id in self._railway.closed for each in ahead)
        return closed or ahead[-1].booked > self._outbox.now + SOON


def _waiting_since(train: Train) -> float | None:
    """Return since when the train has wanted its next route, or to come in."""
    if train.offered:
        return None if train.accepted else train.since
    return train.due_since
