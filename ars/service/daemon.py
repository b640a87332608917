"""The live engine, made safe to call from many threads."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

import structlog

from ars.adapters.base import Adapter, FieldEvent
from ars.advisers import BackgroundAdviser
from ars.control import Control
from ars.engine.decisions import Decision, Kind
from ars.engine.engine import Engine
from ars.engine.settings import Regulation
from ars.railway.orders import Order
from ars.railway.units import clock as clock_text
from ars.service.broadcast import Subscription
from ars.service.clock import WallClock

log = structlog.get_logger()


class Daemon:
    def __init__(
        self, engine: Engine, adapter: Adapter, clock: WallClock | None, repeatable: bool
    ) -> None:
        """With no `clock`, time moves only when an input says so.

        If `repeatable`, each solve is waited for, as in a replay.
        """
        self._adviser = None
        if engine.settings.regulation is Regulation.OPTIMISE and not repeatable:
            self._adviser = BackgroundAdviser(lambda: self._wake(None), self.alarm)
        self._control = Control(engine, adapter, self._publish, self._adviser)
        self._clock = clock
        self._lock = threading.Condition()
        self._subscriptions: list[Subscription[Decision]] = []
        self._made: list[Decision] = []
        self._stopping = False
        self._sleeps_until: float | None = None
        self._ticker = threading.Thread(target=self._tick, daemon=True)
        self._was_ready = False
        self.on_decision: Callable[[Decision], None] = lambda decision: None
        self.on_readiness: Callable[[bool], None] = lambda ready: None

    def start(self) -> None:
        # Loaded now, so that the first swing does not wait for it.
        import_module("ars.engine.select.solver")
        self._control.adapter.open(self._wake)
        self.feed(None, ())
        if self._clock:
            self._ticker.start()

    def _wake(self, time: float | None) -> None:
        self.feed(time, ())

    def stop(self) -> None:
        with self._lock:
            self._stopping = True
            self._lock.notify()
            for subscription in self._subscriptions:
                subscription.close()
        self._control.adapter.close()
        if self._adviser:
            self._adviser.close()

    def feed(
        self, time: float | None, events: Sequence[FieldEvent | Order]
    ) -> tuple[float, list[Decision]]:
        """Take events that happen together. Gives the time, and the decisions that followed."""
        with self._lock:
            engine = self._control.engine
            if self._stopping:
                return engine.now, []
            self._control.advance(self._clock.now() if self._clock else time or 0.0, events)
            if self._clock and self._control.next_due() != self._sleeps_until:
                self._lock.notify()
            if self._was_ready != (engine.unsure is None):
                self._was_ready = not self._was_ready
                self.on_readiness(self._was_ready)
            made, self._made = self._made, []
            return engine.now, made

    def _tick(self) -> None:
        assert self._clock is not None
        with self._lock:
            while not self._stopping:
                self.feed(None, ())
                due = self._sleeps_until = self._control.next_due()
                self._lock.wait(None if due is None else self._clock.until(due))

    @contextmanager
    def engine(self) -> Iterator[Engine]:
        """The engine, held still and up to date, for reading."""
        with self._lock:
            self.feed(None, ())
            yield self._control.engine

    def subscribe(self) -> Subscription[Decision]:
        subscription: Subscription[Decision] = Subscription()
        with self._lock:
            self._subscriptions = [x for x in self._subscriptions if not x.closed] + [subscription]
            if self._stopping:
                subscription.close()
        return subscription

    def alarm(self, text: str) -> None:
        with self._lock:
            self._publish(Decision(self._control.engine.now, Kind.ALARM, text))

    def _publish(self, decision: Decision) -> None:
        self._made.append(decision)
        self.on_decision(decision)
        for subscription in self._subscriptions:
            subscription.put(decision)
        write = log.warning if decision.kind is Kind.ALARM else log.info
        write(str(decision), kind=decision.kind.name.lower(), at=clock_text(decision.time))
