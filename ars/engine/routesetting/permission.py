"""What keeps a route that is due from being asked for, whatever the state of the track."""

from collections.abc import Mapping

from ars.engine.reasons import Code, Reason
from ars.engine.state.railway_state import RailwayState
from ars.engine.state.train import Train
from ars.infrastructure.derive import call_on_id
from ars.infrastructure.ids import BerthId
from ars.infrastructure.routes import Route, Working


def left_to_signaller(railway: RailwayState, train: Train, index: int) -> Reason | None:
    signal = train.legs[index].route.entry
    assert signal is not None
    if train.held:
        return Reason(Code.HELD, "the signaller is holding it")
    if train.manual:
        return Reason(Code.MANUAL, train.manual)
    if train.cancelled is not None:
        route = train.legs[train.cancelled].route.id
        return Reason(Code.CANCELLED, f"{route} was cancelled, and is the signaller's to set again")
    if signal.area in railway.manual_areas:
        return Reason(Code.MANUAL, f"automatic working is off in area {signal.area}")
    return None


def not_ready(train: Train, index: int) -> Reason | None:
    """A train that stops may have to wait for its other portion, or for the plunger."""
    if train.ready_for == index:
        return None
    for leg in train.legs[max(train.leg - 1, 0) : index]:
        for visit in leg.visits:
            booking = visit.booking
            if booking.partner and not booking.service.joins and visit.index not in train.coupled:
                return Reason(Code.AWAITING_PORTION, f"{booking.partner} has yet to join it")
    signal, before = train.legs[index].route.entry, train.legs[index - 1]
    turned = index > 1 and before.route.working is Working.UNSIGNALLED
    if (
        signal
        and signal.ready_to_start
        and (turned or any(x.booking.call.stop for x in before.visits))
    ):
        return Reason(Code.NOT_READY, f"it has not been shown ready to start from {signal.id}")
    return None


def train_ahead(berths: Mapping[BerthId, Train], train: Train, index: int) -> Reason | None:
    """Automatic signals may let another train lie between this one and the route."""
    for leg in train.legs[train.authority + 1 : index]:
        other = berths.get(leg.route.berth)
        if other and other is not train:
            text = f"{other.headcode} is ahead, in berth {other.berth}"
            return Reason(Code.TRAIN_AHEAD, text, (other.id,), (other.id,))
    return None


def route_for(
    railway: RailwayState, berths: Mapping[BerthId, Train], train: Train, index: int
) -> Route | Reason:
    """The leg's own route or, to join a train that stands in the platform, its calling-on one."""
    route = train.legs[index].route
    other = berths.get(route.berth)
    if other is None or not train.joins(other, index):
        return route
    twin = railway.layout.routes.get(call_on_id(route))
    if twin is None:
        return Reason(Code.CANNOT_JOIN, f"{route.id} has no calling-on route to {other.headcode}")
    for section in route.sections[len(twin.sections) :]:
        for claim in railway.section_claims.get(section, ()):
            if claim.allocation.route.entry:
                text = f"{other.headcode} is not yet proved at a stand in {section}"
                return Reason(Code.AWAITING_PORTION, text, (section,), (other.id,))
    return twin
