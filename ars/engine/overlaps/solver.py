"""The CP-SAT model for one group of requests and held overlaps that touch each other."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import ceil, floor

from ortools.sat.python import cp_model

from ars.engine.overlaps.choices import Blocker, Candidate, Choices, Option
from ars.engine.overlaps.preferences import Rank

# In CP-SAT's deterministic time, so that a slow machine gives the same plan as a fast one.
WORK_LIMIT = 1.0
LARGEST_OBJECTIVE = 2**40
MILLISECONDS = 1000

# What each literal costs, at one level of the preferences. At most `ceiling` is ever paid.
Level = tuple[list[tuple[cp_model.IntVar, int]], int]


def solve(candidates: Sequence[Candidate], blockers: Sequence[Blocker]) -> Choices:
    """Return the option of each granted request and swung overlap. Candidates are by priority."""
    return _Model(candidates, blockers).solve()


class _Model:
    """One literal for each option. Each rule is a method, and the preferences are the objective."""

    def __init__(self, candidates: Sequence[Candidate], blockers: Sequence[Blocker]) -> None:
        self._candidates, self._blockers = candidates, blockers
        self._model = model = cp_model.CpModel()
        self._options: dict[Candidate | Blocker, Sequence[Option]] = {
            candidate: candidate.options for candidate in candidates
        }
        self._options.update({blocker: [blocker.stay, *blocker.options] for blocker in blockers})
        self._taken = {x: model.new_bool_var("") for each in self._options.values() for x in each}
        self._waits = {candidate: model.new_bool_var("") for candidate in candidates}
        longest = sum(max((x.duration for x in each.options), default=0) + 1 for each in blockers)
        self._ends = {x: model.new_int_var(0, ceil(longest * MILLISECONDS), "") for x in blockers}
        self._one_outcome_each()
        self._held_for_one_train()
        self._chains_end_in_time()
        self._no_swing_across_opposing_roads()

    def _one_outcome_each(self) -> None:
        for owner, options in self._options.items():
            waits = [self._waits[owner]] if isinstance(owner, Candidate) else []
            self._model.add_exactly_one([*waits, *(self._taken[each] for each in options)])

    def _held_for_one_train(self) -> None:
        """Give no section to two trains, and need no points both ways (rule 1)."""
        for ours, theirs in combinations(self._options.values(), 2):
            for option in ours:
                rivals = [self._taken[x] for x in theirs if option.clash(x)]
                if rivals:
                    self._model.add_at_most_one([self._taken[option], *rivals])

    def _chains_end_in_time(self) -> None:
        """Start a swing after those it displaces, which also forbids a trade (rules 4 and 6)."""
        for blocker, end in self._ends.items():
            for option in blocker.options:
                taken, duration = self._taken[option], max(round(option.duration * MILLISECONDS), 1)
                self._model.add(end <= floor(option.deadline * MILLISECONDS)).only_enforce_if(taken)
                self._model.add(end >= duration).only_enforce_if(taken)
                for earlier in option.displaces:
                    self._model.add(end >= self._ends[earlier] + duration).only_enforce_if(taken)

    def _no_swing_across_opposing_roads(self) -> None:
        """Let a swing cross only for the train's own onward route (rule 5)."""
        for blocker in self._blockers:
            onward = [
                self._taken[option]
                for candidate in self._candidates
                for option in candidate.options
                if blocker.leads_to(candidate.request) and blocker in option.displaces
            ]
            for option in blocker.options:
                if option.crossing:
                    self._model.add_bool_or([~self._taken[option], *onward])

    def _levels(self) -> Iterator[Level]:
        """Yield the preferences, highest first."""
        for candidate in self._candidates:
            yield [(self._waits[candidate], 1)], 1
        for line, name in enumerate(Rank._fields):
            if name == "unwelcome":
                swings = [
                    (self._taken[x], 1) for blocker in self._blockers for x in blocker.options
                ]
                yield swings, len(self._blockers)
            owners: list[Candidate | Blocker] = [
                *self._candidates,
                *(self._blockers if name == "names" else ()),
            ]
            for owner in owners:
                order = sorted({each.rank[line] for each in owner.options})
                costs = [(self._taken[x], order.index(x.rank[line])) for x in owner.options]
                if len(order) > 1:
                    yield costs, len(order) - 1
            if name != "names":
                # Swung overlaps count together, below the requests.
                swung = [(x, int(getattr(x.rank, name))) for m in self._blockers for x in m.options]
                yield [(self._taken[x], cost) for x, cost in swung], sum(cost for _, cost in swung)
        for blocker in self._blockers:
            yield [(self._taken[each], 1) for each in blocker.options], 1

    def _objectives(self) -> Iterator[cp_model.LinearExpr]:
        """Yield runs of levels, weighted so that each outweighs all that follow it in its run."""
        terms: list[tuple[cp_model.IntVar, int]] = []
        size = 1
        for costs, ceiling in self._levels():
            if size * (ceiling + 1) > LARGEST_OBJECTIVE:
                yield _total(terms)
                terms, size = [], 1
            terms = [(literal, weight * (ceiling + 1)) for literal, weight in terms] + costs
            size *= ceiling + 1
        yield _total(terms)

    def solve(self) -> Choices:
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.parameters.max_deterministic_time = WORK_LIMIT
        # Left on, the solver takes over Ctrl-C from the program that called it.
        solver.parameters.catch_sigint_signal = False
        best: Choices = {}
        for objective in self._objectives():
            self._model.minimize(objective)
            status = solver.solve(self._model)
            if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                break  # Out of time with nothing new. Waiting is always valid.
            best = {
                owner: option
                for owner in self._options
                for option in owner.options
                if solver.boolean_value(self._taken[option])
            }
            self._model.add(objective <= solver.value(objective))
        return best


def _total(terms: Sequence[tuple[cp_model.IntVar, int]]) -> cp_model.LinearExpr:
    return cp_model.LinearExpr.weighted_sum([x for x, _ in terms], [w for _, w in terms])
