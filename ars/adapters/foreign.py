"""The base class of the adapters for third-party interlockings, which are TS2 and SimSig."""

from collections import deque
from collections.abc import Callable
from functools import partial

from ars.adapters.base import FieldEvent
from ars.adapters.mirror import Mirror
from ars.infrastructure.layout import Layout
from ars.messages.events import (
    DescriberEvent,
    Descriptions,
    Event,
    Indication,
    LinkLost,
)


class ForeignAdapter:
    """An adapter that keeps a `Mirror` of a third-party interlocking's state.

    The link's thread only queues work, and `poll` carries it out, so no state needs a lock.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._posted: deque[Callable[[], None]] = deque()
        self._events: list[Event] = []
        self._mirror = Mirror(layout, self._indicate)
        # Whether the engine has had a snapshot since the link came up.
        self._synchronised = False
        self._wake: Callable[[float | None], None] = lambda time: None

    def _post(self, work: Callable[[], None], time: float | None = None) -> None:
        """Queue work for the next `poll`, and wake the daemon. Safe on any thread."""
        self._posted.append(work)
        self._wake(time)

    def _indicate(self, event: Indication | DescriberEvent) -> None:
        """Pass a change on to the engine, unless it is still waiting for a snapshot."""
        if self._synchronised:
            self._events.append(event)

    def _reset_mirror(self) -> None:
        """Replace the mirror with an empty one, and report nothing until the next snapshot."""
        now, self._synchronised = self._mirror.now, False
        self._mirror = Mirror(self._layout, self._indicate)
        self._mirror.now = now

    def _send_snapshot(self) -> None:
        """Send the engine a snapshot of the mirror, and report each change from now on."""
        self._events.append(self._mirror.snapshot())
        self._synchronised = True

    def _report_link_lost(self, cause: str) -> None:
        """Forget the interlocking's state, and tell the engine that the link is lost."""
        self._reset_mirror()
        self._events.append(LinkLost(cause))

    def _link_down(self, cause: str) -> None:
        self._post(partial(self._report_link_lost, cause))

    def _request_full_state(self) -> None:
        """Make the link ask for the whole state, after a message that could not be read."""
        raise NotImplementedError

    def observe(self, now: float, event: FieldEvent | Descriptions) -> None:
        """Do nothing, as the simulation runs its own trains."""

    def poll(self, now: float) -> list[Event]:
        """Carry out the queued work and any timers that are due, and return the events."""
        self._mirror.now = now
        while self._posted:
            try:
                self._posted.popleft()()
            except (LookupError, TypeError, ValueError, AttributeError) as error:
                self._report_link_lost(f"a message could not be read: {error!r:.200}")
                self._request_full_state()
        self._mirror.run_timers()
        news, self._events = self._events, []
        return news

    def next_due(self) -> float | None:
        return self._mirror.next_due()
