"""The live engine, made safe to call from many threads, and to fail."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import import_module

import structlog

from ars.adapters.base import Adapter, FieldEvent
from ars.adapters.simulated import SimulatedAdapter
from ars.control.loop import ControlLoop
from ars.control.regulator_runner import BackgroundAdviser
from ars.control.starting_point import starting_point
from ars.engine.checkpoint import EngineState
from ars.engine.decisions import Decision, Kind
from ars.engine.engine import Engine
from ars.engine.settings import Regulation
from ars.formats.load import Loaded
from ars.formats.text.source import Source
from ars.journal.outline import salvaged
from ars.journal.writer import Journal, JournalError
from ars.messages.events import Event
from ars.messages.orders import Order
from ars.service.clock import InputTimes, WallClock
from ars.service.metrics import Metrics
from ars.service.publisher import Publisher
from ars.service.recorder import Recorder
from ars.service.recovery import Recovered
from ars.service.subscription import Subscription
from ars.simulator.interlocking.state import EmbeddedState

# Real seconds: between tries to go on after a fault, and the most that the journal lags by.
RETRY, HOUSEKEEPING = 2.0, 1.0
# On the wall clock, the journal is told this often that the daemon is still running.
HEARTBEAT = 30.0

log = structlog.get_logger()


class HaltedError(Exception):
    """An input was not taken, or cannot be promised to last. It may be sent again."""


class Daemon:
    """One engine at a time behind a lock, with its adapter, its journal and its clock."""

    def __init__(
        self,
        journal: Journal,
        start: Recovered,
        adapter: Adapter,
        clock: WallClock | None,
        repeatable: bool,
    ) -> None:
        """With no `clock`, time moves only when an input says so.

        If `repeatable`, each solve is waited for, as in a replay.
        """
        start = replace(start, day=replace(start.day, on_input_time=clock is None))
        self.recorder, self._clock, self.metrics = Recorder(journal, start), clock, Metrics()
        self._adviser = None
        if start.day.settings.regulation is Regulation.OPTIMISE and not repeatable:
            self._adviser = BackgroundAdviser(lambda: self._wake(None), self.alarm)
            self._adviser.on_solved = self.metrics.solver_seconds.observe
        engine, self._alarms_at_start = self.recorder.new_engine(start.checkpoint), start.alarms
        self._embedded = adapter if isinstance(adapter, SimulatedAdapter) else None
        if self._embedded and start.checkpoint:
            _put_back(self._embedded, start.embedded, engine.state)
        self._control = ControlLoop(engine, adapter, self._publish, self._adviser)
        self._control.before_sending = self._write
        self.order_listeners = self._control.order_listeners
        self._write_state(begins=True)
        self._lock = threading.Condition()
        self._publisher, self._input_times = Publisher(), InputTimes(self.alarm)
        self._made: list[Decision] = []
        self._origin: tuple[str | None, str | None] = (None, None)
        self._stopping = self._was_ready = False
        self._sleeps_until: float | None = None
        self._retry_at, self._time_written = 0.0, engine.now
        self._day_ends = self.recorder.day_ends(clock is not None)
        self.listeners = self._publisher.listeners
        self.listeners.append(self.metrics.decided)
        self.on_readiness: Callable[[bool], None] = lambda ready: None

    def start(self) -> None:
        # Loaded now, so that the first swing does not wait for it.
        import_module("ars.engine.overlaps.solver")
        for decision in self._control.engine.take_decisions():
            self._say(decision)
        self._control.adapter.open(self._wake)
        self._wake(None)
        # Only now has the engine caught up with the clock, whose time these should carry.
        for text in self._alarms_at_start:
            self.alarm(text)
        threading.Thread(target=self._tick, daemon=True).start()

    def _wake(self, time: float | None) -> None:
        with self._lock:
            self._advance(time, ())

    def stop(self) -> None:
        with self._lock:
            if not (self._stopping or self._control.engine.halted):
                self._write_state(begins=False)
            self._stopping = True
            self._lock.notify()
            self._publisher.close()
        self._control.adapter.close()
        with suppress(JournalError):
            self.recorder.journal.sync()
        if self._adviser:
            self._adviser.close()

    def feed(
        self,
        time: float | None,
        events: Sequence[FieldEvent | Order],
        who: str | None = None,
        step_id: str | None = None,
    ) -> tuple[float, list[Decision]]:
        """Take events that happen together. Return the time, and the decisions that followed.

        It returns once they are on disk. Those with an id that has been seen are not taken again.
        """
        with self._lock:
            self._check_running()
            if time is not None and not self._clock:
                self._input_times.check(time, self._control.engine.now)
            self._made = []
            if step_id not in self.recorder.step_ids:
                self._advance(time, events, (who, step_id))
            self._check_running()
            now, made = self._control.engine.now, self._made
            self._made = []
        self._sync()
        return now, made

    def follow(self, time: float, events: Sequence[FieldEvent]) -> None:
        """Take events from a feed that cannot send again, and follow them through any fault."""
        with self._lock:
            self._advance(time, events, ("describer", None))
        if events:
            with suppress(HaltedError):
                self._sync()

    def _sync(self) -> None:
        try:
            self.recorder.journal.sync()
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
        """Run up to the present, through any midnight, and then take the events."""
        if self._stopping:
            return
        control = self._control
        now = self._clock.now() if self._clock else time or 0.0
        try:
            while now >= self._day_ends:
                control.advance(self._day_ends)
                checkpoint = self._checkpoint()
                self.recorder.start_next_day(checkpoint, self._day_ends)
                self._renew(checkpoint)
                self._day_ends = self.recorder.day_ends(self._clock is not None)
            control.catch_up(now)
            self._origin = origin
            control.take(now, events)
            self._keep_journal_current()
        except Exception as error:
            log.exception("the engine failed")
            self._halt(f"the engine failed: {error!r:.200}")
        self._origin = (None, None)
        if self._clock and control.next_due() != self._sleeps_until:
            self._lock.notify()
        self._show_readiness()

    def _keep_journal_current(self) -> None:
        """Write a state if one is due, and the time, which may move with nothing to record."""
        engine = self._control.engine
        if self.recorder.state_is_due and not engine.halted:
            self._write_state(begins=False)
        if engine.now - self._time_written > (HEARTBEAT if self._clock else 0.0):
            self.recorder.journal.add_time(engine.now)
            self._time_written = engine.now

    def _write(self, events: Sequence[Event], decisions: Sequence[Decision]) -> bool:
        """Journal a turn. Return whether its commands are on disk, and so may be sent."""
        self.recorder.note(self._control.engine.now, self._origin, events, decisions)
        self._origin = (None, None)
        self.metrics.taken(events)
        try:
            if any(each.command for each in decisions):
                self.recorder.journal.sync()
        except JournalError as error:
            self._halt(str(error))
            return False
        return True

    def _halt(self, cause: str) -> None:
        """Stop commanding, with an alarm, until a new engine can be made."""
        engine = self._control.engine
        if engine.halted is None and not self._stopping:
            engine.halt(cause)
            self.alarm(f"{cause}; nothing is commanded until that is put right")
        self._retry_at = time.monotonic() + RETRY
        self._show_readiness()

    def _write_state(self, begins: bool) -> None:
        embedded = self._embedded.save() if self._embedded else None
        self.recorder.write_state(self._control.engine, embedded, begins)

    def _checkpoint(self) -> EngineState:
        """Return the engine's checkpoint or, if it has halted, one filled in from its outline.

        A halted engine may have stopped half way through a turn, or made commands that never went.
        """
        engine = self._control.engine
        return salvaged(engine) if engine.halted else engine.state.copy()

    def _renew(self, checkpoint: EngineState) -> None:
        """Go on with a new engine, on the files and the day that are now in force."""
        old, engine = self._control.engine, self.recorder.new_engine(checkpoint)
        self._control.replace_engine(engine)
        if self._embedded:
            self._embedded.use_timetable(engine.paths)
        self._write_state(begins=True)
        try:
            self.recorder.journal.sync()
        except JournalError as error:
            if old.halted:
                engine.halt(old.halted.text)
            self._halt(str(error))
        for decision in engine.take_decisions():
            self._say(decision)

    def change_timetable(self, source: Source, who: str | None, is_given: bool = False) -> Loaded:
        """Put a timetable in force. Raise InputError for a bad one, and keep the old.

        `is_given` says that it is the command line's, read again.
        """
        files = self.recorder.files.with_timetable(source)
        with self._lock:
            self._advance(None, ())
            self.recorder.change_timetable(files, is_given)
            self._renew(self._checkpoint())
            text = f"{who or 'the operator'} put the timetable {source.name} in force"
            self._say(Decision(self._control.engine.now, Kind.ORDER_TAKEN, text))
            self._advance(None, ())
        self._sync()
        return files.loaded

    def _show_readiness(self) -> None:
        if self._was_ready != (self._control.engine.unsure is None):
            self._was_ready = not self._was_ready
            self.metrics.ready.set(self._was_ready)
            self.on_readiness(self._was_ready)

    def _tick(self) -> None:
        """Run the timers on the wall clock, sync the journal, and retry after a fault."""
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
            self._renew(self._checkpoint())
            self._advance(None, ())
        except Exception as error:
            self._halt(f"the engine failed: {error!r:.200}")
        self._show_readiness()

    @contextmanager
    def engine(self) -> Iterator[Engine]:
        """Give the engine, locked and up to date, for reading."""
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
        """Journal and publish something that no turn of the engine decided."""
        self.recorder.note_own(decision)
        self._publish(decision)

    def _publish(self, decision: Decision) -> None:
        self._made.append(decision)
        self._publisher.tell(decision)


def _put_back(adapter: SimulatedAdapter, saved: EmbeddedState | None, known: EngineState) -> None:
    """Restore the embedded interlocking as it was saved or, failing that, as the engine knew it."""
    if saved:
        with suppress(LookupError):
            adapter.restore(saved)
            return
    adapter.go_on_from(starting_point(known))
