"""What the safety monitor has been shown, and what it has found."""

from collections import defaultdict
from dataclasses import dataclass, field
from enum import StrEnum

from ars.infrastructure.ids import PointsId, RouteId, SectionId
from ars.infrastructure.routes import Overlap, Route
from ars.infrastructure.track import Lie
from ars.infrastructure.units import clock
from ars.messages.events import (
    PointsReport,
    RouteReport,
)

TOLERANCE = 0.01


class Check(StrEnum):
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
    time: float
    check: Check
    detail: str

    def __str__(self) -> str:
        return f"{clock(self.time)} {self.check}: {self.detail}"


@dataclass(slots=True, eq=False)
class Held:
    route: Route
    report: RouteReport
    overlaps: tuple[Overlap, ...] = ()
    established: bool = False
    stood: bool = False
    cancelled: bool = False
    reached: set[SectionId] = field(default_factory=set)
    names: set[str] = field(default_factory=set)
    # The distance of the points last called in the present swing.
    last_called: float | None = None


class Evidence:
    def __init__(self) -> None:
        self.violations: list[Violation] = []
        self.now = 0.0
        self.occupied: dict[SectionId, float] = {}
        self.points: dict[PointsId, PointsReport] = {}
        self.held: dict[RouteId, Held] = {}
        # The routes that hold, or have held, each section and points.
        self.near: dict[str, dict[Held, None]] = defaultdict(dict)

    def flag(self, check: Check, detail: str) -> None:
        self.violations.append(Violation(self.now, check, detail))

    def lies(self, points: PointsId, lie: Lie) -> bool:
        report = self.points.get(points)
        return report is not None and report.detected and report.lie is lie
