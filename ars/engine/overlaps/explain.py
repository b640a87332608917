"""Puts into words why a request waits, and why each overlap that was not taken lost."""

from dataclasses import replace

from ars.engine.overlaps.choices import Blocker, Candidate, Choices, Option, blockers_of, join
from ars.engine.overlaps.preferences import rank, why_worse
from ars.engine.reasons import Code, Reason
from ars.engine.state import RailwayState
from ars.infrastructure.routes import Overlap


def why_waiting(railway: RailwayState, candidate: Candidate, choices: Choices) -> Reason:
    """Return why a request is not granted, given what the others have been."""
    if candidate.blocked:
        return candidate.blocked
    route = candidate.request.route
    reasons = dict(candidate.rejected)
    reasons |= {x.overlap: _passed_over(railway, candidate, x, choices) for x in candidate.options}
    if not reasons:
        return Reason(Code.NO_OVERLAP, f"the layout allows {route.id} no overlap")
    watch = [name for reason in reasons.values() for name in reason.watch]
    for blocker in blockers_of(candidate.options):
        for option in (blocker.stay, *blocker.options):
            watch += option.names
        watch += [name for reason in blocker.rejected.values() for name in reason.watch]
    ordered = sorted(reasons.items(), key=lambda each: _interest(each[1]))
    first = ordered[0][1]
    if None in reasons or (candidate.options and len({x.text for x in reasons.values()}) == 1):
        return replace(first, watch=tuple(watch))
    text = join(dict.fromkeys(f"over {overlap}, {reason.text}" for overlap, reason in ordered))
    signal = route.exit.id if route.exit else route.id
    alike = len({reason.code for reason in reasons.values()}) == 1
    code = (
        first.code
        if (alike and (len(ordered) == 1 or first.code is Code.POINTS_FAILED))
        or _interest(first) == 0
        else Code.NO_OVERLAP
    )
    by = tuple(name for _, reason in ordered for name in reason.by)
    text = f"no overlap beyond {signal} is free: {text}"
    return Reason(code, text, tuple(watch), by, route.exit.id if route.exit else None)


def _interest(reason: Reason) -> int:
    """Return its place among an overlap's reasons. What a signaller could change comes first."""
    if reason.code in (Code.OUTRANKED, Code.SWING_TOO_LATE, Code.OVERLAP_PINNED):
        return 0
    return 2 if reason.code in (Code.OPPOSING_ROAD, Code.NOT_BOOKED_WAY) else 1


def losers(
    railway: RailwayState, owner: Candidate | Blocker, choices: Choices
) -> tuple[tuple[Overlap, Reason], ...]:
    """Return each overlap that the request or swing did not take, and why."""
    winner = choices[owner]
    reasons = dict(owner.rejected)
    for option in owner.options:
        if option is winner:
            continue
        unswung = [held for blocker, held in option.displaces.items() if blocker not in choices]
        if reason := _rival(railway, owner, option, choices):
            reasons[option.overlap] = reason
        elif unswung and (
            len(option.displaces) > len(winner.displaces) or option.rank < winner.rank
        ):
            text = f"{unswung[0].text}, and would have to swing"
            reasons[option.overlap] = Reason(unswung[0].code, text)
        elif option.rank > winner.rank:
            reasons[option.overlap] = why_worse(option.rank, winner.rank)
        else:
            text = "it would take swings that the rules do not allow together"
            crossing = getattr(option, "crossing", None)
            reasons[option.overlap] = crossing or Reason(Code.SWING_BLOCKED, text)
    return tuple((overlap, reason) for overlap, reason in reasons.items() if overlap)


def diverted(railway: RailwayState, candidate: Candidate, taken: Option) -> bool:
    """Return whether the train would have had another overlap with the track to itself."""
    booked = candidate.request.booked
    others = [each.overlap for each in candidate.options if each is not taken]
    others += (x for x, why in candidate.rejected.items() if why.code is not Code.NOT_BOOKED_WAY)
    return any(rank(railway, x, booked) < rank(railway, taken.overlap, booked) for x in others)


def _rival(
    railway: RailwayState, owner: Candidate | Blocker, option: Option, choices: Choices
) -> Reason | None:
    """Return the other request or swing that got track which this option needs."""
    for other, taken in choices.items():
        if other is not owner and (at := option.clash(taken)):
            if isinstance(other, Candidate):
                rival = f"{other.request.route.id} for {other.request.headcode}"
            else:
                name = railway.name(other.allocation.train)
                rival = f"the overlap of {other.allocation.route.id} for {name}"
            verb = "go" if at.startswith("points ") else "goes"
            by = (taken.needs[0].train or "",)
            return Reason(Code.OUTRANKED, f"{at} {verb} to {rival}", tuple(option.names), by)
    return None


def _passed_over(
    railway: RailwayState, candidate: Candidate, option: Option, choices: Choices
) -> Reason:
    if reason := _rival(railway, candidate, option, choices):
        return reason
    for blocker, held in option.displaces.items():
        if blocker not in choices:
            text = f"{held.text}, and no order of swings frees it in time"
            return replace(held, code=Code.SWING_BLOCKED, text=text)
    return Reason(Code.SWING_BLOCKED, "the search for a plan reached its limit")
