"""The order that fixes which of two trains goes first."""

from collections.abc import Iterator
from dataclasses import dataclass

from ars.engine.conflicts.deadlock import TrainPosition, locked
from ars.engine.conflicts.fixed_turns import Way, can_pass, way_of
from ars.engine.conflicts.track_masks import TrackMasks
from ars.engine.decisions import Decision, Kind
from ars.engine.describer.journeys import History
from ars.engine.outbox import Outbox
from ars.engine.signaller.checks import RefusedError
from ars.engine.signaller.naming import service_named
from ars.engine.state import RailwayState
from ars.engine.state.railway_state import FixedTurn
from ars.infrastructure.ids import SectionId, SignalId
from ars.infrastructure.routes import Working
from ars.messages.orders import PutFirst
from ars.pathfinding.pathfinder import Pathfinder


@dataclass(eq=False)
class TurnOrders:
    """Finds where two trains' ways next meet, and has the second wait there."""

    _railway: RailwayState
    _paths: Pathfinder
    _outbox: Outbox
    _history: History
    _masks: TrackMasks

    def put_first(self, order: PutFirst) -> None:
        """Fix the turn. It replaces an earlier order about the same two trains."""
        railway, paths, now = self._railway, self._paths, self._outbox.now
        first, second = (
            service_named(railway, paths, self._history, name, now)
            for name in (order.train, order.other)
        )
        ours, theirs = way_of(railway, paths, first), way_of(railway, paths, second)
        if ours.journey.diagram[0].id == theirs.journey.diagram[0].id:
            raise RefusedError(f"{order.train} and {order.other} are the same train")
        trains = {each.id for way in (ours, theirs) for each in way.journey.diagram}
        kept = [x for x in railway.fixed_turns if not {x.first, x.second} <= trains]
        turn = self._meeting(ours, theirs)
        if turn is None and kept == railway.fixed_turns:
            text = f"no signal ahead of {second.headcode} can hold it for {first.headcode} to pass"
            if any(_shared(ours, theirs)):
                text += f": at each, {second.headcode} would stand in its way"
            raise RefusedError(text)
        text = f"{first.headcode} no longer waits for {second.headcode}"
        if turn:
            kept.append(turn)
            text = f"{second.headcode} is to wait at {turn.signal}"
            text += f", until {first.headcode} has its route over {turn.section}"
        railway.fixed_turns = kept
        self._outbox.decisions.append(Decision(now, Kind.PATH_CHANGED, text, second.headcode))

    def _meeting(self, first: Way, second: Way) -> FixedTurn | None:
        """Return the nearest signal where the second can stand while the first takes its track."""
        for at, held, section, signal in _shared(first, second):
            if can_pass(first, at, second, held) and self._both_go_on(first, at, second, held):
                ours, theirs = first.journey.legs[at], second.journey.legs[held]
                return FixedTurn(ours.service.id, theirs.service.id, section, signal)
        return None

    def _both_go_on(self, first: Way, at: int, second: Way, held: int) -> bool:
        """Return whether the first would have its overlaps, and neither would shut the other in."""
        ours, theirs = (self._masks.of_journey(each.journey) for each in (first, second))
        if ours.meetings or theirs.meetings:
            # Portions share track, so a search over two separate trains proves nothing. Those that
            # leave one platform by one signal can only go in the order that they stand.
            signals = (first.journey.legs[at].route.entry, second.journey.legs[held].route.entry)
            return signals[0] is not signals[1] and not _needs(first, at, second, held)
        waiting = TrainPosition(theirs, held - 1, theirs.goals[held - 1])
        start = first.train.authority if first.train else 0
        gets_there = ours.reach(start, at, waiting.stand) == at
        return gets_there and not locked(TrainPosition(ours, at, ours.goals[at]), waiting)


def _needs(first: Way, at: int, second: Way, index: int) -> bool:
    """Return whether the first cannot start leg `at` until the second has run leg `index`.

    The second may have to join it before that, or to bring it in as a portion.
    """
    ours = {each.id for each in first.journey.diagram}
    theirs = {each.id for each in second.journey.diagram}
    start = max(first.train.leg - 1, 0) if first.train else 0
    before = (x.booking for leg in first.journey.legs[start:at] for x in leg.visits)
    after = [x.booking for leg in second.journey.legs[index:] for x in leg.visits]
    joins = any(ours.intersection(each.partners) for each in after)
    if joins and any(theirs.intersection(each.partners) for each in before):
        return True
    return any(ours.intersection(each.portions) for each in after)


def _shared(first: Way, second: Way) -> Iterator[tuple[int, int, SectionId, SignalId]]:
    """Yield each two legs that share track, the first such section, and the second's signal."""
    for held in second.ahead:
        route = second.journey.legs[held].route
        if route.entry is None or route.working is not Working.CONTROLLED:
            continue
        for at in first.ahead:
            if shared := [x for x in first.journey.legs[at].route.sections if x in route.sections]:
                yield at, held, shared[0], route.entry.id
