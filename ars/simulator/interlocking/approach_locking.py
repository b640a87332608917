"""Whether a train is near enough to a signal for its cancelled route to stay locked."""

from collections.abc import Mapping

from ars.infrastructure.ids import SignalId
from ars.infrastructure.routes import Route
from ars.simulator.interlocking.locking import Locking


def is_approached(
    locking: Locking, cleared: Mapping[SignalId, Route], route: Route, passed: int = 0
) -> bool:
    """Return whether a train approaches this route's signal, under signals that are off.

    `cleared` has the route that each signal is off for. `passed` counts the signals already looked
    back past.
    """
    assert route.entry is not None
    occupied, approach = locking.occupied.keys(), locking.conditions.approaches[route.entry.id]
    if not occupied.isdisjoint(approach.berth):
        return True
    for rear in approach.routes:
        assert rear.entry is not None
        lock = locking.locks.get(rear.id)
        ours = rear.sections if rear.entry.automatic else lock.sections if lock else ()
        if not occupied.isdisjoint(ours):
            return True
        further = cleared.get(rear.entry.id) is rear and passed < approach.signals_back
        if further and is_approached(locking, cleared, rear, passed + 1):
            return True
    return False
