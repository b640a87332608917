"""What the safety monitor has been shown, and what it has found."""

from collections import defaultdict
from dataclasses import dataclass, field
from enum import StrEnum

from ars.infrastructure.ids import PointsId, RouteId, SectionId
from ars.infrastructure.routes import Overlap, Route
from ars.infrastructure.track import Lie
from ars.infrastructure.units import clock
from ars.messages.events import PointsReport, RouteReport

# The seconds by which a time may fall short, to allow for rounding.
TOLERANCE = 0.01


class Check(StrEnum):
    """A kind of unsafe event. The rule numbers are those of the overlap rules."""

    COLLISION = "two trains in one section"
    PASSED_AT_DANGER = "signal passed at danger"
    POINTS_NOT_SET = "train over points that are not set"
    POINTS_UNDER_TRAIN = "points moved under a train"
    FALSE_CLEAR = "signal off without a proved route"
    ROUTE_NOT_AVAILABLE = "route set on track that was not free (rule 1)"
    NO_OVERLAP = "route without an overlap (rule 1)"
    UNPROVED_SWING = "swing to an overlap that was not proved (rule 2)"
    WRONG_ORDER = "nearer points called before farther (rule 3)"
    LOCKED_POINTS_MOVED = "points moved while held (rule 4)"
    ACROSS_OPPOSING_ROAD = "swing across an opposing road (rule 5)"
    LATE_SWING = "swing in front of an approaching train (rule 6)"
    PINNED_SWING = "swing of a pinned overlap (rule 7)"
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
    """A route that is locked, as it was last reported."""

    route: Route
    report: RouteReport
    overlaps: tuple[Overlap, ...] = ()
    # The report is not the route's first.
    established: bool = False
    # Its last section has been occupied for long enough to prove the train at a stand.
    train_stood: bool = False
    cancelled: bool = False
    # The sections that have become occupied while it held them.
    reached: set[SectionId] = field(default_factory=set)
    # The sections and points under which it is listed in `Evidence.holders`.
    track_names: set[str] = field(default_factory=set)
    # How far from the signal the points are that were last called in the present swing.
    last_called_distance: float | None = None


class Evidence:
    """The state of the railway as the log has shown it, and the violations found so far."""

    def __init__(self) -> None:
        self.violations: list[Violation] = []
        self.now = 0.0
        # When each occupied section became occupied.
        self.occupied: dict[SectionId, float] = {}
        self.points: dict[PointsId, PointsReport] = {}
        self.held: dict[RouteId, HeldRoute] = {}
        # The routes that hold, or have held, each section and points.
        self.holders: dict[str, dict[HeldRoute, None]] = defaultdict(dict)

    def flag(self, check: Check, detail: str) -> None:
        """Record a violation at the present time."""
        self.violations.append(Violation(self.now, check, detail))

    def detected(self, points: PointsId, lie: Lie) -> bool:
        """Return whether the points were last reported as detected in this lie."""
        report = self.points.get(points)
        return report is not None and report.detected and report.lie is lie
