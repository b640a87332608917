"""The daemon's metrics, for Prometheus."""

import time
from collections.abc import Sequence

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from ars.engine.decisions import Decision, Kind
from ars.messages.events import Answer, DescriberEvent, Event

_SECONDS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30)
_SWINGS = {Kind.SWING_COMPLETED: "completed", Kind.SWING_ABANDONED: "abandoned"}


class Metrics:
    """The counters, gauges and histograms of one daemon, in a registry of their own."""

    def __init__(self) -> None:
        at = self.registry = CollectorRegistry()
        ProcessCollector(registry=at)
        self.ready = Gauge("ars_ready", "1 while it can command.", registry=at)
        self.feed_seconds = Histogram(
            "ars_feed_seconds",
            "From a request to its being on disk.",
            buckets=_SECONDS,
            registry=at,
        )
        self.solver_seconds = Histogram(
            "ars_solver_seconds", "The regulator's solves.", buckets=_SECONDS, registry=at
        )
        self._waits = Counter("ars_waits", "Waits begun.", ["reason"], registry=at)
        self._swings = Counter("ars_swings", "Swings ended.", ["outcome"], registry=at)
        self._commands = Counter("ars_commands", "Commands sent.", registry=at)
        self._refusals = Counter("ars_refusals", "Commands refused.", registry=at)
        self._alarms = Counter("ars_alarms", "Alarms raised.", registry=at)
        self._last_step = time.monotonic()
        age = Gauge("ars_feed_age_seconds", "Since the last describer event.", registry=at)
        age.set_function(lambda: time.monotonic() - self._last_step)

    def taken(self, events: Sequence[Event]) -> None:
        """Count the refusals among these inputs, and note the time of any describer event."""
        for event in events:
            if isinstance(event, DescriberEvent):
                self._last_step = time.monotonic()
            elif isinstance(event, Answer) and event.refusal is not None:
                self._refusals.inc()

    def decided(self, decision: Decision) -> None:
        """Count a decision, if it is a command, a wait, the end of a swing or an alarm."""
        if decision.command:
            self._commands.inc()
        elif decision.kind is Kind.TRAIN_WAITS and decision.reason:
            self._waits.labels(decision.reason.code.name.lower()).inc()
        elif decision.kind in _SWINGS:
            self._swings.labels(_SWINGS[decision.kind]).inc()
        elif decision.kind is Kind.ALARM:
            self._alarms.inc()
