"""Insertion of trains into a schedule, one at a time, through the gaps that the others leave."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from heapq import heappop, heappush
from itertools import pairwise
from random import Random
from typing import NamedTuple

from ars.regulator.problem import FOREVER, Problem
from ars.regulator.schedule import Event, Schedule, Timeline, by_time, retime


class Speedup(NamedTuple):
    """An amount by which a train is treated as quicker than it is while it is inserted.

    `pace` scales its durations, and `head_start` brings its earliest times forward. The resulting
    order is still feasible. Once it is retimed with the true durations, the train takes gaps that
    it would just have missed, and those behind it wait a little.
    """

    pace: float = 1.0
    head_start: int = 0


NO_SPEEDUP = Speedup()
# (time, operation, the step before)
_Step = tuple[int, int, "_Step | None"]


class Inserter:
    """A partial schedule, to which trains are added one at a time.

    A new train's events come after all others in the same second, so two trains can never swap
    places. `standing` gives, for trains not yet inserted, the time until which they keep their
    first resources. `work` counts the effort spent, for the search's budget.
    """

    def __init__(
        self, problem: Problem, kept: Iterable[Event], standing: Mapping[int, int]
    ) -> None:
        self._problem = problem
        self._timeline: Timeline = defaultdict(list)
        self._events = retime(problem, kept, standing, self._timeline).events
        self._standing = dict(standing)
        for resource, until in problem.busy.items():
            self._timeline[resource].append((-1, until, -1))
        for train, until in standing.items():
            entry = problem.trains[train][0]
            for resource, release in entry.uses:
                self._timeline[resource].append((entry.earliest, until + (release or 1), train))
        self.work = len(self._events)

    def schedule(self) -> Schedule:
        """Return the schedule so far, with every event as early as its order allows."""
        self.work += len(self._events)
        return retime(self._problem, sorted(self._events, key=by_time))

    def insert(
        self, train: int, random: Random | None = None, speedup: Speedup = NO_SPEEDUP
    ) -> int | None:
        """Add the train by its cheapest path. Return the cost, or None if it has no path."""
        found = self.cheapest(train, random, speedup)
        if found is None:
            return None
        operations, (cost, events) = self._problem.trains[train], found
        for resource, _ in (
            operations[0].uses if self._standing.pop(train, None) is not None else ()
        ):
            self._timeline[resource] = [x for x in self._timeline[resource] if x[2] != train]
        for (start, _, index), (end, _, _) in pairwise((*events, (FOREVER, train, 0))):
            for resource, release in operations[index].uses:
                self._timeline[resource].append((start, end + release, train))
        self._events += events
        return cost

    def cheapest(
        self, train: int, random: Random | None = None, speedup: Speedup = NO_SPEEDUP
    ) -> tuple[int, list[Event]] | None:
        """Return the cost and events of the train's cheapest path, or None if it has none.

        This is an A* search over (operation, gap), which enters each gap as early as it can.
        """
        problem = self._problem
        operations, due, rate = problem.trains[train], problem.due[train], problem.rates[train]
        gaps: dict[int, Sequence[tuple[int, int]]] = {}
        reached: dict[tuple[int, int], tuple[int, int]] = {}
        heap: list[tuple[int, int, float, int, int, _Step]] = []
        options: Sequence[int] = (0,)
        pace, head_start = speedup
        ready, closes, paid = 0, FOREVER, 0
        step: _Step | None = None
        while True:
            for index in options:
                operation = operations[index]
                if index not in gaps:
                    gaps[index] = self._gaps(train, operation.uses)
                duration, earliest = int(operation.duration * pace), operation.earliest - head_start
                if earliest < ready:
                    earliest = ready
                for opens, until in gaps[index]:
                    time = opens if opens > earliest else earliest
                    if time > closes or time > operation.latest:
                        break
                    if time + duration > until or (not operation.successors and until < FOREVER):
                        continue
                    cost = paid + operation.cost(time) if operation.costs else paid
                    best = reached.get((index, until))
                    if best and best[0] <= time and best[1] <= cost:
                        continue
                    reached[index, until] = (time, cost)
                    late = time - due[index]
                    tie = random.random() if random else len(reached)
                    bound = cost + rate * late if late > 0 else cost
                    heappush(heap, (bound, late, tie, cost, until, (time, index, step)))
            if not heap:
                return None
            _, _, _, paid, closes, step = heappop(heap)
            self.work += 4
            operation = operations[step[1]]
            options, ready = operation.successors, step[0] + int(operation.duration * pace)
            if not options:
                return paid, _events(train, step)

    def _gaps(self, train: int, uses: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
        """Return the periods when these resources are free, as (earliest start, latest end)."""
        taken = [
            (start - (release or 1), end)
            for resource, release in uses
            for start, end, other in self._timeline[resource]
            if other != train
        ]
        taken.sort()
        self.work += len(taken) >> 2
        gaps, opens = [], 0
        for closes, end in taken:
            if closes >= opens:
                gaps.append((opens, closes))
            if end > opens:
                opens = end
        if opens < FOREVER:
            gaps.append((opens, FOREVER))
        return gaps


def _events(train: int, step: _Step | None) -> list[Event]:
    """Return the events of the path that ends at `step`, in running order."""
    events = []
    while step:
        time, index, step = step
        events.append((time, train, index))
    return events[::-1]
