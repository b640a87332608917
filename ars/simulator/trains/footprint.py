"""The sections that one train is on."""

from collections import defaultdict, deque
from collections.abc import Callable
from math import inf

from ars.infrastructure.ids import SectionId


class Footprint:
    """The sections under a train, in the order in which its tail will leave them."""

    def __init__(self, length: float, moved: Callable[[SectionId, bool], None]) -> None:
        """`moved` hears of each section that the train comes onto, or leaves."""
        self.length, self._moved = length, moved
        # Each section, with the position that the head will be at when the tail leaves it.
        self._tail: deque[tuple[float, SectionId]] = deque()
        self._on: dict[SectionId, int] = defaultdict(int)

    @property
    def sections(self) -> list[SectionId]:
        return [section for section, count in self._on.items() if count]

    @property
    def next_clears_at(self) -> float:
        """The position of the head at which the tail next leaves a section."""
        return self._tail[0][0] if self._tail else inf

    def enter(self, section: SectionId, clears_at: float) -> None:
        """Occupy a section until the head reaches `clears_at`."""
        self._tail.append((clears_at, section))
        self._on[section] += 1
        if self._on[section] == 1:
            self._moved(section, True)

    def clear_next(self) -> None:
        self._leave(self._tail.popleft()[1])

    def clear_up_to(self, position: float) -> None:
        """Leave every section that the tail is clear of when the head is at `position`."""
        while self._tail and self.next_clears_at <= position:
            self.clear_next()

    def resize(self, length: float) -> None:
        """Change the length of the train, keeping its head where it is."""
        change, self.length = length - self.length, length
        self._tail = deque((position + change, section) for position, section in self._tail)

    def take_over(self, other: "Footprint", head: float) -> None:
        """Take the sections of a portion that has been coupled on, and leave it with none."""
        for section in other.sections:
            if not self._on[section]:
                self.enter(section, head + other.length)
        self._tail = deque(sorted(self._tail))
        other.clear_up_to(inf)

    def start_again(self, stand: Callable[[], None]) -> None:
        """Have `stand` enter the sections afresh, and then leave those that it did not."""
        before, self._tail = self._tail, deque()
        stand()
        for _, section in before:
            self._leave(section)

    def _leave(self, section: SectionId) -> None:
        self._on[section] -= 1
        if not self._on[section]:
            self._moved(section, False)
