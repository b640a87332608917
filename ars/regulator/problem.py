"""Trains as graphs of operations that hold resources. Times are whole seconds."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import NamedTuple

FOREVER = 2**40


class Cost(NamedTuple):
    """What is paid for starting an operation at or after `threshold`."""

    threshold: int
    per_second: int
    once: int = 0


class Operation(NamedTuple):
    """A step of a train's run. It lasts until a successor starts, which is later in the list."""

    duration: int
    # (resource, how long it stays held after the operation ends)
    uses: tuple[tuple[int, int], ...]
    successors: tuple[int, ...]
    earliest: int = 0
    latest: int = FOREVER
    costs: tuple[Cost, ...] = ()

    def cost(self, time: int) -> int:
        total = 0
        for threshold, per_second, once in self.costs:
            if time >= threshold:
                total += per_second * (time - threshold) + once
        return total


@dataclass(eq=False)
class Problem:
    """Trains to schedule. Each starts with its first operation and ends with its last."""

    trains: Sequence[Sequence[Operation]]
    resources: int
    # Resources that no train may take before a certain time.
    busy: Mapping[int, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.soonest = [_soonest(each) for each in self.trains]
        self.due = [_due(each) for each in self.trains]
        # The least that a second of delay can cost each train, once it costs anything.
        self.rates = [
            min((c.per_second for op in each for c in op.costs if c.per_second), default=0)
            for each in self.trains
        ]

    def part(self, trains: Sequence[int]) -> "Problem":
        """Return the same problem with only these trains, numbered afresh."""
        part = copy(self)
        part.trains, part.rates = [self.trains[x] for x in trains], [self.rates[x] for x in trains]
        part.soonest, part.due = [self.soonest[x] for x in trains], [self.due[x] for x in trains]
        used = {resource for ops in part.trains for each in ops for resource, _ in each.uses}
        part.busy = {resource: time for resource, time in self.busy.items() if resource in used}
        return part

    def leaves_by(self, train: int) -> int:
        """Return the soonest that the train can end its first operation."""
        operations = self.trains[train]
        return min(
            (self.soonest[train][each] for each in operations[0].successors), default=FOREVER
        )


def _soonest(operations: Sequence[Operation]) -> list[int]:
    """Return when each operation could start, with the railway empty."""
    times = [FOREVER] * len(operations)
    times[0] = operations[0].earliest
    for index, operation in enumerate(operations):
        ends = times[index] + operation.duration
        for successor in operation.successors:
            time = max(ends, operations[successor].earliest)
            if time < times[successor]:
                times[successor] = time
    return times


def _due(operations: Sequence[Operation]) -> list[int]:
    """Return the latest that each operation can start with no delay to pay for after it."""
    due, own = [FOREVER] * len(operations), [FOREVER] * len(operations)
    for index in range(len(operations) - 1, -1, -1):
        operation = operations[index]
        if operation.successors:
            due[index] = max([own[each] for each in operation.successors]) - operation.duration
        own[index] = due[index]
        for cost in operation.costs:
            if cost.per_second and cost.threshold < own[index]:
                own[index] = cost.threshold
    return due
