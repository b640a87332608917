"""Times how long each level crossing is closed to the road."""

from dataclasses import dataclass

from ars.infrastructure.ids import LevelCrossingId
from ars.messages.events import Barriers, BarriersReport
from ars.messages.log import Entry
from ars.simulator.interlocking.interlocking import Interlocking


@dataclass(frozen=True, slots=True)
class RoadClosures:
    """One road's day. A closure runs from the call of the barriers until they are fully up."""

    id: str
    name: str
    closed_s: int
    closures: int
    longest_closure_s: int


class Closures:
    """A listener to an interlocking, which keeps the length of every closure."""

    def __init__(self, interlocking: Interlocking) -> None:
        self._level_crossings = interlocking.layout.network.level_crossings
        self._event_queue = interlocking.event_queue
        self._since: dict[LevelCrossingId, float] = {}
        self._lengths: dict[LevelCrossingId, list[float]] = {x: [] for x in self._level_crossings}
        if self._level_crossings:
            interlocking.watch(self._hear)

    def _hear(self, now: float, entry: Entry) -> None:
        if isinstance(entry, BarriersReport):
            name = entry.level_crossing
            if entry.position is Barriers.UP:
                self._lengths[name].append(now - self._since.pop(name))
            else:
                self._since.setdefault(name, now)

    def so_far(self) -> tuple[RoadClosures, ...]:
        """Return each road's figures. One that is still closed counts up to the present."""
        roads = []
        for name, each in self._level_crossings.items():
            lengths = list(self._lengths[name])
            if name in self._since:
                lengths.append(self._event_queue.now - self._since[name])
            total, longest = round(sum(lengths)), round(max(lengths, default=0))
            roads.append(RoadClosures(name, each.name, total, len(lengths), longest))
        return tuple(roads)
