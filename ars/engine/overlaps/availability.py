"""Whether a route or overlap can be had as things stand: rules 1 and 8 of docs/overlaps.md.

A function that returns a `Reason` returns None where there is no obstacle.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ars.engine.reasons import Code, Reason
from ars.engine.state import Allocation, Claim, RailwayState
from ars.infrastructure.ids import PointsId, SectionId, SignalId, TrainId
from ars.infrastructure.routes import Extent, Overlap, Route, Working
from ars.infrastructure.track import Lie
from ars.messages.events import RoutePhase


class Need(NamedTuple):
    """A route or an overlap, wanted for a train."""

    train: TrainId | None
    track: Extent


def _may_share(one: Need, other: Need) -> bool:
    """Return whether the two may share sections: on one movement's way, or as shared overlaps."""
    ours, theirs = one.track, other.track
    # With no train to go by, two are for one movement if an overlap runs into the other's track.
    in_line = one.train is not None or _runs_into(ours, theirs) or _runs_into(theirs, ours)
    if one.train != other.train or not in_line:
        if isinstance(ours, Overlap) and isinstance(theirs, Overlap):
            return theirs.signal.id in ours.signal.shares_with
        return False
    routes = [each for each in (ours, theirs) if isinstance(each, Route)]
    if any(each.working is Working.UNSIGNALLED for each in routes):
        return True
    return len(routes) < 2 and ours.path.against.isdisjoint(theirs.path.runs)


def _runs_into(overlap: Extent, track: Extent) -> bool:
    """Return whether the first is an overlap that passes the signal where `track` starts."""
    return isinstance(overlap, Overlap) and track.path.runs[0] in overlap.path.runs


def _barred(one: Need, other: Need) -> str | None:
    """Return a section beyond the first's conditional overlap, where the other may not be."""
    short, track = one.track, other.track
    if not (isinstance(short, Overlap) and short.remainder and short.bars(track)):
        return None
    # A train on unsignalled track has come to a stand there.
    standing = isinstance(track, Route) and track.working is Working.UNSIGNALLED
    return None if standing else next(each for each in track.sections if each in short.remainder)


def _fouled(one: Need, other: Need) -> list[SectionId]:
    """Return the sections where the other's train would be foul of the first's."""
    if not one.track.foul or _may_share(one, other):
        return []
    return one.track.fouled_by(other.track)


def _needs_at_danger(one: Need, other: Need) -> SignalId | None:
    """Return the other's entry signal, if that protects the first's flank."""
    entry = other.track.entry if isinstance(other.track, Route) else None
    return entry.id if entry and entry.id in one.track.flank_signals else None


def clash(one: Need, other: Need) -> str | None:
    """Return a section, points or signal that the two need and cannot both have."""
    shared = next((each for each in one.track.sections if each in other.track.sections), None)
    if shared and not _may_share(one, other):
        return shared
    for points, lie in one.track.points.items():
        if other.track.points.get(points, lie) is not lie:
            return f"points {points}"
    if signal := _needs_at_danger(one, other) or _needs_at_danger(other, one):
        return f"signal {signal}"
    foul = next(iter(_fouled(one, other) or _fouled(other, one)), None)
    return foul or _barred(one, other) or _barred(other, one)


def names_at_stake(track: Extent) -> list[str]:
    """Return every section, points and signal over which the track could clash with another."""
    names: list[str] = [*track.sections, *track.points, *sorted(track.flank_signals)]
    names += (each.section for each in track.foul)
    if isinstance(track, Overlap):
        return names + sorted(track.remainder)
    return [*names, track.entry.id] if isinstance(track, Route) and track.entry else names


def physical_obstacle(railway: RailwayState, track: Extent) -> Reason | None:
    """Return a section that is not clear, or points that lie wrong and cannot move (rule 1)."""
    for section in track.sections if railway.blocked else ():
        if section in railway.blocked:
            return Reason(Code.SECTION_BLOCKED, f"{section} is blocked", (section,))
    if reason := occupied(railway, track):
        return reason
    for points, lie in track.points.items():
        if reason := points_obstacle(railway, points, lie):
            return reason
    return None


def occupied(railway: RailwayState, track: Extent) -> Reason | None:
    """Return an occupied section that the track runs over, or that is foul of it."""
    for section, unless in track.foul:
        if section in railway.occupied and not (unless and railway.proved(*unless)):
            watch = (section, unless[0]) if unless else (section,)
            text = f"{section} is occupied, and is foul of the way"
            return Reason(Code.SECTION_OCCUPIED, text, watch, (section,))
    for section in track.must_be_clear:
        if section in railway.occupied:
            return Reason(Code.SECTION_OCCUPIED, f"{section} is occupied", (section,), (section,))
    return None


def unproved_diversion(railway: RailwayState, track: Extent) -> Reason | None:
    """Return undetected points that should be turning a held overlap away from a route (rule 8)."""
    turning = railway.layout.turning_points
    for section in track.sections if isinstance(track, Route) and track.entry else ():
        for points in turning.get(section, ()):
            state = railway.points[points]
            if state.detected or points in track.points:
                continue
            for held, overlap in railway.points_claims.get(points, ()):
                turned = overlap and points in overlap.turned_from.get(section, ())
                if overlap and turned and _relies_on(railway, held, points):
                    code = Code.POINTS_MOVING if state.moving else Code.POINTS_FAILED
                    text = (
                        f"points {points} are not detected, and only they turn the overlap of "
                        f"{held.route.id} for {railway.name(held.train)} away from {section}"
                    )
                    by = (held.train,) if held.train else ()
                    return Reason(code, text, (points,), by, overlap.signal.id)
    return None


def _relies_on(railway: RailwayState, held: Allocation, points: PointsId) -> bool:
    """Return whether a train could overrun onto these points of its overlap, and go astray.

    It could not while both their ways are held for a swing, or while they are still moving for a
    signal that has yet to clear.
    """
    if len({each.points[points] for each in held.overlaps if points in each.points}) > 1:
        return False
    off = held.route.entry is not None and held.route.entry.id in railway.displays
    return off or held.phase is RoutePhase.ENTERED or not railway.points[points].moving


def points_obstacle(railway: RailwayState, points: PointsId, lie: Lie) -> Reason | None:
    state = railway.points[points]
    if not state.detected and not state.moving:
        return Reason(Code.POINTS_FAILED, f"points {points} are not detected", (points,))
    if lie in state.unreached:
        return Reason(Code.POINTS_FAILED, f"points {points} will not go {lie}", (points,))
    if state.lie is lie:
        return None
    if state.keyed:
        return Reason(Code.POINTS_KEYED, f"points {points} are keyed {state.lie}", (points,))
    if state.moving and not railway.points_claims.get(points):
        return Reason(Code.POINTS_MOVING, f"points {points} are moving to {state.lie}", (points,))
    return track_locking(railway, points)


def track_locking(railway: RailwayState, points: PointsId) -> Reason | None:
    """Return an occupied section that keeps the points from moving."""
    for section in railway.layout.network.stands_in[points]:
        if section in railway.occupied:
            text = f"points {points} cannot move while {section} is occupied"
            return Reason(Code.POINTS_OCCUPIED, text, (section, points), (section,))
    return None


class Contest(NamedTuple):
    """A claim that is in the way: in what manner, and at which section, points or signal."""

    claim: Claim
    code: Code
    at: str


def claims_against(railway: RailwayState, need: Need, own: Allocation | None) -> Iterator[Contest]:
    """Yield each claim in the way of `need` (rule 1). Those of `own` are not."""
    for section in need.track.sections:
        for claim in railway.section_claims.get(section, ()):
            if claim.allocation is not own and not _may_share(need, _need_of(claim)):
                yield Contest(claim, Code.SECTION_HELD, section)
    for points, lie in need.track.points.items():
        for claim in railway.points_claims.get(points, ()):
            if claim.allocation is not own and claim.by.points[points] is not lie:
                yield Contest(claim, Code.POINTS_LOCKED, points)
    if railway.layout.depend_on:
        beside = (
            *_against_flanks(railway, need),
            *_against_foul(railway, need),
            *_against_conditionals(railway, need),
        )
        yield from (each for each in beside if each.claim.allocation is not own)


def _need_of(claim: Claim) -> Need:
    return Need(claim.allocation.train, claim.by)


def _depending_on(railway: RailwayState, name: str) -> Iterator[Allocation]:
    routes = railway.layout.depend_on.get(name, ())
    return filter(None, (railway.allocations.get(route.id) for route in routes))


def _against_flanks(railway: RailwayState, need: Need) -> Iterator[Contest]:
    """Yield the routes set from the need's flank signals, and the claims that its signal guards."""
    track, points = need.track, railway.layout.network.points
    for signal in sorted(track.flank_signals):
        for route in railway.layout.routes_from[signal]:
            found = railway.allocations.get(route.id)
            if found and found.phase is not RoutePhase.ENTERED:
                yield Contest(Claim(found, None), Code.FLANK_PROTECTION, signal)
    if not isinstance(track, Route) or track.entry is None:
        return
    signal = track.entry.id
    for found in _depending_on(railway, signal):
        route = found.route
        locked = (x for section in found.sections for x in route.locks.get(section, ()))
        if signal in route.flank_signals and any(
            signal in points[each].flank_signals.get(route.points[each], ()) for each in locked
        ):
            yield Contest(Claim(found, None), Code.FLANK_PROTECTION, signal)
        for overlap in (each for each in found.claimed if signal in each.flank_signals):
            yield Contest(Claim(found, overlap), Code.FLANK_PROTECTION, signal)


def _against_foul(railway: RailwayState, need: Need) -> Iterator[Contest]:
    """Yield the claims that are foul of the need, and those that it would be foul of."""
    for section in dict.fromkeys(each.section for each in need.track.foul):
        for claim in railway.section_claims.get(section, ()):
            if section in _fouled(need, _need_of(claim)):
                yield Contest(claim, Code.FOUL, section)
    for section in need.track.sections:
        for found in _depending_on(railway, section):
            claims = [Claim(found, each) for each in found.claimed]
            if found.route.foul_until.get(section) in found.sections:
                claims.append(Claim(found, None))
            for claim in (each for each in claims if section in _fouled(_need_of(each), need)):
                yield Contest(claim, Code.FOUL, section)


def _against_conditionals(railway: RailwayState, need: Need) -> Iterator[Contest]:
    """Yield the claims that bar a conditional overlap, and the conditional ones that bar `need`."""
    track = need.track
    for section in sorted(track.remainder) if isinstance(track, Overlap) else ():
        for claim in railway.section_claims.get(section, ()):
            if _barred(need, _need_of(claim)):
                yield Contest(claim, Code.CONDITIONAL_OVERLAP, section)
    for section in track.sections:
        for found in _depending_on(railway, section):
            for overlap in found.claimed:
                if section in overlap.remainder and _barred(Need(found.train, overlap), need):
                    yield Contest(Claim(found, overlap), Code.CONDITIONAL_OVERLAP, section)


def held_reason(railway: RailwayState, contest: Contest) -> Reason:
    """Return the sentence for a claim that is in the way."""
    claim, code, at = contest
    allocation, route = claim.allocation, claim.allocation.route
    kind = "the overlap of" if claim.overlap else "route" if route.entry else "the"
    name = railway.holder(allocation)
    holder = f"{kind} {route.id} for {name}"
    watch: tuple[str, ...] = (at,)
    if code is Code.SECTION_HELD:
        text = f"{at} is held by {holder}"
    elif code is Code.POINTS_LOCKED:
        text = f"points {at} are held {claim.by.points[PointsId(at)]} by {holder}"
    elif code is Code.FOUL:
        watch = (at, *claim.by.sections)
        text = f"{at} is foul of {holder}"
        if at in claim.by.sections:
            text = f"{at} is foul of the way, and is held by {holder}"
    elif code is Code.FLANK_PROTECTION:
        watch = (route.id, *claim.by.sections, *claim.by.points)
        text = f"signal {at} must be at danger to protect its flank, and is needed by {holder}"
        if at in claim.by.flank_signals:
            text = f"signal {at} is held at danger to protect the flank of {holder}"
    elif claim.overlap and at in claim.overlap.remainder:
        watch = (route.id, *claim.overlap.sections)
        text = f"{at} is just beyond the conditional overlap of {route.id} for {name}"
    else:
        text = f"{at}, just beyond it, is held by {holder}, which does not lead away"
    by = (allocation.train,) if allocation.train else ()
    return Reason(code, text, watch, by, claim.overlap.signal.id if claim.overlap else None)


def obstacle(railway: RailwayState, need: Need, own: Allocation | None) -> Reason | None:
    """Return what breaks rule 1 or 8 as things stand, with no swing. `own` is not in the way."""
    if reason := physical_obstacle(railway, need.track):
        return reason
    for contest in claims_against(railway, need, own):
        return held_reason(railway, contest)
    return unproved_diversion(railway, need.track)
