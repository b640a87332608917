"""The ways that the timetable's trains must take over the tiles, and where they stand."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from ars.formats.railos.grid import Grid, Spot
from ars.formats.railos.itinerary import Itinerary, Leave, Visit
from ars.formats.railos.notes import Notes
from ars.formats.railos.places import Places, Reach
from ars.formats.railos.run_rounds import RunRounds
from ars.formats.railos.tiles import Kind
from ars.formats.railos.tracing import Progress, Tracer
from ars.formats.railos.ways import Trip, Ways


class Stand(NamedTuple):
    """A train's stop in a platform. It `stays` if it changes ends there, or goes no further.

    It `shares` the platform if it is joined or divided at that place.
    """

    reach: Reach
    forward: bool
    length: float
    stays: bool
    shares: bool


class Demands:
    """What a set of itineraries needs of the track. Finding it adds the signals that they lack."""

    def __init__(
        self,
        grid: Grid,
        places: Places,
        ways: Ways,
        itineraries: Iterable[Itinerary],
        notes: Notes,
    ) -> None:
        self._grid = grid
        # These two are ordered sets.
        self.trips: dict[Trip, None] = {}
        self.stands: dict[Stand, None] = {}
        # The longest train that starts with its head at each spot.
        self.starts: dict[Spot, float] = defaultdict(float)
        self.run_rounds = RunRounds(places, ways, notes)
        trains = dict.fromkeys(replace(each, name="") for each in itineraries)
        self._tracer = Tracer(grid, places, ways, trains)
        for each in trains:
            if way := self._tracer.way(each):
                self.starts[way[0].spot] = max(self.starts[way[0].spot], each.length)
                self._record(way, each)
        for head in (*self.starts, *self._ways_in()):
            ahead = (head, *(spot for _, spot in grid.beyond(head)))
            if head.strand.terminal(head.forward).leg and grid.signals.keys().isdisjoint(ahead):
                spot = grid.off_points(grid.last(head.strand, head.forward))
                grid.add_signal(spot, "before points that a train would reach unsignalled")
        for head in self.starts:
            self._give_berth(head)

    def _give_berth(self, head: Spot) -> None:
        """Add a signal to the line that a train starts on, if it has none to be described at.

        In a dead end, that is the signal that leads out again.
        """
        grid, strand = self._grid, head.strand
        forward = head.forward != strand.terminal(head.forward).buffer
        ahead = (head, *(spot for _, spot in grid.beyond(head)))
        along = (spot for _, spot in grid.beyond(grid.first(strand, forward)))
        if grid.signals.keys().isdisjoint((*ahead, *along)):
            spot = grid.off_points(grid.last(strand, forward))
            grid.add_signal(spot, "where a train starts on a line with none")

    def _ways_in(self) -> Iterator[Spot]:
        """Yield each edge at which the preferred direction is inwards."""
        for strand, rails in self._grid.rails.items():
            for forward, rail in ((True, rails[0]), (False, rails[-1])):
                if rail.element.kind is Kind.CONTINUATION and rail.preferred[not forward]:
                    yield self._grid.first(strand, forward)

    def _record(self, way: list[Progress], train: Itinerary) -> None:
        """Note a train's trips and stands, and add a signal where it turns without one."""
        trip = Trip.at(way[0].spot)
        for each, following in zip(way[1:], (*way[2:], None), strict=False):
            if isinstance(each.step, Visit | Leave):
                hop = self._tracer.ways_to(each.step).trip(trip.end, each.spot)
                trip = trip.then(hop)
                if isinstance(each.step, Visit) and each.step.clear_of in self._tracer.agreed:
                    self.run_rounds.add(each.step, hop, self._tracer.agreed[each.step.clear_of])
                stays = following is None or not isinstance(following.step, Visit | Leave)
                stops = isinstance(each.step, Visit) and each.step.stops
                if stops and each.reach and each.reach.platform:
                    shares = each.reach.place in train.shared
                    stand = Stand(each.reach, each.spot.forward, train.length, stays, shares)
                    self.stands[stand] = None
                continue
            self.trips[trip] = None
            trip = Trip.at(each.spot)
            if each.spot not in self._grid.signals:
                self._grid.add_signal(each.spot, "where a train changes ends without one")
        self.trips[trip] = None
