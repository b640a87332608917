"""A train's forecast run over one leg, and what that means for the overlap that it holds."""

from dataclasses import dataclass
from math import inf

from ars.engine.overlaps import rules
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Overlap
from ars.timetable.journey import Journey, Leg
from ars.timetable.running_times import RunningTimes, running_times, slow_start

# Track must be free this long before a train reaches it, if the train is not to be checked.
LEAD = 15
# How long before a booked departure its route is called.
BEFORE_DEPARTURE = 30.0


@dataclass(frozen=True, slots=True)
class Passing:
    """When a train starts a leg, and when it reaches the end, with its stops made."""

    journey: Journey
    index: int
    starts: float
    ends: float
    # What it loses in getting under way, where a signal has stopped it at the start.
    slow_away: float = 0.0

    @property
    def leg(self) -> Leg:
        return self.journey.legs[self.index]

    @property
    def _run(self) -> RunningTimes:
        return running_times(self.journey)[self.index]

    def at(self, offset: float) -> float:
        """Return when its head reaches that offset."""
        run = self._run
        if any(each.offset < offset for each in self.leg.stops):
            return self.ends - run.total + run.time_to(offset)
        return self.starts + self.slow_away + run.time_to(offset)

    @property
    def released(self) -> float:
        """When time release would free its overlap, were it to go no further."""
        route = self.leg.route
        last = next(x for x in route.path.spans if x.section == route.sections[-1])
        return self.at(last.start) + route.release_time

    @property
    def goes_on(self) -> float:
        """When its onward route must be called, if it is not to be checked."""
        run = self._run
        leaves = (self.ends - run.total + run.time_to(each.offset) for each in self.leg.stops)
        onward = self.journey.legs[self.index + 1 : self.index + 2]
        return max((self.ends - LEAD, *leaves)) - sum(x.route.lowering_time for x in onward)

    @property
    def cautioned(self) -> float:
        """For how long before that it would be slowed, were its onward route not yet set."""
        return self._run.speeds[-1] / self.journey.stock.braking

    @property
    def due(self) -> float:
        """The soonest that it will ask for its onward route."""
        return self.goes_on - BEFORE_DEPARTURE if self.leg.stops else -inf

    def last_swing(self, layout: Layout, old: Overlap, new: Overlap) -> float:
        """Return the last moment at which rule 6 would let a swing between the two start."""
        if (parting := rules.divergence(old, new)) is None:
            return inf
        path, points = self.leg.route.path, layout.network.points
        beyond = (points[x].throw_time for x in new.points if x not in old.points)
        first_stage = max(beyond, default=0.0)
        reach = path.top_speed * (points[parting.points].throw_time + layout.swing_margin)
        if (limit := path.length + parting.offset - reach) < 0:
            return -inf
        locking = next((each.start for each in path.spans if each.end > limit), path.length)
        return self.at(locking) - first_stage

    def lost_if_diverted(self, layout: Layout, overlap: Overlap, way_free: float = -inf) -> float:
        """Return what it loses if the overlap is still off its way when too late to swing.

        It must then stop, and wait for time release and for the points. What it would have lost
        anyway, as its way is not free until `way_free`, does not count.
        """
        booked = self.journey.lies_beyond(self.index)
        if booked is None or rules.along(overlap, booked):
            return 0.0
        throws = (layout.network.points[each].throw_time for each in overlap.points)
        wait = self.released + max(throws, default=0.0) - max(self.goes_on, way_free)
        return wait + self.restart * (way_free < self.ends) if wait > 0 else 0.0

    @property
    def restart(self) -> float:
        """What it would lose in regaining its speed, were it stopped at the end of the leg."""
        if self.index + 1 == len(self.journey.legs):
            return 0.0
        least = self._run.speeds[-1] / (2 * self.journey.stock.acceleration)
        return max(least, slow_start(self.journey, self.index + 1))
