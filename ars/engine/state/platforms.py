"""Which trains stand in a platform together, and which a train waits to be joined by."""

from ars.engine.state.railway_state import RailwayState
from ars.engine.state.train import Train
from ars.infrastructure.routes import RouteClass
from ars.pathfinding.obstacles import room_at
from ars.timetable.stands import Stand, may_share, stand_on


def stand_of(train: Train) -> Stand | None:
    """Return the stop that the train is at, or is running in to."""
    return stand_on(train.journey, train.leg) if train.journey and not train.offered else None


def called_on_to(train: Train) -> Stand | None:
    """Return the stop that the train has been given a calling-on route to, and has yet to enter."""
    for leg, given in train.allocated.items():
        if train.journey and leg > train.leg and given.route.kind is RouteClass.CALL_ON:
            return stand_on(train.journey, leg)
    return None


def standing_at(railway: RailwayState, stand: Stand, besides: Train) -> dict[Train, Stand]:
    """Return the other trains in that platform."""
    others = ((each, stand_of(each)) for each in railway.trains.values() if each is not besides)
    return {each: at for each, at in others if at and at.is_with(stand)}


def draws_up_to(railway: RailwayState, train: Train, leg: int) -> list[Train]:
    """Return the trains that this one is to be called on to on that leg, if there are any."""
    stand = stand_on(train.journey, leg) if train.journey else None
    if stand is None or not (stand.booking.partners or stand.booking.call.call_on):
        return []
    there = standing_at(railway, stand, train)
    if any(each.authority > at.leaves for each, at in there.items()):
        return []
    joins = all(stand.joins(each) for each in there.values())
    return list(there) if joins or may_share(stand, list(there.values()), room_at(stand)) else []


def awaited(train: Train, stand: Stand) -> list[str]:
    """Return the services that have yet to join the train at this stop."""
    if stand.booking.service.joins or stand.visit.index in train.coupled:
        return []
    if train.leg > stand.leaves or any(
        leg > stand.leaves and x.route.entry for leg, x in train.allocated.items()
    ):
        return []
    return [each for each in stand.booking.partners if each not in train.joined]


def working(railway: RailwayState, service: str) -> Train | None:
    """Return the train whose day includes this service, if it has been described."""
    trains = (each for each in railway.trains.values() if each.journey and each.service)
    return next(
        (x for x in trains if x.journey and any(y.id == service for y in x.journey.diagram)), None
    )
