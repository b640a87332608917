"""Routes and overlaps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from math import inf
from typing import NamedTuple

from ars.infrastructure.ids import BerthId, OverlapId, PointsId, RouteId, SectionId, SignalId
from ars.infrastructure.path import Path
from ars.infrastructure.standards import Requirement
from ars.infrastructure.track import (
    LevelCrossing,
    Lie,
    Lies,
    ListedOverlap,
    ListedRoute,
    Run,
    Signal,
)
from ars.infrastructure.units import KMH


class Foul(NamedTuple):
    """A section beside a path, where a vehicle could stand too close for a train to pass."""

    section: SectionId
    # The points, and their lie, that when detected show any vehicle there to be on another line.
    unless: tuple[PointsId, Lie] | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Extent:
    """Track that can be locked for a train: a route or an overlap."""

    path: Path
    # In the order in which a train clears them.
    sections: tuple[SectionId, ...]
    # The lie of every set of points that it needs, flank points included.
    points: Lies
    foul: tuple[Foul, ...] = field(default=(), kw_only=True)
    # The signals that protect its flank. No route may be set from them.
    flank_signals: frozenset[SignalId] = field(default=frozenset(), kw_only=True)
    # The sections that it proves, with those that are foul however the points lie.
    must_be_clear: tuple[SectionId, ...] = field(init=False)

    def fouled_by(self, other: "Extent") -> list[SectionId]:
        """Return the foul sections into which `other` would bring a train, so locking it out.

        It does not if it has their points lying away, or is an overlap that ends short inside one.
        """
        taken = other.sections
        if isinstance(other, Overlap) and other.length < other.path.length:
            taken = taken[:-1]
        return [
            section
            for section, unless in self.foul
            if section in taken and not (unless and other.points.get(unless[0]) is unless[1])
        ]

    def _prove(self, sections: tuple[SectionId, ...]) -> None:
        foul = (each.section for each in self.foul if each.unless is None)
        object.__setattr__(self, "must_be_clear", tuple(dict.fromkeys((*sections, *foul))))


class OverlapKind(StrEnum):
    """The kind of an overlap, which says when it may be used and what it proves."""

    FULL = "full"
    # A longer overlap, which replaces the full one while the fog switch is on.
    FOG = "fog"
    # Shorter overlaps, for which the signal in rear is approach released (G 4.2, C 4.6).
    RESTRICTED = "restricted"
    CONDITIONAL = "conditional"
    # Locked, and proved clear only in part for a low-speed movement, or not at all for a shunt
    # (C 4.11, 4.12).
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
    # Its path runs to the end of a track, and it may itself end a little before or after that.
    length: float
    # The sections that the signal in rear proves.
    proved: tuple[SectionId, ...]
    # The distance from the signal to each set of points.
    distances: Mapping[PointsId, float]
    # The length that is asked of it. None for a listed one where the layout states no length.
    required: Requirement | None
    # The sections of opposing roads that it takes, or turns aside by a coupled or flank end.
    shuts: frozenset[SectionId]
    last_resort: bool
    # Its place among the preferences of the route and then of the signal, counted from 0. None of
    # them can make it worse than one that matches nothing.
    preference: int
    # Whether it shuts opposing track that another overlap of the same kind leaves open.
    crosses: bool = False
    # The entry speed that it allows, where that is below the route's line speed.
    speed: float | None = None
    # How much longer that makes the route, for a train that could keep to line speed.
    seconds_lost: int = 0
    listed: ListedOverlap | None = None
    # The trailing points that it leaves free, so that a shared overlap can trail them too.
    unlocked: Lies = field(default_factory=dict)
    # The sections that an overrun could reach, with the facing points that turn it away (rule 8).
    turned_from: Mapping[SectionId, tuple[PointsId, ...]] = field(default_factory=dict)
    # For a conditional overlap: the sections of the rest of the full one, and all that one's runs.
    remainder: frozenset[SectionId] = frozenset()
    full_runs: frozenset[Run] = frozenset()

    def __post_init__(self) -> None:
        self._prove(self.proved)

    def __str__(self) -> str:
        kind = "" if self.kind is OverlapKind.FULL else f" ({self.kind})"
        speed = f" (at {self.speed / KMH:.0f} km/h)" if self.speed else ""
        return ", ".join(self.sections) + kind + speed if self.sections else self.id

    @property
    def grade(self) -> int:
        """The rank of its kind: 0 if full, 1 if approach released, 2 if for a slow movement."""
        return _GRADES[self.kind]

    def as_good_as(self, other: "Overlap") -> bool:
        """Return whether it would do for a train that has been signalled in on `other`."""
        return self.grade <= other.grade and (self.speed or inf) >= (other.speed or inf)

    def bars(self, track: Extent) -> bool:
        """Return whether `track` comes into a conditional overlap's remainder from another way.

        Only a train that is signalled away ahead may be there (C 4.6.3).
        """
        if self.remainder.isdisjoint(track.sections):
            return False
        return track.path.runs[0] not in self.full_runs and self.path.runs[0] not in track.path.runs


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
    # Whether its standard lets its overlap swing, and lets it be lengthened.
    swings: bool = True
    lengthens: bool = True
    # For each foul section, the section of its own whose release ends the need for it.
    foul_until: Mapping[SectionId, SectionId] = field(default_factory=dict)
    # What the control table says of it, if it is listed.
    listed: ListedRoute | None = None
    # The inverse of `locked_by`: the points that each section's release frees.
    locks: Mapping[SectionId, tuple[PointsId, ...]] = field(init=False)
    longest_overlap: float = field(init=False)
    # The level crossings that it passes over, in order. Those in its overlap stay open.
    level_crossings: tuple[LevelCrossing, ...] = field(init=False)

    def __post_init__(self) -> None:
        self._prove(self.sections)
        longest = max((each.length for each in self.overlaps), default=0.0)
        object.__setattr__(self, "longest_overlap", longest)
        passed = dict.fromkeys(each.level_crossing for each in self.path.level_crossings)
        object.__setattr__(self, "level_crossings", tuple(passed))
        locks: dict[SectionId, tuple[PointsId, ...]] = {}
        for points, section in self.locked_by.items():
            locks[section] = (*locks.get(section, ()), points)
        object.__setattr__(self, "locks", locks)

    @property
    def entry_speed(self) -> float:
        """The highest speed that any of its full overlaps allows. It is infinite for line speed."""
        full = (each for each in self.overlaps if each.kind is OverlapKind.FULL)
        return max((each.speed or inf for each in full), default=inf)

    @property
    def lowering_time(self) -> float:
        """The seconds that its slowest barriers take to come down, or 0 if it has none."""
        return max((each.lowering_time for each in self.level_crossings), default=0.0)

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
