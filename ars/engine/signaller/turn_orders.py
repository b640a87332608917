"""The order that fixes which of two trains goes first."""

from dataclasses import dataclass
from typing import NamedTuple

from ars.engine.decisions import Decision, Kind
from ars.engine.describer.journeys import History
from ars.engine.outbox import Outbox
from ars.engine.signaller.checks import RefusedError
from ars.engine.signaller.naming import service_named
from ars.engine.state import RailwayState
from ars.engine.state.platforms import working
from ars.engine.state.railway_state import FixedTurn
from ars.infrastructure.routes import Working
from ars.messages.orders import PutFirst
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.journey import Journey
from ars.timetable.parts import parts_from


class _Way(NamedTuple):
    """A train's journey, the leg that it is on, and the legs of one service that are not set."""

    headcode: str
    journey: Journey
    leg: int
    ahead: list[int]


@dataclass(eq=False)
class TurnOrders:
    """Finds where two trains' ways next meet, and has the second wait there."""

    _railway: RailwayState
    _paths: Pathfinder
    _outbox: Outbox
    _history: History

    def put_first(self, order: PutFirst) -> None:
        """Fix the turn. It replaces an earlier order about the same two trains."""
        railway, ours, theirs = self._railway, self._way(order.train), self._way(order.other)
        if ours.journey.diagram[0].id == theirs.journey.diagram[0].id:
            raise RefusedError(f"{order.train} and {order.other} are the same train")
        trains = {each.id for way in (ours, theirs) for each in way.journey.diagram}
        kept = [x for x in railway.fixed_turns if not {x.first, x.second} <= trains]
        turn = _meeting(ours, theirs)
        if turn is None and kept == railway.fixed_turns:
            text = f"no signal ahead of {theirs.headcode} can hold it for {ours.headcode} to pass"
            raise RefusedError(text)
        text = f"{ours.headcode} no longer waits for {theirs.headcode}"
        if turn:
            kept.append(turn)
            text = f"{theirs.headcode} is to wait at {turn.signal}"
            text += f", until {ours.headcode} has its route over {turn.section}"
        railway.fixed_turns = kept
        now = self._outbox.now
        self._outbox.decisions.append(Decision(now, Kind.PATH_CHANGED, text, theirs.headcode))

    def _way(self, name: str) -> _Way:
        service = service_named(self._railway, self._paths, self._history, name, self._outbox.now)
        train = working(self._railway, service.id)
        journey = train.journey if train and train.journey else self._paths.booked(service)
        leg, authority = (train.leg, train.authority) if train else (0, 0)
        legs = range(authority + 1, len(journey.legs))
        parts = {each.id for each in parts_from(self._paths.timetable, service)}
        ahead = [index for index in legs if journey.legs[index].service.id in parts]
        return _Way(service.headcode, journey, leg, ahead)


def _needs(first: _Way, at: int, second: _Way, index: int) -> bool:
    """Return whether the first cannot start leg `at` until the second has run leg `index`.

    The second may have to join it before that, or to bring it in as a portion.
    """
    ours = {each.id for each in first.journey.diagram}
    theirs = {each.id for each in second.journey.diagram}
    before = (
        x.booking for leg in first.journey.legs[max(first.leg - 1, 0) : at] for x in leg.visits
    )
    after = [x.booking for leg in second.journey.legs[index:] for x in leg.visits]
    joins = any(ours.intersection(each.partners) for each in after)
    if joins and any(theirs.intersection(each.partners) for each in before):
        return True
    return any(ours.intersection(each.portions) for each in after)


def _meeting(first: _Way, second: _Way) -> FixedTurn | None:
    """Return the nearest signal where the second can stand while the first takes track it needs."""
    ours, theirs = first.journey.legs, second.journey.legs
    for index in second.ahead:
        route = theirs[index].route
        if route.entry is None or route.working is not Working.CONTROLLED:
            continue
        stands_on = {section for _, section in second.journey.standing(index - 1)}
        for at in first.ahead:
            if _needs(first, at, second, index):
                break
            # Trains that leave one platform by one signal can only go in the order that they stand.
            if ours[at].route.entry is route.entry:
                break
            shared = [each for each in ours[at].route.sections if each in route.sections]
            way_there = (x for leg in ours[first.leg + 1 : at + 1] for x in leg.route.sections)
            if shared and stands_on.isdisjoint(way_there):
                names = (ours[at].service.id, theirs[index].service.id)
                return FixedTurn(*names, shared[0], route.entry.id)
    return None
