"""The regulator as a standalone solver, run on several cores for a given time."""

import os
import time
from concurrent.futures import ProcessPoolExecutor

from ars.control.regulator_runner import end_with_parent
from ars.regulator.problem import Problem
from ars.regulator.schedule import Schedule
from ars.regulator.search import Budget, ScheduleSearch, by_entry

MOST_WORKERS = 8
# The workers share their best between rounds. Each round has this part of the time.
ROUNDS = (0.3, 0.25, 0.25, 0.2)
ANNEALING_WORK = 1_500_000
SOLVER_WORK = 300_000


def regulate(problem: Problem, seconds: float, seed: int = 0) -> tuple[Schedule | None, bool]:
    """Return the best schedule found, if any, and whether it is proved optimal or none exists."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = min(cores or 1, MOST_WORKERS)
    best: Schedule | None = None
    ends = time.time()
    deadline = ends + seconds
    with ProcessPoolExecutor(workers, initializer=end_with_parent) as pool:
        for number, share in enumerate(ROUNDS):
            ends += share * seconds
            jobs = [
                # Every other worker leans on CP-SAT, once there is something to polish.
                pool.submit(
                    _work, problem, best, ends, deadline, (seed * 8 + number) * 64 + each,
                    number > 0 and (each + number * (workers == 1)) % 2 == 1,
                )
                for each in range(workers)
            ]  # fmt: skip
            results = [job.result() for job in jobs]
            found = [schedule for schedule, _ in results if schedule]
            best = min(found, key=lambda each: each.cost, default=None)
            if any(proved for _, proved in results):
                return best, True
    return best, False


def _work(
    problem: Problem, best: Schedule | None, ends: float, deadline: float, seed: int, exact: bool
) -> tuple[Schedule | None, bool]:
    """Improve on `best` until `ends`, in one worker.

    With no schedule yet, it goes on until `deadline`. With `exact`, most of the effort goes to
    CP-SAT.
    """
    budget = Budget(seconds_left=lambda: (ends if search.best else deadline) - time.time())
    search = ScheduleSearch(problem, budget, seed)
    search.offer(best)
    search.construct(by_entry(problem))
    if exact:
        search.improve(ANNEALING_WORK / 20, SOLVER_WORK)
    else:
        search.improve(ANNEALING_WORK, 0)
    return search.best, search.proved
