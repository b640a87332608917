"""Looks for the orders that would take a train clear of those that it is stuck with."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ars.engine.alarms import Remedy, give
from ars.engine.conflicts.deadlock_check import DeadlockCheck
from ars.engine.routesetting.explain import may_have_drawn_clear
from ars.engine.state import RailwayState, Train
from ars.engine.state.platforms import working
from ars.engine.watchdog.causes import authority_for
from ars.infrastructure.ids import SectionId
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.journey import Journey, Visit
from ars.timetable.stands import stands_of


@dataclass(eq=False)
class WaysOut:
    """It tries what only the signaller may order, such as a platform where none may be changed."""

    _railway: RailwayState
    _paths: Pathfinder
    _deadlocks: DeadlockCheck

    def past(
        self, waiting: Sequence[Train], standing: Sequence[Train], now: float
    ) -> tuple[Remedy, ...]:
        """Return the orders that could get one of the `waiting` trains past the others."""
        doubted = (x for x in waiting if may_have_drawn_clear(self._railway, x, now))
        return (*map(authority_for, doubted), *self._platform(waiting, standing))

    def _platform(self, waiting: Sequence[Train], standing: Sequence[Train]) -> tuple[Remedy, ...]:
        """Return an order that sends one of the `waiting` trains round the others, if any does."""
        for train in waiting:
            taken = {
                section
                for each in standing
                if each is not train and each.journey and not each.offered
                for _, section in each.journey.standing(each.authority)
            }
            for remedy in self._platforms_clear_of(train, taken):
                return (remedy,)
        return ()

    def _platforms_clear_of(self, train: Train, taken: set[SectionId]) -> Iterator[Remedy]:
        journey = train.journey
        if journey is None or train.service is None:
            return
        leg = train.authority + journey.legs[train.authority].reverses
        hits, named = _hits(journey, leg, taken), set()
        for visit in (x for each in journey.legs[leg + 1 :] for x in each.visits if hits):
            place = visit.booking.call.place
            # The order is for a train's next call at a place.
            for platform in () if place in named else self._platforms_at(place):
                other = self._by_platform(journey, leg, visit, platform)
                if (
                    other
                    and _hits(other, leg, taken) < hits
                    and all(self._can_follow(x, visit, platform) for x in visit.booking.partners)
                    and not self._deadlocks.would_deadlock(train, train.authority, journey=other)
                ):
                    yield give("platform", train.name, place, platform)
            named.add(place)

    def _by_platform(
        self, journey: Journey, leg: int, visit: Visit, platform: str
    ) -> Journey | None:
        """Return the way on from that leg by another platform, if it loses no call."""
        other = self._paths.replatformed(journey, leg, visit.index, platform)
        made = {(x.index, x.platform) for each in other.legs for x in each.visits}
        is_as_good = len(other.missed()) <= len(journey.missed())
        return other if (visit.index, platform) in made and is_as_good else None

    def _can_follow(self, partner: str, ours: Visit, platform: str) -> bool:
        """Return whether the portion that a train joins at this stop could go to that platform."""
        train = working(self._railway, partner)
        if train and train.journey:
            journey, leg = train.journey, max(train.authority, train.ordered_to or 0)
        else:
            journey, leg = self._paths.booked(self._paths.timetable.services[partner]), 0
        leg += journey.legs[leg].reverses
        ahead = (x.visit for x in stands_of(journey, leg + 1))
        theirs = next((x for x in ahead if ours.booking.service.id in x.booking.partners), None)
        return bool(theirs and self._by_platform(journey, leg, theirs, platform))

    def _platforms_at(self, place: str) -> list[str]:
        tracks = self._railway.layout.network.tracks
        return sorted({x.platform for x in tracks if x.place == place and x.platform})


def _hits(journey: Journey, leg: int, taken: set[SectionId]) -> int:
    """Return how many of the journey's routes after that leg run over these sections."""
    return sum(not taken.isdisjoint(each.route.sections) for each in journey.legs[leg + 1 :])
