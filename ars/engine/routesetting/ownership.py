"""Keeps track of which train each route is for, as routes are proved, lost and cancelled."""

from functools import partial
from typing import TYPE_CHECKING

from ars.engine.outbox import PATIENCE, Outbox
from ars.engine.reasons import Reason
from ars.engine.routesetting.spare_routes import GRACE
from ars.engine.state.railway_state import UNPROVED, Holding, Picture, Status
from ars.engine.state.train import Train
from ars.infrastructure.routes import Working

if TYPE_CHECKING:
    from ars.engine.routesetting.route_setter import Dispatcher

# After a refusal or a failed swing, a train does not ask again for this long.
REST = 15.0


class Ownership:
    def __init__(self, picture: Picture, outbox: Outbox, parts: "Dispatcher") -> None:
        self._picture, self._outbox, self._parts = picture, outbox, parts
        # While a snapshot is being read, a route that has gone was lost and not cancelled.
        self.resuming = False

    def disowned(self, holding: Holding, grace: float = GRACE) -> None:
        if holding.status is Status.RESERVED:
            holding.train = None
            self._parts.calls.drop(holding, None)
        else:
            self._parts.leftovers.orphaned(holding, grace)

    def reported(self, holding: Holding, before: Status | None) -> None:
        """The interlocking has spoken of this route."""
        if before in UNPROVED:
            self._parts.calls.proved(holding)
            if holding.train:
                self._parts.waiting.stir(holding.train)
        if len(holding.overlaps) > 1 and not holding.busy:
            self._parts.recovery.add(holding)
        self._parts.upkeep.notice(holding)
        if before is None:
            self._picture.changed += holding.route.sections
        elif before is Status.ENTERED and holding.status is Status.SET:
            # It had only seemed to be entered. If its train has gone another way, it is spare.
            if not self._owner(holding)[0]:
                self._parts.leftovers.orphaned(holding, 0.0)
        elif not holding.sections or holding.status is Status.APPROACH_LOCKED:
            train, index = self._owner(holding)
            if train and before is Status.SET and not self.resuming:
                train.cancelled = index
                self._parts.waiting.stir(train.id)
            if train and not holding.sections and before is Status.ENTERED and not self.resuming:
                # Its step may be on the way. If none comes, it was a fault that used the route up.
                again = partial(self.dropped, holding, None)
                self._outbox.wake((self, holding), self._outbox.now + PATIENCE, again)
            elif not holding.sections:
                self.dropped(holding, None)

    def _owner(self, holding: Holding) -> tuple[Train | None, int]:
        """The train that has yet to enter this route, and on which leg."""
        train = self._parts.tracker.trains.get(holding.train) if holding.train else None
        for index, each in train.holdings.items() if train else ():
            if train and each is holding and index > train.leg:
                return train, index
        return None, 0

    def dropped(self, holding: Holding, reason: Reason | None) -> None:
        """The train no longer has this route, nor can it use any beyond."""
        train, index = self._owner(holding)
        if train is None:
            return
        for later in [each for each in train.holdings if each >= index]:
            beyond = train.holdings.pop(later)
            if beyond.route.working is Working.UNSIGNALLED:
                self._picture.release(beyond)
            elif beyond is not holding:
                self.disowned(beyond, 0.0)
        train.authority = max([train.leg, *train.holdings])
        if reason:
            train.rests_until = self._outbox.now + REST
            self._parts.waiting.waits(train, reason)
        self._parts.changed(train)
