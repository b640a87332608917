"""The tracing of trains over the tiles, with one platform agreed wherever they join or divide."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import inf
from typing import NamedTuple

from ars.formats.railos.grid import Grid, Spot
from ars.formats.railos.itinerary import CallId, Itinerary, Leave, Step, Visit
from ars.formats.railos.places import Places, Reach
from ars.formats.railos.tiles import Kind
from ars.formats.railos.ways import Ways

# What it costs, in metres, to change ends where a signal must be added, and to miss a step.
ADDED_SIGNAL = 5_000.0
MISSED_STEP = 1e12


class Progress(NamedTuple):
    """The cheapest way found to get a train to some spot, with its steps so far made."""

    cost: float
    before: "Progress | None"
    spot: Spot
    # The place that it is at, if any, and the step that brought it to `spot`.
    reach: Reach | None = None
    step: Step | None = None


class Tracer:
    """A finder of each train's cheapest way, among those that suit its other portions too."""

    def __init__(self, grid: Grid, places: Places, ways: Ways, trains: Iterable[Itinerary]) -> None:
        self._grid, self._places, self._ways = grid, places, ways
        self._sharing: dict[CallId, list[Itinerary]] = defaultdict(list)
        for train in trains:
            for stand in _stands(train):
                self._sharing[stand].append(train)
        # The platform of each stand at which trains join or divide, once it is settled.
        self.agreed: dict[CallId | None, Reach] = {}

    def way(self, train: Itinerary) -> list[Progress]:
        """Return where a train starts, and each step that it can make."""
        for stand, place in _stands(train).items():
            if stand not in self.agreed:
                self._agree(stand, place)
        return _unwound(self._best(train))

    def ways_to(self, step: Step | None) -> Ways:
        """Return the ways by which a step may be made."""
        taken = self.agreed.get(step.clear_of) if isinstance(step, Visit) else None
        return self._ways.avoiding(self._places.rails(taken)) if taken else self._ways

    def _agree(self, stand: CallId, place: str) -> None:
        """Settle on the platform that is best for all the portions together."""
        trains = self._sharing[stand]
        # A tie goes to the platform that the first would take alone.
        alone = (
            each.reach
            for each in _unwound(self._best(trains[0]))
            if each.reach and isinstance(each.step, Visit) and each.step.stand == stand
        )
        costs = {}
        for reach in dict.fromkeys((*alone, *self._places.reaches.get(place, ()))):
            self.agreed[stand] = reach
            costs[reach] = sum(each.cost for each in map(self._best, trains) if each)
        if costs:
            self.agreed[stand] = min(costs, key=costs.__getitem__)

    def _best(self, train: Itinerary) -> Progress | None:
        """Return the end of the cheapest way. A step that cannot be made is passed over."""
        head = self._grid.head_of(train.rear, train.front)
        if head is None:
            return None
        best = [Progress(0.0, None, head, self._under(head))]
        for step in train.steps:
            reached: dict[Spot, Progress] = {}
            for each in (x for before in best for x in self._take(before, step)):
                if each.cost < (reached[each.spot].cost if each.spot in reached else inf):
                    reached[each.spot] = each
            best = list(reached.values()) or [x._replace(cost=x.cost + MISSED_STEP) for x in best]
        return min(best, key=lambda each: each.cost)

    def _under(self, head: Spot) -> Reach | None:
        """Return the place, if any, on either of the two tiles behind a train's head."""
        behind = list(self._grid.beyond(head._replace(forward=not head.forward)))[:2]
        return next(filter(None, (self._places.of(rail) for rail, _ in behind)), None)

    def _take(self, before: Progress, step: Step) -> Iterator[Progress]:
        """Yield each way to make one more step."""
        at, ways = before.spot, self.ways_to(step)
        if isinstance(step, Visit):
            agreed = self.agreed.get(step.stand)
            if before.reach and before.reach.place == step.place:
                if agreed in (None, before.reach):
                    yield before._replace(before=before, step=step)
                return
            for reach in [agreed] if agreed else self._places.reaches.get(step.place, ()):
                for spot in (reach.far_end(True), reach.far_end(False)):
                    yield Progress(before.cost + ways.cost(at, spot), before, spot, reach, step)
        elif isinstance(step, Leave):
            for strand, index in (each for tile in step.tiles for each in self._grid.on(tile)):
                if self._grid.rails[strand][index].element.kind is Kind.CONTINUATION:
                    spot = self._grid.last(strand, index > 0)
                    yield Progress(before.cost + ways.cost(at, spot), before, spot, None, step)
        elif before.reach:
            signal = starter(self._grid, before.reach, at.forward)
            spot = signal or self._grid.off_points(before.reach.far_end(not at.forward))
            cost = before.cost + (0.0 if signal else ADDED_SIGNAL)
            yield Progress(cost, before, spot, before.reach, step)


def _stands(train: Itinerary) -> dict[CallId, str]:
    """Return the place of each stand at which a train joins or divides."""
    return {x.stand: x.place for x in train.steps if isinstance(x, Visit) and x.stand}


def _unwound(last: Progress | None) -> list[Progress]:
    found = []
    while last:
        found.append(last)
        last = last.before
    return found[::-1]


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
