"""Keeps track of which train each route is for, as routes are proved, lost and cancelled."""

from functools import partial
from typing import TYPE_CHECKING

from ars.engine.outbox import COMMAND_TIMEOUT, Outbox
from ars.engine.reasons import Reason
from ars.engine.routesetting.spare_routes import GRACE
from ars.engine.state.railway_state import UNPROVED, Allocation, RailwayState, Status
from ars.engine.state.train import Train
from ars.infrastructure.routes import Working

if TYPE_CHECKING:
    from ars.engine.routesetting.route_setter import RouteSetter

# After a refusal or a failed swing, a train does not ask again for this long.
REST = 15.0


class Ownership:
    def __init__(self, railway: RailwayState, outbox: Outbox, parts: "RouteSetter") -> None:
        self._railway, self._outbox, self._parts = railway, outbox, parts
        # While a snapshot is being read, a route that has gone was lost and not cancelled.
        self.resuming = False

    def disowned(self, allocation: Allocation, grace: float = GRACE) -> None:
        if allocation.status is Status.RESERVED:
            allocation.train = None
            self._parts.calls.drop(allocation, None)
        else:
            self._parts.leftovers.orphaned(allocation, grace)

    def reported(self, allocation: Allocation, before: Status | None) -> None:
        """The interlocking has spoken of this route."""
        if before in UNPROVED:
            self._parts.calls.proved(allocation)
            if allocation.train:
                self._parts.waiting.stir(allocation.train)
        if len(allocation.overlaps) > 1 and not allocation.busy:
            self._parts.recovery.add(allocation)
        self._parts.maintenance.notice(allocation)
        if before is None:
            self._railway.changed += allocation.route.sections
        elif before is Status.ENTERED and allocation.status is Status.SET:
            # It had only seemed to be entered. If its train has gone another way, it is spare.
            if not self._owner(allocation)[0]:
                self._parts.leftovers.orphaned(allocation, 0.0)
        elif not allocation.sections or allocation.status is Status.APPROACH_LOCKED:
            train, index = self._owner(allocation)
            if train and before is Status.SET and not self.resuming:
                train.cancelled = index
                self._parts.waiting.stir(train.id)
            if train and not allocation.sections and before is Status.ENTERED and not self.resuming:
                # Its step may be on the way. If none comes, it was a fault that used the route up.
                again = partial(self.dropped, allocation, None)
                self._outbox.wake((self, allocation), self._outbox.now + COMMAND_TIMEOUT, again)
            elif not allocation.sections:
                self.dropped(allocation, None)

    def _owner(self, allocation: Allocation) -> tuple[Train | None, int]:
        """The train that has yet to enter this route, and on which leg."""
        train = self._parts.tracker.trains.get(allocation.train) if allocation.train else None
        for index, each in train.allocations.items() if train else ():
            if train and each is allocation and index > train.leg:
                return train, index
        return None, 0

    def dropped(self, allocation: Allocation, reason: Reason | None) -> None:
        """The train no longer has this route, nor can it use any beyond."""
        train, index = self._owner(allocation)
        if train is None:
            return
        for later in [each for each in train.allocations if each >= index]:
            beyond = train.allocations.pop(later)
            if beyond.route.working is Working.UNSIGNALLED:
                self._railway.release(beyond)
            elif beyond is not allocation:
                self.disowned(beyond, 0.0)
        train.authority = max([train.leg, *train.allocations])
        if reason:
            train.rests_until = self._outbox.now + REST
            self._parts.waiting.waits(train, reason)
        self._parts.changed(train)
