"""The embedded interlocking."""

from collections.abc import Callable
from dataclasses import replace

from ars.adapters.base import FieldEvent
from ars.infrastructure.ids import RouteId
from ars.messages.commands import Command
from ars.messages.events import (
    Answer,
    Event,
    Indication,
    Interpose,
    PointsReport,
    SectionReport,
    Snapshot,
)
from ars.messages.log import Entry
from ars.messages.saved import Saved
from ars.pathfinding.pathfinder import Pathfinder
from ars.simulator.interlocking.inference import InferredOccupancy
from ars.simulator.interlocking.interlocking import Interlocking


class SimulatedAdapter:
    def __init__(self, paths: Pathfinder, infer_occupancy: bool) -> None:
        self.interlocking = Interlocking(paths.layout)
        self.interlocking.listeners.append(self._hear)
        self._event_queue = self.interlocking.event_queue
        self._inferred = InferredOccupancy(paths, self.interlocking) if infer_occupancy else None
        self._news: list[Event] = []

    def _hear(self, now: float, entry: Entry) -> None:
        if isinstance(entry, Indication):
            self._news.append(entry)

    def go_on_from(self, saved: Saved) -> None:
        """Be as it was when the daemon stopped, since it stopped too."""
        interlocking, layout = self.interlocking, self.interlocking.layout
        self._event_queue.now = saved.time
        trains = [x for x in saved.trains if not x.offered and x.berth in layout.berths]
        for train in trains if self._inferred else ():
            self.observe(saved.time, Interpose(train.berth, train.headcode))
        for report in () if self._inferred else saved.interlocking.indications:
            if isinstance(report, SectionReport):
                interlocking.detect(report.section, True)
        # Points that were on the move are there by now.
        reports = (
            replace(each, detected=True) if isinstance(each, PointsReport) else each
            for each in saved.interlocking.indications
        )
        under_way = {RouteId(x.routes[x.leg]) for x in trains if x.routes and not self._inferred}
        interlocking.restore(Snapshot(tuple(reports)), under_way)

    def open(self, wake: Callable[[float | None], None]) -> None:
        self._news = [self.interlocking.snapshot()]

    def send(self, now: float, number: int, command: Command) -> None:
        self._event_queue.run_until(now)
        position = len(self._news)
        self._news.insert(position, Answer(number, self.interlocking.execute(command)))

    def observe(self, now: float, event: FieldEvent) -> None:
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
