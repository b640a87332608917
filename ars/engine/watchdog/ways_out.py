"""Looks for a platform that would take a train clear of those that it is stuck with."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ars.engine.alarms import Remedy, give
from ars.engine.conflicts.deadlock_check import DeadlockCheck
from ars.engine.state import RailwayState, Train
from ars.infrastructure.ids import SectionId
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.journey import Journey


@dataclass(eq=False)
class WaysOut:
    """It tries what only the signaller may order: a platform where the layout permits no change."""

    _railway: RailwayState
    _paths: Pathfinder
    _deadlocks: DeadlockCheck

    def platform(self, waiting: Sequence[Train], standing: Sequence[Train]) -> tuple[Remedy, ...]:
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
            # The order is for a train's next call at a place. Portions that join keep together.
            is_fixed = place in named or visit.booking.partners
            for platform in () if is_fixed else self._platforms_at(place):
                other = self._paths.replatformed(journey, leg, visit.index, platform)
                made = {(x.index, x.platform) for each in other.legs for x in each.visits}
                if (
                    (visit.index, platform) in made
                    and len(other.missed()) <= len(journey.missed())
                    and _hits(other, leg, taken) < hits
                    and not self._deadlocks.would_deadlock(train, train.authority, journey=other)
                ):
                    yield give("platform", train.name, place, platform)
            named.add(place)

    def _platforms_at(self, place: str) -> list[str]:
        tracks = self._railway.layout.network.tracks
        return sorted({x.platform for x in tracks if x.place == place and x.platform})


def _hits(journey: Journey, leg: int, taken: set[SectionId]) -> int:
    """Return how many of the journey's routes after that leg run over these sections."""
    return sum(not taken.isdisjoint(each.route.sections) for each in journey.legs[leg + 1 :])
