"""The deadlock search for trains that wait for one another in a platform, or share one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ars.engine.conflicts.deadlock import GONE, DeadlockSearch, TrainPosition
from ars.infrastructure.ids import TrainId


class At(NamedTuple):
    """A train, while it is on any of these legs."""

    train: TrainId
    legs: range


class Beside(NamedTuple):
    """Leave for a train to be on some legs in spite of another that is in the platform."""

    legs: range
    other: At
    # What the first of the legs needs when it is a calling-on route. None if it is not signalled.
    calling_on: int | None


@dataclass(slots=True)
class Tie:
    """All that binds one train to others."""

    # It does not go on from that leg, or finish there, while the other train is so placed.
    waits: list[tuple[int, At]] = field(default_factory=list)
    beside: list[Beside] = field(default_factory=list)
    # It is part of another train while that is so placed.
    part_of: At | None = None
    # The legs at whose ends it meets or leaves others.
    stops: set[int] = field(default_factory=set)


class TiedSearch(DeadlockSearch):
    """A search in which some trains have ties. No move takes a train past one of its stops."""

    has_ties = True

    def __init__(
        self, positions: Mapping[TrainId, TrainPosition], ties: Mapping[TrainId, Tie]
    ) -> None:
        self._index = {name: index for index, name in enumerate(positions)}
        self._ties = [ties.get(name) for name in positions]
        super().__init__(positions)

    def _holds(self, state: Sequence[int], at: At) -> bool:
        return state[self._index[at.train]] in at.legs

    def _waits(self, state: Sequence[int], index: int, leg: int) -> bool:
        tie = self._ties[index]
        return tie is not None and any(x == leg and self._holds(state, at) for x, at in tie.waits)

    def _taken(self, state: Sequence[int], index: int, *mates: int) -> int:
        mask, apart_from = 0, (index, *mates)
        for other, (position, tie) in enumerate(zip(state, self._ties, strict=True)):
            undivided = tie and tie.part_of and self._holds(state, tie.part_of)
            if position != GONE and other not in apart_from and not undivided:
                mask |= self._masks[other].stands[position]
        return mask

    def _reach(self, state: Sequence[int], index: int, goal: int) -> int:
        tie, position = self._ties[index], state[index]
        if tie is None:
            return super()._reach(state, index, goal)
        while position < goal and not self._waits(state, index, position):
            position += 1
            mates = [x for x in tie.beside if position in x.legs and self._holds(state, x.other)]
            taken = self._taken(state, index, *(self._index[x.other.train] for x in mates))
            if mates and position == mates[0].legs.start and mates[0].calling_on is not None:
                blocked = bool(mates[0].calling_on & taken)
            else:
                blocked = self._masks[index].reach(position - 1, position, taken) < position
            if blocked or position in tie.stops:
                return position - blocked
        return position

    def _can_finish(self, state: Sequence[int], index: int) -> bool:
        waits = self._waits(state, index, self._goals[index])
        return not waits and super()._can_finish(state, index)

    def _matters(self, state: Sequence[int], index: int) -> bool:
        return self._ties[index] is not None or super()._matters(state, index)
