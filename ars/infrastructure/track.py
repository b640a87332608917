"""The permanent way: tracks, points and signals, and how they join."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from ars.infrastructure.errors import Where
from ars.infrastructure.ids import BerthId, LevelCrossingId, PointsId, RouteId, SectionId, SignalId
from ars.infrastructure.units import EPSILON

LEGS = ("toe", "normal", "reverse")


class Lie(StrEnum):
    """The position of a set of points."""

    NORMAL = "normal"
    REVERSE = "reverse"

    @property
    def other(self) -> "Lie":
        return Lie.REVERSE if self is Lie.NORMAL else Lie.NORMAL


class Direction(StrEnum):
    """The direction of travel: up or down."""

    UP = "up"
    DOWN = "down"


class Role(StrEnum):
    """A signal's place at a crossing loop (C 4.4)."""

    HOME = "home"
    OUTER_HOME = "outer_home"
    LOOP_STARTER = "loop_starter"


class Detection(StrEnum):
    """The rule for when the signal in rear proves the points of an overlap (G 4.3)."""

    CONTINUOUS = "continuous"
    AT_CLEARING = "at_clearing"
    DIVERTING = "diverting"
    TRAPS = "traps"


class OverlapEnd(StrEnum):
    """Where a derived overlap ends once it is long enough: at the next joint, or there and then."""

    JOINT = "joint"
    LENGTH = "length"


class Signalling(StrEnum):
    """The system of aspects that a signal uses."""

    BRITISH = "british"
    BOUND = "bound"
    DUTCH = "dutch"


Lies = Mapping[PointsId, Lie]
Position = tuple[float, float]


def agree(one: Lies, other: Lies) -> bool:
    """Return whether two sets of lies can hold at once, with no points needed both ways."""
    return all(other.get(points, lie) is lie for points, lie in one.items())


@dataclass(frozen=True, slots=True, eq=False)
class Track:
    """A length of plain track between two nodes, all within one section."""

    start: str
    end: str
    length: float
    section: SectionId
    speed: float
    road: Direction | None = None
    place: str | None = None
    platform: str | None = None
    line: str | None = None
    platform_length: float | None = None
    bends: tuple[Position, ...] = ()
    # Per cent, rising from start to end.
    gradient: float = 0.0
    tunnel: bool = False
    # A deep tube, as against a tunnel just below the surface.
    tube: bool = False
    yard: bool = False
    # Whether it is drawn as two stubs, each from a node to the nearest bend.
    cut: bool = False


@dataclass(frozen=True, slots=True, eq=False)
class Points:
    """A set of points: one or more ends that move together, such as a crossover's two.

    A derailer is a set of points with no ends. It is on the rail when normal, and off when reverse.
    """

    id: PointsId
    ends: tuple[str, ...]
    throw_time: float
    # For each lie of these points, the other points that protect a movement over them.
    flank: Mapping[Lie, Lies] = field(default_factory=dict)
    # For each lie, the signals that must be at danger and the sections that must be clear.
    flank_signals: Mapping[Lie, tuple[SignalId, ...]] = field(default_factory=dict)
    foul: Mapping[Lie, tuple[SectionId, ...]] = field(default_factory=dict)
    # The metres to the clearance point along each normal and reverse leg, where that is known.
    clearance: Mapping[str, float] = field(default_factory=dict)
    # Whether they are there to throw a runaway off the running line.
    trap: bool = False
    # The nodes at which a derailer lies.
    derails_at: tuple[str, ...] = ()

    @property
    def nodes(self) -> tuple[str, ...]:
        """Where it is on the track: the toe of each end, or each node of a derailer."""
        return (*(f"{end}.toe" for end in self.ends), *self.derails_at)


@dataclass(frozen=True, slots=True, eq=False)
class LevelCrossing:
    """A road across the railway, with barriers that close it to road traffic."""

    id: LevelCrossingId
    name: str
    # A node on each track that the road crosses.
    at: tuple[str, ...]
    lowering_time: float
    raising_time: float


@dataclass(frozen=True, slots=True)
class Patterns:
    """Lies that mark overlaps as preferred (in this order), as a last resort, or as forbidden."""

    prefer: tuple[Lies, ...] = ()
    last_resort: tuple[Lies, ...] = ()
    forbid: tuple[Lies, ...] = ()


@dataclass(frozen=True, slots=True, eq=False)
class ListedOverlap:
    """An overlap as a control table gives it."""

    where: Where
    sections: tuple[SectionId, ...]
    points: Lies = field(default_factory=dict)
    name: str | None = None
    length: float | None = None
    # The entry speed that it allows.
    speed: float | None = None
    preferred: bool = False


@dataclass(frozen=True, slots=True, eq=False)
class ListedRoute:
    """A route as a control table gives it. Facing points that it does not name lie normal."""

    where: Where
    exit: str
    points: Lies = field(default_factory=dict)
    id: RouteId | None = None
    # None where the layout does not say.
    shunt: bool | None = None
    overlaps: tuple[ListedOverlap, ...] = ()
    patterns: Patterns = Patterns()


@dataclass(frozen=True, slots=True)
class Design:
    """The performance of the train that the signalling is designed for. Rates are in m/s²."""

    braking: float
    emergency_braking: float
    acceleration: float
    # Metres of overlap for each 1% of falling gradient.
    gradient_allowance: float | None

    def braking_distance(self, speed: float) -> float:
        return speed**2 / (2 * self.braking)


@dataclass(frozen=True, slots=True, eq=False)
class Signal:
    """A signal. docs/layouts.md explains each field, under the key of the same name."""

    id: SignalId
    at: str
    towards: str
    direction: Direction
    berth: BerthId
    aspects: int
    design: Design
    sighting: float
    signalling: Signalling
    speeds: int
    detection: Detection
    standard: str | None = None
    # If given, this replaces the standard's length.
    overlap_length: float | None = None
    # So does this: several lengths, each with the entry speed that it allows or None for any.
    overlap_lengths: tuple[tuple[float, float | None], ...] = ()
    overlap_end: OverlapEnd = OverlapEnd.JOINT
    # If given, this replaces the length for shunt routes. 0 means that they have no overlap.
    shunt_overlap: float | None = None
    # Whether its overlaps call flank points and signals, as routes always do.
    overlap_flank: bool = True
    approach_speed: float | None = None
    role: Role | None = None
    # The length of a restricted overlap or, if `conditional`, a conditional one.
    reduced_overlap: float | None = None
    conditional: bool = False
    shares_with: frozenset[SignalId] = frozenset()
    ground: bool = False
    # Its subsidiary aspects.
    shunt: bool = False
    call_on: bool = False
    low_speed: bool = False
    approach_control: frozenset[str] = frozenset()
    approach_delay: float | None = None
    area: str | None = None
    ready_to_start: bool = False
    overlap_release: float | None = None
    automatic: bool = False
    fixed: bool = False
    patterns: Patterns = Patterns()
    # What the layout lists: the overlaps beyond it, and the routes from it.
    overlaps: tuple[ListedOverlap, ...] = ()
    routes: tuple[ListedRoute, ...] = ()


@dataclass(frozen=True, slots=True, eq=False)
class Run:
    """A track, taken in one direction."""

    track: Track
    start: str
    end: str


class Network:
    """The track as a graph that can be walked in either direction."""

    def __init__(
        self,
        tracks: Iterable[Track],
        points: Iterable[Points],
        signals: Iterable[Signal],
        buffers: Iterable[str] = (),
        level_crossings: Iterable[LevelCrossing] = (),
    ) -> None:
        self.tracks = tuple(tracks)
        self.points = {each.id: each for each in points}
        self.signals = {each.id: each for each in signals}
        self.buffers = frozenset(buffers)
        self.legs = {
            f"{end}.{leg}": (each, end, leg)
            for each in self.points.values()
            for end in each.ends
            for leg in LEGS
        }
        self.derailer_at = {node: each for each in self.points.values() for node in each.derails_at}
        self.level_crossings = {each.id: each for each in level_crossings}
        self.level_crossing_at = {
            node: each for each in self.level_crossings.values() for node in each.at
        }
        leaving: dict[str, list[Run]] = defaultdict(list)
        sections: dict[SectionId, list[Track]] = defaultdict(list)
        # For each run, the same track in the opposite direction.
        self.back: dict[Run, Run] = {}
        for track in self.tracks:
            out, home = Run(track, track.start, track.end), Run(track, track.end, track.start)
            leaving[track.start].append(out)
            leaving[track.end].append(home)
            self.back[out], self.back[home] = home, out
            sections[track.section].append(track)
        self.leaving = dict(leaving)
        self.sections = dict(sections)
        self.onward = {run: self._onward(run) for run in self.back}
        # The run that starts at each signal, and the inverse of that.
        self.beyond = {each.id: self._run(each.at, each.towards) for each in self.signals.values()}
        self.signal_on = {run: self.signals[name] for name, run in self.beyond.items()}
        self.stands_in = {each.id: self._stands_in(each) for each in self.points.values()}
        # The nodes where trains enter and leave the layout.
        self.edges = tuple(
            node
            for node, runs in self.leaving.items()
            if len(runs) == 1 and node not in self.legs and node not in self.buffers
        )

    def _run(self, start: str, end: str) -> Run:
        return next(run for run in self.leaving[start] if run.end == end)

    def _onward(self, run: Run) -> tuple[Run, ...]:
        """Return the runs that can follow `run`. At facing points, normal comes first."""
        if run.end not in self.legs:
            return tuple(each for each in self.leaving[run.end] if each is not self.back[run])
        _, end, leg = self.legs[run.end]
        exits = ("normal", "reverse") if leg == "toe" else ("toe",)
        return tuple(self.leaving[f"{end}.{each}"][0] for each in exits)

    def _stands_in(self, points: Points) -> tuple[SectionId, ...]:
        """Return the sections whose occupation must lock these points.

        A train over an end always occupies the toe's section. A section that covers both other legs
        counts too.
        """
        found = [run.track.section for node in points.derails_at for run in self.leaving[node]]
        for end in points.ends:
            toe, normal, reverse = (self.leaving[f"{end}.{leg}"][0].track.section for leg in LEGS)
            found += [toe, normal] if normal == reverse else [toe]
        return tuple(dict.fromkeys(found))

    def plain(self, first: Run) -> Iterator[Run]:
        """Yield `first` and the runs after it, as far as points or the end of the line."""
        run = first
        while True:
            yield run
            if run.end in self.legs or not self.onward[run]:
                return
            (run,) = self.onward[run]
            if run is first:
                return

    def within(self, first: Run, length: float) -> dict[Run, float]:
        """Return each run that starts less than `length` along any way from `first`, and where."""
        found: dict[Run, float] = {}
        stack = [(first, 0.0)]
        while stack:
            run, start = stack.pop()
            if start < found.get(run, length - EPSILON):
                found[run] = start
                stack += [(each, start + run.track.length) for each in self.onward[run]]
        return found

    def berth_sections(self, signal: Signal) -> list[SectionId]:
        """Return the sections just in rear of the signal. There are none at an edge."""
        return [run.track.section for run in self.onward[self.back[self.beyond[signal.id]]]]

    def behind(self, run: Run) -> Iterator[Run]:
        """Yield the plain track that leads up to `run`, nearest first, facing the same way."""
        for each in self.plain(self.back[run]):
            if each is not self.back[run]:
                yield self.back[each]
