"""The mean slope under a train along its journey, and the braking that follows from it."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from math import ceil, inf
from typing import NamedTuple
from weakref import WeakKeyDictionary

from ars.infrastructure.path import Path
from ars.infrastructure.track import Run
from ars.timetable.journey import Journey
from ars.timetable.performance import braking_on
from ars.timetable.timetable import Stock

# While a train passes over a change of gradient, its slope changes in steps of at most this length.
STEP = 100.0

# Stretches in order, as (end, slope): the slope under a train until its head is at `end`. The last
# one runs on for ever. Level track needs none.
Slopes = Sequence[tuple[float, float]]


class Profile(NamedTuple):
    """The slopes of a journey. A level one has no `legs`."""

    legs: tuple[Slopes, ...] = ()
    # The steepest fall anywhere, as a slope: so zero, or negative.
    lowest: float = 0.0

    def steepest(self, index: int) -> tuple[float, float]:
        """Return the steepest rise and fall on one leg. Each is zero if there is none."""
        met = [0.0, *(slope for _, slope in self.legs[index])] if self.legs else [0.0]
        return max(met), min(met)

    def over(self, journey: Journey, first: int, last: int, origin: float = 0.0) -> Slopes:
        """Return the slopes of those legs, where the first starts at `origin`."""
        found: list[tuple[float, float]] = []
        for index, slopes in enumerate(self.legs[first : last + 1], first):
            for end, slope in slopes:
                if found and found[-1][1] == slope:
                    found.pop()
                found.append((origin + end, slope))
            origin += journey.legs[index].route.path.length
        return tuple(found)


_known: WeakKeyDictionary[Journey, Profile] = WeakKeyDictionary()


def profile(journey: Journey) -> Profile:
    found = _known.get(journey)
    if found is None:
        found = Profile()
        if any(_is_graded(leg.route.path) for leg in journey.legs):
            legs = tuple(_on_leg(journey, index) for index in range(len(journey.legs)))
            found = Profile(legs, min([0.0, *(slope for leg in legs for _, slope in leg)]))
        _known[journey] = found
    return found


def slope_of(run: Run) -> float:
    return run.track.gradient / (100 if run.start == run.track.start else -100)


def ahead(slopes: Slopes, position: float) -> Iterator[tuple[float, float]]:
    """Yield the stretches that end beyond a position. The last has no end."""
    yield from (each for each in slopes[:-1] if each[0] > position)
    yield inf, slopes[-1][1] if slopes else 0.0


def shed(stock: Stock, slopes: Slopes, start: float, end: float) -> float:
    """Return how much braking from `start` to `end` takes off the square of a train's speed."""
    total = 0.0
    for until, slope in ahead(slopes, start):
        total += 2 * braking_on(stock, slope) * (min(until, end) - start)
        if until >= end:
            break
        start = until
    return total


def slowed_at(stock: Stock, slopes: Slopes, position: float, speed: float, to: float) -> float:
    """Return where a train that brakes now will be down to the speed `to`."""
    excess = speed**2 - to**2
    for until, slope in ahead(slopes, position) if slopes else ((inf, 0.0),):
        brake = 2 * braking_on(stock, slope)
        if excess <= brake * (until - position):
            break
        position, excess = until, excess - brake * (until - position)
    return position + excess / brake


@lru_cache(maxsize=20_000)
def _is_graded(path: Path) -> bool:
    return any(run.track.gradient for run in path.runs)


def _on_leg(journey: Journey, index: int) -> Slopes:
    legs, length = journey.legs, journey.legs[index].service.stock.length
    first, behind = index, 0.0
    while first and legs[first].route.entry and behind < length:
        first -= 1
        behind += legs[first].route.path.length
    return _along(tuple(leg.route.path for leg in legs[first : index + 1]), length)


@lru_cache(maxsize=20_000)
def _along(paths: tuple[Path, ...], length: float) -> Slopes:
    """Return the slopes along the last path. Before the first, the gradient is as it starts."""
    runs, total = [run for path in paths for run in path.runs], paths[-1].length
    if not (runs and total):
        return ()
    grades = [slope_of(run) for run in runs]
    origin = -sum(path.length for path in paths[:-1])
    starts = list(accumulate((run.track.length for run in runs[:-1]), initial=origin))
    rises = (run.track.length * grade for run, grade in zip(runs, grades, strict=True))
    heights = list(accumulate(rises, initial=0.0))

    def under(head: float) -> float:
        return round((height(head) - height(head - length)) / length, 6)

    def height(at: float) -> float:
        n = max(bisect_right(starts, at) - 1, 0)
        return heights[n] + grades[n] * (at - starts[n])

    changes = (at for at, (a, b) in zip(starts[1:], pairwise(grades), strict=True) if a != b)
    cuts = {at + behind for at in changes for behind in (0.0, length)}
    found: list[tuple[float, float]] = []
    for start, end in pairwise(sorted({0.0, total, *(at for at in cuts if 0 < at < total)})):
        count = 1 if under(start) == under(end) else ceil((end - start) / STEP)
        step = (end - start) / count
        found += ((end - n * step, under(end - (n + 0.5) * step)) for n in reversed(range(count)))
    return tuple(found)
