"""The turns that the signaller has fixed. They bind under every regulation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ars.engine.outbox import Outbox
from ars.engine.reasons import Code, Reason
from ars.engine.state import RailwayState, Train
from ars.engine.state.platforms import working
from ars.engine.state.railway_state import FixedTurn
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.journey import Journey, Leg
from ars.timetable.parts import parts_from
from ars.timetable.rollover import YESTERDAY
from ars.timetable.timetable import Service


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
    name = _called(railway, turn.first)
    by = (first.id,) if first else ()
    return Reason(
        Code.FIXED_TURN, f"the signaller has put {name} over {turn.section} first", by, by
    )


def _waits_on(turn: FixedTurn, leg: Leg) -> bool:
    signal = leg.route.entry
    return leg.service.id == turn.second and signal is not None and signal.id == turn.signal


def _goes_over(turn: FixedTurn, leg: Leg) -> bool:
    return leg.service.id == turn.first and turn.section in leg.route.sections


class Way(NamedTuple):
    """A service's train, if it is described, its journey, and the service's legs still to set."""

    train: Train | None
    journey: Journey
    ahead: list[int]

    @property
    def place_in_queue(self) -> tuple[int, float]:
        """What sorts trains into the order in which they come onto the layout."""
        if self.train is None:
            return 2, self.journey.legs[0].booked
        return (1, self.train.since) if self.train.offered and not self.train.accepted else (0, 0.0)

    def next_leg(self, turn: FixedTurn, fits: Callable[[FixedTurn, Leg], bool]) -> int | None:
        return next((x for x in self.ahead if fits(turn, self.journey.legs[x])), None)


def way_of(railway: RailwayState, paths: Pathfinder, service: Service) -> Way:
    train = working(railway, service.id)
    journey = train.journey if train and train.journey else paths.booked(service)
    legs = range((train.authority if train else 0) + 1, len(journey.legs))
    parts = {each.id for each in parts_from(paths.timetable, service)}
    return Way(train, journey, [x for x in legs if journey.legs[x].service.id in parts])


def can_pass(first: Way, at: int, second: Way, held: int) -> bool:
    """Return whether the first can run to the end of leg `at`, with the second short of `held`."""
    if first.train and second.train and second.train.id in first.train.behind:
        return False
    start = first.train.leg + 1 if first.train else 1
    if second.place_in_queue < first.place_in_queue:
        start = 0
    stands_on = {section for _, section in second.journey.standing(held - 1)}
    way_there = first.journey.legs[start : at + 1]
    return stands_on.isdisjoint(x for leg in way_there for x in leg.route.sections)


def lapse(railway: RailwayState, outbox: Outbox, turn: FixedTurn) -> None:
    """End a turn that can no longer be kept, and tell the signaller."""
    first, second = (_called(railway, each) for each in (turn.first, turn.second))
    text = f"the order that {first} goes before {second} has lapsed"
    outbox.alarm(f"{text}: it cannot get by while {second} waits at {turn.signal}", second)
    _end(railway, turn)


def _end(railway: RailwayState, turn: FixedTurn) -> None:
    railway.fixed_turns.remove(turn)
    railway.wakeups.wake(*railway.trains)


def _called(railway: RailwayState, service: str) -> str:
    train = working(railway, service)
    return train.headcode if train else service.removesuffix(YESTERDAY)


@dataclass(eq=False)
class FixedTurns:
    """Ends each turn once the first train has its route, or either is no longer coming that way.

    One lapses if the second train has come to be in the first's way.
    """

    _railway: RailwayState
    _paths: Pathfinder
    _outbox: Outbox
    _has_come: Callable[[str], bool]

    def drop_spent(self) -> None:
        for turn in list(self._railway.fixed_turns):
            first, second = self._way(turn.first), self._way(turn.second)
            at = first.next_leg(turn, _goes_over) if first else None
            held = second.next_leg(turn, _waits_on) if second else None
            if not (first and second and at and held):
                _end(self._railway, turn)
            elif not can_pass(first, at, second, held):
                lapse(self._railway, self._outbox, turn)

    def _way(self, name: str) -> Way | None:
        """Return the way of this service's train, unless that has gone."""
        timetable = self._paths.timetable
        if name not in timetable.services:
            return None
        way = way_of(self._railway, self._paths, timetable.services[name])
        has_gone = way.train is None and self._has_come(timetable.diagram_of[name][0].id)
        return None if has_gone else way
