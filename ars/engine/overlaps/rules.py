"""What is never done with an overlap. The rules are numbered as in docs/overlaps.md.

A function that returns a `Reason` returns None where there is no obstacle.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ars.engine.reasons import Code, Reason
from ars.engine.settings import Overlaps
from ars.engine.state import Allocation, Claim, RailwayState
from ars.infrastructure.ids import PointsId, TrainId
from ars.infrastructure.path import Passage
from ars.infrastructure.routes import Extent, Overlap, OverlapKind, Route, Working
from ars.infrastructure.track import Lie, Lies, agree
from ars.messages.events import RoutePhase

# Times that differ by less than this are equal: 132 yd at 90 mph is 3 s, not a shade under.
INSTANT = 0.005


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


def clash(one: Need, other: Need) -> str | None:
    """Return a section or points that the two need and cannot both have."""
    shared = next((each for each in one.track.sections if each in other.track.sections), None)
    if shared and not _may_share(one, other):
        return shared
    for points, lie in one.track.points.items():
        if other.track.points.get(points, lie) is not lie:
            return f"points {points}"
    return None


def physical_obstacle(railway: RailwayState, track: Extent) -> Reason | None:
    """Return a section that is not clear, or points that lie wrong and cannot move (rule 1)."""
    for section in track.sections if railway.blocked else ():
        if section in railway.blocked:
            return Reason(Code.SECTION_BLOCKED, f"{section} is blocked")
    for section in track.must_be_clear:
        if section in railway.occupied:
            return Reason(Code.SECTION_OCCUPIED, f"{section} is occupied", (section,), (section,))
    for points, lie in track.points.items():
        if reason := points_obstacle(railway, points, lie):
            return reason
    return None


def points_obstacle(railway: RailwayState, points: PointsId, lie: Lie) -> Reason | None:
    state = railway.points[points]
    if not state.detected and not state.moving:
        return Reason(Code.POINTS_FAILED, f"points {points} are not detected", (points,))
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


def claims_against(
    railway: RailwayState, need: Need, own: Allocation | None
) -> Iterator[tuple[Claim, str]]:
    """Yield each claim in the way of `need`, with the section or points at stake (rule 1)."""
    for section in need.track.sections:
        for claim in railway.section_claims.get(section, ()):
            if claim.allocation is not own and not _may_share(
                need, Need(claim.allocation.train, claim.by)
            ):
                yield claim, section
    for points, lie in need.track.points.items():
        for claim in railway.points_claims.get(points, ()):
            if claim.allocation is not own and claim.by.points[points] is not lie:
                yield claim, points


def held_reason(railway: RailwayState, claim: Claim, at: str, need: Need) -> Reason:
    """Return the sentence for a claim that is in the way at that section or points."""
    allocation = claim.allocation
    kind = "the overlap of" if claim.overlap else "route" if allocation.route.entry else "the"
    holder = f"{kind} {allocation.route.id} for {railway.name(allocation.train)}"
    by = (allocation.train,) if allocation.train else ()
    signal = claim.overlap.signal.id if claim.overlap else None
    if at in need.track.sections and at in claim.by.sections:
        return Reason(Code.SECTION_HELD, f"{at} is held by {holder}", (at,), by, signal)
    lie = claim.by.points[PointsId(at)]
    return Reason(Code.POINTS_LOCKED, f"points {at} are held {lie} by {holder}", (at,), by, signal)


def obstacle(railway: RailwayState, need: Need, own: Allocation | None) -> Reason | None:
    """Return what breaks rule 1 as things stand, with no swing. `own` is not in the way."""
    if reason := physical_obstacle(railway, need.track):
        return reason
    for claim, at in claims_against(railway, need, own):
        return held_reason(railway, claim, at, need)
    return None


def along(overlap: Overlap, booked: Lies | None) -> bool:
    """Return whether the overlap needs no points against the train's booked way."""
    return booked is not None and agree(overlap.points, booked)


def booked_that_way(overlap: Overlap, booked: Lies | None) -> bool:
    """Return whether the train is booked over all the overlap's facing points, as it has them."""
    return booked is not None and overlap.path.facing.items() <= booked.items()


def candidates(route: Route, booked: Lies | None, policy: Overlaps, fog: bool) -> Sequence[Overlap]:
    """Return the overlaps that the policy allows. Fixed ones lie along the booked way."""
    choices = route.choices(fog)
    if policy is Overlaps.FIXED or not route.swings:
        return [
            each for each in choices if booked is not None and agree(_way(each), booked)
        ] or choices
    return choices


def _way(overlap: Overlap) -> Lies:
    return {each.points: each.lie for each in overlap.path.passages}


def always_allowed(overlap: Overlap, booked: Lies | None, others: Sequence[Overlap]) -> bool:
    """Return whether rule 5 lets a new route take this overlap, however the points lie."""
    if not overlap.crosses or booked_that_way(overlap, booked):
        return True
    return all(each.crosses for each in others if each.grade == overlap.grade)


def may_take(
    railway: RailwayState, overlap: Overlap, booked: Lies | None, others: Sequence[Overlap]
) -> bool:
    """Return whether rule 5 lets a new route take this overlap, as the points lie now."""
    lies_so = (railway.points[points].lie is lie for points, lie in overlap.path.facing.items())
    return always_allowed(overlap, booked, others) or all(lies_so)


def crossing_reason(railway: RailwayState, route: Route, overlap: Overlap) -> Reason:
    assert route.exit is not None
    network = railway.layout.network
    section, road = next(
        (section, track.road)
        for section in overlap.sections
        for track in network.sections[section]
        if track.road not in (None, route.exit.direction)
    )
    text = f"it would cross the opposing {road} road at {section}"
    return Reason(Code.OPPOSING_ROAD, text, tuple(overlap.points))


def swing_obstacle(
    railway: RailwayState, allocation: Allocation, policy: Overlaps
) -> Reason | None:
    """Return why a held overlap cannot swing at all."""
    if not allocation.pinned and (policy is not Overlaps.SWINGING or not allocation.route.swings):
        return Reason(Code.SWING_BLOCKED, "overlaps are fixed")
    if reason := change_obstacle(railway, allocation):
        return reason
    old = allocation.claimed[0]
    as_good = (each for each in allocation.route.choices(railway.fog) if each.grade <= old.grade)
    if not any(divergence(old, each) for each in as_good):
        return Reason(Code.SWING_BLOCKED, "it has no other way to lie")
    return None


def change_obstacle(railway: RailwayState, allocation: Allocation) -> Reason | None:
    """Return why a held overlap can be neither swung nor lengthened."""
    if allocation.pinned:
        return Reason(Code.OVERLAP_PINNED, "the signaller has pinned it")
    if not allocation.claimed:
        return Reason(Code.SWING_BLOCKED, f"{allocation.route.id} holds no overlap of its own")
    if allocation.claimed[0].kind is OverlapKind.DEFLECTING:
        return Reason(Code.SWING_BLOCKED, "it deflects until its train enters the route")
    if railway.overlap_is_changing(allocation) or len(allocation.claimed) != 1:
        return Reason(Code.SWING_IN_PROGRESS, "it is already being changed")
    if allocation.phase not in (RoutePhase.SET, RoutePhase.ENTERED):
        return Reason(Code.SWING_BLOCKED, "its route is being set or cancelled")
    for points, lie in allocation.claimed[0].points.items():
        if railway.points[points].moving or railway.points[points].lie is not lie:
            return Reason(Code.POINTS_MOVING, f"points {points} are still moving", (points,))
    return None


def divergence(old: Overlap, new: Overlap) -> Passage | None:
    """Return the facing points where the two part, as the new one passes them."""
    pairs = zip(old.path.passages, new.path.passages, strict=False)
    return next((after for before, after in pairs if before.lie is not after.lie), None)


def breaks_old_overlap(old: Overlap, new: Overlap, parting: Passage | None) -> Reason | None:
    """Return points, other than the diverging ones, that the two need differently (rule 4)."""
    diverging = parting.points if parting else None
    for points, lie in new.points.items():
        if points != diverging and old.points.get(points, lie) is not lie:
            text = f"points {points} would have to move while the old overlap still needs them"
            return Reason(Code.SWING_BLOCKED, text)
    return None


def time_to_reach(
    railway: RailwayState, allocation: Allocation, overlap: Overlap, parting: Passage
) -> float:
    """Return the least time in which the train could be on the diverging points (rule 6)."""
    path = allocation.route.path
    reached = max(
        (
            x.end
            for x in path.spans
            if x.section in railway.occupied and x.section in allocation.sections
        ),
        default=0.0,
    )
    beyond = overlap.path.runs[: overlap.path.index_at(parting.offset) + 1]
    before = path.runs[path.index_at(reached) :]
    speed = max(run.track.speed for run in (*before, *beyond))
    return (path.length - reached + parting.offset) / speed


def too_late(
    railway: RailwayState, allocation: Allocation, parting: Passage, has: float, needs: float
) -> Reason:
    return Reason(
        Code.SWING_TOO_LATE,
        f"{railway.name(allocation.train)} could reach points {parting.points} in {has:.1f} s, "
        f"and the swing needs {needs:g} s",
    )
