"""When the routes ahead take an overlap over, and which overlap comes back without them (G 8)."""

from collections.abc import Iterator

from ars.infrastructure.routes import Extent, Overlap
from ars.messages.events import RoutePhase
from ars.simulator.interlocking.exclusions import covers
from ars.simulator.interlocking.lock import Lock
from ars.simulator.interlocking.locking import Locking


def _locked_ahead(locking: Locking, lock: Lock, without: Lock | None = None) -> list[Extent]:
    """Return the onward routes and their overlaps, as far as any that is about to be freed."""
    tracks: list[Extent] = []
    for each in locking.onward(lock.route):
        if each is without:
            break
        tracks += (each.route, *each.overlaps)
    return tracks


def take_over(locking: Locking, lock: Lock) -> bool:
    """Let the onward routes take a lock's overlap over, and return whether they did.

    They must lock all of it. A calling-on route may not, nor a short route with a short overlap.
    """
    ahead = _locked_ahead(locking, lock) if lock.overlaps else []
    if not ahead or not all(covers(ahead, each) for each in lock.overlaps):
        return False
    lock.overlap_taken_over, lock.overlaps, lock.pinned = lock.overlaps[0], [], False
    return True


def relying_on(locking: Locking, freed: Lock) -> list[Lock]:
    """Return the locks in rear whose trains may still be short of a route that is being freed.

    A route of one section can be used up by a track circuit that fails and mends, or that stays
    occupied for long enough to pass for a train at a stand.
    """
    sections = freed.route.sections
    doubtful = len(sections) == 1 and (freed.train_at_stand or sections[0] not in locking.occupied)
    return locking.in_rear(freed.route) if freed.phase is not RoutePhase.ENTERED or doubtful else []


def comes_back(locking: Locking, lock: Lock, freed: Lock) -> Overlap | None:
    """Return the overlap that a lock must hold again, once a route ahead of it is freed.

    That is the best that the points lie for. If they lie for none, it comes back unproved.
    """
    taken_over = lock.overlap_taken_over
    if taken_over is None:
        return None
    lesser = filter(locking.called_for, lock.route.choices(locking.fog))
    overlap = next(substitutes(locking, lock, taken_over), None) or next(lesser, taken_over)
    ahead = _locked_ahead(locking, lock, without=freed)
    return None if ahead and covers(ahead, overlap) else overlap


def substitutes(locking: Locking, lock: Lock, taken_over: Overlap) -> Iterator[Overlap]:
    """Yield the overlap taken over, and then those as good, if the points are called for them."""
    for each in (taken_over, *lock.route.choices(locking.fog)):
        if each.as_good_as(taken_over) and locking.called_for(each):
            yield each


def step_up(locking: Locking, lock: Lock, short: Overlap) -> Overlap:
    """Return a full overlap that the onward routes lock and have proved, or else `short`."""
    ahead, choices = _locked_ahead(locking, lock), lock.route.choices(locking.fog)
    full = (
        each
        for each in locking.conditions.routes[lock.route].overlaps[short].steps_up_to
        if each in choices and covers(ahead, each) and locking.is_proved(each)
    )
    return next(full, short)
