"""What the safety monitor has been shown, and what it has found."""

from collections import defaultdict
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from ars.infrastructure.ids import PointsId, RouteId, SectionId, SignalId
from ars.infrastructure.track import Lie, Network
from ars.infrastructure.units import MPH, clock
from ars.messages.events import RoutePhase
from ars.messages.log import Fix, OverlapClaim, RouteClaim, Trains
from ars.monitor.needs import Terms
from ars.monitor.walk import Stretch, follow
from ars.monitor.ways import Way

# The seconds by which a time may fall short, to allow for rounding.
TOLERANCE = 0.01
# A train no faster than this is nearly at a stand. It is the speed for driving on sight.
CRAWL = 10 * MPH


class Check(StrEnum):
    """A kind of unsafe event. The rule numbers are those of the overlap rules."""

    COLLISION = "two trains in one section"
    PASSED_AT_DANGER = "signal passed at danger"
    POINTS_NOT_SET = "train over points that are not set"
    POINTS_UNDER_TRAIN = "points moved under a train"
    FALSE_CLEAR = "signal off without a proved route"
    SHORT_OVERLAP = "signal off without the overlap required"
    NOT_SLOWED = "signal off before the train had slowed"
    TOO_FAST = "train faster than its signal allowed"
    OVER_RESTRICTION = "train faster than a speed restriction"
    UNPROTECTED = "train left unprotected between signals"
    ROAD_OPEN = "level crossing barriers not down"
    ROUTE_NOT_AVAILABLE = "route set on track that was not free (rule 1)"
    NO_OVERLAP = "route without an overlap (rule 1)"
    UNPROVED_SWING = "swing to an overlap that was not proved (rule 2)"
    WRONG_ORDER = "nearer points called before farther (rule 3)"
    LOCKED_POINTS_MOVED = "points moved while held (rule 4)"
    ACROSS_OPPOSING_ROAD = "overlap put across an opposing road (rule 5)"
    LATE_SWING = "swing in front of an approaching train (rule 6)"
    PINNED_SWING = "swing of a pinned overlap (rule 7)"
    UNPROVED_DIVERSION = "overlap turned away by points that are not detected (rule 8)"
    EARLY_RELEASE = "track released ahead of a train"


@dataclass(frozen=True, slots=True)
class Violation:
    """An unsafe event that the monitor has found."""

    time: float
    check: Check
    detail: str

    def __str__(self) -> str:
        return f"{clock(self.time)} {self.check}: {self.detail}"


@dataclass(slots=True, eq=False)
class HeldRoute:
    """A route that the interlocking claims to have locked."""

    claim: RouteClaim
    # The way that the points of its first claim lead.
    way: Way
    taken_at: float
    # The fog switch has been on ever since.
    in_fog: bool = False
    # What its signal last showed, if it has cleared, and the train that then passed.
    terms: Terms | None = None
    train: str | None = None
    # Its train has stopped, or slowed enough to need no more track.
    train_stood: bool = False
    cancelled: bool = False
    # The sections that have become occupied while it held them, and those that its train entered.
    reached: set[SectionId] = field(default_factory=set)
    run_over: set[SectionId] = field(default_factory=set)
    # The sections and points under which it is listed in `Evidence.holders`.
    track_names: set[str] = field(default_factory=set)
    # How far from the signal the points are that were last called in the present swing.
    last_called_distance: float | None = None

    def holds(self, section: SectionId) -> bool:
        claim = self.claim
        return section in claim.sections or any(section in x.sections for x in claim.overlaps)


class Holding(NamedTuple):
    """All that one claim holds, by its route and its overlaps together."""

    sections: frozenset[SectionId]
    lies: frozenset[tuple[PointsId, Lie]]
    # The names of those sections and points, and of its signal.
    names: frozenset[str]


class Change(NamedTuple):
    """The difference between one claim of a route and the next."""

    before: RouteClaim
    # The route's own sections that it gives up, and the points that it gives up before theirs.
    released: frozenset[SectionId]
    unlocked_early: tuple[PointsId, ...]
    # Whether its overlaps differ, and the names of all that it takes or gives up.
    overlaps: bool
    names: frozenset[str]


class Evidence:
    """The state of the railway as the log has shown it, and the violations found so far."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.violations: list[Violation] = []
        self.now = 0.0
        self.trains: Trains | None = None
        # When each section that shows occupied became so, and the trains that are truly in each.
        self.occupied: dict[SectionId, float] = {}
        self.trains_in: dict[SectionId, list[str]] = defaultdict(list)
        # The way that points were last called, truly lie, and are both detected and truly lie.
        self.called: dict[PointsId, Lie] = {}
        self.lying: dict[PointsId, Lie | None] = {}
        self.proved: dict[PointsId, Lie] = {}
        self.undetected: dict[PointsId, None] = {}
        self.held: dict[RouteId, HeldRoute] = {}
        self.held_from: dict[str, list[HeldRoute]] = defaultdict(list)
        # The routes that hold, or have held, each section and points.
        self.holders: dict[str, dict[HeldRoute, None]] = defaultdict(dict)
        # For each route that is being set at the signaller's order, the failures passed over.
        self.vouched_for: dict[RouteId, tuple[str, ...]] = {}
        # The temporary speed restrictions.
        self.restrictions: dict[SectionId, float] = {}
        self._changes: dict[tuple[RouteClaim, RouteClaim], Change] = {}
        self._holdings: dict[RouteClaim, Holding] = {}
        self._overlaps: dict[OverlapClaim, Stretch] = {}

    def flag(self, check: Check, detail: str) -> None:
        """Record a violation at the present time."""
        self.violations.append(Violation(self.now, check, detail))

    def is_excused(self, section: SectionId, held: HeldRoute) -> bool:
        """Return whether the signaller has rightly called it clear, for a route being set."""
        vouched = section in self.vouched_for.get(held.claim.name, ())
        return vouched and held.taken_at == self.now and not self.trains_in[section]

    def locate(self, train: str) -> Fix | None:
        return self.trains.locate(train, self.now) if self.trains else None

    def set_from(self, signal: SignalId) -> HeldRoute | None:
        """Return the route from this signal that no train has entered."""
        for held in self.held_from[signal]:
            if held.claim.phase is not RoutePhase.ENTERED:
                return held
        return None

    def holding(self, claim: RouteClaim) -> Holding:
        if claim not in self._holdings:
            parts: list[RouteClaim | OverlapClaim] = [claim, *claim.overlaps]
            sections = frozenset(x for each in parts for x in each.sections)
            lies = frozenset(x for each in parts for x in each.points.items())
            signal = [claim.entry] if claim.phase is RoutePhase.SET else []
            names = frozenset((*sections, *(points for points, _ in lies), *signal))
            self._holdings[claim] = Holding(sections, lies, names)
        return self._holdings[claim]

    def change(self, held: HeldRoute, claim: RouteClaim) -> Change:
        """Return how a claim differs from the route's present one."""
        before = held.claim
        if known := self._changes.get((before, claim)):
            return known
        early = tuple(
            points
            for points, at in held.way.needed_at.items()
            if points in before.points
            and points not in claim.points
            and at.section in claim.sections
        )
        self._changes[before, claim] = Change(
            before,
            frozenset(before.sections) - set(claim.sections),
            early,
            claim.overlaps != before.overlaps,
            self.holding(claim).names ^ self.holding(before).names,
        )
        return self._changes[before, claim]

    def track_of(self, held: HeldRoute, overlap: OverlapClaim) -> Stretch:
        """Return the track beyond a route's exit, as far as it runs in an overlap's sections."""
        if overlap not in self._overlaps:
            signal, runs = held.way.exit or held.way.signal, []
            for run in follow(self.network, self.network.beyond[signal.id], overlap.points):
                if run.track.section != held.way.last and run.track.section not in overlap.sections:
                    break
                runs.append(run)
            self._overlaps[overlap] = Stretch(
                self.network, signal, runs, flanks=signal.overlap_flank
            )
        return self._overlaps[overlap]
