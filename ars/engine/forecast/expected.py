"""The trains that are booked to come onto the layout, and when each may be expected."""

from bisect import bisect_left
from collections.abc import Container, Iterator
from dataclasses import dataclass
from functools import cached_property

from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.journey import Journey

# A train that has not come is expected this soon, until it is this late.
EXPECTED_IN, GIVEN_UP = 60.0, 480.0


@dataclass(eq=False)
class Expected:
    """The timetable's trains, in the order that they enter. It keeps only caches."""

    _paths: Pathfinder

    @cached_property
    def journeys(self) -> list[Journey]:
        timetable = self._paths.timetable
        entering = (x[0] for x in timetable.diagrams if x[0].id not in timetable.detached)
        return sorted(map(self._paths.booked, entering), key=_entry)

    def by(self, until: float, seen: Container[str], now: float) -> Iterator[tuple[Journey, float]]:
        """Yield each train booked in by then that is not among those `seen`, and how soon it is."""
        first, last = (bisect_left(self.journeys, x, key=_entry) for x in (now - GIVEN_UP, until))
        for journey in self.journeys[first:last]:
            if journey.diagram[0].id not in seen:
                yield journey, ahead if (ahead := _entry(journey) - now) > 0 else EXPECTED_IN


def _entry(journey: Journey) -> float:
    return journey.legs[0].booked
