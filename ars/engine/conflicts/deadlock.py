"""Whether some order of moves still lets every train finish.

Each train stands at the end of the last route that it was given. Time plays no part, and
nor do held overlaps, which are all given up in the end.
"""

import heapq
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ars.engine.conflicts.track_masks import JourneyMasks
from ars.infrastructure.ids import TrainId

# Past this, a move counts as unsafe. The order that was last found still lets some train go.
MOST_STATES = 1_000
GONE = -1

# A train, and the leg that it runs to the end of.
Move = tuple[TrainId, int]
Moves = tuple[Move, ...]


class TrainPosition(NamedTuple):
    """A train at the end of one leg of its journey, and the leg that it must reach to finish."""

    masks: JourneyMasks
    leg: int
    goal: int

    @property
    def stand(self) -> int:
        return self.masks.stands[self.leg]


class Outcome(NamedTuple):
    """What a search found."""

    # Who is left, in the best order found. Empty if all finish.
    stuck: tuple[TrainId, ...]
    # The moves into loops and sidings that this order takes. The rest follow by themselves.
    moves: Moves = ()


def entangled(
    first: TrainId,
    positions: Mapping[TrainId, TrainPosition],
    near: Mapping[TrainId, Iterable[TrainId]],
) -> dict[TrainId, TrainPosition]:
    """Return `first`, the trains in its way, and so on. No other can matter to these."""
    found = {first: positions[first]}
    queue = [first]
    for member in queue:
        masks, position, goal = positions[member]
        wants = masks.wants[position]
        rest = masks.stands[goal] if masks.stays(goal) else 0
        for name in near[member]:
            if name in found or not (other := positions.get(name)):
                continue
            if other.stand & wants or rest & other.masks.wants[other.leg]:
                found[name] = other
                queue.append(name)
    return found


class DeadlockSearch:
    """A best-first search for an order of moves. A state has the leg that each train is at."""

    # Whether some trains wait for others, so that a pair that is taken alone proves nothing.
    has_ties = False

    def __init__(self, positions: Mapping[TrainId, TrainPosition]) -> None:
        self._names = list(positions)
        self._masks = [each.masks for each in positions.values()]
        self._goals = [each.goal for each in positions.values()]
        self._stays = [each.masks.stays(each.goal) for each in positions.values()]
        self._start = self._run_out([each.leg for each in positions.values()])

    def stuck_without_passing(self) -> tuple[TrainId, ...]:
        """Return who is left when trains only ever run right through, one at a time."""
        return self._stuck(self._start)

    def solve(self, hint: Sequence[Move] = ()) -> Outcome:
        """Search for an order, trying `hint`, an earlier answer, first."""
        best = self._start
        if self._stuck(best) and hint and not self._stuck(self._follow(hint)):
            return Outcome((), tuple(move for move in hint if move[0] in self._names))
        seen = {best}
        heap: list[tuple[int, int, tuple[int, ...], Moves]] = [(0, 0, best, ())]
        while heap and self._stuck(best) and len(seen) <= MOST_STATES:
            _, _, state, moves = heapq.heappop(heap)
            for index, position in self._moves(state):
                moved = (*state[:index], position, *state[index + 1 :])
                if moved in seen or self._locks_a_pair(moved, index):
                    continue
                after = self._run_out(list(moved))
                fresh = after not in seen
                seen.update((moved, after))
                left, path = len(self._stuck(after)), (*moves, (self._names[index], position))
                if not left:
                    return Outcome((), path)
                if left < len(self._stuck(best)):
                    best = after
                if fresh:
                    heapq.heappush(heap, (left, -len(seen), after, path))
        return Outcome(self._stuck(best))

    def _locks_a_pair(self, state: Sequence[int], index: int) -> bool:
        """Return whether the train that has just moved and one other can no longer both finish."""
        return (
            len(state) > 2
            and not self.has_ties
            and any(
                locked(self._position(state, index), self._position(state, other))
                and not locked(
                    self._position(self._start, index), self._position(self._start, other)
                )
                for other in self._unfinished(state)
                if other != index
            )
        )

    def _position(self, state: Sequence[int], index: int) -> TrainPosition:
        return TrainPosition(self._masks[index], state[index], self._goals[index])

    def _stuck(self, state: Sequence[int]) -> tuple[TrainId, ...]:
        return tuple(self._names[index] for index in self._unfinished(state))

    def _unfinished(self, state: Sequence[int]) -> list[int]:
        return [i for i, at in enumerate(state) if at != GONE and at < self._goals[i]]

    def _taken(self, state: Sequence[int], index: int) -> int:
        """Return the mask of the track that the other trains stand on."""
        mask = 0
        for other, position in enumerate(state):
            if position != GONE and other != index:
                mask |= self._masks[other].stands[position]
        return mask

    def _wanted(self, state: Sequence[int], index: int) -> int:
        """Return the mask of the track that the other trains have yet to need."""
        mask = 0
        for other in self._unfinished(state):
            if other != index:
                mask |= self._masks[other].wants[state[other]]
        return mask

    def _reach(self, state: Sequence[int], index: int, goal: int) -> int:
        """Return the last leg, up to `goal`, that the train can run to while the others stand."""
        return self._masks[index].reach(state[index], goal, self._taken(state, index))

    def _can_finish(self, state: Sequence[int], index: int) -> bool:
        return self._reach(state, index, self._goals[index]) == self._goals[index]

    def _matters(self, state: Sequence[int], index: int) -> bool:
        """Return False for a train that can as well go last: it is in nobody's way."""
        stand = self._masks[index].stands[state[index]]
        return any(self._stays) or bool(stand & self._wanted(state, index))

    def _run_out(self, state: list[int]) -> tuple[int, ...]:
        """Return the state once every train that can finish without harm to another has."""
        progress = True
        while progress:
            progress = False
            for index, position in enumerate(state):
                masks, goal, stays = self._masks[index], self._goals[index], self._stays[index]
                if position == GONE or (stays and position == goal):
                    continue
                if not self._can_finish(state, index):
                    continue
                if not stays or not masks.stands[goal] & self._wanted(state, index):
                    state[index], progress = goal if stays else GONE, True
        return tuple(state)

    def _moves(self, state: Sequence[int]) -> Iterator[tuple[int, int]]:
        """Yield each move worth trying: a train, by its index, and the leg that it runs to."""
        for index in self._unfinished(state):
            if self._matters(state, index):
                reach = self._reach(state, index, self._goals[index])
                yield from ((index, to) for to in range(state[index] + 1, reach + 1))

    def _follow(self, moves: Sequence[Move]) -> tuple[int, ...]:
        """Return the state that these moves lead to, making each as far as it can be made."""
        state = self._start
        for name, position in moves:
            index = self._names.index(name) if name in self._names else None
            if index is not None and GONE < state[index] < position <= self._goals[index]:
                reach = self._reach(state, index, position)
                state = self._run_out([*state[:index], reach, *state[index + 1 :]])
        return state


def locked(one: TrainPosition, other: TrainPosition) -> bool:
    """Return whether these two, with the railway to themselves, could not both finish."""
    known = one.masks.locked_with.setdefault(other.masks, {})
    key = (one.leg, one.goal, other.leg, other.goal)
    if key not in known:
        known[key] = bool(
            DeadlockSearch({TrainId("one"): one, TrainId("other"): other}).solve().stuck
        )
    return known[key]
