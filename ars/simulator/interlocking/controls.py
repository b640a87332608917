"""The interlocking's control tables. Each check returns its reason to refuse, or None."""

from collections.abc import Collection

from ars.infrastructure.ids import PointsId
from ars.infrastructure.routes import Extent, Overlap, Route, Working
from ars.infrastructure.track import Lie
from ars.simulator.interlocking.locking import Lock, Locking


def route_refusal(locking: Locking, route: Route, overlap: Overlap | None) -> str | None:
    """Return why the route cannot be set with this overlap."""
    if route.working is not Working.CONTROLLED:
        return f"{route.id} works automatically"
    if route.id in locking.locks:
        return f"{route.id} is already set"
    if route.needs_overlap and overlap is None:
        return f"{route.id} needs an overlap"
    if overlap and overlap not in route.choices(locking.fog):
        return f"overlap {overlap.id} is not for use with the fog switch as it is"
    if route.entry and locking.set_from(route.entry.id):
        return f"another route is set from {route.entry.id}"
    rear = locking.in_rear(route)
    behind = [rear] if rear else []
    refusal = _track_refusal(locking, route, behind, ())
    if overlap and not refusal:
        refusal = _track_refusal(locking, overlap, behind, locking.onward(route))
    return refusal


def second_overlap_refusal(locking: Locking, lock: Lock, overlap: Overlap) -> str | None:
    """Return why a locked route cannot hold this overlap beside its present one."""
    if len(lock.overlaps) != 1 or overlap in lock.overlaps:
        return f"{lock.route.id} does not hold one other overlap"
    if lock.pinned:
        return f"the overlap of {lock.route.id} is pinned"
    if overlap.grade > lock.overlaps[0].grade:
        return f"overlap {overlap.id} is of a lesser kind than the one held"
    old = lock.overlaps[0].points
    differing = [
        points for points, lie in overlap.points.items() if old.get(points, lie) is not lie
    ]
    if len(differing) > lock.route.swings:
        return f"points {' and '.join(differing)} would move under the present overlap"
    return _track_refusal(locking, overlap, (), (lock,))


def _track_refusal(
    locking: Locking, track: Extent, taken_over: Collection[Lock], own: Collection[Lock]
) -> str | None:
    """Return why a route or overlap cannot be locked.

    It may share track with the overlaps of the locks in `taken_over`, and with any part of those
    in `own`.
    """
    for section in track.sections:
        if section in locking.occupied and section in track.must_be_clear:
            return f"{section} is occupied"
        for lock in locking.by_section[section]:
            in_overlap = any(
                section in x.sections and not _may_share(track, x) for x in lock.overlaps
            )
            if lock not in own and (
                section in lock.sections or (in_overlap and lock not in taken_over)
            ):
                return f"{section} is locked by {lock.route.id}"
    for points, lie in track.points.items():
        swinging = [lock for lock in own if track in lock.route.overlaps]
        if refusal := _points_refusal(locking, points, lie, swinging):
            return refusal
    return None


def _may_share(track: Extent, held: Overlap) -> bool:
    """Return whether `track` is an overlap that the layout lets share sections with `held`."""
    return isinstance(track, Overlap) and track.signal.id in held.signal.shares_with


def _points_refusal(
    locking: Locking, points: PointsId, lie: Lie, swinging: Collection[Lock]
) -> str | None:
    """Return why points cannot take this lie. The overlaps of `swinging` do not lock them."""
    machine = locking.machines[points]
    for lock in locking.by_points[points]:
        for held, overlap in lock.locked_lies(points):
            if held is not lie and not (overlap and lock in swinging):
                return f"points {points} are locked {held} by {lock.route.id}"
    if machine.lie is lie:
        return None
    if machine.keyed:
        return f"points {points} are keyed {machine.lie}"
    for section in locking.layout.network.stands_in[points]:
        if section in locking.occupied:
            return f"points {points} are track locked by {section}"
    return None


def move_refusal(locking: Locking, points: PointsId, lie: Lie) -> str | None:
    """Return why points cannot be called to this lie.

    Points in a held overlap move only towards a second overlap that is proved (G 6.2).
    """
    swinging = []
    for lock in locking.by_points[points]:
        ways = {held: overlap for held, overlap in lock.locked_lies(points) if overlap}
        if len(ways) == 2:
            swinging.append(lock)
            moves = locking.machines[points].lie is not lie
            if moves and (refusal := _swing_refusal(locking, lock, ways[lie], points)):
                return refusal
    return _points_refusal(locking, points, lie, swinging)


def _swing_refusal(locking: Locking, lock: Lock, towards: Overlap, points: PointsId) -> str | None:
    """Return why the points where a route's two overlaps part cannot move `towards` one."""
    if lock.pinned:
        return f"the overlap of {lock.route.id} is pinned"
    for section in towards.must_be_clear:
        if section in locking.occupied:
            return f"{section}, in the new overlap, is occupied"
    for other, lie in towards.points.items():
        if other != points and not locking.proved(other, lie):
            return f"points {other}, in the new overlap, are not detected {lie}"
    # Approach control of the facing points: line speed, from the far end of the nearest track.
    to_points = next(each.offset for each in towards.path.passages if each.points == points)
    seconds = towards.path.running_time(0.0, to_points, towards.path.top_speed)
    for run in reversed(lock.route.path.runs):
        if run.track.section in locking.occupied and run.track.section in lock.sections:
            break
        seconds += run.track.length / run.track.speed
    if seconds < locking.layout.network.points[points].throw_time - 0.01:
        return f"a train approaching on {lock.route.id} could reach points {points} as they move"
    return None


def release_refusal(locking: Locking, lock: Lock, overlap: Overlap) -> str | None:
    """Return why a route cannot give up this one of its two overlaps."""
    if len(lock.overlaps) != 2 or overlap not in lock.overlaps:
        return f"{lock.route.id} holds no second overlap to give up"
    (kept,) = (each for each in lock.overlaps if each is not overlap)
    for points, lie in kept.points.items():
        if overlap.points.get(points, lie) is not lie and not locking.proved(points, lie):
            return f"points {points} are not detected {lie}, for the overlap that would remain"
    return None
