"""DISPLIB problem and solution files (Kloster, Luteberget, Mannino and Sartor, 2025)."""

import json
from collections import defaultdict
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from ars.formats.text.document import Document
from ars.infrastructure.errors import RailwayError
from ars.regulator.problem import FOREVER, Cost, Operation, Problem
from ars.regulator.schedule import Schedule

Count = Annotated[int, Field(ge=0, le=2**31)]


class _Strict(BaseModel):
    """A record that allows no key but its own."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Use(_Strict):
    """An operation's use of a resource, which stays held for `release_time` after it ends."""

    resource: str
    release_time: Count = 0


class OperationPart(_Strict):
    """One operation of a train. `start_lb` and `start_ub` bound its start."""

    start_lb: Count = 0
    start_ub: Annotated[int, Field(ge=0)] | None = None
    min_duration: Count = 0
    resources: tuple[Use, ...] = ()
    successors: tuple[Count, ...]


class Component(_Strict):
    """One term of the objective: the cost of starting an operation at or after `threshold`."""

    type: Literal["op_delay"]
    train: Count
    operation: Count
    threshold: Count = 0
    coeff: Count = 0
    increment: Count = 0


class ProblemFile(_Strict):
    """A DISPLIB problem."""

    trains: tuple[Annotated[tuple[OperationPart, ...], Field(min_length=1)], ...]
    objective: tuple[Component, ...]


def read_problem(document: Document) -> Problem:
    file = document.parse(ProblemFile)
    costs: dict[tuple[int, int], list[Cost]] = defaultdict(list)
    numbers: dict[str, int] = {}
    trains = []
    with document.placing_faults():
        for index, part in enumerate(file.objective):
            if part.train >= len(file.trains) or part.operation >= len(file.trains[part.train]):
                raise RailwayError(("objective", index), "there is no such train and operation")
            costs[part.train, part.operation].append(
                Cost(part.threshold, part.coeff, part.increment)
            )
        for train, parts in enumerate(file.trains):
            _check_graph(train, parts)
            trains.append([_operation(x, costs[train, i], numbers) for i, x in enumerate(parts)])
    return Problem(trains, len(numbers))


def _check_graph(train: int, parts: tuple[OperationPart, ...]) -> None:
    """Raise RailwayError unless successors lead forwards, and only the last operation ends."""
    for index, part in enumerate(parts):
        where = ("trains", train, index, "successors")
        if not all(index < each < len(parts) for each in part.successors):
            raise RailwayError(where, "each should be a later operation of the same train")
        if not part.successors and index < len(parts) - 1:
            raise RailwayError(where, "only a train's last operation has none")


def _operation(part: OperationPart, costs: list[Cost], numbers: dict[str, int]) -> Operation:
    """Return the operation, adding any new resource names to `numbers`."""
    uses: dict[int, int] = {}
    for use in part.resources:
        number = numbers.setdefault(use.resource, len(numbers))
        uses[number] = max(uses.get(number, 0), use.release_time)
    latest = FOREVER if part.start_ub is None else min(part.start_ub, FOREVER)
    successors = tuple(sorted(set(part.successors)))
    return Operation(
        part.min_duration, tuple(uses.items()), successors, part.start_lb, latest, tuple(costs)
    )


def solution_text(schedule: Schedule) -> str:
    """Return the schedule as the text of a DISPLIB solution file."""
    events = [
        {"time": time, "train": train, "operation": index} for time, train, index in schedule.events
    ]
    return json.dumps({"objective_value": schedule.cost, "events": events}) + "\n"
