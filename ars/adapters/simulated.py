"""The adapter for the embedded interlocking, which runs in the same process."""

from collections.abc import Callable
from dataclasses import replace

from ars.adapters.base import FieldEvent
from ars.messages.commands import Command
from ars.messages.events import (
    Answer,
    Descriptions,
    Event,
    Indication,
    SectionReport,
)
from ars.messages.log import Entry
from ars.messages.starting_point import StartingPoint
from ars.pathfinding.pathfinder import Pathfinder
from ars.simulator.interlocking.estimate import estimate_trains
from ars.simulator.interlocking.inference import InferredOccupancy
from ars.simulator.interlocking.interlocking import Interlocking
from ars.simulator.interlocking.restoring import estimate
from ars.simulator.interlocking.state import EmbeddedState


class SimulatedAdapter:
    """An adapter with its own interlocking. Occupancy is fed to it, or inferred from berths."""

    def __init__(self, paths: Pathfinder, infer_occupancy: bool) -> None:
        self._paths = paths
        self.interlocking = Interlocking(paths.layout)
        self.interlocking.listeners.append(self._hear)
        self._event_queue = self.interlocking.event_queue
        self._inferred = InferredOccupancy(paths, self.interlocking) if infer_occupancy else None
        self._news: list[Event] = []

    def _hear(self, now: float, entry: Entry) -> None:
        if isinstance(entry, Indication):
            self._news.append(entry)

    def save(self) -> EmbeddedState:
        """Return the whole state. Call this only after `poll`, when no news is waiting."""
        trains = self._inferred.save() if self._inferred else None
        return replace(self.interlocking.save(), inferred_trains=trains)

    def restore(self, state: EmbeddedState) -> None:
        """Take up exactly the state that `save` returned. Call this before `open`.

        Raise LookupError, and change nothing, if the state names something that is not on the
        layout, or was saved with the other source of occupancy.
        """
        if (state.inferred_trains is None) != (self._inferred is None):
            source = "inferred" if self._inferred else "track circuit"
            raise LookupError(f"the state has no {source} occupancy")
        self.interlocking.load(state)
        if self._inferred:
            self._inferred.load(state.inferred_trains or ())

    def go_on_from(self, start: StartingPoint) -> None:
        """Take up a state estimated from what the engine knew, for when none was saved."""
        if self._inferred:
            base = estimate_trains(self._paths, start)
        else:
            occupied = (x for x in start.snapshot.indications if isinstance(x, SectionReport))
            since = {each.section: start.time for each in occupied}
            base = EmbeddedState(start.time, occupied_since=since)
        under_way = {each.routes[-1] for each in start.described if each.routes}
        self.restore(estimate(self._paths.layout, base, start.snapshot, under_way))
        self.interlocking.reconcile()

    def use_timetable(self, paths: Pathfinder) -> None:
        """Take trains' lengths from another timetable, from now on."""
        self._paths = paths
        if self._inferred:
            self._inferred.use_timetable(paths.timetable)

    def open(self, wake: Callable[[float | None], None]) -> None:
        self._news = [replace(self.interlocking.snapshot(), detects_trains=not self._inferred)]

    def send(self, now: float, number: int, command: Command) -> None:
        self._event_queue.run_until(now)
        # The answer goes ahead of the reports that the command causes.
        position = len(self._news)
        self._news.insert(position, Answer(number, self.interlocking.execute(command)))

    def observe(self, now: float, event: FieldEvent | Descriptions) -> None:
        self._event_queue.run_until(now)
        if isinstance(event, SectionReport):
            self.interlocking.detect(event.section, event.occupied)
        elif self._inferred:
            self._inferred.follow(event)

    def poll(self, now: float) -> list[Event]:
        self._event_queue.run_until(now)
        news, self._news = self._news, []
        return news

    def next_due(self) -> float | None:
        return self._event_queue.next_due()

    def close(self) -> None:
        self.interlocking.listeners.remove(self._hear)
