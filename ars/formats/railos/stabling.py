"""The order of trains that start on one stretch of track, which ARS brings on one at a time."""

from dataclasses import dataclass
from math import inf

from ars.formats.trackwork.nodes import Data
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Route
from ars.infrastructure.units import clock
from ars.pathfinding.start_positions import named_start
from ars.timetable.journey import longest
from ars.timetable.timetable import Timetable


@dataclass(slots=True)
class _Stabled:
    """A train that starts at rest: its way to the signal, the metres to that, and its times."""

    service: Data
    route: Route
    to_go: float
    enters: float
    leaves: float

    def meets(self, other: "_Stabled") -> bool:
        together = self.enters <= other.leaves and other.enters <= self.leaves
        return together and not set(self.route.sections).isdisjoint(other.route.sections)


def enter_in_turn(layout: Layout, timetable: Timetable, services: list[Data]) -> None:
    """Change `services` so that each stabled train enters after those that must leave before it.

    Of trains that are due together, the first in the file enters first.
    """
    trains = sorted(_stabled(layout, timetable, services), key=lambda each: each.to_go)
    for index, train in enumerate(trains):
        for ahead in trains[:index]:
            if ahead.route.berth == train.route.berth and ahead.meets(train):
                train.leaves = max(train.leaves, ahead.leaves)
    trains.sort(key=lambda each: each.leaves)
    for index, train in enumerate(trains):
        for first in (x for x in trains[:index] if x.meets(train) and x.enters >= train.enters):
            train.enters = first.enters
            train.service["enter"]["time"] = clock(first.enters)
            here, there = services.index(train.service), services.index(first.service)
            if here < there:
                services.insert(there, services.pop(here))


def _stabled(layout: Layout, timetable: Timetable, services: list[Data]) -> list[_Stabled]:
    written = {each["id"]: each for each in services}
    found = []
    for diagram in timetable.diagrams:
        entry, call = diagram[0].entry, diagram[0].calls[0]
        if entry.towards and entry.time is not None and call.stop and call.arrive is None:
            start = named_start(layout.network, entry, longest(diagram).length)
            times = (x.depart for each in diagram for x in each.calls if x.depart is not None)
            route, to_go = start.route, start.route.path.length - start.head
            found.append(
                _Stabled(written[diagram[0].id], route, to_go, entry.time, next(times, inf))
            )
    return found
