"""A CP-SAT model that re-solves part of a schedule.

The rest keeps its order, but may move in time.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise

from ortools.sat.python import cp_model

from ars.regulator.problem import FOREVER, Operation, Problem
from ars.regulator.schedule import Schedule, retime

# Each second is split into ticks, and passing a resource to another train takes at least one. That
# keeps two trains from swapping places within a second.
TICKS = 64

Time = cp_model.IntVar | int


@dataclass(frozen=True, slots=True)
class Neighbourhood:
    """The part of a schedule that the solver may change.

    Between `start` and `end`, these trains may take any path, and change order with any train that
    is near.
    """

    trains: Collection[int]
    start: int = 0
    end: int = FOREVER
    # How far apart two uses of a resource may now be, and still change places.
    reach: int = FOREVER


@dataclass(slots=True, eq=False)
class _Node:
    """One operation in the model."""

    train: int
    index: int
    operation: Operation
    # Its time and its position in the present schedule. Off the present path, both are estimated
    # from the operation before.
    time: int
    place: int
    on_path: bool
    # Whether it lies in the neighbourhood, so that the solver may reorder or drop it.
    free: bool
    start: Time = 0
    end: Time = FOREVER * TICKS
    ends_at: int = FOREVER
    # The variable that says whether the train performs it. Empty if it always does.
    chosen: tuple[cp_model.IntVar, ...] = ()


@dataclass(frozen=True, slots=True)
class Outcome:
    """The result of one solve: the schedule found, if any, and the work that it took."""

    schedule: Schedule | None
    # Whether the solver proved that the neighbourhood holds nothing better.
    proved: bool
    work: float


def solve(
    problem: Problem,
    schedule: Schedule | None,
    neighbourhood: Neighbourhood,
    work_limit: float,
    time_limit: float | None,
    seed: int,
) -> Outcome:
    """Search the neighbourhood for the best schedule, within the limits of work and time.

    With no `schedule`, the neighbourhood must hold every train, and the first solution found is
    returned.
    """
    model = _Model(problem, schedule, neighbourhood)
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers, parameters.random_seed = 1, seed
    parameters.catch_sigint_signal = False
    parameters.max_deterministic_time = work_limit
    parameters.cp_model_probing_level = parameters.symmetry_level = 0
    parameters.linearization_level = 0
    parameters.max_presolve_iterations = 1
    parameters.stop_after_first_solution = schedule is None
    if time_limit is not None:
        parameters.max_time_in_seconds = max(time_limit, 0.01)
    status = solver.solve(model.model)
    found = model.read(solver) if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
    proved = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return Outcome(found, proved, solver.deterministic_time + len(model.nodes) / 20_000)


class _Model:
    """The CP-SAT model of one neighbourhood of a schedule."""

    def __init__(self, problem: Problem, schedule: Schedule | None, around: Neighbourhood) -> None:
        self._problem, self._neighbourhood = problem, around
        self.model = cp_model.CpModel()
        self._from_scratch = schedule is None
        paths: list[dict[int, tuple[int, int]]] = [{} for _ in problem.trains]
        for place, (time, train, index) in enumerate(schedule.events if schedule else ()):
            paths[train][index] = (time, place)
        self._slack = min(around.reach, _horizon(problem))
        self.nodes: list[_Node] = []
        self._objective: list[tuple[cp_model.IntVar, int]] = []
        for train, path in enumerate(paths):
            nodes = self._nodes_of(train, path)
            self._add_times(nodes)
            self._add_path(nodes)
            self.nodes += nodes.values()
        self._add_resources()
        self._add_costs()
        if schedule:
            terms, weights = zip(*self._objective, strict=True) if self._objective else ((), ())
            self.model.minimize(cp_model.LinearExpr.weighted_sum(terms, weights))

    def _nodes_of(self, train: int, path: dict[int, tuple[int, int]]) -> dict[int, _Node]:
        """Return the train's nodes: its present path, and the alternatives that it may take."""
        operations, around = self._problem.trains[train], self._neighbourhood
        may_change = train in around.trains
        nodes: dict[int, _Node] = {}
        estimates = {0: (self._problem.soonest[train][0], 0)}
        for index in range(len(operations)) if may_change else path:
            if index not in path and index not in estimates:
                continue
            operation = operations[index]
            time, place = path.get(index) or estimates[index]
            free = may_change and around.start <= time <= around.end
            if free or index in path:
                nodes[index] = _Node(train, index, operation, time, place, index in path, free)
                for each in operation.successors if may_change else ():
                    estimate = (max(time + operation.duration, operations[each].earliest), place)
                    estimates[each] = min(estimates.get(each, estimate), estimate)
        for index in reversed(list(nodes) if may_change else ()):
            successors = operations[index].successors
            if successors and not any(each in nodes for each in successors):
                del nodes[index]
        on_path = [node for node in nodes.values() if node.on_path]
        for node, following in pairwise(on_path):
            node.ends_at = following.time
        return nodes

    def _add_times(self, nodes: dict[int, _Node]) -> None:
        """Give each node a start time and, if it is optional, a variable for choosing it."""
        for node in nodes.values():
            latest = min(node.operation.latest, node.time + self._slack)
            soonest = self._problem.soonest[node.train][node.index]
            for resource, _ in node.operation.uses if self._problem.busy else ():
                soonest = max(soonest, self._problem.busy.get(resource, 0))
            if node.time < self._neighbourhood.start:
                # Events are as early as they can be, and wait only on earlier ones.
                soonest = latest = node.time
            node.start = self.model.new_int_var(
                soonest * TICKS, max(latest, soonest) * TICKS + TICKS - 1, ""
            )
            if node.free and node.index > 0 and node.operation.successors:
                node.chosen = (self.model.new_bool_var(""),)
                if not self._from_scratch:
                    self.model.add_hint(node.chosen[0], node.on_path)
            if latest < soonest:
                self.model.add_bool_or([~each for each in node.chosen])

    def _add_path(self, nodes: dict[int, _Node]) -> None:
        """Make the chosen nodes form one path, as a unit of flow from the first to the last."""
        model = self.model
        arriving: dict[int, list[cp_model.IntVar | int]] = defaultdict(list)
        for node in nodes.values():
            here = node.chosen[0] if node.chosen else 1
            if node.index and (
                node.chosen or not all(isinstance(x, int) for x in arriving[node.index])
            ):
                model.add(sum(arriving[node.index]) == here)
            onward = [nodes[each] for each in node.operation.successors if each in nodes]
            if len(onward) > 1 and not any(each.free for each in onward):
                onward = onward[:1]
            if len(onward) == 1:
                node.end = onward[0].start
                arriving[onward[0].index].append(here)
            elif onward:
                node.end = model.new_int_var(
                    0, (max(x.time for x in onward) + self._slack + 1) * TICKS, ""
                )
                edges = [model.new_bool_var("") for _ in onward]
                model.add(sum(edges) == here)
                for edge, following in zip(edges, onward, strict=True):
                    model.add(node.end == following.start).only_enforce_if(edge)
                    arriving[following.index].append(edge)
            if onward:
                lasts = node.end >= node.start + node.operation.duration * TICKS
                model.add(lasts).only_enforce_if(node.chosen)

    def _add_resources(self) -> None:
        """Keep any two trains from using a resource at once."""
        users: dict[int, list[tuple[_Node, int]]] = defaultdict(list)
        for node in self.nodes:
            for resource, release in node.operation.uses:
                users[resource].append((node, release))
        # For each pair, what must pass between the end of one and the start of the other.
        fixed: dict[tuple[_Node, _Node], int] = {}
        open_: dict[tuple[_Node, _Node], tuple[int, int]] = {}
        for uses in users.values():
            uses.sort(key=lambda use: (use[0].time, use[0].place))
            for first, release, second, other_release, may_swap in self._pairs(uses):
                if may_swap:
                    known = open_.get((first, second), (0, 0))
                    open_[first, second] = (max(known[0], release), max(known[1], other_release))
                else:
                    fixed[first, second] = max(fixed.get((first, second), 0), release)
        for (first, second), release in fixed.items():
            if second.time >= self._neighbourhood.start:
                self._precede(first, second, release, ())
        for (first, second), (release, other_release) in open_.items():
            ahead = self.model.new_bool_var("")
            self._precede(first, second, release, (ahead,))
            self._precede(second, first, other_release, (~ahead,))
            if not self._from_scratch:
                self.model.add_hint(ahead, True)

    def _pairs(
        self, uses: list[tuple[_Node, int]]
    ) -> Iterator[tuple[_Node, int, _Node, int, bool]]:
        """Yield the pairs of uses of a resource that need a constraint, and if they may swap.

        Uses outside the neighbourhood keep their order, so each is tied only to the train before
        it.
        """
        reach = self._neighbourhood.reach
        previous: list[tuple[_Node, int]] = []
        for position, (node, release) in enumerate(uses):
            if not node.free:
                if previous and previous[0][0].train != node.train:
                    yield from ((x, r, node, release, False) for x, r in previous)
                    previous = []
                previous.append((node, release))
            for other, other_release in uses[:position]:
                if other.train != node.train and (node.free or other.free):
                    ended = (
                        other.ends_at if other.on_path else other.time + other.operation.duration
                    )
                    # What came before the neighbourhood stays before it.
                    may_swap = (
                        node.time - ended <= reach and other.time >= self._neighbourhood.start
                    )
                    yield other, other_release, node, release, may_swap

    def _precede(
        self, first: _Node, second: _Node, release: int, when: tuple[cp_model.LiteralT, ...]
    ) -> None:
        """Make `second` start only after `first` has ended and released, if `when` holds."""
        conditions = (*when, *first.chosen, *second.chosen)
        self.model.add(second.start >= first.end + (release * TICKS or 1)).only_enforce_if(
            conditions
        )

    def _add_costs(self) -> None:
        """Add each operation's cost of delay to the objective."""
        model = self.model
        for node in self.nodes:
            latest = (node.time + self._slack + 1) * TICKS
            for threshold, per_second, once in node.operation.costs:
                if per_second:
                    delay = model.new_int_var(0, max(latest - threshold * TICKS, 0), "")
                    model.add(delay >= node.start - threshold * TICKS).only_enforce_if(node.chosen)
                    self._objective.append((delay, per_second))
                if once:
                    paid = model.new_bool_var("")
                    model.add(node.start < threshold * TICKS).only_enforce_if((~paid, *node.chosen))
                    self._objective.append((paid, once * TICKS))

    def read(self, solver: cp_model.CpSolver) -> Schedule:
        """Return the solver's solution as a schedule."""
        taken = (node for node in self.nodes if all(map(solver.boolean_value, node.chosen)))
        past = self._neighbourhood.start
        # What came before the neighbourhood was not modelled, and keeps its order.
        order = sorted(
            (
                (0, node.place) if node.time < past else (1, solver.value(node.start)),
                node.train,
                node.index,
            )
            for node in taken
        )
        return retime(self._problem, ((0, train, index) for _, train, index in order))


def _horizon(problem: Problem) -> int:
    """Return a time by which all the trains could finish, even running one after another."""
    latest = max(times[-1] for times in problem.soonest)
    return latest + sum(
        times[-1] - times[0] + max((x for op in ops for _, x in op.uses), default=0) + 1
        for ops, times in zip(problem.trains, problem.soonest, strict=True)
    )
