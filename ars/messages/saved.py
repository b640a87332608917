"""What an engine must remember through a restart. Journals hold these, under these field names."""

from dataclasses import dataclass

from ars.infrastructure.ids import BerthId, SectionId, SignalId
from ars.messages.events import Snapshot

NOTHING_KNOWN = Snapshot(())


@dataclass(frozen=True, slots=True)
class SavedTrain:
    headcode: str
    berth: BerthId
    since: float
    service: str | None = None
    # The route of each leg of its journey, the signal at the end of the first, and which it is on.
    routes: tuple[str, ...] = ()
    start: SignalId | None = None
    leg: int = 0
    coupled: tuple[int, ...] = ()
    offered: bool = False
    accepted: bool = False
    manual: str | None = None
    held: bool = False
    cancelled: int | None = None
    ready_for: int | None = None
    path_is_ordered: bool = False


@dataclass(frozen=True, slots=True)
class Saved:
    time: float = 0.0
    next_command: int = 1
    trains: tuple[SavedTrain, ...] = ()
    seen: tuple[str, ...] = ()
    blocked: tuple[SectionId, ...] = ()
    reminders: tuple[SignalId, ...] = ()
    manual_areas: tuple[str, ...] = ()
    # The interlocking as it was last known.
    interlocking: Snapshot = NOTHING_KNOWN
