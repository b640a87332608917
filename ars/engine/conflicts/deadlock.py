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

Moves = tuple[tuple[TrainId, int], ...]


class TrainPosition(NamedTuple):
    course: JourneyMasks
    position: int
    goal: int

    @property
    def stand(self) -> int:
        return self.course.stands[self.position]


class Outcome(NamedTuple):
    # Who is left, in the best order found. Empty if all finish.
    stuck: tuple[TrainId, ...]
    # The moves into loops and sidings that this order takes. The rest follow by themselves.
    moves: Moves = ()


def entangled(
    first: TrainId,
    positions: Mapping[TrainId, TrainPosition],
    near: Mapping[TrainId, Iterable[TrainId]],
) -> dict[TrainId, TrainPosition]:
    """`first` and those in its way, and so on. The others cannot matter to these."""
    found = {first: positions[first]}
    queue = [first]
    for member in queue:
        course, position, goal = positions[member]
        wants = course.wants[position]
        rest = course.stands[goal] if course.stays(goal) else 0
        for name in near[member]:
            other = positions.get(name)
            if (
                other
                and name not in found
                and (other.stand & wants or rest & other.course.wants[other.position])
            ):
                found[name] = other
                queue.append(name)
    return found


class DeadlockSearch:
    def __init__(self, positions: Mapping[TrainId, TrainPosition]) -> None:
        self._names = list(positions)
        self._courses = [each.course for each in positions.values()]
        self._goals = [each.goal for each in positions.values()]
        self._stays = [each.course.stays(each.goal) for each in positions.values()]
        self._start = self._settle([each.position for each in positions.values()])

    def at_a_glance(self) -> tuple[TrainId, ...]:
        """Who is left when trains only ever run right through, one at a time."""
        return self._stuck(self._start)

    def solve(self, hint: Moves = ()) -> Outcome:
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
                after = self._settle(list(moved))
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
        """Whether the train that has just moved and one other can no longer both finish."""
        return len(state) > 2 and any(
            locked(self._position(state, index), self._position(state, other))
            and not locked(self._position(self._start, index), self._position(self._start, other))
            for other in self._unfinished(state)
            if other != index
        )

    def _position(self, state: Sequence[int], index: int) -> TrainPosition:
        return TrainPosition(self._courses[index], state[index], self._goals[index])

    def _stuck(self, state: Sequence[int]) -> tuple[TrainId, ...]:
        return tuple(self._names[index] for index in self._unfinished(state))

    def _unfinished(self, state: Sequence[int]) -> list[int]:
        return [i for i, at in enumerate(state) if at != GONE and at < self._goals[i]]

    def _taken(self, state: Sequence[int], index: int) -> int:
        mask = 0
        for other, position in enumerate(state):
            if position != GONE and other != index:
                mask |= self._courses[other].stands[position]
        return mask

    def _wanted(self, state: Sequence[int], index: int) -> int:
        mask = 0
        for other in self._unfinished(state):
            if other != index:
                mask |= self._courses[other].wants[state[other]]
        return mask

    def _settle(self, state: list[int]) -> tuple[int, ...]:
        """Run out every train that can finish without harm to another."""
        progress = True
        while progress:
            progress = False
            for index, position in enumerate(state):
                course, goal, stays = self._courses[index], self._goals[index], self._stays[index]
                if position == GONE or (stays and position == goal):
                    continue
                if course.reach(position, goal, self._taken(state, index)) < goal:
                    continue
                if not stays or not course.stands[goal] & self._wanted(state, index):
                    state[index], progress = goal if stays else GONE, True
        return tuple(state)

    def _moves(self, state: Sequence[int]) -> Iterator[tuple[int, int]]:
        for index in self._unfinished(state):
            course, position = self._courses[index], state[index]
            # A train that is in nobody's way can as well go last, unless others come to stay.
            if any(self._stays) or course.stands[position] & self._wanted(state, index):
                reach = course.reach(position, self._goals[index], self._taken(state, index))
                yield from ((index, to) for to in range(position + 1, reach + 1))

    def _follow(self, moves: Moves) -> tuple[int, ...]:
        state = self._start
        for name, position in moves:
            index = self._names.index(name) if name in self._names else None
            if index is not None and GONE < state[index] < position <= self._goals[index]:
                reach = self._courses[index].reach(
                    state[index], position, self._taken(state, index)
                )
                state = self._settle([*state[:index], reach, *state[index + 1 :]])
        return state


def locked(one: TrainPosition, other: TrainPosition) -> bool:
    """Whether these two, with the railway to themselves, could not both finish."""
    known = one.course.locked_with.setdefault(other.course, {})
    key = (one.position, one.goal, other.position, other.goal)
    if key not in known:
        known[key] = bool(
            DeadlockSearch({TrainId("one"): one, TrainId("other"): other}).solve().stuck
        )
    return known[key]
