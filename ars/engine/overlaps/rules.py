"""Which overlap a route may take, and when one may swing: rules 2 to 7 of docs/overlaps.md.

A function that returns a `Reason` returns None where there is no obstacle.
"""

from collections.abc import Iterable, Sequence

from ars.engine.reasons import Code, Reason
from ars.engine.settings import Overlaps
from ars.engine.state import Allocation, RailwayState
from ars.infrastructure.path import Passage
from ars.infrastructure.routes import Overlap, OverlapKind, Route
from ars.infrastructure.track import Direction, Lies, agree
from ars.messages.events import RoutePhase

# Times that differ by less than this are equal: 132 yd at 90 mph is 3 s, not a shade under.
INSTANT = 0.005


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


def _alike(one: Overlap, other: Overlap) -> bool:
    return one.as_good_as(other) and other.as_good_as(one)


def always_allowed(overlap: Overlap, booked: Lies | None, others: Sequence[Overlap]) -> bool:
    """Return whether rule 5 lets a new route take this overlap, however the points lie."""
    if not overlap.crosses or booked_that_way(overlap, booked):
        return True
    return all(each.crosses for each in others if _alike(each, overlap))


def forbidden_crossing(
    railway: RailwayState, overlap: Overlap, booked: Lies | None, others: Sequence[Overlap]
) -> Reason | None:
    """Return why rule 5 keeps a new route from this overlap, as the points lie now."""
    lies_so = (railway.points[points].lie is lie for points, lie in overlap.path.facing.items())
    if always_allowed(overlap, booked, others) or all(lies_so):
        return None
    return crossing(overlap, (each for each in others if _alike(each, overlap)))


def crossing(overlap: Overlap, instead_of: Iterable[Overlap]) -> Reason | None:
    """Return opposing track that the overlap shuts and one of the others leaves open (rule 5)."""
    newly = {section for other in instead_of for section in overlap.shuts - other.shuts}
    if not newly:
        return None
    section = next((each for each in overlap.sections if each in newly), min(newly))
    road = next(each for each in Direction if each is not overlap.signal.direction)
    text = f"it would cross the opposing {road} road at {section}"
    if section not in overlap.sections:
        text = f"its points would turn the opposing {road} road aside at {section}"
    return Reason(Code.OPPOSING_ROAD, text, tuple(overlap.points))


def may_replace(route: Route, old: Overlap, new: Overlap) -> bool:
    """Return whether `new` is no worse and, if the standard steps no overlap up, no better."""
    return new.as_good_as(old) if route.lengthens else _alike(new, old)


def swing_obstacle(
    railway: RailwayState, allocation: Allocation, policy: Overlaps
) -> Reason | None:
    """Return why a held overlap cannot swing at all."""
    if not allocation.pinned and (policy is not Overlaps.SWINGING or not allocation.route.swings):
        return Reason(Code.SWING_BLOCKED, "overlaps are fixed")
    if reason := change_obstacle(railway, allocation):
        return reason
    old = allocation.claimed[0]
    as_good = (
        each
        for each in allocation.route.choices(railway.fog)
        if may_replace(allocation.route, old, each)
    )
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
    route, path = allocation.route, allocation.route.path
    # A section can run on past either signal, to a joint beyond it (G 4.2a).
    ends = [(each.section, each.end) for each in path.spans]
    if (first := overlap.path.spans[0]).section == path.spans[-1].section:
        ends.append((first.section, path.length + min(first.end, parting.offset)))
    reached = max(
        (
            end
            for section, end in ends
            if section in railway.occupied
            and (section in allocation.sections or section not in route.sections)
        ),
        default=0.0,
    )
    beyond = overlap.path.runs[: overlap.path.index_at(parting.offset) + 1]
    before = path.runs[path.index_at(reached) :]
    speed = max(run.track.speed for run in (*before, *beyond))
    return (path.length - reached + parting.offset) / speed


def swings_open(railway: RailwayState, allocation: Allocation) -> list[Overlap]:
    """Return the overlaps that a held one could still be swung to, whatever is on them now."""
    choices = allocation.route.choices(railway.fog)
    return [each for each in choices if _may_swing_to(railway, allocation, each)]


def _may_swing_to(railway: RailwayState, allocation: Allocation, new: Overlap) -> bool:
    """Return whether rules 4, 5 and 6 still leave a swing to that overlap open."""
    old, layout = allocation.claimed[0], railway.layout
    parting = divergence(old, new)
    if parting is None or not may_replace(allocation.route, old, new):
        return False
    if new.shuts - old.shuts or breaks_old_overlap(old, new, parting):
        return False
    takes = layout.network.points[parting.points].throw_time + layout.swing_margin
    return time_to_reach(railway, allocation, new, parting) + INSTANT >= takes


def too_late(
    railway: RailwayState, allocation: Allocation, parting: Passage, has: float, needs: float
) -> Reason:
    return Reason(
        Code.SWING_TOO_LATE,
        f"{railway.name(allocation.train)} could reach points {parting.points} in {has:.1f} s, "
        f"and the swing needs {needs:g} s",
    )
