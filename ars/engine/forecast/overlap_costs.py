"""Weighs a leg's overlaps in seconds: what each would cost other trains, and its own."""

from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

from ars.engine.forecast.movements import Course, Movement, Movements
from ars.engine.forecast.passing import LEAD, Passing
from ars.engine.overlaps import rules
from ars.engine.overlaps.preferences import booked_overlap
from ars.engine.reasons import Code, Reason
from ars.engine.state import RailwayState, Train
from ars.infrastructure.routes import Overlap

# Forecasts are rough, so a smaller gain than this changes nothing.
WORTH_WHILE = 5.0
# A swing back is counted on only if the booked way is forecast free this long before it must be.
SPARE = 5.0
# No train that could be diverted waits for its booked overlap for longer than this.
LONGEST_MOMENT = 90.0
# A swing out of another train's way is left until this long before its last chance. By then the
# forecast is at its best, and a request may have made the swing unnecessary.
LAST_CHANCE = 12.0
# What a second under caution aspects costs a train.
CAUTION = 0.3
# A train that is planned this long after an overlap's release is waiting for something else.
UNRELATED = 45.0


class Cost(NamedTuple):
    """What holding an overlap is forecast to cost. Each train's seconds count by its weight."""

    own: float
    others: float
    # The headcode of the first train that it would hold up.
    holds_up: str | None

    @property
    def total(self) -> float:
        return self.own + self.others


@dataclass(frozen=True, slots=True)
class Outlook:
    """The forecast for one leg of a train's journey."""

    passing: Passing
    costs: dict[Overlap, Cost]
    # The overlap along its way, if it has a way beyond.
    booked: Overlap | None
    # When the trains that go first will have finished with that. None if there are none.
    booked_free: float | None
    # The diversion that the regulator has planned, perhaps for a train that has yet to come.
    planned: Overlap | None

    @property
    def in_the_way(self) -> tuple[tuple[Overlap, int], ...]:
        """The overlaps that would hold up a forecast movement, where another would cost less.

        This meets Rogers's objection to Goldsbrough. Where there is a choice of entry speeds, each
        has the seconds that the movement would wait, to be weighed against a lower speed.
        """
        least = min((each.total for each in self.costs.values()), default=0.0)
        weighed = len({each.speed for each in self.costs}) > 1
        weight = self.passing.leg.service.weight
        planned = self.planned if self.planned in self.costs else None
        return tuple(
            (overlap, round(cost.others / weight) if weighed else 0)
            for overlap, cost in self.costs.items()
            if (cost.others and cost.total >= least + WORTH_WHILE)
            or (planned and not self.costs[planned].others and rules.divergence(planned, overlap))
        )

    def not_worth_taking(self, waited: float) -> dict[Overlap, Reason]:
        """Return the diversions that would cost more than waiting for the booked overlap."""
        if self.booked is None or self.booked_free is None or waited >= LONGEST_MOMENT:
            return {}
        if any(each.grade for each in self.costs):
            # It would not wait, but take a lesser kind of overlap.
            return {}
        # Once the train needs its onward route, it must wait for its way wherever it is.
        wait = max(min(self.booked_free, self.passing.goes_on) + LEAD - self.passing.starts, 0.0)
        text = "it would cost more time than a wait for the overlap along the booked way"
        return {
            overlap: Reason(Code.LESS_PREFERRED, text, self.booked.sections)
            for overlap, cost in self.costs.items()
            if cost.total >= wait * self.passing.leg.service.weight + WORTH_WHILE
            and rules.divergence(self.booked, overlap)
        }


@dataclass(eq=False)
class OverlapCosts:
    """Works out the outlook for a leg that has a choice of overlaps."""

    _railway: RailwayState
    _movements: Movements

    def outlook(self, train: Train, leg: int, now: float, may_put_off: bool = True) -> Outlook:
        """Return what would follow, were the leg's route set now or as it has been.

        A train that has yet to come may be late. So with `may_put_off`, it does not count against
        the booked overlap while there is time to swing that later.
        """
        assert train.journey is not None
        movements, layout = self._movements, self._railway.layout
        passing = replace(Course.of(train, now), planned={}).passing(leg, now)
        way, booked = train.journey.lies_beyond(leg), booked_overlap(train.journey, leg)
        onward = inf if way is None else max(passing.ends, train.planned.get(leg + 1, -inf))
        may_put_off &= booked is not None and now < self.last_chance(passing, booked)
        wanted = movements.across(train, leg, now, passing.released)
        across = [each for each in wanted if each.passing.starts < passing.released + UNRELATED]
        first = [each for each in across if each.passing.starts < onward]
        booked = booked if booked and rules.along(booked, way) else None
        free = self._free_of_others(booked, train, first, now) if booked else now
        costs, weight = {}, passing.leg.service.weight
        for overlap in passing.leg.route.choices(self._railway.fog):
            own, until, met = 0.0, passing.released, across
            if way is None or rules.along(overlap, way):
                until = min(until, onward + LEAD)
                met = [each for each in first if each.course.has_come or not may_put_off]
            else:
                back = free
                if booked and rules.crossing(booked, [overlap]):
                    # Only the onward route can swing it back, so all of that must be free.
                    route = train.legs[leg + 1].route
                    back = max(free, passing.due, movements.vacated(route, train, now))
                if booked and self._swings_back(passing, overlap, booked, back):
                    until = back + LEAD
                else:
                    held = max(free, _kept_at_the_signal(train, passing))
                    own = weight * passing.lost_if_diverted(layout, overlap, held)
            mask = movements.mask(overlap)
            costs[overlap] = _cost(own, [x for x in met if x.track & mask], until)
        taken_until = free if free > now else None
        return Outlook(passing, costs, booked, taken_until, train.planned_overlap(leg))

    def _free_of_others(
        self, overlap: Overlap, train: Train, first: list[Movement], now: float
    ) -> float:
        """Return when the trains that have that track, or are to have it first, will be clear."""
        crossing = (each for each in first if each.track & self._movements.mask(overlap))
        passed = (each.course.clears(each.passing.index, overlap, now) for each in crossing)
        return max((self._movements.vacated(overlap, train, now), *passed))

    def last_chance(self, passing: Passing, held: Overlap) -> float:
        """Return when to decide whether that overlap is to swing out of another train's way."""
        layout, others = self._railway.layout, passing.leg.route.overlaps
        return min(passing.last_swing(layout, held, each) for each in others) - LAST_CHANCE

    def _swings_back(self, passing: Passing, old: Overlap, booked: Overlap, free: float) -> bool:
        """Return whether a diverted overlap could be swung to the booked way once that is free."""
        if rules.breaks_old_overlap(old, booked, rules.divergence(old, booked)):
            return False
        last = passing.last_swing(self._railway.layout, old, booked)
        return passing.leg.route.swings and free + SPARE < last


def _kept_at_the_signal(train: Train, passing: Passing) -> float:
    """Return until when the plan keeps the train from its onward route, if it does."""
    leg, planned = passing.index, train.planned
    if leg + 1 not in planned:
        return -inf
    arrives = planned.get(leg, passing.starts) + passing.ends - passing.starts
    return planned[leg + 1] - LEAD if planned[leg + 1] > arrives + LEAD else -inf


def _cost(own: float, met: list[Movement], until: float) -> Cost:
    """Return the cost of an overlap that is held until then. Each train met waits only once."""
    held_up = sorted((x for x in met if x.wanted - x.cautioned < until), key=lambda x: x.wanted)
    waits: dict[Course, float] = {}
    for each in held_up:
        late = until - each.wanted
        lost = max(late, 0.0) + CAUTION * (each.cautioned + min(late, 0.0))
        waits.setdefault(each.course, each.passing.leg.service.weight * lost)
    return Cost(
        own, sum(waits.values()), held_up[0].passing.leg.service.headcode if waits else None
    )
