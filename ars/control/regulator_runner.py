"""Runs the regulator for the engine, which only asks questions and hears advice."""

import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from multiprocessing import get_context, parent_process
from typing import Protocol

from ars.messages.events import Advice
from ars.regulator.advice import Question, advise
from ars.regulator.schedule import Event

# How long an answer takes, on virtual time.
THINKING = 1.0


class Adviser(Protocol):
    """Takes a question to the regulator, and brings back its advice."""

    def ask(self, question: Question) -> None: ...

    def poll(self, now: float) -> Advice | None: ...

    def next_due(self) -> float | None: ...

    def forget(self) -> None:
        """Drop the open question, as the engine that asked it is gone."""


class InlineAdviser:
    """Solves at once, and gives the answer at a fixed virtual time, so that runs repeat."""

    def __init__(self) -> None:
        self._due: float | None = None
        self._advice: Advice | None = None

    def ask(self, question: Question) -> None:
        self._due, self._advice = (
            question.time + THINKING,
            Advice(question.number, advise(question)),
        )

    def poll(self, now: float) -> Advice | None:
        if self._due is None or now < self._due:
            return None
        advice, self._due, self._advice = self._advice, None, None
        return advice

    def next_due(self) -> float | None:
        return self._due

    def forget(self) -> None:
        self._due = self._advice = None


class BackgroundAdviser:
    """Solves in another process, one question at a time. Nobody waits for it."""

    def __init__(self, wake: Callable[[], None], failed: Callable[[str], None]) -> None:
        self._wake, self._failed = wake, failed
        self.on_solved: Callable[[float], None] = lambda seconds: None
        self._asked = 0.0
        self._pool = self._start()
        self._job: tuple[int, Future[tuple[Event, ...]]] | None = None

    def _start(self) -> ProcessPoolExecutor:
        pool = ProcessPoolExecutor(1, get_context("spawn"), run_at_low_priority)
        pool.submit(int)
        return pool

    def ask(self, question: Question) -> None:
        if self._job is not None:
            return
        try:
            future = self._pool.submit(advise, question)
        except BrokenExecutor:
            self._pool = self._start()
            return
        self._job, self._asked = (question.number, future), time.monotonic()
        # On a thread of its own, as the future may be done already and the caller is busy.
        future.add_done_callback(lambda _: threading.Thread(target=self._wake, daemon=True).start())

    def poll(self, now: float) -> Advice | None:
        if self._job is None or not self._job[1].done():
            return None
        (number, future), self._job = self._job, None
        self.on_solved(time.monotonic() - self._asked)
        if future.cancelled():
            return None
        if error := future.exception():
            self._failed(f"the regulator failed, so the rule-based order stands: {error!r}")
            return Advice(number, ())
        return Advice(number, future.result())

    def next_due(self) -> float | None:
        return None

    def forget(self) -> None:
        self._job = None

    def close(self) -> None:
        # Python's exit writes to one of the pool's pipes, which must not be closing at that moment.
        self._pool.shutdown(wait=True, cancel_futures=True)


def run_at_low_priority() -> None:
    """Make a worker process yield the processor to route setting."""
    end_with_parent()
    if hasattr(os, "nice"):
        os.nice(10)


def end_with_parent() -> None:
    """Make a worker process end when the one that started it does, however that ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow() -> None:
        if parent := parent_process():
            while os.getppid() == parent.pid:
                time.sleep(0.2)
            os._exit(0)

    threading.Thread(target=follow, daemon=True).start()
