"""The follower, which turns a describer's frames, live or recorded, into input for the engine."""

from collections.abc import Callable, Sequence
from time import monotonic

from ars.feeds import frames
from ars.feeds.agreement import Agreement
from ars.feeds.translate import Heard, Translator
from ars.formats.describer import DescriberSettings
from ars.infrastructure.layout import Layout
from ars.messages.events import DescriberEvent
from ars.timetable.uk_time import day_of, instant


class Follower:
    """A `stomp_link.Listener` that passes events to `feed`, and faults of the feed to `alarm`.

    Times are given in seconds after the midnight before the first message.
    """

    def __init__(
        self,
        settings: DescriberSettings,
        layout: Layout,
        feed: Callable[[float, Sequence[DescriberEvent]], object],
        alarm: Callable[[str], None],
    ) -> None:
        self._feed, self._alarm = feed, alarm
        self._areas, self._silence = settings.file.areas, settings.file.silence
        self._translator = Translator(settings, layout)
        self.counts = self._translator.counts
        self.agreement = Agreement(layout)
        self.on_heard: Callable[[float, Heard], None] = lambda time, event: None
        self._midnight: float | None = None
        self._last_heard = dict.fromkeys(self._areas, monotonic())
        self._silent: set[str] = set()
        self._last_alarm: str | None = None

    def up(self) -> None:
        self._last_alarm = None

    def down(self, cause: str) -> None:
        self._alarm_once(f"the describer feed is down: {cause}")

    def _alarm_once(self, text: str) -> None:
        """Raise an alarm, unless it repeats the last one."""
        if text != self._last_alarm:
            self._last_alarm = text
            self._alarm(text)

    def frame(self, body: bytes) -> None:
        try:
            messages, faulty = frames.parse(body, self._areas)
        except ValueError as error:
            self.counts["unreadable_frames"] += 1
            self._alarm_once(f"a describer frame was passed over: {error}")
            return
        if faulty:
            self.counts["unreadable_messages"] += faulty
            self._alarm_once("a describer message could not be read, and was passed over")
        for area in {each.area for each in messages}:
            self._last_heard[area] = monotonic()
            self._silent.discard(area)
        if messages:
            self._pass_on(self._translator.translate(messages))
        self.idle()

    def idle(self) -> None:
        """Pass on cancels that have fallen due, and raise an alarm for each newly silent area."""
        now = monotonic()
        quiet = now - max(self._last_heard.values())
        if self._translator.time and (
            due := self._translator.overdue(self._translator.time + quiet)
        ):
            self._pass_on(due)
        for area, heard in self._last_heard.items():
            if now - heard > self._silence and area not in self._silent:
                self._silent.add(area)
                self._alarm(f"the describer feed has had nothing for {area} in {self._silence:g} s")

    def _pass_on(self, heard: Sequence[Heard]) -> None:
        time = self._translator.time
        assert time is not None
        if self._midnight is None:
            self._midnight = instant(day_of(time))
        time -= self._midnight
        # What falls due first may set the route that these steps are judged on.
        self._feed(time, ())
        for event in heard:
            self.agreement.heard(event)
            self.on_heard(time, event)
            if isinstance(event, DescriberEvent):
                self.counts["events"] += 1
                self._feed(time, (event,))
