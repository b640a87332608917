"""What the adapters for other people's interlockings share."""

from collections import deque
from collections.abc import Callable
from functools import partial

from ars.adapters.base import FieldEvent
from ars.adapters.mirror import Mirror
from ars.infrastructure.layout import Layout
from ars.messages.events import (
    DescriberEvent,
    Event,
    Indication,
    LinkLost,
)
from ars.messages.saved import Saved


class ForeignAdapter:
    """The link's thread only posts work. `poll` does it, so no state needs a lock."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._posted: deque[Callable[[], None]] = deque()
        self._news: list[Event] = []
        self._mirror = Mirror(layout, self._indicate)
        # Whether the engine has had a snapshot since the link came up.
        self._in_step = False
        self._wake: Callable[[float | None], None] = lambda time: None

    def _post(self, work: Callable[[], None], time: float | None = None) -> None:
        self._posted.append(work)
        self._wake(time)

    def _indicate(self, event: Indication | DescriberEvent) -> None:
        if self._in_step:
            self._news.append(event)

    def _begin_afresh(self) -> None:
        now, self._in_step = self._mirror.now, False
        self._mirror = Mirror(self._layout, self._indicate)
        self._mirror.now = now

    def _caught_up(self) -> None:
        self._news.append(self._mirror.snapshot())
        self._in_step = True

    def _lose(self, cause: str) -> None:
        self._begin_afresh()
        self._news.append(LinkLost(cause))

    def _link_down(self, cause: str) -> None:
        self._post(partial(self._lose, cause))

    def _start_again(self) -> None:
        """Have the link ask for the whole state, after a message that could not be read."""
        raise NotImplementedError

    def go_on_from(self, saved: Saved) -> None:
        """It has kept its own state."""

    def observe(self, now: float, event: FieldEvent) -> None:
        """The far side has its own trains."""

    def poll(self, now: float) -> list[Event]:
        self._mirror.now = now
        while self._posted:
            try:
                self._posted.popleft()()
            except (LookupError, TypeError, ValueError, AttributeError) as error:
                self._lose(f"a message could not be read: {error!r:.200}")
                self._start_again()
        self._mirror.run_timers()
        news, self._news = self._news, []
        return news

    def next_due(self) -> float | None:
        return self._mirror.next_due()
