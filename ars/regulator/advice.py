"""The regulator as the engine uses it: a small, repeatable budget, and a bias to the last plan."""

from collections.abc import Sequence
from dataclasses import dataclass

from ars.regulator.problem import Problem
from ars.regulator.schedule import Event
from ars.regulator.search import Budget, Search

# The order changes only to save at least this much weighted delay, in seconds.
REAL_GAIN = 15
# Work for each second of delay that conflicts seem to cause, and the most for one question.
WORK_PER_SECOND, MOST_WORK = 40, 30_000
# CP-SAT is called in where this much is still at stake after reinsertion.
HARD, SOLVER_WORK = 1_500, 30_000


@dataclass(frozen=True, slots=True)
class Question:
    number: int
    problem: Problem
    # The trains in the order of the last plan.
    order: Sequence[int]


def advise(question: Question) -> tuple[Event, ...]:
    """The events of the schedule to follow. Empty if none was found."""
    budget = Budget()
    search = Search(question.problem, budget, question.number)
    search.construct(question.order)
    warm = search.best
    if warm is None:
        return ()
    if search.excess() >= REAL_GAIN:
        work = min(WORK_PER_SECOND * search.excess(), MOST_WORK)
        search.reinsert(work, 0.0)
    if search.excess() >= HARD:
        search.solve_part(SOLVER_WORK)
    best = search.best or warm
    return tuple((best if warm.cost - best.cost >= REAL_GAIN else warm).events)
