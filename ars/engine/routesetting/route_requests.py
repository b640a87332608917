"""Takes each granted route from its reservation to the interlocking's word that it is set."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ars.engine.outbox import COMMAND_TIMEOUT, Outbox
from ars.engine.overlaps import rules
from ars.engine.overlaps.swings import SwingInProgress, SwingStage
from ars.engine.plan import Grant
from ars.engine.reasons import Code, Reason
from ars.engine.state.railway_state import Allocation, RailwayState, Status


class Queued(NamedTuple):
    grant: Grant
    after: tuple[SwingInProgress, ...]


class RouteRequests:
    def __init__(
        self,
        railway: RailwayState,
        outbox: Outbox,
        dropped: Callable[[Allocation, Reason | None], None],
    ) -> None:
        """`dropped` gets a reason where asking again at once would only fail again."""
        self._railway, self._outbox, self._dropped = railway, outbox, dropped
        self.queued: dict[Allocation, Queued] = {}

    def reserve(self, grant: Grant, after: tuple[SwingInProgress, ...]) -> Allocation:
        request = grant.request
        allocation = Allocation(request.route, request.train, Status.RESERVED, request.booked)
        self._railway.hold(allocation, (grant.overlap,) if grant.overlap else ())
        if after:
            self.queued[allocation] = Queued(grant, after)
        else:
            self._call(allocation, grant)
        return allocation

    def advance(self) -> None:
        for allocation, queued in list(self.queued.items()):
            failed = next((x for x in queued.after if x.phase is SwingStage.ABANDONED), None)
            if failed:
                text = f"the swing of the overlap of {failed.swing.route.id} failed: {failed.fault}"
                self.drop(
                    allocation, Reason(Code.SWING_BLOCKED, text) if failed.persistent else None
                )
            elif all(each.phase is SwingStage.DONE for each in queued.after):
                needs = [
                    rules.Need(allocation.train, x)
                    for x in (allocation.route, *allocation.overlaps)
                ]
                if any(rules.obstacle(self._railway, need, allocation) for need in needs):
                    self.drop(allocation, None)
                else:
                    self._call(allocation, self.queued.pop(allocation).grant)

    def _call(self, allocation: Allocation, grant: Grant) -> None:
        allocation.status = Status.CALLED
        self._taking_over(allocation, True)
        self._outbox.send(grant.command, grant.request.headcode, partial(self._refused, allocation))
        self._outbox.wake(
            allocation, self._outbox.now + COMMAND_TIMEOUT, partial(self._unanswered, allocation)
        )

    def _taking_over(self, allocation: Allocation, busy: bool) -> None:
        """The overlap in rear must not start to swing while its onward route is on the way."""
        entry = allocation.route.entry
        for route in self._railway.layout.routes_to[entry.id] if entry else ():
            if (rear := self._railway.allocations.get(route.id)) and not rear.next_overlap:
                rear.busy = busy

    def proved(self, allocation: Allocation) -> None:
        self._outbox.never_wake(allocation)
        self.queued.pop(allocation, None)
        self._taking_over(allocation, False)

    def _refused(self, allocation: Allocation, refusal: str) -> None:
        if allocation.status is Status.CALLED and allocation.sections:
            text = f"the interlocking refused {allocation.route.id}: {refusal}"
            self.drop(allocation, Reason(Code.REFUSED, text))

    def _unanswered(self, allocation: Allocation) -> None:
        text = f"the interlocking did not set {allocation.route.id} within {COMMAND_TIMEOUT:g} s"
        self._outbox.alarm(text, self._railway.name(allocation.train))
        self.drop(allocation, Reason(Code.REFUSED, text))

    def drop(self, allocation: Allocation, reason: Reason | None) -> None:
        self.proved(allocation)
        self._railway.release(allocation)
        self._dropped(allocation, reason)
