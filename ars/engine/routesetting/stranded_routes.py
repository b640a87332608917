"""Has the interlocking release entered routes that their trains will never release."""

from ars.engine.outbox import Outbox
from ars.engine.routesetting.explain import occupant
from ars.engine.routesetting.spare_routes import stands_from
from ars.engine.state import Allocation, RailwayState
from ars.engine.timers import Timer
from ars.messages.commands import CancelRoute
from ars.messages.events import RoutePhase


class StrandedRoutes:
    """Watches the routes of a withdrawn train, and those taken at caution over a failed circuit."""

    def __init__(self, railway: RailwayState, outbox: Outbox) -> None:
        self._railway, self._outbox = railway, outbox

    def advance(self) -> None:
        """Cancel each that its train has finished with."""
        railway = self._railway
        for number, failed in list(railway.stranded.items()):
            held = railway.allocations.numbered.get(number)
            taken_on = held and held.train in railway.trains and not self._is_stranded(held, failed)
            if held is None or held.phase is RoutePhase.FREE or taken_on:
                del railway.stranded[number]
            elif self._is_entered(held) and self._is_done_with(held, failed):
                del railway.stranded[number]
                self._outbox.send(CancelRoute(held.route.id), railway.name(held.train))

    def _is_entered(self, held: Allocation) -> bool:
        """Return whether its train is on it. A failed first section may hide that."""
        train = self._railway.trains.get(held.train) if held.train else None
        has_stepped = train is not None and held.leg == train.leg and train.leg in train.cautioned
        return held.phase is RoutePhase.ENTERED or (held.phase is RoutePhase.SET and has_stepped)

    def _is_stranded(self, held: Allocation, failed: tuple[str, ...]) -> bool:
        """Return whether its train is still one that will not release it."""
        assert held.train is not None
        return bool(failed) or self._railway.trains[held.train].withdrawn

    def _is_done_with(self, held: Allocation, failed: tuple[str, ...]) -> bool:
        """Return whether its train is proved at a stand at its end, or to have left it."""
        railway = self._railway
        train = railway.trains.get(held.train) if held.train else None
        if train and train.journey and failed:
            if train.journey.turnround(train.leg) and train.legs[train.leg - 1].route is held.route:
                return True
            # It may wait there for a train that needs the failed track behind it.
            is_on_it = held.leg == train.leg and not held.route.leaves
            if is_on_it and (stands := stands_from(railway, train)) is not None:
                if self._outbox.now < stands:
                    self._outbox.timers.set(Timer.SPARE_ROUTE, f"stranded {held.number}", stands)
                return self._outbox.now >= stands
        occupied = [each for each in held.sections if each in railway.occupied]
        if held.leg is not None or any(each not in failed for each in occupied):
            return False
        # A tail may be on a failed circuit, until the section after it has cleared.
        return not any(occupant(railway, each, self._outbox.now) for each in occupied)
