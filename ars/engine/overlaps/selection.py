"""Splits the requests into groups that touch, decides each, and writes the plan."""

from collections.abc import Callable, Sequence

from ars.engine.overlaps import explain
from ars.engine.overlaps.choices import (
    Alternative,
    Blocker,
    Candidate,
    Choices,
    OverlapProblem,
    blockers_of,
)
from ars.engine.plan import Grant, Plan, Request, Swing, Wait
from ars.engine.reasons import Reason
from ars.engine.settings import Overlaps
from ars.engine.state import RailwayState


def select(
    railway: RailwayState,
    requests: Sequence[Request],
    policy: Overlaps = Overlaps.SWINGING,
    why_not: Callable[[Request, Reason | None], Reason | None] = lambda _, track: track,
) -> Plan:
    """Return the plan for `requests`, which are highest priority first. It changes nothing.

    `why_not` has the last word on each request. It is told the track's obstacle, if there is one.
    """
    problem = OverlapProblem(railway, requests, policy)
    candidates = [problem.candidate(request) for request in requests]
    for each in candidates:
        track = None if each.options else explain.why_waiting(railway, each, {})
        each.blocked = why_not(each.request, track)
    choices: Choices = {}
    for group in _groups([each for each in candidates if not each.blocked]):
        choices |= _decide(group)
    swings: dict[Blocker, Swing] = {}
    granted, waiting = [], []
    for each in candidates:
        if each not in choices:
            waiting.append(Wait(each.request, explain.why_waiting(railway, each, choices)))
            continue
        # A route waits for the overlaps in its way, and for any swing of the one it takes over.
        own = (x for x in choices if isinstance(x, Blocker) and x.leads_to(each.request))
        first = dict.fromkeys((*choices[each].displaces, *own))
        for blocker in first:
            _add_swing(railway, blocker, each.request, choices, swings)
        after = tuple(blocker.allocation.route.id for blocker in first)
        losers = explain.losers(railway, each, choices)
        diverted = explain.diverted(railway, each, choices[each])
        granted.append(Grant(each.request, choices[each].overlap, after, losers, diverted))
    return Plan(tuple(granted), tuple(waiting), tuple(swings.values()))


def _groups(candidates: list[Candidate]) -> list[list[Candidate]]:
    """Return the candidates in groups that share no track, even through the swings they need."""
    if len(candidates) == 1:
        return [candidates]
    groups: list[tuple[list[Candidate], set[str]]] = []
    for each in candidates:
        moved = [x for held in blockers_of(each.options) for x in (held.stay, *held.options)]
        members, names = [each], {name for x in (*each.options, *moved) for name in x.names}
        for group in [group for group in groups if not group[1].isdisjoint(names)]:
            groups.remove(group)
            members += group[0]
            names |= group[1]
        groups.append((members, names))
    return [sorted(members, key=candidates.index) for members, _ in groups]


def _decide(group: Sequence[Candidate]) -> Choices:
    """Return the group's best choices. One request with nothing to swing needs no solver."""
    if len(group) == 1:
        options = group[0].options
        best = min((each.rank.grade, each.rank.delay) for each in options)
        if free := [x for x in options if not x.displaces and (x.rank.grade, x.rank.delay) == best]:
            return {group[0]: min(free, key=lambda each: each.rank)}
    # Importing the solver takes a while, and many commands never need it.
    from ars.engine.overlaps.solver import solve

    return solve(group, list(blockers_of(option for each in group for option in each.options)))


def _add_swing(
    railway: RailwayState,
    blocker: Blocker,
    cause: Request,
    choices: Choices,
    swings: dict[Blocker, Swing],
) -> None:
    """Add the blocker's swing to `swings`, after those that make room for it."""
    if blocker in swings:
        return
    option, allocation = choices[blocker], blocker.allocation
    assert isinstance(option, Alternative)
    assert option.overlap is not None
    for earlier in option.displaces:
        _add_swing(railway, earlier, cause, choices, swings)
    wanting = (x for x, taken in choices.items() if blocker in taken.displaces)
    own = [x.request for x in wanting if isinstance(x, Candidate) and blocker.leads_to(x.request)]
    cause = own[0] if own else cause
    swings[blocker] = Swing(
        route=allocation.route,
        headcode=railway.name(allocation.train),
        old=allocation.claimed[0],
        new=option.overlap,
        beyond=option.beyond,
        diverging=option.diverging,
        purpose=f"to make way for {cause.route.id} for {cause.headcode}",
        after=tuple(each.allocation.route.id for each in option.displaces),
        cause=cause,
        own=bool(own),
        losers=explain.losers(railway, blocker, choices),
    )
