"""Takes each granted route from its reservation to the interlocking's word, and on to its end."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ars.engine.describer.journeys import Journeys
from ars.engine.outbox import COMMAND_TIMEOUT, Outbox
from ars.engine.overlaps.swings import SwingFailure
from ars.engine.plan import Grant, Request
from ars.engine.reasons import Code, Reason
from ars.engine.routesetting.explain import approach_locked, keep_waiting, say_it_waits
from ars.engine.routesetting.spare_routes import SpareRoutes
from ars.engine.state import UNPROVED, Allocation, RailwayState, Train
from ars.engine.timers import Timer
from ars.infrastructure.ids import RouteId
from ars.infrastructure.track import Lies
from ars.messages.events import RoutePhase

# After a refusal or a failed swing, a train does not ask again for this long.
REST = 15.0


@dataclass(slots=True)
class Queued:
    """A reserved route, and the routes whose swings must end before it is called."""

    grant: Grant
    after: list[RouteId]


class RouteRequests:
    """Reserves and calls routes, and deals with their being refused, lost or cancelled."""

    def __init__(
        self,
        railway: RailwayState,
        outbox: Outbox,
        journeys: Journeys,
        spares: SpareRoutes,
        queued: dict[int, Queued],
    ) -> None:
        self._railway, self._outbox, self._allocations = railway, outbox, railway.allocations
        self._journeys, self._spares, self._queued = journeys, spares, queued

    def reserve(self, grant: Grant) -> None:
        """Keep the route for its train, and call it unless it must wait for swings."""
        request, allocation = (
            grant.request,
            self._allocations.reserve(grant.request.route, grant.overlap),
        )
        if request.ordered and request.only:
            self._allocations.choose(allocation)
        if train := self._railway.trains.get(request.train) if request.train else None:
            train.last_grant = train.last_grant if request.reserved else grant
            self.give(train, request.leg, allocation, request.booked)
        if grant.after:
            self._queued[allocation.number] = Queued(grant, list(grant.after))
        else:
            self._allocations.call(allocation)
            self._outbox.send(grant.command, request.headcode, allocation.number)
            self._outbox.timers.set(
                Timer.CALL, allocation.number, self._outbox.now + COMMAND_TIMEOUT
            )

    def give(
        self, train: Train, leg: int | None, allocation: Allocation, booked: Lies | None
    ) -> None:
        """Make the allocation that leg of the train's journey."""
        assert train.journey is not None
        assert leg is not None
        self._allocations.assign(allocation, train.id, leg, booked)
        if leg <= train.authority:
            train.wait = train.due_since = train.rests_until = train.cancelled = None
            self._journeys.authority_changed(train)
        if train.journey.halts_in(leg):
            self._spares.stops_short(allocation, train, leg)

    def swing_ended(self, route: RouteId, failure: SwingFailure | None) -> None:
        for number, queued in list(self._queued.items()):
            if route in queued.after:
                queued.after.remove(route)
                if failure:
                    text = f"the swing of the overlap of {route} failed: {failure.cause}"
                    self.not_set(self._queued.pop(number).grant.request, text)
                    reason = Reason(Code.SWING_BLOCKED, text) if failure.persistent else None
                    self._drop(self._allocations.numbered.get(number), reason)

    def take_ready(self) -> Iterator[Request]:
        """Release each reserved route whose swings are done, and yield it to be asked again."""
        for number in [number for number, each in self._queued.items() if not each.after]:
            grant, allocation = (
                self._queued.pop(number).grant,
                self._allocations.numbered.get(number),
            )
            if allocation is None:
                self.not_set(grant.request, "its train no longer needs it")
            elif allocation.phase is RoutePhase.RESERVED:
                wanted = allocation.train is None or self._ahead_of(allocation)
                self._drop(allocation, None)
                if wanted:
                    yield replace(grant.request, only=grant.overlap, reserved=True)

    def cancel_reserved(self, route: RouteId) -> bool:
        """Give up a route that still waits for a swing. Return whether this one did."""
        allocation = self._allocations.get(route)
        if allocation is None or not self._queued.pop(allocation.number, None):
            return False
        if train := self._ahead_of(allocation):
            train.cancelled = allocation.leg
        self._drop(allocation, None)
        return True

    def not_set(self, request: Request, cause: str) -> None:
        """Tell the signaller of a route that was ordered and taken, and is not set after all."""
        if request.ordered:
            self._outbox.alarm(f"{request.route.id} was ordered, and is not set: {cause}")

    def refused(self, number: int, refusal: str) -> None:
        allocation = self._allocations.numbered.get(number)
        if allocation and allocation.phase is RoutePhase.CALLED:
            text = f"the interlocking refused {allocation.route.id}: {refusal}"
            self._drop(allocation, Reason(Code.REFUSED, text))

    def unanswered(self, number: str) -> None:
        allocation = self._allocations.numbered[int(number)]
        text = f"the interlocking did not set {allocation.route.id} within {COMMAND_TIMEOUT:g} s"
        self._outbox.alarm(text, self._railway.name(allocation.train))
        self._drop(allocation, Reason(Code.REFUSED, text))

    def drop_called(self) -> None:
        """Forget the routes that were called, and that a snapshot shows were never set."""
        for allocation in self._allocations:
            if allocation.phase is RoutePhase.CALLED:
                self._drop(allocation, None)

    def reported(self, allocation: Allocation, before: RoutePhase, in_snapshot: bool) -> None:
        """Act on a change of phase. A route that a snapshot lacks was lost, and not cancelled."""
        wakeups, phase, train = self._railway.wakeups, allocation.phase, self._ahead_of(allocation)
        if before in UNPROVED:
            self._outbox.timers.cancel(Timer.CALL, allocation.number)
            wakeups.wake(*filter(None, [allocation.train]))
        if before is RoutePhase.FREE:
            wakeups.changed += allocation.route.sections
        if phase is RoutePhase.SET and before is RoutePhase.ENTERED and not train:
            # It had only seemed to be entered, and its train has gone another way.
            self._allocations.give_up(allocation, self._outbox.now)
        elif phase is RoutePhase.SET and before is not phase and allocation.train is None:
            # Whichever train it leads on for must take it, before any other is sent against it.
            wakeups.wake(*self._railway.trains)
        elif train and phase in (RoutePhase.FREE, RoutePhase.APPROACH_LOCKED):
            lost = in_snapshot and phase is RoutePhase.FREE
            pulled = before is RoutePhase.SET and allocation.number != train.taken_back
            if pulled and not lost and (allocation.leg or 0) <= train.authority:
                train.cancelled = allocation.leg
                wakeups.wake(train.id)
            if phase is RoutePhase.APPROACH_LOCKED and before is not phase:
                reason = approach_locked(self._railway, allocation)
                say_it_waits(self._outbox, train, allocation.route.id, reason)
            elif phase is RoutePhase.FREE and before is RoutePhase.ENTERED and not lost:
                # Its step may be on the way. If none comes, it was a fault that used the route up.
                due = self._outbox.now + COMMAND_TIMEOUT
                self._outbox.timers.set(Timer.STEP, allocation.number, due)
            elif phase is RoutePhase.FREE:
                self._drop(allocation, None)

    def no_step(self, number: str) -> None:
        allocation = self._allocations.numbered.get(int(number))
        if allocation and (train := self._ahead_of(allocation)):
            train.signalled_to = max(train.signalled_to, train.authority)
        self._drop(allocation, None)

    def _ahead_of(self, allocation: Allocation) -> Train | None:
        """Return the train that this route is for, if the train has yet to step onto it."""
        train = self._railway.trains.get(allocation.train) if allocation.train else None
        return train if train and (allocation.leg or 0) > train.leg else None

    def _drop(self, allocation: Allocation | None, reason: Reason | None) -> None:
        """Take a route from its train. `reason` is given where asking at once would fail again.

        If it had been set, the train's routes beyond it are cancelled too.
        """
        if allocation is None:
            return
        train, was_set, leg = (
            self._ahead_of(allocation),
            allocation.phase not in UNPROVED,
            allocation.leg,
        )
        if not was_set:
            self._outbox.timers.cancel(Timer.CALL, allocation.number)
            self._allocations.release(allocation)
        if train and leg:
            train.cautioned.discard(leg)
            for index, each in sorted(train.allocated.items()):
                if index == leg or (index > leg and (was_set or not each.route.entry)):
                    self._allocations.give_up(each, self._outbox.now)
            if reason:
                train.rests_until = self._outbox.now + REST
                keep_waiting(self._railway, self._outbox, train, reason)
            self._railway.train_changed(train)
