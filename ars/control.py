"""The loop that joins the engine to an adapter. The daemon and the replay both run it."""

from collections.abc import Callable, Sequence

from ars.adapters.base import Adapter, FieldEvent
from ars.engine.decisions import Decision
from ars.engine.engine import Engine
from ars.engine.settings import Overlaps, Settings
from ars.railway.events import Answer, Event, SectionReport
from ars.railway.layout import Layout
from ars.railway.orders import Order
from ars.railway.paths import Pathfinder
from ars.railway.timetable import Timetable


def pathfinder(layout: Layout, timetable: Timetable | None, settings: Settings) -> Pathfinder:
    """The layout as these settings would have it, with its timetable."""
    if settings.overlaps is Overlaps.NONE:
        layout = layout.without_overlaps()
    return Pathfinder.shared(layout, timetable or Timetable())


class Control:
    def __init__(self, engine: Engine, adapter: Adapter, tell: Callable[[Decision], None]) -> None:
        self.engine, self.adapter, self._tell = engine, adapter, tell
        self.refused = 0

    def next_due(self) -> float | None:
        ours, theirs = self.engine.next_wake(), self.adapter.next_due()
        return theirs if ours is None else ours if theirs is None or ours < theirs else theirs

    def advance(self, now: float, events: Sequence[FieldEvent | Order] = ()) -> None:
        """Run all that falls due up to `now`, each at its own time, and then take `events`."""
        while (due := self.next_due()) is not None and due <= now:
            self.take(due)
        self.take(now, events)

    def take(self, now: float, events: Sequence[FieldEvent | Order] = ()) -> None:
        """As `advance`, where nothing falls due before `now`."""
        if now < self.engine.now:
            now = self.engine.now
        described: list[Event] = []
        for event in events:
            if isinstance(event, FieldEvent):
                self.adapter.observe(now, event)
            # Occupancy is the interlocking's to report.
            if not isinstance(event, SectionReport):
                described.append(event)
        self._exchange(now, described)

    def _exchange(self, now: float, events: list[Event]) -> None:
        events += self.adapter.poll(now)
        while True:
            for event in events:
                if isinstance(event, Answer) and event.refusal is not None:
                    self.refused += 1
            for decision in self.engine.handle(now, events):
                if decision.command:
                    self.adapter.send(now, decision.command_id, decision.command)
                self._tell(decision)
            events = self.adapter.poll(now)
            if not events:
                return
