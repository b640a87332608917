"""Takes each granted route from its reservation to the interlocking's word that it is set."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ars.engine.outbox import PATIENCE, Outbox
from ars.engine.overlaps import rules
from ars.engine.overlaps.plan import Grant
from ars.engine.overlaps.swings import Phase, Running
from ars.engine.reasons import Code, Reason
from ars.engine.state.railway_state import Holding, Picture, Status


class Queued(NamedTuple):
    grant: Grant
    after: tuple[Running, ...]


class Calls:
    def __init__(
        self, picture: Picture, outbox: Outbox, dropped: Callable[[Holding, Reason | None], None]
    ) -> None:
        """`dropped` gets a reason where asking again at once would only fail again."""
        self._picture, self._outbox, self._dropped = picture, outbox, dropped
        self.queued: dict[Holding, Queued] = {}

    def reserve(self, grant: Grant, after: tuple[Running, ...]) -> Holding:
        request = grant.request
        holding = Holding(request.route, request.train, Status.RESERVED, request.booked)
        self._picture.hold(holding, (grant.overlap,) if grant.overlap else ())
        if after:
            self.queued[holding] = Queued(grant, after)
        else:
            self._call(holding, grant)
        return holding

    def advance(self) -> None:
        for holding, queued in list(self.queued.items()):
            failed = next((x for x in queued.after if x.phase is Phase.ABANDONED), None)
            if failed:
                text = f"the swing of the overlap of {failed.swing.route.id} failed: {failed.fault}"
                self.drop(holding, Reason(Code.SWING_BLOCKED, text) if failed.persistent else None)
            elif all(each.phase is Phase.DONE for each in queued.after):
                needs = [rules.Need(holding.train, x) for x in (holding.route, *holding.overlaps)]
                if any(rules.obstacle(self._picture, need, holding) for need in needs):
                    self.drop(holding, None)
                else:
                    self._call(holding, self.queued.pop(holding).grant)

    def _call(self, holding: Holding, grant: Grant) -> None:
        holding.status = Status.CALLED
        self._taking_over(holding, True)
        self._outbox.send(grant.command, grant.request.headcode, partial(self._refused, holding))
        self._outbox.wake(holding, self._outbox.now + PATIENCE, partial(self._unanswered, holding))

    def _taking_over(self, holding: Holding, busy: bool) -> None:
        """The overlap in rear must not start to swing while its onward route is on the way."""
        entry = holding.route.entry
        for route in self._picture.layout.routes_to[entry.id] if entry else ():
            if (rear := self._picture.holdings.get(route.id)) and not rear.next_overlap:
                rear.busy = busy

    def proved(self, holding: Holding) -> None:
        self._outbox.never_wake(holding)
        self.queued.pop(holding, None)
        self._taking_over(holding, False)

    def _refused(self, holding: Holding, refusal: str) -> None:
        if holding.status is Status.CALLED and holding.sections:
            text = f"the interlocking refused {holding.route.id}: {refusal}"
            self.drop(holding, Reason(Code.REFUSED, text))

    def _unanswered(self, holding: Holding) -> None:
        text = f"the interlocking did not set {holding.route.id} within {PATIENCE:g} s"
        self._outbox.alarm(text, self._picture.name(holding.train))
        self.drop(holding, Reason(Code.REFUSED, text))

    def drop(self, holding: Holding, reason: Reason | None) -> None:
        self.proved(holding)
        self._picture.release(holding)
        self._dropped(holding, reason)
