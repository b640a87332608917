"""Placement of things along one axis, as close together as their least gaps allow."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Any, Generic, NamedTuple, TypeVar

Thing = TypeVar("Thing", bound=Hashable)


class Gap(NamedTuple, Generic[Thing]):
    """A requirement that `after` is at least `least` beyond `before`."""

    before: Thing
    after: Thing
    least: float
    # How much it matters that the gap is no wider.
    weight: float = 1.0


def spaced(gaps: Iterable[Gap[Thing]]) -> dict[Thing, float]:
    """Return each thing's position, from 0, by linear programming. The gaps must form no cycle."""
    from ortools.linear_solver import pywraplp

    solver: Any = pywraplp.Solver.CreateSolver("GLOP")
    places: dict[Thing, Any] = defaultdict(lambda: solver.NumVar(0, solver.infinity(), ""))
    weights: dict[Thing, float] = defaultdict(float)
    for gap in gaps:
        solver.Add(places[gap.after] - places[gap.before] >= gap.least)
        weights[gap.after] += gap.weight
        weights[gap.before] -= gap.weight
    for thing, weight in weights.items():
        solver.Objective().SetCoefficient(places[thing], weight)
    status = solver.Solve()
    assert status == solver.OPTIMAL
    found = {thing: float(place.solution_value()) for thing, place in places.items()}
    start = min(found.values(), default=0.0)
    return {thing: round(place - start, 3) for thing, place in found.items()}
