"""The ways that the timetable's trains must take over the tiles, and where they stand."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

from ars.formats.railos.grid import Grid, Spot
from ars.formats.railos.itinerary import Itinerary, Leave, Step, Visit
from ars.formats.railos.places import Places, Reach
from ars.formats.railos.tiles import Kind
from ars.formats.railos.ways import Trip, Ways

# What it costs to change ends where a signal must be added, in metres.
ADDED_SIGNAL = 5_000.0


class Stand(NamedTuple):
    """A train's stop in a platform. It `stays` if it changes ends there, or goes no further.

    It `shares` the platform if it is joined or divided at that place.
    """

    reach: Reach
    forward: bool
    length: float
    stays: bool
    shares: bool


class _Progress(NamedTuple):
    """The cheapest way found to get a train to some spot, with its steps so far made."""

    cost: float
    before: "_Progress | None"
    spot: Spot
    # The place that it is at, if any, and the step that brought it to `spot`.
    reach: Reach | None = None
    step: Step | None = None


class Demands:
    """What a set of itineraries needs of the track. Finding it adds the signals that they lack."""

    def __init__(
        self,
        grid: Grid,
        places: Places,
        ways: Ways,
        itineraries: Iterable[Itinerary],
        notes: Counter[str],
    ) -> None:
        self._grid, self._places, self._ways, self._notes = grid, places, ways, notes
        # These two are ordered sets.
        self.trips: dict[Trip, None] = {}
        self.stands: dict[Stand, None] = {}
        # The longest train that starts with its head at each spot.
        self.starts: dict[Spot, float] = defaultdict(float)
        for each in dict.fromkeys(replace(each, name="") for each in itineraries):
            if head := grid.head_of(each.rear, each.front):
                self.starts[head] = max(self.starts[head], each.length)
                self._record(self._follow(head, each.steps), each)
        for head in (*self.starts, *self._ways_in()):
            ahead = (head, *(spot for _, spot in grid.beyond(head)))
            if head.strand.terminal(head.forward).leg and grid.signals.keys().isdisjoint(ahead):
                grid.add_signal(grid.off_points(grid.last(head.strand, head.forward)))
                notes["signals are added before points that a train would reach unsignalled"] += 1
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
            grid.add_signal(grid.off_points(grid.last(strand, forward)))
            self._notes["signals are added to lines that have none for a train that starts"] += 1

    def _ways_in(self) -> Iterator[Spot]:
        """Yield each edge at which the preferred direction is inwards."""
        for strand, rails in self._grid.rails.items():
            for forward, rail in ((True, rails[0]), (False, rails[-1])):
                if rail.element.kind is Kind.CONTINUATION and rail.preferred[not forward]:
                    yield self._grid.first(strand, forward)

    def _follow(self, head: Spot, steps: Iterable[Step]) -> list[_Progress]:
        """Return the cheapest way to make the steps. One that cannot be made is passed over."""
        best = [_Progress(0.0, None, head, self._under(head))]
        for step in steps:
            reached: dict[Spot, _Progress] = {}
            for each in (x for before in best for x in self._take(before, step)):
                if each.cost < (reached[each.spot].cost if each.spot in reached else inf):
                    reached[each.spot] = each
            best = list(reached.values()) or best
        found = [min(best, key=lambda each: each.cost)]
        while found[-1].before:
            found.append(found[-1].before)
        return found[::-1]

    def _under(self, head: Spot) -> Reach | None:
        """Return the place, if any, on either of the two tiles behind a train's head."""
        behind = list(self._grid.beyond(head._replace(forward=not head.forward)))[:2]
        return next(filter(None, (self._places.of(rail) for rail, _ in behind)), None)

    def _take(self, before: _Progress, step: Step) -> Iterator[_Progress]:
        """Yield each way to make one more step."""
        at = before.spot
        if isinstance(step, Visit):
            if before.reach and before.reach.place == step.place:
                yield before._replace(before=before, step=step)
                return
            for reach in self._places.reaches.get(step.place, ()):
                for spot in (reach.far_end(True), reach.far_end(False)):
                    yield _Progress(
                        before.cost + self._ways.cost(at, spot), before, spot, reach, step
                    )
        elif isinstance(step, Leave):
            for strand, index in (each for tile in step.tiles for each in self._grid.on(tile)):
                if self._grid.rails[strand][index].element.kind is Kind.CONTINUATION:
                    spot = self._grid.last(strand, index > 0)
                    yield _Progress(
                        before.cost + self._ways.cost(at, spot), before, spot, None, step
                    )
        elif before.reach:
            signal = starter(self._grid, before.reach, at.forward)
            spot = signal or self._grid.off_points(before.reach.far_end(not at.forward))
            cost = before.cost + (0.0 if signal else ADDED_SIGNAL)
            yield _Progress(cost, before, spot, before.reach, step)

    def _record(self, way: list[_Progress], train: Itinerary) -> None:
        """Note a train's trips and stands, and add a signal where it turns without one."""
        trip = Trip.at(way[0].spot)
        for each, following in zip(way[1:], (*way[2:], None), strict=False):
            if isinstance(each.step, Visit | Leave):
                trip = trip.then(self._ways.trip(trip.end, each.spot))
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
                self._grid.add_signal(each.spot)
                self._notes["signals are added where a train changes ends without one"] += 1
        self.trips[trip] = None


def stopping_point(grid: Grid, reach: Reach, forward: bool) -> Spot:
    """Return where a train stops in a platform: at its far end, or at a main signal along it."""
    end = reach.far_end(forward)
    along = (x for _, x in grid.beyond(reach.far_end(not forward)._replace(forward=forward)))
    return next(x for x in along if x == end or (x in grid.signals and not grid.signals[x].ground))


def starter(grid: Grid, reach: Reach, forward: bool) -> Spot | None:
    """Return the signal by which a train leaves a platform, having come in that way and turned.

    There is none if the train would first come to points, or to the signal that let it in.
    """
    stop = stopping_point(grid, reach, forward)
    for _, spot in grid.beyond(stop._replace(forward=not forward)):
        if spot in grid.signals:
            return spot
        home = grid.signals.get(spot._replace(forward=forward))
        if home and not home.ground:
            break
    return None
