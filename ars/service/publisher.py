"""Tells each decision to all who listen: watchers, the panel, the metrics and the log."""

from collections.abc import Callable
from contextlib import suppress

import structlog

from ars.engine.decisions import Decision, Kind
from ars.infrastructure.units import clock
from ars.service.subscription import Subscription

log = structlog.get_logger()


class Publisher:
    """Passes on decisions. One thread at a time calls it."""

    def __init__(self) -> None:
        self.listeners: list[Callable[[Decision], None]] = []
        self._subscriptions: list[Subscription[Decision]] = []
        self._closed = False

    def tell(self, decision: Decision) -> None:
        for listener in self.listeners:
            listener(decision)
        for subscription in self._subscriptions:
            subscription.put(decision)
        write = log.warning if decision.kind is Kind.ALARM else log.info
        with suppress(OSError):
            write(str(decision), kind=decision.kind.name.lower(), at=clock(decision.time))

    def subscribe(self) -> Subscription[Decision]:
        subscription: Subscription[Decision] = Subscription()
        self._subscriptions = [x for x in self._subscriptions if not x.closed] + [subscription]
        if self._closed:
            subscription.close()
        return subscription

    def close(self) -> None:
        self._closed = True
        for subscription in self._subscriptions:
            subscription.close()
