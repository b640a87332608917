"""The turns that the signaller has fixed. They bind under every regulation."""

from collections.abc import Callable

from ars.engine.reasons import Code, Reason
from ars.engine.state import RailwayState, Train
from ars.engine.state.platforms import working
from ars.engine.state.railway_state import FixedTurn
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.journey import Leg
from ars.timetable.rollover import YESTERDAY


def turn_awaited(railway: RailwayState, train: Train, leg: int | None = None) -> FixedTurn | None:
    """Return the turn that keeps the train from this leg or, with none, from its next to call."""
    leg = leg or train.next_to_call()
    for turn in railway.fixed_turns:
        if leg and _waits_on(turn, train.legs[leg]):
            return turn
    return None


def put_second(railway: RailwayState, train: Train, leg: int) -> Reason | None:
    """Return the train that the signaller has put before this one, on that leg."""
    if not (turn := turn_awaited(railway, train, leg)):
        return None
    first = working(railway, turn.first)
    name = first.headcode if first else turn.first.removesuffix(YESTERDAY)
    by = (first.id,) if first else ()
    return Reason(
        Code.FIXED_TURN, f"the signaller has put {name} over {turn.section} first", by, by
    )


def _waits_on(turn: FixedTurn, leg: Leg) -> bool:
    signal = leg.route.entry
    return leg.service.id == turn.second and signal is not None and signal.id == turn.signal


class FixedTurns:
    """Ends each turn once the first train has its route, or either is no longer coming that way."""

    def __init__(
        self, railway: RailwayState, paths: Pathfinder, has_come: Callable[[str], bool]
    ) -> None:
        self._railway, self._paths, self._has_come = railway, paths, has_come

    def drop_spent(self) -> None:
        railway = self._railway
        for turn in [each for each in railway.fixed_turns if not self._stands(each)]:
            railway.fixed_turns.remove(turn)
            railway.wakeups.wake(*railway.trains)

    def _stands(self, turn: FixedTurn) -> bool:
        firsts = (x for x in self._still_to_set(turn.first) if x.service.id == turn.first)
        return any(turn.section in leg.route.sections for leg in firsts) and any(
            _waits_on(turn, leg) for leg in self._still_to_set(turn.second)
        )

    def _still_to_set(self, name: str) -> tuple[Leg, ...]:
        """Return the legs that the train of this service has yet to be given."""
        if train := working(self._railway, name):
            return train.legs[train.authority + 1 :]
        diagram = self._paths.timetable.diagram_of.get(name)
        if diagram is None or self._has_come(diagram[0].id):
            return ()
        return self._paths.booked(diagram[0]).legs
