"""A leg as the regulator sees it: what is held, for how long, and what lateness costs."""

from dataclasses import dataclass, replace
from math import inf

from ars.engine.forecast.passing import LEAD, Passing
from ars.engine.forecast.resources import Resources
from ars.engine.overlaps.preferences import booked_overlap, diversions
from ars.engine.settings import Overlaps
from ars.infrastructure.ids import OverlapId
from ars.infrastructure.routes import Overlap, Working
from ars.timetable.journey import Journey, Visit
from ars.timetable.running_times import running_times

# What is added to the least dwell, for the forecast.
DWELL_ALLOWANCE = 10.0

Uses = tuple[tuple[int, int], ...]


@dataclass(frozen=True, slots=True)
class Stage:
    """A leg's use of track: the `whole` route for `passing` seconds, and then where it stands."""

    whole: Uses
    passing: int
    standing: Uses
    # From entering the leg to reaching its end, if nothing keeps the train to time.
    duration: int
    # It does not reach the end before this time of day.
    not_before: float
    # (time of day, weight): it is late if it enters this leg, or leaves it, after that.
    enter_by: tuple[tuple[float, int], ...]
    leave_by: tuple[tuple[float, int], ...]
    # The part of `duration` that is not dwell.
    running: float
    # The overlap that it holds, unless that is the booked one.
    overlap: OverlapId | None = None
    # The same leg with each other overlap that could be planned.
    diverted: tuple["Stage", ...] = ()


def stages_of(resources: Resources, journey: Journey, policy: Overlaps) -> list[Stage]:
    timed = _last_timed(journey)
    return [_stage(resources, journey, index, timed, policy) for index in range(len(journey.legs))]


def _last_timed(journey: Journey) -> set[tuple[int, bool]]:
    """Return the booking at which each service is last timed, and whether that is on arrival."""
    last: dict[str, tuple[int, bool]] = {}
    for index, booking in enumerate(journey.bookings):
        ends = booking.onward is not booking.service or index == len(journey.bookings) - 1
        if booking.call.arrive is not None:
            last[booking.service.id] = (index, True)
        if booking.depart is not None and (
            booking.merged or not ends or booking.call.arrive is None
        ):
            last[(booking.onward if booking.merged else booking.service).id] = (index, False)
    return set(last.values())


def _stage(
    resources: Resources,
    journey: Journey,
    index: int,
    timed: set[tuple[int, bool]],
    policy: Overlaps,
) -> Stage:
    """Return what one leg holds and for how long. `timed` has the calls that lateness counts at."""
    leg, length = journey.legs[index], journey.stock.length
    route, run = leg.route, running_times(journey)[index]
    total, dwells, not_before = run.total, 0.0, -inf
    enter_by, leave_by = [], []
    for visit in leg.visits:
        booking, at = visit.booking, run.time_to(visit.offset)
        if (visit.index, True) in timed and booking.call.arrive is not None:
            enter_by.append((booking.call.arrive - at - dwells, booking.service.weight))
        if booking.call.stop:
            dwells += _dwell(visit)
            not_before = max(not_before + _dwell(visit), (booking.depart or -inf) + total - at)
        if (visit.index, False) in timed and booking.depart is not None:
            leave_by.append((booking.depart + total - at, booking.onward.weight))
    joining = any(visit.booking.partners and visit.booking.service.joins for visit in leg.visits)
    stops_at = min((x.offset for x in leg.stops), default=leg.end)
    under = route.path.sections_between(stops_at - length, leg.end)
    stands = () if joining else resources.of(under if route.entry else route.sections)
    following = journey.legs[index + 1].route.path if index + 1 < len(journey.legs) else route.path
    clears = LEAD + round(length / max((run.speeds[-1] + following.least_speed) / 2, 4.0))
    standing = tuple((each, 0 if leg.reverses else clears) for each in stands)
    spans = [
        each for each in route.path.spans if each.section not in under and each.start < stops_at
    ]
    passing = run.time_to(spans[-1].end + length) if spans and route.points else total
    whole = dict.fromkeys(resources.deciding(route), LEAD) if route.entry and not joining else {}
    times = Passing(journey, index, 0.0, total + dwells)

    def holding(overlap: Overlap | None) -> Stage:
        """Return the stage with that overlap, and with any wait that it brings."""
        uses, last, ends = dict(whole), standing, times.ends
        if overlap:
            ends += times.lost_if_diverted(resources.layout, overlap) if overlap in others else 0
            stands_there = dwells or journey.halts_in(index)
            held = (times.released if stands_there else min(times.released, ends)) - passing
            uses.update(dict.fromkeys(resources.deciding(overlap), max(round(held), LEAD)))
        if not route.points and not dwells:
            # On plain line a following train needs the whole block in any case.
            last, uses = tuple({**dict.fromkeys(uses, 0), **dict(standing)}.items()), {}
        elif route.working is not Working.UNSIGNALLED:
            uses.update(dict.fromkeys(stands, 0))
        return Stage(
            tuple(uses.items()) if route.entry else (),
            round(passing),
            last,
            round(max(ends, passing)),
            not_before,
            tuple(enter_by),
            tuple(leave_by),
            total,
            overlap.id if overlap and overlap in others else None,
        )

    booked = booked_overlap(journey, index)
    others = resources.worth_trying(booked, diversions(journey, index, policy)) if booked else []
    stage = holding(booked)
    return replace(stage, diverted=tuple(map(holding, others))) if others else stage


def _dwell(visit: Visit) -> float:
    return visit.booking.dwell + DWELL_ALLOWANCE * (visit.booking.dwell > 0)
