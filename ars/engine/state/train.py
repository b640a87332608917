"""One train, as the engine follows it."""

from dataclasses import dataclass, field

from ars.engine.overlaps import rules
from ars.engine.plan import Grant
from ars.engine.reasons import Reason
from ars.engine.state.railway_state import Allocation
from ars.infrastructure.ids import BerthId, PointsId, TrainId
from ars.infrastructure.routes import Overlap, OverlapKind, Working
from ars.infrastructure.track import Lie, Lies
from ars.timetable.journey import Journey, Leg
from ars.timetable.timetable import Service


@dataclass(slots=True, eq=False)
class Train:
    id: TrainId
    headcode: str
    berth: BerthId
    # When it started its present leg.
    since: float
    service: Service | None = None
    journey: Journey | None = None
    # The leg that it is on, and the last that it has been given.
    leg: int = 0
    authority: int = 0
    # Still outside, and whether it has been told that it may come in.
    offered: bool = False
    accepted: bool = False
    # What is held for it, by leg.
    allocations: dict[int, Allocation] = field(default_factory=dict)
    due_since: float | None = None
    wait: Reason | None = None
    # After a refusal it does not ask again until then.
    rests_until: float | None = None
    last_grant: Grant | None = None
    # The signaller's controls: why it is out of automatic working, and whether it is held.
    manual: str | None = None
    held: bool = False
    # The leg whose route was cancelled, and the one that it has been shown ready to start on.
    cancelled: int | None = None
    ready_for: int | None = None
    # The bookings at which its other portion has joined it.
    coupled: set[int] = field(default_factory=set)
    # When the regulator plans it to start each leg, and whether the signaller chose its path.
    planned: dict[int, float] = field(default_factory=dict)
    path_is_ordered: bool = False
    # The last service whose rear portion has been allowed for.
    split_from: Service | None = None
    # The last journey that was checked for being locked already.
    checked: Journey | None = None

    @property
    def legs(self) -> tuple[Leg, ...]:
        return self.journey.legs if self.journey else ()

    def joins(self, other: "Train", index: int) -> bool:
        """Whether this train and `other` are booked to be coupled at the end of leg `index`."""
        partners = {visit.booking.partner for visit in self.legs[index].visits}
        return other.journey is not None and any(x.id in partners for x in other.journey.diagram)

    def next_to_call(self) -> int | None:
        """The next leg that needs a command. None beyond a change of ends, or at the end."""
        for index in range(self.authority + 1, len(self.legs)):
            working = self.legs[index].route.working
            if working is not Working.AUTOMATIC:
                return index if working is Working.CONTROLLED else None
        return None


def booked_beyond(journey: Journey, index: int) -> Lies | None:
    """How the points lie on the journey, as far as any overlap of leg `index` reaches."""
    reach = max((each.path.length for each in journey.legs[index].route.overlaps), default=0.0)
    lies: dict[PointsId, Lie] | None = None
    for leg in journey.legs[index + 1 : index + 9]:
        if reach <= 0 or leg.route.working is Working.UNSIGNALLED:
            break
        lies = {**leg.route.points, **(lies or {})}
        reach -= leg.route.path.length
    return lies


def booked_overlap(journey: Journey, index: int) -> Overlap | None:
    """The overlap that the train will have if nothing is in its way."""
    overlaps = [x for x in journey.legs[index].route.overlaps if x.kind is OverlapKind.FULL]
    if len(overlaps) < 2:
        return overlaps[0] if overlaps else None
    booked = booked_beyond(journey, index)
    return min(overlaps, key=lambda x: (not rules.along(x, booked), x.crosses, x.preference))
