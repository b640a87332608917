"""When trains will want a piece of track, and when they will have left it.

The times are a best case, held back to the regulator's plan where there is one.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from math import inf
from operator import and_, or_
from typing import NamedTuple

from ars.engine.conflicts.positions import TrainPositions
from ars.engine.conflicts.precedence import NOT_MOVING
from ars.engine.describer.journeys import History
from ars.engine.forecast.expected import Expected
from ars.engine.forecast.passing import LEAD, Passing
from ars.engine.state import RailwayState, Train
from ars.infrastructure.routes import Extent, Overlap
from ars.timetable.journey import Journey
from ars.timetable.running_times import best_case

# A train that should have left some track this long ago cannot be forecast to leave it.
OVERSTAYED = 20.0


@dataclass(frozen=True, slots=True, eq=False)
class Course:
    """The rest of a journey, from the leg that its train started or will start at `since`."""

    journey: Journey
    leg: int
    since: float
    # The last leg that it has a route for, and when the regulator plans it to start later ones.
    authority: int
    planned: Mapping[int, float]
    # False for a train that is only booked to come.
    has_come: bool = True

    @classmethod
    def of(cls, train: Train, now: float) -> "Course":
        assert train.journey is not None
        since = now if train.offered else train.since
        return cls(train.journey, train.leg, since, train.authority, train.planned)

    def passings(self, now: float) -> Iterator[Passing]:
        starts, lag, restart = self.since, 0.0, 0.0
        for index, best in enumerate(best_case(self.journey, self.leg, starts, now), self.leg):
            if index > self.authority and (late := self.planned.get(index, -inf) - starts) > 0:
                starts, lag = starts + late, lag + late
            lag += restart
            yield (passing := Passing(self.journey, index, starts, best.ends + lag, restart))
            is_stopped = best.overdue and index == self.authority
            starts, restart = passing.ends, passing.restart if is_stopped else 0.0

    def passing(self, leg: int, now: float) -> Passing:
        return next(each for each in self.passings(now) if each.index == leg)

    def clears(self, leg: int, track: Extent, now: float) -> float:
        """Return when the train, having taken that leg, will have left the track.

        It is infinite for a train that will stand there, or that should have left already.
        """
        legs = self.journey.legs
        ends = (
            (index, span.end)
            for index in range(max(self.leg - 1, 0), min(leg + 2, len(legs)))
            for span in legs[index].route.path.spans
            if span.section in track.sections
        )
        # The leg, and how far past its start the head must be for the tail to be clear.
        first, clear = max(ends, default=(len(legs), 0.0))
        clear += self.journey.stock.length
        if first < self.leg:
            first, clear = self.leg, clear - legs[first].end
        for each in self.passings(now) if first < len(legs) else ():
            if each.index < first:
                continue
            if clear <= each.leg.end or each.leg.route.leaves:
                time = each.at(clear)
                return max(time, now) if time > now - OVERSTAYED else inf
            if each.leg.reverses:
                break
            clear -= each.leg.end
        return inf


class Movement(NamedTuple):
    """A route that a train has yet to be given."""

    course: Course
    passing: Passing
    # The mask of the track in question that it cannot do without.
    track: int
    # When it must be set if the train is not to wait for it, and for how long before that the
    # train would be slowed by caution aspects.
    wanted: float
    cautioned: float


@dataclass(eq=False)
class Movements:
    """Forecasts from the railway's state as it is now. It keeps nothing."""

    _railway: RailwayState
    _positions: TrainPositions
    _expected: Expected
    _history: History

    def mask(self, overlap: Overlap) -> int:
        masks = self._positions.masks
        return masks.need(overlap) & masks.sections

    def across(self, train: Train, leg: int, now: float, until: float) -> Iterator[Movement]:
        """Yield the routes that other trains will want by then, over any overlap of this leg.

        A train that comes by the same signal is ahead or behind, and does not count.
        """
        need, signal = self._positions.masks.need, train.legs[leg].route.exit
        track = reduce(or_, map(self.mask, train.legs[leg].route.overlaps))
        courses = list(self._described(train, track, now))
        for journey, soon in self._expected.by(until, self._history.seen, now):
            courses.append(Course(journey, 0, now + soon, 0, {}, has_come=False))
        for course in courses:
            wanted, cautioned = course.since - LEAD, 0.0
            for each in course.passings(now):
                route = each.leg.route
                if each.index > course.authority:
                    if wanted - cautioned > until or signal in (route.entry, route.exit):
                        break
                    beyond = reduce(and_, map(need, route.overlaps)) if route.overlaps else 0
                    if shared := (need(route) | beyond) & track:
                        yield Movement(course, each, shared, max(wanted, now), cautioned)
                wanted, cautioned = each.goes_on, each.cautioned

    def _described(self, train: Train, track: int, now: float) -> Iterator[Course]:
        """Yield the other described trains that may want this track."""
        positions = self._positions
        positions.refresh()
        for name in positions.near[train.id]:
            other = self._railway.trains[name]
            if positions.journeys[name].wants[other.leg] & track and _will_move(other):
                yield Course.of(other, now)

    def vacated(self, track: Extent, train: Train, now: float) -> float:
        """Return when the others that now hold or stand on the track will have left it.

        It is infinite where no route or time release will take one of them clear.
        """
        railway, time = self._railway, now
        for section in track.sections:
            claims = railway.section_claims.get(section, ())
            if section in railway.blocked or (section in railway.occupied and not claims):
                return inf
            for held, beyond in (x for x in claims if x.allocation.train != train.id):
                other = railway.trains.get(held.train) if held.train else None
                if other is None or not _will_move(other):
                    return inf
                course, leg = Course.of(other, now), other.leg if held.leg is None else held.leg
                if beyond and leg == other.authority:
                    time = max(time, course.passing(max(leg, other.leg), now).released)
                else:
                    time = max(time, course.clears(leg, track, now))
        return time


def _will_move(train: Train) -> bool:
    is_kept = train.held or train.manual or (train.wait and train.wait.code in NOT_MOVING)
    return train.service is not None and not (is_kept or train.overdue)
