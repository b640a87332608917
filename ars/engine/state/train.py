"""One train, as the engine follows it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf

from ars.engine.plan import Grant
from ars.engine.reasons import Reason
from ars.engine.state.route_allocation import Allocation
from ars.infrastructure.ids import BerthId, OverlapId, RouteId, TrainId
from ars.infrastructure.routes import Overlap, RouteClass
from ars.infrastructure.units import AT_CAUTION
from ars.timetable.journey import Journey, Leg
from ars.timetable.timetable import Service

# Why a train that has left its path is out of automatic working.
OFF_PATH = "it is off its booked path"


@dataclass(slots=True, eq=False)
class Train:
    """A described train. Its journey is a list of legs, and each leg is one route."""

    # Where it is and where it is going, which the `describer` package keeps.
    id: TrainId
    headcode: str
    berth: BerthId
    # When it started its present leg.
    since: float
    # What the describer shows. It can lag behind a change of ends, or be a joined portion's.
    described: str = ""
    leg: int = 0
    journey: Journey | None = None
    # It rises each time that any train is given a journey.
    journey_number: int = 0
    # Which of the journey's services it is working. None if it has no schedule.
    working: int | None = None
    # The length of the longest train that could be behind any of its journey's headcodes.
    longest: float = 0.0
    # Whether it is still outside, and whether it has been told that it may come in.
    offered: bool = False
    accepted: bool = False
    # The bookings at which it waits for no portion: all have joined it, or it is to go alone.
    coupled: set[int] = field(default_factory=set)
    # The services whose trains have been joined to it.
    joined: set[str] = field(default_factory=set)
    # The soonest that it can leave the stop where they joined, if a call there has its own dwell.
    dwells_until: float | None = None
    # Whether it was found working its present service, and so has left any portions already.
    has_detached: bool = False
    # The trains in its platform that stand between it and its signal.
    behind: list[TrainId] = field(default_factory=list)
    # How it last left its path, and whether its last step was past a signal with no route.
    strayed: str = ""
    passed_without_route: bool = False
    # The signals and exits that lay ahead on the path that it left.
    path_left: list[str] = field(default_factory=list)
    # The last leg that it had routes for when one was used up with no step, which may yet come.
    signalled_to: int = 0
    # Whether the watchdog finds that it has not stepped, long after its way was clear.
    overdue: bool = False

    # The signaller's controls. `manual` is why it is out of automatic working.
    manual: str | None = None
    held: bool = False
    # The last leg that the signaller chose, with a platform or a path.
    ordered_to: int | None = None
    # The leg whose route was cancelled, and the one that it has been shown ready to start on.
    cancelled: int | None = None
    ready_for: int | None = None
    # The legs that it has been authorised to take at caution.
    cautioned: set[int] = field(default_factory=set)
    # Its `since`, when the signaller vouched that it had drawn up to the end of its leg.
    drawn_up_at: float | None = None
    # Whether it is to be taken off the line. It has no schedule then.
    withdrawn: bool = False

    # How its next route stands, which the `routesetting` package keeps.
    due_since: float | None = None
    wait: Reason | None = None
    # After a refusal it does not ask again until then.
    rests_until: float | None = None
    last_grant: Grant | None = None
    # The last journey that was checked for a deadlock that is there already.
    checked_journey: int = 0
    # The closed routes that it has been sent round, and would go back to if they opened.
    avoids: list[RouteId] = field(default_factory=list)
    # The last of its allocations that the engine itself cancelled, because of a fault.
    taken_back: int | None = None
    # Its `since`, when a route was taken back because it had failed.
    failed_at: float | None = None
    # The trains that have gone before it while it waited, and when.
    overtaken_by: dict[TrainId, float] = field(default_factory=dict)

    # When the regulator plans it to start each leg.
    planned: dict[int, float] = field(default_factory=dict)
    # For those of the planned legs on which it is to have another overlap than the booked one.
    planned_overlaps: dict[int, OverlapId] = field(default_factory=dict)
    # Its routes, by leg: a view of what `RouteAllocation` holds.
    allocated: Mapping[int, Allocation] = field(default_factory=dict, init=False)

    @property
    def legs(self) -> tuple[Leg, ...]:
        return self.journey.legs if self.journey else ()

    @property
    def service(self) -> Service | None:
        journey, working = self.journey, self.working
        return journey.diagram[working] if journey and working is not None else None

    @property
    def name(self) -> str:
        """What an order calls it: its service's id or, with none, its headcode."""
        return self.service.id if self.service else self.headcode

    @property
    def authority(self) -> int:
        """The last leg of the unbroken run of routes that it has been given."""
        return self._run_of_routes()[0]

    @property
    def has_failed(self) -> bool:
        """Whether it lost a route by not moving, and has not stepped since."""
        return self.failed_at == self.since

    @property
    def is_giving_back(self) -> bool:
        """Whether a route ahead of it has been taken back, and is not yet free."""
        return self.taken_back is not None and any(
            x.number == self.taken_back and leg > self.leg for leg, x in self.allocated.items()
        )

    def next_to_call(self) -> int | None:
        """Return the next leg that needs a command. None at a change of ends, or at the end."""
        return self._run_of_routes()[1]

    def _run_of_routes(self) -> tuple[int, int | None]:
        last, legs = self.leg, self.legs
        for index in range(last + 1, len(legs)):
            signal = legs[index].route.entry
            if signal is None:
                break
            if index in self.allocated:
                last = index
            elif not signal.automatic:
                return last, index
        return last, None

    def planned_overlap(self, index: int) -> Overlap | None:
        """Return the overlap that the regulator plans for that leg, unless it is the booked one."""
        name = self.planned_overlaps.get(index) if index in self.planned else None
        overlaps = self.legs[index].route.overlaps if name else ()
        return next((each for each in overlaps if each.id == name), None)

    def held_to(self, index: int) -> float:
        """Return the least speed that the signaller's orders hold it to on that leg."""
        limit = AT_CAUTION if index in self.cautioned else inf
        for section, speed in self.legs[index].service.restrictions:
            # A restriction on the leg before binds until the tail has left it.
            near = self.legs[max(index - 1, 0) : index + 1]
            if any(x.section == section for leg in near for x in leg.route.path.spans):
                limit = min(limit, speed)
        return limit

    def joins(self, other: "Train", index: int) -> bool:
        """Return whether it is booked to be coupled to `other` at the end of leg `index`."""
        partners = {name for visit in self.legs[index].visits for name in visit.booking.partners}
        return other.journey is not None and any(x.id in partners for x in other.journey.diagram)

    def shares_berth_with(self, other: "Train") -> bool:
        """Return whether it is meant to step into the other's berth while that one is there."""
        if other.id in self.behind or self.id in other.behind:
            return True
        ahead = range(self.leg + 1, len(self.legs))
        index = next((each for each in ahead if self.legs[each].route.berth == other.berth), None)
        if index is None:
            return False
        route = (self.allocated.get(index) or self.legs[index]).route
        return route.kind is RouteClass.CALL_ON or self.joins(other, index)
