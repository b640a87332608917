"""Schedules: every train's events, in an order that can be carried out."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from operator import itemgetter

from ars.regulator.problem import FOREVER, Operation, Problem

# (time, train, operation). Among equal times the order matters: no two trains may trade places.
Event = tuple[int, int, int]
# For each resource: (taken, free again, train)
Timeline = defaultdict[int, list[tuple[int, int, int]]]

by_time = itemgetter(0)


@dataclass(frozen=True, slots=True)
class Schedule:
    """A solution to a problem: its events in order of time, and each train's cost."""

    events: list[Event]
    costs: list[int]
    # Each train's waits for another: (time, train, the other).
    waits: list[Event]

    @property
    def cost(self) -> int:
        return sum(self.costs)


def retime(  # noqa: C901  (the search spends most of its time here, so it makes no calls)
    problem: Problem,
    events: Iterable[Event],
    standing: Mapping[int, int] | None = None,
    timeline: Timeline | None = None,
) -> Schedule:
    """Return the schedule in which each event happens as early as the given order allows.

    `standing` gives, for trains with no events, the time until which they keep their first
    resources. `timeline`, if given, is filled in with each use of each resource.
    """
    trains = problem.trains
    free, owner = [0] * problem.resources, [-1] * problem.resources
    for resource, until in problem.busy.items():
        free[resource] = until
    for train, until in (standing or {}).items():
        for resource, release in trains[train][0].uses:
            free[resource], owner[resource] = until + (release or 1), train
    present: list[Operation | None] = [None] * len(trains)
    since, costs = [0] * len(trains), [0] * len(trains)
    timed, waits = [], []
    for _, train, index in events:
        operation, before = trains[train][index], present[train]
        time, waited_for = operation.earliest, -1
        if before is not None and since[train] + before.duration > time:
            time = since[train] + before.duration
        for resource, _ in operation.uses:
            if owner[resource] != train:
                if free[resource] > time:
                    time, waited_for = free[resource], owner[resource]
                owner[resource] = train
        if before is not None:
            for resource, release in before.uses:
                if time + release > free[resource]:
                    free[resource] = time + release
                if timeline is not None:
                    timeline[resource].append((since[train], time + release, train))
        if waited_for >= 0:
            waits.append((time, train, waited_for))
        if operation.costs:
            costs[train] += operation.cost(time)
        if time > operation.latest:
            costs[train] += FOREVER
        present[train], since[train] = operation, time
        timed.append((time, train, index))
    if timeline is not None:
        _never_released(present, since, timeline)
    timed.sort(key=by_time)
    return Schedule(timed, costs, waits)


def _never_released(last: list[Operation | None], since: list[int], timeline: Timeline) -> None:
    """Record that each train keeps the resources of its last operation for ever."""
    for train, operation in enumerate(last):
        for resource, _ in operation.uses if operation else ():
            timeline[resource].append((since[train], FOREVER, train))
