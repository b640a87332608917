"""The live engine, made safe to call from many threads, and to fail."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module

import structlog

from ars.adapters.base import Adapter, FieldEvent
from ars.control.loop import ControlLoop
from ars.control.regulator_runner import BackgroundAdviser
from ars.engine.decisions import Decision, Kind
from ars.engine.engine import Engine
from ars.engine.reasons import Code, Reason
from ars.engine.saving import save
from ars.engine.settings import Regulation
from ars.formats.load import Loaded
from ars.formats.text.source import Source
from ars.journal.writer import JournalError
from ars.messages.events import Event
from ars.messages.orders import Order
from ars.messages.saved import Saved
from ars.service.broadcast import Subscription
from ars.service.clock import InputTimes, WallClock
from ars.service.metrics import Metrics
from ars.service.publisher import Publisher
from ars.service.recovery import Recovery

# Real seconds: between tries to go on after a fault, and the most that the journal lags by.
RETRY, HOUSEKEEPING = 2.0, 1.0

log = structlog.get_logger()


class HaltedError(Exception):
    """An input was not taken, or cannot be promised to last. It may be sent again."""


class Daemon:
    def __init__(
        self, recovery: Recovery, adapter: Adapter, clock: WallClock | None, repeatable: bool
    ) -> None:
        """With no `clock`, time moves only when an input says so.

        If `repeatable`, each solve is waited for, as in a replay.
        """
        self.recovery, self._clock, self.metrics = recovery, clock, Metrics()
        self._adviser = None
        if recovery.state.settings.regulation is Regulation.OPTIMISE and not repeatable:
            self._adviser = BackgroundAdviser(lambda: self._wake(None), self.alarm)
            self._adviser.on_solved = self.metrics.solver_seconds.observe
        saved = recovery.state.saved
        adapter.go_on_from(saved)
        self._control = ControlLoop(recovery.begin(saved), adapter, self._publish, self._adviser)
        self._control.before_sending = self._write
        self._lock = threading.Condition()
        self._publisher, self._input_times = Publisher(), InputTimes(self.alarm)
        self._made: list[Decision] = []
        self._origin: tuple[str | None, str | None] = (None, None)
        self._stopping = self._was_ready = False
        self._sleeps_until: float | None = None
        self._retry_at = 0.0
        self._day_ends = recovery.day_ends(clock is not None)
        self.listeners = self._publisher.listeners
        self.listeners.append(self.metrics.decided)
        self.on_readiness: Callable[[bool], None] = lambda ready: None

    def start(self) -> None:
        # Loaded now, so that the first swing does not wait for it.
        import_module("ars.engine.overlaps.solver")
        self._control.adapter.open(self._wake)
        self._wake(None)
        threading.Thread(target=self._tick, daemon=True).start()

    def _wake(self, time: float | None) -> None:
        with self._lock:
            self._advance(time, ())

    def stop(self) -> None:
        with self._lock:
            self._stopping = True
            self._lock.notify()
            self._publisher.close()
        self._control.adapter.close()
        if self._adviser:
            self._adviser.close()
        with suppress(JournalError):
            self.recovery.journal.sync()

    def feed(
        self,
        time: float | None,
        events: Sequence[FieldEvent | Order],
        who: str | None = None,
        step_id: str | None = None,
    ) -> tuple[float, list[Decision]]:
        """Take events that happen together. Gives the time, and the decisions that followed.

        It returns once they are on disk. Those with an id that has been seen are not taken again.
        """
        with self._lock:
            self._check_running()
            if time is not None and not self._clock:
                self._input_times.check(time, self._control.engine.now)
            self._made = []
            if step_id not in self.recovery.step_ids:
                self._advance(time, events, (who, step_id))
            self._check_running()
            now, made = self._control.engine.now, self._made
            self._made = []
        if events:
            self._sync()
        return now, made

    def follow(self, time: float, events: Sequence[FieldEvent]) -> None:
        """As `feed`, for a feed that cannot send again. Its trains are followed through a fault."""
        with self._lock:
            self._advance(time, events, ("describer", None))
        if events:
            with suppress(HaltedError):
                self._sync()

    def _sync(self) -> None:
        try:
            self.recovery.journal.sync()
        except JournalError as error:
            with self._lock:
                self._halt(str(error))
            raise HaltedError(str(error)) from None

    def _check_running(self) -> None:
        if halted := self._control.engine.halted:
            raise HaltedError(halted.text)
        if self._stopping:
            raise HaltedError("the daemon is stopping")

    def _advance(
        self,
        time: float | None,
        events: Sequence[FieldEvent | Order],
        origin: tuple[str | None, str | None] = (None, None),
    ) -> None:
        if self._stopping:
            return
        control = self._control
        now = self._clock.now() if self._clock else time or 0.0
        try:
            while now >= self._day_ends:
                control.advance(self._day_ends)
                self._renew(self.recovery.new_day(save(control.engine), self._day_ends))
                self._day_ends = self.recovery.day_ends(self._clock is not None)
            control.catch_up(now)
            self._origin = origin
            control.take(now, events)
        except Exception as error:
            log.exception("the engine failed")
            self._halt(f"the engine failed: {error!r:.200}")
        self._origin = (None, None)
        if self._clock and control.next_due() != self._sleeps_until:
            self._lock.notify()
        self._show_readiness()

    def _write(self, events: Sequence[Event], decisions: Sequence[Decision]) -> bool:
        """Whether the commands may be sent, which they may once they are on disk."""
        self.recovery.note(self._control.engine, self._origin, events, decisions)
        self._origin = (None, None)
        self.metrics.taken(events)
        try:
            if any(each.command for each in decisions):
                self.recovery.journal.sync()
        except JournalError as error:
            self._halt(str(error))
            return False
        return True

    def _halt(self, cause: str) -> None:
        engine = self._control.engine
        if engine.halted is None and not self._stopping:
            engine.halted = Reason(Code.STATE_UNKNOWN, cause)
            self.alarm(f"{cause}; nothing is commanded until that is put right")
        self._retry_at = time.monotonic() + RETRY
        self._show_readiness()

    def _renew(self, saved: Saved) -> None:
        """Go on with a new engine, which is told what the old one knew of the interlocking."""
        control, old = self._control, self._control.engine
        control.replace_engine(self.recovery.begin(saved))
        try:
            self.recovery.journal.sync()
        except JournalError as error:
            control.engine.halted = old.halted
            self._halt(str(error))
        if old.unlinked is None:
            control.hear(saved.interlocking)
        else:
            control.engine.unlinked = old.unlinked

    def change_timetable(self, source: Source, who: str | None) -> Loaded:
        """Raises InputError for a bad one, and the old one stays."""
        files = self.recovery.with_timetable(source)
        with self._lock:
            self.recovery.files = files
            self._renew(save(self._control.engine))
            text = f"{who or 'the operator'} put the timetable {source.name} in force"
            self._say(Decision(self._control.engine.now, Kind.ORDER_TAKEN, text))
        self._sync()
        return files.loaded

    def _show_readiness(self) -> None:
        if self._was_ready != (self._control.engine.unsure is None):
            self._was_ready = not self._was_ready
            self.metrics.ready.set(self._was_ready)
            self.on_readiness(self._was_ready)

    def _tick(self) -> None:
        while not self._stopping:
            with self._lock:
                if self._control.engine.halted and time.monotonic() >= self._retry_at:
                    self._go_on()
                if self._clock:
                    self._advance(None, ())
                    if jump := self._clock.jump():
                        self.alarm(
                            f"the system's clock jumped {jump:+.0f} s; ARS keeps its own time"
                        )
                due = self._sleeps_until = self._control.next_due()
                wait = self._clock.until(due) if self._clock and due is not None else HOUSEKEEPING
                self._made = []
                self._lock.wait(min(wait, HOUSEKEEPING))
            if not self._control.engine.halted:
                with suppress(HaltedError):
                    self._sync()

    def _go_on(self) -> None:
        try:
            self._renew(save(self._control.engine))
        except Exception as error:
            self._halt(f"the engine failed: {error!r:.200}")
        self._show_readiness()

    @contextmanager
    def engine(self) -> Iterator[Engine]:
        """The engine, held still and up to date, for reading."""
        with self._lock:
            self._advance(None, ())
            yield self._control.engine

    def next_due(self) -> float | None:
        with self._lock:
            return self._control.next_due()

    def subscribe(self) -> Subscription[Decision]:
        with self._lock:
            return self._publisher.subscribe()

    def alarm(self, text: str) -> None:
        with self._lock:
            self._say(Decision(self._control.engine.now, Kind.ALARM, text))

    def _say(self, decision: Decision) -> None:
        self.recovery.note_own(decision)
        self._publish(decision)

    def _publish(self, decision: Decision) -> None:
        self._made.append(decision)
        self._publisher.tell(decision)
