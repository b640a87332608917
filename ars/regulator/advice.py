"""The regulator as the engine uses it: a small, repeatable budget, and a bias to the last plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

from ars.regulator.problem import Problem
from ars.regulator.schedule import Event
from ars.regulator.search import Budget, ScheduleSearch

# What a second of delay costs in a question. The figures below are in seconds.
SCALE = 3
# The order changes only to save at least this much.
REAL_GAIN = 15
# Work for each second that conflicts seem to cost, and the most for one group of trains.
WORK_PER_SECOND, MOST_WORK = 30, 22_000
# A few trains have few orders to try, however much is at stake. This many trials for each pair.
TRIALS = 12
# CP-SAT is called in where this much is still at stake after reinsertion.
HARD, SOLVER_WORK = 2_500, 30_000


@dataclass(frozen=True, slots=True)
class Question:
    """A problem that the engine wants advice on."""

    number: int
    problem: Problem
    # The trains in the order of the last plan.
    order: Sequence[int]
    # When it was asked. The problem's times count from then.
    time: float = 0.0


def advise(question: Question) -> tuple[Event, ...]:
    """Return the events to follow. A group of trains for which no schedule was found has none."""
    events: list[Event] = []
    for group in _groups(question):
        found = _advise(question.problem.part(group), question.number)
        events += [(time, group[train], operation) for time, train, operation in found]
    return tuple(events)


def _groups(question: Question) -> list[list[int]]:
    """Return the trains in groups that share no resource, and so can be regulated apart."""
    groups: list[tuple[set[int], list[int]]] = []
    for train in question.order:
        used = {resource for each in question.problem.trains[train] for resource, _ in each.uses}
        members = [train]
        for group in [each for each in groups if not each[0].isdisjoint(used)]:
            groups.remove(group)
            used |= group[0]
            members += group[1]
        groups.append((used, members))
    place = {train: index for index, train in enumerate(question.order)}
    return [sorted(members, key=place.__getitem__) for _, members in groups]


def _advise(problem: Problem, seed: int) -> Sequence[Event]:
    """Return the schedule in the order of the last plan, unless another gains enough."""
    search = ScheduleSearch(problem, Budget(), seed)
    search.construct(range(len(problem.trains)))
    warm = search.best
    if warm is None:
        return ()
    if search.excess() >= REAL_GAIN * SCALE:
        work = min(WORK_PER_SECOND * search.excess() / SCALE, MOST_WORK)
        search.reinsert(work, 0.0, TRIALS * comb(len(problem.trains) + 1, 2))
    if search.excess() >= HARD * SCALE:
        search.solve_part(SOLVER_WORK)
    best = search.best or warm
    return (best if warm.cost - best.cost >= REAL_GAIN * SCALE else warm).events
