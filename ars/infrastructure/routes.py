"""Routes and overlaps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto

from ars.infrastructure.ids import BerthId, OverlapId, PointsId, RouteId, SectionId
from ars.infrastructure.path import Path
from ars.infrastructure.track import Lies, Signal


@dataclass(frozen=True, slots=True, eq=False)
class Extent:
    """Track that can be held for a train: a route or an overlap."""

    path: Path
    # In the order in which a train clears them.
    sections: tuple[SectionId, ...]
    # Every points that it needs, flank points included.
    points: Lies

    @property
    def must_be_clear(self) -> tuple[SectionId, ...]:
        return self.sections


class OverlapKind(StrEnum):
    FULL = "full"
    # The longer one that stands in for it while the fog switch is on.
    FOG = "fog"
    # Shorter ones, for which the signal in rear is approach released (G 4.2, C 4.6).
    RESTRICTED = "restricted"
    CONDITIONAL = "conditional"
    # Held, but not proved clear: for shunt and low-speed movements (C 4.11, 4.12).
    LOCKING = "locking"
    # Only points, set to turn an opposing train into the other road (C 4.9.2.1).
    DEFLECTING = "deflecting"


_GRADES = dict(zip(OverlapKind, (0, 0, 1, 1, 2, 2), strict=True))


@dataclass(frozen=True, slots=True, eq=False)
class Overlap(Extent):
    id: OverlapId
    kind: OverlapKind
    signal: Signal
    # How far each points is from the signal.
    distances: Mapping[PointsId, float]
    crosses: bool
    last_resort: bool
    # The first entry of the signal's `prefer` list that it matches; past the end if none.
    preference: int

    def __str__(self) -> str:
        kind = "" if self.kind is OverlapKind.FULL else f" ({self.kind})"
        return ", ".join(self.sections) + kind if self.sections else self.id

    @property
    def grade(self) -> int:
        """0 for a whole one, 1 for a short one and 2 for one that is not proved clear."""
        return _GRADES[self.kind]

    @property
    def must_be_clear(self) -> tuple[SectionId, ...]:
        return () if _GRADES[self.kind] == 2 else self.sections


class RouteClass(StrEnum):
    MAIN = "main"
    SHUNT = "shunt"
    # Into an occupied platform. Its sections stop short of that.
    CALL_ON = "call-on"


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
    kind: RouteClass = RouteClass.MAIN
    # Whether its standard lets its overlap swing.
    swings: bool = True
    # `locked_by`, the other way round.
    locks: Mapping[SectionId, tuple[PointsId, ...]] = field(init=False)

    def __post_init__(self) -> None:
        locks: dict[SectionId, tuple[PointsId, ...]] = {}
        for points, section in self.locked_by.items():
            locks[section] = (*locks.get(section, ()), points)
        object.__setattr__(self, "locks", locks)

    @property
    def exit_name(self) -> str:
        return self.exit.id if self.exit else self.path.runs[-1].end

    def choices(self, fog: bool) -> tuple[Overlap, ...]:
        """The overlaps that may be taken. Fog allows none of the lesser kinds."""
        overlaps = self.overlaps
        if len(overlaps) < 2 or overlaps[0].kind is overlaps[-1].kind:
            return overlaps
        if not fog:
            return tuple(each for each in overlaps if each.kind is not OverlapKind.FOG)
        longer = tuple(each for each in overlaps if each.kind is OverlapKind.FOG)
        return longer or tuple(each for each in overlaps if each.kind is OverlapKind.FULL)

    def overlap(self, name: str) -> Overlap:
        for each in self.overlaps:
            if each.id == name:
                return each
        raise KeyError(name)
