"""A journey as bit masks of the track it needs, for fast what-if questions about order."""

from bisect import bisect_right
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_
from weakref import WeakKeyDictionary

from ars.engine.overlaps import rules
from ars.engine.overlaps.preferences import booked_overlap
from ars.engine.settings import Overlaps
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Extent, Route, Working
from ars.pathfinding.obstacles import own_tail
from ars.timetable.journey import Booking, Journey
from ars.timetable.stands import Stand, stands_of

# A train is followed to the end of this many next workings.
WORKINGS_AHEAD = 2

Locked = dict[tuple[int, ...], bool]


@dataclass(frozen=True, slots=True, eq=False, weakref_slot=True)
class JourneyMasks:
    """The track that a journey needs and stands on. Each list has one entry for each leg."""

    journey: Journey
    needs: list[int]
    # One of these must be free as well, unless there are none.
    overlaps: list[tuple[int, ...]]
    # The sections of the route and of its overlap along the way.
    claims: list[int]
    # What the train denies to others as it stands at the end of the leg.
    stands: list[int]
    # The last leg that is looked at from here, and all that could be needed up to it.
    goals: list[int]
    wants: list[int]
    # All that the journey ever needs or stands on.
    touches: int
    # The stops at which it is joined or divided, or may be called on.
    meetings: tuple[Stand, ...] = ()
    # The legs at whose ends its own tail would keep it from going on, and how.
    traps: dict[int, str] = field(default_factory=dict)
    # What `deadlock.locked` has already worked out.
    locked_with: "WeakKeyDictionary[JourneyMasks, Locked]" = field(
        default_factory=WeakKeyDictionary
    )

    def stays(self, goal: int) -> bool:
        """Return whether the train stands for good on reaching `goal`."""
        return goal == len(self.needs) - 1 and self.journey.stays

    def from_outside(self) -> "JourneyMasks":
        """Return them for a train that is to come, and needs its first leg but is not on it."""
        needs, wants = list(self.needs), [self.wants[0] | self.needs[0], *self.wants[1:]]
        needs[1:2] = (each | needs[0] for each in needs[1:2])
        stands, known = [0, *self.stands[1:]], WeakKeyDictionary[JourneyMasks, Locked]()
        return replace(self, needs=needs, wants=wants, stands=stands, locked_with=known)

    def reach(self, position: int, goal: int, taken: int) -> int:
        """Return the last leg that the train can reach while others stand on `taken`."""
        while position < goal and not self.needs[position + 1] & taken:
            choices = self.overlaps[position + 1]
            if choices and all(each & taken for each in choices):
                break
            position += 1
        return position


class TrackMasks:
    """Makes masks. There is a bit for each section, and one for each lie that points can need."""

    def __init__(self, layout: Layout, policy: Overlaps) -> None:
        self._layout, self._policy = layout, policy
        self.fog = False
        self._bits: dict[Hashable, int] = {}
        self._needs: dict[Extent, int] = {}
        self._names = list(layout.network.sections)
        self.sections = self._mask(self._names)

    def _mask(self, keys: Iterable[Hashable]) -> int:
        mask = 0
        for key in keys:
            mask |= 1 << self._bits.setdefault(key, len(self._bits))
        return mask

    def first_section(self, mask: int) -> str:
        return self._names[(mask & -mask).bit_length() - 1]

    def need(self, track: Extent) -> int:
        """Return the mask of what must be free for this route or overlap to be taken."""
        if track in self._needs:
            return self._needs[track]
        if isinstance(track, Route) and track.working is Working.UNSIGNALLED:
            return self._mask(track.sections)
        # A train that stands foul is on points that it keeps from lying away.
        away = (each.unless for each in track.foul if each.unless)
        self._needs[track] = self._mask((*track.must_be_clear, *track.points.items(), *away))
        return self._needs[track]

    def of_journey(self, journey: Journey) -> JourneyMasks:
        """Return the masks of each leg of a journey."""
        legs = journey.legs
        needs = [self.need(leg.route) for leg in legs]
        overlaps = [self._overlaps(journey, index) for index in range(len(legs))]
        stands = [self._stand(journey, index) for index in range(len(legs))]
        order = {service: number for number, service in enumerate(journey.diagram)}
        working = [order[leg.service] for leg in legs]
        goals = [bisect_right(working, each + WORKINGS_AHEAD) - 1 for each in working]
        taken = [reduce(or_, choices, need) for need, choices in zip(needs, overlaps, strict=True)]
        wants = [reduce(or_, taken[index + 1 : goal + 1], 0) for index, goal in enumerate(goals)]
        along = (booked_overlap(journey, index) for index in range(len(legs)))
        claims = [
            (need | (self.need(overlap) if overlap else 0)) & self.sections
            for need, overlap in zip(needs, along, strict=True)
        ]
        touches, meetings = reduce(or_, (*wants, *stands)), _meetings(journey)
        near_tail = (i for i in range(len(legs) - 1) if stands[i] & taken[i + 1] & self.sections)
        traps = {index: how for index in near_tail if (how := own_tail(journey, index))}
        return JourneyMasks(
            journey, needs, overlaps, claims, stands, goals, wants, touches, meetings, traps
        )

    def _overlaps(self, journey: Journey, index: int) -> tuple[int, ...]:
        """Return the masks of the overlaps that the leg may take, however the points lie."""
        route = journey.legs[index].route
        if len(route.overlaps) < 2:
            return tuple(map(self.need, route.overlaps))
        booked = journey.lies_beyond(index)
        allowed = rules.candidates(route, booked, self._policy, self.fog)
        return tuple(self.need(x) for x in allowed if rules.always_allowed(x, booked, allowed))

    def _stand(self, journey: Journey, index: int) -> int:
        """Return the mask of what the train denies to others at the end of this leg."""
        leg = journey.legs[index]
        if index == len(journey.legs) - 1 and journey.leaves:
            return 0
        under = list(journey.standing(index))
        for each in journey.legs[index : index + 1 + leg.reverses]:
            if each.route.working is Working.UNSIGNALLED:
                under += [(each.route, section) for section in each.route.sections]
        keys: list[Hashable] = [section for _, section in under]
        for _, section in under:
            for points in self._layout.points_in.get(section, ()):
                lies = [route.points[points] for route, _ in under if points in route.points]
                # Points under a train cannot move. If it did not pass them, their lie is unknown.
                keys += [(points, lie) for lie in ("normal", "reverse") if lie not in lies]
        return self._mask(keys)


def _meetings(journey: Journey) -> tuple[Stand, ...]:
    def meets(booking: Booking) -> bool:
        return bool(booking.partners or booking.portions or booking.call.call_on)

    stands = stands_of(journey) if any(map(meets, journey.bookings)) else ()
    return tuple(each for each in stands if meets(each.booking))
