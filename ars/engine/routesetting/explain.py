"""Says what a train is doing, or what it waits for, at this moment."""

from collections.abc import Mapping

from ars.engine.reasons import Code, Reason
from ars.engine.routesetting import inhibits as gates
from ars.engine.routesetting.trigger_times import due_at
from ars.engine.state.railway_state import Holding, Picture, Status
from ars.engine.state.train import Train
from ars.infrastructure.aspects import DANGER
from ars.infrastructure.ids import TrainId
from ars.infrastructure.routes import Overlap, Route, RouteClass, Working
from ars.infrastructure.units import clock

LEGS_UNDER_A_TRAIN = 3


def why_held(picture: Picture, train: Train, now: float) -> Reason | None:
    """The first thing between the train and the end of its journey. None if nothing is."""
    if train.journey is None or train.offered:
        return train.wait
    index = train.next_to_call()
    for ahead in range(train.leg + 1, train.authority + 1 if index is None else index):
        holding, route = train.holdings.get(ahead), train.legs[ahead].route
        if reason := _unproved(picture, holding) if holding else _occupied(picture, route):
            return reason
    if index is None:
        return _nothing_to_call(picture, train)
    if reason := gates.left_to_signaller(picture, train, index) or train.wait:
        return reason
    due = due_at(picture.layout, train, index, now)
    when = "the train is nearer" if due is None else clock(max(due, now))
    return Reason(Code.NOT_DUE, f"{train.legs[index].route.id} is not due until {when}")


def _unproved(picture: Picture, holding: Holding) -> Reason | None:
    route = holding.route
    if holding.status is Status.RESERVED:
        swinging = (
            claim.holding
            for track in (route, *holding.overlaps)
            for claims in (
                *(picture.section_claims.get(each, ()) for each in track.sections),
                *(picture.points_claims.get(each, ()) for each in track.points),
            )
            for claim in claims
            if claim.holding.busy
        )
        for other in swinging:
            name = picture.name(other.train)
            text = f"the overlap of {other.route.id} for {name} is swinging clear of {route.id}"
            beyond = other.route.exit.id if other.route.exit else None
            return Reason(Code.SWING_IN_PROGRESS, text, (), (other.train or "",), beyond)
        return Reason(Code.SWING_IN_PROGRESS, f"an overlap is swinging clear of {route.id}")
    if holding.status is Status.CALLED:
        return Reason(Code.AWAITING_INTERLOCKING, f"{route.id} is called, and not yet set")
    if holding.status is Status.APPROACH_LOCKED:
        return Reason(Code.CANCELLED, f"{route.id} was cancelled, and is approach locked")
    if route.entry is None or picture.displays.get(route.entry.id, DANGER) != DANGER:
        return None
    for track in (route, *holding.overlaps[:1]):
        for points in track.points:
            state = picture.points[points]
            if not state.detected and not (state.moving and holding.busy):
                if state.moving:
                    return Reason(Code.POINTS_MOVING, f"points {points} are moving to {state.lie}")
                return Reason(Code.POINTS_FAILED, f"points {points} are not detected")
    if holding.status is Status.ENTERED:
        return None
    controlled = route.exit_name in route.entry.approach_control or route.kind is RouteClass.CALL_ON
    if controlled or any(each.grade == 1 for each in holding.overlaps):
        text = f"signal {route.entry.id} clears only once the train has slowed on its approach"
        return _occupied(picture, route, holding) or Reason(Code.APPROACH_CONTROL, text)
    return _occupied(picture, route, holding)


def _occupied(picture: Picture, route: Route, holding: Holding | None = None) -> Reason | None:
    overlaps = holding.overlaps if holding else route.choices(picture.fog)
    for track in (route, *overlaps):
        for section in track.must_be_clear:
            if section in picture.occupied and route.entry:
                text = f"signal {route.entry.id} is at danger, as {section} is occupied"
                beyond = track.signal.id if isinstance(track, Overlap) else None
                return Reason(Code.SECTION_OCCUPIED, text, (), (section,), beyond)
    return None


def _nothing_to_call(picture: Picture, train: Train) -> Reason | None:
    assert train.journey is not None
    for leg in train.legs[train.authority + 1 :]:
        if leg.route.working is Working.UNSIGNALLED:
            text = f"it needs no route until it has changed ends, to leave from {leg.route.berth}"
            return Reason(Code.NOT_DUE, text)
        if reason := _occupied(picture, leg.route):
            return reason
    if train.journey.leaves:
        return None
    return Reason(Code.JOURNEY_ENDED, f"its journey ends in berth {train.legs[-1].route.berth}")


def waits_for(
    picture: Picture, trains: Mapping[TrainId, Train], train: Train, reason: Reason
) -> list[Train]:
    """The other trains that are in its way."""
    found: dict[Train, None] = {}
    for name in reason.by:
        other = _occupant(trains, name) if name in picture.occupied else trains.get(TrainId(name))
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
