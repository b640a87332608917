"""The loop that joins the engine to an adapter. The daemon and the replay both run it."""

from collections.abc import Callable, Sequence

from ars.adapters.base import Adapter, FieldEvent
from ars.control.regulator_runner import Adviser, InlineAdviser
from ars.control.starting_point import descriptions
from ars.engine.decisions import Decision
from ars.engine.engine import Engine
from ars.engine.settings import Overlaps, Settings
from ars.infrastructure.layout import Layout
from ars.messages.events import Answer, Event, SectionReport, Snapshot
from ars.messages.orders import Order
from ars.pathfinding.pathfinder import Pathfinder
from ars.regulator.advice import Question
from ars.timetable.timetable import Timetable


def pathfinder(layout: Layout, timetable: Timetable | None, settings: Settings) -> Pathfinder:
    """Return the pathfinder for this timetable, on the layout as these settings would have it."""
    if settings.overlaps is Overlaps.NONE:
        layout = layout.without_overlaps
    return Pathfinder.shared(layout, timetable or Timetable())


class ControlLoop:
    """Passes events to the engine, its commands to the adapter, and its questions to an adviser."""

    def __init__(
        self,
        engine: Engine,
        adapter: Adapter,
        tell: Callable[[Decision], None],
        adviser: Adviser | None = None,
    ) -> None:
        self._adviser = adviser or InlineAdviser()
        self.engine, self.adapter, self._tell = engine, adapter, tell
        self.refused = 0
        self._asked: Question | None = None
        # Each hears the signaller's orders, before the engine does.
        self.order_listeners: list[Callable[[float, Order], None]] = []
        # Hears each turn of the engine, and says whether its commands may go.
        self.before_sending: Callable[[Sequence[Event], Sequence[Decision]], bool] | None = None

    def next_due(self) -> float | None:
        due = self.engine.next_wake()
        for other in (self.adapter.next_due(), self._adviser.next_due()):
            if other is not None and (due is None or other < due):
                due = other
        return due

    def advance(self, now: float, events: Sequence[FieldEvent | Order] = ()) -> None:
        """Run all that falls due up to `now`, each at its own time, and then take `events`."""
        self.catch_up(now)
        self.take(now, events)

    def catch_up(self, now: float) -> None:
        while (due := self.next_due()) is not None and due <= now:
            self.take(due)

    def replace_engine(self, engine: Engine) -> None:
        """Go on with another engine. A question that it has open is put to the regulator again."""
        self.engine, self._asked = engine, None
        self._adviser.forget()

    def take(self, now: float, events: Sequence[Event] = ()) -> None:
        """Take `events`, where nothing falls due before `now`."""
        if now < self.engine.now:
            now = self.engine.now
        heard: list[Event] = []
        for event in events:
            # Occupancy is the interlocking's to report.
            if isinstance(event, SectionReport):
                self.adapter.observe(now, event)
                continue
            if isinstance(event, Order):
                for listener in self.order_listeners:
                    listener(now, event)
            heard.append(event)
        # The adapter is told what the engine makes of the describer, so the two cannot disagree.
        for movement in self.engine.hear(now, heard) if heard else ():
            self.adapter.observe(now, movement)
        self._exchange(now, heard)

    def _exchange(self, now: float, heard: list[Event]) -> None:
        """Give the engine turns until the adapter has nothing more to say."""
        events = self.adapter.poll(now)
        if advice := self._adviser.poll(now):
            events.append(advice)
        while True:
            for event in events:
                if isinstance(event, Answer) and event.refusal is not None:
                    self.refused += 1
                elif isinstance(event, Snapshot) and (berths := descriptions(self.engine.state)):
                    self.adapter.observe(now, berths)
            decisions = self._turn(now, heard, events)
            for decision in decisions:
                if decision.command:
                    self.adapter.send(now, decision.command_id, decision.command)
            for decision in decisions:
                self._tell(decision)
            heard, events = [], self.adapter.poll(now)
            if not events:
                break
        question = self.engine.state.regulator.question
        if question is not None and question is not self._asked:
            self._asked = question
            self._adviser.ask(question)

    def _turn(self, now: float, heard: list[Event], news: list[Event]) -> list[Decision]:
        """Return one turn's decisions, less its commands if they may not go."""
        if self.before_sending is None:
            return self.engine.handle(now, news, bool(heard))
        due, events = self.engine.next_wake(), heard + news
        decisions = self.engine.handle(now, news, bool(heard))
        idle = not (events or decisions or (due is not None and due <= now))
        if idle or self.before_sending(events, decisions):
            return decisions
        return [each for each in decisions if not each.command]
