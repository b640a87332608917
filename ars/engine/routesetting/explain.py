"""Says what a train is doing, or what it waits for, at this moment."""

from collections.abc import Mapping

from ars.engine.reasons import Code, Reason
from ars.engine.routesetting import permission
from ars.engine.routesetting.trigger_times import due_at
from ars.engine.state.railway_state import Allocation, RailwayState, Status
from ars.engine.state.train import Train
from ars.infrastructure.aspects import DANGER
from ars.infrastructure.ids import TrainId
from ars.infrastructure.routes import Overlap, Route, RouteClass, Working
from ars.infrastructure.units import clock

LEGS_UNDER_A_TRAIN = 3


def why_held(railway: RailwayState, train: Train, now: float) -> Reason | None:
    """The first thing between the train and the end of its journey. None if nothing is."""
    if train.journey is None or train.offered:
        return train.wait
    index = train.next_to_call()
    for ahead in range(train.leg + 1, train.authority + 1 if index is None else index):
        allocation, route = train.allocations.get(ahead), train.legs[ahead].route
        if reason := _unproved(railway, allocation) if allocation else _occupied(railway, route):
            return reason
    if index is None:
        return _nothing_to_call(railway, train)
    if reason := permission.left_to_signaller(railway, train, index) or train.wait:
        return reason
    due = due_at(railway.layout, train, index, now)
    when = "the train is nearer" if due is None else clock(max(due, now))
    return Reason(Code.NOT_DUE, f"{train.legs[index].route.id} is not due until {when}")


def _unproved(railway: RailwayState, allocation: Allocation) -> Reason | None:
    route = allocation.route
    if allocation.status is Status.RESERVED:
        swinging = (
            claim.allocation
            for track in (route, *allocation.overlaps)
            for claims in (
                *(railway.section_claims.get(each, ()) for each in track.sections),
                *(railway.points_claims.get(each, ()) for each in track.points),
            )
            for claim in claims
            if claim.allocation.busy
        )
        for other in swinging:
            name = railway.name(other.train)
            text = f"the overlap of {other.route.id} for {name} is swinging clear of {route.id}"
            beyond = other.route.exit.id if other.route.exit else None
            return Reason(Code.SWING_IN_PROGRESS, text, (), (other.train or "",), beyond)
        return Reason(Code.SWING_IN_PROGRESS, f"an overlap is swinging clear of {route.id}")
    if allocation.status is Status.CALLED:
        return Reason(Code.AWAITING_INTERLOCKING, f"{route.id} is called, and not yet set")
    if allocation.status is Status.APPROACH_LOCKED:
        return Reason(Code.CANCELLED, f"{route.id} was cancelled, and is approach locked")
    if route.entry is None or railway.displays.get(route.entry.id, DANGER) != DANGER:
        return None
    for track in (route, *allocation.overlaps[:1]):
        for points in track.points:
            state = railway.points[points]
            if not state.detected and not (state.moving and allocation.busy):
                if state.moving:
                    return Reason(Code.POINTS_MOVING, f"points {points} are moving to {state.lie}")
                return Reason(Code.POINTS_FAILED, f"points {points} are not detected")
    if allocation.status is Status.ENTERED:
        return None
    controlled = route.exit_name in route.entry.approach_control or route.kind is RouteClass.CALL_ON
    if controlled or any(each.grade == 1 for each in allocation.overlaps):
        text = f"signal {route.entry.id} clears only once the train has slowed on its approach"
        return _occupied(railway, route, allocation) or Reason(Code.APPROACH_CONTROL, text)
    return _occupied(railway, route, allocation)


def _occupied(
    railway: RailwayState, route: Route, allocation: Allocation | None = None
) -> Reason | None:
    overlaps = allocation.overlaps if allocation else route.choices(railway.fog)
    for track in (route, *overlaps):
        for section in track.must_be_clear:
            if section in railway.occupied and route.entry:
                text = f"signal {route.entry.id} is at danger, as {section} is occupied"
                beyond = track.signal.id if isinstance(track, Overlap) else None
                return Reason(Code.SECTION_OCCUPIED, text, (), (section,), beyond)
    return None


def _nothing_to_call(railway: RailwayState, train: Train) -> Reason | None:
    assert train.journey is not None
    for leg in train.legs[train.authority + 1 :]:
        if leg.route.working is Working.UNSIGNALLED:
            text = f"it needs no route until it has changed ends, to leave from {leg.route.berth}"
            return Reason(Code.NOT_DUE, text)
        if reason := _occupied(railway, leg.route):
            return reason
    if train.journey.leaves:
        return None
    return Reason(Code.JOURNEY_ENDED, f"its journey ends in berth {train.legs[-1].route.berth}")


def waits_for(
    railway: RailwayState, trains: Mapping[TrainId, Train], train: Train, reason: Reason
) -> list[Train]:
    """The other trains that are in its way."""
    found: dict[Train, None] = {}
    for name in reason.by:
        other = _occupant(trains, name) if name in railway.occupied else trains.get(TrainId(name))
        if other and other is not train:
            found[other] = None
    return list(found)


def _occupant(trains: Mapping[TrainId, Train], section: str) -> Train | None:
    """The describer does not say, so it is the train that came that way the fewest legs ago."""
    for back in range(LEGS_UNDER_A_TRAIN):
        for train in trains.values():
            if not train.offered and train.journey and train.leg >= back:
                spans = train.legs[train.leg - back].route.path.spans
                if any(each.section == section for each in spans):
                    return train
    return None
