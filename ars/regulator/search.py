"""The search for a schedule: a feasible one quickly, then better ones while the budget lasts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import exp
from random import Random

from ars.regulator.insertion import Inserter, Speedup
from ars.regulator.problem import FOREVER, Problem
from ars.regulator.schedule import Schedule

# Work is counted in steps of about a microsecond. CP-SAT's own unit is worth this many.
SOLVER_WORK = 2_000_000
ATTEMPTS = 12
# The numbers of trains that may be taken out and reinserted at a time.
REMOVAL_SIZES = (1, 1, 2, 2, 3, 4)
# The starting temperature for simulated annealing, as a share of a train's mean avoidable cost.
START_TEMPERATURE = 0.3


@dataclass(slots=True)
class Budget:
    """A limit on a search, in work, which is repeatable, or in seconds by the caller's clock."""

    work: float = FOREVER
    seconds_left: Callable[[], float] | None = None
    spent: float = 0.0

    def remains(self) -> bool:
        return self.spent < self.work and (self.seconds_left is None or self.seconds_left() > 0)


class ScheduleSearch:
    """A large neighbourhood search, which keeps the best schedule found in `best`."""

    def __init__(self, problem: Problem, budget: Budget, seed: int = 0) -> None:
        self._problem, self._budget, self._random = problem, budget, Random(seed)
        self._trains = range(len(problem.trains))
        self._standing = {
            train: problem.leaves_by(train)
            for train, operations in enumerate(problem.trains)
            if operations[0].uses and operations[0].latest < FOREVER
        }
        empty = Inserter(problem, (), {})
        # What each train would cost with the railway to itself.
        self.least = [(empty.cheapest(train) or (FOREVER, []))[0] for train in self._trains]
        self.best: Schedule | None = None
        # Whether no schedule is better than `best` or, if that is None, whether there is none.
        self.proved = FOREVER in self.least
        self._neighbourhood_scale = 1.0
        durations = sorted(x.duration for each in problem.trains for x in each if x.duration)
        self._long_duration = durations[len(durations) * 9 // 10] if durations else 1

    def offer(self, schedule: Schedule | None) -> None:
        """Keep the schedule if it is cheaper than the best so far."""
        if schedule and schedule.cost < (self.best.cost if self.best else FOREVER):
            self.best = schedule
            self.proved = self.proved or schedule.cost == sum(self.least)

    def excess(self) -> int:
        """Return the best schedule's cost, less what the trains would cost running alone."""
        return self.best.cost - sum(self.least) if self.best else FOREVER

    def construct(self, order: Sequence[int]) -> None:
        """Build a first schedule by inserting the trains in `order`.

        A train that finds no path is moved earlier for the next attempt.
        """
        queue = list(order)
        for attempt in range(ATTEMPTS + len(self._standing)):
            if self.best or self.proved:
                return
            standing = (
                self._standing
                if attempt != ATTEMPTS // 2
                else dict.fromkeys(self._standing, FOREVER)
            )
            inserter = Inserter(self._problem, (), standing)
            failed = self._insert_all(inserter, queue, retry=standing is not self._standing)
            if failed is None:
                self.offer(inserter.schedule())
            else:
                position = queue.index(failed)
                queue.insert(self._random.randrange(position + 1) // 2, queue.pop(position))
            self._budget.spent += inserter.work

    def _insert_all(self, inserter: Inserter, queue: Sequence[int], retry: bool) -> int | None:
        """Insert the trains, and return the first that finds no path, or None if all do.

        With `retry`, a train that fails is tried again after the others.
        """
        left = list(queue)
        while left:
            waiting = []
            for train in left:
                if inserter.insert(train) is None:
                    if not retry:
                        return train
                    waiting.append(train)
            if len(waiting) == len(left):
                return waiting[0]
            left = waiting
        return None

    def reinsert(self, work: float, heat: float, trials: int = FOREVER) -> None:
        """Repeatedly take out a few trains and insert them again, until `work` is spent.

        This is simulated annealing: the higher `heat` is, the more often a worse result is kept.
        It stops sooner if it has made that many `trials`.
        """
        budget, current = self._budget, self.best
        start = budget.spent
        for _ in range(trials):
            if not current or self.proved or not budget.remains() or budget.spent >= start + work:
                return
            trial = self._reinserted(
                current, self._related(current, self._random.choice(REMOVAL_SIZES))[0]
            )
            if trial is None:
                continue
            self.offer(trial)
            excess = (current.cost - sum(self.least)) / len(self._trains)
            temperature = heat * excess * (1 - (budget.spent - start) / work)
            worse = trial.cost - current.cost
            if worse <= 0 or (
                temperature > 0 and self._random.random() < exp(-worse / temperature)
            ):
                current = trial

    def _reinserted(self, schedule: Schedule, trains: list[int]) -> Schedule | None:
        """Return the schedule with these trains inserted afresh, or None if one has no path."""
        random = self._random
        standing = {each: self._standing[each] for each in trains if each in self._standing}
        if standing and random.random() < 0.5:
            for time, train, index in reversed(schedule.events):
                if train in standing and index:
                    standing[train] = time
        inserter = Inserter(
            self._problem, (x for x in schedule.events if x[1] not in trains), standing
        )
        if random.random() < 0.5:
            random.shuffle(trains)
        whole = all(
            inserter.insert(train, random, self._random_speedup()) is not None for train in trains
        )
        result = inserter.schedule() if whole else None
        self._budget.spent += inserter.work
        return result

    def _random_speedup(self) -> Speedup:
        random = self._random
        if random.random() < 0.3:
            return Speedup()
        return Speedup(1 - 0.4 * random.random(), round(self._long_duration * random.random() ** 2))

    def _related(self, schedule: Schedule, size: int) -> tuple[list[int], int]:
        """Return up to `size` trains that affect each other, and a time at which they do.

        The first is drawn at random, favouring delayed trains. Most of the rest wait for, or hold
        up, one already chosen.
        """
        random = self._random
        excess = [cost - least for cost, least in zip(schedule.costs, self.least, strict=True)]
        floor = sum(excess) / len(excess) / 4 + 1e-9
        chosen = random.choices(self._trains, [each + floor for each in excess])
        own = [time for time, train, _ in schedule.waits if train == chosen[0]]
        when = random.choice(own or [x[0] for x in schedule.events if x[1] == chosen[0]])
        while len(chosen) < min(size, len(self._trains)):
            linked = [
                other if train in chosen else train
                for _, train, other in schedule.waits
                if (train in chosen) != (other in chosen)
            ]
            if not linked or random.random() < 0.15:
                others = (x for x in schedule.events if x[1] not in chosen)
                linked = [x[1] for x in sorted(others, key=lambda x: abs(x[0] - when))[:40]]
            chosen.append(random.choice(linked))
        return chosen, when

    def solve_part(self, work: float) -> None:
        """Re-solve one neighbourhood with CP-SAT.

        The next is larger if this one was solved to optimality, and otherwise smaller.
        """
        # Importing the solver takes a while, and most calls never get this far.
        from ars.regulator import neighbourhood

        if self.proved or not self._budget.remains():
            return
        budget, random, best = self._budget, self._random, self.best
        around = neighbourhood.Neighbourhood(self._trains)
        if best:
            span = max(times[-1] - times[0] for times in self._problem.soonest)
            count = random.choice((2, 3, 4, 6, len(self._trains)))
            trains, when = self._related(best, count)
            width = round(span * self._neighbourhood_scale / len(trains) / 2)
            if width < 2 * span or len(trains) < len(self._trains):
                reach = round(span / 8 * max(self._neighbourhood_scale, 1) ** 0.5)
                around = neighbourhood.Neighbourhood(trains, when - width, when + width, reach)
        seconds = budget.seconds_left() if budget.seconds_left else None
        limit = min(work, budget.work - budget.spent) / SOLVER_WORK
        outcome = neighbourhood.solve(
            self._problem, best, around, limit, seconds, random.randrange(2**30)
        )
        budget.spent += outcome.work * SOLVER_WORK
        if outcome.schedule and best and outcome.schedule.cost == best.cost:
            self.best = outcome.schedule
        self.offer(outcome.schedule)
        self._neighbourhood_scale *= 1.25 if outcome.proved else 0.7
        self.proved = self.proved or (outcome.proved and around.reach == FOREVER)

    def improve(self, reinserting: float, solving: float) -> None:
        """Alternate reinsertion and CP-SAT, with this much work each, while the budget lasts."""
        while not self.proved and self._budget.remains():
            if self.best is None:
                self.solve_part(FOREVER)
            self.reinsert(reinserting, START_TEMPERATURE)
            if solving:
                self.solve_part(solving)


def by_entry(problem: Problem) -> list[int]:
    """Return the trains in the order in which they can first move."""
    return sorted(range(len(problem.trains)), key=problem.leaves_by)
