"""Where a train could have got to since the describer last showed it."""

from math import inf

from ars.engine.state import RailwayState, Train
from ars.engine.state.route_allocation import UNPROVED
from ars.infrastructure.ids import BerthId
from ars.infrastructure.routes import Working
from ars.timetable.running_times import running_times

# How many legs ahead a train is looked for, beyond the service that it is working.
MISSED_STEPS = 4
# The share of its least running time that must have gone by, as a step may itself have been late.
HASTE = 0.5


def leg_to(train: Train, berth: BerthId, most: int = MISSED_STEPS) -> int | None:
    """Return the first of the train's next few legs that leads into this berth."""
    ahead = range(train.leg + 1, min(train.leg + most + 1, len(train.legs)))
    return next((index for index in ahead if train.legs[index].route.berth == berth), None)


def leg_in_service(train: Train, berth: BerthId) -> int | None:
    """Return the same, or else a later leg of its present service."""
    index, legs = leg_to(train, berth, len(train.legs)), train.legs
    if index is None or index - train.leg <= MISSED_STEPS:
        return index
    return index if legs[index].service is legs[train.leg].service else None


def has_passed(train: Train, berth: BerthId) -> bool:
    """Return whether the berth is the train's, or is behind it on its present service."""
    behind = (x for x in train.legs[: train.leg] if x.service is train.service)
    return train.berth == berth or any(each.route.berth == berth for each in behind)


def answers_to(train: Train, headcode: str) -> bool:
    """Return whether the describer could show the train so: as this working, or one next to it."""
    if headcode in (train.headcode, train.described):
        return True
    if train.journey is None or train.working is None:
        return False
    near = train.journey.diagram[max(train.working - 1, 0) : train.working + 3]
    return any(each.headcode == headcode for each in near)


def was_signalled(train: Train, index: int) -> bool:
    """Return whether every route that the train needs, up to this leg, has been set for it."""
    for leg in range(max(train.leg, train.signalled_to) + 1, index + 1):
        given = train.allocated.get(leg)
        is_set = given is not None and given.phase not in UNPROVED
        if train.legs[leg].route.working is Working.CONTROLLED and not is_set:
            return False
    return True


def is_proved_on(railway: RailwayState, train: Train, index: int) -> bool:
    """Return whether the track circuits show that it has started a leg whose route is used up.

    It has left its own track, and is on that ahead unless it has gone off the layout.
    """
    routes = [each.route for each in train.legs[index : max(index, train.authority) + 1]]
    ahead = {section for route in routes for section in route.sections}
    behind = {x.section for leg in train.legs[train.leg : index] for x in leg.route.path.spans}
    # What was occupied before the train came is no sign of it.
    behind = {x for x in behind if railway.occupied.get(x, inf) >= train.since}
    signal = routes[0].entry
    at_signal = railway.layout.network.berth_sections(signal) if signal else []
    if not at_signal or any(x in railway.occupied for x in (*at_signal, *(behind - ahead))):
        return False
    return routes[-1].leaves or any(each in railway.occupied for each in ahead)


def has_had_time(train: Train, index: int, now: float) -> bool:
    """Return whether the train could have run all its legs before this one."""
    runs = running_times(train.journey)[train.leg : index] if train.journey else ()
    return now - train.since >= HASTE * sum(each.total for each in runs)


def could_be_on(train: Train, index: int, now: float) -> bool:
    return was_signalled(train, index) and has_had_time(train, index, now)


def has_further_to_go(train: Train) -> bool:
    return train.leg + 1 < len(train.legs)
