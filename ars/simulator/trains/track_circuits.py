"""The track circuits, as the trains work them."""

from collections import defaultdict
from collections.abc import Callable

from ars.infrastructure.ids import SectionId
from ars.messages.events import SectionReport
from ars.messages.log import Log, Movement
from ars.simulator.event_queue import EventQueue


class TrackCircuits:
    """A count of the trains and faults that occupy each section. Changes go to `report`."""

    def __init__(
        self, event_queue: EventQueue, report: Callable[[SectionReport], None], log: Log
    ) -> None:
        self._event_queue, self._report, self._log = event_queue, report, log
        self._occupants: dict[SectionId, int] = defaultdict(int)
        self._trains: dict[SectionId, int] = defaultdict(int)
        # Each is told when a train leaves a section, or a fault in one is put right.
        self.leave_listeners: list[Callable[[SectionId], None]] = []

    def is_clear(self, section: SectionId) -> bool:
        return not self._occupants[section]

    def has_train(self, section: SectionId) -> bool:
        """Return whether a train is truly there, whatever the circuit shows."""
        return self._trains[section] > 0

    def train_moved(self, movement: Movement) -> None:
        """Log that a train has entered or left a section, and count it."""
        self._log(self._event_queue.now, movement)
        self._trains[movement.section] += 1 if movement.entering else -1
        self.count(movement.section, movement.entering)

    def count(self, section: SectionId, entering: bool) -> None:
        """Count one more occupant of a section, or one fewer."""
        occupants = self._occupants[section] = self._occupants[section] + (1 if entering else -1)
        if occupants == (1 if entering else 0):
            self._report(SectionReport(section, entering))
        if not entering:
            for listener in self.leave_listeners:
                listener(section)
