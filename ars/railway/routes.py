"""Routes and overlaps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

from ars.railway.ids import BerthId, OverlapId, PointsId, RouteId, SectionId
from ars.railway.path import Path
from ars.railway.track import Lies, Signal


@dataclass(frozen=True, slots=True, eq=False)
class Extent:
    """Track that can be held for a train: a route or an overlap."""

    path: Path
    # In the order in which a train clears them.
    sections: tuple[SectionId, ...]
    # Every points that it needs, flank points included.
    points: Lies


@dataclass(frozen=True, slots=True, eq=False)
class Overlap(Extent):
    id: OverlapId
    # How far each points is from the signal.
    distances: Mapping[PointsId, float]
    crosses: bool
    last_resort: bool
    # The first entry of the signal's `prefer` list that it matches; past the end if none.
    preference: int

    def __str__(self) -> str:
        return ", ".join(self.sections) or self.id


class Working(Enum):
    CONTROLLED = auto()
    AUTOMATIC = auto()
    # From where a train starts, or changes ends, up to its first signal.
    UNSIGNALLED = auto()


@dataclass(frozen=True, slots=True, eq=False)
class Route(Extent):
    id: RouteId
    working: Working
    entry: Signal | None
    exit: Signal | None
    leaves: bool
    # The section whose release frees each points.
    locked_by: Mapping[PointsId, SectionId]
    # The berth that describes a train on this route.
    berth: BerthId
    needs_overlap: bool = False
    overlaps: tuple[Overlap, ...] = ()
    release_time: float = 0.0
    # `locked_by`, the other way round.
    locks: Mapping[SectionId, tuple[PointsId, ...]] = field(init=False)

    def __post_init__(self) -> None:
        locks: dict[SectionId, tuple[PointsId, ...]] = {}
        for points, section in self.locked_by.items():
            locks[section] = (*locks.get(section, ()), points)
        object.__setattr__(self, "locks", locks)

    def overlap(self, name: str) -> Overlap:
        for each in self.overlaps:
            if each.id == name:
                return each
        raise KeyError(name)
