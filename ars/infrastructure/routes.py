"""Routes and overlaps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto

from ars.infrastructure.ids import BerthId, OverlapId, PointsId, RouteId, SectionId
from ars.infrastructure.path import Path
from ars.infrastructure.track import Lies, Signal


@dataclass(frozen=True, slots=True, eq=False)
class Extent:
    """Track that can be locked for a train: a route or an overlap."""

    path: Path
    # In the order in which a train clears them.
    sections: tuple[SectionId, ...]
    # The lie of every set of points that it needs, flank points included.
    points: Lies

    @property
    def must_be_clear(self) -> tuple[SectionId, ...]:
        return self.sections


class OverlapKind(StrEnum):
    """The kind of an overlap, which says when it may be used and what it proves."""

    FULL = "full"
    # A longer overlap, which replaces the full one while the fog switch is on.
    FOG = "fog"
    # Shorter overlaps, for which the signal in rear is approach released (G 4.2, C 4.6).
    RESTRICTED = "restricted"
    CONDITIONAL = "conditional"
    # Locked, but not proved clear: for shunt and low-speed movements (C 4.11, 4.12).
    LOCKING = "locking"
    # Only points, set to turn an opposing train into the other road (C 4.9.2.1).
    DEFLECTING = "deflecting"


_GRADES = dict(zip(OverlapKind, (0, 0, 1, 1, 2, 2), strict=True))


@dataclass(frozen=True, slots=True, eq=False)
class Overlap(Extent):
    """Track beyond a route's exit signal, kept locked in case a train overruns the signal."""

    id: OverlapId
    kind: OverlapKind
    signal: Signal
    # The distance from the signal to each set of points.
    distances: Mapping[PointsId, float]
    # Whether it takes in a section of a road that is worked in the other direction.
    crosses: bool
    last_resort: bool
    # The index of the first entry that it matches in the signal's `prefer` list, or the length of
    # that list if it matches none.
    preference: int

    def __str__(self) -> str:
        kind = "" if self.kind is OverlapKind.FULL else f" ({self.kind})"
        return ", ".join(self.sections) + kind if self.sections else self.id

    @property
    def grade(self) -> int:
        """The overlap's rank: 0 if full length, 1 if shortened, 2 if not proved clear."""
        return _GRADES[self.kind]

    @property
    def must_be_clear(self) -> tuple[SectionId, ...]:
        return () if _GRADES[self.kind] == 2 else self.sections


class RouteClass(StrEnum):
    """The class of movement that a route authorises."""

    MAIN = "main"
    SHUNT = "shunt"
    # Into an occupied platform. Its sections stop short of that.
    CALL_ON = "call-on"


class Working(Enum):
    """The way a route is set: on request, automatically, or not at all as it has no signal."""

    CONTROLLED = auto()
    AUTOMATIC = auto()
    # From where a train starts, or changes ends, up to its first signal.
    UNSIGNALLED = auto()


@dataclass(frozen=True, slots=True, eq=False)
class Route(Extent):
    """The track from one signal to the next, or to a buffer stop or an edge of the layout."""

    id: RouteId
    working: Working
    entry: Signal | None
    exit: Signal | None
    # Whether it runs off the edge of the layout.
    leaves: bool
    # For each set of points, the section whose release frees it.
    locked_by: Mapping[PointsId, SectionId]
    # The berth that describes a train on this route.
    berth: BerthId
    needs_overlap: bool = False
    overlaps: tuple[Overlap, ...] = ()
    # Seconds for which the last section must be occupied before the overlap is released.
    release_time: float = 0.0
    kind: RouteClass = RouteClass.MAIN
    # Whether its standard lets its overlap swing.
    swings: bool = True
    # The inverse of `locked_by`: the points that each section's release frees.
    locks: Mapping[SectionId, tuple[PointsId, ...]] = field(init=False)
    longest_overlap: float = field(init=False)

    def __post_init__(self) -> None:
        longest = max((each.path.length for each in self.overlaps), default=0.0)
        object.__setattr__(self, "longest_overlap", longest)
        locks: dict[SectionId, tuple[PointsId, ...]] = {}
        for points, section in self.locked_by.items():
            locks[section] = (*locks.get(section, ()), points)
        object.__setattr__(self, "locks", locks)

    @property
    def exit_name(self) -> str:
        """The id of the exit signal, or else the name of the buffer stop or edge."""
        return self.exit.id if self.exit else self.path.runs[-1].end

    def choices(self, fog: bool) -> tuple[Overlap, ...]:
        """Return the overlaps that may be used, with the fog switch on or off.

        In fog those are the fog overlaps or, if there are none, the full ones. The lesser kinds are
        not allowed.
        """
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
