"""Splits the requests into groups that touch, decides each, and writes the plan."""

from collections.abc import Callable, Iterator, Sequence

from ars.engine.overlaps import explain
from ars.engine.overlaps.choices import (
    Alternative,
    Blocker,
    Candidate,
    Option,
    OverlapProblem,
    blockers_of,
)
from ars.engine.plan import Grant, Plan, Request, Swing, Wait
from ars.engine.reasons import Reason
from ars.engine.settings import Overlaps
from ars.engine.state.railway_state import RailwayState

Veto = Callable[[Request], Reason | None]


def select(
    railway: RailwayState,
    requests: Sequence[Request],
    policy: Overlaps = Overlaps.SWINGING,
    veto: Veto | None = None,
) -> Plan:
    """Decide `requests`, highest priority first. It changes nothing.

    `veto` is asked about each request that the track would allow.
    """
    problem = OverlapProblem(railway, requests, policy)
    candidates = [problem.candidate(request) for request in requests]
    for candidate in candidates:
        if veto and candidate.options and (reason := veto(candidate.request)):
            candidate.blocked, candidate.options = reason, []
    choices: dict[Candidate | Blocker, Option] = {}
    for group in _groups([candidate for candidate in candidates if candidate.options]):
        choices.update(_decide(problem, group))
    swings: dict[Blocker, Swing] = {}
    granted = []
    for candidate in (candidate for candidate in candidates if candidate in choices):
        first = _swung_for(candidate, choices)
        for blocker in first:
            _add_swing(problem, blocker, candidate.request, choices, swings)
        after = tuple(blocker.allocation.route.id for blocker in first)
        losers = explain.losers(problem, candidate, choices)
        diverted = explain.diverted(problem, candidate, choices[candidate])
        granted.append(
            Grant(candidate.request, choices[candidate].overlap, after, losers, diverted)
        )
    waiting = [
        Wait(candidate.request, explain.why_waiting(problem, candidate, choices))
        for candidate in candidates
        if candidate not in choices
    ]
    return Plan(tuple(granted), tuple(waiting), tuple(swings.values()))


def _groups(candidates: Sequence[Candidate]) -> Iterator[list[Candidate]]:
    if len(candidates) == 1:
        yield list(candidates)
        return
    groups: list[tuple[list[Candidate], set[str]]] = []
    for candidate in candidates:
        moved = [
            x
            for blocker in blockers_of(candidate.options)
            for x in (blocker.stay, *blocker.options)
        ]
        tracks = [need.track for option in (*candidate.options, *moved) for need in option.needs]
        members, names = [candidate], {name for x in tracks for name in (*x.sections, *x.points)}
        for group in [group for group in groups if not group[1].isdisjoint(names)]:
            groups.remove(group)
            members += group[0]
            names |= group[1]
        groups.append((members, names))
    for members, _ in groups:
        yield sorted(members, key=candidates.index)


def _decide(
    problem: OverlapProblem, group: Sequence[Candidate]
) -> dict[Candidate | Blocker, Option]:
    if len(group) == 1:
        grade = min(each.rank.grade for each in group[0].options)
        free = [x for x in group[0].options if not x.displaces and x.rank.grade == grade]
        if free:
            return {group[0]: min(free, key=lambda each: each.rank)}
    # Importing the solver takes a while, and many commands never need it.
    from ars.engine.overlaps.solver import solve

    blockers = list(blockers_of(option for candidate in group for option in candidate.options))
    return solve(problem, group, blockers)


def _swung_for(candidate: Candidate, choices: dict[Candidate | Blocker, Option]) -> list[Blocker]:
    """A route waits for the overlaps in its way, and for any swing of the one it takes over."""
    own = [x for x in choices if isinstance(x, Blocker) and x.leads_to(candidate.request)]
    return list(dict.fromkeys((*choices[candidate].displaces, *own)))


def _add_swing(
    problem: OverlapProblem,
    blocker: Blocker,
    cause: Request,
    choices: dict[Candidate | Blocker, Option],
    swings: dict[Blocker, Swing],
) -> None:
    if blocker in swings:
        return
    option, allocation = choices[blocker], blocker.allocation
    assert isinstance(option, Alternative)
    assert option.overlap is not None
    for earlier in option.displaces:
        _add_swing(problem, earlier, cause, choices, swings)
    onward = [
        candidate.request
        for candidate, taken in choices.items()
        if isinstance(candidate, Candidate)
        and blocker.leads_to(candidate.request)
        and blocker in taken.displaces
    ]
    cause = onward[0] if onward else cause
    swings[blocker] = Swing(
        route=allocation.route,
        headcode=problem.railway.name(allocation.train),
        old=allocation.claimed[0],
        new=option.overlap,
        beyond=option.beyond,
        diverging=option.diverging,
        purpose=f"to make way for {cause.route.id} for {cause.headcode}",
        after=tuple(each.allocation.route.id for each in option.displaces),
        cause=cause,
        own=bool(onward),
        losers=explain.losers(problem, blocker, choices),
    )
