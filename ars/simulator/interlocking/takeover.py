"""When the routes ahead take an overlap over, and which overlap comes back without them (G 8)."""

from collections.abc import Iterator, Sequence

from ars.infrastructure.routes import Extent, Overlap
from ars.simulator.interlocking.exclusions import covers
from ars.simulator.interlocking.lock import Lock
from ars.simulator.interlocking.locking import Locking


def locked_ahead(locking: Locking, lock: Lock, without: Lock | None = None) -> list[Extent]:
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
    ahead = locked_ahead(locking, lock) if lock.overlaps else []
    if not ahead or not all(covers(ahead, each) for each in lock.overlaps):
        return False
    lock.overlap_taken_over, lock.overlaps, lock.pinned = lock.overlaps[0], [], False
    return True


def comes_back(locking: Locking, lock: Lock, freed: Lock) -> Overlap | None:
    """Return the overlap that a lock must hold again, once a route ahead of it is freed.

    That is the best that the points lie for. If they lie for none, it comes back unproved.
    """
    taken_over = lock.overlap_taken_over
    if taken_over is None:
        return None
    lesser = filter(locking.called_for, lock.route.choices(locking.fog))
    overlap = next(substitutes(locking, lock, taken_over), None) or next(lesser, taken_over)
    ahead = locked_ahead(locking, lock, without=freed)
    return None if ahead and covers(ahead, overlap) else overlap


def substitutes(locking: Locking, lock: Lock, taken_over: Overlap) -> Iterator[Overlap]:
    """Yield the overlap taken over, and then those as good, if the points are called for them."""
    for each in (taken_over, *lock.route.choices(locking.fog)):
        if each.as_good_as(taken_over) and locking.called_for(each):
            yield each


def step_up(locking: Locking, lock: Lock, short: Overlap, ahead: Sequence[Extent]) -> Overlap:
    """Return a full overlap that the onward routes lock and have proved, or else `short`."""
    full = (
        each
        for each in substitutes(locking, lock, short)
        if not each.grade and covers(ahead, each) and locking.is_proved(each)
    )
    return next(full, short)
