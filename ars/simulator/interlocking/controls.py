"""The controls on commands. Each check returns its reason to refuse, or None."""

from collections.abc import Collection

from ars.infrastructure.ids import PointsId
from ars.infrastructure.routes import Extent, Overlap, Route, Working
from ars.infrastructure.track import Lie
from ars.simulator.interlocking import exclusions
from ars.simulator.interlocking.lock import Lock
from ars.simulator.interlocking.locking import Locking


def route_refusal(locking: Locking, route: Route, overlap: Overlap | None) -> str | None:
    """Return why the route cannot be set with this overlap."""
    if route.working is not Working.CONTROLLED:
        return f"{route.id} works automatically"
    if route.id in locking.locks:
        return f"{route.id} is already set"
    if route.needs_overlap and overlap is None:
        return f"{route.id} needs an overlap"
    if overlap and (refusal := _fog_refusal(locking, route, overlap)):
        return refusal
    if route.entry and locking.set_from(route.entry.id):
        return f"another route is set from {route.entry.id}"
    behind, ahead = locking.in_rear(route), locking.onward(route)
    refusal = _track_refusal(locking, route, behind, ahead)
    if overlap and not refusal:
        refusal = _track_refusal(locking, overlap, behind, ahead)
    return refusal or _diversion_refusal(locking, route)


def caution_refusal(locking: Locking, route: Route) -> str | None:
    """Return why no train can go at caution over a route that is locked, or is automatic."""
    lock = locking.locks.get(route.id)
    if lock and (lock.cancelled or tuple(lock.sections) != route.sections):
        return f"{route.id} is being released"
    if lock and len(lock.overlaps) > 1:
        return f"the overlap of {route.id} is swinging"
    if section := locking.obstruction(route):
        return f"{section} is occupied"
    return _diversion_refusal(locking, route)


def _diversion_refusal(locking: Locking, route: Route) -> str | None:
    """Return which points have failed that turn another overlap away from the route (G 7.2c).

    While they are only moving, the route may be set, and its signal waits.
    """
    for other, points in locking.unproved_diversions(route):
        if not locking.machines[points].throwing:
            return f"points {points}, which turn the overlap of {other.id} away, are not detected"
    return None


def _fog_refusal(locking: Locking, route: Route, overlap: Overlap) -> str | None:
    if overlap in route.choices(locking.fog):
        return None
    return f"overlap {overlap.id} is not for use with the fog switch as it is"


def second_overlap_refusal(locking: Locking, lock: Lock, overlap: Overlap) -> str | None:
    """Return why a locked route cannot hold this overlap beside its present one."""
    route = lock.route
    if len(lock.overlaps) != 1 or overlap in lock.overlaps:
        return f"{route.id} does not hold one other overlap"
    if lock.pinned:
        return f"the overlap of {route.id} is pinned"
    return (
        exclusions.change_refusal(route, lock.overlaps[0], overlap)
        or _fog_refusal(locking, route, overlap)
        or _track_refusal(locking, overlap, locking.in_rear(route), locking.onward(route), lock)
    )


def _track_refusal(
    locking: Locking,
    track: Extent,
    behind: Collection[Lock],
    ahead: Collection[Lock],
    own: Lock | None = None,
) -> str | None:
    """Return why a route or overlap cannot be locked.

    The locks `behind` and `ahead` are in line with its route, and its `own` is never in its way.
    """
    if section := locking.obstruction(track):
        return f"{section} is occupied" + ", and foul" * (section not in track.sections)
    for lock in locking.near(track):
        if lock is own:
            continue
        if refusal := lock.refusal(locking.network, track, lock in behind, lock in ahead):
            return refusal
    for points, lie in track.points.items():
        if refusal := _machine_refusal(locking, points, lie):
            return refusal
    return None


def _machine_refusal(locking: Locking, points: PointsId, lie: Lie) -> str | None:
    """Return why points that no route locks cannot take this lie."""
    machine = locking.machines[points]
    if machine.lie is lie:
        return None
    if machine.keyed:
        return f"points {points} are keyed {machine.lie}"
    for section in locking.network.stands_in[points]:
        if section in locking.occupied:
            return f"points {points} are track locked by {section}"
    return None


def move_refusal(locking: Locking, points: PointsId, lie: Lie) -> str | None:
    """Return why points cannot be called to this lie.

    Points in a held overlap move only towards a second overlap that is proved (G 6.2).
    """
    moves = locking.machines[points].lie is not lie
    for lock in locking.by_points[points]:
        ways = dict(lock.locked_lies(points))
        if lie.other in ways:
            towards = ways.get(lie)
            if towards is None:
                return f"points {points} are locked {lie.other} by {lock.route.id}"
            if moves and (refusal := _swing_refusal(locking, lock, towards, points)):
                return refusal
    return _machine_refusal(locking, points, lie)


def _swing_refusal(locking: Locking, lock: Lock, towards: Overlap, points: PointsId) -> str | None:
    """Return why the points where a route's two overlaps part cannot move `towards` one."""
    route = lock.route
    if lock.pinned:
        return f"the overlap of {route.id} is pinned"
    if section := locking.obstruction(towards):
        return f"{section}, in the new overlap, is occupied"
    for other, lie in towards.points.items():
        if other != points and not locking.proved(other, lie):
            return f"points {other}, in the new overlap, are not detected {lie}"
    near = exclusions.too_near(locking.network, route, towards, points)
    if near is None or not locking.occupied.keys().isdisjoint(near):
        return f"a train approaching on {route.id} could reach points {points} as they move"
    return None


def release_refusal(locking: Locking, lock: Lock, overlap: Overlap) -> str | None:
    """Return why a route cannot give up this one of its two overlaps."""
    if len(lock.overlaps) != 2 or overlap not in lock.overlaps:
        return f"{lock.route.id} holds no second overlap to give up"
    (kept,) = (each for each in lock.overlaps if each is not overlap)
    needed = exclusions.parting(overlap, kept)
    if not needed and kept is lock.overlaps[1]:
        # No facing points have moved, so nothing has yet proved the points that it gains.
        needed = [points for points in kept.points if points not in overlap.points]
    for points in needed:
        if not locking.proved(points, lie := kept.points[points]):
            return f"points {points} are not detected {lie}, for the overlap that would remain"
    return None
