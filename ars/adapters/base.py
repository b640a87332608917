"""The boundary between ARS and an interlocking."""

from collections.abc import Callable
from typing import Protocol

from ars.messages.commands import Command
from ars.messages.events import DescriberEvent, Descriptions, Event, SectionReport

FieldEvent = DescriberEvent | SectionReport


class Adapter(Protocol):
    """A link to an interlocking. No method may block, and one thread at a time calls them."""

    def open(self, wake: Callable[[float | None], None]) -> None:
        """Start. Call `wake`, with the far side's time if it has one, when `poll` has news."""

    def send(self, now: float, number: int, command: Command) -> None:
        """Pass on a command. Its `Answer` comes back through `poll`."""

    def observe(self, now: float, event: FieldEvent | Descriptions) -> None:
        """Hear where the trains are, which an interlocking with no track circuits needs.

        Each snapshot is answered with every berth, as some of this may have gone unheard.
        """

    def poll(self, now: float) -> list[Event]:
        """Return what has happened since last time. A `Snapshot` comes before any indication."""

    def next_due(self) -> float | None:
        """Return when `poll` will next have news of its own accord, on the engine's time."""

    def close(self) -> None: ...
