"""What the engine believes of the railway."""

from dataclasses import dataclass, field

from ars.engine.state.route_allocation import Allocation, RouteAllocation
from ars.engine.state.train import Train
from ars.engine.state.wakeups import Wakeups
from ars.infrastructure.aspects import Display
from ars.infrastructure.ids import (
    BerthId,
    LevelCrossingId,
    PointsId,
    RouteId,
    SectionId,
    SignalId,
    TrainId,
)
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Route
from ars.infrastructure.track import Lie
from ars.messages.events import Barriers, RoutePhase


@dataclass(slots=True)
class PointsState:
    """Where points were last called, and whether they are proved to be there."""

    lie: Lie = Lie.NORMAL
    detected: bool = False
    keyed: bool = False
    # On their way, and not yet overdue.
    moving: bool = False
    # How they came to fail. It stands until they are detected again, and have no lie `unreached`.
    failure: str | None = None
    # The lies that they were called to and did not reach, and have not been detected in since.
    unreached: list[Lie] = field(default_factory=list)

    @property
    def is_lost(self) -> bool:
        """Whether they are undetected for some other cause than a call that they did not obey."""
        return not (self.detected or self.moving or self.lie in self.unreached)


@dataclass(frozen=True, slots=True)
class FixedTurn:
    """The signaller's order that one service goes over a section before another, by their ids."""

    first: str
    second: str
    section: SectionId
    # Where the second waits.
    signal: SignalId


@dataclass(eq=False)
class RailwayState:
    """The interlocking's indications, the signaller's controls, the trains and their routes."""

    layout: Layout
    # Each occupied section, and since when.
    occupied: dict[SectionId, float] = field(default_factory=dict)
    points: dict[PointsId, PointsState] = field(default_factory=dict)
    # The signals that are not at danger.
    displays: dict[SignalId, Display] = field(default_factory=dict)
    fog: bool = False
    # Whether a clear section proves that no train is there, even one whose step was lost.
    detects_trains: bool = False
    blocked: set[SectionId] = field(default_factory=set)
    # The routes that a fault, a key, a block or a failed train keeps from use, and why.
    closed: dict[RouteId, str] = field(default_factory=dict)
    reminders: set[SignalId] = field(default_factory=set)
    manual_areas: set[str] = field(default_factory=set)
    trains: dict[TrainId, Train] = field(default_factory=dict)
    allocations: RouteAllocation = field(default_factory=RouteAllocation)
    wakeups: Wakeups = field(default_factory=Wakeups)
    fixed_turns: list[FixedTurn] = field(default_factory=list)
    # The allocations that their trains may never release, each with the failures that it is over.
    stranded: dict[int, tuple[str, ...]] = field(default_factory=dict)
    # The barriers that are not up.
    barriers: dict[LevelCrossingId, Barriers] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in self.layout.network.points:
            self.points.setdefault(name, PointsState())
        self.allocations.build_indexes(self.wakeups.changed)
        self.section_claims = self.allocations.section_claims
        self.points_claims = self.allocations.points_claims
        # Of trains that share a berth, it has the one that is to leave first.
        in_turn = sorted(self.trains.values(), key=lambda each: -len(each.behind))
        self.berths = {each.berth: each for each in in_turn if not each.offered}
        # The trains whose journey or authority has changed since `TrainPositions` last looked.
        self.moved: set[TrainId] = set()
        for train in self.trains.values():
            self.add(train)

    def add(self, train: Train) -> None:
        self.trains[train.id], train.allocated = train, self.allocations.legs_of(train.id)

    def train_changed(self, train: Train) -> None:
        """Have the train looked at again, with those that wait for it."""
        self.moved.add(train.id)
        self.wakeups.changed.append(train.id)
        self.wakeups.wake(train.id)

    def name(self, train: TrainId | None) -> str:
        """Return what to call a train in a sentence. A dry run's trains go by their ids."""
        if train is None:
            return "another movement"
        return self.trains[train].headcode if train in self.trains else train

    def holder(self, allocation: Allocation) -> str:
        """Return what to call a route's train. It may have changed its headcode since using it."""
        is_unused = allocation.train is None and allocation.phase is not RoutePhase.ENTERED
        if is_unused and allocation.given_up_by in self.trains:
            return f"{self.name(allocation.given_up_by)} (which has given it up)"
        train = self.trains.get(allocation.train) if allocation.train else None
        if train and train.service and allocation.leg is None:
            for leg in reversed(train.legs[: train.leg]):
                if leg.route.id == allocation.route.id and leg.service is not train.service:
                    return leg.service.headcode
        return self.name(allocation.train)

    def standing_in(self, berth: BerthId) -> list[Train]:
        """Return the trains in a berth. It shows only the one that is to leave first."""
        return [x for x in self.trains.values() if x.berth == berth and not x.offered]

    def proved(self, points: PointsId, lie: Lie) -> bool:
        state = self.points[points]
        return state.detected and state.lie is lie

    def failed_barriers(self, route: Route) -> list[LevelCrossingId]:
        """Return the route's level crossings whose barriers will not come down."""
        return [x.id for x in route.level_crossings if self.barriers.get(x.id) is Barriers.FAILED]

    def overlap_is_changing(self, allocation: Allocation) -> bool:
        """Return whether its overlap is swinging, or is being taken over by the onward route."""
        signal = allocation.route.exit
        routes = self.layout.routes_from[signal.id] if signal else ()
        onward = (self.allocations.get(each.id) for each in routes)
        taking_over = any(each and each.phase is RoutePhase.CALLED for each in onward)
        return taking_over or allocation.next_overlap is not None
