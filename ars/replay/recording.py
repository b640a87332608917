"""A simulated day, recorded as the feed that a daemon would have received."""

from dataclasses import dataclass

from ars.adapters.base import FieldEvent
from ars.engine.decisions import Decision
from ars.engine.settings import Settings
from ars.infrastructure.layout import Layout
from ars.messages.events import SectionReport
from ars.replay.day import Day
from ars.replay.result import ReplayResult
from ars.timetable.timetable import Timetable
from ars.v1 import ars_pb2
from ars.wire.railway import describer_message, section_message


@dataclass(frozen=True, slots=True)
class Recording:
    """A simulated day's feed, with the commands and the result that it gave."""

    feed: list[ars_pb2.FeedRequest]
    # The time and text of each command that the trains ran under.
    commands: list[tuple[float, str]]
    result: ReplayResult


def record_feed(
    layout: Layout, timetable: Timetable, settings: Settings, until: float | None = None
) -> Recording:
    """Replay the timetable, up to `until` if that is given, and return the recording."""
    feed: list[ars_pb2.FeedRequest] = []
    commands: list[tuple[float, str]] = []

    def on_decision(decision: Decision) -> None:
        if decision.command:
            commands.append((decision.time, str(decision)))

    def on_field(time: float, events: list[FieldEvent]) -> None:
        feed.append(ars_pb2.FeedRequest(time=time, events=map(_message, events)))

    day = Day(layout, timetable, settings, None, on_decision, on_field)
    for _ in day.run(until):
        pass
    feed.append(ars_pb2.FeedRequest(time=day.engine.now))
    return Recording(feed, commands, day.result())


def _message(event: FieldEvent) -> ars_pb2.FeedEvent:
    if isinstance(event, SectionReport):
        return ars_pb2.FeedEvent(section=section_message(event))
    return ars_pb2.FeedEvent(describer=describer_message(event))
