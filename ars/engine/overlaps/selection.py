"""Splits the requests into groups that touch, decides each, and writes the plan."""

from collections.abc import Callable, Iterator, Sequence

from ars.engine.overlaps import explain
from ars.engine.overlaps.choices import Alternative, Bid, Mover, Option, Problem, movers_of
from ars.engine.overlaps.plan import Grant, Plan, Request, Swing, Wait
from ars.engine.reasons import Reason
from ars.engine.settings import Overlaps
from ars.engine.state.railway_state import Picture

Veto = Callable[[Request], Reason | None]


def select(
    picture: Picture,
    requests: Sequence[Request],
    policy: Overlaps = Overlaps.SWINGING,
    veto: Veto | None = None,
) -> Plan:
    """Decide `requests`, highest priority first. It changes nothing.

    `veto` is asked about each request that the track would allow.
    """
    problem = Problem(picture, requests, policy)
    bids = [problem.bid(request) for request in requests]
    for bid in bids:
        if veto and bid.options and (reason := veto(bid.request)):
            bid.blocked, bid.options = reason, []
    choices: dict[Bid | Mover, Option] = {}
    for group in _groups([bid for bid in bids if bid.options]):
        choices.update(_decide(problem, group))
    swings: dict[Mover, Swing] = {}
    granted = []
    for bid in (bid for bid in bids if bid in choices):
        first = _swung_for(bid, choices)
        for mover in first:
            _add_swing(problem, mover, bid.request, choices, swings)
        after = tuple(mover.holding.route.id for mover in first)
        losers = explain.losers(problem, bid, choices)
        diverted = explain.diverted(problem, bid, choices[bid])
        granted.append(Grant(bid.request, choices[bid].overlap, after, losers, diverted))
    waiting = [
        Wait(bid.request, explain.why_waiting(problem, bid, choices))
        for bid in bids
        if bid not in choices
    ]
    return Plan(tuple(granted), tuple(waiting), tuple(swings.values()))


def _groups(bids: Sequence[Bid]) -> Iterator[list[Bid]]:
    if len(bids) == 1:
        yield list(bids)
        return
    groups: list[tuple[list[Bid], set[str]]] = []
    for bid in bids:
        moved = [x for mover in movers_of(bid.options) for x in (mover.stay, *mover.options)]
        tracks = [need.track for option in (*bid.options, *moved) for need in option.needs]
        members, names = [bid], {name for x in tracks for name in (*x.sections, *x.points)}
        for group in [group for group in groups if not group[1].isdisjoint(names)]:
            groups.remove(group)
            members += group[0]
            names |= group[1]
        groups.append((members, names))
    for members, _ in groups:
        yield sorted(members, key=bids.index)


def _decide(problem: Problem, group: Sequence[Bid]) -> dict[Bid | Mover, Option]:
    if len(group) == 1:
        grade = min(each.rank.grade for each in group[0].options)
        free = [x for x in group[0].options if not x.displaces and x.rank.grade == grade]
        if free:
            return {group[0]: min(free, key=lambda each: each.rank)}
    # Importing the solver takes a while, and many commands never need it.
    from ars.engine.overlaps.solver import solve

    movers = list(movers_of(option for bid in group for option in bid.options))
    return solve(problem, group, movers)


def _swung_for(bid: Bid, choices: dict[Bid | Mover, Option]) -> list[Mover]:
    """A route waits for the overlaps in its way, and for any swing of the one it takes over."""
    own = [x for x in choices if isinstance(x, Mover) and x.leads_to(bid.request)]
    return list(dict.fromkeys((*choices[bid].displaces, *own)))


def _add_swing(
    problem: Problem,
    mover: Mover,
    cause: Request,
    choices: dict[Bid | Mover, Option],
    swings: dict[Mover, Swing],
) -> None:
    if mover in swings:
        return
    option, holding = choices[mover], mover.holding
    assert isinstance(option, Alternative)
    assert option.overlap is not None
    for earlier in option.displaces:
        _add_swing(problem, earlier, cause, choices, swings)
    onward = [
        bid.request
        for bid, taken in choices.items()
        if isinstance(bid, Bid) and mover.leads_to(bid.request) and mover in taken.displaces
    ]
    cause = onward[0] if onward else cause
    swings[mover] = Swing(
        route=holding.route,
        headcode=problem.picture.name(holding.train),
        old=holding.claimed[0],
        new=option.overlap,
        beyond=option.beyond,
        diverging=option.diverging,
        purpose=f"to make way for {cause.route.id} for {cause.headcode}",
        after=tuple(each.holding.route.id for each in option.displaces),
        cause=cause,
        own=bool(onward),
        losers=explain.losers(problem, mover, choices),
    )
