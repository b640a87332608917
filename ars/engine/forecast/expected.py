"""What the forecast says of a choice of overlaps: Rogers's objection to Goldsbrough."""

from math import inf

from ars.engine.state.railway_state import RailwayState
from ars.engine.state.train import Train
from ars.infrastructure.routes import Overlap


def in_the_way(railway: RailwayState, train: Train, index: int) -> frozenset[Overlap]:
    """The overlaps that a forecast movement would want while this train held them."""
    leg, start = train.legs[index], train.planned.get(index)
    if start is None or len(leg.route.overlaps) < 2:
        return frozenset()
    released = start + leg.running_time + leg.route.release_time
    end = min(train.planned.get(index + 1, inf), released)
    return frozenset(
        overlap
        for overlap in leg.route.overlaps
        for section in overlap.sections
        for route, time, name in railway.expected.get(section, ())
        if start < time < end and name != train.id and route.entry is not leg.route.exit
    )
