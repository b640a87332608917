"""The guiding of a train round the platform where the portion that it is to join waits.

ARS would take the quickest way, which may be through that platform. So the train is booked past a
timing point on the way round, and the platform is fixed, as that way suits no other.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import dist, inf

from ars.formats.railos.itinerary import CallId, Visit
from ars.formats.railos.needs import shared_stands
from ars.formats.railos.notes import Notes
from ars.formats.railos.places import Places, Reach
from ars.formats.railos.rails import Rail
from ars.formats.railos.tiles import tile_name
from ars.formats.railos.ways import Trip, Ways
from ars.formats.railos.workings import Call, Working


class RunRounds:
    """What the timetable must say for each run-round to go the way that it was traced."""

    def __init__(self, places: Places, ways: Ways, notes: Notes) -> None:
        self._places, self._ways, self._notes = places, ways, notes
        self._platforms: dict[CallId | None, str | None] = {}
        # For a call: the place to pass on the way to it, or the one that there is no way round.
        self._by: dict[CallId | None, str] = {}
        self._blocked: dict[CallId | None, str] = {}

    def add(self, visit: Visit, trip: Trip, taken: Reach) -> None:
        """Note the trip to a visit, which is made while the other portion stands in `taken`."""
        if trip.start.strand is taken.strand and taken.start <= trip.start.rails <= taken.end:
            return
        rails = [rail for rail, _ in self._ways.rails_of(trip)]
        platform = self._places.rails(taken)
        if not set(rails).isdisjoint(platform):
            self._blocked[visit.call] = taken.place
            return
        reaches = self._places.reaches[taken.place]
        if visit.place == taken.place or any(self._through(trip, each) for each in reaches):
            self._platforms[visit.clear_of] = taken.platform
        through = self._through(trip, taken)
        own = [each for each in rails if each not in through and self._can_guide(each)]
        if through and own:
            middle = platform[len(platform) // 2].tile
            rail = min(own, key=lambda each: dist(each.tile, middle))
            self._by[visit.call] = (self._places.of(rail) or self._name(rail, trip, taken)).place

    def book(self, workings: Sequence[Working]) -> None:
        """Put the platforms and timing points in these workings' calls."""
        stands = shared_stands(workings)
        for working in workings:
            calls = []
            for index, call in enumerate(working.calls):
                key = (working.id, index)
                if key in self._by:
                    calls.append(Call(self._by[key], stops=False))
                if key in self._blocked:
                    working.fault = f"there is no way round the portion at {self._blocked[key]}"
                calls.append(replace(call, platform=self._platforms.get(stands.get(key))))
            working.calls = calls

    def _through(self, trip: Trip, reach: Reach) -> set[Rail]:
        """Return the rails of any way between a trip's two ends that leads through a platform."""
        ways = self._ways
        spots = (reach.far_end(True), reach.far_end(False))
        costs = {x: ways.cost(trip.start, x) + ways.cost(x, trip.end) for x in spots}
        spot = min(spots, key=costs.__getitem__)
        if costs[spot] == inf:
            return set()
        way = ways.trip(trip.start, spot).then(ways.trip(spot, trip.end))
        return {rail for rail, _ in ways.rails_of(way)}

    def _can_guide(self, rail: Rail) -> bool:
        """Return whether a rail has no name yet, or one that no other track has."""
        reach = self._places.of(rail)
        return reach is None or len(self._places.reaches[reach.place]) == 1

    def _name(self, rail: Rail, trip: Trip, taken: Reach) -> Reach:
        spot = next(spot for each, spot in self._ways.rails_of(trip) if each is rail)
        reach = self._places.add(f"{taken.place} run-round", spot)
        self._notes.add(
            "timing [point is|points are] added, to lead a train round the portion that it joins",
            f"{reach.place} at {tile_name(rail.tile)}",
        )
        return reach
